"""The `markov` analyzer: the states' probabilities, and availability over time."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import Analysis, AnalysisContext, Analyzer, Chart, ChartContext, Table
from sunodds_systems._common import ModelChoice
from sunodds_systems._markov.model import MarkovModel
from sunodds_systems._markov.solve import long_run

_CURVES = {
    "point_unavailability": "Down at that time",
    "mean_unavailability": "Share of the time down so far",
    "failure_probability": "Failed at least once",
}


class MarkovAnalyzerOptions(ModelChoice):
    """The options of the `markov` analyzer."""

    times_h: list[Annotated[float, Field(gt=0)]] = Field(
        [1, 3, 8, 24, 72, 168, 730, 2190, 8760, 43_800, 219_000], min_length=1, max_length=200
    )
    """The times since the start to tabulate, in hours."""


class MarkovAnalyzer(Analyzer[MarkovAnalyzerOptions]):
    """Tabulates the states of a `markov` model, and its availability over time."""

    title = "Markov chain"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "over_time": Table(
            "Availability over time",
            "Each row gives the probabilities at that time after the start. Uncertain rates are "
            "taken at their mean over the runs.",
            headings={"time_h": "Hours", **_CURVES},
            main=True,
        ),
        "states": Table(
            "States in the long run",
            "Each probability is the share of time that the system spends in that state. "
            "Uncertain rates are taken at their mean over the runs.",
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require a `markov` model."""
        self.options.stage(context, MarkovModel, "markov")

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Solve the chain at its mean rates."""
        model, batch = self.options.drawn(context, MarkovModel, "markov")
        states, hours = model.states, np.unique(np.array(self.options.times_h, dtype=float))
        rates = states.matrices(states.rates(batch).mean(axis=0, keepdims=True))
        found = [model.at_times(rates, time) for time in hours[:, None]]
        curves = {name: [each[name].item() for each in found] for name in _CURVES}
        steady, stage = long_run(rates)[0], self.options.stage(context, MarkovModel, "markov")
        self.options.warn_if_untypical(context, stage, "unavailability", steady[states.down].sum())
        shares = {"state": states.names, "down": states.down, "probability": steady}
        return Analysis(
            {"over_time": pd.DataFrame({"time_h": hours, **curves}), "states": pd.DataFrame(shares)}
        )

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the three probabilities against time."""
        from sunodds.plots import COLORS, new_figure

        table = context.tables["over_time"]
        figure, axes = new_figure()
        for (name, label), color in zip(_CURVES.items(), COLORS, strict=False):
            axes.plot(table["time_h"], table[name], marker=".", color=color, label=label)
        scale = "log" if table["failure_probability"].any() else "linear"
        axes.set(xscale="log", yscale=scale, xlabel="Hours since the start", ylabel="Probability")
        axes.legend(frameon=False)
        reading = (
            "The two curves of being down level off at the long-run unavailability. The third is "
            "the probability that the system has failed at least once by that time."
        )
        return [Chart("Unavailability over time", figure, reading)]
