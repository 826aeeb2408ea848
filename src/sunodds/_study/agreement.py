"""Makes the unit of what feeds a parameter agree with the parameter's: converts, or refuses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sunodds._base.errors import InputError, Problems, listed
from sunodds._base.formula import Formula
from sunodds._base.options import Options
from sunodds._base.unit_reader import (
    AREA,
    ENERGY,
    PER_CENT,
    POWER,
    Unit,
    ratio,
    read_unit,
    same_currency,
)
from sunodds._contracts.declaration import Output, Parameter
from sunodds._study.conversion import (
    Conversion,
    Mismatch,
    Undecided,
    after_number,
    conversion,
    expected_unit,
    in_unit,
    share_scale,
)
from sunodds._study.formula_units import Term, unit_of
from sunodds._study.link import Link, plain_name

_UNIT_IN_NAME = re.compile(r"(?!.*per_).*_([kmg]wh?|pct|percent)", re.IGNORECASE)


@dataclass(frozen=True)
class Offer:
    """An input, constant, column or earlier output: its unit as stated, and a typical value."""

    unit: str = ""
    typical: float | None = None

    @classmethod
    def of_value(cls, unit: str, value: float | str) -> "Offer":
        return cls(unit, None if isinstance(value, str) else value)

    @classmethod
    def of_output(cls, output: Output) -> "Offer":
        is_share = not output.unit and (output.low, output.high) == (0, 1)
        return cls("fraction" if is_share else output.unit)


def agree_units(link: Link, offers: Mapping[str, Offer]) -> None:
    """Give the link its conversions, each with a warning, or raise for units that cannot agree."""
    problems = Problems()
    direct: dict[str, str] = {}
    series = {name: Offer(each.unit) for name, each in link.context.series.items()}
    fed: dict[str, Offer] = {}
    for name, source in link.sources(offers, series).items():
        own = _offers_for(link, link.parameter(name), offers, series)
        if (read := plain_name(source)) in own:
            direct[name], fed[name] = str(read), own[str(read)]
        elif isinstance(source, Formula):
            with problems.at(link.name):
                _check_setting(link, name, source, own)
    _check_own_formulas(link, fed)
    units = {name: offer.unit for name, offer in fed.items()}
    link.stated |= {name for name, unit in units.items() if read_unit(unit)}
    with problems.at(link.name):
        _check_one_currency(link, direct, units)
    per_size = {name: _per_size(unit, link.parameter(name)) for name, unit in units.items()}
    with problems.at(link.name):
        _check_per_size(link, {name: size for name, size in per_size.items() if size}, units)
    for name, read in direct.items():
        if not per_size[name]:
            with problems.at(link.name):
                _convert(link, name, read, fed[name])
    problems.raise_any()


def _offers_for(
    link: Link, parameter: Parameter, numbers: Mapping[str, Offer], series: Mapping[str, Offer]
) -> Mapping[str, Offer]:
    if parameter.kind == "series":
        return {**numbers, **series}
    # What feeds a plain number may be an output that is not yet known, with a series' name.
    return {**series, **numbers} if parameter.or_series or link.context.names_complete else numbers


def _convert(link: Link, name: str, read: str, offer: Offer) -> None:
    parameter = link.parameter(name)
    wanted = in_unit(parameter.unit)
    contrast = f"{read} is {in_unit(offer.unit)}, but {name} is {wanted}"
    if read == name:
        contrast = f"{read} is {in_unit(offer.unit)}, but the model takes it {_as(parameter.unit)}"
    try:
        change = conversion(offer.unit, parameter, offer.typical)
    except Mismatch as error:
        given, own = read_unit(offer.unit), expected_unit(parameter)
        remedy = f"Correct the unit of {read}, or work out {name} by a formula under [models.set]."
        if given and own and not same_currency(given.currency, own.currency):
            remedy = (
                f"If all its money is in {given.currency}, set the model's currency to "
                f'"{given.currency}". Otherwise apply an exchange rate in a formula under '
                "[models.set]."
            )
        raise InputError(f"{contrast}, and {error}. {remedy}") from None
    except Undecided as error:
        link.warnings.append(
            f"{link.name}: {contrast}. It is not converted, as {error}. "
            f"Give {read} {_as(parameter.unit)}."
        )
        return
    if change != Conversion():
        link.conversions[name] = change
        value = 1.0 if offer.typical is None or not offer.typical else offer.typical
        remedy = f"If that is not meant, correct the unit of {read}."
        if change.factor == PER_CENT.scale and offer.unit.startswith("%") and abs(value) < 0.1:
            remedy = (
                f'That is very little. If {read} is a fraction already, write unit = "fraction".'
            )
        link.warnings.append(
            f"{link.name}: {contrast}, so it is converted: {value:,.8g}{after_number(offer.unit)} "
            f"becomes {change.of(value):,.8g}{after_number(parameter.unit)}. {remedy}"
        )
    elif doubt := _unconverted(name, read, offer, parameter):
        link.warnings.append(f"{link.name}: {doubt}")


def _as(unit: str) -> str:
    return f"in {unit}" if after_number(unit) else "as a fraction"


def _unconverted(name: str, read: str, offer: Offer, parameter: Parameter) -> str:
    """Word the doubt about a value that is passed on as it is, because one side has no unit."""
    wanted, default = expected_unit(parameter), parameter.default
    is_size = wanted and wanted.yearly in (ENERGY.dimensions, POWER.dimensions)
    if is_size and offer.unit not in ("", "-", "1") and not read_unit(offer.unit):
        return (
            f'the unit "{offer.unit}" of {read} is not understood, so {name} takes its values as '
            f"they are, in {parameter.unit}. Write the unit as a symbol, such as {parameter.unit}."
        )
    implied = _unit_in_name(read) if not offer.unit and read != name else None
    if implied and wanted and (factor := ratio(implied, wanted)) not in (None, 1):
        return (
            f"the name {read} suggests another unit, but {name} is {in_unit(parameter.unit)}, and "
            f'names are not converted. Set {name} = "{read} {_operation(factor or 1)}", or rename '
            f"{read}."
        )
    unknown = wanted is None and not parameter.unit and offer.unit.startswith("%")
    like_a_share = isinstance(default, int | float) and 0 < default <= 1 and parameter.high != 100
    if unknown and like_a_share and (offer.typical or 0) > 10 * float(default or 0):
        return (
            f"{read} is in per cent, and {name} declares no unit, so it gets {offer.typical:g} "
            f'where its default is {default:g}. For a fraction, set {name} = "{read} / 100".'
        )
    return ""


def _unit_in_name(name: str) -> Unit | None:
    found = _UNIT_IN_NAME.fullmatch(name)
    return read_unit(found[1].lower()) if found else None


def _operation(factor: float) -> str:
    return f"* {factor:.10g}" if factor > 1 else f"/ {1 / factor:.10g}"


def currency_to_adopt(link: Link, offers: Mapping[str, Offer]) -> dict[str, str]:
    """Return the option to set, if a model's currency is unset and its money is in another."""
    stated, declared = set(), set()
    for name, source in link.sources(offers).items():
        given = read_unit(offers.get(plain_name(source) or "", Offer()).unit)
        wanted = expected_unit(link.parameter(name))
        if given and wanted and given.currency and wanted.currency:
            stated.add(given.currency)
            declared.add(wanted.currency)
    code = min(stated, default="")
    if len(stated) != 1 or all(same_currency(code, wanted) for wanted in declared):
        return {}
    options = link.model.options
    places = {"": options} | {f"{k}.": v for k, v in options if isinstance(v, Options)}
    return {
        f"{prefix}currency": code
        for prefix, part in places.items()
        if "currency" in type(part).model_fields.keys() - part.model_fields_set
    }


def _check_one_currency(link: Link, direct: Mapping[str, str], units: Mapping[str, str]) -> None:
    """A model that takes any currency must still get only one."""
    found: dict[str, str] = {}
    for name, written in units.items():
        given, wanted = read_unit(written), expected_unit(link.parameter(name))
        if given and wanted and wanted.currency == "$" and given.currency not in ("", "$"):
            found.setdefault(given.currency, f"{direct[name]} is in {written}")
    if len(found) > 1:
        raise InputError(
            f"{listed(found.values())}, and currencies are not converted. Apply an exchange rate "
            "in a formula under [models.set]."
        )


def _per_size(written: str, parameter: Parameter) -> Unit | None:
    """Return the size, such as 1 kW, for which a cost or an energy is given in place of a total."""
    given, wanted = read_unit(written), expected_unit(parameter)
    if not (given and wanted and same_currency(given.currency, wanted.currency)):
        return None
    size = wanted.times(given, -1).without("rate")
    is_total = wanted.yearly in (ENERGY.dimensions, {("money", 1)})
    is_size = size.dimensions in (POWER.dimensions, AREA.dimensions) and "/" in written
    return size if is_total and is_size and not size.short_period else None


def _check_per_size(link: Link, sizes: Mapping[str, Unit], units: Mapping[str, str]) -> None:
    """A study may be of 1 kW of plant throughout, so a price per kW alone is no certain fault."""
    if not sizes:
        return
    given = listed(f"{name} is given in {units[name]}" for name in sizes)
    remedy = "Multiply by the plant's size in a formula under [models.set]"
    first = next(iter(sizes.values()))
    if any(ratio(size, first) != 1 for size in sizes.values()):
        raise InputError(f"{given}, which are not for the same size of plant. {remedy}.")
    totals = {read_unit(link.parameter(name).unit) for name in sizes}
    has_both = {bool(total and total.currency) for total in totals} == {True, False}
    if not has_both:
        link.warnings.append(
            f"{link.name}: {given}, but the model takes the total for the whole plant, and nothing "
            f"is converted. {remedy}, unless all its figures are for that one unit of size."
        )


def _check_own_formulas(link: Link, offers: Mapping[str, Offer]) -> None:
    """Warn of the model's formulas. `offers` are what its parameters get."""
    known = dict(offers)
    for name, text in link.declaration.formulas.items():
        declared = link.declaration
        output = declared.outputs.get(name) or Output(unit=declared.series.get(name, Output()).unit)
        unit = read_unit(output.unit)
        faults = _formula_faults(f"outputs.{name}", Formula(text), known, output.unit, unit)
        link.warnings += [f"{link.name}: {fault}" for fault, _ in faults]
        known[name] = Offer.of_output(output)


def _check_setting(link: Link, name: str, formula: Formula, offers: Mapping[str, Offer]) -> None:
    parameter = link.parameter(name)
    wanted = expected_unit(parameter)
    for fault, certain in _formula_faults(f"set.{name}", formula, offers, parameter.unit, wanted):
        if certain:
            raise InputError(fault)
        link.warnings.append(f"{link.name}: {fault}")


def _formula_faults(
    place: str, formula: Formula, offers: Mapping[str, Offer], written: str, wanted: Unit | None
) -> Iterator[tuple[str, bool]]:
    """Yield each fault of unit, and whether it is certain. `wanted` is the unit of the result.

    A formula is never converted, as it may do that itself.
    """

    def term(read: str) -> Term:
        offer = offers.get(read, Offer())
        if unit := read_unit(offer.unit):
            return Term(unit)
        if offer.unit not in ("", "-"):
            return Term()
        implied = _unit_in_name(read)
        return Term(implied, None if implied else offer.typical, guessed=True)

    stated = [read for read in formula.names if read in offers and read_unit(offers[read].unit)]
    if not stated:
        return
    result, clashes = unit_of(formula, term)
    units = listed(f"{read} is {in_unit(offers[read].unit)}" for read in stated)
    for clash in clashes[:1]:
        yield (
            (
                f'in {place}, the two sides of "{clash}" are in different units: {units}. '
                "A formula converts nothing, so put the factor into it, or correct the units."
            ),
            False,
        )
    if result.unit is None or wanted is None:
        return
    # Where the dimensions differ, a bare number may stand for a size or a time.
    factor = ratio(result.unit, wanted)
    if factor is None and (share := share_scale(result.unit)) and share_scale(wanted):
        factor = share / wanted.scale
    if factor is not None and not 1 / 5 < factor < 5:
        yield (
            (
                f"{place} is off by a factor of {max(factor, 1 / factor):,.10g}: {units}, but the "
                f"result is taken {_as(written)}, and a formula converts nothing. "
                f'Write "({formula.text}) {_operation(factor)}", or correct the units.'
            ),
            not result.guessed,
        )
