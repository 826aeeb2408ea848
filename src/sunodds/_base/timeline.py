"""The time axis of a series that passes between models."""

from __future__ import annotations

import calendar
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sunodds._base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_A_DAY = 86_400
# For years without a date, by their days. Both begin on a Monday, as SAM's schedules assume.
_NOMINAL_YEARS = {365: 2018, 366: 2024}


def days_of(steps: int) -> int | None:
    """Return 365 or 366 if so many steps, each of whole seconds, divide the days of a year."""
    for days in _NOMINAL_YEARS:
        if steps > 0 and steps % days == 0 and _SECONDS_A_DAY % (steps // days) == 0:
            return days
    return None


@dataclass(frozen=True)
class Timeline:
    """A timeline is the time axis of a series that passes between models.

    It covers one whole year in even steps, from 00:00 on 1 January in local standard time. It can
    be the key of a dict, to keep what was worked out for it.

    Attributes
    ----------
    steps
        How many there are: 8,760 or 8,784 hours, 35,040 quarter hours, and so on. A leap year of
        365 days leaves out 29 February.
    year
        The calendar year; None for a typical year, which is taken to begin on a Monday.
    utc_offset_h
        Local standard time minus UTC; None if it is not known.
    """

    steps: int
    year: int | None = None
    utc_offset_h: float | None = None

    def __post_init__(self) -> None:
        if days_of(self.steps) is None:
            raise InputError(
                f"a series must cover one year in even steps, such as 8,760 or 8,784 hours, and "
                f"this one has {self.steps:,} values."
            )
        if self.days == 366 and self.year is not None and not calendar.isleap(self.year):
            raise InputError(f"a series has 366 days, but {self.year} is no leap year.")

    @property
    def days(self) -> int:
        """The number of days, which is 365 or 366."""
        return days_of(self.steps) or 0

    @property
    def step_h(self) -> float:
        """The length of a step, in hours."""
        return 24 * self.days / self.steps

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step in local standard time, without a zone."""
        import pandas as pd

        return pd.DatetimeIndex(_starts(self))

    @property
    def month(self) -> NDArray[np.int64]:
        """The month of each step, from 1 to 12."""
        return _calendar(self)[0]

    @property
    def weekday(self) -> NDArray[np.int64]:
        """The day of the week of each step, from 0 for Monday to 6 for Sunday."""
        return _calendar(self)[1]

    @property
    def hour(self) -> NDArray[np.int64]:
        """The hour in which each step starts, from 0 to 23, without daylight saving."""
        return _calendar(self)[2]


def _starts(timeline: Timeline) -> NDArray[np.datetime64]:
    year = timeline.year or _NOMINAL_YEARS[timeline.days]
    seconds = np.arange(timeline.steps) * round(timeline.step_h * 3600)
    if timeline.days == 365 and calendar.isleap(year):
        seconds[seconds >= 59 * _SECONDS_A_DAY] += _SECONDS_A_DAY
    return np.asarray(np.datetime64(f"{year:04}-01-01", "s") + seconds.astype("timedelta64[s]"))


@functools.lru_cache(maxsize=64)
def _calendar(timeline: Timeline) -> tuple[NDArray[np.int64], ...]:
    months, days, hours = (
        _starts(timeline).astype(f"datetime64[{unit}]").astype(np.int64) for unit in "MDh"
    )
    # Counting starts on 1 January 1970, a Thursday.
    found = (months % 12 + 1, (days + 3) % 7, hours % 24)
    for column in found:
        column.flags.writeable = False
    return found
