"""Synthetic years from blocks of several measured years, and the test that every study gets."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import sunodds_hres
from sunodds import InputError

MISFIT = "outside the sampling error"


@pytest.fixture(scope="module")
def record():
    """Six made-up years, in which wind comes with clouds and each year has a level of its own."""
    times = pd.date_range("2001", "2006-12-31 23:00", freq="h")
    times = times[(times.month != 2) | (times.day != 29)]
    rng = np.random.default_rng(2)
    cloud, gusts = signal.lfilter([0.2], [1, -0.98], rng.standard_normal((2, len(times))))
    cloud += np.array([-0.4, 0.1, 0.5, -0.1, 0.3, -0.3])[times.year - 2001]
    daylight = np.maximum(np.sin((times.hour.to_numpy() - 6) * np.pi / 12), 0).round(9)
    table = {"pv_kw": daylight * special.ndtr(-cloud), "wind_kw": special.ndtr(cloud + gusts)}
    return pd.DataFrame(table, index=times)


@pytest.fixture(scope="module")
def system(record):
    table = record.asfreq("h").fillna(record.asfreq("h").shift(24))
    parts = {
        part: {"power_kw": 1, "profile": {"file": table, "column": f"{part}_kw"}}
        for part in ("pv", "wind")
    }
    return {"load": {"mean_kw": 0.2}, "record_uncertainty": False, **parts}


def test_days_are_measured_ones_and_years_keep_their_spread(simulate, system, record):
    results = simulate({**system, "synthetic": True}, 640, [{"use": "synthetic_weather", "n": 40}])
    names = ["pv_kw", "wind_kw"]
    drawn = sunodds_hres.replay(results, 3).series[names].to_numpy().reshape(365, 48)
    same = np.isclose(record.to_numpy().reshape(6, 365, 48), drawn, atol=1e-6).all(axis=2)
    assert (same.sum(axis=0) == 1).all()
    assert 1 <= np.count_nonzero(np.diff(same.argmax(axis=0))) <= 6
    real, runs = record.groupby(record.index.year).sum(), results.runs[["pv_kwh", "wind_kwh"]]
    assert runs.mean().to_numpy() == pytest.approx(real.mean(), rel=0.02)
    assert runs.std().to_numpy() == pytest.approx(real.std(), rel=0.15)
    assert not any(MISFIT in each for each in results.warnings)

    # One trial of the table, against the model itself on the measured years.
    trial = results.analyses["synthetic_weather"]["storage"].query("supply == 2 & storage_h == 3")
    sized = {
        part: system[part] | {"power_kw": 1 / record[f"{part}_kw"].mean()}
        for part in ("pv", "wind")
    }
    model = system | sized | {"load": {"mean_kw": 1}, "battery": {"energy_kwh": 3}}
    lole = simulate(model, 128).runs["lole_h"].unique()
    assert len(lole) == 6
    assert trial["measured"].item() == pytest.approx(lole.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("method", "linked"), [("blocks", True), ("blocks", False), ("process", False)]
)
def test_the_sun_wind_correlation_can_be_switched_off(simulate, system, record, method, linked):
    synthetic = {"method": method, "sun_wind_correlation": linked, "load_sd": "10%"}
    analysis = {"use": "synthetic_weather", "n": 40}
    results = simulate({**system, "synthetic": synthetic}, 2, [analysis])
    table = results.analyses["synthetic_weather"]["validation"].set_index(["series", "statistic"])
    row = table.loc["sun and wind", "correlation"]
    assert row["measured"] < -0.4
    assert row["synthetic"] == pytest.approx(row["measured"] if linked else 0, abs=0.07)
    assert sunodds_hres.replay(results, 1).series["load_kw"].std() == pytest.approx(0.02, rel=0.1)


def test_a_misfit_is_told_without_asking(simulate, system):
    """Each year has ten days without sun, which no Gaussian process would give."""
    table = system["pv"]["profile"]["file"].copy()
    table["pv_kw"] = table["pv_kw"].mask(table.index.day_of_year.isin(range(100, 110)), 0)
    pv = {"power_kw": 1, "profile": {"file": table, "column": "pv_kw"}}
    model = {"load": {"mean_kw": 0.1}, "pv": pv, "synthetic": {"marginals": "empirical"}}
    [warning] = [each for each in simulate(model).warnings if MISFIT in each]
    assert 'method = "blocks"' in warning
    assert not any(MISFIT in each for each in simulate(model | {"synthetic": True}).warnings)


def test_blocks_need_several_years(study, village):
    with pytest.raises(InputError, match="only one"):
        study({**village, "synthetic": {"method": "blocks"}}).check()


def test_northern_california(simulate, data_dir):
    """The 18 real years give 13.6 ± 4.9 h, 85 ± 33 h and a yearly deviation of 82 kWh/kW."""
    model = {
        "weather": str(data_dir / "weather/northern-california/*.csv"),
        "load": {"mean_kw": 1},
        "step_h": 1,
        "synthetic": True,
        "pv": {"power_kw": 24, "losses": 0.14},
        "battery": {"energy_kwh": 48},
    }
    model["set"] = {"pv.power_kw": "kw", "battery.energy_kwh": "kwh"}
    scenarios = {"days": {"kw": 24, "kwh": 48}, "week": {"kw": 8, "kwh": 168}}
    results = simulate(model, 1024, scenarios=scenarios)
    runs = results.runs.groupby("scenario")
    assert runs["lole_h"].mean()["days"] == pytest.approx(13.6, abs=2.5)
    assert runs["lole_h"].mean()["week"] == pytest.approx(85, abs=16)
    assert runs["pv_kwh"].std()["days"] / 24 == pytest.approx(82, rel=0.1)
    assert not any(MISFIT in each for each in results.warnings)
