"""The costs and bounds of one run's linear program.

Each step has the variables below, all in kW; stored energy is divided by the step's length. It has
a balance of the AC side, one of the battery and, with a converter, one of the DC side. Spill is the
slack of a balance, so it cannot exceed the renewables there.
"""

from dataclasses import dataclass

import numpy as np

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel import records
from sunodds_hres._program.outlook import Outlook

CHARGE, DISCHARGE, STORED, UNSERVED, BUY, SELL, TO_AC, TO_DC, FIRST_UNITS = range(9)
AC, STORE, DC = range(3)

# As a share of the usual price. It settles ties for a full battery and against needless flows.
TIE = 1e-6
# Lost load costs this many times the dearest way of serving it, so the program loses the least.
_LOSS_FACTOR = 100


@dataclass(frozen=True)
class Terms:
    """The program's numbers for some steps, which are the last axis of each.

    Attributes
    ----------
    cost, upper
        Each variable's cost, as a multiple of the usual price, and its upper bound.
    low, high
        The range of each balance.
    peaks
        For each demand charge, the index of the step's `Peak`; -1 if it does not count.
    """

    cost: Floats
    upper: Floats
    low: Floats
    high: Floats
    peaks: np.ndarray

    @property
    def steps(self) -> int:
        """The number of steps."""
        return int(self.cost.shape[1])

    def between(self, start: int, stop: int) -> "Terms":
        """Return the terms of a range of steps."""
        return Terms(*[table[:, start:stop] for table in vars(self).values()])


class Plant:
    """The first run of an outlook, as the program sees it. `beyond` steps of next year follow it.

    Attributes
    ----------
    flows, counts
        The kW of load, PV and wind as [channel, step], and the number of units in each group.
    usual_price
        The mean size of the prices of a kWh, which is the program's unit of cost.
    unit_prices
        The cost of a kWh from each group of generators, at full load.
    loss_cost, peak_costs
        The cost of a kW unserved for a step, and of a kW of each `Peak`.
    """

    def __init__(self, outlook: Outlook, beyond: int) -> None:
        s = self.s = {name: float(outlook.system[name][0]) for name in records.SYSTEM.names or ()}
        self.step_h = float(outlook.setup["step_h"])
        self.converter, self._dc_pv = bool(outlook.setup["converter"]), outlook.setup["dc_pv"]
        year = len(outlook.buy)
        steps = np.arange(year + beyond) % year
        self.flows = outlook.flows[:, :, 0][:, steps]
        self._prices = np.array([outlook.buy[steps, 0], outlook.sell[steps, 0]])
        self.counts = outlook.groups["count"][:, 0].copy()
        self._unit_kw = outlook.groups["power"][records.FIRST_GENERATOR :, :1].copy()
        names = [generator.name for generator in outlook.options.generators]
        self.unit_prices = np.array([_full_load_price(outlook, name) for name in names])
        sizes = np.abs(self._prices)
        self.usual_price = float(max([*sizes.mean(axis=1), *self.unit_prices])) or 1.0
        self.peak_costs = outlook.demand_prices[:, 0] / (self.step_h * self.usual_price)
        peaks = outlook.tariff.peaks
        charges = list(dict.fromkeys(peak.parameter for peak in peaks))
        self._peaks = np.full((len(charges), len(steps)), -1)
        for number, peak in enumerate(peaks):
            self._peaks[charges.index(peak.parameter), peak.steps] = number
        self.taking = s["to_ac"] * s["kwh_per_charge"] / self.step_h
        self.giving = s["to_ac"] * s["discharge_per_kwh"] * self.step_h
        dearest = (max([sizes.max(), *self.unit_prices]) + s["wear"]) / self.usual_price
        dearest += 1 + len(charges) * self.peak_costs.max(initial=0)
        self.loss_cost = _LOSS_FACTOR * dearest / (self.taking * self.giving)

    def terms(self, start: int, flows: Floats, up: Floats) -> Terms:
        """Return the terms from step `start`, for forecast `flows` and units `up` by group."""
        s, stop = self.s, start + flows.shape[1]
        buy, sell = self._prices[:, start:stop] / self.usual_price
        load, pv, wind = flows[records.LOAD], flows[records.SUN], flows[records.WIND]
        pv = pv * up[records.PV] / max(self.counts[records.PV], 1)
        wind = wind * up[records.TURBINES] / max(self.counts[records.TURBINES], 1)
        dc_pv, net = (pv, load - wind) if self._dc_pv else (0 * pv, load - wind - pv)
        cost, upper = np.zeros((2, FIRST_UNITS + len(self._unit_kw), len(load)))
        cost[[DISCHARGE, TO_DC]] = TIE
        cost[DISCHARGE] += s["wear"] / self.usual_price
        cost[STORED], cost[UNSERVED] = -TIE, self.loss_cost
        cost[BUY], cost[SELL] = buy + TIE, -sell - TIE / 2
        cost[FIRST_UNITS:] = self.unit_prices[:, None] / self.usual_price + 2 * TIE
        room, battery = s["new_capacity"], up[records.BATTERY]
        upper[CHARGE] = min(s["charge_limit"], room * s["charge_per_kwh"]) * battery
        upper[DISCHARGE] = min(s["discharge_limit"], room * s["discharge_per_kwh"]) * battery
        upper[UNSERVED] = load
        upper[FIRST_UNITS:] = self._unit_kw * up[records.FIRST_GENERATOR :]
        takes, gives = upper[CHARGE], upper[DISCHARGE]
        if self.converter:
            limit = s["converter_limit"] * up[records.CONVERTER]
            takes = upper[TO_DC] = np.minimum(takes * s["to_dc"], limit)
            gives = upper[TO_AC] = np.minimum((gives + dc_pv) * s["to_ac"], limit)
        # These bounds are as tight as can be, since the choice of a direction rests on them.
        wanted = np.where(buy < 0, load, net) + takes
        spare = gives + upper[FIRST_UNITS:].sum(axis=0) if s["may_export"] else dc_pv * s["to_ac"]
        upper[BUY] = np.clip(wanted, 0, s["import_limit"] * up[records.GRID])
        upper[SELL] = np.clip(spare - net, 0, s["export_limit"] * up[records.GRID]) * (sell >= 0)
        low, high = np.zeros((2, 3 if self.converter else 2, len(load)))
        low[AC], high[AC], high[DC:] = net, load, dc_pv
        return Terms(cost, upper, low, high, self._peaks[:, start:stop])


def _full_load_price(outlook: Outlook, name: str) -> float:
    def own(key: str) -> float:
        return float(outlook.values.in_year(f"{name}.{key}", outlook.year)[0])

    fuel = own("fuel_l_per_kwh") + own("idle_fuel_l_per_kw_h")
    return fuel * own("fuel_price_per_l") + own("om_per_kw_h")
