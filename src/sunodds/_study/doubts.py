"""Warns of values that are possible, but hardly ever meant."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds._base.arrays import Column, Floats, is_number
from sunodds._base.options import percent
from sunodds._base.unit_reader import AREA, ENERGY, read_unit
from sunodds._contracts.batch import as_column
from sunodds._contracts.declaration import Output, Parameter
from sunodds._inputs.input import Input
from sunodds._inputs.per_cent import CENTERS, SPREADS, is_percentage
from sunodds._study.conversion import after_number, expected_unit, per_cent_hint, share_scale
from sunodds._study.link import Link, names_in, plain_name
from sunodds._study.wiring import Scenario

# So many runs show a typical value, however large the study.
_RUNS = 512
_ENERGIES = {ENERGY.dimensions, ENERGY.times(AREA, -1).dimensions}
_SPECIFIC_YIELD = re.compile(r"[kMG]?Wh ?/ ?[kMG]?W")
_NAMES_ENERGY = re.compile(r"((annual|net|yearly|total)_)?(energy|yield|aep|production|generation)")
_MAY_BE_NEGATIVE = re.compile(
    r"diff|delta|change|gain|loss|balance|error|residual|saving|margin|surplus|bias|offset|anomal|"
    r"deviation|noise|excess|extra|adjust|correction|minus|net_(ex|im)port|grid|batter|_vs_"
)
# What a share usually is, by its name, for a parameter that does not say.
_USUAL_SHARES = {
    r"(.*[_.])?loss(es)?": (-1, 0.7, "It is the share that is lost, not the share that remains."),
    r"(.*[_.])?availability": (0.3, 1, "It is the share that is available, not the share lost."),
    r"(.*[_.])?degradation(_rate)?": (-0.05, 0.05, "It is the share that is lost in one year."),
}


def doubtful_study(
    scenarios: Sequence[Scenario], inputs: Mapping[str, Input], rows: Mapping[str, Column]
) -> list[str]:
    """Return the doubts about the inputs, and about each parameter with no model before it."""
    found: dict[tuple[str, str], str] = {}
    seen = set()
    shares: dict[str, float] = {}
    for scenario in scenarios:
        columns = {**rows, **{name: as_column(v) for name, v in scenario.constants.items()}}
        for link in scenario.links:
            key = (link, *(scenario.constants.get(read) for read in sorted(link.reads(columns))))
            if key in seen:
                continue
            seen.add(key)
            for name, doubt in _parameter_doubts(link, columns):
                found.setdefault((link.name, name), doubt)
            for name, source in link.sources(columns).items():
                scale = share_scale(expected_unit(link.parameter(name)))
                if scale and (read := plain_name(source)):
                    shares[read] = scale
    drawn = [item for item in inputs.values() if item.spec and not item.labels]
    all_narrow = all(_relative_spread(item) < 1e-3 for item in drawn) and len(drawn) == len(inputs)
    doubts = []
    for item in drawn:
        scale = share_scale(read_unit(item.unit)) or shares.get(item.name)
        if scale and item.name in shares:
            doubts.append(_no_deviation(item, scale))
        doubts += [
            _no_spread(item, all_narrow=all_narrow) or _spread_in_points(item, scale),
            _negative_input(item, rows[item.name]),
        ]
    return [*filter(None, doubts), *found.values()]


def doubtful_runs(scenario: Scenario, columns: Mapping[str, Column]) -> dict[str, str]:
    """Return the doubts that outputs raise, by their place, so that scenarios can share them."""
    found = {}
    outputs: set[str] = set()
    for link in scenario.links:
        sources = link.sources(columns)
        late = {name for name, source in sources.items() if outputs & set(names_in(source))}
        for name, doubt in _parameter_doubts(link, columns) if late else ():
            if name in late:
                found[f"{link.name} {name}"] = doubt
        for name, output in link.outputs.items():
            if name in columns and (doubt := _negative_output(name, output, columns[name])):
                found[name] = f"{link.name}: {doubt}"
        outputs.update(link.outputs)
    return found


def _parameter_doubts(link: Link, columns: Mapping[str, Column]) -> Iterator[tuple[str, str]]:
    life = link.rows_together
    few = {name: c[: _RUNS * link.context.years] if c.ndim else c for name, c in columns.items()}
    size = len(few["run"])
    values: dict[str, Any] = {
        name: each.default for name, each in link.declaration.parameters.items() if each.usual
    }
    for name, source in link.sources(columns).items():
        values.pop(name, None)
        known = all(read in columns for read in names_in(source)) and size % life == 0
        if known and link.parameter(name).kind == "number":
            values[name] = link.feed(name, source, few, size, life)
    values |= {k: v for k, v in link.context.settings.items() if isinstance(v, list)}
    for name, value in values.items():
        numbers = _nonzero(value)
        # Zero switches a thing off, and a value in a few runs only is a rare event.
        if 2 * numbers.size >= np.size(value if numbers.size else 1) > 0:
            stated = name in link.stated
            if doubt := _unusual(name, link.parameter(name), numbers, stated=stated):
                yield name, f"{link.name}: {doubt}"


def _nonzero(value: Any) -> Floats:
    try:
        numbers = np.ravel(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        return np.empty(0)
    kept: Floats = numbers[np.isfinite(numbers) & (numbers != 0)]
    return kept


def _unusual(name: str, parameter: Parameter, values: Floats, *, stated: bool) -> str:
    typical = float(f"{np.median(values):.3g}")
    scale = share_scale(expected_unit(parameter))
    verb = "is" if values.min() == values.max() else "is typically"
    opening = f"{name} {verb} {typical:g}{after_number(parameter.unit)}"
    if scale == 0.01 and not stated and _like_fractions(values, parameter):
        remedy = f'If {typical:g}% is meant, write "{typical:g}%", or give the input unit = "%".'
        if parameter.kind == "array":
            return f"{opening}, which looks like a fraction. It is in per cent: 1 is 1%."
        if hint := per_cent_hint(parameter, typical):
            return f"{opening}, which looks like a fraction. {hint} {remedy}"
    if parameter.usual is None and scale and parameter.kind == "number":
        for pattern, (low, high, advice) in _USUAL_SHARES.items():
            if re.fullmatch(pattern, name) and not _is_default(typical, parameter):
                parameter = replace(parameter, usual=(low / scale, high / scale), advice=advice)
    if parameter.usual is None or parameter.usual[0] <= np.median(values) <= parameter.usual[1]:
        return ""
    low, high = max(parameter.usual[0], parameter.low), min(parameter.usual[1], parameter.high)
    usual = replace(parameter, low=low, high=high).valid_range + after_number(parameter.unit)
    hint = "" if stated or abs(typical) < 0.1 else per_cent_hint(parameter, typical)
    remedy = " ".join(filter(None, [parameter.advice, hint])) or "Check the value and its unit."
    return f"{opening}, but is usually {usual}. {remedy}"


def _is_default(value: float, parameter: Parameter) -> bool:
    default = parameter.default
    return isinstance(default, int | float) and 0.5 * abs(default) < abs(value) < 1.5 * abs(default)


def _like_fractions(values: Floats, parameter: Parameter) -> bool:
    """Whether values are too small for per cent. Losses of a few tenths of a per cent are real."""
    default = abs(parameter.default) if isinstance(parameter.default, int | float) else 0
    least = min(max(default / 20, 0.1), 1) if not 0 < default < 0.5 else default / 10
    return bool(np.median(np.abs(values)) < least and np.abs(values).max() <= 1)


def _written_spread(item: Input) -> tuple[str, str] | None:
    """Return the keys of an input's centre and spread, if it is written that way."""
    center = next((key for key in CENTERS if is_number(item.spec.get(key))), None)
    spread = next((key for key in SPREADS if key in item.spec), None)
    readable = spread and (is_number(item.spec[spread]) or is_percentage(item.spec[spread]))
    return (center, spread) if center and spread and readable else None


def _relative_spread(item: Input) -> float:
    """Return about the standard deviation over the median; infinite where narrow is normal."""
    low, middle, high = item.ppf([0.16, 0.5, 0.84])
    unit = read_unit(item.unit)
    has_no_true_zero = unit and (unit.zero is not None or unit.power("angle"))
    # Availabilities and efficiencies are known to a small share of themselves.
    nearly_whole = 0.9 < middle < 1 or (90 < middle < 100 and not (unit and unit.dimensions))
    if item.discrete or has_no_true_zero or nearly_whole or not middle:
        return math.inf
    return float((high - low) / 2 / abs(middle))


def _no_spread(item: Input, *, all_narrow: bool) -> str:
    share = _relative_spread(item)
    opening = f"inputs.{item.name}: its spread is only {share * 100:.2g}% of its value"
    effect = "so it adds next to no uncertainty"
    if (keys := _written_spread(item)) and not isinstance(item.spec[keys[1]], str):
        key, center, spread = keys[1], abs(item.spec[keys[0]]), item.spec[keys[1]]
        like_a_fraction = spread < 0.5 and center >= 10 and share < 1e-3
        like_per_cent = spread <= 50 and share < 1e-4 and item.kind != "measurement"
        if like_a_fraction or (like_per_cent and center >= 10):
            meant = spread * 100 if spread < 0.5 else spread
            return (
                f"{opening}, {effect}. {key} = {spread:g} is in the input's own unit. For "
                f'{meant:g}% of the {keys[0]}, write {key} = "{meant:g}%".'
            )
    if all_narrow:
        return f'{opening}, {effect}. Check its numbers: a spread of four in a hundred is "4%".'
    return ""


def _no_deviation(item: Input, scale: float) -> str:
    """A share that is centred on 0, such as a bias, has no value to hold its spread against."""
    keys = _written_spread(item)
    if not keys or item.spec[keys[0]] or not 0 < (spread := item.sd * scale) < 5e-4:
        return ""
    return (
        f"inputs.{item.name}: its spread is only {spread * 100:.2g}%, so it adds next to no "
        f'uncertainty. For three in a hundred, write {keys[0]} = "0%" and {keys[1]} = "3%".'
    )


def _spread_in_points(item: Input, scale: float | None) -> str:
    """A loss of 4% with an sd of "1%" is mostly meant to have one percentage point."""
    keys = _written_spread(item)
    if not (scale and keys and is_percentage(item.spec[keys[1]])):
        return ""
    center, key = keys
    value, share = abs(item.spec[center]), percent(item.spec[key])
    if not 3 * share <= value * scale < 0.15:
        return ""
    return (
        f'inputs.{item.name}: {key} = "{item.spec[key]}" is a share of the {center}, and comes to '
        f"only {value * share:g}. For percentage points, write {key} = {share / scale:g}; to keep "
        f"it, write {key} = {value * share:g}."
    )


def _negative_share(name: str, written_unit: str, column: Column) -> float:
    """Return the share of an energy's values that is below zero; 0 for any other quantity."""
    unit = read_unit(written_unit)
    if unit:
        is_energy = unit.yearly in _ENERGIES or bool(_SPECIFIC_YIELD.match(written_unit))
    else:
        is_energy = not written_unit and bool(_NAMES_ENERGY.fullmatch(name.lower()))
    if not is_energy or _MAY_BE_NEGATIVE.search(name.lower()):
        return 0.0
    share = float(np.mean(column < 0))
    return share if share >= 1e-3 else 0.0


def _negative_input(item: Input, column: Column) -> str:
    share = _negative_share(item.name, item.unit, column)
    # One that is centred on zero is a deviation.
    if not 0 < share < 0.4:
        return ""
    return (
        f"inputs.{item.name}: this energy is negative in {share * 100:.2g}% of the draws. Check "
        "the size and unit of its spread, or truncate it with low = 0."
    )


def _negative_output(name: str, output: Output, column: Column) -> str:
    if output.detail or output.better == "lower" or output.low > -math.inf:
        return ""
    if not (share := _negative_share(name, output.unit, column)):
        return ""
    return (
        f"the output {name} is negative in {share * 100:.3g}% of the rows. Check the "
        "spreads and units of the inputs behind it, and that no percentage is used as a fraction. "
        "If it can really be negative, set the output's low to its least possible value."
    )
