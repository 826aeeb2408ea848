"""The `energy_file` model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sunodds import (
    Batch,
    CentralRun,
    Declaration,
    InputError,
    LossStep,
    Model,
    ModelContext,
    Output,
    Parameter,
    PlantDescription,
    Profiles,
    SeriesOutput,
    Timeline,
    format_quantity,
    suggest,
)
from sunodds_plant._energy_file.options import EnergyFileOptions
from sunodds_plant._energy_file.record import read_record
from sunodds_plant._energy_file.waterfall import steps_to
from sunodds_plant._energy_file.years import MONTHS, Year

_WEATHER_YEAR = "weather_year"
_PARAMETERS = {
    "energy_bias": Parameter(
        "correction to the energy, as a fraction of it",
        low=-1,
        high=1,
        default=0,
        usual=(-0.3, 0.3),
        advice="It is 0 for no change, not 1.",
    ),
    "degradation": Parameter("yearly degradation of the energy", "1/yr", -0.05, 0.2, default=0),
    "availability_loss": Parameter(
        "loss to outages, beyond what the given energy includes",
        low=0,
        high=1,
        default=0,
        usual=(0, 0.35),
        advice="It is the share that is lost, not the share that remains.",
    ),
    "year": Parameter(
        "year of life; the first has no degradation", "", 1, default=1, kind="integer"
    ),
}
_ENERGY = {"annual_energy": Output("Energy delivered in a year", "kWh")}
_YIELD = {"specific_yield": Output("Annual energy per kW of DC nameplate", "kWh/kW", detail=True)}
_MONTHS = {
    f"energy_{month[:3].lower()}": Output(f"Energy in {month}", "kWh", detail=True)
    for month in MONTHS.split()
}
_POWER = {"power_kw": SeriesOutput("Power delivered", "kW", total="annual_energy")}
_NO_HOURS = (
    "it has no energy by the hour. Give it a file with steps of an hour or less, or let the later "
    "model read annual_energy alone."
)


class EnergyFileModel(Model[EnergyFileOptions]):
    """A yield that was simulated elsewhere, such as in PVsyst, with its uncertainties and ageing.

    A year's energy is that of the file, times one plus the sum of all errors, times what ageing
    and outages leave. The errors add, so their standard deviations combine by root sum square.
    """

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        return Declaration(
            parameters=_PARAMETERS, outputs=_ENERGY | _YIELD | _MONTHS, series=_POWER
        )

    def declare(self, context: ModelContext) -> Declaration:
        options = self.options
        self._record = record = read_record(options, context)
        self._years = list(record.years.values())
        self._dc_kw = options.dc_kw or record.origin.dc_kw
        parameters, inputs = dict(_PARAMETERS), self._errors(context)
        self._error_names = list(inputs)
        parameters |= {name: Parameter(entry["description"]) for name, entry in inputs.items()}
        if options.years_are == "weather":
            about = "the year of weather"
            parameters[_WEATHER_YEAR] = Parameter(about, default=record.median, kind="any")
            inputs[_WEATHER_YEAR] = {"dist": "choice", "values": list(record.years)}
            inputs[_WEATHER_YEAR] |= {"central": record.median, "per_year": True}
            inputs[_WEATHER_YEAR]["description"] = about
        elif options.years_are == "life":
            self._refuse_degradation(context)
            del parameters["degradation"]
            parameters["year"] = replace(parameters["year"], high=len(self._years))
        for warning in self._doubts(context):
            context.warn(warning)
        self._has_months = all(year.months is not None for year in self._years)
        has_hours = all(year.power for year in self._years)
        return Declaration(
            parameters=parameters,
            outputs=_ENERGY
            | (_YIELD if self._dc_kw else {})
            | (_MONTHS if self._has_months else {}),
            inputs=inputs,
            series=_POWER if has_hours else {},
            lacking_series={} if has_hours else dict.fromkeys(_POWER, _NO_HOURS),
        )

    def _errors(self, context: ModelContext) -> dict[str, dict[str, Any]]:
        """Return an input for each percentage under `uncertainty` and `variability`."""
        yearly, inputs = self.options.yearly_deviations, {}
        for name, deviation in (self.options.uncertainty | yearly).items():
            if name in (*_PARAMETERS, _WEATHER_YEAR):
                raise InputError(
                    f"{name} is a parameter of energy_file, so it cannot name a percentage of the "
                    f"energy. Call that {name}_error, or give {name} a distribution under [inputs]."
                )
            if context.feeds(name):
                context.warn(
                    f"The study gives {name} itself, so its values are added to energy_file's "
                    f"energy as a share, in place of the {deviation:.1%}. If that is not meant, "
                    "rename one."
                )
            if deviation:
                words = name.replace("_", " ")
                inputs[name] = {"dist": "normal", "mean": 0, "sd": deviation, "unit": "fraction"}
                inputs[name] |= {"per_year": name in yearly}
                inputs[name]["description"] = words[:1].upper() + words[1:]
        return inputs

    def _refuse_degradation(self, context: ModelContext) -> None:
        if "degradation" in context.settings or (
            "degradation" in context.names and len(context.chain) == 1
        ):
            raise InputError(
                f"the years of life in {self._record.name} hold their ageing, so degradation would "
                "count it twice. Remove it. For an error of the file's rate, write a formula such "
                'as energy_bias = "-rate_error * (year - 1)".'
            )

    def _doubts(self, context: ModelContext) -> Iterator[str]:
        options, record = self.options, self._record
        if options.years_are == "weather":
            if "interannual_variability" in options.yearly_deviations:
                yield (
                    f"The years of weather in {record.name} already vary, so variability counts "
                    "that twice. Remove it, or name other sources in a table."
                )
        elif not (context.per_year or options.yearly_deviations):
            yield (
                "Year-to-year variability of the weather is left out, so P90 is too favourable. "
                'Give energy_file its standard deviation, such as variability = "4%".'
            )
        elsewhere = len(context.chain) > 1 and context.names - context.per_year
        if not (options.uncertainty or context.feeds("energy_bias") or elsewhere):
            yield (
                "The errors of the resource data and of the simulation are left out, so P90 is too "
                'favourable. Give them, such as uncertainty = { solar_resource = "3%" }.'
            )
        ages = context.feeds("degradation")
        if options.years_are != "life" and context.years > 1 and not ages:
            yield (
                f"energy_file's plant does not age in the {context.years} years. Give degradation, "
                "such as 0.005 for 0.5% a year, or set it to 0."
            )
        first_year_only = context.years == 1 and "year" not in context.settings
        read_later = "ageing" in context.accounted_for and "degradation" not in context.settings
        if ages and first_year_only and not read_later:
            yield "energy_file's degradation has no effect in the first year. Give the study years."
        outages = context.feeds("availability_loss") or "availability" in context.accounted_for
        if outages and (record.has("UnavLss") or record.origin.program == "PVWatts"):
            yield (
                f"The energy in {record.name} is already after a loss to outages"
                f"{'' if record.has('UnavLss') else ', 3% by default'}. Give the study only what "
                "goes beyond that, or they count twice."
            )

    def _places(self, values: Mapping[str, Any], size: int) -> NDArray[np.intp]:
        """Return the place in the record of each row's year."""
        if self.options.years_are == "life":
            return np.broadcast_to(values.get("year", 1), size).astype(np.intp) - 1
        labels = list(self._record.years)
        chosen = np.broadcast_to(values.get(_WEATHER_YEAR, self._record.median), size)
        codes, given = pd.factorize(chosen, use_na_sentinel=False)
        written = [each if isinstance(each, str) else f"{each:g}" for each in given]
        if unknown := [label for label in written if label not in labels]:
            raise InputError(
                f"{_WEATHER_YEAR} is {unknown[0]}, and {self._record.name} has no such year. "
                f"{suggest(unknown[0], labels)}"
            )
        return np.array([labels.index(label) for label in written])[codes]

    def _factors(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the share that each step leaves, under the waterfall's label for it."""
        error = sum(values.get(name, 0) for name in ("energy_bias", *self._error_names))
        rate, age = values.get("degradation", 0), values.get("year", 1) - 1
        if self.options.degradation_model == "linear":
            aged = np.maximum(1 - rate * age, 0)
        else:
            aged = np.exp(np.log1p(-rate) * age)
        return {
            "Correction for bias": np.maximum(1 + error, 0),
            "Degradation": aged,
            "Unavailability": 1 - values.get("availability_loss", 0),
        }

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        places, factor = self._places(batch.values, batch.size), np.ones(batch.size)
        for share in self._factors(batch.values).values():
            factor = factor * share
        energy = np.array([year.energy for year in self._years])[places] * factor
        found: dict[str, ArrayLike | Profiles] = {"annual_energy": energy}
        if self._dc_kw:
            found["specific_yield"] = energy / self._dc_kw
        if self._has_months:
            months = np.array([year.months for year in self._years]).T
            found |= {name: row[places] * factor for name, row in zip(_MONTHS, months, strict=True)}
        if "power_kw" in batch.wanted:
            if self._record.origin.program == "PVGIS":
                batch.warn(
                    f"The hours of {self._record.name} are in UTC, and so are those of power_kw. "
                    "Give prices by the hour of the day in UTC too."
                )
            parts = []
            for place in np.unique(places).tolist():
                timeline, power = self._power(self._years[place])
                rows = places == place
                parts.append((rows, timeline, factor[rows, None] * power))
            found["power_kw"] = Profiles(batch.size, parts)
        return found

    def _power(self, year: Year) -> tuple[Timeline, NDArray[np.float64]]:
        assert year.power
        times = pd.DatetimeIndex(year.power.values.index)
        # Only a real calendar year can be matched with the prices of the same year.
        is_real = self.options.years_are == "weather" and times[-1].year == times[0].year
        number = year.number if is_real else None
        timeline = Timeline(len(times), number, year.power.utc_offset_h)
        if times[0].is_year_start and times[0] == times[0].normalize():
            return timeline, year.power.to("kW").to_numpy()
        return timeline, year.power.on(timeline, "kW")

    def describe_plant(self, central: CentralRun) -> PlantDescription:
        options, record = self.options, self._record
        place = int(self._places(central.parameters, 1)[0])
        year = self._years[place]
        losses = steps_to(record.column, year.energy, year.columns, self._dc_kw)
        given = "Stated P50" if options.p50 else "Energy in the file"
        losses = losses or [LossStep(given, year.energy, total=True)]
        further = {k: float(v) for k, v in self._factors(central.parameters).items() if v != 1}
        if further:
            losses[-1] = replace(losses[-1], label=given)
            for label, share in further.items():
                losses.append(LossStep(label, losses[-1].value * share))
            losses.append(
                LossStep("Energy delivered", central.outputs["annual_energy"], total=True)
            )
        sizes = {"DC capacity": self._dc_kw, "AC capacity": options.ac_kw}
        facts = {label: format_quantity(size, "kW") for label, size in sizes.items() if size}
        facts["Energy from"] = f"a stated P50 of {options.p50}" if options.p50 else record.name
        if options.years_are:
            facts[f"Years of {options.years_are}"] = str(len(record.years))
        weather = f" for the weather of {list(record.years)[place]}" if len(self._years) > 1 else ""
        return PlantDescription(
            months=list(_MONTHS) if self._has_months else (),
            facts=facts | record.origin.facts | options.facts,
            site=record.origin.site | ({"Site": options.site} if options.site else {}),
            assumptions={
                "Errors of the energy": "Normal and added, so they combine by root sum square"
            }
            if self._error_names
            else {},
            left_out=[*options.left_out, "Any change in clipping with weather or age"],
            losses=losses,
            losses_basis=(
                "The figures start from the first year's energy as "
                f"{'stated' if options.p50 else f'given in {record.name}'}"
                f"{weather if options.years_are == 'weather' else ''}, and then apply the study's "
                "inputs at their central values."
            ),
        )
