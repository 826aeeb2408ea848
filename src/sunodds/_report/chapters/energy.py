"""The energy of each month, and of each year of life."""

import math
from collections.abc import Iterator

import numpy as np

from sunodds._base.errors import InputError
from sunodds._report import drawings
from sunodds._report.blocks import Beside, Block, Paragraph, Tabular
from sunodds._report.matrix import matrix_text
from sunodds._report.numbers import OPEN_NOTE, Scale, percent, ratio
from sunodds._report.subject import Plant, Subject
from sunodds._report.words import within_sentence
from sunodds._study.record_inputs import YEAR

_MONTHLY_P = (50, 90)
_ROWS_BESIDE_A_FIGURE = 40


def months(subject: Subject) -> Iterator[Block]:
    tables = [
        block
        for plant in subject.plants
        if plant.description.months and subject.outputs
        for block in _months(subject, plant)
    ]
    if tables:
        yield Paragraph(
            "Monthly P90s do not add up to the P90 of the year. Each describes a poor month, and a "
            "year rarely has twelve poor months. Use them to judge single months, and do not use "
            "their sum to size debt."
        )
        yield from tables
    elif subject.record.design.is_adaptive and any(
        each.description.months for each in subject.plants
    ):
        yield Paragraph(
            "There are no monthly figures. With adaptive sampling they can only come from the "
            "surrogate model. For that, it needs at least 24 runs and a good fit for every month, "
            "and its analysis must not be limited to a list of outputs."
        )


def _months(subject: Subject, plant: Plant) -> Iterator[Block]:
    record = subject.record
    names = [*(plant.model.prefix + name for name in plant.description.months), plant.energy]
    notes = []
    try:
        when = " of year 1" if record.years > 1 else ""
        found = [[subject.best.estimate(n, p, (1, 1)).value for p in _MONTHLY_P] for n in names]
    except InputError:
        if not record.design.draws:
            return
        # Each run is one year of its life, and the surrogate has no figures for the months.
        when = " of any one year"
        runs = record.runs[record.runs["status"] == "ok"]
        runs = runs[runs["scenario"] == subject.scenario] if "scenario" in runs else runs
        found = [list(np.percentile(runs[n], [100 - p for p in _MONTHLY_P])) for n in names]
        notes.append(
            "These figures come directly from the simulated years, so the annual figure differs "
            "from that in Table 1."
        )
    *monthly, year = np.array(found)
    sums = np.sum(monthly, axis=0)
    scale = Scale.of(year, record.outputs[plant.energy].unit)
    rows = [
        [name, *map(scale, values), percent(ratio(values[0], sums[0]))]
        for name, values in zip(drawings.MONTHS.split(), monthly, strict=True)
    ]
    rows += [["Sum of the months", *map(scale, sums), ""], ["Whole year", *map(scale, year), ""]]
    if subject.main not in (None, plant.energy) and len(subject.plants) == 1:
        notes.append("This is the plant model's energy, before the study's further losses.")
    draws_years = any(
        item["name"] == YEAR and len(item["spec"].get("values", ())) > 1 for item in record.inputs
    )
    if not draws_years and abs(year[1] - sums[1]) < 0.25 * abs(year[0] - year[1]):
        notes.append(
            "In this study the monthly P90s nearly add up, because all months are scaled together "
            "from one year of weather. Real months vary more, so these P90s are too favourable."
        )
    header = ["Month", *(scale.heading(f"P{p}") for p in _MONTHLY_P), "Share"]
    caption = plant.titled(f"Energy in each month{when}")
    table = Tabular(caption, header, rows, " ".join(notes), (1, 2, 3), strong=[13], muted=[12])
    series = {f"P{p}": [m[at] / scale.divisor for m in monthly] for at, p in enumerate(_MONTHLY_P)}
    yield Beside(
        [table], [subject.picture(caption, drawings.months(series, scale.heading("Energy")))]
    )


def years(subject: Subject) -> Iterator[Block]:
    names = [name for name in subject.answers if subject.best.varies_by_year(name)]
    matrices = [matrix for name in names if len((matrix := subject.best.by_year(name)).rows) > 1]
    if matrices:
        yield Paragraph(
            "These P-values are for single years, and include each year's variability and any "
            "degradation up to that year. The P90 of a longer period is usually better than the "
            "average of its yearly P90s, because good and poor years offset each other."
        )
    for matrix in matrices:
        output, label = subject.record.outputs[matrix.output], subject.label(matrix.output)
        _, grid = matrix_text(subject.record, matrix)
        scale = Scale.of((c.value for r in matrix.rows.values() for c in r.values()), output.unit)
        numbers = [first for first, _ in matrix.rows]
        rows = [[str(year), *row[1:]] for year, row in zip(numbers, grid.rows, strict=True)]
        unbounded = any(text.endswith("?") for row in rows for text in row)
        table = Tabular(
            scale.heading(label),
            ["Year", *grid.header[1:]],
            rows,
            OPEN_NOTE if unbounded else "",
            numeric=range(1, len(grid.header)),
        )
        series = {
            f"P{p:g}": [
                r[p].value / scale.divisor if p in r else math.nan for r in matrix.rows.values()
            ]
            for p in matrix.p
        }
        figure = drawings.life(series, numbers, scale.heading(label))
        picture = subject.picture(f"P-values of {within_sentence(label)} by year", figure)
        if len(rows) <= _ROWS_BESIDE_A_FIGURE:
            yield Beside([table], [picture])
        else:
            yield from (picture, table)
