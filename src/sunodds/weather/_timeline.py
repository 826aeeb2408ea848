"""From stamps as written to even steps on one clock."""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.errors import InputError
from sunodds._base.limits import MAX_WEATHER_ROWS
from sunodds.series import parse_time_zone, standard_offset
from sunodds.series._calendar import COMMON_YEAR, DAY, TYPICAL_YEAR, in_year, on_leap_day
from sunodds.series._clock_changes import in_zone, without_daylight_saving
from sunodds.series._stamps import stamp_position
from sunodds.series._steps import (
    LONG_GAP,
    check_years,
    even_times,
    is_newest_first,
    left_out_leap_days,
    usual_step,
    without_jitter,
    without_repeats,
)
from sunodds.series._zones import HOUR, to_standard_time
from sunodds.weather._gaps import long_gaps_message
from sunodds.weather._record import Record

Gaps = Literal["short", "to fill", "campaign"]


@dataclass
class Timeline:
    """Weather at even steps, on a clock without daylight saving.

    Attributes
    ----------
    data
        The values, with empty rows where the source has none.
    source_years
        The year from which each row comes.
    offset_h
        Hours by which the index is ahead of UTC; None if that is unknown.
    moved_h
        Hours that were added to the stamps, to reach the middle of their intervals.
    typical
        The months come from different years, and were placed in one.
    zoned
        The stamps stated their offset from UTC themselves.
    """

    data: pd.DataFrame
    source_years: NDArray[np.int64]
    step: pd.Timedelta
    offset_h: float | None
    moved_h: float
    typical: bool
    zoned: bool

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.data.index)

    @functools.cached_property
    def dates(self) -> pd.DatetimeIndex:
        """The rows' times as the source has them, for messages."""
        return _as_written(self.times, self.source_years, self.typical, self.moved_h)


def _as_written(
    times: pd.DatetimeIndex, years: NDArray[np.int64], typical: bool, moved_h: float
) -> pd.DatetimeIndex:
    dated = in_year(times, years) if typical else times
    return dated - pd.Timedelta(seconds=round(3600 * moved_h))


def timeline_of(record: Record, gaps: Gaps = "short") -> Timeline:
    """Sort, date and space the record's rows. The record is changed, and gains notes.

    Long gaps are refused, unless they are "to fill" or those of a "campaign", whose spells from
    different years are no typical year.
    """
    _check_span(record)
    if is_newest_first(record.clock):
        record.keep(slice(None, None, -1))
    step = _usual_step(record)
    zoned = record.clock.tz is not None
    offset_h = _to_standard_time(record, step)
    moved_h = (0.5 - stamp_position(record.format.stamp or record.stamp or "middle")) * (
        step / HOUR
    )
    if record.site.irradiance_offset_h is not None and not record.format.stamp:
        moved_h = record.site.irradiance_offset_h
    record.clock += pd.Timedelta(seconds=round(3600 * moved_h + 60 * record.format.shift_minutes))
    record.clock = without_jitter(record.clock, step, record.values.index, record.name)
    record.values["year"] = np.asarray(record.clock.year)
    typical = gaps != "campaign" and _fold_typical_year(record, step)
    if not record.clock.is_monotonic_increasing:
        record.keep(np.argsort(record.clock.asi8, kind="stable"))
    _drop_repeats(record)
    dates = _as_written(record.clock, record.values["year"].to_numpy(), typical, moved_h)
    if gaps == "short":
        _refuse_long_gaps(record, dates, step)
    times = _even_times(record, step, whole_year=gaps == "to fill")
    data = record.values.set_axis(record.clock).reindex(times)
    years = data.pop("year").ffill().bfill().to_numpy(dtype=np.int64)
    if gaps != "short" and not typical:  # A long gap may span New Year.
        years = times.year.to_numpy(dtype=np.int64)
    return Timeline(data, years, step, offset_h, moved_h, typical, zoned)


def _check_span(record: Record) -> None:
    if len(record.clock) > MAX_WEATHER_ROWS:
        raise InputError(
            f"{record.name} has more than {MAX_WEATHER_ROWS:,} rows. Use longer steps."
        )
    check_years(record.clock, record.values.index, record.name)
    record.clock = record.clock.as_unit("us")
    if record.clock.min() == record.clock.max():
        raise InputError(f"{record.name} has only one time stamp. Weather needs a series.")


def _usual_step(record: Record) -> pd.Timedelta:
    step = usual_step(record.clock)
    if step > HOUR:
        raise InputError(
            f"{record.name} has a row every {step / HOUR:g} hours. Weather must be hourly or finer."
        )
    if step.total_seconds() < 60 or HOUR % step:
        raise InputError(
            f"{record.name} has a row every {step.total_seconds():g} seconds. Average it to a "
            "number of whole minutes that divides an hour."
        )
    return step


def _to_standard_time(record: Record, step: pd.Timedelta) -> float | None:
    """Put the stamps on a clock of fixed offset. Return its hours ahead of UTC, if known."""
    site, clock = record.site, record.clock
    year = int(clock[len(clock) // 2].year)
    zone = None if record.format.time_zone is None else parse_time_zone(record.format.time_zone)
    stated_h = site.clock_offset_h if zone is None else standard_offset(zone, year) / HOUR
    if clock.tz is not None:
        # The stamps state their own clock, so any other zone is the site's.
        if zone is not None or (site.local_offset_h is None and stated_h):
            site.local_offset_h = stated_h
        record.clock = to_standard_time(clock, clock.tz, year)
        return standard_offset(clock.tz, year) / HOUR
    if zone is not None and zone.utcoffset(None) is None:  # A named zone, whose offset varies.
        try:
            record.clock = in_zone(clock, zone, step)
        except InputError as error:
            raise InputError(f"{record.name} does not fit its weather_format: {error}") from None
    elif (standard := without_daylight_saving(clock, step)) is not None:
        record.clock = standard
        record.note("The clock follows daylight saving, which is taken out.")
    return stated_h


def _fold_typical_year(record: Record, step: pd.Timedelta) -> bool:
    """Place months that come from different years in one year, and say whether it did."""
    if record.clock.max() - record.clock.min() < COMMON_YEAR + 2 * DAY:
        return False
    folded = in_year(record.clock, TYPICAL_YEAR)
    leap_day = on_leap_day(record.clock)
    if folded[~leap_day & ~record.clock.duplicated()].duplicated().sum() > DAY // step // 2:
        return False
    # 28 February, 24:00 of a leap year lands on 1 March, where it belongs. A whole leap day
    # would land on rows that are there already.
    spare = leap_day & folded.isin(folded[~leap_day])
    record.clock = folded
    if spare.any():
        record.keep(~spare)
        record.note("29 February is left out of this typical year.")
    return True


def _drop_repeats(record: Record) -> None:
    remedy = (
        "Remove one. If the clock follows daylight saving, set weather_format.time_zone to the "
        'zone\'s name, such as "Europe/Berlin".'
    )
    kept, note = without_repeats(record.clock, record.values, record.name, remedy)
    if note:
        record.note(note, "repeats")
        record.keep(kept)


def _refuse_long_gaps(record: Record, dates: pd.DatetimeIndex, step: pd.Timedelta) -> None:
    clock = record.clock
    leap_days = left_out_leap_days(clock, step)
    gaps = [
        (dates[at] + step, dates[at] + (clock[at + 1] - clock[at] - step))
        for at in np.flatnonzero(clock[1:] - clock[:-1] - step >= LONG_GAP)[:1000]
        if at not in leap_days
    ]
    if gaps:
        raise InputError(long_gaps_message(record, (), gaps, step))


def _even_times(record: Record, step: pd.Timedelta, *, whole_year: bool) -> pd.DatetimeIndex:
    """Return every step of the record's span, but for a leap day that it leaves out.

    With `whole_year`, most of a calendar year is widened to all of it.
    """
    clock = record.clock
    first, last = clock[0], clock[-1]
    if whole_year and first.year == last.year and 0.5 < (last - first + step) / COMMON_YEAR < 1:
        new_year = first.normalize().replace(month=1, day=1)
        first -= (first - new_year) // step * step
        last = first + pd.DateOffset(years=1) - step
    if (last - first) // step > MAX_WEATHER_ROWS:
        raise InputError(
            f"{record.name} spans more than {MAX_WEATHER_ROWS:,} steps. Use longer ones."
        )
    return even_times(clock, step, *_completed_ends(first, last, step))


def _completed_ends(
    first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Widen a span that lacks only a short gap to be whole years."""
    years = round((last - first) / COMMON_YEAR)
    lacking = first + pd.DateOffset(years=years) - last - step
    if not years or not pd.Timedelta(0) < lacking < LONG_GAP:
        return first, last
    since_new_year = first - first.normalize().replace(month=1, day=1)
    before = min(lacking, since_new_year // step * step if since_new_year < DAY else 0 * step)
    return first - before, last + lacking - before
