"""Tells the formats apart by their content, and reads each into a Record."""

from __future__ import annotations

import calendar
import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._files.columns import Kind
from sunodds._files.grid import Row, as_cell, is_value
from sunodds._files.headings import matches
from sunodds._files.numbers import is_number
from sunodds._files.tables import read_table
from sunodds.weather._calendar import TYPICAL_YEAR, YEARS, on_leap_day
from sunodds.weather._headings import Heading, choose_columns, recognise
from sunodds.weather._options import WeatherFormat
from sunodds.weather._quantities import key
from sunodds.weather._record import Record, Site
from sunodds.weather._sheet import Sheet
from sunodds.weather._site_lines import labelled_site, site_field, site_of
from sunodds.weather._stamps import (
    empty_cells,
    is_time_heading,
    kinds_of,
    read_stamps,
    time_columns,
)
from sunodds.weather._tmy2 import is_tmy2, tmy2_table

_SAMPLE_ROWS = 5
_EPW_FIELDS = {
    **dict(enumerate(("Year", "Month", "Day", "Hour", "Minute"))),
    6: "Dry bulb (C)",
    7: "Dew point (C)",
    8: "Relative humidity (%)",
    9: "Pressure (Pa)",
    13: "GHI (W/m2)",
    14: "DNI (W/m2)",
    15: "DHI (W/m2)",
    20: "Wind direction",
    21: "Wind speed (m/s)",
    32: "Albedo",
}
_NSRDB_WIND_HEIGHT_M = 2.0
_PLACE = ("latitude", "longitude")

_Reader = Callable[[Mapping[str, Kind]], pd.DataFrame]


def read_file(path: Path, format: WeatherFormat) -> Record:
    sheet = Sheet(path, format)
    if is_tmy2(sheet.lines):
        table, site = tmy2_table(sheet.lines, sheet.name)
        return read_frame(table, format, sheet.name, site)
    if sheet.lines and sheet.lines[0].lstrip().startswith("{"):
        return _pvgis_json(sheet, format)
    head = sheet.head()
    if not any(head):
        raise InputError(f"{sheet.name} is empty. Export it again.")
    starts = [key(row[0]) if row else "" for row in head]
    if "location" in starts and "dataperiods" in starts:
        return _epw(sheet, head, starts.index("location"), starts.index("dataperiods"), format)
    header = _find_header(head, format, sheet.name)
    if {"speed", "direction"} <= set(map(key, head[header])) and _has_heights(head, header):
        return _srw(sheet, head, header, format)
    return _headed_table(sheet, head, header, format)


def read_frame(
    frame: pd.DataFrame, format: WeatherFormat, name: str, site: Site | None = None
) -> Record:
    if frame.empty:
        raise InputError(f"{name} is empty.")
    frame = frame.set_axis([str(column) for column in frame.columns], axis="columns")
    frame.attrs = {**frame.attrs, "source": name}
    index = frame.index
    stamp = None
    if isinstance(index, pd.PeriodIndex):
        index, stamp = index.to_timestamp(), "start"
    if not pd.api.types.is_numeric_dtype(index) and not isinstance(index, pd.MultiIndex):
        heading = str(index.name) if index.name and index.name not in frame else "the index"
        frame = frame.set_axis(index).rename_axis(heading).reset_index()
    names = list(frame.columns)

    def read(kinds: Mapping[str, Kind]) -> pd.DataFrame:
        dates = set(frame.select_dtypes(["datetime", "datetimetz"]))
        wanted: dict[str, Kind] = {n: "date" if n in dates else k for n, k in kinds.items()}
        return read_table(frame, format, columns=wanted, blanks=True)

    top = frame.head(_SAMPLE_ROWS).astype(object)
    samples = [list(map(as_cell, row)) for row in top.where(top.notna(), "").to_numpy()]
    record = _record(name, names, samples, read, site or Site(), format)
    return replace(record, stamp="start") if stamp else record


def _record(
    name: str,
    names: Sequence[str],
    samples: Sequence[Sequence[str]],
    read: _Reader,
    site: Site,
    format: WeatherFormat,
) -> Record:
    """Read a table that has time stamps."""
    headings = _headings(names, format, name)
    times = time_columns(names, samples, format, name)
    if both := {heading.text for heading in headings.values()} & set(times.values()):
        raise InputError(
            f"{name}: {both.pop()} is taken both for weather and for time stamps. Check its "
            "heading, and weather_format.columns."
        )
    places = {f: n for n in names if (f := site_field(n)) in _PLACE and n not in times.values()}
    numbers = [*(heading.text for heading in headings.values()), *places.values()]
    kinds: dict[str, Kind] = dict.fromkeys(numbers, "number")
    table = read(kinds | kinds_of(times))
    table = table[~np.all([empty_cells(column) for _, column in table.items()], axis=0)]
    if table.empty:
        raise InputError(f"{name} has no rows of data below its header. Export it again.")
    for field, column in places.items():
        if table[column].max() - table[column].min() > 0.1:
            raise InputError(f"{name} holds several sites: its {column} varies. Keep one site.")
        if table[column].notna().any():
            setattr(site, field, float(table[column].median()))
    stamps = read_stamps(table, times, format.day_first, name)
    if stamps.offset_h is not None:
        site.clock_offset_h = stamps.offset_h
    record = _of_table(name, table, headings, stamps.clock, site)
    return replace(record, stamp=stamps.stamp, notes=record.notes + stamps.notes)


def _of_table(
    name: str,
    table: pd.DataFrame,
    headings: dict[str, Heading],
    clock: pd.DatetimeIndex,
    site: Site,
) -> Record:
    units = table.attrs.get("units", {})
    return Record(
        name,
        pd.DataFrame(
            {column: table[h.text].to_numpy() for column, h in headings.items()}, table.index
        ),
        {
            # The brackets in G(h) and Wind (10 m) hold no unit.
            column: replace(h, unit=unit) if unit and f"{unit})" not in h.text else h
            for column, h in headings.items()
            for unit in [h.unit or units.get(h.text, "")]
        },
        clock,
        site,
        notes=[note.removeprefix(f"{name}: ") for note in table.attrs.get("notes", ())],
    )


def _headings(names: Sequence[str], format: WeatherFormat, source: str) -> dict[str, Heading]:
    if headings := choose_columns(names, format, source):
        return headings
    listed = ", ".join(name[:30] for name in list(filter(None, names))[:12])
    raise InputError(
        f"{source} has no column that is known as weather, among: {listed}. Name them as ghi, dni, "
        'dhi, temp_air and wind_speed, or set weather_format.columns, such as { ghi = "Solar" }.'
    )


def _find_header(head: list[Row], format: WeatherFormat, source: str) -> int:
    if format.header_row:
        if format.header_row > len(head) or not head[format.header_row - 1]:
            raise InputError(f"{source}: row {format.header_row} is empty. Check header_row.")
        return format.header_row - 1
    named = [heading for heading in format.columns.values() if heading]
    best, most = None, 0
    for at, row in enumerate(head):
        words = [cell for cell in row[:200] if cell[:1].isalpha() or cell[:1] in ("#", "(")]
        if best is not None and most > 1 and 2 * len(words) < len(row) and at > best + 20:
            break
        known = sum(bool(recognise(cell)) or is_time_heading(cell) for cell in words)
        known += sum(bool(matches(heading, row)) for heading in named)
        if known >= max(most, 1):
            best, most = at, known
    if best is None:
        raise InputError(
            f"{source} is not weather in a known format: SAM or NSRDB CSV, TMY2, TMY3, EPW, PVGIS, "
            "SAM wind, or a table with a time column and headings such as ghi, dni, dhi and "
            "temp_air. If it has other headings, name them in weather_format.columns."
        )
    return best


def _headed_table(sheet: Sheet, head: list[Row], header: int, format: WeatherFormat) -> Record:
    """Read SAM CSV, TMY3, PVGIS or a plain table: they differ in the lines above the header."""
    above = [row for row in head[:header] if row]
    names = [
        " ".join(cell.lstrip("# ").split()) or f"column {at + 1}"
        for at, cell in enumerate(head[header])
    ]
    keys = set(map(key, names))
    is_tmy3 = {"ghisource", "dnisource", "ghiuncert%"} <= keys
    is_pvgis = "t2m" in keys and bool(keys & {"gh", "ws10m"}) and bool(keys & {"time", "timeutc"})
    site = labelled_site(above)
    for row in above if is_tmy3 else ():
        if len(row) >= 7 and all(map(is_number, row[-4:])):
            fields = ("clock_offset_h", "latitude", "longitude", "elevation")
            site = site_of(dict(zip(fields, row[-4:], strict=True)))
    if any("NSRDB" in row for row in above):
        site.wind_height_m = _NSRDB_WIND_HEIGHT_M

    def read(kinds: Mapping[str, Kind]) -> pd.DataFrame:
        return sheet.read(header, names, kinds, footer=is_pvgis)

    below = (row for row in head[header + 1 :] if any(map(is_value, row[:8])))
    samples = list(itertools.islice(below, _SAMPLE_ROWS))
    record = _record(sheet.name, names, samples, read, site, format)
    if is_pvgis:
        _in_utc(record)
    return replace(record, stamp="end") if is_tmy3 else record


def _in_utc(record: Record) -> None:
    if record.clock.tz is None:
        record.clock = record.clock.tz_localize("UTC")


def _pvgis_json(sheet: Sheet, format: WeatherFormat) -> Record:
    try:
        document = json.loads("\n".join(sheet.lines))
        table = pd.DataFrame(document["outputs"]["tmy_hourly"])
        location = document["inputs"]["location"].items()
        site = labelled_site([(label, str(value)) for label, value in location])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{sheet.name} looks like JSON, but is no typical year of PVGIS. Save it as CSV."
        ) from None
    record = read_frame(table, format, sheet.name, site)
    _in_utc(record)
    return record


def _epw(
    sheet: Sheet, head: list[Row], location: int, header: int, format: WeatherFormat
) -> Record:
    fields = ("latitude", "longitude", "clock_offset_h", "elevation")
    site = site_of(dict(zip(fields, head[location][6:], strict=False)))
    site.irradiance_offset_h = labelled_site(head[location + 1 : header]).irradiance_offset_h
    if site.irradiance_offset_h is not None:
        # PVGIS declares the site's zone, but writes its rows in UTC.
        site.local_offset_h, site.clock_offset_h = site.clock_offset_h, 0.0
    samples = [row for row in head[header + 1 :] if row][:_SAMPLE_ROWS]
    width = max(map(len, samples), default=0)
    if width < 22:
        raise InputError(f"{sheet.name} lacks the rows of data of an EPW file. Download it again.")
    names = [_EPW_FIELDS.get(at, f"field {at + 1}") for at in range(width)]
    samples = [row[:5] for row in samples]
    record = _record(
        sheet.name, names, samples, lambda kinds: sheet.read(header, names, kinds), site, format
    )
    # Counting hours from 1 is this format's rule, and needs no note.
    return replace(record, notes=[note for note in record.notes if "1 to 24" not in note])


def _has_heights(head: list[Row], header: int) -> bool:
    """Whether units and heights follow the header, and no time stamps."""
    below = [row for row in head[header + 1 :] if row][:2]
    timeless = not any(map(is_time_heading, head[header]))
    return (
        timeless
        and len(below) == 2
        and all(map(is_number, below[1]))
        and not is_number(below[0][0])
    )


def _srw(sheet: Sheet, head: list[Row], header: int, format: WeatherFormat) -> Record:
    units, heights = [at for at in range(header + 1, len(head)) if head[at]][:2]
    names = [
        f"{name} {height.replace(',', '.')}m ({unit})"
        for name, unit, height in zip(head[header], head[units], head[heights], strict=False)
    ]
    headings = _headings(names, format, sheet.name)
    table = sheet.read(heights, names, {heading.text: "number" for heading in headings.values()})
    about = next((row for row in head[:header] if len(row) >= 7), ("",) * 7)
    site = site_of(dict(zip(("latitude", "longitude", "elevation"), about[5:], strict=False)))
    year = int(about[4]) if about[4] in map(str, range(*YEARS)) else TYPICAL_YEAR
    record = _of_table(
        sheet.name, table, headings, _year_of_rows(len(table), year, sheet.name), site
    )
    return replace(record, stamp="start")


def _year_of_rows(count: int, year: int, source: str) -> pd.DatetimeIndex:
    hours = 8784 if count % 8784 == 0 else 8760
    if count % hours or 60 % (count // hours):
        raise InputError(
            f"{source} has {count:,} rows and no time stamps, so it must be one whole year: 8,760 "
            "rows, or a multiple of that for shorter steps. Complete it, or download it again."
        )
    if hours == 8784 and not calendar.isleap(year):
        year = TYPICAL_YEAR + 2
    step = pd.Timedelta(hours=1) / (count // hours)
    clock = pd.date_range(str(year), str(year + 1), freq=step, inclusive="left")
    return clock if hours == 8784 else clock[~on_leap_day(clock)]
