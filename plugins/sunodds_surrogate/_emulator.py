"""Fits outputs to variables, rates the fits by nested cross-validation, and draws their errors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunodds_surrogate._fit import Fit
from sunodds_surrogate._gaussian_process import fit_process
from sunodds_surrogate._polynomial import Polynomials
from sunodds_surrogate._variables import Columns, Floats, Integers, Variables, row_codes

_MOST_RUNS = 1000
_WAVES = 24
_FEW_LEVELS = 12


@dataclass(frozen=True)
class _Error:
    """Random waves that stand for what the fits do not know of the true function."""

    frequencies: Floats
    phases: Floats
    amplitudes: Floats

    def __call__(self, points: Floats) -> Floats:
        # Single precision is several times faster, and ample for an error.
        angles = (points @ self.frequencies + self.phases).astype(np.float32)
        return np.asarray(np.cos(angles) @ self.amplitudes.astype(np.float32), dtype=float)


class Emulator:
    """Fits of several outputs to the same runs.

    Parameters
    ----------
    population
        A sample of the variables' distribution.
    family
        Rows with the same number resemble each other by design, and are held out together.

    Attributes
    ----------
    held_out
        For each row, the prediction of a fit that was chosen and made without it or its like.
    runs
        The number of distinct rows that the fits use.
    """

    def __init__(
        self,
        columns: Columns,
        outputs: Mapping[str, Floats],
        population: Columns,
        family: Integers,
        generator: np.random.Generator,
    ) -> None:
        self._variables = Variables(population)
        self._seed = int(generator.integers(2**63))
        codes = row_codes(columns, len(family))
        _, first, copies = np.unique(codes, return_index=True, return_counts=True)
        points = self._variables.encode(columns)[first]
        used = generator.permutation(len(first))[:_MOST_RUNS]
        self.runs = len(used)
        self._points = points[used]
        self._polynomials = Polynomials(self._variables, self.runs)
        self._matrix = self._polynomials.matrix(self._points)
        folds = list(self._folds(points, family[first], generator))
        self._fits: dict[str, Fit] = {}
        self.held_out: dict[str, Floats] = {}
        errors = []
        for name, column in outputs.items():
            values = np.bincount(codes, column) / copies
            self._fits[name] = self._choose(np.arange(self.runs), values[used])
            error = np.zeros(len(values))
            for fold in folds:
                kept = np.flatnonzero(~fold[used])
                found = self._choose(kept, values[used][kept]).predict(points[fold]) - values[fold]
                error[fold] = np.where(np.abs(found) > np.abs(error[fold]), found, error[fold])
            self.held_out[name] = (values + error)[codes]
            errors.append(error)
        self._errors = np.array(errors)
        self._importance = self._weigh(generator)

    def method(self, name: str) -> str:
        return self._fits[name].method

    def predict(self, columns: Columns, draw: int | None = None) -> dict[str, Floats]:
        """Return the best estimates, or with `draw` one function that the truth could be."""
        points = self._variables.encode(columns)
        if draw is None:
            return {name: fit.predict(points) for name, fit in self._fits.items()}
        generator = np.random.default_rng([self._seed, draw])
        error = self._error(generator)
        hidden, added = error(self._points).T, error(points).T
        found = {}
        for index, (name, fit) in enumerate(self._fits.items()):
            size, offset = _error_size(self._errors[index], generator)
            scale = size / (fit.missed(hidden[index]) or math.inf)
            found[name] = fit.predict(points, scale * hidden[index], scale * added[index]) + offset
        return found

    def _choose(self, rows: Integers, values: Floats) -> Fit:
        best = self._polynomials.fit(self._matrix[rows], values)
        if best.score <= 1e-6 * values.var() or np.ptp(values) == 0:
            return best
        process = fit_process(self._points[rows], values, self._variables.owner)
        return min(best, process, key=lambda fit: fit.score)

    def _folds(
        self, points: Floats, family: Integers, generator: np.random.Generator
    ) -> Iterator[NDArray[np.bool_]]:
        _, first, member = np.unique(family, return_index=True, return_inverse=True)
        if len(first) < 2:
            first = member = np.arange(len(family))
        count = min(len(first), 8 if self.runs <= 128 else 5)
        # Dealing in order of label spreads each label's few runs over different folds.
        labels = points[first][:, self._variables.indicator].T
        order = np.lexsort([generator.random(len(first)), *labels])
        fold = (np.argsort(order) % count)[member]
        yield from (fold == number for number in range(count))
        # On a grid, held-out runs say nothing of what lies between the levels, so hold out one.
        for column, population in zip(points.T, self._variables.population.T, strict=True):
            levels = np.unique(column)
            gridded = 2 < len(levels) <= min(_FEW_LEVELS, len(column) / 2)
            if gridded and len(np.unique(population)) > len(levels):
                yield column == levels[len(levels) // 2]

    def _weigh(self, generator: np.random.Generator) -> Floats:
        """Return each coordinate's rough share in the outputs; errors mostly lie along these."""
        population, owner = self._variables.population, self._variables.owner
        base, other = population[generator.integers(len(population), size=(2, 64))]
        mixed = [np.where(owner == variable, other, base) for variable in range(owner[-1] + 1)]
        shares = np.zeros(len(mixed))
        for fit in self._fits.values():
            values = fit.predict(np.concatenate([base, *mixed])).reshape(-1, len(base))
            effects = np.mean((values[1:] - values[0]) ** 2, axis=1) + 1e-300
            shares += effects / effects.sum()
        return np.asarray(0.9 * shares / shares.sum() + 0.1 / len(shares))[owner]

    def _error(self, generator: np.random.Generator) -> _Error:
        pitch = np.geomspace(0.7, 8, _WAVES)
        directions = generator.normal(size=(len(self._importance), _WAVES))
        # Mixing the held-out errors gives the outputs' errors the correlation that they showed.
        mixed = generator.normal(size=(_WAVES, self._errors.shape[1])) @ self._errors.T
        return _Error(
            directions * np.sqrt(self._importance)[:, None] * pitch,
            generator.uniform(0, 2 * np.pi, _WAVES),
            mixed / (np.abs(mixed).max(axis=0) + 1e-300) / pitch[:, None] ** POWER,
        )


POWER = 1.0


def _error_size(errors: Floats, generator: np.random.Generator) -> tuple[float, float]:
    """Draw the RMS error that held-out errors suggest, and an offset for all predictions.

    Where a few runs hold most of the error, as beside a jump, its size is poorly known and it
    need not average out, so it also acts as an offset.
    """
    largest = np.abs(errors).max()
    if largest == 0:
        return 0.0, 0.0
    squares = (errors / largest) ** 2
    # For normal errors this is a third of the runs.
    carrying = squares.sum() ** 2 / (squares @ squares)
    freedom = 3 + 2 * carrying
    size = largest * math.sqrt(squares.mean() * freedom / generator.chisquare(freedom))
    lumpiness = max(1 - 5 * carrying / len(errors), 0)
    return size, size * lumpiness * generator.normal()
