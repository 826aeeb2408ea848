"""Growing a sample until the figure named under `[precision]` is known well enough."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sunodds import stats
from sunodds._analysis.evidence import Evidence
from sunodds._base.errors import InputError, Problems
from sunodds._contracts.sampler import Sampler
from sunodds._study.plan import Plan


def check_precision(plan: Plan, evidence: Evidence) -> None:
    target = plan.options.precision
    if target is None:
        return
    problems = Problems()
    with problems.at("precision"):
        for scenario in evidence.scenarios:
            evidence.context(scenario).output(target.output)
        if plan.sampler.grown() is None:
            raise InputError("this sampler cannot grow. Use sobol, lhs or random.")
        if plan.rows["run"][-1] > target.max_runs:
            raise InputError("the sampler's n is above max_runs already. Lower it.")
    problems.raise_any()


def next_sampler(
    plan: Plan, evidence: Evidence, warn: Callable[[str], None]
) -> Sampler[Any] | None:
    """Return the sampler for the next round, or None if the study is done."""
    target = plan.options.precision
    if target is None:
        return None
    errors = []
    for scenario in evidence.scenarios:
        context = evidence.context(scenario)
        if context.sample.empty:
            return None
        values = context.sample[target.output]
        if target.p is None:
            found = stats.mean(values, context.layout)
        else:
            found = stats.exceedance(
                values, target.p, context.output(target.output).better, context.layout
            )
        half = (found.high - found.low) / 2
        errors.append(half / abs(found.value) if found.value and math.isfinite(half) else math.inf)
    if max(errors) <= target.within:
        return None
    sampler = plan.sampler.grown()
    if sampler is not None:
        larger = copy.copy(plan)
        larger.use_sampler(sampler)
        if not all(np.array_equal(c, larger.rows[name][: len(c)]) for name, c in plan.rows.items()):
            raise InputError("precision: the sampler changed its earlier runs as it grew.")
        if larger.rows["run"][-1] <= target.max_runs:
            return sampler
    figure = "The mean" if target.p is None else f"P{target.p:g}"
    reached = f"within {max(errors):.2%}" if math.isfinite(max(errors)) else "too poorly to say"
    warn(
        f"{figure} of {target.output} is known {reached} after {plan.rows['run'][-1]:,} runs, not "
        f"the {target.within:.2%} asked for. The next step would pass max_runs."
    )
    return None
