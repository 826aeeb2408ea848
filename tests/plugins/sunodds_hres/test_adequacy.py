"""The capacity table, sampled states and weighted years, against exact values and plain runs."""

import itertools

import numpy as np
import pytest

import sunodds

FAILS = {"mttf_h": 180, "mttr_h": 20}
LOAD, SUN = np.array([50.0, 90, 120, 70]), np.array([0, 0.5, 1, 0.2])
MIXED = {
    "load": {"values": list(LOAD) * 10},
    "pv": {"power_kw": 60, "inverters": 2, "bus": "dc", "profile": {"values": list(SUN) * 10}}
    | FAILS,
    "converter": {"power_kw": 40, "efficiency": 0.9, **FAILS},
    "grid": {"power_kw": 45, "repair_sigma": 1, **FAILS},
    "generators": [
        {"name": "diesel", "power_kw": 60, "count": 2, "failure_shape": 2, **FAILS}
        | {"derated_output": 0.5, "derated_mttf_h": 40, "derated_mttr_h": 10}
    ],
    "common_causes": [{"name": "flood", "parts": ["diesel", "pv"], "mttf_h": 990, "mttr_h": 10}],
}


@pytest.fixture
def adequacy(simulate):
    def run(model, runs=2, seed=1, inputs=None, **options):
        analyses = [{"use": "adequacy", **options}]
        tables = simulate(model, runs, analyses, seed=seed, inputs=inputs or {}).analyses
        return tables["adequacy"] | {"indices": tables["adequacy"]["indices"].set_index("index")}

    return run


def assert_near(row, expected, error=0.0):
    """Within twice the 95% margin, which must itself be under 20%."""
    margin = (row["high"] - row["low"]) / 2
    assert abs(row["value"] - expected) < 2 * np.hypot(margin, 2 * error)
    assert margin < 0.2 * expected


def by_enumeration():
    two, three = [(1, 0.9), (0, 0.1)], [(1, 0.72), (0.5, 0.18), (0, 0.1)]
    lole = eens = 0
    for state in itertools.product(two, two, two, two, three, three, [(1, 0.99), (0, 0.01)]):
        (a, b, converter, grid, c, d, dry), chances = zip(*state, strict=True)
        pv = np.minimum(30 * (a + b) * dry * SUN * 0.9, 40 * converter)
        short = np.maximum(LOAD - pv - 45 * grid - 60 * (c + d) * dry, 0)
        lole += 10 * np.prod(chances) * (short > 1e-9).sum()
        eens += 10 * np.prod(chances) * short.sum()
    return {"lole_h": lole, "eens_kwh": eens}


@pytest.mark.parametrize(
    ("scale", "lole_h", "eens_mwh", "digits"),
    [(1, 9.3941755, 1176.2985, (7, 4)), (0.8, 0.09986, 8.20783, (5, 5))],
)
def test_rts79_by_the_table(adequacy, rts, scale, lole_h, eens_mwh, digits):
    found = adequacy(rts | {"set": {"load.scale": scale}})
    assert round(found["indices"]["value"]["lole_h"], digits[0]) == lole_h
    assert round(found["indices"]["value"]["eens_kwh"] / 1000, digits[1]) == eens_mwh
    assert found["capacity"]["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(("method", "n"), [("states", 2000), ("importance", 640)])
def test_rts79_at_light_load_needs_far_fewer_draws(adequacy, rts, method, n):
    found = adequacy(rts | {"set": {"load.scale": 0.8}}, method=method, n=n)
    assert_near(found["indices"].loc["lole_h"], 0.09986)
    assert_near(found["indices"].loc["eens_kwh"], 8207.83)
    assert found["effort"]["gain"][0] > 20


@pytest.mark.parametrize("method", ["table", "states", "importance"])
def test_every_kind_of_failure_is_counted(adequacy, method):
    found = adequacy(MIXED, method=method, n=6000)["indices"]
    for name, expected in by_enumeration().items():
        if method == "table":
            assert found["value"][name] == pytest.approx(expected, rel=1e-12)
        else:
            assert_near(found.loc[name], expected)


@pytest.mark.parametrize("method", ["table", "states", "importance"])
def test_uncertain_inputs_are_averaged(adequacy, method):
    """One unit is down for a share u of the time, with u from 1% to 3%."""
    model = {"load": {"values": [1] * 10}, "generators": [{"power_kw": 1}]}
    model["set"] = {"generator.mttr_h": "1000 * u", "generator.mttf_h": "1000 * (1 - u)"}
    inputs = {"u": {"dist": "uniform", "low": 0.01, "high": 0.03}}
    found = adequacy(model, 40, inputs=inputs, method=method, n=4000)
    assert_near(found["indices"].loc["lolp"], 0.02)


def test_weighted_years_with_a_battery_in_closed_form(adequacy):
    """Two feeders are both out at a rate of 2q²/MTTR, for MTTR/2; the battery lasts 2 h."""
    model = {
        "load": {"values": [100] * 300},
        "generators": [{"power_kw": 2000, "count": 2, "mttf_h": 39_996, "mttr_h": 4}],
        "battery": {"energy_kwh": 200},
        "dispatch": "reliability",
    }
    found = adequacy(model, n=4000)
    assert_near(found["indices"].loc["lole_h"], 298 * 1e-8 / np.e)
    assert_near(found["indices"].loc["lolf"], 298 * 0.5e-8 / np.e)


@pytest.mark.parametrize("dispatch", ["load_following", "reliability"])
def test_weighted_years_agree_with_plain_ones(adequacy, simulate, dispatch):
    model = {
        "load": {"values": list(LOAD) * 50},
        "generators": [{"power_kw": 60, "count": 3, "start_failure": 0.01, **FAILS}],
        "battery": {"energy_kwh": 100, "power_kw": 50, **FAILS},
        "dispatch": dispatch,
    }
    plain, found = simulate(model, 8000).runs, adequacy(model, n=3000)["indices"]
    for name in ("lole_h", "eens_kwh", "lolf", "any_loss"):
        assert_near(found.loc[name], plain[name].mean(), plain[name].sem())


def test_weighted_years_need_failures(study):
    model = {"load": {"values": [1]}, "battery": {"energy_kwh": 1}}
    with pytest.raises(sunodds.InputError, match="no part has an mttf_h"):
        study(model, analyses=["adequacy"]).check()


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"battery": {"energy_kwh": 1}}, "battery's charge"),
        ({"generators": [{"power_kw": 1, "start_failure": 0.1, "mttr_h": 1}]}, "a failed start"),
        ({"generators": [{"power_kw": 1, "running_mttf_h": 9, "mttr_h": 1}]}, "while running"),
    ],
)
@pytest.mark.parametrize("method", ["table", "states"])
def test_a_method_is_refused_where_it_cannot_hold(study, method, part, message):
    model = {"load": {"values": [1]}, **part}
    with pytest.raises(sunodds.InputError, match=message):
        study(model, analyses=[{"use": "adequacy", "method": method}]).check()


@pytest.mark.parametrize(("load_kw", "unseen"), [(1, True), (300, False)])
def test_draws_that_lose_nothing_or_everything_claim_no_gain(simulate, load_kw, unseen):
    model = {"load": {"values": [load_kw] * 4}, "generators": [{"power_kw": 100, **FAILS}]}
    model["grid"] = {"power_kw": 10}
    results = simulate(model, 2, [{"use": "adequacy", "method": "states", "n": 100}])
    assert np.isnan(results.analyses["adequacy"]["effort"]["gain"][0])
    assert any("does not show that LOLE is 0" in each for each in results.warnings) == unseen
