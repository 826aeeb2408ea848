"""The CSV files of CAMS, Solargis, Solcast, PVsyst and PVWatts."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sunodds._base.errors import InputError
from sunodds.series._stamps import Stamp
from sunodds.series._zones import written_offset_h
from sunodds.weather._headed import HeadedTable
from sunodds.weather._record import Record
from sunodds.weather._sheet import after_last_number
from sunodds.weather._unstamped import counted_in_year

CAMS_TIME = "Observation period"
_SOLARGIS_NAMES = {"AP": "Pressure", "TD": "Dew point"}
_SOLCAST_PLACE = re.compile(r"(?:csv_)?(-?\d\d?\.\d+)_(-?\d{1,3}\.\d+)_.*PT\d+M", re.IGNORECASE)
_OFFSET = r"UTC? ?([-+] ?\d[\d:.]*)?"


def cams(table: HeadedTable) -> Record | None:
    """Read the CAMS Radiation Service, whose values are sums; None for another format."""
    if table.names[0] != CAMS_TIME:
        return None
    if "clearskyghi" in table.keys and "ghi" not in table.keys and not table.format.columns:
        raise InputError(
            f"{table.name} holds only the irradiation under a clear sky (McClear), without clouds. "
            "Download the all-sky series of the CAMS Radiation Service instead."
        )
    if table.says(r"Time reference.*(?:solar|TST)"):
        raise InputError(
            f"{table.name} is in true solar time, whose days differ in length. Download it again "
            "with universal time as the time reference."
        )
    table.site.clock_offset_h = 0.0
    unit = table.says(r'uom: *"*([^"\n]+)')
    meanings = {
        name: f"{name} ({unit[1] if unit else 'Wh/m2'})"
        for name in table.names
        if name.endswith(("GHI", "BHI", "DHI", "BNI"))
    }
    return replace(table.record(meanings, respelled={CAMS_TIME: _starts}), stamp="start")


def _starts(periods: Sequence[str]) -> list[str]:
    return [period.partition("/")[0].removesuffix(".0") for period in periods]


def solargis(table: HeadedTable) -> Record | None:
    """Read a time series or a typical year of Solargis; None for another format."""
    if not table.says(r"^#.*Solargis") or "Time" not in table.names:
        return None
    meanings = {}
    for name in table.names:
        line = table.says(rf"^# ?{re.escape(name)} +- .*")
        height = re.search(r" at \d+ ?m", line[0]) if line else None
        unit = re.search(r"\[([^]]*)\]", line[0]) if line else None
        meanings[name] = _SOLARGIS_NAMES.get(name, name) + (height[0] if height else "")
        meanings[name] += f" ({unit[1]})" if unit else ""
    if zone := table.says(rf"^# ?Time +- .*?{_OFFSET}"):
        table.site.clock_offset_h = _offset_h(zone)
    if "Day" in table.names and not {"Date", "Month"} & set(table.names):
        table.names[table.names.index("Day")] = "Date"
        record = table.record(meanings, respelled={"Date": counted_in_year("days", first=1)})
    else:
        record = table.record(meanings)
    stamp: Stamp = "middle"
    if edge := table.says(r"^# ?Time +- .*\b(end|start|beginning) of"):
        stamp = "end" if edge[1].lower() == "end" else "start"
    return replace(record, stamp=stamp)


def _offset_h(zone: re.Match[str]) -> float | None:
    return written_offset_h((zone[1] or "0").replace(" ", "").rstrip(".:"))


def solcast(table: HeadedTable) -> Record | None:
    """Read Solcast, whose site is at most in the file's name; None for another format."""
    if not {"periodend", "period"} <= table.keys:
        return None
    return placed_by_name(table.record())


def placed_by_name(record: Record) -> Record:
    """Take the site from a name as Solcast gives it, unless it is known otherwise."""
    site, found = record.site, _SOLCAST_PLACE.match(record.name)
    if found and site.latitude is None and record.format.latitude is None:
        site.latitude, site.longitude = float(found[1]), float(found[2])
        record.note(
            "The site is taken from the file's name. To confirm that, set "
            f"weather_format.latitude = {found[1]} and longitude = {found[2]}.",
            topic="site",
        )
    return record


def pvsyst(table: HeadedTable) -> Record | None:
    """Read PVsyst's standard format for weather; None for another format."""
    if not table.says(r"^# ?(?:Meteo|TMY|Weather data) (?:sub-?)?hourly data"):
        return None
    site = table.site
    if zone := table.says(rf"^# ?Time reference[:; ]*{_OFFSET}"):
        site.local_offset_h, site.clock_offset_h = site.clock_offset_h, _offset_h(zone)
    record = table.record()
    minutes = sum(
        factor * float(found[1].replace(",", "."))
        for tag, factor in (("Hour", 60), ("Time", 1))
        if (found := table.says(rf"^# ?{tag} shift[:; ]*([-+]?\d{{1,3}}(?:[.,]\d+)?)"))
    )
    # Stamps start their intervals, but some suppliers write the half hour.
    stamp = record.stamp or ("middle" if (record.clock.minute == 30).all() else "start")
    return replace(record, stamp=stamp, clock=record.clock + pd.Timedelta(minutes=minutes))


def pvwatts(table: HeadedTable) -> Record | None:
    """Read the weather in the hourly results of PVWatts; None for another format."""
    if not table.says(r"^PVWatts"):
        return None
    beam = {name: "DNI (W/m2)" for name in table.names if name.startswith("Beam Irradiance")}
    return table.record(beam, end=after_last_number)
