"""From a file, a table or a list to a checked time series."""

import contextlib
import os
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.options import parse_options
from sunodds._files.table_format import TableFormat
from sunodds.series import _facts, _repairs, _units
from sunodds.series._calendar import DAY, TYPICAL_LEAP_YEAR, TYPICAL_YEAR
from sunodds.series._clock import stamps_of
from sunodds.series._even import Even, on_even_steps
from sunodds.series._options import SeriesOptions
from sunodds.series._rows import Rows, find_times, read_rows
from sunodds.series._series import TimeSeries, UnitSource
from sunodds.series._source import Source, open_source
from sunodds.series._steps import MINUTE, usual_step
from sunodds.series._time_columns import kinds_to_read
from sunodds.series._unit_choice import choose_unit, power_or_energy
from sunodds.series._zones import HOUR, parse_time_zone, standard_offset

_GAP_MARKS = (-999, -9999, -99999, -999.9)
_SPIKE = 100
_STEPS_AN_HOUR = (2, 4, 6, 12, 60)
_CLOCK = re.compile(r"\d:(\d\d)")


def read_series(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series | Sequence[float],
    options: SeriesOptions | None = None,
    *,
    default_unit: str = "",
) -> TimeSeries:
    """Read a load, an output, a price or any other series as meters and portals export it.

    Parameters
    ----------
    source
        A CSV or xlsx file, a DataFrame or Series with or without time stamps, or the values alone.
    options
        What the source does not say, such as the column, the unit or the time zone.
    default_unit
        The unit of values that state none, such as "kW".

    Returns
    -------
    TimeSeries
        Even steps in standard time, with what was understood and notes on every repair.

    Raises
    ------
    InputError
        If the source cannot be read, or its step, unit or zone is in doubt. The message names the
        option that settles it.

    Examples
    --------
    >>> stamps = ["1/31/24 11:30 PM", "1/31/24 11:45 PM", "2/1/24 12:00 AM"]
    >>> series = read_series(pd.DataFrame({"time": stamps, "usage_kwh": [0.5, 0.25, 1]}))
    >>> series.step_h, series.to("kW").tolist()
    (0.25, [2.0, 1.0, 4.0])
    """
    if not isinstance(options, SeriesOptions):
        options = parse_options(SeriesOptions, dict(options or {}))
    is_list = not isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series)
    if isinstance(source, pd.Series):
        source = source.to_frame(str(source.name or "values"))
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        source = pd.DataFrame({"values": np.asarray(source, dtype=float)})
        source.attrs["source"] = "the list"
        options = options.model_copy(update={"column": None, "time": False})
    table = open_source(source, options.format, options.column)
    rows = read_rows(table, options)
    name = table.name if is_list or not rows.heading else f"{table.name}, column {rows.heading}"
    unit, unit_source, unit_note = choose_unit(table, rows, options, default_unit, name)
    _refuse_gap_marks(rows.values, name)
    if rows.stamps and rows.values.count() > 1:
        even = on_even_steps(table, rows, options, unit, name)
    else:
        even = _undated(table, rows, options, name, is_list=is_list)
    if even.register and not _units.is_energy(unit) and (default_unit or unit):
        raise InputError(f'{name} is a register, which counts energy. Set unit, such as "kWh".')
    if not unit and _units.is_power(default_unit) and even.step != HOUR:
        doubt = "" if is_list else power_or_energy(rows.heading, even.step, default_unit, name)
        unit_note = unit_note or doubt
    if even.register and options.cumulative is None:
        even.notes.append(
            "It never falls, so it is taken as a meter's register, and only its rise is read. "
            "Confirm that with cumulative = true; if each value belongs to its own step, set false."
        )
    if not _units.is_money(unit):
        even.notes.append(_spike_note(even.values))
    unit = unit or default_unit
    step_h = even.step / HOUR
    starts = pd.DatetimeIndex(even.values.index)
    facts = {
        "Period": _facts.period_in_words(starts, even.step, dated=even.dated),
        "Step": _facts.steps_in_words(len(starts), even.step)
        + ("" if even.stamp == "start" else f", each stamped at its {even.stamp}"),
        "Clock": even.clock,
        "Unit": _unit_in_words(unit, unit_source, register=even.register),
    }
    return TimeSeries(
        values=even.values.rename(rows.heading or None).rename_axis("time"),
        unit=unit,
        unit_source=unit_source,
        step_h=step_h,
        dated=even.dated,
        stamp=even.stamp,
        utc_offset_h=even.offset_h,
        daylight_saving_h=even.summer_h.rename(None).rename_axis("time"),
        facts=facts | _facts.size_facts(even.values, unit, step_h, dated=even.dated),
        notes=(*rows.notes, *(f"{name}: {note}" for note in (unit_note, *even.notes) if note)),
        name=name,
    )


def read_stamps(
    source: str | os.PathLike[str] | pd.DataFrame,
    format: TableFormat | None = None,
    *,
    time: str | None = None,
) -> pd.Series | None:
    """Read the time stamp of each row, for a table whose rows need not follow at even steps.

    Parameters
    ----------
    source
        A CSV or xlsx file, or a DataFrame.
    format
        How to read the file, where its separator, decimal mark or dates are ambiguous.
    time
        The column of dates. By default it is found as for `read_series`. Either way, a time of day
        in columns of its own is added, and hours 1 to 24 start at 00:00 to 23:00.

    Returns
    -------
    pandas.Series or None
        The stamps in the rows' order, with the index that `read_table` gives. They carry a zone
        only if they state one. None if the table has no stamps.

    Raises
    ------
    InputError
        If a stamp is missing or cannot be read.
    """
    table = open_source(source, format, time)
    if not (times := find_times(table, time)):
        return None
    columns = table.read(kinds_to_read(times))
    stamps = stamps_of(columns, times, table.format, table.name)
    clock = stamps.clock
    if stamps.stamp == "end" and "hour" in times and clock.nunique() > 1:
        clock -= min(usual_step(clock), HOUR)
    return pd.Series(clock, index=columns.index)


def _unit_in_words(unit: str, source: UnitSource, *, register: bool) -> str:
    if source == "default":
        unit = f"{unit}, since none is stated" if unit else "none is stated"
    if register:
        return f"{unit}, as the rise of a register from each reading to the next"
    return f"{unit} in each step" if _units.is_energy(unit) else unit


def _refuse_gap_marks(values: pd.Series, name: str) -> None:
    marked = values[values.isin(_GAP_MARKS)]
    # A price or a net load can be as low, but then has other values near it.
    if len(marked) and not values[~values.isin(_GAP_MARKS)].lt(marked.max() / 10).any():
        raise InputError(
            f"{name}, row {marked.index[0]}: {marked.iloc[0]:g} looks like the mark of a gap. "
            f"Fill it in, or set format.missing = [{marked.iloc[0]:g}]."
        )


def _spike_note(values: pd.Series) -> str:
    usual = values[values > 0].quantile(0.99, interpolation="lower")
    if not values.max() > _SPIKE * usual:
        return ""
    return (
        f"Its peak of {values.max():g} is over {_SPIKE} times what 99% of its steps reach. If that "
        "marks a gap or a fault of the meter, list it under format.missing."
    )


def _undated(
    source: Source, rows: Rows, options: SeriesOptions, name: str, *, is_list: bool
) -> Even:
    """Place values without stamps from a nominal 1 January, of a leap year if they fill one."""
    values, notes = rows.values.dropna(), []
    step_h = options.step_h or _step_of_ignored_stamps(source, options)
    years = [n for n in _STEPS_AN_HOUR if len(values) in (8760 * n, 8784 * n)]
    if step_h is None and years:
        doubt = (
            f"has {len(values):,} values and no time stamps, which may be one year or {years[0]} "
            f"years of hours. For one year set step_h = {1 / years[0]:.4g}; for hours, step_h = 1."
        )
        if not is_list:
            raise InputError(f"{name} {doubt}")
        notes.append(f"It is read as hours, but {doubt}")
    step = round((step_h or 1) * 60) * MINUTE
    if DAY % step or abs(step / HOUR - (step_h or 1)) > 1e-3:
        raise InputError("step_h must be whole minutes that divide a day, like 0.25.")
    year = TYPICAL_LEAP_YEAR if len(values) * step == 366 * DAY else TYPICAL_YEAR
    values = values.set_axis(pd.date_range(str(year), periods=len(values), freq=step, unit="us"))
    register = options.cumulative
    if register is None:
        unit = choose_unit(source, rows, options, "", name)[0]
        register = _units.is_energy(unit) and _repairs.is_register(values, name, energy=True)
    if register and len(values) > 1:
        values, note = _repairs.rises_of(_repairs.without_glitches(values))
        notes.append(note)
    offset_h, clock = None, "no time stamps"
    if options.time_zone is not None:
        offset_h = standard_offset(parse_time_zone(options.time_zone), year) / HOUR
        clock = f"{clock}, in {_facts.zone_in_words(offset_h)}"
    summer_h = pd.Series(0.0, index=values.index)
    return Even(
        values, step, summer_h, offset_h, clock, dated=False, register=register, notes=notes
    )


def _step_of_ignored_stamps(source: Source, options: SeriesOptions) -> float | None:
    """Return the step of stamps whose dates the user has set aside, if it is under an hour."""
    if options.time is not False:
        return None
    with contextlib.suppress(InputError):
        if times := find_times(source, None):
            columns = source.read(kinds_to_read(times))
            clock = stamps_of(columns, times, source.format, source.name).clock
            if clock.nunique() > 1 and (step := usual_step(clock)) <= HOUR:
                return step / HOUR
    # Times of day show the step even where their dates are missing or cannot be read.
    for cells in source.cells.values():
        clocks = [_CLOCK.search(cell) for cell in cells[:3]]
        minutes = [int(clock[1]) for clock in clocks if clock]
        if len(minutes) == 3 and len(apart := set(np.diff(minutes) % 60)) == 1:
            return int(apart.pop()) / 60 or None
    return None
