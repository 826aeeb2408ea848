"""Which of SAM's outputs are recorded, and which results cannot be true."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from sunodds import InputError, Output, RunFailed, SeriesOutput, suggest
from sunodds_sam._chain import ENERGY, MONTHLY, Chain, Year, makes_energy, monthly_sums
from sunodds_sam._module import WIND_INPUT, Module, Result, Variable
from sunodds_sam._parameters import split_element

Better = Literal["higher", "lower"]
POWER = "power_kw"

_MONTHS = "January February March April May June July August September October November December"
MONTH_OUTPUTS = {
    f"energy_{month[:3].lower()}": Output(f"Net energy in {month}", "kWh", detail=True)
    for month in _MONTHS.split()
}
_LOWER_IS_BETTER = re.compile(
    r"cost|loss|lcoe|lcoh|water|fuel|parasit|pump|cooling|freeze|consumption|startup|payback|error"
    r"|bill|unmet|heat_?rate|defocus|dump|curtail|clip|violation|lcos|lcog|expense|debt_fee|emission"
    r"|watter|_import|from_grid|grid_to_|grid_charge|purchase|_aux|replacement|mismatch|soiled"
    r"|rack_shaded|self_shaded|attenuation|^present_value|^xfmr|lppa|^ppa|_ash$|_coal$|tracking_power"
    r"|w_dot_(bop|fixed)|^(ui_)?direct_subtotal"
)
# These overrule the words above, as in annual_energy_pre_curtailment_ac.
_HIGHER_IS_BETTER = re.compile(
    r"(^|_)(eta|eff|efficiency|savings|avoided|revenue)(_|$)|capacity_factor|annual_energy"
)
_NO_GUESS = re.compile(
    r"(annual|monthly)_energy\w*|energy_\w{3}|capacity_factor\w*|kwh_per_kw|performance_ratio|gen"
    r"|ac_annual|lco[ehs](_\w+)?|(\w+_)?(npv|irr)"
)


# A lower limit says that negative energy is no slip; this one is beyond any plant.
_NET_CONSUMER = -1e12


def _generates(module: Module) -> bool:
    """Whether it is a plant that turns weather into energy; storage alone may use more."""
    has_weather = module.solar_input or WIND_INPUT in module.inputs
    return bool(has_weather) and not module.name.startswith("Etes")


def _declared(module: Module, variable: Variable) -> Output:
    """Describe one of SAM's outputs, with its valid range and its better direction."""
    name = variable.name
    output = Output(variable.description, variable.unit)
    if name == ENERGY:
        unit = "kWh" if variable.unit == "kWhe" else variable.unit
        # SAM calls every year that it simulates its first, whichever of the study's it is.
        description = variable.description.removesuffix(" in Year 1")
        description = description.removesuffix(" w/ avail. derate")
        return Output(description, unit, low=0 if _generates(module) else _NET_CONSUMER)
    if name == "capacity_factor" and _generates(module):
        return replace(output, low=0, high=100)
    is_burden = _LOWER_IS_BETTER.search(name.lower()) and not _HIGHER_IS_BETTER.search(name)
    return replace(output, better="lower" if is_burden else "higher")


def scalar_outputs(module: Module) -> dict[str, Output]:
    """Return all that can be recorded under a plain name."""
    outputs = {n: _declared(module, v) for n, v in module.outputs.items() if v.dimensions == 0}
    return outputs | (MONTH_OUTPUTS if _has_months(module) else {})


def plant_series(chain: Chain) -> dict[str, SeriesOutput]:
    """Return the series of a plant that makes or saves electricity."""
    if not makes_energy(chain.plant) or chain.name.endswith("Iph"):
        return {}
    return {POWER: SeriesOutput("Net power after any storage and grid limit", "kW", total=ENERGY)}


def power_of(year: Year) -> Any:
    """Return the power in kW of each step, or raise RunFailed if it is not the year's energy."""
    power, energy = year.steps("gen"), year.get(ENERGY)
    if power is None or (energy and not math.isclose(power.mean() * 8760, energy, rel_tol=1e-6)):
        raise RunFailed(
            f"SAM's power by time step does not add up to its annual energy, so this plant has no "
            f"{POWER}. Let the later models read {ENERGY}."
        )
    return power


def _has_months(module: Module) -> bool:
    return ENERGY in module.outputs and bool({"gen", MONTHLY} & module.outputs.keys())


class Recorder:
    """Reads the wanted outputs from each result. `wanted` may say which direction is better."""

    def __init__(self, module: Module, wanted: Mapping[str, Better | None]) -> None:
        self._module = module
        self.outputs: dict[str, Output] = {}
        self._guessed = [
            name
            for name, better in wanted.items()
            if not (better or _NO_GUESS.fullmatch(split_element(name)[0]))
        ]
        scalars = scalar_outputs(module)
        problems = []
        for name, better in wanted.items():
            array, index = split_element(name)
            variable = module.outputs.get(array)
            if name == MONTHLY and _has_months(module):
                self.outputs |= MONTH_OUTPUTS
            elif name in scalars or (variable and variable.dimensions == len(index)):
                output = _declared(module, variable) if variable else scalars[name]
                self.outputs[name] = replace(output, better=better or output.better)
            elif variable and variable.dimensions:
                first = variable.first_element
                problems.append(f"outputs: {array} is an array. Name one element, as {first}.")
            else:
                notes = {known: output.description for known, output in scalars.items()}
                hint = suggest(name, notes) or "`sunodds describe` lists them."
                problems.append(f"outputs: {module.name} has no output {name}. {hint}")
        if problems:
            raise InputError(*problems)

    def warnings(self) -> list[str]:
        """Say which directions were guessed, since they decide the side of P90."""
        if not self._guessed:
            return []
        guesses = ", ".join(f'{_as_key(n)} = "{self.outputs[n].better}"' for n in self._guessed)
        return [
            "Whether higher or lower is better was guessed from the names of these outputs, and "
            f"decides the side of their P90: {{ {guesses} }}. To confirm or correct it, write "
            "outputs as a table like this one."
        ]

    def read(self, result: Year) -> dict[str, float]:
        """Return one run's outputs, or raise RunFailed if they cannot be true."""
        if _generates(self._module):
            _check_energy(result)
        months = _months(result) if self.outputs.keys() & MONTH_OUTPUTS else {}
        return {
            name: months[name] if name in months else single_value(result, name)
            for name in self.outputs
        }


def _as_key(name: str) -> str:
    return f'"{name}"' if "[" in name else name


def single_value(result: Year | Result, written: str) -> float:
    name, index = split_element(written)
    if (value := result.get(name)) is not None:
        with contextlib.suppress(IndexError):
            return float(np.asarray(value)[index])
    raise RunFailed(f"SAM gives no {written} for this plant. Remove it from outputs.")


def _check_energy(result: Year) -> None:
    energy, capacity_factor = result.get(ENERGY), result.get("capacity_factor")
    if energy is not None and not energy > 0:
        raise RunFailed(
            f"SAM gives an annual energy of {energy:.6g} kWh: the plant never ran, or used more "
            "than it made. Check the weather and the units of the parameters."
        )
    if capacity_factor is not None and capacity_factor > 100:
        raise RunFailed(
            f"SAM gives a capacity factor of {capacity_factor:.4g}%, which is impossible. Check "
            "the units of the parameters."
        )


def _months(result: Year) -> dict[str, float]:
    """Return the year's months, from whichever of SAM's series adds up to its total."""
    annual = result.get(ENERGY)
    for name in (MONTHLY, "gen", "gen_heat"):
        series = np.asarray(result.get(name) or ())
        months = series[:12] if name == MONTHLY else monthly_sums(series)
        if months.size == 12 and annual and math.isclose(months.sum(), annual, rel_tol=1e-6):
            return dict(zip(MONTH_OUTPUTS, months.tolist(), strict=True))
    raise RunFailed("SAM's energy by month does not add up to its annual energy.")
