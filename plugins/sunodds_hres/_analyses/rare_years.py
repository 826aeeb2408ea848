"""Importance sampling of whole years, each built around one instant at which much is down.

From that instant every clock's history is drawn forwards and backwards by its true law, which is
right because an alternating renewal process in its steady state looks the same in both directions.
Only the one state is thus forced, and the weight does not decay with the length of the year. The
year is dispatched as any other, so a battery has the charge that its history left it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._analyses.tilt import Tilt
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES
from sunodds_hres._simulation.failures import Law, Script
from sunodds_hres._simulation.simulator import Runs, Simulator, Totals

_STEPS_AT_ONCE = 1_200_000


def weighted_years(
    simulator: Simulator,
    runs: Runs,
    tilt: Tilt,
    chosen: NDArray[np.intp],
    random: np.random.Generator,
    *,
    reseed: bool,
) -> tuple[Totals, Floats]:
    """Simulate the `chosen` runs with histories drawn by `tilt`. Return their totals and weights.

    With `reseed`, what the histories leave open, such as failed starts, is drawn anew too.
    """
    calendar = simulator.site.calendar
    span = len(calendar.times) * simulator.years
    size = max(_STEPS_AT_ONCE // span // LANES, 1) * LANES
    totals, weights = [], []
    for first in range(0, len(chosen), size):
        some = chosen[first : first + size]
        anchors, down = tilt.draw(some, random)
        histories = [
            _history(law, some, anchors, down[:, place], span, calendar.step_h, random)
            for place, law in enumerate(tilt.clocks.values())
        ]
        lost_kw = [_lost_kw(histories, stakes, span) for stakes in tilt.stakes]
        weights.append(tilt.weights_of_histories(some, lost_kw))
        offsets = np.cumsum([0, *(history.shape[1] for history in histories)]).tolist()
        script = Script(np.hstack(histories), dict(zip(tilt.clocks, offsets, strict=False)))
        scripted = replace(runs.subset(some), script=script)
        if reseed:
            seeds = random.integers(2**64, size=len(some), dtype=np.uint64)
            scripted = replace(scripted, seeds=seeds)
        totals.append(simulator.totals(scripted))
    joined = {name: np.concatenate([each[name] for each in totals]) for name in totals[0]}
    return joined, np.concatenate(weights)


def _durations(
    law: Law,
    runs: NDArray[np.intp],
    states: NDArray[np.intp],
    random: np.random.Generator,
    *,
    met_at_random: bool = False,
) -> Floats:
    """Draw the hours of `states`, given as [draw, turn]. One met at random tends to be longer."""
    scale, shape, sigma = (f[states, runs[:, None]] for f in (law.scale, law.shape, law.sigma))
    found = random.standard_gamma(1 + met_at_random / shape) ** (1 / shape)
    if (sigma >= 0).any():
        lognormal = np.exp(sigma * (met_at_random * sigma + random.standard_normal(states.shape)))
        found = np.where(sigma >= 0, lognormal, found)
    return np.asarray(scale * found)


def _history(
    law: Law,
    runs: NDArray[np.intp],
    anchors: NDArray[np.intp],
    down: NDArray[np.bool_],
    span: int,
    step_h: float,
    random: np.random.Generator,
) -> Floats:
    """Draw one clock's histories through its states at the anchors, as `Timing.script` has them."""
    state = down.astype(np.intp)[:, None]
    length = _durations(law, runs, state, random, met_at_random=True) / step_h
    before = length * random.random(length.shape)
    turns = 2 * math.ceil(span * step_h / law.mean.sum(axis=0)[runs].min() + 2)
    following = (state + 1 + np.arange(turns)) % 2

    def reach(first: Floats, needed: NDArray[np.intp]) -> Floats:
        """Return the distances to the changes on one side, until all pass the `needed` steps."""
        found = first
        while (found[:, -1] <= needed).any():
            more = np.cumsum(_durations(law, runs, following, random), axis=1) / step_h
            found = np.hstack([found, found[:, -1:] + more])
        return found

    past = anchors[:, None] - reach(before, anchors)
    changes = np.hstack([past, anchors[:, None] + reach(length - before, span - anchors)])
    inside = (changes > 0) & (changes <= span)
    changes = np.sort(np.where(inside, changes, np.inf), axis=1)[:, : inside.sum(axis=1).max() + 1]
    return np.hstack([(state + (past > 0).sum(axis=1, keepdims=True)) % 2, changes])


def _lost_kw(histories: list[Floats], stakes: Floats, span: int) -> Floats:
    """Return the sum of the stakes of the clocks that are down at each step, as [draw, step]."""
    jumps = np.zeros((len(histories[0]), span + 1))
    draws = np.arange(len(jumps))[:, None]
    for history, stake in zip(histories, stakes, strict=True):
        first, changes = history[:, :1], history[:, 1:]
        jumps[:, :1] += stake * first
        signs = 1 - 2 * ((first + np.arange(changes.shape[1])) % 2)
        np.add.at(jumps, (draws, np.ceil(np.minimum(changes, span)).astype(np.intp)), stake * signs)
    return np.cumsum(jumps[:, :-1], axis=1)
