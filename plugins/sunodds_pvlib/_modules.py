"""Cell temperature, and the maximum power point of a single-diode module."""

from __future__ import annotations

import numpy as np

from sunodds import RunFailed
from sunodds_pvlib._sky import Floats, Sky, Values

_CEC_NAMES = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
# Below this many W/m² a module gives nothing, and its equations are singular.
_DARK = 1e-6
_MOST_NEWTON_STEPS = 50


def cell_temperature(
    model: str, sky: Sky, incident: Floats, effective: Floats, values: Values
) -> Floats:
    from pvlib import temperature

    weather = (incident, sky.temp_air + values["temperature_bias"], sky.wind_speed)
    cell: Floats
    if model == "sapm":
        heating = np.exp(values["sapm_a"] + values["sapm_b"] * sky.wind_speed)
        cell = weather[1] + incident * (heating + values["sapm_delta_t"] / 1000)
    elif model == "pvsyst":
        cell = temperature.pvsyst_cell(
            *weather, values["u_c"], values["u_v"], values["module_efficiency"]
        )
    elif model == "faiman":
        cell = temperature.faiman(*weather, values["u0"], values["u1"])
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            cell = temperature.noct_sam(
                *weather, values["noct"], values["module_efficiency"], effective
            )
        # It divides by the effective irradiance, and would cool a module that admits little light.
        cell = np.where(effective > _DARK, np.maximum(cell, weather[1]), weather[1])
    return cell


def maximum_power(module: Values, effective: Floats, cell: Floats | float) -> tuple[Floats, Floats]:
    """Return one module's power (W) and voltage.

    Newton's method finds the diode voltage at which power has no slope. It needs about four
    exponentials a step, where `pvlib.pvsystem.singlediode` solves for the whole curve.
    """
    from pvlib.pvsystem import calcparams_cec

    light, saturation, _, shunt, thermal = calcparams_cec(
        np.maximum(effective, _DARK), cell, *(module[name] for name in _CEC_NAMES)
    )
    series, leak, source = module["R_s"], 1 / shunt, light + saturation
    open_circuit = np.log(source / saturation)
    diode = thermal * (open_circuit - np.log1p(open_circuit - np.log1p(open_circuit)))
    for _ in range(_MOST_NEWTON_STEPS):
        forward = saturation * np.exp(diode / thermal)
        current = source - forward - diode * leak
        diode_conductance = forward / thermal
        conductance = diode_conductance + leak
        voltage = diode - series * current
        margin = voltage - series * current
        slope = current - conductance * margin
        bend = 2 * conductance * (1 + series * conductance)
        bend += diode_conductance / thermal * np.maximum(margin, 0)
        step = slope / (bend * thermal)
        if np.abs(step).max(initial=0) < 1e-7:
            lit = effective > _DARK
            return current * voltage * lit, voltage * lit
        diode += thermal * np.minimum(step, 1)
    raise RunFailed("the module's single-diode equation has no maximum power point")
