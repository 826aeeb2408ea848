"""One step of dispatch, as passes over the lanes of a system record `s`.

`s.need` is the power still wanted on the AC side, negative for a surplus; each pass works it
towards 0. The loops hold no call that stays a call and no branch that cannot become a selection:
either would stop the compiler from vectorising them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sunodds_hres._jit import inner
from sunodds_hres._state import CURVE_POINTS_PER_M_S, LANES


@inner
def least(a: float, b: float) -> float:
    return a if a < b else b


@inner
def most(a: float, b: float) -> float:
    return a if a > b else b


@inner
def within(value: float, low: float, high: float) -> float:
    return least(most(value, low), high)


@inner
def _signed(value: float, if_positive: float, if_negative: float) -> float:
    # Choosing between the factors would become a choice of address, which is not vectorised.
    return most(value, 0.0) * if_positive + least(value, 0.0) * if_negative


@inner
def ask(s: Any) -> None:
    for i in range(LANES):
        demand = s.need[i] * s.load_scale[i] + s.extra_load[i]
        s.load[i] += demand
        s.need[i] = demand


@inner
def use_sun(s: Any, array: Any, on_dc_side: int) -> None:
    for i in range(LANES):
        power = s.source[i] * s.pv_gain[i] * array.up[i]
        s.pv[i] += power
        if on_dc_side:
            s.dc_pv[i] = power
        else:
            s.need[i] -= power


@inner
def follow_cubic(s: Any) -> None:
    for i in range(LANES):
        speed, cut_in = s.source[i] * s.speed_scale[i], s.cut_in[i]
        share = within(
            (speed * speed * speed - cut_in * cut_in * cut_in) * s.cubic_gain[i], 0.0, 1.0
        )
        s.source[i] = share if speed <= s.cut_out[i] else 0.0


@inner
def follow_curve(s: Any, curve: Any) -> None:
    for i in range(LANES):
        speed = s.source[i] * s.speed_scale[i]
        place = least(speed * CURVE_POINTS_PER_M_S, len(curve) - 2.0)
        point = np.uint32(place)
        below, above = curve[point], curve[point + np.uint32(1)]
        s.source[i] = below + (above - below) * (place - point) if speed <= s.cut_out[i] else 0.0


@inner
def use_wind(s: Any, turbines: Any) -> None:
    for i in range(LANES):
        power = s.source[i] * s.wind_gain[i] * turbines.up[i]
        s.wind[i] += power
        s.need[i] -= power


@inner
def _battery_limits(s: Any, battery: Any, i: int) -> None:
    room = (s.fullest[i] - s.stored[i]) * s.charge_per_kwh[i]
    held = (s.stored[i] - s.emptiest[i]) * s.discharge_per_kwh[i]
    s.most_in[i] = least(room, s.charge_limit[i]) * battery.up[i]
    s.most_out[i] = least(held, s.discharge_limit[i]) * battery.up[i]


@inner
def offer_battery(s: Any, battery: Any) -> None:
    """Work out what the battery can `give` to the AC side and `take` from it."""
    for i in range(LANES):
        _battery_limits(s, battery, i)
        s.give[i], s.take[i] = s.most_out[i], s.most_in[i]


@inner
def offer_dc_side(s: Any, battery: Any, converter: Any) -> None:
    """The same for a battery and PV behind a converter."""
    for i in range(LANES):
        _battery_limits(s, battery, i)
        limit = s.converter_limit[i] * converter.up[i]
        s.give[i] = least((s.dc_pv[i] + s.most_out[i]) * s.to_ac[i], limit)
        s.take[i] = within((s.most_in[i] - s.dc_pv[i]) * s.to_dc[i], 0.0, limit)


@inner
def flow_that_reaches(s: Any, i: int, soc: float) -> float:
    """Return the flow from the DC to the AC side that brings the battery nearest to a state."""
    above = s.stored[i] - soc * s.capacity[i]
    power = _signed(above, s.discharge_per_kwh[i], s.charge_per_kwh[i])
    dc = s.dc_pv[i] + within(power, -s.most_in[i], s.most_out[i])
    return within(_signed(dc, s.to_ac[i], s.to_dc[i]), -s.take[i], s.give[i])


@inner
def lean_on_grid(s: Any, grid: Any) -> None:
    """Take from the grid what keeps the reserve, and give it the DC side's idle PV."""
    for i in range(LANES):
        need = s.need[i]
        flow = least(need, flow_that_reaches(s, i, s.reserve_soc[i]))
        flow = most(flow, need - s.import_limit[i] * grid.up[i])
        idle = (s.dc_pv[i] - s.most_in[i]) * s.to_ac[i]
        sale = least(idle, need + s.export_limit[i] * grid.up[i])
        s.via_grid[i] = need - (most(flow, sale) if idle > 0 else flow)


@inner
def _draw_on_battery(s: Any, i: int, power: float) -> None:
    out = most(power, 0.0)
    into = out - power
    stored = s.stored[i] - out * s.kwh_per_discharge[i] + into * s.kwh_per_charge[i]
    s.stored[i] = within(stored, s.emptiest[i], s.fullest[i])
    s.discharge[i] += out
    s.charge[i] += into


@inner
def use_battery(s: Any) -> None:
    for i in range(LANES):
        flow = within(s.need[i] - s.via_grid[i], -s.take[i], s.give[i])
        _draw_on_battery(s, i, flow)
        s.need[i] -= flow


@inner
def use_dc_side(s: Any) -> None:
    for i in range(LANES):
        flow = within(s.need[i] - s.via_grid[i], -s.take[i], s.give[i])
        asked = _signed(flow, s.to_dc[i], s.to_ac[i]) - s.dc_pv[i]
        power = within(asked, -s.most_in[i], s.most_out[i])
        _draw_on_battery(s, i, power)
        s.spill[i] += most(power - asked, 0.0)
        s.need[i] -= flow


@inner
def use_grid(s: Any, grid: Any, traded: Any, period: int) -> None:
    for i in range(LANES):
        up = grid.up[i]
        flow = within(s.need[i], -s.export_limit[i] * up, s.import_limit[i] * up)
        bought, sold = most(flow, 0.0), most(-flow, 0.0)
        s.bought[i] += bought
        s.sold[i] += sold
        traded[period].bought[i] += bought
        traded[period].sold[i] += sold
        s.need[i] -= flow


@inner
def spill_surplus(s: Any) -> int:
    """Return the number of lanes that are, or just were, short of supply."""
    troubled = 0
    for i in range(LANES):
        s.spill[i] += most(-s.need[i], 0.0)
        troubled += (s.need[i] > s.tolerance[i]) | (s.outage[i] > 0)
    return troubled


@inner
def count_losses(s: Any, steps_so_far: float) -> None:
    for i in range(LANES):
        lost = s.need[i] > s.tolerance[i]
        shortfall = s.need[i] if lost else 0.0
        outage = s.outage[i] + 1 if lost else 0.0
        turns_long = outage == s.long_steps[i]
        s.need[i] = shortfall
        s.outage[i] = outage
        s.unserved[i] += shortfall
        s.lost_steps[i] += 1.0 if lost else 0.0
        s.events[i] += 1.0 if outage == 1 else 0.0
        s.longest[i] = most(s.longest[i], outage)
        s.peak[i] = most(s.peak[i], shortfall)
        s.long_events[i] += 1.0 if turns_long else 0.0
        s.first_long[i] = least(s.first_long[i], steps_so_far - outage if turns_long else np.inf)


@inner
def age_battery(s: Any, years: float, step_h: float, may_replace: bool) -> None:
    """Fade the battery, keeping its state of charge, and replace it at the end of its life."""
    for i in range(LANES):
        if s.new_capacity[i] == 0:
            continue
        age = years - s.replaced_at[i]
        moved = s.moved_before[i] + s.charge[i] + s.discharge[i]
        cycles = moved * step_h / (2 * s.new_capacity[i])
        fade = s.fade_per_year[i] * age + s.fade_per_cycle[i] * cycles
        used = most(age / s.life_years[i], cycles / s.life_cycles[i])
        s.life_used[i] = most(used, fade / (1 - s.min_health[i]))
        if may_replace and s.life_used[i] > 1 - 1e-9:
            s.replaced[i] += 1
            s.replaced_worth[i] += s.discount[i] ** years
            s.replaced_at[i] = years
            s.moved_before[i] -= moved
            s.life_used[i] = fade = 0.0
        health = most(1 - fade, 1e-9)
        s.capacity[i] = s.new_capacity[i] * health
        s.emptiest[i], s.fullest[i] = s.min_soc[i] * s.capacity[i], s.max_soc[i] * s.capacity[i]
        s.stored[i] = within(s.stored[i] * (health / s.health[i]), s.emptiest[i], s.fullest[i])
        s.health[i] = health
