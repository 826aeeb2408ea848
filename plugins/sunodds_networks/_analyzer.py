"""The `network` analyzer."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import pandas as pd

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Table,
    format_quantity,
)
from sunodds_networks._solution import QueryOptions, tables_of

_MOST_LINES = 12
_MOST_STATES = 6
_MOST_BARS = 30


class NetworkAnalyzer(Analyzer[QueryOptions]):
    """Updates a Bayesian network with evidence, or finds an influence diagram's best decisions."""

    title = "Network"
    uses_outputs = False
    per_scenario = False
    reads_file = True
    tables: ClassVar[Mapping[str, Table]] = {
        "policy": Table(
            "Best policy",
            "Each row gives the best choice in one situation. The advantage is the expected "
            "payoff by which it beats the next best choice. The probability is how often the "
            "situation arises under this policy.",
            shares=("probability",),
        ),
        "posteriors": Table(
            "Probabilities",
            "Each row gives the exact probability of a state, given the evidence and the best "
            "choice for any decision. The prior, if shown, is the probability before the evidence.",
            shares=("prior", "probability"),
        ),
        "summary": Table("Evidence and expected utility", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        # Only solving shows whether the evidence is possible, and the network small enough.
        self.analyze(context)

    def analyze(self, context: AnalysisContext) -> Analysis:
        tables = tables_of(context.path(self.options.file), self.options, context.warn)
        return Analysis(tables, list(self._findings(tables)))

    def _findings(self, tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
        summary = tables["summary"].iloc[0]
        if pd.notna(utility := summary["expected_utility"]):
            yield Finding("Expected utility", text=format_quantity(utility))
        if "policy" in tables:
            for decision, rule in tables["policy"].groupby("decision", sort=False):
                yield Finding(f"Decide {decision}", text=_in_words(rule[rule["probability"] > 0]))
        if summary["evidence_probability"] < 1:
            yield Finding("Chance of the evidence", text=_percent(summary["evidence_probability"]))
        if "policy" in tables and not self.options.nodes:
            return
        posteriors = tables["posteriors"]
        open_ = posteriors[~posteriors["node"].isin(list(self.options.evidence))]
        for name, rows in list(open_.groupby("node", sort=False))[:_MOST_LINES]:
            shown = rows.nlargest(_MOST_STATES, "probability").sort_index()
            words = map("{} {}".format, shown["state"], map(_percent, shown["probability"]))
            yield Finding(
                str(name), text=", ".join(words) + (", …" if len(shown) < len(rows) else "")
            )
        if (more := open_["node"].nunique() - _MOST_LINES) > 0:
            yield Finding("Other nodes", text=f"{more:,} more are in the table of probabilities")

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds.plots import share_bars

        rows = context.tables["posteriors"]
        reading = "The bars show the probability of each state."
        series = {"probability": "probability"}
        if "prior" in rows:
            moved = (
                (rows["probability"] - rows["prior"]).abs().groupby(rows["node"]).transform("max")
            )
            rows = rows.loc[moved.sort_values(ascending=False, kind="stable").index]
            reading += " The nodes that the evidence moves most come first."
            series = {"before the evidence": "prior", "after it": "probability"}
        if len(rows) > _MOST_BARS:
            reading += f" These are the first {_MOST_BARS} of {len(rows):,} states."
        rows = rows.head(_MOST_BARS)
        labels = list(rows["node"] + " = " + rows["state"])
        bars = share_bars(labels, {k: rows[column] for k, column in series.items()}, "probability")
        yield Chart("Probabilities", bars, reading)


def _percent(share: float) -> str:
    # More digits near 100%, so that what is only likely does not look certain.
    return f"{100 * share:.{4 if share < 0.9999 else 10}g}%"


def _in_words(rule: pd.DataFrame) -> str:
    if rule["choice"].nunique() == 1:
        tie = "" if rule["advantage"].any() else ", though no better than the next best"
        return f"{rule['choice'].iloc[0]}{tie}"
    if len(rule) > _MOST_STATES:
        return "it depends on what is known by then; see the table of the best policy"
    return "; ".join(rule["choice"] + " if " + rule["given"])
