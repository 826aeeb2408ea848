"""The model's contract, its messages for bad input, and its example."""

import json

import pytest

from sunodds import InputError, TooManyFailures
from sunodds.testing import check_analyzer, check_model
from sunodds_hres import _memo
from sunodds_hres._kernel import jit

LOAD = {"load": {"mean_kw": 1}}
PV = {"power_kw": 1, "profile": {"values": [1] * 8760}}
COSTS = {"economics": {"discount_rate": 0.05, "project_years": 20}}


def test_contracts(village):
    check_model("hres", village)
    study = {
        "inputs": {},
        "models": [{"use": "hres", **village}],
        "sampler": {"use": "lhs", "n": 32},
    }
    check_analyzer("reliability", {"elcc": ["pv"]}, study)
    check_analyzer("replay", study=study)
    check_analyzer("synthetic_weather", {"n": 40}, study)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"battery": {}}, r"needs battery\.energy_kwh"),
        ({"battery": {"energy_kw": 1}}, "Did you mean energy_kwh"),
        ({"battery": {"energy_kwh": 1, "charge_efficiency": 95}}, r"battery\.charge_efficiency"),
        ({"battery": {"energy_kwh": 1, "min_soc": 0.2, "initial_soc": 0}}, "outside min_soc"),
        ({"battery": {"energy_kwh": 1}, "set": {"battery.min_soc": 20}}, "0 to 1"),
        ({"set": {"battery.energy_kwh": 1}}, "no such parameter"),
        ({"generators": [{"power_kw": 1, "mttf_h": 9}]}, r"needs generator\.mttr_h"),
        ({"generators": [{"power_kw": 1}, {"power_kw": 2}]}, "a name of its own"),
        ({"generators": [{"power_kw": 1}], "set": {"generator.count": 1.5}}, "whole number"),
        ({"grid": {"mttf_h": 9, "mttr_h": 1, "repair_shape": 2, "repair_sigma": 1}}, "Keep one"),
        ({"pv": {"power_kw": 1}}, "pv has no series"),
        ({"pv": PV | {"tilt": 30}}, r"pv\.tilt has no effect"),
        ({"pv": PV | {"cost_per_kw": 900}}, r"economics\.discount_rate"),
        ({"grid": {"cost_per_kw": 9}, **COSTS}, r"needs grid\.power_kw"),
        ({"grid": {"cost": 9}, "life_years": 10, **COSTS}, "differs from the simulated life"),
        ({"grid": {"periods": [{"name": "a", "days": "weekends"}]}}, "time stamps"),
        (
            {"wind": {"power_kw": 1, "speed": {"values": [5] * 8760}, "hub_height_m": 50}},
            "measured_height_m",
        ),
        ({"wind": {"power_kw": 1, "speed": {"values": [5] * 8760}, "cut_in_m_s": 15}}, "not below"),
        ({"load": {"values": [1] * 24}, "synthetic": True}, "a whole year of load"),
        ({"load": {"values": [1] * 24}, "life_years": 2}, "whole year of load"),
        ({"step_h": 0.7}, "does not divide an hour"),
    ],
)
def test_bad_input_is_refused_before_any_run(study, model, message):
    with pytest.raises(InputError, match=message):
        study(LOAD | model)


def test_a_life_is_asked_for_once(study):
    with pytest.raises(InputError, match="both ask for a life"):
        study(LOAD | {"life_years": 5}, years=5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"pv": PV | {"profile": {"values": [800] * 8760}}}, "scale = 0.001"),
        ({"pv": PV | {"degradation": 0.01}}, "changes nothing, not even the costs"),
        ({"pv": PV, "grid": {"price_per_kwh": 1}, **COSTS}, "pv has no cost"),
        ({"wind": {"power_kw": 1, "weather": "pvlib:703165TY.csv"}}, "as measured at 10 m"),
        ({"load": {"values": [1] * 35_040}}, "step_h = 0.25"),
        ({"pv": PV, "converter": {"efficiency": 0.9}}, "No power passes the converter"),
        ({"battery": {"energy_kwh": 1, "reserve_soc": 0.5}}, "no effect without a grid"),
        ({"pv": PV, "synthetic": True, "set": {"pv.losses": 0.1}}, "make pv.losses uncertain"),
    ],
)
def test_likely_mistakes_are_warned_of(simulate, model, message):
    assert message in " ".join(simulate(LOAD | model).warnings)


@pytest.mark.parametrize(
    "model",
    [
        {"pv": PV | {"bus": "dc"}, "converter": {"efficiency": 0.9}},
        {"pv": PV, "battery": False, "converter": {"efficiency": 0.9}},
        {"battery": {"energy_kwh": 1, "reserve_soc": 0.5}, "grid": False},
    ],
)
def test_sound_systems_get_no_warning(simulate, model):
    assert simulate(LOAD | model).warnings == []


@pytest.mark.parametrize(("formula", "name"), [("2 * x", "x"), ("x * 1.02**year", "x and year")])
def test_a_life_in_one_row_refuses_what_changes_by_year(study, formula, name):
    inputs = {"x": {"dist": "uniform", "low": 1, "high": 2, "per_year": True}}
    with pytest.raises(InputError, match=f"one value of {name} would hold .* years = 20"):
        study(LOAD | {"life_years": 20, "set": {"load.scale": formula}}, inputs=inputs)


def test_a_vast_mttf_means_no_failure(outputs):
    generator = {"power_kw": 1, "mttf_h": 1e99, "mttr_h": 1, "failure_sigma": 3}
    assert outputs(**LOAD, generators=[generator])["generator_kwh"] == 8760


def test_runs_with_contradicting_draws_fail(simulate):
    model = LOAD | {"battery": {"energy_kwh": 1, "max_soc": 0.5}, "set": {"battery.min_soc": "x"}}
    with pytest.raises(TooManyFailures) as caught:
        simulate(model, 20, inputs={"x": {"dist": "uniform", "low": 0, "high": 1}})
    runs = caught.value.results.runs
    assert (runs["status"] == "failed").equals(runs["x"] > 0.5)


def test_total_loss_stays_within_the_declared_ranges(simulate):
    model = {"load": {"values": [0.1] * 49}, "step_h": 0.1, "battery": {"energy_kwh": 0}}
    results = simulate(model)
    tops = {"lole_h": 49, "lolp": 1, "lpsp": 1, "any_loss": 1, "battery_health": 1}
    assert {name: results.outputs[name].high for name in tops} == tops
    assert results.runs.loc[0, list(tops)].to_dict() == pytest.approx(tops)


def test_only_chance_makes_it_stochastic(simulate, three_units):
    firm = three_units | {"generators": [{"power_kw": 1}]}
    found = [simulate(m).chain().stages[0].declaration.stochastic for m in (firm, three_units)]
    assert found == [False, True]


def test_remembered_years_stay_within_their_bound(simulate, village, monkeypatch):
    monkeypatch.setattr(_memo, "MOST_BYTES", 10**7)
    simulate(village, 200, seed=77)
    assert 0 < sum(kept.nbytes for kept in _memo._store.values()) <= 10**7


def test_options_that_numba_lacks_are_left_out():
    assert jit._if_known(nogil=True, dropped_since=False) == {"nogil": True}


def test_describe(cli):
    done = cli("describe", "hres", "mttf_h")
    assert done.returncode == 0 and "battery.mttf_h" in done.stdout


def test_example(cli, examples, tmp_path):
    study = examples / "microgrid/study.toml"
    done = cli("run", study, "--out", tmp_path, "--set", "sampler.n=64", "--json")
    analyses = json.loads(done.stdout)["analyses"]
    assert "fitted to one year" not in done.stderr
    means = {row["output"]: row["mean"] for row in analyses["summary"]["statistics"]}
    assert means["load_kwh"] == pytest.approx(200 * 8760, rel=0.01)
    assert 0.3 < means["renewable_fraction"] < 0.6 and 0.3 < means["lcoe"] < 0.6
    assert [row["part"] for row in analyses["reliability"]["elcc"]] == ["pv", "wind", "battery"]
    assert analyses["synthetic_weather"]["validation"]
    assert "Loss of load by month and hour" in (tmp_path / "report.html").read_text("utf-8")
