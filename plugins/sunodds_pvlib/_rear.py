"""Light on the rear of long parallel rows: `pvlib.bifacial.infinite_sheds`, isotropic sky."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from sunodds_pvlib._orientation import Surface, transmittance
from sunodds_pvlib._sky import Floats, Sky, Values

# A tracker has a new tilt at each step, so its view factors are interpolated between these.
_TILTS = np.linspace(0, 90, 361)
# pvlib counts the ground as shaded once the sun, seen along the rows, is this low.
_TAN_85 = math.tan(math.radians(85))


@dataclass(frozen=True)
class RearLight:
    """W/m² that enter from the sun and sky, and from a ground whose albedo is 1."""

    above: Floats
    ground: Floats


def rear_light(sky: Sky, surface: Surface, iam: str, values: Values) -> RearLight:
    gcr = values["gcr"]
    tilt = np.degrees(np.arccos(surface.cos_tilt))
    if np.ndim(tilt):
        factors = [np.interp(tilt, _TILTS, column) for column in _view_factors(gcr, None)]
    else:
        factors = _view_factors(gcr, float(tilt))
    row_to_sky, row_to_ground, ground_to_sky = factors

    # A row's shadow on the ground, in pitches; positive if the sun is behind the row.
    shadow = -gcr * surface.cos_aoi / sky.up
    high_sun = np.abs(surface.ahead) <= _TAN_85 * np.abs(sky.up)
    sunlit_ground = np.maximum(1 - np.abs(shadow), 0) * high_sun
    ground = sunlit_ground * (sky.ghi - sky.dhi) + ground_to_sky * sky.dhi

    facing = np.maximum(-surface.cos_aoi, 0)
    beam = sky.dni * facing * transmittance(iam, facing, values) / np.maximum(shadow, 1)
    return RearLight(beam + row_to_sky * sky.dhi, row_to_ground * ground)


@functools.lru_cache(maxsize=64)
def _view_factors(gcr: float, tilt: float | None) -> list[Floats]:
    from pvlib.bifacial import utils

    rear = 180 - (_TILTS if tilt is None else np.array([tilt]))
    # Averages over a pitch do not depend on the rows' height; one row width stands for it.
    rows = math.ceil(gcr / math.tan(math.radians(5)))
    return [
        utils.vf_row_sky_2d_integ(rear, gcr),
        utils.vf_row_ground_2d_integ(rear, gcr),
        utils.vf_ground_sky_2d_integ(rear, gcr, 1.0, 1 / gcr, max_rows=rows),
    ]
