"""Fitting a distribution by maximum likelihood, with the uncertainty of its parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds import InputError, suggest
from sunodds_evidence import _newton
from sunodds_evidence._data import Floats
from sunodds_evidence._families import FAMILIES, Family, spread
from sunodds_evidence._newton import Flags

_FEWEST = 4
_ENOUGH_FOR_HESSIAN = 25
_DRAWS = 2_000
# The null distribution of the tests has settled by this many failures, and the estimate is normal.
_LARGEST_RESAMPLE = 100
_RESAMPLED_VALUES = 100_000


@dataclass(frozen=True)
class DistributionFit:
    """A family fitted to observations.

    Attributes
    ----------
    parameters
        By the names that a study uses. `covariance`, `low` and `high` (95%) follow their order.
    method
        Where the covariance comes from: "hessian" or "bootstrap".
    ks, anderson_darling
        Distances between fit and data. The second is NaN for censored data.
    p_value
        How often data from the fitted family lie as far from their own fit: by Anderson and
        Darling's distance, or by Kolmogorov and Smirnov's if censored.
    draws
        Parameter sets that the data leave possible, one in each column.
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
    """Fit a normal, lognormal, weibull, gamma, exponential or beta distribution.

    Parameters
    ----------
    censored
        True where a value is only a lower bound, as the age of a unit that still works.
    seed
        Of the bootstrap.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no family {family}. {suggest(family, FAMILIES)}")
    data = np.asarray(values, dtype=float)
    running = np.zeros(data.shape, bool) if censored is None else np.asarray(censored, dtype=bool)
    check_observations(data, running)
    low, high = FAMILIES[family].support
    if not (low < data.min() and data.max() < high):
        raise InputError(f"{family} needs values above 0{' and below 1' * (high == 1)}.")
    with np.errstate(all="ignore"):
        return _fit(family, data, running, np.random.default_rng(seed))


def check_observations(values: Floats, censored: Flags) -> None:
    if values.ndim != 1 or values.shape != censored.shape or not np.isfinite(values).all():
        raise InputError("give a list of finite values, and as many marks of censoring.")
    exact = values[~censored]
    if len(exact) < _FEWEST:
        kind = "uncensored values" if censored.any() else "values"
        raise InputError(f"a fit takes at least {_FEWEST} {kind}, and there are {len(exact)}.")
    if np.ptp(exact) <= 1e-10 * np.abs(exact).max():
        raise InputError(f"the values are all {exact[0]:g}. Use a constant instead of a fit.")


def _fit(
    name: str, values: Floats, censored: Flags, random: np.random.Generator
) -> DistributionFit:
    family = FAMILIES[name]
    place, width = family.start(values)
    start = np.array([place, np.log(width)])[: len(family.keys)]
    sample = values[None], censored[None]
    estimate = _newton.maximise(family, start, *sample)
    if np.isnan(estimate).any():
        raise InputError(f"the likelihood of {name} has no maximum for these values.")
    theta = estimate[:, 0]
    level = float(_newton.log_likelihood(family, estimate, *sample)[0])
    ks, anderson = (float(distance[0]) for distance in _distances(family, estimate, *sample))

    failures = int((~censored).sum())
    size = min(len(values), round(_LARGEST_RESAMPLE * len(values) / failures))
    refits, null_ks, null_anderson = _bootstrap(family, theta, values, censored, size, random)
    if censored.any():
        farther = null_ks * math.sqrt(size) >= ks * math.sqrt(len(values))
    else:
        farther = null_anderson >= anderson
    resampled = size == len(values) and len(farther) > 0
    inverse_hessian = _newton.covariance(family, theta, values, censored)
    if resampled:
        draws = _pivots(theta, refits)
    else:
        scores = random.standard_normal((len(theta), _DRAWS // 2))
        draws = estimate + np.linalg.cholesky(inverse_hessian) @ np.hstack([scores, -scores])
    by_bootstrap = resampled and failures < _ENOUGH_FOR_HESSIAN
    if by_bootstrap:
        covariance = np.atleast_2d(np.cov(family.parameters(refits)))
    else:
        covariance = _in_natural_terms(family, theta, inverse_hessian)
    possible = np.array(family.parameters(draws))
    low, high = np.quantile(possible, [0.025, 0.975], axis=1)
    return DistributionFit(
        family=name,
        parameters=dict(zip(family.keys, map(float, family.parameters(theta)), strict=True)),
        log_likelihood=level,
        aic=2 * len(theta) - 2 * level,
        covariance=covariance,
        method="bootstrap" if by_bootstrap else "hessian",
        low=low,
        high=high,
        ks=ks,
        anderson_darling=math.nan if censored.any() else anderson,
        p_value=float(farther.sum() + 1) / (len(farther) + 1) if len(farther) else math.nan,
        draws=possible,
    )


def _bootstrap(
    family: Family,
    theta: Floats,
    values: Floats,
    censored: Flags,
    size: int,
    random: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """Refit samples of the fitted distribution; return their estimates and distances."""
    count = min(_DRAWS, max(_RESAMPLED_VALUES // size, 200))
    if count * size > 5 * _RESAMPLED_VALUES:
        return np.empty((len(theta), 0)), np.empty(0), np.empty(0)
    lives = family.quantile(random.uniform(1e-12, 1, (count, size)), *family.parameters(theta))
    units = np.argsort(values)[np.linspace(0, len(values) - 1, size).round().astype(int)]
    ends = _watch_ends(values, censored, units, count, random)
    lives, cut = np.minimum(lives, ends), lives > ends
    enough = (~cut).sum(axis=1) >= 2
    lives, cut = lives[enough], cut[enough]
    refits = _newton.maximise(family, theta, lives, cut)
    good = ~np.isnan(refits[0])
    return refits[:, good], *_distances(family, refits[:, good], lives[good], cut[good])


def _watch_ends(
    values: Floats,
    censored: Flags,
    units: NDArray[np.intp],
    count: int,
    random: np.random.Generator,
) -> Floats:
    """Draw when each unit's watch would have ended.

    A censored unit keeps its time. For one that failed, it comes from the Kaplan-Meier estimate of
    the ends that lie beyond its failure.
    """
    ends = np.sort(values[censored])
    failed = np.sort(values[~censored])
    watched = (
        len(ends) - np.arange(len(ends)) + len(failed) - np.searchsorted(failed, ends, "right")
    )
    hazard = np.concatenate([[0], np.cumsum(-np.log1p(-1 / watched))])
    own, kept = values[units], censored[units]
    reached = hazard[np.searchsorted(ends, own)] + random.exponential(size=(count, len(own)))
    return np.where(kept, own, np.append(ends, np.inf)[np.searchsorted(hazard[1:], reached)])


def _pivots(theta: Floats, refits: Floats) -> Floats:
    """Turn each refit's error round. That is exact for a family of location and scale."""
    draws = 2 * theta[:, None] - refits
    draws[0] = theta[0] - (refits[0] - theta[0]) * spread(theta) / spread(refits)
    return draws


def _in_natural_terms(family: Family, theta: Floats, covariance: Floats) -> Floats:
    steps = 1e-4 * np.sqrt(np.diag(covariance))
    up, down = (np.array(family.parameters(theta[:, None] + s * np.diag(steps))) for s in (1, -1))
    jacobian = (up - down) / (2 * steps)
    return np.asarray(jacobian @ covariance @ jacobian.T)


def kaplan_meier(values: Floats, censored: Flags) -> tuple[Floats, Flags, Floats, Floats]:
    """Sort along the last axis; add the share that has failed before and after each value."""
    order = np.lexsort((censored, values))
    values = np.take_along_axis(values, order, -1)
    censored = np.take_along_axis(censored, order, -1)
    alive = np.cumprod(1 - ~censored / np.arange(values.shape[-1], 0, -1), axis=-1)
    before = np.concatenate([np.ones_like(alive[..., :1]), alive[..., :-1]], axis=-1)
    return values, censored, 1 - before, 1 - alive


def _distances(
    family: Family, theta: Floats, values: Floats, censored: Flags
) -> tuple[Floats, Floats]:
    values, _, before, after = kaplan_meier(values, censored)
    log_above = family.log_survival(values, *(p[:, None] for p in family.parameters(theta)))
    below = -np.expm1(log_above)
    n = values.shape[1]
    logs = np.maximum(np.log(below), -700) + np.maximum(log_above[:, ::-1], -700)
    anderson = -n - logs @ np.arange(1, 2 * n, 2) / n
    return np.maximum(after - below, below - before).max(axis=1), anderson
