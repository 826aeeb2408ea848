"""Priors, of which only the inverse of the cumulative distribution is known."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds import InputError
from sunodds_evidence._data import Floats

_PROBABILITIES = np.unique(special.ndtr(np.linspace(-7.5, 7.5, 6001)))


class Prior:
    """A prior as a fine table, in the coordinate in which walkers move.

    That is the parameter itself, so that parameters which trade off do so along straight lines. For
    a positive parameter with a long upper tail it is the logarithm.
    """

    def __init__(self, name: str, ppf: Callable[[Floats], ArrayLike]) -> None:
        values = np.asarray(ppf(_PROBABILITIES))
        if values.dtype.kind != "f" or np.diff(_PROBABILITIES)[np.diff(values) <= 0].sum() > 0.01:
            raise InputError(
                f"the prior of {name} takes separate values, and only a continuous one can be "
                "calibrated. Give it a range, such as a uniform or a normal distribution."
            )
        low, median, high = np.interp([0.01, 0.5, 0.99], _PROBABILITIES, values)
        self.name = name
        self._logarithmic = bool(values[0] >= 0 and high - median > 10 * (median - low))
        with np.errstate(divide="ignore"):
            knots = np.log(values) if self._logarithmic else values
        finite = np.isfinite(knots)
        self._knots, first = np.unique(knots[finite], return_index=True)
        self._below = _PROBABILITIES[finite][first]
        inside = np.log(np.abs(np.diff(self._below))) - np.log(np.diff(self._knots))
        self._log_density = np.concatenate([[-np.inf], inside, [-np.inf]])
        self.limits = self._knots[[0, -1]]

    def at(self, probability: ArrayLike) -> Floats:
        """Return the coordinates below which these shares of the prior lie."""
        return np.asarray(np.interp(np.asarray(probability, float), self._below, self._knots))

    def share_below(self, coordinates: Floats) -> Floats:
        return np.asarray(np.interp(coordinates, self._knots, self._below))

    def log_density(self, coordinates: Floats) -> Floats:
        return np.asarray(self._log_density[np.searchsorted(self._knots, coordinates)])

    def values(self, coordinates: Floats) -> Floats:
        return np.exp(coordinates) if self._logarithmic else coordinates


def points_at(priors: Sequence[Prior], probabilities: Floats) -> Floats:
    """Map rows of probabilities to rows of coordinates."""
    return np.column_stack([prior.at(probabilities[:, at]) for at, prior in enumerate(priors)])


def by_name(priors: Sequence[Prior], points: Floats) -> dict[str, Floats]:
    """Return each parameter's values in rows of coordinates."""
    return {prior.name: prior.values(points[:, at]) for at, prior in enumerate(priors)}
