"""Tables that stay lists of rows until they are read, since a DataFrame is slow to make."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]


class RowTables(Mapping[str, "pd.DataFrame"]):
    """What `Analysis.from_rows` holds. The rows of many scenarios are made into one frame."""

    def __init__(
        self, rows: Mapping[str, Sequence[Row]], columns: Mapping[str, Sequence[str]]
    ) -> None:
        self.rows, self.columns = rows, columns
        self.frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.frames:
            self.frames[name] = frame_of(self.rows[name], self.columns[name])
        return self.frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def frame_of(
    rows: Sequence[Row], columns: Sequence[str], scenarios: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return the rows as a table, in which one that holds arrays has a row for each element."""
    import numpy as np
    import pandas as pd

    table = pd.DataFrame(list(rows), columns=list(columns))
    if scenarios is not None:
        table.insert(0, "scenario", scenarios)
    arrays = [name for name in columns if rows and isinstance(rows[0].get(name), np.ndarray)]
    if not arrays:
        return table
    sizes = [len(row[arrays[0]]) for row in rows]
    if any([len(row[name]) for row in rows] != sizes for name in arrays[1:]):
        raise ValueError(f"in a row, the arrays {' and '.join(arrays)} differ in length")
    table = table.take(np.repeat(np.arange(len(rows)), sizes)).reset_index(drop=True)
    for name in arrays:
        table[name] = np.concatenate([row[name] for row in rows])
    return table
