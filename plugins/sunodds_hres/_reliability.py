"""The `reliability` analyzer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Table,
    suggest,
)
from sunodds_hres._elcc import elcc, rated_kw
from sunodds_hres._indices import index_table
from sunodds_hres._shortfalls import Shortfalls
from sunodds_hres._simulator import Runs
from sunodds_hres._stage import OfModel, System
from sunodds_hres._state import LANES

# Hourly years that all scenarios together may simulate again, by default.
_YEARS_FOR_SHORTFALLS = 2048
_YEARS_FOR_ELCC = 256
_MOST_SCENARIOS_WITH_ELCC = 4
_FEW_LOSSES = 10
_ELCC_COLUMNS = [
    "part",
    "elcc_kw",
    "elcc_kw_low",
    "elcc_kw_high",
    "rated_kw",
    "share",
    "runs",
    "note",
]


class ReliabilityOptions(OfModel):
    elcc: list[str] | None = None
    """The parts whose ELCC is wanted, such as "pv" or a generator's name. By default PV, wind and
    battery, in a study of at most four scenarios."""
    elcc_index: Literal["lole_h", "eens_kwh"] = "lole_h"
    """The index that ELCC keeps unchanged."""
    n: int | None = Field(None, ge=1)
    """The most runs that are simulated again for the map, the curves and ELCC. By default about
    2,000 years for the first two and 250 for ELCC, which repeats them some 20 times a part."""


class Reliability(Analyzer[ReliabilityOptions]):
    """The reliability of a hybrid system: indices with intervals, when losses fall, and ELCC."""

    title = "Reliability"
    covers_details = True
    tables: ClassVar[Mapping[str, Table]] = {
        "indices": Table(
            "Reliability indices",
            "Low and high bound a 95% interval for the sampling error. Where no loss was seen, "
            "high is a 95% upper bound. A year is the period of the load series.",
        ),
        "elcc": Table(
            "Effective load-carrying capability",
            "The constant load that each part lets the system add at the reliability it would have "
            "without that part. The parts' values do not add up.",
            shares=("share",),
        ),
        "loss_map": Table("Loss of load by month and hour", chart_data=True),
        "duration_curve": Table("Hours a year above each shortfall", chart_data=True),
        "outage_lengths": Table("Outages a year of at least each length", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        options = System.of(context.chain, self.options.model).simulator.options
        parts = [name for name in options.parts if name != "converter"]
        for name in self.options.elcc or ():
            if name not in parts and getattr(options, name, None) is not False:
                raise InputError(f"elcc: there is no part {name}. {suggest(name, parts)}")

    def analyze(self, context: AnalysisContext) -> Analysis:
        system, sample = System.of(context.chain, self.options.model), context.sample
        if system.columns["lole_h"] not in sample or sample.empty:
            raise InputError('the hres model has no good runs. Set simulate_years = "all".')
        by_run = {name: sample[column].to_numpy() for name, column in system.columns.items()}
        if context.horizon > 1:
            yearly = context.good_rows.groupby("run")[system.columns["longest_outage_h"]]
            by_run["longest_outage_h"] = yearly.max()[sample.index].to_numpy()
        exact = not context.inputs and not any(
            stage.declaration.stochastic for stage in context.chain.stages
        )
        indices = index_table(by_run, system.simulator, context.layout, exact=exact)
        lossy = sample.index.to_numpy()[by_run["lole_h"] > 0]
        if 0 < len(lossy) < min(_FEW_LOSSES, len(sample)):
            context.warn(
                f"Fewer than {_FEW_LOSSES} runs lost load, so the reliability indices are rough "
                "and their upper ends may be too low. Raise sampler.n."
            )
        tables = {"indices": indices}
        if rows := self._elcc(context, system, exact=exact):
            tables["elcc"] = pd.DataFrame(rows, columns=_ELCC_COLUMNS)
        if len(lossy):
            runs = self._again(
                context, system, lossy[:1] if exact else lossy, _YEARS_FOR_SHORTFALLS
            )
            peak = context.good_rows[system.columns["peak_shortfall_kw"]].max()
            shortfalls = Shortfalls(system.simulator.site.calendar, peak)
            system.simulator.totals(runs, shortfalls)
            tables |= shortfalls.tables(by_run["lole_h"].mean(), by_run["lolf"].mean())
        return Analysis(tables, _findings(indices, system, len(sample), exact=exact))

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        from sunodds_hres._charts import reliability_charts

        return reliability_charts(context.tables)

    def _again(
        self, context: AnalysisContext, system: System, among: np.ndarray, years: int
    ) -> Runs:
        """Return a random choice of runs that takes about as long as so many hourly years."""
        simulator = system.simulator
        steps = len(simulator.site.calendar.times) * simulator.years * len(context.scenarios)
        most = self.options.n or max(years * 8784 // max(steps, 400), LANES)
        if len(among) > most:
            among = context.generator().choice(among, most, replace=False)
        rows = context.good_rows
        return system.runs(rows[rows["run"].isin(among)])

    def _elcc(
        self, context: AnalysisContext, system: System, *, exact: bool
    ) -> list[tuple[object, ...]]:
        simulator, wanted = system.simulator, self.options.elcc
        if wanted is None:
            few = len(context.scenarios) <= _MOST_SCENARIOS_WITH_ELCC
            wanted = ["pv", "wind", "battery"] if few else []
        parts = [name for name in wanted if name in simulator.options.parts]
        if not parts:
            return []
        among = context.sample.index.to_numpy()[: 1 if exact else None]
        runs = self._again(context, system, among, _YEARS_FOR_ELCC)
        rows: list[tuple[object, ...]] = []
        for part in parts:
            if (rated := rated_kw(simulator, runs, part)) != 0:
                found, note = elcc(simulator, runs, part, self.options.elcc_index, exact=exact)
                rows.append((part, *found, rated, found.value / rated, runs.values.runs, note))
        return rows


def _findings(indices: pd.DataFrame, system: System, runs: int, *, exact: bool) -> list[Finding]:
    found = {row["index"]: row for row in indices.to_dict("records")}
    if found["lole_h"]["value"] == 0:
        text = (
            "none, in the series as given and with no failures"
            if exact
            else f"none in {runs:,} runs; with 95% confidence, under "
            f"{100 * found['any_loss']['high']:.2g}% of years have any"
        )
        return [Finding("Loss of load", system.columns["lole_h"], text)]
    return [
        Finding(
            label, system.columns[name], "", *(found[name][k] for k in ("value", "low", "high"))
        )
        for label, name in (("LOLE", "lole_h"), ("EENS", "eens_kwh"))
    ]
