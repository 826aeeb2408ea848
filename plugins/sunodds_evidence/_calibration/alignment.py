"""Rows meet a model's steps, or a list of formulas, by position. Their dates must agree."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sunodds import Formula, InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHLY_NAME = re.compile(rf".+_({'|'.join(_MONTHS)})")
# This leaves room for a time zone, a leap day and stamps at the end of a step.
_DAYS_OF_SLACK = 2.5


def require_calendar_order(stamps: pd.Series, source: str, series: str) -> None:
    """Refuse a year of rows that does not run from January to December, as a series does."""
    days = stamps.dt.day_of_year.to_numpy() - 1
    if np.ptp(days) < 360:
        return
    apart = np.abs((days - 365 * np.arange(len(days)) / len(days) + 182.5) % 365 - 182.5)
    if (wrong := np.flatnonzero(apart > _DAYS_OF_SLACK)).size:
        raise InputError(
            f"{source}: row {stamps.index[wrong[0]]} is dated {stamps.iloc[wrong[0]]:%Y-%m-%d}, "
            f"but its position matches it to another day of the series {series}. Give a row for "
            "each step, in the order from 1 January to 31 December, whatever their years."
        )


def require_same_months(stamps: pd.Series, source: str, formulas: Sequence[str]) -> None:
    """Refuse rows whose formulas, such as energy_jan, are of other months than their dates."""
    named = [
        {match[1] for name in Formula(text).names if (match := _MONTHLY_NAME.fullmatch(name))}
        for text in formulas
    ]
    if any(len(months) != 1 for months in named):
        return
    lags = (stamps.dt.month.to_numpy() - 1 - [_MONTHS.index(min(x)) for x in named]) % 12
    # A meter may be read early in the month after.
    read_after = (lags == 1) & (stamps.dt.day.to_numpy() <= 10)
    if (wrong := np.flatnonzero((lags != 0) & ~read_after)).size:
        raise InputError(
            f"{source}: row {stamps.index[wrong[0]]} is dated {stamps.iloc[wrong[0]]:%Y-%m-%d}, "
            f"and its formula in predicted is {formulas[wrong[0]]}. List the formulas in the order "
            "of the rows."
        )
