"""Time zones and daylight saving."""

from __future__ import annotations

import math
import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError

HOUR = pd.Timedelta(hours=1)
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([-+]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?)?", re.IGNORECASE)
_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_LATEST_CHANGE_HOUR = 4
_WESTERNMOST_UTC = -25  # Iceland.


def fixed_zone(hours: float) -> timezone:
    return timezone(timedelta(minutes=round(60 * hours)))


def written_offset(text: str) -> float | None:
    """Return the hours of "UTC", "UTC+5:30" or "-7"; None for anything else."""
    found = _OFFSET.fullmatch(text.strip()) if text.strip() else None
    if not found:
        return None
    sign, hours, minutes, fraction = found.groups("")
    return float(f"{sign}1") * (int(hours or 0) + int(minutes or 0) / 60 + float(fraction or 0))


def parse_zone(zone: float | str) -> tzinfo:
    hours = written_offset(zone) if isinstance(zone, str) else zone
    if hours is not None:
        if not -12 <= hours <= 14:
            raise InputError(f"a time zone is -12 to 14 hours ahead of UTC, not {zone}")
        return fixed_zone(hours)
    try:
        return zoneinfo.ZoneInfo(str(zone))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{zone!r} is no time zone. Give hours ahead of UTC, such as -7, or a name such as "
            '"America/Denver"'
        ) from None


def standard_offset_h(zone: tzinfo, year: int) -> float:
    """Return the zone's offset in its winter."""
    stamps = (pd.Timestamp(datetime(year, month, 15)).tz_localize(zone) for month in (1, 7))
    return min((stamp.utcoffset() or timedelta()).total_seconds() for stamp in stamps) / 3600


def solar_offset_h(longitude: float) -> float:
    """Return the whole-hour zone in which the sun is highest nearest to 12:00."""
    return 0.0 if math.isnan(longitude) else float(round(longitude / 15))


def local_offset_h(clock_offset_h: float, longitude: float) -> float:
    """Return the zone of a clock if it can be the site's own, and else the sun's."""
    solar = solar_offset_h(longitude)
    if clock_offset_h == 0:
        return 0.0 if _WESTERNMOST_UTC < longitude < 0 else solar
    # Western China, the furthest from its sun, is three hours ahead.
    foreign = not math.isnan(longitude) and 3.5 < (clock_offset_h - solar) % 24 < 22
    return solar if foreign else clock_offset_h


def localized(clock: pd.DatetimeIndex, zone: tzinfo, name: str) -> pd.DatetimeIndex:
    """Place stamps in a zone. Of an hour that autumn repeats, the first is in summer time."""
    aware = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent=HOUR)
    clash = aware.duplicated() & ~clock.duplicated()
    if clash.any():
        raise InputError(
            f"{name} has rows in the hour that {zone} skips on {clock[clash][0]:%Y-%m-%d}, so its "
            "clock does not follow daylight saving. Set weather_format.time_zone = "
            f"{standard_offset_h(zone, clock[0].year):g}."
        )
    return aware


def without_daylight_saving(clock: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex | None:
    """Return standard time if the stamps skip and repeat an hour by turns, as clocks do."""
    jumps = ((clock[1:] - clock[:-1] - step) / HOUR).to_numpy()
    at = np.flatnonzero(np.abs(jumps) == 1)
    after = clock[at + 1]
    # Clocks change in the early hours of a weekend, which is on a Friday in the Middle East.
    likely = after.month.isin(_CHANGE_MONTHS) & (after.day_of_week >= 4)
    at = at[likely & ((after + HOUR).hour <= _LATEST_CHANGE_HOUR + 1)]
    if len(at) < 2 or (jumps[at][1:] == jumps[at][:-1]).any():
        return None
    ahead = np.zeros(len(clock), dtype=int)
    ahead[at + 1] = jumps[at]
    ahead = ahead.cumsum()
    return pd.DatetimeIndex(clock - pd.to_timedelta(ahead - ahead.min(), unit="h"))
