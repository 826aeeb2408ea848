"""The `fitted` distribution."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from sunodds import Context, Distribution, InputError
from sunodds_evidence._data import read_columns
from sunodds_evidence._families import FAMILIES, FamilyName
from sunodds_evidence._observations import (
    ObservationOptions,
    observation_columns,
    observations,
    ranked_fits,
)
from sunodds_evidence._quantiles import Quantiles

_STRATA = 100


class FittedOptions(ObservationOptions):
    column: str | None = None
    """The file's column of observations."""
    values: list[float] | None = None
    """The observations, in place of a file."""
    family: FamilyName | None = None
    """By default the one with the lowest AIC."""
    part: Literal["value", "mean", "scatter"] = "value"
    """What is drawn: one more value, the population's mean, or a value's distance from that mean.
    For a study of several years, add a lasting mean to a scatter that is per_year."""


class Fitted(Distribution[FittedOptions]):
    """A distribution fitted to observations, widened by the uncertainty of its parameters."""

    def build(self, context: Context) -> Any:
        given = self.options
        listed = given.values is not None
        if listed == (given.file is not None) or listed == (given.column is not None):
            raise InputError("give either values, or a file and its column.")
        if listed and given.marks:
            raise InputError("censored and failed name a column. Put the values in a file.")
        column = given.column or "the list of values"
        if listed:
            table = pd.DataFrame({column: given.values}, dtype=float)
        else:
            table = read_columns(context, given, observation_columns(given, column), given.marks)
        families = [given.family] if given.family else None
        fit = ranked_fits(context, *observations(table, given, column), families, column)[0]
        if given.part != "scatter":
            self.per_year_warning = (
                "its parameters are equally wrong in every year, so the P-values over the life "
                'come out too good. Add a lasting input with part = "mean" to a yearly one with '
                'part = "scatter".'
            )
        family, count = FAMILIES[fit.family], fit.draws.shape[1]
        with np.errstate(all="ignore"):
            means = family.mean(*fit.draws)
            if given.part == "mean":
                sample = means
            else:
                # Each parameter set gets one value in every stratum of probability.
                offsets = np.random.default_rng(0).permuted(
                    np.tile(np.arange(count), (_STRATA, 1)), axis=1
                )
                unit = (np.arange(_STRATA)[:, None] + (offsets + 0.5) / count) / _STRATA
                sample = family.quantile(unit, *fit.draws) - (
                    means if given.part == "scatter" else 0
                )
        if not np.isfinite(sample).all():
            raise InputError(
                f"the values are too few to bound a {fit.family} distribution. Add some, or "
                "choose another family."
            )
        return Quantiles(sample)
