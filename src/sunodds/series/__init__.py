"""Read time series such as loads, prices and measured output, with their zones and units."""

from sunodds.series._options import SeriesOptions
from sunodds.series._prices import read_prices
from sunodds.series._read import read_series, read_stamps
from sunodds.series._series import TimeSeries
from sunodds.series._zones import parse_time_zone, standard_offset

__all__ = [
    "SeriesOptions",
    "TimeSeries",
    "parse_time_zone",
    "read_prices",
    "read_series",
    "read_stamps",
    "standard_offset",
]
