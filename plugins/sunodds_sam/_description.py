"""A SAM plant in the words of a yield assessment."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from sunodds import CentralRun, PlantDescription, format_quantity
from sunodds_sam._chain import DEGRADATION, ENERGY, LIFETIME, LIMIT, LIMIT_SWITCH, is_on
from sunodds_sam._module import EMPIRICAL_TROUGH, PHYSICAL_TROUGH, TOWER, Values, pysam_version
from sunodds_sam._outputs import MONTH_OUTPUTS
from sunodds_sam._plant import Plant
from sunodds_sam._waterfall import loss_steps

Line = tuple[str, str, str | Mapping[int, str] | Callable[[Any], str]]
"""A label, SAM's name for the value, and its unit, its choices or a function that words it."""


def _megawatts(value: float) -> str:
    return format_quantity(value * 1000, "kW")


def _shares(value: Any) -> str:
    low, high = np.min(value), np.max(value)
    return f"{low:.1%}" if low == high else f"{low:.1%} to {high:.1%}"


def _per_cent(value: Any) -> str:
    return _shares(np.divide(value, 100))


_TECHNOLOGIES = {
    TOWER: "Molten-salt power tower",
    PHYSICAL_TROUGH: "Parabolic trough",
    EMPIRICAL_TROUGH: "Parabolic trough",
    "FresnelPhysical": "Linear Fresnel",
    "Pvwattsv8": "Photovoltaic",
    "Pvsamv1": "Photovoltaic",
    "Windpower": "Wind farm",
}
_NET: Line = ("Net capacity", "system_capacity", "kW")
_POWER_BLOCK: list[Line] = [
    _NET,
    ("Gross turbine output", "P_ref", _megawatts),
    ("Thermal storage", "tshours", "hours"),
    ("Cooling", "CT", {1: "Evaporative", 2: "Air", 3: "Hybrid"}),
]
_LINE_FOCUS: list[Line] = [*_POWER_BLOCK, ("Collector loops", "nLoops", "")]
_DISPATCH: Line = ("Dispatch", "is_dispatch", {0: "By schedule", 1: "Optimised for prices"})
_FIELD_CYCLE: list[Line] = [
    ("Cycle efficiency at design", "eta_ref", _shares),
    ("Field outlet temperature", "T_loop_out", "°C"),
    _DISPATCH,
]
_MOUNTS = {
    0: "Fixed",
    1: "Fixed, on a roof",
    2: "One axis",
    3: "One axis, backtracking",
    4: "Two axes",
}
_TRACKING = {0: "Fixed", 1: "One axis", 2: "Two axes", 3: "Azimuth axis", 4: "Seasonal tilt"}
_FACTS: dict[str, list[Line]] = {
    TOWER: [
        *_POWER_BLOCK,
        ("Heliostats", "N_hel_calc", lambda count: f"{count:,.0f}"),
        ("Mirror area", "A_sf", "m²"),
        ("Tower height", "h_tower_calc", "m"),
    ],
    PHYSICAL_TROUGH: _LINE_FOCUS,
    "FresnelPhysical": _LINE_FOCUS,
    EMPIRICAL_TROUGH: [
        _NET,
        ("Gross turbine output", "TurbOutG", _megawatts),
        ("Thermal storage", "TSHOURS", "hours"),
        ("Aperture area", "Solar_Field_Area", "m²"),
    ],
    "Pvwattsv8": [
        ("DC capacity", "system_capacity", "kW"),
        ("AC capacity", "system_capacity_ac", "kW"),
        ("Mounting", "array_type", _MOUNTS),
        ("Tilt", "tilt", "degrees"),
        ("Azimuth", "azimuth", "degrees"),
        ("Ground coverage ratio", "gcr", ""),
    ],
    "Pvsamv1": [
        ("DC capacity", "nameplate_dc_rating", "kW"),
        ("AC capacity", "inverters_kw", "kW"),
        ("Mounting", "subarray1_track_mode", _TRACKING),
        ("Tilt", "subarray1_tilt", "degrees"),
        ("Azimuth", "subarray1_azimuth", "degrees"),
        ("Ground coverage ratio", "subarray1_gcr", ""),
        ("Sub-arrays", "subarrays", lambda count: f"{count}, of which the first is described"),
    ],
    "Windpower": [
        ("Capacity", "system_capacity", "kW"),
        ("Turbines", "wind_farm_xCoordinates", lambda places: str(len(places))),
        ("Hub height", "wind_turbine_hub_ht", "m"),
        ("Rotor diameter", "wind_turbine_rotor_diameter", "m"),
        ("Mean wind speed", "wind_speed_average", "m/s"),
    ],
}
_ASSUMPTIONS: dict[str, list[Line]] = {
    TOWER: [
        ("Heliostat reflectance, soiled", "helio_reflectance", _shares),
        ("Loss to outages of the field", "sf_adjust_constant", _per_cent),
        ("Receiver absorptance", "rec_absorptance", _shares),
        ("Solar multiple", "solarm", ""),
        ("Cycle efficiency at design", "design_eff", _shares),
        ("Hot salt temperature", "T_htf_hot_des", "°C"),
        _DISPATCH,
    ],
    PHYSICAL_TROUGH: [("Mirror cleanliness", "Dirt_mirror", _shares), *_FIELD_CYCLE],
    "FresnelPhysical": [("Mirror cleanliness", "Dirt_mirror", _shares), *_FIELD_CYCLE],
    EMPIRICAL_TROUGH: [
        ("Mirror reflectance", "MirRef", _shares),
        ("Mirror cleanliness", "MirCln", _shares),
        ("Availability of the field", "SfAvail", _shares),
        ("Cycle efficiency at design", "TurbEffG", _shares),
    ],
    "Pvwattsv8": [
        ("Modules", "module_type", {0: "Standard", 1: "Premium", 2: "Thin film"}),
        ("Bifaciality", "bifaciality", ""),
        ("System losses", "losses", _per_cent),
        ("Inverter efficiency", "inv_eff", _per_cent),
    ],
    "Pvsamv1": [
        ("Sky model", "sky_model", {0: "Isotropic", 1: "Hay, Davies, Klucher, Reindl", 2: "Perez"}),
        ("Row shading", "subarray1_shade_mode", {0: "None", 1: "Non-linear", 2: "Linear"}),
        ("Backtracking", "subarray1_backtrack", {0: "No", 1: "Yes"}),
        ("Loss to soiling", "subarray1_soiling", _per_cent),
        ("Loss in AC wiring", "acwiring_loss", _per_cent),
    ],
    "Windpower": [
        (
            "Wake model",
            "wind_farm_wake_model",
            {0: "Simple", 1: "Park", 2: "Eddy viscosity", 3: "Constant loss"},
        ),
        ("Wind shear exponent", "wind_resource_shear", ""),
    ],
}
# Each effect is left out if the plant has some of these inputs, and all of them are 0.
_OPTIONAL_EFFECTS = {
    "Snow": "en_snow_model en_snowloss",
    "Transformer losses": "transformer_load_loss transformer_no_load_loss xfmr_ll xfmr_nll",
    "Transmission losses": "transmission_loss",
    "Outages": (
        "adjust_constant adjust_en_periods adjust_en_timeindex dc_adjust_constant avail_turb_loss"
    ),
}


def describe(plant: Plant, changes: Values, central: CentralRun) -> PlantDescription:
    """Describe the plant with the central run's `changes` to its inputs."""
    name, values = plant.module.name, {**plant.values, **changes}
    known = {**values, **_derived(values), **central.kept}
    facts = {"Technology": _TECHNOLOGIES.get(name, f"SAM's {name}")}
    facts |= _worded(_FACTS.get(name, [("Capacity", "system_capacity", "kW")]), known)
    if is_on("Battery", values) or is_on("Battwatts", values):
        size = "batt_simple_kwh" if is_on("Battwatts", values) else "batt_computed_bank_capacity"
        facts |= _worded([("Battery", size, "kWh")], known)
    if values.get(LIMIT_SWITCH):
        facts |= _worded([("Grid limit", LIMIT, "kW")], known)
    start = "The project's export from SAM" if plant.exported else f"SAM's case {plant.config}"
    assumptions = {
        "Simulator": f"{name} of PySAM {pysam_version()}",
        "Source of the values marked “Default”": start,
    }
    common: list[Line] = [("Constant loss to outages", "adjust_constant", _per_cent)]
    assumptions |= _worded([*_ASSUMPTIONS.get(name, ()), *common], known)
    if np.any(rates := _ageing(values)):
        assumptions["Degradation"] = f"{rates[0]:g}% a year" if len(rates) == 1 else "By schedule"
    losses = loss_steps(name, central.kept, values, central.outputs[ENERGY])
    basis = "These are SAM's losses in the first year, with every input at its central value."
    if not central.kept:
        basis = (
            "There is no loss waterfall, since the central run was stored by an earlier version of "
            "sunodds. To get one, repeat the runs with --no-reuse."
        )
    return PlantDescription(
        months=list(MONTH_OUTPUTS) if MONTH_OUTPUTS.keys() <= central.outputs.keys() else (),
        facts=facts,
        assumptions=assumptions,
        left_out=list(_left_out(name, values)),
        losses=losses,
        losses_basis=basis if losses or not central.kept else "",
    )


def _derived(values: Values) -> dict[str, float]:
    """Return what the detailed PV model holds only in parts."""
    found = {}
    kinds = ("inv_snl_paco", "inv_ds_paco", "inv_pd_paco", "inv_cec_cg_paco", "ond_PMaxOUT")
    if "inverter_count" in values and (watts := values.get(kinds[int(values["inverter_model"])])):
        found["inverters_kw"] = values["inverter_count"] * watts / 1000
    if more := sum(bool(values.get(f"subarray{number}_enable")) for number in (2, 3, 4)):
        found["subarrays"] = more + 1
    return found


def _worded(lines: list[Line], known: Values) -> dict[str, str]:
    found = {}
    for label, name, form in lines:
        if (value := known.get(name)) is None:
            continue
        if isinstance(form, str):
            found[label] = format_quantity(value, form)
        elif callable(form):
            found[label] = form(value)
        elif value in form:
            found[label] = form[value]
    return found


def _ageing(values: Values) -> Any:
    if values.get(LIFETIME):
        return values.get("dc_degradation", values.get("generic_degradation", ()))
    return values.get(DEGRADATION, ())


def _left_out(module: str, values: Values) -> Iterator[str]:
    for effect, switches in _OPTIONAL_EFFECTS.items():
        own = [values[name] for name in switches.split() if name in values]
        if own and not any(own):
            # PVWatts' system losses hold 3% for outages by default.
            beyond = effect == "Outages" and module.startswith("Pvwatts")
            yield "Outages beyond the system losses" if beyond else effect
    if module in (TOWER, PHYSICAL_TROUGH, EMPIRICAL_TROUGH, "FresnelPhysical"):
        yield "Ramp-up in the first years"
    if not (np.any(_ageing(values)) or module == "Geothermal"):
        yield "Degradation"
    if not values.get(LIMIT_SWITCH) and min(values.get("grid_curtailment") or [1e38]) > 1e30:
        yield "Grid limits and curtailment"
