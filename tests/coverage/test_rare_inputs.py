"""What each analysis publishes when an input's rare value is never, or hardly, drawn."""

import math
import re

import pytest
from answers import answer
from awkward_plants import PLANTS, event, normal

import sunodds

RARE = PLANTS["rare event"]
NEVER = "trip = 1 (probability 0.2%) was never drawn"


def test_sobol_names_the_input_and_does_not_rank_it():
    results = RARE.study({"use": "saltelli"}, ["summary", "sobol"]).run()
    assert not results.runs["trip"].any()
    indices = results.analyses["sobol"]["indices"].set_index("input")
    assert indices.loc["trip", ["first", "total"]].isna().all()
    assert indices.filter(regex="_(low|high)$").isna().all(axis=None)
    assert f"not ranked, as {NEVER}" in answer(results)
    assert f"wider because {NEVER}; open-ended for P99 and the mean" in answer(results)
    assert sum(NEVER in warning for warning in results.warnings) == 1
    assert results.figures("sobol")


def test_with_the_n_that_the_warning_advises_the_index_is_found():
    results = RARE.study({"use": "saltelli", "n": 5000}, ["sobol"]).run()
    trip = results.analyses["sobol"]["indices"].set_index("input").loc["trip"]
    assert trip["total_low"] < 0.356 < trip["total_high"]
    assert not any("drawn" in warning for warning in results.warnings)


def test_a_value_drawn_a_few_times_is_named():
    results = RARE.study({"use": "lhs", "n": 1000}, ["summary", "stepwise"]).run()
    assert "was drawn only 2 times" in answer(results)
    assert re.search(r"trip explains 3\d% if values are used in place of ranks", answer(results))
    assert any("drawn only 2 times" in warning for warning in results.warnings)


def test_screenings_do_not_rule_the_input_out():
    morris = RARE.study({"use": "morris"}, ["morris"]).run()
    assert list(morris.analyses["morris"]["effects"]["mu_star"].isna()) == [False, False, True]
    assert NEVER in answer(morris) and morris.figures("morris")
    assert "not tried: trip = 1" in answer(RARE.study({"use": "oat"}, ["oat"]).run())


@pytest.mark.parametrize(("sampler", "analysis"), [("saltelli", "sobol"), ("morris", "morris")])
def test_a_threshold_that_no_run_crossed_leaves_the_high_end_open(formula_study, sampler, analysis):
    inputs, outputs = {"a": normal(0, 1), "gust": normal(0, 1)}, {"y": "a - 60 * (gust > 3.5)"}
    results = formula_study(inputs, outputs, sampler={"use": sampler}, analyses=[analysis]).run()
    table = next(iter(results.analyses[analysis].values()))
    assert list(table.filter(regex="_high$").isna().all(axis=1)) == [False, True]
    assert any("Changing gust moved no output" in warning for warning in results.warnings)


def test_an_output_that_only_the_rare_value_moves_is_not_called_constant(formula_study):
    keys = {"sampler": {"use": "saltelli", "n": 16}, "analyses": ["sobol"]}
    results = formula_study({"trip": event(0.002)}, {"y": "100 - 60 * trip"}, **keys).run()
    assert f"unknown: it is constant in these runs, but {NEVER}" in answer(results)


def test_a_value_whose_runs_all_fail_counts_once_and_is_not_ranked(formula_study):
    inputs, outputs = {"a": normal(0, 1), "trip": event(0.03)}, {"y": "a + 0 * sqrt(-trip)"}
    keys = {"sampler": {"use": "saltelli"}, "analyses": ["summary", "sobol"], "max_failed": 0.1}
    results = formula_study(inputs, outputs, **keys).run()
    assert "not ranked, as trip = 1 (probability 3%) was drawn only in runs" in answer(results)
    assert "never drawn" not in answer(results)


def test_a_yearly_input_has_a_draw_in_each_year(formula_study):
    inputs = {"trip": event(0.002) | {"per_year": True}}
    study = formula_study(inputs, {"y": "100 - 60 * trip"}, 1000, years=20, analyses=["summary"])
    assert not study.run().warnings


def test_a_study_grows_until_it_has_drawn_the_value_that_moves_its_mean():
    precision = {"output": "y", "within": "1%", "max_runs": 4096}
    assert RARE.study({"use": "sobol", "n": 32}, [], precision=precision).run().runs["trip"].any()
    short = RARE.study({"use": "sobol", "n": 32}, [], precision=precision | {"max_runs": 64}).run()
    assert any("max_runs is too low to draw it" in warning for warning in short.warnings)


def test_a_decision_does_not_rest_on_a_value_that_was_never_drawn(formula_study):
    inputs = {"a": normal(0, 1), "trip": event(0.0005), "cover": 0}
    outputs = {"cost": {"formula": "9 + a * cover + 1e5 * trip * (1 - cover)", "better": "lower"}}
    scenarios = {"bare": {"cover": 0}, "insured": {"cover": 1}}
    results = formula_study(inputs, outputs, 100, scenarios=scenarios).run()
    tables = sunodds.analyze(results, "decision", cost="cost").analyses["decision"]
    assert tables["designs"]["expected_high"].isna().all()
    assert math.isnan(tables["information"].set_index("input").loc["trip", "value"])
    limited = sunodds.analyze(results, "decision", cost="cost", limits=["cost < 20"])
    assert "values that were never drawn count as breaking a limit" in answer(limited)
