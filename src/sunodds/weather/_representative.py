"""Reduces a year to a few weighted days, for a model that is too slow for all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, listed, suggest
from sunodds.series import TimeSeries
from sunodds.series._calendar import DAY
from sunodds.series._zones import HOUR
from sunodds.weather._distortion import distortion, distortion_notes
from sunodds.weather._weather import Weather

_USUAL_COLUMNS = ("ghi", "dni", "temp_air", "wind_speed")
_MOST_REAL_DAYS = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class RepresentativeDays:
    """`representative_days` returns this: a few weighted days that stand for a whole year.

    Attributes
    ----------
    data
        All columns, for one day after the other. The index holds the times of real days, in order.
    weights
        How many days of the year each one stands for.
    sequence
        For each day of the year, the one that stands for it, counted from 0.
    step_h
        Hours from one row to the next within a day.
    distortion
        Statistics of the real year and of the year rebuilt from these days, in each series' unit:
        `series`, `statistic`, `full`, `reduced` and `difference`.
    notes
        The large distortions, in words.
    """

    data: pd.DataFrame = field(repr=False)
    weights: NDArray[np.intp]
    sequence: NDArray[np.intp] = field(repr=False)
    step_h: float
    distortion: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]

    def expand(self, values: ArrayLike) -> Floats:
        """Lay a model's results for these days out over the whole year.

        Parameters
        ----------
        values
            One for each row of `data`, or one for each representative day.

        Returns
        -------
        numpy.ndarray
            One for each step, or for each day, of the year. Its sum is the weighted sum.
        """
        given, count = np.asarray(values, dtype=float), len(self.weights)
        if given.shape[:1] not in ((count,), (len(self.data),)):
            raise InputError(
                f"values: give one for each of the {count} days, or for each of their "
                f"{len(self.data):,} steps, not {len(np.atleast_1d(given)):,}."
            )
        by_day = given.reshape(count, -1, *given.shape[1:])
        return by_day[self.sequence].reshape(-1, *given.shape[1:])


def representative_days(
    year: Weather | pd.DataFrame,
    n: int = 12,
    *,
    beside: Mapping[str, TimeSeries | ArrayLike] | None = None,
    columns: Sequence[str] | None = None,
    method: Literal["auto", "duration", "real"] = "auto",
) -> RepresentativeDays:
    """Reduce a year to a few weighted days, and report what that distorts.

    Parameters
    ----------
    year
        One year of weather, or a table of numbers with time stamps as its index: up to 366 whole
        days, in even steps.
    n
        The number of days to keep.
    beside
        Further series by name, such as the load. With weather, a `TimeSeries` is lined up by date
        and time. Anything else must have one value for each row.
    columns
        The series that decide which days are alike. By default they are a table's columns, or the
        weather's `ghi`, `dni`, `temp_air` and `wind_speed`, and all those `beside` them.
    method
        "duration" groups like days, and builds for each group a day with its mean and duration
        curve in every series. "real" picks measured days, with weights that fit the duration
        curves. "auto" is "real" if there is a column `dni`, which holds only under its own
        date's sun, and otherwise "duration".

    Returns
    -------
    RepresentativeDays
        The days, their weights, and how they distort the year's statistics.

    Raises
    ------
    InputError
        If the data are not whole days of numbers, or an argument does not suit them.
    """
    from sunodds.weather._day_choice import duration_day, like_days, weighted_real_days

    table, usual = _joined(year, beside or {})
    per_day = _steps_in_a_day(table)
    days = table.to_numpy().reshape(-1, per_day, table.shape[1])
    names = list(dict.fromkeys([columns] if isinstance(columns, str) else columns or usual))
    if method == "auto":
        method = "real" if "dni" in map(str.lower, map(str, table.columns)) else "duration"
    _check_choices(table, names, method, n, len(days))
    deciding = days[..., table.columns.get_indexer(pd.Index(names))]
    stand_ins = (weighted_real_days if method == "real" else like_days)(deciding, int(n))
    dates, sequence, weights = np.unique(stand_ins, return_inverse=True, return_counts=True)
    kept = days[dates]
    # Angles have no duration curve, so they stay those of the central day.
    linear = np.array([not str(name).startswith("wind_direction") for name in table.columns])
    if method == "duration":
        kept = np.where(linear, [duration_day(days[stand_ins == date]) for date in dates], kept)
    rebuilt = pd.DataFrame(kept[sequence].reshape(table.shape), table.index, table.columns)
    changes = distortion(table.loc[:, linear], rebuilt.loc[:, linear], per_day)
    rows = (dates[:, None] * per_day + np.arange(per_day)).ravel()
    return RepresentativeDays(
        data=rebuilt.iloc[rows],
        weights=weights,
        sequence=sequence,
        step_h=DAY / HOUR / per_day,
        distortion=changes,
        notes=tuple(distortion_notes(changes[changes["series"].isin(list(map(str, names)))])),
    )


def _joined(
    year: Weather | pd.DataFrame, beside: Mapping[str, TimeSeries | ArrayLike]
) -> tuple[pd.DataFrame, list[str]]:
    """Return all series as one table of numbers, and those that decide by default."""
    if isinstance(year, Weather):
        if len(years := year.years()) != 1:
            raise InputError(
                f"{year.name} holds {len(years)} whole years, and one is needed. Take one of its "
                "years(), or give its data for a shorter time."
            )
        year = years[0]
        table, usual = year.data.copy(), [name for name in _USUAL_COLUMNS if name in year.data]
    elif isinstance(year, pd.DataFrame) and isinstance(year.index, pd.DatetimeIndex):
        table, usual = year.copy(), list(year.columns)
    else:
        raise InputError("year: give what read_weather returns, or a DataFrame indexed by time.")
    for name, series in beside.items():
        if name in table:
            raise InputError(f"beside: there is a column {name} already. Choose another name.")
        stamps = series.index if isinstance(series, pd.Series) else None
        if isinstance(stamps, pd.DatetimeIndex) and not stamps.equals(table.index):
            raise InputError(
                f"beside: {name} has other times than the year. Read it with "
                "sunodds.series.read_series, or give its values alone to match them row by row."
            )
        if not isinstance(series, TimeSeries):
            values = np.asarray(series)
        elif isinstance(year, Weather):
            values = series.on(year.timeline)
        else:
            raise InputError(f"beside: {name} can be lined up only with weather. Give its values.")
        if values.shape != (len(table),):
            raise InputError(
                f"beside: {name} has {values.size:,} values, and the year {len(table):,} rows. "
                "Give one for each row, or read it with sunodds.series.read_series."
            )
        table[name] = values
    if table.columns.empty or table.columns.has_duplicates:
        raise InputError("year: give at least one column, and each a name of its own.")
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    if len(wrong := np.argwhere(~np.isfinite(numbers.to_numpy()))):
        raise InputError(
            f"{table.columns[wrong[0, 1]]} has no number at {table.index[wrong[0, 0]]}. Fill its "
            "gaps, or leave the column out."
        )
    return numbers, [*usual, *beside]


def _steps_in_a_day(table: pd.DataFrame) -> int:
    times = pd.DatetimeIndex(table.index)
    gaps = times[1:] - times[:-1]
    step = gaps.min() if len(gaps) else DAY
    # Weather may leave out 29 February.
    even = (gaps == step) | ((gaps == step + DAY) & (times[1:].month == 3) & (times[1:].day == 1))
    if times.hasnans or step <= pd.Timedelta(0) or DAY % step or not even.all():
        raise InputError(
            "year: its times must rise in even steps that divide a day. Sort them, fill any gaps, "
            "and use standard time all year."
        )
    per_day = int(DAY // step)
    if len(times) % per_day or not 2 <= len(times) // per_day <= 366:
        raise InputError(
            f"year: it has {len(times) / per_day:,g} days. Cut it to whole ones, from 2 to 366."
        )
    return per_day


def _check_choices(table: pd.DataFrame, names: list[str], method: str, n: int, days: int) -> None:
    if missing := [name for name in names if name not in table]:
        hint = suggest(str(missing[0]), map(str, table.columns))
        raise InputError(f"columns: there is no {listed(missing)}. {hint}")
    if not names:
        raise InputError("columns: name the series that decide which days are alike.")
    if method not in ("duration", "real"):
        raise InputError('method: give "auto", "duration" or "real".')
    most = min(days, _MOST_REAL_DAYS) if method == "real" else days
    if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= most:
        raise InputError(f'n: give a whole number of days from 1 to {most}, for method "{method}".')
