"""The outputs of `pv`, and how they follow from the sums of its stages."""

from collections.abc import Mapping

import numpy as np

from sunodds import Output, SeriesOutput
from sunodds_pvlib import _field as field
from sunodds_pvlib import _stages as stages
from sunodds_pvlib._options import PlantOptions
from sunodds_pvlib._parameters import DC_LOSSES
from sunodds_pvlib._sky import Floats

# The names in `calendar` would follow the locale.
_MONTH_NAMES = (
    "January February March April May June July August September October November December"
)
MONTHS = {
    f"energy_{month[:3].lower()}": Output(f"Energy in {month}", "kWh", detail=True)
    for month in _MONTH_NAMES.split()
}
YIELD = {
    "annual_energy": Output("Energy delivered to the grid in a year", "kWh"),
    "specific_yield": Output("Annual energy per kW of DC nameplate", "kWh/kW", detail=True),
    "performance_ratio": Output("Specific yield divided by plane-of-array irradiation", "fraction"),
    "poa_insolation": Output("Plane-of-array irradiation, front side", "kWh/m²", detail=True),
    **MONTHS,
}
SERIES = {"power_kw": SeriesOutput("Power delivered to the grid", "kW", total="annual_energy")}


def _loss(cause: str) -> Output:
    return Output(f"Energy lost to {cause}", "kWh", better="lower", detail=True)


# The steps from nominal to delivered energy, in the order in which they act.
BREAKDOWN = {
    "nominal_energy": Output("DC nameplate × plane-of-array irradiation", "kWh", detail=True),
    "horizon_loss_kwh": _loss("the horizon"),
    "row_shading_loss_kwh": _loss("shading by other rows"),
    "reflection_loss_kwh": _loss("reflection"),
    "bifacial_gain_kwh": Output("Energy gained from the rear", "kWh", detail=True),
    "spectral_loss_kwh": _loss("the spectrum of the light"),
    "low_light_loss_kwh": _loss("lower efficiency in weak light"),
    "temperature_loss_kwh": _loss("cell temperature"),
    "electrical_shading_loss_kwh": _loss("mismatch in partly shaded strings"),
    **{
        f"{name}_kwh": Output(f"Energy lost through {name}", "kWh", better="lower", detail=True)
        for name in DC_LOSSES
    },
    "degradation_loss_kwh": _loss("degradation"),
    "inverter_loss_kwh": _loss("conversion and the inverters' own use"),
    "clipping_loss_kwh": _loss("clipping at the inverters' rating"),
    "ac_loss_kwh": _loss("the flat loss on the AC side"),
    "transformer_loss_kwh": _loss("the transformer, by day and night"),
    "auxiliary_loss_kwh": _loss("the plant's own consumption"),
    "grid_limit_loss_kwh": _loss("the grid limit"),
    "availability_loss_kwh": _loss("outages"),
}


def breakdown(options: PlantOptions) -> dict[str, Output]:
    """Return the steps that this plant has."""
    has = {
        "horizon_loss_kwh": options.horizon is not None,
        "row_shading_loss_kwh": options.row_shading != "none",
        "bifacial_gain_kwh": options.bifacial,
        "spectral_loss_kwh": options.spectral_model != "none",
        "low_light_loss_kwh": options.module is not None,
        "electrical_shading_loss_kwh": options.row_shading == "electrical",
        "transformer_loss_kwh": options.transformer,
        "auxiliary_loss_kwh": options.auxiliaries,
    }
    return {name: step for name, step in BREAKDOWN.items() if has.get(name, True)}


def energies(sums: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return all outputs. Each loss is the fall from one stage to the next, so they add up.

    Parameters
    ----------
    sums
        What `full_load_hours` returns.
    columns
        The runs' values, from `Plant.complete`.
    """
    dc_kw, ac_kw = columns["dc_kw"], columns["ac_kw"]
    energy_after = {
        "horizon_loss": dc_kw * sums[field.HORIZON],
        "row_shading_loss": dc_kw * sums[field.ROWS],
        "reflection_loss": dc_kw * sums[field.ADMITTED],
        "bifacial_gain": dc_kw * sums[field.EFFECTIVE],
        "spectral_loss": dc_kw * sums[field.SPECTRUM],
        "low_light_loss": dc_kw * sums[field.AT_25C],
        "temperature_loss": dc_kw * sums[field.DC],
        "electrical_shading_loss": dc_kw * sums[field.STRINGS],
    }
    level = energy_after["electrical_shading_loss"]
    for name in (*DC_LOSSES, "degradation_loss"):
        # Only soiling can lack a column: it is then given by month, and is summed step by step.
        level = level * (1 - columns[name]) if name in columns else dc_kw * sums[stages.SOILED]
        energy_after[name] = level
    energy_after["inverter_loss"] = ac_kw * sums[stages.UNCLIPPED]
    energy_after["clipping_loss"] = ac_kw * sums[stages.CLIPPED]
    at_meter = ac_kw * (1 - columns["ac_loss"])
    energy_after["ac_loss"] = at_meter * sums[stages.CLIPPED]
    energy_after["transformer_loss"] = at_meter * sums[stages.TRANSFORMED]
    energy_after["auxiliary_loss"] = at_meter * sums[stages.SUPPLIED]
    months = sums[stages.MONTHLY]
    # Without a limit the months differ from their total by rounding alone, which is no loss.
    limited = np.where(columns["ceiling"] < 1, sum(months), sums[stages.SUPPLIED])
    energy_after["grid_limit_loss"] = at_meter * limited
    available = 1 - columns["availability_loss"]
    annual = energy_after["availability_loss"] = energy_after["grid_limit_loss"] * available

    outputs = yield_outputs(annual, months * (at_meter * available), dc_kw, sums[field.FRONT])
    level = outputs["nominal_energy"] = dc_kw * sums[field.FRONT]
    for name, following in energy_after.items():
        outputs[f"{name}_kwh"] = following - level if name == "bifacial_gain" else level - following
        level = following
    return outputs


def yield_outputs(
    annual: Floats, months: Floats, dc_kw: Floats, insolation: Floats
) -> dict[str, Floats]:
    """Return the outputs in `YIELD`.

    Parameters
    ----------
    annual, months
        The energy delivered in the year and in each month, in kWh.
    dc_kw
        The DC nameplate.
    insolation
        Of the modules' front, in kWh/m².
    """
    return {
        "annual_energy": annual,
        "specific_yield": annual / dc_kw,
        "performance_ratio": annual / dc_kw / insolation,
        "poa_insolation": insolation,
        **dict(zip(MONTHS, months, strict=True)),
    }
