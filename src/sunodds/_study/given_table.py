"""The columns of a given table, matched to the names that a study uses."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, suggest
from sunodds._base.unit_reader import ratio, read_unit
from sunodds._files.headings import matches
from sunodds._study.agreement import Offer
from sunodds._study.keys import RESERVED
from sunodds._study.link import Link
from sunodds._study.table_columns import word_among_numbers


class GivenTable:
    """A table's columns, under the names that the study uses for them.

    Attributes
    ----------
    unread
        Why each of the columns that are left out could not be read.
    """

    def __init__(self, table: pd.DataFrame, warn: Callable[[str], None], *, of_runs: bool) -> None:
        """Unless the rows are `of_runs`, a `status` column is data like any other."""
        self._row_numbers = table.index
        self.size = len(table)
        self.unread: dict[str, str] = dict(table.attrs.get("problems", {}))
        self.units: dict[str, str] = dict(table.attrs.get("units", {}))
        self._fractions: set[str] = set(table.attrs.get("fractions", ()))
        self._warn = warn
        if table.empty:
            raise InputError(
                *self.unread.values() or ["the table has no rows. Add a row for each run."]
            )
        for note in table.attrs.get("notes", ()):
            warn(note)
        self.columns = columns = {str(name): _column(table[name]) for name in table}
        self._marked: dict[int, str] = {}
        self.adopt(("run", "status", "message"))
        if of_runs and "status" in columns and set(columns["status"]) <= {"ok", "failed"}:
            messages = columns.pop("message", np.full(len(table), ""))
            for index in np.flatnonzero(columns.pop("status") == "failed").tolist():
                text = messages[index]
                self._marked[index] = text if isinstance(text, str) and text else "marked as failed"
        if "run" in columns and len(set(columns["run"])) == len(table):
            del columns["run"]
        for name in [name for name in columns if name in RESERVED]:
            columns[f"table_{name}"] = columns.pop(name)
            if "run" in table:
                warn(f"Each row of the table counts as one run, whatever its {name}.")

    def adopt(self, wanted: Collection[str]) -> bool:
        """Give columns the study's spelling, and say if any changed."""
        changed = False
        for name in wanted:
            others = [old for old in [*self.columns, *self.unread] if old not in wanted]
            found = [] if name in self.columns else matches(name, others)
            if name in self.unread or any(others[at] in self.unread for at in found):
                raise InputError(self.unread.get(name) or self.unread[others[found[0]]])
            if len(found) == 1:
                old, changed = others[found[0]], True
                renamed = {name if key == old else key: c for key, c in self.columns.items()}
                self.columns.clear()
                self.columns.update(renamed)
                self.units[name] = self.units.pop(old, "")
                self._fractions = {name if key == old else key for key in self._fractions}
        return changed

    def offers(self) -> dict[str, Offer]:
        """Return the unit and the median of each column of numbers."""
        return {
            name: Offer(
                "fraction" if name in self._fractions else self.units.get(name, ""),
                float(np.nanmedian(column)),
            )
            for name, column in self.columns.items()
            if column.dtype != object and np.isfinite(column).any()
        }

    def unit_of(self, name: str, stated: Any) -> Any:
        """Return the unit of an input's column. What the study states goes before its heading."""
        if name in self._fractions:
            # A cell of 5% has been read as 0.05, whatever the study calls it.
            return "fraction" if stated else ""
        heading = self.units.get(name, "")
        own, other = read_unit(str(stated)), read_unit(heading)
        if own and other and ratio(own, other) != 1:
            self._warn(
                f"The table gives {name} in {heading}, but inputs.{name} says {stated}, which is "
                "the unit used. If the table is right, remove the input's unit."
            )
        return stated or heading

    def complete(self, name: str) -> Column:
        """Return a column that must have a value in every row."""
        if name not in self.columns:
            raise InputError(f"the table has no column {name}. {suggest(name, self.columns)}")
        column = self.columns[name]
        empty = column == "" if column.dtype == object else ~np.isfinite(column)
        if empty.any():
            rows = ", ".join(map(str, self._row_numbers[empty][:10]))
            raise InputError(
                f"the table's column {name} has no value in row {rows}. "
                "Fill it in, or remove the row."
            )
        return column

    def failures(self, outputs: Iterable[str]) -> dict[int, str]:
        """Return the rows that the table marks as failed, or that lack one of these results."""
        failures = dict(self._marked)
        for name in outputs:
            for index in np.flatnonzero(~np.isfinite(self.columns[name])).tolist():
                failures.setdefault(index, f"the table has no value for {name}")
        return failures

    def check_text(self, name: str, *, needed: bool) -> None:
        """Name a word in a column that is left out as text, if it is `needed` or has numbers."""
        column = pd.Series(self.columns[name], index=self._row_numbers)
        cause = column.dtype != float and word_among_numbers(column, 0 if needed else 2)
        if cause and needed:
            raise InputError(f"the table's column {name} cannot be a result: {cause}")
        if cause:
            self._warn(f"The table's column {name} is left out: {cause}")

    def check_constant(self, name: str) -> None:
        if name in self.columns:
            raise InputError(
                f"inputs.{name}: the table has this column too. Write {name} = {{}} "
                "to use the column, or remove the column to use the constant."
            )

    def check_year(self, links: Iterable[Link]) -> None:
        """`year` is the year of life, which a table's own column of years does not feed."""
        column = next((n for n in self.columns if n.casefold() in ("year", "table_year")), None)
        for link in links if column else ():
            if "year" in link.reads(["year"]):
                problem = (
                    f"{link.name} reads year, the year of life, which is 1 in every row of a "
                    f"table. To use the table's own column, read {column}, or write "
                    f'year = "{column}" under [models.set].'
                )
                if link.parameter("year").required or "year" in link.reads(()):
                    raise InputError(problem)
                self._warn(problem)

    def warn_of_unused(self, read: Collection[str], parameters: Mapping[str, str]) -> None:
        """A table may hold more than inputs, such as measurements, so these are no errors."""
        for name in [name for name in self.columns if name not in read]:
            if hint := suggest(name, parameters, otherwise=""):
                self._warn(f"The table's column {name} is used by no model. {hint}")


def _column(series: pd.Series) -> Column:
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan)
    return np.array(["" if pd.isna(value) else str(value) for value in series], dtype=object)
