"""A sample's values, how they were drawn, and the form of an estimate from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import InputError


class Estimate(NamedTuple):
    """An estimate is a value with its 95% interval.

    Attributes
    ----------
    value : float
        The estimate, in the unit of what was estimated.
    low, high : float
        The ends of the interval, in the same unit. An end that the sample cannot bound is NaN.
    """

    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Layout:
    """A layout tells the estimators how a sample was drawn, so that their intervals are right.

    An analyzer gets it from `AnalysisContext.layout`. The default is independent draws.

    Parameters
    ----------
    scheme : {"random", "lhs", "qmc"}
        Independent draws, a Latin hypercube, or a quasi-random sequence such as Sobol's.
    replicate : numpy.ndarray, optional
        The independent copy of the design that each run belongs to, if there are several.
    inputs : tuple of numpy.ndarray
        The values behind each column of the cube that the design stratifies. Anything derived
        from several columns would make the intervals too narrow.
    missing : int
        How many points of the design are not among the values, such as failed runs.
    failed : int
        How many of the missing points are runs that failed. Their results could be anything, so
        they widen or open every interval that they could move.
    undrawn : float
        The probability, from 0 to under 1, that a run has an input value that was never drawn.
        Intervals allow for it as they do for failed runs.
    """

    scheme: Literal["random", "lhs", "qmc"] = "random"
    replicate: Column | None = None
    inputs: tuple[Column, ...] = ()
    missing: int = 0
    failed: int = 0
    undrawn: float = 0.0

    @property
    def is_complete(self) -> bool:
        """Whether no run failed and no rare value went undrawn."""
        return not (self.failed or self.undrawn)

    def subset(self, rows: Column | slice) -> Layout:
        """Return the layout of some of the runs, to go with ``values[rows]``.

        Runs that are left out count as missing. They leave strata empty, so intervals widen
        towards those of plain random sampling.

        Parameters
        ----------
        rows : numpy.ndarray or slice
            A true or false for each run, the positions of the runs to keep, or a slice.
            ``slice(n)`` means the study as it stood after n runs. The start of a quasi-random
            sequence is a design in its own right, so its later runs do not count as missing.

        Returns
        -------
        Layout
            The layout of the runs that are kept.
        """
        by_run = self.inputs[0] if self.inputs else self.replicate
        if by_run is None or not len(by_run):
            return self
        count, kept = len(by_run), len(by_run[rows])
        missing = self.missing + count - kept
        is_start = isinstance(rows, slice) and range(count)[rows] == range(kept)
        if is_start and self.scheme != "lhs":
            missing = self.missing * kept // count
        failed = math.ceil(self.failed * kept / count) if is_start else self.failed
        replicate = None if self.replicate is None else self.replicate[rows]
        inputs = tuple(column[rows] for column in self.inputs)
        return Layout(self.scheme, replicate, inputs, missing, failed, self.undrawn)


def unknown_runs(count: int, layout: Layout | None) -> float:
    """Return how many runs of unknown result would complete a sample of `count` good ones."""
    return (count + layout.failed) / (1 - layout.undrawn) - count if layout else 0.0


def is_constant(values: ArrayLike) -> bool:
    """Say whether values are all the same, apart from rounding.

    Parameters
    ----------
    values : array_like
        Numbers in any one unit, or labels, in an array of any shape.

    Returns
    -------
    bool
        True if the labels are all equal, if the range of the numbers is at most 1e-14 of the
        largest in size, or if there are no values. False if any is NaN.
    """
    data = np.asarray(values)
    if data.dtype.kind not in "iuf" or not data.size:
        return bool((data.ravel() == data.ravel()[:1]).all())
    # Two values nearly always settle it.
    if not math.isclose(data.item(0), data.item(-1), rel_tol=1e-13):
        return False
    low, high = float(data.min()), float(data.max())
    return math.isclose(low, high, rel_tol=1e-14)


def deviations(values: Floats) -> tuple[Floats, Floats]:
    """Return each column less its mean, and the sum of its squares.

    On a few hundred runs, numpy's `mean` and `var` take several times as long.
    """
    centred = values - values.sum(axis=0) / len(values)
    return centred, (centred * centred).sum(axis=0)


def over_years(table: Column) -> Floats:
    """Return the mean along the last axis."""
    years = table.shape[-1]
    return table[..., 0].astype(float) if years == 1 else table.sum(axis=-1) / years


def row_per_run(values: ArrayLike, layout: Layout | None) -> Floats:
    """Return the values as a table with a row for each run, or raise InputError."""
    data = np.asarray(values, dtype=float)
    if data.ndim not in (1, 2) or not np.isfinite(data).all():
        raise InputError("give finite numbers, one or one row for each run. Leave failed runs out.")
    for column in (*layout.inputs, layout.replicate) if layout else ():
        if column is not None and len(column) != len(data):
            raise InputError(f"the layout has {len(column):,} runs, and the values {len(data):,}.")
    return data[:, None] if data.ndim == 1 else data
