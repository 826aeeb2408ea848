"""How well held-out predictions match the model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sunodds_surrogate._variables import Floats, varies


class Rating(NamedTuple):
    """Q², and the bias and coefficient of variation of EN 1990 Annex D; NaN where undefined."""

    q2: float = math.nan
    bias: float = math.nan
    cov: float = math.nan


def rate(actual: Floats, predicted: Floats) -> Rating:
    actual, predicted = actual[~np.isnan(predicted)], predicted[~np.isnan(predicted)]
    if not varies(actual):
        return Rating()
    with np.errstate(over="ignore"):
        q2 = float(1 - np.mean((actual - predicted) ** 2) / actual.var())
        # Annex D's error is a factor, which has no meaning for an output that reaches zero.
        if not ((actual > 0).all() or (actual < 0).all()):
            return Rating(q2)
        bias = float(actual @ predicted / (predicted @ predicted))
        if not (actual * predicted > 0).all():
            return Rating(q2, bias)
        spread = np.log(actual / predicted).var(ddof=1)
        return Rating(q2, bias, float(np.sqrt(np.expm1(spread))))
