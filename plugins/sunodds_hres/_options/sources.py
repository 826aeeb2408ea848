"""The options that say where time series come from."""

from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from sunodds import Options, Share, TableFormat
from sunodds.series import SeriesOptions
from sunodds.weather import WeatherFormat
from sunodds_hres._options.numbers import number


class MayReadWeather(Options):
    """The options of the model, and of a part, that can name weather files."""

    weather: str | list[str] | pd.DataFrame | None = None
    """The weather file. A list, or a pattern such as "weather/*.csv", gives several years of one
    site. A part that names no weather uses that of the model."""
    weather_format: WeatherFormat | None = None
    """What the weather files do not say, such as the site or the time zone of a plain table."""


class Series(SeriesOptions):
    """A column of a table, or a list of values."""

    file: str | pd.DataFrame | None = None
    """A CSV or xlsx file; from Python also a DataFrame."""
    values: list[float] | None = Field(None, min_length=1)
    """The values themselves, in place of a file."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and self.values is not None:
            raise ValueError("give a file or values, not both")
        return self


class _Given(Series):
    @model_validator(mode="after")
    def _has_source(self) -> Self:
        if self.file is None and self.values is None:
            raise ValueError("give a file or values")
        return self


class Prices(_Given):
    """The price of electricity in each hour or shorter step, with a unit such as "EUR/MWh"."""


class Temperatures(_Given):
    """A temperature in each step, in °C unless the file or `unit` says otherwise."""


class Profile(_Given):
    """A series that must be given, with a factor on its values."""

    scale: float = Field(1, gt=0)
    """Multiplies the values: 0.001 turns W per kW into kW per kW. With `unit`, they are first
    converted to kW or m/s."""


_Weight = Annotated[float, Field(ge=0)]


class Load(Series):
    """The demand: a series, or a made-up year with a given mean and shape."""

    unit: str | None = None
    """The unit of the values: mean powers such as "MW", or the energy of each step such as "kWh".
    By default the one that the file states, or else kW."""
    mean_kw: float | None = Field(None, gt=0)
    """The mean of a made-up year of load, in place of a file."""
    daily: list[_Weight] | None = Field(None, min_length=24, max_length=24)
    """With mean_kw: the relative load in each hour of the day, from midnight."""
    monthly: list[_Weight] | None = Field(None, min_length=12, max_length=12)
    """With mean_kw: the relative load in each month."""
    scale: float = number(1, "ratio", yearly=True)
    """Factor on the load."""
    extra_kw: float = number(0, "kW", yearly=True)
    """Constant load on top of the series."""
    growth: float = number(0, "1/yr", -0.5, 0.5, usual=(-0.25, 0.3))
    """Yearly growth of the load. It acts only if several years in a row are simulated."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.file is not None or self.values is not None) == (self.mean_kw is not None):
            raise ValueError("give one of file, values and mean_kw")
        if self.mean_kw is None and (self.daily or self.monthly):
            raise ValueError("daily and monthly shape a load of mean_kw. Remove them, or the file")
        if any(shape and not any(shape) for shape in (self.daily, self.monthly)):
            raise ValueError("a shape needs a value above 0")
        return self


class PowerCurve(Options):
    """A wind turbine's power at each wind speed, from a table."""

    file: str | pd.DataFrame
    """A table of wind speed in m/s and one turbine's power."""
    speed: str | None = None
    """The column of wind speeds; by default the one whose heading says so, or else the first."""
    column: str | None = None
    """The column of powers; by default the first of the others."""
    unit: Literal["W", "kW", "MW"] | None = None
    """The unit of the powers; by default the one in the file's heading, or else kW."""
    scaled: bool | None = None
    """Whether the curve is scaled so that its peak is `power_kw`. By default it is, unless
    `power_kw` is fixed at 60% to 105% of the peak. That is taken as the nameplate rating, which
    sets only the costs."""
    format: TableFormat | None = None
    """How to read the file, such as its decimal sign, if that cannot be detected."""


class Synthetic(Options):
    """How synthetic years are made from the measured series."""

    method: Literal["auto", "blocks", "process"] = "auto"
    """How a synthetic year is made. "blocks" joins two-month pieces of the measured years, and
    "process" draws from a statistical model of them. "auto" uses blocks if there are five or more
    measured years and marginals is not set."""
    sun_wind_correlation: bool = True
    """Whether sun and wind are correlated as measured. Set false to see what their complementing
    each other is worth. Blocks of wind are then independent of the load too."""
    marginals: Literal["parametric", "empirical"] = "parametric"
    """Distributions that the process uses for each month and hour. "parametric" is beta for sun,
    Weibull for wind speed and normal for load. "empirical" uses the measured values, and never
    goes beyond them."""
    load_sd: Share | None = None
    """Standard deviation of random variation around the given load series, such as "10%". By
    default the load is made synthetic in the same way as the weather."""
    load_persistence: float = Field(0.8, ge=0, le=0.999)
    """With load_sd: the correlation of the load's deviations from one hour to the next."""

    @model_validator(mode="before")
    @classmethod
    def _marginals_choose_the_process(cls, given: Any) -> Any:
        if (
            isinstance(given, dict)
            and "marginals" in given
            and given.get("method") in (None, "auto")
        ):
            return {**given, "method": "process"}
        return given

    def uses_blocks(self, years: int) -> bool:
        """Return whether series of so many measured years are drawn in blocks."""
        return self.method == "blocks" or (self.method == "auto" and years >= 5)
