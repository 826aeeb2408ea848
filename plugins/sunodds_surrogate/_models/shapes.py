"""Stands in for a slow model's time series with those of its runs."""

import numpy as np
import pandas as pd

from sunodds import Chain, Profiles, Stage
from sunodds_surrogate._columns import Columns, Floats, Integers, is_label

# The check of a shape against the others takes a whole life of series.
_MOST_SHAPES = 96
MOST_MISFIT = 0.1
"""An error of this share of an output's standard deviation moves P90 by at most about as much."""


def runs_with_shapes(rows: int, horizon: int) -> Integers:
    """Choose the rows whose series are kept: one year from each of the first runs."""
    runs = np.arange(min(rows // horizon, _MOST_SHAPES))
    return runs * horizon + runs % horizon


def misfit(true: Floats, found: Floats, lives: Floats) -> float:
    """Return the root mean square error, as a share of the spread of the mean of `lives`."""
    both = np.isfinite(true) & np.isfinite(found)
    error = np.sqrt(np.mean((found[both] - true[both]) ** 2)) if both.any() else 0.0
    if not error or error <= 1e-9 * np.abs(true[both]).max():
        return 0.0
    means = lives[np.isfinite(lives).all(axis=1)].mean(axis=1)
    return float(error / means.std()) if means.size and means.std() else np.inf


class Shapes:
    """One series of a slow stage, in some of its `runs`.

    A row takes the series of the run with the same labels, such as the year of weather, whose
    total is nearest. The chain then scales it to the row's own total.

    Attributes
    ----------
    count
        The number of runs.
    total
        The output that is the series' integral; empty if there is none.
    is_scalable
        False if the runs show that `total` is something else.
    """

    def __init__(self, chain: Chain, stage: Stage, name: str, runs: Columns) -> None:
        series = chain.series(name, pd.DataFrame(runs), stage)
        self._rows = [series.row(index) for index in range(series.size)]
        self.count = series.size
        self.total = stage.series[name].total
        self.is_scalable = not self.total or np.allclose(series.integral(), runs[self.total], 1e-3)
        self._labels = {k: v for k, v in stage.parameters(runs).items() if is_label(v)}
        simulated = chain.unscaled_outputs(stage, runs)
        self._totals = simulated[self.total] if self.total else np.zeros(series.size)

    def nearest(self, given: Columns, totals: Floats, barred: Integers | None = None) -> Integers:
        """Return a run for each row with these parameters, other than its `barred` one."""
        distance = np.abs(totals[:, None] - self._totals)
        far = 2 * np.nanmax(distance, initial=1)
        for name, labels in self._labels.items():
            codes = pd.factorize(np.concatenate([labels, given[name]]))[0]
            distance += far * (codes[len(labels) :, None] != codes[: len(labels)])
        if barred is not None:
            distance[np.arange(len(barred)), barred] = np.inf
        return np.asarray(distance.argmin(axis=1))

    def of(self, runs: Integers) -> Profiles:
        """Return the series of these runs, which repeat without taking memory."""
        return Profiles(len(runs), [(runs == run, *self._rows[run]) for run in np.unique(runs)])
