"""Bayesian calibration on arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import NonNegativeFloat, NonNegativeInt

from sunodds import InputError, Share, parse_options
from sunodds_evidence._calibration.errors import NOISE, SERIAL, Errors, Predicted
from sunodds_evidence._calibration.options import Settings
from sunodds_evidence._calibration.priors import Prior, by_name
from sunodds_evidence._calibration.problem import Problem
from sunodds_evidence._calibration.sampling import Chains
from sunodds_evidence._data import Floats

# Fewer rows than these, with and without times, cannot show a serial correlation.
_FEW_TIMED_ROWS, _FEW_ROWS = 10, 30


@dataclass(frozen=True)
class Posterior:
    """What is known of the parameters after the measurements.

    Attributes
    ----------
    draws : dict of str to numpy.ndarray
        Equally likely values of each parameter, and of "noise" and "serial_correlation" where they
        were estimated. Values at the same position belong together.
    r_hat : dict of str to float
        How far independent searches disagree on each. It should be below 1.01.
    ess : dict of str to float
        How many independent draws the search is worth for each.
    converged : bool
        Whether `r_hat` and `ess` reached their targets. If not, do not trust the draws.
    """

    draws: dict[str, Floats]
    r_hat: dict[str, float]
    ess: dict[str, float]
    converged: bool


class _Arguments(Settings):
    gain: Share
    offset: NonNegativeFloat
    seed: NonNegativeInt


def calibrate_parameters(
    predict: Callable[[dict[str, Floats]], ArrayLike],
    measured: ArrayLike,
    priors: Mapping[str, Any],
    *,
    noise: float | None = None,
    scatter: Literal["absolute", "relative"] = "absolute",
    serial_correlation: float | Literal["auto", "estimate"] = "auto",
    times: ArrayLike | None = None,
    gain: float = 0.0,
    offset: float = 0.0,
    effective_draws: int = 2000,
    max_steps: int = 5000,
    seed: int = 0,
) -> Posterior:
    """Find the posterior of a model's parameters, by Markov chain Monte Carlo.

    Parameters
    ----------
    predict : callable
        Gets a dict with a column of the shape (m, 1) for each parameter, and returns the m by n
        predictions, in the unit of `measured`. Values that give NaN count as impossible.
    measured : array_like
        The n readings, in the order in which they were made.
    priors : mapping
        For each parameter a continuous distribution with a `ppf`, such as a frozen one of
        `scipy.stats`. They are independent.
    noise : float, optional
        The standard deviation of a reading's random error: in the unit of `measured`, or that of
        its logarithm if `scatter` is "relative". By default it is estimated, with a prior of 1/σ.
    scatter : {"absolute", "relative"}
        Whether the random error is added to the prediction, or multiplies it.
    serial_correlation : float or {"auto", "estimate"}
        The correlation of the random errors of readings that are one usual step apart. "auto"
        estimates it from 30 readings on, or from 10 with `times`, and otherwise takes 0.
    times : array_like, optional
        When each reading was made, as rising numbers in any unit or as datetime64.
    gain, offset : float
        The standard uncertainties of errors that all readings share: as a fraction of each
        reading, and in the unit of `measured`.
    effective_draws : int
        How many independent draws the search must be worth.
    max_steps : int
        The steps after which it gives up. Each predicts for about 200 sets of values.
    seed : int
        The same seed gives the same draws.

    Returns
    -------
    Posterior
        Its `draws` hold equally likely values of each parameter by name. `r_hat` and `ess` give
        each parameter's R-hat and effective number of draws. If `converged` is False, do not trust
        the draws.

    Raises
    ------
    InputError
        If the arguments do not fit together, or no values of the priors give a prediction.

    References
    ----------
    Foreman-Mackey, Hogg, Lang and Goodman (2013). emcee: the MCMC hammer.

    Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Rank-normalization, folding, and
    localization: an improved R-hat for assessing convergence of MCMC.
    """
    given = {"noise": noise, "scatter": scatter, "serial_correlation": serial_correlation}
    given |= {"effective_draws": effective_draws, "max_steps": max_steps}
    settings = parse_options(_Arguments, given | {"gain": gain, "offset": offset, "seed": seed})
    if not priors or not all(hasattr(prior, "ppf") for prior in priors.values()):
        raise InputError("priors: give each parameter a distribution, such as stats.norm(1, 0.1).")
    tables = [Prior(name, prior.ppf) for name, prior in priors.items()]
    errors = errors_of(settings, measured, times, tables, settings.gain, settings.offset)

    def at_points(points: Floats) -> Predicted:
        columns = {name: values[:, None] for name, values in by_name(tables, points).items()}
        with np.errstate(all="ignore"):
            found = np.asarray(predict(columns), dtype=float)
        shape = (len(points), len(errors.measured))
        if found.shape not in (shape, (len(points), 1)):
            raise InputError(
                f"predict must return a row for each of {shape[0]} sets of values, with a column "
                f"for each of the {shape[1]} readings."
            )
        return Predicted(np.broadcast_to(found, shape))

    problem, random = Problem(tables, at_points, errors), np.random.default_rng(seed)
    chains = problem.walkers(random).converge(settings.effective_draws, settings.max_steps)
    return posterior_of(problem, chains, chains.shuffled(random, 10 * settings.effective_draws))


def errors_of(
    settings: Settings,
    measured: ArrayLike,
    times: ArrayLike | None,
    priors: list[Prior],
    gain: float,
    offset: float,
) -> Errors:
    """Check the measurements, and settle which of their errors' properties are estimated."""
    readings = np.asarray(measured, dtype=float)
    if readings.ndim != 1 or not readings.size or not np.isfinite(readings).all():
        raise InputError("measured must be a list of numbers. Leave out the missing ones.")
    if settings.scatter == "relative" and (readings <= 0).any():
        raise InputError('a relative scatter needs readings above 0. Set scatter = "absolute".')
    if taken := [prior.name for prior in priors if prior.name in (NOISE, SERIAL)]:
        raise InputError(f"priors: {taken[0]} names a property of the errors. Rename it.")
    if settings.noise is None and len(readings) < len(priors) + 2:
        raise InputError(
            f"estimating the noise beside the parameters takes at least {len(priors) + 2} "
            f"readings, not {len(readings)}. State it, as `noise`."
        )
    serial = settings.serial_correlation
    if serial == "auto":
        few = _FEW_ROWS if times is None else _FEW_TIMED_ROWS
        serial = "estimate" if len(readings) >= few else 0.0
    steps = np.arange(len(readings), dtype=float)
    if times is not None and serial and len(readings) > 1:
        given = np.asarray(times)
        if given.shape != readings.shape or given.dtype.kind not in "Miuf":
            raise InputError("times must hold a number or a datetime64 for each reading.")
        if not (given[1:] > given[:-1]).all():
            raise InputError("times must rise from each reading to the next. Sort the readings.")
        steps = np.asarray((given - given[0]) / np.median(np.diff(given)), dtype=float)
    stated = None if serial == "estimate" else serial
    relative = settings.scatter == "relative"
    return Errors(readings, steps, relative, settings.noise, stated, gain, offset)


def posterior_of(problem: Problem, chains: Chains, points: Floats) -> Posterior:
    sizes = problem.errors.sizes(points)
    draws = by_name(problem.priors, points) | {p.name: sizes[p.name] for p in problem.errors.priors}
    r_hat, ess = (dict(zip(draws, x.tolist(), strict=True)) for x in (chains.r_hat, chains.ess))
    return Posterior(draws, r_hat, ess, chains.converged)
