"""AC power before clipping, as a share of the inverter's rating: the curves of `pvlib.inverter`."""

from __future__ import annotations

import numpy as np

from sunodds_pvlib._sky import Floats, Values

_REFERENCE_EFFICIENCY = 0.9637


def pvwatts_curve(dc: Floats, load: float, efficiency: float) -> Floats:
    """`dc` times `load` is the DC power over the AC rating."""
    scale = load * efficiency
    ac = dc * (-0.0162 * scale * scale / _REFERENCE_EFFICIENCY)
    ac += 0.9858 * scale / _REFERENCE_EFFICIENCY
    ac *= dc
    ac -= 0.0059 / _REFERENCE_EFFICIENCY
    return np.maximum(ac, 0, out=ac)


class SandiaCurve:
    """The curve at each step's DC voltage."""

    def __init__(self, inverter: Values, voltage: Floats) -> None:
        self._inverter = inverter
        off_nominal = voltage - inverter["Vdco"]
        self._start = inverter["Pso"] * (1 + inverter["C2"] * off_nominal)
        span = inverter["Pdco"] * (1 + inverter["C1"] * off_nominal) - self._start
        self._curvature = inverter["C0"] * (1 + inverter["C3"] * off_nominal) / inverter["Paco"]
        self._slope = 1 / span - self._curvature * span

    def __call__(self, dc: Floats, load: float) -> Floats:
        watts = dc * (load * self._inverter["Paco"])
        above = watts - self._start
        ac: Floats = (self._slope + self._curvature * above) * above
        ac[watts < self._inverter["Pso"]] = night_share(self._inverter)
        return ac


def night_share(inverter: Values) -> float:
    """Return the power that the inverter draws while it is off, which is negative."""
    # Some entries of the library give none.
    return -abs(float(np.nan_to_num(inverter["Pnt"]))) / inverter["Paco"]
