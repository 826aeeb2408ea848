"""The compiled loop over one year of one block of runs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sunodds_hres._kernel import (
    ageing,
    dispatch,
    generators,
    outages,
    pieces,
    records,
    reserve,
    steer,
)
from sunodds_hres._kernel.jit import inner, kernel, source_stamp

_FLOW_COUNT, _TRACED_COUNT = len(records.FLOWS), len(records.TRACED)


@inner
def _read_series(into: Any, channel: Any, measured: Any, picks: Any, drawn: Any, step: int) -> None:
    """Copy one channel's value at `step` into each lane, from the drawn or the measured years."""
    # A loop this short with a known length would be unrolled into scalar instructions.
    lanes = len(picks)
    if len(drawn):
        for i in range(lanes):
            into[i] = drawn[step, channel, i]
    elif measured.shape[2] == 1:
        value = measured[step, channel, 0]
        for i in range(lanes):
            into[i] = value
    else:
        for i in range(lanes):
            into[i] = measured[step, channel, picks[i]]


@inner
def read_load(s: Any, measured: Any, picks: Any, drawn: Any, step: int) -> None:
    """Start a step with its load as the deficit."""
    _read_series(s.deficit, np.int64(records.LOAD), measured, picks, drawn, step)
    dispatch.scale_load(s)


@inner
def read_renewables(
    setup: Any, s: Any, groups: Any, measured: Any, picks: Any, drawn: Any, curve: Any, step: int
) -> None:
    """Add a step's PV and wind output."""
    if setup.pv:
        _read_series(s.resource, np.int64(records.SUN), measured, picks, drawn, step)
        dispatch.use_sun(s, groups[records.PV], setup.dc_pv)
    if setup.wind:
        _read_series(s.resource, np.int64(records.WIND), measured, picks, drawn, step)
        if len(curve):
            dispatch.apply_power_curve(s, curve)
        elif setup.wind_speeds:
            dispatch.apply_cubic_curve(s)
        dispatch.use_wind(s, groups[records.TURBINES])


@inner
def _add_deficit(table: Any, step: int, s: Any, sign: float) -> None:
    for i in range(records.LANES):
        table[step, i] += sign * s.deficit[i]


@inner
def _record(s: Any, fields: Any, groups: Any, timing: Any, trace: Any, step: int) -> None:
    """Move the first lane's sums into the trace, so that each holds a single step's flow."""
    s.throughput[0] += s.charge[0] + s.discharge[0]
    for field in range(_TRACED_COUNT):
        trace[step, field] = fields[field, 0]
        if field < _FLOW_COUNT:
            fields[field, 0] = 0.0
    for number in range(len(groups)):
        group, column = groups[number], _TRACED_COUNT + 3 * number
        trace[step, column] = group.up[0]
        if timing is not None:
            trace[step, column] = timing.fleets[number].mean_up
        trace[step, column + 1] = group.made[0]
        trace[step, column + 2] = group.running_steps[0]
        group.made[0] = group.running_steps[0] = 0.0


@inner
def _generate(
    setup: Any, s: Any, groups: Any, clocks: Any, due: Any, timing: Any, steering: Any, step: int
) -> None:
    """Run the generators for one step, in the way that `setup` chooses."""
    grid = groups[records.GRID]
    if setup.pooled:
        generators.follow_load_pooled(s, grid)
        return
    generators.find_shortage(s, grid)
    if setup.cycle_charging:
        generators.keep_charging(s, grid)
    if steering is not None:
        reserve.start_for_reserve(s, setup.reserves)
    for place in range(records.FIRST_GENERATOR, len(groups)):
        number = groups[place].nth
        group = groups[number]
        if group.may_not_start and generators.count_starts(s, group):
            if timing is None:
                outages.try_starts(group, clocks, due, step, setup)
            else:
                pieces.try_starts(timing, s, group, number)
        if setup.commits:
            generators.commit(s, group)
        else:
            generators.follow_load(s, group)
    if setup.commits:
        generators.set_output(s)
        for place in range(records.FIRST_GENERATOR, len(groups)):
            generators.share_output(s, groups[groups[place].nth])
    generators.deliver(s)


def _build(stamp: int) -> Callable[..., int]:
    """Return the kernel, closed over `stamp` so that numba's cache follows `source_stamp`."""

    def run_year(
        setup: Any,
        s: Any,
        fields: Any,
        groups: Any,
        traded: Any,
        clocks: Any,
        turns: Any,
        due: Any,
        seeds: Any,
        unit_keys: Any,
        measured: Any,
        picks: Any,
        drawn: Any,
        curve: Any,
        periods: Any,
        shortfalls: Any,
        supplied: Any,
        trace: Any,
        timing: Any,
        steering: Any,
    ) -> int:
        """Take a block through the steps that `setup` names, changing its records in place.

        Parameters
        ----------
        setup, s, groups, traded, clocks, turns
            The block's records, as `records` describes them.
        fields
            The memory of `s`, seen as [field, lane].
        due
            Work space for `outages`, with one entry for each step.
        seeds, unit_keys
            Each lane's seed and each unit's key, which together seed a unit's failures.
        measured, picks
            The series as [step, channel, year], and the year that each lane reads.
        drawn
            Synthetic series as [step, channel, lane], which replace those; or empty.
        curve
            The turbine's power curve, as in `Site.curve`; or empty.
        periods
            Each step's time of use.
        shortfalls
            Receives the unserved kW as [step, lane]; or empty.
        supplied
            Receives the served and exported kW, less the imported, as [step, lane]; or empty.
        trace
            Receives the first lane's steps, as in `Simulator.trace`; or empty.
        timing
            A `Timing`, with which `pieces` and `events` take the place of `outages`; or None. numba
            compiles the two cases apart, so that neither pays for the other.
        steering
            The table that `steer` explains, or an empty one for a reserve alone; or None, which is
            also compiled apart.
        """
        steps, step_h, grid = len(due), setup.step_h, groups[records.GRID]
        before = setup.year * steps
        first, day = setup.first_step, setup.steps_per_day
        if first == 0:
            if timing is None:
                if setup.year == 0:
                    outages.start_in_steady_state(s, groups, clocks, seeds, unit_keys)
                outages.begin_year(clocks, due, setup.year, step_h)
            else:
                pieces.begin_year(timing, fields, groups, seeds, unit_keys, setup.year)
        next_day = (first + day - 1) // day * day if setup.ages else steps
        # Constants are passed as NumPy scalars, or numba would compile a copy for each value.
        for step in range(first, setup.end_step):
            if len(turns):
                ageing.count_cycles(s, turns)
            if timing is not None:
                pieces.begin_step(timing, before + step)
            elif due[step] >= 0:
                outages.fail_and_repair(s, groups, clocks, due, step, step_h)
            if step == next_day:
                age_years = (before + step) * step_h / setup.year_h
                ageing.age_battery(s, turns, age_years, step_h, np.bool_(True))
                next_day += day
            unfinished = True
            while unfinished:
                if timing is not None:
                    pieces.begin_piece(timing, s, fields, groups)
                read_load(s, measured, picks, drawn, step)
                if len(supplied):
                    _add_deficit(supplied, step, s, 1.0)
                if steering is not None:
                    steer.note_demand(s)
                read_renewables(setup, s, groups, measured, picks, drawn, curve, step)
                if steering is not None:
                    steer.before_battery(s, fields, grid, steering, step)
                if setup.converter:
                    dispatch.offer_dc_side(s, groups[records.BATTERY], groups[records.CONVERTER])
                elif setup.battery:
                    dispatch.offer_battery(s, groups[records.BATTERY])
                if setup.storage_last:
                    dispatch.ask_for_refill(s)
                if steering is not None:
                    steer.before_generators(setup, s, groups, steering)
                if len(groups) > records.FIRST_GENERATOR:
                    _generate(setup, s, groups, clocks, due, timing, steering, step)
                if setup.grid and (setup.converter or setup.battery):
                    dispatch.plan_grid_flow(s, grid)
                if steering is not None:
                    steer.after_generators(setup, s, grid, steering)
                if setup.converter:
                    dispatch.use_dc_side(s)
                elif setup.battery:
                    dispatch.use_battery(s)
                if setup.grid:
                    # What the grid takes off the deficit is imported.
                    if len(supplied):
                        _add_deficit(supplied, step, s, -1.0)
                    dispatch.use_grid(s, grid, traded, periods[step])
                    if len(supplied):
                        _add_deficit(supplied, step, s, 1.0)
                if dispatch.spill_surplus(s):
                    if timing is None:
                        dispatch.count_losses(s, before + step + 1.0)
                    else:
                        pieces.count_losses(timing, s, groups, step, setup.converter)
                    if len(supplied):
                        _add_deficit(supplied, step, s, -1.0)
                    if len(shortfalls):
                        for i in range(records.LANES):
                            shortfalls[step, i] += s.deficit[i]
                unfinished = False
                if timing is not None:
                    unfinished = pieces.end_piece(timing, s, fields, groups)
            if len(trace):
                _record(s, fields, groups, timing, trace, step)
        if setup.end_step < steps:
            return stamp
        if timing is not None:
            pieces.end_year(timing, s, fields, groups)
        if setup.ages:
            ageing.count_cycles(s, turns)
            age_years = (before + steps) * step_h / setup.year_h
            ageing.age_battery(s, turns, age_years, step_h, np.bool_(False))
        return stamp

    return kernel(run_year)


run_year = _build(source_stamp())
