"""What `pv` gives."""

from __future__ import annotations

from sunodds import Output
from sunodds_pvlib._options import PlantOptions
from sunodds_pvlib._parameters import DC_LOSSES

# Not from `calendar`, whose names follow the locale.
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
    "performance_ratio": Output("Specific yield over the insolation of the modules' front"),
    "poa_insolation": Output("Insolation of the modules' front", "kWh/m²", detail=True),
    **MONTHS,
}


def _loss(cause: str) -> Output:
    return Output(f"Energy lost to {cause}", "kWh", better="lower", detail=True)


# The steps from nominal to delivered energy, in the order in which they act.
BREAKDOWN = {
    "nominal_energy": Output("DC nameplate × insolation of the front", "kWh", detail=True),
    "reflection_loss_kwh": _loss("reflection"),
    "bifacial_gain_kwh": Output("Energy gained from the rear", "kWh", detail=True),
    "low_light_loss_kwh": _loss("lower efficiency in weak light"),
    "temperature_loss_kwh": _loss("cell temperature"),
    **{
        f"{name}_kwh": Output(f"Energy lost through {name}", "kWh", better="lower", detail=True)
        for name in DC_LOSSES
    },
    "degradation_loss_kwh": _loss("degradation"),
    "inverter_loss_kwh": _loss("conversion and the inverters' own use"),
    "clipping_loss_kwh": _loss("clipping at the inverters' rating"),
    "ac_loss_kwh": _loss("AC wiring and transformers"),
    "grid_limit_loss_kwh": _loss("the grid limit"),
    "availability_loss_kwh": _loss("outages"),
}


def breakdown(options: PlantOptions) -> dict[str, Output]:
    """Return the steps that this plant has."""
    has = {"bifacial_gain_kwh": options.bifacial, "low_light_loss_kwh": options.module is not None}
    return {name: step for name, step in BREAKDOWN.items() if has.get(name, True)}
