"""Checked weather of one site."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError
from sunodds._base.timeline import Timeline
from sunodds.series._calendar import COMMON_YEAR, DAY, in_year, is_whole_year, on_leap_day
from sunodds.series._zones import HOUR


@dataclass(frozen=True, kw_only=True, eq=False)
class Weather:
    """`read_weather` returns this: a site's weather at even steps, with no value missing.

    Attributes
    ----------
    data
        Those that the source has of `ghi`, `dni`, `dhi` (W/m²), `temp_air`, `temp_dew` (°C),
        `relative_humidity` (%), `pressure` (Pa), `wind_speed` (m/s), `wind_direction` (degrees
        from north) and `albedo`; with wind at several heights, `wind_speed_80m` and so on as well.
        `WeatherFormat.include` adds `poa_global` (W/m²) and `snow_depth` (cm), or gives wind,
        temperature and pressure by height alone, as in `temp_air_80m`.
        The index holds the instants at which the sun is to be computed,
        in local standard time. It rises by `step_h`, except over a 29 February that the source
        leaves out. A typical year is placed in one calendar year.
    source_years
        The year from which each row comes. It differs from the index's in a typical year.
    step_h
        Hours from one row to the next.
    latitude, longitude, elevation
        Degrees north, degrees east and metres; NaN if a source without sunshine gives none.
    utc_offset_h
        Local standard time minus UTC. It is NaN, and the index has no zone, if a source without
        sunshine gives none.
    wind_height_m
        The height of `wind_speed` above the ground.
    notes
        What was repaired or assumed.
    name
        The name of the file.
    """

    data: pd.DataFrame = field(repr=False)
    source_years: NDArray[np.int64] = field(repr=False)
    step_h: float
    latitude: float
    longitude: float
    elevation: float
    utc_offset_h: float
    wind_height_m: float = 10.0
    notes: tuple[str, ...] = ()
    name: str = "weather"
    # The vendor or format that was recognised, such as "NSRDB", for the report.
    _source: str = field(default="Table", repr=False)

    @property
    def _times(self) -> pd.DatetimeIndex:
        return cast(pd.DatetimeIndex, self.data.index)

    @property
    def _step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=round(self.step_h * 3600))

    @property
    def timeline(self) -> Timeline:
        """The time axis for a series with a value for each row. The weather must be one year."""
        year = self._times[0].year
        dated = (self.source_years == year).mean() >= 0.5 and np.ptp(self.source_years) <= 1
        offset = None if np.isnan(self.utc_offset_h) else float(self.utc_offset_h)
        return Timeline(len(self.data), year if dated else None, offset)

    def hourly(self) -> Weather:
        """Average the weather to hourly steps.

        Returns
        -------
        Weather
            The mean of each whole clock hour, placed at the mean of its instants. Wind directions
            get their circular mean. Part hours at the two ends are left out.

        Raises
        ------
        InputError
            If the weather does not cover one whole hour.
        """
        if self.step_h == 1:
            return self
        per_hour = HOUR // self._step
        first = -((self._times[0] - self._times[0].floor("h")) // self._step) % per_hour
        kept = slice(first, first + (len(self.data) - first) // per_hour * per_hour)
        if kept.stop <= kept.start:
            raise InputError(f"{self.name} does not cover one whole hour.")
        means: dict[Hashable, Floats] = {}
        for name, column in self.data.iloc[kept].items():
            values = column.to_numpy().reshape(-1, per_hour)
            if str(name).startswith("wind_direction"):
                means[name] = np.angle(np.exp(1j * np.radians(values)).sum(axis=1), deg=True) % 360
            else:
                means[name] = values.mean(axis=1)
        data = pd.DataFrame(means, index=self._times[kept][::per_hour] + (HOUR - self._step) / 2)
        return replace(
            self, data=data, source_years=self.source_years[kept][::per_hour], step_h=1.0
        )

    def without_leap_day(self) -> Weather:
        """Leave out 29 February, for a simulator whose years have 365 days.

        Returns
        -------
        Weather
            All other rows, with their times unchanged.
        """
        leap_day = on_leap_day(self._times)
        return _rows(self, ~leap_day) if leap_day.any() else self

    def years(self) -> list[Weather]:
        """Split the weather into its whole years.

        A record that starts or ends within a day of New Year, as one in UTC does, has its
        overhanging hours moved to the other end of their year. So have twelve months that start
        at any date. Otherwise, part years at the two ends are left out.

        Returns
        -------
        list of Weather
            The years in order, each from 1 January to 31 December. It is empty if none is whole.
        """
        times = self._times
        new_year = (times[0] + DAY).normalize().replace(month=1, day=1)
        if self._is_leap_year_cut_short(new_year):
            note = "The leap year ends on 30 December, so rows from 29 February move a day later."
            later = times.where(times < new_year + 59 * DAY, times + DAY)
            return [replace(self, data=self.data.set_axis(later), notes=(*self.notes, note))]
        starts_late = times[0] >= new_year + self._step
        whole = self._years_from(new_year + pd.DateOffset(years=1 if starts_late else 0))
        if times[0] < new_year + DAY or not whole:
            whole = max(whole, self._years_from(times[0]), key=len)
        return [in_one_year(year) for year in whole]

    def _is_leap_year_cut_short(self, new_year: pd.Timestamp) -> bool:
        """Whether 8,760 hours from New Year include a leap day, as in files made for SAM."""
        times = self._times
        return (
            len(times) == COMMON_YEAR // self._step
            and new_year <= times[0] < new_year + self._step
            and bool(on_leap_day(times).any())
        )

    def _years_from(self, start: pd.Timestamp) -> list[Weather]:
        count = self._times[-1].year - start.year + 1
        starts = [start + pd.DateOffset(years=years) for years in range(count + 1)]
        edges = self._times.searchsorted(pd.DatetimeIndex(starts))
        spans = [slice(*pair) for pair in itertools.pairwise(edges)]
        return [_rows(self, span) for span in spans if is_whole_year(self._times[span], self._step)]


def in_one_year(weather: Weather) -> Weather:
    """Move twelve months into the calendar year that holds most of them, from January on."""
    times = pd.DatetimeIndex(weather.data.index)
    if times[0].year == times[-1].year:
        return weather
    # Twelve months that hold a 29 February must go into its year.
    leap_day = times[on_leap_day(times)]
    times = in_year(times, (leap_day[0] if len(leap_day) else times[len(times) // 2]).year)
    return _rows(replace(weather, data=weather.data.set_axis(times)), times.argsort())


def _rows(weather: Weather, rows: Any) -> Weather:
    return replace(weather, data=weather.data.iloc[rows], source_years=weather.source_years[rows])
