"""The `stepwise` analyzer."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import Field, model_validator

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Options,
    Share,
    Table,
    listed,
    stats,
)
from sunodds_statistics._regression import Rule
from sunodds_statistics._runs import (
    by_year,
    column,
    horizon_suffix,
    one_year_of_many,
    run_count,
    run_means,
    with_year,
    without_ageing,
)
from sunodds_statistics._stepwise_fit import COLUMNS, Candidates, Fit

_COLUMNS = {table: ["output", *columns] for table, columns in COLUMNS.items()}
_TRUSTED_R2 = 0.7
_MOST_DRIVERS = 4
# An input is named if it explains so much more of the values than of their ranks.
_HIDDEN_BY_RANKS = 0.15


class StepwiseOptions(Options):
    ranks: bool = True
    """Fit the ranks of the values, which also suits a curved response as long as it only rises or
    only falls. With false, fit the values themselves."""
    significance: Share = Field(0.05, gt=0, lt=1)
    """An input enters, and stays, while the p-value of its F test is below this."""
    f_to_enter: float | None = Field(None, gt=0)
    """The F statistic that an input needs to enter the regression. It replaces `significance`."""
    f_to_leave: float | None = Field(None, ge=0)
    """The F statistic below which an input is dropped again. The default is `f_to_enter`."""

    @model_validator(mode="after")
    def _no_cycles(self) -> Self:
        Rule(self.significance, self.f_to_enter, self.f_to_leave)
        return self


class Stepwise(Analyzer[StepwiseOptions]):
    """Ranks the inputs by the share of each output's variation that they explain."""

    title = "Drivers"
    timed_by_check = True
    tables: ClassVar = {
        "steps": Table(
            "Stepwise regression",
            "R² is the share of the output's variation that is explained so far. Each step adds "
            "the input that raises it most, or drops one that is no longer significant. A positive "
            "beta means that the output rises with the input.",
            shares=("delta_r2", "r2", "adjusted_r2"),
        ),
        "coefficients": Table(
            "Final regression",
            "The coefficients of the fitted equation, which relates ranks unless ranks = false. "
            "For a choice, each option's coefficient is its difference from the first option.",
            shares=("delta_r2",),
        ),
        "correlations": Table(
            "Each input alone",
            "The correlation of each input with the output, by value (Pearson) and by rank "
            "(Spearman). The slope is the change in the output for one unit of the input.",
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()

    def analyze(self, context: AnalysisContext) -> Analysis:
        options, count = self.options, run_count(context)
        rule = Rule(options.significance, options.f_to_enter, options.f_to_leave)
        fits: dict[str, Fit] = {}
        if context.design.kind == "table" and not context.inputs:
            context.warn(
                "No column of the table is named as an input, so there are no drivers. List them "
                "under [inputs], or give sunodds analyze --set 'outputs=[\"NAME\"]'."
            )
        elif count > 2:
            joint = {name: own for name, own in context.space.sources.items() if len(own) > 1}
            candidates = context.shared(
                (Candidates, options.ranks),
                lambda: Candidates(_inputs(context), count, ranks=options.ranks, joint=joint),
            )
            for name in context.outputs if candidates.terms.columns else ():
                if not stats.is_constant(values := run_means(context, name)):
                    fits[name] = candidates.fit(values, rule)
            _warn(context, candidates, fits)
        elif context.inputs:
            context.warn("Drivers cannot be found from fewer than 3 good runs. Raise n.")
        tables = {
            table: [
                {"output": name, **row} for name, fit in fits.items() for row in fit.rows[table]
            ]
            for table in COLUMNS
        }
        findings = []
        for name, fit in fits.items():
            suffix = horizon_suffix(context, name, context.horizon)
            words = [_drivers(fit), *(_hidden_by_ranks(fit) if options.ranks else ())]
            words += _not_shown(context)
            findings.append(Finding(f"Top drivers{suffix}", name, "; ".join(words)))
        return Analysis.from_rows(tables, _COLUMNS, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_statistics._charts import stepwise_charts

        return stepwise_charts(context)


def _inputs(context: AnalysisContext) -> dict[str, NDArray[Any]]:
    sample = context.sample
    names = with_year(context, one_year_of_many(context))
    return {n: column(sample[n]) if n in sample else by_year(context, n) for n in names}


def _drivers(fit: Fit) -> str:
    top = [(name, share) for name, share in without_ageing(fit.drivers).items() if share >= 0.005]
    words = ", ".join(f"{name} {share:.0%}" for name, share in top[:_MOST_DRIVERS])
    if not words:
        return "none stands out from chance"
    return f"{words} (a poor fit)" if fit.adjusted_r2 < _TRUSTED_R2 else words


def _hidden_by_ranks(fit: Fit) -> list[str]:
    """Name the inputs that act through a few extreme runs, whose size ranks ignore."""
    return [
        f"{row['input']} explains {row['pearson'] ** 2:.0%} if values are used in place of ranks"
        for row in fit.rows["correlations"]
        if row["input"] != "year" and row["pearson"] ** 2 - row["spearman"] ** 2 > _HIDDEN_BY_RANKS
    ]


def _not_shown(context: AnalysisContext) -> list[str]:
    """Say what the ranking cannot take into account."""
    words = ["of the good runs only"] if context.layout.failed else []
    if context.rare_values:
        words.append(f"the ranking may miss a driver, as {listed(context.rare_values, 3)}")
    return words


def _warn(context: AnalysisContext, candidates: Candidates, fits: dict[str, Fit]) -> None:
    n, columns = run_count(context), len(candidates.terms.correlation)
    if candidates.skipped:
        context.warn(
            f"{listed(candidates.skipped)}: too many different labels for {n:,} runs, so left out "
            "of the drivers."
        )
    if fits and columns >= n - 1:
        context.warn(
            f"{n:,} runs are too few to rank {columns:,} inputs and labels: some enter the "
            f"regression by chance, and R² is overstated. Raise n to {2 * columns:,} or more."
        )
    poor = [
        f"{name} ({max(fit.adjusted_r2, 0):.2f})"
        for name, fit in fits.items()
        if fit.adjusted_r2 < _TRUSTED_R2
    ]
    if poor:
        context.warn(
            f"The stepwise R² is too low to trust the ranking of drivers for {listed(poor)}. "
            "Inputs may interact, an effect may change direction, or the model may draw random "
            "numbers. In the first two cases, use the surrogate or sobol analysis."
        )
    if confounded := dict.fromkeys(name for fit in fits.values() for name in fit.confounded):
        context.warn(
            f"Collinear inputs ({listed(confounded)}) move with other inputs, so the regression "
            "cannot tell their effects apart: the first to enter takes the credit. Read them as "
            "one driver."
        )
