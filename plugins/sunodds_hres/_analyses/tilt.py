"""Importance sampling of the states of a system at one instant.

A draw picks a step, and there raises each clock's odds of being down by exp(slope × stake), where
the stake is the power that it takes away. The slope makes the mean power lost just pass the step's
margin, and steps are picked in proportion to Chernoff's bound on their probability of a loss. All
of this follows from the failure rates, so no pilot runs are needed. A tenth of the draws are left
as they are, which keeps every weight below 10.

The stakes and margins only steer the draws. The weights are exact whatever they are.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sunodds_hres._analyses.capacity import Capacity, Clock, clocks_of
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.timing import DERATED
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._simulation.failures import unit_count

_PLAIN_SHARE = 0.1
_SLOPES = 120
_OVERSHOOT = 0.4
# The shares of the battery's power that aims count on, since it may or may not be charged.
_CREDITS = (0.0, 0.4, 0.8)


class Tilt:
    """A mixture of aims, each with its own stakes, slopes and probabilities of the steps.

    Parameters
    ----------
    options, values
        The system, and the numbers of the runs that will be drawn.
    typical
        Some of those runs, whose mean margins are aimed at.

    Attributes
    ----------
    clocks
        The clocks whose states are drawn, with their laws.
    stakes
        The kW that each clock takes away, as [aim, clock].
    """

    def __init__(self, options: HresOptions, values: Values, typical: Sequence[Capacity]) -> None:
        self.clocks, self._options, self._values = clocks_of(options, values), options, values
        self._down_shares = np.zeros((values.runs, len(self.clocks)))
        for place, (clock, law) in enumerate(self.clocks.items()):
            exists = clock.unit < unit_count(options, values, clock.name)
            self._down_shares[:, place] = law.down_share * exists
        one, everything = typical[0], slice(None)
        net = np.mean([each.net_load(each.units, everything) for each in typical], axis=0)
        margins = sum(power * one.units[name] for name, power in one.firm_kw.items()) - net
        power = np.minimum(values["battery.power_kw"], values["battery.energy_kwh"])
        battery_kw = min(float(np.nan_to_num(power).mean()), one.peak)
        credits = np.unique(np.multiply(_CREDITS, battery_kw))
        self.stakes = np.array([self._stakes(one, credit) for credit in credits])
        positive = self.stakes[self.stakes > 1e-6 * one.peak]
        ends = (0.1 / positive.sum(), 25 / positive.min()) if len(positive) else (1, 1)
        self._slopes = np.append(0, np.geomspace(ends[0], ends[1], _SLOPES))
        self._levels = np.zeros((len(credits), len(net)), dtype=np.intp)
        self._log_chances = np.zeros(self._levels.shape)
        shares = self._down_shares.mean(axis=0)
        for aim, (stakes, credit) in enumerate(zip(self.stakes, credits, strict=True)):
            pushes = np.outer(self._slopes, stakes)
            mean_lost = special.expit(special.logit(shares) + pushes) @ stakes
            # Units fail whole, so a loss lies some way beyond the margin.
            beyond = _OVERSHOOT * stakes @ stakes / (stakes.sum() or 1)
            target = margins + credit
            target += np.clip((stakes.sum() - target) / 2, 0, beyond) * (target >= 0)
            level = np.minimum(np.searchsorted(mean_lost, target), _SLOPES)
            bound = _log_moments(shares, pushes)[level] - self._slopes[level] * target
            self._levels[aim], self._log_chances[aim] = level, special.log_softmax(bound)

    def draw(
        self, runs: NDArray[np.intp], random: np.random.Generator
    ) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Draw a step for each of `runs`, and whether each clock is down then, as [draw, clock]."""
        chances = np.exp(self._log_chances).ravel()
        chosen = random.choice(len(chances), len(runs), p=chances / chances.sum())
        aims, steps = np.unravel_index(chosen, self._levels.shape)
        plain = random.random(len(runs)) < _PLAIN_SHARE
        slopes = np.where(plain, 0, self._slopes[self._levels[aims, steps]])
        steps = np.where(plain, random.integers(self._levels.shape[1], size=len(runs)), steps)
        odds = special.logit(self._down_shares[runs]) + slopes[:, None] * self.stakes[aims]
        return steps, random.random(odds.shape) < special.expit(odds)

    def weights_of_states(self, steps: NDArray[np.intp], down: NDArray[np.bool_]) -> Floats:
        """Return the weights of draws from the first run, each of which counts at its own step."""
        ratio, first = np.zeros(len(steps)), np.zeros(1, dtype=np.intp)
        for aim, stakes in enumerate(self.stakes):
            ratio += self._ratios(aim, first, (down @ stakes)[None], steps)[0]
        return self._weights(ratio * self._levels.shape[1])

    def weights_of_histories(self, runs: NDArray[np.intp], lost_kw: Sequence[Floats]) -> Floats:
        """Return the weights of whole histories, from each aim's stakes lost as [draw, step].

        Any step could have been the one that was drawn, so the ratios of all steps add up.
        """
        steps = np.arange(self._levels.shape[1])
        ratios = [self._ratios(aim, runs, kw, steps).sum(axis=1) for aim, kw in enumerate(lost_kw)]
        return self._weights(np.sum(ratios, axis=0))

    def _weights(self, ratio: Floats) -> Floats:
        return 1 / (_PLAIN_SHARE + (1 - _PLAIN_SHARE) * ratio / len(self.stakes))

    def _ratios(
        self, aim: int, runs: NDArray[np.intp], lost_kw: Floats, steps: NDArray[np.intp]
    ) -> Floats:
        """Return the chance that an aim draws each step and state, over the state's true chance."""
        level, pushes = self._levels[aim, steps], np.outer(self._slopes, self.stakes[aim])
        distinct, place = np.unique(runs, return_inverse=True)
        moments = _log_moments(self._down_shares[distinct, None], pushes)[place]
        logs = self._log_chances[aim, steps] + self._slopes[level] * lost_kw - moments[:, level]
        return np.asarray(np.exp(np.clip(logs, -600, 600)))

    def _stakes(self, one: Capacity, battery_kw: float) -> Floats:
        everything, unit_kw = slice(None), dict(one.firm_kw)
        for part in ("pv", "wind", "converter"):
            without = one.net_load(one.units | {part: 0}, everything)
            gives = (without - one.net_load(one.units, everything)).mean()
            unit_kw[part] = min(gives, one.peak) / max(one.units[part], 1)
        unit_kw["battery"] = battery_kw
        unit_kw["converter"] += battery_kw
        for cause in self._options.common_causes:
            parts = [part for part in cause.parts if part in unit_kw]
            unit_kw[cause.name] = sum(unit_kw[part] * one.units[part] for part in parts)

        def stake(clock: Clock) -> float:
            left = self._values[f"{clock.name}.derated_output"] if clock.kind == DERATED else 0.0
            return unit_kw[clock.name] * (1 - float(np.mean(left)))

        return np.array([stake(clock) for clock in self.clocks], dtype=float)


def _log_moments(down_shares: Floats, pushes: Floats) -> Floats:
    """Return the logarithm of the mean of exp(the pushes of the clocks that are down)."""
    with np.errstate(divide="ignore"):
        each = np.logaddexp(np.log1p(-down_shares), np.log(down_shares) + pushes)
    return np.asarray(each.sum(axis=-1))
