"""The `fitted` distribution."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from sunodds import Context, Distribution, InputError
from sunodds_evidence._data import Floats, read_columns
from sunodds_evidence._fitting.families import FAMILIES, Family, FamilyName
from sunodds_evidence._fitting.observations import ObservationOptions, observations, ranked_fits
from sunodds_evidence._sampled_distribution import SampledDistribution

_STRATA = 100


class FittedOptions(ObservationOptions):
    column: str | None = None
    """The file's column of observations."""
    values: list[float] | None = None
    """The observations, in place of a file."""
    family: FamilyName | None = None
    """The family to fit; by default the one with the lowest AIC, except "gumbel" and "gev"."""
    part: Literal["value", "mean", "scatter"] = "value"
    """What is drawn: a single "value", the uncertain long-term "mean", or the "scatter" of a value
    about that mean. Over several years, add a "mean" input to a "scatter" input that has
    per_year = true."""


class Fitted(Distribution[FittedOptions]):
    """A distribution fitted to observations, widened by the uncertainty of its parameters.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.
    """

    def build(self, context: Context) -> Any:
        options = self.options
        has_values = options.values is not None
        if has_values == (options.file is not None) or has_values == (options.column is not None):
            raise InputError("give either values, or a file and its column.")
        if has_values and options.status_columns:
            raise InputError("censored and failed name a column. Put the values in a file.")
        column = options.column or "the list of values"
        if has_values:
            table = pd.DataFrame({column: options.values}, dtype=float)
        else:
            columns = options.columns_to_read(column)
            table = read_columns(context, options, columns, options.status_columns)
        families = [options.family] if options.family else None
        fit = ranked_fits(context, *observations(table, options, column), families, column)[0]
        if options.part != "scatter":
            self.per_year_warning = (
                "its parameters are equally wrong in every year, so the P-values over the life "
                'come out too good. Add a lasting input with part = "mean" to a yearly one with '
                'part = "scatter".'
            )
        with np.errstate(all="ignore"):
            sample = _predictive_sample(FAMILIES[fit.family], fit.draws, options.part)
        if not np.isfinite(sample).all():
            raise InputError(
                f"the values are too few to bound a {fit.family} distribution. Add some, or "
                "choose another family."
            )
        return SampledDistribution(sample)


def _predictive_sample(family: Family, draws: Floats, part: str) -> Any:
    """Return an evenly spread sample of `part`, mixed over the parameter sets in `draws`."""
    means, count = family.mean(*draws), draws.shape[1]
    if part == "mean":
        return means
    # Each parameter set gets one value in every stratum of probability.
    offsets = np.random.default_rng(0).permuted(np.tile(np.arange(count), (_STRATA, 1)), axis=1)
    unit = (np.arange(_STRATA)[:, None] + (offsets + 0.5) / count) / _STRATA
    values = family.quantile(unit, *draws)
    return values - means if part == "scatter" else values
