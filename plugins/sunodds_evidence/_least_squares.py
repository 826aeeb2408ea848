"""Parameters by least squares, with random and systematic uncertainty kept apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds import InputError
from sunodds_evidence._data import Floats

Residuals = Callable[[dict[str, float], dict[str, float]], ArrayLike]
# Wide enough to step over a simulator's rounding, and central, so that it costs no accuracy.
_STEP = 1e-4


@dataclass(frozen=True)
class Identification:
    """Identified parameters. All arrays follow the order of `values`.

    Attributes
    ----------
    random
        The covariance that the scatter of the data causes.
    systematic
        For each source, how one standard uncertainty of it moves the parameters.
    covariance
        That of both kinds together.
    degrees
        The effective degrees of freedom, by Welch and Satterthwaite.
    low, high
        The 95% intervals.
    """

    values: dict[str, float]
    random: Floats
    systematic: dict[str, Floats]
    covariance: Floats
    degrees: Floats
    low: Floats
    high: Floats
    residuals: Floats


def identify_parameters(
    residuals: Residuals, start: Mapping[str, float], sources: Iterable[str] = ()
) -> Identification:
    """Minimise the sum of the squared residuals.

    Parameters
    ----------
    residuals
        A function of the parameters and of the shifts, both by name. A shift says by how many of
        its standard uncertainties a systematic error is to be added to the data.
    start
        First guesses, whose sizes also set the steps of the search.
    sources
        The names of the independent systematic errors.
    """
    from scipy import optimize

    names = list(start)
    guess = np.array([start[name] for name in names], dtype=float)
    still = dict.fromkeys(sources, 0.0)

    def misfit(point: Floats, shifts: dict[str, float]) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(
                residuals(dict(zip(names, point.tolist(), strict=True)), shifts), float
            )

    def jacobian(point: Floats, shifts: dict[str, float]) -> Floats:
        steps = _STEP * np.maximum(np.abs(point), np.where(guess == 0, 1e-2, 1e-2 * np.abs(guess)))
        columns = [
            misfit(point + step, shifts) - misfit(point - step, shifts) for step in np.diag(steps)
        ]
        slopes = np.transpose(columns) / (2 * steps)
        if not np.isfinite(slopes).all():
            where = ", ".join(
                f"{name} = {value:.6g}" for name, value in zip(names, point, strict=True)
            )
            raise InputError(
                f"the prediction has no value close to {where}. Try other first guesses."
            )
        return np.asarray(slopes)

    def solve(point: Floats, shifts: dict[str, float]) -> Any:
        if not np.isfinite(misfit(point, shifts)).all():
            raise InputError("the prediction is not finite at the start. Try other first guesses.")
        found = optimize.least_squares(
            misfit,
            point,
            jacobian,
            x_scale="jac",
            ftol=1e-12,
            xtol=1e-10,
            gtol=None,
            args=(shifts,),
        )
        if not found.success:
            raise InputError("the search found no best parameters. Try closer first guesses.")
        return found

    count = len(misfit(guess, still))
    if count <= len(names):
        raise InputError(f"{len(names)} parameters take more than {count} rows. Add measurements.")
    best = solve(guess, still)
    freedom = count - len(names)
    random = best.fun @ best.fun / freedom * _inverse_information(best.jac, names)
    systematic = {
        source: (solve(best.x, still | {source: 1.0}).x - solve(best.x, still | {source: -1.0}).x)
        / 2
        for source in still
    }
    covariance = random + sum(np.outer(shift, shift) for shift in systematic.values())
    variance = np.diag(covariance)
    with np.errstate(all="ignore"):
        degrees = np.fmin(freedom * (variance / np.diag(random)) ** 2, 1e9)
    reach = special.stdtrit(degrees, 0.975) * np.sqrt(variance)
    return Identification(
        values=dict(zip(names, best.x.tolist(), strict=True)),
        random=random,
        systematic=systematic,
        covariance=covariance,
        degrees=degrees,
        low=best.x - reach,
        high=best.x + reach,
        residuals=best.fun,
    )


def _inverse_information(jacobian: Floats, names: list[str]) -> Floats:
    """Return (JᵀJ)⁻¹, or name the parameters that the data cannot fix."""
    lengths = np.linalg.norm(jacobian, axis=0)
    if not lengths.all():
        raise InputError(
            f"{names[int(lengths.argmin())]} has no effect on the prediction. Remove it, or try "
            "another first guess."
        )
    _, sizes, axes = np.linalg.svd(jacobian / lengths, full_matrices=False)
    if sizes[-1] < 1e-6 * sizes[0]:
        tied = [name for name, share in zip(names, axes[-1], strict=True) if abs(share) > 0.05]
        raise InputError(
            f"the data cannot tell {' and '.join(tied)} apart. Fix one of them, or add "
            "measurements under other conditions."
        )
    return np.asarray((axes.T / sizes**2) @ axes / np.outer(lengths, lengths))
