"""Estimates from replicates, with intervals for the Monte Carlo error and the fit's own.

Each replicate evaluates the best fit, and one drawn model, at the same points. The spread of the
first gives the Monte Carlo error, and the differences of the two give the error of the fit.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from sunodds.stats import Estimate
from sunodds_surrogate._variables import Floats

# In standard deviations of the output.
_GROSS = 0.4


class BlindSpots:
    """Where a fit to `runs` runs errs in ways that its drawn models, all smooth, do not show."""

    def __init__(self, runs: int, actual: Floats, predicted: Floats) -> None:
        self._runs, self._count = runs, max(len(actual), 1)
        errors = np.abs(actual - predicted)
        gross = errors > _GROSS * (actual.std() if len(actual) else 0)
        self._centers, self._reach = (actual + predicted)[gross] / 2, errors[gross]

    def misplaced(self, value: float) -> float:
        """Return the share of runs that were grossly mispredicted near a value.

        A fit smears a jump, and so puts about this many runs on the wrong side of it.
        """
        return np.count_nonzero(np.abs(self._centers - value) < self._reach) / self._count

    def unseen(self, probability: float) -> float:
        """Return how much of the fit's error stays in a tail that holds hardly any run."""
        return 1 / (1 + (self._runs * min(probability, 1 - probability)) ** 2)


def _factor(replicates: int) -> float:
    return float(special.stdtrit(replicates - 1, 0.975))


def _estimate(value: float, below: float, above: float, shifts: Floats) -> Estimate:
    fit = _factor(len(shifts)) * shifts.std(ddof=1)
    low, high = np.hypot([below, above], fit) + abs(shifts.mean())
    return Estimate(float(value), float(value - low), float(value + high))


def quantiles(
    best: Floats, drawn: Floats, probabilities: Sequence[float], blind: BlindSpots
) -> list[Estimate]:
    """Estimate quantiles from a row of values for each replicate. NaN marks a failed run."""
    missed = np.sqrt(np.nanmean((drawn - best) ** 2))
    best, drawn = np.sort(best, axis=1), np.sort(drawn, axis=1)
    pooled = np.sort(best[np.isfinite(best)])
    places = (np.arange(len(pooled)) + 0.5) / len(pooled)
    counts = np.isfinite(best).sum(axis=1)
    found = []
    for probability in probabilities:
        value = np.interp(probability, places, pooled)
        # Woodruff's way: bound the share below the value, and read the quantiles at those ends.
        error = ((best <= value).sum(axis=1) / counts).std(ddof=1) / np.sqrt(len(best))
        half = np.hypot(_factor(len(best)) * max(error, 1 / len(pooled)), blind.misplaced(value))
        low, high = np.interp([probability - half, probability + half], places, pooled)
        shifts = _around(drawn, probability) - _around(best, probability)
        below, above = np.hypot([value - low, high - value], 2 * missed * blind.unseen(probability))
        found.append(_estimate(value, below, above, shifts))
    return found


def _around(ordered: Floats, probability: float) -> Floats:
    """Average each row near a quantile. One rank alone would show the error of a single run."""
    reach = 0.3 * min(probability, 1 - probability, 0.2)
    near = np.linspace(probability - reach, probability + reach, 128)
    ranks = np.outer(np.isfinite(ordered).sum(axis=1), near).astype(int)
    return np.asarray(np.take_along_axis(ordered, ranks, axis=1).mean(axis=1))


def ratio(parts: Floats, wholes: Floats, slack: float = 0.0) -> Estimate:
    """Estimate a ratio of means. Both arrays have the rows best and drawn, by replicate.

    `slack` is a further error that the draws do not show.
    """
    value = parts[0].mean() / wholes[0].mean()
    deviations = (parts - value * wholes) / wholes.mean(axis=1, keepdims=True)
    error = _factor(parts.shape[1]) * deviations[0].std(ddof=1) / np.sqrt(parts.shape[1])
    half = float(np.hypot(error, slack))
    return _estimate(value, half, half, deviations[1] - deviations[0])
