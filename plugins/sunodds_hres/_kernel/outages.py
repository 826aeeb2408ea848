"""Failures and repairs, as an alternating renewal process for each unit.

Each unit has two clocks in each lane. One times its own failures and repairs. The other, in the
second half of the array, times the repair after a failed start.

The clocks whose state changes by a step form a linked list: `due[step]` is the index of the first,
each clock's `link` is that of the next, and -1 ends the list.
"""

import math
from typing import Any

import numpy as np

from sunodds_hres._kernel.jit import inner, random_bits
from sunodds_hres._kernel.records import FIRST_GENERATOR, LANES


@inner
def uniform(clock: Any) -> Any:
    """Draw the next number of the clock's stream, strictly between 0 and 1."""
    clock.draws += 1
    return (np.int64(random_bits(clock.key, clock.draws) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def _normal(clock: Any) -> Any:
    """Draw a standard normal number by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(uniform(clock))) * math.cos(2 * math.pi * uniform(clock))


@inner
def _gamma(clock: Any, shape: float) -> Any:
    """Draw a gamma-distributed number with a shape of at least 1, by rejection [1]_.

    References
    ----------
    .. [1] G. Marsaglia and W. W. Tsang, "A simple method for generating gamma variables", ACM
       Transactions on Mathematical Software 26, 363-372, 2000. doi:10.1145/358407.358414
    """
    offset = shape - 1 / 3
    while True:
        normal = _normal(clock)
        root = 1 + normal / math.sqrt(9 * offset)
        cube = root * root * root
        if cube > 0 and math.log(uniform(clock)) < (
            normal * normal / 2 + offset * (1 - cube + math.log(cube))
        ):
            return offset * cube


@inner
def duration(clock: Any, group: Any, lane: int) -> Any:
    """Draw the hours that the clock's state lasts: lognormal if sigma is given, else Weibull."""
    state = clock.down
    scale, shape = group.scale[state, lane], group.shape[state, lane]
    sigma = group.sigma[state, lane]
    if sigma >= 0:
        return scale * math.exp(sigma * _normal(clock))
    exponential = -math.log(uniform(clock))
    return scale * (exponential if shape == 1 else exponential ** (1 / shape))


@inner
def residual_duration(clock: Any, group: Any, lane: int) -> Any:
    """Draw the hours that are left of a state met at a random instant.

    This is the stationary residual life: a uniform share of a length-biased duration.
    """
    state = clock.down
    scale, shape = group.scale[state, lane], group.shape[state, lane]
    sigma = group.sigma[state, lane]
    if sigma >= 0:
        return uniform(clock) * scale * math.exp(sigma * (sigma + _normal(clock)))
    if shape == 1:
        return -scale * math.log(uniform(clock))
    return uniform(clock) * scale * _gamma(clock, 1 + 1 / shape) ** (1 / shape)


@inner
def _schedule(clocks: Any, index: int, due: Any, earliest: int, step_h: float) -> None:
    """Add a clock to the list of the step that sees its change, if that is in this year."""
    steps = clocks[index].change_h / step_h
    if steps <= len(due) - 1:
        step = max(math.ceil(steps), earliest)
        if step < len(due):
            clocks[index].link = due[step]
            due[step] = index


@inner
def _sum_fleet(s: Any, groups: Any, lane: int) -> None:
    # Summed afresh, as adding and subtracting units would let rounding errors pile up.
    total = 0.0
    for number in range(FIRST_GENERATOR, len(groups)):
        total += groups[number].up[lane] * groups[number].power[lane]
    s.fleet_kw[lane] = total


@inner
def start_in_steady_state(s: Any, groups: Any, clocks: Any, seeds: Any, unit_keys: Any) -> None:
    """Seed every clock, and draw its state as at a random instant of a long history."""
    half = len(clocks) // 2
    for number in range(len(groups)):
        group = groups[number]
        for lane in range(LANES):
            group.up[lane] = group.count[lane]
            for unit in range(group.units):
                index = (group.first_unit + unit) * LANES + lane
                clock, starter = clocks[index], clocks[half + index]
                clock.group = starter.group = number
                clock.change_h = starter.change_h = math.inf
                key = seeds[lane] ^ unit_keys[group.first_unit + unit]
                clock.key, starter.key = random_bits(key, 1), random_bits(key, 2)
                mttf, mttr = group.mean[0, lane], group.mean[1, lane]
                if unit >= group.count[lane]:
                    clock.down = 1
                elif mttf < math.inf:
                    clock.down = uniform(clock) < mttr / (mttf + mttr)
                    clock.change_h = residual_duration(clock, group, lane)
                    group.up[lane] -= clock.down
    for lane in range(LANES):
        _sum_fleet(s, groups, lane)


@inner
def begin_year(clocks: Any, due: Any, year: int, step_h: float) -> None:
    """Count the clocks' times from the start of this year, and schedule them anew."""
    for step in range(len(due)):
        due[step] = -1
    for index in range(len(clocks)):
        if year:
            clocks[index].change_h -= len(due) * step_h
        _schedule(clocks, index, due, 0, step_h)


@inner
def fail_and_repair(s: Any, groups: Any, clocks: Any, due: Any, step: int, step_h: float) -> None:
    """Bring the units that are due to their state at the start of the step."""
    half = len(clocks) // 2
    index: Any = np.int64(due[step])
    while index >= 0:
        clock, lane = clocks[index], index % LANES
        following, group, was_down = clock.link, groups[clock.group], clock.down
        if index >= half:
            other = clocks[index - half]
            clock.down, clock.change_h = 0, math.inf
        else:
            other = clocks[index + half]
            while clock.change_h / step_h <= step:
                clock.down = 1 - clock.down
                clock.change_h += duration(clock, group, lane)
                group.repairs[lane] += clock.down
            if clock.down and clock.running:
                clock.running = 0
                group.running[lane] -= 1
            _schedule(clocks, index, due, step + 1, step_h)
        if not other.down:
            group.up[lane] += was_down - clock.down
            _sum_fleet(s, groups, lane)
        index = np.int64(following)


@inner
def try_starts(group: Any, clocks: Any, due: Any, step: int, setup: Any) -> None:
    """Start or stop units until `wanted` run. One that fails to start goes for repair."""
    half = len(clocks) // 2
    for lane in range(LANES):
        if group.running[lane] == group.wanted[lane]:
            continue
        for unit in range(group.units - 1, -1, -1):
            clock = clocks[(group.first_unit + unit) * LANES + lane]
            if clock.running and group.running[lane] > group.wanted[lane]:
                clock.running = 0
                group.running[lane] -= 1
        for unit in range(group.units):
            index = (group.first_unit + unit) * LANES + lane
            clock, starter = clocks[index], clocks[half + index]
            if group.running[lane] >= group.wanted[lane]:
                break
            if clock.running or clock.down or starter.down:
                continue
            # The draw depends on the step alone, so two designs that start this unit now agree.
            starter.draws = 4 * (setup.year * len(due) + step)
            if uniform(starter) < group.start_failure[lane]:
                starter.down = 1
                starter.change_h = step * setup.step_h + duration(starter, group, lane)
                group.up[lane] -= 1
                group.repairs[lane] += 1
                _schedule(clocks, half + index, due, step + 1, setup.step_h)
            else:
                clock.running = 1
                group.running[lane] += 1
