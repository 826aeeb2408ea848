"""Intervals for losses, which are mostly 0 and now and then large."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sunodds import stats
from sunodds_hres._series import Floats

# Student's interval holds once the runs outnumber the squared skewness by this factor.
_RUNS_PER_SQUARED_SKEW = 100
# The largest of k events says little of how large they get, so it grows by 1 + _CAUTION / k.
# Repeated samples of IEEE RTS years need this much for 95% coverage of EENS.
_CAUTION = 16
_FEWEST_FOR_A_RATIO = 10


def unseen_probability(runs: int) -> float:
    """Return the probability above which so many runs without an event have under a 5% chance."""
    return -math.expm1(math.log(0.05) / runs)


def mean_loss(values: Floats, layout: stats.Layout | None = None) -> stats.Estimate:
    """Estimate the mean of values that are at least 0, allowing for their skew.

    Where the skew matters, Student's interval is widened to a gamma interval for a weighted sum
    of rare events (Fay and Feuer), whose upper end counts in a large event not yet seen.
    """
    usual = stats.mean(values, layout)
    count, deviations = len(values), values - usual.value
    squares = float(deviations @ deviations)
    if count < 2 or values.min() == values.max():
        return usual
    squared_skew = count * float(((deviations / math.sqrt(squares)) ** 3).sum()) ** 2
    if count >= _RUNS_PER_SQUARED_SKEW * squared_skew:
        return usual._replace(low=max(usual.low, 0))
    total = float(values.sum())
    unseen = float(deviations.max()) * (1 + _CAUTION / np.count_nonzero(values))

    def end(mean: float, variance: float, level: float) -> float:
        return float(special.gammaincinv(mean**2 / variance, level)) * variance / mean / count

    low, high = end(total, squares, 0.025), end(total + unseen, squares + unseen**2, 0.975)
    return stats.Estimate(
        usual.value, low if usual.low <= 0 else min(low, usual.low), max(high, usual.high)
    )


def mean_duration(hours: Floats, events: Floats) -> stats.Estimate:
    """Estimate the hours per event from each run's sums of both."""
    ratio, seen = float(hours.sum() / events.sum()), np.count_nonzero(hours)
    if seen < _FEWEST_FOR_A_RATIO:
        return stats.Estimate(ratio, math.nan, math.nan)
    # The jackknife, on the logarithm, over the runs that had an outage.
    others = np.log((hours.sum() - hours) / (events.sum() - events))[hours > 0]
    squares = (others - others.mean()) ** 2
    if squares.max() < 1e-24:
        return stats.Estimate(ratio, ratio, ratio)
    # Few long outages can make up most of the variance, which then has few degrees of freedom.
    freedom = min(squares.sum() ** 2 / (squares**2).sum(), seen - 1)
    half = float(special.stdtrit(freedom, 0.975)) * math.sqrt((seen - 1) * squares.mean())
    return stats.Estimate(ratio, ratio * math.exp(-half), ratio * math.exp(half))
