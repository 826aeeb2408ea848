"""Designs and tables of every kind, and what is withheld."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError
from sunodds.testing import check_analyzer

FEW = {"n": 8192, "check": False}


def test_the_contract():
    check_analyzer("surrogate", {"n": 2048})


def test_figures_are_labelled_and_beside_the_direct_ones(formula_study, uniform, tmp_path):
    analyses = ["summary", {"use": "surrogate", **FEW}]
    results = formula_study({"a": uniform(), "b": uniform()}, {"y": "a + b"}, 40, analyses=analyses)
    results = results.run(out=tmp_path)
    direct, ours = (results.analyses[name]["exceedance"] for name in ("summary", "surrogate"))
    assert list(ours)[:7] == ["output", "years", "p", "value", "low", "high", "side"]
    np.testing.assert_array_equal(
        ours[["p", "direct", "direct_low", "direct_high"]], direct[["p", "value", "low", "high"]]
    )
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "P90 (surrogate)" in report and "; direct " in report
    legend = (
        results.figures("surrogate")["Surrogate and direct exceedance of y"].axes[0].get_legend()
    )
    assert [text.get_text() for text in legend.get_texts()] == ["surrogate", "direct", "open end"]


@pytest.mark.parametrize(
    "sampler", [{"use": "saltelli", "n": 16}, {"use": "morris"}, {"use": "sobol", "n": 32}]
)
def test_any_design_that_fills_the_space(emulate, uniform, near, sampler):
    found = emulate(dict.fromkeys("ab", uniform()), "a + b", options=FEW, sampler=sampler)
    assert near(found.p90(), math.sqrt(0.2), 0.03)
    assert math.isnan(found.p90()["direct"]) == (sampler["use"] == "morris")


def test_one_at_a_time_runs_cannot_show_interactions(emulate, uniform):
    inputs = dict.fromkeys("abcde", uniform(-1, 1))
    found = emulate(inputs, "a + b + c + d + e + 9 * a * b", sampler={"use": "oat"})
    assert found.withheld()
    assert "do not show how inputs act together" in found.warnings


def test_a_grid_cannot_show_what_lies_between_its_levels(emulate, uniform):
    grid = pd.DataFrame(itertools.product(np.linspace(0, 1, 4), repeat=3), columns=list("abc"))
    inputs, sampler = dict.fromkeys("abc", uniform()), {"use": "table", "file": grid}
    assert emulate(inputs, "sin(8 * a) + 0.2 * b + 0.2 * c", sampler=sampler).withheld()
    assert not emulate(inputs, "a + b * c", options=FEW, sampler=sampler).withheld()


def test_runs_that_cover_part_of_a_distribution(emulate, uniform):
    table = pd.DataFrame({"x": np.linspace(0, 0.5, 40)})
    found = emulate({"x": uniform()}, "x", sampler={"use": "table", "file": table})
    assert found.withheld()
    assert "50% of its distribution lies beyond one end" in found.warnings


def test_a_likely_value_that_no_run_had(emulate, uniform):
    fault = {"dist": "discrete", "values": [0, 1], "weights": [92, 8]}
    table = pd.DataFrame({"x": np.linspace(0, 1, 20), "fault": 0})
    sampler = {"use": "table", "file": table}
    found = emulate({"x": uniform(), "fault": fault}, "x - 9 * fault", sampler=sampler)
    assert found.withheld()
    assert "only 1 value(s) of fault" in found.warnings


def test_too_few_runs_and_poor_fits(emulate, uniform):
    found = emulate({"x": uniform()}, "x", 3)
    assert found.withheld() and "at least 8 distinct good runs" in found.warnings
    found = emulate({"x": uniform()}, "sin(1e5 * x)")
    assert found.withheld() and "below min_q2 = 0.9" in found.warnings
    assert found.row("fit")["q2"] < 0.3


def test_a_constant_output(emulate, uniform):
    found = emulate({"x": uniform()}, "0.1 + 0 * x", 40, FEW)
    assert [found.p90()[key] for key in ("value", "low", "high")] == [0.1] * 3
    assert math.isnan(found.row("exceedance", p=99)["low"])
    assert found.rows("indices").empty and "open end for P95 and P99" in found.warnings


def test_an_output_of_the_whole_life_from_inputs_alone(emulate, normal, near):
    inputs = {"a": normal(), "w": normal(sd=2, per_year=True)}
    found = emulate(inputs, "a + life_mean(w)", options=FEW, years=4)
    assert near(found.p90(years=4), -1.28155 * math.sqrt(2), 0.1)


def test_scenarios(emulate, uniform, near):
    scenarios = {"small": {"k": 1}, "large": {"k": 10}}
    found = emulate({"x": uniform()}, "k * x", 16, FEW, scenarios=scenarios)
    assert near(found.row("exceedance", scenario="large", p=90), 1, 0.02)
    assert near(found.row("exceedance", scenario="small", p=90), 0.1, 0.002)


def test_copies_of_noise_in_a_table_are_not_learnt_by_heart(found_in):
    table = pd.DataFrame(np.random.default_rng(0).random((30, 2)), columns=["x", "y"])
    found = found_in(sunodds.analyze(pd.concat([table] * 4), "surrogate", outputs=["y"]))
    assert found.withheld()
    assert found.row("fit")["runs"] == 30


@pytest.mark.parametrize("rho", [pytest.param(0, marks=pytest.mark.thorough), 0.8])
def test_a_table_without_distributions_has_its_sampling_error(found_in, rho):
    truth, covered = -1.28155 * math.sqrt(2 + 2 * rho), 0
    for seed in range(50):
        x = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], 100)
        table = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": x.sum(axis=1)})
        found = found_in(sunodds.analyze(table, "surrogate", outputs=["y"], **FEW))
        covered += found.p90()["low"] <= truth <= found.p90()["high"]
    assert covered >= 45
    assert ("with their rank correlations" if rho else "as independent") in found.warnings
    assert math.isnan(found.row("exceedance", p=99)["low"])


def test_a_table_whose_inputs_are_tied_without_a_correlation(found_in):
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, 400)
    table = pd.DataFrame({"a": np.cos(angle), "b": np.sin(angle)})
    table["y"] = table["a"] + table["b"]
    found = found_in(sunodds.analyze(table, "surrogate", outputs=["y"], **FEW))
    assert found.withheld()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"min_q2": 0.1}, "min_q2"), ({"n": 10}, "n"), ({"p": [100]}, "p"), ({"q2": 1}, "min_q2")],
)
def test_bad_options(formula_study, uniform, options, message):
    with pytest.raises(InputError, match=message):
        formula_study({"x": uniform()}, {"y": "x"}, analyses=[{"use": "surrogate", **options}])


def test_no_inputs(formula_study):
    with pytest.raises(InputError, match="there are none"):
        formula_study({}, {"y": "1"}, analyses=["surrogate"])


@pytest.mark.parametrize("link", ["label", "bend", "none"])
def test_columns_tied_beyond_a_rank_correlation_withhold_the_figures(link):
    a, b, c = np.random.default_rng(1).random((3, 100))
    table = pd.DataFrame({"a": a, "b": 4 * (a - 0.5) ** 2 + 0.1 * b if link == "bend" else b})
    table["m"] = np.where((a if link == "label" else c) > 0.5, "p", "q")
    table["y"] = a + table["b"] - 0.7 * (table["m"] == "p")
    results = sunodds.analyze(table, "surrogate", inputs=["a", "b", "m"], n=1024)
    found = results.analyses["surrogate"]
    assert found["exceedance"].empty == (link != "none")
    assert (
        found["fit"]["reason"][0][:7] == {"label": "a and m", "bend": "a and b", "none": ""}[link]
    )
