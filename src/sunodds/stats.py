"""Estimates with 95% intervals for their sampling error, for any analyzer to use."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds._base.arrays import Column

__all__ = ["Estimate", "Layout", "exceedance", "mean", "quantile"]


class Estimate(NamedTuple):
    """A value and its 95% interval. An end that the sample cannot bound is NaN."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Layout:
    """How a sample was drawn; `AnalysisContext.layout` gives it. The default is independent draws.

    Attributes
    ----------
    replicate
        The independent copy of the design that each value belongs to, if there are several.
    inputs
        The column of each input behind the values.
    """

    scheme: Literal["random", "lhs", "qmc"] = "random"
    replicate: Column | None = None
    inputs: tuple[Column, ...] = ()


def mean(values: ArrayLike, layout: Layout | None = None) -> Estimate:
    """Estimate the mean."""
    data = np.asarray(values, dtype=float)
    center, count = float(data.mean()), len(data)
    half = (
        special.stdtrit(count - 1, 0.975) * data.std(ddof=1) / math.sqrt(count)
        if count > 1
        else math.nan
    )
    return Estimate(center, center - half, center + half)


def quantile(values: ArrayLike, probability: float, layout: Layout | None = None) -> Estimate:
    """Estimate the value that is undershot with this probability."""
    ordered = np.sort(np.asarray(values, dtype=float))
    count = len(ordered)
    half = 1.96 * math.sqrt(count * probability * (1 - probability))
    first, last = math.floor(count * probability - half), math.ceil(count * probability + half)
    return Estimate(
        float(np.quantile(ordered, probability, method="hazen")),
        float(ordered[first - 1]) if first >= 1 else math.nan,
        float(ordered[last]) if last < count else math.nan,
    )


def exceedance(
    values: ArrayLike, p: float, better: str = "higher", layout: Layout | None = None
) -> Estimate:
    """Estimate a P-value: for p = 90, the value that is bettered with 90% probability."""
    return quantile(values, 1 - p / 100 if better == "higher" else p / 100, layout)
