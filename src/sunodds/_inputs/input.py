"""One uncertain input."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds._base.arrays import Column
from sunodds._contracts.distribution import JointColumn
from sunodds._inputs.families import Atoms
from sunodds._inputs.joint_table import JointTable
from sunodds._inputs.rare import RareValueFinder, RareValues
from sunodds._inputs.tail_copulas import TailCopula

# The ends of the unit interval would map to infinity, or to -1 for scipy's counts.
_EDGE = 2.0**-53


@dataclass(frozen=True, kw_only=True)
class Input:
    """An input is one of the study's uncertain quantities, with its distribution.

    Attributes
    ----------
    name, unit, description, group, kind, per_year, persistence
        As written under `[inputs]`.
    discrete
        It takes only separate values: counts, listed numbers or labels.
    central
        Its value in the central run: the median or the likeliest label, unless stated.
    spec
        The distribution as written.
    joint
        If it is drawn together with other inputs, the name of that group in `InputSpace.sources`;
        otherwise empty. `ppf` ignores the others, so take joint values from `InputSpace.rows`.
    """

    name: str
    central: float | str
    unit: str = ""
    description: str = ""
    group: str | None = None
    kind: str | None = None
    per_year: bool = False
    persistence: float = 0.0
    discrete: bool = False
    spec: Mapping[str, Any] = field(default_factory=dict)
    joint: str = ""
    _distribution: Any = field(repr=False)
    _column: JointColumn | None = field(default=None, repr=False)
    _central_is_stated: bool = field(default=False, repr=False)
    _tie: JointTable | TailCopula | None = field(default=None, repr=False)

    @property
    def labels(self) -> tuple[str, ...]:
        """The categories of a `choice`; empty for a number."""
        atoms = self._distribution
        return (
            tuple(atoms.values) if isinstance(atoms, Atoms) and atoms.values.dtype == object else ()
        )

    def ppf(self, unit: ArrayLike) -> Column:
        """Map probabilities to values, by the inverse of the cumulative distribution function.

        Parameters
        ----------
        unit
            Probabilities from 0 to 1. NaN stands for the central value.

        Returns
        -------
        numpy.ndarray
            The values in the input's unit, or labels.
        """
        points = np.asarray(unit, dtype=float)
        missing = np.isnan(points)
        if missing.any():
            return np.where(missing, self.central, self.ppf(np.where(missing, 0.5, points)))
        values = self._distribution.ppf(np.clip(points, _EDGE, 1 - _EDGE))
        return np.asarray(values, dtype=object if self.labels else float)

    def rare_values(self, drawn: ArrayLike) -> list[RareValues]:
        """Find rare values of the input that a sample holds fewer than 10 times, or never.

        These are labels and listed numbers of small weight, and values that lie beyond a gap, such
        as the outliers of an empirical table or the rare part of a mixture.

        Parameters
        ----------
        drawn
            The independent draws of this input, in its unit.

        Returns
        -------
        list of RareValues
            Empty if the draws show all that the input does.
        """
        if self.spec.get("dist") == "mtbf":
            # Its long tail looks like gaps, but is that of a failure rate that nears 0 smoothly.
            return []
        values = np.asarray(drawn, dtype=object if self.labels else float).ravel()
        return self._rare_value_finder.among(values)

    @functools.cached_property
    def _rare_value_finder(self) -> RareValueFinder:
        atoms = self._distribution if isinstance(self._distribution, Atoms) else None
        weighted, sampled = "weights" in self.spec, self.spec.get("dist") == "joint"
        return RareValueFinder(self.name, self.ppf, atoms, weighted=weighted, sampled=sampled)

    @property
    def mean(self) -> float:
        """The mean, after truncation; NaN for labels."""
        return self._moments[0]

    @property
    def sd(self) -> float:
        """The standard deviation, after truncation; NaN for labels."""
        return self._moments[1]

    @functools.cached_property
    def _moments(self) -> tuple[float, float]:
        if self.labels:
            return np.nan, np.nan
        if hasattr(self._distribution, "stats"):
            mean, variance = self._distribution.stats()
        else:
            scores = np.linspace(-7.5, 7.5, 30_001)
            weights = np.exp(-(scores**2) / 2)
            values = self.ppf(special.ndtr(scores))
            mean = np.average(values, weights=weights)
            variance = np.average((values - mean) ** 2, weights=weights)
        return float(mean), float(np.sqrt(variance))
