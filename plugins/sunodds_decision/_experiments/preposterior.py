"""The value of an experiment, by Bayes' rule on the study's runs."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import stats
from sunodds_decision._experiments.options import Experiment
from sunodds_decision._experiments.signals import Outcomes, Readings, Signal, Step, Trials
from sunodds_decision._paired_runs import Floats
from sunodds_decision._splines import Spline, best_fit, inverse_gram, splines
from sunodds_decision._stakes import Stakes
from sunodds_decision._value_of_information import bracketed

_FOLDS = 10
_QUANTILES, _EVEN_VALUES = 150, 50
_SIZES_PER_ROUND = 24


class Valuation(NamedTuple):
    """The most that an experiment is worth, and what is gained by it at its price."""

    value: stats.Estimate
    net: stats.Estimate


class _Learner:
    """Regresses the savings on the tested value, from some runs, to choose a design for others.

    `groups` pairs the runs to learn from with those to choose for. Without a spline, the saving at
    each true value is the mean of the runs beside it.
    """

    def __init__(self, spline: Spline | None, grid: Any, groups: list[tuple[Any, Any]]) -> None:
        basis = grid if spline is None else spline.basis()
        to_grid = (grid.T @ basis).toarray() / grid.shape[0]

        def solver(known: Any) -> Any:
            if spline is not None:
                return to_grid @ inverse_gram(basis[known])
            # A value whose own runs are all held out borrows from the next one.
            mass = grid[known].sum(axis=0)
            seen = np.flatnonzero(mass)
            source = seen[np.searchsorted(seen, np.arange(len(mass))).clip(max=len(seen) - 1)]
            return np.eye(len(mass))[source] * (grid.mean(axis=0) / mass[source])[:, None]

        self._groups = [
            (solver(known), basis[known].T, known, grid[judged], judged) for known, judged in groups
        ]

    def on_grid(self, savings: Floats) -> list[Floats]:
        """Return by each group's fit the savings at each true value, times its probability."""
        return [solve @ (basis @ savings[known]) for solve, basis, known, _, _ in self._groups]

    def shares(self, signal: Signal, savings: Floats) -> Floats:
        """Return the chance that each run leads to each design, over all results of the test."""
        shares = np.zeros(savings.shape)
        for fitted, (*_, grid, judged) in zip(self.on_grid(savings), self._groups, strict=True):
            best = (signal.chances.T @ fitted).argmax(axis=1)
            shares[judged] = grid @ (signal.chances @ np.eye(savings.shape[1])[best])
        return shares


class Preposterior:
    """The expected value of sample information (EVSI) of one experiment, at any size.

    The runs are the prior. Each design's saving is regressed on what is tested, so that whatever
    is correlated with it is learned too. The chance of each result is known, and is summed over
    and not simulated. Each run is judged by a rule that was fitted without it, which errs low. The
    high end comes from the finest fit to all runs, which errs high.

    Parameters
    ----------
    experiment
        The test and its costs.
    tested
        What it tests, in each run.
    stakes
        Each design's cost in each run.
    layout
        How the runs were drawn.
    generator
        Deals the runs into folds.
    """

    def __init__(
        self,
        experiment: Experiment,
        tested: NDArray[Any],
        stakes: Stakes,
        layout: stats.Layout,
        generator: np.random.Generator,
    ) -> None:
        self._experiment, self._stakes, self._layout = experiment, stakes, layout
        if tested.dtype == object:
            self._values, grid = pd.unique(tested), Spline.of_labels(tested).basis()
        else:
            self._values = _true_values(tested)
            grid = Spline.through(self._values, tested).basis()
        self._prior = np.asarray(grid.mean(axis=0))
        runs = generator.permutation(len(tested))
        folds = np.array_split(runs, min(_FOLDS, len(runs)))
        spline = best_fit(stakes.savings(), tested).spline
        held_out = [(np.setdiff1d(runs, fold), fold) for fold in folds]
        self._cautious = _Learner(spline, grid, held_out)
        self._whole = _Learner(spline, grid, [(runs, runs)])
        self._hopeful = _Learner(list(splines(tested))[-1], grid, [(runs, runs)])
        # A spline swings around a ruinous loss or a steep utility, and gets the sign of the small
        # savings beside it wrong. The sharpest test shows that most.
        plain, sharpest = _Learner(None, grid, held_out), self._signal(max(experiment.n))
        savings = stakes.savings()
        changed = plain.shares(sharpest, savings) - self._cautious.shares(sharpest, savings)
        if tested.dtype != object and (changed * savings).sum() > 0:
            self._cautious = plain
            self._whole = self._hopeful = _Learner(None, grid, [(runs, runs)])

    def _signal(self, n: int) -> Signal:
        test = self._experiment
        if test.outcomes is not None:
            return Outcomes(list(self._values), test.outcomes)
        if test.sd is None:
            return Trials(self._values, n)
        return Readings(self._values, float(np.hypot(test.sd / np.sqrt(n), test.shared_sd)))

    def _net_gains(self, learner: _Learner, signal: Signal, price: float) -> Floats:
        return self._stakes.net_gain(learner.shares(signal, self._stakes.savings(price)), price)

    def _least_net(self, price: float) -> float:
        """Return the net gain of paying for the test and ignoring it."""
        return float(self._stakes.net_gain(self._always(self._stakes.baseline), price).mean())

    def valuation(self, n: int, most: float) -> Valuation:
        """Value `n` readings or trials. `most` is the high end of perfect information."""
        signal, price = self._signal(n), self._experiment.price(n)
        learners = (self._cautious, self._hopeful)
        worth = [self._stakes.worth(functools.partial(each.shares, signal)) for each in learners]
        value = above_least = self._bracketed(*worth, most=most)
        least = -price
        if self._stakes.utility:
            least = self._least_net(price)
            gains = [self._net_gains(each, signal, price) - least for each in learners]
            above_least = self._bracketed(*gains, most=np.inf)
        return Valuation(value, stats.Estimate(*(end + least for end in above_least)))

    def _bracketed(self, cautious: Floats, hopeful: Floats, *, most: float) -> stats.Estimate:
        value, low, high = stats.mean(cautious, self._layout)
        # The folds share a rule's chance luck, which the spread between runs does not show. The
        # gap between the two fits is of the same size, and vanishes as the rule becomes sure.
        low -= max(float(hopeful.mean()) - value, 0)
        highest = max(stats.mean(hopeful - lead, self._layout).high for lead in self._rivals)
        return bracketed(stats.Estimate(value, low, high), highest, most)

    @functools.cached_property
    def _rivals(self) -> list[Floats]:
        """Return the leads over the baseline of the designs that may truly be best without news.

        These are the baseline itself, and the runner-up if the runs cannot tell the two apart.
        """
        means = self._stakes.savings().mean(axis=0)
        means[self._stakes.baseline] = -np.inf
        lead = self._stakes.net_gain(self._always(int(means.argmax())), 0)
        return [0 * lead, lead] if stats.mean(lead, self._layout).high > 0 else [0 * lead]

    def tie_shortfall(self) -> float:
        """Return how low the value comes out on average, if the two best designs are truly tied.

        The one that the runs happen to favour then looks better than it is, by the mean of the
        positive part of a normal error.
        """
        _, low, high = stats.mean(self._rivals[-1], self._layout)
        return (high - low) / (2 * 1.96) / float(np.sqrt(2 * np.pi))

    def _always(self, design: int) -> Floats:
        shares = np.zeros(self._stakes.savings().shape)
        shares[:, design] = 1
        return shares

    def search(self) -> dict[int, float]:
        """Return the net gain of many sizes within the listed ones, ever closer around the best."""
        found: dict[int, float] = {}
        sizes = set(self._experiment.n)
        low, high = min(sizes), max(sizes)
        while True:
            if high - low < 2 * _SIZES_PER_ROUND:
                sizes |= set(range(low, high + 1))
            sizes |= set(np.geomspace(low, high, _SIZES_PER_ROUND).round().astype(int).tolist())
            if sizes <= set(found):
                return dict(sorted(found.items()))
            for n in sizes - set(found):
                price = self._experiment.price(n)
                gain = float(self._net_gains(self._cautious, self._signal(n), price).mean())
                found[n] = max(gain, self._least_net(price))
            tried = sorted(found)
            at = int(np.argmax([found[n] for n in tried]))
            # The gain of trials is jagged in n, so the search keeps two neighbours on each side.
            low, high = tried[max(at - 2, 0)], tried[min(at + 2, len(tried) - 1)]

    def rule(self, n: int) -> Iterator[Step]:
        """Return the design to choose for each result, by the fit to all runs."""
        [fitted] = self._whole.on_grid(self._stakes.savings(self._experiment.price(n)))
        return self._signal(n).rule(self._prior, fitted)


def _true_values(tested: Floats) -> Floats:
    """Return the values between which the chances of the results are interpolated."""
    distinct = np.unique(tested)
    if len(distinct) <= _QUANTILES + _EVEN_VALUES:
        return distinct
    quantiles = np.quantile(tested, np.linspace(0, 1, _QUANTILES), method="nearest")
    # Runs that lie near even steps, so that sparse tails are covered too.
    even = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], _EVEN_VALUES))
    return np.union1d(quantiles, distinct[np.r_[even, even - 1].clip(0, len(distinct) - 1)])
