"""The scenarios side by side: what each changes, and its P-values."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sunodds._report import drawings
from sunodds._report.blocks import Block, Facts, Paragraph, Picture, Tabular
from sunodds._report.chapters.assumptions import as_text
from sunodds._report.chapters.findings import MOST_SCENARIOS
from sunodds._report.matrix import output_label, row_label
from sunodds._report.numbers import Scale
from sunodds._report.subject import Subject
from sunodds._report.words import within_sentence
from sunodds._results.best import BestEstimates, across_scenarios
from sunodds._study.overrides import flatten

_MOST_LISTED = 16
_MOST_SWEPT_OUTPUTS, _BEST, _MOST_LINES = 3, 5, 60


def scenarios(subject: Subject) -> Iterator[Block]:
    if len(subject.record.scenarios) < 2:
        return
    written = subject.record.provenance["study"].get("scenarios") or {}
    changes = [
        (name, "; ".join(f"{key} = {as_text(value)}" for key, value in flatten(table).items()))
        for name, table in written.items()
    ]
    if changes:
        yield Paragraph("Each scenario makes the following changes to the study.")
        yield Facts([(name, text or "No change") for name, text in changes[:_MOST_LISTED]])
    if len(subject.record.scenarios) <= _MOST_LISTED:
        for name in subject.answers:
            yield _p_values(subject, name)
        return
    for name in list(dict.fromkeys([*subject.answers, *subject.outputs]))[:_MOST_SWEPT_OUTPUTS]:
        yield from _overview(subject, name)


def _overview(subject: Subject, name: str) -> Iterator[Block]:
    """Too many scenarios to list: draw P90 in all of them, and list the ends of its range."""
    record, output = subject.record, subject.record.outputs[name]
    found = across_scenarios(record, name)
    sign = -1 if output.better == "higher" else 1
    ranked = sorted(
        (each for each, values in found.items() if math.isfinite(values[1].value)),
        key=lambda each: sign * found[each][1].value,
    )
    if not ranked:
        return
    scale = Scale.of([cell.value for each in ranked for cell in found[each]], output.unit)
    when = f", {within_sentence(row_label(record, name, subject.best.life))}"
    when = when if record.years > 1 else ""
    p90 = {each: found[each][1].value / scale.divisor for each in ranked}
    yield _sweep(
        subject, p90, scale.heading("P90"), f"P90 of {within_sentence(subject.label(name))}{when}"
    )
    count = len(ranked)
    rows = [
        [f"{at + 1:,}", ranked[at], *map(scale.cell, found[ranked[at]])]
        for at in sorted({*range(min(_BEST, count)), count // 2, count - 1})
    ]
    note = (
        "The table lists the best scenarios by P90, the middle one and the worst. Close ranks may "
        "differ by less than their sampling error. results.xlsx has every scenario, with intervals."
    )
    if rest := len(record.scenarios) - count:
        note += f" {rest:,} have no P90, and are left out."
    caption = output_label(name, output, scale.unit) + when
    yield Tabular(caption, ["Rank", "Scenario", "P50", "P90"], rows, note, numeric=(2, 3))


def _sweep(subject: Subject, values: Mapping[str, float], axis: str, what: str) -> Picture:
    """Draw against the constant with the most values; if there is none, in order of rank."""
    constants = {k: each.constants for k, each in subject.record.scenarios.items() if k in values}
    first = next(iter(constants.values()))
    levels = {key: {each.get(key) for each in constants.values()} for key in first}
    numeric = [key for key in levels if all(isinstance(x, int | float) for x in levels[key])]
    lines: dict[str, list[tuple[float, float]]] = {}
    if across := max(numeric, key=lambda key: len(levels[key]), default=""):
        for scenario, own in constants.items():
            rest = [word for word in scenario.split(", ") if not word.startswith(f"{across}=")]
            lines.setdefault(", ".join(rest), []).append((float(own[across]), values[scenario]))
    if 0 < len(lines) <= min(_MOST_LINES, len(values) / 2):
        curves = {name: tuple(np.transpose(sorted(points))) for name, points in lines.items()}
        figure = drawings.sweep(curves, subject.label(across), axis)
    else:
        curve = (np.arange(1, len(values) + 1), list(values.values()))
        figure = drawings.sweep({"": curve}, "Scenarios, from best to worst", axis)
    return subject.picture(f"{what}, in all scenarios", figure)


def _p_values(subject: Subject, name: str) -> Tabular:
    record = subject.record
    shown = list(record.scenarios)
    matrices = {
        each: BestEstimates(record, each).matrix(name)
        for each in shown
        if any(name in names for names in record.scenarios[each].outputs)
    }
    values = [c.value for m in matrices.values() for row in m.rows.values() for c in row.values()]
    scale, p = Scale.of(values, record.outputs[name].unit), subject.best.matrix(name).p
    few = len(shown) <= MOST_SCENARIOS
    rows = [
        [
            each,
            row_label(record, name, period),
            *(scale.cell(row.get(at)) for at in p),
        ]
        for each, matrix in matrices.items()
        for period, row in list(matrix.rows.items())[0 if few else -1 :]
    ]
    note = "All scenarios use the same random draws, so they are compared like for like."
    header = ["Scenario", "Period", *(f"P{each:g}" for each in p)]
    caption = output_label(name, record.outputs[name], scale.unit)
    return Tabular(caption, header, rows, note, numeric=range(2, len(header)))
