"""The lives that the runs themselves hold."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunodds import stats
from sunodds._base.arrays import Floats
from sunodds._contracts.lives import Lives, Measure
from sunodds.stats import Estimate

_PValues = Callable[[str, Sequence[float], tuple[int, int]], list[Estimate]]
_FEWEST_IN_TAIL = 3
# The years share so many columns among them, by their weights.
_COLUMNS = 64
# A sum of each year's quantile errs more than one quantile of all years. In repeated studies, the
# tails of a Latin hypercube need this much for 95% coverage.
_WIDENING = 1.6


class SimulatedLives(Lives):
    """`values` has a row for each fair draw, and `of_period` is `AnalysisContext.p_values`."""

    def __init__(
        self,
        values: Mapping[str, Floats],
        better: Mapping[str, str],
        layout: stats.Layout,
        of_period: _PValues,
    ) -> None:
        self._values, self._layout, self._of_period = values, layout, of_period
        self._better = better
        count, self._years = next(iter(values.values())).shape
        self.source = "1 simulated life" if count == 1 else f"{count:,} simulated lives"

    def yearly(self, name: str, p: Sequence[float]) -> list[list[Estimate]]:
        return [self._of_period(name, p, (year, year)) for year in range(1, self._years + 1)]

    def weighted_sum(self, name: str, p: float, weights: ArrayLike) -> Estimate:
        """Narrow the interval by as much as the years' sampling errors offset each other.

        Each year is measured from its P-value in units of its spread there, and counts in
        proportion to its effect on the sum. The years of a run are then pooled as one cluster.
        """
        alike = super().weighted_sum(name, p, weights)
        factors = np.asarray(weights, dtype=float)
        values = self._values[name][:, : len(factors)]
        tail = min(p, 100 - p) / 100
        if len(values) * tail < _FEWEST_IN_TAIL or math.isnan(alike.low + alike.high):
            return alike
        level = 1 - p / 100 if self._better[name] == "higher" else p / 100
        below, above = np.quantile(values, [level - tail / 2, level + tail / 2], axis=0)
        effects = factors * (above - below)
        # Tied values have no spread to measure by.
        if not effects.any() or ((effects == 0) & (factors * np.ptp(values, axis=0) > 0)).any():
            return alike
        places = (np.arange(_COLUMNS) + 0.5) / _COLUMNS * effects.sum()
        years = np.searchsorted(effects.cumsum(), places)
        centers = np.quantile(values, level, axis=0, method="hazen")
        scores = (values[:, years] - centers[years]) / (above - below)[years]
        _, low, high = stats.quantile(scores, level, self._layout)
        below, above = _WIDENING * effects.sum() * np.abs([low, high])
        value = alike.value
        return Estimate(value, max(alike.low, value - below), min(alike.high, value + above))

    def p_values(self, measure: Measure, p: Sequence[float], years: int) -> list[Estimate]:
        ranked = stats.UndefinedAsWorst(measure(self._values))
        return list(map(ranked.known, stats.exceedances(ranked.values, p, layout=self._layout)))

    def probability(self, event: Measure, years: int) -> Estimate:
        return stats.probability(event(self._values), self._layout)
