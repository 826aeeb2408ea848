"""Tests of whether residuals are normal, free of trend, and independent."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sunodds_evidence._data import Floats

# Three tests at 5% would cry wolf at one sound table in seven. And a long table makes any trifle
# significant, so each test also asks for an effect of some size.
_LEVEL = 0.01
_FEWEST = 5


@dataclass(frozen=True)
class Check:
    statistic: float = math.nan
    p_value: float = math.nan
    failed: bool = False


def _testable(residuals: Floats) -> bool:
    return len(residuals) >= _FEWEST and bool(residuals.std() > 1e-12)


def normality(residuals: Floats) -> Check:
    """Shapiro and Wilk's test; on evenly spaced rows where there are more than it can take."""
    from scipy import stats

    taken = residuals[:: 1 + len(residuals) // 5000]
    if not _testable(taken):
        return Check()
    w, p = stats.shapiro(taken)
    return Check(float(w), float(p), bool(p < _LEVEL and w < 0.99))


def trend(residuals: Floats, along: Floats) -> Check:
    """Pearson's correlation of the residuals with `along`."""
    if not _testable(residuals) or not _testable(along):
        return Check()
    r = float(np.corrcoef(residuals, along)[0, 1])
    p = float(special.betainc((len(residuals) - 2) / 2, 0.5, 1 - r * r))
    return Check(r, p, p < _LEVEL and abs(r) > 0.15)


def serial_correlation(residuals: Floats) -> Check:
    """Von Neumann's ratio, one-sided, given as the correlation of neighbours that it implies."""
    if not _testable(residuals):
        return Check()
    n = len(residuals)
    r = float(1 - (np.diff(residuals) ** 2).sum() / (2 * n * residuals.var()))
    p = float(special.ndtr(-r / math.sqrt((n - 2) / (n * n - 1))))
    return Check(r, p, p < _LEVEL and r > 0.1)


def independent_rows(n: int, correlation: float) -> int:
    """Return how many independent rows would give a mean as well as these correlated ones."""
    return max(1, round(n * (1 - correlation) / (1 + correlation)))
