"""Priors, a prediction and errors, which together define a posterior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sunodds_evidence._calibration.errors import Errors, Predicted
from sunodds_evidence._calibration.priors import Prior
from sunodds_evidence._calibration.sampling import Walkers
from sunodds_evidence._data import Flags, Floats

# Arrays of this size stay in the processor's cache.
_VALUES_AT_ONCE = 60_000


@dataclass(frozen=True)
class Problem:
    """`predict` takes rows of the coordinates of `priors`. Points add those of the errors."""

    priors: list[Prior]
    predict: Callable[[Floats], Predicted]
    errors: Errors

    def of_rows(self, rows: Flags) -> "Problem":
        return Problem(
            self.priors, lambda at: self.predict(at).of_rows(rows), self.errors.of_rows(rows)
        )

    def walkers(self, random: np.random.Generator) -> Walkers:
        return Walkers([*self.priors, *self.errors.priors], self.log_likelihood, random)

    def in_chunks(self, points: Floats) -> Iterator[tuple[Predicted, Floats]]:
        size = max(8, _VALUES_AT_ONCE // len(self.errors.measured))
        for start in range(0, len(points), size):
            chunk = points[start : start + size]
            yield self.predict(chunk[:, : len(self.priors)]), chunk

    def log_likelihood(self, points: Floats) -> Floats:
        return np.concatenate([self.errors.log_likelihood(*c) for c in self.in_chunks(points)])

    def readings(
        self, points: Floats, known: Flags, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Simulate all rows from a posterior of the `known` ones: without noise, and with it."""
        chunks = self.in_chunks(points)
        expected = np.concatenate([self.errors.expected(*c, known, random) for c in chunks])
        return expected, self.errors.with_noise(expected, points, random)
