"""Which unit a series is read in, and what leaves that in doubt."""

import re

import pandas as pd

from sunodds._base.errors import InputError, listed
from sunodds.series import _units
from sunodds.series._options import SeriesOptions
from sunodds.series._rows import Rows
from sunodds.series._series import UnitSource
from sunodds.series._source import Source
from sunodds.series._steps import step_in_words

_MAY_BE_UNIT = re.compile(r"%|[^\W\d]\S{0,11}")
_ENERGY_WORDS = re.compile(
    r"(?i)energ|usage|consum|consomm|verbrauch|verbruik|volume|yield|ertrag|import|^$"
)
_POWER_WORDS = re.compile(
    r"(?i)load|demand|power|peak|last\b|leistung|puissance|vermogen|poten[cz]|carga|watt|^p(?![a-z])"
)
_MULTIPLE = re.compile(r"(?:[x×*] ?\d+|\b1[,.]?0+|10\^\d) ?[kMG]?Wh?\b")


def choose_unit(
    source: Source, rows: Rows, options: SeriesOptions, default: str, name: str
) -> tuple[str, UnitSource, str]:
    """Return the values' unit or "", where it is from, and a note on what contradicts it."""
    in_heading = _units.known_unit(rows.unit)
    in_words = _units.units_in_name(rows.heading) or _units_elsewhere(source, rows)
    # Brackets also hold phases, heights and other remarks.
    telling = _units.is_money(in_heading) or _units.conversion(in_heading, default or "kW", 1)
    if not telling and in_heading not in in_words and (in_words or default):
        in_heading = ""
    in_file = [in_heading] if in_heading else in_words
    if options.unit:
        unit = _units.known_unit(options.unit)
        differs = in_file and all(_units.conversion(each, unit, 0.5) != 1 for each in in_file)
        note = (
            f"It is read in {unit}, as the option unit says, but its file says {listed(in_file)}."
        )
        return unit, "option", note if differs else ""
    if len(in_file) > 1:
        raise InputError(
            f'{name} may be in {" or ".join(in_file)}. Say which, such as unit = "{in_file[0]}".'
        )
    if in_file:
        return in_file[0], "heading" if in_heading else "words", _doubt(rows.heading, in_file[0])
    unknown = next(filter(_MAY_BE_UNIT.fullmatch, [rows.unit, *rows.unit_cells]), "")
    note = (
        f'It is read in {default}, though its file says {unknown}. Set unit, such as "{default}".'
    )
    return "", "default", note if unknown and default else ""


def _units_elsewhere(source: Source, rows: Rows) -> list[str]:
    """Return the units that a column of units or a line outside the table gives."""
    found = _units.units_in_cells(rows.unit_cells) or _units.units_above(source.above, rows.heading)
    # Beside a column of usage, the kWh are those of the usage, and not of the demand.
    is_power = _POWER_WORDS.search(rows.heading) and not _ENERGY_WORDS.search(rows.heading)
    if is_power and any(map(_ENERGY_WORDS.search, source.cells)):
        return [unit for unit in found if not _units.is_energy(unit)]
    return found


def _doubt(heading: str, unit: str) -> str:
    """Return a note if a heading may mean something else by what was taken as its unit."""
    if multiple := _MULTIPLE.search(heading):
        return (
            f"It is read in plain {unit}, though its heading says {multiple[0]}. Allow for that "
            f'factor yourself, and confirm it with unit = "{unit}".'
        )
    named = _POWER_WORDS.search(heading) or _ENERGY_WORDS.search(heading)
    if heading.endswith(" W") and not named:
        return 'The W in its name is taken for watts. Set unit = "W", or whichever it is.'
    return ""


def power_or_energy(heading: str, step: pd.Timedelta, default: str, name: str) -> str:
    """Return a note on values without a unit that are taken as power, or refuse them.

    A heading that names a power needs no note, and one that names only an energy is refused.
    """
    power, energy = _POWER_WORDS.search(heading), _ENERGY_WORDS.search(heading)
    doubt = (
        f"states no unit, and with steps of {step_in_words(step)} it matters whether the values "
        f'are power or the energy of each step. Set unit = "{default}h", or unit = "{default}", or '
        "whichever it is."
    )
    if energy and not power:
        raise InputError(f"{name} {doubt}")
    return "" if power and not energy else f"It is read in {default}, but {doubt}"
