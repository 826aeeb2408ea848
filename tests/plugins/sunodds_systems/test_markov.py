"""The `markov` model against closed forms, exact fractions, scipy and `hres`."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from sunodds import InputError
from sunodds.testing import check_model
from sunodds_systems._markov import solve

PAIR = {"count": 2, "needed": 1, "mttf_h": 1000, "mttr_h": 50}
LISTED = {
    "transitions": [
        ["both up", "one up", 0.002],
        ["one up", "both up", 0.02],
        ["one up", "down", 0.001],
        ["down", "one up", 0.02],
    ],
    "down": ["down"],
}
SERIES = {
    "battery": {"mttf_h": 1 / 1.5e-5, "mttr_h": 10},
    "converter": {"mttf_h": 1 / 5e-6, "mttr_h": 5},
}


def exactly(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture(scope="module")
def solved(run):
    return lambda **options: run({"use": "markov", **options}).runs.iloc[0]


@pytest.mark.parametrize(
    ("options", "unavailability", "mttf_h"),
    [
        ({"units": {"pump": PAIR}}, 2.2675737e-3, 11_500),
        ({"units": {"pump": PAIR}, "crews": 1}, 4.5248869e-3, 11_500),
        ({"units": {"pump": PAIR | {"standby": "cold"}}, "crews": 1}, 2.3752969e-3, 22_000),
        ({"units": {"pump": PAIR | {"standby": "50%"}}, "crews": 1}, 3 / 863, 15_000),
        (LISTED, 4.5248869e-3, 11_500),
        (LISTED | {"start": "one up"}, 4.5248869e-3, 11_000),
    ],
)
def test_two_units_of_which_one_is_needed(solved, options, unavailability, mttf_h):
    found = solved(**options)
    assert found["unavailability"] == exactly(unavailability, 3e-8)
    assert found["availability"] == exactly(1 - found["unavailability"])
    assert found["mttf_h"] == exactly(mttf_h)
    crews = options.get("crews", 2) if "units" in options else 1
    assert found["failures_per_year"] == exactly(8760 * found["unavailability"] * crews / 50)


def test_battery_and_converter(run):
    model = {"use": "markov", "units": SERIES, "time_h": 24}
    results = run(model, analyses=None)
    found, tables = results.runs.iloc[0], results.analyses["markov"]
    assert found["unavailability"] == exactly(1.749731e-4, 3e-7)
    assert found["point_unavailability"] == exactly(1.611670e-4, 3e-7)
    assert found["failure_probability"] == exactly(-math.expm1(-24 * 2e-5))
    both = tables["states"].set_index("state").loc["battery: 1 failed, converter: 1 failed"]
    assert both["probability"] == exactly(3.7493439e-9, 3e-8)
    curve = tables["over_time"].set_index("time_h")
    assert curve["point_unavailability"][1] == exactly(1.880594e-5, 3e-7)
    assert curve["mean_unavailability"][8760] == exactly(1.747877e-4, 3e-7)
    assert len(results.figures("markov")) == 1


@pytest.mark.parametrize("hours", [0, 1e-6, 0.3, 1e7])
def test_a_stiff_chain_keeps_tiny_probabilities(solved, hours):
    """Eight independent units, of which one is needed: each has a closed form."""
    fail, repair = 1e-9, 60.0
    unit = {"count": 8, "needed": 1, "mttf_h": 1 / fail, "mttr_h": 1 / repair}
    found, share = solved(units={"a": unit}, time_h=hours), fail / (fail + repair)
    assert found["unavailability"] == exactly(share**8)
    at_time = share * -math.expm1(-(fail + repair) * hours)
    assert found["point_unavailability"] == exactly(at_time**8, 1e-11)
    step, total = Fraction(0), Fraction(0)
    for failed in range(8):
        step = (1 + failed * Fraction(repair) * step) / ((8 - failed) * Fraction(fail))
        total += step
    assert found["mttf_h"] == exactly(float(total))
    if hours > 1e6:
        assert found["failure_probability"] == exactly(hours / float(total), 1e-7)
        assert found["mean_unavailability"] == exactly(share**8, 1e-7)


@given(st.integers(0, 2**32), st.integers(2, 6))
def test_any_chain_against_the_matrix_exponential(seed, count):
    """Many rates are 0, so that some chains have several ends, or cannot fail."""
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.5, 2, (4, count, count)) * (rng.random((4, count, count)) < 0.45)
    rates *= 1 - np.eye(count)
    down, hours = np.arange(count) == count - 1, rng.uniform(0.1, 9, 4)
    point, mean = solve.over_time(rates, down, hours)
    shares, mttf = solve.long_run(rates), solve.time_to_failure(rates, down)
    for row, own in enumerate(rates):
        generator = own - np.diag(own.sum(axis=1))
        with_sum = np.block([[generator, down[:, None]], [np.zeros(count + 1)]])
        expected = linalg.expm(with_sum * hours[row])[0, -2:] / [1, hours[row]]
        assert [point[row, 1], mean[row, 1]] == pytest.approx(expected, abs=1e-12)
        assert shares[row] == pytest.approx(linalg.expm(generator * 1e5)[0], abs=1e-8)
        generator[-1] = 0
        survival = np.block([[generator, ~down[:, None]], [np.zeros(count + 1)]])
        lasted = linalg.expm(survival * 1e5)[0, -1]
        expected = pytest.approx(lasted, rel=1e-6) if lasted < 500 else math.inf
        assert mttf[row] == expected


def test_a_shared_crew_takes_the_first_kind_first(solved):
    units = {"a": {"mttf_h": 100, "mttr_h": 10}, "b": {"mttf_h": 50, "mttr_h": 25}}
    fails = [["ok", "a", 0.01], ["ok", "b", 0.02], ["a", "ab", 0.02], ["b", "ab", 0.01]]
    repairs = [["a", "ok", 0.1], ["b", "ok", 0.04], ["ab", "b", 0.1]]
    listed = solved(transitions=fails + repairs, down=["a", "b", "ab"])
    assert solved(units=units, crews=1)["availability"] == exactly(listed["availability"])


def test_without_repair(run):
    model = {"use": "markov", "units": {"a": PAIR | {"standby": "cold"}}, "crews": 0, "time_h": 500}
    results = run(model)
    found = results.runs.iloc[0]
    assert [found["availability"], found["mttf_h"]] == exactly([0, 2000])
    assert found["point_availability"] == exactly(1.5 * math.exp(-0.5))
    assert any("never leaves" in each for each in results.warnings)


def test_a_chain_that_never_fails_is_the_best(run):
    chain = {"transitions": [["up", "down", "max(x, 0)"], ["down", "up", 1]], "down": ["down"]}
    inputs = {"x": {"dist": "uniform", "low": -0.002, "high": 0.008}}
    results = run({"use": "markov", **chain}, n=100, inputs=inputs, analyses=None)
    assert results.p("mttf_h", 90) == pytest.approx(1 / 0.007, rel=0.02)
    assert any("may never fail" in each for each in results.warnings)


def test_tables_at_the_mean_rates_say_when_they_mislead(run):
    pair = {"use": "markov", "units": {"pump": PAIR | {"mttf_h": "10 ** x"}}}
    inputs = {"x": {"dist": "uniform", "low": 3, "high": 5}}
    warnings = run(pair, n=50, inputs=inputs, analyses=["markov"]).warnings
    assert any("Its mean over the runs is" in each for each in warnings)


def test_uncertain_rates_with_units_feed_the_cost(run):
    inputs = {"fails": {"dist": "uniform", "low": 1, "high": 9, "unit": "1/yr"}}
    chain = {"transitions": [["up", "down", "fails"], ["down", "up", "1 / 50"]], "down": ["down"]}
    given = {"annual_energy": 1e6, "direct_cost": 1e6, "fixed_charge_rate": 0.1, "om_cost": 0}
    runs = run({"use": "markov", **chain}, {"use": "cost", "set": given}, n=20, inputs=inputs).runs
    assert runs["lec"].to_numpy() == exactly(0.1 * (1 + runs["fails"] / 8760 * 50), 1e-4)


def test_against_hres(run, solved):
    units = {"count": 3, "mttf_h": 200, "mttr_h": 40}
    generators = [{"power_kw": 10, **units}]
    lolp = run({"use": "hres", "load": {"mean_kw": 20}, "generators": generators}, n=512).runs[
        "lolp"
    ]
    exact = solved(units={"diesel": units | {"needed": 2}})["unavailability"]
    assert abs(lolp.mean() - exact) < 4 * lolp.sem() < 0.05 * exact


def test_cold_standby_against_hres(run, solved):
    generators = [{"power_kw": 10, "count": 2, "running_mttf_h": 100, "mttr_h": 40}]
    model = {"use": "hres", "load": {"mean_kw": 10}, "generators": generators}
    lolp = run(model, n=512).runs["lolp"]
    pair = {"count": 2, "needed": 1, "mttf_h": 100, "mttr_h": 40, "standby": "cold"}
    exact = solved(units={"diesel": pair})["unavailability"]
    assert abs(lolp.mean() - exact) < 4 * lolp.sem() < 0.06 * exact


def changed(*more):
    return LISTED | {"transitions": [*LISTED["transitions"], *more]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either transitions and down, or units"),
        (LISTED | {"down": ["dwon"]}, "Did you mean down"),
        (LISTED | {"down": []}, "name the states"),
        (LISTED | {"crews": 1}, "crews goes with units"),
        (changed(["down", "one-up", 1]), 'none leaves "one-up"'),
        (changed(["Down", "one up", 1]), 'none leads to "Down"'),
        (changed(["down", "one up", 1]), "same states as transitions.3"),
        (changed(["down", "down", 1]), "to itself"),
        (changed(["down", 1]), "two states in quotes"),
        (changed(["down", "both up", True]), "not true or false"),
        (changed(["down", "both up", -1]), "at least 0"),
        ({"units": {"a": PAIR | {"needed": 3}}}, "count is only 2"),
        ({"units": {"a": PAIR | {"mttr_h": 0}}}, "above 0"),
        ({"units": {"a": PAIR | {"standby": "warm"}}}, "share"),
        ({"units": {"a": PAIR | {"count": 999}}}, "1,000 states"),
    ],
)
def test_slips_are_refused(solved, options, message):
    with pytest.raises(InputError, match=message):
        solved(**options)


def test_contracts():
    options = {"units": {"a": PAIR | {"mttf_h": "x"}, "b": PAIR}, "crews": 1, "time_h": "x"}
    inputs = {"x": {"dist": "uniform", "low": 10, "high": 9000}}
    check_model("markov", options, inputs=inputs)
