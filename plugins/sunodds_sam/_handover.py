"""What a plant hands to the financial model of SAM that follows it."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sunodds import InputError, ModelContext, Output, SeriesOutput
from sunodds_sam._chain import DEGRADATION, ENERGY, LIFETIME, SWITCHES, Year, makes_energy
from sunodds_sam._module import Module, Values, load_module
from sunodds_sam._plant import Plant
from sunodds_sam._run_values import RunValues

RATES = "Utilityrate5"
FINANCIAL_MODULES = {
    "Singleowner": ("SingleOwner",),
    "Levpartflip": ("LeveragedPartnershipFlip",),
    "Equpartflip": ("AllEquityPartnershipFlip",),
    "Saleleaseback": ("SaleLeaseback",),
    "Merchantplant": ("MerchantPlant",),
    "Communitysolar": ("CommunitySolar",),
    "HostDeveloper": ("HostDeveloper",),
    "Thirdpartyownership": ("ThirdParty",),
    "Cashloan": ("Commercial", "Residential"),
    RATES: ("Commercial", "Residential"),
}
"""The modules that follow a plant, with the endings of their default configurations."""

HANDED = "plant_"
"""Starts the name of each output that a plant gives for its financial model."""
CURTAILED, WITHOUT_BATTERY = "curtailed_energy", "energy_without_battery"
OF_THE_PLANT = {
    "system_capacity": ("Nameplate capacity", "kW"),
    "total_installed_cost": ("Installed cost", "$"),
    "construction_financing_cost": ("Cost of financing the construction", "$"),
    "cp_system_nameplate": ("Capacity for capacity payments", "MW"),
    "cp_battery_nameplate": ("The battery's capacity for capacity payments", "MW"),
    "annual_fuel_usage": ("Fuel that is burnt", "kWht"),
    "system_heat_rate": ("Heat rate", "MMBtu/MWh"),
}
OF_THE_BATTERY = {
    "batt_annual_discharge_energy": ("Energy from the battery", "kWh"),
    "batt_bank_replacement": ("Replacements of the battery", ""),
}
_BETTER_LOW = re.compile("cost|fuel|heat_rate|curtailed|replacement")
# Plants list these among their inputs, but their energy depends on them only through dispatch.
_PRICES = re.compile(
    r"(ppa|ur|mp|om)_\w+|dispatch_(tod_factors|factors_ts|sched_week\w+)|inflation_rate"
    r"|rate_escalation|en_electricity_rates"
)
_BATTERIES = (*SWITCHES["Battery"], *SWITCHES["Battwatts"])


@dataclass(frozen=True, kw_only=True)
class Case(SeriesOutput):
    """A plant's power as it is declared to a financial model, with the case that it comes from.

    Attributes
    ----------
    module, config
        The plant's module, and its default configuration or export.
    settings
        The plant's `set` table as JSON, which keeps this hashable.
    draws_weather
        Whether it has several years of weather.
    simulates_life, ages
        Whether SAM simulates every year of it, and whether its years may differ at all.
    has_battery, follows_prices
        Whether it stores electricity, and whether it is dispatched according to prices.
    """

    module: str
    config: str | None
    settings: str
    simulates_life: bool
    ages: bool
    draws_weather: bool
    has_battery: bool
    follows_prices: bool


def is_followed(module: Module, context: ModelContext) -> bool:
    """Whether a financial model of SAM comes after this plant, and before any other of SAM's."""
    for block in context.later_models if makes_energy(module) else ():
        if block.get("use") in ("sam_tower", "sam_trough"):
            return False
        if block.get("use") == "sam":
            try:
                later = load_module(block.get("module", ""))
            except InputError:  # That model says so itself.
                return False
            if later.name in FINANCIAL_MODULES or makes_energy(later):
                return later.name in FINANCIAL_MODULES
    return False


def _is_on(plant: Plant, context: ModelContext, *switches: str) -> bool:
    own = (name for name in switches if name in plant.module.inputs)
    return any(context.settings.get(n, n in context.names or plant.value(n)) for n in own)


def left_to_financial_model(plant: Plant, context: ModelContext) -> set[str]:
    """Return the study's inputs that would only make the plant run again for the same energy."""
    dispatched = _is_on(plant, context, "is_dispatch", *_BATTERIES) or "Etes" in plant.module.name
    found = set()
    for written in context.names - context.settings.keys():
        name = written.partition("[")[0]
        if name == DEGRADATION:
            idle = context.years == 1
        elif variable := plant.module.inputs.get(name):
            idle = variable.group == "HybridCosts" or bool(
                _PRICES.fullmatch(name) and not dispatched
            )
        else:
            idle = False
        found |= {written} if idle else set()
    return found


class Handover:
    """The outputs that a plant adds for its financial model."""

    def __init__(self, known: RunValues) -> None:
        plant, context = known.plant, known.context
        if _is_on(plant, context, *SWITCHES["Fuelcell"], *SWITCHES["Belpe"]):
            raise InputError(
                "SAM's financial models cannot follow a plant with a fuel cell or an estimated "
                "building load here. Use the finance model; or give load, and set en_belpe = 0."
            )
        self._known, self._has_battery = known, _is_on(plant, context, *_BATTERIES)
        chain = plant.module
        wanted = {name: about for name, about in OF_THE_PLANT.items() if name in chain.outputs}
        if plant.value("system_capacity") or "system_capacity" in known.fed:
            wanted["system_capacity"] = OF_THE_PLANT["system_capacity"]
        wanted[CURTAILED] = ("Energy lost to curtailment", "kWh")
        if self._has_battery:
            wanted |= OF_THE_BATTERY | {WITHOUT_BATTERY: ("Energy without the battery", "kWh")}
        self.outputs = {
            HANDED + name: Output(
                *about,
                better="lower" if _BETTER_LOW.search(name) else "higher",
                detail=True,
                optional=True,
            )
            for name, about in wanted.items()
        }

    def case(
        self, power: SeriesOutput, config: str | None, *, ages: bool, draws_weather: bool
    ) -> Case:
        known = self._known
        plant, context = known.plant, known.context
        return Case(
            power.description,
            power.unit,
            total=ENERGY,
            module=plant.module.name,
            config=config or plant.config,
            settings=json.dumps(dict(context.settings), sort_keys=True, default=str),
            simulates_life=known.may_be_on(LIFETIME),
            ages=ages,
            draws_weather=draws_weather,
            has_battery=self._has_battery,
            follows_prices=_is_on(plant, context, "is_dispatch", *_BATTERIES),
        )

    def read(self, year: Year, values: Values) -> dict[str, float]:
        """Return the outputs of one year; NaN for any that this configuration does not give."""
        found: dict[str, Any] = {name: year.get(name) for name in OF_THE_PLANT}
        found["system_capacity"] = found["system_capacity"] or values.get("system_capacity")
        before, after = year.steps("system_pre_curtailment_kwac"), year.steps("gen")
        found[CURTAILED] = 0 if before is None else 8760 * np.mean(before - after)
        if self._has_battery:
            alone = year.steps("gen_without_battery")
            found[WITHOUT_BATTERY] = None if alone is None else 8760 * alone.mean()
            for name in OF_THE_BATTERY:
                yearly = year.get(name)
                found[name] = yearly[year.index] if yearly else None
        numbers = {name: found[name.removeprefix(HANDED)] for name in self.outputs}
        return {k: math.nan if value is None else float(value) for k, value in numbers.items()}
