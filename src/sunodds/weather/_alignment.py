"""Tests the stamps against the sun, and settles what the source leaves open."""

from __future__ import annotations

import calendar
import math
from dataclasses import dataclass

import numpy as np

from sunodds._base.errors import InputError
from sunodds.series._stamps import Stamp, stamp_position
from sunodds.series._zones import HOUR
from sunodds.weather._irradiance import GHI_ALONE
from sunodds.weather._options import WeatherFormat
from sunodds.weather._record import Record
from sunodds.weather._sun import Fit, Sun, by_closure, by_daylight, wrapped
from sunodds.weather._timeline import Timeline

_MEANING: dict[Stamp, str] = {
    "middle": "the instant of its values",
    "start": "the start of its interval",
    "end": "the end of its interval",
}
_WESTERNMOST_UTC = -25  # The longitude of Iceland.
_HALF_HOUR_ZONES = (44, 145)  # The longitudes from Iran to central Australia.


@dataclass(frozen=True)
class Reading:
    """One way to read the time stamps.

    Attributes
    ----------
    offset_h
        Hours by which their clock is ahead of UTC.
    minutes
        To be added to the timeline's index, to give the instant of a row's irradiance.
    stamp
        The meaning of the stamps that gives those minutes, if one does.
    """

    offset_h: float
    minutes: float = 0.0
    stamp: Stamp | None = None

    def after(self, other: Reading) -> float:
        """Return the minutes by which this reading puts each row later than another does."""
        return self.minutes - other.minutes - 60 * (self.offset_h - other.offset_h)


def as_written(timeline: Timeline, longitude: float) -> Reading:
    """Return the reading that the source states. Without a zone, it has that of the sun."""
    return Reading(solar_offset_h(longitude) if timeline.offset_h is None else timeline.offset_h)


def aligned(timeline: Timeline, sun: Sun, longitude: float, record: Record) -> Reading:
    """Return the reading of the stamps that fits the sun, or raise an InputError if none does.

    Parameters
    ----------
    timeline
        The weather, with at least one component of irradiance.
    sun
        The sun's position in each row, with the stamps read `as_written`.
    longitude
        Degrees east.
    record
        Holds what the user has stated, which is never overruled. It gains a note on any change.
    """
    written = as_written(timeline, longitude)
    data, step_h = timeline.data, timeline.step / HOUR
    months = np.asarray(timeline.times.month, dtype=np.intp)
    daylight = by_daylight(data, sun, months, step_h)
    fit = by_closure(data, sun, months, step_h) or daylight
    if fit is None:
        return written
    _check_steady(fit, record.name, by_month=True)
    if len(data) * step_h > 1.5 * 8760:
        years = np.asarray(timeline.times.year, dtype=np.intp)
        if yearly := (by_closure if fit.exact else by_daylight)(data, sun, years, step_h):
            _check_steady(yearly, record.name, by_month=False)

    def error(reading: Reading, fit: Fit) -> float:
        return abs(wrapped(fit.minutes - reading.after(written)))

    # Components that were derived for a wrong time add up at that time, so daylight is tested too.
    at_odds = daylight and abs(wrapped(fit.minutes - daylight.minutes)) > daylight.noise
    chosen = _fitting(fit, timeline, longitude, record.format, confirmed=not at_odds)
    if daylight and at_odds and (not chosen or error(chosen, daylight) > daylight.limit + 10):
        closure, fit = fit, daylight
        if chosen := _fitting(fit, timeline, longitude, record.format):
            record.note(
                f"Daylight fits the stamps, but GHI, DNI and DHI add up only with the sun "
                f"{error(chosen, closure):.0f} minutes off, so some were derived for a wrong time. "
                f"They are read as they are. {GHI_ALONE}",
                topic="derived components",
            )
    if not chosen:
        raise _misfit(fit, timeline, longitude, record)
    if chosen.minutes:
        record.note(_note(chosen, timeline, record.format), topic=f"stamps at {chosen.stamp}")
    return chosen


def _fitting(
    fit: Fit,
    timeline: Timeline,
    longitude: float,
    format: WeatherFormat,
    *,
    confirmed: bool = False,
) -> Reading | None:
    """Return the most usual reading that fits, if any. Daylight agrees with a `confirmed` fit."""
    chosen = written = as_written(timeline, longitude)

    def error(reading: Reading) -> float:
        return abs(wrapped(fit.minutes - reading.after(written)))

    if error(written) > fit.noise:
        readings = _readings(timeline, longitude, format)
        # Of readings that fit alike, the first is the most usual.
        tolerance = max(min(map(error, readings)), fit.noise if fit.exact else 0)
        chosen = next(reading for reading in readings if error(reading) <= tolerance)
        half_step = 30 * (timeline.step / HOUR)
        near_stamp = abs(fit.minutes + 60 * timeline.moved_h) <= half_step
        inside_interval = confirmed and abs(fit.minutes) <= half_step + fit.noise
        free = fit.exact and not format.stamp and error(chosen) > fit.noise
        if free and (near_stamp or (inside_interval and error(chosen) > fit.limit)):
            chosen = Reading(written.offset_h, fit.minutes)
    # A reading other than the written one must fit well, and not just better.
    fits = error(chosen) <= (fit.limit if fit.exact or chosen == written else fit.noise)
    return chosen if fits else None


def _readings(timeline: Timeline, longitude: float, format: WeatherFormat) -> list[Reading]:
    """Return the readings that the source leaves open, the most usual first."""
    written = as_written(timeline, longitude)
    zones = [written.offset_h]
    if timeline.offset_h is None:
        zones += [0.0, *(written.offset_h + hours for hours in (1, -1, 2))]
        if _HALF_HOUR_ZONES[0] < longitude < _HALF_HOUR_ZONES[1]:
            zones.append(written.offset_h + 0.5)
    minutes: dict[Stamp | None, float] = {None: 0.0}
    if not format.stamp:
        step_h = timeline.step / HOUR
        for stamp in _MEANING:
            minutes[stamp] = 60 * ((0.5 - stamp_position(stamp)) * step_h - timeline.moved_h)
    return [Reading(zone, shift, stamp) for zone in zones for stamp, shift in minutes.items()]


def _note(reading: Reading, timeline: Timeline, format: WeatherFormat) -> str:
    if reading.stamp:
        return (
            f"The sun shows that each stamp marks {_MEANING[reading.stamp]}, and it is read so. "
            f'To confirm that, set weather_format.stamp = "{reading.stamp}".'
        )
    minutes = reading.minutes + 60 * timeline.moved_h + format.shift_minutes
    return (
        f"The sun shows that the irradiance belongs {abs(minutes):.0f} minutes "
        f"{'after' if minutes > 0 else 'before'} each stamp, and it is read so. To confirm that, "
        f'set weather_format.stamp = "middle" and shift_minutes = {minutes:.0f}.'
    )


def _check_steady(fit: Fit, source: str, *, by_month: bool) -> None:
    """Refuse stamps whose error differs between months, or between years."""
    lag = {period: wrapped(minutes - fit.minutes) for period, minutes in fit.by_period.items()}
    if not lag:
        return
    early, late = min(lag, key=lag.__getitem__), max(lag, key=lag.__getitem__)
    if (spread := lag[late] - lag[early]) > (25 if fit.exact else 48):
        names = [calendar.month_name[p] if by_month else str(p) for p in (early, late)]
        raise InputError(
            f"{source}: against the sun, the time stamps are {spread:.0f} minutes further ahead in "
            f"{names[0]} than in {names[1]}. If the clock follows daylight saving, set "
            'weather_format.time_zone to the zone\'s name, such as "America/Denver". If it was '
            "reset or has drifted, correct the stamps."
        )


def _misfit(fit: Fit, timeline: Timeline, longitude: float, record: Record) -> InputError:
    """Return the error for stamps that fit no reading, with its likely causes."""
    written = as_written(timeline, longitude)
    source, format = record.name, record.format
    minutes, hours = fit.minutes, round(fit.minutes / 60)
    causes = []
    # The sun moves a degree in 4 minutes, and a wrong sign is an error of twice the longitude.
    if abs(longitude) > 5 and abs(wrapped(minutes + 8 * longitude)) <= 30 + fit.limit:
        causes.append(
            f"If the longitude has the wrong sign, set weather_format.longitude = {-longitude:g}."
        )
    other_zone = hours and abs(minutes - 60 * hours) <= fit.limit
    if other_zone and not timeline.zoned and not format.shift_minutes:
        zone = (written.offset_h - hours + 11) % 24 - 11
        causes.append(
            f"If the clock is not UTC{written.offset_h:+g}, but UTC{zone:+g}, set "
            f"weather_format.time_zone = {zone:g}."
        )
    if format.stamp and abs(minutes) <= timeline.step / HOUR * 60 + fit.limit:
        causes.append(
            f'If stamp = "{format.stamp}" was only a guess, remove it from weather_format.'
        )
    evidence = "GHI = DHI + DNI · cos(zenith) holds" if fit.exact else "daylight centres on noon"
    return InputError(
        f"{source}: the time stamps do not fit the sun at longitude {longitude:g}: {evidence} only "
        f"if they are {abs(minutes):.0f} minutes {'later' if minutes > 0 else 'earlier'}. "
        + "".join(f"{cause} " for cause in causes)
        + f"To move them, set weather_format.shift_minutes = {minutes + format.shift_minutes:.0f}."
    )


def solar_offset_h(longitude: float) -> float:
    """Return the whole-hour zone in which the sun is highest nearest to 12:00."""
    return 0.0 if math.isnan(longitude) else float(round(longitude / 15))


def local_offset_h(clock_offset_h: float, longitude: float) -> float:
    """Return the site's zone: the clock's if that is plausible there, and else the sun's."""
    solar = solar_offset_h(longitude)
    if clock_offset_h == 0:
        return 0.0 if _WESTERNMOST_UTC < longitude < 0 else solar
    # Western China, the furthest from its sun, is three hours ahead.
    foreign = not math.isnan(longitude) and 3.5 < (clock_offset_h - solar) % 24 < 22
    return solar if foreign else clock_offset_h
