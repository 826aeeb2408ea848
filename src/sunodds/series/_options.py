"""The options that settle how a time series is read."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from sunodds._base.options import Options
from sunodds._files.table_format import TableFormat
from sunodds.series._stamps import Stamp
from sunodds.series._units import known_unit
from sunodds.series._zones import parse_time_zone


class SeriesOptions(Options):
    """These options state what the file of a time series leaves out or gets wrong."""

    column: str | None = None
    """The column to read; needed if there are several."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """The rows to read, if the file lists several series below each other, such as
    { Register = ["Offtake Day", "Offtake Night"] }."""
    format: TableFormat | None = None
    """How to read the table if it is ambiguous, such as its decimal mark."""
    unit: str | None = None
    """The unit of the values, such as "MW", "kWh" for the energy of each step, "km/h" or "EUR/MWh".
    By default the one that the file states."""
    cumulative: bool | None = None
    """Whether the values are cumulative meter readings, whose rise is the energy of each step.
    By default this is assumed of an energy that never falls."""
    time: str | Literal[False] | None = None
    """The column of time stamps, if it is not found; false to ignore their dates."""
    stamp: Stamp | None = None
    """Whether a time stamp marks the "start", "middle" or "end" of its step. By default it is the
    start, unless a heading says otherwise or the first stamp is one step after midnight."""
    time_zone: Annotated[float, Field(ge=-12, le=14)] | str | None = None
    """The series' clock: hours ahead of UTC, such as -7, or "UTC", "GMT+1", "+01:00" or
    "Europe/Paris". Stamps that state their own offset are converted to it. By default the zone
    that the file states, or else the site's."""
    step_h: float | None = Field(default=None, ge=0.016, le=24)
    """The step in hours of a series without time stamps; by default 1."""
    gaps: Literal["fill", "zero"] | None = None
    """Accept gaps of any length: "fill" them from the same time on the days around, or count them
    as "zero". By default only a few gaps under six hours are accepted, and interpolated."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: float | str | None) -> float | str | None:
        if zone is not None:
            parse_time_zone(zone)
        return zone

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and not known_unit(unit):
            raise ValueError(
                f'"{unit}" is no known unit. Write it like "kW", "MWh", "m/s" or "EUR/MWh"'
            )
        return unit
