"""The one reader of users' tables."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError, Problems, suggest
from sunodds._files.columns import ColumnReader, Kind, as_label, empty_cells
from sunodds._files.grid import Grid, Row, as_cells, read_grid
from sunodds._files.headings import matches, split_unit
from sunodds._files.layout import Body, find_body
from sunodds._files.numbers import BadCell
from sunodds._files.roles import as_roles, role_heading
from sunodds._files.spellings import KEY, spellings_of, with_labels
from sunodds._files.table_format import TableFormat, format_key
from sunodds._files.text import quoted
from sunodds._files.totals import refuse_totals

__all__ = ["TableFormat", "read_table"]
# pandas copies a table's attributes at every step, so a long preamble is cut short.
_PREAMBLE_ROWS = 40
_AIMED = (
    "holds aimed runs, which an adaptive sampler chose. They are not a random sample, so the mean, "
    "spread and percentiles of its columns are wrong. Take the runs of a study with the sampler "
    '"lhs" instead.'
)


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame | Grid,
    format: TableFormat | None = None,
    *,
    columns: Sequence[str] | Mapping[str, Kind] | None = None,
    blanks: bool | Collection[str] = False,
    others: bool = False,
) -> pd.DataFrame:
    """Read a CSV or xlsx file as people save it, or raise an InputError that names the cause.

    Parameters
    ----------
    source
        A file, or a DataFrame whose `columns` are to be found and checked in the same way.
    format
        What settles an ambiguous file, such as its decimal mark or its sheet.
    columns
        The columns to return, under these names. They are found whatever their case, spacing and
        unit in brackets. A list asks for finite numbers; a mapping gives each a kind: "number",
        "date", "text" or "auto". Without it, every column is read as "auto", and may have blanks.
    blanks
        Whether `columns` may have empty cells, or those that may.
    others
        Also return the columns not asked for. One that cannot be read is then no error: it is left
        out, and `attrs["problems"]` has its message. Read again from the result as "text", a column
        has its cells as the file spelled them, such as 007 and 1.10.

    Returns
    -------
    DataFrame
        Floats, datetimes and text, with NaN, NaT and "" for empty cells. The index holds the file's
        row numbers. `attrs` has the `source` as messages name it, the `file`'s name, the `format`
        as given, `units` by column, `fractions` for the columns whose cells were percentages,
        the `preamble` of rows above the data, and `notes` on what was assumed or left out, which
        deserve a warning.

    Raises
    ------
    InputError
        If a column is missing, a cell cannot be read, or the file has more than one reading.
    """
    format = format or TableFormat()
    kinds: Mapping[str, Kind]
    kinds = columns if isinstance(columns, Mapping) else dict.fromkeys(columns or (), "number")
    origin: dict[Any, Any]
    if isinstance(source, pd.DataFrame):
        if KEY in source.attrs:
            texts = [name for name, kind in kinds.items() if kind == "text"]
            source = with_labels(source, [*texts, *format.text_columns])
        table = _of_frame(source, format)
        origin = {"file": "", "format": {}} | source.attrs
    else:
        grid = source if isinstance(source, Grid) else read_grid(Path(source), format, kinds)
        table = _of_grid(grid, format, kinds)
        origin = {"file": grid.file, "format": format.model_dump(exclude_defaults=True)}
    found: dict[str, pd.Series] = {}
    positions: dict[str, int] = {}
    problems = Problems()
    for name, kind in kinds.items():
        with problems.at():
            positions[name] = table.find(name)
            may_be_blank = blanks if isinstance(blanks, bool) else name in blanks
            found[name] = table.checked(positions[name], kind, may_be_blank)
    problems.raise_any()
    unread = {}
    spellings = dict(origin.get(KEY, {}))
    if others or columns is None:
        taken = set(positions.values())
        for at, name in enumerate(table.names):
            if name and at not in taken:
                try:
                    found[name], positions[name] = table.read(table.find(name), "auto"), at
                except InputError as error:
                    unread[name] = str(error)
                values = found.get(name)
                may_be_labels = values is None or values.dtype != object
                if others and may_be_labels and table.names.count(name) == 1:
                    cells = table.cells(at)
                    if cells and (noted := spellings_of(cells, values, table.rows)):
                        spellings[name] = noted
    if unread and not others:
        raise InputError(*unread.values())
    # Whoever reads a whole table of runs sees their mark; a single column would hide it.
    hides_aim = columns is not None and not others and _holds_aimed_runs(table)
    frame = pd.DataFrame(found, index=pd.RangeIndex(len(table.rows))).set_axis(table.rows)
    frame.attrs = {
        "source": table.source,
        "file": origin["file"],
        "format": origin["format"],
        "units": {name: table.units[at] for name, at in positions.items() if table.units[at]},
        "fractions": [name for name, at in positions.items() if at in table.fractions],
        "preamble": table.preamble,
        "notes": [*table.notes, f"{table.source} {_AIMED}"] if hides_aim else table.notes,
        "problems": table.problems | unread,
    } | ({KEY: spellings} if others and spellings else {})
    return frame


def _holds_aimed_runs(table: _Table) -> bool:
    if not (heading := role_heading(table.names)):
        return False
    try:
        return bool(as_roles(table.read(table.names.index(heading), "text")))
    except InputError:
        return False


@dataclass
class _Table:
    """The columns of a file or a DataFrame, each read when it is asked for.

    Attributes
    ----------
    parse
        Reads the column at a position as a kind, or raises BadCell.
    cell
        Returns the cell at a row's and a column's position, for messages.
    cells
        Returns the text of the column at a position; none if a DataFrame holds it as values.
    problems
        The messages of columns that an earlier `read_table` left out of this DataFrame.
    fractions
        The positions of the columns whose cells show percentages, which are read as fractions.
    """

    source: str
    names: list[str]
    units: list[str]
    rows: pd.Index[Any]
    notes: list[str]
    format: TableFormat
    parse: Callable[[int, Kind], pd.Series]
    cell: Callable[[int, int], object]
    cells: Callable[[int], list[str]]
    problems: dict[str, str] = field(default_factory=dict)
    fractions: Collection[int] = ()
    preamble: Sequence[Row] = ()

    def find(self, name: str) -> int:
        """Return the position of the one column that a name matches."""
        names = [*self.names, *self.problems]
        found = matches(name, names) if name.strip() else []
        if not found:
            hint = suggest(name, filter(None, names)) or "Check its spelling."
            raise InputError(f"{self.source} has no column {name}. {hint}")
        if len(found) > 1:
            alike = ", ".join(names[at] for at in found[:5])
            raise InputError(
                f"{self.source} has {len(found)} columns that match {name}: {alike}. Rename them."
            )
        if found[0] >= len(self.names):
            raise InputError(self.problems[names[found[0]]])
        return found[0]

    def read(self, position: int, kind: Kind) -> pd.Series:
        if kind == "auto" and any(
            position in matches(name, self.names) for name in self.format.text_columns
        ):
            kind = "text"
        try:
            return self.parse(position, kind)
        except BadCell as bad:
            raise self._error(position, bad) from None

    def checked(self, position: int, kind: Kind, may_be_blank: bool) -> pd.Series:
        """Read a column, and refuse infinite values and unwanted blanks."""
        values = self.read(position, kind)
        if values.dtype == float and (infinite := np.isinf(values.to_numpy())).any():
            cause = "which is not finite. Correct it, or remove the row."
            raise self._error(position, BadCell(int(infinite.argmax()), cause))
        empty = self.rows[empty_cells(values)]
        if len(empty) and not may_be_blank:
            more = f" and {len(empty) - 8:,} more" if len(empty) > 8 else ""
            raise InputError(
                f"{self.source}: column {self.names[position]} has no value in row "
                f"{', '.join(map(str, empty[:8]))}{more}. Fill it in, or remove the row."
            )
        return values

    def _error(self, position: int, bad: BadCell) -> InputError:
        cause = bad.cause.format(format=format_key(self.format))
        cell = str(self.cell(bad.position, position))
        return InputError(
            f"{self.source}, row {self.rows[bad.position]}: column {self.names[position]} holds "
            f"{quoted(cell)}, {cause}"
        )


def _of_grid(grid: Grid, format: TableFormat, wanted: Collection[str]) -> _Table:
    body = find_body(grid, format, wanted)
    if format.last_row is None:
        refuse_totals(grid.name, body, format_key(format))
    # 5% is read as 0.05, which is no longer in percent.
    fractions = {at for at in range(len(body.units)) if grid.shows_per_cent(body.column(at, 100))}
    units = [
        "" if unit.startswith("%") and at in fractions else unit
        for at, unit in enumerate(body.units)
    ]
    return _Table(
        source=grid.name,
        names=[as_label(name) for name in body.names],
        units=units,
        rows=pd.Index(np.array(body.numbers), name="row"),
        notes=body.notes,
        format=format,
        parse=ColumnReader(body, format, grid.delimiter).read,
        cell=lambda row, position: body.rows[row][position],
        fractions=fractions,
        cells=body.column,
        preamble=tuple(grid.rows[: min(body.numbers[0] - 1, _PREAMBLE_ROWS)]),
    )


def _of_frame(frame: pd.DataFrame, format: TableFormat) -> _Table:
    def parse(position: int, kind: Kind) -> pd.Series:
        column = frame.iloc[:, position].reset_index(drop=True)
        if kind in ("auto", "number") and pd.api.types.is_numeric_dtype(column):
            numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
            return numbers.mask(numbers.isin(format.missing))
        if kind in ("auto", "date") and pd.api.types.is_datetime64_any_dtype(column):
            return column
        rows: list[Row] = [(cell,) for cell in as_cells(column)]
        body = Body(names=[""], units=[""], rows=rows, numbers=[], notes=[], stored=True)
        return ColumnReader(body, format, ",").read(0, kind)

    def cells(position: int) -> list[str]:
        column = frame.iloc[:, position]
        return as_cells(column) if column.dtype.kind == "O" else []

    names = [str(name) for name in frame.columns]
    units, fractions = frame.attrs.get("units", {}), frame.attrs.get("fractions", ())
    return _Table(
        source=frame.attrs.get("source", "the table"),
        names=names,
        units=["" if n in fractions else units.get(n, split_unit(n)[1]) for n in names],
        rows=frame.index,
        notes=list(frame.attrs.get("notes", ())),
        format=format,
        parse=parse,
        fractions={at for at, name in enumerate(names) if name in fractions},
        cell=lambda row, position: frame.iloc[row, position],
        cells=cells,
        problems=dict(frame.attrs.get("problems", {})),
    )
