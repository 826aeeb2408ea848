"""Monte Carlo on the emulated plant: fair lives, and the designs that share out their variance."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sunodds import InputSpace
from sunodds_surrogate._plant import Plant
from sunodds_surrogate._population import Population, replicates
from sunodds_surrogate._variables import Columns, Floats, Integers


@dataclass(frozen=True)
class Variances:
    """Parts of a variance. The last two axes are best or drawn, then the replicate.

    Attributes
    ----------
    first, total, shapley
        One row for each input. Correlated inputs have no `first` and `total`.
    whole
        The variance that the inputs cause.
    trend
        The variance of the mean from one year of life to another.
    """

    first: Floats
    total: Floats
    shapley: Floats
    whole: Floats
    trend: Floats


@dataclass(frozen=True)
class Simulation:
    plant: Plant
    population: Population
    generator: np.random.Generator

    def lives(self, size: int, names: Sequence[str]) -> dict[str, Floats]:
        """Return each output by best or drawn, replicate, life and year."""
        width = len(self.population.space.dimensions)
        found = self._pairs(size, width, Population.lives)
        _, *sides = zip(*found, strict=True)
        return {name: np.array([[each[name] for each in side] for side in sides]) for name in names}

    def variances(self, size: int, names: Sequence[str]) -> dict[tuple[str, int], Variances]:
        """Return the variances of each output, for a single year and for the mean of the life."""
        space = self.population.space
        count, width = len(space.inputs), len(space.dimensions)

        def turns(unit: Floats) -> Integers:
            return np.argsort(unit[:, 2 * width :], axis=1)

        def design(population: Population, unit: Floats) -> Columns:
            ends = unit[:, :width], unit[:, width : 2 * width]
            return population.rows(_points(population.space, *ends, turns(unit)))

        parts: dict[tuple[str, int], list[Floats]] = {}
        for unit, best, drawn in self._pairs(size, 2 * width + count, design):
            order = turns(unit)
            for name in names:
                values = [side[name].reshape(-1, size, space.years) for side in (best, drawn)]
                for years in {1, space.years}:
                    seen = [v if years == 1 else v.mean(axis=2, keepdims=True) for v in values]
                    split = [_split(each, order, correlated=bool(space.pairs)) for each in seen]
                    parts.setdefault((name, years), []).append(np.array(split))
        found = {}
        for key, each in parts.items():
            *shares, whole, trend = np.transpose(each, (2, 1, 0))
            shapley, first, total = np.split(np.array(shares), [count, 2 * count])
            found[key] = Variances(first, total, shapley, whole, trend)
        return found

    def _pairs(
        self, size: int, dimensions: int, design: Callable[[Population, Floats], Columns]
    ) -> Iterator[tuple[Floats, dict[str, Floats], dict[str, Floats]]]:
        """Yield each replicate's points, and their outputs by the best fit and by a drawn model."""
        for draw, unit in enumerate(replicates(size, dimensions, self.generator)):
            rows = other = design(self.population, unit)
            if self.population.observed:
                other = design(self.population.resampled(self.generator), unit)
            # New run numbers give a stochastic model new random streams.
            runs = {"run": rows["run"] + draw * rows["run"][-1]}
            best = self.plant.evaluate({**rows, **runs})
            yield unit, best, self.plant.evaluate({**other, **runs}, draw)


def _points(space: InputSpace, start: Floats, end: Floats, order: Integers) -> Floats:
    """Walk from `start` to `end`, redrawing one input a step in each row's own order.

    For independent inputs, `start` with each input alone redrawn follows.
    """
    names = list(space.inputs)
    owner = np.array([names.index(name) for name in space.dimensions])
    if space.pairs:
        return _conditional_walk(space, start, end, order, owner)
    turn = np.argsort(order, axis=1)[:, owner]
    walk = [np.where(turn < step, end, start) for step in range(len(names) + 1)]
    alone = [np.where(owner == index, end, start) for index in range(len(names))]
    return np.concatenate([*walk, *alone])


def _conditional_walk(
    space: InputSpace, start: Floats, end: Floats, order: Integers, owner: Integers
) -> Floats:
    """Each step redraws all inputs so far, given the others, under the Gaussian copula."""
    count, rows = len(space.inputs), np.arange(len(start))
    first = np.searchsorted(owner, np.arange(count))
    # Only inputs that are drawn equally often are correlated, and only within one year.
    matrix = space.normal_correlation[np.ix_(first, first)] + 1e-10 * np.eye(count)
    backwards = order[:, ::-1]
    factor = np.linalg.cholesky(matrix[backwards[:, :, None], backwards[:, None, :]])
    factor = np.take_along_axis(factor, np.argsort(backwards, axis=1)[:, :, None], axis=1)
    year, lengths = np.arange(len(owner)) - first[owner], np.bincount(owner)

    def pull(normal: Floats, step: int) -> Floats:
        moved = order[:, step, None]
        columns = first[moved] + np.minimum(year, lengths[moved] - 1)
        return np.asarray(factor[:, owner, count - 1 - step] * normal[rows[:, None], columns])

    old, new = special.ndtri(start), special.ndtri(end)
    scores = [sum(pull(old, step) for step in range(count))]
    for step in range(count):
        scores.append(scores[-1] + pull(new - old, step))
    return np.asarray(special.ndtr(np.concatenate(scores)))


def _split(values: Floats, order: Integers, *, correlated: bool) -> Floats:
    """Return the Shapley, first-order and total variances, the whole and the trend, in a row.

    `values` are by point of the design, row and year. Rows with a failed point are left out.
    """
    good = np.isfinite(values).all(axis=(0, 2))
    values, order, count = values[:, good], order[good], order.shape[1]
    walk, alone = values[: count + 1], values[count + 1 :]
    start, end = walk[0], walk[-1]
    if correlated:
        steps = np.diff((walk - start) ** 2, axis=0).mean(axis=2) / 2
    else:
        # This is the mean of the same estimator from both ends of the walk.
        steps = (np.diff(walk, axis=0) * (end - start)).mean(axis=2) / 2
    rows = len(order) or np.nan
    shapley = np.bincount(order.T.ravel(), steps.ravel(), count) / rows
    first = ((alone - start) * (end - (alone + start) / 2)).mean(axis=2).sum(axis=1) / rows
    total = ((alone - start) ** 2).mean(axis=2).sum(axis=1) / rows / 2
    # The two ends are independent, so their covariance is free of the noise in a year's mean.
    means = np.array([start, end]).sum(axis=1) / rows
    trend = (means - means.mean(axis=1, keepdims=True)).prod(axis=0).mean()
    return np.array([*shapley, *first, *total, shapley.sum(), trend])
