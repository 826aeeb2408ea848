"""How long a system carries its critical load once the grid has failed.

Each outage is followed in continuous time, in the first lane of a block's records. Generators serve
the load before the battery, and nothing is repaired.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._kernel import events
from sunodds_hres._kernel.dispatch import clip
from sunodds_hres._kernel.jit import inner, kernel, source_stamp
from sunodds_hres._kernel.records import BATTERY, CONVERTER, FIRST_GENERATOR, GRID, PV, TURBINES
from sunodds_hres._kernel.timing import OWN


class Island(NamedTuple):
    """A system without its grid.

    Attributes
    ----------
    load, ac_pv, dc_pv, wind
        The critical load, and the output of one working unit of each source, in kW by step.
    stored, capacity
        The battery's charge and capacity at the start of each step of normal operation, in kWh.
    tanks, tank_of
        The litres in each tank, and the tank of each group.
    fuel_per_kw, fuel_per_unit
        The litres that each group burns in a step for each kW, and for each running unit.
    fuel, burn
        Work space: what is left in each tank, and what is taken from it in a step.
    tolerance
        The shortfall that is only rounding, in kW.
    converter, recharge, renewables_need_battery
        Whether there is a converter, and the options of the analysis.
    """

    load: NDArray[np.float64]
    ac_pv: NDArray[np.float64]
    dc_pv: NDArray[np.float64]
    wind: NDArray[np.float64]
    stored: NDArray[np.float64]
    capacity: NDArray[np.float64]
    tanks: NDArray[np.float64]
    tank_of: NDArray[np.int64]
    fuel_per_kw: NDArray[np.float64]
    fuel_per_unit: NDArray[np.float64]
    fuel: NDArray[np.float64]
    burn: NDArray[np.float64]
    tolerance: float
    converter: bool
    recharge: bool
    renewables_need_battery: bool


@inner
def _generate(island: Any, timing: Any, groups: Any, asked: float, lane: int) -> Any:
    """Start the fewest units that give `asked` kW. Return their output, and note what they burn."""
    rated = least = 0.0
    for number in range(FIRST_GENERATOR, len(groups)):
        group = groups[number]
        uncovered = asked - rated - island.tolerance if island.fuel[island.tank_of[number]] else 0.0
        group.wanted[lane] = min(np.ceil(max(uncovered, 0.0) * group.per_kw[lane]), group.up[lane])
        if group.may_not_start and group.wanted[lane] != group.running[lane]:
            events.start_units(timing, group, number, lane)
            group.wanted[lane] = min(group.wanted[lane], group.up[lane])
        rated += group.wanted[lane] * group.power[lane]
        least += group.wanted[lane] * group.power[lane] * group.min_load[lane]
    output = clip(asked, least, rated)
    above_least = output - least
    for tank in range(len(island.burn)):
        island.burn[tank] = 0.0
    for number in range(FIRST_GENERATOR, len(groups)):
        group = groups[number]
        own = group.wanted[lane] * group.power[lane]
        more = min(above_least, own * (1 - group.min_load[lane]))
        above_least -= more
        units = timing.fleets[number].units_on[lane] if group.may_not_start else group.wanted[lane]
        burn = (own * group.min_load[lane] + more) * island.fuel_per_kw[number]
        island.burn[island.tank_of[number]] += burn + units * island.fuel_per_unit[number]
    return output


@inner
def _steps_carried(
    island: Any, timing: Any, s: Any, groups: Any, first: int, limit: float, lane: int
) -> Any:
    """Return the steps for which the load is carried from step `first`, up to `limit`."""
    piece, now, stored = timing.piece[0], 0.0, island.stored[first]
    low, high = s.min_soc[lane] * island.capacity[first], s.max_soc[lane] * island.capacity[first]
    to_ac, to_dc = s.to_ac[lane], s.to_dc[lane]
    while now < limit:
        piece.step = int(now)
        piece.start[lane], at = now - piece.step, (first + piece.step) % len(island.load)
        if piece.next_change[lane] <= now:
            events.advance(timing, groups, lane)
        battery, passes = groups[BATTERY].up[lane], math.inf
        if island.converter:
            passes = s.converter_limit[lane] * groups[CONVERTER].up[lane]
        forms_grid = battery > 0 and passes > 0 and high > low
        connected = 1.0 if forms_grid or not island.renewables_need_battery else 0.0
        blocks, turbines = groups[PV].up[lane] * connected, groups[TURBINES].up[lane] * connected
        need = island.load[at] - island.ac_pv[at] * blocks - island.wind[at] * turbines
        dc_pv = island.dc_pv[at] * blocks
        most_out = s.discharge_limit[lane] * battery if stored > low else 0.0
        most_in = s.charge_limit[lane] * battery if stored < high else 0.0
        asked = need - min(dc_pv * to_ac, passes)
        if island.recharge and asked > island.tolerance:
            spare = dc_pv - most_in
            asked = need - clip(spare * (to_ac if spare > 0 else to_dc), -passes, passes)
        flow = max(need - _generate(island, timing, groups, asked, lane), -passes)
        power = flow * (to_dc if flow > 0 else to_ac) - dc_pv
        if flow > passes + island.tolerance or power > most_out + island.tolerance:
            return now
        power = clip(power, -most_in, most_out)
        gain = -power * (s.kwh_per_discharge[lane] if power > 0 else s.kwh_per_charge[lane])
        bound = high if gain > 0 else low
        at_bound = now + (bound - stored) / gain if gain else math.inf
        end = min(piece.step + 1.0, piece.next_change[lane], at_bound, limit)
        for tank in range(len(island.fuel)):
            if island.burn[tank]:
                end = min(end, now + island.fuel[tank] / island.burn[tank])
        for tank in range(len(island.fuel)):
            burn = island.burn[tank]
            empty = burn and now + island.fuel[tank] / burn <= end
            island.fuel[tank] = 0.0 if empty else max(island.fuel[tank] - burn * (end - now), 0.0)
        stored = bound if at_bound <= end else stored + gain * (end - now)
        now = end
    return limit


def _build(stamp: int) -> Callable[..., int]:
    """Return the kernel, closed over `stamp` so that numba's cache follows `source_stamp`."""

    def run_outages(
        island: Any,
        timing: Any,
        s: Any,
        groups: Any,
        unit_keys: Any,
        starts: Any,
        seeds: Any,
        causes: Any,
        limit: float,
        carried: Any,
    ) -> int:
        """Fill `carried` with the steps for which each outage is survived, up to `limit`.

        Each outage has its step among `starts`, its seed, and among `causes` the number of the
        common cause that took the grid out, or -1.
        """
        lane: Any = np.int64(0)
        for outage in range(len(starts)):
            events.start_lane(timing, groups, lane, seeds[outage], unit_keys)
            for cause in range(len(timing.strikes)):
                if timing.strikes[cause, GRID]:
                    timer = timing.timers[lane, timing.fleets[len(groups) + cause].first_unit, OWN]
                    timer.down = cause == causes[outage]
                    timer.change = math.inf if timer.down else timer.change
            for tank in range(len(island.fuel)):
                island.fuel[tank] = island.tanks[tank]
            carried[outage] = _steps_carried(island, timing, s, groups, starts[outage], limit, lane)
        return stamp

    return kernel(run_outages)


run_outages = _build(source_stamp())
