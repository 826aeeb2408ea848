"""A year of weather, completed and laid out as a module of SAM needs it."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sunodds import InputError

if TYPE_CHECKING:
    from sunodds.weather import Weather

SOLAR_INPUTS = ("solar_resource_file", "file_name")
WIND_INPUT = "wind_resource_filename"
WEATHER_INPUTS = (*SOLAR_INPUTS, WIND_INPUT, "solar_resource_data", "wind_resource_data")

_HEADINGS = {
    "dhi": "DHI",
    "temp_air": "Temperature",
    "temp_dew": "Dew Point",
    "relative_humidity": "Relative Humidity",
    "pressure": "Pressure",
    "wind_speed": "Wind Speed",
    "wind_direction": "Wind Direction",
    "albedo": "Albedo",
}
_NEEDED = ("dni", "ghi", "dhi", "temp_air", "wind_speed")
_ASSUMED_HUMIDITY = 50.0
_SUN_ABOVE_THE_AIR = 1410.0


class WeatherFile:
    """One year, ready to be written in SAM's CSV format.

    A file is the one way in that every module has, and PySAM leaks weather given in memory.

    Parameters
    ----------
    hourly
        Average finer steps to hours.
    by_position
        The module takes row i for step i of the year, whatever its time stamp says.

    Attributes
    ----------
    notes
        What was assumed or changed, each to follow "The weather ...".
    """

    def __init__(self, weather: Weather, *, hourly: bool, by_position: bool) -> None:
        if missing := [name for name in _NEEDED if name not in weather.data]:
            raise InputError(
                f"weather: {weather.name} has no {', '.join(missing)}, which SAM needs. Add the "
                "columns, or name them in weather_format."
            )
        if np.isnan([weather.latitude, weather.longitude, weather.elevation]).any():
            raise InputError(
                f"weather: {weather.name} does not say where it is from. Give latitude, longitude "
                "and elevation in weather_format."
            )
        if weather.step_h > 1:
            raise InputError(
                f"weather: {weather.name} has steps of {weather.step_h:g} h. SAM needs hourly or "
                "finer data."
            )
        self.notes: list[str] = []
        common = weather.without_leap_day()
        if len(common.data) < len(weather.data):
            self.notes.append("loses 29 February, as SAM simulates 365 days")
        minutes = round(common.step_h * 60, 6)
        if minutes < 60 and (hourly or minutes % 1):
            common = common.hourly()
            self.notes.append(f"is averaged from {minutes:g}-minute steps to hours")
        self._weather = common
        self._stamps, zone_shift_h = self._clock(by_position)
        self.site = (common.latitude, common.longitude, common.utc_offset_h + zone_shift_h)
        self._columns = self._completed()

    def _clock(self, by_position: bool) -> tuple[list[Any], float]:
        """Return the columns from year to minute, and the hours to add to the time zone."""
        index: Any = self._weather.data.index
        step = round(self._weather.step_h * 60)
        minute = np.asarray(index.minute + index.second / 60)
        # Moving the clock and the time zone together puts each instant in the middle of its
        # step, as such a module assumes, and leaves the sun and the data as they are.
        shift = step / 2 - float(minute[0] % step) if by_position else 0.0
        # SAM compares minutes in single precision, and refuses any after 59.
        minute = np.minimum(np.round((minute + shift) * 64) / 64, 59)
        return [self._weather.source_years, index.month, index.day, index.hour, minute], shift / 60

    def _completed(self) -> dict[str, Any]:
        data = self._weather.data
        columns = {
            name: data[name].to_numpy(dtype=float)
            for name in ("dni", "ghi", *_HEADINGS)
            if name in data
        }
        size = len(data)
        if "pressure" in columns:
            columns["pressure"] = columns["pressure"] / 100
        else:
            elevation = self._weather.elevation
            standard = 1013.25 * (1 - 2.25577e-5 * elevation) ** 5.25588
            columns["pressure"] = np.full(size, standard)
            self.notes.append(
                f"has no pressure, so SAM gets {standard:.0f} mbar, the standard atmosphere at "
                f"{elevation:g} m"
            )
        if "temp_dew" in columns:
            # SAM turns a dew point above the air's temperature into a humidity of 999%.
            columns["temp_dew"] = np.minimum(columns["temp_dew"], columns["temp_air"])
        elif "relative_humidity" not in columns:
            columns["relative_humidity"] = np.full(size, _ASSUMED_HUMIDITY)
            self.notes.append(
                f"has no humidity or dew point, so SAM gets {_ASSUMED_HUMIDITY:g}% humidity"
            )
        if "relative_humidity" in columns:
            # SAM derives the dew point from it, which has no value in wholly dry air.
            columns["relative_humidity"] = np.clip(columns["relative_humidity"], 1, 100)
        return columns

    @functools.cached_property
    def _fixed_cells(self) -> list[str]:
        others = [column for name, column in self._columns.items() if name in _HEADINGS]
        pattern = ",".join(["%.9g"] * (len(self._stamps) + len(others)))
        return [pattern % tuple(row) for row in np.column_stack([*self._stamps, *others]).tolist()]

    def _lines(self, dni_scale: float) -> Iterator[str]:
        columns = self._columns
        headings = [_HEADINGS[name] for name in columns if name in _HEADINGS]
        yield "Source,Latitude,Longitude,Time Zone,Elevation"
        yield ",".join(["sunodds", *(f"{x:.9g}" for x in (*self.site, self._weather.elevation))])
        yield ",".join(["Year,Month,Day,Hour,Minute", *headings, "DNI,GHI"])
        dni = np.minimum(columns["dni"] * dni_scale, _SUN_ABOVE_THE_AIR)
        ghi = columns["ghi"] + (dni_scale - 1) * np.maximum(columns["ghi"] - columns["dhi"], 0)
        for cells, beam, total in zip(self._fixed_cells, dni.tolist(), ghi.tolist(), strict=True):
            yield f"{cells},{beam:.9g},{total:.9g}"

    def write(self, path: Path, dni_scale: float) -> None:
        """Write the year with its direct light, in DNI and in GHI, multiplied by `dni_scale`."""
        path.write_text("\n".join(self._lines(dni_scale)) + "\n", encoding="ascii")
