"""One run again, step by step."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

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
    Results,
    Table,
)
from sunodds_hres._analyses.study_model import ModelChoice, StudyModel
from sunodds_hres._kernel.records import TRACED
from sunodds_hres._options.system import PARTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WEEK_H = 168
_FLOWS = {"load": "load_kw", "unserved": "unserved_kw", "spill": "spill_kw"}
_OF_PARTS = {
    "pv": {"pv": "pv_kw"},
    "wind": {"wind": "wind_kw"},
    "battery": {
        "charge": "charge_kw",
        "discharge": "discharge_kw",
        "stored": "stored_kwh",
        "health": "battery_health",
    },
    "generators": {"generated": "generator_kw"},
    "grid": {"bought": "import_kw", "sold": "export_kw"},
}


@dataclass(frozen=True)
class Replay:
    """`replay` returns this: one run of a hybrid system, step by step.

    Attributes
    ----------
    run : int
        The run's number in `results.runs`.
    series : pandas.DataFrame
        A row for each step. `time` is its start in standard time, of a nominal year if the load
        has no dates; `hour` counts from the start of the run. Powers are means over the step in
        kW, and `stored_kwh` is at its end. `NAME.up` counts a part's working units, and `NAME.kw`
        and `NAME.running` are a generator's output and running units. Where failures are timed
        within the step, `NAME.up` is a mean over it.
    """

    run: int
    series: pd.DataFrame

    @property
    def worst_week(self) -> pd.DataFrame:
        """The rows of `series` for the seven days with most unserved energy.

        If all load was served, it is the week with most energy from generators and grid, or else
        from the battery, or else the week with most load.
        """
        series = self.series
        steps = int((series["hour"] < _WEEK_H).sum())
        backup = series.filter(["generator_kw", "import_kw"]).sum(axis=1)
        choices = [series["unserved_kw"], backup, *series.filter(["discharge_kw"]).to_numpy().T]
        stress = next((each for each in choices if each.any()), series["load_kw"])
        cumulative = np.append(0, np.cumsum(stress))
        weekly = cumulative[steps:] - cumulative[:-steps]
        # Several weeks in a row may hold the same events. The middle one has them at its centre.
        worst = np.append(weekly >= weekly.max() * (1 - 1e-9), False)
        first = int(worst.argmax())
        start = first + (int(worst[first:].argmin()) - 1) // 2
        return series.iloc[start : start + steps]

    def figure(self) -> Figure:
        """Draw the dispatch of the worst week.

        Returns
        -------
        matplotlib.figure.Figure
            The supplies stacked above 0 and the uses of a surplus below, with the load as a line.
        """
        from sunodds_hres._analyses.charts import dispatch_figure

        return dispatch_figure(self.worst_week)


def replay(
    results: Results,
    run: int | None = None,
    scenario: str | None = None,
    *,
    model: int | None = None,
) -> Replay:
    """Simulate one run of an `hres` model again, and return its time series.

    Parameters
    ----------
    results : sunodds.Results
        From `Study.run` or `sunodds.load`.
    run : int, optional
        Its number in `results.runs`; by default the run with most unserved energy.
    scenario : str, optional
        The scenario's name; by default the first.
    model : int, optional
        The place of the model in the chain, from 0; by default the first `hres` model.

    Returns
    -------
    Replay
        Every step of the run, with the same weather and failures as in the study.

    Raises
    ------
    InputError
        If there is no such model or run, the run failed, or it no longer gives the stored result.
    """
    system, rows = StudyModel.of(results.chain(scenario), model), results.runs
    if "scenario" in rows:
        rows = rows[rows["scenario"] == (scenario or rows["scenario"].iloc[0])]
    return _replay(system, rows, run)


def _replay(system: StudyModel, rows: pd.DataFrame, run: int | None) -> Replay:
    eens = system.columns["eens_kwh"]
    if run is None:
        totals = rows.groupby("run")[eens].sum(min_count=1).fillna(-1)
        run = int(totals.index.to_numpy()[totals.argmax()])
    own = rows[rows["run"] == run]
    if own.empty:
        raise InputError(f"there is no run {run}. They are numbered 1 to {rows['run'].max()}.")
    if len(failed := own["message"][own["status"] != "ok"]):
        raise InputError(f"run {run} failed ({failed.iloc[0]}). Choose another.")
    simulator = system.simulator
    calendar, parts = simulator.site.calendar, simulator.options.parts
    trace = np.concatenate(simulator.trace(system.runs(own)))
    columns: dict[str, Any] = {
        "year": np.repeat(np.arange(1, simulator.years + 1), len(calendar.times)),
        "time": np.tile(calendar.times, simulator.years),
        "hour": np.arange(len(trace)) * calendar.step_h,
    }
    shown = dict(_FLOWS)
    for part, own_flows in _OF_PARTS.items():
        if getattr(simulator.options, part):
            shown |= own_flows
    columns |= {column: trace[:, TRACED.index(field)] for field, column in shown.items()}
    groups = trace[:, len(TRACED) :].reshape(len(trace), -1, 3)
    for number, name in enumerate(simulator.options.group_names):
        keys = ("up",) if name in PARTS else ("up", "kw", "running")
        if name in parts:
            columns |= {f"{name}.{key}": groups[:, number, at] for at, key in enumerate(keys)}
    unserved = columns["unserved_kw"].sum() * calendar.step_h / simulator.years
    if not np.isclose(unserved, own[eens].mean(), rtol=1e-6, atol=0):
        raise InputError(
            f"run {run} now gives {unserved:g} kWh unserved, not the stored {own[eens].mean():g}. "
            "The results are from another version: run the study again."
        )
    return Replay(run, pd.DataFrame(columns))


class ReplayOptions(ModelChoice):
    """The options of the `replay` analyzer."""

    run: int | None = Field(None, ge=1)
    """The run to replay; by default the one with most unserved energy."""


class ReplayAnalyzer(Analyzer[ReplayOptions]):
    """One run of a hybrid system step by step, with a plot of its worst week."""

    title = "Replay"
    covers_details = True
    tables: ClassVar[Mapping[str, Table]] = {
        "worst_week": Table("The worst week", chart_data=True),
        "series": Table("Every step of the run", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require an `hres` model."""
        StudyModel.of(context.chain, self.options.model)

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Simulate the run again, and tabulate all its steps and its worst week."""
        system = StudyModel.of(context.chain, self.options.model)
        found = _replay(system, context.runs, self.options.run)
        week = found.worst_week
        unserved = week["unserved_kw"].sum() * system.simulator.site.calendar.step_h
        start = week.iloc[0]
        text = (
            f"run {found.run}, year {start['year']}, from {start['time'].day} "
            f"{start['time']:%B}: {unserved:,.6g} kWh unserved"
        )
        tables = {"worst_week": week, "series": found.series}
        return Analysis(
            {
                name: table.assign(time=table["time"].dt.strftime("%Y-%m-%d %H:%M"))
                for name, table in tables.items()
            },
            [Finding("Worst week", text=text)],
        )

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the dispatch of the worst week."""
        from sunodds_hres._analyses.charts import dispatch_figure

        yield Chart(
            "Dispatch in the worst week",
            dispatch_figure(context.tables["worst_week"]),
            "Sources of power are stacked above 0. Charging, exports and spilled power are below "
            "0. Red is unmet load.",
        )
