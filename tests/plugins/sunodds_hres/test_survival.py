"""Outage survival against closed forms, REopt's worked example and a brute-force loop."""

import math

import numpy as np
import pytest
from scipy import stats

import sunodds
import sunodds_hres

SITE = {"load": {"values": [100] * 4}, "grid": True}
DIESEL = {"name": "diesel", "power_kw": 100, "fuel_l_per_kwh": 0.25}


@pytest.fixture
def survival(simulate):
    def run(model, **options):
        analyses = [{"use": "outage_survival", "n": 20_000, **options}]
        return simulate(SITE | model, 2, analyses, seed=1).analyses["outage_survival"]

    return run


def assert_near(table, expected):
    """Within twice the 95% margin, which must itself be small."""
    margin = (table["probability_high"] - table["probability_low"]).to_numpy() / 2
    assert (np.abs(table["probability"].to_numpy() - expected) <= 2 * margin).all()
    assert (margin < 0.02).all()


def test_one_generator_must_be_ready_start_and_keep_running(survival):
    unit = DIESEL | {"mttf_h": 380, "mttr_h": 20, "start_failure": 0.1, "running_mttf_h": 100}
    curve = survival({"generators": [unit]}, durations_h=[48])["curve"]
    assert_near(curve, 0.95 * 0.9 * np.exp(-curve["duration_h"].to_numpy() * (1 / 380 + 1 / 100)))


def test_a_spare_generator_waits_cold_and_a_battery_adds_its_time(survival):
    unit = DIESEL | {"count": 2, "running_mttf_h": 10, "mttr_h": 1}
    battery = {"energy_kwh": 150, "reserve_soc": 1}
    curve = survival({"generators": [unit], "battery": battery}, durations_h=[24])["curve"]
    wear = np.maximum(curve["duration_h"].to_numpy() - 1.5, 0) / 10
    assert_near(curve, np.exp(-wear) * (1 + wear))


def test_the_worked_example_of_reopt(survival):
    """From the description of `survival_gen_only`: each of two units fails at 20% an hour."""
    unit = {"power_kw": 1, "count": 2, "mttf_h": -1 / math.log(0.8), "mttr_h": 0}
    model = {"load": {"values": [1, 2, 2, 1]}, "generators": [unit]}
    published = [
        [0.96, 0.64, 0.64, 0.96],
        [0.4096, 0.4096, 0.6144, 0.8704],
        [0.262144, 0.393216, 0.557056, 0.262144],
    ]
    assert_near(survival(model, durations_h=[1, 2, 3])["by_hour"], np.ravel(published))


@pytest.mark.parametrize(
    ("options", "hours"),
    [
        ({"fuel_l": 300}, 10),
        ({"fuel_l": {"diesel": 300}, "critical_share": "40%"}, 20),
        ({"fuel_l": 300, "critical_kw": 10}, 24),
    ],
)
def test_a_tank_lasts_by_the_fuel_curve(survival, options, hours):
    unit = DIESEL | {"idle_fuel_l_per_kw_h": 0.05, "min_load": 0.3}
    durations = [hours, hours + 0.01]
    found = survival({"generators": [unit]}, durations_h=durations, **options)["survival"]
    assert found[["probability", "probability_high"]].to_numpy().tolist() == [[1, 1], [0, 0]]


def test_a_cause_that_takes_the_grid_may_take_the_generator(survival):
    flood = {"name": "flood", "parts": ["grid", "diesel"], "mttf_h": 3000, "mttr_h": 10}
    model = {"grid": {"mttf_h": 1000, "mttr_h": 10}, "generators": [DIESEL]}
    found = survival(model | {"common_causes": [flood]}, durations_h=[96])["survival"]
    assert_near(found, 0.75 * math.exp(-96 / 3000))


def test_pv_may_need_a_battery(survival):
    model = {"pv": {"power_kw": 100, "profile": {"values": [1] * 4}}}
    for needs in (False, True):
        found = survival(model, renewables_need_battery=needs)["survival"]
        assert (found["probability"] == (not needs)).all()


@pytest.mark.parametrize(
    ("dispatch", "recharge"), [("load_following", False), ("reliability", True)]
)
def test_against_a_loop_over_minutes(simulate, dispatch, recharge):
    random, hours = np.random.default_rng(1), 24 * 6
    sun = np.maximum(np.sin(np.arange(-6, hours - 6) * np.pi / 12), 0) * random.random(hours)
    load = random.uniform(40, 130, hours)
    model = {
        "load": {"values": list(load)},
        "pv": {"power_kw": 300, "profile": {"values": list(sun)}},
        "battery": {"energy_kwh": 200, "power_kw": 70, "min_soc": 0.1}
        | {"charge_efficiency": 0.9, "discharge_efficiency": 0.95},
        "generators": [DIESEL | {"power_kw": 50, "idle_fuel_l_per_kw_h": 0.02, "min_load": 0.3}],
        "grid": True,
        "dispatch": dispatch,
    }
    options = {
        "durations_h": [6, 18, 30],
        "fuel_l": 200,
        "critical_share": 0.8,
        "recharge": recharge,
    }
    results = simulate(model, 2, [{"use": "outage_survival", **options}])
    stored = np.append(200, sunodds_hres.replay(results, 1).series["stored_kwh"][:-1])
    fuel, carried, alive = np.full(hours, 200.0), np.zeros(hours), np.ones(hours, dtype=bool)
    for minute in range(30 * 60):
        need = np.roll(0.8 * load - 300 * sun, -(minute // 60))
        room = np.minimum((200 - stored) * 60 / 0.9, 70)
        made = np.clip(need + recharge * room, 15, 50) * ((need > 0) & (fuel > 0))
        fuel -= (0.25 * made + (made > 0)) / 60
        power = np.maximum(need - made, -room)
        stored -= np.where(power > 0, power / 0.95, power * 0.9) / 60
        alive &= (power <= 70) & (stored >= 20 - 1e-9)
        carried += alive
    tables = results.analyses["outage_survival"]
    for name in ("curve", "by_hour"):
        for row in tables[name].to_dict("records"):
            own = carried[int(row["hour"]) :: 24] if "hour" in row else carried
            high = (own >= 60 * row["duration_h"] - 2).mean()
            least = (own >= min(60 * row["duration_h"] + 2, 1800)).mean()
            assert least - 1e-9 <= row["probability"] <= high + 1e-9
    assert tables["curve"]["probability"].between(0.1, 0.9).any()
    assert len(results.figures("outage_survival")) == 4


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({"grid": None}, {}, "no grid that could fail"),
        ({"generators": [DIESEL]}, {"fuel_l": {"disel": 1}}, "no generator disel"),
        ({"generators": [{"power_kw": 1}]}, {"fuel_l": 1}, "Give them fuel_l_per_kwh"),
        ({}, {"critical_kw": 1, "critical_share": 0.5}, "Keep one"),
    ],
)
def test_what_cannot_be_analysed_is_refused(survival, model, options, message):
    with pytest.raises(sunodds.InputError, match=message):
        survival(model, **options)


def test_a_cause_that_is_the_grids_only_failure_is_named(simulate):
    flood = {"name": "flood", "parts": ["grid", "diesel"], "mttf_h": 3000, "mttr_h": 10}
    analyses = [{"use": "outage_survival", "n": 400, "fuel_l": 1500, "critical_share": 0.7}]
    results = simulate(SITE | {"generators": [DIESEL], "common_causes": [flood]}, 2, analyses)
    assert any("every grid outage to come from flood" in each for each in results.warnings)
    assert "70% of the load, with 1,500 L of fuel" in results._repr_html_()


def test_a_few_surviving_runs_get_the_binomial_interval(simulate):
    """The tank lasts 10 h at the stated load, so 2 of these 40 runs carry it for 19 h."""
    model = SITE | {"generators": [DIESEL], "set": {"load.scale": "where(u < 0.05, 0.5, 1)"}}
    results = sunodds.Study(
        models=[{"use": "hres", **model}],
        inputs={"u": {"dist": "uniform", "low": 0, "high": 1}},
        sampler={"use": "lhs", "n": 40},
        analyses=[{"use": "outage_survival", "fuel_l": 250, "durations_h": [19], "n": 160}],
    ).run()
    found = results.analyses["outage_survival"]["survival"].iloc[0]
    assert found["probability"] == pytest.approx(0.05)
    assert found["probability_high"] == pytest.approx(stats.binomtest(2, 40).proportion_ci().high)
    assert any("of only 40 runs" in each for each in results.warnings)
