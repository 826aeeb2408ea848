"""A design handed over as CSV to a model that cannot be automated, and recognised on its return.

Each row carries the design's mark. A record beside the table holds what the mark stands for.
"""

import contextlib
import hashlib
import itertools
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.plain_json import holds_key, holds_python_object, pick, plain
from sunodds._contracts.component import Context
from sunodds._contracts.sampler import Design, Sample
from sunodds._files.runs_csv import read_csv, text_columns, write_csv
from sunodds._files.spellings import label_key, with_labels
from sunodds._files.text import read_bytes
from sunodds._inputs.input import Input
from sunodds._inputs.ties import stored_tie
from sunodds._study.plan import Plan

FORMAT = 2
"""Format 2 adds `ties`. A design without joint inputs is still written in format 1."""
_DESIGN_KEYS = ("kind", "scheme", "replicates", "block", "draws", "streams", "details")
_INPUT_KEYS = ("central", "unit", "description", "group", "kind", "per_year")
_COLUMN = "design"
_MARK = re.compile(r"sunodds-[0-9a-f]{12}")
_SUFFIX = ".design.json"
# A spreadsheet may round a value; one that moved by more than this share of the range was edited.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Returned:
    """A filled-in table in the design's order, with the `inputs` and `correlations` behind it."""

    sample: Sample
    inputs: dict[str, Any]
    correlations: list[Any]
    ties: dict[str, Any]


def write_design(plan: Plan, path: Path) -> None:
    source = plan.source
    if source.table is not None or plan.options.years > 1 or plan.scenarios[0].name:
        raise InputError(
            "`sunodds sample` writes one row of drawn inputs for each run. Remove years, "
            "[scenarios] and the table sampler, and fill in one copy for each scenario."
        )
    if _COLUMN in plan.space.inputs:
        raise InputError(
            f"inputs.{_COLUMN}: the table has a column of this name. Rename the input."
        )
    values = {name: source.rows[name].tolist() for name in plan.space.inputs}
    record = {
        "design": pick(source.design, _DESIGN_KEYS),
        "analyses": source.analyses,
        "inputs": {name: _portable(item) for name, item in plan.space.inputs.items()},
        "correlations": [
            {"between": entry.between, "rank": entry.gaussian_rank}
            for entry in plan.options.correlations
            if entry.copula == "gaussian"
        ],
        "runs": source.runs,
        "values": values,
    }
    if ties := {name: stored_tie(item) for name, item in plan.space.inputs.items() if item.joint}:
        record["ties"] = ties
    record = plain(record)
    mark = f"sunodds-{hashlib.sha256(json.dumps(record).encode()).hexdigest()[:12]}"
    beside = path.with_name(path.stem + _SUFFIX)
    constants = plan.scenarios[0].constants
    table = pd.DataFrame({"run": source.rows["run"], _COLUMN: mark, **values, **constants})
    record = {"format": FORMAT if ties else 1, "mark": mark, "constants": list(constants), **record}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        earlier = _record_in(beside)
        if path.exists() and not _is_unfilled(path, earlier):
            if beside.exists() or mark.encode() not in read_bytes(path):
                raise InputError(
                    f"{path} exists, and may hold results. Move it, or choose another name."
                )
            beside.write_text(json.dumps(record), "utf-8")  # The table has lost its record.
            return
        if beside.exists() and earlier != json.loads(json.dumps(record)):
            # A copy of the earlier table may yet come back, and is known only by this record.
            names = (
                path.with_name(f"{path.stem}.earlier-{n}{_SUFFIX}") for n in itertools.count(1)
            )
            beside.rename(next(name for name in names if not name.exists()))
        beside.write_text(json.dumps(record), "utf-8")
        write_csv(table, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _record_in(path: Path) -> dict[str, Any]:
    """Return what a file holds; nothing if it is missing or no record."""
    with contextlib.suppress(ValueError):
        record = json.loads(read_bytes(path))
        return record if isinstance(record, dict) else {}
    return {}


def _is_unfilled(path: Path, record: dict[str, Any]) -> bool:
    """Whether a table holds the design of this record, and nothing else."""
    with contextlib.suppress(ValueError, KeyError):
        drawn = {"run": range(1, record["runs"] + 1), _COLUMN: record["mark"], **record["values"]}
        expected = pd.DataFrame(drawn)
        found = read_csv(path, [*text_columns(expected), *record["constants"]])
        return bool(
            list(found) == [*expected, *record["constants"]]
            and found[list(expected)].to_numpy().tolist() == expected.to_numpy().tolist()
            and (found[record["constants"]].nunique() == 1).all()
        )
    return False


def _portable(item: Input) -> dict[str, Any]:
    """A distribution that needs a file or a Python object gives way to the drawn values."""
    spec = plain(item.spec)
    if holds_key(spec, "file") or holds_python_object(spec):
        return pick(item, _INPUT_KEYS[1:])
    return {**item.spec, **pick(item, _INPUT_KEYS)}


def design_marks(table: pd.DataFrame) -> set[str]:
    columns = (table[name] for name in table.columns if str(name).lower() == _COLUMN)
    return {m for column in columns for m in column if isinstance(m, str) and _MARK.fullmatch(m)}


def recognise(table: pd.DataFrame, context: Context, folders: Iterable[Path]) -> Returned | None:
    """Return None for a table that carries no mark."""
    table = table.rename(columns=lambda n: n.lower() if str(n).lower() in ("run", _COLUMN) else n)
    marks = design_marks(table)
    if not marks:
        return None
    if len(marks) > 1:
        raise InputError("the table mixes rows of several designs. Keep each in its own file.")
    record = _find_record(marks.pop(), context, folders)
    labels = [name for name, values in record["values"].items() if isinstance(values[0], str)]
    table = with_labels(table, [*labels, *record["constants"], "message"])
    spelling = {name.casefold(): name for name in record["inputs"] if name not in table}
    table = table.rename(columns=lambda name: spelling.get(str(name).casefold(), name))
    runs = pd.RangeIndex(1, record["runs"] + 1)
    if "run" not in table or table["run"].duplicated().any() or not table["run"].isin(runs).all():
        raise InputError(f"the column run must number the rows from 1 to {len(runs)}, each once.")
    table = table.set_index(table["run"].astype(int))
    for name, values in record["values"].items():
        _check_unchanged(name, table, pd.Series(values, index=runs))
    own = ["run", _COLUMN, *record["values"], *record["constants"]]
    results = table.drop(columns=own, errors="ignore").dropna(axis=1, how="all").reindex(runs)
    blank = results.select_dtypes("number").isna().any(axis=1) | ~runs.isin(table.index)
    if unread := table.attrs.get("problems"):
        raise InputError(*unread.values())
    if results.select_dtypes("number").empty:
        raise InputError("the table has no results yet. Add a column of numbers for each output.")
    failed = blank | (results.get("status", "ok") == "failed")
    complete = pd.DataFrame(record["values"], index=runs).join(results)
    complete["status"] = np.where(failed, "failed", "ok")
    complete["message"] = results.get("message", "the table has no result for this run")
    complete.attrs = table.attrs
    design = Design(**record["design"])
    sample = Sample(design=design, values=complete, analyses=tuple(record["analyses"]))
    return Returned(sample, record["inputs"], record["correlations"], record.get("ties", {}))


def _find_record(mark: str, context: Context, folders: Iterable[Path]) -> dict[str, Any]:
    for path in (path for folder in folders for path in sorted(folder.glob(f"*{_SUFFIX}"))):
        record = _record_in(path)
        if record.get("mark") == mark:
            if record["format"] > FORMAT:
                raise InputError(f"{path.name} is from a newer sunodds. Upgrade sunodds.")
            context.path(path)
            return record
    raise InputError(
        f"the table is the design {mark}, whose record is missing. Put the *{_SUFFIX} file that "
        "`sunodds sample` wrote beside it; the same command writes it again."
    )


def _check_unchanged(name: str, table: pd.DataFrame, drawn: pd.Series) -> None:
    if name not in table:
        return
    found, expected = table[name], drawn[table.index]
    if pd.api.types.is_numeric_dtype(drawn):
        slack = _ROUNDING * (drawn.max() - drawn.min()) + 1e-12 * expected.abs()
        same = (pd.to_numeric(found, errors="coerce") - expected).abs() <= slack
    else:
        same = found.astype(str).map(label_key) == expected.map(label_key)
    if not same.all():
        run = same.idxmin()
        raise InputError(
            f"in run {run}, {name} is {found.loc[run]}, but the design has {expected.loc[run]}. "
            "Restore the value, and sort whole rows only; or remove the column "
            f"{_COLUMN} to analyse the rows as a plain random sample."
        )
