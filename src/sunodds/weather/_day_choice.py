"""Two ways of standing a few days in for many. `days` is always [day, step, series]."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.cluster import hierarchy

from sunodds._base.arrays import Floats

Indices = NDArray[np.intp]
_LEVELS = [0, 0.01, 0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99]
_SWAPS_FOR_EACH_DAY = 4
_TOTALS = 5


def like_days(days: Floats, count: int) -> Indices:
    """Group the days by Ward's method, and return for each day the most central of its group."""
    points = _scaled(days).reshape(len(days), -1)
    groups = hierarchy.cut_tree(hierarchy.ward(points), count).ravel()
    stand_ins = np.empty(len(days), dtype=np.intp)
    for group in range(count):
        members = np.flatnonzero(groups == group)
        distances = ((points[members] - points[members].mean(axis=0)) ** 2).sum(axis=1)
        stand_ins[members] = members[distances.argmin()]
    return stand_ins


def duration_day(days: Floats) -> Floats:
    """Return a day with the duration curves of `days`, in the order of their mean day."""
    count, steps, series = days.shape
    levels = np.sort(days.reshape(-1, series), axis=0).reshape(steps, count, series).mean(axis=1)
    ranks = days.mean(axis=0).argsort(axis=0, kind="stable").argsort(axis=0)
    return np.take_along_axis(levels, ranks, axis=0)


def weighted_real_days(days: Floats, count: int) -> Indices:
    """Choose real days whose weighted duration curves match, and return each day's stand-in.

    Days are added one by one, each the best for the least-squares weights, and then swapped.
    """
    features = _duration_features(days)
    products = features @ features.T
    # The ridge keeps the weights even where many would fit, and like days solvable.
    products += np.eye(len(days)) * (1e-4 * products.diagonal().mean() + 1e-12)
    chosen: list[int] = []
    for _ in range(count * (1 + _SWAPS_FOR_EACH_DAY)):
        chosen = chosen[1:] if len(chosen) == count else chosen
        others = np.setdiff1d(np.arange(len(days)), chosen)
        trials = np.column_stack([np.tile(chosen, (len(others), 1)), others]).astype(np.intp)
        systems = products[trials[:, :, None], trials[:, None]]
        solved = np.linalg.solve(systems, np.ones((*trials.shape, 1)))[..., 0]
        # The misfit at the best weights is 1 over this sum. No weight may be under a day.
        fit = solved.sum(axis=1)
        shortfall = np.maximum(1 / len(days) - solved.min(axis=1) / fit, 0)
        best = np.lexsort((-fit, shortfall))[0]
        chosen, shares = trials[best].tolist(), solved[best] / fit[best]
    extra = np.maximum(shares * len(days) - 1, 1e-9).cumsum()
    extra = np.diff(np.round(extra / extra[-1] * (len(days) - count)), prepend=0).astype(np.intp)
    # Each chosen day stands for itself, and for as many of the most alike as its weight allows.
    points, rest = _scaled(days).reshape(len(days), -1), np.setdiff1d(np.arange(len(days)), chosen)
    distances = np.column_stack([((points[rest] - points[day]) ** 2).sum(axis=1) for day in chosen])
    places = np.repeat(np.arange(count), extra)
    stand_ins = np.arange(len(days))
    stand_ins[rest] = np.array(chosen)[
        places[optimize.linear_sum_assignment(distances[:, places])[1]]
    ]
    return stand_ins


def _scaled(days: Floats) -> Floats:
    ranges = np.ptp(days, axis=(0, 1))
    return np.asarray(days / np.where(ranges > 0, ranges, 1))


def _standard(values: Floats) -> Floats:
    """Return the standard scores of each entry of the last axis; 0 if it does not vary."""
    flat = values.reshape(-1, values.shape[-1])
    spread = np.where(np.ptp(flat, axis=0) > 1e-9 * abs(flat).max(axis=0), flat.std(axis=0), np.inf)
    return np.asarray((values - flat.mean(axis=0)) / spread)


def _duration_features(days: Floats) -> Floats:
    """Return each day's mean excess over some levels, as [day, feature].

    Days that match these on average match the duration curves. Sums and differences of series,
    such as load less sun, keep how they coincide, and daily means keep dark and bright days.
    """
    scores = _standard(days)
    pairs = [
        scores[..., a] + sign * scores[..., b]
        for a, b in combinations(range(days.shape[2]), 2)
        for sign in (1, -1)
    ]
    series = np.dstack([scores, *pairs])
    features = []
    for weight, values in ((1, series), (0.5, series.mean(axis=1, keepdims=True))):
        for level in np.quantile(values, _LEVELS, axis=(0, 1)):
            features.append(weight * _standard(np.maximum(values - level, 0).mean(axis=1)))
    # The totals matter most, and would otherwise be a few features among hundreds.
    features.append(_TOTALS * np.sqrt(series.shape[2]) * _standard(days.mean(axis=1)))
    return np.hstack(features)
