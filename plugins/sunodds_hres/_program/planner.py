"""Economic dispatch: plans one run's year, a stretch at a time, for the kernel to carry out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import FIRST_GENERATOR, STEERING, UNLIMITED
from sunodds_hres._memo import digest, remembered
from sunodds_hres._program.outlook import Outlook
from sunodds_hres._program.solver import NO_FLOW, Limits, Plan, Solver
from sunodds_hres._program.terms import (
    AC,
    BUY,
    CHARGE,
    DC,
    DISCHARGE,
    FIRST_UNITS,
    SELL,
    STORED,
    TO_AC,
    TO_DC,
    UNSERVED,
    Plant,
    Terms,
)

_WHOLE_YEAR_H = 8760
# How far a plan for a whole year sees into the next one, so that it does not end empty.
_NEXT_YEAR_H = 48
# Stored energy is valued just below its cheapest use, so that it is neither dumped nor hoarded.
_JUST_BELOW = 0.99


class Planner:
    """Plans the first run of an outlook, whose lanes must all hold that run.

    Parameters
    ----------
    outlook
        The year, at its start.
    seed
        The run's seed, for the errors of its forecasts.
    last
        Whether the run ends with this year.

    Attributes
    ----------
    table
        The kernel's steering, as [step, field, 1], which `stretches` fills.
    """

    def __init__(self, outlook: Outlook, seed: int, *, last: bool) -> None:
        self._outlook, options = outlook, outlook.options
        step_h, steps = float(outlook.setup["step_h"]), len(outlook.buy)
        self._steps, self._last = steps, last
        whole = options.foresight_h >= min(_WHOLE_YEAR_H, steps * step_h)
        self._ahead = max(round(options.foresight_h / step_h), 1)
        beyond = self._ahead
        if whole:
            beyond = round(_NEXT_YEAR_H / step_h)
            self._ahead = steps + beyond
        usual = steps * step_h if whole else min(24, options.foresight_h / 2)
        self._kept = max(round((options.replan_h or usual) / step_h), 1)
        plant = self._plant = Plant(outlook, 0 if last else beyond)
        self._solver = Solver(plant)
        self._certain = plant.terms(0, plant.flows, plant.counts[:, None])
        self._repair_steps = outlook.groups["mean"][:, 1, :1] / step_h
        self._generator = np.random.default_rng([seed, outlook.year])
        order = np.argsort(plant.unit_prices, kind="stable")
        outlook.groups["nth"][FIRST_GENERATOR:] = FIRST_GENERATOR + order
        self.table = np.empty((steps, len(STEERING), 1))
        self._columns = dict(zip(STEERING, self.table[:, :, 0].T, strict=True))
        self._columns["most_sold"][:] = outlook.most_sold()[:, 0]
        for name in ("most_bought", "most_dc_pv"):
            self._columns[name][:] = UNLIMITED
        self._columns["least_flow"][:] = -UNLIMITED

    def stretches(self, traded: Any) -> Iterator[tuple[int, int]]:
        """Plan each range of steps and yield it, to be simulated before the next is planned.

        `traded` is the meter's record of each step, from which the peaks so far are read.
        """
        day = int(self._outlook.setup["steps_per_day"])
        for start in range(0, self._steps, self._kept):
            stop = min(start + self._kept, self._steps)
            terms = self._forecast(start, min(start + self._ahead, self._certain.steps))
            limits = self._limits(start, terms.steps, traded)
            ends = self._last and start + terms.steps == self._steps
            worth = 0.0 if ends else self._end_worth(terms)
            if self._kept >= self._steps:
                plan = self._plan_once(terms, limits, worth, day)
            else:
                plan = self._solver.solve_long(terms, limits, worth, day)
            self._steer(slice(start, stop), terms, plan)
            yield start, stop

    def _plan_once(self, terms: Terms, limits: Limits, worth: float, day: int) -> Plan:
        """Return the plan for a whole year, which runs share if only their failures differ."""
        s = self._plant.s
        losses = [s["kwh_per_charge"], s["kwh_per_discharge"], s["to_ac"], self._plant.step_h]
        numbers = np.hstack([*vars(limits).values(), *losses, worth])
        key = "plan", digest(numbers, *vars(terms).values())
        return remembered(key, lambda: self._solver.solve_long(terms, limits, worth, day))

    def _forecast(self, start: int, stop: int) -> Terms:
        """Return the terms as seen at `start`: a unit that is down is back after its MTTR."""
        plant, outlook = self._plant, self._outlook
        up = outlook.groups["up"][:, :1]
        down = start > 0 and (up[:, 0] != plant.counts).any()
        if not (down or outlook.options.forecast):
            return self._certain.between(start, stop)
        flows, expected = plant.flows[:, start:stop], plant.counts[:, None]
        if down:
            repairing = np.arange(stop - start) < np.where(
                self._repair_steps > 0, self._repair_steps, self._kept
            )
            expected = np.where(repairing, up, expected)
        if outlook.options.forecast:
            flows = flows * self._error_factors(stop - start)
            flows[1:] = np.minimum(flows[1:], plant.flows[1:].max(axis=1, keepdims=True))
        return plant.terms(start, flows, expected)

    def _error_factors(self, steps: int) -> Floats:
        """Draw lognormal factors of mean 1 on load, PV and wind, by an autoregression from 0."""
        from scipy.signal import lfilter

        values = self._outlook.values
        errors = np.array([values[f"forecast.{name}_error"][:1] for name in ("load", "pv", "wind")])
        sigma = np.sqrt(np.log1p(errors**2))
        kept = math.exp(-self._plant.step_h / values["forecast.correlation_h"][0])
        shocks = self._generator.standard_normal((3, steps))
        normal = lfilter([math.sqrt(1 - kept**2)], [1, -kept], shocks)
        variance = 1 - kept ** (2 * np.arange(1, steps + 1))
        return np.asarray(np.exp(sigma * normal - sigma**2 * variance / 2))

    def _limits(self, start: int, steps: int, traded: Any) -> Limits:
        system, s, step_h = self._outlook.system, self._plant.s, self._plant.step_h
        capacity = float(system["capacity"][0]) / step_h
        reserve = min(s["reserve_soc"], s["max_soc"]) if self._outlook.options.grid else 0
        least, most = max(s["min_soc"], reserve) * capacity, s["max_soc"] * capacity
        # The kernel restores a reserve that was drawn on, so the plan takes it as there.
        stored = min(max(float(system["stored"][0]) / step_h, least), most)
        peaks = self._outlook.tariff.peaks
        so_far, shares = np.zeros((2, len(peaks)))
        for number, peak in enumerate(peaks):
            if peak.steps[0] < start + steps and peak.steps[-1] >= start:
                past, seen = np.searchsorted(peak.steps, [start, start + steps])
                so_far[number] = traded["bought"][peak.steps[:past], 0].max(initial=0)
                # A higher peak serves the rest of the month too, so these steps bear their share.
                shares[number] = (seen - past) / (len(peak.steps) - past)
        return Limits(stored, least, most, so_far, shares * self._plant.peak_costs)

    def _end_worth(self, terms: Terms) -> float:
        """Return what a kWh is worth after the horizon: a little less than its cheapest use."""
        cheapest = _cheapest_source(terms)[terms.high[AC] > 0].min(initial=np.inf)
        if cheapest == np.inf:
            sells = terms.upper[SELL] > 0
            cheapest = -terms.cost[SELL, sells].max() if sells.any() else 0.0
        wear = terms.cost[DISCHARGE, 0] / self._plant.s["to_ac"]
        return float(max(_JUST_BELOW * (cheapest - wear) * self._plant.giving, 0))

    def _steer(self, steps: slice, terms: Terms, plan: Plan) -> None:
        """Write the plan's first steps to the table.

        Where the plan neither pays for energy nor sells any, the battery is left to follow the
        load. It then takes up the forecast's errors, and no generator starts for them.
        """
        plant, columns, count = self._plant, self._columns, steps.stop - steps.start
        negative = terms.cost[BUY].min() < 0
        terms, flows = terms.between(0, count), plan.flows[:, :count]
        soc = flows[STORED] * (plant.step_h / max(self._outlook.system["capacity"][0], 1e-300))
        made, net = flows[FIRST_UNITS:].sum(axis=0), flows[BUY] - flows[SELL]
        pays, sells = made + flows[BUY] + flows[UNSERVED] > NO_FLOW, flows[SELL] > NO_FLOW
        if negative:
            sells |= self._curtail(steps, terms, flows, made + net + flows[UNSERVED])
        scarce = plan.worth[:count] * _JUST_BELOW > _cheapest_source(terms) * plant.giving
        columns["fill_to"][steps] = soc * pays
        columns["keep_to"][steps] = soc * (pays | scarce)
        columns["store_to"][steps] = stores = np.where(sells, soc, 1)
        columns["sell_to"][steps] = stores if plant.s["may_export"] else 1
        columns["start_above"][steps] = np.where(made > NO_FLOW, net, UNLIMITED)
        if len(plan.peaks):
            # The entry that is appended serves the steps that no charge counts.
            peaks = np.append(np.where(plant.peak_costs > 0, plan.peaks, UNLIMITED), UNLIMITED)
            columns["most_bought"][steps] = peaks[terms.peaks].min(axis=0)

    def _curtail(self, steps: slice, terms: Terms, flows: Floats, supplied: Floats) -> Any:
        """Write the planned curtailment to the table, and return the steps that have any."""
        s, battery = self._plant.s, flows[DISCHARGE] - flows[CHARGE]
        on_dc = np.zeros(terms.steps, dtype=bool)
        if self._plant.converter:
            used = flows[TO_AC] * s["to_dc"] - flows[TO_DC] * s["to_ac"] - battery
            on_dc = used < terms.high[DC] - NO_FLOW
            self._columns["most_dc_pv"][steps] = np.where(on_dc, np.maximum(used, 0), UNLIMITED)
            battery = flows[TO_AC] - flows[TO_DC]
        on_ac = supplied + battery > terms.low[AC] + NO_FLOW
        self._columns["least_flow"][steps] = np.where(on_ac, flows[BUY] - flows[SELL], -UNLIMITED)
        return on_ac | on_dc


def _cheapest_source(terms: Terms) -> Floats:
    """Return the lowest cost of a kWh from grid or generators in each step; infinite if none."""
    costs = np.where(terms.upper[BUY:] > 0, terms.cost[BUY:], np.inf)
    return np.asarray(np.minimum(costs[0], costs[FIRST_UNITS - BUY :].min(axis=0, initial=np.inf)))
