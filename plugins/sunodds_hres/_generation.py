"""The generators' passes of a step, written under the same rules as those of `_dispatch`.

`s.short` is what is still asked of them, and `s.output` what they give.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sunodds_hres._dispatch import flow_that_reaches, least, most, within
from sunodds_hres._jit import inner
from sunodds_hres._state import LANES


@inner
def _shortage(s: Any, grid: Any, i: int) -> Any:
    short = s.need[i] - s.give[i] - s.import_limit[i] * grid.up[i]
    return short if short > s.tolerance[i] else 0.0


@inner
def _deliver(s: Any, i: int, power: float) -> None:
    s.generated[i] += power
    s.generating[i] += 1.0 if power > 0 else 0.0
    s.need[i] -= power


@inner
def follow_load_as_one(s: Any, grid: Any) -> None:
    """Do all that there is to do if nothing depends on which unit runs."""
    for i in range(LANES):
        _deliver(s, i, least(_shortage(s, grid, i), s.fleet[i]))


@inner
def find_shortage(s: Any, grid: Any) -> None:
    for i in range(LANES):
        s.short[i] = s.shortage[i] = _shortage(s, grid, i)
        s.output[i] = s.floor[i] = 0.0


@inner
def keep_charging(s: Any, grid: Any) -> None:
    """Keep generators on until the set point, unless renewables or the grid can do without them.

    `s.shortage` becomes what the load and the battery can take of them.
    """
    for i in range(LANES):
        imports = s.import_limit[i] * grid.up[i]
        sun = least(s.dc_pv[i] * s.to_ac[i], s.give[i])
        alone = s.need[i] - imports - sun
        s.shortage[i] = s.need[i] - least(flow_that_reaches(s, i, s.setpoint_soc[i]), sun)
        below = s.setpoint_soc[i] * s.capacity[i] - s.stored[i] > 1e-9 * s.capacity[i]
        useful = below & (s.most_in[i] > 0) & (s.shortage[i] > s.tolerance[i])
        stays = (s.committed[i] > 0) & useful & ((imports == 0) | (alone > 0))
        s.short[i] = most(s.short[i], most(alone, 2 * s.tolerance[i]) if stays else 0.0)


@inner
def _units_for(s: Any, group: Any, i: int) -> float:
    return least(np.ceil(most(s.short[i] - s.tolerance[i], 0.0) * group.per_kw[i]), group.up[i])


@inner
def count_starts(s: Any, group: Any) -> int:
    """Note the units wanted. Return the number of lanes in which any must start or stop."""
    changes = 0
    for i in range(LANES):
        group.wanted[i] = _units_for(s, group, i)
        changes += group.wanted[i] != group.running[i]
    return changes


@inner
def follow_load(s: Any, group: Any) -> None:
    """Cover the shortage with one group; enough without minimum loads or cycle charging."""
    for i in range(LANES):
        units = _units_for(s, group, i)
        power = least(s.short[i], units * group.power[i])
        group.running_steps[i] += units
        group.made[i] += power
        s.short[i] -= power
        s.output[i] += power


@inner
def commit(s: Any, group: Any) -> None:
    for i in range(LANES):
        units = _units_for(s, group, i)
        rated = units * group.power[i]
        group.wanted[i] = units
        s.short[i] -= rated
        s.output[i] += rated
        s.floor[i] += rated * group.min_load[i]


@inner
def set_output(s: Any) -> None:
    """Turn the committed units down to what is wanted; leave all above their minimum in `short`."""
    for i in range(LANES):
        s.committed[i] = s.output[i]
        s.output[i] = within(s.shortage[i], s.floor[i], s.output[i])
        s.short[i] = s.output[i] - s.floor[i]


@inner
def share_output(s: Any, group: Any) -> None:
    for i in range(LANES):
        rated = group.wanted[i] * group.power[i]
        floor = rated * group.min_load[i]
        more = least(s.short[i], rated - floor)
        group.running_steps[i] += group.wanted[i]
        group.made[i] += floor + more
        s.short[i] -= more


@inner
def deliver(s: Any) -> None:
    for i in range(LANES):
        _deliver(s, i, s.output[i])
