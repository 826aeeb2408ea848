"""The families that can be fitted, for many parameter sets at once.

All are written in two unbounded coordinates, together called `theta`: a location, and the logarithm
of a spread, which is the natural size of a step in the location. One optimiser and one bootstrap
then serve all families. A third coordinate, if there is one, is a shape.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

FamilyName = Literal[
    "normal", "lognormal", "weibull", "gamma", "exponential", "beta", "gumbel", "gev"
]
_Function = Callable[..., Any]


@dataclass(frozen=True)
class Family:
    """The functions of a family of distributions.

    Attributes
    ----------
    keys
        The names of its parameters, as a study writes them.
    support
        The open interval of its values.
    natural
        Turns a location and a spread into the parameters, in the order of `keys`.
    start
        Gives a first guess of the location and the spread from observations.
    log_density, log_survival, quantile
        Take values (for `quantile`, probabilities) and then the parameters.
    mean
        Takes the parameters.
    fewest
        The fewest uncensored values that it can be fitted to.
    by_default
        Whether it is a candidate when none are named.
    """

    keys: tuple[str, ...]
    support: tuple[float, float]
    natural: _Function
    start: _Function
    log_density: _Function
    log_survival: _Function
    quantile: _Function
    mean: _Function
    fewest: int = 4
    by_default: bool = True

    def parameters(self, theta: Any) -> Any:
        """Return the value of each key, from `theta` with the coordinates on its first axis."""
        return self.natural(theta[0], spread(theta), *theta[2:])

    def holds(self, values: Any) -> bool:
        """Return whether all values lie within the support."""
        return bool(self.support[0] < values.min() and values.max() < self.support[1])


def spread(theta: Any) -> Any:
    """Return the spread that `theta` stands for; 1 for a family with a single parameter."""
    return np.exp(theta[1]) if len(theta) > 1 else np.ones_like(theta[0])


def _normal_log_density(x: Any, mean: Any, sd: Any) -> Any:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)


def _weibull_log_density(x: Any, shape: Any, scale: Any) -> Any:
    z = shape * (np.log(x) - np.log(scale))
    return np.log(shape) - np.log(x) + z - np.exp(z)


def _gamma_log_density(x: Any, shape: Any, scale: Any) -> Any:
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


def _beta_natural(location: Any, spread: Any) -> Any:
    return (1 + np.exp(location)) / spread**2, (1 + np.exp(-location)) / spread**2


def _gumbel_start(x: Any) -> tuple[float, float]:
    scale = x.std() * np.sqrt(6) / np.pi
    return x.mean() - np.euler_gamma * scale, scale


def _gumbel_score(x: Any, location: Any, scale: Any, shape: Any) -> Any:
    """Return the value of a standard Gumbel variable that is as likely; infinite beyond an end."""
    z = (x - location) / scale
    bent = np.log1p(np.maximum(shape * z, -1)) / np.where(shape == 0, 1, shape)
    return np.where(shape == 0, z, bent)


def _gev_log_density(x: Any, location: Any, scale: Any, shape: Any = 0.0) -> Any:
    score = _gumbel_score(x, location, scale, shape)
    density = -np.log(scale) - (1 + shape) * score - np.exp(-score)
    # With a shape of -1 or less, the likelihood grows without bound at the upper end.
    return np.where(np.isfinite(score) & (shape > -1), density, -np.inf)


def _gev_log_survival(x: Any, location: Any, scale: Any, shape: Any = 0.0) -> Any:
    return np.log(-np.expm1(-np.exp(-_gumbel_score(x, location, scale, shape))))


def _gev_quantile(p: Any, location: Any, scale: Any, shape: Any = 0.0) -> Any:
    score = -np.log(-np.log(p))
    return location + scale * score * special.exprel(shape * score)


def _gev_mean(location: Any, scale: Any, shape: Any = 0.0) -> Any:
    nearly_gumbel = np.abs(shape) < 1e-7
    excess = (special.gamma(1 - shape) - 1) / np.where(nearly_gumbel, 1, shape)
    excess = np.where(nearly_gumbel, np.euler_gamma, excess)
    return location + scale * np.where(shape < 1, excess, np.inf)


_GUMBEL = Family(
    keys=("location", "scale"),
    support=(-np.inf, np.inf),
    natural=lambda *parameters: parameters,
    start=_gumbel_start,
    log_density=_gev_log_density,
    log_survival=_gev_log_survival,
    quantile=_gev_quantile,
    mean=_gev_mean,
    by_default=False,
)

FAMILIES: dict[str, Family] = {
    "normal": Family(
        keys=("mean", "sd"),
        support=(-np.inf, np.inf),
        natural=lambda location, spread: (location, spread),
        start=lambda x: (x.mean(), x.std()),
        log_density=_normal_log_density,
        log_survival=lambda x, mean, sd: special.log_ndtr((mean - x) / sd),
        quantile=lambda p, mean, sd: mean + sd * special.ndtri(p),
        mean=lambda mean, sd: mean,
    ),
    "lognormal": Family(
        keys=("median", "sigma"),
        support=(0, np.inf),
        natural=lambda location, spread: (np.exp(location), spread),
        start=lambda x: (np.log(x).mean(), np.log(x).std()),
        log_density=lambda x, median, sigma: (
            _normal_log_density(np.log(x), np.log(median), sigma) - np.log(x)
        ),
        log_survival=lambda x, median, sigma: special.log_ndtr(np.log(median / x) / sigma),
        quantile=lambda p, median, sigma: median * np.exp(sigma * special.ndtri(p)),
        mean=lambda median, sigma: median * np.exp(sigma**2 / 2),
    ),
    "weibull": Family(
        keys=("shape", "scale"),
        support=(0, np.inf),
        natural=lambda location, spread: (1 / spread, np.exp(location)),
        start=lambda x: (np.log(x.mean()), np.log(x).std()),
        log_density=_weibull_log_density,
        log_survival=lambda x, shape, scale: -((x / scale) ** shape),
        quantile=lambda p, shape, scale: scale * (-np.log1p(-p)) ** (1 / shape),
        mean=lambda shape, scale: scale * special.gamma(1 + 1 / shape),
    ),
    "gamma": Family(
        keys=("shape", "scale"),
        support=(0, np.inf),
        natural=lambda location, spread: (spread**-2, np.exp(location) * spread**2),
        start=lambda x: (np.log(x.mean()), x.std() / x.mean()),
        log_density=_gamma_log_density,
        log_survival=lambda x, shape, scale: np.log(special.gammaincc(shape, x / scale)),
        quantile=lambda p, shape, scale: scale * special.gammaincinv(shape, p),
        mean=lambda shape, scale: shape * scale,
    ),
    "exponential": Family(
        keys=("mean",),
        support=(0, np.inf),
        natural=lambda location, spread: (np.exp(location),),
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
    "gumbel": _GUMBEL,
    "gev": replace(_GUMBEL, keys=("location", "scale", "shape"), fewest=15),
}
