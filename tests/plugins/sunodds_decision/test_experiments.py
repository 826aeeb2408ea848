import re
from pathlib import Path

import numpy as np
import pytest
from experiment_coverage import (
    BOTH,
    BUY,
    CASES,
    FAULTY,
    FLASH,
    IDLE,
    OIL,
    OTHER,
    RATE,
    SCORES,
    SEISMIC,
    WELL,
    learned,
    normal_value,
    repeated,
    study,
    trials_value,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import sunodds
from sunodds import InputError

EXAMPLE = Path(__file__).parents[3] / "examples" / "flash_test" / "study.toml"
WELL_TEST = {"input": "oil", "outcomes": SEISMIC, "cost": 10}


def tables(*arguments, **keys):
    return study(*arguments, **keys).run().analyses["decision"]


@pytest.mark.parametrize(
    ("shared", "values", "best", "gain"),
    [
        (0, [28_265.19, 41_847.60, 65_525.78, 73_255.82], 37, 49_348.50),
        (0.2, [24_818.91, 35_251.37, 51_159.63, 55_752.63], 28, 36_672.39),
    ],
)
def test_how_many_modules_to_test(shared, values, best, gain):
    changes = {"shared_sd": shared, "n": [5, 10, 50, 200]}
    changes = {f"analyses.0.experiments.0.{key}": value for key, value in changes.items()}
    found = sunodds.Study.from_file(EXAMPLE, changes).run().analyses["decision"]
    table = found["experiments"]
    assert found["information"]["value"].iloc[0] == pytest.approx(76_270.83, rel=1e-3)
    assert list(table["n"]) == [5, 10, 50, 200]
    assert list(table["value"]) == pytest.approx(values, rel=1e-3)
    assert ((table["low"] < values) & (table["high"] > values)).all()
    assert list(table["net"]) == pytest.approx(list(table["value"] - 2000 - 300 * table["n"]))
    assert found["best_sizes"]["n"].item() == best
    assert found["best_sizes"]["net"].item() == pytest.approx(gain, rel=1e-3)
    # Buying pays while the posterior mean is below 0.8.
    variance = 1 / best + shared**2
    turn = 0.7 + 0.1 * (0.09 + variance) / 0.09
    rule = found["rules"][found["rules"]["n"] == best]
    assert list(rule["scenario"]) == ["buy", "decline"]
    assert rule["up_to"].iloc[0] == rule["above"].iloc[1] == pytest.approx(turn, abs=5e-4)
    chance = stats.norm.cdf(turn, 0.7, np.sqrt(0.09 + variance))
    assert list(rule["probability"]) == pytest.approx([chance, 1 - chance], abs=1e-3)


def test_raiffas_oil_well():
    found = tables(WELL, OIL, WELL_TEST)
    assert found["designs"]["expected"].iloc[0] == pytest.approx(20)
    assert found["information"]["value"].iloc[0] == pytest.approx(35)
    assert 20 + found["experiments"]["net"].item() == pytest.approx(22.5)
    rule = found["rules"].set_index("result")
    assert rule["scenario"].to_dict() == {"closed": "act=1", "open": "act=1", "diffuse": "act=0"}
    assert list(rule["probability"]) == pytest.approx([0.24, 0.35, 0.41])


def test_the_oil_well_with_a_utility_has_raiffas_certainty_equivalents():
    found = tables(WELL, OIL, WELL_TEST, utility="-exp(-profit / 500)")
    before, test = found["designs"]["certainty_equivalent"].iloc[0], found["experiments"].iloc[0]
    assert before == pytest.approx(9.76874, abs=1e-5)
    assert before + test["net"] == pytest.approx(15.26352, abs=1e-5)
    assert test["value"] == pytest.approx(test["net"] + 10)
    knowing = -500 * np.log(0.5 + 0.3 * np.exp(-0.1) + 0.2 * np.exp(-0.4)) - before
    assert list(found["information"]["value"]) == pytest.approx([knowing, knowing])


def test_with_any_utility_a_value_is_the_price_at_which_one_is_indifferent():
    prior, pays = np.array([0.5, 0.3, 0.2]), np.array([-70, 50, 200])
    joint = prior[:, None] * [list(row.values()) for row in SEISMIC.values()]

    def with_test(price):
        drill, leave = np.log(120 + pays - price) @ joint, np.log(120 - price) * joint.sum(axis=0)
        return np.maximum(drill, leave).sum()

    found = tables(WELL, OIL, WELL_TEST, utility="log(120 + profit)")
    assert found["designs"]["scenario"].iloc[0] == "act=0"
    test = found["experiments"].iloc[0]
    assert with_test(test["value"]) == pytest.approx(np.log(120), abs=1e-9)
    assert test["net"] == pytest.approx(np.exp(with_test(10)) - 120)
    perfect = optimize.brentq(lambda x: prior @ np.log(120 + pays.clip(0) - x) - np.log(120), 0, 99)
    assert found["information"]["value"].iloc[0] == pytest.approx(perfect)


def test_a_utility_of_a_cost_mirrors_that_of_a_benefit():
    decision = {"use": "decision", "cost": "profit", "utility": "-exp(profit / 500)"}
    decision["experiments"] = [{"name": "test", **WELL_TEST}]
    mirrored = study(f"-{WELL}", OIL, WELL_TEST).with_changes({"analyses": [decision]})
    found = mirrored.run().analyses["decision"]
    assert found["designs"]["certainty_equivalent"].iloc[0] == pytest.approx(-9.76874, abs=1e-5)
    assert found["experiments"]["net"].item() == pytest.approx(15.26352 - 9.76874, abs=1e-5)


def test_trials_have_the_beta_binomial_value_and_acceptance_number():
    test = {"fails": "share", "n": [1, 30, 2000], "cost_each": 1e-4}
    found = tables("act * (0.12 - share)", FAULTY, test, n=4000)
    exact = [trials_value(n) for n in test["n"]]
    assert list(found["experiments"]["value"]) == pytest.approx(exact, rel=5e-3)
    gains = {n: trials_value(n) - 1e-4 * n for n in range(1, 200)}
    assert found["best_sizes"]["n"].item() == max(gains, key=gains.get)
    # Accept while (2 + failures) / (20 + n) is below 0.12.
    rule = found["rules"][found["rules"]["n"] == 2000]
    assert list(rule["result"]) == ["0 to 240 of 2,000 fail", "241 to 2,000 of 2,000 fail"]


@pytest.mark.parametrize("case", CASES)
def test_each_case_has_its_exact_value(case):
    value, low, high, exact = repeated(case, 1, n=4000)
    assert low <= exact * (1 + 1e-9) and exact <= high * (1 + 1e-9)
    assert value == pytest.approx(exact, rel=0.1, abs=0.002)


@pytest.mark.parametrize("case", ["another input", "worthless, tied"])
def test_values_are_covered_and_not_inflated(case):
    value, low, high, exact = repeated(case, 20, use="random", n=300)
    assert ((low <= exact) & (exact <= high)).mean() >= 0.9
    assert value.mean() < exact + 0.004


def test_a_worthless_test_does_not_pay_and_changes_nothing():
    results = study(IDLE, BOTH, OTHER | {"n": [1, 50], "cost": 0.01}).run()
    found = results.analyses["decision"]
    assert list(found["experiments"]["net"]) == pytest.approx([-0.01, -0.01], abs=1e-4)
    assert set(found["rules"]["result"]) == {"any result"}
    assert set(found["rules"]["scenario"]) == {"act=1"}


def test_three_choices_give_three_ranges():
    arguments, keys, _ = CASES["three choices"]
    rule = tables("act * (1 - rate) - 0.2 * act**2", {"rate": RATE}, arguments[2], **keys)["rules"]
    assert list(rule["scenario"]) == ["act=1", "act=0.5", "act=0"]
    assert list(rule["up_to"][:2]) == pytest.approx([0.7, 0.7 + 0.2 * 0.23 / 0.09], abs=0.005)


@given(st.floats(0.01, 3), st.floats(0, 1), st.floats(0.4, 1.0))
@settings(max_examples=5, deadline=None, derandomize=True)
def test_more_readings_are_worth_more_and_never_more_than_the_truth(sd, shared, fair):
    test = {"input": "rate", "sd": sd, "shared_sd": shared, "n": [1, 2, 3]}
    found = tables(f"act * ({fair} - rate)", {"rate": RATE}, test)
    values = [*found["experiments"]["value"], found["information"]["value"].iloc[0]]
    assert (np.diff(values) > -1e-4).all()
    exact = normal_value(fair - 0.7, learned(sd**2 + shared**2))
    assert values[0] == pytest.approx(exact, abs=1e-3)


def test_a_condition_or_an_output_can_be_tested():
    sure = {"true": {"bad": 1}, "false": {"good": 1}}
    found = tables(BUY, {"rate": RATE}, {"input": "rate > 0.8", "outcomes": sure})
    assert found["experiments"]["value"].item() == pytest.approx(found["information"]["value"][0])
    models = [{"use": "formula", "outputs": {"profit": BUY, "loss": "10 * rate"}}]
    found = tables(BUY, {"rate": RATE}, {"input": "loss", "sd": 3}, models=models)
    assert found["experiments"]["value"].item() == pytest.approx(
        normal_value(0.1, learned(0.09)), rel=0.01
    )


def test_failed_runs_open_the_intervals():
    results = study(f"{BUY} + 0 * sqrt(1.4 - rate)", {"rate": RATE}, FLASH).run()
    test = results.analyses["decision"]["experiments"].iloc[0]
    assert test["value"] > 0 == test["low"] and np.isnan(test["high"])


def test_a_value_per_year_is_not_silently_set_against_a_cost():
    inputs = {"rate": RATE, "sun": {"dist": "normal", "mean": 1, "sd": 0.05, "per_year": True}}
    yearly, test = f"{BUY} * sun", FLASH | {"cost": 0.1}
    assert any("per year" in text for text in study(yearly, inputs, test, years=10).run().warnings)
    results = study(f"life_sum({yearly})", inputs, test, years=10).run()
    assert not results.warnings
    value = results.analyses["decision"]["experiments"]["value"].item()
    assert value == pytest.approx(10 * normal_value(0.1, learned(0.14)), rel=0.01)
    with pytest.raises(InputError, match="sun changes from year to year"):
        study(yearly, inputs, {"input": "sun", "sd": 1}, years=10)


@pytest.mark.parametrize(
    ("test", "keys", "message"),
    [
        ({"input": "rat", "sd": 1}, {}, "Did you mean rate"),
        ({"input": "rate"}, {}, "give input and sd"),
        ({"input": "oil", "sd": 1}, {}, "oil is a label"),
        ({"fails": "rate"}, {}, "a chance lies from 0 to 1"),
        (FLASH | {"n": [0]}, {}, "n.0"),
        ({"input": "oil", "outcomes": {"dry": {"a": 0.5}}}, {}, "add up to 0.5"),
        ({"input": "oil", "outcomes": {"dri": {"a": 1}}}, {}, "Did you mean dry"),
        ({"input": "oil", "outcomes": {"dry": {"a": 1}}}, {}, "oil can be soaking"),
        (FLASH, {"utility": "log(x)"}, "may read only profit"),
    ],
)
def test_bad_experiments_are_refused_before_the_runs(test, keys, message):
    with pytest.raises(InputError, match=message):
        study(f"{WELL} * rate", OIL | {"rate": RATE}, test, **keys)


@pytest.mark.parametrize(
    ("test", "utility", "message"),
    [
        ({"input": "profit", "sd": 1}, None, "differs between the designs"),
        (FLASH, "exp(-profit)", "must rise as profit rises"),
        (FLASH, "log(profit)", "no finite value"),
    ],
)
def test_faults_that_only_the_runs_show_are_refused(test, utility, message):
    with pytest.raises(InputError, match=message):
        sunodds.analyze(
            study(BUY, {"rate": RATE}, FLASH, n=50).run(),
            "decision",
            benefit="profit",
            utility=utility,
            experiments=[{"name": "test", **test}],
        )


@pytest.mark.parametrize("tolerance", [0.1, 0.03])
def test_a_steep_utility_does_not_hide_the_value_of_a_sharp_test(tolerance):
    def exact(error_variance):
        spread = learned(error_variance)
        sure = np.maximum(0.1 + spread * SCORES - (0.09 - spread**2) / (2 * tolerance), 0)
        return -tolerance * np.log(np.exp(-sure / tolerance).mean())

    test, utility = {"input": "rate", "sd": 0.1}, f"-exp(-profit / {tolerance})"
    found = tables(BUY, {"rate": RATE}, test, utility=utility)
    assert found["experiments"]["value"].item() == pytest.approx(exact(0.01), rel=0.01)
    assert list(found["information"]["value"]) == pytest.approx([exact(0)] * 2, rel=0.01)


def test_a_ruinous_loss_does_not_hide_the_gains_beside_it():
    profit = "act * (0.8 - rate - where(rate > 1.3, 100, 0))"
    found = tables(profit, {"rate": RATE}, {"input": "rate", "sd": 0.001}, n=2000)
    values = [*found["experiments"]["value"], *found["information"]["value"]]
    assert values == pytest.approx([0.1 + normal_value(0.1, 0.3)] * 3, rel=0.01)


def test_a_chance_in_per_cent_is_not_taken_as_a_fraction():
    inputs = {"share": {"dist": "uniform", "low": 0, "high": 1, "unit": "%"}}
    found = tables("act * (0.6 - share)", inputs, {"fails": "share"})
    # One unit fails with a chance of 0.5%, and then the share is 2/3% on average.
    assert found["experiments"]["value"].item() == pytest.approx(0.005 * (2 / 3 - 0.6), rel=0.01)


@pytest.mark.parametrize(
    ("base", "utility"), [(14, "1 - exp(-{} / 0.5)"), (-500, "-exp(-{} / 0.5)")]
)
def test_a_utility_beyond_the_range_of_numbers_has_a_remedy_that_works(base, utility):
    arguments = (f"{base} + {BUY}", {"rate": RATE}, FLASH)
    runs = study(*arguments, n=50).run()
    with pytest.raises(InputError, match="Inside an exp, write") as error:
        sunodds.analyze(runs, "decision", benefit="profit", utility=utility.format("profit"))
    centred = re.search(r"\(profit . \S+\)", str(error.value))[0]
    found = sunodds.analyze(runs, "decision", benefit="profit", utility=utility.format(centred))
    sure = found.analyses["decision"]["designs"].set_index("scenario")["certainty_equivalent"]
    assert sure["act=1"] - base == pytest.approx(0.1 - 0.09 / (2 * 0.5), abs=0.03)


def test_tied_designs_warn_that_the_value_errs_low():
    arguments, _, _ = CASES["tied designs"]
    assert any("too low" in text for text in study(*arguments, use="random").run().warnings)
    assert not study(*CASES["another input"][0], use="random", n=2000).run().warnings
