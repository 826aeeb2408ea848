"""Synthetic years against a process that is known, and against measured years."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import sunodds_hres


def years_of(results, count):
    runs = [sunodds_hres.replay(results, run).series for run in range(1, count + 1)]
    return pd.concat(runs, ignore_index=True)


@pytest.mark.parametrize("marginals", ["parametric", "empirical"])
def test_a_known_process_is_recovered(simulate, marginals):
    """Five made-up years: Beta sun, Weibull wind and normal load on correlated AR(1) scores."""
    times = pd.date_range("2001", "2005-12-31 23:00", freq="h")
    mixing = np.linalg.cholesky([[1, -0.4, 0.3], [-0.4, 1, 0], [0.3, 0, 1]])
    noise = np.random.default_rng(1).standard_normal((len(times), 3)) @ mixing.T
    scores = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noise, axis=0)
    daylight = np.maximum(np.sin((times.hour.to_numpy() - 6) * np.pi / 12), 0).round(9)
    table = pd.DataFrame(
        {
            "pv_kw": daylight * stats.beta(2, 1.5).ppf(special.ndtr(scores[:, 0])),
            "speed": stats.weibull_min(2, scale=7).ppf(special.ndtr(scores[:, 1])),
            "load_kw": (100 + 3 * times.month.to_numpy()) * (1 + 0.1 * scores[:, 2]),
        },
        index=times,
    )
    straight = {"file": pd.DataFrame({"speed": [0, 100], "kw": [0, 100]})}
    model = {
        "load": {"file": table, "column": "load_kw"},
        "pv": {"power_kw": 1, "profile": {"file": table, "column": "pv_kw"}},
        "wind": {"curve": straight, "speed": {"file": table, "column": "speed"}},
        "synthetic": {"marginals": marginals},
    }
    drawn = years_of(simulate(model, 20), 20).set_index("time").rename(columns={"wind_kw": "speed"})
    drawn = drawn[list(table)]
    levels = [0.1, 0.5, 0.9, 0.99]
    assert drawn.quantile(levels).to_numpy() == pytest.approx(table.quantile(levels), rel=0.04)
    assert not drawn["pv_kw"][drawn.index.hour < 6].any()
    by_month = [each["load_kw"].groupby(each.index.month).mean() for each in (drawn, table)]
    assert by_month[0].to_numpy() == pytest.approx(by_month[1], rel=0.015)

    def dependence(each):
        rest = each - each.groupby([each.index.month, each.index.hour]).transform("mean")
        lagged = [rest[name].autocorr(lag) for name in rest for lag in (1, 6, 24)]
        return [*lagged, *rest.corr().to_numpy().ravel()]

    assert dependence(drawn) == pytest.approx(dependence(table), abs=0.03)


def test_a_stated_load_variation(simulate):
    synthetic = {"load_sd": "10%", "load_persistence": 0.7}
    model = {"load": {"mean_kw": 50}, "synthetic": synthetic, "step_h": 0.5}
    load = years_of(simulate(model, 8), 8)["load_kw"] / 50
    assert [load.mean(), load.std()] == pytest.approx([1, 0.1], abs=0.003)
    assert load.autocorr(2) == pytest.approx(0.7, abs=0.01)
    assert (load > 1.25).mean() == pytest.approx(special.ndtr(-2.5), rel=0.2)


def test_storage_fares_as_in_the_measured_year(simulate, data_dir):
    """The same hours in random order within each month would overrate the battery."""
    table = pd.read_csv(data_dir / "hybrid/ouessant-2016.csv", skiprows=1, parse_dates=["time"])
    cells = [table["time"].dt.month, table["time"].dt.hour]
    shuffle = np.random.default_rng(0).permutation
    table["shuffled"] = table.groupby(cells)["Wind"].transform(shuffle)

    def eens(column, synthetic):
        model = {
            "load": {"file": table, "column": "Load"},
            "wind": {"power_kw": 4000, "speed": {"file": table, "column": column}},
            "battery": {"energy_kwh": 10_000},
            "synthetic": synthetic,
        }
        return simulate(model, 200 if synthetic else 2).runs["eens_kwh"]

    measured, synthetic = eens("Wind", False)[0], eens("Wind", True)
    assert synthetic.quantile(0.05) < measured < synthetic.quantile(0.95)
    assert eens("shuffled", False)[0] < synthetic.min()


def test_scenarios_share_their_years(simulate, village):
    scenarios = {"a": {}, "b": {"models.0.grid": False, "models.0.battery.energy_kwh": 50}}
    runs = simulate(village, 40, scenarios=scenarios).runs.set_index(["scenario", "run"])
    names = ["pv_kwh", "wind_kwh", "load_kwh"]
    assert runs.loc["a", names].equals(runs.loc["b", names])
    assert runs.loc["a", "wind_kwh"].nunique() == 40


def test_validation_table(simulate, data_dir):
    file = data_dir / "hybrid/ouessant-2016.csv"
    model = {
        "load": {"file": file, "column": "Load"},
        "pv": {"power_kw": 1, "profile": {"file": file, "column": "Ppv1k", "scale": 0.001}},
        "wind": {"power_kw": 1, "speed": {"file": file, "column": "Wind"}},
        "synthetic": True,
    }
    results = simulate(model, 2, ["synthetic_weather"])
    table = results.analyses["synthetic_weather"]["validation"].set_index(["series", "statistic"])
    data = pd.read_csv(file, skiprows=1)
    dark = data["Ppv1k"].to_numpy().reshape(365, 24).mean(axis=1) < data["Ppv1k"].mean() / 2
    longest = max(map(len, "".join("x" if day else " " for day in dark).split()))
    assert table["measured"]["sun", "longest dark spell, days"] == longest
    assert table["measured"]["wind", "mean"] == pytest.approx(data["Wind"].mean())
    moments = table[table.index.get_level_values(1).isin(["mean", "standard deviation"])]
    assert moments["synthetic"].to_numpy() == pytest.approx(moments["measured"], rel=0.02)
    assert ("sun and wind", "longest calm dark spell, days") in table.index
    assert len(results.figures("synthetic_weather")) == 2
