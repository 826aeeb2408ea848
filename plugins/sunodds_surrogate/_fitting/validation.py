"""Whether a fit can be trusted: its rating on held-out runs, and faults of the runs' design."""

import math
from typing import NamedTuple

import numpy as np

from sunodds import listed
from sunodds_surrogate._columns import Column, Columns, Floats, is_label, varies
from sunodds_surrogate._fitting.fit import Variables

_FEWEST_RUNS = 8
# The assumed variances of a slope and of all curvature, in units of the roughness.
_UNKNOWN, _CURVATURE = 1e4, 3.0
_CASES = 512
_REMEDY = 'Use more runs of a sampler that fills the ranges, such as "lhs", and fix any failures.'


class Rating(NamedTuple):
    """Q², and the bias and coefficient of variation of EN 1990 Annex D; NaN where undefined."""

    q2: float = math.nan
    bias: float = math.nan
    cov: float = math.nan


def rate(
    actual: Floats, predicted: Floats, typical: Floats | None = None, variance: float | None = None
) -> Rating:
    """Rate held-out predictions against the simulated values. NaN predictions are left out.

    Aimed runs stand for all cases only with the factors `typical`, and those cases' `variance`.
    """
    if variance is not None and typical is not None:
        predicted = actual + (predicted - actual) * typical
    actual, predicted = actual[~np.isnan(predicted)], predicted[~np.isnan(predicted)]
    if not varies(actual):
        return Rating()
    with np.errstate(over="ignore"):
        q2 = float(1 - np.mean((actual - predicted) ** 2) / (variance or actual.var()))
        # Annex D's error is a factor, which has no meaning for an output that reaches zero.
        if not ((actual > 0).all() or (actual < 0).all()):
            return Rating(q2)
        bias = float(actual @ predicted / (predicted @ predicted))
        if not (actual * predicted > 0).all():
            return Rating(q2, bias)
        log_variance = np.log(actual / predicted).var(ddof=1)
        return Rating(q2, bias, float(np.sqrt(np.expm1(log_variance))))


def to_typical_case(points: Floats, variables: Variables) -> Floats:
    """Return the factor that takes each run's leave-one-out error to that of a typical case.

    A run in a corner is harder to predict than the cases for which a fit is used. How much harder
    follows from the places of the runs alone, for a plant that bends a little beside its roughness.
    """
    curvature = _CURVATURE / len(variables.names) ** 2

    def covariance(products: Floats) -> Floats:
        return _UNKNOWN * (1 + products) + curvature * products**2

    cases = variables.population[:: max(len(variables.population) // _CASES, 1)]
    inverse = np.linalg.inv(covariance(points @ points.T) + np.eye(len(points)))
    with_runs = covariance(cases @ points.T)
    left = 1 + covariance((cases**2).sum(axis=1)) - ((with_runs @ inverse) * with_runs).sum(axis=1)
    return np.asarray(np.sqrt(np.minimum(left.mean() * inverse.diagonal(), 1)))


def variance_within(predicted: Floats, actual: Floats) -> float:
    """Return the variance of predictions, to which none adds by leaving the range of the runs."""
    good = predicted[np.isfinite(predicted)]
    return float(np.clip(good, actual.min(), actual.max()).var()) if len(good) else 0.0


class Extrapolation:
    """Measures how much of the variance of all predictions lies well outside the `actual` values.

    Held-out runs cannot show this error, since it arises where there is no run. Nor can a small
    sample, since a term of high degree may explode on one draw in ten thousand.
    """

    def __init__(self, actual: Floats) -> None:
        margin = np.ptp(actual) / 2
        self._center, self._limits = actual.mean(), (actual.min() - margin, actual.max() + margin)
        self._within = self._all = 0.0

    def add(self, predicted: Floats) -> None:
        self._within += float(np.sum((np.clip(predicted, *self._limits) - self._center) ** 2))
        self._all += float(np.sum((predicted - self._center) ** 2))

    @property
    def share(self) -> float:
        return 1 - self._within / self._all if self._all else 0.0


def design_fault(columns: Columns, population: Columns, distinct: int, anchors: int = 0) -> str:
    """Find a fault that cross-validation cannot see, because the held-out runs share it.

    Parameters
    ----------
    columns
        The variables' values in the runs.
    population
        A sample of the values at which the fit will be used.
    distinct, anchors
        The number of distinct runs, and of further ones that only settle the labels' effects.

    Returns
    -------
    str
        The fault and its remedy, or "" if there is none.
    """
    if distinct < _FEWEST_RUNS:
        return (
            f"a fit needs at least {_FEWEST_RUNS} distinct good runs, and there are {distinct}. "
            "Raise n."
        )
    for name, wanted in population.items():
        if is_label(wanted):
            if unseen := sorted(set(wanted) - set(columns[name])):
                return (
                    f"no good run has {name} = {listed(unseen)}. Raise n to three or more runs "
                    "for each label."
                )
            counts = np.unique(columns[name], return_counts=True)[1]
            if distinct + anchors - len(counts) < _FEWEST_RUNS:
                return (
                    f"{distinct} distinct runs are too few to check a fit with {len(counts)} "
                    f"labels of {name}. Raise n to three or more runs for each label."
                )
        elif cause := _gap_in_range(name, columns[name], wanted):
            return f"{cause} {_REMEDY}"
    return ""


def _gap_in_range(name: str, column: Column, wanted: Column) -> str:
    levels, counts = np.unique(column, return_counts=True)
    possible_levels = len(np.unique(wanted))
    if len(levels) < min(possible_levels, 3):
        return (
            f"the good runs have only {len(levels)} value(s) of {name}, too few to show its effect."
        )
    draws = len(column) if possible_levels < len(wanted) / 8 else len(levels)
    beyond = max(np.mean(wanted < levels[0]), np.mean(wanted > levels[-1]))
    # A fair sample of n leaves more than 9 / n beyond one end about once in 10,000 times.
    if beyond > np.clip(9 / draws, 0.05, 0.45):
        return (
            f"the good runs have {name} from {levels[0]:.4g} to {levels[-1]:.4g}, and "
            f"{beyond:.0%} of its distribution lies beyond one end."
        )
    mode = levels[counts.argmax()]
    if counts.max() > len(column) / 2 and np.mean(wanted == mode) < 0.01:
        return f"most runs hold {name} at {mode:.4g}, so they do not show how inputs act together."
    return ""
