"""The methods of `rare_event`, for a function on arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from sunodds import InputError, parse_options
from sunodds_rare._answer import Answer
from sunodds_rare._methods.active import (
    Unsuited,
    WholeLearner,
    active_learning,
    fewest_first_runs,
    spread_out,
)
from sunodds_rare._methods.sampling import Floats
from sunodds_rare._options import SearchOptions
from sunodds_rare._plan import active_plan, sample, sampling_plan


@dataclass(frozen=True, kw_only=True)
class EventProbability:
    """`event_probability` returns this: the probability of the event, with its 95% interval.

    Attributes
    ----------
    value, low, high
        The sampled probability, and the ends of its 95% interval.
    runs
        The rows that the margin was evaluated for.
    probability, design_point
        The tables of the `rare_event` analyzer. The second is empty unless FORM was used.
    warnings
        What the reader should know before trusting the figures.
    """

    value: float
    low: float
    high: float
    runs: int
    probability: pd.DataFrame
    design_point: pd.DataFrame
    warnings: list[str]


def event_probability(
    margin: Callable[[Floats], ArrayLike],
    inputs: Sequence[Any] | Mapping[str, Any],
    *,
    method: str = "auto",
    max_runs: int | None = None,
    within: float | str = 0.05,
    seed: int = 0,
) -> EventProbability:
    """Estimate the probability that a function of independent inputs is below 0.

    Parameters
    ----------
    margin
        Takes an array with a row for each run and a column for each input. It returns a number for
        each row, which is below 0 in the event, and NaN if the run fails. It may return several
        columns, of which any below 0 is the event.
    inputs
        The inputs' distributions, each with a `ppf` as in `scipy.stats`; in a list, or by name.
    method
        "auto", "form", "importance", "stratified", "subset" or "active". "auto" samples, unless
        `max_runs` is under 1,000.
    max_runs
        The most rows to evaluate. By default 40 for "active", and otherwise 20,000 or more.
    within
        Stop once the interval reaches no farther than this share of the probability.
    seed
        The seed of the random numbers.

    Returns
    -------
    EventProbability
        The probability with its interval, and the tables.
    """
    options = parse_options(
        SearchOptions, {"method": method, "max_runs": max_runs, "within": within}
    )
    if not isinstance(inputs, Mapping):
        inputs = {f"x{number}": each for number, each in enumerate(inputs, 1)}
    names, distributions = list(inputs), list(inputs.values())
    if not names or not all(hasattr(each, "ppf") for each in distributions):
        raise InputError("inputs: give a distribution for each, such as scipy.stats.norm(100, 5).")
    runs, generator = 0, np.random.default_rng(seed)

    def values(points: Floats) -> Floats:
        unit = np.clip(special.ndtr(points), 2.0**-53, 1 - 2.0**-53)
        for each in {id(each): each for each in distributions}.values():
            own = [other is each for other in distributions]
            unit[..., own] = each.ppf(unit[..., own])
        return np.asarray(unit)

    def ways(points: Floats) -> Floats:
        nonlocal runs
        runs += len(points)
        found = np.asarray(margin(values(points)))
        if found.shape[:1] != (len(points),) or found.dtype == bool:
            raise InputError(
                "margin: it must return a number for each row, below 0 in the event, as "
                "lambda x: 0.16 - x[:, 0] does."
            )
        return found.reshape(len(points), -1).astype(float)

    size, point = len(names), None
    if method == "active" or (method == "auto" and (max_runs or 1000) < 1000):
        plan = active_plan(options)
        if (first := fewest_first_runs(size)) + 2 > plan.budget:
            raise InputError(f"max_runs: a fit to {size} inputs needs at least {first + 2}.")
        try:
            learner = WholeLearner(
                ways,
                lambda points: dict(zip(names, values(points).T, strict=True)),
                spread_out(first, size, generator),
            )
        except Unsuited as cause:
            raise InputError(f'{cause}. Use method="importance".') from None
        found = active_learning(learner, size, plan.budget, plan.within, generator)
    else:
        plan = sampling_plan(options, size, suits_form=True)
        found, point = sample(plan, ways, size, generator)
    answer = Answer(plan=plan, found=found, dimensions=size, point=point)
    return EventProbability(
        **found.estimate._asdict(),
        runs=runs,
        probability=answer.probability(),
        design_point=answer.design_values(names, [""] * size, values, np.asarray, {}),
        warnings=list(answer.warnings(wants_form=method == "form")),
    )
