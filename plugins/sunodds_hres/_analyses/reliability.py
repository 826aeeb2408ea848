"""The `reliability` analyzer."""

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
from sunodds_hres._analyses.elcc import elcc, mean_rated_kw
from sunodds_hres._analyses.indices import index_table
from sunodds_hres._analyses.shortfalls import Shortfalls
from sunodds_hres._analyses.starved_battery import starved_battery
from sunodds_hres._analyses.study_model import ModelChoice, StudyModel
from sunodds_hres._kernel.records import LANES
from sunodds_hres._simulation.simulator import Runs

# Hourly years that all scenarios together may simulate again, by default.
_YEARS_FOR_SHORTFALLS = 2048
_YEARS_FOR_ELCC = 256
_YEARS_WITH_PLANS = 32
_MOST_SCENARIOS_WITH_ELCC = 4
_FEW_LOSSES = 10


class ReliabilityOptions(ModelChoice):
    """The options of the `reliability` analyzer."""

    elcc: list[str] | None = None
    """The parts whose capacity credit (ELCC) is wanted, such as "pv" or a generator's name. By
    default PV, wind and battery, unless the study has economic dispatch or over four scenarios."""
    elcc_index: Literal["lole_h", "eens_kwh"] = "lole_h"
    """The measure of reliability that is held constant when the ELCC is found."""
    n: int | None = Field(None, ge=1)
    """The most runs to simulate again for the charts and the ELCC. By default the charts use about
    2,000 simulated years and the ELCC about 250, or 32 each under economic dispatch. The ELCC
    repeats them some 20 times for each part."""


class Reliability(Analyzer[ReliabilityOptions]):
    """How often and when a hybrid system loses load, and the capacity credit of its parts.

    References
    ----------
    R. Billinton and R. N. Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum,
    1996. doi:10.1007/978-1-4899-1860-4

    L. L. Garver, "Effective load carrying capability of generating units", IEEE Transactions on
    Power Apparatus and Systems PAS-85, 910-919, 1966. doi:10.1109/TPAS.1966.291652
    """

    title = "Reliability"
    covers_details = covers_undefined = True
    tables: ClassVar[Mapping[str, Table]] = {
        "indices": Table(
            "Reliability indices",
            "How often, and by how much, the system fails to meet the load. Each index has a 95% "
            "interval for its sampling error; if no run lost load, that is an upper bound. A "
            "year here means the period that the load series covers.",
        ),
        "elcc": Table(
            "Effective load-carrying capability",
            "The capacity credit of each part: the extra constant load that the system can carry "
            "with the part, while staying as reliable as it was without it. The credits of "
            "different parts cannot be added up.",
            shares=("share",),
            headings={"elcc_kw": "ELCC (kW)", "rated_kw": "Rated power (kW)"},
        ),
        "loss_map": Table("Loss of load by month and hour", chart_data=True),
        "duration_curve": Table("Hours a year above each shortfall", chart_data=True),
        "outage_lengths": Table("Outages a year of at least each length", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require random draws, an `hres` model, and the parts that `elcc` names."""
        context.require_draws()
        options = StudyModel.of(context.chain, self.options.model).simulator.options
        parts = [name for name in options.parts if name != "converter"]
        for name in self.options.elcc or ():
            if name not in parts and getattr(options, name, None) is not False:
                raise InputError(f"elcc: there is no part {name}. {suggest(name, parts)}")

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Estimate the indices from all runs, and simulate some again for the other tables."""
        system, sample = StudyModel.of(context.chain, self.options.model), context.sample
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
        if (len(lossy) or "battery" in (self.options.elcc or ())) and (
            warning := starved_battery(system.simulator.options)
        ):
            context.warn(warning)
        tables = {"indices": indices}
        if rows := self._elcc(context, system, exact=exact):
            tables["elcc"] = pd.DataFrame(rows)
        if len(lossy):
            among = lossy[:1] if exact else lossy
            runs = self._choose_runs(context, system, among, _YEARS_FOR_SHORTFALLS)
            peak = context.good_rows[system.columns["peak_shortfall_kw"]].max()
            shortfalls = Shortfalls(system.simulator.site.calendar, peak)
            system.simulator.totals(runs, shortfalls.add)
            tables |= shortfalls.tables(by_run["lole_h"].mean(), by_run["lolf"].mean())
        return Analysis(tables, _findings(indices, system, len(sample), exact=exact))

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the map of losses, the duration curve and the lengths of outages."""
        from sunodds_hres._analyses.charts import reliability_charts

        return reliability_charts(context.tables)

    def _choose_runs(
        self, context: AnalysisContext, system: StudyModel, among: np.ndarray, years: int
    ) -> Runs:
        """Choose at random, from the run numbers `among`, about `years` hourly years of work."""
        simulator = system.simulator
        steps = len(simulator.site.calendar.times) * simulator.years * len(context.scenarios)
        # An earlier model's series are held for all the chosen runs.
        steps *= 4 if simulator.options.plants and years > _YEARS_FOR_ELCC else 1
        most = self.options.n or max(years * 8784 // max(steps, 400), LANES)
        if simulator.options.planned:
            most = self.options.n or max(_YEARS_WITH_PLANS // simulator.years, 2)
        if len(among) > most:
            among = context.generator().choice(among, most, replace=False)
        rows = context.good_rows
        return system.runs(rows[rows["run"].isin(among)])

    def _elcc(
        self, context: AnalysisContext, system: StudyModel, *, exact: bool
    ) -> list[dict[str, object]]:
        simulator, wanted = system.simulator, self.options.elcc
        if wanted is None:
            few = len(context.scenarios) <= _MOST_SCENARIOS_WITH_ELCC
            quick = not simulator.options.planned
            wanted = ["pv", "wind", "battery"] if few and quick else []
        parts = [name for name in wanted if name in simulator.options.parts]
        if not parts:
            return []
        among = context.sample.index.to_numpy()
        runs = self._choose_runs(context, system, among[:1] if exact else among, _YEARS_FOR_ELCC)
        rows = []
        for part in parts:
            if (rated := mean_rated_kw(simulator, runs, part)) != 0:
                found, note = elcc(simulator, runs, part, self.options.elcc_index, exact=exact)
                if not context.layout.is_complete:
                    found = found._replace(low=np.nan, high=np.nan)
                    note = note or "no interval, as runs failed or a rare input value was not drawn"
                rows.append(
                    {"part": part}
                    | {"elcc_kw": found.value, "elcc_kw_low": found.low, "elcc_kw_high": found.high}
                    | {"rated_kw": rated, "share": found.value / rated}
                    | {"runs": runs.values.runs, "note": note}
                )
        return rows


def _findings(
    indices: pd.DataFrame, system: StudyModel, runs: int, *, exact: bool
) -> list[Finding]:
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
        Finding(label, system.columns[row["index"]], "", row["value"], row["low"], row["high"])
        for label, row in (("LOLE", found["lole_h"]), ("EENS", found["eens_kwh"]))
    ]
