"""What polynomials and Gaussian processes have in common once their form is chosen."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sunodds_surrogate._variables import Floats

_CELLS_AT_ONCE = 2**16


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A weighted sum of basis functions, whose weights are linear in the training values.

    Attributes
    ----------
    smoother
        Maps training values to weights.
    leave_out
        Maps training values to their leave-one-out errors.
    targets
        The training values, or their logarithms if `logarithmic`.
    score
        An estimate of the mean squared error, to choose among fits. Choosing makes it optimistic.
    """

    method: str
    basis: Callable[[Floats], Floats]
    smoother: Floats
    leave_out: Callable[[Floats], Floats]
    targets: Floats
    score: float
    logarithmic: bool = False

    @functools.cached_property
    def weights(self) -> Floats:
        return np.asarray(self.smoother @ (self.targets - self.targets.mean()))

    def predict(
        self, points: Floats, hidden: Floats | None = None, added: Floats | float = 0.0
    ) -> Floats:
        """Predict; or add what the fit would miss of a function, known as `hidden` at the
        training points and as `added` at these."""
        weights = self.weights if hidden is None else self.weights - self.smoother @ hidden
        step = max(_CELLS_AT_ONCE // len(weights), 256)
        parts = [self.basis(points[i : i + step]) @ weights for i in range(0, len(points), step)]
        values: Floats = np.concatenate(parts) + self.targets.mean() + added
        return np.asarray(np.exp(np.minimum(values, 150)) if self.logarithmic else values)

    def missed(self, hidden: Floats) -> float:
        """Return the RMS leave-one-out error that adding `hidden` to the targets would cause."""
        slope = np.exp(self.targets) if self.logarithmic else 1.0
        return float(np.sqrt(np.mean((self.leave_out(hidden) * slope) ** 2)))
