"""Observations that are to be fitted, and the ranking of families on them."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from sunodds import Context, InputError, listed
from sunodds_evidence._data import Columns, DataOptions, Flags, Floats
from sunodds_evidence._fitting.families import FAMILIES
from sunodds_evidence._fitting.likelihood import (
    DistributionFit,
    check_observations,
    fit_distribution,
)

_YES, _NO = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n", ""}
# These words mean the same in a column named by `censored` as in one named by `failed`.
_WORKING, _FAILED = {"censored", "suspended", "running", "working", "ok"}, {"failed", "failure"}
_ENOUGH_FOR_A_SHAPE = 50


class ObservationOptions(DataOptions):
    censored: str | None = None
    """A column with 1, true or yes where the unit still works, so that its life is longer."""
    failed: str | None = None
    """The opposite of censored: a column with 1, true or yes where the unit has failed."""

    @model_validator(mode="after")
    def _one_mark(self) -> Self:
        if self.censored and self.failed:
            raise ValueError("censored and failed say the same in opposite ways. Keep one")
        return self

    @property
    def status_columns(self) -> list[str]:
        """The column that says which units have failed, as a list; empty if there is none."""
        return [name for name in (self.censored, self.failed) if name]

    def columns_to_read(self, column: str) -> Columns:
        """Return the type of each column to read, for observations that stand in `column`."""
        if column in self.status_columns:
            raise InputError(f"{column} cannot hold both the values and their censoring.")
        return {column: "number", **dict.fromkeys(self.status_columns, "text")}


def observations(
    table: pd.DataFrame, options: ObservationOptions, column: str
) -> tuple[Floats, Flags]:
    """Return the values, and which of them are censored."""
    censored = np.zeros(len(table), dtype=bool)
    for name in options.status_columns:
        words = table[name].str.casefold().str.replace(r"[.,]0+$", "", regex=True)
        words = words.mask(words.isin(["-", "na", "n/a", "nan", "null"]), "")
        if len(unknown := table[name][~words.isin(_YES | _NO | _WORKING | _FAILED)]):
            raise InputError(
                f"{table.attrs['source']}, row {listed(unknown.index)}: column {name} holds "
                f"'{unknown.iloc[0][:40]}'. Write 1 or 0, yes or no, failed or running."
            )
        censored = words.isin(_WORKING | (_NO if name == options.failed else _YES)).to_numpy()
    values = table[column].to_numpy()
    check_observations(values, censored)
    return values, censored


def ranked_fits(
    context: Context, values: Floats, censored: Flags, families: Sequence[str] | None, name: str
) -> list[DistributionFit]:
    """Fit several families, and warn of poor fits.

    Parameters
    ----------
    context
        Takes the warnings.
    values, censored
        The observations, and whether each is only a lower bound.
    families
        The candidates, or None for the usual ones whose support holds the values.
    name
        What messages call the observations.

    Returns
    -------
    list of DistributionFit
        The fits that succeeded, the lowest AIC first.
    """
    suited = [name for name, each in FAMILIES.items() if each.by_default and each.holds(values)]
    fits, refusals = [], []
    for family in dict.fromkeys(families or suited):
        try:
            fits.append(fit_distribution(values, family, censored))
        except InputError as error:
            refusals.append(str(error))
    if not fits:
        raise InputError(f"no family fits {name}: {' '.join(refusals)} Choose another.")
    if refusals:
        context.warn(f"Not every family could be fitted to {name}: {' '.join(refusals)}")
    if not families and values.min() == 0:
        context.warn(
            f"{name} is never negative but sometimes 0, which rules out every family but the "
            "normal. If 0 stands for a missing or a rounded value, correct it."
        )
    fits.sort(key=lambda fit: fit.aic)
    if fits[0].family == "gev" and (~censored).sum() < _ENOUGH_FOR_A_SHAPE:
        context.warn(
            f"With under {_ENOUGH_FOR_A_SHAPE} values of {name}, the shape of a GEV is less sure "
            'than its interval says, and it decides the far tail. Compare with "gumbel".'
        )
    if fits[0].p_value < 0.01:
        yet_best = ", and yet it is the best" if len(fits) > 1 else ""
        context.warn(
            f"The {fits[0].family} distribution fits {name} badly (p = {fits[0].p_value:.1g})"
            f"{yet_best}. Look for outliers or mixed "
            'populations, or use dist = "empirical".'
        )
    return fits
