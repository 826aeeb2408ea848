"""The `excel` model."""

import importlib.metadata
import math
from collections.abc import Mapping
from typing import Annotated, Any

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from sunodds import (
    Batch,
    Declaration,
    InputError,
    Model,
    ModelContext,
    Options,
    Output,
    OutputOptions,
    Parameter,
    RunFailed,
    errors_at,
)
from sunodds_excel._book import read_book
from sunodds_excel._calculation import Calculation
from sunodds_excel._cells import Area, Cell, is_error, is_number, shown
from sunodds_excel._checks import check_as_saved, check_cells
from sunodds_excel._engine import library
from sunodds_excel._references import locate

# A value this many times the saved one, or as much smaller, is likely to be in another unit.
_UNUSUAL = 20


class InputCell(Options):
    cell: str
    """A cell such as "Inputs!B2", a defined name, or a row or column with a cell for each year."""
    unit: str = ""
    """The unit that the workbook expects. A value that states another is converted."""


class OutputCell(OutputOptions):
    cell: str
    """A cell such as "Results!B9", a defined name, or a row or column with a cell for each year."""


_AS_TABLE = BeforeValidator(lambda given: {"cell": given} if isinstance(given, str) else given)


class ExcelOptions(Options):
    file: str
    """The workbook, .xlsx or .xlsm. It is never changed, and its macros are not run."""
    inputs: dict[str, Annotated[InputCell, _AS_TABLE]] = Field(default_factory=dict)
    """The cells to fill, by the name of the input or earlier output that feeds each."""
    outputs: dict[str, Annotated[OutputCell, _AS_TABLE]] = Field(min_length=1)
    """The cells to read, by the name that each has in the results."""


class ExcelModel(Model[ExcelOptions]):
    """Your own Excel workbook, calculated without Excel: cells or rows of years in and out."""

    def declare(self, context: ModelContext) -> Declaration:
        library()
        options = self.options
        path = context.path(options.file)
        with errors_at(options.file):
            self._book = read_book(path)
        self._inputs = self._locate("inputs", options.inputs, context)
        self._outputs = self._locate("outputs", options.outputs, context)
        with errors_at(options.file):
            self._calculation = Calculation(
                self._book,
                [cell for area in self._inputs.values() for cell in area.cells],
                [cell for area in self._outputs.values() for cell in area.cells],
            )
            check_as_saved(self._book, self._calculation, options.file, context)
        check_cells(self._book, self._calculation, self._inputs, self._outputs, context)
        self._whole_lives = any(
            a.size > 1 for a in [*self._inputs.values(), *self._outputs.values()]
        )
        self._check_years(context)
        places = [f"{k} is {self._described(v)}" for k, v in self._inputs.items()]
        places += [f"{k} is {self._described(v)}" for k, v in self._outputs.items()]
        context.understood(f"{options.file}: {'; '.join(places)}.")
        return Declaration(
            parameters={name: self._parameter(name) for name in self._inputs},
            outputs={name: self._output(name, context) for name in self._outputs},
            slow=True,
            whole_lives=self._whole_lives,
            versions={"formualizer": importlib.metadata.version("formualizer")},
            files_complete=True,
        )

    def _locate(
        self, key: str, written: Mapping[str, InputCell | OutputCell], context: ModelContext
    ) -> dict[str, Area]:
        areas = {}
        for name, each in written.items():
            with errors_at(f"{key}.{name}"):
                area = areas[name] = locate(self._book, each.cell)
                if area.size not in (1, context.years):
                    raise InputError(
                        f"{area} has {area.size} cells, but the study has years = {context.years}. "
                        "Give one cell for each year from the first of operation, or set `years`."
                    )
        return areas

    def _check_years(self, context: ModelContext) -> None:
        for name, area in self._inputs.items():
            yearly = name in {"year", *context.per_year} and name not in context.settings
            if self._whole_lives and area.size == 1 and yearly:
                raise _needs_a_row(name, area)
        if context.years > 1 and not self._whole_lives:
            context.warn(
                f"{self.options.file} has no row of years among its inputs and outputs, so it is "
                "calculated for each year alone. If it covers the whole life, it takes one year's "
                "values for all its years: give yearly inputs a row of cells."
            )

    def _described(self, area: Area) -> str:
        label, saved = self._book.label(area.first), self._book.values.get(area.first)
        notes = [label, "" if saved is None else f"saved as {shown(saved)}"]
        return f"{area} ({', '.join(filter(None, notes))})".removesuffix(" ()")

    def _parameter(self, name: str) -> Parameter:
        area = self._inputs[name]
        saved: Any = self._book.values.get(area.first)
        # A cell that shows 7% holds 0.07, so "7%" and an input in per cent become a fraction.
        unit = self.options.inputs[name].unit or ("-" if area.first in self._book.per_cent else "")
        if unit == "%" and area.first in self._book.per_cent:
            unit = "-"
        if isinstance(saved, str) and area.size == 1:
            return Parameter(self._described(area), kind="any", required=True)
        usual = None
        if is_number(saved) and saved:
            # A rate may well be far below the saved one.
            least = -saved * _UNUSUAL if unit == "-" else saved / _UNUSUAL
            usual = (min(least, saved * _UNUSUAL), max(least, saved * _UNUSUAL))
        advice = f"{area.first} was saved as {shown(saved)}. Check the unit and the sign."
        return Parameter(self._described(area), unit, required=True, usual=usual, advice=advice)

    def _output(self, name: str, context: ModelContext) -> Output:
        options, first = self.options.outputs[name], self._outputs[name].first
        if options.unit == "%" and first in self._book.per_cent:
            raise InputError(
                f"outputs.{name}: {first} shows per cent, but holds a fraction. Remove the unit."
            )
        if options.is_unmarked_cost(name):
            context.warn(
                f"Higher counts as better for {name}, so its P90 is a low value. For a cost, "
                f'write outputs.{name} = {{ cell = "...", better = "lower" }}.'
            )
        return options.to_output()

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike]:
        values: dict[Cell, Any] = {}
        for name, area in self._inputs.items():
            column = batch[name].tolist()
            if area.size == 1 and len(set(column)) > 1:
                raise _needs_a_row(name, area)
            for cell, value in zip(area.cells, column, strict=False):
                is_switch = isinstance(self._book.values.get(cell), bool)
                values[cell] = bool(value) if is_switch else value
        self._calculation.calculate(values)
        found = {}
        for name, area in self._outputs.items():
            numbers = [self._number(name, cell) for cell in area.cells]
            found[name] = numbers if area.size > 1 else numbers * batch.size
        return found

    def _number(self, name: str, cell: Cell) -> float:
        value = self._calculation.value(cell)
        if isinstance(value, int | float):
            return float(value)
        if self.options.outputs[name].optional:
            return math.nan
        if is_error(value):
            raise RunFailed(f"{name}: {self._calculation.cause_of_error(cell)}")
        raise RunFailed(f"{name}: {cell} is {shown(value)}, not a number")


def _needs_a_row(name: str, area: Area) -> InputError:
    return InputError(
        f"inputs.{name}: it changes from year to year, but {area} is one cell. Give a row or "
        f'column of years, or set.{name} = "life_mean({name})".'
    )
