"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sunodds._base.arrays import Floats


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


class BadCell(Exception):
    """A cell that cannot be read; `cause` continues the sentence that quotes it."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(position, cause)
        self.position, self.cause = position, cause


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    # One separator throughout, or 1 234,567 would pass for a million; then India's 12,34,567.
    groups = rf"[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*"
    groups += r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    digits = rf"(?:{groups}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++"
    return re.compile(
        rf"[-+]?(?:(?:{digits})(?:[eE][-+]?\d+|[dD][-+]\d+)?|(?i:inf|infinity))(?: ?%)?", re.ASCII
    )


_WITH_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?: ?%)?")
_TO_PLAIN = {
    ".": str.maketrans("dD", "ee", ", '’%"),
    ",": str.maketrans(",dD", ".ee", ". '’%"),
}
_PLAIN_SIGNS = str.maketrans("", "", "0123456789eE+-")
_ACCOUNTING = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
NO_VALUE = frozenset({"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "-", "--", "–", "—"})


def _tidy(cell: str) -> str:
    if not cell.isascii() and not any(unicodedata.category(sign) == "No" for sign in cell):
        # Full-width digits and narrow spaces; but 10² is not 102.
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    negative = _ACCOUNTING.fullmatch(cell) if cell.endswith((")", "-")) else None
    return f"-{(negative[1] or negative[2]).strip()}" if negative else cell


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _WITH_MARK.values())


def proven_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            tidy = _tidy(cell)
            marks = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(tidy)]
            if len(marks) == 1:
                return marks[0]
    return None


def to_numbers(
    cells: Sequence[str], decimal: str | None, usual_mark: Callable[[], str | None]
) -> Floats:
    """Read cells that are all filled. `usual_mark` is asked only where the cells leave it open."""
    mark = decimal or proven_mark(cells)
    if mark is None:
        doubtful = (
            position
            for position, cell in enumerate(cells)
            if ("." in cell or "," in cell)
            and not isinstance(cell, StoredNumber)
            and _EITHER_WAY.fullmatch(_tidy(cell))
        )
        position = next(doubtful, None)
        mark = "." if position is None else usual_mark()
        if mark is None:
            raise BadCell(
                position or 0,
                "which can be read with a decimal mark or with a thousands separator. "
                'Set format.decimal to the file\'s decimal mark, "." or ",".',
            )
    signs = set("".join(cells).translate(_PLAIN_SIGNS))
    if signs <= {mark}:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    return _one_by_one(cells, mark)


def _one_by_one(cells: Sequence[str], mark: str) -> Floats:
    values = np.empty(len(cells))
    pattern, to_plain = _WITH_MARK[mark], _TO_PLAIN[mark]
    percent = None
    for position, cell in enumerate(cells):
        if isinstance(cell, StoredNumber):
            values[position] = float(cell)
            continue
        tidy = _tidy(cell)
        if not pattern.fullmatch(tidy):
            raise BadCell(
                position,
                f'but the decimal mark is "{mark}". Use one mark, or set format.decimal.'
                if is_number(cell)
                else "which is no number. Correct it, or list it under format.missing.",
            )
        if percent is None:
            percent = tidy.endswith("%")
        if percent != tidy.endswith("%"):
            raise BadCell(position, "and only some cells have a % sign. Write them all alike.")
        values[position] = float(tidy.translate(to_plain)) / (100 if percent else 1)
    return values
