"""Runs that come from a table, not from the unit cube."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, suggest
from sunodds._study.spec import RESERVED


@dataclass(frozen=True)
class GivenRuns:
    """`failures` holds the rows that the table itself marks as failed."""

    size: int
    columns: dict[str, Column]
    failures: dict[int, str]

    @classmethod
    def of(cls, table: pd.DataFrame, warn: Callable[[str], None]) -> GivenRuns:
        if table.empty:
            raise InputError("the table has no rows. Give it one for each run.")
        columns = {str(name): _column(table[name]) for name in table}
        failures = {}
        if set(columns.get("status", ["none"])) <= {"ok", "failed"}:
            messages = columns.pop("message", np.full(len(table), ""))
            for index in np.flatnonzero(columns.pop("status") == "failed"):
                text = messages[index]
                failures[int(index)] = (
                    text if isinstance(text, str) and text else "marked as failed"
                )
        if "run" in columns and len(set(columns["run"])) == len(table):
            del columns["run"]
        for name in [name for name in columns if name in RESERVED]:
            columns[f"table_{name}"] = columns.pop(name)
            warn(
                f"The table's column {name} is called table_{name} here, since the name is "
                "reserved. Each row counts as one run."
            )
        return cls(len(table), columns, failures)

    def complete(self, name: str) -> Column:
        """Return a column that must have a value in every row."""
        if name not in self.columns:
            raise InputError(f"the table has no column {name}. {suggest(name, self.columns)}")
        column = self.columns[name]
        empty = np.flatnonzero(column == "" if column.dtype == object else ~np.isfinite(column))
        if empty.size:
            rows = ", ".join(str(index + 1) for index in empty[:10])
            raise InputError(
                f"the table's column {name} has no value in data row {rows}. "
                "Fill it in, or remove the row."
            )
        return column


def _column(series: pd.Series) -> Column:
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan)
    return np.array(["" if pd.isna(value) else str(value) for value in series], dtype=object)
