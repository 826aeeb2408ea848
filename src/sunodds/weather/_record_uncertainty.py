"""What a few years of weather say about the years to come."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError

AS_RECORDED = 0.5
_OUTLIER_LEVEL = 0.05
_ALIKE = 0.9


class RecordUncertainty:
    """This scales recorded years of weather to allow for the record being a sample of the climate.

    From a record of n years with mean m and standard deviation s, the mean of N future years is
    m + t·s·√(1/n + 1/N), where t has Student's distribution with n − 1 degrees of freedom. The
    scaled years have exactly this distribution for N = 1, and very nearly for any N. Each recorded
    year stands for its own n-th of the distribution, so a poor year stays a poor one.

    The core does this for any model with `weather_year`. Use the class only in a model that scales
    its weather itself. That model declares the parameters `record.mean_error` and
    `record.unseen_years`, and passes their values to `factors`.

    Parameters
    ----------
    totals
        A positive figure for each recorded year, such as its energy or its mean wind speed.

    Attributes
    ----------
    scores : numpy.ndarray
        How many standard deviations each year lies above the mean.

    Raises
    ------
    InputError
        If there are fewer than two years, or a total is not positive.

    References
    ----------
    F. E. Grubbs, "Sample criteria for testing outlying observations", Annals of Mathematical
    Statistics 21(1), 27-58, 1950, for the test that tells an exceptional year.
    """

    def __init__(self, totals: ArrayLike, *, _like: RecordUncertainty | None = None) -> None:
        years = np.asarray(totals, dtype=float)
        if years.ndim != 1 or len(years) < 2 or not (np.isfinite(years) & (years > 0)).all():
            raise InputError("a record needs a positive total for each of at least two years.")
        self._ratios = years / years.mean()
        self._spread = float(self._ratios.std(ddof=1))
        self.scores: Floats = (self._ratios - 1) / (self._spread or 1)
        # `_like` holds the same years at another plant. If the two rise and fall together, they are
        # moved alike, so that their difference keeps its variation from year to year.
        if _like and len(_like.scores) == len(years):
            correlation = _like.scores @ self.scores / (len(years) - 1)
            self.scores = _like.scores if correlation > _ALIKE else self.scores
        self._ranks = np.argsort(np.argsort(self.scores, kind="stable"))
        # A year far worse than normal years allow, such as one after an eruption, stays as bad.
        self._ceilings = np.where(self.scores < -_grubbs_limit(len(years)), self.scores, np.inf)

    def factors(self, picks: ArrayLike, mean_error: ArrayLike, position: ArrayLike) -> Floats:
        """Work out by how much to multiply the recorded year of each row.

        Parameters
        ----------
        picks
            The row's year, as its place in `totals`. All years must be equally likely.
        mean_error
            The input `record.mean_error`: a standard normal value that lasts for a run's life.
        position
            The input `record.unseen_years`: uniform from 0 to 1, and drawn anew each year. Exactly
            0.5, its central value, leaves the year as recorded, apart from the error of the mean.

        Returns
        -------
        numpy.ndarray
            The factors, which are near 1.
        """
        picks, position, count = np.asarray(picks), np.asarray(position), len(self._ratios)
        lasting = _student(np.asarray(mean_error, dtype=float), count - 1)
        # The two errors share one unknown standard deviation, so they are a bivariate Student pair.
        stretch = np.sqrt((count - 1 + lasting**2) / count)
        yearly = stretch * _student(special.ndtri((self._ranks[picks] + position) / count), count)
        moved = np.minimum(yearly, self._ceilings[picks]) - self.scores[picks]
        shift = lasting / math.sqrt(count) + np.where(position == AS_RECORDED, 0, moved)
        # From two or three years, Student's tails reach below 0 and beyond any sunshine.
        # They are bent rather than cut, since equal values would look like a certain figure.
        limit, ratios = min(max(0.5, 5 * self._spread), 0.9), self._ratios[picks]
        wanted = ratios + self._spread * shift
        lowest = np.minimum(1 - limit, ratios)
        within = np.clip(wanted, lowest, np.maximum(1 + limit, ratios))
        beyond = wanted - within
        return np.asarray((within + beyond / (1 + np.abs(beyond) / lowest)) / ratios)


def _student(scores: Floats, freedom: int) -> Floats:
    """Map normal scores to Student's t. A table is much faster than the exact inverse."""
    return np.asarray(np.sign(scores) * np.interp(np.abs(scores), *_student_table(freedom)))


@functools.cache
def _student_table(freedom: int) -> tuple[Floats, Floats]:
    scores = np.linspace(0, 7, 1401)
    return scores, np.append(0, -special.stdtrit(freedom, special.ndtr(-scores[1:])))


def _grubbs_limit(count: int) -> float:
    """Return how many standard deviations below their mean the least of normal values may lie."""
    if count < 3:
        return math.inf
    t = special.stdtrit(count - 2, _OUTLIER_LEVEL / count)
    return float((count - 1) / math.sqrt(count) * math.sqrt(t**2 / (count - 2 + t**2)))
