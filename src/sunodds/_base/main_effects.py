"""How much sampling variance a stratified design leaves, judged from one sample.

A Latin hypercube or a Sobol sequence removes the variance of each input's main effect (Stein,
1987). What remains is estimated by the residuals of an additive, piecewise linear regression.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column, Floats

_MOST_COLUMNS = 64
_ROWS_PER_COLUMN = 6
_MOST_INPUTS = 256


class MainEffects:
    """The inputs of a sample, ready for additive fits. A large sample is judged by its start."""

    def __init__(self, inputs: Sequence[Column]) -> None:
        count = len(inputs[0])
        self.rows = min(count, max(4096, count // 64))
        self._columns: list[Column] = []
        self._labels: list[bool] = []
        self._bins: list[Column] = []
        for column in inputs[:_MOST_INPUTS]:
            start, labels = column[: self.rows], column.dtype == object
            values = pd.factorize(start, use_na_sentinel=False)[0] if labels else start * 1.0
            bins = values
            if not labels:
                below = np.searchsorted(np.sort(values), values)
                bins = below * (4 if self.rows < 256 else 16) // self.rows
            if values.min() < values.max():
                self._columns.append(values)
                self._labels.append(labels)
                self._bins.append(bins)

    def variance_left(self, targets: Floats, guide: Floats, strata: int) -> Floats:
        """Return, for each column of `targets`, n times the variance of its mean.

        Parameters
        ----------
        guide
            The output behind the targets. Inputs get columns in proportion to their effect on it.
        strata
            How many points share one stratum.
        """
        centred = targets - targets.mean(axis=0)
        blocks = self._basis(guide)
        if not blocks:
            return np.asarray(centred.var(axis=0, ddof=1))
        basis = np.hstack(list(blocks.values()))
        inverse = np.linalg.pinv(basis.T @ basis, rcond=1e-10, hermitian=True)
        coefficients = inverse @ (basis.T @ centred)
        leverage = np.einsum("ij,ij->i", basis @ inverse, basis) + 1 / self.rows
        # A fit hides the share of each point's error that is its leverage.
        left = 1 / np.maximum(1 - leverage, 0.01) @ (centred - basis @ coefficients) ** 2
        # Each point is still random within its stratum, which tells most in the tails.
        start = 0
        for index, block in blocks.items():
            effect = block @ coefficients[start : start + block.shape[1]]
            steps = np.diff(effect[np.argsort(self._columns[index])], axis=0)
            left += strata * (steps**2).sum(axis=0) / 2
            start += block.shape[1]
        return np.asarray(left / self.rows)

    def _basis(self, guide: Floats) -> dict[int, Floats]:
        centred = guide - guide.mean()
        total = centred @ centred
        shares = np.array([_share(bins, centred, total) for bins in self._bins])
        shares[shares < 1 / self.rows] = 0
        budget = room = min(self.rows // _ROWS_PER_COLUMN, _MOST_COLUMNS)
        # Where all inputs fit, the weak ones get a straight line too.
        chosen = len(shares) if len(shares) <= budget else np.count_nonzero(shares)
        room += min(chosen, budget)
        blocks = {}
        for index in np.argsort(-shares, kind="stable")[:chosen].tolist():
            column = self._columns[index]
            if self._labels[index]:
                size = column.max()
            else:
                size = max(int(budget * shares[index] / max(shares.sum(), 1)), 1)
            if size <= room:
                if self._labels[index]:
                    block = (column[:, None] == np.arange(size)).astype(float)
                else:
                    block = _ramps(column, size)
                blocks[index] = block - block.mean(axis=0)
                room -= size
        return blocks


def _share(bins: Column, centred: Floats, total: float) -> float:
    """Return the share of variance between the bins, less what chance alone gives."""
    counts = np.bincount(bins)
    used = np.count_nonzero(counts)
    between = (np.bincount(bins, centred) ** 2 / np.maximum(counts, 1)).sum()
    if not total or used == len(bins):
        return 0.0
    return float((between - (total - between) * (used - 1) / (len(bins) - used)) / total)


def _ramps(column: Floats, count: int) -> Floats:
    """Return columns that each rise from 0 to 1 across an equal share of the points."""
    knots = np.unique(np.sort(column)[np.linspace(0, len(column) - 1, count + 1).astype(int)])
    return np.clip((column[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
