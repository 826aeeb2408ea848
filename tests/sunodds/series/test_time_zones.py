"""The shared rules for time zones and stamps."""

from datetime import timedelta

import pandas as pd
import pytest

from sunodds import InputError
from sunodds.series import parse_time_zone, standard_offset
from sunodds.series._stamps import stamp_position
from sunodds.series._zones import to_standard_time

PARIS = parse_time_zone("Europe/Paris")


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        *((zone, 0) for zone in ("UTC", "gmt", "Z", "", 0)),
        *((zone, 1) for zone in ("GMT+1", "UTC +1", "+01:00", " +0100 ", "1")),
        *((zone, 5.5) for zone in ("UTC+5.5", "+5:30", "+530", 5.5)),
        *((zone, -3.5) for zone in ("UTC-03:30", "-3.5")),
    ],
)
def test_spellings_of_an_offset(zone, hours):
    assert parse_time_zone(zone).utcoffset(None) == timedelta(hours=hours)


@pytest.mark.parametrize("zone", [15, -60, float("nan"), "UTC+24", "Mars/Olympus", "../x"])
def test_what_is_no_zone(zone):
    with pytest.raises(InputError, match="time zone"):
        parse_time_zone(zone)


@pytest.mark.parametrize(
    ("name", "year", "hours"),
    [("Australia/Adelaide", 2020, 9.5), ("Europe/Moscow", 2012, 4), ("Europe/Moscow", 2016, 3)],
)
def test_standard_time_is_that_of_the_winter(name, year, hours):
    assert standard_offset(parse_time_zone(name), year) == timedelta(hours=hours)


@pytest.mark.parametrize("step", ["60min", "40min", "15min"])
def test_clock_time_becomes_evenly_spaced(step):
    standard = pd.date_range("2021", "2022", freq=step)
    zoned = standard.tz_localize("+01:00").tz_convert(PARIS)
    for stamps in (zoned, zoned.tz_convert("UTC"), zoned.tz_localize(None)):
        assert to_standard_time(stamps, PARIS, 2021).equals(standard)


def test_a_repeated_hour_that_is_logged_once_is_in_summer_time():
    clock = pd.date_range("2021-10-31 01:00", periods=3, freq="h")
    assert list(to_standard_time(clock, PARIS, 2021).hour) == [0, 1, 3]


def test_a_clock_that_does_not_skip_in_spring_is_refused():
    with pytest.raises(InputError, match=r"skips on 2021-03-28.*time_zone = 1\."):
        to_standard_time(pd.date_range("2021", "2022", freq="h"), PARIS, 2021)


def test_stamp_positions():
    assert [stamp_position(stamp) for stamp in ("start", "middle", "end")] == [0, 0.5, 1]
