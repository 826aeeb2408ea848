"""`runs.csv`: every number to its last bit, and text that no spreadsheet takes for a formula."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")
# Before 3.1, pandas reads a float to its last bit only when asked.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def _guard(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and text.startswith(_RISKY) else text


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    guarded = table.copy(deep=False)
    for name in text_columns(table):
        if any(_guard(text) is not text for text in table[name].unique()):
            guarded[name] = table[name].map(_guard)
    guarded.columns = pd.Index([_guard(name) for name in table.columns])
    # With \r\n as the line end, a lone \r in a message is quoted too.
    guarded.to_csv(path, index=False, lineterminator="\r\n")


def read_csv(path: Path, texts: Collection[str]) -> pd.DataFrame:
    names = [name.removeprefix("'") for name in pd.read_csv(path, nrows=0).columns]
    kinds = {
        name: str if name in texts else int if name in ("run", "year") else float for name in names
    }
    table = pd.read_csv(
        path,
        header=0,
        names=names,
        dtype=kinds,
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in texts},
        **_EXACT,
    )
    for name in texts:
        table[name] = table[name].str.removeprefix("'")
    return pd.DataFrame(table)
