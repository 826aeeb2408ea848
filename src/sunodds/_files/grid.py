"""The cells of a delimited text file or a workbook, before any is interpreted."""

from __future__ import annotations

import contextlib
import csv
import datetime
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sunodds._base.errors import InputError
from sunodds._files.dates import is_date
from sunodds._files.numbers import StoredNumber, is_number
from sunodds._files.table_format import TableFormat
from sunodds._files.text import decode, read_bytes

Row = tuple[str, ...]
HEAD_ROWS = 200
UNCALCULATED = "=(not calculated)"
_HEAD_CHARACTERS = 300_000
_ONE_COLUMN = "\x1f"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Grid:
    """`rows[i]` is the file's row i + 1, blank ones too. Cells may have spaces around them.

    `delimiter` is None for a workbook, and empty for a file of one column.
    """

    name: str
    rows: list[Row]
    delimiter: str | None
    notes: list[str] = field(default_factory=list)
    file: str = ""


def read_grid(path: Path, format: TableFormat | None = None, wanted: Collection[str] = ()) -> Grid:
    """Read a file's cells. The `wanted` column names help to pick a workbook's sheet."""
    format = format or TableFormat()
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from sunodds._files.workbook import read_sheet

        return Grid(*read_sheet(data, path.name, format.sheet, wanted), None, file=path.name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old .xls workbook, or has a password. Save it as xlsx or CSV."
        )
    text, guess = decode(data, path.name, format.encoding)
    if len(_CONTROL.findall(head := text[:2000].rstrip("\0"))) > 2 + len(head) // 20:
        raise InputError(f"{path.name} is neither text nor a workbook. Save it as xlsx or CSV.")
    text = text.replace("\0", " ").rstrip("\x1a")
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    declared = re.match(r'"?sep=([^\w"\n])"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = format.delimiter or (declared[1] if declared else _detect(text, path.name, format))
    rows: list[Row] = []
    try:
        rows.extend(_split(text, delimiter))
    except csv.Error:
        raise InputError(
            f'{path.name}, row {len(rows) + 1}: a field starts with a " that is never closed, or '
            "is far too long. Correct it."
        ) from None
    note = f"{path.name} was read as {guess}. If its words look wrong, set format.encoding."
    return Grid(path.name, rows, delimiter.strip(_ONE_COLUMN), [note] if guess else [], path.name)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    # A quote that is never closed swallows the rest of the file, and this added line with it.
    reader = csv.reader(itertools.chain(lines, ["\0"]), delimiter=delimiter, skipinitialspace=True)
    last: Row = ("\0",)
    for row, last in itertools.pairwise(map(tuple, reader)):  # noqa: B007
        yield row
    if text and (last != ("\0",) or reader.line_num < 2):
        raise csv.Error


def as_cell(value: object) -> str:
    """Spell a value that a workbook or a DataFrame holds, in a way that leaves no doubt."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _head(text: str, delimiter: str) -> list[Row]:
    rows = []
    with contextlib.suppress(csv.Error):
        for row in itertools.islice(_split(text, delimiter), HEAD_ROWS):
            if any(cells := tuple(cell.strip() for cell in row)):
                rows.append(cells)
    return rows


def _detect(text: str, name: str, format: TableFormat) -> str:
    """Pick the delimiter that leaves the most digits in whole numbers and dates."""
    head = text.lstrip("\n")[:_HEAD_CHARACTERS]
    scores = {}
    for delimiter in (sign for sign in "\t;|," if sign in head):
        rows = _head(head, delimiter)
        lower = rows[len(rows) // 2 :]
        if 2 * sum(len(row) > 1 for row in lower) >= len(lower) > 0:
            cells = (cell for row in lower[:20] for cell in row[:50])
            alike = max(Counter(map(len, rows)).values())
            scores[delimiter] = (sum(len(cell) for cell in cells if is_value(cell)), alike)
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None:
        return " " if _is_aligned(head) else _ONE_COLUMN
    return _ONE_COLUMN if best == "," and _commas_are_in_numbers(head, name, format) else best


def _is_aligned(head: str) -> bool:
    """Tell columns that spaces set apart from one column of values like 1 234 or 3 May 2020."""
    rows = _head(head, " ")
    lower = rows[len(rows) // 2 :]
    return (
        any(len(row) > 1 and all(map(is_number, row[1:])) for row in lower)
        and all(len(row) > 1 for row in lower)
        and not all(is_value(" ".join(row)) for row in lower)
    )


def _commas_are_in_numbers(head: str, name: str, format: TableFormat) -> bool:
    """Tell one column of numbers like 1,5 from two columns, by the row above them."""
    lines = [line.strip() for line in head.split("\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip()]
    first = next((at for at, line in enumerate(lines) if is_number(line)), len(lines))
    lower = lines[max(first, len(lines) // 2) :]
    if 2 * sum(map(is_number, lower)) <= len(lower):
        return False
    above = next((line for line in reversed(lines[:first]) if re.search(r"[^\W\d]", line)), "")
    if above and "," not in re.sub(r'"[^"]*"', "", above):
        return True
    # "Load, kW" above 1,5 is one heading or two.
    if all(map(is_number, lines[first:])) and (not above or ", " in above):
        if format.decimal:
            return format.decimal == ","
        raise InputError(
            f"{name}: {lower[-1]!r} is one number or two. For one column set "
            'format.delimiter = ";", and for two format.delimiter = ",".'
        )
    return False
