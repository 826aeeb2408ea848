"""A ground station's file as irradiation in spans of time, at any step and with any gaps."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._files.notes import Note
from sunodds.series import parse_time_zone, standard_offset
from sunodds.series._calendar import DAY
from sunodds.series._stamps import stamp_position
from sunodds.series._steps import MINUTE, check_years, step_in_words, usual_step, without_repeats
from sunodds.series._zones import HOUR
from sunodds.weather._irradiance import blank_outages, check_irradiance, use_horizontal_beam
from sunodds.weather._options import WeatherFormat
from sunodds.weather._quantities import IRRADIANCE, QUANTITIES, key
from sunodds.weather._read import place_of, read_record, reading_of
from sunodds.weather._record import Record
from sunodds.weather._sun import Sun
from sunodds.weather._timeline import timeline_of
from sunodds.weather._values import standardise
from sunodds.weather._weather import Weather

MEASURED = ("ghi", "dni")
_PER_DAY = re.compile(r"\s*(?:/|per|·|\.|\s)\s*(?:day|d)(?:\^?-1|⁻¹)?$", re.IGNORECASE)
_UNITS_OF_SUMS = ("kWh/m2", "MJ/m2", "W/m2", "J/cm2", "Wh/m2", "kJ/m2", "J/m2")
_CLEAR_DAY = {"ghi": 0.72, "dni": 0.55}  # Its share of the irradiation above the atmosphere.
_CLEAR_SKY = 0.62  # GHI's share of the irradiance above the atmosphere.
_LEAST_OFFSET, _NO_BEAM = 1.0, 20.0  # W/m².


@dataclass(frozen=True)
class Station:
    """What one file of a station holds.

    Attributes
    ----------
    sums
        GHI and DNI, as far as they were measured, in kWh/m² by the start of their span in UTC.
    step
        The length of each span.
    may_be_late
        The file has daily sums, and does not say whether a date opens or closes its day.
    """

    name: str
    sums: pd.DataFrame
    step: pd.Timedelta
    place: tuple[float, float]
    notes: tuple[Note, ...]
    may_be_late: bool = False


def read_station(source: Path | pd.DataFrame, format: WeatherFormat, site: Weather) -> Station:
    """Read and check a station's irradiance. What it does not say of its place is the `site`'s."""
    # A fault in the wind or the temperature must not stop the correction of the sunshine.
    unused = {name: "" for name in QUANTITIES if name not in (*IRRADIANCE, "bhi")}
    format = format.model_copy(update={"columns": format.columns | unused, "include": []})
    record = read_record(source, format, "the station's table")
    place = place_of(record, (site.latitude, site.longitude))
    check_years(record.clock, record.values.index, record.name)
    if record.clock.min() == record.clock.max():
        raise InputError(f"{record.name} has only one time stamp. A campaign takes months.")
    step = usual_step(record.clock)
    if step > DAY:
        raise InputError(
            f"{record.name} has a row every {step_in_words(step)}. Give daily sums or finer values."
        )
    sums, step = _fine(record, step, place) if step <= HOUR else _coarse(record, step, site)
    if not (measured := [name for name in MEASURED if name in sums]):
        raise InputError(
            f"{record.name} has no values of GHI or DNI. Check weather_format.columns."
        )
    may_be_late = step == DAY and not format.stamp
    return Station(record.name, sums[measured], step, place, tuple(record.notes), may_be_late)


def _fine(
    record: Record, step: pd.Timedelta, place: tuple[float, float]
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Return the sums of hourly or finer rows, whose clock and values are tested on the sun."""
    rows = record.values.index
    values = record.values.set_axis(record.clock)
    standardise(values, record, step / HOUR)
    use_horizontal_beam(values, record)
    record.values = values.set_axis(rows)
    if not _is_even(record.clock, step):
        _average_hours(record, step)
    timeline = timeline_of(record, "campaign")
    data, step_h = timeline.data, timeline.step / HOUR
    reading, sun = reading_of(timeline, place, record)
    if record.format.check_sun:
        if count := blank_outages(data, sun, step_h, least_h=step_h / 2):
            hours = f"{count * step_h:,.3g}" if count * step_h < 100 else f"{count * step_h:,.0f}"
            record.note(f"GHI is 0 in {hours} h of daylight, which count as missing.", "outages")
        check_irradiance(data, timeline.dates, sun, step_h, record)
        _remove_offsets(data, sun, step_h, record)
        _blank_lost_sun(data, timeline.dates, sun, step_h, record)
    if "ghi" not in data and {"dni", "dhi"} <= set(data):
        data["ghi"] = data["dhi"] + data["dni"] * np.maximum(sun.cos_zenith, 0)
    middles = timeline.times + reading.minutes * MINUTE - reading.offset_h * HOUR
    return data.set_axis(middles - timeline.step / 2) * step_h / 1000, timeline.step


def _remove_offsets(data: pd.DataFrame, sun: Sun, step_h: float, record: Record) -> None:
    """Take off what a sensor reads in the dark. Over a whole day, 5 W/m² are 2 to 4% of GHI."""
    night = sun.cos_zenith < -0.1 - np.pi / 24 * step_h
    for name in [name for name in IRRADIANCE if name in data]:
        dark = data.loc[night, name].dropna()
        if len(dark) and (offset := dark.median()) >= _LEAST_OFFSET:
            data[name] = (data[name] - offset).clip(lower=0)
            record.note(
                f"{name.upper()} reads {offset:.1f} W/m² at night. That is taken for the sensor's "
                "offset, and subtracted by day too.",
                topic=f"offset of {name}",
            )
        data[name] = data[name].mask(night & data[name].notna(), 0)


def _blank_lost_sun(
    data: pd.DataFrame, dates: pd.DatetimeIndex, sun: Sun, step_h: float, record: Record
) -> None:
    """Leave out the DNI of days on which GHI shows a clear sky and the tracker sees no sun."""
    if "ghi" not in data or "dni" not in data:
        return
    clear = (sun.cos_zenith > 0.3) & (data["ghi"] > _CLEAR_SKY * sun.dni_extra * sun.cos_zenith)
    # By the sun's day, since a day in UTC may cut the daylight in two.
    days = np.cumsum(np.diff((sun.hour_angle + np.pi) % (2 * np.pi), prepend=0) < 0)
    blind_h = np.bincount(days, clear & (data["dni"] < _NO_BEAM)) * step_h
    if (lost := blind_h[days] >= 1).any():
        data.loc[lost, "dni"] = np.nan
        record.note(
            "DNI is near 0 for an hour or more while GHI shows a clear sky, as with a stopped "
            f"tracker. The DNI of these days is left out ({np.unique(days[lost]).size:,}), first "
            f"{dates[lost & np.asarray(clear)][0]:%Y-%m-%d}.",
            topic="tracker",
        )


def _is_even(clock: pd.DatetimeIndex, step: pd.Timedelta) -> bool:
    """Whether all rows lie on one grid of whole minutes, and the logger kept its step."""
    if step < MINUTE or HOUR % step:
        return False
    steps = np.diff(np.unique(clock.as_unit("s").asi8)).astype(float) / step.total_seconds()
    longer = (steps > 1.5) & (steps <= HOUR / step)
    return bool((np.abs(steps - np.rint(steps)) < 0.1).all() and longer.mean() < 0.01)


def _average_hours(record: Record, step: pd.Timedelta) -> None:
    """Replace the rows by the mean of each hour that they cover for the most part."""
    position = stamp_position(record.format.stamp or record.stamp or "middle")
    zone = record.clock.tz
    clock = (record.clock.tz_convert(None) if zone else record.clock) + (0.5 - position) * step
    values = record.values.set_axis(clock).sort_index()
    clock = pd.DatetimeIndex(values.index)
    # A row stands for the time to its nearer neighbour, so one beside a gap does not bridge it.
    apart = np.diff(clock.as_unit("us").asi8, prepend=0, append=2**62) / 3.6e9
    length_h = np.maximum(np.minimum(apart[:-1], apart[1:]), step / HOUR).clip(max=1)
    hours = clock.floor("h") + HOUR / 2
    covered = values.notna().mul(length_h, axis="index").groupby(hours).sum()
    means = (values.mul(length_h, axis="index").groupby(hours).sum() / covered)[covered > 0.6]
    clock = pd.DatetimeIndex(means.index)
    record.clock = clock.tz_localize("UTC").tz_convert(zone) if zone else clock
    record.values = means.reset_index(drop=True)
    record.stamp, record.format = None, record.format.model_copy(update={"stamp": None})


def _coarse(record: Record, step: pd.Timedelta, site: Weather) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Return the sums of days or of several hours, in which the sun cannot show the clock."""
    format, clock = record.format, record.clock
    year = int(clock[len(clock) // 2].year)
    zone = clock.tz if format.time_zone is None else parse_time_zone(format.time_zone)
    offset_h = standard_offset(zone, year) / HOUR if zone else record.site.clock_offset_h
    wall = (clock.tz_convert(zone) if clock.tz else clock).tz_localize(None)
    wall += format.shift_minutes * MINUTE
    if step == DAY:
        starts = (wall - MINUTE if format.stamp == "end" else wall).normalize()
    else:
        starts = wall - stamp_position(format.stamp or record.stamp or "middle") * step
    record.clock = starts
    record.keep(np.argsort(starts.asi8, kind="stable"))
    kept, note = without_repeats(record.clock, record.values, record.name, "Remove one.")
    if note:
        record.note(note, "repeats")
        record.keep(kept)
    starts = record.clock - (site.utc_offset_h if offset_h is None else offset_h) * HOUR
    sums = record.values.set_axis(starts)[[name for name in MEASURED if name in record.values]]
    sums = sums.dropna(axis="columns", how="all")
    outside = _above_the_atmosphere(starts, step, site)
    scales = _scales(record, sums, outside, step)
    for name in sums.columns:
        sums[name] *= scales[name]
        wrong = (sums[name] < 0) | (format.check_sun & (sums[name] > outside[name] + 0.2))
        if (wrong & (sums[name] > 0)).sum() > 0.2 * len(wrong):
            raise InputError(
                f"{record.name}: {wrong.sum():,} values of {record.headings[name].text} are more "
                "than arrives above the atmosphere. Check that it is the right column, and give "
                f"its unit in weather_format.units.{name}."
            )
        if wrong.any():
            record.note(f"Impossible values of {name} count as missing ({wrong.sum():,}).", name)
        sums[name] = sums[name].mask(wrong)
    return sums, step


def _above_the_atmosphere(
    starts: pd.DatetimeIndex, step: pd.Timedelta, site: Weather
) -> pd.DataFrame:
    """Return the most GHI and DNI that a span's day could bring, in kWh/m²."""
    sun = Sun.at(starts + step / 2, site.latitude, site.longitude)
    hours = replace(sun, hour_angle=np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None])
    heights = np.maximum(hours.cos_zenith, 0)
    per_day = {"ghi": heights.mean(axis=0), "dni": (heights > 0).mean(axis=0)}
    return pd.DataFrame(per_day, starts).mul(24 * sun.dni_extra / 1000, axis="index")


def _scales(
    record: Record, sums: pd.DataFrame, outside: pd.DataFrame, step: pd.Timedelta
) -> dict[str, float]:
    """Return what takes each column to kWh/m². A unit that is not stated is told by its size."""
    quantity, step_h = QUANTITIES["ghi"], step / HOUR
    to_kwh = {
        name: unit.scale * (1 if unit.per_step else step_h) / 1000
        for name, unit in quantity.units.items()
    }
    scales, guess = {}, ""
    for name in sums.columns:
        written = record.format.units.get(name, record.headings[name].unit)
        unit = quantity.find_unit(_PER_DAY.sub("", written.replace("(", "").replace(")", "")))
        if key(written) and not unit:
            raise InputError(
                f"{record.name}: {written[:30]} is no known unit of {name}. Set "
                f"weather_format.units.{name} to one of {', '.join(quantity.units)}."
            )
        if not (unit or guess):
            # A span of some hours at noon gets about twice its share of the day.
            share = min(2.5 * step_h / 24, 1)
            lit = (outside[name] > 1) & (sums[name] > 0)
            size = (sums[name] / outside[name])[lit].quantile(0.8) / share / _CLEAR_DAY[name]
            guess = min(_UNITS_OF_SUMS, key=lambda each: abs(np.log(size * to_kwh[each])))
            record.note(
                f"There is no unit; by their size the values are read as {guess}. To confirm "
                f'that, set weather_format.units = {{ {name} = "{guess}" }}.',
                topic="unit",
            )
        scales[name] = to_kwh[unit or guess]
    return scales
