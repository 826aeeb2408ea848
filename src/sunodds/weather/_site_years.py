"""Several weather files as the years of one site."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, Problems, errors_at, suggest
from sunodds._contracts.batch import Batch
from sunodds._contracts.declaration import Parameter
from sunodds._contracts.model import ModelContext
from sunodds.weather._correction import Correction
from sunodds.weather._description import correction_summary, describe_correction, describe_years
from sunodds.weather._exchange import RecordFacts, adaptation_of, report_weather
from sunodds.weather._facts import distance_km, place, weather_summary
from sunodds.weather._ground import corrected_to
from sunodds.weather._options import Adaptation, WeatherFormat
from sunodds.weather._sources import merged_notes, read_sources, read_stations
from sunodds.weather._weather import Weather

_INPUT = "weather_year"
_SAME_SITE_KM = 25.0  # Wider than the grid cells of satellite data sets.
_ENOUGH_YEARS = 10  # For one of them to lie beyond P90.
_ENOUGH_FOR_A_SPREAD = 5

_PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class SiteYears:
    """`site_years` returns this: a model's years of weather, and the input that chooses one.

    Attributes
    ----------
    years
        One whole year for each label: the calendar year, or else the name of the file.
    central
        The label of the year of median irradiation, or median wind if there is no sunshine.
    corrections
        With the key `ground`, the correction of "ghi" and of "dni", as far as they were measured.
    """

    years: dict[str, Weather]
    central: str
    corrections: Mapping[str, Correction] = field(default_factory=dict)

    @property
    def inputs(self) -> dict[str, dict[str, Any]]:
        """For `Declaration.inputs`: the choice `weather_year`, if there are several years."""
        if len(self.years) == 1:
            return {}
        choice = {"dist": "choice", "values": list(self.years), "central": self.central}
        return {_INPUT: {**choice, "per_year": True, "description": "the year of weather"}}

    @property
    def parameters(self) -> dict[str, Parameter]:
        """For `Declaration.parameters`: `weather_year`, if there are several years."""
        if len(self.years) == 1:
            return {}
        return {_INPUT: Parameter("the year of weather", default=self.central, kind="any")}

    def labels(self, batch: Batch) -> Column:
        """Return the label of the year of weather that each row of a batch has.

        Parameters
        ----------
        batch
            The rows that `Model.evaluate` was given.

        Returns
        -------
        numpy.ndarray
            A key of `years` for each row.
        """
        if len(self.years) == 1:
            return np.full(batch.size, self.central, dtype=object)
        codes, values = pd.factorize(batch[_INPUT], use_na_sentinel=False)
        return np.array([_label(value, self.years) for value in values], dtype=object)[codes]


def _label(value: str | float, years: Mapping[str, Weather]) -> str:
    """Return the label of the year that a value of `weather_year` names."""
    label = value if isinstance(value, str) else f"{value:g}"
    if label not in years:
        hint = suggest(label, list(years))
        raise InputError(f"{_INPUT} is {label}, and the weather has no such year. {hint}".strip())
    return label


def site_years(
    context: ModelContext,
    weather: _PathLike | Sequence[_PathLike] | pd.DataFrame,
    weather_format: WeatherFormat | None = None,
    *,
    lone_year_warning: bool = True,
    adapted: bool = True,
) -> SiteYears:
    """Read a model's weather as whole years of one site. Call it in `Model.declare`.

    What was repaired or assumed becomes a warning of the study, and so do too few years,
    or a lone one in a study that has no `per_year` input. If the study gives the model the keys
    `fill_from` or `ground`, the years come back filled and corrected.

    Parameters
    ----------
    context
        Finds the files and takes the warnings.
    weather, weather_format
        The model's options of these names; see `WeatherOptions`.
    lone_year_warning
        False for a model that makes its own variability between years, so that few will do.
    adapted
        False for further weather to which the model's `ground` and `fill_from` do not apply.

    Returns
    -------
    SiteYears
        The years by label, and the input and parameter by which each run chooses one.

    Raises
    ------
    InputError
        If a file cannot be read or holds no whole year, or two are of different sites or equal.
    """
    asked = adaptation_of(context) if adapted else Adaptation()
    records = read_sources(context, weather, weather_format, asked.fill_from)
    _check_one_site(records)
    recorded = years = _labelled(_whole_years(records, context, spare=bool(asked.ground)))
    _check_distinct(years)
    repairs = merged_notes({year.name: year.notes for year in years.values()})
    fits: dict[str, Correction] = {}
    lines: dict[str, str] = {}
    if asked.ground and {"ghi", "dni"} & set(records[0].data):
        stations = read_stations(context, asked.ground, records[0])
        with errors_at("ground"):
            found = corrected_to(stations, records, asked.ground, darkened=asked.darkened)
        years = _labelled([year for record in found.records for year in record.years()])
        remarks = merged_notes({station.name: station.notes for station in stations})
        repairs += [f"ground: {remark}" for remark in dict.fromkeys(remarks + found.warnings)]
        fits, lines = found.fits, describe_correction(found.fits, stations, recorded, years)
        context.understood(correction_summary(lines))
    for repair in repairs:
        context.warn(repair)
    description = replace(describe_years(years, repairs), correction=lines)
    report_weather(context, description, RecordFacts(_resources(recorded), fits))
    site = SiteYears(years, _median_year(years), fits)
    several = f"{len(years)} years of weather. These details are of the median year,"
    among = several if len(years) > 1 else "weather"
    context.understood(f"{among} from {weather_summary(years[site.central])}")
    count = _count_chosen_years(site, context)
    if lone_year_warning and count is not None:
        _warn_of_few_years(count, context)
    return site


def _check_one_site(records: list[Weather]) -> None:
    first = records[0]
    for other in records[1:]:
        if distance_km(place(first), place(other)) > _SAME_SITE_KM:
            raise InputError(
                f"{first.name} ({first.latitude:g}, {first.longitude:g}) and {other.name} "
                f"({other.latitude:g}, {other.longitude:g}) are of different sites, but several "
                "files must be the years of one site. Run a study for each site."
            )


def _whole_years(records: list[Weather], context: ModelContext, *, spare: bool) -> list[Weather]:
    """Return the whole years. A `spare` file with none may serve to overlap a campaign."""
    problems = Problems()
    whole = []
    split = [record.years() for record in records]
    for record, years in zip(records, split, strict=True):
        times = record.data.index
        span = f"{record.name} runs from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"
        days_over = (len(times) - sum(len(year.data) for year in years)) * record.step_h / 24
        if not years and not (spare and any(split)):
            problems.add(
                f"{span}, which is less than a year ({len(times) * record.step_h:,.0f} of 8,760 "
                "hours). Annual results need whole years: complete it, or use another file."
            )
        elif days_over >= 2:
            context.warn(f"{span}. The {days_over:.0f} days outside its whole years are not used.")
        whole += years
    problems.raise_any()
    return whole


def _labelled(years: list[Weather]) -> dict[str, Weather]:
    numbers = [str(year.data.index[0].year) for year in years]
    stems = [PurePath(year.name).with_suffix("").as_posix() for year in years]
    are_calendar_years = all(
        np.mean(year.source_years == int(number)) > 0.99
        for year, number in zip(years, numbers, strict=True)
    )
    if are_calendar_years and len(set(numbers)) == len(years):
        return dict(sorted(zip(numbers, years, strict=True), key=lambda pair: pair[0]))
    # Files name their years. Equal names gain the year, and if that is equal too, a count.
    labels = stems
    for suffixes in (numbers, range(1, len(years) + 1)):
        labels = [
            f"{label} {suffix}" if labels.count(label) > 1 else label
            for label, suffix in zip(labels, suffixes, strict=True)
        ]
    return dict(zip(labels, years, strict=True))


def _mean_resource(year: Weather) -> float:
    """Return the mean irradiance, or the mean wind speed if there is none."""
    names = [name for name in ("ghi", "dni", "poa_global", "wind_speed") if name in year.data]
    names += [name for name in year.data.columns if name.startswith("wind_speed")]
    return float(year.data[names[0] if names else year.data.columns[0]].mean())


def _resources(years: Mapping[str, Weather]) -> dict[str, float]:
    return {label: _mean_resource(year) for label, year in years.items()}


def _check_distinct(years: Mapping[str, Weather]) -> None:
    seen: dict[bytes, Weather] = {}
    for year in years.values():
        twin = seen.setdefault(year.data.to_numpy().tobytes(), year)
        if twin.name != year.name:
            raise InputError(
                f"{twin.name} and {year.name} hold the same weather, which would count twice. "
                "Leave one out."
            )


def _median_year(years: Mapping[str, Weather]) -> str:
    ranked = sorted(years, key=lambda label: _mean_resource(years[label]))
    return ranked[(len(ranked) - 1) // 2]


def _count_chosen_years(site: SiteYears, context: ModelContext) -> int | None:
    """Check and count the years that the runs get; None if that is not known beforehand."""
    setting = context.settings.get(_INPUT)
    if len(site.years) == 1 or not context.feeds(_INPUT):
        return len(site.years)
    chosen: Sequence[str | float] = ()
    if isinstance(setting, int | float):
        chosen = [setting]
    elif setting is None:
        chosen = context.labels.get(_INPUT, ())
    return len({_label(label, site.years) for label in chosen}) or None


def _warn_of_few_years(count: int, context: ModelContext) -> None:
    if count == 1 and not context.per_year:
        context.warn(
            "Year-to-year variability of the weather is left out, so P90 is too favourable: the "
            "runs have one year of weather and no per_year input. Use several years of weather, or "
            "add an input with per_year = true."
        )
    elif context.record_uncertainty and 1 < count < _ENOUGH_FOR_A_SPREAD:
        context.warn(
            f"Only {count} years of weather say little about the climate, so the allowance for the "
            "record's uncertainty is large, and P90 and beyond are very cautious. Use more years, "
            "or a typical year with a per_year input."
        )
    elif not context.record_uncertainty and 1 < count < _ENOUGH_YEARS:
        context.warn(
            f"Only {count} years of weather are drawn, and no run has a worse year than these. In "
            f"reality 1 year in {count + 1} is worse, so P90 and beyond are likely too "
            f"favourable. Remove record_uncertainty = false, or use at least {_ENOUGH_YEARS} years."
        )
