"""A chapter for each analysis: its findings, its charts and its tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._base.errors import explain_with_line
from sunodds._contracts.analyzer import Table
from sunodds._report import cells
from sunodds._report.blocks import Block, Paragraph, Tabular
from sunodds._report.chapters.findings import MOST_SCENARIOS, findings
from sunodds._report.charts import draw, outputs_in
from sunodds._report.subject import Subject, use_of
from sunodds._report.words import (
    column_heading,
    in_words,
    joint_inputs,
    with_headings,
    within_sentence,
)

# These analyses feed the report's own chapters, which make the tables named here needless.
_EVIDENCE: dict[str, tuple[str, ...]] = {
    "summary": ("periods", "period_budget", "budget", "by_year"),
    "surrogate": ("periods", "period_budget", "budget", "by_year"),
    "stepwise": ("coefficients", "correlations"),
    "convergence": (),
    "failures": (),
}
_PAGE_CHARACTERS = 104
_NAMING = ("run", "scenario", "output", "unit", "input", "group", "years", "year", "p", "step")
_NAMES_OF_THE_STUDY = ("output", "input", "other", "source", "objective", "index")


@dataclass(frozen=True)
class _Extent:
    """How much a chapter shows. results.xlsx and `Results.figures` hold the rest."""

    rows: int
    outputs: int
    charts: int


_MAIN, _APPENDIX = _Extent(rows=40, outputs=4, charts=8), _Extent(rows=12, outputs=3, charts=2)


def title(name: str, section: Section, *, again: bool = False) -> str:
    # The report has chapters of its own that are called Summary and Drivers.
    own = {"summary": "Statistics of the runs", "stepwise": "Regression"}
    words = own.get(use_of(section), section.title)
    words += f": {in_words(name)}" if section.block.get("name") else ""
    return f"{words}, further tables" if again else words


def is_main(subject: Subject, section: Section) -> bool:
    """A study is about its analyses if it has no plant to assess, or they compare its scenarios."""
    compares = len(subject.record.scenarios) > 1 and not section.per_scenario
    asked_for = (compares or not subject.is_assessment) and use_of(section) not in _EVIDENCE
    return asked_for or any(look.main for look in section.looks.values())


def main_part(subject: Subject, name: str) -> Iterator[Block]:
    section = subject.record.sections[name]
    marked = [key for key, look in section.looks.items() if look.main]
    if subject.is_assessment:  # Otherwise they are on page one.
        yield from findings(subject, [section])
    yield from _charts(subject, section, _MAIN)
    yield from _tables(subject, section, marked or list(section.tables), _MAIN)


def appendix(subject: Subject, name: str) -> Iterator[Block]:
    section = subject.record.sections[name]
    use, keys = use_of(section), list(section.tables)
    if is_main(subject, section):
        marked = any(look.main for look in section.looks.values())
        keys = [key for key in keys if marked and not section.looks[key].main]
        yield from _tables(subject, section, keys, _MAIN)
        return
    if use != "summary" and (subject.is_assessment or use in ("stepwise", "surrogate")):
        outputs = _outputs(subject, section, _APPENDIX)
        yield from findings(subject, [section], outputs or None, p_values=True)
    if use not in ("summary", "stepwise"):
        yield from _charts(subject, section, _APPENDIX)
    shown_before = _EVIDENCE.get(use, ()) if subject.outputs else ()
    if subject.is_assessment and subject.outputs and use == "surrogate":
        shown_before += ("indices", "shapley")
    yield from _tables(subject, section, [k for k in keys if k not in shown_before], _APPENDIX)


def _outputs(subject: Subject, section: Section, extent: _Extent) -> list[str]:
    """Choose the outputs to show, of those that the analysis has."""
    record = subject.record
    held = outputs_in(section.tables)
    asked = section.block.get("outputs") or [n for n, o in record.outputs.items() if not o.detail]
    names = [n for n in dict.fromkeys([*subject.outputs, *asked]) if n in held and n in asked]
    answers = [name for name in subject.answers if name in names]
    brief = extent is _APPENDIX and subject.is_assessment
    return answers[:1] if brief and answers else names[: extent.outputs]


def _charts(subject: Subject, section: Section, extent: _Extent) -> Iterator[Block]:
    scenarios = list(subject.record.scenarios)
    each = section.per_scenario and extent is _MAIN and len(scenarios) <= MOST_SCENARIOS
    reword = subject.label.in_text
    for scenario in scenarios if each else scenarios[:1]:
        suffix = f" ({scenario})" if scenario and section.per_scenario else ""
        try:
            charts = draw(subject.record, section, scenario, _outputs(subject, section, extent))
            for chart in charts[: extent.charts]:
                caption = reword(chart.title) + suffix
                yield subject.picture(caption, chart.figure, reword(chart.reading))
        except Exception as error:
            cause = explain_with_line(error)
            subject.warn(f"A figure of “{section.title}” could not be drawn: {cause}")
            yield Paragraph(f"A figure could not be drawn: {cause}", "note")


def _tables(
    subject: Subject, section: Section, keys: list[str], extent: _Extent
) -> Iterator[Block]:
    names = _outputs(subject, section, extent)
    for key in keys:
        table, look = section.tables[key], section.looks[key]
        if table.empty or look.chart_data:
            continue
        shown = table
        if use_of(section) == "surrogate" and key in ("indices", "shapley"):
            shown = table = table.sort_values(look.shares[0], ascending=False, kind="stable")
        if "output" in table and extent is _APPENDIX and table["output"].isin(names).any():
            shown = pd.concat([table[table["output"] == name] for name in names])
        if (use_of(section), key) == ("summary", "exceedance") and subject.outputs:
            # "Any one year" pools the ageing years, and would read as a rival of the first.
            shown = shown[shown["years"] == shown["years"].max()]
        yield from tabulars(subject, shown, look, extent.rows, len(table))


def tabulars(
    subject: Subject,
    table: pd.DataFrame,
    look: Table,
    most: int,
    total: int,
    file: str = "results.xlsx",
) -> Iterator[Tabular]:
    """Word a table. One that is wider than a page is split, and repeats what names its rows."""
    outputs, label = subject.record.outputs, subject.label
    title, life = look.title, subject.record.years
    if "years" in table and table["years"].nunique() == 1 and table["years"].iloc[0] in (1, life):
        span = "any one year" if table["years"].iloc[0] == 1 else f"the mean of {life} years"
        table = table.drop(columns="years")
        title += f", for {span}" if life > 1 else ""
    if "period" in table:
        table = table.drop(columns=["first_year", "last_year"], errors="ignore")
    grid = cells.grid(table, look, outputs, most, aligned=True)
    study_names = {*outputs, *(item["name"] for item in subject.record.inputs)}
    study_names |= joint_inputs(subject.record).keys()

    def heading(name: str) -> str:
        if name in study_names and name not in look.headings and name not in _NAMING:
            unit = outputs[name].unit if name in outputs else ""
            return f"{label(name)} ({unit})" if unit else label(name)
        return column_heading(name, look.headings)

    def word(column: str, text: str) -> str:
        if column == "p" and text[:1].isdigit():
            return f"P{text}"
        named = (
            text in study_names
            or text.startswith("(")
            or (text.isidentifier() and column != "other")
        )
        return label(text) if column in _NAMES_OF_THE_STUDY and named else text

    title, grid = _without_shared_output(subject, title, grid)
    keys = next((at for at, name in enumerate(grid.header) if name not in _NAMING), 1)
    rows = [[word(*cell) for cell in zip(grid.header, row, strict=True)] for row in grid.rows]
    worded = cells.Grid([heading(name) for name in grid.header], rows, grid.numeric)
    parts = worded.parts(_PAGE_CHARACTERS, min(keys or 1, len(grid.header) - 1)) if rows else []
    reading = with_headings(look.reading, table.columns, heading)
    more = f"All {total:,} rows are in {file}." if total > len(rows) else ""
    if len(parts) > 1 and len(rows) == 1:
        lines = [list(line) for line in zip(worded.header, rows[0], strict=True)]
        parts = [cells.Grid(["Figure", "Value"], lines, [False, True])]
    for part in parts:
        yield Tabular(
            title if part is parts[0] else "",
            part.header,
            part.rows,
            f"{reading} {more}".strip() if part is parts[-1] else "",
            numeric=[at for at, numeric in enumerate(part.numeric) if numeric],
        )


def _without_shared_output(
    subject: Subject, title: str, grid: cells.Grid
) -> tuple[str, cells.Grid]:
    """If all rows are of one output, name it and its unit in the title instead."""
    shared = {
        name: texts[0]
        for name, *texts in zip(grid.header, *grid.rows, strict=True)
        if name in ("output", "unit") and len(set(texts)) == 1
    }
    if "output" not in shared or len(shared) == len(grid.header):
        return title, grid
    unit = f" ({shared['unit']})" if "unit" in shared else ""
    kept = [at for at, name in enumerate(grid.header) if name not in shared]
    return f"{title}: {within_sentence(subject.label(shared['output']))}{unit}", grid.only(kept)
