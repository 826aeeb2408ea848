"""A surrogate of a slow prediction, refined where the posterior lies."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sunodds import InputError
from sunodds.stats import GaussianProcess
from sunodds_evidence._calibration.errors import Predicted
from sunodds_evidence._calibration.priors import points_at
from sunodds_evidence._calibration.problem import Problem
from sunodds_evidence._data import Floats

_MOST_PATTERNS = 12
# An error of 0.1 in the log-likelihood moves the posterior by at most a tenth of its sd.
_NEGLIGIBLE, _LARGE = 0.1, 1.0


class Surrogate:
    """A Gaussian process for each principal component of the runs' predictions.

    Its own errors reach the likelihood as patterns that all rows share. `widening` multiplies
    them, where new runs have shown the processes to be too sure.
    """

    def __init__(self, problem: Problem, points: Floats, values: Floats) -> None:
        low, self._centre, high = np.transpose([p.at([0.16, 0.5, 0.84]) for p in problem.priors])
        self._spread = (high - low) / 2
        self._scale = problem.errors.measured if problem.errors.relative else np.ones(1)
        self._mean = values.mean(axis=0)
        if not np.ptp(values, axis=0).any():
            raise InputError("the parameters have no effect on the prediction. Check predicted.")
        _, sizes, axes = np.linalg.svd((values - self._mean) / self._scale, full_matrices=False)
        self._axes = axes[sizes > 1e-4 * sizes[0]][:_MOST_PATTERNS]
        self._processes = [
            GaussianProcess(self._standard(points), scores, thorough=True)
            for scores in self._scores(values).T
        ]
        self.widening = 1.0

    def _standard(self, points: Floats) -> Floats:
        return np.asarray((points - self._centre) / self._spread)

    def _scores(self, values: Floats) -> Floats:
        return np.asarray((values - self._mean) / self._scale @ self._axes.T)

    def _fitted_scores(self, points: Floats) -> tuple[Floats, Floats]:
        standard = self._standard(points)
        means, sds = np.transpose([each.predict(standard) for each in self._processes], (1, 2, 0))
        return means, sds

    def __call__(self, points: Floats) -> Predicted:
        (means, sds), patterns = self._fitted_scores(points), self._axes * self._scale
        return Predicted(self._mean + means @ patterns, (self.widening * sds)[..., None] * patterns)

    def overconfidence(self, points: Floats, values: Floats) -> float:
        """Return how many times larger its errors on new runs are than it claims, or 1."""
        means, sds = self._fitted_scores(points)
        errors = self._scores(values) - means
        return max(1.0, float(np.sqrt((errors**2).sum() / max((sds**2).sum(), 1e-300))))

    def most_telling(self, candidates: Floats, count: int) -> list[int]:
        """Pick, one after another, the candidate that is least known once those before are."""
        standard = self._standard(candidates)
        covariance = np.sum([each.covariance(standard, standard) for each in self._processes], 0)
        chosen: list[int] = []
        for _ in range(count):
            variance = covariance.diagonal().copy()
            variance[chosen] = -np.inf
            chosen.append(best := int(variance.argmax()))
            if variance[best] > 0:
                covariance -= np.outer(covariance[best], covariance[best]) / variance[best]
        return chosen


@dataclass(frozen=True)
class Round:
    """`points` counts all so far. `distortion` is the sd of the log-likelihood's error."""

    points: int
    failed: int
    error: float
    distortion: float


def fewest_points(parameters: int) -> int:
    return 6 * parameters + 12


def refined(
    problem: Problem, budget: int, random: np.random.Generator, warn: Callable[[str], None]
) -> tuple[Problem, list[Round]]:
    """Return the problem with a surrogate that took at most `budget` predictions, and its rounds.

    Each round predicts at points of the current posterior, which first test the surrogate and then
    join it. It ends once two rounds in a row find the surrogate's error negligible.
    """
    from scipy.stats import qmc

    size = len(problem.priors)
    first = qmc.LatinHypercube(size, rng=random).random(min(8 * size, budget // 2))
    # The design is wider than the priors, since the posterior may lie in a tail.
    points = points_at(problem.priors, special.ndtr(1.3 * special.ndtri(first)))
    values = problem.predict(points).values
    good = np.isfinite(values).all(axis=1)
    if good.sum() < size + 2:
        raise InputError(
            f"only {good.sum()} of the first {len(first)} sets of values gave a prediction. Narrow "
            "the priors to what the models accept."
        )
    points, values, spent = points[good], values[good], len(first)
    surrogate, rounds = Surrogate(problem, points, values), list[Round]()
    while spent < budget and not _settled(rounds):
        approximate = replace(problem, predict=surrogate)
        walkers = approximate.walkers(random)
        candidates = np.unique(walkers.walk(20)[-1].reshape(len(walkers.points), -1), axis=0)
        count = max(8, 2 * size, budget // 12)
        count = budget - spent if budget - spent < count + 4 else count
        count = min(count, len(candidates))
        chosen = candidates[surrogate.most_telling(candidates[:, :size], count)]
        found = problem.predict(chosen[:, :size]).values
        good = np.isfinite(found).all(axis=1)
        spent += count
        if good.sum() < 3:
            raise InputError(
                "the models fail for the values that fit the measurements best. Check the "
                "measurements' unit, or narrow the priors to what the models accept."
            )
        chosen, found, new = chosen[good], found[good], chosen[good, :size]
        with np.errstate(invalid="ignore"):
            misses = problem.errors.log_likelihood(Predicted(found), chosen)
            distortion = (misses - approximate.log_likelihood(chosen)).std(ddof=1)
        error = np.sqrt(np.mean((surrogate(new).values - found) ** 2))
        rounds.append(Round(spent, spent - len(points) - len(new), error, distortion))
        widening = surrogate.overconfidence(new, found)
        # The newest runs come first, since the processes are tuned on the first.
        points, values = np.concatenate([new, points]), np.concatenate([found, values])
        surrogate = Surrogate(problem, points, values)
        surrogate.widening = widening
    if failed := rounds[-1].failed:
        warn(
            f"The models gave no prediction for {failed} of {spent} sets of values. The surrogate "
            "fills in for them, so check that the posterior lies where the models work."
        )
    if not np.mean([each.distortion for each in rounds[-2:]]) < _LARGE:
        warn(
            "The surrogate's error is not small beside that of the measurements. It is counted, "
            "so the posterior is wider than the models themselves would give, and it is only "
            "approximate. More runs (max_runs) or fewer parameters help, unless the models' "
            "results jump about from run to run."
        )
    return replace(problem, predict=surrogate), rounds


def _settled(rounds: list[Round]) -> bool:
    return len(rounds) > 1 and all(each.distortion < _NEGLIGIBLE for each in rounds[-2:])
