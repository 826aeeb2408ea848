"""Puts the chapters in order, which gives the report that HTML and PDF both show."""

import datetime
from collections.abc import Callable, Iterable
from typing import Any

from sunodds._base.errors import InputError, explain
from sunodds._files.logo import read_logo
from sunodds._report.blocks import Block, Chapter, Paragraph, Report, as_data
from sunodds._report.cells import rests_on_runs, run_counts
from sunodds._report.chapters import (
    analyses,
    assumptions,
    calibration,
    energy,
    evidence,
    losses,
    scenarios,
    summary,
    uncertainty,
    weather,
)
from sunodds._report.drawings import MONTHS
from sunodds._report.subject import Subject
from sunodds._results.record import ResultRecord

_LONGEST_RUNNING_TITLE = 110


def whole_report(record: ResultRecord, warn: Callable[[str], None]) -> dict[str, Any]:
    """Return the report as plain values, for a renderer."""
    subject = Subject(record, warn)
    sections = {name: each for name, each in record.sections.items() if not each.is_of_core}
    main = [
        ("Summary", summary.summary(subject)),
        ("Before and after calibration", calibration.before_and_after(subject)),
        ("Scenarios", scenarios.scenarios(subject)),
        ("Weather", weather.weather(subject)),
        ("Assumptions", assumptions.assumptions(subject)),
        ("Losses", losses.losses(subject)),
        ("Energy by month", energy.months(subject)),
        ("Uncertainty budget", uncertainty.budget(subject)),
        ("Drivers", uncertainty.drivers(subject)),
        ("Each year of life", energy.years(subject)),
        *(
            (analyses.title(name, section), analyses.main_part(subject, name))
            for name, section in sections.items()
            if analyses.is_main(subject, section)
        ),
    ]
    appendices = [
        ("Warnings", evidence.warnings(subject)),
        ("Method and precision", evidence.method(subject)),
        *(
            (
                analyses.title(n, s, again=analyses.is_main(subject, s)),
                analyses.appendix(subject, n),
            )
            for n, s in sections.items()
        ),
        ("Failed runs", evidence.failed_runs(subject)),
        ("Provenance", evidence.provenance(subject)),
    ]
    # Such a chapter, like the one on the loan, is to be read at a glance.
    own_page = [
        analyses.title(name, section)
        for name, section in sections.items()
        if subject.is_assessment and analyses.is_main(subject, section)
    ]
    chapters = [
        Chapter(title, blocks, part is appendices, new_page=part is main and title in own_page)
        for part in (main, appendices)
        for title, writer in part
        if (blocks := _written(title, writer, warn)) or title == "Summary"
    ]
    return as_data(_report(subject, chapters, _logo(subject, warn)), subject.clean)


def short_answer(record: ResultRecord) -> dict[str, Any]:
    """Return what a notebook shows, in which paths are no secret."""
    subject = Subject(record)
    chapter = Chapter("", list(summary.notebook_answer(subject)))
    return as_data(_report(subject, [chapter], ""), str)


def _written(title: str, writer: Iterable[Block], warn: Callable[[str], None]) -> list[Block]:
    """A fault in one chapter must not cost the results, which are stored along with the report."""
    try:
        return list(writer)
    except Exception as error:
        warn(f"The report's chapter “{title}” could not be written: {explain(error)}")
        return [Paragraph(f"This chapter could not be written: {explain(error)}")]


def _logo(subject: Subject, warn: Callable[[str], None]) -> str:
    try:
        written = subject.options.logo
        return read_logo(written, subject.record.study_dir) if written else ""
    except InputError as error:
        warn(f"The report has no logo, as {error}")
        return ""


def _report(subject: Subject, chapters: list[Chapter], logo: str) -> Report:
    record, options = subject.record, subject.options
    day = datetime.datetime.fromisoformat(record.provenance["created"])
    date = f"{day.day} {MONTHS.split()[day.month - 1]} {day.year}"
    credits = {"Project": options.project, "Client": options.client, "Prepared by": options.author}
    credits["Date"] = date
    if rests_on_runs(record) and not all(credits.values()):  # Five would not fit on the line.
        credits["Basis"] = run_counts(record).partition(";")[0]
    running = subject.clean(" · ".join(filter(None, [options.project, record.name])))
    if len(running) > _LONGEST_RUNNING_TITLE:
        running = f"{running[: _LONGEST_RUNNING_TITLE - 1]}…"
    version = record.provenance["packages"].get("sunodds", "")
    return Report(
        kind="Energy yield assessment" if subject.is_assessment else "Uncertainty study",
        title=record.name,
        credits=[(label, text) for label, text in credits.items() if text],
        author=options.author,
        running_title=running,
        footer=f"{date} · Calculated with sunodds {version}",
        logo=logo,
        summary_page=bool(subject.answers),
        chapters=chapters,
    )
