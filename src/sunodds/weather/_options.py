"""The options with which a study names its weather."""

from __future__ import annotations

import pandas as pd
from pydantic import Field

from sunodds._contracts.options import Options
from sunodds._files.tables import TableFormat


class WeatherFormat(TableFormat):
    """What a weather file does not say, or says wrongly. Each option overrides the file."""

    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east; negative in the Americas."""
    elevation: float | None = Field(None, ge=-500, le=9000)
    """Metres above sea level."""
    wind_height_m: float | None = Field(None, gt=0, le=500)
    """The height at which the wind was measured; of a file with several, the one to use."""


class WeatherOptions(Options):
    """Base of the options of a model that reads weather."""

    weather: str | list[str] | pd.DataFrame
    """A weather file, a glob or a list; several files are the years of one site."""
    weather_format: WeatherFormat | None = None
    """What the weather files do not say, such as the site or the time zone of a plain table."""
