"""Numbers for people: scaled to a handy unit and rounded to their precision."""

import math
import re

_PREFIXES = ("", "k", "M", "G", "T")
_ELECTRIC = re.compile(r"([kMG]?)(Wh?(?:e|t|p|ac|dc)?(?:/(?:yr|year|a))?)")
_MONEY = re.compile(r"(?:[A-Z]{3}|[$€£])(?:/(?:yr|year|a))?")


def scale_unit(magnitude: float, unit: str) -> tuple[float, str]:
    """Return a divisor and a unit that suit `magnitude`: (1e6, "GWh") for 5.9e8 kWh."""
    if unit == "fraction":
        return 0.01, "%"
    size = abs(magnitude)
    if not math.isfinite(size) or size < 1e4:
        return 1.0, unit
    if electric := _ELECTRIC.fullmatch(unit):
        start = _PREFIXES.index(electric[1])
        steps = min(int(math.log10(size) // 3), len(_PREFIXES) - 1 - start)
        return 1000.0**steps, _PREFIXES[start + steps] + electric[2]
    if 1e6 <= size < 1e15 and (not unit or _MONEY.fullmatch(unit)):
        divisor, word = (1e9, "billion") if size >= 1e9 else (1e6, "million")
        return divisor, f"{word} {unit}".strip()
    return 1.0, unit


def round_number(value: float, error: float | None = None) -> str:
    """Return `value` to the second digit of `error`, or to four digits if there is none."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else ("∞" if value > 0 else "-∞")
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    digits = 4
    if error and math.isfinite(error):
        digits = min(max(magnitude - math.floor(math.log10(abs(error))) + 2, 2), 6)
    if not -5 < magnitude < 12:
        return f"{value:.{digits - 1}e}"
    decimals = digits - 1 - magnitude
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if not error and "." in text else text


def format_quantity(
    value: float, unit: str = "", low: float | None = None, high: float | None = None
) -> str:
    """Write a number for people, in a handy unit and to the digits that its interval supports.

    Parameters
    ----------
    value
        The number, in `unit`.
    unit
        Its unit. Energy, power and money are scaled: 5.93e8 kWh becomes 593 GWh. A "fraction" is
        written in per cent.
    low, high
        The ends of its interval, in `unit`. An end that is missing or NaN is shown as "?".

    Returns
    -------
    str
        Such as "593 GWh", or with an interval "593.1 GWh (590.2 to 595.0)".
    """
    divisor, unit = scale_unit(value, unit)
    ends = [math.nan if end is None else end / divisor for end in (low, high)]
    known = [abs(end - value / divisor) for end in ends if math.isfinite(end)]
    error = max(known, default=None)
    text = f"{round_number(value / divisor, error)} {unit}".strip()
    if not error and len(known) != 1:
        return text
    lower, upper = (round_number(end, error) if math.isfinite(end) else "?" for end in ends)
    return f"{text} ({lower} to {upper})"


def format_duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
