"""Applies an analyzer to runs that exist already: stored results, or a table."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._analysis.apply import apply, check_requests
from sunodds._analysis.evidence import Evidence
from sunodds._base.errors import InputError
from sunodds._base.plain import holds_python_object
from sunodds._contracts.component import Context
from sunodds._contracts.model import as_column
from sunodds._files.headings import matches
from sunodds._files.locator import Locator
from sunodds._inputs.build import build_input
from sunodds._inputs.input import Input
from sunodds._inputs.space import InputSpace
from sunodds._results.folder import load
from sunodds._results.results import Results
from sunodds._study.requests import Request
from sunodds._study.study import Study

_MOST_LABELS = 50


def analyze(
    source: Results | pd.DataFrame | str | os.PathLike[str], use: str | type, /, **options: Any
) -> Results:
    """Apply an analyzer, and return results that include it. Nothing is written.

    Parameters
    ----------
    source
        Results, a results folder, a CSV or xlsx file, or a DataFrame with a row for each run.
    options
        The analyzer's options, with `name` and `outputs`. For a table, `inputs` lists the columns
        that are inputs (by default the numbers and repeating labels that `outputs` leaves), and
        `format` settles its reading.
    """
    if not isinstance(source, Results | pd.DataFrame):
        path = Path(source)
        source = load(path) if path.is_dir() or path.name == "results.json" else path
    if not isinstance(source, Results):
        return _table_study(source, use, options).run()
    request = Request.of({"use": use, **options}, "analysis")
    warnings: list[str] = []
    evidence = _stored_evidence(source, warnings)
    check_requests(evidence, [request])
    section, found = apply(evidence, request)
    files = source.provenance["files"] | evidence.locator.named_hashes()
    return replace(
        source,
        warnings=list(dict.fromkeys([*source.warnings, *warnings, *found])),
        provenance=source.provenance | {"files": files},
        _sections=source._sections | {request.name: section},
    )


def _table_study(source: pd.DataFrame | Path, use: str | type, options: dict[str, Any]) -> Study:
    sampler: dict[str, Any] = {"use": "table", "file": source}
    if "format" in options:
        sampler["format"] = options.pop("format")
    inputs = options.pop("inputs", None)
    for key, value in (("inputs", inputs), ("outputs", options.get("outputs"))):
        listed = isinstance(value, Collection) and all(isinstance(name, str) for name in value)
        if isinstance(value, str) or not (listed or value is None):
            example = value if isinstance(value, str) else "energy"
            raise InputError(f'{key}: give a list of names, such as {key}=["{example}"].')
    if inputs is None and options.get("outputs"):
        table = Study(sampler=sampler, analyses=[]).sample()
        taken = {
            table.columns[at]
            for name in options["outputs"]
            for at in matches(name, list(table.columns))
        }
        others = table.drop(columns=["run", *taken - {"run"}])
        inputs = [name for name in others if _can_be_input(others[name])]
    return Study(
        name=source.name if isinstance(source, Path) else "Table",
        sampler=sampler,
        inputs=inputs if isinstance(inputs, Mapping) else {name: {} for name in inputs or ()},
        analyses=[{"use": use, **options}],
    )


def _can_be_input(column: pd.Series) -> bool:
    """Numbers, and labels that repeat; text that names each row, or notes, explain nothing."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return 1 < column.nunique() <= min(_MOST_LABELS, len(column) // 3) and "" not in set(column)


def _stored_evidence(results: Results, warnings: list[str]) -> Evidence:
    if results._plan:
        space = results._plan.space
    else:
        inputs = {item["name"]: _stored_input(item, results, warnings) for item in results._inputs}
        space = InputSpace(inputs, results._years, {(a, b): rank for a, b, rank in results._pairs})
    return Evidence(
        runs=results.runs,
        space=space,
        outputs=results.outputs,
        scenarios=results._scenarios,
        design=results._design,
        horizon=results._horizon,
        seed=results.provenance["seed"],
        locator=Locator(Path.cwd()),
        chain=results.chain,
    )


def _stored_input(record: Mapping[str, Any], results: Results, warnings: list[str]) -> Input:
    name = record["name"]
    entry = {key: value for key, value in record.items() if key not in ("name", "spec")}
    column = as_column(results.runs[name])
    context = Context(_locator=Locator(results._study_dir))
    try:
        if not holds_python_object(record["spec"]):
            rebuilt = build_input(name, entry | record["spec"], context, column)
            if context._locator.named_hashes().items() <= results.provenance["files"].items():
                return rebuilt
    except InputError:
        pass
    warnings.append(
        f"The distribution of {name} cannot be rebuilt, so its values in the runs stand in for it."
    )
    return build_input(name, entry | {"central": None}, context, column)
