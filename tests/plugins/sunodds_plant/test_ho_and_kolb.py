"""The availability and cost of the example tower, with the paper's energy in place of SAM."""

import tomllib

import pytest

from sunodds import Study


@pytest.fixture(scope="module")
def results(examples):
    config = tomllib.loads((examples / "power_tower" / "study.toml").read_text(encoding="utf-8"))
    assert len(config["inputs"]) == 33
    inputs = {k: v for k, v in config["inputs"].items() if v["group"] != "performance"}
    models = [model for model in config["models"] if model["use"] in ("availability", "cost")]
    return Study(
        inputs=inputs | {"annual_energy": 348_018e3},
        models=models,
        sampler={"use": "lhs", "n": 1000},
        analyses=["summary", "stepwise"],
    ).run()


def test_deterministic_availability_and_lec(results):
    central = results.analyses["summary"]["statistics"].set_index("output")["deterministic"]
    assert central["availability"] == pytest.approx(0.90451, abs=5e-6)
    assert central["lec"] == pytest.approx(0.12272, abs=5e-6)


def test_collector_cost_drives_the_lec_and_om_comes_next(results):
    steps = results.analyses["stepwise"]["steps"].query("output == 'lec'")
    assert steps["input"].tolist()[:2] == ["collector_cost", "om_share"]
    assert 0.45 < steps["delta_r2"].iloc[0] < 0.65
