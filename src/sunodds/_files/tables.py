"""The one reader of users' tables."""

from __future__ import annotations

import io
from pathlib import Path

import pandas as pd

from sunodds._contracts.options import Options
from sunodds._files.text import read_text


class TableFormat(Options):
    """What settles a table whose reading is ambiguous."""


def read_table(path: str | Path, format: TableFormat | None = None) -> pd.DataFrame:
    """Read a CSV file."""
    return pd.read_csv(io.StringIO(read_text(Path(path))), float_precision="round_trip")
