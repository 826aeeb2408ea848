"""Where measurements come from: a file of their own, or the study's runs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import AnalysisContext, Context, InputError, Options, TableFormat, read_table

Floats = NDArray[np.float64]
Columns = Mapping[str, Literal["number", "date", "text", "auto"]]
_MOST_GROUPS = 200


class DataOptions(Options):
    file: str | pd.DataFrame | None = None
    """A CSV or xlsx file with the measurements; in Python also a DataFrame. An analysis without it
    takes the study's runs."""
    format: TableFormat | None = None
    """What settles an ambiguous table."""


def read_columns(
    context: Context, options: DataOptions, columns: Columns, blanks: Collection[str] = ()
) -> pd.DataFrame:
    """Return the columns, checked, by the file's row numbers."""
    source: Any = options.file
    if isinstance(source, str):
        source = context.path(source)
    elif source is None and isinstance(context, AnalysisContext):
        source = _runs(context)
    elif source is None:
        raise InputError("it has no file. Name the table that holds the measurements.")
    table = read_table(source, options.format, columns=columns, blanks=blanks)
    for note in table.attrs["notes"]:
        context.warn(note)
    if table.empty:
        raise InputError(f"{table.attrs['source']} has no rows to analyse. Check the data.")
    return table


def read_known_columns(
    context: AnalysisContext, options: DataOptions, columns: Columns, blanks: Collection[str] = ()
) -> pd.DataFrame | None:
    """Before anything has run, read and check those columns that no model is to give."""
    if options.file is not None:
        return read_columns(context, options, columns, blanks)
    if context.table is None:
        for name in columns:
            if not any(name.casefold() == own.casefold() for own in _run_columns(context)):
                context.output(name)
        return None
    known = {
        name: kind
        for name, kind in columns.items()
        if name in context.table or not may_be_output(context, name)
    }
    return read_table(context.table, options.format, columns=known, blanks=blanks)


def may_be_output(context: AnalysisContext, name: str) -> bool:
    """Some models name their outputs only when they have run."""
    try:
        context.output(name)
    except InputError:
        return False
    return True


def _run_columns(context: AnalysisContext) -> list[str]:
    return [*context.runs.columns, *context.inputs, *context.all_outputs]


def _runs(context: AnalysisContext) -> pd.DataFrame:
    runs, given = context.by_run, context.table
    if failed := context.runs["run"].nunique() - len(runs):
        context.warn(f"The measurements are analysed without the {failed:,} runs that failed.")
    if given is None:
        table = runs.copy(deep=False)
        table.attrs = {"source": "the table of runs"}
        return table
    table = given.iloc[runs.index - 1].copy()
    for name in context.all_outputs:
        if name not in given and name in runs:
            table[name] = runs[name].to_numpy()
    return table


def row_list(rows: Iterable[object], most: int = 8) -> str:
    """Return "2, 5 and 9 more"."""
    names = [str(row) for row in rows]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def with_groups(table: pd.DataFrame, by: str | None) -> dict[str, pd.DataFrame]:
    """Return the whole table as "all", then its sub-populations in their order of appearance."""
    if by is None:
        return {"all": table}
    groups = {str(label): rows for label, rows in table.groupby(by, sort=False)}
    if len(groups) > _MOST_GROUPS:
        raise InputError(
            f"by splits the rows into {len(groups):,} groups, and the limit is {_MOST_GROUPS}. "
            "Name a column of labels, such as a season or a site."
        )
    whole = "all"
    while whole in groups:
        whole = f"({whole})"
    return {whole: table, **groups}


def spread_out(count: int, most: int = 300) -> NDArray[np.intp]:
    """Return the positions of the points that a chart keeps, the first and last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))
