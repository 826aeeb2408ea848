"""The unit of a series, wherever its file states it."""

import itertools
import re
from collections.abc import Iterable, Sequence

from sunodds._base.unit_reader import ENERGY, POWER, Unit, ratio, read_unit

_ELECTRIC = re.compile(r"(?i)([kmgt]?)w(h?)")
_RESPELLINGS = (
    (r"(?i)\bkilo ?watts?", "kW"),
    (r"(?i)\bmega ?watts?", "MW"),
    (r"(?i)\bwatts?\b", "W"),
    (r"(?i)(?<=W)[- ]?(?:hours?|stunden?)\b", "h"),
    (r"\b([kMG]W)[ ·*]h\b", r"\1h"),
    (r"(?i)\b(?:kmh|kph|km h)\b", "km/h"),
    (r"(?i)^kts?$", "kn"),
    (r"(?i)\b([kmg]) (?=wh?\b)", r"\1"),
    (r"(?i) per ", "/"),
    (r"(?i)(?<=wh) ?/ ?(?:hh|\d+ ?min[a-z]*|interval|step|half hour)\b", ""),
    (r"(?i)\b(eur|usd|gbp|chf|aud|sek|nok|dkk|pln|ct|cents?) (?=[km]wh\b)", r"\1/"),
    (r"\b(?:c|p|pence)/(?=[kM]Wh)", "ct/"),
)
_BRACKETS = re.compile(r"[\[(]([^][()]*)[\])]")
_PLAIN_BRACKETS = str.maketrans("（）［］", "()[]")
_JOINED = re.compile(r"(?<=[a-z]{2})(?=[KMG][Ww]h?$|kWh?$|(?<![kmg])Wh?$)|(?<=[kMG]Wh)(?=[A-Z])")
_LABEL = re.compile(
    r"(?i)(?:uom|units?(?: of measure(?:ment)?)?|(?:maß)?einheit|eenheid|unit[eéaà]|unidade?)"
)
_JOULES = re.compile(r"[kMG]?J")
_AFTER_IN = re.compile(r"(?i)\b(?:in|en) ([^\s,;.()]+)")
_SPEED = frozenset({("length", 1), ("time", -1)})
_HOUR = Unit(1.0, frozenset({("time", 1)}))


def _respelled(text: str) -> str:
    text = text.translate(_PLAIN_BRACKETS)
    for pattern, spelling in _RESPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text.strip()


def known_unit(text: str) -> str:
    """Return a unit in its usual spelling, such as kWh for KWH; empty if it is not understood."""
    text = _respelled(text)
    if found := _ELECTRIC.fullmatch(text):
        return f"{found[1].upper().replace('K', 'k')}W{found[2].lower()}"
    return text if read_unit(text) else ""


def is_energy(unit: str) -> bool:
    """Whether a unit is an amount in each step, such as kWh, kWh/kWp or Wh/m2."""
    read = read_unit(unit)
    if read is None or read.power("money") or read.power("rate") or "/h" in unit:
        return False
    return read.dimensions == ENERGY.dimensions or "wh" in unit.casefold()


def is_power(unit: str) -> bool:
    read = read_unit(unit)
    return bool(read and read.dimensions == POWER.dimensions)


def is_money(unit: str) -> bool:
    read = read_unit(unit)
    return bool(read and read.power("money"))


def conversion(given: str, wanted: str, step_h: float) -> float | None:
    """Return the factor between two units, also between power and the energy of a step."""
    source, target = read_unit(given), read_unit(wanted)
    if source is None or target is None:
        return None
    if source.currency and target.currency and source.currency != target.currency:
        return None
    hours = is_energy(wanted) - is_energy(given)
    factor = ratio(source.times(_HOUR, hours) if hours else source, target)
    return None if factor is None else factor * step_h**hours


def zero_offset(given: str, wanted: str) -> float:
    """Return what is added after `conversion`: 0, except between scales of temperature."""
    source, target = read_unit(given), read_unit(wanted)
    if source is None or target is None or source.zero is None or target.zero is None:
        return 0.0
    return (source.zero - target.zero) / target.scale


def _of_a_series(text: str) -> str:
    """Return a word as a unit only if series have it: other words pass for units too easily."""
    unit = known_unit(text)
    read = read_unit(unit)
    if read is None or re.fullmatch(r"(?i)[kmgt]?(?:j|ws|w(?!h?$)[a-z]+)|.*(?:pa|bar)", unit):
        return ""
    about_power = read.power("energy") or (read.dimensions == _SPEED) or "w/" in unit.casefold()
    return unit if about_power or is_energy(unit) else ""


def _distinct(words: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(_of_a_series, words))))


def units_in_name(heading: str) -> list[str]:
    """Return the units among the words of a heading, such as Load MW, power_W or price_eur_mwh."""
    brackets = _BRACKETS.findall(heading)
    if found := _distinct(brackets) or [unit for unit in brackets if _JOULES.fullmatch(unit)]:
        return found
    words = _respelled(_JOINED.sub(" ", heading[:200]).replace("_", " "))
    return _distinct(re.split(r"[\s,;.:()\[\]-]+", words))


def units_in_cells(cells: Iterable[str]) -> list[str]:
    """Return the units in a column of units, or of labels such as Import (kWh)."""
    found = (unit for cell in cells for unit in units_in_name(cell) or [known_unit(cell)])
    return list(dict.fromkeys(filter(None, found)))


def is_unit_label(heading: str) -> bool:
    return bool(_LABEL.fullmatch(heading.strip("#: ")))


def units_above(lines: Sequence[Sequence[str]], column: str) -> list[str]:
    """Return the units that the lines above a table give for its values."""
    labelled, mentioned = [], []
    for labels, below in itertools.pairwise(lines):
        labelled += [
            cell for label, cell in zip(labels, below, strict=False) if is_unit_label(label)
        ]
    for line in lines:
        cells = [part.strip() for cell in line for part in cell[:300].split(":") if part.strip()]
        text = _respelled(" ".join(cells))
        labelled += [after for cell, after in itertools.pairwise(cells) if is_unit_label(cell)]
        labelled += re.findall(rf"\b{re.escape(column)} in ([^\s,;.]+)", text)
        if re.match(rf"#? ?{re.escape(column)}(?:: | - )", " ".join(line)):
            labelled += _BRACKETS.findall(text)  # A line of a legend.
        # A line with a number is a fact of its own, such as "Peak demand (kW): 12".
        if not any(re.fullmatch(r"[\d.,]+", cell) for cell in cells):
            mentioned += [*cells, *_AFTER_IN.findall(text), *_BRACKETS.findall(text)]
    return _distinct(labelled) or _distinct(mentioned)
