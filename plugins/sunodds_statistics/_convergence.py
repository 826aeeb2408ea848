"""The `convergence` analyzer."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Options,
    Output,
    Share,
    Table,
    listed,
    stats,
)
from sunodds_statistics._regression import Floats
from sunodds_statistics._runs import (
    Percent,
    Row,
    column,
    horizon_suffix,
    p_name,
    runs_to_bound,
    why_incomplete,
)

_COLUMNS = {
    "precision": ["figure", "value", "low", "high", "precision", "target", "met", "n_needed"],
    "checks": ["n", "relative_error", "settled_at", "drift", "steady"],
    "running": ["figure", "n", "value", "low", "high"],
}
_BATCHES_IN_A_ROW = 5
_MOST_DRIFT = 0.1


class ConvergenceOptions(Options):
    within: Share = Field(0.01, gt=0)
    """The precision that you want. "0.2%" asks for a 95% interval of ±0.2% of the value."""
    p: list[Percent] = Field([50, 90], max_length=5)
    """The P-values to follow, beside the mean."""
    tolerance: Share = Field(0.01, gt=0)
    """The mean counts as settled once its standard error stays below this share of it for five
    batches in a row."""
    batches: int = Field(20, ge=_BATCHES_IN_A_ROW, le=200)
    """The runs are taken in this many equal batches."""
    window: int | None = Field(None, ge=1)
    """The number of runs in each moving average of the drift check. The default is a quarter of all
    runs."""


class Convergence(Analyzer[ConvergenceOptions]):
    """Whether the study has enough runs, and how many a given precision would need."""

    title = "Convergence"
    timed_by_check = True
    tables: ClassVar = {
        "precision": Table(
            "Precision reached",
            "Precision is half the width of the 95% interval, as a share of the value. The runs "
            "needed assume that four times the runs halve the error; lhs and sobol samples may "
            "need fewer.",
            quantities=("value", "low", "high"),
            shares=("precision", "target"),
            headings={"n_needed": "Runs needed"},
        ),
        "checks": Table(
            "Checks of the mean",
            "The relative error is the standard error as a share of the mean. The mean has settled "
            "once this has stayed below the tolerance for five batches. Drift is how much a moving "
            "average of the runs varies; under 10% counts as steady.",
            shares=("relative_error", "drift"),
            headings={"n": "Runs", "settled_at": "Settled at run"},
        ),
        "running": Table(
            "Running estimates",
            "Each figure as it was estimated from the first n runs.",
            quantities=("value", "low", "high"),
            chart_data=True,
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()

    def analyze(self, context: AnalysisContext) -> Analysis:
        options, count = self.options, len(context.sample)
        if count < 2:
            context.warn("Convergence cannot be judged from fewer than 2 good runs. Raise n.")
        layouts = {size: context.layout.subset(slice(size)) for size in self._sizes(context)}
        fewest_runs = {"mean": 2} | {p_name(p): runs_to_bound(p) for p in options.p}
        cause = why_incomplete(context)
        # More runs shrink only the sampling error, so it alone says how many are needed.
        complete = {n: replace(layout, failed=0, undrawn=0) for n, layout in layouts.items()}
        rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
        findings, drifting = [], []
        for name, output in context.outputs.items() if layouts else ():
            values = column(context.sample[name])
            running = self._running(values, output, layouts)
            sampled = self._running(values, output, complete) if cause else running
            needed = {}
            for index, (figure, fewest) in enumerate(fewest_runs.items()):
                key: Row = {"output": name, "figure": figure}
                rows["running"] += [key | e[index]._asdict() | {"n": n} for n, e in running.items()]
                last = running[count][index]
                sampling = 0.0 if stats.is_constant(values) else _precision(sampled[count][index])
                reached = _precision(last) if cause else sampling
                needed[figure] = _runs_needed(sampling, options.within, count, fewest)
                if needed[figure] <= count and not reached <= options.within:
                    needed[figure] = math.nan
                row = key | last._asdict() | {"precision": reached, "target": options.within}
                row |= {"met": reached <= options.within, "n_needed": needed[figure]}
                rows["precision"].append(row)
            error, settled = self._settling({n: each[0] for n, each in sampled.items()})
            window = min(options.window or max(count // 4, 1), count // 2)
            drift, beyond_chance = _drift(values, window)
            row = {"output": name, "n": count, "relative_error": error, "settled_at": settled}
            rows["checks"].append(row | {"drift": drift, "steady": drift < _MOST_DRIFT})
            if beyond_chance and not drift < _MOST_DRIFT:
                drifting.append(name)
            label = f"Precision of {options.within * 100:g}%"
            label += horizon_suffix(context, name, context.horizon)
            findings.append(Finding(label, name, _verdict(needed, count, cause)))
        if drifting:
            context.warn(
                f"The mean of {listed(drifting)} drifts from early runs to late ones, by more than "
                "chance explains. Check whether the runs are sorted, or the model keeps state."
            )
        tables = {n: pd.DataFrame(rows[n], columns=["output", *c]) for n, c in _COLUMNS.items()}
        return Analysis(tables, findings)

    def _running(
        self, values: Floats, output: Output, layouts: dict[int, stats.Layout]
    ) -> dict[int, list[stats.Estimate]]:
        """Return the mean and the P-values of the first runs, by their number."""
        followed = list(dict.fromkeys(self.options.p))
        return {
            size: [
                stats.mean(values[:size], layout, (output.low, output.high)),
                *stats.exceedances(values[:size], followed, output.better, layout),
            ]
            for size, layout in layouts.items()
        }

    def _sizes(self, context: AnalysisContext) -> list[int]:
        count, batches = len(context.sample), self.options.batches
        # Whole rounds of replicates and blocks keep each part of a design balanced.
        step = context.design.replicates * len(context.design.draws)
        sizes = {count * batch // batches // step * step for batch in range(1, batches)}
        return sorted(size for size in {*sizes, count} if size > 1)

    def _settling(self, means: dict[int, stats.Estimate]) -> tuple[float, float]:
        """Return the last relative standard error, and the n at which the batch rule stops."""
        streak, settled, error = 0, math.nan, math.nan
        for size, estimate in means.items():
            error = _precision(estimate) / float(special.stdtrit(size - 1, 0.975))
            streak = streak + 1 if error < self.options.tolerance else 0
            # The mean has settled only if the streak lasts to the end.
            if streak <= _BATCHES_IN_A_ROW:
                settled = size if streak == _BATCHES_IN_A_ROW else math.nan
        return error, settled

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_statistics._charts import convergence_charts

        return convergence_charts(context)


def _precision(estimate: stats.Estimate) -> float:
    """Return the relative half-width: NaN if an end is open, infinite around a value of 0."""
    half = (estimate.high - estimate.low) / 2
    if estimate.value == 0:
        return half * math.inf if half else 0.0
    return half / abs(estimate.value)


def _runs_needed(reached: float, target: float, count: int, fewest: int) -> float:
    """Return the n that gives the `target` precision, if errors fall as 1/√n from `count` runs."""
    if reached == 0:
        return min(count, fewest)
    if not math.isfinite(reached):
        return math.nan
    return max(math.ceil(count * (reached / target) ** 2), min(fewest, count))


def _drift(values: Floats, window: int) -> tuple[float, bool]:
    """Return the range of moving-window means over the mean, and whether it exceeds chance."""
    if stats.is_constant(values):
        return 0.0, False
    mean = float(values.mean())
    sums = np.concatenate([[0], np.cumsum(values - mean)])
    span = float(np.ptp(sums[window:] - sums[:-window])) / window
    # Successive differences measure the scatter that is left beside a drift.
    noise = math.sqrt(float(np.mean(np.diff(values) ** 2)) / 2 / window)
    chance = 2 * (math.sqrt(2 * math.log(len(values) / window)) + 2) * noise
    return span / abs(mean) if mean else math.nan, span > chance


def _verdict(needed: dict[str, float], count: int, cause: str) -> str:
    parts = []
    if met := [figure for figure, n in needed.items() if n <= count]:
        parts.append(f"reached for {listed(met, 6)}")
    parts += [
        f"{f} needs about {float(f'{n:.2g}'):,.0f} runs" for f, n in needed.items() if n > count
    ]
    if unknown := [figure for figure, n in needed.items() if math.isnan(n)]:
        why = f"not shown, because {cause}" if cause else "too few runs, or too near 0, to say"
        parts.append(f"{listed(unknown, 6)}: {why}")
    return "; ".join(parts)
