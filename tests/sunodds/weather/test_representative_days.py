"""Representative days against a battery's simulation, and against years that repeat."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunodds import InputError
from sunodds.series import read_series
from sunodds.weather import read_weather, representative_days


def table_of(days):
    values = days.reshape(-1, days.shape[2])
    times = pd.date_range("2021", periods=len(values), freq=pd.Timedelta(days=1) / days.shape[1])
    return pd.DataFrame(values, times, list("abc")[: days.shape[2]])


def unserved_kwh(load_and_sun):
    """3,000 kW of PV, a battery of 5,000 kWh and 2,500 kW, and a generator of 1,200 kW."""
    stored = lost = 0.0
    for load, sun in load_and_sun.tolist():
        need = load - 3 * sun
        given = min(max(need, 0), 2500, 0.95 * stored)
        stored = min(stored - given / 0.95 + 0.95 * min(max(-need, 0), 2500), 5000)
        lost += max(need - given - 1200, 0)
    return lost


@pytest.mark.parametrize(("method", "within"), [("auto", 0.016), ("real", 0.05)])
def test_twelve_days_keep_the_unserved_energy_of_ouessant(data_dir, method, within):
    file = data_dir / "hybrid/ouessant-2016.csv"
    table = pd.read_csv(file, skiprows=1, index_col=0, parse_dates=True)[["Load", "Ppv1k"]]
    days = representative_days(table, 12, method=method)
    assert unserved_kwh(table.to_numpy()) == pytest.approx(63_336.180)
    assert unserved_kwh(days.expand(days.data)) == pytest.approx(63_336.180, rel=within)


@pytest.mark.parametrize("method", ["duration", "real"])
def test_three_kinds_of_day_are_found_with_their_weights(method):
    rng = np.random.default_rng(0)
    table = table_of(rng.random((3, 24, 2))[rng.permutation([0] * 30 + [1] * 9 + [2])])
    days = representative_days(table, 3, method=method)
    assert sorted(days.weights) == [1, 9, 30]
    assert days.expand(days.data) == pytest.approx(table.to_numpy())
    assert days.distortion["difference"].abs().max() < 1e-12
    assert days.notes == ()


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 9), st.sampled_from(["duration", "real"]))
def test_any_days_make_up_the_year(seed, n, method):
    rng = np.random.default_rng(seed)
    table = table_of(rng.integers(0, 3, (9, 2, 3)) * np.array([1.0, 1e6, 0]))
    days = representative_days(table, n, method=method)
    assert len(days.weights) == n
    assert np.array_equal(np.bincount(days.sequence), days.weights)
    assert days.expand(np.ones(n)).sum() == 9
    if method == "duration":
        assert days.expand(days.data).sum(axis=0) == pytest.approx(table.sum().to_numpy())
    else:
        assert days.data.equals(table.loc[days.data.index])


def test_a_lost_peak_is_reported():
    table = table_of(np.ones((20, 24, 1)))
    table.iloc[100] = 21
    days = representative_days(table, 1)
    row = days.distortion.set_index("statistic").loc["maximum"]
    assert list(row[["full", "reduced", "difference"]]) == [21, 2, -19]
    assert "maximum from 21 to 2" in days.notes[0]


def test_weather_keeps_its_own_days_with_a_load_beside_it():
    weather = read_weather("pvlib:723170TYA.CSV")
    times = pd.date_range("2019", periods=4 * 8760, freq="15min")
    load = read_series(pd.DataFrame({"load_kw": 100.0 + times.hour + times.month}, times))
    days = representative_days(weather, beside={"load": load})
    found = days.data
    assert found[list(weather.data)].equals(weather.data.loc[found.index])
    assert list(found["load"]) == list(100 + found.index.hour + found.index.month)
    assert days.expand(found["ghi"]).sum() == pytest.approx(weather.data["ghi"].sum(), rel=0.01)


GOOD = table_of(np.ones((4, 24, 1)))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (GOOD, {"n": 5}, "from 1 to 4"),
        (GOOD, {"n": 2, "method": "kmeans"}, "method: give"),
        (GOOD, {"n": 2, "columns": ["b"]}, "there is no b"),
        (GOOD, {"beside": {"load": [1, 2]}}, "load has 2 values"),
        (GOOD, {"beside": {"a": GOOD["a"]}}, "column a already"),
        (GOOD, {"beside": {"load": GOOD["a"].shift(1, freq="h")}}, "other times"),
        (GOOD.iloc[1:], {}, "whole ones"),
        (GOOD.drop(GOOD.index[5]), {}, "even steps"),
        (GOOD.shift(1), {}, "a has no number at 2021-01-01"),
        (GOOD.reset_index(drop=True), {}, "indexed by time"),
    ],
)
def test_bad_input_is_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        representative_days(table, **keys)
