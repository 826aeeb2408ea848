"""`sunodds inspect`: how a file of weather, or any other time series, is read."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.options import parse_options
from sunodds._cli.console import say, show_table, warn
from sunodds._files.locator import Locator
from sunodds._files.text import read_bytes
from sunodds._report.series_figure import series_figure
from sunodds.series import SeriesOptions, TimeSeries, read_series
from sunodds.series._source import open_source
from sunodds.series._units import conversion, units_in_name
from sunodds.weather import Weather, WeatherFormat, read_weather
from sunodds.weather._facts import facts_of, is_typical
from sunodds.weather._headings import recognise

_SUN = ("ghi", "dni", "dhi", "poa_global")
_OTHER_UNITS = {"wind_speed": "m/s", "temp_air": "°C"}
_HEAD_BYTES = 8000
_WEATHER_WORDS = re.compile(r"(?i)\b(?:ghi|dni|data periods|tmy_hourly)\b|irradia")
_POWER_WORDS = re.compile(r"(?i)load|demand|usage|consum|electricity|price|power")
_NO_UNIT = 'It states no unit. Give it one in the study, such as unit = "kW" or unit = "kWh".'
_PICTURES = (".png", ".svg", ".pdf")


def inspect_file(written: str, options: Mapping[str, Any], out: Path | None) -> None:
    """Print what was understood and repaired, and save a plot."""
    if "*" in written and not Path(written).exists():
        raise InputError(
            f"{written} is a pattern, but inspect shows one file at a time. Name one file. To "
            "test them all, give the pattern to a study and run `sunodds check`."
        )
    path = Locator(Path.cwd()).locate(written, pattern=False)[0]
    out = out or Path(f"{path.name}.png")
    if out.suffix.lower() not in _PICTURES:
        raise InputError(f"--out {out}: name a picture that ends in {', '.join(_PICTURES)}.")
    found = _read(path, options)
    if isinstance(found, Weather):
        facts = facts_of(found) | {"Columns": ", ".join(found.data.columns)}
        _show(f"{found.name} is read as weather.", facts, found.notes)
        curves, unit = _weather_curves(found)
    else:
        notes = found.notes if found.unit else (*found.notes, _NO_UNIT)
        _show(f"{found.name} is read as a series.", found.facts, notes)
        curves, unit = _series_curves(found)
    dated = not is_typical(found) if isinstance(found, Weather) else found.dated
    figure = series_figure(curves, unit, found.name, dated=dated)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(out, dpi=130)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Set --out.") from None
    say(f"Plot: {out}")


def _read(path: Path, options: Mapping[str, Any]) -> Weather | TimeSeries:
    """Read a file as what its options are for, or else as weather if it is any."""
    own = {key: value for key, value in options.items() if key != "weather_format"}
    only_weather = (
        own.keys() & WeatherFormat.model_fields.keys() - SeriesOptions.model_fields.keys()
    )
    for_series = own.keys() - WeatherFormat.model_fields.keys()
    if "weather_format" in options or (only_weather and not for_series):
        stated = options.get("weather_format", {})
        if not isinstance(stated, Mapping):
            raise InputError("weather_format: give its keys, such as weather_format.latitude=40.")
        return read_weather(path, parse_options(WeatherFormat, {**stated, **own}, "weather_format"))
    series_options = parse_options(SeriesOptions, own)
    if for_series:
        return read_series(path, series_options)
    try:
        weather = read_weather(path, parse_options(WeatherFormat, own, "weather_format"))
    except InputError as error:
        if _speaks_of_weather(path):
            other = (
                "If it is not a weather file, add --set column=NAME to read one of its columns as "
                "a series, such as E_Grid in PVsyst's results."
            )
            raise InputError(*error.problems, other) from None
        return read_series(path, series_options)
    # A table of loads may have the temperature beside them.
    if weather.data.columns.isin(_SUN).any() or not _has_power(path):
        return weather
    return read_series(path, series_options)


def _headings(path: Path) -> list[str]:
    try:
        return list(open_source(path, None, None).cells)
    except InputError:
        return []


def _has_power(path: Path) -> bool:
    return any(
        _POWER_WORDS.search(heading)
        or any(conversion(unit, "kW", 1) for unit in units_in_name(heading))
        for heading in _headings(path)
    )


def _speaks_of_weather(path: Path) -> bool:
    """Whether a file that cannot be read as weather is meant as such, so that the cause matters."""
    known = {found.quantity for found in map(recognise, _headings(path)) if found}
    head = read_bytes(path)[:_HEAD_BYTES].decode("latin-1")
    return bool(known & set(_SUN)) or (
        bool(known or _WEATHER_WORDS.search(head)) and not _has_power(path)
    )


def _show(title: str, facts: Mapping[str, str], notes: Sequence[str]) -> None:
    say(title, "bold")
    show_table(["", ""], facts.items())
    if not notes:
        say("There is nothing to warn of.")
    warn(notes)


def _weather_curves(weather: Weather) -> tuple[pd.DataFrame, str]:
    data = weather.data.set_axis(pd.DatetimeIndex(weather.data.index).tz_localize(None))
    if sun := [name for name in _SUN if name in data]:
        return data[sun], "W/m²"
    name = next((name for name in _OTHER_UNITS if name in data), data.columns[0])
    return data[[name]], _OTHER_UNITS.get(name, "")


def _series_curves(series: TimeSeries) -> tuple[pd.DataFrame, str]:
    try:
        values, unit = series.to("kW"), "kW"
    except InputError:
        values, unit = series.values, series.unit
    middles = pd.DatetimeIndex(values.index) + pd.Timedelta(hours=series.step_h / 2)
    return values.set_axis(middles).to_frame("power" if unit == "kW" else "value"), unit
