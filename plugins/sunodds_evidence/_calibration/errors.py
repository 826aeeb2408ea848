"""How measurements differ from a right prediction, and the likelihood that follows.

The errors are normal. Their random part is a first-order autoregression in continuous time, so its
correlation fades across a gap as it would have through the missing rows. Errors that all rows share
are a few patterns with a standard normal factor each, which is integrated out exactly.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sunodds_evidence._calibration.priors import Prior
from sunodds_evidence._data import Flags, Floats

NOISE, SERIAL = "noise", "serial_correlation"


class Predicted(NamedTuple):
    """Predictions by point and row; and a surrogate's patterns of error by point, pattern, row."""

    values: Floats
    doubts: Floats | None = None

    def of_rows(self, rows: Flags) -> "Predicted":
        doubts = None if self.doubts is None else self.doubts[..., rows]
        return Predicted(self.values[:, rows], doubts)


def _serial_ppf(probability: Floats) -> Floats:
    """The prior of −log(1 − ρ): even odds that ρ is 0, for which all below 0 stand, or uniform."""
    return np.where(probability < 0.5, probability - 0.5, -np.log(2 * (1 - probability)))


@dataclass(frozen=True)
class Errors:
    """The measurements and their errors. `noise` and `serial` are estimated where they are None.

    `times` rise, and count in the usual step between rows. Methods take `points`, whose last
    coordinates are those of `priors`.
    """

    measured: Floats
    times: Floats
    relative: bool = False
    noise: float | None = None
    serial: float | None = None
    gain: float = 0.0
    offset: float = 0.0

    def of_rows(self, rows: Flags) -> Self:
        return replace(self, measured=self.measured[rows], times=self.times[rows])

    @functools.cached_property
    def priors(self) -> list[Prior]:
        size = 1.0 if self.relative else float(np.abs(self.measured).max()) or 1.0
        low, high = math.log(1e-7 * size), math.log(100 * size)
        noise = [Prior(NOISE, lambda u: np.exp(low + u * (high - low)))]
        serial = [Prior(SERIAL, _serial_ppf)]
        return (noise if self.noise is None else []) + (serial if self.serial is None else [])

    def sizes(self, points: Floats) -> dict[str, Floats]:
        """Return the noise and the serial correlation at each point."""
        if self.serial is None:
            serial = -np.expm1(-np.maximum(points[:, -1], 0))
        else:
            serial = np.full(len(points), self.serial)
        if self.noise is None:
            noise = self.priors[0].values(points[:, -len(self.priors)])
        else:
            noise = np.full(len(points), self.noise)
        return {NOISE: noise, SERIAL: serial}

    def residuals(self, values: Floats) -> Floats:
        return np.log(self.measured / values) if self.relative else self.measured - values

    def _patterns(self, predicted: Predicted) -> Floats:
        """Return the shared errors by point, pattern and row, in the unit of the residuals."""
        values = predicted.values[:, None]
        parts = [values[:, :0]]
        parts += [self.gain * values] if self.gain else []
        parts += [np.full_like(values, self.offset)] if self.offset else []
        parts += [] if predicted.doubts is None else [predicted.doubts]
        patterns = np.concatenate(parts, axis=1)
        return patterns / values if self.relative else patterns

    @functools.cached_property
    def _gaps(self) -> tuple[Floats, np.ndarray, np.ndarray]:
        """The distinct times since the row before, which one each row has, and how many do."""
        gaps = np.diff(self.times, prepend=-np.inf)
        return np.unique(gaps, return_inverse=True, return_counts=True)

    def _steps(self, points: Floats) -> tuple[Floats, Floats]:
        """Return, by point and gap, the share of the last error that stays, and the new sd."""
        sizes = self.sizes(points)
        stays = sizes[SERIAL][:, None] ** self._gaps[0]
        return stays, sizes[NOISE][:, None] * np.sqrt(1 - stays**2)

    def whitened(self, errors: Floats, points: Floats) -> Floats:
        """Turn errors by point, kind and row into what is new in each row, in its own sd."""
        if self.serial == 0:
            return np.asarray(errors / self.sizes(points)[NOISE][:, None, None])
        stays, new_sd = self._steps(points)
        gap_of_row = self._gaps[1]
        found = errors * (1 / new_sd).take(gap_of_row, axis=1)[:, None]
        found[..., 1:] -= errors[..., :-1] * (stays / new_sd).take(gap_of_row[1:], axis=1)[:, None]
        return np.asarray(found)

    def explained(self, predicted: Predicted, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return what the likeliest shared errors leave, whitened; their factors and precision."""
        rest = self.whitened(self.residuals(predicted.values)[:, None], points)
        patterns = self._patterns(predicted)
        if not patterns.shape[1]:
            return rest[:, 0], np.zeros((len(points), 0)), np.zeros((len(points), 0, 0))
        patterns = np.nan_to_num(self.whitened(patterns, points), copy=False, posinf=0, neginf=0)
        identity = np.eye(patterns.shape[1])
        # The slightly larger diagonal keeps equal patterns apart when the noise is tiny.
        precision = patterns @ patterns.mT * (1 + 1e-12 * identity) + identity
        factors = np.linalg.solve(precision, patterns @ rest.mT)
        return (rest - factors.mT @ patterns)[:, 0], np.asarray(factors[..., 0], float), precision

    def log_likelihood(self, predicted: Predicted, points: Floats) -> Floats:
        """Return it up to a constant; minus infinity where a prediction has no value."""
        with np.errstate(all="ignore"):
            rest, factors, precision = self.explained(predicted, points)
            squares = np.einsum("ij,ij->i", rest, rest) + (factors**2).sum(axis=1)
            found = -(squares + np.linalg.slogdet(precision)[1]) / 2
            found -= np.log(self._steps(points)[1]) @ self._gaps[2]
        return np.where(np.isfinite(found), found, -np.inf)

    def expected(
        self, predicted: Predicted, points: Floats, known: Flags, random: np.random.Generator
    ) -> Floats:
        """Return readings without noise, their shared errors drawn as the `known` rows allow."""
        _, factors, precision = self.of_rows(known).explained(predicted.of_rows(known), points)
        scatter = random.standard_normal((*factors.shape, 1))
        drawn = factors[..., None] + np.linalg.solve(np.linalg.cholesky(precision).mT, scatter)
        return self._added(predicted.values, (drawn.mT @ self._patterns(predicted))[:, 0])

    def with_noise(self, expected: Floats, points: Floats, random: np.random.Generator) -> Floats:
        stays, new_sd = self._steps(points)
        noise = random.standard_normal(expected.shape[::-1])
        for row, gap in enumerate(self._gaps[1]):
            noise[row] = new_sd[:, gap] * noise[row] + stays[:, gap] * noise[row - 1]
        return self._added(expected, noise.T)

    def _added(self, values: Floats, errors: Floats) -> Floats:
        return values * np.exp(errors) if self.relative else values + errors
