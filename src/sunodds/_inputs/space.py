"""The unit cube of a study, and the map from it to input values."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import InputError
from sunodds._base.limits import MAX_DIMENSIONS, MAX_DRAWS, MAX_ROWS
from sunodds._inputs.correlations import copula, normal_correlation, pair_matrix, score_persistence
from sunodds._inputs.input import Input
from sunodds._inputs.joint_table import JointTable
from sunodds._inputs.tail_copulas import TailCopula


@dataclass(frozen=True)
class InputSpace:
    """The input space holds a study's uncertain inputs, and maps a sampler's points to values.

    The points lie in the unit cube: each coordinate is a probability from 0 to 1.

    Attributes
    ----------
    inputs
        The inputs by name.
    years
        The years of life in each run.
    pairs
        The rank correlation in the unit cube of each correlated pair of inputs.
    """

    inputs: Mapping[str, Input]
    years: int = 1
    pairs: Mapping[tuple[str, str], float] = field(default_factory=dict)

    @functools.cached_property
    def dimensions(self) -> tuple[str, ...]:
        """The input behind each column of the cube. A `per_year` input has one for each year.

        The inputs of a joint table share the columns of the first of them, which pick a row.
        """
        return tuple(
            name
            for name, item in self.inputs.items()
            if name not in self._tables or name == self._tables[name].members[0]
            for _ in range(self.years if item.per_year else 1)
        )

    @functools.cached_property
    def sources(self) -> Mapping[str, tuple[str, ...]]:
        """The names of the inputs in each source of uncertainty, by the name of the source.

        A source is a single input, the inputs of a joint table, or those of a Student or Clayton
        copula. The inputs of one source can only be varied together.
        """
        found: dict[str, tuple[str, ...]] = {}
        for name, item in self.inputs.items():
            found[item.joint or name] = (*found.get(item.joint or name, ()), name)
        return found

    @functools.cached_property
    def _ties(self) -> dict[str, JointTable | TailCopula | None]:
        return {name: item._tie for name, item in self.inputs.items()}  # noqa: SLF001

    @functools.cached_property
    def _tables(self) -> dict[str, JointTable]:
        return {name: tie for name, tie in self._ties.items() if isinstance(tie, JointTable)}

    def row_probabilities(self, name: str) -> Floats | None:
        """Get the probabilities of the rows of an input's joint table.

        Parameters
        ----------
        name
            The input.

        Returns
        -------
        numpy.ndarray or None
            A probability for each row, in the order in which the input's column of the cube picks
            them from 0 to 1. None if the input shares no table with others.
        """
        return self._tables[name].chances if name in self._tables else None

    def source_points(self, source: str, count: int) -> Floats:
        """Get equally likely points that vary one source, with all other inputs at central values.

        Parameters
        ----------
        source
            A key of `sources`.
        count
            The number of points.

        Returns
        -------
        numpy.ndarray
            Points of the unit cube, for `rows`. Each holds a `per_year` input alike in all years.
        """
        first, *others = dict.fromkeys(tuple(self.columns(name)) for name in self.sources[source])
        unit = np.full((count, len(self.dimensions)), np.nan)
        unit[:, first] = (np.arange(count)[:, None] + 0.5) / count
        if others:
            from scipy.stats import qmc

            points = qmc.Halton(len(others), rng=0).random(count)
            for columns, column in zip(others, points.T, strict=True):
                unit[:, columns] = column[:, None]
        return unit

    def columns(self, name: str) -> list[int]:
        """Find the columns of the unit cube that belong to an input.

        Parameters
        ----------
        name
            The input.

        Returns
        -------
        list of int
            One column, or one for each year if the input is `per_year`.
        """
        name = self._tables[name].members[0] if name in self._tables else name
        start = self.dimensions.index(name)
        return list(range(start, start + (self.years if self.inputs[name].per_year else 1)))

    @functools.cached_property
    def correlation(self) -> Floats:
        """The rank correlations that the columns of the cube must have."""
        names = list(self.inputs)
        owner = [names.index(name) for name in self.dimensions]
        year = np.array([i - self.dimensions.index(name) for i, name in enumerate(self.dimensions)])
        matrix = pair_matrix(dict(self.pairs), names)[np.ix_(owner, owner)]
        return np.where(year[:, None] == year, matrix, 0.0)

    @functools.cached_property
    def normal_correlation(self) -> Floats:
        """The correlations of the columns' normal scores under the Gaussian copula."""
        return normal_correlation(self.correlation) if self.pairs else self.correlation

    @functools.cached_property
    def _score_persistence(self) -> dict[str, float]:
        return {k: score_persistence(item) for k, item in self.inputs.items() if item.persistence}

    def correlate(self, unit: Floats) -> Floats:
        """Give independent points the study's rank correlations, by a Gaussian copula.

        Each row is mapped on its own, so a sample keeps its first rows when it grows.

        Parameters
        ----------
        unit
            Points of the unit cube: a row for each run, a column for each of `dimensions`.

        Returns
        -------
        numpy.ndarray
            Points of the same shape, still uniform in each column.
        """
        return copula(unit, self.correlation) if self.pairs else unit

    def check_size(self, runs: int) -> None:
        """Refuse a sample too large to hold. A sampler calls this before it draws.

        Parameters
        ----------
        runs
            The number of runs that it is about to draw.

        Raises
        ------
        InputError
            Naming the limit that would be passed.
        """
        if len(self.dimensions) > MAX_DIMENSIONS:
            raise InputError(
                f"each run draws {len(self.dimensions):,} values, over the limit of "
                f"{MAX_DIMENSIONS:,}. Use fewer years or fewer per_year inputs."
            )
        if runs * self.years > MAX_ROWS or runs * len(self.dimensions) > MAX_DRAWS:
            raise InputError(
                f"{runs:,} runs pass the limit of {MAX_ROWS:,} rows (runs × years) or of "
                f"{MAX_DRAWS:,} drawn values. Lower n."
            )

    def rows(self, unit: Floats) -> pd.DataFrame:
        """Map points of the unit cube to the inputs' values.

        Parameters
        ----------
        unit
            A row for each run, and a column for each of `dimensions`.

        Returns
        -------
        pandas.DataFrame
            `run`, `year` and the inputs, with a row for each year of each run.
        """
        count = len(unit)
        table: dict[str, Column] = {
            "run": np.repeat(np.arange(1, count + 1), self.years),
            "year": np.tile(np.arange(1, self.years + 1), count),
        }
        unit = self._with_tail_copulas(unit)
        for name, item in self.inputs.items():
            columns = self.columns(name)
            points = unit[:, columns[0] : columns[-1] + 1]
            if item.persistence:
                points = _persistent(points, self._score_persistence[name])
            if block := self._tables.get(name):
                picked = block.values[name][block.row_at(points.ravel())]
                values = np.where(np.isnan(points.ravel()), item.central, picked)
            else:
                values = item.ppf(points.ravel())
            table[name] = values if len(columns) == self.years else np.repeat(values, self.years)
        return pd.DataFrame(table, copy=False)

    def _with_tail_copulas(self, unit: Floats) -> Floats:
        """Return the inputs' own probabilities. NaN stays, and counts as 0.5 for the others."""
        copulas = {tie for tie in self._ties.values() if isinstance(tie, TailCopula)}
        tied = unit.copy() if copulas else unit
        for each in copulas:
            for columns in zip(*map(self.columns, each.members), strict=True):
                points = unit[:, columns]
                found = each.probabilities(np.nan_to_num(points, nan=0.5))
                tied[:, columns] = np.where(np.isnan(points), np.nan, found)
        return tied

    def central_rows(self) -> pd.DataFrame:
        """Get the inputs of the central run, in which each is at its central value.

        Returns
        -------
        pandas.DataFrame
            As from `rows`, for one run with the number 0.
        """
        return self.rows(np.full((1, len(self.dimensions)), np.nan)).assign(run=0)


def _persistent(points: Floats, persistence: float) -> Floats:
    """Tie each year's probability to the last one's, as a first-order autoregression of scores."""
    scores = special.ndtri(np.clip(np.nan_to_num(points, nan=0.5), 1e-16, 1 - 1e-16))
    for year in range(1, points.shape[1]):
        fresh = np.sqrt(1 - persistence**2) * scores[:, year]
        scores[:, year] = persistence * scores[:, year - 1] + fresh
    # A design that holds all years at one value, as one-at-a-time does, means that very value.
    held = (points == points[:, :1]).all(axis=1, keepdims=True) | np.isnan(points)
    return np.where(held, points, special.ndtr(scores))
