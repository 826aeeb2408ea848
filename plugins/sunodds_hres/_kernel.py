"""The compiled loop over one year of one block of runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sunodds_hres import _dispatch as dispatch
from sunodds_hres import _outages as outages
from sunodds_hres._jit import inner, kernel, source_stamp
from sunodds_hres._state import (
    BATTERY,
    CONVERTER,
    FIRST_GENERATOR,
    FLOWS,
    GRID,
    LANES,
    LOAD,
    PV,
    SUN,
    TRACED,
    TURBINES,
    WIND,
)

_FLOW_COUNT, _TRACED_COUNT = len(FLOWS), len(TRACED)


@inner
def _read_drawn(s: Any, drawn: Any, step: int) -> None:
    for i in range(LANES):
        s.demand[i] = drawn[step, LOAD, i]
        s.sun[i] = drawn[step, SUN, i]
        s.breeze[i] = drawn[step, WIND, i]


@inner
def _read_measured(s: Any, measured: Any, picks: Any, step: int) -> None:
    if measured.shape[2] == 1:
        load, sun, wind = measured[step, LOAD, 0], measured[step, SUN, 0], measured[step, WIND, 0]
        for i in range(LANES):
            s.demand[i], s.sun[i], s.breeze[i] = load, sun, wind
    else:
        for i in range(LANES):
            s.demand[i] = measured[step, LOAD, picks[i]]
            s.sun[i] = measured[step, SUN, picks[i]]
            s.breeze[i] = measured[step, WIND, picks[i]]


@inner
def _record(fields: Any, groups: Any, trace: Any, step: int) -> None:
    """Move the first lane's sums into the trace, so that each holds a single step's flow."""
    for field in range(_TRACED_COUNT):
        trace[step, field] = fields[field, 0]
        if field < _FLOW_COUNT:
            fields[field, 0] = 0.0
    for number in range(len(groups)):
        group, column = groups[number], _TRACED_COUNT + 3 * number
        trace[step, column] = group.up[0]
        trace[step, column + 1] = group.made[0]
        trace[step, column + 2] = group.running_steps[0]
        group.made[0] = group.running_steps[0] = 0.0


def _build(stamp: int) -> Callable[..., int]:
    def run_year(
        setup: Any,
        s: Any,
        fields: Any,
        groups: Any,
        traded: Any,
        clocks: Any,
        due: Any,
        seeds: Any,
        unit_keys: Any,
        measured: Any,
        picks: Any,
        drawn: Any,
        curve: Any,
        periods: Any,
        shortfalls: Any,
        trace: Any,
    ) -> int:
        """Advance the block by a year. `drawn`, `curve`, `shortfalls` and `trace` may be empty.

        `fields` is `s` seen as a table of numbers.
        """
        steps, step_h, grid = len(due), setup.step_h, groups[GRID]
        before = setup.year * steps
        in_one_pass = not (setup.min_loads or setup.cycle_charging)
        if setup.year == 0:
            outages.start_in_steady_state(groups, clocks, seeds, unit_keys)
        outages.begin_year(clocks, due, setup.year, step_h)
        for step in range(steps):
            if due[step] >= 0:
                outages.fail_and_repair(groups, clocks, due, step, step_h)
            if setup.ages and step % setup.steps_per_day == 0:
                dispatch.age_battery(s, (before + step) * step_h / setup.year_h, step_h, step >= 0)
            if len(drawn):
                _read_drawn(s, drawn, step)
            else:
                _read_measured(s, measured, picks, step)
            dispatch.ask(s)
            if setup.pv:
                dispatch.use_sun(s, groups[PV], setup.dc_pv)
            if setup.wind:
                if len(curve):
                    dispatch.follow_curve(s, curve)
                elif setup.wind_speeds:
                    dispatch.follow_cubic(s)
                dispatch.use_wind(s, groups[TURBINES])
            if setup.storage:
                dispatch.offer_storage(s, groups[BATTERY], groups[CONVERTER])
            if len(groups) > FIRST_GENERATOR:
                dispatch.find_shortage(s, grid)
                if setup.cycle_charging:
                    dispatch.keep_charging(s, grid)
                for number in range(FIRST_GENERATOR, len(groups)):
                    group = groups[number]
                    if group.may_not_start and dispatch.count_starts(s, group):
                        outages.try_starts(group, clocks, due, step, setup)
                    if in_one_pass:
                        dispatch.follow_load(s, group)
                    else:
                        dispatch.commit(s, group)
                if not in_one_pass:
                    dispatch.set_generation(s, grid, setup.cycle_charging)
                    for number in range(FIRST_GENERATOR, len(groups)):
                        dispatch.share_generation(s, groups[number])
            if setup.storage:
                if setup.grid:
                    dispatch.lean_on_grid(s, grid)
                dispatch.use_storage(s, setup.grid)
            if setup.grid:
                dispatch.use_grid(s, grid, traded, periods[step])
            if dispatch.spill_surplus(s):
                dispatch.count_losses(s, before + step + 1.0)
                if len(shortfalls):
                    for i in range(LANES):
                        shortfalls[step, i] = s.need[i]
            if len(trace):
                _record(fields, groups, trace, step)
        if setup.ages:
            dispatch.age_battery(s, (before + steps) * step_h / setup.year_h, step_h, steps < 0)
        return stamp

    return kernel(run_year)


run_year = _build(source_stamp("_state", "_dispatch", "_outages"))
