"""Fits the process of synthetic years to measured ones."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import NDArray
from scipy import ndimage, optimize, special

from sunodds_hres._calendar import Calendar
from sunodds_hres._series import Floats
from sunodds_hres._sources import Synthetic
from sunodds_hres._state import LOAD, SUN, WIND
from sunodds_hres._synthetic import SCORES, Process

_CELLS = 12 * 24
_LAGS_H = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 72, 96, 120])
_ENVELOPE_DAYS = 21
_LEVELS = special.ndtr(SCORES)
_DENSITY = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
_ORDERS = np.arange(1, 7)
_HERMITE = hermite_e.hermevander(SCORES, 6)[:, 1:] / np.sqrt(special.factorial(_ORDERS))


@dataclass(frozen=True)
class _Channel:
    """`anomaly` is [step, year], and `spread` its standard deviation at each step."""

    envelope: Floats
    quantiles: Floats
    anomaly: Floats
    spread: Floats
    hermite: Floats
    """The shares of the variance in the first Hermite polynomials of the normal score."""


def fit_process(
    measured: Floats, calendar: Calendar, options: Synthetic, wind_speeds: bool, key: Hashable
) -> Process:
    """`measured` is [step, channel, year]; without `wind_speeds` the wind is a bounded output."""
    cells, per_day = calendar.cells, round(24 / calendar.step_h)
    load, sun, wind = (measured[:, channel] for channel in (LOAD, SUN, WIND))
    shapes = {
        LOAD: ("normal", _weekly_pattern(load, cells, per_day)),
        SUN: ("beta", _clear_sky(sun, per_day)),
        WIND: ("weibull" if wind_speeds else "beta", np.full(len(cells), wind.max())),
    }
    empirical = options.marginals == "empirical"
    channels = [
        _channel(measured[:, number], envelope, cells, "empirical" if empirical else family)
        for number, (family, envelope) in shapes.items()
    ]
    parts = np.array([_persistence(channel, calendar.step_h) for channel in channels], float)
    if options.load_sd is not None:
        varied = np.tile(np.maximum(1 + options.load_sd * SCORES, 0), (_CELLS, 1))
        still = np.zeros(len(cells))
        channels[LOAD] = _Channel(load.mean(axis=1), varied, load * 0, still, np.zeros(6))
        parts[LOAD] = options.load_persistence**calendar.step_h, 0, 0, 1
    memory, weight = parts[:, :2].T, np.sqrt([parts[:, 3], 1 - parts[:, 3]])
    slow, smooth = parts[:, 1], parts[:, 2]
    gain = np.sqrt((1 - smooth**2) * (1 - slow * smooth) / (1 + slow * smooth))
    smoothing = np.array([smooth, gain])

    def singles(array: Floats) -> NDArray[np.float32]:
        return np.ascontiguousarray(array, dtype=np.float32)

    return Process(
        key,
        singles(memory),
        singles(weight),
        singles(smoothing),
        singles(_mixing(channels, memory, weight, smoothing)),
        singles(np.stack([channel.quantiles for channel in channels], axis=1)),
        cells,
        singles(np.column_stack([channel.envelope for channel in channels])),
    )


def _clear_sky(sun: Floats, per_day: int) -> Floats:
    """Return the best output at each step's time of day, in the weeks around it."""
    days = np.resize(sun.max(axis=1), (-(-len(sun) // per_day), per_day))
    best = ndimage.maximum_filter1d(days, _ENVELOPE_DAYS, axis=0, mode="wrap")
    # A mean over maxima that all include the day itself is never below it.
    smooth = ndimage.uniform_filter1d(best, _ENVELOPE_DAYS, axis=0, mode="wrap")
    return np.asarray(np.where(best > 0, np.maximum(smooth, days), 0).ravel()[: len(sun)])


def _weekly_pattern(load: Floats, cells: NDArray[np.intp], per_day: int) -> Floats:
    """Return the level of each step's day of the week, so that weekends stay in place."""
    weekday = np.arange(len(load)) // per_day % 7
    mean = load.mean(axis=1)
    usual = _divide(np.bincount(cells, mean), np.bincount(cells))[cells]
    return _divide(np.bincount(weekday, mean), np.bincount(weekday, usual))[weekday]


def _channel(values: Floats, envelope: Floats, cells: NDArray[np.intp], family: str) -> _Channel:
    def by_cell(of_steps: Floats) -> Floats:
        return np.bincount(cells, of_steps, _CELLS).astype(float)

    mean = _divide(by_cell(values.mean(axis=1)), by_cell(envelope))
    anomaly = values - (envelope * mean[cells])[:, None]
    sd = np.sqrt(_divide(by_cell((anomaly**2).mean(axis=1)), by_cell(envelope**2)))
    sd[sd <= 1e-9 * mean] = 0
    quantiles = np.tile(mean[:, None], len(SCORES))
    varies = sd > 0
    if family == "empirical":
        for cell in np.flatnonzero(varies):
            steps = (cells == cell) & (envelope > 0)
            shares = values[steps] / envelope[steps, None]
            quantiles[cell] = np.quantile(shares, _LEVELS, method="hazen")
    elif varies.any():
        quantiles[varies] = _FAMILIES[family](mean[varies, None], sd[varies, None])
    # Tabulating and cutting off the tails would otherwise move the mean a little.
    quantiles *= _divide(mean, quantiles @ _DENSITY)[:, None]
    if family == "beta":
        quantiles = np.minimum(quantiles, 1)
    power = by_cell(envelope**2) @ (quantiles @ (_DENSITY[:, None] * _HERMITE)) ** 2
    spread = envelope * sd[cells]
    return _Channel(envelope, quantiles, anomaly, spread, _divide(power, np.full(6, power.sum())))


def _beta(mean: Floats, sd: Floats) -> Floats:
    size = np.clip(mean * (1 - mean) / sd**2 - 1, 0.05, 1e6)
    return np.asarray(special.betaincinv(mean * size, np.maximum(1 - mean, 1e-9) * size, _LEVELS))


def _weibull(mean: Floats, sd: Floats) -> Floats:
    inverse_shapes = np.geomspace(1e-4, 5, 600)
    ratios = special.gamma(1 + 2 * inverse_shapes) / special.gamma(1 + inverse_shapes) ** 2
    inverse = np.interp(sd / mean, np.sqrt(ratios - 1), inverse_shapes)
    return np.asarray(mean / special.gamma(1 + inverse) * (-np.log1p(-_LEVELS)) ** inverse)


def _normal(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(mean + sd * SCORES, 0)


_FAMILIES = {"beta": _beta, "weibull": _weibull, "normal": _normal}


def _correlation(a: _Channel, b: _Channel, lag: int) -> tuple[float, float]:
    """Return the correlation of the anomalies `lag` steps apart, and the weight behind it."""
    end = len(a.spread) - lag
    scale = float(a.spread[:end] @ b.spread[lag:])
    product = float((a.anomaly[:end] * b.anomaly[lag:]).mean(axis=1).sum())
    return (product / scale if scale else 0.0), scale


def _persistence(channel: _Channel, step_h: float) -> list[float]:
    """Return the memory a step of the fast part, the slow part and its smoothing, and the fast
    part's share of the variance.

    They are fitted so that the values, not their normal scores, have the measured correlations.
    """
    if not channel.spread.any():
        return [0, 0, 0, 1]
    lags = np.unique([1, *np.round(_LAGS_H / step_h).astype(int)])
    found, weights = np.array([_correlation(channel, channel, lag) for lag in lags]).T
    # A strong correlation is measured more precisely than a weak one.
    weights = np.sqrt(weights / weights.max()) / np.maximum(1 - found**2, 0.05)

    def parts(guess: Floats) -> list[float]:
        fast_h, slow_h = np.exp(guess[:2])
        return [*np.exp(-step_h / np.array([fast_h, slow_h, slow_h * guess[2]])), guess[3]]

    def misfit(guess: Floats) -> Floats:
        fast, slow, smooth, share = parts(guess)
        smoothed = (1 - smooth**2) * slow ** (lags + 1) - (1 - slow**2) * smooth ** (lags + 1)
        smoothed /= (slow - smooth) * (1 + slow * smooth)
        scores = share * fast**lags + (1 - share) * smoothed
        return np.asarray(weights * (polynomial.polyval(scores, [0, *channel.hermite]) - found))

    bounds = [math.log(0.02), math.log(3), 1e-3, 0], [math.log(24), math.log(500), 0.95, 1]
    starts = [math.log(2), math.log(30), 0.02, 0.4], [0, math.log(12), 0.3, 0.05]
    fits = [optimize.least_squares(misfit, start, bounds=bounds) for start in starts]
    return parts(min(fits, key=lambda fit: fit.cost).x)


def _mixing(channels: list[_Channel], memory: Floats, weight: Floats, smoothing: Floats) -> Floats:
    """Correlate the innovations so that simultaneous values correlate as measured."""
    correlations = np.eye(3)
    fresh = weight * np.sqrt(1 - memory**2)
    slow, (keep, take) = memory[1], smoothing
    for a, b in combinations(range(3), 2):
        of_fast, of_slow = fresh[:, a] * fresh[:, b] / (1 - memory[:, a] * memory[:, b])
        leads = 1 / (1 - keep[a] * slow[b]) + 1 / (1 - keep[b] * slow[a]) - 1
        passed_on = of_fast + of_slow * take[a] * take[b] * leads / (1 - keep[a] * keep[b])
        passed_on *= math.sqrt(channels[a].hermite[0] * channels[b].hermite[0])
        if passed_on > 0:
            wanted = _correlation(channels[a], channels[b], 0)[0] / passed_on
            correlations[a, b] = correlations[b, a] = np.clip(wanted, -1, 1)
    # Correlations that cannot hold together shrink towards independence.
    deficit = max(1e-6 - np.linalg.eigvalsh(correlations)[0], 0)
    possible = (correlations + deficit * np.eye(3)) / (1 + deficit)
    return np.asarray(np.linalg.cholesky(possible), dtype=float)


def _divide(part: NDArray[np.number], whole: NDArray[np.number]) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0))
