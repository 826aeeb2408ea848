"""Regression of the designs' savings on one input, by linear splines."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sunodds_decision._paired_runs import Floats

Indices = NDArray[np.intp]

_MAX_KNOTS = 30


class Fit(NamedTuple):
    """The design that each run takes by the full and the leave-one-out fit; the latter's error."""

    spline: Any  # Or a surface: whatever made the fit.
    fitted_choice: Indices
    left_out_choice: Indices
    error: float

    @classmethod
    def of(cls, spline: Any, savings: Floats, fitted: Floats, leverage: Floats) -> Self:
        left_out = (fitted - leverage[:, None] * savings) / np.maximum(1 - leverage, 1e-12)[:, None]
        alone = leverage > 1 - 1e-4
        choice = np.where(alone, savings.mean(axis=0).argmax(), left_out.argmax(axis=1))
        return cls(
            spline, fitted.argmax(axis=1), choice, float(np.square(left_out - savings).sum())
        )


class Spline(NamedTuple):
    """Each run's two knots, and the weight of the second."""

    left: Indices
    right: Indices
    weight: Floats

    @classmethod
    def through(cls, knots: Floats, known: Floats) -> Self:
        place = np.interp(known, knots, np.arange(len(knots)))
        left = place.astype(np.intp)
        return cls(left, np.minimum(left + 1, len(knots) - 1), place - left)

    @classmethod
    def of_labels(cls, known: NDArray[Any]) -> Self:
        """Give each label a knot, in the order of their first appearance."""
        codes = pd.factorize(known)[0]
        return cls(codes, codes, np.zeros(len(known)))

    def basis(self) -> Any:
        """Return a sparse matrix with a row for each run and a column for each knot."""
        runs = np.arange(len(self.left))
        places = (np.r_[runs, runs], np.r_[self.left, self.right])
        return sparse.csr_array((np.r_[1 - self.weight, self.weight], places))

    def fit(self, savings: Floats) -> Fit:
        left, right, weight = self
        basis = self.basis()
        inverse = inverse_gram(basis)
        leverage = (
            (1 - weight) ** 2 * inverse[left, left]
            + 2 * weight * (1 - weight) * inverse[left, right]
            + weight**2 * inverse[right, right]
        )
        fitted = basis @ (inverse @ (basis.T @ savings))
        return Fit.of(self, savings, fitted, leverage)


def inverse_gram(basis: Any) -> Floats:
    gram = (basis.T @ basis).toarray()
    # With a small ridge penalty, a label that occurs once predicts no saving when it is left out.
    return np.asarray(np.linalg.inv(gram + 1e-6 * np.eye(len(gram))))


def best_fit(savings: Floats, known: NDArray[Any]) -> Fit:
    """Return the fit of the least leave-one-out error."""
    return min((spline.fit(savings) for spline in splines(known)), key=lambda fit: fit.error)


def best_rule(savings: Floats, known: NDArray[Any]) -> Fit:
    """Return the best fit, or the means of narrow bins where they clearly choose better.

    A spline swings around a ruinous loss or a steep utility, and gets the sign of the small savings
    beside it wrong. Its squared error hardly shows that.
    """
    smooth, finest = best_fit(savings, known), list(splines(known))[-1]
    binned = Spline.of_labels(finest.left - (finest.left == finest.left.max())).fit(savings)
    runs = np.arange(len(savings))
    gains = savings[runs, binned.left_out_choice] - savings[runs, smooth.left_out_choice]
    is_clear = np.sign(gains).sum() > 3 * np.sqrt(np.count_nonzero(gains))
    return binned if is_clear and gains.sum() > 0 else smooth


def splines(known: NDArray[Any]) -> Iterator[Spline]:
    """Yield splines with knots at quantiles, from coarse to fine."""
    if known.dtype == object:
        yield Spline.of_labels(known)
        return
    min_knots = int(np.clip(round(0.7 * len(known) ** (1 / 3)), 2, _MAX_KNOTS))
    distinct = np.unique(known)
    for count in (min_knots, 2 * min_knots, 4 * min_knots):
        knots = distinct
        if len(knots) > 2 * count:
            knots = np.unique(np.quantile(known, np.linspace(0, 1, count), method="nearest"))
        yield Spline.through(knots, known)
        if knots is distinct:
            return
