"""Values that an input can take, but that a sample holds too seldom to show what they do."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sunodds._base.arrays import Column, Floats
from sunodds._inputs.families import Atoms

HANDFUL = 10
# A likelier value that was drawn only a few times is not rare: the sample is small.
_MOST_PROBABLE = 0.1
# So few different numbers are states, like labels, and not points on a scale.
_MOST_STATES = 12
# A tail is searched in steps of the normal score, down to a probability of one in a million.
_SCORES = np.arange(0, 4.76, 0.25)
_GAP_OVER_EARLIER_STEPS = 3
_GAP_OVER_SD = 2
# The last few of many draws lie apart by chance.
_MANY_DRAWS, _STRAGGLERS = 200, 5


@dataclass(frozen=True)
class RareValues:
    """This describes values of an input that were drawn too seldom for the runs to show the effect.

    They are one value, or a group far from the rest, with fewer than 10 draws found or expected.
    `str()` gives a clause for a warning.

    Attributes
    ----------
    input
        The input's name.
    values
        The values in words, such as "1", "hail" or "-40 or less".
    probability
        The chance that one draw gives them, from 0 to 1. A `per_year` input has a draw each year.
    draws
        How often they were drawn. At 0, the runs say nothing of their effect.
    failed
        They were drawn, but only in runs that failed, so that `draws` is 0.
    """

    input: str
    values: str
    probability: float
    draws: int
    failed: bool = False

    def __str__(self) -> str:
        few = {0: "never drawn", 1: "drawn only once"}
        often = few.get(self.draws, f"drawn only {self.draws} times")
        often = "drawn only in runs that failed" if self.failed else often
        return (
            f"{self.input} = {self.values} (probability {self.probability * 100:.2g}%) was {often}"
        )


@dataclass(frozen=True)
class _Gap:
    """A jump in a tail. The values with `sign` × value above `edge` lie beyond it."""

    sign: int
    edge: float
    words: str
    probability: float


class RareValueFinder:
    """Finds one input's rare values in any sample. It examines the distribution only once.

    `weighted` says that the user gave each of the `atoms` a weight, however many they are.
    `sampled` says that they may be draws of a smooth distribution, such as a posterior.
    """

    def __init__(
        self,
        name: str,
        ppf: Callable[[Floats], Column],
        atoms: Atoms | None,
        *,
        weighted: bool,
        sampled: bool = False,
    ) -> None:
        self._name, self._ppf = name, ppf
        self._states: pd.Series | None = None
        self._unordered, self._by_chance = False, 0.0
        if atoms:
            shares = pd.Series(atoms.shares).groupby(atoms.values, sort=False).sum()
            self._unordered = atoms.values.dtype == object or len(shares) <= _MOST_STATES
            if sampled and len(shares) >= _MANY_DRAWS:
                self._by_chance = _STRAGGLERS * shares.min()
            self._states = shares if self._unordered or weighted else None

    def among(self, drawn: Column) -> list[RareValues]:
        found = [] if self._states is None else self._rare_states(self._states, drawn)
        return found if found or self._unordered else self._beyond_gaps(drawn)

    def _rare_states(self, states: pd.Series, drawn: Column) -> list[RareValues]:
        values, shares = states.index.to_numpy(), states.to_numpy()
        if drawn.dtype == object:
            places = states.index.get_indexer(pd.Index(drawn))
        else:
            # The nearest value counts, since a table may have rounded them.
            places = np.searchsorted((values[1:] + values[:-1]) / 2, drawn)
        counts = np.bincount(places[places >= 0], minlength=len(values))
        light = shares < min(0.5 / len(shares), _MOST_PROBABLE)
        few = np.minimum(counts, shares * len(drawn)) < HANDFUL
        rare = (light & few) | ((counts == 0) & self._unordered)
        return [
            RareValues(self._name, v if isinstance(v, str) else f"{v:g}", float(share), int(count))
            for v, share, count in zip(values[rare], shares[rare], counts[rare], strict=True)
        ]

    def _beyond_gaps(self, drawn: Column) -> list[RareValues]:
        found = []
        for gaps in self._gaps:
            for gap in gaps:
                draws = int(np.count_nonzero(gap.sign * drawn > gap.edge))
                few = min(draws, gap.probability * len(drawn)) < HANDFUL
                if not draws or (few and gap.probability < _MOST_PROBABLE):
                    found.append(RareValues(self._name, gap.words, gap.probability, draws))
                if not draws:
                    break
        return found

    @functools.cached_property
    def _gaps(self) -> list[list[_Gap]]:
        tails = (_gaps_in_tail(self._ppf, sign) for sign in (-1, 1))
        return [[gap for gap in gaps if gap.probability > self._by_chance] for gaps in tails]


def _gaps_in_tail(ppf: Callable[[Floats], Column], sign: int) -> list[_Gap]:
    """Find, from the median outwards, the gaps that an outlier or a mixture's rare part leaves.

    A tail that thins out smoothly has none: the runs nearest to it show where it leads.
    """
    values = sign * ppf(special.ndtr(sign * _SCORES))
    steps = np.diff(values)
    earlier = np.maximum.accumulate(np.append(0, steps[:-1]))
    gaps = []
    for step in np.flatnonzero(steps > _GAP_OVER_EARLIER_STEPS * earlier):
        rest = (np.arange(200) + 0.5) / 200 * special.ndtr(_SCORES[step])
        if steps[step] <= _GAP_OVER_SD * ppf(rest if sign > 0 else 1 - rest).std():
            continue
        scores = np.linspace(_SCORES[step], _SCORES[step + 1], 65)
        finer = sign * ppf(special.ndtr(sign * scores))
        beyond = int(np.argmax(finer > values[step] + steps[step] / 2))
        # The far side begins where the values jump, which may be well before halfway.
        jumps = np.diff(finer[: beyond + 1])
        beyond = int(np.argmax(jumps)) + 1 if jumps.max() > steps[step] / 4 else beyond
        across = slice(beyond - 1, beyond + 1)
        words = f"{sign * finer[beyond] + 0.0:.4g} or {'more' if sign > 0 else 'less'}"
        probability = float(special.ndtr(-scores[across].mean()))
        gaps.append(_Gap(sign, float(finer[across].mean()), words, probability))
    return gaps
