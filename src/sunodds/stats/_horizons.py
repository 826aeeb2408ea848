"""Horizons: the number of years over which an output is averaged before its P-values are taken."""

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Floats


def horizons(values: ArrayLike, means: ArrayLike | None = None) -> dict[int, Floats]:
    """Return an output for each horizon: any single year, and the mean over the plant's life.

    Good and bad years average out over a life, so its P90 lies nearer to P50 than one year's.

    Parameters
    ----------
    values : array_like
        A row for each run and a column for each year, in any one unit. Further axes may come
        before the runs.
    means : array_like, optional
        Each run's mean over its years, where it is at hand, as in `AnalysisContext.sample`.

    Returns
    -------
    dict of int to numpy.ndarray
        By the horizon's number of years, values with a row for each run, as `exceedances` takes
        them. Horizon 1 has a column for each year, and the life has one column. A life of one
        year is the only horizon.
    """
    years = np.asarray(values, dtype=float)
    life = years.mean(axis=-1) if means is None else np.asarray(means, dtype=float)
    return {1: years, years.shape[-1]: life[..., None]}


def horizon_label(years: int) -> str:
    """Name a horizon, for a finding or a legend.

    Parameters
    ----------
    years : int
        The number of years that are averaged.

    Returns
    -------
    str
        Such as "any one year" or "25-year mean".
    """
    return "any one year" if years == 1 else f"{years}-year mean"
