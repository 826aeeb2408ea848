"""The `summary` analyzer."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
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
from sunodds_statistics._budget import Budget
from sunodds_statistics._regression import Floats
from sunodds_statistics._runs import (
    Percent,
    Row,
    by_year,
    distinct_horizons,
    horizon_suffix,
    horizons,
    one_year_of_many,
    p_name,
    run_count,
    runs_to_bound,
    why_incomplete,
)
from sunodds_statistics._terms import mean_of, variance_of, varies_by_year
from sunodds_statistics._undefined import describe_undefined

# Where the exceedance curve has its points. Cosine spacing keeps detail in the tails.
_CURVE_POINTS = (1 - np.cos(np.linspace(0, np.pi, 100))) / 2

# A target this many times below every run was probably meant in MWh or GWh, or in thousands.
_OTHER_UNIT = 300


class SummaryOptions(Options):
    p: list[Percent] = Field([50, 75, 90, 95, 99], min_length=1)
    """The P-values to give, in percent. P50 and P90 are always among them."""
    periods: list[Any] | None = Field(None, min_length=1)
    """The periods to give P-values for, each as its first and last year, such as [[1, 1], [1, 15]].
    The default is year 1, years 1 to 10 and the whole life."""
    pool_years: bool = True
    """Use the weather and other yearly draws of all years to estimate each single year, so that the
    yearly P-values do not jump by chance. With false, they are the plain percentiles of that year's
    runs."""
    thresholds: dict[str, float | list[float]] = Field(default_factory=dict)
    """A target or a list of targets for each output, such as { annual_energy = 3e8 } for 300 GWh.
    A target is in the output's own unit, which is kWh for a plant's energy. The summary gives the
    probability of meeting each."""
    within: Share = Field(0.005, gt=0)
    """The margin for the column `validity`, such as "0.5%". That column is the probability that the
    true mean lies within this margin of the sample's mean."""


class Summary(Analyzer[SummaryOptions]):
    """P-values with their intervals, the mean and other statistics, and the uncertainty budget."""

    title = "Summary"
    timed_by_check = True
    covers_details = True
    covers_undefined = True
    tables: ClassVar = _summary_tables.LOOKS

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        stats.periods(context.space.years, self.options.periods)
        for name in [name for name in self.options.thresholds if name not in context.all_outputs]:
            try:
                context.output(name)
            except InputError as error:
                raise InputError(f"thresholds: {error}") from None

    def analyze(self, context: AnalysisContext) -> Analysis:
        summary = _Summary(context, self.options)
        if not run_count(context):
            context.warn(
                "No successful run is a random draw of the inputs, so there are no statistics."
            )
        else:
            for name in context.outputs:
                summary.describe(name)
            for name in context.undefined:
                p = stats.reported_p(self.options.p)
                for table, row in describe_undefined(context, name, p, summary.findings):
                    summary.rows[table].append(row)
                summary.add_periods_and_years(name)
            for name, thresholds in self.options.thresholds.items():
                if name in context.all_outputs:
                    summary.check_thresholds(name, np.atleast_1d(thresholds).tolist())
            summary.report_open_ends()
        tables = summary.rows
        if one_year_of_many(context):
            del tables["period_budget"]
        if context.horizon == 1:
            del tables["by_year"], tables["period_curve"]
        if not context.undefined:
            del tables["undefined"]
        if not self.options.thresholds:
            del tables["thresholds"]
        return Analysis.from_rows(tables, _summary_tables.COLUMNS, summary.findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_statistics._charts import summary_charts

        return summary_charts(context)


class _Summary:
    """Collects the rows and findings of one scenario."""

    def __init__(self, context: AnalysisContext, options: SummaryOptions) -> None:
        self.rows: dict[str, list[Row]] = {name: [] for name in _summary_tables.COLUMNS}
        self.findings: list[Finding] = []
        self._context, self._within = context, options.within
        self._p = stats.reported_p(options.p)
        self._open: set[float] = set()
        self._open_mean = False
        self._found: dict[tuple[str, tuple[int, int]], dict[float, stats.Estimate]] = {}
        self._pool_years = options.pool_years
        # A run of one year holds no period of a longer life. The surrogate gives those.
        life = context.space.years
        self._periods = [] if one_year_of_many(context) else stats.periods(life, options.periods)

    def describe(self, name: str) -> None:
        """Add an output to every table but `thresholds`."""
        context, output = self._context, self._context.outputs[name]
        by_horizon = horizons(context, name)
        shown = [] if output.detail else list(distinct_horizons(context, name))
        shares: dict[int, dict[str, float]] = {}
        if shown and not stats.is_constant(by_horizon[1]):
            shares = self._budget((1, context.horizon)).shares(by_horizon[1])
        for years, values in by_horizon.items():
            key, std = {"output": name, "years": years}, _std(values)
            # The ends of the coverage interval come from the same sort and fit.
            ends = (97.5, 2.5) if output.better == "higher" else (2.5, 97.5)
            *found, lower, upper = stats.exceedances(
                values, [*self._p, *ends], output.better, context.layout
            )
            if self._is_certain(name):
                found = [stats.Estimate(*[estimate.value] * 3) for estimate in found]
            estimates = dict(zip(self._p, found, strict=True))
            self._add_exceedance(key, estimates, values, std)
            if years == context.horizon:
                # Only ties at the coverage interval's ends could make the life's figures differ.
                ties = [np.count_nonzero(values == each.value) > 1 for each in (lower, upper)]
                if not (any(ties) or one_year_of_many(context)):
                    self._found[name, (1, years)] = estimates
                self._add_statistics(key, values[:, 0], std)
                self._add_coverage(name, values[:, 0], lower.value, upper.value)
            if years in shown:
                self._add_curve("curve", key, values)
                suffix = horizon_suffix(context, name, years)
                for p in stats.reported_p():
                    self.findings.append(Finding(p_name(p) + suffix, name, "", *estimates[p]))
            if years in shares and std > 0:
                self._add_budget("budget", key, shares[years], std, estimates[50].value)
        self.add_periods_and_years(name)
        for period in self._periods if shares else ():
            self._describe_period(name, period, by_horizon[1], shares[context.horizon])

    def add_periods_and_years(self, name: str) -> None:
        """Add an output's P-values for each period, and for each year if they differ."""
        context = self._context
        for first, last in self._periods:
            key = {"output": name, "first_year": first, "last_year": last}
            for p, estimate in self._p_values(name, (first, last)).items():
                self._add("periods", key, p=p, **estimate._asdict())
        if not context.all_outputs[name].detail and varies_by_year(by_year(context, name)):
            for year in range(1, context.horizon + 1):
                for p, estimate in self._p_values(name, (year, year)).items():
                    self._add("by_year", estimate._asdict(), output=name, year=year, p=p)

    def _describe_period(
        self, name: str, period: tuple[int, int], years: Floats, life_shares: dict[str, float]
    ) -> None:
        """Add a period's curve and budget. `years` has the output with a row for each run."""
        first, last = period
        key = {"output": name, "first_year": first, "last_year": last}
        own, varies = years[:, first - 1 : last], varies_by_year(years)
        means = _over_years(own)
        if varies:
            self._add_curve("period_curve", key, means)
        if (std := _std(means)) > 0:
            shares = life_shares
            if varies and own.shape != years.shape:
                shares = self._budget(period).shares(own)[own.shape[1]]
            p50 = self._p_values(name, period)[50].value
            self._add_budget("period_budget", key, shares, std, p50)

    def _budget(self, period: tuple[int, int]) -> Budget:
        return self._context.shared((Budget, period), lambda: Budget(self._context, period))

    def _p_values(self, name: str, period: tuple[int, int]) -> dict[float, stats.Estimate]:
        if (name, period) not in self._found:
            found = self._context.p_values(name, self._p, period, pool_years=self._pool_years)
            if self._is_certain(name):
                found = [stats.Estimate(*[estimate.value] * 3) for estimate in found]
            self._found[name, period] = dict(zip(self._p, found, strict=True))
        return self._found[name, period]

    def _add_curve(self, table: str, key: Row, values: Floats) -> None:
        ranks = np.rint(_CURVE_POINTS * (values.size - 1))
        curve = stats.exceedance_curve(values, self._context.outputs[key["output"]].better, ranks)
        self._add(table, key, value=curve[0], probability=curve[1])

    def _add_budget(
        self, table: str, key: Row, shares: dict[str, float], std: float, p50: float
    ) -> None:
        for source, share in (*shares.items(), ("(total)", 1.0)):
            own = math.copysign(math.sqrt(abs(share)), share) * std
            of_p50 = own / (abs(p50) or math.nan)
            self._add(table, key, source=source, std=own, of_p50=of_p50, share=share)

    def check_thresholds(self, name: str, thresholds: list[float]) -> None:
        """Add the probability that an output meets each threshold."""
        context, output = self._context, self._context.all_outputs[name]
        side, sign = ("at least", 1) if output.better == "higher" else ("at most", -1)
        by_horizon = distinct_horizons(context, name)
        for threshold in thresholds:
            target = f"{side.capitalize()} {format_quantity(threshold, output.unit)}"
            least = float(np.min(by_horizon[context.horizon]))
            if output.unit and 0 < _OTHER_UNIT * threshold < least:
                context.warn(
                    f"The target for {name} is read as {format_quantity(threshold, output.unit)}, "
                    f"but every run gives at least {format_quantity(least, output.unit)}. Check "
                    f"that the target is in {output.unit}."
                )
            if len(by_horizon) > 1:
                # "Any one year" includes the aged years, and a guarantee is often for the first.
                met = sign * by_year(context, name)[:, 0] >= sign * threshold
                text = _probability_text(*stats.probability(met, context.layout))
                self.findings.append(Finding(f"{target}, year 1", name, text))
            for years, values in by_horizon.items():
                share, low, high = stats.probability(
                    sign * values >= sign * threshold, context.layout
                )
                key = {"output": name, "years": years, "side": side, "threshold": threshold}
                self._add(
                    "thresholds", key, probability=share, probability_low=low, probability_high=high
                )
                label = target + horizon_suffix(context, name, years)
                self.findings.append(Finding(label, name, _probability_text(share, low, high)))

    def report_open_ends(self) -> None:
        """Say which intervals are open or wider, and why."""
        count, cause = run_count(self._context), why_incomplete(self._context)
        too_few = sorted(p for p in self._open if not cause or count < runs_to_bound(p))
        if too_few:
            self._context.warn(
                f"{count:,} {'run is' if count == 1 else 'runs are'} too few for "
                f"{listed(map(p_name, too_few))}: the interval has an open end, and the true "
                "value may lie beyond every run. A full interval needs n = "
                f"{max(map(runs_to_bound, too_few)):,} or more."
            )
        if not cause:
            return
        figures = [*map(p_name, sorted(self._open)), *(["the mean"] if self._open_mean else [])]
        opened = f"; open-ended for {listed(figures, 8)}" if figures else ""
        self.findings.append(Finding("Intervals", text=f"wider because {cause}{opened}"))
        if figures and self._context.layout.failed:
            self._context.warn(
                "Failed runs could have had any result, so the runs cannot bound "
                f"{listed(figures, 8)}. The value given comes from the successful runs alone, and "
                "its interval has an open end. Fix the cause of the failures; more runs will not "
                "close it."
            )

    def _is_certain(self, name: str) -> bool:
        """Without inputs or randomness, more runs would only repeat the first."""
        return not self._context.inputs and name in self._context.central

    def _add(self, table: str, row: Row, **columns: object) -> None:
        self.rows[table].append(row | columns)

    def _add_exceedance(
        self, key: Row, found: dict[float, stats.Estimate], values: Floats, std: float
    ) -> None:
        output = self._context.outputs[key["output"]]
        side, sign = ("exceeded", -1) if output.better == "higher" else ("undershot", 1)
        mean = mean_of(values) if std else float(values[0, 0])
        could_vary = std != 0 or not self._context.layout.is_complete
        for p, estimate in found.items():
            normal = mean + sign * float(special.ndtri(p / 100)) * std
            self._add("exceedance", key, p=p, **estimate._asdict(), side=side, normal_fit=normal)
            if could_vary and math.isnan(estimate.low + estimate.high):
                self._open.add(p)

    def _add_statistics(self, key: Row, values: Floats, std: float) -> None:
        layout, output = self._context.layout, self._context.outputs[key["output"]]
        mean, low, high = stats.mean(values, layout, (output.low, output.high))
        if self._is_certain(key["output"]):
            low = high = mean
        self._open_mean |= math.isnan(low + high)
        row = key | {"mean": mean, "mean_low": low, "mean_high": high, "std": std}
        row |= {"min": values.min(), "max": values.max(), "cov": std / (abs(mean) or math.nan)}
        if std > 0:
            count, scores = len(values), (values - mean) / math.sqrt(variance_of(values))
            squares = scores * scores
            row["skewness"] = squares @ scores / count
            row["excess_kurtosis"] = squares @ squares / count - 3
            t = self._within * abs(mean) * math.sqrt(count) / std
            row["validity"] = 2 * float(special.stdtr(count - 1, t)) - 1
        elif std == 0:
            row["validity"] = 1.0
        if not layout.is_complete:
            row["validity"] = math.nan
        central = self._context.central.get(key["output"], math.nan)
        self._add("statistics", row, deterministic=central)

    def _add_coverage(self, name: str, values: Floats, lower: float, upper: float) -> None:
        central = self._context.central.get(name, math.nan)
        row = {"output": name, "lower": lower, "upper": upper, "deterministic": central}
        if not math.isnan(central):
            equal = np.abs(values - central) <= 1e-12 * abs(central)
            below, count = np.count_nonzero((values < central) & ~equal), len(values)
            row["percentile"] = below / count + np.count_nonzero(equal) / count / 2
        self._add("coverage", row, below=central - lower, above=upper - central)


def _std(values: Floats) -> float:
    """Return the standard deviation of pooled years; NaN from one run, 0 if constant."""
    runs = len(values)
    if runs < 2:
        return math.nan
    if stats.is_constant(values):
        return 0.0
    return math.sqrt(variance_of(values) + variance_of(_over_years(values), ddof=1) / runs)


def _over_years(values: Floats) -> Floats:
    """Return each run's mean, as a table of one column."""
    return values if values.shape[1] == 1 else values.mean(axis=1, keepdims=True)


def _probability_text(share: float, low: float, high: float) -> str:
    return f"probability {share:.1%} ({low:.1%} to {high:.1%})"
