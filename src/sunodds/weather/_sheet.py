"""The cells of a weather file, through the table reader."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.limits import MAX_WEATHER_BYTES
from sunodds._files.columns import Kind
from sunodds._files.grid import Grid, Row, is_value, read_grid
from sunodds._files.tables import read_table
from sunodds._files.text import decode, read_bytes
from sunodds.weather._options import WeatherFormat

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_ROWS = 100
_DATED = re.compile(r"\s*(?:\d{8}|\d+[-/.]\d)")
_LAYOUT = ("decimal", "delimiter", "first_row", "last_row", "missing")


class Sheet:
    """A text file or a workbook.

    Every worker process reads all the years of a site, so a file of bare numbers between commas
    takes a shortcut. Anything unusual in it sends it to `read_table`, several times as slow.

    Attributes
    ----------
    lines
        The text; none for a workbook.
    """

    def __init__(self, path: Path, format: WeatherFormat) -> None:
        self.name = path.name
        self._path, self._format = path, format
        self._grid: Grid | None = None
        data = read_bytes(path, MAX_WEATHER_BYTES)
        text = "" if data.startswith(_WORKBOOK) else decode(data, path.name, format.encoding)[0]
        self.lines = text.rstrip().split("\n") if text.strip() else []
        self._plain = self._is_plain()

    def _is_plain(self) -> bool:
        if len(self.lines) < 2 * _HEAD_ROWS or self.lines[0].strip('"').startswith("sep="):
            return False
        if any(getattr(self._format, option) for option in _LAYOUT):
            return False
        line = self.lines[_HEAD_ROWS]
        values = sum(is_value(cell.strip()) for cell in line.split(",", 8)[:8])
        return values >= 2 and not set(line) & set(';\t"|')

    def _cells(self) -> Grid:
        if self._grid is None:
            self._grid = read_grid(self._path, self._format)
        return self._grid

    def head(self) -> list[Row]:
        """Return the first rows, stripped, and without empty cells at their ends."""
        count = (self._format.header_row or 0) + _HEAD_ROWS
        rows: Sequence[Sequence[str]]
        try:
            rows = [next(csv.reader([line]), []) for line in self.lines[: count * self._plain]]
        except csv.Error:
            self._plain, rows = False, []
        head = []
        for row in rows or self._cells().rows[:count]:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            head.append(tuple(cells))
        return head

    def read(
        self, header: int, names: Sequence[str], kinds: Mapping[str, Kind], *, footer: bool = False
    ) -> pd.DataFrame:
        """Read the rows below `head()[header]` as `read_table` does, with `names` as that row.

        With `footer`, the data end at the last row that starts with a date.
        """
        if self._plain:
            last = _last_row(self.lines) if footer else len(self.lines)
            table = _plain_table(self.lines[header + 1 : last], header + 2, names, kinds)
            if table is not None:
                return table
        grid = self._cells()
        rows = list(grid.rows)
        width = max(map(len, rows[header : header + 2]), default=0)
        rows[header : header + 1] = [(*names, *[""] * (width - len(names)))]
        if footer:
            del rows[_last_row(["".join(row[:1]) for row in rows]) :]
        if not any("".join(row).strip() for row in rows[header + 1 :]):
            raise InputError(f"{self.name} has no rows of data below its header. Export it again.")
        format = self._format.model_copy(update={"header_row": header + 1})
        # A guessed code page changes no number, so it deserves no note.
        return read_table(replace(grid, rows=rows, notes=[]), format, columns=kinds, blanks=True)


def _last_row(starts: Sequence[str]) -> int:
    rows = range(len(starts), 0, -1)
    return next((row for row in rows if _DATED.match(starts[row - 1])), 0)


def _plain_table(
    lines: list[str], first_row: int, names: Sequence[str], kinds: Mapping[str, Kind]
) -> pd.DataFrame | None:
    if not lines or any(names.count(name) > 1 for name in kinds):
        return None
    commas = lines[0].count(",")
    if any(lines[0].split(",")[len(names) :]) or commas < len(names) - 1:
        return None
    text = "\n".join(lines)
    if {line.count(",") for line in lines} != {commas} or '"' in text or "\0" in text:
        return None
    types = {
        names.index(name): float if kind == "number" else object for name, kind in kinds.items()
    }
    try:
        table = pd.read_csv(
            io.BytesIO(text.encode()),
            header=None,
            usecols=list(types),
            dtype=types,
            na_filter=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    if len(table) != len(lines) or np.isinf(table.select_dtypes(float).to_numpy()).any():
        return None
    table.columns = pd.Index([names[at] for at in sorted(types)])
    return table.set_axis(pd.RangeIndex(first_row, first_row + len(lines)))
