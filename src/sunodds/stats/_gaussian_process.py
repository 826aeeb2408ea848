"""A Gaussian process: a linear trend, a Matérn 5/2 kernel with a scale per variable, a nugget."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError

_MOST_TUNING_RUNS = 160
# The prior variance of the constant term, in variances of the output.
_CONSTANT = 10.0


class GaussianProcess:
    """A Gaussian process is a smooth fit to runs that also gives its own uncertainty between them.

    It has a linear trend, a Matérn 5/2 kernel and a nugget, which allows for noise. Their settings
    are found by maximum likelihood on the first 160 runs (Rasmussen and Williams, 2006, Gaussian
    Processes for Machine Learning, chapters 2, 4 and 5).

    Parameters
    ----------
    points
        A row for each run, and a column for each coordinate, with a mean near 0 and a standard
        deviation near 1 over the region of interest.
    values
        The output of each run. They must not all be equal.
    groups
        The variable behind each coordinate, counted from 0. Coordinates of one variable, such as
        the indicators of a label, share a length scale. By default each has its own.
    thorough
        Search about four times as long for the settings.

    Attributes
    ----------
    inverse : numpy.ndarray
        The inverse of `kernel` among the runs, with the nugget. The fit is the mean of the values
        plus `kernel(points) @ inverse @ (values - mean)`.
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        thorough: bool = False,
    ) -> None:
        points, values = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
        if points.ndim != 2 or values.shape != points.shape[:1] or not values.std() > 0:
            raise InputError(
                "a Gaussian process needs a row of points for each value, and finite values that "
                "are not all equal."
            )
        owner = np.arange(points.shape[1]) if groups is None else np.asarray(groups, dtype=np.intp)
        self._points, self._mean, self._centred = points, values.mean(), values - values.mean()
        tuning = slice(_MOST_TUNING_RUNS)
        standard = self._centred / values.std()
        found = _maximise_likelihood(points[tuning], standard[tuning], owner, thorough)
        self._scales, self._trend = np.sqrt(found[:-2])[owner], found[-2]
        self._among_runs = self.kernel(points) + found[-1] * np.eye(len(points))
        self.inverse: Floats = np.linalg.inv(self._among_runs)

    def kernel(self, points: Floats, others: Floats | None = None) -> Floats:
        """Get the covariance that is assumed before any run is seen, up to a common factor.

        Parameters
        ----------
        points, others
            Rows of coordinates. `others` are by default the runs.

        Returns
        -------
        numpy.ndarray
            A row for each of `points`, and a column for each of `others`.
        """
        others = self._points if others is None else others
        scaled, scaled_others = points * self._scales, others * self._scales
        squares = (-2 * scaled) @ scaled_others.T
        squares += np.einsum("ij,ij->i", scaled_others, scaled_others)
        squares += np.einsum("ij,ij->i", scaled, scaled)[:, None]
        smooth = _matern(np.abs(squares, out=squares))[0]
        return np.asarray(smooth + (self._trend * points) @ others.T + _CONSTANT)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Predict the output.

        Parameters
        ----------
        points
            Rows of coordinates.

        Returns
        -------
        mean, sd : numpy.ndarray
            The fit and its standard deviation at each point, in the unit of the values.
        """
        whitener, whitened, variance = self._whitened
        reach = self.kernel(points) @ whitener
        prior = 1 + _CONSTANT + self._trend * np.einsum("ij,ij->i", points, points)
        left = np.maximum(prior - np.einsum("ij,ij->i", reach, reach), 0)
        return self._mean + reach @ whitened, np.sqrt(variance * left)

    def covariance(self, points: Floats, others: Floats) -> Floats:
        """Get the covariance of the fit's errors, to simulate them or to choose the next run.

        Parameters
        ----------
        points, others
            Rows of coordinates.

        Returns
        -------
        numpy.ndarray
            A row for each of `points` and a column for each of `others`, in the square of the
            values' unit.
        """
        whitener, _, variance = self._whitened
        explained = (self.kernel(points) @ whitener) @ (self.kernel(others) @ whitener).T
        return np.asarray(variance * (self.kernel(points, others) - explained))

    @functools.cached_property
    def _whitened(self) -> tuple[Floats, Floats, float]:
        from scipy import linalg

        # A small variance is the difference of large ones, for which `inverse` is too coarse.
        factor = linalg.cholesky(self._among_runs)
        whitener = linalg.solve_triangular(factor, np.eye(len(factor)))
        whitened = self._centred @ whitener
        return whitener, whitened, float(np.mean(whitened**2))


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """Return the kernel of squared distances, and -6 times its derivative by them."""
    distance = np.sqrt(squares)
    decay = np.exp(-distance)
    slope = (1 + distance) * decay
    return slope + squares * decay / 3, slope


def _maximise_likelihood(
    points: Floats, values: Floats, owner: NDArray[np.intp], thorough: bool
) -> Floats:
    """Return each variable's inverse squared length, the trend's variance and the nugget."""
    # Most studies fit no process, and these take a quarter of a second to import.
    from scipy import linalg, optimize

    count, variables = len(points), int(owner.max()) + 1
    squared_gaps = np.zeros((variables, count * count))
    for column, variable in zip(points.T, owner, strict=True):
        squared_gaps[variable] += np.subtract.outer(column, column).ravel() ** 2
    linear, identity = points @ points.T, np.eye(count)

    def deviance_and_gradient(log_settings: Floats) -> tuple[float, Floats]:
        settings = np.exp(log_settings)
        kernel, slope = _matern((settings[:-2] @ squared_gaps).reshape(count, count))
        kernel += settings[-2] * linear + settings[-1] * identity + _CONSTANT
        cholesky, failed = linalg.lapack.dpotrf(kernel, lower=True)
        if failed:
            return 1e9, np.zeros(len(log_settings))
        inverse_factor = linalg.lapack.dtrtri(cholesky, lower=True)[0]
        inverse = inverse_factor.T @ inverse_factor
        weights = inverse @ values
        variance = abs(values @ weights) / count + 1e-300
        # This is n times the derivative of the deviance by each entry of the kernel matrix.
        by_kernel = inverse - np.outer(weights, weights / variance)
        by_lengths = squared_gaps @ (by_kernel * slope).ravel() / -6
        gradient = [*by_lengths, np.vdot(by_kernel, linear), by_kernel.trace()]
        deviance = math.log(variance) + 2 * np.log(cholesky.diagonal()).mean()
        return deviance, settings * gradient / count

    start = np.log([*[1.5 / variables] * variables, 0.3, 1e-3])
    bounds = np.log([*[(1e-5, 100.0)] * variables, (1e-4, 1e3), (1e-7, 10.0)])
    options = {"maxfun": 120, "ftol": 1e-6} if thorough else {"maxfun": 30, "ftol": 1e-3}
    found = optimize.minimize(
        deviance_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.asarray(np.exp(found.x))
