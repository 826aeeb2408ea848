"""A Gaussian process: a linear trend, a Matérn 5/2 kernel with a scale per variable, a nugget."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg, optimize

from sunodds_surrogate._fit import Fit
from sunodds_surrogate._variables import Floats, Integers

_MOST_TUNING_RUNS = 160
_CONSTANT = 10.0


def fit_process(points: Floats, values: Floats, owner: Integers) -> Fit:
    """Fit by maximum likelihood. Coordinates with the same `owner` share their length scale."""
    some = slice(_MOST_TUNING_RUNS)
    standard = (values - values.mean()) / values.std()
    *rates, trend, nugget = _tune(points[some], standard[some], owner)
    stretch = np.sqrt(np.array(rates))[owner]
    stretched = points * stretch
    lengths = np.einsum("ij,ij->i", stretched, stretched)

    def kernel(others: Floats) -> Floats:
        moved = others * stretch
        squares = (-2 * moved) @ stretched.T
        squares += lengths
        squares += np.einsum("ij,ij->i", moved, moved)[:, None]
        smooth = _matern(np.abs(squares, out=squares))[0]
        return np.asarray(smooth + (trend * others) @ points.T + _CONSTANT)

    inverse = np.linalg.inv(kernel(points) + nugget * np.eye(len(points)))
    diagonal = np.diag(inverse)
    errors = inverse @ (values - values.mean()) / diagonal
    return Fit(
        method="Gaussian process",
        basis=kernel,
        smoother=inverse,
        leave_out=lambda given: inverse @ given / diagonal,
        targets=values,
        # The scales were tuned on these same runs, and are charged for as by Akaike.
        score=float(np.mean(errors**2)) * math.exp(min(2 * (len(rates) + 2) / len(values), 9)),
    )


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """Return the kernel of squared distances, and -6 times its derivative by them."""
    distance = np.sqrt(squares)
    decay = np.exp(-distance)
    slope = (1 + distance) * decay
    return slope + squares * decay / 3, slope


def _tune(points: Floats, values: Floats, owner: Integers) -> Floats:
    """Return each variable's inverse squared length, the trend's variance and the nugget."""
    count, variables = len(points), int(owner.max()) + 1
    gaps = np.zeros((variables, count * count))
    for column, variable in zip(points.T, owner, strict=True):
        gaps[variable] += np.subtract.outer(column, column).ravel() ** 2
    linear, identity = points @ points.T, np.eye(count)

    def cost(logs: Floats) -> tuple[float, Floats]:
        settings = np.exp(logs)
        kernel, slope = _matern((settings[:-2] @ gaps).reshape(count, count))
        kernel += settings[-2] * linear + settings[-1] * identity + _CONSTANT
        factor, failed = linalg.lapack.dpotrf(kernel, lower=True)
        if failed:
            return 1e9, np.zeros(len(logs))
        root = linalg.lapack.dtrtri(factor, lower=True)[0]
        inverse = root.T @ root
        weights = inverse @ values
        variance = abs(values @ weights) / count + 1e-300
        pull = inverse - np.outer(weights, weights / variance)
        slopes = [*(gaps @ (pull * slope).ravel() / -6), np.vdot(pull, linear), pull.trace()]
        deviance = math.log(variance) + 2 * np.log(factor.diagonal()).mean()
        return deviance, settings * slopes / count

    start = np.log([*[1.5 / variables] * variables, 0.3, 1e-3])
    bounds = np.log([*[(1e-5, 100.0)] * variables, (1e-4, 1e3), (1e-7, 10.0)])
    options = {"maxfun": 30, "ftol": 1e-3}
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.asarray(np.exp(found.x))
