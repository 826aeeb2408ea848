"""Fresh runs from the inputs' distribution, in independent quasi-random replicates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special, stats

from sunodds import AnalysisContext, InputSpace
from sunodds_surrogate._variables import Columns, Floats, Integers, is_label, varies

REPLICATES = 32
_BITS = 30


def replicates(size: int, dimensions: int, generator: np.random.Generator) -> Iterator[Floats]:
    """Yield copies of one Sobol net, each under its own random digital shift."""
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
    """

    space: InputSpace
    observed: Mapping[str, Integers] = field(default_factory=dict)
    estimated: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, context: AnalysisContext, rows: Columns) -> Population:
        rows = {name: column[:: context.horizon] for name, column in rows.items()}
        size = len(rows["run"])
        names = [name for name, item in context.inputs.items() if not item.spec]
        # Ties are broken at random, lest the order of the rows pass for a correlation.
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
        chance = -special.ndtri(0.01 / max(len(pairs), 1)) / np.sqrt(max(size - 1, 1))
        tied = any(abs(_correlation(ranks[a], ranks[b])) > chance for a, b in pairs)
        return cls._with(context.space, ranks, tuple(pairs) if tied else ())

    @classmethod
    def _with(
        cls, space: InputSpace, ranks: Mapping[str, Integers], pairs: tuple[tuple[str, str], ...]
    ) -> Population:
        found = {(a, b): _correlation(ranks[a], ranks[b]) for a, b in pairs}
        return cls(replace(space, pairs={**space.pairs, **found}), ranks, pairs)

    @property
    def runs(self) -> int:
        """How many runs the observed inputs are known from; 0 if there are no such inputs."""
        return len(next(iter(self.observed.values()), ()))

    def resampled(self, generator: np.random.Generator) -> Population:
        """Return another distribution that the runs could have come from."""
        if not self.observed:
            return self
        picked = generator.integers(self.runs, size=self.runs)
        ranks = {name: column[picked] for name, column in self.observed.items()}
        return self._with(self.space, ranks, self.estimated)

    def rows(self, unit: Floats) -> Columns:
        """Map points that have the inputs' correlations to whole lives."""
        if self.observed:
            unit = unit.copy()
        for name, ranks in self.observed.items():
            columns = self.space.columns(name)
            places = np.minimum((unit[:, columns] * self.runs).astype(int), self.runs - 1)
            unit[:, columns] = (np.sort(ranks)[places] + 0.5) / self.runs
        return {str(name): column.to_numpy() for name, column in self.space.rows(unit).items()}

    def lives(self, unit: Floats) -> Columns:
        """Map independent points to whole lives."""
        return self.rows(self.space.correlate(unit))


def _correlation(first: Integers, second: Integers) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if varies(first) else 0.0
