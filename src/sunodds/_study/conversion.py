"""How a value in one unit becomes one in the unit that a parameter declares."""

import math
import re
from dataclasses import dataclass

import numpy as np

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError
from sunodds._base.unit_reader import PER_CENT, PLAIN, Unit, ratio, read_unit, same_currency
from sunodds._contracts.declaration import Parameter

_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S.*?)\s*")
# A parameter with no unit and a range that ends here or below cannot be in per cent.
_MOST_FOR_A_FRACTION = 2
# No temperature of a plant is below this many K, and hardly any difference is above.
_COLDEST = 150


class Mismatch(InputError):
    """Two units measure different things."""


class Undecided(InputError):
    """A temperature may be a level or a difference, which convert differently."""


@dataclass(frozen=True)
class Conversion:
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Column) -> Column:
        # Dividing by 100 gives the very number that a user would type; times 0.01 may not.
        divisor = float(f"{1 / self.factor:.14g}")
        scaled = values / divisor if divisor.is_integer() else values * self.factor
        return scaled + self.offset if self.offset else scaled

    def of(self, value: float) -> float:
        return float(self(np.asarray(value)))


def expected_unit(parameter: Parameter) -> Unit | None:
    """Return the unit of a parameter. With none declared, its range may show it to be a share."""
    if parameter.unit not in ("", "-", "1"):
        return read_unit(parameter.unit)
    says_per_cent = re.search(r"%|per ?cent", parameter.description, re.IGNORECASE)
    is_share = parameter.unit or (parameter.high <= _MOST_FOR_A_FRACTION and not says_per_cent)
    return PLAIN if is_share and parameter.kind in ("number", "array") else None


def share_scale(unit: Unit | None) -> float | None:
    """Return 0.01 for a share in per cent and 1 for a fraction, be it per year or per K."""
    per_kelvin = frozenset({("temperature", -1)})
    return unit.scale if unit and unit.yearly <= per_kelvin and not unit.short_period else None


def in_per_cent(parameter: Parameter) -> bool:
    return share_scale(expected_unit(parameter)) == PER_CENT.scale


def conversion(written: str, parameter: Parameter, typical: float | None = None) -> Conversion:
    """Return what takes a value into the parameter's unit; no change unless both units are known.

    Parameters
    ----------
    written
        The unit of the value.
    typical
        A typical value, if one is known.

    Raises
    ------
    Mismatch, Undecided
        With the cause, as the end of a sentence.
    """
    given, wanted = read_unit(written), expected_unit(parameter)
    # A dash is written for a fraction, but also for a unit that was left out.
    if written in ("-", "1") and in_per_cent(parameter) and abs(typical or 0) <= 1:
        given = PLAIN
    if given is None or wanted is None or written == parameter.unit:
        return Conversion()
    if given.zero is not None and wanted.zero is not None:
        return _temperature(given, wanted, parameter, typical)
    if not same_currency(given.currency, wanted.currency):
        raise Mismatch("currencies are not converted")
    if given.power("angle") and wanted.power("temperature"):
        # "deg" stands for degrees Celsius too.
        given = given.without("angle").times(
            Unit(1, frozenset({("temperature", 1)})), given.power("angle")
        )
    if (factor := ratio(given, wanted)) is not None:
        return Conversion(factor)
    declared = read_unit(parameter.unit) is not None
    shares = share_scale(given), share_scale(wanted)
    if shares[0] and shares[1]:
        return Conversion(shares[0] / shares[1])
    if given.intricate or wanted.intricate or not (declared or "%" in written):
        return Conversion()
    raise Mismatch(_difference(given, wanted))


def _difference(given: Unit, wanted: Unit) -> str:
    if given.yearly == wanted.yearly:
        return "they are not for the same period"
    quotient = given.times(wanted, -1).yearly
    if given.power("energy") and {base for base, _ in quotient} == {"time"}:
        return "energy and power cannot be converted into each other"
    return "they measure different things"


def _temperature(
    given: Unit, wanted: Unit, parameter: Parameter, typical: float | None
) -> Conversion:
    """Choose between a level and a difference by what the parameter can take, or usually does."""
    assert given.zero is not None
    assert wanted.zero is not None
    difference = Conversion(given.scale / wanted.scale)
    level = Conversion(difference.factor, (given.zero - wanted.zero) / wanted.scale)
    if level == difference:
        return level
    if typical is not None and given.zero == 0:
        return level if typical > _COLDEST else difference
    if typical is None and given.zero:
        typical = 20.0
    if typical is not None:
        low, high, default = parameter.low, parameter.high, parameter.default
        possible = [each for each in (level, difference) if low <= each.of(typical) <= high]
        if wanted.zero == 0 and -math.inf < low < 0:
            return difference
        if len(possible) == 1:
            return possible[0]
        if isinstance(default, int | float):
            return min(level, difference, key=lambda each: abs(each.of(typical) - default))
        if wanted.zero:
            return level
    raise Undecided("it may be a temperature or a difference of two")


def read_quantity(text: str, parameter: Parameter) -> float | None:
    """Return "4%" or "10 MW" as a number in the parameter's unit; None for any other text."""
    found = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if not found or (given := read_unit(found[2])) is None:
        return None
    try:
        value = float(found[1])
    except ValueError:
        return None
    if not math.isfinite(value):
        return None
    wanted = expected_unit(parameter)
    if wanted is None and not parameter.unit and not given.dimensions:
        if parameter.high == 100:
            raise InputError(f"it declares no unit. Write {value:g} if it is in per cent.")
        return Conversion(given.scale).of(value)
    if wanted is None or (not parameter.unit and share_scale(given) is None):
        unit = f" in {parameter.unit}" if parameter.unit else ""
        raise InputError(f"{found[2]} cannot be converted for it. Give a plain number{unit}.")
    try:
        if given.intricate and ratio(given, wanted) is None:
            raise Mismatch("they measure different things")
        return conversion(found[2], parameter, value).of(value)
    except (Mismatch, Undecided) as error:
        raise InputError(
            f"it is {in_unit(parameter.unit)}, not in {found[2]}, and {error}. Give a plain "
            "number, in its own unit."
        ) from None


def labels_as_numbers(labels: Column, parameter: Parameter) -> Column:
    """Read labels such as a scenario's "4%", if the parameter takes a number."""
    if parameter.kind not in ("number", "integer"):
        return labels
    numbers = {label: read_quantity(str(label), parameter) for label in set(labels)}
    if None in numbers.values():
        return labels
    return np.broadcast_to(np.array([numbers[label] for label in labels], float), len(labels))


def in_unit(unit: str) -> str:
    """Word a unit to follow "is": "in kW", or "a fraction"."""
    return f"in {unit}" if after_number(unit) else "a fraction"


def after_number(unit: str) -> str:
    """Return a unit as it follows a number; nothing for the many names of a plain number."""
    if unit in ("", "-", "1") or (read_unit(unit) == PLAIN and "/" not in unit):
        return ""
    return unit if unit.startswith("%") else f" {unit}"


def per_cent_hint(parameter: Parameter, value: float) -> str:
    """Say how to write a value that would be valid had per cent and fraction not been mixed up."""
    scale = share_scale(expected_unit(parameter))
    low, high = parameter.usual or (parameter.low, parameter.high)
    if scale == PER_CENT.scale and abs(value) <= 1 and low <= value * 100 <= high:
        return (
            f'It is in per cent: for {value * 100:g}%, write {value * 100:g} or "{value * 100:g}%".'
        )
    if scale == 1 and value and abs(value) <= 200 and low <= value / 100 <= high:
        return f'It is a fraction: for {value:g}%, write {value / 100:g} or "{value:g}%".'
    return ""
