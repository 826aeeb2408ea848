"""Reading a weather file."""

from __future__ import annotations

import os
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd

from sunodds._files.locator import Locator
from sunodds.weather._calendar import TYPICAL_YEAR, in_year
from sunodds.weather._options import WeatherFormat
from sunodds.weather._weather import Weather

_NAMES = {
    "GHI": "ghi", "DNI": "dni", "DHI": "dhi", "Temperature": "temp_air", "Dry-bulb": "temp_air",
    "Dew Point": "temp_dew", "Dew-point": "temp_dew", "RHum": "relative_humidity",
    "Pressure": "pressure", "Wind Speed": "wind_speed", "Wspd": "wind_speed",
    "Wind Direction": "wind_direction", "Wdir": "wind_direction", "Surface Albedo": "albedo",
}  # fmt: skip


def read_weather(
    source: str | os.PathLike[str] | pd.DataFrame, format: WeatherFormat | None = None
) -> Weather:
    """Read a SAM CSV or TMY3 file."""
    assert not isinstance(source, pd.DataFrame)
    path = Locator(Path.cwd()).locate(source, pattern=False)[0]
    first, second = path.read_text().splitlines()[:2]
    if second.startswith("Date"):
        zone, latitude, longitude, elevation = map(float, first.split(",")[-4:])
        table = pd.read_csv(path, skiprows=1)
        hours = table.iloc[:, 1].str[:2].astype(int) - 0.5
        times = pd.DatetimeIndex(pd.to_datetime(table.iloc[:, 0]) + pd.to_timedelta(hours, "h"))
    else:
        site = dict(zip(first.split(","), second.split(","), strict=False))
        keys = ("Time Zone", "Latitude", "Longitude", "Elevation")
        zone, latitude, longitude, elevation = (float(site[key]) for key in keys)
        table = pd.read_csv(path, skiprows=2)
        times = pd.DatetimeIndex(pd.to_datetime(table[["Year", "Month", "Day", "Hour", "Minute"]]))
    table = table.rename(columns=lambda name: _NAMES.get(name.split(" (")[0], name))
    data = table[[name for name in dict.fromkeys(_NAMES.values()) if name in table]].astype(float)
    if "pressure" in data:
        data["pressure"] *= 100
    years = np.asarray(times.year, dtype=np.int64)
    times = times if times.is_monotonic_increasing else in_year(times, TYPICAL_YEAR)
    return Weather(
        data=data.set_axis(times.tz_localize(timezone(timedelta(hours=zone)))),
        source_years=years,
        step_h=(times[1] - times[0]).total_seconds() / 3600,
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
        utc_offset_h=zone,
        name=path.name,
    )
