"""`results.xlsx`: a sheet for each table."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._base.errors import explain
from sunodds._files.origin import STUDY_SHEET
from sunodds._report import cells
from sunodds._report.answer_sheets import answer_sheets
from sunodds._report.local_paths import cleaned
from sunodds._report.subject import Subject
from sunodds._report.xlsx import EXCEL_TEXT, write_xlsx
from sunodds._results.document import to_json
from sunodds._results.record import ResultRecord
from sunodds._study.overrides import flatten

# Beyond this a sheet takes longer to write than most studies take to run.
_MOST_RUN_CELLS = 100_000
_EXCEL_ROWS = 1_048_575


def write_workbook(
    results: ResultRecord,
    path: Path,
    stored: Mapping[str, Any],
    warn: Callable[[str], None],
) -> None:
    """Write the workbook. `stored` describes the files beside it."""
    clean = Subject(results).clean
    sheets: list[tuple[str, str, pd.DataFrame]] = []
    try:
        sheets += answer_sheets(results)
    except Exception as error:  # Working them out must not cost the results.
        warn(f"The workbook lacks its sheets of P-values by year and period: {explain(error)}")
    sheets += [
        (f"{name} {key}", section.looks[key].title, _with_open_ends(table))
        for name, section in results.sections.items()
        for key, table in section.tables.items()
    ]
    outputs = [
        {"output": name, "unit": o.unit, "better": o.better, "description": o.description}
        for name, o in results.outputs.items()
    ]
    provenance = cleaned(results.provenance, clean)
    facts = flatten({key: item for key, item in provenance.items() if key != "study"})
    facts |= {f"understood.{at}": line for at, line in enumerate(facts.pop("understood", ()))}
    aimed = " (chosen adaptively, so not a random sample)" if results.design.is_adaptive else ""
    sheets += [
        ("warnings", "Warnings", pd.DataFrame({"warning": results.warnings})),
        ("inputs", "Inputs", cells.inputs_table(results)),
        (
            "outputs",
            "Units",
            pd.DataFrame(outputs, columns=["output", "unit", "better", "description"]),
        ),
        ("provenance", "Provenance", pd.DataFrame({"key": [*facts], "value": [*facts.values()]})),
        ("runs", f"Every run{aimed}", results.runs),
    ]
    contents = []
    kept: dict[str, pd.DataFrame] = {}
    for name, title, table in sheets:
        sheet = ""
        if table is results.runs and table.size > _MOST_RUN_CELLS:
            title = f"{title}: too many for a sheet, see runs.csv"
        elif len(table) > _EXCEL_ROWS:
            title = f"{name}: too long for a sheet, see results.json"
        else:
            sheet = _sheet_name(name, ["contents", STUDY_SHEET, *kept])
            kept[sheet] = _without_paths(table, clean, runs=table is results.runs)
        contents.append({"sheet": sheet, "table": title, "rows": len(table)})
    kept = {"contents": _without_paths(pd.DataFrame(contents), clean), **kept}
    kept[STUDY_SHEET] = _study_record(results, stored, clean)
    write_xlsx(kept, path, hidden=[STUDY_SHEET])


def _without_paths(
    table: pd.DataFrame, clean: Callable[[str], str], *, runs: bool = False
) -> pd.DataFrame:
    """The values of the runs stay as they are, since `analyze` and `load` read them back."""
    table = table.copy()
    for name in ["message"] if runs else table.select_dtypes(exclude=["number", "bool"]):
        column = table[name]
        is_text = pd.api.types.is_string_dtype(column)
        if not is_text or any(cleaned(text, clean) != text for text in column.dropna().unique()):
            table[name] = column.map(lambda value: cleaned(value, clean))
    return table


def _with_open_ends(table: pd.DataFrame) -> pd.DataFrame:
    """Write "open" for an interval's open end, since a formula would read a blank as 0."""
    table = table.copy()
    for name, ends in cells.intervals_of(table).items():
        for end in ends:
            if (is_open := table[end].isna() & table[name].notna()).any():
                table[end] = table[end].astype(object).mask(is_open, "open")
    return table


def _study_record(
    results: ResultRecord, stored: Mapping[str, Any], clean: Callable[[str], str]
) -> pd.DataFrame:
    """Return what `analyze` needs beside the runs, so that the workbook can travel alone."""
    whole = json.loads(to_json(replace(results, sections={}), stored))
    document = cleaned(whole, clean)
    for item, written in zip(document["inputs"], whole["inputs"], strict=True):
        if "values" in written["spec"]:
            item["spec"]["values"] = written["spec"]["values"]
    # A cell is read without its outer spaces.
    text = json.dumps(document, separators=(",", ":")).replace(" ", "\\u0020")
    parts = [text[start : start + EXCEL_TEXT] for start in range(0, len(text), EXCEL_TEXT)]
    return pd.DataFrame({"For sunodds analyze: the inputs, outputs and design of the runs": parts})


def _sheet_name(name: str, taken: list[str]) -> str:
    base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)
    candidates = (base[:31] if n == 1 else f"{base[:26]} ({n})" for n in range(1, len(taken) + 2))
    return next(c for c in candidates if c.casefold() not in map(str.casefold, taken))
