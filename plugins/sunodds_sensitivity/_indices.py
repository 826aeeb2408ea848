"""SALib's estimators of Sobol indices, with intervals from independent replicates."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from sunodds import InputError
from sunodds_sensitivity._blocks import is_constant
from sunodds_sensitivity._factors import Floats

_BATCHES = 32


def sobol_indices(
    a: ArrayLike, b: ArrayLike, ab: ArrayLike, replicate: ArrayLike | None = None
) -> pd.DataFrame:
    """Estimate first-order and total Sobol indices, with 95% intervals.

    Parameters
    ----------
    a, b
        The output on two independent samples of n points each.
    ab
        n rows, with a column for each input: the output on `a`'s point with that input from `b`'s.
    replicate
        For quasi-random points, the independently scrambled sequence that each row belongs to.
        Leave it out for independent rows.

    Returns
    -------
    A row for each input: `first` and `total`, each with `_low` and `_high`. All are NaN if the
    output is constant.

    References
    ----------
    Saltelli et al. (2010), Computer Physics Communications 181, 259-270, as SALib implements it.
    """
    first, last, crossed = (np.asarray(values, dtype=float) for values in (a, b, ab))
    copies = np.arange(first.size) % _BATCHES if replicate is None else np.asarray(replicate)
    if crossed.ndim != 2 or not first.shape == last.shape == copies.shape == crossed.shape[:1]:
        raise InputError("a, b and replicate need n values each, and ab needs n rows.")
    runs = np.column_stack([first, crossed, last])
    if len(runs) < 2 or not np.isfinite(runs).all():
        raise InputError("give at least 2 rows, and drop every row that holds a NaN or infinity.")
    return pd.DataFrame(main_indices(runs, copies, crossed.shape[1]))


def main_indices(runs: Floats, replicate: ArrayLike, count: int) -> dict[str, Floats]:
    """`runs` starts with the column A and `count` of AB, and ends with B."""
    from SALib.analyze.sobol import first_order, total_order

    def estimate(rows: Floats) -> Floats:
        arguments = np.broadcast_arrays(rows[:, :1], rows[:, 1 : count + 1], rows[:, -1:])
        return np.array([first_order(*arguments), total_order(*arguments)])

    (first, total), (first_half, total_half) = _jackknife(estimate, runs, replicate)
    # A mean of squares is skewed, and nearer to normal in its logarithm.
    stretch = np.exp(np.minimum(total_half / np.where(total > 0, total, 1), 50))
    ends = {"total": total, "total_low": total / stretch, "total_high": total * stretch}
    return _within_range(_symmetric("first", first, first_half) | ends)


def pair_indices(runs: Floats, replicate: ArrayLike, count: int) -> dict[str, Floats]:
    """`runs` also has `count` columns of BA before B. Pairs come as `itertools.combinations`."""
    from SALib.analyze.sobol import second_order

    def estimate(rows: Floats) -> Floats:
        a, ab, _, ba, b = np.hsplit(rows, [1, count + 1, -count - 1, -1])
        parts = [
            second_order(*np.broadcast_arrays(a, ab[:, [j]], ab[:, j + 1 :], ba[:, [j]], b))
            for j in range(count - 1)
        ]
        return np.concatenate(parts)

    return _within_range(_symmetric("second", *_jackknife(estimate, runs, replicate)))


def _jackknife(
    estimate: Callable[[Floats], Floats], runs: Floats, replicate: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the estimates, and half-widths from leaving out one replicate at a time."""
    # Standardised, so that neither a large mean nor a small unit costs precision.
    scaled = (runs - runs.mean()) / (runs.std() or 1.0)

    def part(keep: ArrayLike) -> Floats:
        rows = np.asarray(keep)
        with warnings.catch_warnings(action="ignore"):
            found = estimate(scaled[rows])
        # SALib gives 0 where there is no variance to share.
        return np.full_like(found, np.nan) if is_constant(runs[rows][:, [0, -1]]) else found

    whole = part(np.ones(len(runs), dtype=bool))
    copies = np.unique(replicate)
    if len(copies) < 2:
        return whole, np.full_like(whole, np.nan)
    partial = np.array([part(np.asarray(replicate) != copy) for copy in copies])
    error = np.sqrt((len(copies) - 1) * partial.var(axis=0))
    return whole, special.stdtrit(len(copies) - 1, 0.975) * error


def _symmetric(name: str, value: Floats, half: Floats) -> dict[str, Floats]:
    return {name: value, f"{name}_low": value - half, f"{name}_high": value + half}


def _within_range(indices: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.clip(values, 0, 1) for name, values in indices.items()}
