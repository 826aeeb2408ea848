"""Chooses a method and its budget before any run, and carries it out."""

from dataclasses import dataclass, replace

import numpy as np

from sunodds import InputError
from sunodds_rare._methods.form import DesignPoint, design_point
from sunodds_rare._methods.importance import importance_sampling
from sunodds_rare._methods.sampling import Floats, Found, Ways, least
from sunodds_rare._methods.strata import stratified_sampling
from sunodds_rare._methods.subset import subset_simulation
from sunodds_rare._options import SearchOptions

SLOW_RUNS = 40
FEWEST_DRAWS = 1000
# With fewer, the cross-entropy search was seen to lose one of several ways to an event.
RUNS_A_DIMENSION = 250
_USUAL_RUNS, _MOST_USUAL_RUNS = 20_000, 60_000
_MOST_ACTIVE_RUNS = 500
_MOST_DIMENSIONS = 500


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`method` gives the answer, within `budget` runs, of which FORM may take `form_budget`."""

    method: str
    budget: int
    within: float
    reason: str = ""
    form_budget: int = 0


def active_plan(options: SearchOptions, reason: str = "") -> Plan:
    if (budget := options.max_runs or SLOW_RUNS) > _MOST_ACTIVE_RUNS and options.method == "active":
        raise InputError(
            f"max_runs: active learning fits at most {_MOST_ACTIVE_RUNS} runs. Lower it, or write "
            'method = "importance".'
        )
    budget = min(budget, _MOST_ACTIVE_RUNS)
    return Plan(method="active", budget=budget, within=options.within, reason=reason)


def sampling_plan(options: SearchOptions, dimensions: int, *, suits_form: bool) -> Plan:
    needed = RUNS_A_DIMENSION * dimensions
    budget = options.max_runs or min(max(_USUAL_RUNS, needed), _MOST_USUAL_RUNS)
    if budget < FEWEST_DRAWS:
        raise InputError(
            f"max_runs: sampling needs at least {FEWEST_DRAWS:,} runs. Raise it, or write "
            'method = "active".'
        )
    method, reason, form_budget = str(options.method), "", 0
    if method in ("importance", "stratified", "form") and dimensions > _MOST_DIMENSIONS:
        raise InputError(
            f"method: the event depends on {dimensions:,} random numbers, and {method} serves up "
            f'to {_MOST_DIMENSIONS}. Write method = "subset".'
        )
    if method == "form":
        form_budget = budget // 3
    elif method == "auto" and suits_form and 800 * dimensions <= budget:
        form_budget = budget // 15
    if method in ("auto", "form"):
        method, reason = "importance", "the model is fast enough to sample"
        if dimensions > 10 and (budget < needed or dimensions > _MOST_DIMENSIONS):
            method = "subset"
            reason = f"{dimensions:,} random numbers are too many for {budget:,} aimed runs"
    return Plan(
        method=method, budget=budget, within=options.within, reason=reason, form_budget=form_budget
    )


def sample(
    plan: Plan,
    ways: Ways,
    dimensions: int,
    generator: np.random.Generator,
    strata: tuple[Floats | None, Floats | None] = (None, None),
) -> tuple[Found, DesignPoint | None]:
    """Sample the real model. FORM never guides this, so that the check of it is independent."""
    margin, point, used = least(ways), None, 0
    if plan.form_budget:
        point, used = design_point(margin, dimensions, plan.form_budget)
    budget = plan.budget - used
    if plan.method == "subset":
        found = subset_simulation(margin, dimensions, budget, generator)
    elif plan.method == "stratified":
        found = stratified_sampling(ways, dimensions, budget, plan.within, generator, *strata)
    else:
        found = importance_sampling(ways, dimensions, budget, plan.within, generator)
    # The runs of a search that came to nothing have no row of their own.
    return replace(found, runs=found.runs + used - (point.sorm_runs if point else 0)), point
