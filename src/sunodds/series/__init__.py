"""The one reader of time series, and the rules for stamps and zones that weather shares."""

from sunodds.series._options import SeriesOptions
from sunodds.series._prices import read_prices
from sunodds.series._read import read_series, read_stamps
from sunodds.series._series import TimeSeries
from sunodds.series._stamps import Stamp, stamp_position
from sunodds.series._zones import parse_time_zone, standard_offset, to_standard_time

__all__ = [
    "SeriesOptions",
    "Stamp",
    "TimeSeries",
    "parse_time_zone",
    "read_prices",
    "read_series",
    "read_stamps",
    "stamp_position",
    "standard_offset",
    "to_standard_time",
]
