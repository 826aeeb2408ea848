"""Outages timed within the step, running hours, deratings and common causes, in closed form."""

import math

import numpy as np
import pandas as pd
import pytest

import sunodds
import sunodds_hres

HOURS = 200
LOAD = {"values": [100] * HOURS}
SHORT = {"mttf_h": 10, "mttr_h": 0.25}
FAILURES = HOURS / 10.25
RULES = ["load_following", "cycle_charging", "reliability"]


def steady_state(rates):
    """Solve a Markov chain that is given as {(from, to): rate}."""
    size = 1 + max(max(pair) for pair in rates)
    generator = np.zeros((size, size))
    for (source, target), rate in rates.items():
        generator[source, [target, source]] += rate, -rate
    return np.linalg.lstsq(np.vstack([generator.T, np.ones(size)]), np.eye(size + 1)[-1])[0]


@pytest.mark.parametrize("dispatch", RULES)
def test_a_battery_bridges_outages_shorter_than_a_step(simulate, within_4_errors, dispatch):
    """It carries the load for half an hour, which 1 outage in e² outlasts, by 15 minutes."""
    model = {
        "load": {"values": [100] * 720},
        "grid": {"mttf_h": 100, "mttr_h": 0.25},
        "battery": {"energy_kwh": 50, "reserve_soc": 1},
        "dispatch": dispatch,
        "long_outage_h": 0.25,
    }
    runs, outages = simulate(model, 2000).runs, 720 / 100.25 * math.exp(-2)
    within_4_errors(runs["lole_h"], 0.243)
    within_4_errors(runs["eens_kwh"], 24.3)
    within_4_errors(runs["lolf"], outages)
    within_4_errors(runs["long_outages"], outages / math.e)
    assert runs["peak_shortfall_kw"][runs["lolf"] > 0].to_numpy() == pytest.approx(100)


@pytest.mark.parametrize(
    "parts",
    [
        {"grid": SHORT},
        {"generators": [{"power_kw": 100, **SHORT}]},
        {"generators": [{"power_kw": 100, "min_load": 0.3, **SHORT}]},
        {"generators": [{"power_kw": 100, "running_mttf_h": 10, "mttr_h": 0.25}]},
        {"pv": {"power_kw": 100, "profile": {"values": [1] * HOURS}, **SHORT}},
        {"wind": {"power_kw": 100, "profile": {"values": [1] * HOURS}, **SHORT}},
        {"battery": {"energy_kwh": 1e5, **SHORT}},
        {"battery": {"energy_kwh": 1e5}, "converter": SHORT},
        {"grid": True, "common_causes": [{"name": "storm", "parts": ["grid"], **SHORT}]},
    ],
)
def test_every_part_has_the_right_number_of_short_outages(simulate, within_4_errors, parts):
    runs = simulate({"load": LOAD, **parts}, 500).runs
    within_4_errors(runs["lolf"], FAILURES)
    within_4_errors(runs["lole_h"], FAILURES * 0.25)
    assert runs["eens_kwh"].to_numpy() == pytest.approx(100 * runs["lole_h"])
    assert runs["load_kwh"].to_numpy() == pytest.approx(100 * HOURS)
    if "generators" in parts:
        assert runs["generator_h"].to_numpy() == pytest.approx(HOURS - runs["lole_h"])


def test_a_weak_battery_carries_none_of_the_time(simulate, within_4_errors):
    battery = {"energy_kwh": 15, "power_kw": 60, "charge_power_kw": 1e6, "reserve_soc": 1}
    runs = simulate({"load": LOAD, "grid": SHORT, "battery": battery}, 500).runs
    within_4_errors(runs["lole_h"], FAILURES * 0.25)
    within_4_errors(runs["eens_kwh"], FAILURES * 0.25 * (40 + 60 / math.e))


def test_a_failed_start_is_repaired_within_the_step(simulate, within_4_errors):
    """Each of 50 starts needs a geometric number of repairs, of 3 minutes each."""
    generator = {"power_kw": 1, "start_failure": 0.2, "mttr_h": 0.05}
    runs = simulate({"load": {"values": [1, 1, 0, 0] * 50}, "generators": [generator]}, 500).runs
    within_4_errors(runs["lolf"], 50 * 0.2)
    within_4_errors(runs["lole_h"], 50 * 0.2 / 0.8 * 0.05)


def test_the_lengths_of_short_outages(simulate):
    results = simulate({"load": LOAD, "grid": SHORT}, 500, ["reliability"])
    tables, lole = results.analyses["reliability"], results.runs["lole_h"].mean()
    lengths = tables["outage_lengths"].query("duration_h <= 0.5")
    expected = FAILURES * np.exp(-lengths["duration_h"].to_numpy() / 0.25)
    assert lengths["outages"].to_numpy() == pytest.approx(expected, rel=0.08)
    assert tables["duration_curve"]["hours"].iloc[-2] == pytest.approx(lole)
    steps = sunodds_hres.replay(results).series
    assert steps["unserved_kw"].to_numpy() == pytest.approx(100 * (1 - steps["grid.up"]), abs=1e-9)


@pytest.mark.parametrize("dispatch", RULES)
def test_finer_steps_change_little(simulate, dispatch):
    """The histories are the same, so whole steps of a minute must agree run by run."""
    fails = {"mttf_h": 15, "mttr_h": 0.7}
    model = {
        "load": {"values": [60, 100, 140, 80] * 25},
        "pv": {"power_kw": 60, "profile": {"values": [0, 0.5, 1, 0.2] * 25}, "bus": "dc", **fails},
        "grid": {"power_kw": 150, **fails},
        "battery": {"energy_kwh": 60, "power_kw": 120, "reserve_soc": 1, **fails}
        | {"discharge_efficiency": 0.9},
        "converter": {"power_kw": 110, "efficiency": 0.95, **fails},
        "dispatch": dispatch,
    }
    hourly, fine = (simulate(model | {"step_h": step}, 64).runs for step in (1, 1 / 60))
    for name in ("eens_kwh", "lole_h", "lolf", "longest_outage_h", "grid_import_kwh", "pv_kwh"):
        assert hourly[name].mean() == pytest.approx(fine[name].mean(), rel=0.04), name


def test_a_run_does_not_depend_on_the_others_in_its_batch(simulate, village):
    model = village | {"synthetic": False, "set": {"grid.mttr_h": "repair"}}
    model["grid"] = {"power_kw": 20, "mttf_h": 100}
    found = [
        simulate(model, sampler={"use": "table", "file": pd.DataFrame({"repair": repairs})}).runs
        for repairs in ([0.5, 30, 30], [0.5, 0.2, 30])
    ]
    assert found[0].iloc[[0, 2]].equals(found[1].iloc[[0, 2]])


def test_cold_standby_fails_only_while_it_runs(simulate, within_4_errors):
    unit = {"power_kw": 100, "count": 2, "running_mttf_h": 20, "mttr_h": 5}
    runs = simulate({"load": {"values": [100] * 2000}, "generators": [unit]}, 300).runs
    chances = steady_state({(0, 1): 0.05, (1, 2): 0.05, (1, 0): 0.2, (2, 1): 0.4})
    within_4_errors(runs["lolp"], chances[2])
    within_4_errors(runs["lolf"], 2000 * chances[1] * 0.05)
    assert runs["generator_unit_h"].to_numpy() == pytest.approx(2000 - runs["lole_h"])
    idle = simulate({"load": LOAD, "grid": True, "generators": [unit]})
    assert (sunodds_hres.replay(idle, 1).series["generator.up"] == 2).all()


@pytest.mark.parametrize("part", ["generators", "grid", "battery", "pv"])
def test_a_derated_unit(simulate, within_4_errors, part):
    unit = {"power_kw": 100, "mttf_h": 45, "mttr_h": 5}
    unit |= {"derated_output": 0.6, "derated_mttf_h": 16, "derated_mttr_h": 4}
    written = {
        "generators": [unit | {"fuel_l_per_kwh": 0.3}],
        "grid": unit,
        "battery": unit | {"energy_kwh": 1e5},
        "pv": unit | {"profile": {"values": [1] * HOURS}},
    }
    runs = simulate({"load": LOAD, part: written[part]}, 1000).runs
    within_4_errors(runs["lolp"], 1 - 0.9 * 0.8)
    within_4_errors(runs["eens_kwh"], HOURS * (0.1 * 100 + 0.9 * 0.2 * 40))
    within_4_errors(runs["lolf"], 0.28 + HOURS * 0.72 * (1 / 45 + 1 / 16))
    if part == "generators":
        within_4_errors(runs["generator_unit_h"], 0.9 * HOURS)


def test_a_common_cause_defeats_redundancy(simulate, within_4_errors):
    fails = {"mttf_h": 40, "mttr_h": 10}
    model = {
        "load": LOAD,
        "grid": fails,
        "generators": [{"name": "diesel", "power_kw": 100, "count": 2, **fails}],
        "common_causes": [{"name": "flood", "parts": ["diesel", "grid"], "mttr_h": 5}],
        "set": {"flood.mttf_h": 95},
    }
    runs = simulate(model, 2000).runs
    lost = 0.05 + 0.95 * 0.2**3
    within_4_errors(runs["lolp"], lost)
    within_4_errors(runs["lolf"], lost + HOURS * ((1 - lost) / 95 + 0.95 * 3 * 0.2**2 * 0.8 / 40))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"generators": [{"power_kw": 1, "running_mttf_h": 9}]}, "needs generator.mttr_h"),
        ({"grid": {"derated_mttf_h": 9}}, "grid.derated_output and grid.derated_mttr_h and grid.p"),
        ({"common_causes": [{"name": "fire", "parts": ["pv"], **SHORT}]}, "fire takes out pv"),
        ({"grid": True, "common_causes": [{"name": "grid", "parts": ["grid"]}]}, "is taken"),
        ({"grid": True, "common_causes": [{"name": "fire", "parts": ["grid"]}]}, "fire.mttf_h"),
    ],
)
def test_incomplete_failures_are_refused(simulate, parts, message):
    with pytest.raises(sunodds.InputError, match=message):
        simulate({"load": LOAD, **parts})
