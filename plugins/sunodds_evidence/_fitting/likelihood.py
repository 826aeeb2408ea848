"""Fitting a distribution by maximum likelihood, with the uncertainty of its parameters."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from sunodds import InputError, suggest
from sunodds_evidence._data import Flags, Floats
from sunodds_evidence._fitting import newton
from sunodds_evidence._fitting.families import FAMILIES, Family, spread

_MIN_VALUES = 4
_ENOUGH_FOR_HESSIAN = 25
_DRAWS = 2_000
# From this many failures on, the tests' null distribution has settled and the estimate is normal.
_LARGEST_RESAMPLE = 100
_RESAMPLED_VALUES = 100_000


@dataclass(frozen=True)
class DistributionFit:
    """A family of distributions fitted to observations.

    Attributes
    ----------
    family : str
        The family's name.
    parameters : dict of str to float
        The estimates, by the names that a study uses. The arrays below follow their order.
    log_likelihood, aic : float
        The log-likelihood at its maximum, and Akaike's information criterion. Among families fitted
        to the same data, the lowest `aic` is best.
    covariance : numpy.ndarray
        The covariance matrix of the estimates.
    method : str
        Where the covariance comes from: "hessian" or "bootstrap".
    low, high : numpy.ndarray
        The 95% interval of each parameter.
    ks, anderson_darling : float
        The Kolmogorov-Smirnov and Anderson-Darling distances between fit and data. The second is
        NaN for censored data.
    p_value : float
        The probability that data from the fitted family lie at least as far from their own fit, by
        `anderson_darling`, or by `ks` if censored. Below 0.01, the family does not fit.
    draws : numpy.ndarray
        Parameter sets that are plausible given the data, one in each column.
    """

    family: str
    parameters: dict[str, float]
    log_likelihood: float
    aic: float
    covariance: Floats
    method: str
    low: Floats
    high: Floats
    ks: float
    anderson_darling: float
    p_value: float
    draws: Floats = field(repr=False)


def fit_distribution(
    values: ArrayLike, family: str, censored: ArrayLike | None = None, seed: int = 0
) -> DistributionFit:
    """Fit a distribution by maximum likelihood, with the uncertainty of its parameters.

    The intervals are pivotal bootstrap intervals up to 100 uncensored values, and come from the
    Hessian above that. The test of fit is a parametric bootstrap.

    Parameters
    ----------
    values : array_like
        The observations, in any unit. At least 4 must be uncensored.
    family : str
        "normal", "lognormal", "weibull", "gamma", "exponential" or "beta"; or for maxima "gumbel"
        or "gev", which takes 15 values, and whose shape is ξ, the negative of scipy's c.
    censored : array_like of bool, optional
        True where a value is only a lower bound, such as the age of a unit that still works.
    seed : int, default 0
        The seed of the bootstrap's random numbers.

    Returns
    -------
    DistributionFit
        The `parameters` with their 95% intervals and covariance, the `aic`, and the `p_value` of
        the fit. Locations and scales are in the unit of `values`.

    Raises
    ------
    InputError
        If the values are too few, all equal or outside the family's range, or the likelihood has no
        maximum.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no family {family}. {suggest(family, FAMILIES)}")
    data = np.asarray(values, dtype=float)
    is_censored = (
        np.zeros(data.shape, bool) if censored is None else np.asarray(censored, dtype=bool)
    )
    check_observations(data, is_censored)
    if not FAMILIES[family].holds(data):
        upper = " and below 1" if FAMILIES[family].support[1] == 1 else ""
        raise InputError(f"{family} needs values above 0{upper}.")
    if (count := int((~is_censored).sum())) < FAMILIES[family].fewest:
        raise InputError(
            f"{family} takes at least {FAMILIES[family].fewest} values, and there are {count}."
        )
    with np.errstate(all="ignore"):
        return _fit(family, data, is_censored, np.random.default_rng(seed))


def check_observations(values: Floats, censored: Flags) -> None:
    """Raise InputError for observations that no family can be fitted to."""
    if values.ndim != 1 or values.shape != censored.shape or not np.isfinite(values).all():
        raise InputError("give a list of finite values, and as many marks of censoring.")
    exact = values[~censored]
    if len(exact) < _MIN_VALUES:
        kind = "uncensored values" if censored.any() else "values"
        raise InputError(f"a fit takes at least {_MIN_VALUES} {kind}, and there are {len(exact)}.")
    if np.ptp(exact) <= 1e-10 * np.abs(exact).max():
        raise InputError(f"the values are all {exact[0]:g}. Use a constant instead of a fit.")


def _fit(name: str, values: Floats, censored: Flags, rng: Generator) -> DistributionFit:
    family = FAMILIES[name]
    location, width = family.start(values)
    start = np.array([location, np.log(width), 0])[: len(family.keys)]
    sample = values[None], censored[None]
    estimate = newton.maximise(family, start, *sample)
    if np.isnan(estimate).any():
        raise InputError(f"the likelihood of {name} has no maximum for these values.")
    theta = estimate[:, 0]
    log_lik = float(newton.log_likelihood(family, estimate, *sample)[0])
    ks, anderson = (float(distance[0]) for distance in _fit_statistics(family, estimate, *sample))

    failures = int((~censored).sum())
    size = min(len(values), round(_LARGEST_RESAMPLE * len(values) / failures))
    refits, null_ks, null_anderson = _bootstrap(family, theta, values, censored, size, rng)
    if censored.any():
        exceeds = null_ks * math.sqrt(size) >= ks * math.sqrt(len(values))
    else:
        exceeds = null_anderson >= anderson
    full_size = size == len(values) and len(exceeds) > 0
    inverse_hessian = newton.covariance(family, theta, values, censored)
    if full_size:
        draws = _pivotal_draws(theta, refits)
    else:
        scores = rng.standard_normal((len(theta), _DRAWS // 2))
        draws = estimate + np.linalg.cholesky(inverse_hessian) @ np.hstack([scores, -scores])
    by_bootstrap = full_size and failures < _ENOUGH_FOR_HESSIAN
    if by_bootstrap:
        covariance = np.atleast_2d(np.cov(family.parameters(refits)))
    else:
        covariance = _delta_method(family, theta, inverse_hessian)
    parameter_draws = np.array(family.parameters(draws))
    low, high = np.quantile(parameter_draws, [0.025, 0.975], axis=1)
    return DistributionFit(
        family=name,
        parameters=dict(zip(family.keys, map(float, family.parameters(theta)), strict=True)),
        log_likelihood=log_lik,
        aic=2 * len(theta) - 2 * log_lik,
        covariance=covariance,
        method="bootstrap" if by_bootstrap else "hessian",
        low=low,
        high=high,
        ks=ks,
        anderson_darling=math.nan if censored.any() else anderson,
        p_value=float(exceeds.sum() + 1) / (len(exceeds) + 1) if len(exceeds) else math.nan,
        draws=parameter_draws,
    )


def _bootstrap(
    family: Family, theta: Floats, values: Floats, censored: Flags, size: int, rng: Generator
) -> tuple[Floats, Floats, Floats]:
    """Run a parametric bootstrap with samples of `size` values, censored as the data are.

    Return the refitted `theta` and the two statistics of `_fit_statistics` for each sample. They
    are empty if the samples would be too large.
    """
    count = min(_DRAWS, max(_RESAMPLED_VALUES // size, 200))
    if count * size > 5 * _RESAMPLED_VALUES:
        return np.empty((len(theta), 0)), np.empty(0), np.empty(0)
    lives = family.quantile(rng.uniform(1e-12, 1, (count, size)), *family.parameters(theta))
    units = np.argsort(values)[np.linspace(0, len(values) - 1, size).round().astype(int)]
    censor_times = _censoring_times(values, censored, units, count, rng)
    lives, is_cut = np.minimum(lives, censor_times), lives > censor_times
    enough = (~is_cut).sum(axis=1) >= 2
    lives, is_cut = lives[enough], is_cut[enough]
    refits = newton.maximise(family, theta, lives, is_cut)
    good = ~np.isnan(refits[0])
    return refits[:, good], *_fit_statistics(family, refits[:, good], lives[good], is_cut[good])


def _censoring_times(
    values: Floats, censored: Flags, units: NDArray[np.intp], count: int, rng: Generator
) -> Floats:
    """Draw `count` censoring times for each of the `units` (the conditional bootstrap).

    A censored unit keeps its time. A failed unit draws one from the Kaplan-Meier estimate of the
    censoring times, given that it lies beyond the failure.
    """
    censor_times = np.sort(values[censored])
    failed = np.sort(values[~censored])
    failing_later = len(failed) - np.searchsorted(failed, censor_times, "right")
    at_risk = np.arange(len(censor_times), 0, -1) + failing_later
    cum_hazard = np.concatenate([[0], np.cumsum(-np.log1p(-1 / at_risk))])
    times, was_censored = values[units], censored[units]
    hazard_so_far = cum_hazard[np.searchsorted(censor_times, times)]
    drawn_hazard = hazard_so_far + rng.exponential(size=(count, len(times)))
    drawn_times = np.append(censor_times, np.inf)[np.searchsorted(cum_hazard[1:], drawn_hazard)]
    return np.where(was_censored, times, drawn_times)


def _pivotal_draws(theta: Floats, refits: Floats) -> Floats:
    """Return the draws behind a pivotal bootstrap interval (Davison and Hinkley, 1997).

    Each refit's error is subtracted from the estimate, that of the location in studentised form.
    This is exact for a location-scale family.
    """
    draws = 2 * theta[:, None] - refits
    draws[0] = theta[0] - (refits[0] - theta[0]) * spread(theta) / spread(refits)
    return draws


def _delta_method(family: Family, theta: Floats, covariance: Floats) -> Floats:
    """Convert a covariance of `theta` to one of the family's own parameters, to first order."""
    steps = 1e-4 * np.sqrt(np.diag(covariance))
    up, down = (np.array(family.parameters(theta[:, None] + s * np.diag(steps))) for s in (1, -1))
    jacobian = (up - down) / (2 * steps)
    return np.asarray(jacobian @ covariance @ jacobian.T)


def kaplan_meier(values: Floats, censored: Flags) -> tuple[Floats, Flags, Floats, Floats]:
    """Return the Kaplan-Meier estimate of the distribution function, along the last axis.

    Parameters
    ----------
    values, censored
        The observations, and whether each is only a lower bound.

    Returns
    -------
    values, censored
        The arguments, sorted by value.
    before, after
        The share that has failed just before and just after each value.
    """
    order = np.lexsort((censored, values))
    values = np.take_along_axis(values, order, -1)
    censored = np.take_along_axis(censored, order, -1)
    survival = np.cumprod(1 - ~censored / np.arange(values.shape[-1], 0, -1), axis=-1)
    before = np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1)
    return values, censored, 1 - before, 1 - survival


def _fit_statistics(
    family: Family, theta: Floats, values: Floats, censored: Flags
) -> tuple[Floats, Floats]:
    """Return each sample's Kolmogorov-Smirnov and Anderson-Darling distance from its fit."""
    values, _, before, after = kaplan_meier(values, censored)
    log_survival = family.log_survival(values, *(p[:, None] for p in family.parameters(theta)))
    cdf = -np.expm1(log_survival)
    n = values.shape[1]
    logs = np.maximum(np.log(cdf), -700) + np.maximum(log_survival[:, ::-1], -700)
    anderson = -n - logs @ np.arange(1, 2 * n, 2) / n
    return np.maximum(after - cdf, cdf - before).max(axis=1), anderson
