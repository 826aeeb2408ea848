"""The surrogate claims only what its runs can vouch for."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sunodds import Declaration, Model, Options, Output, Parameter
from sunodds_surrogate._models.evidence import Evidence, runs_to_bound

INPUTS = {
    "sun": {"dist": "normal", "mean": 1, "sd": 0.05},
    "soil": {"dist": "triangular", "low": 0.005, "mode": 0.02, "high": 0.06},
    "eff": {"dist": "normal", "mean": 1, "sd": 0.015},
    "av": {"dist": "uniform", "low": 0.96, "high": 1},
    "temp": {"dist": "normal", "mean": 0, "sd": 1},
}
SMOOTH = "100 * sun * (1 - soil) * eff * av * (1 - 0.004 * temp)"
CLIFF = f"{SMOOTH} * where((temp > 1) * (av < 0.9673), 0.85, 1)"
FEW = {"n": 16384}
UNCHECKED = {**FEW, "check": False}


def event(probability, **keys):
    return {"dist": "discrete", "values": [0, 1], "weights": [1 - probability, probability], **keys}


def holds(row, truth, prefix=""):
    return not (truth < row[f"{prefix}low"] or truth > row[f"{prefix}high"])


def answer(found):
    findings = found.results._record.sections["surrogate"].findings
    return " ".join(finding.text for _, finding in findings)


def test_a_quick_model_shows_the_cliff_that_the_runs_missed(emulate, near):
    found = emulate(INPUTS, CLIFF, seed=2001)
    assert near(found.row("exceedance", p=99), 77.30, 0.5)
    assert found.row("fit")["unseen_cliff"] == 0 and "rest on no fit" in answer(found)


def test_without_the_model_p99_is_open_and_the_rest_states_its_assumption(emulate):
    found = emulate(INPUTS, CLIFF, options=UNCHECKED, seed=2001)
    row = found.row("exceedance", p=99)
    assert math.isnan(row["low"]) and row["high"] > row["value"]
    assert "open end for P95 and P99 of y" in found.warnings and "n = 368" in found.warnings
    assert (1 - found.row("fit")["unseen_cliff"]) ** 32 == pytest.approx(0.05)
    assert "no unseen cliff" in answer(found) and "5% if it affects 8.9%" in answer(found)
    axes = found.results.figures("surrogate")["Surrogate and direct exceedance of y"].axes[0]
    assert "open end" in [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_open_end_of_a_cost_is_the_high_one_and_enough_runs_close_it(emulate, uniform):
    model = {"use": "formula", "outputs": {"y": {"formula": "x", "better": "lower"}}}
    few = emulate({"x": uniform()}, [model], 367, UNCHECKED).row("exceedance", p=99)
    assert math.isnan(few["high"]) and few["low"] < 0.99
    many = emulate({"x": uniform()}, [model], 600, UNCHECKED).row("exceedance", p=99)
    # A cliff that 600 runs miss one time in 40 hits 0.61% of cases.
    assert (many["low"], many["high"]) == pytest.approx((0.9839, 0.9961), abs=0.001)


@pytest.mark.parametrize("check", [True, False])
def test_failed_runs_open_the_tail_that_they_could_fill(emulate, check):
    formula = f"{SMOOTH} - 200 * max(0.93 - sun, 0) + 0 * sqrt(sun - 0.92)"
    found = emulate(INPUTS, formula, options={**FEW, "check": check}, max_failed=0.1)
    row = found.row("exceedance", p=99)
    assert math.isnan(row["low"]) and holds(row, 74.58)
    assert "the runs that fail could all belong to that tail" in found.warnings


def test_a_fit_that_extrapolates_wildly_gives_no_drivers(emulate):
    formula = f"{SMOOTH} * where(temp > 1.645, 0.94, 1)"
    found = emulate(INPUTS, formula, options={"check": False}, seed=2001)
    assert found.rows("indices").empty and "far outside the values of the runs" in found.warnings
    totals = emulate(INPUTS, formula, seed=2001).rows("indices").set_index("input")["total"]
    assert totals[["sun", "temp"]].tolist() == pytest.approx([0.771, 0.073], abs=0.005)


@pytest.mark.parametrize(
    ("rare", "effect"),
    [
        (event(0.002), "trip"),
        (event(0.03), "trip"),
        ({"dist": "choice", "values": ["no", "hail"], "weights": [499, 1]}, "(trip == 'hail')"),
        ({"dist": "empirical", "values": [*np.linspace(0, 0.01, 499), 1]}, "trip"),
    ],
)
def test_an_input_with_rare_values_is_named_and_not_ranked(emulate, normal, rare, effect):
    inputs = {"a": normal(), "trip": rare}
    found = emulate(inputs, f"100 + 3 * a - 60 * {effect}", options=UNCHECKED)
    share = rare["weights"][1] if rare["dist"] == "discrete" else 0.002
    assert math.isnan(found.row("indices", input="trip")["total"]) and "trip = " in answer(found)
    of_a = 9 / (9 + 3600 * share * (1 - share))
    assert holds(found.row("indices", input="a"), of_a, "total_")
    if rare["dist"] != "empirical":
        assert holds(found.p90(), stats.norm(100, 3).ppf((0.1 - share) / (1 - share)))


def test_a_quick_model_ranks_a_rare_value_unless_even_its_draws_miss_it(emulate, normal, near):
    inputs = {"a": normal(), "trip": event(0.002), "hail": event(1e-6)}
    found = emulate(inputs, "100 + 3 * a - 60 * trip - 50 * hail")
    assert near(found.row("indices", input="trip"), 7.186 / 16.186, 0.1, "total")
    assert math.isnan(found.row("indices", input="hail")["total"]) and "hail = 1" in answer(found)


def test_years_of_a_slow_model(emulate, normal, near):
    def plant(bias, weather, trip):
        return {"e": 100 + bias + weather - 50 * trip}

    inputs = {
        "bias": normal(sd=3),
        "weather": normal(sd=4, per_year=True),
        "trip": event(0.002, per_year=True),
        "price": normal(10),
    }
    cheap = {"use": "formula", "outputs": {"fee": "2 * price"}}
    found = emulate(inputs, [plant, cheap], options=FEW, years=10)
    generator = np.random.default_rng(0)
    lives = generator.normal(100, math.sqrt(10.6), 10**6) - 5 * generator.binomial(10, 0.002, 10**6)
    assert holds(found.p90("e", 10), np.quantile(lives, 0.1))
    assert math.isnan(found.row("by_year", output="e", year=3, p=99)["low"])
    assert math.isnan(found.row("budget", output="e", years=10, source="trip")["std"])
    # What no fit feeds needs no real runs.
    assert near(found.row("exceedance", output="fee", years=1, p=99), 20 - 2 * 2.3263, 0.2)


def test_a_failure_is_traced_to_its_model_without_its_message(emulate, uniform):
    def plant(x):
        return {"e": x}

    class Later(Model[Options]):
        def declare(self, context):
            return Declaration(parameters=dict.fromkeys("ez", Parameter()), outputs={"y": Output()})

        def evaluate(self, batch):
            return {"y": np.where(batch["z"] > 0.95, np.nan, batch["e"])}

    found = emulate({"x": uniform(), "z": uniform()}, [plant, Later], 40, FEW, max_failed=0.5)
    assert "failed run(s)" not in found.warnings
    assert found.p90()["low"] == pytest.approx(0.05 / 0.95, abs=0.005)


class Costly(Model[Options]):
    rows = 0

    def declare(self, context):
        parameters = {"x": Parameter()}
        return Declaration(parameters=parameters, outputs={"y": Output()}, batch_size=128)

    def evaluate(self, batch):
        type(self).rows += batch.size
        return {"y": batch["x"] ** 2}


def test_a_costly_batched_model_gives_the_fit_a_few_batches_more(emulate, uniform):
    found = emulate({"x": uniform()}, [Costly], 12, FEW)
    assert found.row("fit")["runs"] == 12 + 512 and Costly.rows < 600
    row = found.row("exceedance", p=99)
    assert row["low"] < 0.01**2 < row["high"] < 0.001


@settings(max_examples=50, derandomize=True)
@given(st.integers(8, 1000), st.floats(0.001, 0.99), st.floats(0, 0.2), st.integers(1, 30))
def test_less_evidence_never_narrows_an_interval(runs, level, failed, years):
    low, high = Evidence(runs).levels_around(level, 1)
    wider = Evidence(runs - 1, failed=failed).levels_around(level, years)
    assert wider[0] <= low <= level <= high <= wider[1]
    assert (low > 0 if level < 0.5 else high < 1) == (runs >= runs_to_bound(level))
