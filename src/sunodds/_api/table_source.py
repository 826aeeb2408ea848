"""What `analyze` makes of a table: a study of its rows, or the runs of the study that wrote it."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._api.folder import study_dir
from sunodds._api.results import Results, record_of, results_of
from sunodds._api.returned import record_of_runs
from sunodds._api.study import Study
from sunodds._base.errors import InputError
from sunodds._base.options import Options
from sunodds._contracts.component import options_class
from sunodds._contracts.sampler import aimed_design
from sunodds._files.dates import is_date
from sunodds._files.headings import matches
from sunodds._files.locator import Locator
from sunodds._files.origin import Origin, find_origin, has_run_columns
from sunodds._files.results_json import naming_damage
from sunodds._files.roles import role_heading
from sunodds._files.spellings import as_spelled
from sunodds._inputs.space import InputSpace
from sunodds._registry import installed
from sunodds._results.document import from_document
from sunodds._results.record import ResultRecord
from sunodds._study.blocks import build_component
from sunodds._study.drawn_rows import call_sampler
from sunodds._study.given_table import GivenTable
from sunodds._study.handover import design_marks
from sunodds._study.keys import SamplerKeys
from sunodds._study.returned_runs import ReturnedRuns
from sunodds._study.table_columns import can_be_input


def from_table(
    source: pd.DataFrame | Path, use: str | type, given: Mapping[str, Any]
) -> Study | tuple[Results, dict[str, Any]]:
    """Return a study that applies the analyzer; or results, and the options to apply it with."""
    options = dict(given)
    if isinstance(source, Path) and getattr(_analyzer(use), "reads_file", False):
        return Study(name=source.name, analyses=[{"use": use, "file": source, **options}])
    of_table = ["format"] if _has_option(use, "better") else ["format", "better"]
    sampler = {"use": "table", "file": source}
    sampler |= {key: options.pop(key) for key in of_table if key in options}
    inputs, outputs = options.pop("inputs", None), options.get("outputs")
    _check_names(inputs=inputs, outputs=outputs)
    name = source.name if isinstance(source, Path) else "Table"
    locator = Locator(Path.cwd())
    reader = build_component("sampler", sampler, SamplerKeys, "sampler")[0]
    table = call_sampler(reader, InputSpace({}), 0, locator, []).values
    assert table is not None
    is_design = bool(design_marks(table))
    path = next(iter(locator.hashes), None)
    origin = find_origin(path, table) if path and not is_design else None
    if (origin or has_run_columns(table)) and not (is_design or isinstance(inputs, Mapping)):
        with naming_damage(origin.file) if origin else contextlib.nullcontext():
            returned = ReturnedRuns(table, origin)
            returned.arrange()
            if returned.arranged:
                base = _as_stored(origin, locator) or _bare_record(name, sampler)
                record = record_of_runs(base, returned, inputs=inputs, outputs=outputs or ())
                return results_of(replace(record, sources=tuple(locator.hashes))), options
    if inputs is None and outputs and not origin:
        if is_design:
            rows = Study(sampler=sampler, analyses=[]).sample()
        else:
            _refuse_unread(table)
            rows = pd.DataFrame(GivenTable(table, lambda _: None, of_runs=True).columns)
        names = list(rows.columns)
        taken = {"run", *(names[at] for output in outputs for at in matches(output, names))}
        taken |= {str(role_heading(table))} if aimed_design(table) else set()
        inputs = [name for name in names if name not in taken and can_be_input(rows[name])]
    return Study(
        name=name,
        sampler=sampler,
        inputs=inputs if isinstance(inputs, Mapping) else {name: {} for name in inputs or ()},
        analyses=[{"use": use, **options}],
    )


def _analyzer(use: str | type) -> Any:
    with contextlib.suppress(InputError, AttributeError):  # The study names a wrong analyzer.
        return use if isinstance(use, type) else installed().find("analyzer", use).load()


def _has_option(use: str | type, key: str) -> bool:
    with contextlib.suppress(AttributeError):
        return key in options_class(_analyzer(use), Options).model_fields
    return False


def _check_names(**lists: Any) -> None:
    for key, value in lists.items():
        listed = isinstance(value, Collection) and all(isinstance(name, str) for name in value)
        if isinstance(value, str) or not (listed or value is None):
            example = value if isinstance(value, str) else "energy"
            raise InputError(f'{key}: give a list of names, such as {key}=["{example}"].')


def _refuse_unread(table: pd.DataFrame) -> None:
    """Every column but one of dates may be an input, so none is left out for a bad cell."""
    causes = [
        cause
        for name, cause in table.attrs["problems"].items()
        if 2 * sum(map(is_date, cells := as_spelled(table, name).head(200))) < len(cells)
    ]
    if causes:
        example = next(iter(table.columns), "name")
        remedy = f'To do without a column, list those that are inputs, as in inputs=["{example}"].'
        raise InputError(*causes, remedy)


def _as_stored(origin: Origin | None, locator: Locator) -> ResultRecord | None:
    """Return the study's record without its runs, if the origin has all of it."""
    if origin is None or "design" not in origin.document:
        return None
    folder = study_dir(origin.document, origin.file.parent)
    record = from_document(origin.document | {"sections": {}}, pd.DataFrame(), folder)
    files = record.provenance["files"] | locator.named_hashes()
    return replace(record, provenance=record.provenance | {"files": files})


def _bare_record(name: str, sampler: dict[str, Any]) -> ResultRecord:
    """Return a record with the provenance of reading this table."""
    results = Study(name=name, sampler=sampler, analyses=[], max_failed=1).run()
    return replace(record_of(results), warnings=[])
