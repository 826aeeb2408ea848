"""What it is worth to learn the truth before choosing a design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sunodds import stats
from sunodds_decision._paired import Floats

Indices = NDArray[np.intp]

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
    runs = np.arange(len(known))
    fits = (_fit(savings, *knots) for knots in _interpolations(known))
    best = min(fits, key=lambda fit: fit.error)
    honest = stats.mean(savings[runs, best.unseen_choice], layout)
    # Any fit falls a little short of the best rule, and stratifying the runs does not mend that.
    hopeful = stats.mean(savings[runs, best.seen_choice])
    most = stats.mean(savings.max(axis=1), layout).high
    high = max(min(max(honest.high, hopeful.high), most), honest.value)
    return stats.Estimate(*np.maximum([honest.value, honest.low, high], 0).tolist())


class _Fit(NamedTuple):
    """The design that each run takes by a fit with and without it, and the latter's error."""

    seen_choice: Indices
    unseen_choice: Indices
    error: float


def _fit(savings: Floats, left: Indices, right: Indices, share: Floats) -> _Fit:
    runs = np.arange(len(savings))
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
    unseen = (fitted - leverage[:, None] * savings) / np.maximum(1 - leverage, 1e-12)[:, None]
    choice = np.where(leverage > 1 - 1e-4, savings.mean(axis=0).argmax(), unseen.argmax(axis=1))
    return _Fit(fitted.argmax(axis=1), choice, float(np.square(unseen - savings).sum()))


def _interpolations(known: NDArray[Any]) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Yield, from coarse to fine, each run's two knots and the weight of the second."""
    if known.dtype == object:
        codes = pd.factorize(known)[0]
        yield codes, codes, np.zeros(len(known))
        return
    fewest = int(np.clip(round(0.7 * len(known) ** (1 / 3)), 2, _MOST_KNOTS))
    distinct = np.unique(known)
    for count in (fewest, 2 * fewest, 4 * fewest):
        knots = distinct
        if len(knots) > 2 * count:
            knots = np.unique(np.quantile(known, np.linspace(0, 1, count), method="nearest"))
        place = np.interp(known, knots, np.arange(len(knots)))
        left = place.astype(np.intp)
        yield left, np.minimum(left + 1, len(knots) - 1), place - left
        if knots is distinct:
            return
