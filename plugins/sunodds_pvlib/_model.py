"""The `pv` model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sunodds import (
    Batch,
    CentralRun,
    Declaration,
    InputError,
    Model,
    ModelContext,
    PlantDescription,
    Profiles,
)
from sunodds.weather import site_years
from sunodds_pvlib import _degradation as degradation
from sunodds_pvlib._description import describe, describe_own_chain
from sunodds_pvlib._model_chain import UserModelChain
from sunodds_pvlib._options import PlantOptions, PvOptions
from sunodds_pvlib._outputs import BREAKDOWN, SERIES, YIELD, breakdown, energies
from sunodds_pvlib._parameters import OPT_IN, catalogue
from sunodds_pvlib._plant import Plant
from sunodds_pvlib._sky import Sky, check_weather
from sunodds_pvlib._stages import MONTHLY, Stages, full_load_hours

# Batches are large enough for runs to share stages, and small enough for the progress bar to move.
_BATCH_SIZE = 1024


class PvModel(Model[PvOptions]):
    """Yield of a PV plant on pvlib's models, or of your own pvlib ModelChain.

    The defaults are those of PVWatts [1]_. docs/how-to/pv.md lists the model of each stage.

    References
    ----------
    .. [1] A. P. Dobos, "PVWatts Version 5 Manual", NREL/TP-6A20-62641, 2014. doi:10.2172/1158421
    """

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        return Declaration(parameters=catalogue(), outputs=YIELD | BREAKDOWN, series=SERIES)

    def declare(self, context: ModelContext) -> Declaration:
        import pvlib

        options = self.options
        self._site = site_years(context, options.weather, options.weather_format)
        for warning in check_weather(self._site.years.values()):
            context.warn(warning)
        self._one_weather_year = "weather_year" in {
            *context.settings,
            *context.names - context.per_year,
        }
        self._plant: Plant | UserModelChain
        if options.model_chain is None:
            latitude = next(iter(self._site.years.values())).latitude
            self._plant = Plant(options, latitude, context.path)
            self._note_files(self._plant, context)
            self._plant.check_settings(context.settings, context.feeds, "set.")
            # The core refuses such a name unless another model or scenario reads it.
            for name in sorted(context.names & self._plant.ignored.keys() - OPT_IN):
                context.warn(f"pv does not read {name}: {self._plant.ignored[name]}")
            self._warn_of_defaults(self._plant, context)
            self._outputs = YIELD | breakdown(options)
        else:
            self._refuse_plant_options()
            factory = options.model_chain
            if isinstance(factory, str):
                try:
                    factory = context.function(factory)
                except InputError as error:
                    raise InputError(f"model_chain: {error}") from error
            self._plant = UserModelChain(factory, options.degradation_model, context)
            self._outputs = YIELD
        self._warn_of_ageing(context)
        versions = {"pvlib": pvlib.__version__}
        if options.model_chain and any("albedo" in y.data for y in self._site.years.values()):
            # Stored runs in which the weather's albedo overruled the array's must not be reused.
            versions["albedo of model_chain"] = "own"
        return Declaration(
            parameters={**self._plant.parameters, **self._site.parameters},
            outputs=self._outputs,
            series=SERIES,
            inputs=self._site.inputs,
            slow=isinstance(self._plant, UserModelChain),
            batch_size=_BATCH_SIZE,
            versions=versions,
        )

    def _note_files(self, plant: Plant, context: ModelContext) -> None:
        if plant.horizon:
            context.understood(f"a horizon {plant.horizon.summary()}")
        for doubt in plant.doubts:
            context.warn(doubt)

    def _refuse_plant_options(self) -> None:
        given = self.options.model_fields_set - {"degradation_model"}
        if idle := [name for name in PlantOptions.model_fields if name in given]:
            raise InputError(
                f"{', '.join(idle)} would have no effect: model_chain replaces the built-in "
                "plant. Choose such things in your function."
            )

    def _warn_of_ageing(self, context: ModelContext) -> None:
        # A factory that takes the year may age its plant in a way of its own.
        own_way = isinstance(self._plant, UserModelChain) and "year" in self._plant.parameters
        if context.years > 1 and not context.feeds("degradation") and not own_way:
            context.warn(
                f"pv's modules do not age in the {context.years} years. Give degradation, such as "
                "0.005 for 0.5% a year, or set it to 0."
            )
        first_year_only = context.years == 1 and "year" not in context.settings
        # Another model may read the same input, to spread a first year's energy over a life.
        used_later = "ageing" in context.accounted_for and "degradation" not in context.settings
        if first_year_only and context.feeds("degradation") and not used_later:
            context.warn(
                "pv's degradation has no effect in the first year. Give the study years, or set "
                "pv's year."
            )

    def _warn_of_defaults(self, plant: Plant, context: ModelContext) -> None:
        elsewhere = "availability" in context.accounted_for or "availability" in context.names
        if elsewhere and not context.feeds("availability_loss"):
            context.warn(
                "pv already deducts an availability_loss of 3%, and the study also has an "
                "availability. Set availability_loss = 0, or outages count twice."
            )
        mounts = [array.options for array in plant.arrays]
        free_tracker = any(each.mount == "single_axis" and not each.backtrack for each in mounts)
        if (
            free_tracker
            and self.options.row_shading == "none"
            and not context.feeds("shading_loss")
        ):
            context.warn(
                "Trackers that do not backtrack shade one another, and pv is set to ignore that. "
                'Add row_shading = "electrical", or put that loss into shading_loss.'
            )

    def prepare(self, context: ModelContext) -> None:
        if isinstance(self._plant, Plant):
            self._skies = {label: Sky(weather) for label, weather in self._site.years.items()}

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        labels = self._site.labels(batch)
        if isinstance(self._plant, UserModelChain):
            return self._plant.evaluate(self._site.years[labels[0]], batch)
        columns = self._plant.complete(batch.values, batch.size)
        for warning in self._plant.review(columns) + degradation.long_tail(columns["degradation"]):
            batch.warn(warning)
        sums = np.empty((MONTHLY.stop, batch.size))
        codes, years = pd.factorize(labels)
        parts = []
        for code, label in enumerate(years):
            rows, sky, power = codes == code, self._skies[label], None
            if "power_kw" in batch.wanted:
                power = np.empty((rows.sum(), sky.all_steps))
                parts.append((rows, self._site.years[label].timeline, power))
            own = {name: column[rows] for name, column in columns.items()}
            sums[:, rows] = full_load_hours(Stages(self._plant, sky), own, power)
        found = energies(sums, columns)
        outputs: dict[str, ArrayLike | Profiles] = {name: found[name] for name in self._outputs}
        if parts:
            outputs["power_kw"] = Profiles(batch.size, parts)
        return outputs

    def describe_plant(self, central: CentralRun) -> PlantDescription:
        years, plant = self._site.years, self._plant
        if len(years) > 1 and (self._one_weather_year or isinstance(plant, UserModelChain)):
            chosen = central.parameters.get("weather_year", self._site.central)
            label = chosen if isinstance(chosen, str) else f"{chosen:g}"
            years = {label: years[label]}
        if isinstance(plant, UserModelChain):
            return describe_own_chain(central, years)
        fed = {name: np.array([value]) for name, value in central.parameters.items()}
        columns = plant.complete(fed, 1)
        sums = [full_load_hours(Stages(plant, self._skies[label]), columns) for label in years]
        outputs = energies(np.mean(sums, axis=0), columns)
        values, means = (
            {name: x.item() for name, x in each.items()} for each in (columns, outputs)
        )
        return describe(plant, values, means, years)
