"""Distributions of measured quantities, by the GUM: type A, type B, and their combination."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, PositiveFloat, Tag

from sunodds import Context, Distribution, InputError, Options
from sunodds_evidence._data import DataOptions, Floats, read_columns
from sunodds_evidence._residual_tests import independent_rows, serial_correlation
from sunodds_evidence._sampled_distribution import SampledDistribution

_PER_YEAR_WARNING = (
    "a measurement's error is the same in every year, so the P-values over the life come out too "
    "good. Remove per_year, unless it is measured anew each year."
)


def _checked_width(width: float | str) -> float | str:
    percentage = isinstance(width, str) and re.fullmatch(r" *(\d+\.?\d*|\.\d+) *% *", width)
    if not percentage and (isinstance(width, str) or width <= 0):
        raise ValueError('give a number above 0, or a percentage like "2%"')
    return width


_Width = Annotated[float | str, AfterValidator(_checked_width)]


class ReadingsOptions(DataOptions):
    column: str | None = None
    """The file's column of readings."""
    values: list[float] | None = None
    """The readings, in place of a file."""
    small_sample: bool = True
    """Widen the distribution to Student's t, since few readings show their standard deviation s
    only roughly. If false, it is normal with a standard deviation of exactly s/√n."""


class CertificateOptions(Options):
    value: float = 0.0
    """The certified value; 0 for a correction that is added."""
    expanded: _Width
    """The expanded uncertainty U, as a number or as a share of value like "2%"."""
    k: PositiveFloat = 2.0
    """The coverage factor that the certificate states."""


class LimitsOptions(Options):
    value: float = 0.0
    """The middle of the limits; 0 for a correction that is added."""
    plus_minus: _Width
    """Their half-width a, as a number or as a share of value like "2%"."""
    shape: Literal["rectangular", "triangular", "u_shaped"] = "rectangular"
    """The distribution between the limits. Its standard uncertainty is a/√3 if rectangular, a/√6 if
    triangular, and a/√2 if U-shaped."""


class _Part(Options):
    sensitivity: float = 1.0
    """The change of the result for each unit of this part."""
    description: str = ""
    """What the part is."""


class ReadingsPart(_Part, ReadingsOptions):
    dist: Literal["readings"]
    """Repeated readings."""


class CertificatePart(_Part, CertificateOptions):
    dist: Literal["certificate"]
    """A certificate."""


class LimitsPart(_Part, LimitsOptions):
    dist: Literal["limits"]
    """Limits."""


_AnyPart = Annotated[
    Annotated[ReadingsPart, Tag("readings")]
    | Annotated[CertificatePart, Tag("certificate")]
    | Annotated[LimitsPart, Tag("limits")],
    Discriminator(
        lambda part: part.get("dist") if isinstance(part, dict) else getattr(part, "dist", None),
        custom_error_type="part",
        custom_error_message='A part needs dist = "readings", "certificate" or "limits"',
    ),
]


class CombinedOptions(Options):
    value: float = 0.0
    """A constant to which the parts are added."""
    parts: list[_AnyPart] = Field(min_length=1, max_length=100)
    """Independent readings, certificates and limits. The percentage of a part without a value is
    a share of the result."""


@dataclass(frozen=True)
class _Source:
    """A value and its error: `width` (a number or a percentage) times the distribution `error`."""

    value: float
    width: float | str
    error: Any


def _readings(context: Context, options: ReadingsOptions) -> _Source:
    from scipy import stats

    if options.values is not None and options.file is None and options.column is None:
        values: Floats = np.array(options.values)
    elif options.values is None and options.file is not None and options.column is not None:
        values = read_columns(context, options, {options.column: "number"})[
            options.column
        ].to_numpy()
    else:
        raise InputError("give either values, or a file and its column.")
    n = len(values)
    if n < 2 or np.ptp(values) == 0:
        raise InputError(
            "the readings do not differ, so they show no uncertainty. Give the instrument's "
            'resolution with dist = "limits".'
        )
    if n < 4 and options.small_sample:
        raise InputError(
            f"{n} readings put no bound on their standard deviation. Take at least 4, or accept "
            "s/√n as it is with small_sample = false."
        )
    serial = serial_correlation(values / values.std())
    if serial.failed:
        effective_n = independent_rows(n, serial.statistic)
        context.warn(
            f"The {n:,} readings of {options.column or f'about {values.mean():.4g}'} show serial "
            f"correlation, and are worth about {effective_n:,} independent ones, so their mean "
            "is less certain than stated. Look for drift, or give the means of longer periods."
        )
    error = stats.t(n - 1) if options.small_sample else stats.norm()
    return _Source(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(n), error)


def _source(context: Context, options: Options) -> _Source:
    from scipy import stats

    if isinstance(options, ReadingsOptions):
        return _readings(context, options)
    if isinstance(options, CertificateOptions):
        return _Source(options.value, options.expanded, stats.norm(0, 1 / options.k))
    assert isinstance(options, LimitsOptions)
    shapes = {
        "rectangular": stats.uniform(-1, 2),
        "triangular": stats.triang(0.5, -1, 2),
        "u_shaped": stats.arcsine(-1, 2),
    }
    return _Source(options.value, options.plus_minus, shapes[options.shape])


def _width(source: _Source, total: float = 0.0) -> float:
    """Return the width as a number. A percentage is of the source's value, or else of `total`."""
    if not isinstance(source.width, str):
        return source.width
    width = float(source.width.replace("%", "")) / 100 * abs(source.value or total)
    if not width:
        raise InputError(f"{source.width} of the value comes to 0. Give value, or a plain number.")
    return width


@dataclass(frozen=True)
class _Measured:
    """The distribution of value + width × error, where `variance` is that of `error`."""

    value: float
    width: float
    error: Any
    variance: float

    def ppf(self, unit: Floats) -> Any:
        return self.value + self.width * self.error.ppf(unit)

    def stats(self) -> tuple[float, float]:
        return self.value, self.width**2 * self.variance


_OptionsT = TypeVar("_OptionsT", bound=Options)


class _Measurement(Distribution[_OptionsT]):
    """A value with a single source of uncertainty."""

    per_year_warning = _PER_YEAR_WARNING

    def build(self, context: Context) -> Any:
        source = _source(context, self.options)
        return _Measured(source.value, _width(source), source.error, float(source.error.var()))


class Readings(_Measurement[ReadingsOptions]):
    """The true value behind repeated readings (type A): their mean, uncertain by s/√n.

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """


class Certificate(_Measurement[CertificateOptions]):
    """A value with the expanded uncertainty U of a certificate (type B): normal, with sd U/k.

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """


class Limits(_Measurement[LimitsOptions]):
    """A value that is only known to lie within limits (type B).

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """


class Combined(Distribution[CombinedOptions]):
    """The sum of independent readings, certificates and limits, with the shape that they give.

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """

    per_year_warning = _PER_YEAR_WARNING

    def build(self, context: Context) -> Any:
        from scipy.stats import qmc

        parts = [(part.sensitivity, _source(context, part)) for part in self.options.parts]
        value = self.options.value + sum(weight * source.value for weight, source in parts)
        unit = qmc.Sobol(len(parts), rng=0).random_base2(16) + 2.0**-31
        errors, variance = np.zeros(len(unit)), 0.0
        for (weight, source), column in zip(parts, unit.T, strict=True):
            width = weight * _width(source, value)
            errors += width * source.error.ppf(column)
            variance += width**2 * float(source.error.var())
        if not variance:
            raise InputError("every sensitivity is 0. Use a constant instead.")
        # Every part is symmetric, so the mirrored errors double the sample.
        return _Measured(
            value, 1.0, SampledDistribution(np.concatenate([errors, -errors])), variance
        )
