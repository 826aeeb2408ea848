"""Markov chain Monte Carlo with several independent ensembles of emcee's walkers.

The walkers of one ensemble steer each other, so their agreement proves little. Each ensemble
therefore starts from its own draws of the prior, and R-hat compares the ensembles.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import optimize

from sunodds import InputError
from sunodds_evidence._calibration.priors import Prior, points_at
from sunodds_evidence._data import Floats

ENSEMBLES = 4
R_HAT_LIMIT = 1.01
_STEPS_A_STAGE, _MOST_STAGES = 8, 300
_FEWEST_STEPS, _MOST_STEPS_JUDGED = 60, 400


class _WithinEnsembles(emcee.moves.DEMove):  # type: ignore[misc]
    """Keeps the ensembles apart in one sampler, so that one call of the model serves them all."""

    def __init__(self, gamma: float) -> None:
        # A jump between modes must be exact; other steps vary in length.
        super().__init__(sigma=1e-5 if gamma == 1 else 0.05, gamma0=gamma, randomize_split=False)

    def get_proposal(self, moving: Floats, others: list[Floats], random: Any) -> Any:
        propose = super().get_proposal
        pairs = zip(np.split(moving, ENSEMBLES), np.split(others[0], ENSEMBLES), strict=True)
        proposed = [propose(own, [partners], random)[0] for own, partners in pairs]
        return np.concatenate(proposed), np.zeros(len(moving))


@dataclass(frozen=True)
class Chains:
    """`points` are by step, ensemble, walker and coordinate, without the warm-up."""

    points: Floats
    r_hat: Floats
    ess: Floats
    steps: int
    converged: bool

    def shuffled(self, random: np.random.Generator, most: int) -> Floats:
        flat = self.points.reshape(-1, self.points.shape[-1])
        return np.asarray(flat[random.choice(len(flat), min(most, len(flat)), replace=False)])


class Walkers:
    """Creating them leads them from the prior to the posterior. `points` is where they stand."""

    def __init__(
        self,
        priors: Sequence[Prior],
        log_likelihood: Callable[[Floats], Floats],
        random: np.random.Generator,
    ) -> None:
        self._priors, self._log_likelihood, self._random = priors, log_likelihood, random
        self._count = ENSEMBLES * max(48, 8 * len(priors))
        usual = 2.38 / np.sqrt(2 * len(priors))
        # Whole differences jump between modes, and short ones follow a curved ridge.
        weights = {usual: 0.75, 1.0: 0.1, usual / 5: 0.15}
        moves = [(_WithinEnsembles(gamma), weight) for gamma, weight in weights.items()]
        self._sampler = emcee.EnsembleSampler(
            self._count, len(priors), self._log_posterior, moves=moves, vectorize=True
        )
        self._sampler.random_state = np.random.RandomState(random.integers(2**32)).get_state()
        self._power = 0.0
        self.points, self._fit = self._start()
        for _ in range(_MOST_STAGES):
            self._temper()
            if self._power == 1:
                return
        raise InputError(
            "the search found no parameters that fit. Narrow the priors, or state a larger noise."
        )

    def _start(self) -> tuple[Floats, Floats]:
        points, fit = np.empty((0, len(self._priors))), np.empty(0)
        for _ in range(50):
            drawn = points_at(self._priors, self._random.random((self._count, len(self._priors))))
            found = self._log_likelihood(drawn)
            points = np.concatenate([points, drawn[found > -np.inf]])
            fit = np.concatenate([fit, found[found > -np.inf]])
            if len(fit) >= self._count:
                return points[: self._count], fit[: self._count]
        raise InputError(
            "for nearly all values of the priors, the prediction of some row has no value, or is "
            "not above 0 although the scatter is relative. Check predicted and the priors."
        )

    def _log_prior(self, points: Floats) -> Floats:
        each = [prior.log_density(points[:, at]) for at, prior in enumerate(self._priors)]
        return np.asarray(np.sum(each, axis=0))

    def _log_posterior(self, points: Floats) -> Floats:
        found = self._log_prior(points)
        if (possible := found > -np.inf).any():
            found[possible] += self._power * self._log_likelihood(points[possible])
        return found

    def _temper(self) -> None:
        """Give the data as much more weight as leaves half of the walkers useful, and move them.

        This is sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006). It finds narrow and
        separate modes, and leaves no walker stuck where the fit is poor.
        """
        fit = self._fit.reshape(ENSEMBLES, -1)
        fit = fit - fit.max(axis=1, keepdims=True)

        def surplus(log_rise: float) -> float:
            weights = np.exp(np.exp(log_rise) * fit)
            return float(np.mean(weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1))) - 0.5

        rise = 1 - self._power
        if surplus(np.log(rise)) < 0:
            rise = np.exp(optimize.brentq(surplus, -740, np.log(rise), xtol=0.01))
            self._power = min(self._power + rise, 1.0)
        else:
            self._power = 1.0
        size, chosen = fit.shape[1], []
        for ensemble, shares in enumerate(np.exp(rise * fit).cumsum(axis=1)):
            marks = (self._random.random() + np.arange(size)) / size * shares[-1]
            chosen += list(ensemble * size + self._random.permutation(shares.searchsorted(marks)))
        self.points, self._fit = self.points[chosen], self._fit[chosen]
        self.walk(_STEPS_A_STAGE + len(self._priors))
        self._fit = self._log_likelihood(self.points)

    def walk(self, steps: int) -> Floats:
        """Move on, and return the path by step, ensemble, walker and coordinate."""
        self._sampler.reset()
        self._sampler.run_mcmc(self.points, steps, skip_initial_state_check=True)
        path = self._sampler.get_chain()
        self.points = path[-1].copy()
        return np.asarray(path.reshape(steps, ENSEMBLES, -1, len(self._priors)))

    def converge(
        self, effective: int, max_steps: int, progress: Callable[[int], None] = lambda _: None
    ) -> Chains:
        """Walk until the ensembles agree and hold `effective` draws, or `max_steps` are made."""
        path = self.walk(min(max(_FEWEST_STEPS, 12 * effective // self._count), max_steps))
        while True:
            kept = path[len(path) // 5 :]
            kept = kept[:: 1 + len(kept) // _MOST_STEPS_JUDGED]
            r_hat, ess = np.transpose([diagnose(kept[..., at]) for at in range(kept.shape[-1])])
            converged = has_converged(r_hat, ess, effective)
            if converged or len(path) >= max_steps:
                return Chains(kept, r_hat, ess, len(path), converged)
            progress(len(path))
            growth = np.clip(effective / np.nan_to_num(ess, nan=1).min() - 1, 0.3, 1)
            more = min(int(growth * len(path)), max_steps - len(path))
            path = np.concatenate([path, self.walk(more)])


def has_converged(r_hat: Iterable[float], ess: Iterable[float], effective: int) -> bool:
    return all(each < R_HAT_LIMIT for each in r_hat) and all(each >= effective for each in ess)


def diagnose(draws: Floats) -> tuple[float, float]:
    """Return R-hat and the effective number of `draws`, which are by step, ensemble and walker.

    R-hat takes each whole ensemble as one chain. The effective number is the lesser of what the
    walkers' own paths give, which shows stuck ones, and what the ensembles' means give, which shows
    walkers that move together.
    """
    with np.errstate(all="ignore"):
        r_hat = array_stats.rhat(draws.transpose(1, 0, 2).reshape(ENSEMBLES, -1))
        alone = array_stats.ess(draws.reshape(len(draws), -1).T)
        means = draws.mean(axis=2).T
        together = array_stats.ess(means, method="mean") * draws.var() / means.var()
    return float(r_hat), float(min(alone, together))
