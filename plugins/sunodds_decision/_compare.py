"""The `compare` analyzer."""

import functools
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
    stats,
    suggest,
)
from sunodds_decision._paired_runs import (
    PairedRuns,
    bonferroni_factor,
    estimate_columns,
    limits_of_difference,
    require_designs,
    usable_designs,
)

_MAX_FOR_ALL_PAIRS = 5


class CompareOptions(Options):
    baseline: str | None = None
    """The scenario that the others are compared with. By default every pair is compared, or with
    more than 5 scenarios, each with the first."""


class Compare(Analyzer[CompareOptions]):
    """By how much one design beats another, and how often each is the best."""

    title = "Comparison of designs"
    timed_by_check = True
    per_scenario = False
    tables: ClassVar[Mapping[str, Table]] = {
        "ranking": Table(
            "Ranking",
            "The design with the best mean is first. The probability is the share of the runs in "
            "which a design is the best, and designs that tie in a run share it. A contender is so "
            "near the best mean that more runs could put it first.",
            quantities=("mean", "mean_low", "mean_high"),
            shares=("probability", "probability_low", "probability_high"),
        ),
        "differences": Table(
            "Paired differences",
            "Each difference is the scenario minus the baseline, averaged over the runs. If its "
            "interval includes 0, either design may be better on average. “Better” and “worse” "
            "are the shares of the runs in which the scenario is better or worse.",
            quantities=("difference", "difference_low", "difference_high"),
            shares=("better", "worse"),
            headings={"n": "Runs"},
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        require_designs(context)
        baseline = self.options.baseline
        if baseline is not None and baseline not in context.scenarios:
            hint = suggest(baseline, context.scenarios)
            raise InputError(f"baseline: there is no scenario {baseline}. {hint}")

    def analyze(self, context: AnalysisContext) -> Analysis:
        designs = usable_designs(context)
        outputs = {k: v for name in designs for k, v in context.of_scenario(name).outputs.items()}
        paired = functools.cache(lambda *names: PairedRuns(context, names))
        rankings, differences, findings = [], [], []
        for name, output in outputs.items():
            with_output = [
                design for design in designs if name in context.of_scenario(design).outputs
            ]
            if len(with_output) < 2:
                continue
            runs = paired(*with_output)
            runs.require_enough()
            rankings.append(_ranking(runs, name, output))
            findings += _leader(name, rankings[-1], runs)
            for pair in self._pairs(with_output):
                differences.append(_difference(paired(*pair), name, output))
        if not rankings:
            raise InputError("no output is given by two scenarios with good runs.")
        tables = {"ranking": pd.concat(rankings), "differences": pd.DataFrame(differences)}
        return Analysis(tables, findings)

    def _pairs(self, designs: Sequence[str]) -> list[tuple[str, str]]:
        """Return the pairs of (baseline, scenario) to compare."""
        baseline = self.options.baseline
        if baseline is None and len(designs) <= _MAX_FOR_ALL_PAIRS:
            return list(itertools.combinations(designs, 2))
        baseline = baseline or designs[0]
        return [(baseline, name) for name in designs if name != baseline and baseline in designs]

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_decision._charts import difference_chart

        table = context.tables["differences"]
        if table.empty:
            return
        for name, output in context.outputs.items():
            rows = table[table["output"] == name]
            if (rows[["difference", "difference_low", "difference_high"]] != 0).any(axis=None):
                yield difference_chart(rows, name, output)


def _difference(runs: PairedRuns, name: str, output: Output) -> dict[str, Any]:
    baseline, other = runs[name]
    gain = (other - baseline) * (1 if output.better == "higher" else -1)
    value, low, high = stats.mean(other - baseline, runs.layout, limits_of_difference(output))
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


def _ranking(runs: PairedRuns, name: str, output: Output) -> pd.DataFrame:
    losses = runs[name] if output.better == "lower" else -runs[name]
    wins = losses == losses.min(axis=0)
    order = np.argsort(losses.mean(axis=1), kind="stable")
    draws, sign = runs.all_draws(name), 1 if output.better == "lower" else -1
    means = [runs.mean(row, at, (output.low, output.high)) for at, row in enumerate(draws)]
    chances = [stats.probability(share, runs.layout) for share in wins / wins.sum(axis=0)]
    behind = sign * (draws - draws[order[0]])
    gaps = [runs.mean(row, at, limits_of_difference(output)) for at, row in enumerate(behind)]
    margin = bonferroni_factor(len(losses) - 1)
    columns = estimate_columns("mean", means) | estimate_columns("probability", chances)
    table = pd.DataFrame({"output": name, "scenario": runs.names, **columns})
    table["contender"] = [not gap.value > margin * (gap.value - gap.low) for gap in gaps]
    return table.iloc[order]


def _leader(output: str, ranking: pd.DataFrame, runs: PairedRuns) -> list[Finding]:
    values = runs[output]
    if (values == values[0]).all():
        return []
    best, rivals = ranking.iloc[0], list(ranking["scenario"][ranking["contender"]])[1:]
    text = f"{best['scenario']}, which is best in {best['probability']:.0%} of the runs"
    text += f"; {runs.too_close(rivals)}" if rivals else ""
    return [Finding("Best mean", output, text, best["mean"], best["mean_low"], best["mean_high"])]
