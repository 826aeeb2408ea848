"""Finds the header, the units and the data among a file's rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import itemgetter

from sunodds._base.errors import InputError
from sunodds._files.grid import HEAD_ROWS, UNCALCULATED, Grid, Row, is_value
from sunodds._files.headings import holds_all, is_unit, split_unit
from sunodds._files.numbers import NO_VALUE
from sunodds._files.table_format import TableFormat

_NAME_OR_UNIT = re.compile(r"(?i)[ymd]{2,4}[-/.]|hh:|(utc|date|time|hours?|days?|years?)$")
_COMMENT = re.compile(r"#(?:\s|#|$)")


@dataclass(frozen=True)
class Body:
    """The rows of data, all as wide as `names`, with their `numbers` in the file."""

    names: list[str]
    units: list[str]
    rows: list[Row]
    numbers: list[int]
    notes: list[str]
    stored: bool

    def column(self, position: int, limit: int | None = None) -> list[str]:
        cells = map(itemgetter(position), itertools.islice(self.rows, limit))
        # Stored values come stripped, and stripping would make plain text of a StoredNumber.
        return list(cells if self.stored else map(str.strip, cells))


def find_body(grid: Grid, format: TableFormat, wanted: Collection[str]) -> Body:
    """Lay out the table. A row that holds all `wanted` names is taken as its header."""
    filled = [n for n, row in enumerate(grid.rows[: format.last_row], 1) if "".join(row).strip()]
    if not filled:
        raise InputError(f"{grid.name} is empty. Export it again.")
    start = [
        n for n in filled[: (format.header_row or 0) + HEAD_ROWS] if n >= (format.header_row or 0)
    ]
    head = {n: _stripped(grid.rows[n - 1]) for n in start[:HEAD_ROWS]}
    if format.header_row and format.header_row not in head:
        raise InputError(f"{grid.name}: row {format.header_row} is empty. Check format.header_row.")
    valued = _valued_columns(list(head.values()))
    header = format.header_row
    if header is None:
        above = {n: row for n, row in head.items() if n < (format.first_row or n + 1)}
        named = (n for n, row in above.items() if holds_all(_names(row), wanted))
        header = next(named, None) or _find_header(above, valued)
    below = next((n for n in head if n > header), 0)
    has_units = header and below and below != format.first_row and _are_units(head[below], valued)
    first = format.first_row or (below if has_units else header) + 1
    notes = list(grid.notes)
    if has_units and not format.first_row and _repeats_a_word(head[below], valued):
        notes.append(
            f"{grid.name}: row {below} is taken as a row of units. To confirm that, set "
            f"format.first_row = {below + 1}."
        )
    numbers = _without_remarks(grid, [n for n in filled if n >= first], format, notes)
    if not numbers:
        raise InputError(f"{grid.name} has no rows of data below its header. Export it again.")
    names = _names(head[header]) if header else []
    rows = _aligned(grid, numbers, len(grid.rows[(header or numbers[0]) - 1]), names)
    width = len(rows[0])
    names += [""] * (width - len(names))
    units = [*(head[below] if has_units else ()), *[""] * width]
    body = Body(
        names=[
            name or (f"column_{at + 1}" if any(row[at].strip() for row in rows) else "")
            for at, name in enumerate(names[:width])
        ],
        units=[
            unit.strip("[]() ") or split_unit(name)[1]
            for unit, name in zip(units, names[:width], strict=False)
        ],
        rows=rows,
        numbers=numbers,
        notes=notes,
        stored=grid.delimiter is None,
    )
    if width == 1 and numbers[-1] - numbers[0] >= len(numbers):
        gap = next(a + 1 for a, b in itertools.pairwise(numbers) if b > a + 1)
        notes.append(f"{grid.name} has rows without a value, first row {gap}. They are left out.")
    return body


def _stripped(row: Row) -> Row:
    return tuple(cell.strip() for cell in row)


def _names(row: Row) -> list[str]:
    names = [" ".join(cell.split()) for cell in row]
    # numpy and many loggers write the header as a comment.
    return [names[0].removeprefix("# "), *names[1:]]


def _is_word(cell: str) -> bool:
    return cell.casefold() not in NO_VALUE and cell != UNCALCULATED and not is_value(cell)


def _valued_columns(head: Sequence[Row]) -> list[int]:
    """Return the columns that hold numbers or dates, judged well below any title."""
    lower = head[len(head) // 2 :]
    columns = itertools.zip_longest(*lower[:: 1 + len(lower) // 20], fillvalue="")
    return [
        at
        for at, cells in enumerate(columns)
        if sum(map(is_value, cells)) >= max(1, sum(map(_is_word, cells)))
    ]


def _at(row: Row, columns: Sequence[int]) -> list[str]:
    return [row[at] if at < len(row) else "" for at in columns]


def _are_units(row: Row, valued: Sequence[int]) -> bool:
    cells = [cell for cell in _at(row, valued) if cell.casefold() not in NO_VALUE]
    if not cells:
        return len(valued) > 1 and all(cell in ("", "-", "–") or is_unit(cell) for cell in row)
    if any(is_value(cell) and cell != "1" for cell in cells) or set(cells) == {"1"}:
        return False
    words = [cell for cell in cells if not _NAME_OR_UNIT.match(cell)]
    return 2 * sum(map(is_unit, words)) >= len(words) or _repeats_a_word(row, valued)


def _repeats_a_word(row: Row, valued: Sequence[int]) -> bool:
    """Columns do not share a name, so a word that several have is a unit, known or not."""
    cells = _at(row, valued)
    return len(cells) > 1 and len(set(cells)) == 1 and _is_word(cells[0]) and not is_unit(cells[0])


def _find_header(head: dict[int, Row], valued: Sequence[int]) -> int:
    """Return the row with the most names above the first row of data; 0 if there is none."""
    rows = list(head.values())
    used = sorted({at for row in rows[len(rows) // 2 :] for at, cell in enumerate(row) if cell})
    best, most = 0, 0
    for number, row in head.items():
        cells = _at(row, valued)
        if valued and not any(map(_is_word, cells)):
            # "Rows: 12" above the table has a number too, but starts with a word.
            heading = best and 2 * sum(map(bool, _at(head[best], valued))) > len(valued)
            if any(map(is_value, cells)) and (heading or not _is_word(next(filter(None, row)))):
                return best
            continue
        count = sum(map(_is_word, _at(row, used))) + sum(map(bool, _at(row, used)))
        is_second_line = count <= most and _are_units(row, valued)
        if count > most or (count == most and valued and not is_second_line):
            best, most = number, count
    return best


def _without_remarks(
    grid: Grid, numbers: list[int], format: TableFormat, notes: list[str]
) -> list[int]:
    """Leave out comment lines, and lines of prose that a blank row sets off below the data."""
    rows = grid.rows
    remarks = {n for n in numbers if rows[n - 1][0][:1] == "#" and _COMMENT.match(rows[n - 1][0])}
    for at in range(len(numbers) - 1, 0, -1) if format.last_row is None else ():
        cells = [cell for cell in _stripped(rows[numbers[at] - 1]) if cell]
        if len(cells) > 1 or " " not in cells[0] or not cells[0][0].isalpha() or is_value(cells[0]):
            break
        if numbers[at] > numbers[at - 1] + 1:
            remarks.update(numbers[at:])
    if not remarks:
        return numbers
    listed = ", ".join(map(str, sorted(remarks)[:5])) + (" and more" if len(remarks) > 5 else "")
    notes.append(f"{grid.name}: row {listed} is taken as a remark, and left out.")
    return [n for n in numbers if n not in remarks]


def _aligned(grid: Grid, numbers: list[int], width: int, names: list[str]) -> list[Row]:
    """Return rows of one width. In a text file a field too many or too few shifts the others."""
    rows = [grid.rows[n - 1] for n in numbers]
    widths = set(map(len, rows))
    if grid.delimiter is None:
        width = max(width, *widths)
    elif widths != {width}:
        # Hand-typed rows often stop before a last column of remarks.
        needed = next(
            (
                at + 1
                for at in reversed(range(min(widths), min(width, max(widths))))
                if any(at < len(row) and is_value(row[at].strip()) for row in rows)
            ),
            0,
        )
        if max(widths) < sum(map(bool, names)) - 1:
            needed = width
        for number, row in zip(numbers, rows, strict=True):
            if len(row) < needed or "".join(row[width:]).strip():
                cause = (
                    "Put quotes around a field that holds the delimiter, or set format.delimiter"
                    if len(row) > width
                    else "Complete the row, or set format.last_row if the data end above it"
                )
                raise InputError(
                    f"{grid.name}, row {number} has {len(row)} field{'s' * (len(row) > 1)}, but "
                    f"the {'header' if names else 'first row'} has {width}. {cause}. "
                    "If the header is another row, set format.header_row."
                )
    if widths == {width}:
        return rows
    return [row[:width] + ("",) * (width - len(row)) for row in rows]
