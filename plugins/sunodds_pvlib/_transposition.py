"""Diffuse sky light on a tilted plane: the models of `pvlib.irradiance`.

Each is set up once for a sky. What is left for a run is the part that depends on the surface and on
`scale`, the factor on GHI, DNI and DHI.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sunodds_pvlib._orientation import Surface
from sunodds_pvlib._sky import Floats, Sky

SkyDiffuse: TypeAlias = Callable[[Surface, Floats, float], Floats]
"""From the surface, the cosine of incidence (0 from behind) and the scale: W/m² over scale."""

# Perez et al. (1990), all sites: F11, F12, F13, F21, F22, F23 for each class of clearness.
_PEREZ = np.array(
    [
        [-0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ]
)
_CLEARNESS_CLASSES = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
_COS_89 = 0.01745


def _ratio(top: Floats, bottom: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return ratio


def _sky_view(surface: Surface) -> Floats | float:
    return (1 + surface.cos_tilt) / 2


def _horizon_view(surface: Surface) -> Floats:
    """Return sin³(tilt / 2)."""
    squared = (1 - surface.cos_tilt) / 2
    return np.asarray(squared * np.sqrt(squared))


def _isotropic(sky: Sky) -> SkyDiffuse:
    return lambda surface, facing, scale: sky.dhi * _sky_view(surface)


def _klucher(sky: Sky) -> SkyDiffuse:
    clearness = 1 - _ratio(sky.dhi, sky.ghi) ** 2
    around_sun = clearness * np.sin(sky.zenith) ** 3

    def diffuse(surface: Surface, facing: Floats, scale: float) -> Floats:
        brightening = (1 + clearness * _horizon_view(surface)) * (1 + around_sun * facing**2)
        # A DHI far above GHI, which rounding gives at dawn, makes the model negative.
        total: Floats = np.maximum(sky.dhi * _sky_view(surface) * brightening, 0)
        return total

    return diffuse


def _anisotropic(sky: Sky, horizon: Floats | None) -> SkyDiffuse:
    anisotropy = sky.dni / sky.dni_extra
    around_sun = sky.dhi * anisotropy / np.maximum(sky.up, _COS_89)

    def diffuse(surface: Surface, facing: Floats, scale: float) -> Floats:
        dome = sky.dhi * np.maximum(1 - scale * anisotropy, 0) * _sky_view(surface)
        if horizon is not None:
            dome *= 1 + horizon * _horizon_view(surface)
        total: Floats = dome + scale * around_sun * facing
        return total

    return diffuse


def _haydavies(sky: Sky) -> SkyDiffuse:
    return _anisotropic(sky, None)


def _reindl(sky: Sky) -> SkyDiffuse:
    return _anisotropic(sky, np.sqrt(_ratio(np.maximum(sky.dni * sky.up, 0), sky.ghi)))


def _perez(sky: Sky) -> SkyDiffuse:
    dhi = np.where(sky.risen, sky.dhi, 0)
    brightness = dhi * np.nan_to_num(sky.airmass) / sky.dni_extra
    cubed = 1.041 * sky.zenith**3
    clearness = (_ratio(sky.dhi + sky.dni, sky.dhi) + cubed) / (1 + cubed)
    f11, f12, f13, f21, f22, f23 = _PEREZ[np.digitize(clearness, _CLEARNESS_CLASSES)].T
    sun_fixed, sun_scaled = dhi * (f11 + f13 * sky.zenith), dhi * f12 * brightness
    horizon_fixed, horizon_scaled = dhi * (f21 + f23 * sky.zenith), dhi * f22 * brightness
    per_horizontal = 1 / np.maximum(sky.up, math.cos(math.radians(85)))

    def diffuse(surface: Surface, facing: Floats, scale: float) -> Floats:
        around_sun = np.maximum(sun_fixed + scale * sun_scaled, 0)
        total: Floats = (dhi - around_sun) * _sky_view(surface)
        total += around_sun * facing * per_horizontal
        total += (horizon_fixed + scale * horizon_scaled) * surface.sin_tilt
        np.maximum(total, 0, out=total)
        return total

    return diffuse


TRANSPOSITIONS: dict[str, Callable[[Sky], SkyDiffuse]] = {
    "perez": _perez,
    "haydavies": _haydavies,
    "reindl": _reindl,
    "klucher": _klucher,
    "isotropic": _isotropic,
}
