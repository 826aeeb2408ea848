"""Reading time series and power curves from tables."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import InputError, ModelContext, TableFormat, read_table, suggest
from sunodds_hres._sources import KILOWATTS, Load, PowerCurve, Series

Floats = NDArray[np.float64]
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
COMMON_YEAR, LEAP_YEAR = 2018, 2020
_TIME_NAME = re.compile(r"(date|time|stamp)", re.IGNORECASE)
_CLOCK_PARTS = ("year", "month", "day", "hour", "minute")


@dataclass(frozen=True)
class Track:
    """An evenly stepped series.

    Attributes
    ----------
    times
        An instant within each step, on the series' own standard clock. A series that is not
        `dated` starts on a nominal 1 January.
    utc_offset
        Of that clock; None for the site's.
    typical
        Its dates belong to no particular year.
    """

    place: str
    values: Floats
    times: pd.DatetimeIndex
    step: pd.Timedelta
    dated: bool = True
    utc_offset: pd.Timedelta | None = None
    typical: bool = False

    @property
    def duration(self) -> pd.Timedelta:
        return self.step * len(self.values)

    @property
    def is_year(self) -> bool:
        return self.duration in (365 * DAY, 366 * DAY)

    def rows(self, chosen: NDArray[np.bool_]) -> Track:
        return replace(self, values=self.values[chosen], times=self.times[chosen])


def nominal_times(count: int, step: pd.Timedelta) -> pd.DatetimeIndex:
    year = LEAP_YEAR if count * step == 366 * DAY else COMMON_YEAR
    return pd.date_range(str(year), periods=count, freq=step)


def read_load(load: Load, context: ModelContext) -> Track:
    if load.mean_kw is None:
        track = read_series("load", load, context)
        if track.values.min() < 0:
            raise InputError(
                f"load: value {track.values.argmin() + 1} is {track.values.min():g}, and a load "
                "cannot be negative. Give the demand itself, and any generation as a part."
            )
        return replace(track, values=track.values * KILOWATTS[load.unit])
    times = nominal_times(8760, HOUR)
    shape = np.array(load.daily or [1.0] * 24)[times.hour]
    shape = shape * np.array(load.monthly or [1.0] * 12)[times.month - 1]
    zone = _zone("load", load.timezone)
    values = shape * (load.mean_kw / shape.mean())
    return Track("load", values, times, HOUR, False, _standard_offset(zone, times[0]))


def read_series(place: str, series: Series, context: ModelContext) -> Track:
    stamps = None
    if series.file is None:
        values = np.array(series.values, dtype=float)
    else:
        table = _table(place, series.file, series.format, context)
        stamps, used = _stamps(place, table, series.time)
        values = _numbers(place, table, series.column or _only_numbers(place, table, used))
    zone = _zone(place, series.timezone)
    if stamps is not None and len(stamps) > 1:
        return _dated(place, values, stamps, zone, series)
    step = pd.Timedelta(seconds=round((series.step_h or 1) * 3600))
    if series.step_h is None and len(values) in (17_520, 35_040, 52_560, 105_120):
        context.warn(
            f"{place} has {len(values):,} values and no time stamps, so it is read as "
            f"{len(values) // 8760} years of hours. If it is one year, set its step_h = "
            f"{8760 / len(values):.6g}; if not, step_h = 1."
        )
    times = nominal_times(len(values), step)
    return Track(place, values, times, step, False, _standard_offset(zone, times[0]))


def read_curve(curve: PowerCurve, context: ModelContext) -> tuple[Floats, Floats]:
    """Return the speeds, and the powers in kW."""
    place = "wind.curve"
    table = _table(place, curve.file, curve.format, context)
    if table.shape[1] < 2 or len(table) < 2:
        raise InputError(f"{place}: give at least two rows of speed and power.")
    speeds = _numbers(place, table, curve.speed or str(table.columns[0]))
    powers = _numbers(place, table, curve.column or str(table.columns[1])) * KILOWATTS[curve.unit]
    if (np.diff(speeds) <= 0).any() or speeds[0] < 0 or speeds[-1] > 100:
        raise InputError(
            f"{place}: the speeds must rise from row to row, within 0 to 100 m/s. Check that "
            "speed and column name the right columns."
        )
    if powers.max() <= 0:
        raise InputError(f"{place}: no power is above 0. Check that column names the powers.")
    return speeds, np.maximum(powers, 0)


def _table(
    place: str, file: str | pd.DataFrame, format: TableFormat | None, context: ModelContext
) -> pd.DataFrame:
    if isinstance(file, pd.DataFrame):
        table = file.reset_index(drop=not isinstance(file.index, pd.DatetimeIndex))
    else:
        try:
            table = read_table(context.path(file), format)
        except InputError as error:
            raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None
    if table.empty:
        raise InputError(f"{place}: the table has no rows.")
    return table.rename(columns=str)


def _column(place: str, table: pd.DataFrame, name: str) -> pd.Series[Any]:
    found = [own for own in table.columns if own.strip().casefold() == name.strip().casefold()]
    if name not in table and len(found) != 1:
        raise InputError(f"{place}: there is no column {name}. {suggest(name, table.columns)}")
    return table[name if name in table else found[0]]


def _only_numbers(place: str, table: pd.DataFrame, used: list[str]) -> str:
    names = [name for name in table.columns if name not in used]
    if len(names) != 1:
        raise InputError(f'{place}: add column = "..." to choose among {", ".join(names)}.')
    return names[0]


def _numbers(place: str, table: pd.DataFrame, name: str) -> Floats:
    column = _column(place, table, name)
    if column.dtype.kind in "Mmb":
        raise InputError(f"{place}: the column {name} holds no numbers. Choose another.")
    values: Floats = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    if (wrong := ~np.isfinite(values)).any():
        cell = column.iloc[int(wrong.argmax())]
        raise InputError(
            f"{place}: in the column {name}, value {wrong.argmax() + 1:,} is "
            f"{'missing' if pd.isna(cell) else repr(str(cell))} ({wrong.sum():,} in all are no "
            "numbers). Every step needs a number: fill them in."
        )
    return values


def _stamps(
    place: str, table: pd.DataFrame, name: str | bool | None
) -> tuple[pd.DatetimeIndex | None, list[str]]:
    """Return the time stamps, if there are any, and the columns that they come from."""
    dated = [own for own in table.columns if table[own].dtype.kind == "M"]
    texts = [n for n in table.columns if table[n].dtype.kind == "O" and _TIME_NAME.search(n)]
    parts = {own.casefold(): own for own in table.columns if own.casefold() in _CLOCK_PARTS}
    if name is False:
        return None, [*dated, *texts, *parts.values()]
    if name is None and not dated and parts.keys() >= set(_CLOCK_PARTS[:4]):
        numbers = {part: _numbers(place, table, own) for part, own in parts.items()}
        joined = pd.to_datetime(pd.DataFrame(numbers), errors="coerce")
        return _complete(place, joined), list(parts.values())
    if name is None and not dated + texts:
        return None, []
    column = _column(place, table, name if isinstance(name, str) else (dated + texts)[0])
    stamps = column
    if column.dtype.kind != "M":
        stamps = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce")
    clocks = [own for own in texts if own != column.name]
    if clocks and (stamps.dropna() == stamps.dropna().dt.normalize()).all():
        clock = table[clocks[0]].astype(str).str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
        stamps = stamps + pd.to_timedelta(clock, errors="coerce")
    return _complete(place, stamps), [str(column.name), *dated, *texts]


def _complete(place: str, stamps: pd.Series[Any]) -> pd.DatetimeIndex:
    if stamps.isna().any():
        raise InputError(
            f"{place}: time stamp {stamps.isna().to_numpy().argmax() + 1:,} is missing or no date "
            'and time. Write it like "2024-01-31 13:00", or set time = false to ignore the stamps.'
        )
    return pd.DatetimeIndex(stamps)


def _zone(place: str, name: str | None) -> datetime.tzinfo | None:
    if name is None:
        return None
    if found := re.fullmatch(r"(?:UTC)?(?:([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?)?", name.strip()):
        offset = datetime.timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return datetime.timezone(-offset if found[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'{place}.timezone: {name!r} is unknown. Write it like "+01:00" or "Europe/Paris".'
        ) from None


def _standard_offset(zone: datetime.tzinfo | None, near: pd.Timestamp) -> pd.Timedelta | None:
    if zone is None:
        return None
    seasons = [datetime.datetime(near.year, month, 15, tzinfo=zone) for month in (1, 7)]
    return min(pd.Timedelta(season.utcoffset() or 0) for season in seasons)


def _dated(
    place: str,
    values: Floats,
    stamps: pd.DatetimeIndex,
    zone: datetime.tzinfo | None,
    series: Series,
) -> Track:
    if stamps[0] > stamps[-1] and stamps.is_monotonic_decreasing:
        stamps, values = stamps[::-1], values[::-1]
    if stamps.tz is None and zone is not None:
        try:
            stamps = stamps.tz_localize(zone, ambiguous="infer")
        except Exception as error:  # The kind depends on the version of pandas.
            raise InputError(
                f"{place}: the stamps do not follow the clock changes of {series.timezone} "
                f'({error}). For stamps in standard time give an offset, such as "+01:00".'
            ) from None
    offset = _standard_offset(zone or stamps.tz, stamps[0])
    if offset is not None:
        stamps = stamps.tz_convert(None) + offset
    stamps = stamps.round("min")
    gaps = stamps[1:] - stamps[:-1]
    step = pd.Timedelta(pd.Series(gaps).mode().iloc[0])
    if step <= pd.Timedelta(0) or DAY % step:
        raise InputError(
            f"{place}: the stamps are {step / HOUR:g} h apart, and a step must divide a day. Name "
            "the column with date and time in time, or set time = false to ignore the stamps."
        )
    if series.step_h and abs(series.step_h * HOUR - step) > pd.Timedelta(seconds=1):
        raise InputError(f"{place}: its stamps are {step / HOUR:g} h apart. Remove its step_h.")
    ends = series.stamp == "end" or (not series.stamp and stamps[0] - step == stamps[0].normalize())
    times = stamps - step if ends else stamps
    return Track(place, values, _even(place, stamps, times, step), step, True, offset)


def _even(
    place: str, stamps: pd.DatetimeIndex, times: pd.DatetimeIndex, step: pd.Timedelta
) -> pd.DatetimeIndex:
    """Refuse gaps and repeats, except a 29 February that is left out."""
    gaps = times[1:] - times[:-1]
    skipped = times[:-1] + step
    odd = (gaps != step) & ~((gaps == step + DAY) & (skipped.month == 2) & (skipped.day == 29))
    if odd.any():
        at = int(odd.argmax())
        clock_change = abs(gaps[at] - step) == HOUR
        raise InputError(
            f"{place}: the stamps are {step / HOUR:g} h apart, but {stamps[at]:%Y-%m-%d %H:%M} is "
            f"followed by {stamps[at + 1]:%Y-%m-%d %H:%M}. Fill the gap or remove the repeat"
            + (
                '; for daylight saving time name the zone, like timezone = "Europe/Paris".'
                if clock_change
                else "; for a typical year set time = false."
            )
        )
    return times
