"""The `rare_event` analyzer."""

from collections.abc import Iterable
from typing import ClassVar

from sunodds import Analysis, AnalysisContext, Analyzer, Chart, ChartContext, Table
from sunodds_rare._options import RareEventOptions


class RareEvent(Analyzer[RareEventOptions]):
    """The probability of a rare event, from further runs that are aimed at it."""

    title = "Rare event"
    # It makes its own draws, so what the study's runs lack does not limit it.
    uses_outputs = False
    tables: ClassVar = {
        "probability": Table(
            "The probability of the event",
            "Quote the first row; probabilities are fractions. The count of the study's own runs "
            "is a check on it. FORM and SORM are approximations, and have no interval (?).",
            headings={
                "method": "Method",
                "value": "Probability",
                "beta": "Reliability index",
                "runs": "Runs",
            },
            main=True,
        ),
        "design_point": Table(
            "The likeliest way to the event",
            "The design values are the likeliest combination of inputs at which the event just "
            "happens. The sensitivity factor is positive if a low value leads to the event, and "
            "its square is the input's share in the event.",
            headings={
                "input": "Input",
                "unit": "Unit",
                "alpha": "Sensitivity factor",
                "design_value": "Design value",
                "characteristic": "Characteristic value",
                "partial_factor": "Partial factor",
            },
            main=True,
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        self.slow_runs(context)

    def slow_runs(self, context: AnalysisContext) -> int:
        from sunodds_rare._assessment import Assessment

        return Assessment(context, self.options).slow_runs

    def analyze(self, context: AnalysisContext) -> Analysis:
        from sunodds_rare._assessment import Assessment

        return Assessment(context, self.options).analysis()

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        from sunodds_rare._charts import charts

        return charts(context, self.options.event)
