"""Weather as a source gives it, before any check."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sunodds._files.notes import Note
from sunodds.series._stamps import Stamp
from sunodds.weather._headings import Heading
from sunodds.weather._options import WeatherFormat
from sunodds.weather._quantities import IRRADIANCE


@dataclass
class Site:
    """What a source says about its place and its clock; None for what it does not.

    Attributes
    ----------
    latitude, longitude, elevation
        Degrees north, degrees east, and metres above sea level.
    clock_offset_h, local_offset_h
        Hours by which the stamps, and the site's standard time, are ahead of UTC.
    irradiance_offset_h
        Hours from a stamp to the instant of its irradiance.
    wind_height_m
        The height at which the wind was measured.
    """

    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    clock_offset_h: float | None = None
    local_offset_h: float | None = None
    irradiance_offset_h: float | None = None
    wind_height_m: float | None = None


@dataclass
class Record:
    """The rows of one source, which the checks change in place.

    Attributes
    ----------
    name
        The source, as messages name it.
    values
        A column for each of `headings`, in the source's units. The index holds its row numbers.
    clock
        Each row's time stamp.
    format
        What the user has stated, which overrules the source.
    stamp
        Where in its interval a stamp lies, if the source's format settles that.
    rows_of_file
        The row numbers are those that `format.last_row` counts.
    source
        The vendor or format, in words.
    unfilled
        Why a second source has left long gaps.
    """

    name: str
    values: pd.DataFrame
    headings: dict[str, Heading]
    clock: pd.DatetimeIndex
    site: Site
    format: WeatherFormat
    stamp: Stamp | None = None
    rows_of_file: bool = False
    source: str = "Table"
    unfilled: str = ""
    notes: list[Note] = field(default_factory=list)

    @property
    def has_irradiance(self) -> bool:
        return any(name in self.headings for name in IRRADIANCE)

    def note(self, finding: str, topic: str = "") -> None:
        """Record a repair or an assumption. It needs a `topic` if it holds numbers or dates."""
        self.notes.append(Note(finding, topic))

    def keep(self, rows: np.ndarray | slice) -> None:
        """Keep only these rows, in this order."""
        self.values, self.clock = self.values.iloc[rows], self.clock[rows]
