"""The way from sunlight to AC power, in stages that keep their last result.

A stage works on the lit steps of one run, so a result never depends on the runs around it.
"""

from __future__ import annotations

import numpy as np

from sunodds_pvlib._inverters import SandiaCurve, night_share, pvwatts_curve
from sunodds_pvlib._modules import cell_temperature, maximum_power
from sunodds_pvlib._orientation import fixed_surface, tracking_surface, transmittance
from sunodds_pvlib._plant import Plant
from sunodds_pvlib._rear import rear_light
from sunodds_pvlib._sky import Sky, Values
from sunodds_pvlib._transposition import TRANSPOSITIONS

# What each stage reads, besides the stage before it.
READS = (
    "tilt azimuth axis_tilt axis_azimuth max_angle gcr iam_n iam_b iam_a_r",
    "irradiance_bias albedo bifaciality rear_loss",
    "temperature_bias sapm_a sapm_b sapm_delta_t u_c u_v u0 u1 noct module_efficiency",
    "gamma_pdc modules_per_string",
    "load inverter_efficiency",
    "ceiling",
)
# Places in `Stages.sums`: up to DC per kW of nameplate, then per kW of the inverters' rating.
FRONT, ADMITTED, EFFECTIVE, AT_25C, DC, UNCLIPPED, CLIPPED = range(7)
MONTHLY = slice(7, 19)
_sum = np.add.reduce


class Stages:
    """One plant under one sky.

    Attributes
    ----------
    front, cell, dc, ac
        On each lit step: W/m² on the front, °C, DC power over nameplate before the DC losses, and
        AC power over the rating, within the grid limit.
    night
        `ac` on the dark steps.
    sums
        Those powers, summed over all steps.
    """

    def __init__(self, plant: Plant, sky: Sky) -> None:
        self.sky = sky
        self.sums = np.zeros(MONTHLY.stop)
        self.night = night_share(plant.inverter) if plant.inverter else 0.0
        self._options, self._module, self._inverter = plant.options, plant.module, plant.inverter
        self._sky_diffuse = TRANSPOSITIONS[plant.options.transposition_model](sky)
        self._monthly_night = self.night * sky.dark_steps
        self._all_night = float(self._monthly_night.sum())
        self._stages = (self._orient, self._light, self._heat, self._generate, self._invert)

    def update(self, values: Values, first: int = 0) -> None:
        """Work out the stages from `first` on; the earlier ones must be up to date."""
        for stage in self._stages[first:]:
            stage(values)
        self._limit(values)

    def _orient(self, values: Values) -> None:
        sky, options = self.sky, self._options
        if options.mount == "fixed":
            self._surface = fixed_surface(sky, values)
        else:
            self._surface = tracking_surface(sky, values, backtrack=options.backtrack)
        self._facing = np.maximum(self._surface.cos_aoi, 0)
        self._beam = sky.dni * self._facing
        self._admitted_beam = self._beam * transmittance(options.iam_model, self._facing, values)
        self._ground = sky.ghi * ((1 - self._surface.cos_tilt) / 2)
        if options.bifacial:
            self._rear = rear_light(sky, self._surface, options.iam_model, values)

    def _light(self, values: Values) -> None:
        scale = 1 + values["irradiance_bias"]
        albedo = values.get("albedo", self.sky.albedo)
        diffuse = self._sky_diffuse(self._surface, self._facing, scale) + albedo * self._ground
        # As in pvlib, a tracker has no position, and so no light, while the sun is down.
        gain = scale if self._options.mount == "fixed" else scale * self.sky.risen
        self._incident = self.front = (diffuse + self._beam) * gain
        self._effective = (diffuse + self._admitted_beam) * gain
        self.sums[FRONT] = _sum(self.front) / 1000
        self.sums[ADMITTED:DC] = _sum(self._effective) / 1000
        if self._options.bifacial:
            gain = gain * values["bifaciality"] * (1 - values["rear_loss"])
            rear = np.maximum(self._rear.above + albedo * self._rear.ground, 0) * gain
            self._incident = self.front + rear
            self._effective += rear
            self.sums[EFFECTIVE:DC] = _sum(self._effective) / 1000
        if self._module:
            watts, _ = maximum_power(self._module, self._effective, 25.0)
            self.sums[AT_25C] = _sum(watts) / self._module["STC"]

    def _heat(self, values: Values) -> None:
        self.cell = cell_temperature(
            self._options.temperature_model, self.sky, self._incident, self._effective, values
        )

    def _generate(self, values: Values) -> None:
        if self._module:
            watts, volts = maximum_power(self._module, self._effective, self.cell)
            self.dc = watts / self._module["STC"]
            if self._inverter:
                self._sandia = SandiaCurve(self._inverter, volts * values["modules_per_string"])
        else:
            gamma = values["gamma_pdc"]
            self.dc = self.cell * (gamma / 1000)
            self.dc += (1 - 25 * gamma) / 1000
            self.dc *= self._effective
        self.sums[DC] = _sum(self.dc)

    def _invert(self, values: Values) -> None:
        if self._inverter:
            ac = self._sandia(self.dc, values["load"])
        else:
            ac = pvwatts_curve(self.dc, values["load"], values["inverter_efficiency"])
        self.sums[UNCLIPPED] = _sum(ac) + self._all_night
        self._clipped = np.minimum(ac, 1, out=ac)
        self.sums[CLIPPED] = _sum(ac) + self._all_night

    def _limit(self, values: Values) -> None:
        ceiling = values["ceiling"]
        self.ac = self._clipped if ceiling == 1 else np.minimum(self._clipped, ceiling)
        np.add(self.sky.monthly(self.ac), self._monthly_night, out=self.sums[MONTHLY])
