"""Collects the rows and findings of one scenario."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from sunodds import Analysis, Finding
from sunodds_surrogate._tables import COLUMNS

_ALWAYS = ("exceedance", "fit", "indices")


class Sheet:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in COLUMNS}

    def add(self, table: str, output: str, rows: Iterable[tuple[Any, ...]]) -> None:
        self._rows[table] += [(output, *row) for row in rows]

    def analysis(self) -> Analysis:
        tables = {
            name: pd.DataFrame(rows, columns=["output", *COLUMNS[name]])
            for name, rows in self._rows.items()
            if rows or name in _ALWAYS
        }
        return Analysis(tables, self.findings)
