"""What `pv` tells the report about its plant."""

import json

import numpy as np
import pytest

from sunodds_pvlib import simulate


@pytest.fixture
def described(pv_study, tmp_path):
    def run(settings, **options):
        results = pv_study(settings, **options).run()
        results.save(tmp_path / "out")
        stored = json.loads((tmp_path / "out/results.json").read_text("utf-8"))
        return stored["models"][""][0]["plant"], results.runs

    return run


def levels(plant):
    return {step["label"]: step["value"] for step in plant["losses"]}


def assert_closed(plant):
    """A total repeats the line before it, unless the unit changes."""
    for before, step in zip(plant["losses"], plant["losses"][1:], strict=False):
        if step["total"] and step["unit"] == before["unit"]:
            assert step["value"] == pytest.approx(before["value"], rel=1e-9), step["label"]


def test_the_waterfall_leads_from_the_weather_to_the_energy(described, greensboro):
    settings = {"dc_kw": 5000, "irradiance_bias": 0.02, "grid_limit_kw": 3500, "ac_loss": 0.01}
    plant, runs = described(settings, bifacial=True)
    after = levels(plant)
    assert_closed(plant)
    ghi = greensboro.data["ghi"].sum() / 1000
    assert after["Global horizontal irradiation"] == pytest.approx(ghi)
    assert after["Adjustment of the irradiance"] == pytest.approx(1.02 * ghi)
    assert after["Soiling"] / after["Cell temperature"] == pytest.approx(0.98)
    series = simulate(greensboro, bifacial=True, **settings)
    assert after["DC energy"] == pytest.approx(series["dc_power_kw"].sum())
    assert after["Energy to the grid"] == pytest.approx(runs["annual_energy"][0])
    assert plant["facts"]["DC capacity"] == "5,000 kW"
    assert {"Snow", "Horizon", "Shading by rows (a flat allowance is used instead)"} < set(
        plant["left_out"]
    )


def test_a_utility_scale_plant_has_more_steps_and_leaves_out_less(described):
    arrays = {"low": {"tilt": 10}, "high": {"share": 0.7}}
    options = {"utility_scale": True, "horizon": [3, 5], "spectral_model": "air_mass"}
    plant, runs = described({"dc_kw": 5000, "auxiliary_night_kw": 2}, arrays=arrays, **options)
    assert_closed(plant)
    after = levels(plant)
    lost = after["Cell temperature"] - after["Electrical effect of shading"]
    assert lost == pytest.approx(runs["electrical_shading_loss_kwh"][0])
    steps = {"Horizon", "Shading by rows", "Transformer", "Auxiliary consumption"}
    assert steps < set(after) and not steps & set(plant["left_out"])
    assert plant["facts"]["Sub-array low, 30%"] == "Fixed, tilt 10°, azimuth 180°, GCR 0.35"


def test_the_waterfall_is_of_the_year_that_an_input_fixes(described, data_dir):
    files = [data_dir / f"weather/northern-california/{year}.csv" for year in (1998, 2004)]
    fixed = {"inputs": {"weather_year": 1998}, "record_uncertainty": False}
    plant, runs = described({"dc_kw": 100}, weather=files, **fixed)
    assert levels(plant)["Energy to the grid"] == pytest.approx(runs["annual_energy"][0])


def test_the_waterfall_is_the_mean_over_the_years_of_weather(described, data_dir):
    files = [data_dir / f"weather/northern-california/{year}.csv" for year in (2001, 2004, 2010)]
    plant, runs = described({"dc_kw": 100}, weather=files, record_uncertainty=False, n=6)
    yearly = np.unique(runs["annual_energy"])
    assert len(yearly) == 3
    assert levels(plant)["Energy to the grid"] == pytest.approx(yearly.mean())
    assert_closed(plant)
