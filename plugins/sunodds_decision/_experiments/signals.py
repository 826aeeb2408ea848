"""The results that an experiment can have, and how likely each is for each true value."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import optimize, special

from sunodds_decision._paired_runs import Floats
from sunodds_decision._splines import Indices

_EVEN_CUTS = 200
_MOST_COUNTS = 300
_NEVER = 1e-12


class Step(NamedTuple):
    """One line of a rule: the results above `above` and up to `up_to` call for `design`."""

    result: str
    above: float
    up_to: float
    probability: float
    design: int


class Signal(Protocol):
    """`chances` has a row for each true value and a column for each class of results."""

    chances: Floats

    def rule(self, prior: Floats, savings: Floats) -> Iterator[Step]:
        """Word the best rule. `savings` are those at each true value, times its `prior`."""


class Outcomes:
    """A test with named results."""

    def __init__(self, values: Sequence[str], table: Mapping[str, Mapping[str, float]]) -> None:
        self._names = list(dict.fromkeys(name for row in table.values() for name in row))
        chances = np.array([[table[key].get(name, 0) for name in self._names] for key in values])
        self.chances = chances / chances.sum(axis=1, keepdims=True)

    def rule(self, prior: Floats, savings: Floats) -> Iterator[Step]:
        best = (self.chances.T @ savings).argmax(axis=1)
        for name, chance, design in zip(self._names, prior @ self.chances, best, strict=True):
            if chance:
                yield Step(name, np.nan, np.nan, chance, design)


class _Ordered(ABC):
    """A result that is a number, cut into classes so fine that hardly any value is lost."""

    def __init__(self, values: Floats, cuts: Floats) -> None:
        self._values, self._cuts = values, cuts
        self.chances = np.diff(self._at_most(cuts), axis=1, prepend=0, append=1)

    @abstractmethod
    def _at_most(self, results: Floats) -> Floats:
        """Return the chance of at most each result, with a row for each true value."""

    @abstractmethod
    def _log_likelihood(self, result: float) -> Floats:
        """Return that of one result at each true value, up to a constant."""

    @abstractmethod
    def _words(self, above: float, up_to: float) -> str:
        """Word a range of results. An open end is NaN."""

    def _rounded(self, turn: float) -> float:
        return turn

    def rule(self, prior: Floats, savings: Floats) -> Iterator[Step]:
        possible = np.flatnonzero(prior @ self.chances > _NEVER)
        best = (self.chances.T @ savings).argmax(axis=1)[possible]
        changes = np.flatnonzero(np.diff(best))
        turns = [self._turn(savings, possible[at : at + 2], best[at : at + 2]) for at in changes]
        turns = np.maximum.accumulate(turns).tolist()
        chances = np.diff(prior @ self._at_most(np.array(turns)), prepend=0, append=1)
        ends, designs = [np.nan, *turns, np.nan], best[[*changes, -1]]
        for above, up_to, chance, design in zip(ends, ends[1:], chances, designs, strict=False):
            if above != up_to:
                words = self._words(above, up_to) if turns else "any result"
                yield Step(words, above, up_to, chance, design)

    def _turn(self, savings: Floats, classes: Indices, designs: Indices) -> float:
        """Find the result, within two classes, at which their two designs are equally good."""
        lead = savings[:, designs[0]] - savings[:, designs[1]]

        def expected_lead(result: float) -> float:
            return float(special.softmax(self._log_likelihood(result)) @ lead)

        first, second = classes
        middle = float(self._cuts[first] + self._cuts[second - 1]) / 2
        low, high = self._cuts[max(first - 1, 0)], self._cuts[min(second, len(self._cuts) - 1)]
        with np.errstate(invalid="ignore"):
            if expected_lead(low) > 0 > expected_lead(high):
                middle = optimize.bisect(
                    lambda at: np.nan_to_num(expected_lead(at)), low, high, xtol=1e-9 * (high - low)
                )
        return self._rounded(middle)


class Readings(_Ordered):
    """The mean of some readings, which has a normal error of standard deviation `sd`."""

    def __init__(self, values: Floats, sd: float) -> None:
        span = float(np.ptp(values)) or 1.0
        self._sd = max(sd, 1e-9 * span)
        even = np.linspace(values[0] - 5 * self._sd, values[-1] + 5 * self._sd, _EVEN_CUTS)
        super().__init__(values, np.union1d(even, (values[1:] + values[:-1]) / 2))

    def _at_most(self, results: Floats) -> Floats:
        return np.asarray(special.ndtr((results - self._values[:, None]) / self._sd))

    def _log_likelihood(self, result: float) -> Floats:
        return -0.5 * ((result - self._values) / self._sd) ** 2

    def _words(self, above: float, up_to: float) -> str:
        low, high = np.quantile(self._values, [0.25, 0.75])
        decimals = 2 - int(np.floor(np.log10(high - low + self._sd)))
        start, end = (f"{round(x, decimals):,.{max(decimals, 0)}f}" for x in (above, up_to))
        if np.isnan(above) or np.isnan(up_to):
            return f"mean up to {end}" if np.isnan(above) else f"mean above {start}"
        return f"mean from {start} to {end}"


class Trials(_Ordered):
    """The number of failures in `n` trials, each of which fails with the true value as chance."""

    def __init__(self, values: Floats, n: int) -> None:
        self._n = n
        cuts = np.arange(min(n, _MOST_COUNTS), dtype=float)
        if n > _MOST_COUNTS:
            reach = 5 * np.sqrt(n * values.max()) + 5
            even = np.linspace(n * values[0] - reach, n * values[-1] + reach, _EVEN_CUTS)
            cuts = np.unique(np.clip(np.floor(np.r_[even, n * values]), 0, n - 1))
        super().__init__(values, cuts)

    def _at_most(self, results: Floats) -> Floats:
        return np.asarray(
            special.betainc(self._n - results, results + 1, 1 - self._values[:, None])
        )

    def _log_likelihood(self, result: float) -> Floats:
        passed = special.xlog1py(self._n - result, -self._values)
        return np.asarray(special.xlogy(result, self._values) + passed)

    def _rounded(self, turn: float) -> float:
        return float(np.floor(turn))

    def _words(self, above: float, up_to: float) -> str:
        least = 0 if np.isnan(above) else int(above) + 1
        most = self._n if np.isnan(up_to) else int(up_to)
        count = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        return f"{count} of {self._n:,} fail"
