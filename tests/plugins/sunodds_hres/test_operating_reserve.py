"""The operating reserve, worked out step by step."""

import pytest

DIESELS = [{"name": "diesel", "power_kw": 50, "count": 2, "min_load": 0.2}]


def test_units_start_for_the_reserve_and_what_lacks_is_no_lost_load(steps, outputs):
    model = {"load": {"values": [30, 45, 90, 120]}, "generators": DIESELS}
    model["operating_reserve"] = {"fixed_kw": 5, "load_share": "10%"}
    assert steps(**model)["diesel.running"].to_list() == [1, 2, 2, 2]
    found = outputs(**model)[["reserve_short_h", "reserve_short_kwh", "eens_kwh"]]
    assert found.to_list() == pytest.approx([2, 4 + 17, 20])


def test_renewables_need_a_reserve_which_battery_and_grid_can_give(steps):
    model = {
        "load": {"values": [40]},
        "pv": {"power_kw": 20, "profile": {"values": [1]}},
        "wind": {"power_kw": 30, "profile": {"values": [1]}},
        "generators": DIESELS,
        "operating_reserve": {"pv_share": 0.25, "wind_share": 0.5},
    }
    # 20 kW are required, and the surplus gives 10.
    assert steps(**model)[["generator_kw", "spill_kw"]].iloc[0].to_list() == [10, 20]
    for grid_kw, running in ((6, 0), (5.9, 1)):
        found = steps(**model, battery={"energy_kwh": 4}, grid={"power_kw": grid_kw})
        assert found["diesel.running"][0] == running


def test_the_names_stay_free(simulate):
    model = {"load": {"values": [1]}, "generators": [{"name": "forecast", "power_kw": 1}]}
    inputs = {
        name: {"dist": "uniform", "low": 1, "high": 2} for name in ("foresight_h", "fixed_kw")
    }
    model["set"] = {"load.extra_kw": "foresight_h + fixed_kw"}
    runs = simulate(model, inputs=inputs).runs
    assert runs["eens_kwh"].to_list() == pytest.approx(runs["foresight_h"] + runs["fixed_kw"])
