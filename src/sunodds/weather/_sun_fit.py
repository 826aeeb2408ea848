"""By how many minutes the irradiance says that its stamps are off."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.arrays import Floats
from sunodds.weather._quantities import IRRADIANCE
from sunodds.weather._sun import RADIANS_A_MINUTE, Sun

CLOSES = 0.06
"""The root-mean-square closure error, relative to GHI, of components that belong together."""
_DAYLIGHT = 50.0  # W/m². Capped here, a cloudy afternoon weighs as much as a clear morning.
_DAYS_TO_JUDGE = 10


@dataclass(frozen=True)
class Fit:
    """`minutes` added to the stamps fit the sun best; `parts` says so of each period.

    Up to `noise` minutes mean nothing, and more than `limit` minutes prove a fault.
    """

    minutes: float
    parts: dict[int, float]
    noise: float
    limit: float
    exact: bool = False


def wrapped(minutes: float) -> float:
    return (minutes + 720) % 1440 - 720


def by_closure(
    data: pd.DataFrame, sun: Sun, periods: NDArray[np.intp], step_h: float
) -> Fit | None:
    """Fit GHI = DHI + DNI · cos(zenith), which holds at the true time only."""
    if not all(name in data for name in IRRADIANCE):
        return None
    ghi, dni, dhi = (data[name].to_numpy() for name in IRRADIANCE)
    lit = (dni > _DAYLIGHT) & (ghi - dhi > _DAYLIGHT)
    if lit.sum() * step_h < 6:
        return None
    # cos(h + δ) = cos δ · cos h - sin δ · sin h, so δ comes from a linear fit. Its other two
    # terms take up errors of calibration, latitude and refraction, which are even about noon.
    swing, angle = sun.swing[lit], sun.hour_angle[lit]
    terms = [swing * np.cos(angle), -swing * np.sin(angle), sun.level[lit], np.ones(len(angle))]
    design, beam, periods = (dni[lit] * np.stack(terms)).T, (ghi - dhi)[lit], periods[lit]
    parts, squares = {}, 0.0
    for period in np.unique(periods):
        own = periods == period
        minutes, residual = _phase(design[own], beam[own])
        squares += residual
        if minutes is not None and own.sum() * step_h >= 4 * _DAYS_TO_JUDGE:
            parts[int(period)] = minutes
    minutes = _phase(design, beam)[0]
    if minutes is None or squares > CLOSES**2 * (ghi[lit] @ ghi[lit]):
        return None
    return Fit(round(minutes), parts, noise=3, limit=10, exact=True)


def _phase(design: Floats, beam: Floats) -> tuple[float | None, float]:
    """Return δ in minutes, or None if the fit leaves it in doubt, and the squared residuals."""
    inverse = np.linalg.pinv(design.T @ design, hermitian=True)
    cosine, sine, *_ = factors = inverse @ (design.T @ beam)
    squares = float(np.sum((beam - design @ factors) ** 2))
    across = np.array([-sine, cosine])
    variance = across @ inverse[:2, :2] @ across * squares / max(len(beam) - len(factors), 1)
    if not 0.75 < math.hypot(cosine, sine) < 1.25 or variance > (1.5 * RADIANS_A_MINUTE) ** 2:
        return None, squares
    return math.atan2(sine, cosine) / RADIANS_A_MINUTE, squares


def by_daylight(
    data: pd.DataFrame, sun: Sun, periods: NDArray[np.intp], step_h: float
) -> Fit | None:
    """Fit the middle of the daylight to solar noon."""
    name = next(name for name in ("ghi", "dhi", "dni") if name in data)
    light = data[name].to_numpy()
    rows, known = np.arange(len(light)), ~np.isnan(light)
    # A day that is cut short would pull its middle to one side.
    whole_days = rows < len(rows) // round(24 / step_h) * round(24 / step_h)
    light = np.interp(rows, rows[known], light[known])
    # Under the midnight sun the cap must rise, or all hours would weigh the same.
    cap = _DAYLIGHT + 1000 * np.maximum(sun.level - sun.swing + 0.1, 0)
    weights: Floats = np.minimum(light, cap) / cap * whole_days
    # Weighing each day by its own vector's length, ten hours of light give about seven.
    x, y = (np.bincount(periods, weights * f(sun.hour_angle)) * step_h for f in (np.cos, np.sin))
    days = np.hypot(x, y) / 6
    if days.sum() < 1:
        return None
    angles = -np.arctan2(y, x) / RADIANS_A_MINUTE
    parts = {int(at): float(angles[at]) for at in np.flatnonzero(days >= 1.5 * _DAYS_TO_JUDGE)}
    scatter = 40 / math.sqrt(days.sum()) + (15 if name == "dni" else 0)
    minutes = -math.atan2(y.sum(), x.sum()) / RADIANS_A_MINUTE
    return Fit(minutes, parts, noise=12 + scatter, limit=20 + scatter)
