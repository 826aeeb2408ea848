"""Page one: the answer, the site, the plant, what was left out, and the warnings."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sunodds._analysis.apply import Section
from sunodds._report import cells, drawings
from sunodds._report.before_after import before_and_after
from sunodds._report.blocks import Beside, Block, Bullets, Facts, Heading, Paragraph, Tabular
from sunodds._report.chapters.findings import findings
from sunodds._report.chapters.uncertainty import largest_sources, total_uncertainty
from sunodds._report.gross_energy import gross_energy_warnings
from sunodds._report.matrix import is_open, matrix_note, matrix_text, row_label
from sunodds._report.numbers import NONE_NOTE, OPEN_NOTE, Scale, percent
from sunodds._report.subject import Subject, use_of
from sunodds._report.words import within_sentence
from sunodds._results.best import Matrix, is_energy

_MOST_OTHER_OUTPUTS = 8
_MOST_FACTS = 9
_WARNING_CHARACTERS = 1500


def summary(subject: Subject) -> Iterator[Block]:
    yield from _answer(subject, lead=True)
    others: list[Block] = [*_other_results(subject), *largest_sources(subject)]
    if curve := list(_curve(subject)):
        yield from [Beside(curve, others)] if others else curve
    else:
        yield from others
    yield from findings(subject, _on_page_one(subject))
    yield from _site_and_plant(subject)
    yield from _left_out(subject)
    if warnings := subject.record.warnings:
        yield Heading("Warnings")
        count = (
            "There is 1 warning" if len(warnings) == 1 else f"There are {len(warnings)} warnings"
        )
        if warnings_need_appendix(subject):
            # Those about the plant and its weather come first.
            lengths = itertools.accumulate(len(text) + 60 for text in warnings)
            fitting = sum(length <= _WARNING_CHARACTERS // 2 for length in lengths)
            pointer = f"{count} in all, in Appendix A. Read it before relying on these figures."
            warnings = [*warnings[:fitting], pointer]
        yield Bullets(warnings, warning=True)


def notebook_answer(subject: Subject) -> Iterator[Block]:
    if cells.rests_on_runs(subject.record):
        yield Paragraph(f"{cells.run_counts(subject.record)}.", "note")
    yield from _answer(subject, lead=False)
    yield from _other_results(subject)
    yield from findings(subject, subject.record.sections.values())
    if subject.record.warnings:
        yield Heading("Warnings")
        yield Bullets(subject.record.warnings, warning=True)


def warnings_need_appendix(subject: Subject) -> bool:
    return sum(len(text) + 60 for text in subject.record.warnings) > _WARNING_CHARACTERS


def _answer(subject: Subject, *, lead: bool) -> Iterator[Block]:
    record = subject.record
    if len(record.scenarios) > 1:
        yield Paragraph(
            f"The study compares {len(record.scenarios):,} scenarios. Unless it names another, "
            f"this report gives the figures of the first, “{subject.scenario}”."
        )
    elif subject.scenario:
        yield Paragraph(
            f"The figures are those of the study's only scenario, “{subject.scenario}”."
        )
    if subject.main:
        matrix = subject.best.matrix(subject.main)
        if lead:
            yield Paragraph(_in_a_sentence(subject, matrix), "lead")
        yield _matrix(subject, matrix)
        if gross := list(gross_energy_warnings(subject.best)):
            yield Bullets(gross, warning=True)
        if compared := before_and_after(subject.best, subject.main):
            heading, grid = compared
            yield Tabular(heading, grid.header, grid.rows, numeric=range(1, len(grid.header)))
    if len(subject.plants) > 1 and subject.outputs:
        yield _plants_matrix(subject)
    has_summary = "summary" in map(use_of, record.sections.values())
    if not record.sections:
        yield Paragraph(f"{cells.run_counts(record)}, with no analysis. They are in runs.csv.")
    elif record.design.is_adaptive and not subject.outputs:
        yield Paragraph(
            "There are no P-values, as the surrogate model gave none. See the warnings."
        )
    elif _only_calibrates(subject):
        yield Paragraph(
            "This study calibrates model parameters against measurements, and gives each with its "
            "95% interval. The plant's assumptions and losses are those before calibration. To get "
            "P-values, use the calibrated parameters (the posterior) as the inputs of a study."
        )
    elif subject.is_assessment and not (subject.outputs or has_summary):
        yield Paragraph('There are no P-values. Add use = "summary" to the study\'s analyses.')


def _only_calibrates(subject: Subject) -> bool:
    uses = {use_of(section) for section in subject.record.sections.values()}
    return subject.is_assessment and uses == {"calibrate"}


def _in_a_sentence(subject: Subject, matrix: Matrix) -> str:
    record, output = subject.record, subject.record.outputs[matrix.output]
    rows = {
        period: row
        for period, row in matrix.rows.items()
        if all(p in row and math.isfinite(row[p].value) for p in (50, 90))
    }
    scale = Scale.of((row[50].value for row in matrix.rows.values() if 50 in row), output.unit)
    sentences: list[str] = []
    periods = [period for period in subject.best.first_and_longest(matrix.output) if period in rows]
    periods = periods or [*rows][:1]
    for period in periods:
        p50, p90 = (rows[period][p].value for p in (50, 90))
        first, last = period
        when = f"In year {first}" if first == last else f"On average over years {first} to {last}"
        name = within_sentence(subject.label(matrix.output))
        if sentences:
            sentences.append(
                f"{when}, P50 is {scale.with_unit(p50)} and P90 is {scale.with_unit(p90)}."
            )
            continue
        opening = f"{when}, the" if subject.best.varies_by_year(matrix.output) else "The"
        gap = ""
        if min(p50, p90) > 0 and p50 != p90:
            gap = f", which is {abs(p90 / p50 - 1):.1%} {'lower' if p90 < p50 else 'higher'}"
        sentences.append(
            f"{opening} median (P50) of {name} is {scale.with_unit(p50)}. With 90% probability it "
            f"is at {'least' if output.better == 'higher' else 'most'} {scale.with_unit(p90)} "
            f"(P90){gap}."
        )
    if any(is_open(rows[period][90]) for period in periods):
        sentences.append("P90 may be far off, because the runs do not give it a full interval.")
    if failed := record.counts["failed"]:
        left_out = " and are left out" if matrix.sources == {"direct"} else ""
        sentences.append(
            f"Of the study's {record.counts['total']:,} runs, {failed:,} failed{left_out}."
        )
    return " ".join(sentences)


def _matrix(subject: Subject, matrix: Matrix) -> Tabular:
    heading, grid = matrix_text(subject.record, matrix)
    header, rows, note = grid.header, grid.rows, matrix_note(subject.record, matrix)
    spread = total_uncertainty(subject, matrix.output)
    if spread.keys() >= matrix.rows.keys():
        header = [*header, "Uncertainty"]
        rows = [[*row, percent(spread[at])] for row, at in zip(rows, matrix.rows, strict=True)]
        note += " The uncertainty is one standard deviation, as a share of P50."
    return Tabular(heading, header, rows, note, numeric=range(1, len(header)), answer=True)


def _plants_matrix(subject: Subject) -> Tabular:
    rows = []
    for plant in subject.plants:
        matrix = subject.best.matrix(plant.energy)
        values = (cell.value for row in matrix.rows.values() for cell in row.values())
        unit = Scale.of(values, subject.record.outputs[plant.energy].unit).unit
        _, grid = matrix_text(subject.record, matrix)
        periods = grid.rows[: 1 if subject.main else None]
        rows += [[plant.name, period, unit, *texts] for period, *texts in periods]
    header = ["Plant", "Period", "Unit", *grid.header[1:]]
    note = "" if subject.main else f"{matrix_note(subject.record, matrix)} "
    note += "The plants' P-values must not be added to get the P-values of their total."
    rows = [row for row in rows if len(row) == len(header)]
    return Tabular("Annual energy of each plant", header, rows, note, range(3, len(header)))


def other_outputs(subject: Subject) -> list[str]:
    """Return what page one gives beside the answer."""
    record = subject.record
    shown = [*subject.answers, *(plant.energy for plant in subject.plants if plant.name)]
    names = [name for name in subject.outputs if name not in shown]
    if len(subject.plants) == 1 and subject.outputs:
        usual = [subject.plants[0].model.prefix + n for n in ("specific_yield", "capacity_factor")]
        names = [*dict.fromkeys([*(name for name in usual if name in record.outputs), *names])]
    return names


def _other_results(subject: Subject) -> Iterator[Tabular]:
    record, best, names = subject.record, subject.best, other_outputs(subject)
    rows = []
    for name in names[:_MOST_OTHER_OUTPUTS]:
        matrix = best.matrix(name)
        for period, row in list(matrix.rows.items())[:1]:
            if {50, 90} <= row.keys():
                scale = Scale.of((row[50].value, row[90].value), record.outputs[name].unit)
                when = within_sentence(row_label(record, name, period))
                label = subject.label(name) + (f", {when}" if best.varies_by_year(name) else "")
                if _is_before_later_losses(subject, name):
                    label += ", before further losses"
                rows.append([scale.heading(label), scale.cell(row[50]), scale.cell(row[90])])
    notes = []
    if any(record.outputs[name].better == "lower" for name in names[:_MOST_OTHER_OUTPUTS]):
        notes.append("P90 is the cautious value: above P50 where lower is better.")
    if any(text.endswith("?") for row in rows for text in row[1:]):
        notes.append(OPEN_NOTE)
    if any("none" in row[1:] for row in rows):
        notes.append(NONE_NOTE)
    if len(names) > _MOST_OTHER_OUTPUTS:
        notes.append(f"{len(names) - _MOST_OTHER_OUTPUTS:,} more are in results.xlsx.")
    if rows:
        yield Tabular("Other results", ["Result", "P50", "P90"], rows, " ".join(notes), (1, 2))


def _is_before_later_losses(subject: Subject, name: str) -> bool:
    main, outputs = subject.main, subject.record.outputs
    if not (len(subject.plants) == 1 and main and is_energy(main, outputs[main])):
        return False
    own = subject.plants[0].model.central
    return name in own and main not in own


def _curve(subject: Subject) -> Iterator[Block]:
    if not subject.main:
        return
    name, record = subject.main, subject.record
    matrix, output = subject.best.matrix(name), record.outputs[name]
    values = [cell.value for row in matrix.rows.values() for cell in row.values()]
    if len(set(values)) < 2 or any(map(math.isnan, values)):
        return
    scale = Scale.of(values, output.unit)
    curves: dict[str, drawings.Curve] = {}
    marks: dict[str, drawings.Curve] = {}
    for period, row in list(matrix.rows.items())[:4]:
        label, points = row_label(record, name, period), subject.best.curve(name, period)
        dots = np.array([(cell.value / scale.divisor, p / 100) for p, cell in row.items()])
        curves[label] = marks[label] = (dots[:, 0], dots[:, 1])
        if len(points):
            points = points[points["probability"].between(0.003, 0.997)]
            curves[label] = (points["value"] / scale.divisor, points["probability"])
    axis = scale.heading(subject.label(name))
    figure = drawings.exceedance(curves, marks, axis, higher=output.better == "higher")
    kind = "Exceedance curve" if output.better == "higher" else "Cumulative distribution"
    yield subject.picture(f"{kind}, with dots at the P-values", figure)


def _on_page_one(subject: Subject) -> Iterator[Section]:
    """Choose the findings. An assessment keeps the page for its yield; drivers have a chapter."""
    for section in subject.record.sections.values():
        use = use_of(section)
        if not subject.is_assessment:
            if not (subject.outputs and use in ("stepwise", "surrogate")):
                yield section
        elif use == "summary" or _only_calibrates(subject):
            yield section
        elif any(look.main for look in section.looks.values()):
            yield replace(section, findings=section.findings[:1])


def site_of(plant_site: Mapping[str, str], subject: Subject, index: int) -> dict[str, str]:
    weather = subject.plants[index].model.weather
    return {**(weather[0].site if weather else {}), **plant_site}


def _site_and_plant(subject: Subject) -> Iterator[Block]:
    plants = subject.plants
    if len(plants) > 1:
        yield Heading("Plants")
        lines = []
        for index, plant in enumerate(plants):
            place = list(site_of(plant.description.site, subject, index).values())[:2]
            facts = [f"{within_sentence(k)} {v}" for k, v in plant.description.facts.items()][:3]
            lines.append((plant.name, "; ".join([*place, *facts])))
        yield Facts(lines)
    elif plants:
        site = site_of(plants[0].description.site, subject, 0)
        for weather in plants[0].model.weather[:1]:
            years = {"Weather": weather.facts["Years"]} if "Years" in weather.facts else {}
            site |= years | _weather_in_brief(weather.yearly)
        parts: list[list[Block]] = [
            [Heading(title), Facts(list(facts.items())[:_MOST_FACTS])]
            for title, facts in (("Site", site), ("Plant", plants[0].description.facts))
            if facts
        ]
        yield from [Beside(parts[0], parts[1])] if len(parts) == 2 else itertools.chain(*parts)


def _weather_in_brief(yearly: Mapping[str, Mapping[str, float]]) -> dict[str, str]:
    lines = {}
    for quantity, years in list(yearly.items())[:4]:
        values = np.array(list(years.values()), dtype=float)
        if len(values) and np.isfinite(mean := float(values.mean())):
            name, bracket, unit = quantity.rpartition(" (")
            number = f"{mean:,.0f}" if abs(mean) >= 100 else f"{mean:.1f}"
            lines[name if bracket else quantity] = f"{number} {unit[:-1] if bracket else ''}"
    return lines


def _left_out(subject: Subject) -> Iterator[Block]:
    lists = {plant.name: list(plant.description.left_out) for plant in subject.plants}
    if not any(lists.values()):
        return
    alike = len({tuple(effects) for effects in lists.values()}) == 1
    later = ""
    if len(lists) == 1 and subject.main not in (None, subject.plants[0].energy):
        later = " The study's other models may cover some of these effects."
    yield Heading("Effects not modelled")
    for name, effects in list(lists.items())[: 1 if alike else None]:
        words = "; ".join(within_sentence(effect.rstrip(".")) for effect in effects)
        model = "The plant model" if alike else f"The model of {name}"
        if effects:
            yield Paragraph(f"{model} does not include: {words}.{later}")
