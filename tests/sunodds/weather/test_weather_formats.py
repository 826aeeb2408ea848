"""Each format against pvlib's reader of it, and real files against what is known of them."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib import iotools

from sunodds import InputError
from sunodds.weather import WeatherFormat, read_weather

LIGHT = ["ghi", "dni", "dhi"]


def assert_regular(weather):
    steps = np.unique(np.diff(weather.data.index))
    assert list(steps) == [pd.Timedelta(hours=weather.step_h)]


def closure_error(weather):
    data = weather.data
    sun = pvlib.solarposition.ephemeris(data.index, weather.latitude, weather.longitude)
    height = np.maximum(np.cos(np.radians(sun["zenith"])), 0)
    return np.sqrt(((data.dhi + data.dni * height - data.ghi) ** 2).mean())


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_tmy3_equals_pvlib(shipped, name):
    weather = read_weather(f"pvlib:{name}")
    expected, about = iotools.read_tmy3(shipped / name, coerce_year=2018)
    expected["pressure"] *= 100
    np.testing.assert_allclose(weather.data, expected[weather.data.columns], rtol=1e-14)
    assert list(weather.data.index) == list(expected.index - pd.Timedelta("30min"))
    place = (weather.latitude, weather.longitude, weather.elevation, weather.utc_offset_h)
    assert place == (about["latitude"], about["longitude"], about["altitude"], about["TZ"])
    written = expected["Date (MM/DD/YYYY)"].str[-4:].astype(int)
    assert list(weather.source_years) == list(written)
    assert weather.notes == ()
    assert_regular(weather)


def test_tmy2_equals_pvlib(shipped):
    weather = read_weather("pvlib:12839.tm2")
    expected, about = iotools.read_tmy2(shipped / "12839.tm2")
    columns = {
        "ghi": expected.GHI,
        "dni": expected.DNI,
        "dhi": expected.DHI,
        "temp_air": expected.DryBulb / 10,
        "temp_dew": expected.DewPoint / 10,
        "relative_humidity": expected.RHum,
        "pressure": expected.Pressure * 100,
        "wind_speed": expected.Wspd / 10,
        "wind_direction": expected.Wdir,
    }
    np.testing.assert_allclose(weather.data, pd.DataFrame(columns))
    assert (weather.latitude, weather.longitude) == (about["latitude"], about["longitude"])
    assert weather.data.index[0] == pd.Timestamp("2018-01-01 00:30-05:00")
    assert_regular(weather)


def test_what_pvlib_read_can_be_handed_over(shipped, greensboro, site, same):
    table, _ = iotools.read_tmy3(shipped / "723170TYA.CSV")
    weather = read_weather(table, site())
    same(weather.data, greensboro.data)
    assert "the end of its interval" in weather.notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "weather/daggett-tmy.csv",
        "hybrid/texas-2012-solar.csv",
        "weather/northern-california/2004.csv",
    ],
)
def test_nsrdb_comes_through_unchanged(data_dir, name):
    weather = read_weather(data_dir / name)
    written = pd.read_csv(data_dir / name, skiprows=2)
    times = weather.data.index
    stamps = [weather.source_years, times.month, times.day, times.hour, times.minute]
    np.testing.assert_array_equal(np.transpose(stamps), written.iloc[:, :5])
    headings = {"temp_air": "Temperature", "temp_dew": "Dew Point", "albedo": "Surface Albedo"}
    for column, values in weather.data.items():
        heading = headings.get(column, column.upper() if column in LIGHT else column.title())
        scale = 100 if column == "pressure" else 1
        np.testing.assert_array_equal(values, scale * written[heading.replace("_", " ")])
    assert weather.notes == ()
    assert times.is_monotonic_increasing
    assert weather.wind_height_m == 2


def east_facing_yield(weather):
    data = weather.data
    sun = pvlib.solarposition.get_solarposition(data.index, weather.latitude, weather.longitude)
    plane = pvlib.irradiance.get_total_irradiance(
        40, 90, sun.apparent_zenith, sun.azimuth, data.dni, data.ghi, data.dhi
    )["poa_global"]
    cell = pvlib.temperature.faiman(plane, data.temp_air, data.wind_speed)
    return pvlib.pvsystem.pvwatts_dc(plane, cell, 1, -0.004).sum()


def test_the_two_pvgis_files_agree(data_dir):
    csv, epw = (read_weather(data_dir / f"weather/pvgis-tmy.{end}") for end in ("csv", "epw"))
    assert csv.data.index.equals(epw.data.index)
    assert csv.data.index[0] == pd.Timestamp("2018-01-01 00:10:34+01:00")
    assert east_facing_yield(epw) == pytest.approx(east_facing_yield(csv), rel=1e-4)
    assert closure_error(epw) < 1
    expected, _ = iotools.read_pvgis_tmy(data_dir / "weather/pvgis-tmy.csv")
    np.testing.assert_allclose(csv.data, np.roll(expected[csv.data.columns], 1, axis=0))
    assert "2008-05-16 to 2008-05-19" in csv.notes[0]
    assert_regular(csv)


@pytest.mark.parametrize("end", ["csv", "epw"])
def test_the_sun_finds_an_irradiance_offset_that_is_not_stated(data_dir, tmp_path, end):
    original = data_dir / f"weather/pvgis-tmy.{end}"
    path = tmp_path / "older.txt"
    path.write_text(original.read_text().replace("Irradiance Time Offset", "Remark"))
    weather, stated = read_weather(path), read_weather(original)
    assert abs(weather.data.index - stated.data.index).max() < pd.Timedelta("1min")
    assert "minutes after each stamp" in weather.notes[0]


def test_pvgis_json(tmp_path, frame, same):
    frame = frame.shift(freq="-30min").tz_convert("UTC")
    rows = frame.set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"], axis="columns")
    rows["time(UTC)"] = frame.index.strftime("%Y%m%d:%H%M")
    place = {"latitude": 36.1, "longitude": -79.95, "elevation": 273, "irradiance_time_offset": 0.5}
    document = {"inputs": {"location": place}, "outputs": {"tmy_hourly": rows.to_dict("records")}}
    (path := tmp_path / "tmy.json").write_text(json.dumps(document))
    weather = read_weather(path)
    same(weather.data, frame.shift(freq="30min"))
    assert (weather.notes, weather.utc_offset_h) == ((), -5)


@pytest.mark.parametrize("minute", [0, 60])
def test_an_ordinary_epw_equals_pvlib(tmp_path, greensboro, minute):
    data = greensboro.data
    table = pd.DataFrame(999, data.index, range(35))
    table[0], table[1], table[2] = greensboro.source_years, data.index.month, data.index.day
    table[3], table[4], table[5] = data.index.hour + 1, minute, "?9?9"
    table[[6, 7, 8, 9, 13, 14, 15, 20, 21]] = data.iloc[:, [3, 4, 5, 6, 0, 1, 2, 8, 7]].to_numpy()
    head = ["LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5.0,273", *["COMMENTS,0"] * 6]
    head.append("DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n")
    path = tmp_path / "site.epw"
    path.write_text("\n".join(head) + table.to_csv(header=False, index=False, lineterminator="\n"))
    expected, _ = iotools.read_epw(path, coerce_year=2018)
    weather = read_weather(path)
    expected["pressure"] = expected["atmospheric_pressure"]
    np.testing.assert_allclose(weather.data, expected[data.columns])
    assert list(weather.data.index) == list(expected.index + pd.Timedelta("30min"))
    assert weather.notes == ()


def test_hours_from_1_and_minutes_to_60(data_dir):
    weather = read_weather(data_dir / "weather/los-angeles-15min-bad-stamps.csv")
    assert weather.data.index[0] == pd.Timestamp("2012-01-01 00:07:30-08:00")
    assert closure_error(weather) < 2
    assert [len(year.data) for year in weather.years()] == [35_040]
    assert "Hours run from 1 to 24" in weather.notes[0]


def test_a_file_without_a_site_needs_one(data_dir):
    path = data_dir / "weather/nsrdb-psm4-2023.csv"
    with pytest.raises(InputError, match="no header with the site's latitude and longitude"):
        read_weather(path)
    weather = read_weather(path, WeatherFormat(latitude=40.53, longitude=-108.54))
    written = pd.read_csv(path)
    np.testing.assert_array_equal(weather.data[LIGHT], written[["GHI", "DNI", "DHI"]])
    sun = pvlib.solarposition.ephemeris(weather.data.index, 40.53, -108.54)["zenith"].to_numpy()
    assert np.abs(sun - written["Solar Zenith Angle"])[sun < 80].max() < 0.15
    assert weather.elevation == pytest.approx(2168, abs=150)


def test_measurements_trust_their_time_column(data_dir):
    path = data_dir / "measured/serf-east-weather.csv"
    weather = read_weather(path, WeatherFormat(latitude=39.742, longitude=-105.1727))
    written = pd.read_csv(path, index_col="measured_on", parse_dates=True)
    assert list(weather.data.index) == list(written.index)
    np.testing.assert_array_equal(weather.data["ghi"], written["ghi"])
    assert weather.years() == []


def test_sam_wind(data_dir):
    path = data_dir / "hybrid/texas-2012-wind.srw"
    written = pd.read_csv(path, skiprows=5, header=None)
    high, low = read_weather(path), read_weather(path, WeatherFormat(wind_height_m=80))
    assert (high.wind_height_m, low.wind_height_m) == (100, 80)
    columns = ["temp_air", "pressure", "wind_speed", "wind_direction"]
    np.testing.assert_allclose(low.data[columns], written.iloc[:, :4] * [1, 101_325, 1, 1])
    np.testing.assert_allclose(high.data[columns], written.iloc[:, 4:] * [1, 101_325, 1, 1])
    np.testing.assert_array_equal(high.data["wind_speed_80m"], written[2])
    assert np.isnan(high.utc_offset_h)
    assert [len(year.data) for year in high.years()] == [8760]
    with pytest.raises(InputError, match="wind at 80, 100 m"):
        read_weather(path, WeatherFormat(wind_height_m=90))


def test_a_wind_file_that_is_cut_short(files):
    head = "1,a,b,c,2012,35,-101,900,1,8760\nabout\nSpeed,Direction\nm/s,degrees\n80,80\n"
    with pytest.raises(InputError, match="300 rows and no time stamps"):
        read_weather(files({"a.srw": head + "5.5,180\n" * 300}))


def test_sam_csv_without_minutes_is_at_mid_hour(frame, sam_csv, same):
    path = sam_csv(frame)
    path.write_text(path.read_text().replace("Minute", "Other"))
    weather = read_weather(path)
    same(weather.data, frame)
    assert weather.notes == ()


def test_a_plain_table_may_name_its_site_above(frame, tmp_path, same):
    head = (
        "Station 7\nLatitude: 36.1° N\nLongitude,79.95 W\n# Elevation = 273 m\nTime zone,UTC-5\n\n"
    )
    (path := tmp_path / "a.csv").write_text(head + frame.tz_localize(None).to_csv(), "utf-8")
    weather = read_weather(path)
    same(weather.data, frame)
    assert (weather.longitude, weather.elevation, weather.notes) == (-79.95, 273, ())


def test_headings_of_ones_own(frame, site, tmp_path, same):
    table = frame.rename(columns={"ghi": "Pyranometer 1"}).rename_axis("Zeit")
    table.assign(ghi=0.5).to_csv(path := tmp_path / "a.csv")
    columns = {"time": "zeit", "ghi": "Pyranometer 1", "wind_speed": ""}
    weather = read_weather(path, site(columns=columns))
    same(weather.data, frame.drop(columns="wind_speed"))
    assert "wind_speed" not in weather.data
    with pytest.raises(InputError, match="Did you mean Pyranometer 1"):
        read_weather(path, site(columns={"ghi": "Pyranometer"}))


def test_a_dataframe_is_left_as_it_was(frame, site):
    frame.iloc[12, 0] = np.nan
    before = frame.copy()
    read_weather(frame, site())
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "not weather in a known format"),
        ("time,load\n2020-01-01 00:00,1\n", "no column that is known as weather"),
        ("wind_speed\n1\n2\n", "no time stamps"),
        ("time,wind_speed\n", "no rows of data"),
        ("time,wind_speed\n2020-01-01 00:00,1\n", "only one time stamp"),
        ("time,wind_speed\n2020-01-01,1\n2020-01-02,1\n", "every 24 hours"),
        ("time,wind_speed\n2020-01-01 00:00,1\nsoon,1\n", "row 3: time is 'soon'"),
        ("time,wind_speed\n2020-01-01 00:00,1\n2020-01-01 01:00,calm\n", "row 3.*'calm'"),
        ("time,wind\n03/04/2020 00:00,1\n03/04/2020 01:00,1\n", "Set weather_format.day_first"),
        ("Year,Month,Day,Hour,wind\n2021,2,28,0,1\n2021,2,29,0,1\n", "row 3: there is no day 29"),
        ("time,temp_air,Temp Air\n2020-01-01 00:00,1,2\n", "both temp_air and Temp Air"),
        ("temp,wind\n2020-01-01 00:00,1\n2020-01-01 01:00,2\n", "both for weather and for time"),
        ('{"a": 1}', "JSON"),
    ],
)
def test_refusals_name_the_cause(files, text, cause):
    with pytest.raises(InputError, match=cause):
        read_weather(files({"a.csv": text}))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_zone": "Mars/Olympus"}, "is no time zone"),
        ({"time_zone": 30}, "-12 to 14"),
        ({"columns": {"gih": "a"}}, "Did you mean ghi"),
        ({"units": {"ghi": "lux"}}, "no unit of ghi"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        WeatherFormat(**options)


def test_size_limits(monkeypatch, frame, site):
    monkeypatch.setattr("sunodds.weather._sheet.MAX_WEATHER_BYTES", 1_000_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_weather("pvlib:723170TYA.CSV")
    monkeypatch.setattr("sunodds.weather._timeline.MAX_WEATHER_ROWS", 1000)
    with pytest.raises(InputError, match="more than 1,000 rows"):
        read_weather(frame, site())
