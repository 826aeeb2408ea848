"""Where the modules face, and how much of the beam their glass lets in.

These are the formulas of `pvlib.tracking.singleaxis` and `pvlib.iam`, written on direction cosines,
which spares most of the trigonometry.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sunodds_pvlib._sky import Floats, Sky, Values

# Extinction coefficient (4 per metre) times the thickness of the glass (2 mm).
_GLASS_DEPTH = 4 * 0.002


@dataclass(frozen=True)
class Surface:
    """`ahead` is the horizontal part of the sun's direction that lies the way the surface faces."""

    cos_aoi: Floats
    cos_tilt: Floats | float
    sin_tilt: Floats | float
    ahead: Floats


def _cos_sin(degrees: float) -> tuple[float, float]:
    return math.cos(math.radians(degrees)), math.sin(math.radians(degrees))


def fixed_surface(sky: Sky, values: Values) -> Surface:
    cos_tilt, sin_tilt = _cos_sin(values["tilt"])
    north, east = _cos_sin(values["azimuth"])
    ahead = sky.north * north + sky.east * east
    return Surface(sky.up * cos_tilt + ahead * sin_tilt, cos_tilt, sin_tilt, ahead)


def tracking_surface(sky: Sky, values: Values, *, backtrack: bool) -> Surface:
    cos_axis, sin_axis = _cos_sin(values["axis_tilt"])
    north, east = _cos_sin(values["axis_azimuth"])
    # The sun, seen along the axis: sideways, and normal to the modules at rest.
    sideways = sky.east * north - sky.north * east
    normal = (sky.north * north + sky.east * east) * sin_axis + sky.up * cos_axis
    rotation = np.arctan2(sideways, normal)
    if backtrack:
        clearance = np.abs(np.cos(rotation)) / values["gcr"]
        rotation -= np.sign(rotation) * np.arccos(np.minimum(clearance, 1))
    limit = math.radians(values["max_angle"])
    rotation = np.clip(rotation, -limit, limit)
    cos_rotation = np.cos(rotation)
    cos_aoi = sideways * np.sin(rotation) + normal * cos_rotation
    cos_tilt = cos_rotation * cos_axis
    sin_tilt = np.sqrt(1 - cos_tilt**2)
    ahead = np.divide(cos_aoi - cos_tilt * sky.up, sin_tilt, out=sideways, where=sin_tilt > 1e-6)
    return Surface(cos_aoi, cos_tilt, sin_tilt, ahead)


def transmittance(model: str, cosine: Floats, values: Values) -> Floats | float:
    """Return the incidence angle modifier; `cosine` is that of the incidence, and not negative."""
    if model == "physical":
        return _through_glass(cosine, values["iam_n"]) / _through_glass(1.0, values["iam_n"])
    if model == "ashrae":
        return np.maximum(1 - values["iam_b"] * (1 / np.maximum(cosine, 1e-12) - 1), 0)
    if model == "martin_ruiz":
        return np.expm1(cosine / -values["iam_a_r"]) / math.expm1(-1 / values["iam_a_r"])
    return 1.0


def _through_glass(outside: Floats | float, index: float) -> Floats:
    """Snell, Fresnel for both polarisations, and absorption."""
    inside = np.sqrt(1 - (1 - outside * outside) / index**2)
    scaled_inside, scaled_outside = index * inside, index * outside
    reflected_s = ((outside - scaled_inside) / (outside + scaled_inside)) ** 2
    reflected_p = ((inside - scaled_outside) / (inside + scaled_outside)) ** 2
    passed: Floats = (2 - reflected_s - reflected_p) * np.exp(-_GLASS_DEPTH / inside)
    return passed
