"""Dependence among a table's columns that rank correlations cannot reproduce."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special, stats

from sunodds_surrogate._variables import Column, Columns, Integers, is_label, varies

_IMPROBABLE = 0.001
# From this many standard errors on, a rank correlation is taken to explain the dependence.
_CORRELATED = 3
_MOST_ROWS = 4096
_FEWEST_DISTINCT = 32


def entangled_pair(columns: Columns) -> tuple[str, str] | None:
    """Return two inputs that go together, where one is a label or the link is not monotonic."""
    step = -(-len(next(iter(columns.values()), ())) // _MOST_ROWS) or 1
    codes = {name: _codes(column[::step]) for name, column in columns.items()}
    pairs = list(itertools.combinations([name for name in codes if varies(codes[name])], 2))
    for first, second in pairs:
        a, b = codes[first], codes[second]
        # Designs that move one input at a time repeat pairs, which are no further evidence.
        distinct = np.unique(a * (b.max() + 1) + b, return_index=True)[1]
        if len(distinct) >= _FEWEST_DISTINCT:
            a, b = a[distinct], b[distinct]
        labels = is_label(columns[first]), is_label(columns[second])
        if not any(labels) and abs(np.corrcoef(a, b)[0, 1]) * np.sqrt(len(a)) > _CORRELATED:
            continue
        classes = a if labels[0] else _quartiles(a), b if labels[1] else _quartiles(b)
        if _chance(*classes) < _IMPROBABLE / len(pairs):
            return first, second
    return None


def _codes(column: Column) -> Integers:
    return np.unique(column, return_inverse=True)[1]


def _quartiles(codes: Integers) -> Integers:
    return _codes(4 * (stats.rankdata(codes) - 1) // len(codes))


def _chance(first: Integers, second: Integers) -> float:
    """Return the p-value of Pearson's test of independence; 1 where it is not valid."""
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(first)
    # A rare class would let one coincidence decide.
    valid = expected >= 2
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    distance = ((counts - expected)[valid] ** 2 / expected[valid]).sum()
    return float(special.chdtrc(freedom, distance)) if freedom else 1.0
