"""A time series as it was understood."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError
from sunodds._base.profiles import FromFile, Profiles
from sunodds._base.timeline import Timeline
from sunodds.series._lining_up import lined_up, own_timeline
from sunodds.series._stamps import Stamp
from sunodds.series._units import conversion, known_unit, zero_offset

UnitSource = Literal["option", "heading", "words", "default"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeSeries:
    """`read_series` returns this: values at even steps with none missing, and how they were read.

    Attributes
    ----------
    values
        One for each step, in `unit`. The index holds the start of each step in standard time,
        without a zone. It rises by `step_h`, except over a 29 February that the source leaves out.
    unit
        Such as "kW", "EUR/MWh", or "kWh" for the energy of each step; empty if none is known.
    unit_source
        Where the unit is from: the "option", the "heading" (its brackets, or a row of units), other
        "words" of the file, or the caller's "default".
    step_h
        The length of a step, in hours.
    dated
        Whether the dates are real. If not, their year is nominal.
    stamp
        Where in its step each of the source's stamps lay.
    utc_offset_h
        The index's standard time minus UTC; None if nothing states a zone.
    daylight_saving_h
        For each step, the hours by which the local clock is ahead of the index. They are 0 unless
        the zone's name or the stamps show daylight saving.
    facts
        What was understood, in words and by topic: period, step, clock, unit, total and peak.
    notes
        What was repaired or assumed, which deserves a warning.
    name
        The source and its column.
    """

    values: pd.Series = field(repr=False)
    unit: str
    unit_source: UnitSource
    step_h: float
    dated: bool
    stamp: Stamp
    utc_offset_h: float | None
    daylight_saving_h: pd.Series = field(repr=False)
    facts: Mapping[str, str] = field(repr=False)
    notes: tuple[str, ...]
    name: str

    @property
    def summary(self) -> str:
        """The `facts` on one line."""
        return summary_of(self.name, self.facts)

    def to(self, unit: str) -> pd.Series:
        """Return the values in another unit.

        Parameters
        ----------
        unit
            Such as "kW", "m/s" or "EUR/kWh". The energy of a step and its mean power convert into
            each other. Currencies do not. Temperatures are taken as levels, not differences.

        Returns
        -------
        pandas.Series
            With the index of `values`.

        Raises
        ------
        InputError
            If the series has no unit, or one of something else.
        """
        factor = conversion(self.unit, known_unit(unit), self.step_h)
        if factor is None:
            has = f"is in {self.unit}" if self.unit else "states no unit"
            raise InputError(
                f"{self.name} {has}, and {unit} is needed. Check column, or state the values' unit."
            )
        offset = zero_offset(self.unit, known_unit(unit))
        return self.values * factor + offset if offset else self.values * factor

    def on(self, timeline: Timeline, unit: str | None = None) -> Floats:
        """Line the values up with a model's series, by date and time of day.

        Twelve months serve for any year, with 28 February repeated for a leap day that they lack.
        A longer record gives the timeline's own year. If both state a UTC offset, the values move
        to the timeline's. Weekdays are not matched.

        Parameters
        ----------
        timeline
            The time axis of the model's series.
        unit
            As for `to`; by default the series' own. Ask for a power, not the energy of a step.

        Returns
        -------
        numpy.ndarray
            The mean over each step of the timeline.

        Raises
        ------
        InputError
            If the values cover no whole year, or several but not the timeline's.
        """
        values = self.values if unit is None else self.to(unit)
        return lined_up(values, self.step_h, self.utc_offset_h, timeline, self.name)

    def profiles(self, unit: str | None = None) -> Callable[[int], Profiles]:
        """Prepare the values to be given to later models, as one series for all rows.

        For each later model, they are lined up as by `on` with the other series that it reads.

        Parameters
        ----------
        unit
            As for `on`.

        Returns
        -------
        callable
            Takes the size of a batch, and returns what `Model.evaluate` gives for it.

        Raises
        ------
        InputError
            If the values cover no whole year.
        """
        on = functools.cache(functools.partial(self.on, unit=unit))
        own = own_timeline(self.values, self.step_h, self.utc_offset_h, dated=self.dated)
        if own:
            on(own)
        return functools.partial(FromFile, on=on, own=own)


def summary_of(name: str, facts: Mapping[str, str]) -> str:
    return " ".join([f"{name}.", *(f"{topic}: {fact}." for topic, fact in facts.items())])
