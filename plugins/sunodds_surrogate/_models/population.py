"""The inputs' joint distribution, and fresh runs from it in quasi-random replicates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special, stats

from sunodds import AnalysisContext, InputSpace
from sunodds_surrogate._columns import Column, Columns, Floats, Integers, is_label, varies

REPLICATES = 32
_BITS = 30
_IMPROBABLE = 0.001
# From this many standard errors on, a rank correlation is taken to explain the dependence.
_CORRELATED = 3
_MOST_ROWS = 4096
_FEWEST_DISTINCT = 32


def replicates(size: int, dimensions: int, generator: np.random.Generator) -> Iterator[Floats]:
    """Yield copies of one Sobol net of `size` points, each under a random digital shift."""
    if 0 < dimensions <= stats.qmc.Sobol.MAXDIM:
        net = stats.qmc.Sobol(dimensions, bits=_BITS, rng=generator).random(size)
    else:
        net = generator.random((size, dimensions))
    digits = (net * 2**_BITS).astype(np.int64)
    for _ in range(REPLICATES):
        yield ((digits ^ generator.integers(2**_BITS, size=dimensions)) + 0.5) / 2**_BITS


@dataclass(frozen=True)
class Population:
    """The inputs' distribution.

    Attributes
    ----------
    observed
        The rank in each run of those inputs that are known only by their values in the runs.
    estimated
        The pairs of these whose correlation is taken from the runs.
    confined
        Inputs that keep to some of their values, with those values, commonest first.
    """

    space: InputSpace
    observed: Mapping[str, Integers] = field(default_factory=dict)
    estimated: tuple[tuple[str, str], ...] = ()
    confined: Mapping[str, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, context: AnalysisContext, rows: Columns) -> Population:
        """Take the stated distributions from the study, and the others from the runs' `rows`."""
        rows = {name: column[:: context.horizon] for name, column in rows.items()}
        size = len(rows["run"])
        # The first input of a joint table picks the row, and the others follow.
        firsts = [members[0] for members in context.space.sources.values()]
        names = [name for name in firsts if not context.inputs[name].spec]
        # Ties are broken at random, so that the order of the rows cannot look like a correlation.
        shuffled = context.generator(5).permutation(size)
        ranks = {
            name: np.argsort(shuffled[np.argsort(rows[name][shuffled], kind="stable")])
            for name in names
        }
        numbers = [name for name in names if not is_label(rows[name]) and varies(rows[name])]
        pairs = [
            pair
            for pair in itertools.combinations(sorted(numbers), 2)
            if pair not in context.space.pairs
        ]
        by_chance = -special.ndtri(0.01 / max(len(pairs), 1)) / np.sqrt(max(size - 1, 1))
        correlated = any(abs(_correlation(ranks[a], ranks[b])) > by_chance for a, b in pairs)
        return cls.with_correlations(context.space, ranks, tuple(pairs) if correlated else ())

    @classmethod
    def with_correlations(
        cls, space: InputSpace, ranks: Mapping[str, Integers], pairs: tuple[tuple[str, str], ...]
    ) -> Population:
        """Give `space` the correlations that these `pairs` of observed inputs have in `ranks`."""
        found = {(a, b): _correlation(ranks[a], ranks[b]) for a, b in pairs}
        return cls(replace(space, pairs={**space.pairs, **found}), ranks, pairs)

    @property
    def runs(self) -> int:
        """How many runs the observed inputs are known from; 0 if there are no such inputs."""
        return len(next(iter(self.observed.values()), ()))

    def resampled(self, generator: np.random.Generator) -> Population:
        """Return a bootstrap copy: another distribution that the runs could have come from."""
        if not self.observed:
            return self
        picked = generator.integers(self.runs, size=self.runs)
        ranks = {name: column[picked] for name, column in self.observed.items()}
        copy = self.with_correlations(self.space, ranks, self.estimated)
        return replace(copy, confined=self.confined)

    def rows(self, unit: Floats) -> Columns:
        """Map points of the unit cube that have the inputs' correlations to whole lives."""
        if self.observed:
            unit = unit.copy()
        for name, ranks in self.observed.items():
            columns = self.space.columns(name)
            places = np.minimum((unit[:, columns] * self.runs).astype(int), self.runs - 1)
            unit[:, columns] = (np.sort(ranks)[places] + 0.5) / self.runs
        table = self.space.rows(unit)
        for name, seen in self.confined.items():
            table[name] = table[name].where(table[name].isin(seen), seen[0])
        return {str(name): column.to_numpy() for name, column in table.items()}

    def lives(self, unit: Floats) -> Columns:
        """Map independent points of the unit cube to whole lives."""
        return self.rows(self.space.correlate(unit))


def _correlation(first: Integers, second: Integers) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if varies(first) else 0.0


def unreproducible_pair(columns: Columns) -> tuple[str, str] | None:
    """Return two inputs whose dependence no rank correlation reproduces, if there are any.

    That is the case if they go together and one is a label, or their link is not monotonic.
    """
    step = math.ceil(len(next(iter(columns.values()), ())) / _MOST_ROWS) or 1
    codes = {name: _codes(column[::step]) for name, column in columns.items()}
    pairs = list(itertools.combinations([name for name in codes if varies(codes[name])], 2))
    for first, second in pairs:
        a, b = codes[first], codes[second]
        # Designs that move one input at a time repeat pairs, which are no further evidence.
        distinct = np.unique(a * (b.max() + 1) + b, return_index=True)[1]
        if len(distinct) >= _FEWEST_DISTINCT:
            a, b = a[distinct], b[distinct]
        labels = is_label(columns[first]), is_label(columns[second])
        if not any(labels) and abs(np.corrcoef(a, b)[0, 1]) * np.sqrt(len(a)) > _CORRELATED:
            continue
        classes = a if labels[0] else _quartiles(a), b if labels[1] else _quartiles(b)
        if _independence_p_value(*classes) < _IMPROBABLE / len(pairs):
            return first, second
    return None


def _codes(column: Column) -> Integers:
    return np.unique(column, return_inverse=True)[1]


def _quartiles(codes: Integers) -> Integers:
    return _codes(4 * (stats.rankdata(codes) - 1) // len(codes))


def _independence_p_value(first: Integers, second: Integers) -> float:
    """Return the p-value of Pearson's test of independence; 1 where it is not valid."""
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(first)
    # A rare class would let one coincidence decide.
    valid = expected >= 2
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    chi_squared = ((counts - expected)[valid] ** 2 / expected[valid]).sum()
    return float(special.chdtrc(freedom, chi_squared)) if freedom else 1.0
