"""Where measurements come from: a file of their own, or the study's runs."""

from collections.abc import Collection, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import AnalysisContext, Context, InputError, Options, TableFormat, read_table
from sunodds.series import read_stamps

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Columns = Mapping[str, Literal["number", "date", "text", "auto"]]
_MAX_GROUPS = 200


class DataOptions(Options):
    file: str | pd.DataFrame | None = None
    """A CSV or xlsx file with the measurements; in Python also a DataFrame. An analysis without it
    takes the study's runs."""
    format: TableFormat | None = None
    """How to read the file, where its separator, decimal mark or dates are ambiguous."""


def read_columns(
    context: Context, options: DataOptions, columns: Columns, blanks: Collection[str] = ()
) -> pd.DataFrame:
    """Read and check columns of measurements.

    Parameters
    ----------
    context
        Finds the file and takes the warnings.
    options
        Name the file. Without one, an analysis reads the study's runs.
    columns
        The type of each column to read, by name.
    blanks
        The columns that may have empty cells.

    Returns
    -------
    pandas.DataFrame
        The columns, indexed by the file's row numbers. `attrs` names the source and the units.
    """
    table = _read(_source(context, options), options, columns, blanks)
    for note in table.attrs["notes"]:
        context.warn(note)
    if table.empty:
        raise InputError(f"{table.attrs['source']} has no rows to analyse. Check the data.")
    return table


def _read(
    source: Any, options: DataOptions, columns: Columns, blanks: Collection[str]
) -> pd.DataFrame:
    """Read columns, and the dates among them as those of any time series are read."""
    table = read_table(source, options.format, columns=_dates_as_text(columns), blanks=blanks)
    for name in (name for name, kind in columns.items() if kind == "date"):
        stamps = _stamps(source, options, name)
        if stamps is None:  # The dates alone may do; if not, this names the cell.
            stamps = read_table(source, options.format, columns={name: "date"})[name]
        table[name] = stamps.array
    return table


def _dates_as_text(columns: Columns) -> Columns:
    return {name: "text" if kind == "date" else kind for name, kind in columns.items()}


def _stamps(source: Any, options: DataOptions, time: str | None) -> pd.Series | None:
    try:
        return read_stamps(source, options.format, time=time)
    except InputError:
        return None


def found_stamps(context: Context, options: DataOptions, time: str | None) -> pd.Series | None:
    """Return each row's time stamp, from the dates in `time` or any others; None if that fails."""
    return _stamps(_source(context, options), options, time)


def stamps_or_warning(context: Context, options: DataOptions) -> pd.Series | None:
    """Return the table's time stamps, if any. Warn if it has some that cannot be read."""
    source = _source(context, options)
    try:
        return read_stamps(source, options.format)
    except InputError as error:
        context.warn(f"The rows are taken as evenly spaced, since their times are unclear: {error}")
        return None


def other_columns(context: Context, options: DataOptions, taken: Columns) -> pd.DataFrame:
    """Return the columns besides those `taken`, leaving out any that cannot be read."""
    source = _source(context, options)
    table = read_table(
        source, options.format, columns=_dates_as_text(taken), blanks=True, others=True
    )
    return table.drop(columns=list(taken))


def _source(context: Context, options: DataOptions) -> Any:
    if isinstance(options.file, str):
        return context.path(options.file)
    if options.file is not None:
        return options.file
    if isinstance(context, AnalysisContext):
        return _runs(context)
    raise InputError("it has no file. Name the table that holds the measurements.")


def read_known_columns(
    context: AnalysisContext, options: DataOptions, columns: Columns, blanks: Collection[str] = ()
) -> pd.DataFrame | None:
    """Read and check the columns that exist before any model has run.

    The arguments are those of `read_columns`.

    Returns
    -------
    pandas.DataFrame or None
        The columns that are no outputs of a model, or None if the runs are yet to be drawn.
    """
    if options.file is not None:
        return read_columns(context, options, columns, blanks)
    if context.design.is_adaptive:
        context.require_draws()
    if context.table is None:
        run_columns = [*context.runs.columns, *context.inputs, *context.all_outputs]
        for name in columns:
            if name.casefold() not in map(str.casefold, run_columns):
                context.output(name)
        return None
    known = {
        name: kind
        for name, kind in columns.items()
        if name in context.table or not _may_be_output(context, name)
    }
    return _read(context.table, options, known, blanks)


def _may_be_output(context: AnalysisContext, name: str) -> bool:
    """Return whether `name` is an output, or may be one that a model names only once it has run."""
    try:
        context.output(name)
    except InputError:
        return False
    return True


def _runs(context: AnalysisContext) -> pd.DataFrame:
    """Return the successful runs as a table of measurements, with the models' outputs."""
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


def split_groups(table: pd.DataFrame, by: str | None) -> dict[str, pd.DataFrame]:
    """Return the whole table as "all", then its sub-populations in their order of appearance."""
    if by is None:
        return {"all": table}
    groups = {str(label): rows for label, rows in table.groupby(by, sort=False)}
    if len(groups) > _MAX_GROUPS:
        raise InputError(
            f"by splits the rows into {len(groups):,} groups, and the limit is {_MAX_GROUPS}. "
            "Name a column of labels, such as a season or a site."
        )
    whole = "all"
    while whole in groups:
        whole = f"({whole})"
    return {whole: table, **groups}


def evenly_spaced(count: int, most: int = 300) -> NDArray[np.intp]:
    """Return up to `most` positions among `count`, the first and last included, to thin a chart."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))
