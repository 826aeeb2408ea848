"""The report lists the defaults that act on a study, and no others."""

import json

import pytest

SYSTEM = {
    "load": {"values": [10, 20, 30, 20]},
    "pv": {"power_kw": 20, "profile": {"values": [0, 1, 1, 0]}},
    "wind": {"power_kw": 10, "speed": {"values": [2, 6, 9, 14]}},
    "battery": {"energy_kwh": 10},
    "generators": [{"name": "diesel", "power_kw": 15}],
}
OPTIONAL = {"foresight_h", "setpoint_soc", "battery.may_export", "battery.reserve_soc"}
OPTIONAL |= {"pv.temperature_coefficient", "wind.shear", "diesel.cost", "grid.export_kw"}
OPTIONAL |= {"battery.temperature_c", "load.growth", "economics.salvage_share"}
COSTS = {"economics": {"discount_rate": 0.05, "project_years": 20}, "converter": {"cost": 1}}


@pytest.mark.parametrize(
    ("change", "listed"),
    [
        ({}, set()),
        ({"grid": False}, set()),
        ({"grid": True}, {"battery.reserve_soc", "grid.export_kw"}),
        ({"dispatch": "cycle_charging"}, {"setpoint_soc"}),
        ({"dispatch": "economic"}, {"foresight_h", "battery.may_export"}),
        (COSTS, {"diesel.cost", "economics.salvage_share"}),
        # What the user wrote is always shown.
        ({"foresight_h": 24}, {"foresight_h"}),
    ],
)
def test_only_defaults_that_apply_are_listed(simulate, tmp_path, change, listed):
    simulate(SYSTEM | change).save(tmp_path)
    [[model]] = json.loads((tmp_path / "results.json").read_text("utf-8"))["models"].values()
    names = {item["name"] for item in model["options"] + model["parameters"]}
    assert names & OPTIONAL == listed
    assert {"pv.losses", "wind.cut_in_m_s", "battery.min_soc"} <= names
