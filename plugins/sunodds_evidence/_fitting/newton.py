"""Newton's method on the likelihoods of many samples at once, which makes a bootstrap quick.

Throughout, `theta` has a column for each sample (see `families`), and `values` and `censored` have
a row for each.
"""

import itertools

import numpy as np

from sunodds_evidence._data import Flags, Floats
from sunodds_evidence._fitting.families import Family, spread

_STEP = 1e-3


def log_likelihood(family: Family, theta: Floats, values: Floats, censored: Flags) -> Floats:
    """Return each sample's log-likelihood. A censored value counts by its survival probability."""
    parameters = family.parameters(theta)
    terms = family.log_density(values, *(parameter[:, None] for parameter in parameters))
    if censored.any():
        rows = np.nonzero(censored)[0]
        terms[censored] = family.log_survival(values[censored], *(p[rows] for p in parameters))
    return np.asarray(terms.sum(axis=1))


def _scales(theta: Floats) -> Floats:
    """Return the natural size of a step in each coordinate."""
    return np.vstack([spread(theta), np.ones_like(theta[1:])])


def _derivatives(
    family: Family, theta: Floats, values: Floats, censored: Flags, log_lik: Floats
) -> tuple[Floats, Floats]:
    """Return each sample's gradient and negative Hessian, in units of `_scales`.

    They are central differences around `theta`, where the log-likelihood is `log_lik`.
    """
    size = len(theta)

    def change(direction: Floats) -> Floats:
        moved = theta + _STEP * direction[:, None] * _scales(theta)
        return log_likelihood(family, moved, values, censored) - log_lik

    up, down = (np.array([change(sign * unit) for unit in np.eye(size)]) for sign in (1, -1))
    curvature = -(up + down).T[:, :, None] * np.eye(size)
    for i, j in itertools.combinations(range(size), 2):
        diagonal = np.eye(size)[[i, j]].sum(axis=0)
        both = change(diagonal) + change(-diagonal)
        curvature[:, i, j] = curvature[:, j, i] = ((up + down)[[i, j]].sum(axis=0) - both) / 2
    return (up - down).T / (2 * _STEP), curvature / _STEP**2


def maximise(family: Family, start: Floats, values: Floats, censored: Flags) -> Floats:
    """Find each sample's maximum-likelihood estimate by a damped Newton method.

    Parameters
    ----------
    family
        The family to fit.
    start
        The first guess of `theta`, the same for all samples.
    values, censored
        The observations and whether each is only a lower bound, with a row for each sample.

    Returns
    -------
    numpy.ndarray
        `theta`, with NaN for a sample whose likelihood has no maximum.
    """
    theta = np.repeat(start[:, None], len(values), axis=1)
    estimates = np.full_like(theta, np.nan)
    active = np.arange(len(values))
    log_lik = log_likelihood(family, theta, values, censored)
    for _ in range(100):
        gradient, curvature = _derivatives(family, theta, values, censored, log_lik)
        finite: Flags = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        eigenvalues, eigenvectors = np.linalg.eigh(np.where(finite[:, None, None], curvature, 1))
        # Absolute curvatures keep the step uphill far from the maximum.
        eigen_step = np.einsum("sij,si->sj", eigenvectors, gradient)
        eigen_step /= np.maximum(np.abs(eigenvalues), 1e-9)
        step = np.einsum("sij,sj->is", eigenvectors, eigen_step)
        length = np.abs(step).max(axis=0)
        step *= _scales(theta) / np.maximum(length, 1)
        converged = finite & (length < 1e-3) & (eigenvalues[:, 0] > 1e-6)
        estimates[:, active[converged]] = (theta + step)[:, converged]
        pending = finite & ~converged
        active, log_lik = active[pending], log_lik[pending]
        values, censored = values[pending], censored[pending]
        theta, step = theta[:, pending], step[:, pending]
        if not len(active):
            break
        # Backtracking line search: halve each step until the likelihood does not fall.
        worse = np.arange(len(active))
        for _ in range(12):
            trial = theta[:, worse] + step[:, worse]
            trial_log_lik = log_likelihood(family, trial, values[worse], censored[worse])
            better = trial_log_lik >= log_lik[worse]
            theta[:, worse[better]] = trial[:, better]
            log_lik[worse[better]] = trial_log_lik[better]
            worse, step = worse[~better], step / 2
            if not len(worse):
                break
    return estimates


def covariance(family: Family, theta: Floats, values: Floats, censored: Flags) -> Floats:
    """Return (−H)⁻¹ of one sample, in the coordinates of `theta`."""
    column, sample = theta[:, None], (values[None], censored[None])
    curvature = _derivatives(family, column, *sample, log_likelihood(family, column, *sample))[1][0]
    scales = _scales(column)
    return np.asarray(np.linalg.inv(curvature) * scales * scales.T)
