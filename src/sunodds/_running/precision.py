"""Growing a sample until the figure named under `[precision]` is known well enough."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds import stats
from sunodds._analysis.context import AnalysisContext
from sunodds._analysis.evidence import Evidence
from sunodds._base.errors import InputError, Problems
from sunodds._contracts.sampler import Sampler
from sunodds._study.plan import Plan
from sunodds._study.spec import PrecisionOptions

# A smaller sample is narrow by luck so often that stopping there would spoil the coverage.
_FEWEST_RUNS = 30
_FEWEST_IN_TAIL = 6


def check_precision(plan: Plan, evidence: Evidence) -> None:
    target = plan.options.precision
    if target is None:
        return
    problems = Problems()
    with problems.at("precision"):
        for scenario in evidence.scenarios:
            context = evidence.context(scenario)
            context.output(target.output)
            context.require_draws()
        if target.p is not None and target.p < 1:
            raise InputError(f"p is in percent. For P{target.p * 100:g}, write {target.p * 100:g}.")
        if plan.sampler.grown() is None:
            raise InputError("this sampler cannot grow. Use sobol, lhs or random.")
        if plan.rows["run"][-1] > target.max_runs:
            raise InputError(
                f"the sampler starts with {plan.rows['run'][-1]:,} runs, above max_runs. Lower its "
                "n, or raise max_runs."
            )
    problems.raise_any()


def next_sampler(
    plan: Plan, evidence: Evidence, warn: Callable[[str], None]
) -> Sampler[Any] | None:
    """Return the sampler for the next round, or None if the study is done."""
    target = plan.options.precision
    if target is None:
        return None
    contexts = [evidence.context(scenario) for scenario in evidence.scenarios]
    if any(context.sample.empty for context in contexts):
        return None
    error = max(_relative_error(context, target) for context in contexts)
    if error <= target.within:
        return None
    sampler = plan.sampler.grown()
    obstacle = _obstacle(plan, sampler, target) if sampler else "The sampler cannot grow further."
    if not obstacle:
        _forget_sampler_warnings(plan)
        return sampler
    figure = "The mean" if target.p is None else f"P{target.p:g}"
    reached = f"within {error * 100:.3g}%" if math.isfinite(error) else "too poorly to say"
    warn(
        f"{figure} of {target.output} is known {reached} after {plan.rows['run'][-1]:,} runs, and "
        f"the precision asked for is {target.within * 100:g}%. {obstacle}"
    )
    return None


def _relative_error(context: AnalysisContext, target: PrecisionOptions) -> float:
    """Return half the figure's interval over the figure; infinite if that cannot be trusted."""
    values = context.sample[target.output]
    if target.p is None:
        found, fewest = stats.mean(values, context.layout), _FEWEST_RUNS
    else:
        better = context.output(target.output).better
        found = stats.exceedance(values, target.p, better, context.layout)
        fewest = max(_FEWEST_RUNS, round(100 * _FEWEST_IN_TAIL / min(target.p, 100 - target.p)))
    half = (found.high - found.low) / 2
    if len(values) < fewest or math.isnan(half):
        return math.inf
    if found.value:
        return half / abs(found.value)
    # A mean of 0 may be a rare event not yet seen, but a P-value among zeros is exact.
    return 0.0 if half == 0 and target.p is not None else math.inf


def _obstacle(plan: Plan, sampler: Sampler[Any], target: PrecisionOptions) -> str:
    """Return why the study cannot go on with this sampler, or "". No run may be lost."""
    try:
        rows = _trial(plan, sampler).rows
    except InputError as error:
        return f"The sample cannot grow: {error}"
    if rows["run"][-1] <= plan.rows["run"][-1] or not all(
        np.array_equal(column, rows[name][: len(column)]) for name, column in plan.rows.items()
    ):
        return "The sample cannot grow: the sampler does not add runs to the earlier ones."
    if rows["run"][-1] > target.max_runs:
        return f"The next step needs max_runs = {rows['run'][-1]}."
    return ""


def _trial(plan: Plan, sampler: Sampler[Any]) -> Plan:
    """Return a copy of the plan with this sampler's rows, and its warnings alone."""
    trial = copy.copy(plan)
    trial.context = replace(plan.context, _warnings=[])
    trial.use_sampler(sampler)
    return trial


def _forget_sampler_warnings(plan: Plan) -> None:
    """What the sampler said of a small n does not hold for the grown sample."""
    warnings = plan.context._warnings
    stale = _trial(plan, plan.sampler).context._warnings if warnings else []
    plan.context = replace(plan.context, _warnings=[text for text in warnings if text not in stale])
