"""What is checked of a workbook before any run."""

import re
from collections.abc import Iterator, Mapping

from sunodds import InputError, ModelContext, RunFailed, listed
from sunodds_excel._book import Book
from sunodds_excel._calculation import Calculation
from sunodds_excel._cells import Area, Cell, is_number, shown

_RECALCULATE = "Recalculate it fully in Excel (Ctrl+Alt+F9) or LibreOffice, and save it."
_COUNTS_YEARS = re.compile(r"((project|model|operating) )?(year|period)( no\.?| number| #)?", re.I)


def check_as_saved(book: Book, calculation: Calculation, file: str, context: ModelContext) -> None:
    """Calculate the workbook as saved, and raise InputError unless it gives the stored values."""
    if book.rounds_as_shown:
        raise InputError(
            'it is set to "precision as displayed", which the engine lacks. Switch that off, and '
            "use ROUND where it matters."
        )
    try:
        calculation.calculate({})
    except RunFailed as cause:
        raise InputError(f"{cause}.") from None
    # Libraries that write workbooks store no result for a formula, or else 0.
    if not any(book.values.get(cell) for cell in book.formulas):
        context.warn(
            f"{file} stores no results, so its calculation could not be checked against Excel's. "
            + _RECALCULATE
        )
    elif cell := calculation.first_difference():
        manual = "Its calculation is set to manual, so" if book.manual else "Perhaps"
        raise InputError(
            f"{cell} was saved as {shown(book.values[cell])}, but its formula "
            f"{book.formulas[cell][:120]} gives {shown(calculation.value(cell))}. {manual} the "
            f"stored values are out of date. {_RECALCULATE} If they still differ, the engine "
            "calculates this formula in another way: write it differently."
        )
    if calculation.untested:
        uses = [f"{name} ({cell})" for name, cell in sorted(calculation.untested.items())]
        context.warn(
            f"{file} uses {listed(uses)}, which sunodds can calculate but has not tested. "
            "Type the inputs of one run into the workbook, and compare the results."
        )
    if book.has_macros:
        context.warn(
            f"The macros of {file} are not run. A value that a macro pastes, as in sizing the "
            "debt, stays as it was saved in every run."
        )


def check_cells(
    book: Book,
    calculation: Calculation,
    inputs: Mapping[str, Area],
    outputs: Mapping[str, Area],
    context: ModelContext,
) -> None:
    """Raise InputError for inputs that would change nothing, and outputs that are no numbers."""
    problems = []
    filled: dict[Cell, str] = {}
    for name, area in inputs.items():
        if shared := next((cell for cell in area.cells if cell in filled), None):
            problems.append(
                f"inputs.{name}: {filled[shared]} fills {shared} too. Keep one of them."
            )
        filled |= dict.fromkeys(area.cells, name)
        if calculation.reached.isdisjoint(area.cells):
            problems.append(
                f"inputs.{name}: no output depends on {area}. Check the address, and that no "
                "number was typed over a formula on the way."
            )
        elif formula := next((cell for cell in area.cells if cell in book.formulas), None):
            context.warn(
                f"{name} replaces the formula in {formula}, {book.formulas[formula][:80]}. The "
                "cells that this formula reads keep their values, and no longer act through it."
            )
    for name, area in outputs.items():
        constants = [
            cell for cell in area.cells if cell not in book.formulas and cell not in filled
        ]
        for cell in constants:
            if not isinstance(book.values.get(cell), float | bool):
                what = shown(book.values.get(cell))
                problems.append(
                    f"outputs.{name}: {cell} is {what}, not a result. Check the address."
                )
                break
        if len(constants) == area.size:
            context.warn(f"{name} is read from {area}, which has no formula, and so never changes.")
    if problems:
        raise InputError(*problems)
    for name, area in [*inputs.items(), *outputs.items()]:
        if area.size > 1 and (counter := _counter_from_zero(book, area)):
            context.warn(
                f"{name}: {area} starts in year 0, going by {counter}, but its first cell is "
                "taken as the first year of operation. If it is not, start one cell later."
            )
    for name, area in inputs.items():
        for cell in _unfilled_neighbours(book, calculation, area):
            if cell not in filled:
                context.warn(
                    f"{name} fills {area}, but the outputs also read {cell} next to it, saved as "
                    f"{shown(book.values[cell])}, which is not filled. If the workbook has more "
                    "years than the study, change `years` and the address to cover them all."
                )


def _counter_from_zero(book: Book, years: Area) -> Area | None:
    """Return the workbook's own count of these years, if it starts from 0 and none does from 1."""
    if years.height == 1:
        lines = [years._replace(top=row, bottom=row) for row in range(1, years.top)]
    else:
        lines = [years._replace(left=column, right=column) for column in range(1, years.left)]
    starts = {
        first: line
        for line in lines
        for first in (0, 1)
        if all(book.values.get(cell) == first + k for k, cell in enumerate(line.cells))
    }
    if 1 in starts or 0 not in starts:
        return None
    start = starts[0].first
    above = book.values.get(start._replace(row=start.row - 1), "")
    heading = book.label(start) if years.height == 1 else str(above).strip()
    return starts[0] if _COUNTS_YEARS.fullmatch(heading) else None


def _unfilled_neighbours(book: Book, calculation: Calculation, years: Area) -> Iterator[Cell]:
    """Yield the cells at either end of a row of years that hold a further year, not a total."""
    if years.size == 1:
        return
    down, across = int(years.height > 1), int(years.width > 1)
    before = Cell(years.sheet, years.top - down, years.left - across)
    after = Cell(years.sheet, years.bottom + down, years.right + across)
    for cell in (before, after):
        read = [area for area in calculation.reads.get(cell, ()) if area.size > 1]
        is_total = any(area.holds(years.first) for area in read)
        saved = book.values.get(cell)
        if cell in calculation.reached and is_number(saved) and saved and not is_total:
            yield cell
