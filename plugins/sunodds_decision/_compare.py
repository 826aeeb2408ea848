"""The `compare` analyzer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Options,
    Output,
    Table,
    listed,
    stats,
    suggest,
)
from sunodds_decision._paired import (
    Floats,
    Paired,
    require_designs,
    widening,
    working_designs,
)

_MOST_FOR_ALL_PAIRS = 5


class CompareOptions(Options):
    baseline: str | None = None
    """The scenario that the others are set against. By default up to 5 are compared in every
    pair, and more against the first."""


class Compare(Analyzer[CompareOptions]):
    """Paired differences between scenarios, and the probability that each is best."""

    title = "Comparison of designs"
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "ranking": Table(
            "Ranking",
            "Best mean first. probability: how often the design turns out best, with ties shared. "
            "contender: sampling noise cannot tell its mean from the best.",
            quantities=("mean", "mean_low", "mean_high"),
            shares=("probability", "probability_low", "probability_high"),
        ),
        "differences": Table(
            "Paired differences",
            "The scenario minus the baseline, run by run; an interval that holds 0 settles "
            "nothing. better, worse: how often it turns out so.",
            quantities=("difference", "difference_low", "difference_high"),
            shares=("better", "worse"),
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        require_designs(context)
        baseline = self.options.baseline
        if baseline is not None and baseline not in context.scenarios:
            hint = suggest(baseline, context.scenarios)
            raise InputError(f"baseline: there is no scenario {baseline}. {hint}")

    def analyze(self, context: AnalysisContext) -> Analysis:
        designs = working_designs(context)
        outputs = {k: v for name in designs for k, v in context.of_scenario(name).outputs.items()}
        pairings: dict[tuple[str, ...], Paired] = {}

        def paired(*names: str) -> Paired:
            if names not in pairings:
                pairings[names] = Paired(context, names)
            return pairings[names]

        rankings, differences, findings = [], [], []
        for name, output in outputs.items():
            having = [design for design in designs if name in context.of_scenario(design).outputs]
            if len(having) < 2:
                continue
            runs = paired(*having)
            runs.require_enough()
            rankings.append(_ranking(runs, name, output))
            findings += _leader(name, rankings[-1], runs[name])
            differences += [
                _difference(paired(*pair), name, output) for pair in self._pairs(having)
            ]
        if not rankings:
            raise InputError("no output is given by two scenarios with good runs.")
        tables = {"ranking": pd.concat(rankings), "differences": pd.DataFrame(differences)}
        return Analysis(tables, findings)

    def _pairs(self, designs: Sequence[str]) -> list[tuple[str, str]]:
        baseline = self.options.baseline
        if baseline is None and len(designs) <= _MOST_FOR_ALL_PAIRS:
            return list(itertools.combinations(designs, 2))
        baseline = baseline or designs[0]
        return [(baseline, name) for name in designs if name != baseline and baseline in designs]

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import difference_chart

        table = context.tables["differences"]
        for name, output in context.outputs.items() if len(table) else ():
            rows = table[table["output"] == name]
            if (rows[["difference", "difference_low", "difference_high"]] != 0).any(axis=None):
                yield difference_chart(rows, name, output)


def _losses(runs: Paired, name: str, output: Output) -> Floats:
    return runs[name] if output.better == "lower" else -runs[name]


def _difference(runs: Paired, name: str, output: Output) -> dict[str, Any]:
    baseline, other = runs[name]
    gain = (other - baseline) * (1 if output.better == "higher" else -1)
    value, low, high = stats.mean(other - baseline, runs.layout)
    return {
        "output": name,
        "scenario": runs.names[1],
        "baseline": runs.names[0],
        "difference": value,
        "difference_low": low,
        "difference_high": high,
        "better": (gain > 0).mean(),
        "worse": (gain < 0).mean(),
        "n": runs.size,
    }


def _ranking(runs: Paired, name: str, output: Output) -> pd.DataFrame:
    losses = _losses(runs, name, output)
    wins = losses == losses.min(axis=0)
    order = np.argsort(losses.mean(axis=1), kind="stable")
    table = pd.DataFrame(
        [stats.mean(values, runs.layout) for values in runs[name]],
        columns=["mean", "mean_low", "mean_high"],
    )
    table.insert(0, "scenario", runs.names)
    table.insert(0, "output", name)
    table[["probability", "probability_low", "probability_high"]] = [
        stats.probability(share, runs.layout) for share in wins / wins.sum(axis=0)
    ]
    gaps = [stats.mean(own - losses[order[0]], runs.layout) for own in losses]
    margin = widening(len(losses) - 1)
    table["contender"] = [not gap.value > margin * (gap.value - gap.low) for gap in gaps]
    return table.iloc[order]


def _leader(output: str, ranking: pd.DataFrame, values: Floats) -> list[Finding]:
    if (values == values[0]).all():
        return []
    best, rivals = ranking.iloc[0], list(ranking["scenario"][ranking["contender"]])[1:]
    text = f"{best['scenario']}, which is best in {best['probability']:.0%} of the runs"
    text += f"; noise cannot tell it from {listed(rivals, 3)}" * bool(rivals)
    return [Finding("Best mean", output, text, best["mean"], best["mean_low"], best["mean_high"])]
