"""Joins two-month blocks of measured years into new ones."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e
from numpy.typing import NDArray
from scipy import special

from sunodds_hres._arrays import Floats, divide_or_zero
from sunodds_hres._kernel.jit import kernel, random_bits
from sunodds_hres._kernel.records import LANES

# Every join may cut a dark spell in two. With monthly blocks, a week's storage looks 30% too good.
_BLOCKS = 6
_LIKENESSES = np.linspace(0, 0.9, 19)
# Beyond the positions in a year's random stream that the fitted process reads.
_STREAM = 2**40


@dataclass(frozen=True)
class RealBlocks:
    """A seasonal block bootstrap of some channels, which all come from the same measured days.

    The year is a circle, cut into equal blocks from a random day on. Each block is filled from
    the same dates of a measured year. Every year is equally likely, which keeps the means, but a
    Gaussian copula makes the blocks of one year alike in rank, which keeps the yearly spread.

    Attributes
    ----------
    channels
        The channels that it draws.
    values
        The measured series, as [step, channel, year].
    per_day
        The steps in a day.
    ranked
        The measured years from poorest to richest, as [first day of the block, rank].
    likeness
        The correlation of each block's normal score with that of its year.
    """

    channels: tuple[int, ...]
    values: NDArray[np.float32]
    per_day: int
    ranked: NDArray[np.uint32]
    likeness: float

    def fill(self, drawn: NDArray[np.float32], keys: NDArray[np.uint64]) -> None:
        """Write a year for each of `keys` into its channels of `drawn`: [step, channel, lane]."""
        days, years = self.ranked.shape
        positions = _STREAM * (1 + self.channels[0]) + np.arange(_BLOCKS + 2)
        bits = random_bits.py_func(keys[:, None], positions)  # type: ignore[attr-defined]
        uniform = ((bits >> np.uint64(12)) + 0.5) / 2**52
        first_day, normal = (uniform[:, :1] * days).astype(np.intp), special.ndtri(uniform[:, 1:])
        scores = self.likeness * normal[:, :1] + math.sqrt(1 - self.likeness**2) * normal[:, 1:]
        ranks = np.minimum(special.ndtr(scores) * years, years - 1).astype(np.intp)
        edges = _edges(days)
        chosen = self.ranked[(first_day + edges[:-1]) % days, ranks]
        block = np.repeat(np.arange(_BLOCKS), np.diff(edges))[np.arange(days) - first_day]
        picks = np.ascontiguousarray(np.take_along_axis(chosen, block, axis=1).T)
        for channel in self.channels:
            _copy_days(self.values, picks, self.per_day, channel, drawn)


def fit_blocks(values: NDArray[np.float32], channels: list[int], per_day: int) -> RealBlocks:
    """Choose how blocks are ranked and how alike they are, for the measured yearly spread.

    Parameters
    ----------
    values
        The measured series, as [step, channel, year].
    channels
        Those to draw. Each differs from year to year.
    per_day
        The steps in a day.

    Returns
    -------
    RealBlocks
    """
    daily = np.add.reduceat(values[:, channels].astype(float), range(0, len(values), per_day))
    daily -= daily.mean(axis=2, keepdims=True)
    days, edges = len(daily), _edges(len(daily))
    before = np.cumsum(np.concatenate([daily[:1] * 0, daily, daily]), axis=0)
    # Blocks' totals as [first day, channel, year], in units of the yearly total's spread.
    totals = before[edges[1] : edges[1] + days] - before[:days]
    totals = divide_or_zero(totals, daily.sum(axis=0).std(axis=1, ddof=1)[:, None])
    some_years = totals[(np.arange(0, edges[1], 10)[:, None] + edges[:-1]) % days]
    chances, node_weights = _chances_of_ranks(values.shape[2])
    own_variance = some_years.var(axis=-1).sum(axis=1).mean(axis=0)

    def misfits(weights: Floats) -> Floats:
        """Return how far the yearly variances are from 1 at each likeness, with this ranking."""
        order = np.argsort(weights @ some_years)[:, :, None]
        # The mean of each block given its year's score, as [cut, block, channel, likeness, node].
        means = np.tensordot(np.take_along_axis(some_years, order, axis=-1), chances, axes=1)
        covariance = (means.sum(axis=1) ** 2 - (means**2).sum(axis=1)).mean(axis=0) @ node_weights
        return np.asarray(((own_variance[:, None] + covariance - 1) ** 2).sum(axis=0))

    # A rich block may have much sun and little wind, so the ranking may weigh them either way.
    mixes = [np.array(mix) for mix in product((1, 0.5, 0, -0.5, -1), repeat=len(channels))]
    mixes = [mix for mix in mixes if mix.max() == 1]
    table = np.array([misfits(mix) for mix in mixes])
    mix, likeness = np.unravel_index(table.argmin(), table.shape)
    ranked = np.argsort(mixes[mix] @ totals, kind="stable").astype(np.uint32)
    return RealBlocks(tuple(channels), values, per_day, ranked, float(_LIKENESSES[likeness]))


def _edges(days: int) -> NDArray[np.intp]:
    return np.arange(_BLOCKS + 1) * days // _BLOCKS


def _chances_of_ranks(years: int) -> tuple[Floats, Floats]:
    """Return P(rank | the year's score) as [rank, likeness, node], and the nodes' weights."""
    nodes, weights = hermite_e.hermegauss(21)
    bounds = special.ndtri(np.arange(years + 1) / years)[:, None, None]
    likeness = _LIKENESSES[:, None]
    below = special.ndtr((bounds - likeness * nodes) / np.sqrt(1 - likeness**2))
    return np.diff(below, axis=0), weights / weights.sum()


@kernel
def _copy_days(values: Any, picks: Any, per_day: int, channel: int, drawn: Any) -> None:
    for step in range(len(values)):
        day = step // per_day
        for i in range(LANES):
            drawn[step, channel, i] = values[step, channel, picks[day, i]]
