"""Restricted pairing: reordering columns of the unit cube until their rank correlations are right.

Columns are paired one by one, each against those before it. Adding an input at the end, or editing
a distribution, thus leaves the other columns, and the cached runs that read them, as they were.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sunodds import Input, InputSpace

Floats = NDArray[np.float64]

_DESCENT_STEPS = 12
_MOST_SWAPS = 60
_SWAP_CANDIDATES = 128
# With this many rows, ties leave no chance correlation above the limit.
_FEWEST_FOR_LIMIT = 64
_CHANCE_LIMIT = 0.098


@dataclass(frozen=True)
class Pairing:
    """Reorders the rows from `start` on, within each column, and leaves earlier rows alone.

    Attributes
    ----------
    suppress_chance
        Also bring the correlations of independent inputs to 0.
    """

    space: InputSpace
    suppress_chance: bool

    def reorder(self, cube: Floats, start: int, column: int, scores: Floats, slack: float) -> None:
        """Pair a column with those before it, whose `scores` are known, and record its own."""
        partners = self._partners(column, np.arange(column), len(cube))
        scores[:, column] = rank_scores(cube[:, column])
        target = self.space.correlation[partners, column]
        _move(cube, scores, column, scores[:, partners], target, start, slack)

    def allow_for_ties(self, cube: Floats, stages: Sequence[tuple[int, int, float]]) -> Floats:
        """Return the cube with its discrete columns paired on the ranks of their tied values.

        Each stage is (start, end, slack), as the rows were added to the cube.
        """
        if not self._discrete:
            return cube
        unit = cube.copy()
        for start, end, slack in stages:
            rows = unit[:end]
            scores = np.column_stack([rank_scores(column) for column in cube[:end].T])
            tied = scores.copy()
            for column, item in self._discrete.items():
                partners, target = self._aim(column, end, tied=False)
                tied[:, column] = rank_scores(item.ppf(rows[:, column]))
                _move(rows, tied, column, scores[:, partners], target, start, slack)
            # What is still wrong is mended at the cost of tying columns to each other's
            # distributions. A rare value has too few places to go, so then the others give way.
            for column in self._discrete:
                self._mend(rows, tied, column, start, slack)
            if self.suppress_chance and end >= max(_FEWEST_FOR_LIMIT, 4 * cube.shape[1] / 3):
                for column in [*self._discrete, *np.flatnonzero(~self._is_discrete).tolist()]:
                    self._give_way(rows, tied, column, start, slack)
        return unit

    def _mend(self, rows: Floats, tied: Floats, column: int, start: int, slack: float) -> None:
        partners, target = self._aim(column, len(rows), tied=True)
        error = np.abs(target - tied[:, partners].T @ tied[:, column])
        if (error > np.where(target, max(2 * slack, 0.02), _CHANCE_LIMIT)).any():
            _move(rows, tied, column, tied[:, partners], target, start, slack)

    def _give_way(self, rows: Floats, tied: Floats, column: int, start: int, slack: float) -> None:
        """Move a column that is correlated by chance with a discrete one."""
        chance = self._is_discrete & (self.space.correlation[column] == 0)
        if (np.abs(tied[:, column] @ tied[:, chance]) > _CHANCE_LIMIT).any():
            partners, target = self._aim(column, len(rows), tied=True)
            # The continuous columns come later, and can make up for a discrete one's move.
            kept = self._is_discrete[partners] | (target != 0) | (column not in self._discrete)
            _move(rows, tied, column, tied[:, partners[kept]], target[kept], start, slack)

    @functools.cached_property
    def _is_discrete(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(len(self.space.dimensions)), list(self._discrete))

    @functools.cached_property
    def _discrete(self) -> dict[int, Input]:
        inputs = (self.space.inputs[name] for name in self.space.dimensions)
        return {at: item for at, item in enumerate(inputs) if item.discrete and not item.labels}

    def _partners(self, column: int, others: NDArray[Any], rows: int) -> NDArray[Any]:
        """Return the correlated columns, and as many near ones as the rows can keep apart."""
        chosen = self.space.correlation[others, column] != 0
        if self.suppress_chance:
            chosen[np.argsort(np.abs(others - column), kind="stable")[: 3 * rows // 4]] = True
        return np.asarray(others[chosen])

    def _aim(self, column: int, rows: int, *, tied: bool) -> tuple[NDArray[Any], Floats]:
        """Return a column's partners, and its target with their ranks, in the cube or `tied`."""
        others = np.delete(np.arange(len(self.space.dimensions)), column)
        partners = self._partners(column, others, rows)
        targets = self.space.correlation[partners, column]
        for index in np.flatnonzero(targets):
            partner = int(partners[index])
            targets[index] = _tied_correlation(
                self._discrete.get(column),
                self._discrete.get(partner) if tied else None,
                self.space.normal_correlation[partner, column],
            )
        return partners, targets


def rank_scores(values: NDArray[Any]) -> Floats:
    """Return centred ranks of length 1, so that a dot product is a rank correlation."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts + len(values)) / 2)[position]
    return np.asarray(ranks / (np.linalg.norm(ranks) or 1))


def _tied_correlation(first: Input | None, second: Input | None, normal: float) -> float:
    """Integrate the rank correlation of values under the copula, on a Fibonacci lattice."""
    count, step = 6765, 4181
    index = np.arange(count)
    along, across = (index + 0.5) / count, (index * step % count + 0.5) / count
    spread = np.sqrt(max(1 - normal**2, 0))
    other = special.ndtr(normal * special.ndtri(along) + spread * special.ndtri(across))
    one, two = (rank_scores(i.ppf(u) if i else u) for i, u in ((first, along), (second, other)))
    return float(one @ two)


def _move(
    unit: Floats,
    scores: Floats,
    column: int,
    partners: Floats,
    target: Floats,
    start: int,
    slack: float,
) -> None:
    """Reorder one column of `unit` and of its `scores` alike."""
    order = _match(scores[:, column], unit[:, column], partners, target, start, slack)
    unit[:, column], scores[:, column] = unit[order, column], scores[order, column]


def _match(
    own: Floats, unit: Floats, partners: Floats, target: Floats, start: int, slack: float
) -> NDArray[np.intp]:
    """Return the order of `own` that brings its correlations with `partners` near `target`."""
    order = np.arange(len(own))
    error = target - partners.T @ own
    if not own.any() or np.abs(error).max(initial=0) <= slack:
        return order
    free = partners[start:]
    ascending = start + np.argsort(unit[start:], kind="stable")
    # The scores of a uniform column, but for their mean; unlike `own`, they have no ties.
    latent, trial = unit[start:] * np.sqrt(12 / len(unit)), order.copy()
    least = error @ error
    # Iman and Conover's step, repeated: shift the scores along the partners, and rank them again.
    for _ in range(_DESCENT_STEPS):
        direction = free @ error
        effect = free.T @ direction
        if effect @ effect < 1e-18:
            break
        latent += direction * (error @ effect) / (effect @ effect)
        trial[start + np.argsort(latent, kind="stable")] = ascending
        error = target - partners.T @ own[trial]
        if error @ error < least:
            order, least = trial.copy(), error @ error
        if np.abs(error).max() <= slack / 2:
            break
    return _swap(own, order, partners, target, start, max(slack, 0.02))


def _swap(
    own: Floats, order: NDArray[np.intp], partners: Floats, target: Floats, start: int, slack: float
) -> NDArray[np.intp]:
    """Exchange the two rows that lower the squared error most, until it is within the slack."""
    error = target - partners.T @ own[order]
    if np.abs(error).max() <= slack:
        return order
    rows = np.arange(start, len(own))[:_SWAP_CANDIDATES]
    points = partners[rows]
    gram = points @ points.T
    distance = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    for _ in range(_MOST_SWAPS):
        values, pull = own[order[rows]], points @ error
        gap = values - values[:, None]
        gain = gap * (2 * (pull[:, None] - pull) - gap * distance)
        first, second = np.unravel_index(gain.argmax(), gain.shape)
        if gain[first, second] < 1e-12 or np.abs(error).max() <= slack:
            break
        error -= gap[first, second] * (points[first] - points[second])
        order[rows[[first, second]]] = order[rows[[second, first]]]
    return order
