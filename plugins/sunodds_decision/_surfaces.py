"""Regression of the designs' savings on several inputs that are drawn together."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds_decision._paired_runs import Floats
from sunodds_decision._splines import Fit, Spline, splines

_MOST_DEGREE = 4
_MOST_TERMS = 200
_FEWEST_RUNS_A_TERM = 5


class Surface(NamedTuple):
    """A least-squares fit on orthonormal `terms`, which have a row for each run."""

    terms: Floats

    @classmethod
    def of(cls, columns: Floats) -> "Surface":
        terms, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        return cls(terms[:, sizes > 1e-9 * sizes.max(initial=0)])

    def fit(self, savings: Floats) -> Fit:
        fitted = self.terms @ (self.terms.T @ savings)
        return Fit.of(self, savings, fitted, (self.terms**2).sum(axis=1))


def best_joint_fit(savings: Floats, known: pd.DataFrame) -> Fit:
    """Return the fit of the least leave-one-out error. `known` has a column for each input."""
    return min((each.fit(savings) for each in _candidates(known)), key=lambda fit: fit.error)


def _candidates(known: pd.DataFrame) -> Iterator[Spline | Surface]:
    """Yield a mean for each different row, a sum of splines, and polynomials by set of labels."""
    most = min(len(known) // _FEWEST_RUNS_A_TERM, _MOST_TERMS)
    if (rows := _combinations(known)).max() < max(most, _MOST_TERMS):
        yield Spline.of_labels(rows)
    coarse = [next(splines(known[name].to_numpy())).basis().toarray() for name in known]
    yield Surface.of(np.hstack(coarse))
    numbers = known.select_dtypes("number")
    kinds = _combinations(known.drop(columns=list(numbers)))
    if kinds.max() >= most:
        return
    # Uncorrelated scores keep the narrow direction of a ridge from being lost in rounding.
    scaled = ((numbers - numbers.mean()) / numbers.std()).fillna(0).to_numpy(float)
    scores = Surface.of(scaled).terms * np.sqrt(len(known))
    labels, terms = kinds[:, None] == np.arange(kinds.max() + 1), [np.ones(len(known))]
    for degree in range(1, _MOST_DEGREE + 1) if scores.size else ():
        powers = list(itertools.combinations_with_replacement(range(scores.shape[1]), degree))
        if (len(terms) + len(powers)) * labels.shape[1] > most:
            return
        terms += [scores[:, each].prod(axis=1) for each in powers]
        yield Surface.of(np.hstack([labels * term[:, None] for term in terms]))


def _combinations(table: pd.DataFrame) -> NDArray[np.intp]:
    """Number the different rows from 0."""
    if table.columns.empty:
        return np.zeros(len(table), dtype=np.intp)
    return np.asarray(pd.MultiIndex.from_frame(table).factorize()[0])
