"""The generators' passes of a step, written under the same rules as those of `dispatch`.

There are three ways to run them, from the fastest to the most general: all as one pool; group by
group, each following the load; and by first committing units and then sharing out their output.
"""

from typing import Any

import numpy as np

from sunodds_hres._kernel.dispatch import clip, flow_to_soc, greater, lesser
from sunodds_hres._kernel.jit import inner
from sunodds_hres._kernel.records import LANES


@inner
def _shortage(s: Any, grid: Any, i: int) -> Any:
    """Return the part of lane i's deficit that neither the battery nor the grid can cover."""
    short = s.deficit[i] - s.offer[i] - s.import_cap[i] * grid.up[i]
    return short if short > s.tolerance[i] else 0.0


@inner
def _deliver(s: Any, i: int, power: float) -> None:
    s.generated[i] += power
    s.generating[i] += 1.0 if power > 0 else 0.0
    s.deficit[i] -= power


@inner
def follow_load_pooled(s: Any, grid: Any) -> None:
    """Cover the shortage from all generators as one, if it does not matter which unit runs."""
    for i in range(LANES):
        _deliver(s, i, lesser(_shortage(s, grid, i), s.fleet_kw[i]))


@inner
def find_shortage(s: Any, grid: Any) -> None:
    """Start the step with the whole shortage uncovered and no output."""
    for i in range(LANES):
        s.uncovered[i] = s.shortage[i] = _shortage(s, grid, i)
        s.output[i] = s.min_output[i] = 0.0


@inner
def keep_charging(s: Any, grid: Any) -> None:
    """Cycle charging: keep generators running until the battery reaches its set point.

    They stop earlier if a grid is there and, with the renewables, can serve the load. `s.shortage`
    becomes the power that the load and the battery can take from them.
    """
    for i in range(LANES):
        imports = s.import_limit[i] * grid.up[i]
        pv = lesser(s.dc_pv[i] * s.to_ac[i], s.can_give[i])
        unaided = s.deficit[i] - imports - pv
        s.shortage[i] = s.deficit[i] - lesser(flow_to_soc(s, i, s.setpoint_soc[i]), pv)
        low = s.setpoint_soc[i] * s.capacity[i] - s.stored[i] > 1e-9 * s.capacity[i]
        useful = low & (s.max_charge[i] > 0) & (s.shortage[i] > s.tolerance[i])
        stay = (s.committed[i] > 0) & useful & ((imports == 0) | (unaided > 0))
        s.uncovered[i] = greater(
            s.uncovered[i], greater(unaided, 2 * s.tolerance[i]) if stay else 0.0
        )


@inner
def _units_needed(s: Any, group: Any, i: int) -> float:
    """Return the fewest working units of the group that cover what is uncovered in lane i."""
    return lesser(
        np.ceil(greater(s.uncovered[i] - s.tolerance[i], 0.0) * group.per_kw[i]), group.up[i]
    )


@inner
def count_starts(s: Any, group: Any) -> int:
    """Note the units wanted. Return the number of lanes in which any must start or stop."""
    changes = 0
    for i in range(LANES):
        group.wanted[i] = _units_needed(s, group, i)
        changes += group.wanted[i] != group.running[i]
    return changes


@inner
def follow_load(s: Any, group: Any) -> None:
    """Cover the shortage with one group; enough without minimum loads or cycle charging."""
    for i in range(LANES):
        units = _units_needed(s, group, i)
        power = lesser(s.uncovered[i], units * group.power[i])
        group.running_steps[i] += units
        group.made[i] += power
        s.uncovered[i] -= power
        s.output[i] += power


@inner
def commit(s: Any, group: Any) -> None:
    """Choose the group's running units, and add up their rated and minimum output."""
    for i in range(LANES):
        units = _units_needed(s, group, i)
        rated = units * group.power[i]
        group.wanted[i] = units
        s.uncovered[i] -= rated
        s.output[i] += rated
        s.min_output[i] += rated * group.min_load[i]


@inner
def set_output(s: Any) -> None:
    """Turn the committed units down to the shortage, but not below their minimum load.

    Their output above that minimum is left in `uncovered`, for `share_output`.
    """
    for i in range(LANES):
        s.committed[i] = s.output[i]
        s.output[i] = clip(s.shortage[i], s.min_output[i], s.output[i])
        s.uncovered[i] = s.output[i] - s.min_output[i]


@inner
def share_output(s: Any, group: Any) -> None:
    """Give the group its minimum load, and as much of the remaining output as it can make."""
    for i in range(LANES):
        rated = group.wanted[i] * group.power[i]
        minimum = rated * group.min_load[i]
        more = lesser(s.uncovered[i], rated - minimum)
        group.running_steps[i] += group.wanted[i]
        group.made[i] += minimum + more
        s.uncovered[i] -= more


@inner
def deliver(s: Any) -> None:
    """Add the generators' output to the AC side."""
    for i in range(LANES):
        _deliver(s, i, s.output[i])
