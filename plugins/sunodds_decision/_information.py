"""What it is worth to learn the truth before choosing a design."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sunodds import stats
from sunodds_decision._paired import Floats

_MOST_KNOTS = 30


def perfect_information(costs: Floats, layout: stats.Layout) -> stats.Estimate:
    """Return min E[cost] − E[min cost]. `costs` has a row for each design."""
    regret = costs[costs.mean(axis=1).argmin()] - costs.min(axis=0)
    value, low, high = stats.mean(regret, layout)
    return stats.Estimate(value, float(np.maximum(low, 0)), high)


def partial_information(costs: Floats, known: NDArray[Any], layout: stats.Layout) -> stats.Estimate:
    """Return the value of learning one input, whose draws are `known`.

    Each design's saving is regressed on the input, and each run takes the design that the fit
    favours. A fit that has seen the run overstates the gain, and one that has not understates
    it. So the estimate and its low end use the second, and the high end the first.
    """
    savings = (costs[costs.mean(axis=1).argmin()] - costs).T
    left, right, share = _interpolation(known)
    runs = np.arange(len(known))
    basis = sparse.csr_array((np.r_[1 - share, share], (np.r_[runs, runs], np.r_[left, right])))
    gram = (basis.T @ basis).toarray()
    # A touch of ridge makes a label that is seen once predict no saving when it is left out.
    inverse = np.linalg.inv(gram + 1e-6 * np.eye(len(gram)))
    leverage = (
        (1 - share) ** 2 * inverse[left, left]
        + 2 * share * (1 - share) * inverse[left, right]
        + share**2 * inverse[right, right]
    )
    fitted = basis @ (inverse @ (basis.T @ savings))
    # Leaving a run out also divides by 1 − leverage, which changes no choice.
    unseen = fitted - leverage[:, None] * savings
    choice = np.where(leverage > 1 - 1e-4, costs.mean(axis=1).argmin(), unseen.argmax(axis=1))
    honest = stats.mean(savings[runs, choice], layout)
    hopeful = stats.mean(savings[runs, fitted.argmax(axis=1)], layout)
    value, low, high = np.maximum([honest.value, honest.low, max(honest.high, hopeful.high)], 0)
    return stats.Estimate(float(value), float(low), float(high))


def _interpolation(known: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Return each run's two knots and the weight of the second; a label is a knot of its own."""
    if known.dtype == object:
        codes = pd.factorize(known)[0]
        return codes, codes, np.zeros(len(known))
    count = int(np.clip(round(0.7 * len(known) ** (1 / 3)), 2, _MOST_KNOTS))
    knots = np.unique(known)
    if len(knots) > 2 * count:
        knots = np.unique(np.quantile(known, np.linspace(0, 1, count), method="nearest"))
    place = np.interp(known, knots, np.arange(len(knots)))
    left = place.astype(np.intp)
    return left, np.minimum(left + 1, len(knots) - 1), place - left
