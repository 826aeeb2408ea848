"""Searches the unit cube for the cheapest point that keeps some limits."""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from sunodds_decision._paired_runs import Floats

_FIRST_STEP, _RESTART_STEP = 0.2, 0.05
_MOST_CORNERS = 8


@dataclass(frozen=True)
class Trial:
    """A point that was tried.

    Attributes
    ----------
    point
        Where each size lies between its bounds, from 0 to 1.
    cost
        The mean cost; NaN if the models failed there.
    excess
        How far each limit is broken, on a scale of about 1; negative where it is kept.
    qualifies
        Whether every limit is kept.
    """

    point: Floats
    cost: float
    excess: Floats
    qualifies: bool

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the best first: those that qualify by cost, then the nearest to the limits."""
        if math.isnan(self.cost):
            return math.inf, math.inf
        return 0.0 if self.qualifies else 1 + float(self.excess.clip(0).sum()), self.cost


class _OutOfTrialsError(Exception):
    pass


class Search:
    """A scan of the cube, and then COBYQA [1]_ from its best point.

    Parameters
    ----------
    attempt
        Evaluates a point. It must give the same for the same point.
    most
        The most points to try.
    tolerance
        The step at which the search ends.

    References
    ----------
    .. [1] T. M. Ragonneau, "Model-based derivative-free optimization methods and software", PhD
       thesis, The Hong Kong Polytechnic University, 2022.
    """

    def __init__(self, attempt: Callable[[Floats], Trial], most: int, tolerance: float) -> None:
        self._attempt, self._most, self._tolerance = attempt, most, tolerance
        self._trials: dict[bytes, Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        """The points tried so far, in order."""
        return list(self._trials.values())

    @property
    def best(self) -> Trial:
        """The best of them."""
        return min(self.trials, key=lambda trial: trial.rank)

    def run(self, start: Floats) -> bool:
        """Search, and return whether the search ended before the trials were used up."""
        with contextlib.suppress(_OutOfTrialsError):
            for point in [start, *_scan(len(start))]:
                self._try(point)
            step = _FIRST_STEP
            while not math.isnan((before := self.best).cost):
                self._descend(step)
                self._blend()
                # A part that is left out saves its fixed cost, which no smooth model foresees.
                reached = self.best.point
                for size in range(len(start)):
                    self._try(np.where(np.arange(len(start)) == size, 0, reached))
                # On a rough surface COBYQA stops early, so it starts again while that pays.
                settled = np.allclose(self.best.rank, before.rank, rtol=self._tolerance, atol=0)
                if settled and step == _RESTART_STEP:
                    break
                step = _RESTART_STEP
            return True
        return False

    def _try(self, point: Floats) -> Trial:
        point = np.clip(point, 0, 1).round(12) + 0.0
        key = point.tobytes()
        if key not in self._trials:
            if len(self._trials) == self._most:
                raise _OutOfTrialsError
            self._trials[key] = self._attempt(point)
        return self._trials[key]

    def _descend(self, step: float) -> None:
        first = self.best
        costs = np.array([trial.cost for trial in self.trials if not math.isnan(trial.cost)])
        scale, worst = float(np.ptp(costs)) or 1.0, float(costs.max())

        def cost(point: Floats) -> float:
            # COBYQA would take NaN for 1e30, which ruins its model of the points around.
            return (float(np.nan_to_num(self._try(point).cost, nan=worst)) - first.cost) / scale

        limits = optimize.NonlinearConstraint(lambda point: self._try(point).excess, -np.inf, 0)
        optimize.minimize(
            cost,
            first.point,
            method="COBYQA",
            bounds=[(0, 1)] * len(first.point),
            constraints=[limits] if len(first.excess) else [],
            options={"initial_tr_radius": step, "final_tr_radius": self._tolerance},
        )

    def _blend(self) -> None:
        """Try the cheapest mix of nearby trials that keeps the limits, if all is linear between.

        COBYQA often ends just beyond a limit, or passes over cheaper points a little beyond it.
        """
        radius = _FIRST_STEP
        while radius > self._tolerance and len((best := self.best).excess):
            near = [
                trial
                for trial in self.trials
                if np.abs(trial.point - best.point).max() <= radius and not math.isnan(trial.cost)
            ]
            gains = np.array([trial.cost - best.cost for trial in near]) / (abs(best.cost) or 1)
            excess = np.array([trial.excess for trial in near]).T
            inside = np.full(len(excess), -self._tolerance * radius)
            mix = optimize.linprog(gains, excess, inside, np.ones((1, len(near))), [1])
            if not mix.success or mix.fun > -self._tolerance / 10:
                return
            self._try(mix.x @ [trial.point for trial in near])
            if self.best is best:
                radius /= 2


def _scan(sizes: int) -> Floats:
    """Return corners of the cube, the largest design first, and points spread within it."""
    corners = itertools.islice(itertools.product((1, 0), repeat=sizes), _MOST_CORNERS)
    return np.vstack([*corners, qmc.Halton(sizes, scramble=False).random(3 * sizes + 1)[1:]])
