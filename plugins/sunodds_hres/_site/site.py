"""The load, sun and wind of a site, on one calendar."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from sunodds import InputError, ModelContext, errors_at
from sunodds.weather import SiteYears, site_years
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import CURVE_POINTS_PER_M_S, LOAD, SUN, WIND
from sunodds_hres._memo import digest, remembered
from sunodds_hres._options.parts import Pv, Wind
from sunodds_hres._options.sources import MayReadWeather, Profile, Temperatures
from sunodds_hres._options.system import HresOptions
from sunodds_hres._site.calendar import Years, align, split_years
from sunodds_hres._site.curve import is_scaled, read_curve
from sunodds_hres._site.series import (
    DAY,
    HOUR,
    Track,
    nominal_year,
    read_load,
    read_output,
    read_price_track,
    read_speeds,
    read_temperatures,
)
from sunodds_hres._site.solar import Geometry, SolarYear

_NO_GHI = " They follow neither from DNI alone nor from the irradiance on a tilted plane (POA)."


class Site:
    """Reads and checks every series of a system.

    Attributes
    ----------
    calendar
        The simulated period.
    weather_years
        The weather files whose years are the calendar's, if there are several.
    correction_error
        The relative standard error of the sunshine's ground correction; 0 if there is none.
    peak_load_kw
        The highest load in any year, before scaling.
    prices
        Those of "prices" and "export_prices" that the grid has, for a kWh, as [step, year].
    battery_temperature
        In °C, as [step, year]; None if it is constant.
    wind_height_m
        The height of the weather's wind speeds; NaN if it is unknown.
    curve
        The turbine's power as a share of its peak, at `CURVE_POINTS_PER_M_S` speeds in each m/s.
        It is empty if there is no curve.
    curve_peak_kw, curve_end_m_s
        The curve's highest power and last speed; NaN if there is no curve.
    scales_curve
        Whether a turbine's highest output is its `power_kw`, and not the peak of its curve.
    """

    def __init__(self, options: HresOptions, context: ModelContext) -> None:
        self._options, self._context = options, context
        self._weathers: dict[int, SiteYears] = {}
        self._solar: dict[str, SolarYear] = {}
        self.wind_height_m = self.curve_peak_kw = self.curve_end_m_s = math.nan
        self.correction_error, self.scales_curve = 0.0, True
        self.curve: Floats = np.empty(0)
        load = read_load(options.load, context) if options.load else nominal_year()
        self._series = {"load": split_years(load, context.warn)}
        if options.pv and not options.pv.series:
            self._series["pv"] = self._read_sun(options.pv)
        if options.wind and not options.wind.series:
            self._series["wind"] = self._read_wind(options.wind)
        if options.battery and options.battery.temperature:
            self._series["temperature"] = self._read_temperature(options.battery.temperature)
        priced = [key for key in ("prices", "export_prices") if getattr(options.grid, key, None)]
        for key in priced:
            prices = getattr(options.grid, key)
            track = read_price_track(f"grid.{key}", prices, options.currency, context)
            self._series[key] = split_years(track, context.warn)
        if not options.load:
            # The first of these that the plant has sets the period.
            names = [*priced, "pv", "wind", "load"]
            self._series["load"] = _no_load(next(filter(None, map(self._series.get, names))))
        self.calendar = align(self._series, options.step_h, context.warn)
        labels = self.calendar.labels
        matching = [each for each in self._weathers.values() if list(each.years) == labels]
        self.weather_years = matching[0] if matching and len(labels) > 1 else None
        self._measured = np.zeros((len(self.calendar.times), 3, len(labels)))
        for name, channel in (("load", LOAD), ("pv", SUN), ("wind", WIND)):
            if name in self._series:
                self._measured[:, channel] = self._on_calendar(name)
        self.prices = {key: self._on_calendar(key) for key in priced}
        self.battery_temperature = (
            self._on_calendar("temperature") if "temperature" in self._series else None
        )
        self.peak_load_kw = float(self._measured[:, LOAD].max())
        self._digest = digest(
            self._measured,
            *(rows for _, rows in self.calendar.rows.get("pv", ()) if self._solar),
            *(_fingerprint(year) for year in self._solar.values()),
        )

    @property
    def load_in_utc(self) -> bool:
        """Whether the load's file is in UTC, and no option names its zone."""
        return any(track.in_utc for track in self._series["load"].values())

    @property
    def computes_pv(self) -> bool:
        """Whether PV output comes from the weather, through pvlib."""
        return bool(self._solar)

    def years_of(self, part: str) -> int:
        """Return how many years the series of "pv" or "wind" has; 0 if there is no such part."""
        return len(self._series.get(part, ()))

    def measured(self, geometry: Geometry) -> Floats:
        """Return the measured series for one geometry of the PV array, as [step, channel, year].

        The channels are the load in kW, PV output per kW, and wind speed in m/s or output per kW.
        """
        if not self._solar:
            return self._measured

        def with_pv() -> Floats:
            outputs = {label: year.output(geometry) for label, year in self._solar.items()}
            measured = self._measured.copy()
            measured[:, SUN] = self.calendar.resample("pv", outputs.__getitem__)
            return measured

        return remembered(self.key(geometry), with_pv)

    def key(self, geometry: Geometry) -> tuple[bytes, str]:
        """Return what identifies `measured(geometry)`."""
        return self._digest, repr(geometry) if self._solar else ""

    def _on_calendar(self, name: str) -> Floats:
        return self.calendar.resample(name, lambda label: self._series[name][label].values)

    def _read_sun(self, pv: Pv) -> Years:
        if pv.profile:
            years = self._profile("pv.profile", pv.profile)
            step, load_step = (next(iter(y.values())).step for y in (years, self._series["load"]))
            if step >= DAY > load_step:
                raise InputError(
                    "pv.profile has one value a day, so the sun would shine all night. Export the "
                    "output of each hour, or give weather in place of the profile."
                )
            return years
        site = self._weather("pv", pv, ("ghi", "dni", "dhi", "temp_air"), "a profile")
        self._solar = {label: SolarYear(year) for label, year in site.years.items()}
        if site.corrections:
            self.correction_error = next(iter(site.corrections.values())).uncertainty
        return _tracks(site, "ghi")

    def _read_wind(self, wind: Wind) -> Years:
        if wind.profile:
            return self._profile("wind.profile", wind.profile)
        if wind.curve:
            with errors_at("wind.curve"):
                speeds, powers = read_curve(wind.curve, self._context)
            self.curve_peak_kw, self.curve_end_m_s = float(powers.max()), float(speeds[-1])
            self.scales_curve = is_scaled(wind, self.curve_peak_kw, self._context)
            grid = np.arange(speeds[-1] * CURVE_POINTS_PER_M_S + 3) / CURVE_POINTS_PER_M_S
            self.curve = np.interp(grid, speeds, powers / powers.max(), left=0)
        if not wind.speed:
            site = self._weather("wind", wind, ("wind_speed",), "a speed or a profile")
            self.wind_height_m = site.years[site.central].wind_height_m
            return _tracks(site, "wind_speed")
        return split_years(read_speeds(wind.speed, self._context), self._context.warn)

    def _read_temperature(self, source: Literal["air"] | Temperatures) -> Years:
        place = "battery.temperature"
        if isinstance(source, str):
            return _tracks(self._weather(place, self._options, ("temp_air",), "a file"), "temp_air")
        return split_years(read_temperatures(place, source, self._context), self._context.warn)

    def _profile(self, place: str, profile: Profile) -> Years:
        return split_years(read_output(place, profile, self._context), self._context.warn)

    def _weather(
        self, name: str, part: MayReadWeather, columns: tuple[str, ...], alternative: str
    ) -> SiteYears:
        """Return the part's weather, or else the model's, which must have `columns`.

        `name` and `alternative` tell the user which part lacks them, and what else it could use.
        """
        source = part if part.weather is not None else self._options
        if source.weather is None:
            raise InputError(f'{name} has no series. Give it {alternative}, or weather = "FILE".')
        if id(source) not in self._weathers:
            self._weathers[id(source)] = site_years(
                self._context,
                source.weather,
                part.weather_format or source.weather_format,
                lone_year_warning=not self._options.synthetic,
                adapted=not self._weathers,
            )
        site = self._weathers[id(source)]
        for year in site.years.values():
            if missing := [column for column in columns if column not in year.data]:
                cause = _NO_GHI if "ghi" in missing else ""
                raise InputError(
                    f"{name} needs {', '.join(missing)}, which {year.name} lacks.{cause} Give it "
                    f"{alternative}, or other weather."
                )
        return site


def _no_load(years: Years) -> Years:
    """Return a load of 0 on the steps of another series."""
    return {
        label: replace(track, values=0 * track.values, dated=track.dated and not track.typical)
        for label, track in years.items()
    }


def _tracks(site: SiteYears, column: str) -> Years:
    return {
        label: Track(
            year.name if len(site.years) == 1 else "the weather",
            year.data[column].to_numpy(dtype=float),
            pd.DatetimeIndex(year.data.index).tz_localize(None),
            pd.Timedelta(seconds=round(year.step_h * 3600)),
            utc_offset=None if math.isnan(year.utc_offset_h) else year.utc_offset_h * HOUR,
            typical=True,
        )
        for label, year in site.years.items()
    }


def _fingerprint(year: SolarYear) -> Floats:
    """Return the numbers on which a year's PV output depends, for a cache key."""
    weather = year.weather
    place = [weather.latitude, weather.longitude, weather.data.index[0].timestamp()]
    return np.concatenate([place, weather.data.to_numpy(dtype=float).ravel()])
