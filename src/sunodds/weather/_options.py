"""The options with which a study names its weather."""

from typing import Literal

import pandas as pd
from pydantic import ConfigDict, Field, field_validator

from sunodds._base.errors import suggest
from sunodds._base.options import Options, Share
from sunodds._files.tables import TableFormat
from sunodds.series import parse_time_zone
from sunodds.series._stamps import Stamp
from sunodds.weather._correction import SENSOR_UNCERTAINTY, Method
from sunodds.weather._quantities import QUANTITIES


class WeatherFormat(TableFormat):
    """These options state what a weather file leaves out or gets wrong. Each overrides the file."""

    # The table reader's messages name these options by their title.
    model_config = ConfigDict(title="weather_format")

    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east; negative in the Americas."""
    elevation: float | None = Field(None, ge=-500, le=9000)
    """Metres above sea level."""
    time_zone: float | str | None = None
    """The file's clock: hours ahead of UTC, such as -7, or a name such as "Europe/Berlin" if it
    follows daylight saving. Stamps that state their offset are converted to this zone."""
    stamp: Stamp | None = None
    """Whether a time stamp marks the "start", "middle" or "end" of its interval. Use "middle" for
    instantaneous values too."""
    shift_minutes: float = Field(0, ge=-1440, le=1440)
    """Minutes to add to every stamp, for a clock that was wrong."""
    check_sun: bool = True
    """Test the stamps and the irradiance against the sun. Turn it off only for made-up data."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Headings that are not recognised, such as { time = "Zeit", ghi = "Pyranometer 1" }.
    An empty heading leaves that quantity out."""
    units: dict[str, str] = Field(default_factory=dict)
    """Units that the file does not give, such as { temp_air = "F", wind_speed = "km/h" }."""
    wind_height_m: float | None = Field(None, gt=0, le=500)
    """The height at which the wind was measured. If the file has several, the one to use."""
    include: list[Literal["poa_global", "snow_depth", "all_heights"]] = Field(default_factory=list)
    """Further columns to read: "poa_global" (plane-of-array irradiance), "snow_depth", or
    "all_heights" (wind, temperature and pressure at every height). `sam` adds those it needs."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: float | str | None) -> float | str | None:
        if isinstance(zone, str) and not zone.strip():
            raise ValueError('it is empty. Remove it, or give a zone such as "UTC" or -7')
        if zone is not None:
            parse_time_zone(zone)
        return zone

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            _check_name(name, ["time", *QUANTITIES])
        return columns

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        for name, unit in units.items():
            _check_name(name, list(QUANTITIES))
            if QUANTITIES[name].find_unit(unit) is None:
                known = ", ".join(QUANTITIES[name].units)
                raise ValueError(f"{unit!r} is no unit of {name}. Choose from: {known}")
        return units


def _check_name(name: str, known: list[str]) -> None:
    if name not in known:
        raise ValueError(f"{name!r} is no weather quantity. {suggest(name, known)}")


class WeatherOptions(Options):
    """Subclass these options in a model that reads weather, to give it the usual keys."""

    weather: str | list[str] | pd.DataFrame
    """A weather file, a list, or a pattern such as "years/*.csv". Several files are the years of
    one site."""
    weather_format: WeatherFormat | None = None
    """What the weather files do not say, such as the site or the time zone of a plain table."""


class OtherSource(Options):
    """Weather from a second source."""

    file: str | list[str] | pd.DataFrame
    """A file, a list, or a pattern such as "station/*.csv"."""
    format: WeatherFormat | None = None
    """What the files do not say, as in `weather_format`. The site is by default the record's."""


class Ground(OtherSource):
    """A ground campaign, to which the long record is corrected."""

    method: Method | None = None
    """How the record's daily sums are fitted to the station's: "regression", "ratio" or
    "variance_ratio". The default is regression, or the ratio if much of the year is unmeasured."""
    sensor_uncertainty: Share = Field(SENSOR_UNCERTAINTY, le=0.2)
    """The standard uncertainty of the station's yearly sum, with calibration and soiling."""


class Adaptation(Options):
    """What the keys that every model takes ask of `site_years`.

    With `darkened`, the corrected weather is one standard error too dark, which shows how a model
    responds to that error.
    """

    ground: Ground | None = None
    fill_from: OtherSource | None = None
    darkened: bool = False

    def deciding(self) -> "Adaptation":
        """Return it without what leaves the weather as it is, so that stored runs stay in use."""
        if self.darkened or not self.ground:
            return self
        ground = self.ground.model_copy(update={"sensor_uncertainty": 0.0})
        return self.model_copy(update={"ground": ground})
