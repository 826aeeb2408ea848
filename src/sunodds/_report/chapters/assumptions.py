"""Every assumption: the uncertain inputs, then each model's options and parameters."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from sunodds._base.arrays import is_number
from sunodds._base.units import round_number, scale_unit
from sunodds._report.blocks import Block, Paragraph, Tabular
from sunodds._report.subject import Subject, model_name
from sunodds._report.words import (
    first_sentence,
    in_words,
    joined,
    joint_inputs,
    source_of_core,
    within_sentence,
)
from sunodds._results.models import Assumption, ModelRecord

Row = list[str]

_MOST_INPUTS = 120
_LONG_TABLE = 30
_LONGEST_LIST = 24  # A day's schedule is shown whole.
_HEADER = ("Assumption", "Value", "Basis", "Name in study")
_REPORTED = "“Reported” marks a setting that the model itself reported for the central run."
_CHOICE = re.compile("[a-z]+(_[a-z]+)+")
_SPACE = "\N{NO-BREAK SPACE}"
_IN_PER_CENT = {"fraction": "%", "1/yr": "%/yr", "1/K": "%/K"}
# These inputs are standard scores, whose own distribution would tell the reader nothing.
_FROM_THE_RECORD = {
    "record.mean_error": "The record's standard error",
    "record.wind_mean_error": "The record's standard error",
    "ground.correction_error": "The correction's uncertainty",
    "record.unseen_years": "From the record's spread",
}
# The keys of a distribution that are in its input's unit, and the words for them.
_IN_UNIT = {
    **{key: key for key in ("mean", "median", "mode")},
    **{"sd": "SD", "low": "from", "high": "up to", "center": "centre"},
}


def assumptions(subject: Subject) -> Iterator[Block]:
    tables = list(_models(subject))
    if tables:
        yield Paragraph(
            "Uncertain inputs are drawn from a distribution. Every other value is fixed, either as "
            "stated in the study or at the model's default. A default is any value that the study "
            "itself does not state, so it should be checked against the project."
        )
    yield from _inputs(subject)
    if constants := subject.record.scenarios[subject.scenario].constants:
        rows = [[in_words(name), as_text(value), name] for name, value in constants.items()]
        yield Tabular("Constants", ["Input", "Value", "Name in study"], rows, keys=[2])
    yield from tables
    if subject.record.provenance["study"].get("models") and not subject.models:
        yield Paragraph(
            "These results do not hold the models' options and defaults. Run the study again to "
            "list them here."
        )


def _inputs(subject: Subject) -> Iterator[Block]:
    record = subject.record
    if not record.inputs:
        return
    fractions = {
        item.reads[0]: item.unit
        for model in subject.models
        for item in model.parameters
        if item.unit in _IN_PER_CENT and item.reads and not item.formula
    }
    rows = []
    for item in record.inputs[:_MOST_INPUTS]:
        name = item["name"]
        unit = item["unit"] or fractions.get(name, "")
        label, described = subject.label(name), first_sentence(item["description"] or "")
        distribution, central = _distribution(item["spec"], unit), as_text(item["central"], unit)
        if source_of_core(name) in _FROM_THE_RECORD:
            distribution, central = _FROM_THE_RECORD[source_of_core(name)], "–"
        rows.append(
            [
                described if described.startswith(label) else label,
                distribution,
                central,
                *(["Yes" if item["per_year"] else "No"] if record.years > 1 else []),
                name,
            ]
        )
    notes = (
        ["SD is the standard deviation."] if any("sd" in i["spec"] for i in record.inputs) else []
    )
    correlations = [
        f"{joined([subject.label(name) for name in entry['between']])} have {_dependence(entry)}."
        for entry in record.provenance["study"].get("correlations", [])
    ]
    copulas = {item["name"] for item in record.inputs if item.get("joint", {}).get("copula")}
    correlations += [
        f"{joined([subject.label(name) for name in members])} are drawn together from a table."
        for members in joint_inputs(record).values()
        if members[0] not in copulas
    ]
    notes += correlations
    if all(item["spec"] for item in record.inputs):
        notes.append(f"The inputs are {'otherwise ' if correlations else ''}independent.")
    if record.years > 1:
        notes.append("An input that does not vary by year keeps its value for the whole life.")
    if len(record.inputs) > _MOST_INPUTS:
        notes.append(f"{len(record.inputs) - _MOST_INPUTS:,} more are in results.json.")
    drawn = ["Varies by year"] if record.years > 1 else []
    header = ["Input", "Distribution", "Central value", *drawn, "Name in study"]
    yield Tabular("Uncertain inputs", header, rows, " ".join(notes), keys=[len(header) - 1])


def _dependence(entry: Mapping[str, Any]) -> str:
    words = f"a rank correlation of {entry.get('rank')}"
    if entry.get("rank") is None:
        words = f"a Kendall's τ of {entry['kendall']}"
    if entry.get("copula") == "student":
        return f"{words}, by a Student copula with {entry.get('df') or 4} degrees of freedom"
    if entry.get("copula") == "clayton":
        return f"{words}, by a Clayton copula that ties their {entry.get('tail') or 'low'} values"
    return words


def _distribution(spec: Mapping[str, Any], unit: str) -> str:
    if not spec:
        return "As in the table"
    keys = {key: value for key, value in spec.items() if key != "dist"}
    if spec["dist"] == "joint" and "prior" in keys:
        prior = keys.pop("prior")
        before = _distribution(prior, unit) if isinstance(prior, Mapping) else as_text(prior, unit)
        after = _distribution({"dist": "joint", **keys}, unit)
        return f"{after}. Before calibration: {within_sentence(before)}"
    parts = []
    if is_number(keys.get("low")) and is_number(keys.get("high")):
        low, high = (as_text(keys.pop(end), unit).partition(_SPACE) for end in ("low", "high"))
        parts.append(f"{low[0] if low[2] == high[2] else ''.join(low)} to {''.join(high)}")
    if {"center", "plus_minus"} <= keys.keys():
        parts.append(
            f"{as_text(keys.pop('center'), unit)} ± {as_text(keys.pop('plus_minus'), unit)}"
        )
    if isinstance(keys.get("values"), list) and len(keys["values"]) > 8:
        first, *_, last = values = keys.pop("values")
        weighted = " by weight" if keys.pop("weights", None) else ""
        parts.append(f"one of {len(values):,}{weighted}, {as_text(first)} … {as_text(last)}")
    for key, value in keys.items():
        own = unit if key in _IN_UNIT or key == "values" else ""
        parts.append(f"{_IN_UNIT.get(key, key.replace('_', ' '))} {as_text(value, own)}")
    family = in_words(spec["dist"]) if isinstance(spec["dist"], str) else as_text(spec["dist"])
    return ": ".join(filter(None, [family, "; ".join(parts)]))


def _models(subject: Subject) -> Iterator[Tabular]:
    """Of several plants of one kind, the later ones list only where they differ from the first."""
    firsts: dict[str, tuple[str, list[Row]]] = {}
    for model in subject.models:
        choices, values = _choices_and_values(subject, model)
        if not (rows := [*choices, *values]):
            continue
        caption = _caption(model)
        note = _REPORTED if any(row[2] == "Reported" for row in choices) else ""
        name, first = firsts.setdefault(model.use, (model_name(model), rows))
        if model.plant and first is not rows and {r[0] for r in first} <= {r[0] for r in rows}:
            own = [row for row in rows if row not in first] or rows[:1]
            yield Tabular(caption, _HEADER, own, f"All else is as for {name}.", keys=[3])
        elif choices and values and len(rows) > _LONG_TABLE:
            yield Tabular(f"{caption}: choices", _HEADER, choices, note, keys=[3])
            yield Tabular(f"{caption}: values", _HEADER, values, keys=[3])
        else:
            yield Tabular(caption, _HEADER, rows, note, keys=[3])


def _caption(model: ModelRecord) -> str:
    if model.plant:
        return f"Plant model ({model.use})" + (f" of {model_name(model)}" if model.prefix else "")
    what = within_sentence(first_sentence(model.summary))
    return ": ".join(filter(None, [f"{model_name(model)} model", what]))


def _choices_and_values(subject: Subject, model: ModelRecord) -> tuple[list[Row], list[Row]]:
    """Return the rows of a model's options, with what it reports, and those of its parameters."""
    inputs = {item["name"] for item in subject.record.inputs}
    inputs |= {
        item.name for item in model.parameters if item.origin == "computed" and not item.unit
    }
    reported = dict(model.plant.assumptions) if model.plant else {}
    choices, parameters = [], list(model.parameters)
    for item in model.options:
        part = item.name.partition(".")[2]
        if own := [each for each in parameters if part and each.name.startswith(f"{part}.")]:
            choices.append(_part_row(part, own, item))
            parameters = [each for each in parameters if each not in own]
        else:
            _, text, *rest = _row(subject, item)
            choices.append([_option_label(item), reported.pop(item.name, text), *rest])
    choices += [[label, text, "Reported", ""] for label, text in reported.items()]
    # An input that feeds the parameter of its own name is in the table of inputs already, and an
    # earlier result that a formula reads is no assumption.
    values = [
        _row(subject, item)
        for item in parameters
        if item.formula or list(item.reads) != [item.name] or item.name not in inputs
    ]
    return choices, values


def _part_row(part: str, parameters: list[Assumption], option: Assumption) -> list[str]:
    """Give a part whose numbers are parameters, such as a component that can fail, one row."""
    texts = []
    for item in parameters:
        key = item.name.removeprefix(f"{part}.")
        remark = (
            item.formula or ", ".join(item.reads) or ("default" if key in option.defaults else "")
        )
        words = within_sentence(in_words(key.removesuffix(f"_{item.unit}")))
        texts.append(
            f"{words} {as_text(item.value, item.unit)}" + (f" ({remark})" if remark else "")
        )
    origin = "Uncertain" if any(item.origin == "uncertain" for item in parameters) else "Stated"
    return [in_words(part), "; ".join(texts), origin, part]


def _option_label(item: Assumption) -> str:
    """An option's description is written for whoever fills it in, so its name serves better."""
    part, _, key = item.name.rpartition(".")
    if not part:
        return in_words(key)
    return f"{in_words(part)}: {within_sentence(first_sentence(item.description) or in_words(key))}"


def _row(subject: Subject, item: Assumption) -> list[str]:
    text = as_text(item.value, item.unit)
    if isinstance(item.value, str) and _CHOICE.fullmatch(item.value):
        text = text.replace("_", " ")
    if isinstance(item.value, Mapping) and "formula" in item.value:
        text = str(item.value["formula"])
    if item.origin in ("uncertain", "computed"):
        source = item.formula or subject.label(item.reads[0])
        text = source if item.value is None else f"{source}; central value {text}"
    elif item.formula and item.reads:
        text = f"{item.formula} = {text}"
    if item.defaults:
        text += f"; by default {as_text(item.defaults)}"
    # The row itself shows the default.
    label = first_sentence(item.description).partition("; by default")[0] or in_words(item.name)
    return [label, text, item.origin.capitalize(), item.name]


def as_text(value: Any, unit: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {as_text(item)}" for key, item in value.items())
    if isinstance(value, list) and (table := _large_table(value, unit)):
        return table
    if isinstance(value, list):
        shown = ", ".join(
            as_text(item, unit if unit in _IN_PER_CENT else "") for item in value[:_LONGEST_LIST]
        )
        more = f", … ({len(value):,} in all)" if len(value) > _LONGEST_LIST else ""
        return f"{shown}{more} {'' if unit in _IN_PER_CENT else unit}".strip()
    if not is_number(value):
        return "–" if value is None else str(value)
    if unit in _IN_PER_CENT:
        return _number(100 * value) + _IN_PER_CENT[unit]
    if unit == "%":
        return f"{_number(value)}%"
    if abs(value) >= 1e6:
        divisor, unit = scale_unit(value, unit)
        value /= divisor
    return f"{_number(value)}{_SPACE}{'' if unit == 'ratio' else unit}".strip()


def _large_table(rows: list[Any], unit: str) -> str:
    """Sum up many rows of numbers, such as a schedule by month and hour; empty for other lists."""
    if not all(isinstance(row, list) and all(map(is_number, row)) for row in rows):
        return ""
    numbers = [number for row in rows for number in row]
    if len(rows) < 2 or len(numbers) <= 2 * _LONGEST_LIST:
        return ""
    if all(row == rows[0] for row in rows):
        return as_text(rows[0], unit) + f" (in each of {len(rows):,} rows)"
    low, high = as_text(min(numbers), unit), as_text(max(numbers), unit)
    return f"a table of {len(rows):,} rows, with values from {low} to {high}"


def _number(value: float) -> str:
    """Write a number as it was typed; one that was worked out gets four digits."""
    typed = f"{value:z,.12g}" if abs(value) >= 1e4 else f"{value:z.12g}"
    is_round = math.isclose(value, float(f"{value:.7g}"), rel_tol=1e-12) or value == int(value)
    return typed if is_round else round_number(value)
