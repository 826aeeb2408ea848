"""From a file or a DataFrame to checked weather."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.options import parse_options
from sunodds._files.locator import Locator
from sunodds.series import parse_time_zone
from sunodds.series._calendar import in_year, is_whole_year, with_whole_leap_days
from sunodds.series._steps import LONG_GAP, MINUTE
from sunodds.series._zones import HOUR
from sunodds.weather._alignment import Reading, aligned, as_written, local_offset_h
from sunodds.weather._filling import SecondSource
from sunodds.weather._formats import read_file
from sunodds.weather._gaps import fill_gaps
from sunodds.weather._irradiance import (
    blank_by_day,
    blank_outages,
    check_irradiance,
    complete_components,
    negative_codes,
    use_horizontal_beam,
)
from sunodds.weather._options import WeatherFormat
from sunodds.weather._quantities import LIGHT, QUANTITIES
from sunodds.weather._record import Record
from sunodds.weather._sun import Sun
from sunodds.weather._tabular import read_frame
from sunodds.weather._timeline import Timeline, timeline_of
from sunodds.weather._values import standardise
from sunodds.weather._weather import Weather, in_one_year

# Each attribute of `Site`, with its name in messages and its limits.
_SITE_LIMITS = {
    "latitude": ("latitude", -90, 90),
    "longitude": ("longitude", -180, 360),
    "clock_offset_h": ("time zone", -12, 14),
    "local_offset_h": ("local offset", -12, 14),
    "irradiance_offset_h": ("irradiance offset", -2, 2),
}


def read_weather(
    source: str | os.PathLike[str] | pd.DataFrame, format: WeatherFormat | None = None
) -> Weather:
    """Read and check weather, or raise an InputError that names the cause.

    The format is told from the content: SAM or NSRDB CSV, TMY2, TMY3, EPW, PVGIS, SolarAnywhere,
    Solargis, Solcast, CAMS, Open-Meteo, NASA POWER, Meteonorm, PVsyst, SAM wind, or a table with a
    time column, as text or xlsx. Any length is read; see `Weather.years`.

    Parameters
    ----------
    source
        A path, "pvlib:NAME" for a file that pvlib ships, or a DataFrame with time stamps.
    format
        What the source does not say, such as the site of a plain table.

    Returns
    -------
    Weather
        Even steps in local standard time and standard units, with notes on every repair.

    References
    ----------
    The upper limits of irradiance follow [1]_. GHI alone is split into DNI and DHI by [2]_.

    .. [1] C. N. Long and Y. Shi, "An Automated Quality Assessment and Control Algorithm for Surface
       Radiation Measurements", The Open Atmospheric Science Journal 2, 23-37, 2008.
    .. [2] R. Perez, P. Ineichen, E. Maxwell, R. Seals and A. Zelenka, "Dynamic Global-to-Direct
       Irradiance Conversion Models", ASHRAE Transactions, 354-369, 1992.

    Examples
    --------
    >>> weather = read_weather("pvlib:723170TYA.CSV")
    >>> round(weather.data["ghi"].sum() * weather.step_h / 1000)
    1566
    """
    if not isinstance(format, WeatherFormat):
        format = parse_options(WeatherFormat, dict(format or {}), "weather_format")
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"weather must be a path or a DataFrame, not {type(source).__name__}.")
    return checked(read_record(source, format))


def read_record(
    source: str | os.PathLike[str] | pd.DataFrame,
    format: WeatherFormat,
    table_name: str = "the weather table",
) -> Record:
    if isinstance(source, pd.DataFrame):
        return read_frame(source, format, table_name)
    return read_file(_path(source), format)


def _path(source: str | os.PathLike[str]) -> Path:
    # The locator knows "pvlib:" and suggests names, but would hash the file for nothing.
    if os.path.isfile(source):  # noqa: PTH113 - Path's version raises on an impossible name
        return Path(source)
    return Locator(Path.cwd()).locate(source, pattern=False)[0]


def checked(record: Record, second: SecondSource | None = None) -> Weather:
    """Put the record on even steps, test it, repair what can be, and place it in local time."""
    latitude, longitude = place_of(record)
    timeline = timeline_of(record, "to fill" if second else "short")
    data, step_h = timeline.data, timeline.step / HOUR
    codes = negative_codes(data)
    standardise(data, record, step_h)
    use_horizontal_beam(data, record)
    has_irradiance = any(name in data for name in LIGHT)
    reading = as_written(timeline, longitude)
    cos_zenith = None
    if has_irradiance:
        reading, sun = reading_of(timeline, (latitude, longitude), record)
        if record.format.check_sun:
            blank_by_day(data, codes, sun)
            if second:
                blank_outages(data, sun, step_h, least_h=LONG_GAP / HOUR)
            check_irradiance(data, timeline.dates, sun, step_h, record)
        cos_zenith = sun.cos_zenith
    if second:
        times = (
            in_year(timeline.times, timeline.source_years) if timeline.typical else timeline.times
        )
        utc = times + reading.minutes * MINUTE - reading.offset_h * HOUR
        second.fill(data, utc, timeline.dates, timeline.step, cos_zenith, record)
    fill_gaps(data, timeline.dates, timeline.step, cos_zenith, record)
    elevation = _elevation(record, data, (latitude, longitude) if has_irradiance else None)
    if cos_zenith is not None:
        complete_components(data, cos_zenith, elevation, record)
    local_h = record.site.local_offset_h
    if timeline.offset_h is None and not has_irradiance:
        local_h = math.nan
    elif local_h is None:
        local_h = local_offset_h(reading.offset_h, longitude)
    wind = record.headings.get("wind_speed")
    height_m = record.format.wind_height_m or (wind.height_m if wind else None)
    times = _local_times(timeline, reading, local_h)
    in_order = sorted(data.columns, key=lambda name: [*QUANTITIES, name].index(name))
    weather = Weather(
        data=data[in_order].set_axis(times),
        source_years=timeline.source_years,
        step_h=step_h,
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
        utc_offset_h=local_h,
        wind_height_m=height_m or record.site.wind_height_m or 10.0,
        notes=tuple(record.notes),
        name=record.name,
        _source=record.source,
    )
    whole = timeline.typical and is_whole_year(times, timeline.step)
    return in_one_year(weather) if whole else weather


def reading_of(
    timeline: Timeline, place: tuple[float, float], record: Record
) -> tuple[Reading, Sun]:
    """Return the reading of the stamps that fits the irradiance, and the sun in each row."""
    reading = as_written(timeline, place[1])
    sun = Sun.at(timeline.times - reading.offset_h * HOUR, *place)
    if record.format.check_sun:
        written, reading = reading, aligned(timeline, sun, place[1], record)
        sun = sun.later(reading.after(written))
    if timeline.offset_h is None:
        record.note(
            f"There is no time zone; the stamps are read as UTC{reading.offset_h:+g}. "
            f"To confirm that, set weather_format.time_zone = {reading.offset_h:g}.",
            topic="time zone",
        )
    return reading, sun


def _local_times(timeline: Timeline, reading: Reading, local_h: float) -> pd.DatetimeIndex:
    """Return the rows' instants on a clock `local_h` hours ahead of UTC, if that is known."""
    if math.isnan(local_h):
        return with_whole_leap_days(timeline.times, timeline.step).rename("time")
    seconds = round(60 * reading.minutes + 3600 * (local_h - reading.offset_h))
    times = with_whole_leap_days(timeline.times + pd.Timedelta(seconds=seconds), timeline.step)
    return times.tz_localize(parse_time_zone(local_h)).rename("time")


def place_of(record: Record, usual: tuple[float, float] | None = None) -> tuple[float, float]:
    """Return the latitude and longitude, which only weather without sunshine may lack.

    A record that states none is taken to be from the `usual` place, if there is one.
    """
    site = record.site
    if usual and not math.isnan(usual[0]) and None in (site.latitude, site.longitude):
        site.latitude, site.longitude = usual
    if record.format.latitude is not None:
        site.latitude = record.format.latitude
    if record.format.longitude is not None:
        site.longitude = record.format.longitude
    if record.format.time_zone is not None and not -12 <= (site.clock_offset_h or 0) <= 14:
        site.clock_offset_h = None
    for field, (what, low, high) in _SITE_LIMITS.items():
        value = getattr(site, field)
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{record.name} gives {value:g} as its {what}, which must be {low} to {high}. "
                "Correct the lines above its table."
            )
    if site.latitude is not None and site.longitude is not None:
        return site.latitude, site.longitude - 360 if site.longitude > 180 else site.longitude
    if any(name in record.headings for name in LIGHT):
        raise InputError(
            f"{record.name} does not say where it is from: it has no header with the site's "
            "latitude and longitude. Give them, and the elevation and time zone, such as "
            "weather_format = { latitude = 39.74, longitude = -105.17, elevation = 1829, "
            "time_zone = -7 }."
        )
    return math.nan, math.nan


def _elevation(record: Record, data: pd.DataFrame, place: tuple[float, float] | None) -> float:
    """Return the stated elevation in metres, or else estimate that of the `place`."""
    for stated in (record.format.elevation, record.site.elevation):
        if stated is not None and -500 <= stated <= 9000:
            return stated
    if place is None:
        return math.nan
    from pvlib import atmosphere, location

    if "pressure" in data:
        metres, origin = atmosphere.pres2alt(np.mean(data["pressure"])), "the air pressure"
    else:
        metres, origin = location.lookup_altitude(*place), "a coarse map"
    elevation = float(round(metres, -1))
    record.note(
        f"There is no elevation; {elevation:,.0f} m is taken from {origin}. "
        "Set weather_format.elevation.",
        topic="elevation",
    )
    return elevation
