"""A plant that the user builds as a pvlib ModelChain."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sunodds import Batch, InputError, ModelContext, Parameter, Profiles, RunFailed
from sunodds.weather import Weather
from sunodds_pvlib import _degradation as degradation
from sunodds_pvlib._outputs import yield_outputs
from sunodds_pvlib._parameters import AGEING, BIASES, DELIVERY
from sunodds_pvlib._sky import IRRADIANCE, Floats, location_of, with_assumptions

_LOCATION = "location"
# pv applies these before or after the chain, which has its own losses, so none is added unasked.
_OUTSIDE_CHAIN = BIASES | AGEING | DELIVERY
_OUTSIDE_CHAIN["availability_loss"] = replace(_OUTSIDE_CHAIN["availability_loss"], default=0)
# Degrees of latitude or longitude: about 50 km, or two minutes of the sun's way.
_SAME_SITE = 0.5
# Below this GHI in W/m², NaN from one of pvlib's chains only means that there is no power.
_DAYLIGHT = 50
_PVLIB_ALBEDO = 0.25


class UserModelChain:
    """A plant that a user's function builds anew for each run.

    Parameters
    ----------
    factory
        The function, which returns a pvlib ModelChain.
    ageing
        The option `degradation_model`.
    context
        The study.

    Attributes
    ----------
    parameters
        The function's arguments, and the parameters that are applied outside the chain.
    """

    def __init__(self, factory: Callable[..., Any], ageing: str, context: ModelContext) -> None:
        self._factory, self._ageing = factory, ageing
        arguments = _arguments(factory)
        self._takes_location = arguments.pop(_LOCATION, None) is not None
        self._factory_parameters = {
            name: Parameter(
                "an argument of model_chain",
                required=argument.default is argument.empty,
                kind="integer" if argument.annotation in (int, "int") else "any",
            )
            for name, argument in arguments.items()
        }
        self.parameters = _OUTSIDE_CHAIN | self._factory_parameters
        if "year" not in self._factory_parameters and not context.feeds("degradation"):
            # Equal years then share one run.
            del self.parameters["year"]
        if (
            "degradation" in self._factory_parameters
            and "year" not in self._factory_parameters
            and context.years > 1
        ):
            raise InputError(
                "model_chain: it takes degradation but not year, so it cannot know the plant's "
                "age. Add the argument year, or remove degradation and let pv apply it."
            )
        if "degradation" not in self._factory_parameters and (
            problems := degradation.problems(context.settings, "set.")
        ):
            raise InputError(*problems)

    def evaluate(self, weather: Weather, batch: Batch) -> dict[str, Floats | Profiles]:
        """Simulate the one run of a batch, and return the outputs in `YIELD` and the power."""
        row = batch.row()
        # A parameter that the factory takes is left to it, and is not applied a second time.
        outside: dict[str, Any] = {name: each.default for name, each in _OUTSIDE_CHAIN.items()} | {
            name: value
            for name, value in row.items()
            if name not in self._factory_parameters or name == "year"
        }
        rate, year = np.array([outside["degradation"]]), np.array([outside["year"]])
        for doubt in degradation.doubts(rate):
            batch.warn(doubt)
        chain = self._build(weather, row)
        _apply_ageing(chain, 1 - degradation.lost_share(self._ageing, rate, year).item())

        data = with_assumptions(weather)
        data[IRRADIANCE] *= 1 + outside["irradiance_bias"]
        data["temp_air"] += outside["temperature_bias"]
        chain.run_model(_weather_of_arrays(chain, data, row))
        power = _ac_kw(chain, data) * (1 - outside["ac_loss"])
        if outside["grid_limit_kw"] is not None:
            power = np.minimum(power, outside["grid_limit_kw"])
        power = power * (1 - outside["availability_loss"])
        energy = power * weather.step_h
        months = np.bincount(pd.DatetimeIndex(data.index).month - 1, energy, 12).astype(float)

        fronts = [light["poa_global"] for light in _by_array(chain.results.total_irrad)]
        nameplates = _nameplates_kw(chain, data)
        insolation = np.average([front.sum() for front in fronts], weights=nameplates)
        outputs = yield_outputs(
            months.sum(), months, nameplates.sum(), insolation * weather.step_h / 1000
        )
        if "power_kw" in batch.wanted:
            return {**outputs, "power_kw": Profiles.from_array(weather.timeline, power)}
        return {**outputs}

    def _build(self, weather: Weather, row: Mapping[str, Any]) -> Any:
        from pvlib.modelchain import ModelChain

        arguments = {
            name: int(row[name]) if parameter.kind == "integer" else row[name]
            for name, parameter in self._factory_parameters.items()
            if name in row
        }
        if self._takes_location:
            arguments[_LOCATION] = location_of(weather)
        chain = self._factory(**arguments)
        if not isinstance(chain, ModelChain):
            raise InputError(
                f"model_chain: it returns {type(chain).__name__}. Return a pvlib ModelChain."
            )
        site = chain.location
        east = (site.longitude - weather.longitude + 180) % 360 - 180
        if max(abs(site.latitude - weather.latitude), abs(east)) > _SAME_SITE:
            raise InputError(
                f"model_chain: its location is {site.latitude:g}, {site.longitude:g}, but the "
                f"weather's is {weather.latitude:g}, {weather.longitude:g}. Give the function an "
                f"argument {_LOCATION}, and use that."
            )
        # The factory may hand out the same chain every time, and running one changes it.
        return copy.deepcopy(chain)


def _arguments(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    arguments = inspect.signature(factory).parameters.values()
    if any(each.kind is each.POSITIONAL_ONLY for each in arguments):
        raise InputError("model_chain: it must take its arguments by keyword. Remove the /.")
    return {a.name: a for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)}


def _weather_of_arrays(chain: Any, data: pd.DataFrame, row: Mapping[str, Any]) -> Any:
    """Give each array its own albedo, if it has one: pvlib would prefer the weather's."""
    if "albedo" not in data:
        return data
    # A value that the study gives counts even if it equals pvlib's default.
    given = any("albedo" in name.lower() for name in row)
    frames = tuple(
        data.assign(albedo=array.albedo) if given or np.any(array.albedo != _PVLIB_ALBEDO) else data
        for array in chain.system.arrays
    )
    return frames if len(frames) > 1 else frames[0]


def _by_array(result: Any) -> tuple[Any, ...]:
    """Return a result for each array; pvlib gives a bare one for a plant of one array."""
    return result if isinstance(result, tuple) else (result,)


def _apply_ageing(chain: Any, kept: float) -> None:
    """Lower the DC power after the chain's own losses, and so before clipping."""
    own_losses = chain.losses_model

    def losses(model: Any) -> Any:
        own_losses()
        for dc in _by_array(model.results.dc):
            if isinstance(dc, pd.DataFrame):
                dc["p_mp"] *= kept
            else:
                dc *= kept
        return model

    chain.losses_model = losses


def _ac_kw(chain: Any, data: pd.DataFrame) -> Floats:
    """Return the AC power of a chain that has run. NaN in daylight fails the run."""
    watts = np.asarray(chain.results.ac, dtype=float)
    # Most chains have turned NaN into no power by now, so earlier results are tested too.
    results = chain.results
    inner = (*_by_array(results.cell_temperature), *_dc_powers(chain), watts)
    unknown = np.any([np.isnan(np.asarray(each, dtype=float)) for each in inner], axis=0)
    sunny = (data["ghi"] > _DAYLIGHT) & (results.solar_position["apparent_elevation"] > 5)
    if (lost := unknown & sunny.to_numpy()).sum() > 0.001 * sunny.sum():
        raise RunFailed(
            f"the ModelChain gives NaN on {lost.sum():,} steps in daylight, the first at "
            f"{data.index[lost.argmax()]}"
        )
    return np.where(np.isnan(watts), 0, watts / 1000)


def _nameplates_kw(chain: Any, data: pd.DataFrame) -> Floats:
    """Ask the chain's own DC model for each array's power at 1,000 W/m² and 25 °C."""
    brightest = data.index[[int(data["ghi"].argmax())]]
    results = chain.results
    for name, value in (("effective_irradiance", 1000.0), ("cell_temperature", 25.0)):
        standard = tuple(pd.Series(value, brightest) for _ in chain.system.arrays)
        by_array = isinstance(getattr(results, name), tuple)
        setattr(results, name, standard if by_array else standard[0])
    chain.dc_model()
    return np.array([np.nanmax(power) / 1000 for power in _dc_powers(chain)])


def _dc_powers(chain: Any) -> list[Any]:
    return [
        dc["p_mp"] if isinstance(dc, pd.DataFrame) else dc for dc in _by_array(chain.results.dc)
    ]
