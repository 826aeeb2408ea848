"""Monte Carlo on the emulated plant: lives for P-values, and designs for variance shares.

Shapley effects are estimated from random orders of the inputs (Song, Nelson and Staum, 2016).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sunodds import InputSpace, stats
from sunodds_surrogate._columns import Columns, Floats, Integers, Period, period_mean
from sunodds_surrogate._models.plant import Plant
from sunodds_surrogate._models.population import REPLICATES, Population, replicates

_ROWS_IN_A_CALL = 2**15


@dataclass(frozen=True)
class Variances:
    """Parts of a variance. The last two axes are best or drawn, then the replicate.

    Attributes
    ----------
    first, total, shapley
        One row for each source. Correlated inputs have no `first` and `total`.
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
    """Evaluates a plant on replicates of `size` lives, by the best fit and by drawn models."""

    plant: Plant
    population: Population
    generator: np.random.Generator

    def lives(self, size: int, names: Sequence[str]) -> dict[str, Floats]:
        """Return each named output on four axes: best or drawn, replicate, life and year."""
        width = len(self.population.space.dimensions)
        found = self._evaluated(size, width, Population.lives)
        _, *sides = zip(*found, strict=True)
        return {name: np.array([[each[name] for each in side] for side in sides]) for name in names}

    def variances(
        self, size: int, names: Sequence[str], periods: Sequence[Period]
    ) -> dict[tuple[str, int | Period], Variances]:
        """Return the variances of each output, by the years of a horizon and by period."""
        space = self.population.space
        count, width = len(space.sources), len(space.dimensions)

        def input_order(unit: Floats) -> Integers:
            return np.argsort(unit[:, 2 * width :], axis=1)

        def design(population: Population, unit: Floats) -> Columns:
            ends = unit[:, :width], unit[:, width : 2 * width]
            return population.rows(_design_points(population.space, *ends, input_order(unit)))

        parts: dict[tuple[str, int | Period], list[Floats]] = {}
        for unit, best, drawn in self._evaluated(size, 2 * width + count, design):
            order, shape = input_order(unit), (-1, size, space.years)
            for name in names:
                both = [_spans(side[name].reshape(shape), periods) for side in (best, drawn)]
                for years in both[0]:
                    split = [_variance_parts(side[years], order, space) for side in both]
                    parts.setdefault((name, years), []).append(np.array(split))
        found = {}
        for key, each in parts.items():
            *shares, whole, trend = np.transpose(each, (2, 1, 0))
            shapley, first, total = np.split(np.array(shares), [count, 2 * count])
            found[key] = Variances(first, total, shapley, whole, trend)
        return found

    def _evaluated(
        self, size: int, dimensions: int, design: Callable[[Population, Floats], Columns]
    ) -> Iterator[tuple[Floats, dict[str, Floats], dict[str, Floats]]]:
        """Yield each replicate's points, and their outputs by the best fit and by a drawn model."""
        waiting: list[tuple[Floats, Columns, Columns]] = []
        for draw, unit in enumerate(replicates(size, dimensions, self.generator)):
            rows = other = design(self.population, unit)
            if self.population.observed:
                other = design(self.population.resampled(self.generator), unit)
            # New run numbers give a stochastic model new random streams.
            runs = {"run": rows["run"] + draw * rows["run"][-1]}
            waiting.append((unit, {**rows, **runs}, {**other, **runs}))
            # A call of the chain takes milliseconds however few its rows, so replicates share one.
            if (len(waiting) + 1) * len(runs["run"]) > _ROWS_IN_A_CALL or draw == REPLICATES - 1:
                units, usual, resampled = zip(*waiting, strict=True)
                best = drawn = self._together(usual)
                if self.population.observed or not self.plant.is_exact:
                    draws = np.arange(draw + 1 - len(waiting), draw + 1)
                    drawn = self._together(resampled, np.repeat(draws, len(runs["run"])))
                yield from zip(units, best, drawn, strict=True)
                waiting = []

    def _together(
        self, tables: Sequence[Columns], draws: Integers | None = None
    ) -> list[dict[str, Floats]]:
        """Return the outputs of each of these equally long tables."""
        rows = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
        found = {k: np.split(v, len(tables)) for k, v in self.plant.evaluate(rows, draws).items()}
        return [{k: parts[index] for k, parts in found.items()} for index in range(len(tables))]


def _spans(years: Floats, periods: Sequence[Period]) -> dict[int | Period, Floats]:
    spans: dict[int | Period, Floats] = dict(stats.horizons(years).items())
    return spans | {period: period_mean(years, period)[..., None] for period in periods}


def _design_points(space: InputSpace, start: Floats, end: Floats, order: Integers) -> Floats:
    """Walk from `start` to `end`, redrawing one input a step in each row's own order.

    For independent inputs, further points follow: `start` with one input redrawn, for each input.
    """
    names = list(space.sources)
    owner = np.array([names.index(space.inputs[name].joint or name) for name in space.dimensions])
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
    count, rows = len(space.sources), np.arange(len(start))
    # A source's columns need not be neighbours, so they are brought together for the walk.
    by_source = np.argsort(owner, kind="stable")
    start, end, owner = start[:, by_source], end[:, by_source], owner[by_source]
    first = np.searchsorted(owner, np.arange(count))
    # Only inputs that are drawn equally often are correlated, and only within one year.
    matrix = space.normal_correlation[np.ix_(by_source[first], by_source[first])] + 1e-10 * np.eye(
        count
    )
    backwards = order[:, ::-1]
    factor = np.linalg.cholesky(matrix[backwards[:, :, None], backwards[:, None, :]])
    factor = np.take_along_axis(factor, np.argsort(backwards, axis=1)[:, :, None], axis=1)
    year, lengths = np.arange(len(owner)) - first[owner], np.bincount(owner)

    def contribution(normal: Floats, step: int) -> Floats:
        moved = order[:, step, None]
        columns = first[moved] + np.minimum(year, lengths[moved] - 1)
        return np.asarray(factor[:, owner, count - 1 - step] * normal[rows[:, None], columns])

    old, new = special.ndtri(start), special.ndtri(end)
    scores = [sum(contribution(old, step) for step in range(count))]
    for step in range(count):
        scores.append(scores[-1] + contribution(new - old, step))
    return np.asarray(special.ndtr(np.concatenate(scores)))[:, np.argsort(by_source)]


def _variance_parts(values: Floats, order: Integers, space: InputSpace) -> Floats:
    """Return the Shapley, first-order and total variances, the whole and the trend, in a row.

    The axes of `values` are the design's point, row and year. Rows with a failed point are left
    out. The total variances are by Jansen's estimator.
    """
    good = np.isfinite(values).all(axis=(0, 2))
    values, order, count = values[:, good], order[good], order.shape[1]
    walk, alone = values[: count + 1], values[count + 1 :]
    start, end = walk[0], walk[-1]
    if space.pairs:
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
