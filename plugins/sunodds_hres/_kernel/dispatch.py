"""One step of dispatch, as passes over the lanes of a system record `s`.

Each pass brings `s.deficit` closer to 0; `records` explains the fields. So that the compiler can
vectorise the loops, they call only functions that are inlined, and every branch in them is a
simple choice between two values.
"""

from typing import Any

import numpy as np

from sunodds_hres._kernel.jit import inner
from sunodds_hres._kernel.records import CURVE_POINTS_PER_M_S, LANES


@inner
def lesser(a: float, b: float) -> float:
    return a if a < b else b


@inner
def greater(a: float, b: float) -> float:
    return a if a > b else b


@inner
def clip(value: float, low: float, high: float) -> float:
    return lesser(greater(value, low), high)


@inner
def _scale_by_sign(value: float, if_positive: float, if_negative: float) -> float:
    # An `if` between the factors would compile to a choice of address, which is not vectorised.
    return greater(value, 0.0) * if_positive + lesser(value, 0.0) * if_negative


@inner
def scale_load(s: Any) -> None:
    """Turn the series' value in `s.deficit` into the run's demand."""
    for i in range(LANES):
        demand = s.deficit[i] * s.load_scale[i] + s.extra_load[i]
        s.load[i] += demand
        s.deficit[i] = demand


@inner
def use_sun(s: Any, array: Any, on_dc_side: int) -> None:
    """Add the output of the array's working blocks to the DC side or the AC side."""
    for i in range(LANES):
        power = s.resource[i] * s.pv_gain[i] * array.up[i]
        s.pv[i] += power
        if on_dc_side:
            s.dc_pv[i] = power
        else:
            s.deficit[i] -= power


@inner
def apply_cubic_curve(s: Any) -> None:
    """Turn wind speed into a share of rated power, which rises with its cube from cut-in."""
    for i in range(LANES):
        speed, cut_in = s.resource[i] * s.speed_scale[i], s.cut_in[i]
        above_cut_in = speed * speed * speed - cut_in * cut_in * cut_in
        share = clip(above_cut_in * s.cubic_gain[i], 0.0, 1.0)
        s.resource[i] = share if speed <= s.cut_out[i] else 0.0


@inner
def apply_power_curve(s: Any, curve: Any) -> None:
    """Turn wind speed into a share of rated power, by linear interpolation in `Site.curve`."""
    for i in range(LANES):
        speed = s.resource[i] * s.speed_scale[i]
        at = lesser(speed * CURVE_POINTS_PER_M_S, len(curve) - 2.0)
        point = np.uint32(at)
        below, above = curve[point], curve[point + np.uint32(1)]
        s.resource[i] = below + (above - below) * (at - point) if speed <= s.cut_out[i] else 0.0


@inner
def use_wind(s: Any, turbines: Any) -> None:
    """Add the output of the working turbines to the AC side."""
    for i in range(LANES):
        power = s.resource[i] * s.wind_gain[i] * turbines.up[i]
        s.wind[i] += power
        s.deficit[i] -= power


@inner
def _battery_limits(s: Any, battery: Any, i: int) -> None:
    room = (s.max_stored[i] - s.stored[i]) * s.charge_per_kwh[i]
    held = (s.stored[i] - s.min_stored[i]) * s.discharge_per_kwh[i]
    s.max_charge[i] = lesser(room, s.charge_limit[i] * battery.up[i])
    s.max_discharge[i] = lesser(held, s.discharge_limit[i] * battery.up[i])


@inner
def offer_battery(s: Any, battery: Any) -> None:
    """Work out `can_give` and `can_take` for a battery without a converter."""
    for i in range(LANES):
        _battery_limits(s, battery, i)
        s.can_give[i], s.can_take[i] = s.max_discharge[i], s.max_charge[i]
        s.offer[i] = s.can_give[i]


@inner
def offer_dc_side(s: Any, battery: Any, converter: Any) -> None:
    """Work out `can_give` and `can_take` for a battery and PV behind a converter."""
    for i in range(LANES):
        _battery_limits(s, battery, i)
        limit = s.converter_limit[i] * converter.up[i]
        s.can_give[i] = lesser((s.dc_pv[i] + s.max_discharge[i]) * s.to_ac[i], limit)
        s.can_take[i] = clip((s.max_charge[i] - s.dc_pv[i]) * s.to_dc[i], 0.0, limit)
        s.offer[i] = s.can_give[i]


@inner
def flow_to_soc(s: Any, i: int, soc: float) -> float:
    """Return the flow to the AC side that brings lane i's state of charge nearest to `soc`."""
    above = s.stored[i] - soc * s.capacity[i]
    power = _scale_by_sign(above, s.discharge_per_kwh[i], s.charge_per_kwh[i])
    dc = s.dc_pv[i] + clip(power, -s.max_charge[i], s.max_discharge[i])
    return clip(_scale_by_sign(dc, s.to_ac[i], s.to_dc[i]), -s.can_take[i], s.can_give[i])


@inner
def ask_for_refill(s: Any) -> None:
    """Let the generators fill the battery, so that it gives only what nothing else can."""
    for i in range(LANES):
        s.offer[i] = flow_to_soc(s, i, 1.0)


@inner
def plan_grid_flow(s: Any, grid: Any) -> None:
    """Set `via_grid`: import to keep the battery's reserve, and export DC power it cannot store."""
    for i in range(LANES):
        deficit = s.deficit[i]
        flow = lesser(deficit, flow_to_soc(s, i, s.reserve_soc[i]))
        flow = greater(flow, deficit - s.import_limit[i] * grid.up[i])
        idle_pv = (s.dc_pv[i] - s.max_charge[i]) * s.to_ac[i]
        sale = lesser(idle_pv, deficit + s.export_limit[i] * grid.up[i])
        s.via_grid[i] = deficit - (greater(flow, sale) if idle_pv > 0 else flow)


@inner
def _draw_on_battery(s: Any, i: int, power: float) -> None:
    """Discharge lane i's battery at `power` for one step, or charge it if that is negative."""
    out = greater(power, 0.0)
    into = out - power
    stored = s.stored[i] - out * s.kwh_per_discharge[i] + into * s.kwh_per_charge[i]
    s.stored[i] = clip(stored, s.min_stored[i], s.max_stored[i])
    s.discharge[i] += out
    s.charge[i] += into


@inner
def use_battery(s: Any) -> None:
    """Cover the deficit from a battery without a converter, or store the surplus in it."""
    for i in range(LANES):
        flow = clip(s.deficit[i] - s.via_grid[i], -s.can_take[i], s.can_give[i])
        _draw_on_battery(s, i, flow)
        s.deficit[i] -= flow


@inner
def use_dc_side(s: Any) -> None:
    """Exchange power through the converter, and spill the DC power that is left over."""
    for i in range(LANES):
        flow = clip(s.deficit[i] - s.via_grid[i], -s.can_take[i], s.can_give[i])
        asked = _scale_by_sign(flow, s.to_dc[i], s.to_ac[i]) - s.dc_pv[i]
        power = clip(asked, -s.max_charge[i], s.max_discharge[i])
        _draw_on_battery(s, i, power)
        s.spill[i] += greater(power - asked, 0.0)
        s.deficit[i] -= flow


@inner
def use_grid(s: Any, grid: Any, traded: Any, period: int) -> None:
    """Import the deficit or export the surplus, and book it to the time of use `period`."""
    for i in range(LANES):
        up = grid.up[i]
        flow = clip(s.deficit[i], -s.export_limit[i] * up, s.import_limit[i] * up)
        bought, sold = greater(flow, 0.0), greater(-flow, 0.0)
        s.bought[i] += bought
        s.sold[i] += sold
        traded[period].bought[i] += bought
        traded[period].sold[i] += sold
        s.deficit[i] -= flow


@inner
def spill_surplus(s: Any) -> int:
    """Spill any surplus. Return the number of lanes that are, or just were, short of supply."""
    short_lanes = 0
    for i in range(LANES):
        s.spill[i] += greater(-s.deficit[i], 0.0)
        short_lanes += (s.deficit[i] > s.tolerance[i]) | (s.outage_steps[i] > 0)
    return short_lanes


@inner
def count_losses(s: Any, steps_so_far: float) -> None:
    """Book the remaining deficit as unserved, and count the outages and their lengths."""
    for i in range(LANES):
        lost = s.deficit[i] > s.tolerance[i]
        shortfall = s.deficit[i] if lost else 0.0
        outage = s.outage_steps[i] + 1 if lost else 0.0
        turns_long = outage == s.long_steps[i]
        s.deficit[i] = shortfall
        s.outage_steps[i] = outage
        s.unserved[i] += shortfall
        s.lost_steps[i] += 1.0 if lost else 0.0
        s.events[i] += 1.0 if outage == 1 else 0.0
        s.longest[i] = greater(s.longest[i], outage)
        s.peak[i] = greater(s.peak[i], shortfall)
        s.long_events[i] += 1.0 if turns_long else 0.0
        s.first_long[i] = lesser(s.first_long[i], steps_so_far - outage if turns_long else np.inf)
