"""Checks what feeds each parameter against the range that the model declares for it."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from sunodds._base.arrays import Column, Mask
from sunodds._base.errors import InputError, Problems
from sunodds._base.formula import Formula
from sunodds._contracts.batch import as_column
from sunodds._contracts.declaration import Parameter
from sunodds._inputs.input import Input
from sunodds._inputs.space import InputSpace
from sunodds._study.conversion import after_number, per_cent_hint
from sunodds._study.link import Link, Source, names_in
from sunodds._study.wiring import Scenario

# A tail that leaves the valid range less often than this is let through.
_NEGLIGIBLE = 1e-6
_MOST_CORNER_INPUTS = 12


def invalid(parameter: Parameter, values: Column) -> Mask:
    """Say which values the parameter cannot take."""
    if values.dtype == object:
        return np.full(len(values), parameter.kind not in ("label", "any"))
    wrong: Mask = ~(np.isfinite(values) & (values >= parameter.low) & (values <= parameter.high))
    if parameter.kind == "integer":
        wrong |= values != np.round(values)
    if parameter.takes_undefined:
        wrong &= ~np.isnan(values)
    return wrong | (parameter.kind in ("label", "array"))


def requirement(parameter: Parameter) -> str:
    noun = {"integer": "a whole number", "label": "a label", "array": "a list"}
    words = [noun.get(parameter.kind, "a finite number"), parameter.valid_range]
    unit = f" {parameter.unit}" if after_number(parameter.unit) else ""
    return ", ".join(filter(None, words)) + unit


def shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def check_ranges(
    scenarios: Sequence[Scenario], space: InputSpace, rows: Mapping[str, Column]
) -> None:
    """Test the sample and the far ends of the distributions, wherever no model lies between."""
    problems = Problems()
    seen = set()
    for scenario in scenarios:
        fixed = {name: as_column(value) for name, value in scenario.constants.items()}
        columns = {**rows, **fixed}
        for link in scenario.links:
            for name, source in link.sources(columns).items():
                names = names_in(source)
                key = (link, name, *(scenario.constants.get(read) for read in names))
                lifelong = isinstance(source, Formula) and source.whole_lives
                if key in seen or lifelong or link.parameter(name).kind == "series":
                    continue
                if not all(read in columns for read in names):
                    continue
                seen.add(key)
                with problems.at(link.name):
                    _check(name, link, source, space, columns)
    problems.raise_any()


def _check(
    name: str,
    link: Link,
    source: Source,
    space: InputSpace,
    columns: Mapping[str, Column],
) -> None:
    names, parameter = names_in(source), link.parameter(name)
    drawn = [read for read in names if read in space.inputs and space.inputs[read].spec]
    size = max((columns[read].size for read in names), default=1)
    trials = [link.feed(name, source, columns, size)]
    fixed = all(columns[read].ndim == 0 or read == "year" for read in names if read not in drawn)
    # Joint inputs do not reach all the corners of their ranges.
    apart = len({space.inputs[read].joint or read for read in drawn}) == len(drawn)
    if drawn and fixed and apart and len(drawn) <= _MOST_CORNER_INPUTS:
        ends = {read: _ends(space.inputs[read], len(drawn)) for read in drawn}
        ends |= {"year": [1.0, float(space.years)]} if "year" in names else {}
        corners = list(itertools.islice(itertools.product(*ends.values()), 2**14))
        probe = {
            read: as_column(c) for read, c in zip(ends, zip(*corners, strict=True), strict=True)
        }
        trials.insert(0, link.feed(name, source, {**columns, **probe}, len(corners)))
    for values in trials:
        if (wrong := invalid(parameter, values)).any():
            origin = f"{name} = {source.text!r}" if isinstance(source, Formula) else name
            remedy = f"Check the unit of {', '.join(drawn)}, or truncate with low and high."
            verb = "reaches" if len(values) > 1 else "is"
            note = f" ({parameter.description})" if parameter.description not in ("", name) else ""
            if not drawn:
                remedy = "Check the value and its unit."
            if values.dtype != object and name not in link.stated:
                typical = float(f"{np.median(trials[-1]):.3g}")
                if invalid(parameter, np.array([typical])).any():
                    remedy = f"{per_cent_hint(parameter, typical)} {remedy}".strip()
            raise InputError(
                f"{origin} {verb} {shown(values.item(wrong.argmax()))}, "
                f"but {name}{note} must be {requirement(parameter)}. {remedy}"
            )


def _ends(item: Input, together: int) -> list[float | str]:
    if item.labels:
        return list(item.labels)
    # Several unbounded inputs are rarely extreme at once, so each goes less far into its tail.
    tail = _NEGLIGIBLE ** (1 / together)
    ends = []
    for side in (np.array([1e-15, 1e-7, tail]), 1 - np.array([1e-15, 1e-7, tail])):
        furthest, far, likely = item.ppf(side)
        bounded = abs(furthest - far) <= 1e-3 * abs(far - item.ppf(0.5))
        ends.append(float(far if bounded else likely))
    return list(ends)
