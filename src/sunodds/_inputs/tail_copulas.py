"""Copulas in which extremes come together: Student's and Clayton's.

They act after the sampler, on independent columns of the unit cube. Each member is drawn given
those before it (Rosenblatt's transformation), so no sampler has to know of them, and no pairing
can disturb their tails.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from sunodds._base.arrays import Floats

_EDGE = 2.0**-53


@dataclass(frozen=True, kw_only=True)
class TailCopula:
    """Inputs of which each pair has Kendall's correlation `kendall`."""

    members: tuple[str, ...]
    family: Literal["student", "clayton"]
    kendall: float
    df: float = 4.0
    tail: Literal["low", "high"] = "low"

    def probabilities(self, unit: Floats) -> Floats:
        """Map independent points, with a column for each member, to dependent ones."""
        points = np.clip(unit, _EDGE, 1 - _EDGE)
        if self.family == "student":
            tied = self._student(points)
        else:
            tied = self._clayton(points) if self.tail == "low" else 1 - self._clayton(1 - points)
        tied[:, 0] = unit[:, 0]
        return tied

    def _student(self, points: Floats) -> Floats:
        size, normal = points.shape[1], math.sin(math.pi * self.kendall / 2)
        factor = np.linalg.cholesky(np.where(np.eye(size), 1, normal))
        squares, scores = np.full(len(points), self.df), np.zeros(points.shape)
        for at, column in enumerate(points.T):
            freedom = self.df + at
            own = special.stdtrit(freedom, column) * np.sqrt(squares / freedom)
            squares += own**2
            scores += own[:, None] * factor[:, at]
        return np.asarray(special.stdtr(self.df, scores))

    def _clayton(self, points: Floats) -> Floats:
        theta = 2 * self.kendall / (1 - self.kendall)
        tied = points.copy()
        # The logarithm of 1 + Σ(u^−θ − 1) over the members so far, which itself could overflow.
        total = -theta * np.log(points[:, 0])
        for at in range(1, points.shape[1]):
            step = -theta / (1 + at * theta) * np.log(points[:, at])
            tied[:, at] = np.exp(-np.logaddexp(0, total + np.log(np.expm1(step))) / theta)
            total = total + step
        return tied


@functools.cache
def with_spearman(copula: TailCopula, rank: float) -> TailCopula:
    """Return the copula that has this Spearman's correlation, integrated on a Fibonacci lattice."""
    from scipy import optimize

    count, step = 6765, 4181
    index = np.arange(count)
    points = (np.column_stack([index, index * step % count]) + 0.5) / count

    def excess(kendall: float) -> float:
        tied = replace(copula, kendall=kendall).probabilities(points)
        return float(np.corrcoef(tied[:, 0], tied[:, 1])[0, 1]) - rank

    ends = (-1 + 1e-6 if copula.family == "student" else 1e-6, 1 - 1e-6)
    # A correlation within the lattice's error of an end has no root.
    for end, sign in zip(ends, (1, -1), strict=True):
        if sign * excess(end) >= 0:
            return replace(copula, kendall=end)
    return replace(copula, kendall=round(optimize.brentq(excess, *ends, xtol=1e-8), 7))
