"""The `outage_survival` analyzer."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Share,
    Table,
    listed,
    suggest,
)
from sunodds_hres._analyses.fresh_runs import Conditions, undisturbed
from sunodds_hres._analyses.study_model import ModelChoice, StudyModel
from sunodds_hres._arrays import Floats
from sunodds_hres._simulation.failures import NEVER
from sunodds_hres._simulation.islanding import Backup, Islanding
from sunodds_hres._simulation.simulator import Simulator

_ROUNDS = 100
_MOST_POINTS = 200
_SHARES = ("probability", "probability_low", "probability_high")
_Litres = Annotated[float, Field(ge=0)]


class SurvivalOptions(ModelChoice):
    """The options of the `outage_survival` analyzer."""

    durations_h: list[Annotated[float, Field(gt=0, le=8784)]] = Field([4, 24, 96], min_length=1)
    """The lengths of outage to report, in hours."""
    critical_share: Share = Field(1, gt=0, le=1)
    """The share of the load that must be carried."""
    critical_kw: float | None = Field(None, gt=0)
    """A constant load that must be carried, in place of a share."""
    fuel_l: _Litres | dict[str, _Litres] | None = None
    """The litres in a tank that all generators share, or a table of litres by generator's name.
    All units of one name share its tank. A generator without a tank never runs out."""
    recharge: bool = True
    """Whether generators that are needed for the load also refill the battery."""
    renewables_need_battery: bool = False
    """Whether PV and wind shut down without a working battery, as grid-following inverters do."""
    n: int = Field(100_000, ge=1, le=10**8)
    """Roughly how many outages to simulate. They are spread evenly over the months and hours, and
    over up to 100 of the study's runs. If nothing is random, one outage starts in every step."""

    @model_validator(mode="after")
    def _one_critical_load(self) -> Self:
        if self.critical_kw and self.critical_share != 1:
            raise ValueError("critical_share and critical_kw both set the critical load. Keep one")
        return self


class OutageSurvival(Analyzer[SurvivalOptions]):
    """The probability of carrying a critical load through a grid outage, by its length and start.

    References
    ----------
    NREL, REopt.jl, `simulate_outages` and `backup_reliability` in src/outagesim.
    https://github.com/NREL/REopt.jl
    """

    title = "Outage survival"
    covers_details = True
    tables: ClassVar[Mapping[str, Table]] = {
        "survival": Table(
            "Surviving a grid outage",
            "Each row gives the probability of carrying the critical load, without a break, "
            "through a grid outage of that length, with its 95% interval. The outage is equally "
            "likely to start at any time.",
            shares=_SHARES,
        ),
        "by_month": Table("Survival by the month in which the grid fails", shares=_SHARES),
        "by_hour": Table("Survival by the hour at which the grid fails", chart_data=True),
        "by_start": Table("Survival by month and hour", chart_data=True),
        "curve": Table("Survival by the length of the outage", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require an `hres` model with a grid, and a fuel curve for each generator with a tank."""
        context.require_draws()
        simulator = StudyModel.of(context.chain, self.options.model).simulator
        if simulator.options.grid is None:
            raise InputError(
                'the system has no grid that could fail. Add grid = true, or use "reliability".'
            )
        names, fuel = [each.name for each in simulator.options.generators], self.options.fuel_l
        for name in fuel if isinstance(fuel, dict) and names else ():
            if name not in names:
                raise InputError(f"fuel_l: there is no generator {name}. {suggest(name, names)}")
        curves = {"fuel_l_per_kwh", "idle_fuel_l_per_kw_h"}
        if fuel is not None and names and not simulator.keys & curves:
            raise InputError("fuel_l needs the generators' fuel use. Give them fuel_l_per_kwh.")

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Simulate outages from every month and hour, and tabulate those that are survived."""
        system = StudyModel.of(context.chain, self.options.model)
        simulator, conditions = system.simulator, Conditions.of(context, system, _ROUNDS)
        self._warn_of_fuel(context, simulator, conditions)
        _warn_of_causes(context, simulator, conditions)
        exact = conditions.alike and not _backup_can_fail(conditions)
        tally = _Tally(simulator, sorted(set(self.options.durations_h)), conditions, exact=exact)
        rounds = 1 if exact else _ROUNDS if conditions.alike else len(conditions)
        random, years = context.generator(2), simulator.years
        each = max(round(self.options.n / (rounds * years * len(tally.cells))), 1)
        for number in range(rounds):
            if number < len(conditions):
                islanding = self._islanding(simulator, conditions, number)
            starts = [tally.starts(each, random) for _ in range(years)]
            carried = [
                islanding.hours_carried(year, steps, max(tally.hours), random)
                for year, steps in enumerate(starts)
            ]
            tally.add(np.concatenate(starts), np.concatenate(carried))
        tables = tally.tables()
        return Analysis(tables, [*_findings(tables["survival"]), self._assumed(simulator)])

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw survival against the outage's length, and by the month and hour of its start."""
        from sunodds_hres._analyses.outage_charts import survival_charts

        return survival_charts(context.tables)

    def _assumed(self, simulator: Simulator) -> Finding:
        options, fuel = self.options, self.options.fuel_l
        text = f"{100 * options.critical_share:g}% of the load"
        if options.critical_kw:
            text = f"{options.critical_kw:,.10g} kW"
        if isinstance(fuel, dict) and fuel:
            text += ", with " + listed(
                [f"{size:,.10g} L for {name}" for name, size in fuel.items()]
            )
        elif simulator.options.generators:
            limited = isinstance(fuel, int | float)
            text += f", with {fuel:,.10g} L of fuel" if limited else ", with unlimited fuel"
        return Finding("Critical load", text=text)

    def _islanding(self, simulator: Simulator, conditions: Conditions, place: int) -> Islanding:
        options, run = self.options, conditions.run(place)
        normal = undisturbed(simulator, run)
        load = normal["load"] * options.critical_share
        if options.critical_kw:
            load = np.full_like(load, options.critical_kw)
        fuel = math.inf if options.fuel_l is None else options.fuel_l
        backup = Backup(load, fuel, options.recharge, options.renewables_need_battery)
        return Islanding(simulator, run, normal, backup)

    def _warn_of_fuel(
        self, context: AnalysisContext, simulator: Simulator, conditions: Conditions
    ) -> None:
        fuel, values = self.options.fuel_l, conditions.runs.values
        for name in (each.name for each in simulator.options.generators):
            burns = values[f"{name}.fuel_l_per_kwh"] + values[f"{name}.idle_fuel_l_per_kw_h"]
            has_tank = name in fuel if isinstance(fuel, dict) else fuel is not None
            if has_tank and not burns.any():
                context.warn(f"{name} has no fuel_l_per_kwh, so it never empties its tank.")


def _warn_of_causes(context: AnalysisContext, simulator: Simulator, conditions: Conditions) -> None:
    causes = [each.name for each in simulator.options.common_causes if "grid" in each.parts]
    if causes and np.isinf(conditions.runs.values["grid.mttf_h"]).any():
        context.warn(
            f"The grid has no mttf_h, so outage_survival takes every grid outage to come from "
            f"{listed(causes)}, with the other parts that fail with it. To count ordinary outages "
            "too, give the grid mttf_h and mttr_h."
        )


def _backup_can_fail(conditions: Conditions) -> bool:
    values = conditions.runs.values
    keys = {name: name.rpartition(".")[2] for name in values.table if not name.startswith("grid.")}
    return any((values[name] != NEVER[key]).any() for name, key in keys.items() if key in NEVER)


def _findings(survival: pd.DataFrame) -> Iterator[Finding]:
    for row in survival.to_dict("records"):
        value, low, high = (f"{100 * row[name]:.4g}%" for name in _SHARES)
        interval = f" ({low} to {high})" if row["probability_low"] < row["probability_high"] else ""
        yield Finding(
            f"Survives {row['duration_h']:g} h", text=f"{value}{interval} of grid outages"
        )


class _Tally:
    """The shares of outages that are not survived, in independent rounds of outages.

    A round has equally many outages from each cell, that is each month and hour of the day, and
    weights the cells by their steps. If nothing is random, one round starts from every step.
    """

    def __init__(
        self, simulator: Simulator, hours: list[float], conditions: Conditions, *, exact: bool
    ) -> None:
        self.hours, self._conditions, self._exact = hours, conditions, exact
        self.cells, self._cell_of, self._sizes = np.unique(
            simulator.site.calendar.cells, return_inverse=True, return_counts=True
        )
        spacing = max(math.ceil(hours[-1] / _MOST_POINTS), 1) if hours[-1] >= 12 else hours[-1] / 24
        self._curve_h = np.union1d(np.arange(spacing, hours[-1] - 1e-9, spacing), hours)
        self._steps_by_cell = np.argsort(self._cell_of, kind="stable")
        self._by_cell: list[Floats] = []
        self._by_length: list[Floats] = []
        self._outages = np.zeros(len(self.cells))

    def starts(self, each: int, random: np.random.Generator) -> NDArray[np.intp]:
        """Choose the steps at which one round's outages start, `each` in every cell."""
        if self._exact:
            return np.arange(len(self._cell_of))
        firsts = np.cumsum(self._sizes) - self._sizes
        places = firsts + random.integers(self._sizes, size=(each, len(self.cells)))
        return self._steps_by_cell[places.ravel()]

    def add(self, starts: NDArray[np.intp], carried_h: Floats) -> None:
        """Count in one round."""
        cells, carried_h = self._cell_of[starts], carried_h * (1 + 1e-9)
        counts = np.bincount(cells)
        self._outages += counts
        self._by_cell.append(
            np.array([np.bincount(cells, carried_h < h) for h in self.hours]) / counts
        )
        weights = (self._sizes / counts)[cells] / len(self._cell_of)
        first_missed = np.searchsorted(self._curve_h, carried_h, side="right")
        missed = np.bincount(first_missed, weights, len(self._curve_h) + 1)
        self._by_length.append(np.cumsum(missed, dtype=float)[:-1])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables of the analysis."""
        by_length, outages = np.array(self._by_length), self._outages.sum()
        curve = pd.DataFrame(
            {"duration_h": hours} | self._survived(by_length[:, place], outages)
            for place, hours in enumerate(self._curve_h)
        )
        places = pd.DataFrame({"month": self.cells // 24 + 1, "hour": self.cells % 24})
        return {
            "survival": curve[curve["duration_h"].isin(self.hours)].reset_index(drop=True),
            "by_month": pd.DataFrame(self._grouped(places[["month"]])),
            "by_hour": pd.DataFrame(self._grouped(places[["hour"]])),
            "by_start": pd.DataFrame(self._grouped(places)),
            "curve": curve,
        }

    def _grouped(self, places: pd.DataFrame) -> Iterator[dict[str, Any]]:
        by_cell, labels = np.array(self._by_cell), places.to_numpy()
        for place, hours in enumerate(self.hours):
            for label in np.unique(labels, axis=0):
                own = (labels == label).all(axis=1)
                missed = by_cell[:, place, own] @ self._sizes[own] / self._sizes[own].sum()
                found = self._survived(missed, self._outages[own].sum())
                start = dict(zip(places.columns, label, strict=True))
                yield {"duration_h": hours, **start, **found}

    def _survived(self, missed: Floats, outages: float) -> dict[str, float]:
        """Estimate the probability of surviving from each round's share that did not."""
        missed = np.clip(missed, 0, 1).round(12)
        value = low = high = float(missed[0])
        if not self._exact:
            value, low, high = self._conditions.mean(missed, 1)
        if not self._exact and low == high:
            # No round differed, so allow for what all of them could have missed.
            unseen = 1 - 0.05 ** (1 / (outages if self._conditions.alike else len(missed)))
            low, high = low * (1 - unseen), high + (1 - high) * unseen
        elif not self._exact:
            # A round misses at most all its outages, so the allowance for a larger loss that no
            # round has shown ends at Clopper and Pearson's limits.
            lost, kept = missed.sum(), (1 - missed).sum()
            low = np.maximum(low, special.betaincinv(lost, kept + 1, 0.025))
            high = np.minimum(high, special.betaincinv(lost + 1, kept, 0.975))
        return dict(zip(_SHARES, (1 - value, 1 - high, 1 - low), strict=True))
