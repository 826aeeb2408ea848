"""Columns of values."""

from __future__ import annotations

from numbers import Real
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


def is_number(value: Any) -> bool:
    """Whether a value is one finite number; TOML's integers can be too large for a float."""
    value = float(value) if isinstance(value, np.floating) else value  # 1e308 is no float32
    return isinstance(value, Real) and bool(abs(value) < 1e308)  # type: ignore[operator]
