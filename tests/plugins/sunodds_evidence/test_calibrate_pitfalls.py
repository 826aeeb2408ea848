"""Measurements with which `calibrate` would give a wrong or too narrow answer must say so."""

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
SUN = 1000 + 300 * np.sin(np.arange(12) / 2)
YEAR = pd.DataFrame({"sun": SUN, "y": 0.97 * SUN + 8 * np.random.default_rng(1).normal(size=12)})
K = {"dist": "normal", "mean": 1, "sd": 0.04}
BRIEF = {"use": "calibrate", "measured": "y", "priors": {"k": K}, "held_out": 0}
BRIEF |= {"effective_draws": 100, "max_steps": 20, "serial_correlation": 0}
METER = {"y": {"gain": "0.5%"}}


def calibrated(table, keys=None, **options):
    analysis = BRIEF | {"file": table, "predicted": "k * sun"} | options
    return sunodds.Study(analyses=[analysis], **(keys or {})).run()


def warned(results, words):
    return [text for text in results.warnings if words in text]


@pytest.mark.parametrize(
    ("systematic", "words"),
    [
        ({}, "No error is shared"),
        (METER, "sun and heat as exact"),
        ({"heat": {"offset": 0.001}}, "takes sun as exact"),
        ({"sun": {"offset": 20}, "heat": {"offset": 0.02}}, None),
        ({"sun": {"gain": "2%"}}, None),
    ],
)
def test_twelve_months_need_their_shared_errors(systematic, words):
    options = {"predicted": "k * sun * heat", "noise": 8, "systematic": systematic}
    found = warned(calibrated(YEAR.assign(heat=1.0), **options), " as exact")
    assert [words in text for text in found] == ([True] if words else [])


def pv_study(sun):
    plant = {"use": "pv", "weather": "pvlib:723170TYA.CSV"}
    plant["set"] = {"dc_kw": 1, "irradiance_bias": "k * sun - 1"}
    return {"inputs": {"k": K, "sun": sun}, "models": [plant], "sampler": {"use": "lhs", "n": 2}}


@pytest.mark.parametrize("yearly", [False, True])
def test_one_years_weather_is_not_silently_put_down_to_the_plant(yearly):
    results = calibrated(
        pd.DataFrame({"y": [1400.0]}),
        pv_study(K | {"per_year": True} if yearly else 1),
        predicted="annual_energy",
        priors=["k", "sun"] if yearly else ["k"],
        noise=10,
        max_runs=24,
    )
    assert bool(warned(results, "A sunnier year")) != yearly


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_readings_in_another_unit(factor):
    assert warned(calibrated(YEAR.assign(y=YEAR["y"] * factor)), "does not fit y")


def test_outages_are_named_by_their_rows(tmp_path):
    YEAR.assign(y=YEAR["y"].where(YEAR.index != 4, -1)).to_csv(tmp_path / "m.csv", index=False)
    results = calibrated(str(tmp_path / "m.csv"))
    assert "in row 6," in warned(results, "outage")[0]
    check = results.analyses["calibrate"]["checks"]
    assert check["bias"][0] == pytest.approx(0.97 * SUN[4] / (YEAR["y"].sum() - SUN[4]), abs=0.06)


@pytest.mark.parametrize("late", [0, 1])
def test_a_formulas_columns_with_different_clocks(late):
    sun = np.maximum(-np.cos(np.arange(48) * np.pi / 12), 0)
    stamps = pd.date_range("2025-06-01", periods=48, freq="h")
    results = calibrated(
        pd.DataFrame({"time": stamps, "sun": sun, "y": np.roll(sun, late)}), noise=0.2
    )
    assert len(warned(results, "rows behind")) == late


def test_errors_in_each_rows_irradiance_bias_the_sum():
    random = np.random.default_rng(1)
    sun = random.uniform(0, 2, 400)
    table = pd.DataFrame({"sun": sun + random.normal(0, 0.5, 400), "y": sun})
    results = calibrated(table, priors={"k": K | {"sd": 0.3}})
    assert warned(results, "sum of its own readings by -1")


def monthly(dates):
    outputs = {f"energy_{month}": f"k * {sun}" for month, sun in zip(MONTHS, SUN, strict=True)}
    keys = {"inputs": {"k": 1}, "models": [{"use": "formula", "outputs": outputs}]}
    analysis = BRIEF | {"file": YEAR[["y"]].assign(date=dates), "predicted": list(outputs)}
    return sunodds.Study(analyses=[analysis], **keys).check()


def test_months_must_meet_their_own_formulas():
    dates = pd.date_range("2025-01-01", periods=19, freq="MS")
    monthly(dates[:12])
    monthly(dates[1:13])
    for wrong in dates[6:18], dates[:12][::-1]:
        with pytest.raises(InputError, match=r"is dated 2025-\d+-01, and .* energy_jan"):
            monthly(wrong)


def test_a_year_from_july_is_not_matched_to_a_series_from_january():
    table = pd.DataFrame({"time": pd.date_range("2025-07-01", periods=8760, freq="h"), "y": 1.0})
    analysis = BRIEF | {"predicted": "power_kw", "priors": ["k"]}
    with pytest.raises(InputError, match="dated 2025-07-01"):
        sunodds.Study(analyses=[analysis | {"file": table}], **pv_study(1)).check()
    in_order = table.iloc[np.argsort(table["time"].dt.day_of_year, kind="stable")]
    sunodds.Study(analyses=[analysis | {"file": in_order}], **pv_study(1)).check()


def test_a_function_need_not_declare_its_outputs():
    def plant(k, sun):
        return {"energy": k * sun}

    model = {"use": "python", "function": plant, "vectorized": True}
    keys = {"inputs": {"k": 1, "sun": 1}, "models": [model]}
    results = calibrated(YEAR, keys, predicted="energy", noise=8)
    found = results.analyses["calibrate"]["posterior"]["mean"][0]
    assert found == pytest.approx(SUN @ YEAR["y"] / (SUN @ SUN), abs=0.001)
    with pytest.raises(InputError, match="energi"):
        calibrated(YEAR, keys, predicted="energi", noise=8)


def test_draws_that_did_not_converge_do_not_get_the_name_that_studies_read(tmp_path):
    results = calibrated(YEAR, noise=0.01, effective_draws=50_000, priors={"k": K | {"mean": 2}})
    results.save(tmp_path)
    assert [file.name for file in tmp_path.glob("post*")] == ["posterior-not-converged.csv"]
    # A normal prior has no limit to widen.
    assert warned(results, "1 chance in 1,000")
