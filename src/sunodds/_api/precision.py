"""Growing a sample until the figure named under `[precision]` is known well enough."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sunodds import stats
from sunodds._analysis.context import AnalysisContext
from sunodds._analysis.run_set import RunSet
from sunodds._base.errors import InputError, errors_at
from sunodds._base.limits import MAX_DRAWS, MAX_ROWS
from sunodds._study.drawn_rows import draw_rows
from sunodds._study.keys import PrecisionOptions
from sunodds._study.plan import Plan, RowSource

# A smaller sample is narrow by luck so often that stopping there would spoil the coverage.
_FEWEST_RUNS = 30
_FEWEST_IN_TAIL = 6


def check_precision(plan: Plan, run_set: RunSet) -> None:
    target = plan.options.precision
    if target is None:
        return
    with errors_at("precision"):
        if plan.source.max_runs:
            raise InputError(
                "this sampler works in rounds, and decides by itself when to stop. Remove "
                "[precision]. The adaptive sampler takes `within` under [sampler]."
            )
        for scenario in run_set.scenarios:
            context = run_set.context(scenario)
            context.output(target.output)
            context.require_draws()
        if target.p is not None and target.p < 1:
            raise InputError(f"p is in percent. For P{target.p * 100:g}, write {target.p * 100:g}.")
        if plan.source.sampler.grown() is None:
            raise InputError("this sampler cannot grow. Use sobol, lhs or random.")
        if target.max_runs > (most := _most_runs(plan)):
            raise InputError(
                f"max_runs is {target.max_runs:,}, but a study of this many scenarios, years and "
                f"inputs can hold at most {most:,} runs. Lower it."
            )
        if plan.source.runs > target.max_runs:
            raise InputError(
                f"the sampler starts with {plan.source.runs:,} runs, above max_runs. Lower its "
                "n, or raise max_runs."
            )


def _most_runs(plan: Plan) -> int:
    rows_each, draws_each = plan.space.years * len(plan.scenarios), len(plan.space.dimensions)
    return min(MAX_ROWS // rows_each, MAX_DRAWS // max(draws_each, 1))


def grown_source(plan: Plan, run_set: RunSet, warn: Callable[[str], None]) -> RowSource | None:
    """Return the rows with those of the next round, or None if the study is done."""
    target = plan.options.precision
    if target is None:
        return None
    contexts = [run_set.context(scenario) for scenario in run_set.scenarios]
    if any(context.sample.empty for context in contexts):
        return None
    if any(context.good_rows[target.output].isna().any() for context in contexts):
        warn(
            f"{target.output} does not exist in some runs, so it cannot set the precision, and the "
            "sample was not grown further. Choose an output that always exists, such as npv or npc."
        )
        return None
    error = max(_relative_error(context, context.layout, target) for context in contexts)
    if error <= target.within:
        return None
    larger = _beyond_reach(contexts, target) or _grow(plan, target)
    if isinstance(larger, RowSource):
        return larger
    figure = "The mean" if target.p is None else f"P{target.p:g}"
    reached = f"within {error * 100:.3g}%" if math.isfinite(error) else "too poorly to say"
    warn(
        f"{figure} of {target.output} is known {reached} after {plan.source.runs:,} runs, and "
        f"the precision asked for is {target.within * 100:g}%. {larger}"
    )
    return None


def _beyond_reach(contexts: list[AnalysisContext], target: PrecisionOptions) -> str:
    """Say why more runs cannot bring the precision, once the good runs alone would have it."""
    if all(context.layout.is_complete for context in contexts):
        return ""
    for context in contexts:
        if _relative_error(context, replace(context.layout, failed=0, undrawn=0), target) > (
            target.within
        ):
            return ""
    for context in contexts:
        layout = context.layout
        failing = layout.failed / (layout.failed + len(context.sample))
        if _lasting_error(context, failing, target) > target.within:
            return (
                "Failed runs keep the interval wide, and more runs would not help. Fix what fails."
            )
        too_rare = layout.undrawn * target.max_runs < 1
        if too_rare and _lasting_error(context, layout.undrawn, target) > target.within:
            return "An input's rare value was never drawn, and max_runs is too low to draw it."
    return ""


def _lasting_error(context: AnalysisContext, unknown: float, target: PrecisionOptions) -> float:
    """Return the relative error that any sample keeps, if this share of its results is unknown."""
    values, output = context.sample[target.output].to_numpy(), context.output(target.output)
    if not unknown:
        return 0.0
    if target.p is None:
        value, width = values.mean(), unknown * (output.high - output.low)
    else:
        level = 1 - target.p / 100 if output.better == "higher" else target.p / 100
        if unknown >= min(level, 1 - level):
            return math.inf
        ends = np.quantile(values, np.array([level - unknown, level]) / (1 - unknown))
        value, width = ends.mean(), np.ptp(ends)
    return float(width / 2 / abs(value)) if value else math.inf if width else 0.0


def _relative_error(
    context: AnalysisContext, layout: stats.Layout, target: PrecisionOptions
) -> float:
    """Return half the figure's interval over the figure; infinite if that cannot be trusted."""
    values, output = context.sample[target.output], context.output(target.output)
    if target.p is None:
        found, fewest = stats.mean(values, layout, (output.low, output.high)), _FEWEST_RUNS
    else:
        found = stats.exceedance(values, target.p, output.better, layout)
        fewest = max(_FEWEST_RUNS, round(100 * _FEWEST_IN_TAIL / min(target.p, 100 - target.p)))
    half = (found.high - found.low) / 2
    if len(values) < fewest or math.isnan(half):
        return math.inf
    if found.value:
        return half / abs(found.value)
    # A mean of 0 may be a rare event not yet seen, but a P-value among zeros is exact.
    return 0.0 if half == 0 and target.p is not None else math.inf


def _grow(plan: Plan, target: PrecisionOptions) -> RowSource | str:
    """Return more rows that begin with the present ones, or else the reason why there are none."""
    sampler = plan.source.sampler.grown()
    if sampler is None:
        return "The sampler cannot grow further."
    try:
        larger = draw_rows(sampler, plan.space, plan)
    except InputError as error:
        return f"The sample cannot grow: {error}"
    if larger.runs <= plan.source.runs or not all(
        np.array_equal(column, larger.rows[name][: len(column)])
        for name, column in plan.source.rows.items()
    ):
        return "The sample cannot grow: the sampler does not add runs to the earlier ones."
    if larger.runs > target.max_runs:
        return f"The next step needs max_runs = {larger.runs}."
    return larger
