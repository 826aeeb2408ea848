"""The battery's fade and replacement, and the count of its cycles by depth.

Cycles are counted as they happen, by the rainflow method of ASTM E1049 on the state of charge. A
cycle of depth d counts as d ** `depth_exponent` full cycles. `records` explains the fields.
"""

from typing import Any

import numpy as np

from sunodds_hres._kernel.dispatch import clip, greater
from sunodds_hres._kernel.jit import inner
from sunodds_hres._kernel.records import LANES, MOST_TURNS

# The daily fade moves the state of charge by rounding errors, which are no cycles.
_ROUNDING = 1e-12


@inner
def _full_cycles(own: Any, turn: Any) -> Any:
    """Return the wear of a cycle between a turning point and the next."""
    return abs(own.soc[turn + 1] - own.soc[turn]) ** own.depth_exponent


@inner
def _drop_oldest(own: Any) -> None:
    own.closed += _full_cycles(own, np.int64(0)) / 2
    own.count -= 1
    for turn in range(own.count):
        own.soc[turn] = own.soc[turn + 1]


@inner
def count_cycles(s: Any, turns: Any) -> None:
    """Follow each lane's state of charge to its present value, and count the cycles that close."""
    for i in range(len(turns)):
        own, soc = turns[i], s.stored[i] / greater(s.capacity[i], 1e-300)
        points, last = own.soc, own.count - 1
        if last >= 0 and abs(soc - points[last]) < _ROUNDING:
            continue
        if last < 1 or (soc > points[last]) != (points[last] > points[last - 1]):
            if own.count == MOST_TURNS:
                _drop_oldest(own)
            own.count += 1
        points[own.count - 1] = soc
        while own.count > 2:
            turn = own.count - 3
            if abs(soc - points[turn + 1]) < abs(points[turn + 1] - points[turn]):
                break
            if turn == 0:
                _drop_oldest(own)
            else:
                own.closed += _full_cycles(own, turn)
                own.count -= 2
                points[turn] = soc


@inner
def _cycles_by_depth(s: Any, i: int, own: Any) -> Any:
    """Return the battery's wear in full cycles, in which the swings still open count half."""
    cycles = own.closed
    for turn in range(own.count - 1):
        cycles += _full_cycles(own, turn) / 2
    s.worn_cycles[i] += cycles - own.booked
    own.booked = cycles
    return cycles


@inner
def age_battery(s: Any, turns: Any, years: float, step_h: float, may_replace: np.bool_) -> None:
    """Fade the battery, keeping its state of charge, and replace it at the end of its life.

    `years` is the time since the start of the run. `may_replace` is false at the end of a year,
    so that no battery is bought just as the project ends. `turns` is empty unless depth counts.
    """
    for i in range(LANES):
        if s.new_capacity[i] == 0:
            continue
        age = years - s.replaced_at[i]
        moved = s.throughput[i] + s.charge[i] + s.discharge[i]
        cycles = moved * step_h / (2 * s.new_capacity[i])
        if len(turns):
            cycles = _cycles_by_depth(s, i, turns[i])
        fade = s.fade_per_year[i] * age + s.fade_per_cycle[i] * cycles
        used = greater(age / s.life_years[i], cycles / s.life_cycles[i])
        s.life_used[i] = greater(used, fade / (1 - s.min_health[i]))
        if may_replace and s.life_used[i] > 1 - 1e-9:
            s.replaced[i] += 1
            s.replaced_worth[i] += s.discount[i] ** years
            s.replaced_at[i] = years
            s.throughput[i] -= moved
            s.life_used[i] = fade = 0.0
            if len(turns):
                own = turns[i]
                own.soc[0], own.count = own.soc[own.count - 1], 1
                own.closed = own.booked = 0.0
        health = greater(1 - fade, 1e-9)
        s.capacity[i] = s.new_capacity[i] * health
        s.min_stored[i], s.max_stored[i] = (
            s.min_soc[i] * s.capacity[i],
            s.max_soc[i] * s.capacity[i],
        )
        s.stored[i] = clip(s.stored[i] * (health / s.health[i]), s.min_stored[i], s.max_stored[i])
        s.health[i] = health
