"""The weather of a SAM model: which module takes what, and the year of each run."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sunodds import Batch, InputError, ModelContext, Parameter, listed
from sunodds.weather import WeatherFormat, site_years
from sunodds_sam._module import TOWER, Module
from sunodds_sam._plant import Plant
from sunodds_sam._weather_file import SOLAR_INPUTS, WIND_INPUT, WeatherFile

DNI_SCALE = Parameter(
    "Multiplier on direct normal irradiance, for a bias of the data or the variation between years",
    low=0.25,
    high=2,
    default=1.0,
)

# Other modules simulate 8,760 rows, however many they get.
_SUB_HOURLY = (TOWER, "Mspt", "TroughPhysical", "FresnelPhysical", "Pvsamv1", "Pvwatts", "Swh")
# Other modules work out the sun from a row's position in the file.
_READS_STAMPS = (TOWER, "Mspt", "Pvsamv1", "Pvwatts", "Swh", "Hcpv")


def solar_input(module: Module) -> str | None:
    """Return the name under which a module takes a solar weather file."""
    return next((name for name in SOLAR_INPUTS if name in module.inputs), None)


class Resource:
    """The weather of a module that needs none, and the base of the other kinds."""

    inputs: Mapping[str, Mapping[str, Any]] = {}
    parameters: Mapping[str, Parameter] = {}

    def provide(self, batch: Batch, row: int, folder: Path) -> dict[str, str]:
        """Return the SAM inputs that name a row's weather, which may be written to `folder`."""
        return {}

    def site(self, batch: Batch, row: int) -> tuple[float, ...]:
        return ()


class _Wind(Resource):
    """SAM reads a wind file itself, as it picks among the heights."""

    def __init__(self, weather: Any, context: ModelContext) -> None:
        if not isinstance(weather, str) or len(paths := context.paths(weather)) > 1:
            raise InputError("weather: give this module one wind file in SAM's format (.srw).")
        self._path = paths[0]

    def provide(self, batch: Batch, row: int, folder: Path) -> dict[str, str]:
        return {WIND_INPUT: str(shutil.copyfile(self._path, folder / f"wind{self._path.suffix}"))}


class _Sun(Resource):
    def __init__(
        self,
        module: Module,
        weather: Any,
        weather_format: WeatherFormat | None,
        hourly: bool,
        context: ModelContext,
    ) -> None:
        self._input = str(solar_input(module))
        self._years = site_years(context, weather, weather_format)
        self.inputs = self._years.inputs
        self.parameters = {**self._years.parameters, "dni_scale": DNI_SCALE}
        hourly = hourly or not module.name.startswith(_SUB_HOURLY)
        by_position = not module.name.startswith(_READS_STAMPS)
        self._files = {
            label: WeatherFile(year, hourly=hourly, by_position=by_position)
            for label, year in self._years.years.items()
        }
        notes: dict[str, list[str]] = {}
        for label, file in self._files.items():
            for note in file.notes:
                notes.setdefault(note, []).append(label)
        for note, labels in notes.items():
            which = "" if len(labels) == len(self._files) else f" of {listed(labels, 8)}"
            context.warn(f"The weather{which} {note}.")

    def _file(self, batch: Batch, row: int) -> WeatherFile:
        return self._files[self._years.labels(batch)[row]]

    def provide(self, batch: Batch, row: int, folder: Path) -> dict[str, str]:
        path = folder / "weather.csv"
        self._file(batch, row).write(path, float(batch["dni_scale"][row]))
        return {self._input: str(path)}

    def site(self, batch: Batch, row: int) -> tuple[float, ...]:
        return self._file(batch, row).site


def resource_for(
    plant: Plant,
    weather: Any,
    weather_format: WeatherFormat | None,
    hourly: bool,
    context: ModelContext,
) -> Resource:
    module = plant.module
    is_solar = solar_input(module) is not None
    if weather is None:
        if is_solar:
            raise InputError(f"weather: missing. {module.name} needs a weather file.")
        return Resource()
    if is_solar:
        return _Sun(module, weather, weather_format, hourly, context)
    if WIND_INPUT in module.inputs:
        return _Wind(weather, context)
    raise InputError(f"weather: {module.name} takes no weather file. Remove it.")
