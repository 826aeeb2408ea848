"""The `calibrate` analyzer."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import pandas as pd

from sunodds import Analysis, AnalysisContext, Analyzer, Chart, ChartContext, Table
from sunodds_evidence._calibration.options import CalibrateOptions

_SUMMARY = {"sd": "Standard deviation", "r_hat": "R-hat", "ess": "Effective draws"}


class Calibrate(Analyzer[CalibrateOptions]):
    """Bayesian calibration: what priors and measurements together say of a model's parameters."""

    title = "Calibration"
    uses_outputs = False
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "posterior": Table(
            "Parameters after the measurements",
            "Each parameter lies within its interval with a probability of 95%. R-hat compares "
            "independent searches, and must be below 1.01. The effective draws are the number "
            "of independent draws that the search is worth.",
            headings=_SUMMARY,
            main=True,
        ),
        "errors": Table(
            "Errors of the measurements",
            "The noise is the standard deviation of one reading, as a fraction if the scatter is "
            "relative. A gain or offset is the correction that a column's readings need, as a "
            "multiple of the uncertainty that was stated for it.",
            headings=_SUMMARY,
        ),
        "checks": Table(
            "Predictions against measurements",
            "The held-out rows test the calibration, since they are predicted from the other rows "
            "alone. About 95% of them should lie in their intervals. The bias is the error of "
            "the predicted sum, and its interval should include 0. NMAE is the mean absolute "
            "error over the mean reading. “Before calibration” uses the priors alone.",
            shares=("nmae", "coverage", "bias", "bias_low", "bias_high"),
            headings={"nmae": "NMAE", "r2": "R²", "coverage": "In the 95% interval"},
            main=True,
        ),
        "confounded": Table(
            "Parameters that the data cannot tell apart",
            "A change of one of these parameters can be offset by the others. Their combined "
            "effect is therefore known better than the value of each.",
        ),
        "surrogate": Table(
            "Rounds of the surrogate",
            "The surrogate is a quick fit that replaces the model in the search. The error is the "
            "RMS by which it missed each round's new runs, in the unit of the readings. The "
            "distortion is the most that this could move the posterior, in standard deviations.",
        ),
        "paste": Table(
            "Ready to paste",
            "Copy the file of draws from the results folder to your study's folder, and put these "
            "lines under [inputs], in place of the parameters' own.",
        ),
        "draws": Table("Draws", "Equally likely sets of values.", chart_data=True),
        "densities": Table("Densities", "The priors and the posteriors.", chart_data=True),
        "traces": Table("Traces", "One walker of each ensemble.", chart_data=True),
        "points": Table("Points", "A selection of the measurements.", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        self.slow_runs(context)

    def slow_runs(self, context: AnalysisContext) -> int:
        from sunodds_evidence._calibration.calibration import Calibration

        return Calibration(context, self.options).check()

    def analyze(self, context: AnalysisContext) -> Analysis:
        from sunodds_evidence._calibration.calibration import Calibration

        return Calibration(context, self.options).analysis()

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        from sunodds_evidence._calibration.charts import charts

        return charts(context.tables, self.options.measured)

    def tables_to_export(self, tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
        from sunodds_evidence._calibration.sampling import has_converged

        name, found = self.options.draws_file, [tables["posterior"], tables["errors"]]
        if not all(
            has_converged(t["r_hat"], t["ess"], self.options.effective_draws) for t in found
        ):
            # A study cannot tell such draws from good ones, so they must not get its file's name.
            name = f"{name.removesuffix('.csv')}-not-converged.csv"
        return {name: tables["draws"]}
