"""Dominance among designs, and whether sampling noise could explain it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunodds import stats
from sunodds_decision._paired import Floats, Mask, widening

_RESAMPLES = 200
_MOST_RESAMPLED = 2_000


@dataclass
class Measure:
    """One objective of all designs, with lower as better.

    Attributes
    ----------
    losses
        A row for each design and a column for each shared run.
    probability
        That of the quantile which is the objective; None for the mean.
    """

    losses: Floats
    probability: float | None
    layout: stats.Layout
    generator: np.random.Generator

    @functools.cached_property
    def estimates(self) -> Floats:
        """A row of value, low and high for each design."""
        if self.probability is None:
            return np.array([stats.mean(row, self.layout) for row in self.losses])
        return np.array([stats.quantile(row, self.probability, self.layout) for row in self.losses])

    def noise(self, design: int, rival: int) -> float:
        """Return the 95% half-width of the difference between two designs."""
        if self.probability is None:
            gap = stats.mean(self.losses[design] - self.losses[rival], self.layout)
            return gap.value - gap.low
        return 1.96 * float((self._resampled[design] - self._resampled[rival]).std())

    @functools.cached_property
    def _resampled(self) -> Floats:
        # Every design gets the same resampled runs. Smaller resamples, rescaled, bound the cost.
        count = self.losses.shape[1]
        size = min(count, _MOST_RESAMPLED)
        picks = self.generator.integers(count, size=(_RESAMPLES, size))
        found = [np.quantile(row[picks], self.probability or 0, axis=1) for row in self.losses]
        return np.asarray(np.array(found) * math.sqrt(size / count))


def dominators(points: Floats, design: int) -> Mask:
    """Say which designs are no worse in any objective, and better in one."""
    return np.asarray(
        (points <= points[design]).all(axis=1) & (points < points[design]).any(axis=1)
    )


def classify(measures: Sequence[Measure]) -> tuple[Mask, Mask]:
    """Return the optimal designs, and the others that no design clearly dominates."""
    points = np.column_stack([measure.estimates[:, 0] for measure in measures])
    spans = np.ptp(points, axis=0)
    optimal, near = np.zeros((2, len(points)), dtype=bool)
    for design in range(len(points)):
        rivals = np.flatnonzero(dominators(points, design))
        gaps = points[design] - points[rivals]
        # Trying the widest gaps first settles most designs with one test.
        order = np.argsort(-(gaps / np.where(spans > 0, spans, 1)).min(axis=1))
        margin = widening(len(rivals))
        beaten = any(
            all(
                gap >= margin * measure.noise(design, rivals[index])
                for gap, measure in zip(gaps[index], measures, strict=True)
            )
            for index in order
        )
        optimal[design], near[design] = not len(rivals), len(rivals) and not beaten
    return optimal, near
