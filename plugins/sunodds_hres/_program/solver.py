"""Solves a run's programs on HiGHS, each from the basis of the one before."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from sunodds_hres._arrays import Floats
from sunodds_hres._program.terms import (
    AC,
    BUY,
    CHARGE,
    DISCHARGE,
    FIRST_UNITS,
    SELL,
    STORE,
    STORED,
    TIE,
    TO_AC,
    TO_DC,
    UNSERVED,
    Plant,
    Terms,
)

# Programs this small are solved faster without presolve, scaling and costly pricing.
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    # The usual perturbation is as large as `TIE`, and takes long to undo.
    "dual_simplex_cost_perturbation_multiplier": 0.01,
}
_BY_ROWS, _MINIMISE = 2, 1
_DIRECTION_ROUNDS = 4
# The solver's tolerance, in kW: a smaller flow is none.
NO_FLOW = 1e-7
# Long enough that little of it is solved twice, and short enough that an iteration is cheap.
_STRETCH_STEPS = 360


@dataclass(frozen=True)
class Limits:
    """What a program takes from the steps before it.

    Attributes
    ----------
    stored, least, most
        The stored energy at its start, and the bounds on it.
    peaks, peak_costs
        The highest import so far in each `Peak`, and the cost of a kW more.
    """

    stored: float
    least: float
    most: float
    peaks: Floats
    peak_costs: Floats


@dataclass(frozen=True)
class Plan:
    """A solution: `flows` as [variable, step], a stored kWh's `worth` by step, and the `peaks`."""

    flows: Floats
    worth: Floats
    peaks: Floats

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self.flows.nbytes + self.worth.nbytes


class Solver:
    """The programs of one year of one run. Sharing one would make a run depend on others."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._highs = plant, highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._steps = 0
        self._matrix: tuple[np.ndarray, ...] = ()
        self._basis: Any = None

    def solve(self, terms: Terms, limits: Limits, end_worth: float) -> Plan:
        """Return the plan of least cost, if a kWh that is left at the end is worth `end_worth`.

        Where flows in both directions at once would pay, one direction is chosen for the step and
        the program is solved again. That plan is feasible, but need not be the best.
        """
        cost, upper = terms.cost.copy(), terms.upper.copy()
        cost[STORED, -1] -= end_worth
        upper[STORED] = limits.most
        margin = cost[BUY] + cost[SELL]
        if margin.min() < 0 and (both := (margin < 0) & (upper[[BUY, SELL]] > 0).all(axis=0)).any():
            # The convex hull of such a step's cost is one price for both directions.
            blended, (bought, sold) = cost.copy(), upper[[BUY, SELL]][:, both]
            price = (cost[BUY, both] * bought - cost[SELL, both] * sold) / (bought + sold)
            blended[BUY, both], blended[SELL, both] = price + TIE, -price
            flows = self._run(terms, blended, upper, limits).flows
            net = flows[BUY] - flows[SELL]
            buys = np.where(np.abs(net) > NO_FLOW, net, terms.low[AC]) > 0
            upper[SELL, both & buys] = upper[BUY, both & ~buys] = 0
        plan = self._run(terms, cost, upper, limits)
        for _ in range(_DIRECTION_ROUNDS if cost[BUY].min() < 0 else 0):
            if not self._stop_waste(plan.flows, upper):
                break
            plan = self._run(terms, cost, upper, limits)
        return plan

    def solve_long(self, terms: Terms, limits: Limits, end_worth: float, day: int) -> Plan:
        """Return what `solve` would, in far less time, by solving stretches of days.

        A stretch is solved with the lowest and the highest worth that energy can have at its end.
        The best plan lies between the two, so up to a step at which they store the same, both are
        part of it. Demand charges tie the steps together, and leave no such cut.
        """
        if len(limits.peaks):
            return self.solve(terms, limits, end_worth)
        lowest = min(terms.cost[BUY].min(), 0) * 2 / self._plant.taking
        usual = max(_STRETCH_STEPS // day, 3) * day
        parts, start, length = [], 0, usual
        while start + length < terms.steps:
            stretch = terms.between(start, start + length)
            plan = self.solve(stretch, limits, lowest)
            # Where even this plan is full, the other one is too.
            agreed = plan.flows[STORED] >= limits.most - NO_FLOW
            if not agreed[-2 * day :].any():
                agreed |= np.abs(self._fullest() - plan.flows[STORED]) <= NO_FLOW
            # Whole days keep the basis in step with the sun and the tariff.
            kept = (np.flatnonzero(agreed).max(initial=-1) + 1) // day * day
            if kept:
                parts.append((plan.flows[:, :kept], plan.worth[:kept]))
                limits = Limits(**vars(limits) | {"stored": plan.flows[STORED, kept - 1]})
            start, length = start + kept, usual if kept else 2 * length
        plan = self.solve(terms.between(start, terms.steps), limits, end_worth)
        flows, worth = zip(*parts, (plan.flows, plan.worth), strict=True)
        return Plan(np.hstack(flows), np.hstack(worth), plan.peaks)

    def _fullest(self) -> Floats:
        """Return what the last program would store if energy at its end had the highest worth."""
        highs, first, end = self._highs, STORED * self._steps, (STORED + 1) * self._steps
        highs.changeColCost(end - 1, -self._plant.loss_cost)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.full(self._steps, np.nan)
        return np.array(highs.getSolution().col_value[first:end])

    def _stop_waste(self, flows: Floats, upper: Floats) -> bool:
        """Close the lesser direction wherever the battery or the converter runs both ways."""
        found = False
        for one, other in ((CHARGE, DISCHARGE), (TO_DC, TO_AC)):
            both = (flows[one] > NO_FLOW) & (flows[other] > NO_FLOW)
            inwards = flows[one] >= flows[other]
            upper[other, both & inwards] = upper[one, both & ~inwards] = 0
            found |= bool(both.any())
        return found

    def _run(self, terms: Terms, cost: Floats, upper: Floats, limits: Limits) -> Plan:
        highs, steps, size = self._highs, terms.steps, cost.size
        if steps != self._steps:
            self._steps, self._matrix = steps, self._build(terms)
            self._basis = _first_basis(terms, len(limits.peaks))
        starts, columns, weights = self._matrix
        lower = np.zeros(size + len(limits.peaks))
        lower[STORED * steps : (STORED + 1) * steps], lower[size:] = limits.least, limits.peaks
        costs, uppers = cost.ravel(), upper.ravel()
        low, high = terms.low.flatten(), terms.high.flatten()
        low[STORE * steps] = high[STORE * steps] = limits.stored
        if len(limits.peaks):
            peaks = terms.peaks.ravel()
            columns[1 - 2 * len(peaks) :: 2] = size + np.maximum(peaks, 0)
            costs = np.append(costs, limits.peak_costs)
            uppers = np.append(uppers, np.full(len(limits.peaks), np.inf))
            low = np.append(low, np.full(len(peaks), -np.inf))
            high = np.append(high, np.where(peaks < 0, np.inf, 0))
        shape = len(lower), len(low), len(weights), _BY_ROWS, _MINIMISE, 0.0
        continuous = np.zeros(len(lower), np.int32)
        for basis in (self._basis, None):
            highs.passModel(
                *shape, costs, lower, uppers, low, high, starts, columns, weights, continuous
            )
            if basis is not None:
                highs.setBasis(basis)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
        else:
            status = highs.modelStatusToString(highs.getModelStatus())
            raise RuntimeError(f"HiGHS found no plan for the dispatch ({status})")
        self._basis, solution = highs.getBasis(), highs.getSolution()
        found = np.fromiter(solution.col_value, float, len(lower))
        worth = -np.array(solution.row_dual[STORE * steps : (STORE + 1) * steps])
        return Plan(found[:size].reshape(cost.shape), worth, found[size:])

    def _build(self, terms: Terms) -> tuple[np.ndarray, ...]:
        """Return the matrix by rows: where each starts, and the entries' columns and weights."""
        s, step_h, steps = self._plant.s, self._plant.step_h, terms.steps
        units = dict.fromkeys(range(FIRST_UNITS, len(terms.cost)), 1.0)
        ac = {UNSERVED: 1.0, BUY: 1.0, SELL: -1.0} | units
        store = {STORED: 1.0, CHARGE: -s["kwh_per_charge"] / step_h}
        store[DISCHARGE] = s["kwh_per_discharge"] / step_h
        if self._plant.converter:
            dc = {TO_AC: s["to_dc"], TO_DC: -s["to_ac"], CHARGE: 1.0, DISCHARGE: -1.0}
            balances = [ac | {TO_AC: 1.0, TO_DC: -1.0}, store, dc]
        else:
            balances = [ac | {DISCHARGE: 1.0, CHARGE: -1.0}, store]
        # `_run` points the second entry of a demand charge's rows at the step's peak.
        balances += [{BUY: 1.0, SELL: -1.0}] * len(terms.peaks)
        lengths, columns, weights = [], [], []
        for balance in balances:
            own = np.array(list(balance)) * steps + np.arange(steps)[:, None]
            weight = np.tile(list(balance.values()), (steps, 1))
            if balance is store:
                # What the step before left; the first step has it in its bounds.
                own = np.column_stack([own, own[:, 0] - 1])
                weight = np.column_stack([weight, np.where(np.arange(steps), -1.0, 0.0)])
            lengths.append(np.count_nonzero(weight, axis=1))
            columns.append(own[weight != 0])
            weights.append(weight[weight != 0])
        starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
        return starts, np.concatenate(columns).astype(np.int32), np.concatenate(weights)


def _first_basis(terms: Terms, peaks: int) -> Any:
    """Return a basis to start from: the battery idles, and the cheapest source meets a deficit."""
    columns, rows = np.zeros(terms.cost.shape, int), np.ones(terms.low.shape, int)
    sources = np.array([BUY, *range(FIRST_UNITS, len(columns))])
    costs = np.where(terms.upper[sources] > 0, terms.cost[sources], np.inf)
    short = np.flatnonzero(terms.low[AC] > 0)
    columns[STORED] = columns[sources[costs.argmin(axis=0)[short]], short] = 1
    rows[STORE] = rows[AC, short] = 0
    status = highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic
    basis = highspy.HighsBasis()
    basis.col_status = [status[basic] for basic in [*columns.ravel().tolist(), *[0] * peaks]]
    basis.row_status = [
        status[basic] for basic in [*rows.ravel().tolist(), *[1] * terms.peaks.size]
    ]
    return basis
