"""Draws synthetic years: a Gaussian process, mapped through each hour's distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sunodds_hres._kernel.jit import inner, kernel, random_bits, source_stamp
from sunodds_hres._kernel.records import LANES, aligned

Singles = NDArray[np.float32]

SCORES = np.linspace(-4, 4, 65)
"""The normal scores at which each distribution's quantiles are tabulated."""

_LAST, _PER_SCORE = len(SCORES) - 1, (len(SCORES) - 1) / (SCORES[-1] - SCORES[0])
# One random word makes all six innovations of a step, from ten bits each.
_LEVELS = 1024
_NORMALS = special.ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
_NORMALS = (_NORMALS / _NORMALS.std()).astype(np.float32)
_WORK = np.dtype(
    [(name, "f4", (6, LANES)) for name in ("noise", "state")]
    + [("smooth", "f4", (3, LANES)), ("place", "f4", LANES), ("bits", "u8", LANES)],
    align=True,
)


def year_keys(seeds: NDArray[np.uint64], year: int) -> NDArray[np.uint64]:
    """Return each run's key for the weather of one year."""
    with np.errstate(over="ignore"):
        keys: NDArray[np.uint64] = random_bits.py_func(seeds, year + 1)  # type: ignore[attr-defined]
    return keys


@dataclass(frozen=True)
class Process:
    """A fitted random process of load, sun and wind.

    Each channel's normal score is the sum of two first-order autoregressive parts: a fast one,
    and a slow one that is smoothed exponentially. A table of quantiles turns scores into values.

    Attributes
    ----------
    autocorrelation, part_sd
        Each part's correlation from step to step, and its standard deviation, as [part, channel].
    smoothing
        For each channel, the weight of the last smoothed value, and that of the new slow value.
    mixing
        The Cholesky factor of the innovations' correlations between channels.
    quantiles
        The values at `SCORES`, as multiples of the envelope: [cell, channel, score].
    cells
        Each step's month and hour, as in `Calendar.cells`.
    envelope
        What the quantiles multiply, as [step, channel].
    """

    autocorrelation: Singles
    part_sd: Singles
    smoothing: Singles
    mixing: Singles
    quantiles: Singles
    cells: NDArray[np.intp]
    envelope: Singles

    @property
    def nbytes(self) -> int:
        """The memory that its large arrays take."""
        return self.quantiles.nbytes + self.cells.nbytes + self.envelope.nbytes

    @cached_property
    def _used(self) -> int:
        """How many of the first channels are drawn. Later ones are 0, and affect none of these."""
        return int(max(np.flatnonzero(self.envelope.any(axis=0)), default=0)) + 1

    def draw(self, keys: NDArray[np.uint64]) -> Singles:
        """Draw a year for each of `LANES` keys from `year_keys`, as [step, channel, lane]."""
        drawn = aligned((len(self.cells), 3, LANES), np.float32, zeroed=False)
        _draw(
            keys,
            self.autocorrelation,
            self.part_sd,
            self.smoothing,
            self.mixing,
            self.quantiles,
            self.cells,
            self.envelope,
            self._used,
            _NORMALS,
            aligned((1,), _WORK)[0],
            drawn,
        )
        return drawn


@inner
def _draw_innovations(work: Any, keys: Any, step: int, used: int, normals: Any) -> None:
    """Fill `work.noise` with independent standard normals, for two parts of three channels."""
    for i in range(LANES):
        work.bits[i] = random_bits(keys[i], step + 1)
    for row in range(6):
        shift, mask = np.uint64(10 * row), np.uint64(_LEVELS - 1)
        if row % 3 < used:
            for i in range(LANES):
                work.noise[row, i] = normals[(work.bits[i] >> shift) & mask]


@inner
def _autoregress(work: Any, part: int, lag_1: Any, part_sd: Any, mixing: Any, first: bool) -> None:
    """Advance the fast (0) or slow (1) part a step. The first is drawn in the steady state."""
    row, one = 3 * part, np.float32(1)
    for channel in range(3):
        keep = np.float32(0) if first else lag_1[part, channel]
        sd = part_sd[part, channel] * np.sqrt(one - keep * keep)
        a, b, c = sd * mixing[channel, 0], sd * mixing[channel, 1], sd * mixing[channel, 2]
        for i in range(LANES):
            noise = a * work.noise[row, i] + b * work.noise[row + 1, i] + c * work.noise[row + 2, i]
            work.state[row + channel, i] = keep * work.state[row + channel, i] + noise


def _build(stamp: int) -> Callable[..., int]:
    """Return the kernel, closed over `stamp` so that numba's cache follows `source_stamp`."""

    def draw(
        keys: Any,
        autocorrelation: Any,
        part_sd: Any,
        smoothing: Any,
        mixing: Any,
        quantiles: Any,
        cells: Any,
        envelope: Any,
        used: int,
        normals: Any,
        work: Any,
        drawn: Any,
    ) -> int:
        per_score, middle, last = np.float32(_PER_SCORE), np.float32(_LAST / 2), np.float32(_LAST)
        lowest, highest = np.float32(0), last - np.float32(1e-4)
        for step in range(len(cells)):
            _draw_innovations(work, keys, step, used, normals)
            for part in range(2):
                _autoregress(work, part, autocorrelation, part_sd, mixing, step == 0)
            for channel in range(3):
                scale, cell = envelope[step, channel], cells[step]
                keep, gain = smoothing[0, channel], smoothing[1, channel]
                if step == 0:
                    keep, gain = np.float32(0), np.float32(1)
                for i in range(LANES):
                    slow = keep * work.smooth[channel, i] + gain * work.state[3 + channel, i]
                    work.smooth[channel, i] = slow
                    place = (work.state[channel, i] + slow) * per_score + middle
                    place = place if place > lowest else lowest
                    work.place[i] = place if place < highest else highest
                # `place` is the normal score's position in the table of quantiles.
                if scale == 0:
                    for i in range(len(keys)):
                        drawn[step, channel, i] = 0
                    continue
                for i in range(LANES):
                    point = np.uint32(work.place[i])
                    below = quantiles[cell, channel, point]
                    above = quantiles[cell, channel, point + np.uint32(1)]
                    fraction = work.place[i] - np.float32(point)
                    drawn[step, channel, i] = scale * (below + (above - below) * fraction)
        return stamp

    return kernel(draw)


_draw = _build(source_stamp())
