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
def _least(a: float, b: float) -> float:
    return a if a < b else b


@inner
def _most(a: float, b: float) -> float:
    return a if a > b else b


@inner
def _within(value: float, low: float, high: float) -> float:
    return _least(_most(value, low), high)


@inner
def _signed(value: float, if_positive: float, if_negative: float) -> float:
    return value * (if_positive if value > 0 else if_negative)


@inner
def ask(s: Any) -> None:
    for i in range(LANES):
        demand = s.demand[i] * s.load_scale[i] + s.extra_load[i]
        s.load[i] += demand
        s.need[i] = demand


@inner
def use_sun(s: Any, array: Any, on_dc_side: int) -> None:
    for i in range(LANES):
        power = s.sun[i] * s.pv_gain[i] * array.up[i]
        s.pv[i] += power
        if on_dc_side:
            s.dc_pv[i] = power
        else:
            s.need[i] -= power


@inner
def follow_cubic(s: Any) -> None:
    for i in range(LANES):
        speed, cut_in = s.breeze[i] * s.speed_scale[i], s.cut_in[i]
        share = _within(
            (speed * speed * speed - cut_in * cut_in * cut_in) * s.cubic_gain[i], 0.0, 1.0
        )
        s.breeze[i] = share if speed <= s.cut_out[i] else 0.0


@inner
def follow_curve(s: Any, curve: Any) -> None:
    for i in range(LANES):
        speed = s.breeze[i] * s.speed_scale[i]
        place = _least(speed * CURVE_POINTS_PER_M_S, len(curve) - 2.0)
        point = np.uint32(place)
        below, above = curve[point], curve[point + np.uint32(1)]
        s.breeze[i] = below + (above - below) * (place - point) if speed <= s.cut_out[i] else 0.0


@inner
def use_wind(s: Any, turbines: Any) -> None:
    for i in range(LANES):
        power = s.breeze[i] * s.wind_gain[i] * turbines.up[i]
        s.wind[i] += power
        s.need[i] -= power


@inner
def offer_storage(s: Any, battery: Any, converter: Any) -> None:
    """Work out what the battery can do, and what the DC side can `give` and `take`."""
    for i in range(LANES):
        room = (s.max_soc[i] * s.capacity[i] - s.stored[i]) * s.charge_per_kwh[i]
        held = (s.stored[i] - s.min_soc[i] * s.capacity[i]) * s.discharge_per_kwh[i]
        most_in = _within(room, 0.0, s.charge_limit[i]) * battery.up[i]
        most_out = _within(held, 0.0, s.discharge_limit[i]) * battery.up[i]
        limit = s.converter_limit[i] * converter.up[i]
        s.most_in[i], s.most_out[i] = most_in, most_out
        s.give[i] = _least((s.dc_pv[i] + most_out) * s.to_ac[i], limit)
        s.take[i] = _within((most_in - s.dc_pv[i]) * s.to_dc[i], 0.0, limit)


@inner
def _flow_that_reaches(s: Any, i: int, soc: float) -> float:
    """Return the flow from the DC to the AC side that brings the battery nearest to a state."""
    above = s.stored[i] - soc * s.capacity[i]
    power = _signed(above, s.discharge_per_kwh[i], s.charge_per_kwh[i])
    dc = s.dc_pv[i] + _within(power, -s.most_in[i], s.most_out[i])
    return _within(_signed(dc, s.to_ac[i], s.to_dc[i]), -s.take[i], s.give[i])


@inner
def find_shortage(s: Any, grid: Any) -> None:
    for i in range(LANES):
        s.short[i] = s.need[i] - s.give[i] - s.import_limit[i] * grid.up[i]


@inner
def keep_charging(s: Any, grid: Any) -> None:
    """Keep generators on until the set point, unless renewables or the grid can do without them."""
    for i in range(LANES):
        imports = s.import_limit[i] * grid.up[i]
        alone = s.need[i] - imports - _least(s.dc_pv[i] * s.to_ac[i], s.give[i])
        useful = s.need[i] - _flow_that_reaches(s, i, s.setpoint_soc[i]) > s.tolerance[i]
        below = s.setpoint_soc[i] * s.capacity[i] - s.stored[i] > 1e-9 * s.capacity[i]
        able = s.most_in[i] > 0
        stays = (s.charging[i] > 0) & useful & below & able & ((imports == 0) | (alone > 0))
        s.short[i] = _most(alone, 2 * s.tolerance[i]) if stays else s.short[i]


@inner
def _units_for(s: Any, group: Any, i: int) -> Any:
    return np.ceil(_most(s.short[i] - s.tolerance[i], 0.0) * group.per_kw[i])


@inner
def count_starts(s: Any, group: Any) -> int:
    """Note the units wanted. Return the number of lanes in which any must start or stop."""
    changes = 0
    for i in range(LANES):
        group.wanted[i] = _least(_units_for(s, group, i), group.up[i])
        changes += group.wanted[i] != group.running[i]
    return changes


@inner
def follow_load(s: Any, group: Any) -> None:
    """Cover the shortage with one group; all there is to do without minimum loads or charging."""
    for i in range(LANES):
        units = _least(_units_for(s, group, i), group.up[i])
        power = _within(s.short[i], 0.0, units * group.power[i])
        group.running_steps[i] += units
        group.made[i] += power
        s.short[i] -= power
        s.need[i] -= power


@inner
def commit(s: Any, group: Any) -> None:
    for i in range(LANES):
        units = _least(_units_for(s, group, i), group.up[i])
        rated = units * group.power[i]
        group.wanted[i] = units
        s.short[i] -= rated
        s.committed[i] += rated
        s.floor[i] += rated * group.min_load[i]


@inner
def set_generation(s: Any, grid: Any, cycle_charging: int) -> None:
    """Choose the committed units' output, and leave what is above their minimum in `short`."""
    for i in range(LANES):
        aim = s.need[i] - s.give[i] - s.import_limit[i] * grid.up[i]
        if cycle_charging:
            free = _least(s.dc_pv[i] * s.to_ac[i], s.give[i])
            aim = s.need[i] - _least(_flow_that_reaches(s, i, s.setpoint_soc[i]), free)
        power = _within(aim, s.floor[i], s.committed[i])
        s.need[i] -= power
        s.short[i] = power - s.floor[i]
        s.charging[i] = s.committed[i]
        s.committed[i] = s.floor[i] = 0.0


@inner
def share_generation(s: Any, group: Any) -> None:
    for i in range(LANES):
        rated = group.wanted[i] * group.power[i]
        least = rated * group.min_load[i]
        more = _least(s.short[i], rated - least)
        group.running_steps[i] += group.wanted[i]
        group.made[i] += least + more
        s.short[i] -= more


@inner
def lean_on_grid(s: Any, grid: Any) -> None:
    """Leave in `short` the flow asked of the DC side: spare the reserve, and export idle PV."""
    for i in range(LANES):
        need = s.need[i]
        flow = _least(need, _flow_that_reaches(s, i, s.reserve_soc[i]))
        flow = _most(flow, need - s.import_limit[i] * grid.up[i])
        idle = (s.dc_pv[i] - s.most_in[i]) * s.to_ac[i]
        sale = _least(idle, need + s.export_limit[i] * grid.up[i])
        s.short[i] = _most(flow, sale) if idle > 0 else flow


@inner
def use_storage(s: Any, with_grid: int) -> None:
    for i in range(LANES):
        flow = _within(s.short[i] if with_grid else s.need[i], -s.take[i], s.give[i])
        asked = _signed(flow, s.to_dc[i], s.to_ac[i]) - s.dc_pv[i]
        power = _within(asked, -s.most_in[i], s.most_out[i])
        stored = s.stored[i] - _signed(power, s.kwh_per_discharge[i], s.kwh_per_charge[i])
        s.stored[i] = _within(stored, s.min_soc[i] * s.capacity[i], s.max_soc[i] * s.capacity[i])
        s.discharge[i] += _most(power, 0.0)
        s.charge[i] += _most(-power, 0.0)
        s.moved[i] += abs(power)
        s.spill[i] += _most(power - asked, 0.0)
        s.need[i] -= flow


@inner
def use_grid(s: Any, grid: Any, traded: Any, period: int) -> None:
    for i in range(LANES):
        up = grid.up[i]
        flow = _within(s.need[i], -s.export_limit[i] * up, s.import_limit[i] * up)
        bought, sold = _most(flow, 0.0), _most(-flow, 0.0)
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
        s.spill[i] += _most(-s.need[i], 0.0)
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
        s.longest[i] = _most(s.longest[i], outage)
        s.peak[i] = _most(s.peak[i], shortfall)
        s.long_events[i] += 1.0 if turns_long else 0.0
        s.first_long[i] = _least(s.first_long[i], steps_so_far - outage if turns_long else np.inf)


@inner
def age_battery(s: Any, years: float, step_h: float, may_replace: bool) -> None:
    """Fade the battery, keeping its state of charge, and replace it at the end of its life."""
    for i in range(LANES):
        if s.new_capacity[i] == 0:
            continue
        age = years - s.replaced_at[i]
        cycles = s.moved[i] * step_h / (2 * s.new_capacity[i])
        fade = s.fade_per_year[i] * age + s.fade_per_cycle[i] * cycles
        used = _most(age / s.life_years[i], cycles / s.life_cycles[i])
        s.life_used[i] = _most(used, fade / (1 - s.min_health[i]))
        if may_replace and s.life_used[i] > 1 - 1e-9:
            s.replaced[i] += 1
            s.replaced_worth[i] += s.discount[i] ** years
            s.replaced_at[i] = years
            s.moved[i] = s.life_used[i] = fade = 0.0
        health = _most(1 - fade, 1e-9)
        s.capacity[i] = s.new_capacity[i] * health
        s.stored[i] *= health / s.health[i]
        s.health[i] = health
