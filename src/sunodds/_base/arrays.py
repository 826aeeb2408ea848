"""Columns of values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
# Floats, or objects where the values are labels.
Column: TypeAlias = NDArray[Any]


def columns_of(table: pd.DataFrame) -> dict[str, Column]:
    return {name: table[name].to_numpy() for name in table.columns}
