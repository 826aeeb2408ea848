"""The surrogate's whole lives, for other analyzers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunodds import Lives, stats
from sunodds.stats import Estimate
from sunodds_surrogate._columns import Floats
from sunodds_surrogate._estimates.intervals import BlindSpots, quantiles, ratio
from sunodds_surrogate._estimates.p_values import PValues
from sunodds_surrogate._models.evidence import Evidence

_Measure = Callable[[Mapping[str, Floats]], ArrayLike]
# So many lives could hold an event that none has shown, at 95%.
_UNSEEN_LIVES = 3.7


class EmulatedLives(Lives):
    """Lives from the best fit, beside those from drawn models, which show the fit's error.

    Parameters
    ----------
    values
        Each output on the axes best or drawn, replicate, life and year; NaN in a failed life.
    evidence
        What the real runs have shown of the output that they show least of.
    estimator
        Gives the estimator of an output's own P-values.
    """

    def __init__(
        self,
        values: Mapping[str, Floats],
        evidence: Evidence,
        estimator: Callable[[str, Sequence[float]], PValues],
    ) -> None:
        self._evidence, self._estimator = evidence, estimator
        first = next(iter(values.values()))
        self._good, self._years = ~np.isnan(first[..., 0]), first.shape[3]
        self._values = {name: each[self._good] for name, each in values.items()}
        self.source = f"{self._good[0].sum():,} lives of the surrogate"
        if evidence.aimed:
            self.source += (
                f", fitted to {evidence.runs:,} aimed runs. Probabilities assume no cliff that "
                "these missed"
            )
        elif evidence.runs:
            self.source += (
                f", fitted to {evidence.runs:,} simulated years. Probabilities assume no cliff "
                "that these missed, which could hit up to "
                f"{100 * evidence.unseen_cliff(0.05):.2g}% of years"
            )

    def yearly(self, name: str, p: Sequence[float]) -> list[list[Estimate]]:
        estimator = self._estimator(name, p)
        return [estimator.of_period((year, year)) for year in range(1, self._years + 1)]

    def p_values(self, measure: _Measure, p: Sequence[float], years: int) -> list[Estimate]:
        values = self._of_each_life(measure)
        ranked = stats.UndefinedAsWorst(values, undefined=np.isnan(values) & self._good)
        levels = [1 - each / 100 for each in p]
        bounds = [self._evidence.levels_around(level, years) for level in levels]
        blind_spots = BlindSpots(self._evidence.runs)
        best, drawn = ranked.values
        return list(map(ranked.known, quantiles(best, drawn, levels, bounds, blind_spots)))

    def probability(self, event: _Measure, years: int) -> Estimate:
        hits, counts = np.nansum(self._of_each_life(event), axis=2), self._good.sum(axis=2)
        value, low, high = ratio(hits, counts, slack=_UNSEEN_LIVES / counts[0].sum())
        # Lives that failed, or that the runs say nothing of, could go either way.
        known = self._good[0].mean() * (1 - self._evidence.unknown(years))
        return Estimate(value, max(float(low - 1 + known), 0), min(float(high + 1 - known), 1))

    def _of_each_life(self, measure: _Measure) -> Floats:
        found = np.full(self._good.shape, np.nan)
        found[self._good] = measure(self._values)
        return found
