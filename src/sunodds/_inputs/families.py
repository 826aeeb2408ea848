"""The built-in families of distributions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy import special

from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import InputError
from sunodds._base.options import Options, percent
from sunodds._contracts.component import Context
from sunodds._contracts.distribution import Distribution
from sunodds._files.tables import TableFormat, read_table


def _scipy(name: str, *shapes: float, **placement: float) -> Any:
    import scipy.stats

    return getattr(scipy.stats, name)(*shapes, **placement)


def _form(options: Options, *forms: str, free: str = "") -> int:
    """Return the index of the form, a string of keys, in which the options are written."""
    given = {key for key, value in options if value is not None} - set(free.split())
    for index, form in enumerate(forms):
        if given == set(form.split()):
            return index
    wanted = "; or ".join(form.replace(" ", ", ") for form in forms)
    raise InputError(f"give {wanted}. It has {', '.join(sorted(given)) or 'none of them'}.")


def _spread(value: float | str, center: float, key: str) -> float:
    if isinstance(value, str) and not value.strip().endswith("%"):
        raise InputError(f'{key} must be a number or a percentage like "15%", not {value!r}.')
    if isinstance(value, str) and center == 0:
        raise InputError(
            f'{key} comes to 0, as "{value}" is a share of a centre of 0. For percentage points, '
            'write the centre as "0%".'
        )
    spread = float(percent(value)) * (abs(center) if isinstance(value, str) else 1)
    if not spread > 0:
        raise InputError(f"{key} comes to {spread:g}, and must be above 0. A constant is `x = 5`.")
    return spread


def _ordered(low: float, high: float) -> tuple[float, float]:
    if not low < high:
        raise InputError(f"low ({low:g}) must be below high ({high:g}). A constant is `x = 5`.")
    return low, high


@dataclass(frozen=True)
class _Normal:
    # The commonest families spare a study the import of scipy.stats.
    center: float
    spread: float

    def ppf(self, unit: Floats) -> Any:
        return self.center + self.spread * special.ndtri(unit)

    def cdf(self, value: Floats) -> Any:
        return special.ndtr((value - self.center) / self.spread)

    def stats(self) -> tuple[float, float]:
        return self.center, self.spread**2


@dataclass(frozen=True)
class _Uniform:
    low: float
    high: float

    def ppf(self, unit: Floats) -> Any:
        return np.minimum(self.low + (self.high - self.low) * unit, self.high)

    def stats(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12


@dataclass(frozen=True)
class _Triangular:
    low: float
    width: float
    peak: float  # The mode, as a share of the width.

    def ppf(self, unit: Floats) -> Any:
        rising, falling = np.sqrt(self.peak * unit), 1 - np.sqrt((1 - self.peak) * (1 - unit))
        return self.low + self.width * np.where(unit < self.peak, rising, falling)

    def cdf(self, value: float) -> float:
        at, peak = (value - self.low) / self.width, self.peak
        if not 0 < at < 1:
            return float(at >= 1)
        return at * at / peak if at < peak else (at * at - 2 * at + peak) / (peak - 1)

    def stats(self) -> tuple[float, float]:
        peak, width = self.peak, self.width
        return self.low + (peak + 1) / 3 * width, (1 - peak + peak * peak) / 18 * width * width


class Atoms:
    """Finitely many numbers or labels, with weights."""

    def __init__(self, values: Column, weights: ArrayLike | None = None) -> None:
        shares = np.ones(len(values)) if weights is None else np.array(weights, dtype=float)
        if len(shares) != len(values) or not shares.sum() > 0:
            raise InputError(f"give {len(values)} weights, one for each value, not all 0.")
        order = np.arange(len(values)) if values.dtype == object else np.argsort(values)
        order = order[shares[order] > 0]
        self.values = values[order]
        self.shares = shares[order] / shares.sum()
        self._edges = np.cumsum(shares[order])[:-1] / shares.sum()

    def ppf(self, unit: Floats) -> Any:
        return self.values[np.searchsorted(self._edges, unit, side="left")]

    def stats(self) -> tuple[float, float]:
        mean = float(self.shares @ self.values)
        return mean, float(self.shares @ (self.values - mean) ** 2)


class UniformOptions(Options):
    low: float | None = None
    """The least value."""
    high: float | None = None
    """The greatest value."""
    center: float | None = None
    """The middle, in place of low and high."""
    plus_minus: float | str | None = None
    """The half-width, as a number or as a share of center like "15%"."""


def _ends(options: Any) -> tuple[float, float]:
    if options.center is None:
        return _ordered(options.low, options.high)
    half = _spread(options.plus_minus, options.center, "plus_minus")
    return options.center - half, options.center + half


class Uniform(Distribution[UniformOptions]):
    """Equally likely anywhere in a range."""

    def build(self, context: Context) -> Any:
        _form(self.options, "low high", "center plus_minus")
        return _Uniform(*_ends(self.options))


class TriangularOptions(UniformOptions):
    mode: float | None = None
    """The most likely value, with low and high."""


class Triangular(Distribution[TriangularOptions]):
    """A range with a most likely value."""

    def build(self, context: Context) -> Any:
        _form(self.options, "low mode high", "center plus_minus")
        low, high = _ends(self.options)
        mode = (low + high) / 2 if self.options.mode is None else self.options.mode
        if not low <= mode <= high:
            raise InputError(f"mode ({mode:g}) must lie between low ({low:g}) and high ({high:g}).")
        return _Triangular(low, high - low, (mode - low) / (high - low))


class NormalOptions(Options):
    mean: float
    """The mean, before any truncation."""
    sd: float | str
    """The standard deviation, as a number or as a share of the mean like "3%"."""


class Normal(Distribution[NormalOptions]):
    """The normal distribution."""

    def build(self, context: Context) -> Any:
        return _Normal(self.options.mean, _spread(self.options.sd, self.options.mean, "sd"))


class _Moments(Options):
    mean: PositiveFloat | None = None
    """The mean of the quantity itself, with sd."""
    sd: float | str | None = None
    """Its standard deviation, as a number or as a share of the mean like "3%"."""


class LognormalOptions(_Moments):
    median: PositiveFloat | None = None
    """The median, with sigma."""
    sigma: PositiveFloat | None = None
    """The standard deviation of the natural logarithm."""


class Lognormal(Distribution[LognormalOptions]):
    """A positive quantity whose logarithm is normal."""

    def build(self, context: Context) -> Any:
        given: Any = self.options
        if _form(given, "median sigma", "mean sd") == 0:
            return _scipy("lognorm", given.sigma, scale=given.median)
        variance = math.log1p((_spread(given.sd, given.mean, "sd") / given.mean) ** 2)
        return _scipy("lognorm", math.sqrt(variance), scale=given.mean * math.exp(-variance / 2))


class WeibullOptions(Options):
    shape: PositiveFloat
    """The shape k."""
    scale: PositiveFloat
    """The scale, in the input's unit."""


class Weibull(Distribution[WeibullOptions]):
    """The two-parameter Weibull distribution."""

    def build(self, context: Context) -> Any:
        return _scipy("weibull_min", self.options.shape, scale=self.options.scale)


class GammaOptions(_Moments):
    shape: PositiveFloat | None = None
    """The shape k, with scale."""
    scale: PositiveFloat | None = None
    """The scale, in the input's unit."""


class Gamma(Distribution[GammaOptions]):
    """The gamma distribution."""

    def build(self, context: Context) -> Any:
        given: Any = self.options
        if _form(given, "shape scale", "mean sd") == 0:
            return _scipy("gamma", given.shape, scale=given.scale)
        sd = _spread(given.sd, given.mean, "sd")
        return _scipy("gamma", (given.mean / sd) ** 2, scale=sd**2 / given.mean)


class BetaOptions(Options):
    a: PositiveFloat | None = None
    """The first shape, with b."""
    b: PositiveFloat | None = None
    """The second shape."""
    alpha: PositiveFloat | None = None
    """Another name for a, with beta."""
    beta: PositiveFloat | None = None
    """Another name for b."""
    mean: float | None = None
    """The mean, with sd."""
    sd: float | str | None = None
    """The standard deviation, as a number or as a share of the mean."""
    low: float = 0.0
    """Where the range starts; the shape is stretched to it, not cut."""
    high: float = 1.0
    """Where the range ends."""


class Beta(Distribution[BetaOptions]):
    """The beta distribution, stretched from low to high."""

    def build(self, context: Context) -> Any:
        given: Any = self.options
        low, high = _ordered(given.low, given.high)
        a, b = given.a or given.alpha, given.b or given.beta
        if _form(given, "a b", "alpha beta", "mean sd", free="low high") == 2:
            mean = (given.mean - low) / (high - low)
            total = (
                mean * (1 - mean) / (_spread(given.sd, given.mean, "sd") / (high - low)) ** 2 - 1
            )
            if total <= 0:
                raise InputError(
                    f"no beta distribution from {low:g} to {high:g} has this mean and sd. "
                    "Lower sd, or set low and high around the mean."
                )
            a, b = mean * total, (1 - mean) * total
        return _scipy("beta", a, b, loc=low, scale=high - low)


class ExponentialOptions(Options):
    mean: PositiveFloat | None = None
    """The mean."""
    rate: PositiveFloat | None = None
    """One over the mean."""
    scale: PositiveFloat | None = None
    """Another name for mean."""


class Exponential(Distribution[ExponentialOptions]):
    """The time to an event of constant rate."""

    def build(self, context: Context) -> Any:
        given: Any = self.options
        _form(given, "mean", "rate", "scale")
        return _scipy("expon", scale=given.mean or given.scale or 1 / given.rate)


class PoissonOptions(Options):
    mean: PositiveFloat
    """The expected count."""


class Poisson(Distribution[PoissonOptions]):
    """A count of independent events."""

    def build(self, context: Context) -> Any:
        return _scipy("poisson", self.options.mean)


class BinomialOptions(Options):
    n: PositiveInt
    """The number of trials."""
    p: float = Field(gt=0, lt=1)
    """The probability of success in each."""


class Binomial(Distribution[BinomialOptions]):
    """A count of successes."""

    def build(self, context: Context) -> Any:
        return _scipy("binom", self.options.n, self.options.p)


class _Weights(Options):
    weights: list[NonNegativeFloat] | None = None
    """A weight for each value, in any scale; equal if left out."""


class DiscreteOptions(_Weights):
    values: list[float] = Field(min_length=1)
    """The possible numbers."""


class Discrete(Distribution[DiscreteOptions]):
    """One of several numbers."""

    def build(self, context: Context) -> Any:
        return Atoms(np.array(self.options.values), self.options.weights)


class ChoiceOptions(_Weights):
    values: list[str] = Field(min_length=1)
    """The labels; for numbers use `discrete`."""


class Choice(Distribution[ChoiceOptions]):
    """One of several labels, which have no order."""

    def build(self, context: Context) -> Any:
        labels = self.options.values
        if len(set(labels)) < len(labels):
            raise InputError("a label is listed twice. List it once, and raise its weight.")
        return Atoms(np.array(labels, dtype=object), self.options.weights)


class EmpiricalOptions(Options):
    values: list[float] | None = Field(None, min_length=2)
    """The observations."""
    file: str | None = None
    """A table that holds the observations, with column."""
    column: str | None = None
    """Their column in that table."""
    format: TableFormat | None = None
    """How to read the table if it is ambiguous, such as its decimal mark."""


class Empirical(Distribution[EmpiricalOptions]):
    """Observed values, each equally likely."""

    def build(self, context: Context) -> Any:
        given: Any = self.options
        if _form(given, "values", "file column", free="format") == 0:
            return Atoms(np.array(given.values))
        table = read_table(context.path(given.file), given.format, columns=[given.column])
        for note in table.attrs["notes"]:
            context.warn(note)
        return Atoms(table[given.column].to_numpy(dtype=float))


FAMILIES: dict[str, type[Distribution[Any]]] = {
    family.__name__.lower(): family
    for family in (
        *(Uniform, Normal, Triangular, Lognormal, Weibull, Beta, Gamma, Exponential),
        *(Poisson, Binomial, Discrete, Choice, Empirical),
    )
}
