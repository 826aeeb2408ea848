import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunodds.weather import WeatherFormat, read_weather


@pytest.fixture(scope="session")
def shipped():
    return Path(pvlib.__file__).parent / "data"


@pytest.fixture(scope="session")
def greensboro():
    return read_weather("pvlib:723170TYA.CSV")


@pytest.fixture(scope="session")
def site():
    """The format of a plain table from Greensboro, with further options."""
    place = {"latitude": 36.1, "longitude": -79.95, "elevation": 273}
    return lambda **options: WeatherFormat(**place | options)


@pytest.fixture
def frame(greensboro):
    """Greensboro's year at its true instants, to be spoiled."""
    return greensboro.data[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].copy()


@pytest.fixture(scope="session")
def made_up():
    """Made-up weather that closes with pvlib's sun: a clear sky, dimmed at random each day."""

    @functools.cache
    def build(start, end, step, latitude, longitude, zone):
        times = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
        zenith = pvlib.solarposition.ephemeris(times, latitude, longitude)["zenith"].to_numpy()
        height = np.maximum(np.cos(np.radians(zenith)), 0)
        days = (times - times[0]).days.to_numpy()
        rng = np.random.default_rng(times[0].year)
        clear = rng.uniform(0.2, 1, days[-1] + 1)[days]
        dni = 1050 * clear * np.exp(-0.14 / np.maximum(height, 1e-9))
        dhi = (260 - 150 * clear) * height**0.8
        air = 10 + 15 * height + rng.normal(size=len(times))
        columns = {"ghi": dhi + dni * height, "dni": dni, "dhi": dhi, "temp_air": air}
        return pd.DataFrame(columns, times).round(2)

    def weather(start, end, step="1h", latitude=36.1, longitude=-79.95, zone="Etc/GMT+5"):
        return build(start, end, step, latitude, longitude, zone).copy()

    return weather


@pytest.fixture
def sam_csv(tmp_path):
    def write(data, name="site.csv", latitude=36.1, longitude=-79.95, zone=-5):
        parts = ("Year", "Month", "Day", "Hour", "Minute")
        stamps = {part: getattr(data.index, part.lower()) for part in parts}
        table = pd.concat([pd.DataFrame(stamps, data.index), data], axis="columns")
        head = (
            f"Source,Latitude,Longitude,Time Zone,Elevation\nx,{latitude},{longitude},{zone},273\n"
        )
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(head + table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def same():
    """Assert the same instants and values, in the columns of what is expected."""

    def check(found, expected):
        assert (
            found.index.tz_convert("UTC")
            .as_unit("s")
            .equals(expected.index.tz_convert("UTC").as_unit("s"))
        ), (found.index, expected.index)
        np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-12, atol=1e-9)

    return check
