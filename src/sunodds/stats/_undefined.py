"""P-values of a figure that does not exist in some runs, such as an internal rate of return."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sunodds.stats._sample import Estimate


class UndefinedAsWorst:
    """Use this for P-values of an output that does not exist in some runs, such as an IRR.

    Leaving those runs out would flatter the result, so they are ranked behind all others. Estimate
    a P-value from `values`, and pass the estimate through `known`.

    Parameters
    ----------
    values : array_like
        Numbers in any one unit, in an array of any shape.
    better : {"higher", "lower"}
        "higher" for an output such as an IRR, "lower" for one such as a payback time.
    undefined : array_like of bool, optional
        Which values do not exist. By default, those that are NaN.

    Attributes
    ----------
    values : numpy.ndarray
        The values, with one just worse than the worst in place of each that does not exist.
    """

    def __init__(
        self, values: ArrayLike, better: str = "higher", undefined: ArrayLike | None = None
    ) -> None:
        self._sign = 1.0 if better == "higher" else -1.0
        self.values = np.asarray(values, dtype=float)
        lacking = np.isnan(self.values) if undefined is None else np.asarray(undefined)
        self._worst = -math.inf
        if lacking.any():
            gains = self._sign * self.values[np.isfinite(self.values) & ~lacking]
            self._worst = float(gains.min()) if gains.size else math.inf
            beyond = self._worst - 1e-6 * (np.abs(gains).max() or 1) if gains.size else 0.0
            self.values = np.where(lacking, self._sign * beyond, self.values)

    def known(self, estimate: Estimate) -> Estimate:
        """Replace with NaN a P-value, or an end of its interval, that falls among those runs.

        Parameters
        ----------
        estimate : Estimate
            A quantile of `values`, with its interval.

        Returns
        -------
        Estimate
            The same, with NaN for a value or an end that is worse than every one that exists.
        """
        return Estimate(*(x if self._sign * x >= self._worst else math.nan for x in estimate))
