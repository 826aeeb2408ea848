"""Time series with their steps, dates and zones."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import InputError, ModelContext
from sunodds_hres._sources import Load, Series
from sunodds_hres._tables import KILOWATTS, placed, power_unit, read_column

Floats = NDArray[np.float64]
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
COMMON_YEAR, LEAP_YEAR = 2018, 2020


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
    unit
        As the file states it.
    """

    place: str
    values: Floats
    times: pd.DatetimeIndex
    step: pd.Timedelta
    dated: bool = True
    utc_offset: pd.Timedelta | None = None
    typical: bool = False
    unit: str = ""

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
    if load.mean_kw is not None:
        times = nominal_times(8760, HOUR)
        shape = np.array(load.daily or [1.0] * 24)[times.hour]
        shape = shape * np.array(load.monthly or [1.0] * 12)[times.month - 1]
        offset = _standard_offset(_zone("load", load.time_zone), times[0])
        return Track("load", shape * (load.mean_kw / shape.mean()), times, HOUR, False, offset)
    track = read_series("load", load, context)
    if track.values.min() < 0:
        raise InputError(
            f"load: value {track.values.argmin() + 1:,} is {track.values.min():g}, and a load "
            "cannot be negative. Give the demand itself, and any generation as a part."
        )
    unit = power_unit("load", load.unit, track.unit, load.column, context)
    per_hour = HOUR / track.step if unit.endswith("h") else 1
    return replace(track, values=track.values * (KILOWATTS[unit.removesuffix("h")] * per_hour))


def read_series(place: str, series: Series, context: ModelContext) -> Track:
    stamps, unit = None, ""
    if series.file is None:
        values = np.array(series.values, dtype=float)
    else:
        with placed(place):
            values, unit, stamps = read_column(series, context)
    zone = _zone(place, series.time_zone)
    if stamps is not None and len(stamps) > 1:
        if stamps[0] > stamps[-1] and stamps.is_monotonic_decreasing:
            stamps, values = stamps[::-1], values[::-1]
        ends = series.stamp == "end" or (series.stamp is None and _look_like_ends(stamps))
        if ends and series.stamp is None:
            context.warn(
                f"{place} starts at {stamps[0]:%H:%M}, so its stamps are taken as the ends of "
                'their steps. Say which they are with stamp = "end" or "start".'
            )
        return replace(_dated(place, values, stamps, zone, series.step_h, ends), unit=unit)
    step = pd.Timedelta(minutes=round((series.step_h or 1) * 60))
    if DAY % step or abs(step / HOUR - (series.step_h or 1)) > 1e-3:
        raise InputError(f"{place}.step_h: it must be whole minutes that divide a day, like 0.25.")
    if series.step_h is None and len(values) in (17_520, 35_040, 52_560, 105_120):
        context.warn(
            f"{place} has {len(values):,} values and no time stamps, so it is read as "
            f"{len(values) // 8760} years of hours. If it is one year, set its step_h = "
            f"{8760 / len(values):.4g}; if not, step_h = 1."
        )
    times = nominal_times(len(values), step)
    return Track(place, values, times, step, False, _standard_offset(zone, times[0]), unit=unit)


def _zone(place: str, name: float | str | None) -> datetime.tzinfo | None:
    if name is None:
        return None
    if not isinstance(name, str):
        return datetime.timezone(datetime.timedelta(minutes=round(60 * name)))
    if found := re.fullmatch(r"(?:UTC)?(?:([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?)?", name.strip()):
        offset = datetime.timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return datetime.timezone(-offset if found[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'{place}.time_zone: {name!r} is unknown. Write it like "+01:00" or "Europe/Paris".'
        ) from None


def _standard_offset(zone: datetime.tzinfo | None, near: pd.Timestamp) -> pd.Timedelta | None:
    if zone is None:
        return None
    seasons = [datetime.datetime(near.year, month, 15, tzinfo=zone) for month in (1, 7)]
    return min(pd.Timedelta(season.utcoffset() or 0) for season in seasons)


def _look_like_ends(stamps: pd.DatetimeIndex) -> bool:
    """Whether the first stamp is one step after midnight, and not just midnight in UTC."""
    first = stamps[0]
    from_utc = first.tz is not None and first.utcoffset() == first - first.normalize()
    return bool(first - (stamps[1] - first) == first.normalize()) and not from_utc


def _dated(
    place: str,
    values: Floats,
    stamps: pd.DatetimeIndex,
    zone: datetime.tzinfo | None,
    step_h: float | None,
    ends: bool,
) -> Track:
    if stamps.tz is None and zone is not None:
        try:
            stamps = stamps.tz_localize(zone, ambiguous="infer")
        except Exception as error:  # The kind depends on the version of pandas.
            raise InputError(
                f"{place}: the stamps do not follow the clock changes of {zone} "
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
    if step_h and abs(step_h - step / HOUR) > 1e-3:
        raise InputError(f"{place}: its stamps are {step / HOUR:g} h apart. Remove its step_h.")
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
                '; for daylight saving time name the zone, like time_zone = "Europe/Paris".'
                if clock_change
                else "; for a typical year set time = false."
            )
        )
    return times
