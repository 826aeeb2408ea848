"""The record of runs that come back in a table: `runs.csv` saved again, or `results.xlsx`."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sunodds._analysis.run_set import ScenarioRecord
from sunodds._base.errors import InputError, suggest
from sunodds._contracts.declaration import Output
from sunodds._files.headings import matches
from sunodds._files.roles import role_heading
from sunodds._files.tables import read_table
from sunodds._results.record import ResultRecord
from sunodds._study.keys import RESERVED
from sunodds._study.returned_runs import ReturnedRuns
from sunodds._study.table_columns import (
    can_be_input,
    unknown_direction,
    with_directions,
    with_evident_labels,
    word_among_numbers,
)


def record_of_runs(
    base: ResultRecord,
    returned: ReturnedRuns,
    *,
    inputs: Collection[str] | None,
    outputs: Collection[str],
) -> ResultRecord:
    """Return `base` with the table's runs in place of its own, and with no analyses or models.

    `inputs` and `outputs` are as the user gave them. A column that was added is an
    output, unless it is listed as an input.
    """
    table, notes = returned.table, list(returned.notes)
    named = [_column(name, returned) for name in outputs]
    for name, cause in table.attrs.get("problems", {}).items():
        if not named or name in returned.inputs or name in returned.outputs or not returned.origin:
            raise InputError(cause)
        notes.append(f"The table's column {name} is left out: {cause}")
    constants = _constants(base, returned)
    known = {*RESERVED, *constants, *([role_heading(table)] if returned.design.is_adaptive else [])}
    free = [str(name) for name in table if name not in known]
    if inputs is not None:
        chosen = [_column(name, returned) for name in inputs]
    elif returned.origin:
        chosen = [name for name in returned.inputs if name in table and name not in named]
    else:
        chosen = [n for n in free if named and n not in named and can_be_input(table[n])]
        # Failed runs have all their inputs, so a column that is empty in them is a result.
        marked = table[table["status"] == "failed"]
        chosen = [n for n in chosen if marked.empty or marked[n].notna().any()]
    undescribed = [name for name in chosen if "spec" not in returned.inputs.get(name, {})]
    table = with_evident_labels(table, undescribed, notes.append)
    for name in table.columns.difference([*RESERVED, *chosen, *constants], sort=False):
        if table[name].dtype == object and (cause := word_among_numbers(table[name])):
            notes.append(f"The table's column {name} is left out: {cause}")
    results = [
        name
        for name in dict.fromkeys([*free, *named])
        if name in named
        or (name in returned.outputs and name not in chosen)
        or (table[name].dtype == float and name not in (*chosen, *returned.inputs))
    ]
    # These name the cell that is empty, or is no number.
    read_table(
        table, columns=dict.fromkeys([n for n in chosen if table[n].dtype == float], "number")
    )
    read_table(table, columns=results, blanks=True)
    units = table.attrs.get("units", {})
    found = {name: returned.outputs.get(name, Output(unit=units.get(name, ""))) for name in results}
    found, stated = with_directions(found, table.attrs.get("better"))
    notes += unknown_direction(
        [n for n in named or results if n not in (*returned.outputs, *stated)]
    )
    runs = table.reset_index(drop=True)
    runs.attrs = {}
    scenarios = _scenarios(base, returned, runs, results)
    runs = _with_failures(runs, scenarios, found)
    failed = runs["message"][runs["status"] == "failed"]
    as_stored = returned.whole and returned.as_drawn and not returned.changed
    if len(failed) and not (as_stored and base.warnings):
        notes.append(
            f"In {returned.name}, {len(failed):,} of {len(runs):,} rows failed or lack a result, "
            f"and their runs are left out. The first: {failed.iloc[0]}"
        )
    design = returned.design_for(chosen)
    as_drawn = returned.as_drawn
    return replace(
        base,
        runs=runs,
        outputs=found,
        warnings=[*(base.warnings if as_drawn else ()), *table.attrs.get("notes", ()), *notes],
        sections={},
        inputs=[_input(name, returned) for name in chosen],
        pairs={
            pair: rank for pair, rank in base.pairs.items() if as_drawn and {*pair} <= {*chosen}
        },
        scenarios=scenarios,
        design=design,
        years=returned.years,
        horizon=returned.horizon,
        plan=None,
    )


def _constants(base: ResultRecord, returned: ReturnedRuns) -> set[str]:
    """Return the constants of the scenarios; without the study's record, what looks like them."""
    table = returned.table
    if "design" in returned.document or "scenario" not in table:
        return {name for record in base.scenarios.values() for name in record.constants}
    kinds = table.groupby("scenario").nunique().max()
    fixed = set(kinds.index[kinds <= 1]) if table["run"].nunique() > 1 else set()
    return fixed - {*returned.inputs, *returned.outputs}


def _column(name: str, returned: ReturnedRuns) -> str:
    problems = returned.table.attrs.get("problems", {})
    names = [*returned.table.columns, *problems]
    found = matches(name, names)
    if len(found) != 1:
        raise InputError(f"{returned.name} has no column {name}. {suggest(name, names)}")
    if names[found[0]] in problems:
        raise InputError(problems[names[found[0]]])
    return str(names[found[0]])


def _input(name: str, returned: ReturnedRuns) -> dict[str, Any]:
    table = returned.table
    lives = table[name].to_numpy().reshape(-1, returned.horizon)
    blank = {"name": name, "unit": "", "description": "", "group": None, "kind": None}
    observed: dict[str, Any] = {
        "central": None,
        "per_year": bool((lives != lives[:, :1]).any()),
        "spec": {},
    }
    stored: dict[str, Any] = returned.inputs.get(name, {})
    return blank | (observed | stored if returned.as_drawn else stored | observed)


def _scenarios(
    base: ResultRecord, returned: ReturnedRuns, runs: pd.DataFrame, results: list[str]
) -> dict[str, ScenarioRecord]:
    groups = runs.groupby("scenario", sort=False) if "scenario" in runs else [("", runs)]
    scenarios = {}
    for name, rows in groups:
        stored = base.scenarios.get(str(name), ScenarioRecord({}, []))
        given = [output for output in results if rows[output].notna().any()] or results
        holds = returned.as_drawn and returned.years == base.years
        central = {
            output: value
            for output, value in stored.central.items()
            if holds and output in given and output not in returned.changed
        }
        # All outputs count as given in the table, so that no analysis runs the study's code.
        scenarios[str(name)] = ScenarioRecord(stored.constants, [given], central)
    return scenarios


def _with_failures(
    runs: pd.DataFrame, scenarios: dict[str, ScenarioRecord], results: dict[str, Output]
) -> pd.DataFrame:
    """Fail the rows that lack a result, and clear the results of all failed ones."""
    blank = pd.Series("", index=runs.index, dtype=object)
    failed = runs.get("status", blank) == "failed"
    message = runs.get("message", blank).where(failed, "")
    message = message.mask(failed & (message == ""), "marked as failed")
    for scenario, record in scenarios.items():
        for name in [name for name in record.outputs[-1] if not results[name].optional]:
            lacks = (runs.get("scenario", blank) == scenario) & runs[name].isna() & ~failed
            message, failed = (
                message.mask(lacks, f"the table has no value for {name}"),
                failed | lacks,
            )
    runs.loc[failed, list(results)] = np.nan
    first = {
        "run": runs["run"],
        "status": failed.map({True: "failed", False: "ok"}),
        "message": message,
    }
    return pd.DataFrame(first | {name: runs[name] for name in runs if name not in first})
