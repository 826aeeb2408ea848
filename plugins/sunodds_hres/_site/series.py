"""Time series with their steps, dates and zones."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import InputError, ModelContext, errors_at
from sunodds.series import SeriesOptions, TimeSeries, read_prices, read_series
from sunodds_hres._arrays import Floats
from sunodds_hres._options.sources import Load, Prices, Profile, Series, Temperatures

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_NOMINAL_YEAR = 2018
_LEAST_PER_KW, _MOST_PER_KW = 0.02, 1.5
_STRONGEST_WIND_M_S = 100
_LONGEST_STEP_H = 6
_COLDEST_C, _HOTTEST_C = -70, 100
_ENERGY_NAME = re.compile(r"(?i)energ|yield|ertrag")


@dataclass(frozen=True)
class Track:
    """An evenly stepped series.

    Attributes
    ----------
    place
        What messages call it.
    values
        One for each step.
    times
        An instant within each step, on the series' own standard clock.
    step
        The length of a step.
    dated
        Whether the times are real. If not, they start on a nominal 1 January.
    utc_offset
        How far its clock is ahead of UTC; None if it is the site's clock.
    typical
        Whether its dates belong to no particular year, as in a weather file.
    summer_h
        The hours by which the local clock is ahead of each of `times`; None if it never is.
    in_utc
        Whether its file is in UTC, which tells nothing of the site's zone.
    """

    place: str
    values: Floats
    times: pd.DatetimeIndex
    step: pd.Timedelta
    dated: bool = True
    utc_offset: pd.Timedelta | None = None
    typical: bool = False
    summer_h: Floats | None = None
    in_utc: bool = False

    @property
    def duration(self) -> pd.Timedelta:
        """The time that the steps cover."""
        return self.step * len(self.values)

    @property
    def is_year(self) -> bool:
        """Whether it covers 365 or 366 days."""
        return self.duration in (365 * DAY, 366 * DAY)

    def subset(self, chosen: NDArray[np.bool_]) -> Track:
        """Return the steps in which `chosen` is true."""
        summer_h = None if self.summer_h is None else self.summer_h[chosen]
        return replace(
            self, values=self.values[chosen], times=self.times[chosen], summer_h=summer_h
        )


def nominal_year() -> Track:
    """Return a load of zeros in each hour of a common year without dates."""
    times = pd.date_range(str(_NOMINAL_YEAR), periods=8760, freq=HOUR)
    return Track("load", np.zeros(len(times)), times, HOUR, dated=False)


def read_load(load: Load, context: ModelContext) -> Track:
    """Return the load in kW, from its file, its values, or its mean and shapes."""
    if load.mean_kw is not None:
        times = nominal_year().times
        shape = np.array(load.daily or [1.0] * 24)[times.hour]
        shape = shape * np.array(load.monthly or [1.0] * 12)[times.month - 1]
        values = shape * (load.mean_kw / shape.mean())
        made_up = read_series(values.tolist(), SeriesOptions(time_zone=load.time_zone))
        return _track("load", made_up, load, values)
    series = _read("load", load, context, "kW")
    with errors_at("load"):
        values = series.to("kW").to_numpy()
    if values.min() < 0:
        raise InputError(
            f"load: value {values.argmin() + 1:,} is {series.values.min():g}, and a load "
            "cannot be negative. Give the demand itself, and any generation as a part."
        )
    written = series.values.to_numpy()
    if load.scale != 1 and series.unit_source == "words" and not np.array_equal(written, values):
        # The scale may hold the conversion. Only one near 1 is unlikely to.
        factor = values.max() / written.max()
        holds_it = abs(np.log(load.scale)) > min(np.log(2), abs(np.log(factor)) / 2)
        context.warn(
            f"load.scale = {load.scale:g} is taken as what turns {series.unit} into kW, so the "
            f'unit is not converted again. To scale the load as well, set unit = "{series.unit}".'
            if holds_it
            else f"The load is converted from {series.unit} into kW, and then multiplied by "
            f'load.scale = {load.scale:g}. To confirm that, set unit = "{series.unit}".'
        )
        values = written if holds_it else values
    return _track("load", series, load, values)


def read_output(place: str, profile: Profile, context: ModelContext) -> Track:
    """Return the output of each kW of a part, in kW. `place` is such as "pv.profile"."""
    series = _read(place, profile, context)
    with errors_at(place):
        values = _per_kw(place, series, profile, context)
    if values.min() < -0.05 * max(values.max(), 0):
        raise InputError(
            f"{place}: value {values.argmin() + 1:,} is {series.values.min():g}, and an output "
            "cannot be negative. If it marks a gap, list it under format.missing."
        )
    if values.max() > _MOST_PER_KW:
        context.warn(
            f"{place} reaches {values.max():.4g} kW for each kW of power_kw. If its values are "
            "W per kW, set its scale = 0.001; if they are a whole plant's, scale them to 1 kW."
        )
    # Meters show the standby draw as a small negative output.
    return _track(place, series, profile, np.maximum(values, 0))


def _per_kw(place: str, series: TimeSeries, profile: Profile, context: ModelContext) -> Floats:
    """Convert a profile, whose `scale` may or may not allow for the unit in its file already.

    Since no part gives much over 1 kW for each kW, the size of the values tells.
    """
    written = series.values.to_numpy() * profile.scale
    try:
        converted = series.to("kW").to_numpy() * profile.scale
    except InputError:
        try:
            converted = series.to("kW/kW").to_numpy() * profile.scale
        except InputError:
            if profile.unit:
                raise
            if series.step_h != 1 and _ENERGY_NAME.search(str(series.values.name)):
                context.warn(
                    f"{place} is named like an energy, but is taken as mean power. If its values "
                    'are the energy of each step, set unit = "kWh"; otherwise unit = "kW".'
                )
            return written
    if profile.unit or np.array_equal(written, converted):
        return converted
    # Too high may be a whole plant's output, which a scale has put into kW already.
    too_high = written.max() > _MOST_PER_KW and "scale" not in profile.model_fields_set
    if (
        too_high or written.max() < _LEAST_PER_KW
    ) and _LEAST_PER_KW < converted.max() <= _MOST_PER_KW:
        return converted
    if "Wh" not in series.unit:
        return written
    per_hour = written / series.step_h
    fits = per_hour.max() <= _MOST_PER_KW or per_hour.max() <= written.max()
    if not fits:
        context.warn(
            f"{place} is taken as mean power although its file says {series.unit}, since it would "
            f"reach {per_hour.max():.3g} kW for each kW. If its values are the energy of each "
            f'step, set unit = "{series.unit}", and let scale turn kW into kW per kW.'
        )
    return per_hour if fits else written


def read_speeds(speed: Profile, context: ModelContext) -> Track:
    """Return wind speeds in m/s. A `scale` without a `unit` is taken as their conversion."""
    series = _read("wind.speed", speed, context, "m/s")
    values = series.values
    if speed.unit or "scale" not in speed.model_fields_set:
        with errors_at("wind.speed"):
            values = series.to("m/s")
    speeds = values.to_numpy() * speed.scale
    if speeds.min() < 0 or speeds.max() > _STRONGEST_WIND_M_S:
        raise InputError(
            f"wind.speed: the values run from {speeds.min():g} to {speeds.max():g}, which are "
            "no wind speeds in m/s. Check the column and its scale, and fill any gaps."
        )
    return _track("wind.speed", series, speed, speeds)


def read_price_track(place: str, prices: Prices, currency: str, context: ModelContext) -> Track:
    """Return the price of a kWh. `place` is such as "grid.prices"."""
    with errors_at(place):
        series = read_prices(_source(prices, context), prices, currency=currency)
    _tell(place, series, context)
    return _track(place, series, prices, series.values.to_numpy())


def read_temperatures(place: str, temperatures: Temperatures, context: ModelContext) -> Track:
    """Return temperatures in °C."""
    series = _read(place, temperatures, context, "degC")
    with errors_at(place):
        values = series.to("degC").to_numpy()
    if values.min() < _COLDEST_C or values.max() > _HOTTEST_C:
        raise InputError(
            f"{place}: the values run from {values.min():g} to {values.max():g}, which are no "
            "temperatures in °C. Check the column, state its unit, and fill any gaps."
        )
    return _track(place, series, temperatures, values)


def _source(options: Series, context: ModelContext) -> Path | pd.DataFrame | list[float]:
    source = options.values if options.file is None else options.file
    assert source is not None
    return context.path(source) if isinstance(source, str) else source


def _tell(place: str, series: TimeSeries, context: ModelContext) -> None:
    for note in series.notes:
        context.warn(f"{place}: {note}")
    context.understood(f"{place} from {series.summary}")


def _read(place: str, options: Series, context: ModelContext, default_unit: str = "") -> TimeSeries:
    """Read a series from its file or values, and tell the user what was understood."""
    with errors_at(place):
        series = read_series(_source(options, context), options, default_unit=default_unit)
    _tell(place, series, context)
    if series.step_h > _LONGEST_STEP_H:
        context.warn(
            f"{place} has steps of {series.step_h:g} h, and is taken as constant within each. That "
            "hides the peaks and the night, so lost load and the battery's work may be far too "
            "low. Give values for each hour."
        )
    return series


def _track(place: str, series: TimeSeries, options: Series, values: Floats) -> Track:
    step = pd.Timedelta(minutes=round(60 * series.step_h))
    offset_h, summer_h = series.utc_offset_h, series.daylight_saving_h.to_numpy()
    return Track(
        place,
        values,
        # A stamp in the middle counts for the step that holds it.
        pd.DatetimeIndex(series.values.index) + step * (0.5 if series.stamp == "middle" else 0),
        step,
        dated=series.dated,
        utc_offset=None if offset_h is None else offset_h * HOUR,
        summer_h=summer_h if summer_h.any() else None,
        in_utc=offset_h == 0 and options.time_zone is None and not summer_h.any(),
    )
