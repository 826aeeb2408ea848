"""The plant in the words of a yield assessment: what it is, and where its energy goes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sunodds import CentralRun, LossStep, PlantDescription, format_quantity
from sunodds.weather import Weather
from sunodds_pvlib._options import PlantOptions
from sunodds_pvlib._outputs import MONTHS
from sunodds_pvlib._parameters import sort_parameters
from sunodds_pvlib._plant import Plant
from sunodds_pvlib._sky import Values

_IRRADIATION = "kWh/m²"
_MODELS = {
    "perez": "Perez",
    "haydavies": "Hay and Davies",
    "reindl": "Reindl",
    "klucher": "Klucher",
    "isotropic": "Isotropic",
    "physical": "Fresnel's law for plain glass",
    "coated": "Fresnel's law for anti-reflective glass",
    "ashrae": "ASHRAE",
    "martin_ruiz": "Martin and Ruiz",
    "none": "None",
    "module": "The module's own curve",
    "sapm": "Sandia",
    "pvsyst": "PVsyst",
    "faiman": "Faiman",
    "noct_sam": "NOCT, as in SAM",
}
# The steps of the breakdown that act on light, and those that act on power.
_OPTICAL = {
    "horizon_loss_kwh": "Horizon",
    "row_shading_loss_kwh": "Shading by rows",
    "reflection_loss_kwh": "Reflection (IAM)",
    "bifacial_gain_kwh": "Bifacial gain",
}
_DC = {
    "spectral_loss_kwh": "Spectrum",
    "low_light_loss_kwh": "Low-irradiance loss",
    "temperature_loss_kwh": "Cell temperature",
    "electrical_shading_loss_kwh": "Electrical effect of shading",
    "soiling_loss_kwh": "Soiling",
    "shading_loss_kwh": "Shading allowance",
    "snow_loss_kwh": "Snow",
    "mismatch_loss_kwh": "Mismatch",
    "wiring_loss_kwh": "DC wiring",
    "connections_loss_kwh": "Connections",
    "lid_loss_kwh": "Light-induced degradation",
    "nameplate_loss_kwh": "Module rating",
    "degradation_loss_kwh": "Degradation",
}
_AC = {
    "inverter_loss_kwh": "Inverter efficiency",
    "clipping_loss_kwh": "Inverter clipping",
    "ac_loss_kwh": "AC losses",
    "transformer_loss_kwh": "Transformer",
    "auxiliary_loss_kwh": "Auxiliary consumption",
    "grid_limit_loss_kwh": "Grid limit",
    "availability_loss_kwh": "Availability",
}


def describe(
    plant: Plant, values: Values, outputs: Values, years: Mapping[str, Weather]
) -> PlantDescription:
    """Describe the built-in plant.

    Parameters
    ----------
    plant, values
        The plant, and its central run's values from `Plant.complete`.
    outputs
        That run's outputs, as the mean over `years`.
    years
        The years of weather, by label.
    """
    steps = _horizontal(list(years.values()), values["irradiance_bias"], outputs)
    steps += _falls(_OPTICAL, outputs, steps[-1], values["dc_kw"])
    steps.append(LossStep("Energy at nameplate", steps[-1].value * values["dc_kw"], total=True))
    steps += _falls(_DC, outputs, steps[-1])
    steps.append(LossStep("DC energy", steps[-1].value, total=True))
    steps += _falls(_AC, outputs, steps[-1])
    steps.append(LossStep("Energy to the grid", outputs["annual_energy"], total=True))
    return PlantDescription(
        months=list(MONTHS),
        facts=_facts(plant, values),
        assumptions=_assumptions(plant),
        left_out=_left_out(plant, values, years),
        losses=steps,
        losses_basis=_basis(years),
    )


def describe_own_chain(central: CentralRun, years: Mapping[str, Weather]) -> PlantDescription:
    """Describe a user's ModelChain from the central run alone, whose weather `years` holds."""
    outputs = central.outputs
    energy, per_kw = outputs["annual_energy"], outputs["specific_yield"]
    facts = {"Model": "The study's own pvlib ModelChain"}
    if not per_kw:
        return PlantDescription(months=list(MONTHS), facts=facts)
    dc_kw = energy / per_kw
    bias = float(central.parameters.get("irradiance_bias", 0))
    return PlantDescription(
        months=list(MONTHS),
        facts={"DC capacity": format_quantity(dc_kw, "kW"), **facts},
        left_out=["Whatever the ModelChain does not model, which this report cannot see"],
        losses=[
            *_horizontal(list(years.values()), bias, outputs),
            LossStep("Energy at nameplate", dc_kw * outputs["poa_insolation"], total=True),
            LossStep("All losses of the plant", energy),
            LossStep("Energy to the grid", energy, total=True),
        ],
        losses_basis=_basis(years),
    )


def _horizontal(years: Sequence[Weather], bias: float, outputs: Values) -> list[LossStep]:
    """Return the steps from the horizontal to the plane of the modules."""
    ghi = float(np.mean([year.data["ghi"].sum() * year.step_h / 1000 for year in years]))
    front = outputs["poa_insolation"]
    steps = [LossStep("Global horizontal irradiation", ghi, _IRRADIATION, total=True)]
    if abs(bias) > 1e-9:
        steps.append(LossStep("Adjustment of the irradiance", ghi * (1 + bias), _IRRADIATION))
    return [
        *steps,
        LossStep("Transposition to the plane of array", front, _IRRADIATION),
        LossStep("Plane-of-array irradiation", front, _IRRADIATION, total=True),
    ]


def _falls(
    labels: Mapping[str, str], outputs: Values, start: LossStep, kwh_per_unit: float = 1
) -> list[LossStep]:
    """Return what is left after each of the losses that the plant has."""
    steps, level = [], start.value
    for name, label in labels.items():
        change = outputs.get(name, 0) / kwh_per_unit
        if abs(change) > 1e-9 * abs(level):
            level += change if name == "bifacial_gain_kwh" else -change
            steps.append(LossStep(label, level, start.unit))
    return steps


def _basis(years: Mapping[str, Weather]) -> str:
    start = "The losses are those of the first year, with every input at its central value"
    if len(years) > 1:
        return f"{start}, as the mean over {len(years)} years of weather."
    return f"{start}, on the weather of {next(iter(years.values())).name}."


def _facts(plant: Plant, values: Values) -> dict[str, str]:
    options = plant.options
    facts = {
        "DC capacity": format_quantity(values["dc_kw"], "kW"),
        "AC capacity": format_quantity(values["ac_kw"], "kW"),
        "DC/AC ratio": f"{values['dc_ac_ratio']:.2f}",
    }
    if "grid_limit_kw" in values:
        facts["Grid limit"] = format_quantity(values["grid_limit_kw"], "kW")
    for array in plant.arrays:
        label = f"Sub-array {array.name}, {array.share:.0%}" if array.name else "Mounting"
        facts[label] = _mounting(array.options, array.own(values))
    modules = [plant.module.name] if plant.module else []
    modules.append("bifacial" if options.bifacial else "monofacial")
    facts["Modules"] = ", ".join(modules) if plant.module else modules[0].capitalize()
    if plant.inverter:
        facts["Inverters"] = f"{values['inverters']:,.0f} × {plant.inverter.name}"
    if plant.horizon:
        facts["Horizon"] = plant.horizon.summary().capitalize()
    return facts


def _mounting(options: PlantOptions, values: Values) -> str:
    if options.mount == "fixed":
        text = f"Fixed, tilt {values['tilt']:.3g}°, azimuth {values['azimuth']:.3g}°"
    else:
        turning = "backtracking" if options.backtrack else "no backtracking"
        text = f"Trackers, ±{values['max_angle']:.3g}°, {turning}"
    spaced = "gcr" in sort_parameters(options)[0]
    return f"{text}, GCR {values['gcr']:.2f}" if spaced else text


def _assumptions(plant: Plant) -> dict[str, str]:
    options = plant.options
    models = {
        "transposition_model": _MODELS[options.transposition_model],
        "iam_model": _MODELS[options.iam_model],
        "temperature_model": _MODELS[options.temperature_model],
        "Module model": plant.module.model if plant.module else "PVWatts",
        "Inverter model": plant.inverter.model if plant.inverter else "PVWatts",
    }
    if isinstance(options.horizon, list) and not isinstance(options.horizon[0], list):
        models["horizon"] = ", ".join(f"{h:g}°" for h in options.horizon) + ", clockwise from north"
    elif isinstance(options.horizon, list):
        models["horizon"] = _pairs(options.horizon, "{1:g}° at azimuth {0:g}°")
    if options.iam_profile:
        models["iam_profile"] = _pairs(options.iam_profile, "{1:.3g} at {0:g}°")
    if options.spectral_model != "none":
        models["spectral_model"] = "Air mass (De Soto)"
    for name in ("monthly_soiling", "monthly_albedo"):
        if months := getattr(options, name):
            models[name] = ", ".join(f"{100 * share:.3g}%" for share in months) + ", from January"
    if options.row_shading != "none" or options.bifacial:
        models["Layout"] = "Long parallel rows on level ground"
    return models


def _pairs(points: Sequence[Any], form: str) -> str:
    return ", ".join(form.format(*point) for point in points)


def _left_out(plant: Plant, values: Values, years: Mapping[str, Weather]) -> list[str]:
    options, module = plant.options, plant.module
    allowance = " (a flat allowance is used instead)" if values["shading_loss"] else ""
    in_ac_loss = " (a flat AC loss is used instead)" if values["ac_loss"] else ""
    backtracking = all(a.options.mount != "fixed" and a.options.backtrack for a in plant.arrays)
    own_use = values.get("day_use") or values.get("night_use")
    absent = {
        f"Shading by rows{allowance}": options.row_shading == "none",
        "Electrical effect of shading": options.row_shading == "linear" and not backtracking,
        "Horizon": plant.horizon is None,
        "Uneven ground and nearby objects": not allowance,
        "Reflection of diffuse light": not options.diffuse_reflection,
        "Bifacial gain": module and module.bifacial and not options.bifacial,
        "Low-irradiance loss": module is None,
        "Seasonal variation of soiling": options.monthly_soiling is None,
        "Snow": not values["snow_loss"],
        "Spectral effects": options.spectral_model == "none",
        "Inverter voltage and temperature limits": True,
        "Clipping within the hour": any(year.step_h >= 1 for year in years.values()),
        "AC wiring": not values["ac_loss"],
        f"Transformer{in_ac_loss}": not options.transformer,
        "Auxiliary consumption": not own_use,
    }
    return [effect for effect, is_absent in absent.items() if is_absent]
