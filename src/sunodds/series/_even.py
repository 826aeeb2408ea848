"""From rows with stamps to values on even steps of standard time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError, errors_at
from sunodds._base.limits import MAX_WEATHER_ROWS
from sunodds.series import _local_time, _repairs
from sunodds.series._calendar import DAY
from sunodds.series._local_time import LocalTime
from sunodds.series._options import SeriesOptions
from sunodds.series._rows import Rows, remedy_for_repeats
from sunodds.series._source import Source
from sunodds.series._stamps import Stamp, stamp_position
from sunodds.series._steps import (
    MINUTE,
    check_years,
    even_times,
    is_newest_first,
    step_in_words,
    usual_step,
    without_jitter,
    without_repeats,
)
from sunodds.series._units import is_energy
from sunodds.series._zones import HOUR, parse_time_zone, standard_offset

_REPEATS = (
    "Remove one, or read a part of the file with format.first_row and format.last_row. If the "
    'clock follows daylight saving, set time_zone to the zone\'s name, such as "Europe/Berlin".'
)


@dataclass
class Even:
    """Values by the start of their steps, with the attributes of `TimeSeries`.

    Attributes
    ----------
    clock
        The zone and daylight saving, in words.
    register
        Whether the values are the rises of a register.
    """

    values: pd.Series
    step: pd.Timedelta
    summer_h: pd.Series
    offset_h: float | None
    clock: str
    dated: bool = True
    stamp: Stamp = "start"
    register: bool = False
    notes: list[str] = field(default_factory=list)


def on_even_steps(source: Source, rows: Rows, options: SeriesOptions, unit: str, name: str) -> Even:
    """Sort, place and complete rows of which at least two have a value."""
    assert rows.stamps is not None
    stamps, energy = rows.stamps, is_energy(unit)
    check_years(stamps.clock, rows.values.index, source.name)
    kept, left_out = _rows_to_keep(source, rows, options)
    step = _checked_step(stamps.clock[kept], name)
    local = _in_standard_time(source, rows, kept, options, step)
    table, note = _sorted(source, rows.values.iloc[kept], local, step)
    notes = [left_out, note]
    if local.offset_h is None:
        notes.append(_local_time.unread_zone(source, rows.stamp_heading, rows.zone_cells))
    register = options.cumulative
    if register is None:
        may_be = energy or not unit
        register = may_be and _repairs.is_register(table["value"], name, energy=energy)
    stamp = "start" if register else options.stamp or stamps.stamp
    if stamp is None:
        stamp = _likely_stamp(stamps.clock, step)
        if stamp == "end":
            notes.append(
                f"It starts at {stamps.clock.min():%H:%M}, so its stamps are taken as the ends of "
                'their steps. Say which they are with stamp = "end" or "start".'
            )
    step = _repairs.finest_step(pd.DatetimeIndex(table.index), step)
    if options.step_h and abs(options.step_h - step / HOUR) > 1e-3:
        raise InputError(f"{name}: its stamps are {step_in_words(step)} apart. Remove its step_h.")
    if not register:
        table, note = _repairs.split_long_rows(table, step, ends=stamp == "end", energy=energy)
        notes.append(note)
    times = without_jitter(pd.DatetimeIndex(table.index), step, pd.Index(table["row"]), source.name)
    times = (times - stamp_position(stamp) * step + MINUTE / 3).floor("min")
    if (times[-1] - times[0]) // step > MAX_WEATHER_ROWS:
        raise InputError(
            f"{name} spans more than {MAX_WEATHER_ROWS:,} steps, from {times[0]:%Y-%m-%d} to "
            f"{times[-1]:%Y-%m-%d}. Check those dates, or use longer steps."
        )
    table, note = _once_each(table.set_axis(times), source.name, _REPEATS)
    notes.append(note)
    table = table.reindex(even_times(times, step, times[0], times[-1]))
    even = Even(table["value"], step, table["summer_h"].ffill(), local.offset_h, local.words)
    even = replace(even, dated=rows.has_year, stamp=stamp, register=register)
    even.notes = [stamps.note, _empty_ends(rows), *notes]
    _complete(even, options, name, energy=energy)
    return even


def _rows_to_keep(source: Source, rows: Rows, options: SeriesOptions) -> tuple[np.ndarray, str]:
    """Return the positions of the rows that have a value, from the oldest on, and a note."""
    assert rows.stamps is not None
    values, clock = rows.values.to_numpy(), rows.stamps.clock
    zone = None if options.time_zone is None else parse_time_zone(options.time_zone)
    absent = np.isnan(values)
    skipped = _local_time.never_happened(clock, zone)
    # In a file of standard time, the hour that autumn repeats comes only once.
    if not values[skipped].any() and clock.has_duplicates:
        absent |= skipped
    zone, note = zone or _local_time.stated_zone(source, rows.stamp_heading, rows.zone_cells), ""
    if _local_time.repeats_autumn(clock, values, zone):
        filled_in = _local_time.never_happened(clock, zone) & ~absent
        if filled_in.any():
            absent |= filled_in
            note = (
                f"Its clock follows daylight saving, yet it has rows in the hour that is skipped "
                f"on {clock[filled_in][0]:%Y-%m-%d}. They are left out ({filled_in.sum():,})."
            )
    kept = np.flatnonzero(~absent)
    return kept[::-1] if is_newest_first(clock) else kept, note


def _empty_ends(rows: Rows) -> str:
    filled = np.flatnonzero(rows.values.notna())
    count = len(rows.values) - (filled[-1] - filled[0] + 1)
    return f"Rows without a value at its start or end are left out ({count:,})." if count else ""


def _checked_step(clock: pd.DatetimeIndex, name: str) -> pd.Timedelta:
    if clock.nunique() < 2:
        raise InputError(
            f"{name}: all rows have the same stamp. Give them times of day, or set time = false "
            "and state step_h."
        )
    step = usual_step(clock)
    if len(clock) * step in (365 * DAY, 366 * DAY) and clock.year.nunique() > 3:
        raise InputError(
            f"{name} has one year of rows from {clock.year.nunique()} years. If it is a typical "
            "year that starts in January, set time = false."
        )
    if step < MINUTE or DAY % step:
        raise InputError(
            f"{name}: the stamps are {step_in_words(step)} apart, and a step must be whole minutes "
            "that divide a day. Export it with such steps. If the time of day stands in a column "
            "that was not found, set time = false and state step_h."
        )
    return step


def _in_standard_time(
    source: Source, rows: Rows, kept: np.ndarray, options: SeriesOptions, step: pd.Timedelta
) -> LocalTime:
    """Place the `kept` rows by the option `time_zone` and by all that the file says of its zone."""
    stamps = rows.stamps
    assert stamps is not None
    clock = stamps.clock[kept].as_unit("us")
    zone = None if options.time_zone is None else parse_time_zone(options.time_zone)
    clocks = {rows.stamp_heading: clock} | {name: t[kept] for name, t in rows.beside.items()}
    if pair := _local_time.utc_beside_local(clocks, step, source.name):
        return _local_time.of_instants(*pair, zone)
    summer = None if stamps.summer_h is None else pd.to_timedelta(stamps.summer_h[kept], unit="h")
    if clock.tz is not None:
        wall = None if summer is None else clock.tz_localize(None) + summer
        return _local_time.of_instants(clock, wall, zone)
    stated = _local_time.stated_zone(source, rows.stamp_heading, rows.zone_cells)
    if summer is not None:
        known = zone or stated
        offset_h = None if known is None else standard_offset(known, clock[0].year) / HOUR
        return LocalTime(clock, offset_h, clock + summer)
    if stamps.offset_h is not None:
        stated = parse_time_zone(stamps.offset_h)
    if stated is None or (zone is not None and stated.utcoffset(None) is None):
        with errors_at(source.name):
            return _local_time.of_clock(clock, step, zone, insist=True)
    if stated.utcoffset(None) is not None and clock.is_unique:
        return _local_time.of_instants(clock.tz_localize(stated), None, zone)
    local = _local_time.of_clock(clock, step, stated, insist=False)
    if zone is None:
        return local
    return _local_time.of_instants(local.times.tz_localize(stated), None, zone)


def _sorted(
    source: Source, values: pd.Series, local: LocalTime, step: pd.Timedelta
) -> tuple[pd.DataFrame, str]:
    """Return each row's `value`, `row` and `summer_h` by its time, once and in order."""
    times = local.times
    if step > HOUR and ((times - times[0]) % step).to_numpy().any():
        # Days, and other long steps, follow the local clock.
        times = local.clock
    summer_h = ((local.clock - times) / HOUR).to_numpy()
    table = pd.DataFrame({"value": values.to_numpy(), "row": values.index, "summer_h": summer_h})
    table = table.set_axis(times.round("30s")).sort_index(kind="stable")
    many = times.duplicated().mean() > 0.1
    remedy = (many and remedy_for_repeats(source, values.index, times)) or _REPEATS
    return _once_each(table, source.name, remedy)


def _once_each(table: pd.DataFrame, source: str, remedy: str) -> tuple[pd.DataFrame, str]:
    by_row = table.set_index("row")[["value"]]
    kept, note = without_repeats(pd.DatetimeIndex(table.index), by_row, source, remedy)
    return table.iloc[kept], note


def _likely_stamp(clock: pd.DatetimeIndex, step: pd.Timedelta) -> Stamp:
    """Judge by the first stamp, which is midnight, or half a step or a whole step later."""
    first = clock.min()
    since_midnight = first - first.normalize()
    if first.tz is not None and first.utcoffset() == since_midnight:  # It is midnight in UTC.
        return "start"
    if since_midnight == step:
        return "end"
    return "middle" if since_midnight == step / 2 else "start"


def _complete(even: Even, options: SeriesOptions, name: str, *, energy: bool) -> None:
    """Fill the gaps, and turn a register's readings into the energy of each step."""
    values, step = even.values, even.step
    if even.register:
        values = _repairs.without_glitches(values)
    else:
        values, shared = _repairs.share_autumn_hour(values, even.summer_h, step, energy=energy)
        if shared:
            even.clock += "; the repeated autumn hour was logged once, and serves for both"
    missing, how = values.isna(), "interpolated"
    if missing.any() and options.gaps is None:
        _repairs.check_gaps(values, step, name, zero_helps=not even.register)
    if even.register:
        values, note = _repairs.rises_of(values)
        even.summer_h = even.summer_h.iloc[:-1]
        even.notes.append(note)
    elif options.gaps == "zero":
        values, how = values.fillna(0), "counted as zero"
    elif missing.any():
        values = _repairs.filled(values, step)
        how = "estimated from the steps and days around them" if options.gaps else how
    if missing.any():
        even.notes.append(_repairs.gap_note(missing, how))
    even.values = values
