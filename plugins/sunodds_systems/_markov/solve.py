"""Solves continuous-time Markov chains, many rows at once.

`rates` is always [row, from, to], per hour, with a diagonal of 0, and the chain starts in state 0.
No probability is found as a difference of others, so the tiniest keep their digits.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.sparse import csgraph

from sunodds_systems._common import Floats

Mask = NDArray[np.bool_]
_TERMS = 12


def long_run(rates: Floats) -> Floats:
    """Return the long-run probability of each state, as [row, state]."""
    found = np.zeros(rates.shape[:2])
    for rows, passing, closed in _structures(rates):
        own = rates[rows]
        shares = np.ones((len(rows), 1))
        if len(closed) > 1:
            shares = _with_restart(own, passing, closed)[:, len(passing) :]
            shares /= shares.sum(axis=1, keepdims=True)
        for share, states in zip(shares.T, closed, strict=True):
            within = _stationary(own[:, states[:, None], states])
            found[rows[:, None], states] = share[:, None] * within
    return found


def time_to_failure(rates: Floats, down: Mask) -> Floats:
    """Return each row's mean hours until a state in `down`; infinite if that may never come."""
    found = np.full(len(rates), 0.0 if down[0] else np.inf)
    for rows, passing, closed in _structures(without_recovery(rates, down)):
        if not down[0] and all(down[states].all() for states in closed):
            cycle = _with_restart(rates[rows], passing, [np.concatenate(closed)])
            with np.errstate(divide="ignore", over="ignore"):
                found[rows] = cycle[:, :-1].sum(axis=1) / cycle[:, -1]
    return found


def without_recovery(rates: Floats, down: Mask) -> Floats:
    """Return the rates of a chain that stays in the first down state that it reaches."""
    return np.asarray(rates * ~down[:, None])


def over_time(rates: Floats, down: Mask, hours: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities of being up and down after `hours`, and their means until then.

    A short step is solved by uniformisation, and doubled until it spans `hours`. All terms are
    positive, and the work grows only with the logarithm of the fastest rate.

    Returns
    -------
    point, mean : numpy.ndarray
        Each as [row, 0 for up or 1 for down].
    """
    leaving, identity = rates.sum(axis=2), np.eye(len(down))
    pace = np.maximum(leaving.max(axis=1), np.finfo(float).tiny)
    jump = (rates + identity * (pace[:, None] - leaving)[:, None]) / pace[:, None, None]
    # Even the path to the farthest state then has under a quarter of a jump in each step.
    doublings = np.ceil(np.log2(4 * (pace * hours + len(down))))
    jumps = np.maximum(pace * hours / 2**doublings, 1e-300)[:, None, None]
    kinds = np.column_stack([~down, down]).astype(float)
    step, mean = np.broadcast_to(identity, rates.shape), np.zeros((len(rates), *kinds.shape))
    for count in range(_TERMS, 0, -1):
        step = identity + jumps / count * (jump @ step)
        mean = special.gammainc(count, jumps) / jumps * kinds + jump @ mean
    step = _normalised(step)
    for done in range(int(doublings.max())):
        rows = np.flatnonzero(doublings > done)
        own = step[rows]
        mean[rows] = (mean[rows] + own @ mean[rows]) / 2
        # Without this, the rounding error of each row's sum would double too.
        step[rows] = _normalised(own @ own)
    return _normalised((step @ kinds)[:, 0]), _normalised(mean[:, 0])


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _stationary(rates: Floats) -> Floats:
    """Solve irreducible chains by the state reduction of Grassmann, Taksar and Heyman."""
    rates, count = rates.copy(), rates.shape[1]
    leaving = np.ones(rates.shape[:2])
    for last in range(count - 1, 0, -1):
        leaving[:, last] = rates[:, last, :last].sum(axis=1)
        onward = rates[:, last, :last] / leaving[:, last, None]
        rates[:, :last, :last] += rates[:, :last, last, None] * onward[:, None]
    found = np.ones(rates.shape[:2])
    for state in range(1, count):
        found[:, state] = (found[:, :state] * rates[:, :state, state]).sum(axis=1)
        found[:, state] /= leaving[:, state]
        # Scaling as it goes prevents overflow where state 0 is all but impossible.
        found[:, : state + 1] = _normalised(found[:, : state + 1])
    return found


def _with_restart(rates: Floats, passing: NDArray[np.intp], ends: list[NDArray[np.intp]]) -> Floats:
    """Return the steady state of `passing`, then of each end, if ends restart after an hour."""
    count = len(passing)
    cycle = np.zeros((len(rates), count + len(ends), count + len(ends)))
    cycle[:, :count, :count] = rates[:, passing[:, None], passing]
    for place, states in enumerate(ends, count):
        for state in states:
            cycle[:, :count, place] += rates[:, passing, state]
    cycle[:, count:, 0] = 1
    return _stationary(cycle)


def _structures(
    rates: Floats,
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], list[NDArray[np.intp]]]]:
    """Group the rows by which rates are 0, since that decides where the chain can end up.

    Yields the rows, the states that are passed through, and each set that is never left.
    """
    links = rates > 0
    varying = links[:, links.any(axis=0) & ~links.all(axis=0)]
    kinds = np.zeros(len(rates), dtype=np.intp)
    if varying.size:
        kinds = np.unique(varying, axis=0, return_inverse=True)[1].ravel()
    for kind in range(kinds.max() + 1):
        rows = np.flatnonzero(kinds == kind)
        graph = links[rows[0]]
        reached = np.sort(csgraph.breadth_first_order(graph, 0, return_predecessors=False))
        labels = csgraph.connected_components(graph, connection="strong")[1]
        leaky = labels[(graph & (labels[:, None] != labels)).any(axis=1)]
        closed = [np.flatnonzero(labels == each) for each in np.setdiff1d(labels[reached], leaky)]
        yield rows, reached[np.isin(labels[reached], leaky)], closed
