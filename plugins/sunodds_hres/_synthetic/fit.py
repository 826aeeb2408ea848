"""Fits the process of synthetic years to measured ones."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import NDArray
from scipy import ndimage, optimize, special

from sunodds_hres._arrays import Floats, divide_or_zero
from sunodds_hres._kernel.records import LOAD, SUN, WIND
from sunodds_hres._options.sources import Synthetic
from sunodds_hres._site.calendar import Calendar
from sunodds_hres._synthetic.process import SCORES, Process

_CELLS = 12 * 24
_LAGS_H = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 72, 96, 120])
_ENVELOPE_DAYS = 21
_PROBABILITIES = special.ndtr(SCORES)
_DENSITY = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
_ORDERS = np.arange(1, 7)
_HERMITE = hermite_e.hermevander(SCORES, 6)[:, 1:] / np.sqrt(special.factorial(_ORDERS))


@dataclass(frozen=True)
class _Channel:
    """The fitted distributions of one series: load, sun or wind.

    Attributes
    ----------
    envelope
        The scale of each step, such as the clear-sky output.
    quantiles
        The values over the envelope, at `SCORES`, as [cell, score].
    anomaly
        The measured values less their fitted means, as [step, year].
    anomaly_sd
        The anomaly's standard deviation at each step.
    hermite
        The shares of the variance in the first six Hermite polynomials of the normal score. If
        two scores correlate by r, their values correlate by the sum of ``hermite[k - 1] * r**k``.
    """

    envelope: Floats
    quantiles: Floats
    anomaly: Floats
    anomaly_sd: Floats
    hermite: Floats


def fit_process(
    measured: Floats, calendar: Calendar, options: Synthetic, wind_speeds: bool
) -> Process:
    """Fit an autoregressive-to-anything (ARTA) process [1]_ to measured years.

    Each series gets a distribution for every month and hour. A Gaussian process behind it is
    then fitted so that the values persist, and correlate with the other series, as measured.

    Parameters
    ----------
    measured
        The series from `Site.measured`, as [step, channel, year].
    calendar
        Their steps, which cover a whole year.
    options
        The choice of distributions, and of how the load varies.
    wind_speeds
        Whether the wind channel holds speeds in m/s. If not, it is an output with an upper limit.

    Returns
    -------
    Process

    References
    ----------
    .. [1] M. C. Cario and B. L. Nelson, "Autoregressive to anything: time-series input processes
       for simulation", Operations Research Letters 19, 51-58, 1996.
       doi:10.1016/0167-6377(96)00017-X
    """
    cells, per_day = calendar.cells, round(24 / calendar.step_h)
    load, sun, wind = (measured[:, channel] for channel in (LOAD, SUN, WIND))
    marginals = {
        LOAD: ("normal", _weekly_pattern(load, cells, per_day)),
        SUN: ("beta", _clear_sky(sun, per_day)),
        WIND: ("weibull" if wind_speeds else "beta", np.full(len(cells), wind.max())),
    }
    empirical = options.marginals == "empirical"
    channels = [
        _fit_marginals(measured[:, number], envelope, cells, "empirical" if empirical else family)
        for number, (family, envelope) in marginals.items()
    ]
    persistence = [_fit_persistence(channel, calendar.step_h) for channel in channels]
    if options.load_sd is not None:
        varied = np.tile(np.maximum(1 + options.load_sd * SCORES, 0), (_CELLS, 1))
        no_sd = np.zeros(len(cells))
        channels[LOAD] = _Channel(load.mean(axis=1), varied, load * 0, no_sd, np.zeros(6))
        persistence[LOAD] = [options.load_persistence**calendar.step_h, 0, 0, 1]
    fast, slow, smooth, fast_share = np.array(persistence, float).T
    autocorrelation, part_sd = np.array([fast, slow]), np.sqrt([fast_share, 1 - fast_share])
    # This gain leaves the variance of the slow part unchanged by its smoothing.
    gain = np.sqrt((1 - smooth**2) * (1 - slow * smooth) / (1 + slow * smooth))
    smoothing = np.array([smooth, gain])
    tables = {
        "autocorrelation": autocorrelation,
        "part_sd": part_sd,
        "smoothing": smoothing,
        "mixing": _fit_mixing(channels, autocorrelation, part_sd, smoothing, options),
        "quantiles": np.stack([channel.quantiles for channel in channels], axis=1),
        "envelope": np.column_stack([channel.envelope for channel in channels]),
    }
    singles = {name: np.ascontiguousarray(table, np.float32) for name, table in tables.items()}
    return Process(cells=cells, **singles)


def _clear_sky(sun: Floats, per_day: int) -> Floats:
    """Return the best output at each step's time of day, in the weeks around it."""
    days = np.resize(sun.max(axis=1), (math.ceil(len(sun) / per_day), per_day))
    best = ndimage.maximum_filter1d(days, _ENVELOPE_DAYS, axis=0, mode="wrap")
    # A mean over maxima that all include the day itself is never below it.
    smooth = ndimage.uniform_filter1d(best, _ENVELOPE_DAYS, axis=0, mode="wrap")
    return np.asarray(np.where(best > 0, np.maximum(smooth, days), 0).ravel()[: len(sun)])


def _weekly_pattern(load: Floats, cells: NDArray[np.intp], per_day: int) -> Floats:
    """Return the level of each step's day of the week, so that weekends stay in place."""
    weekday = np.arange(len(load)) // per_day % 7
    mean = load.mean(axis=1)
    usual = divide_or_zero(np.bincount(cells, mean), np.bincount(cells))[cells]
    return divide_or_zero(np.bincount(weekday, mean), np.bincount(weekday, usual))[weekday]


def _fit_marginals(
    values: Floats, envelope: Floats, cells: NDArray[np.intp], family: str
) -> _Channel:
    """Fit a distribution of `values` over `envelope` to each month and hour.

    A named `family` is fitted by the method of moments; "empirical" takes the sample's quantiles.
    """

    def by_cell(of_steps: Floats) -> Floats:
        return np.bincount(cells, of_steps, _CELLS).astype(float)

    mean = divide_or_zero(by_cell(values.mean(axis=1)), by_cell(envelope))
    anomaly = values - (envelope * mean[cells])[:, None]
    sd = np.sqrt(divide_or_zero(by_cell((anomaly**2).mean(axis=1)), by_cell(envelope**2)))
    sd[sd <= 1e-9 * mean] = 0
    quantiles = np.tile(mean[:, None], len(SCORES))
    varies = sd > 0
    if family == "empirical":
        for cell in np.flatnonzero(varies):
            steps = (cells == cell) & (envelope > 0)
            shares = values[steps] / envelope[steps, None]
            quantiles[cell] = np.quantile(shares, _PROBABILITIES, method="hazen")
    elif varies.any():
        quantiles[varies] = _FAMILIES[family](mean[varies, None], sd[varies, None])
    # Tabulating and cutting off the tails would otherwise move the mean a little.
    quantiles *= divide_or_zero(mean, quantiles @ _DENSITY)[:, None]
    if family == "beta":
        quantiles = np.minimum(quantiles, 1)
    variances = by_cell(envelope**2) @ (quantiles @ (_DENSITY[:, None] * _HERMITE)) ** 2
    anomaly_sd = envelope * sd[cells]
    return _Channel(
        envelope,
        quantiles,
        anomaly,
        anomaly_sd,
        divide_or_zero(variances, np.full(6, variances.sum())),
    )


def _beta_quantiles(mean: Floats, sd: Floats) -> Floats:
    concentration = np.clip(mean * (1 - mean) / sd**2 - 1, 0.05, 1e6)
    return np.asarray(
        special.betaincinv(
            mean * concentration, np.maximum(1 - mean, 1e-9) * concentration, _PROBABILITIES
        )
    )


def _weibull_quantiles(mean: Floats, sd: Floats) -> Floats:
    inverse_shapes = np.geomspace(1e-4, 5, 600)
    moments = special.gamma(1 + 2 * inverse_shapes) / special.gamma(1 + inverse_shapes) ** 2
    inverse = np.interp(sd / mean, np.sqrt(moments - 1), inverse_shapes)
    return np.asarray(mean / special.gamma(1 + inverse) * (-np.log1p(-_PROBABILITIES)) ** inverse)


def _normal_quantiles(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(mean + sd * SCORES, 0)


_FAMILIES = {"beta": _beta_quantiles, "weibull": _weibull_quantiles, "normal": _normal_quantiles}


def _correlation(a: _Channel, b: _Channel, lag: int) -> tuple[float, float]:
    """Return the correlation of the anomalies `lag` steps apart, and the weight behind it."""
    end = len(a.anomaly_sd) - lag
    scale = float(a.anomaly_sd[:end] @ b.anomaly_sd[lag:])
    product = float((a.anomaly[:end] * b.anomaly[lag:]).mean(axis=1).sum())
    return (product / scale if scale else 0.0), scale


def _fit_persistence(channel: _Channel, step_h: float) -> list[float]:
    """Fit the autocorrelation function by weighted least squares.

    The values, not their normal scores, get the measured correlations.

    Returns
    -------
    list of float
        The lag-1 coefficients of the fast part, the slow part and its smoothing, and then the
        fast part's share of the variance.
    """
    if not channel.anomaly_sd.any():
        return [0, 0, 0, 1]
    lags = np.unique([1, *np.round(_LAGS_H / step_h).astype(int)])
    measured, weights = np.array([_correlation(channel, channel, lag) for lag in lags]).T
    # A strong correlation is measured more precisely than a weak one.
    weights = np.sqrt(weights / weights.max()) / np.maximum(1 - measured**2, 0.05)

    def coefficients(guess: Floats) -> list[float]:
        fast_h, slow_h = np.exp(guess[:2])
        return [*np.exp(-step_h / np.array([fast_h, slow_h, slow_h * guess[2]])), guess[3]]

    def residuals(guess: Floats) -> Floats:
        fast, slow, smooth, fast_share = coefficients(guess)
        smoothed = (1 - smooth**2) * slow ** (lags + 1) - (1 - slow**2) * smooth ** (lags + 1)
        smoothed /= (slow - smooth) * (1 + slow * smooth)
        of_scores = fast_share * fast**lags + (1 - fast_share) * smoothed
        of_values = polynomial.polyval(of_scores, [0, *channel.hermite])
        return np.asarray(weights * (of_values - measured))

    # A guess holds the logarithms of the fast and slow time constants in hours, the smoothing's
    # time constant as a share of the slow one, and the fast part's share of the variance.
    bounds = [math.log(0.02), math.log(3), 1e-3, 0], [math.log(24), math.log(500), 0.95, 1]
    starts = [math.log(2), math.log(30), 0.02, 0.4], [0, math.log(12), 0.3, 0.05]
    fits = [optimize.least_squares(residuals, start, bounds=bounds) for start in starts]
    return coefficients(min(fits, key=lambda fit: fit.cost).x)


def _fit_mixing(
    channels: list[_Channel], lag_1: Floats, part_sd: Floats, smoothing: Floats, options: Synthetic
) -> Floats:
    """Return the Cholesky factor that makes simultaneous values correlate as measured.

    `lag_1`, `part_sd` and `smoothing` are as in `Process`. For each pair of channels, `transfer`
    is the correlation that their values would have if their innovations were identical.
    """
    correlations = np.eye(3)
    noise_sd = part_sd * np.sqrt(1 - lag_1**2)
    slow, (keep, gain) = lag_1[1], smoothing
    for a, b in combinations(range(3), 2):
        of_fast, of_slow = noise_sd[:, a] * noise_sd[:, b] / (1 - lag_1[:, a] * lag_1[:, b])
        cross_lags = 1 / (1 - keep[a] * slow[b]) + 1 / (1 - keep[b] * slow[a]) - 1
        transfer = of_fast + of_slow * gain[a] * gain[b] * cross_lags / (1 - keep[a] * keep[b])
        transfer *= math.sqrt(channels[a].hermite[0] * channels[b].hermite[0])
        if transfer > 0 and (options.sun_wind_correlation or {a, b} != {SUN, WIND}):
            wanted = _correlation(channels[a], channels[b], 0)[0] / transfer
            correlations[a, b] = correlations[b, a] = np.clip(wanted, -1, 1)
    # Correlations that cannot hold together shrink towards independence.
    shrinkage = max(1e-6 - np.linalg.eigvalsh(correlations)[0], 0)
    definite = (correlations + shrinkage * np.eye(3)) / (1 + shrinkage)
    return np.asarray(np.linalg.cholesky(definite), dtype=float)
