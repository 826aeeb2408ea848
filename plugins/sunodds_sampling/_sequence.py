"""Correlates a sequence of points so that raising n keeps the earlier rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sunodds import InputSpace
from sunodds_sampling._pairing import Floats, Pairing

# Rows that follow the last block move a correlation by a standard deviation of at most 0.006.
_BLOCK_ENDS = (*range(50, 1000, 50), *range(1000, 2000, 200), *range(2000, 8001, 500))


def correlated_sequence(draw: Callable[[int], Floats], n: int, space: InputSpace) -> Floats:
    """Return the first n of `draw`'s independent points, with the study's correlations.

    The Gaussian copula alone misses a rank correlation by about 1/√n. Each block of rows is
    therefore reordered, where needed, to bring all rows so far back to the target.
    """
    if not space.pairs:
        return draw(n)
    starts = (0, *_BLOCK_ENDS)
    stages = [
        (start, end, max(0.01, 5 / end))
        for start, end in zip(starts, _BLOCK_ENDS, strict=False)
        if start < n
    ]
    cube = space.correlate(draw(max(n, stages[-1][1])))
    pairing = Pairing(space, suppress_chance=False)
    correlated = np.flatnonzero((space.correlation != 0).sum(axis=0) > 1).tolist()
    for start, end, slack in stages:
        scores = np.empty((end, cube.shape[1]), order="F")
        for column in correlated:
            pairing.reorder(cube[:end], start, column, scores, slack)
    return pairing.allow_for_ties(cube, stages)[:n]
