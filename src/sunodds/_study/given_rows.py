"""The plan of a study whose rows are given in a table, with or without their results."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError, listed
from sunodds._base.options import parse_options
from sunodds._contracts.declaration import Output
from sunodds._contracts.sampler import Sample, aimed_design
from sunodds._files.headings import split_unit
from sunodds._files.origin import find_origin, has_run_columns
from sunodds._files.spellings import label_signs, with_labels
from sunodds._inputs.space import InputSpace
from sunodds._study.draft import Draft
from sunodds._study.drawn_rows import call_sampler
from sunodds._study.given_table import GivenTable
from sunodds._study.handover import Returned, recognise
from sunodds._study.keys import StudyOptions
from sunodds._study.plan import Plan, RowSource
from sunodds._study.record_inputs import left_out_of_design
from sunodds._study.returned_runs import ReturnedRuns
from sunodds._study.table_columns import (
    GIVE_P_VALUES,
    unknown_direction,
    with_directions,
    with_evident_labels,
)
from sunodds._study.time_steps import check_rows_are_runs

_KEPT = ("unit", "description", "group", "kind")


def plan_given_rows(draft: Draft) -> Plan:
    try:
        sample, table, returned, earlier = _read_table(draft)
    except InputError as error:
        raise InputError(*draft.problems.found, *error.problems) from None
    draft.table = table
    draft.read_inputs()
    with draft.problems.at():
        try:
            draft.read_models()
        except InputError:
            # A model may have missed a column whose heading holds a unit.
            if not table.adopt(
                [split_unit(name)[0] for name in table.columns if name in table.units]
            ):
                raise
            draft.read_models()
        # A model declares itself by the names on offer, so renamed columns are shown to it anew.
        while table.adopt(_wanted_by_models(draft)):
            draft.read_models()
        if draft.links:
            draft.add_model_inputs()
            draft.check_usage(exempt=returned.inputs if returned else _factors(earlier))
            if not returned:
                _columns_to_inputs(draft, table)
            table.check_year(draft.links)
    space = draft.space()
    draft.problems.raise_any()
    if space.years > 1:
        raise InputError("years: a table's rows are whole runs. Remove years.")
    assert draft.sampler
    numbers = {"run": np.arange(1, table.size + 1), "year": np.ones(table.size, dtype=int)}
    source = RowSource(
        rows=numbers | table.columns,
        sampler=draft.sampler,
        design=earlier.design_for(space.inputs) if earlier else sample.design,
        analyses=sample.analyses,
        table=sample.values,
    )
    plan = draft.finish(space, source)
    assert sample.values is not None
    outputs = _result_columns(draft, table) if returned or not draft.links else {}
    if not returned:
        check_rows_are_runs(draft, sample.values)
    elif not draft.links:
        draft.warnings += left_out_of_design(returned.inputs)
    if outputs:
        outputs = _described(draft, outputs, earlier, sample.values.attrs.get("better"))
    for name, signs in label_signs(sample.values, draft.inputs if draft.links else ()).items():
        draft.context.warn(
            f"The table's column {name} holds {listed(signs)}, and is read as numbers. If they "
            "are labels, list it under format.text_columns."
        )
    for name, cause in table.unread.items() if draft.links else ():
        draft.context.warn(f"The table's column {name} is left out: {cause}")
    return replace(plan, source=replace(source, outputs=outputs, failures=table.failures(outputs)))


def _read_table(draft: Draft) -> tuple[Sample, GivenTable, Returned | None, ReturnedRuns | None]:
    assert draft.sampler
    locator = draft.locator
    sample = call_sampler(
        draft.sampler, InputSpace({}), draft.options.seed, locator, draft.warnings
    )
    if sample.values is None:
        raise InputError("sampler: it must return a table of values.")
    folders = {path.parent for path in locator.hashes} | {locator.folder}
    values, earlier = sample.values, None
    if returned := recognise(values, draft.context, sorted(folders)):
        sample = returned.sample
        # The runs were drawn from the design's distributions, whatever the study says now.
        drawn = {
            "inputs": draft.options.inputs | returned.inputs,
            "correlations": returned.correlations,
        }
        draft.options = parse_options(StudyOptions, {**dict(draft.options), **drawn})
        draft.ties = returned.ties
    elif earlier := _earlier_runs(draft, values):
        analyses = sample.analyses if earlier.design.draws else (earlier.design.kind,)
        analyses = ("surrogate",) if earlier.design.is_adaptive else analyses
        sample = replace(sample, values=earlier.table, analyses=analyses)
    elif design := aimed_design(values):
        sample = replace(sample, design=design, analyses=("surrogate",))
    assert sample.values is not None
    sample = replace(sample, values=_with_input_labels(draft, sample.values))
    assert sample.values is not None
    measured = draft.requests and not any(r.analyzer.uses_outputs for r in draft.requests)
    of_runs = bool(returned) or not measured or {"run", "message"} <= set(sample.values.columns)
    table = GivenTable(sample.values, draft.context.warn, of_runs=of_runs)
    named = [name for request in draft.requests for name in request.outputs or ()]
    table.adopt([*draft.options.inputs, *named])
    return sample, table, returned, earlier


def _earlier_runs(draft: Draft, table: pd.DataFrame) -> ReturnedRuns | None:
    """Recognise the runs.csv of another study, and take over the inputs that it had."""
    paths = [path for path in draft.locator.hashes if path.name == table.attrs.get("file")]
    origin = find_origin(paths[0], table) if paths else None
    if not (origin or has_run_columns(table)):
        return None
    earlier = ReturnedRuns(table, origin)
    if earlier.keys != ["run"]:
        earlier.forget_design(f"Each row of {earlier.name} counts as a run of its own")
    elif origin:
        earlier.arrange()
        if earlier.design.block > 1 and not earlier.whole:
            earlier.forget_design(f"{earlier.name} lacks some runs")
    else:
        earlier.forget_design(f"{earlier.name} has no results.json beside it")
    for note in earlier.notes:
        draft.context.warn(note)
    own = draft.options
    named = {name for request in draft.requests for name in request.outputs or ()}
    taken = _factors(earlier) if own.inputs or own.models else earlier.inputs
    inputs = {
        name: {key: earlier.inputs[name][key] for key in _KEPT if earlier.inputs[name].get(key)}
        for name in taken
        if name in earlier.table and name not in named
    }
    draft.ties = {
        name: item["joint"]
        for name, item in earlier.inputs.items()
        if "joint" in item and name not in own.inputs
    }
    draft.options = parse_options(StudyOptions, {**dict(own), "inputs": inputs | own.inputs})
    return earlier


def _factors(earlier: ReturnedRuns | None) -> list[str]:
    """Return the inputs that the analysis of a design in blocks needs, read by a model or not."""
    return list(earlier.inputs) if earlier and earlier.design.block > 1 else []


def _with_input_labels(draft: Draft, table: pd.DataFrame) -> pd.DataFrame:
    """Read as text the inputs that are labels: by their `values`, or else by their looks."""
    entries = {name: e for name, e in draft.options.inputs.items() if isinstance(e, dict)}
    for name, entry in entries.items():
        values = entry.get("values")
        if isinstance(values, list) and any(isinstance(value, str) for value in values):
            table = with_labels(table, [name])
    # A model may well calculate with the hour 007, so there the user has to say.
    bare = [name for name, entry in entries.items() if not (entry or draft.options.models)]
    return with_evident_labels(table, bare, draft.context.warn)


def _described(
    draft: Draft, outputs: dict[str, Output], earlier: ReturnedRuns | None, better: Any
) -> dict[str, Output]:
    """Give results their unit and direction, and warn of a direction that nothing states."""
    known = earlier.outputs if earlier else {}
    outputs, stated = with_directions({n: known.get(n, o) for n, o in outputs.items()}, better)
    if any(request.block["use"] in GIVE_P_VALUES for request in draft.requests):
        for note in unknown_direction([name for name in outputs if name not in (*known, *stated)]):
            draft.context.warn(note)
    return outputs


def _wanted_by_models(draft: Draft) -> Collection[str]:
    """Return each name that a model would read from the table."""
    wanted = list(draft.uncertain)
    taken = {"year", *(name for each in draft.scenarios for name in each.constants)}
    for link in draft.links:
        wanted += [*link.reads(()), *link.declaration.parameters]
        taken.update(link.outputs)
    return dict.fromkeys(name for name in wanted if name not in taken)


def _columns_to_inputs(draft: Draft, table: GivenTable) -> None:
    """Every column that a model reads is an input, whether or not the study lists it."""
    read = draft.names_read()
    stated = {*draft.uncertain, *(name for each in draft.scenarios for name in each.constants)}
    for name in [name for name in table.columns if name in read - stated]:
        draft.add_input(name, {})
    notes = {name: note for link in draft.links for name, note in link.notes.items()}
    table.warn_of_unused(read, {name: note for name, note in notes.items() if name not in read})


def _result_columns(draft: Draft, table: GivenTable) -> dict[str, Output]:
    """Return the columns that hold the results of runs made elsewhere."""
    users = [request for request in draft.requests if request.analyzer.uses_outputs]
    all_named = not draft.links and all(request.outputs for request in users)
    if table.unread and not all_named:
        raise InputError(*table.unread.values())
    named = {name for request in users for name in request.outputs or ()}
    outputs = {
        name: Output(unit=table.units.get(name, ""))
        for name, column in table.columns.items()
        if (name in named or not all_named) and name not in draft.inputs and column.dtype != object
    }
    for name in table.columns if users else ():
        if name not in draft.inputs and name not in outputs:
            table.check_text(name, needed=name in named)
    if not (draft.links or outputs or all_named):
        raise InputError(
            "the table has no column of numbers to analyse, beside its inputs. Add a column "
            "for each result, or a [[models]] block."
        )
    return outputs
