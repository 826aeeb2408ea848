"""Turns a column's cells into numbers, dates or labels."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sunodds._files.dates import is_date, proven_day_first, to_dates
from sunodds._files.grid import UNCALCULATED
from sunodds._files.layout import Body
from sunodds._files.numbers import (
    NO_VALUE,
    BadCell,
    StoredNumber,
    is_number,
    proven_mark,
    to_numbers,
)
from sunodds._files.table_format import TableFormat

Kind = Literal["number", "date", "text", "auto"]
_EVIDENCE_ROWS = 2_000
# Spreadsheets and our own runs.csv put an apostrophe before text that looks like a formula.
_GUARD = re.compile(r"^'(?=[-=+@\t\n'])")


def label(cell: str) -> str:
    return unicodedata.normalize("NFC", _GUARD.sub("", cell))


@dataclass
class ColumnReader:
    """Reads the columns of one table, and lets the clear ones settle the doubtful ones."""

    body: Body
    format: TableFormat
    delimiter: str | None

    def read(self, position: int, kind: Kind) -> pd.Series:
        """Return the column by position; a cell that cannot be read raises BadCell."""
        cells = self.body.column(position)
        if self.body.stored and UNCALCULATED in cells:
            raise BadCell(
                cells.index(UNCALCULATED),
                "a formula whose value was never stored. Open the workbook in a spreadsheet "
                "program, and save it.",
            )
        filled = self._filled(cells)
        values = cells if len(filled) == len(cells) else [cells[at] for at in filled]
        guessed = kind == "auto"
        if guessed:
            kind = _kind(values)
        if kind == "text":
            labels = {cell: label(cell) for cell in set(cells)}
            return pd.Series([labels[cell] for cell in cells], dtype=object)
        try:
            parsed = self._dates(values) if kind == "date" else self._numbers(values)
        except BadCell as bad:
            is_kind = is_date if kind == "date" else is_number
            hint = " If the column holds labels, list it under format.text_columns."
            stray = guessed and not is_kind(values[bad.position])
            raise BadCell(filled[bad.position], bad.cause + hint * stray) from None
        if len(filled) == len(cells):
            return parsed
        return parsed.set_axis(pd.Index(filled, dtype=int)).reindex(range(len(cells)))

    def _filled(self, cells: list[str]) -> Sequence[int]:
        stated = {str(mark).casefold() for mark in self.format.missing}
        marks = NO_VALUE | stated
        longest = max(map(len, marks))
        absent = {c for c in {c for c in cells if len(c) <= longest} if c.casefold() in marks}
        if not absent:
            return range(len(cells))
        return [at for at, cell in enumerate(cells) if cell not in absent]

    def _numbers(self, cells: list[str]) -> pd.Series:
        values = to_numbers(cells, self.format.decimal, lambda: self._usual_mark(cells))
        marks = [mark for mark in self.format.missing if not isinstance(mark, str)]
        return pd.Series(np.where(np.isin(values, marks), np.nan, values))

    def _dates(self, cells: list[str]) -> pd.Series:
        return pd.Series(to_dates(cells, self.format.day_first, self._usual_order))

    @functools.cached_property
    def _samples(self) -> list[tuple[Kind, list[str]]]:
        columns = (self.body.column(at, _EVIDENCE_ROWS) for at in range(len(self.body.names)))
        return [(_kind(list(filter(None, cells))), cells) for cells in columns]

    @functools.cached_property
    def _proven_marks(self) -> set[str]:
        marks = (proven_mark(cells) for kind, cells in self._samples if kind == "number")
        return set(filter(None, marks))

    def _usual_mark(self, cells: list[str]) -> str | None:
        marks = set(self._proven_marks)
        if self.delimiter in (",", " ", "") and not any("," in cell for cell in cells):
            marks.add(".")  # Such files come with decimal points.
        if len(marks) != 1:
            return None
        (mark,) = marks
        # 987 beside 1.234 casts doubt on any sign of a decimal mark but commas between the fields.
        hundreds = any(len(cell) == 3 and cell.isdigit() for cell in cells)
        as_decimal = any(mark in cell for cell in cells if not isinstance(cell, StoredNumber))
        return None if hundreds and as_decimal and (self.delimiter, mark) != (",", ".") else mark

    def _usual_order(self) -> bool | None:
        orders = {proven_day_first(cells) for kind, cells in self._samples if kind == "date"}
        orders.discard(None)
        return orders.pop() if len(orders) == 1 else None


def _kind(cells: Sequence[str]) -> Kind:
    """Go by the majority, so that a stray word is an error and does not turn numbers to labels."""
    sample = cells[:: 1 + len(cells) // 200]
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return "number"
    return "date" if 2 * sum(map(is_date, sample)) >= len(sample) else "text"
