"""The `summary` analyzer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, ClassVar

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
    InputError,
    Options,
    Share,
    format_quantity,
    listed,
    stats,
)
from sunodds_statistics import _summary_tables
from sunodds_statistics._budget import Budget, budget_rows
from sunodds_statistics._regression import Floats
from sunodds_statistics._runs import (
    Percent,
    distinct_horizons,
    horizons,
    p_name,
    period,
    runs_to_bound,
)
from sunodds_statistics._terms import varies

_HEADLINE = (50, 90)
_CURVE_POINTS = 100


class SummaryOptions(Options):
    p: list[Percent] = Field([50, 75, 90, 95, 99], min_length=1)
    """The P-values to give, in percent. P50 and P90 are always among them."""
    thresholds: dict[str, float | list[float]] = Field(default_factory=dict)
    """Targets by output, such as { annual_energy = 3e8 }, for the probability of meeting each."""
    within: Share = Field(0.005, gt=0)
    """The validity of confidence is the probability that the true mean lies this near the
    sample's, as a share of it."""


class Summary(Analyzer[SummaryOptions]):
    """Moments, P-values with intervals for each horizon, and the uncertainty budget."""

    title = "Summary"
    covers_details = True
    tables: ClassVar = _summary_tables.LOOKS

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        for name in self.options.thresholds:
            try:
                context.output(name)
            except InputError as error:
                raise InputError(f"thresholds: {error}") from None

    def analyze(self, context: AnalysisContext) -> Analysis:
        summary = _Summary(context, self.options)
        if context.sample.empty:
            context.warn("No good run is a fair draw of the inputs, so there are no statistics.")
        else:
            for name in context.outputs:
                summary.describe(name)
            for name, thresholds in self.options.thresholds.items():
                if name in context.all_outputs:
                    summary.meet(name, np.atleast_1d(thresholds).tolist())
            summary.warn_of_open_ends()
        columns = _summary_tables.COLUMNS
        wanted = [name for name in columns if name != "by_year" or context.horizon > 1]
        if not self.options.thresholds:
            wanted.remove("thresholds")
        tables = {name: pd.DataFrame(summary.rows[name], columns=columns[name]) for name in wanted}
        return Analysis(tables, summary.findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_statistics._summary_charts import charts

        return charts(context)


class _Summary:
    """Collects the rows and findings of one scenario."""

    def __init__(self, context: AnalysisContext, options: SummaryOptions) -> None:
        self.rows: dict[str, list[tuple[Any, ...]]] = {n: [] for n in _summary_tables.COLUMNS}
        self.findings: list[Finding] = []
        self._context, self._within = context, options.within
        self._p = sorted({int(p) if p == int(p) else p for p in (*options.p, *_HEADLINE)})
        self._open: set[float] = set()
        self._budget: Budget | None = None

    def describe(self, name: str) -> None:
        context, output = self._context, self._context.outputs[name]
        by_horizon = horizons(context, name)
        shown = [] if output.detail else list(distinct_horizons(context, name))
        shares: dict[int, dict[str, float]] = {}
        if shown and varies(by_horizon[1]):
            self._budget = self._budget or Budget(context)
            shares = self._budget.shares(by_horizon[1])
        for years, values in by_horizon.items():
            std = _std(values)
            # The ends of the coverage interval come from the same sort and fit.
            ends = (97.5, 2.5) if output.better == "higher" else (2.5, 97.5)
            *found, lower, upper = stats.exceedances(
                values, [*self._p, *ends], output.better, context.layout
            )
            estimates = dict(zip(self._p, found, strict=True))
            self._exceedance(name, years, estimates, values, std)
            if years == context.horizon:
                self._statistics(name, values[:, 0], std)
                self._coverage(name, values[:, 0], lower.value, upper.value)
            if years in shown:
                self._curve(name, years, values)
                end = period(context, name, years)
                self.findings += [
                    Finding(p_name(p) + end, name, "", *estimates[p]) for p in _HEADLINE
                ]
            if years in shares and std > 0:
                rows = budget_rows(shares[years], std, estimates[50].value)
                self.rows["budget"] += [(name, years, *row) for row in rows]
        if len(shown) > 1:
            for year, values in enumerate(by_horizon[1].T, 1):
                found = stats.exceedances(values, self._p, output.better, context.layout)
                rows = [(name, year, p, *each) for p, each in zip(self._p, found, strict=True)]
                self.rows["by_year"] += rows

    def meet(self, name: str, thresholds: list[float]) -> None:
        output = self._context.all_outputs[name]
        side, sign = ("at least", 1) if output.better == "higher" else ("at most", -1)
        for threshold in thresholds:
            for years, values in distinct_horizons(self._context, name).items():
                found = stats.probability(sign * values >= sign * threshold, self._context.layout)
                self.rows["thresholds"].append((name, years, side, threshold, *found))
                label = f"{side.capitalize()} {format_quantity(threshold, output.unit)}"
                text = f"probability {found.value:.1%} ({found.low:.1%} to {found.high:.1%})"
                self.findings.append(
                    Finding(label + period(self._context, name, years), name, text)
                )

    def warn_of_open_ends(self) -> None:
        if self._open:
            unbounded, count = sorted(self._open), len(self._context.sample)
            self._context.warn(
                f"{count:,} {'run is' if count == 1 else 'runs are'} too few for "
                f"{listed(map(p_name, unbounded))}: the interval has an open end, and the true "
                "value may lie beyond every run. That takes n = "
                f"{max(map(runs_to_bound, unbounded)):,} or more."
            )

    def _exceedance(
        self, name: str, years: int, found: dict[float, stats.Estimate], values: Floats, std: float
    ) -> None:
        output = self._context.outputs[name]
        side, sign = ("exceeded", -1) if output.better == "higher" else ("undershot", 1)
        mean = float(values.mean()) if std else float(values[0, 0])
        # Without inputs or randomness, more runs would only repeat the first.
        certain = not self._context.inputs and name in self._context.central
        for p, estimate in found.items():
            normal = mean + sign * float(special.ndtri(p / 100)) * std
            self.rows["exceedance"].append((name, years, p, *estimate, side, normal))
            if std != 0 and not certain and math.isnan(estimate.low + estimate.high):
                self._open.add(p)

    def _statistics(self, name: str, values: Floats, std: float) -> None:
        context, count = self._context, len(values)
        mean = stats.mean(values, context.layout)
        skewness = kurtosis = math.nan
        validity = 1.0 if std == 0 else math.nan
        if std > 0:
            scores = (values - mean.value) / values.std()
            squares = scores * scores
            skewness, kurtosis = squares @ scores / count, squares @ squares / count - 3
            t = self._within * abs(mean.value) * math.sqrt(count) / std
            validity = 2 * float(special.stdtr(count - 1, t)) - 1
        cov = std / abs(mean.value) if mean.value else math.nan
        extremes = values.min(), values.max(), context.central.get(name, math.nan)
        self.rows["statistics"].append(
            (name, context.horizon, *mean, std, cov, *extremes, skewness, kurtosis, validity)
        )

    def _coverage(self, name: str, values: Floats, lower: float, upper: float) -> None:
        central = self._context.central.get(name, math.nan)
        percentile = math.nan
        if not math.isnan(central):
            equal = np.isclose(values, central, rtol=1e-12, atol=0)
            percentile = ((values < central) & ~equal).mean() + equal.mean() / 2
        self.rows["coverage"].append(
            (name, lower, upper, central, central - lower, upper - central, percentile)
        )

    def _curve(self, name: str, years: int, values: Floats) -> None:
        ordered = np.sort(values, axis=None)
        # Cosine spacing keeps detail in the tails, where the P-values are.
        spacing = (1 - np.cos(np.linspace(0, np.pi, _CURVE_POINTS))) / 2
        places = np.unique(np.round(spacing * (len(ordered) - 1)).astype(int))
        below = (places + 0.5) / len(ordered)
        bettered = 1 - below if self._context.outputs[name].better == "higher" else below
        self.rows["curve"] += [
            (name, years, *point) for point in zip(ordered[places], bettered, strict=True)
        ]


def _std(values: Floats) -> float:
    """Return the standard deviation of pooled years; NaN from one run, 0 if constant."""
    runs = len(values)
    if runs < 2:
        return math.nan
    if not varies(values):
        return 0.0
    return math.sqrt(values.var() + values.mean(axis=1).var(ddof=1) / runs)
