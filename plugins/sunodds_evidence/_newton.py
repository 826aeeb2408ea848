"""Maximises many likelihoods at once, which makes a bootstrap take milliseconds."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sunodds_evidence._data import Floats
from sunodds_evidence._families import Family, spread

Flags = NDArray[np.bool_]
_STEP = 1e-3


def log_likelihood(family: Family, theta: Floats, values: Floats, censored: Flags) -> Floats:
    """`theta` has a column, and `values` and `censored` a row, for each sample."""
    parameters = family.parameters(theta)
    terms = family.log_density(values, *(parameter[:, None] for parameter in parameters))
    if censored.any():
        rows = np.nonzero(censored)[0]
        terms[censored] = family.log_survival(values[censored], *(p[rows] for p in parameters))
    return np.asarray(terms.sum(axis=1))


def _scales(theta: Floats) -> Floats:
    return np.vstack([spread(theta), np.ones_like(theta[1:])])


def _slopes(
    family: Family, theta: Floats, values: Floats, censored: Flags, center: Floats
) -> tuple[Floats, Floats]:
    """Return each sample's gradient and negative Hessian, in units of `_scales`."""
    size = len(theta)

    def at(direction: Floats) -> Floats:
        moved = theta + _STEP * direction[:, None] * _scales(theta)
        return log_likelihood(family, moved, values, censored) - center

    up, down = (np.array([at(sign * unit) for unit in np.eye(size)]) for sign in (1, -1))
    curvature = -(up + down).T[:, :, None] * np.eye(size)
    if size == 2:
        both = at(np.ones(2)) + at(-np.ones(2))
        curvature[:, 0, 1] = curvature[:, 1, 0] = ((up + down).sum(axis=0) - both) / 2
    return (up - down).T / (2 * _STEP), curvature / _STEP**2


def maximise(family: Family, start: Floats, values: Floats, censored: Flags) -> Floats:
    """Return each sample's estimate as a column; NaN where the likelihood has no maximum."""
    theta = np.repeat(start[:, None], len(values), axis=1)
    found = np.full_like(theta, np.nan)
    active = np.arange(len(values))
    level = log_likelihood(family, theta, values, censored)
    for _ in range(100):
        gradient, curvature = _slopes(family, theta, values, censored, level)
        sound: Flags = np.isfinite(gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        bends, axes = np.linalg.eigh(np.where(sound[:, None, None], curvature, 1))
        # Absolute curvatures keep the step uphill far from the maximum.
        along = np.einsum("sij,si->sj", axes, gradient) / np.maximum(np.abs(bends), 1e-9)
        step = np.einsum("sij,sj->is", axes, along)
        length = np.abs(step).max(axis=0)
        step *= _scales(theta) / np.maximum(length, 1)
        done = sound & (length < 1e-3) & (bends[:, 0] > 1e-6)
        found[:, active[done]] = (theta + step)[:, done]
        going = sound & ~done
        active, values, censored, level = (
            active[going],
            values[going],
            censored[going],
            level[going],
        )
        theta, step = theta[:, going], step[:, going]
        if not len(active):
            break
        worse = np.arange(len(active))
        for _ in range(12):
            trial = theta[:, worse] + step[:, worse]
            reached = log_likelihood(family, trial, values[worse], censored[worse])
            better = reached >= level[worse]
            theta[:, worse[better]], level[worse[better]] = trial[:, better], reached[better]
            worse, step = worse[~better], step / 2
            if not len(worse):
                break
    return found


def covariance(family: Family, theta: Floats, values: Floats, censored: Flags) -> Floats:
    """Return (−H)⁻¹ of one sample, in the coordinates of `theta`."""
    column, sample = theta[:, None], (values[None], censored[None])
    curvature = _slopes(family, column, *sample, log_likelihood(family, column, *sample))[1][0]
    scales = _scales(column)
    return np.asarray(np.linalg.inv(curvature) * scales * scales.T)
