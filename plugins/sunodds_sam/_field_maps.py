"""Reuses the optical maps of a heliostat field, which take three quarters of a tower run."""

from __future__ import annotations

import functools
import json
from typing import Any

import numpy as np

from sunodds_sam._module import Values
from sunodds_sam._plant import Plant

# The efficiency map is proportional to these, and the flux maps do not depend on them.
_FACTORS = ("helio_reflectance", "rec_absorptance")
# What is not listed here is taken to change the optics, and gets maps of its own.
_NOT_OPTICAL_GROUPS = (
    "AdjustmentFactors ElectricityRates FinancialModel FinancialParameters FinancialSolutionMode "
    "ParallelHeater PowerCycle RADCOOL RankineCycle Revenue SystemControl SystemCosts "
    "ThermalStorage TimeOfDeliveryFactors UserDefinedPowerCycle"
)
_NOT_OPTICAL = (
    "P_ref T_htf_cold_des T_htf_hot_des design_eff solarm tshours hel_stow_deploy p_start p_track "
    "v_wind_max washing_frequency water_usage_per_wash helio_active_fraction rec_hl_perm2 "
    "csp_pt_rec_max_oper_frac d_tube_out epsilon eta_pump f_rec_min hl_ffact piping_length_const "
    "piping_length_mult piping_loss_coefficient rec_qf_delay rec_su_delay th_tube"
)
_WEATHER = "solar_resource_file"
_ONE_DAY_S = 86_400


class FieldMaps:
    """Maps always come from the plant's own reflectance and absorptance, never from a run's, so
    a result does not depend on which runs came before it."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._ignored = {*_FACTORS, *_NOT_OPTICAL.split(), _WEATHER} | {
            name
            for name, variable in plant.module.inputs.items()
            if variable.group in _NOT_OPTICAL_GROUPS.split()
        }
        self._weather_file = ""
        self._maps = functools.lru_cache(maxsize=64)(self._compute)

    def inputs(self, changes: Values, site: tuple[float, ...]) -> dict[str, Any]:
        """Return the inputs that spare a run its optical calculation; none if it needs its own."""

        def value(name: str) -> Any:
            return changes.get(name, self._plant.value(name))

        if value("field_model_type") != 2 or value("receiver_type") != 0:
            return {}
        optics = {name: changes[name] for name in sorted(changes) if name not in self._ignored}
        self._weather_file = changes[_WEATHER]
        efficiency, flux = self._maps(json.dumps(optics), site)
        factor = np.prod([value(name) / self._plant.value(name) for name in _FACTORS])
        return {
            "field_model_type": 3,
            "eta_map_aod_format": 0,
            "eta_map": (efficiency * [1, 1, factor]).tolist(),
            "flux_maps": flux,
        }

    def _compute(self, optics: str, site: tuple[float, ...]) -> tuple[Any, list[list[float]]]:
        """Of the weather, the maps depend on the site alone, so one day's run gives them."""
        brief = {_WEATHER: self._weather_file, "time_stop": _ONE_DAY_S, "is_dispatch": 0}
        plant = self._plant
        result = plant.module.run(plant.config, {**plant.exported, **json.loads(optics), **brief})
        # The first two columns are the sun's position.
        flux = np.array(result.get("flux_maps_for_import"))[:, 2:]
        return np.array(result.get("eta_map_out")), flux.tolist()
