"""The operating reserve's passes of a step, in the way of `dispatch`.

Spare power is what the battery, the grid and the running generators could give beyond the deficit.
"""

from typing import Any

from sunodds_hres._kernel.dispatch import clip, greater
from sunodds_hres._kernel.jit import subroutine
from sunodds_hres._kernel.records import LANES


@subroutine
def require(s: Any, turbines: Any, grid: Any, has_wind: int) -> None:
    """Work out the `required` reserve, and the rated power that generators need `online` for it."""
    for i in range(LANES):
        wind = s.resource[i] * s.wind_gain[i] * turbines.up[i] if has_wind else 0.0
        pv = s.demand[i] - s.deficit[i] - wind + s.dc_pv[i]
        renewables = s.pv_share[i] * pv + s.wind_share[i] * wind
        s.required[i] = s.fixed_kw[i] * s.share[i] + s.load_share[i] * s.demand[i] + renewables
        at_hand = s.can_give[i] + s.import_limit[i] * grid.up[i]
        s.online[i] = s.deficit[i] + s.required[i] - at_hand


@subroutine
def start_for_reserve(s: Any, reserves: int) -> None:
    """Have enough units committed for the reserve, whatever output is wanted of them."""
    for i in range(LANES):
        s.uncovered[i] = greater(s.uncovered[i], s.online[i] if reserves else 0.0)


@subroutine
def count_shortfall(s: Any) -> None:
    """Book the reserve that is lacking. Lost load is booked apart from it."""
    for i in range(LANES):
        lacking = clip(s.online[i] - s.committed[i], 0.0, s.required[i])
        short = lacking > s.tolerance[i]
        s.reserve_lacking[i] += lacking if short else 0.0
        s.reserve_steps[i] += 1.0 if short else 0.0
