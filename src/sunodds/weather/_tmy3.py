"""TMY3, and the two formats of SolarAnywhere, which have its first line."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sunodds._files.dates import proven_day_first
from sunodds._files.numbers import is_number
from sunodds.series._stamps import Stamp
from sunodds.weather._headed import HeadedTable, Respell
from sunodds.weather._quantities import key
from sunodds.weather._record import Record
from sunodds.weather._site_lines import site_of

_SIGNATURES = (
    {"ghisource", "dnisource", "ghiuncert%"},
    {"datemmddyyyy", "timehhmm"},
    {"observationtimelst"},
)
_MONTH_FIRST = ("datemmddyyyy", "observationtimelst", "observationtimegmt")
_SITE_FIELDS = ("clock_offset_h", "latitude", "longitude", "elevation")
_AVERAGING: dict[str, Stamp] = {"beginning": "start", "start": "start", "middle": "middle"}
_SLASHED = re.compile(r"^(\d\d?)/(\d\d?)/(\d{4})")
_PAST_MIDNIGHT = re.compile(r"24:(?!00)")


def tmy3(table: HeadedTable) -> Record | None:
    """Read TMY3 with any choice of its columns, or SolarAnywhere; None for another format."""
    if not any(signature <= table.keys for signature in _SIGNATURES):
        return None
    for row in table.above:
        # A comma in the station's name moves the numbers to the right.
        runs = (row[at : at + 4] for at in range(3, min(len(row), 10) - 3))
        if numbers := next((run for run in runs if all(map(is_number, run))), None):
            table.site = site_of(dict(zip(_SITE_FIELDS, numbers, strict=True)))
    respelled: dict[str, Respell] = {}
    stamp: Stamp = "end"
    if method := table.says(r"Averaging Method: *(\w+)"):
        stamp = _AVERAGING.get(method[1].lower(), stamp)
    for name in table.names:
        if key(name) == "timehhmm" and _counts_hours_from_one(table, name):
            respelled[name], stamp = _an_hour_before, "middle"
        elif key(name) in _MONTH_FIRST and table.format.day_first is None:
            respelled[name] = _month_first
    return replace(table.record(respelled=respelled), stamp=stamp)


def _counts_hours_from_one(table: HeadedTable, heading: str) -> bool:
    """Whether times run like 01:50 to 24:50: minute 50 of the first hour to that of the last."""
    return any(map(_PAST_MIDNIGHT.match, table.first_cells(heading)))


def _an_hour_before(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"^\d\d?(?=:)", lambda hour: str(int(hour[0]) - 1), cell) for cell in cells]


def _month_first(cells: Sequence[str]) -> list[str]:
    """Settle dates that leave the order open. A spreadsheet may have turned others round."""
    if proven_day_first(cells) is not None:
        return list(cells)
    return [_SLASHED.sub(r"\3/\1/\2", cell) for cell in cells]
