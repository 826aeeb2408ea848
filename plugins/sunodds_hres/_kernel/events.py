"""One lane's failures and repairs at their exact times, with deratings and common causes.

`timing` explains the clocks. A unit's own clock draws the same numbers as in `outages`, so a run
has the same history however it is timed.
"""

import math
from typing import Any

import numpy as np

from sunodds_hres._kernel.jit import inner, random_bits, subroutine
from sunodds_hres._kernel.outages import duration, residual_duration, uniform
from sunodds_hres._kernel.timing import DERATED, OWN, SHOCK, SHORTEST_REPAIR_STEPS, STOPPED

_ROUNDING = 1e-9


@subroutine
def _steps_in_state(timer: Any, law: Any, lane: int, piece: Any) -> Any:
    if timer.down and piece.no_repairs:
        return math.inf
    return duration(timer, law, lane) / piece.step_h


@subroutine
def start_lane(timing: Any, groups: Any, lane: int, seed: Any, unit_keys: Any) -> None:
    """Seed a lane's clocks, and draw their states as at a random instant of a long history."""
    piece = timing.piece[0]
    piece.next_change[lane] = -math.inf
    for number in range(len(timing.fleets)):
        fleet = timing.fleets[number]
        count = groups[number].count[lane] if number < len(groups) else 1.0
        for unit in range(fleet.first_unit, fleet.first_unit + fleet.units):
            for kind in range(SHOCK + 1):
                timer, law = timing.timers[lane, unit, kind], timing.laws[number, kind]
                timer.key = random_bits(seed ^ unit_keys[unit], kind + 1)
                timer.change, timer.draws, timer.down, timer.running = math.inf, 0, 0, 0
                up_h, down_h = law.mean[0, lane], law.mean[1, lane]
                offset = timing.offsets[unit, kind]
                if unit - fleet.first_unit >= count:
                    timer.down = kind == OWN
                elif offset >= 0:
                    timer.down = timing.script[lane, offset] > 0
                    timer.draws = offset + 1
                    timer.change = timing.script[lane, offset + 1]
                elif up_h < math.inf:
                    timer.down = uniform(timer) < down_h / (up_h + down_h)
                    if not (timer.down and piece.no_repairs):
                        timer.change = residual_duration(timer, law, lane) / piece.step_h


@inner
def _output(timers: Any, fleet: Any, lane: int, unit: int) -> Any:
    """Return the share of its rated output that a unit can give."""
    if timers[lane, unit, OWN].down or timers[lane, unit, STOPPED].down or fleet.struck[lane]:
        return 0.0
    return fleet.derated_output[lane] if timers[lane, unit, DERATED].down else 1.0


@inner
def _stop(timing: Any, group: Any, number: int, lane: int, unit: int, now: float) -> None:
    """Send a unit for repair, after a failed start or a failure while running."""
    timer = timing.timers[lane, unit, STOPPED]
    timer.down, timing.timers[lane, unit, OWN].running = 1, 0
    repair = _steps_in_state(timer, timing.laws[number, STOPPED], lane, timing.piece[0])
    timer.change = now + max(repair, SHORTEST_REPAIR_STEPS)
    group.repairs[lane] += 1


@inner
def _fails_to_start(timer: Any, piece: Any, lane: int, chance: float) -> Any:
    """Draw a start. It depends on the time alone, so two designs that start this unit now agree."""
    timer.draws = 4 * piece.step + (np.int64(piece.start[lane] * 2.0**26) << 36)
    return uniform(timer) < chance


@inner
def _run_clock(timing: Any, groups: Any, number: int, lane: int, unit: int, kind: int) -> None:
    """Take one clock through its next change."""
    timer, piece = timing.timers[lane, unit, kind], timing.piece[0]
    if kind == STOPPED:
        timer.down, timer.change = 0, math.inf
        return
    if kind != SHOCK:
        timer.down = 1 - timer.down
    elif timing.timers[lane, unit, OWN].running:
        timing.timers[lane, unit, STOPPED].draws = -4 * timer.draws
        _stop(timing, groups[number], number, lane, unit, timer.change)
    if kind == OWN and timer.down:
        for hit in range(len(groups)):
            if hit == number:
                groups[hit].repairs[lane] += 1
            elif number >= len(groups) and timing.strikes[number - len(groups), hit]:
                groups[hit].repairs[lane] += groups[hit].count[lane]
    if timing.offsets[unit, kind] >= 0:
        timer.draws += 1
        timer.change = timing.script[lane, timer.draws]
    else:
        timer.change += _steps_in_state(timer, timing.laws[number, kind], lane, piece)


@subroutine
def advance(timing: Any, groups: Any, lane: int) -> None:
    """Bring a lane to the start of its piece, and count what is up and running."""
    piece, timers, soonest = timing.piece[0], timing.timers, math.inf
    for number in range(len(timing.fleets)):
        fleet = timing.fleets[number]
        for unit in range(fleet.first_unit, fleet.first_unit + fleet.units):
            # Backwards, since a shock sets the clock of the repair.
            for kind in range(SHOCK, -1, -1):
                while timers[lane, unit, kind].change - piece.step <= piece.start[lane]:
                    _run_clock(timing, groups, number, lane, unit, kind)
                soonest = min(soonest, timers[lane, unit, kind].change)
    piece.next_change[lane] = soonest
    for number in range(len(groups)):
        group, fleet = groups[number], timing.fleets[number]
        fleet.struck[lane] = 0.0
        for cause in range(len(timing.strikes)):
            if timing.strikes[cause, number]:
                unit = timing.fleets[len(groups) + cause].first_unit
                fleet.struck[lane] += timers[lane, unit, OWN].down
        up = 0.0 if fleet.units or fleet.struck[lane] else group.count[lane]
        running = units_on = 0.0
        for unit in range(fleet.first_unit, fleet.first_unit + fleet.units):
            output = _output(timers, fleet, lane, unit)
            up += output
            if output == 0:
                timers[lane, unit, OWN].running = 0
            elif timers[lane, unit, OWN].running:
                running += output
                units_on += 1
        group.up[lane], group.running[lane], fleet.units_on[lane] = up, running, units_on


@subroutine
def start_units(timing: Any, group: Any, number: int, lane: int) -> None:
    """Start or stop a lane's units until they can give as much as `wanted` whole ones."""
    piece, fleet, timers = timing.piece[0], timing.fleets[number], timing.timers
    wanted, units = group.wanted[lane] - _ROUNDING, range(fleet.units)
    for place in units:
        unit = fleet.first_unit + place
        output, stopped = _output(timers, fleet, lane, unit), timers[lane, unit, STOPPED]
        if group.running[lane] >= wanted or timers[lane, unit, OWN].running or output == 0:
            continue
        if _fails_to_start(stopped, piece, lane, group.start_failure[lane]):
            _stop(timing, group, number, lane, unit, piece.step + piece.start[lane])
            group.up[lane] = max(group.up[lane] - output, 0.0)
            piece.next_change[lane] = min(piece.next_change[lane], stopped.change)
        else:
            timers[lane, unit, OWN].running = 1
            group.running[lane] += output
            fleet.units_on[lane] += 1
    for place in units:
        unit = fleet.first_unit + fleet.units - 1 - place
        output = _output(timers, fleet, lane, unit)
        if timers[lane, unit, OWN].running and group.running[lane] - output >= wanted:
            timers[lane, unit, OWN].running = 0
            group.running[lane] -= output
            fleet.units_on[lane] -= 1


@inner
def first_repair_of_a_start(timing: Any, group: Any, number: int, lane: int) -> Any:
    """Return when a unit that failed to start now would first be back, as a share of the step.

    The length of a piece is chosen before dispatch says which units start, so it allows for all.
    """
    piece, fleet, soonest = timing.piece[0], timing.fleets[number], math.inf
    for unit in range(fleet.first_unit, fleet.first_unit + fleet.units):
        timer = timing.timers[lane, unit, STOPPED]
        if timer.down or timing.timers[lane, unit, OWN].running:
            continue
        if _fails_to_start(timer, piece, lane, group.start_failure[lane]):
            timer.down = 1
            repair = _steps_in_state(timer, timing.laws[number, STOPPED], lane, piece)
            timer.down = 0
            back = piece.step + piece.start[lane] + max(repair, SHORTEST_REPAIR_STEPS)
            soonest = min(soonest, back - piece.step)
    return soonest
