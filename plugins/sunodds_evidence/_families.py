"""The families that can be fitted, for many parameter sets at once.

All are written in two unbounded coordinates: a `place`, whose natural step is the `spread`, and the
logarithm of that spread. One optimiser and one bootstrap then serve them all.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

FamilyName = Literal["normal", "lognormal", "weibull", "gamma", "exponential", "beta"]
_Function = Callable[..., Any]


@dataclass(frozen=True)
class Family:
    """`natural` turns place and spread into the `keys`, which the other functions take."""

    keys: tuple[str, ...]
    support: tuple[float, float]
    natural: _Function
    start: _Function
    log_density: _Function
    log_survival: _Function
    quantile: _Function
    mean: _Function

    def parameters(self, theta: Any) -> Any:
        """Return the value of each key, from `theta` with the coordinates on its first axis."""
        return self.natural(theta[0], spread(theta))


def spread(theta: Any) -> Any:
    return np.exp(theta[1]) if len(theta) > 1 else np.ones_like(theta[0])


def _normal_density(x: Any, mean: Any, sd: Any) -> Any:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)


def _weibull_density(x: Any, shape: Any, scale: Any) -> Any:
    z = shape * (np.log(x) - np.log(scale))
    return np.log(shape) - np.log(x) + z - np.exp(z)


def _gamma_density(x: Any, shape: Any, scale: Any) -> Any:
    # Written around the mean, as the usual form loses all digits for a narrow distribution.
    z = np.log(x / (shape * scale))
    stirling = np.where(
        shape > 1e3,
        0.5 * np.log(shape / (2 * np.pi)) - 1 / (12 * shape),
        shape * np.log(shape) - shape - special.gammaln(shape),
    )
    return shape * (z - np.expm1(z)) - np.log(x) + stirling


def _beta_start(x: Any) -> tuple[float, float]:
    mean = x.mean()
    return special.logit(mean), x.std() / (mean * (1 - mean))


def _beta_natural(place: Any, spread: Any) -> Any:
    return (1 + np.exp(place)) / spread**2, (1 + np.exp(-place)) / spread**2


FAMILIES: dict[str, Family] = {
    "normal": Family(
        keys=("mean", "sd"),
        support=(-np.inf, np.inf),
        natural=lambda place, spread: (place, spread),
        start=lambda x: (x.mean(), x.std()),
        log_density=_normal_density,
        log_survival=lambda x, mean, sd: special.log_ndtr((mean - x) / sd),
        quantile=lambda p, mean, sd: mean + sd * special.ndtri(p),
        mean=lambda mean, sd: mean,
    ),
    "lognormal": Family(
        keys=("median", "sigma"),
        support=(0, np.inf),
        natural=lambda place, spread: (np.exp(place), spread),
        start=lambda x: (np.log(x).mean(), np.log(x).std()),
        log_density=lambda x, median, sigma: (
            _normal_density(np.log(x), np.log(median), sigma) - np.log(x)
        ),
        log_survival=lambda x, median, sigma: special.log_ndtr(np.log(median / x) / sigma),
        quantile=lambda p, median, sigma: median * np.exp(sigma * special.ndtri(p)),
        mean=lambda median, sigma: median * np.exp(sigma**2 / 2),
    ),
    "weibull": Family(
        keys=("shape", "scale"),
        support=(0, np.inf),
        natural=lambda place, spread: (1 / spread, np.exp(place)),
        start=lambda x: (np.log(x.mean()), np.log(x).std()),
        log_density=_weibull_density,
        log_survival=lambda x, shape, scale: -((x / scale) ** shape),
        quantile=lambda p, shape, scale: scale * (-np.log1p(-p)) ** (1 / shape),
        mean=lambda shape, scale: scale * special.gamma(1 + 1 / shape),
    ),
    "gamma": Family(
        keys=("shape", "scale"),
        support=(0, np.inf),
        natural=lambda place, spread: (spread**-2, np.exp(place) * spread**2),
        start=lambda x: (np.log(x.mean()), x.std() / x.mean()),
        log_density=_gamma_density,
        log_survival=lambda x, shape, scale: np.log(special.gammaincc(shape, x / scale)),
        quantile=lambda p, shape, scale: scale * special.gammaincinv(shape, p),
        mean=lambda shape, scale: shape * scale,
    ),
    "exponential": Family(
        keys=("mean",),
        support=(0, np.inf),
        natural=lambda place, spread: (np.exp(place),),
        start=lambda x: (np.log(x.mean()), 1.0),
        log_density=lambda x, mean: -x / mean - np.log(mean),
        log_survival=lambda x, mean: -x / mean,
        quantile=lambda p, mean: -mean * np.log1p(-p),
        mean=lambda mean: mean,
    ),
    "beta": Family(
        keys=("a", "b"),
        support=(0, 1),
        natural=_beta_natural,
        start=_beta_start,
        log_density=lambda x, a, b: (
            (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)
        ),
        log_survival=lambda x, a, b: np.log(special.betainc(b, a, 1 - x)),
        quantile=lambda p, a, b: special.betaincinv(a, b, p),
        mean=lambda a, b: a / (a + b),
    ),
}
