"""Stamps, zones, daylight saving, leap days and years."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunodds import InputError
from sunodds.weather import WeatherFormat, read_weather
from sunodds.weather._sun import Sun

SHIFT = {"start": "-30min", "middle": "0min", "end": "30min"}


@given(st.floats(-89, 89), st.floats(-180, 180), st.integers(1960, 2050))
@settings(max_examples=10)
def test_the_quick_sun_agrees_with_spa(latitude, longitude, year):
    times = pd.date_range(str(year), periods=200, freq="2633min")
    exact = pvlib.solarposition.spa_python(times, latitude, longitude)["zenith"]
    quick = np.degrees(np.arccos(Sun.at(times, latitude, longitude).cos_zenith))
    assert np.abs(quick - exact).max() < 0.02


@pytest.mark.parametrize("stamp", SHIFT)
@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_the_sun_finds_where_the_stamp_lies(frame, site, same, stamp, columns):
    weather = read_weather(frame[columns].shift(freq=SHIFT[stamp]), site())
    same(weather.data, frame[columns])
    assert any(f'stamp = "{stamp}"' in note for note in weather.notes) == (stamp != "middle")


@pytest.mark.parametrize("stamp", SHIFT)
def test_a_stated_stamp_needs_no_note(frame, site, same, stamp):
    weather = read_weather(frame.shift(freq=SHIFT[stamp]), site(stamp=stamp))
    same(weather.data, frame)
    assert weather.notes == ()


def test_a_stated_stamp_that_the_sun_contradicts(frame, site):
    with pytest.raises(InputError, match=r'30 minutes earlier.*stamp = "start"'):
        read_weather(frame, site(stamp="start"))


@pytest.mark.parametrize("hours", [-1, 1, 5, -9])
@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_a_wrong_zone_is_refused_and_the_remedy_works(frame, sam_csv, same, hours, columns):
    path = sam_csv(frame[columns].shift(hours, freq="h"))
    zone = (hours - 5 + 11) % 24 - 11
    with pytest.raises(InputError, match=f"do not fit the sun.*time_zone = {zone}\\."):
        read_weather(path)
    if zone == hours - 5:
        same(read_weather(path, WeatherFormat(time_zone=zone)).data, frame[columns])
    same(read_weather(path, WeatherFormat(shift_minutes=-60 * hours)).data, frame[columns])


def test_components_derived_at_a_wrong_time_do_not_hide_it(frame, site):
    late = frame[["ghi"]].shift(freq="1h")
    derived = read_weather(late, site(check_sun=False)).data
    with pytest.raises(InputError, match="daylight centres on noon"):
        read_weather(derived, site())


@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_wrong_signs_of_the_site(frame, site, columns):
    with pytest.raises(InputError, match=r"longitude = -79\.95"):
        read_weather(frame[columns], site(longitude=79.95))
    with pytest.raises(InputError, match="latitude seems to have the wrong sign"):
        read_weather(frame[columns], site(latitude=-36.1))


@pytest.mark.parametrize("zone", ["UTC", "Etc/GMT+5", "Etc/GMT+4"])
@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_a_zone_that_is_not_stated_is_found(frame, site, same, zone, columns):
    weather = read_weather(frame[columns].tz_convert(zone).tz_localize(None), site())
    same(weather.data, frame[columns])
    assert any("no time zone" in note for note in weather.notes)


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Asia/Kolkata"])
def test_stamps_with_offsets_come_out_in_standard_time(frame, site, same, tmp_path, zone):
    frame.tz_convert(zone).to_csv(path := tmp_path / "a.csv")
    for source in (path, frame.tz_convert(zone)):
        weather = read_weather(source, site())
        same(weather.data, frame)
        assert (weather.utc_offset_h, weather.notes) == (-5, ())
        assert weather.data.index[4400].utcoffset() == pd.Timedelta(hours=-5)


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "offset"),
    [(48.1, 11.6, "Europe/Berlin", 1), (-34.9, 138.6, "Australia/Adelaide", 9.5)],
)
@pytest.mark.parametrize("step", ["1h", "30min"])
def test_a_clock_on_daylight_saving(
    made_up, sam_csv, same, latitude, longitude, zone, offset, step
):
    true = made_up("2021", "2022", step, latitude, longitude, zone)
    path = sam_csv(true, "a.csv", latitude, longitude, offset)
    for format, notes in ((None, 1), (WeatherFormat(time_zone=zone), 0)):
        weather = read_weather(path, format)
        same(weather.data, true)
        assert (weather.utc_offset_h, len(weather.notes)) == (offset, notes)
        assert len(weather.years()) == 1


@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"]])
def test_daylight_saving_that_only_the_sun_shows(frame, site, columns):
    clock = frame[columns].tz_convert("America/New_York").tz_localize(None)
    tidied = clock[~clock.index.duplicated()].asfreq("h").ffill()
    with pytest.raises(InputError, match="daylight saving"):
        read_weather(tidied, site(time_zone=-5))


def test_a_standard_clock_given_a_zone_with_daylight_saving(frame, site):
    with pytest.raises(InputError, match=r"does not follow daylight saving.*time_zone = -5"):
        read_weather(frame.tz_localize(None), site(time_zone="America/New_York"))


def test_a_clock_that_changes_between_years(made_up, site):
    years = [made_up("2017", "2018"), made_up("2018", "2019").shift(freq="1h")]
    with pytest.raises(InputError, match="60 minutes further ahead in 2018 than in 2017"):
        read_weather(pd.concat(years), site())


@pytest.mark.parametrize("latitude", [0, -45, 69.6, 78.2, -77.8])
@pytest.mark.parametrize("columns", [["ghi", "dni", "dhi"], ["ghi"], ["dni"]])
def test_good_stamps_pass_at_any_latitude(made_up, site, same, latitude, columns):
    true = made_up("2021", "2022", latitude=latitude)[columns]
    same(read_weather(true, site(latitude=latitude)).data, true)


@pytest.mark.parametrize("latitude", [60, 70, 78, 89])
def test_refraction_and_calibration_are_no_error_of_time(site, same, latitude):
    times = pd.date_range("2023-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT-1")
    sky = pvlib.location.Location(latitude, 15, altitude=0).get_clearsky(times, "simplified_solis")
    sky["ghi"] *= 0.98
    same(read_weather(sky, site(latitude=latitude, longitude=15)).data, sky)


@given(st.integers(0, 8000), st.integers(3, 700))
@settings(max_examples=25)
def test_any_stretch_of_a_good_year_is_read_as_it_is(greensboro, site, same, first, hours):
    for columns in (["ghi", "dni", "dhi"], ["ghi"]):
        part = greensboro.data[columns].iloc[first : first + hours]
        same(read_weather(part, site()).data, part)


def test_order_repeats_and_jitter(frame, site, same):
    same(read_weather(frame[::-1], site()).data, frame)
    same(read_weather(frame.sample(frac=1, random_state=1), site()).data, frame)
    twice = read_weather(pd.concat([frame, frame.iloc[[12]]]), site())
    same(twice.data, frame)
    assert "Repeated rows" in twice.notes[0]
    seconds = np.random.default_rng(1).choice([0, 0, -0.004, 2], len(frame))
    shaky = frame.set_axis(frame.index + pd.to_timedelta(seconds, unit="s"))
    same(read_weather(shaky, site()).data, frame)


def test_a_typical_year_pasted_twice(shipped, greensboro, tmp_path, same):
    lines = (shipped / "723170TYA.CSV").read_text().splitlines()
    (path := tmp_path / "a.csv").write_text("\n".join(lines + lines[2:]))
    same(read_weather(path).data, greensboro.data)


def test_stamps_that_clash_or_stray(frame, site):
    with pytest.raises(InputError, match="same time stamp, on 2018-01-01, but different values"):
        read_weather(pd.concat([frame, frame.iloc[[12]] + 1]), site())
    with pytest.raises(InputError, match="out of step"):
        read_weather(pd.concat([frame, frame.iloc[[12]].shift(freq="20min")]), site())


def test_leap_days(made_up, site, same):
    true = made_up("2020", "2021")
    common = true.drop(true.loc["2020-02-29"].index)
    weather = read_weather(true, site())
    assert [len(year.data) for year in weather.years()] == [8784]
    same(weather.without_leap_day().data, common)
    without = read_weather(common, site())
    same(without.years()[0].data, common)
    assert without.notes == ()


def test_a_year_in_utc_without_its_leap_day(made_up, site):
    true = made_up("2020", "2021", zone="UTC")
    common = true.drop(true.loc["2020-02-29"].index)
    (year,) = read_weather(common, site()).years()
    local = pd.date_range("2020", "2021", freq="h", tz="Etc/GMT+5", inclusive="left")
    assert list(year.data.index) == [time for time in local if time.day_of_year != 60]
    np.testing.assert_array_equal(year.data, np.roll(common, -5, axis=0))


def test_8760_hours_of_a_leap_year(made_up, site):
    true = made_up("2020", "2021").iloc[:8760]
    (year,) = read_weather(true, site()).years()
    np.testing.assert_array_equal(year.without_leap_day().data, true)
    assert year.data.index[-1] == pd.Timestamp("2020-12-31 23:00-05:00")
    assert "ends on 30 December" in year.notes[0]


def test_a_typical_year_with_a_leap_day(made_up, site):
    parts = [made_up("2020", "2021").loc[:"2020-06"], made_up("2017", "2018").loc["2017-07":]]
    weather = read_weather(pd.concat(parts), site())
    assert list(weather.data.index) == list(made_up("2018", "2019").index)
    assert list(np.unique(weather.source_years, return_counts=True)[1]) == [4416, 4344]
    assert "29 February is left out" in weather.notes[0]


@pytest.mark.parametrize(
    ("start", "end", "years"),
    [
        ("2019", "2022", [2019, 2020, 2021]),
        ("2018-12-31 19:00", "2020-12-31 19:00", [2019, 2020]),
        ("2018-10-01", "2020-03-01", [2019]),
        ("2018-09-01", "2019-09-01", [2019]),
        ("2019-01-01", "2019-12-01", []),
    ],
)
def test_whole_years(made_up, site, start, end, years):
    found = read_weather(made_up(start, end), site()).years()
    assert [(year.data.index[0], year.data.index[-1]) for year in found] == [
        (pd.Timestamp(f"{year}-01-01 00:00-05:00"), pd.Timestamp(f"{year}-12-31 23:00-05:00"))
        for year in years
    ]
    assert all(year.data.index.is_unique and len(year.data) >= 8760 for year in found)


@pytest.mark.parametrize("step", ["1min", "10min", "30min"])
def test_hourly_means_equal_pandas(made_up, site, step):
    true = made_up("2021-06-01 00:30", "2021-06-04 00:30", step)
    true["wind_direction"] = np.resize([350.0, 20.0], len(true))
    weather = read_weather(true, site())
    hourly = weather.hourly()
    expected = true.resample("h").mean().iloc[1:-1]
    np.testing.assert_allclose(hourly.data.iloc[:, :4], expected.iloc[:, :4])
    np.testing.assert_allclose(hourly.data["wind_direction"], 5)
    middle = (pd.Timedelta("1h") - pd.Timedelta(step)) / 2
    assert list(hourly.data.index) == list(expected.index + middle)
    assert (weather.step_h, hourly.step_h) == (pd.Timedelta(step) / pd.Timedelta("1h"), 1)
    assert len(hourly.source_years) == len(expected)
