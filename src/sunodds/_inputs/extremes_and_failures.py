"""Families for yearly maxima, and for the time between failures."""

from typing import Any

from pydantic import Field, NonNegativeFloat, PositiveFloat

from sunodds._base.options import Options
from sunodds._contracts.component import Context
from sunodds._contracts.distribution import Distribution


class GumbelOptions(Options):
    location: float
    """The most likely value, in the input's unit."""
    scale: PositiveFloat
    """The scale, in the input's unit. The standard deviation is 1.28 times this."""


class Gumbel(Distribution[GumbelOptions]):
    """The largest of many values, such as a year's strongest gust."""

    def build(self, context: Context) -> Any:
        from scipy import stats

        return stats.gumbel_r(self.options.location, self.options.scale)


class GevOptions(Options):
    location: float
    """The location, in the input's unit."""
    scale: PositiveFloat
    """The scale, in the input's unit."""
    shape: float
    """The shape ξ: above 0 a heavy upper tail, below 0 an upper end. scipy's c is −ξ."""


class Gev(Distribution[GevOptions]):
    """The generalised extreme value distribution. With a shape of 0 it is Gumbel's."""

    def build(self, context: Context) -> Any:
        from scipy import stats

        return stats.genextreme(-self.options.shape, self.options.location, self.options.scale)


class MtbfOptions(Options):
    failures: int = Field(ge=0)
    """How many failures were counted; 0 is allowed."""
    exposure: PositiveFloat
    """The operating time of all units together, in the input's unit, which is usually hours."""
    prior_failures: PositiveFloat = 0.5
    """The shape of the failure rate's gamma prior. The default is Jeffreys' prior."""
    prior_exposure: NonNegativeFloat = 0
    """The operating time that the prior is worth: prior_failures times the MTBF expected before."""


class Mtbf(Distribution[MtbfOptions]):
    """The uncertain mean time between failures, from a count of failures at a constant rate."""

    per_year_warning = (
        "an error in the MTBF is the same in every year, so the P-values over the life come out "
        "too good. Remove per_year."
    )

    def build(self, context: Context) -> Any:
        from scipy import stats

        given = self.options
        shape = given.prior_failures + given.failures
        if shape <= 2:
            context.warn(
                f"With {'no failure' if given.failures == 0 else 'one failure'} counted, an MTBF "
                f"may be very long, and has no finite {'mean' if shape <= 1 else 'variance'}. Its "
                "P-values hold, and so does what follows from the failure rate, such as "
                "availability. Do not average the MTBF itself."
            )
        return stats.invgamma(shape, scale=given.prior_exposure + given.exposure)
