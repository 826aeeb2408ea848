"""Outputs that do not exist in some runs, and the functions of a life that can give them."""

import numpy as np
import pytest

import sunodds
from sunodds import Formula, InputError

# One payment of x after a year, for an outlay of 1: the IRR is x − 1, and none if x < 0.
INPUTS = {"x": {"dist": "uniform", "low": -1, "high": 4}}
OUTPUTS = {
    "irr": "irr(x * (year == 1), 1)",
    "npv": "npv(0.1, x * (year == 1)) - 1",
    "wait": {"formula": "2 - irr", "better": "lower"},
}


def p_values(results, analysis, output):
    table = results.analyses[analysis]["exceedance"]
    return table[(table["output"] == output) & (table["years"] == 2)].set_index("p")


def test_life_functions_give_the_figures_of_a_workbook():
    year = np.arange(1.0, 26)
    # The names of the functions stay free for columns.
    values = {"npv": 1.5e6 * 0.995 ** (year - 1) * 0.1 - 20_000, "irr": 1e6}
    for text, expected in {
        "npv(0.07, npv) - irr": 441_831.6281,
        "irr(npv, irr)": 0.11715898,
        "life_max(npv)": 130_000,
        "life_min(npv)": 150_000 * 0.995**24 - 20_000,
    }.items():
        assert Formula(text)(values, 25) == pytest.approx(expected, rel=5e-8)
    for swapped in ("npv(npv, 0.07)", "irr(irr, npv)", "irr(npv, -irr)"):
        with pytest.raises(InputError, match="first"):
            Formula(swapped)(values, 25)


@pytest.mark.parametrize("analysis", ["summary", "surrogate"])
def test_runs_without_a_value_count_as_the_worst(formula_study, analysis, tmp_path):
    analyses = [{"use": analysis} | ({"n": 4096} if analysis == "surrogate" else {})]
    study = formula_study(INPUTS, OUTPUTS, n=500, years=2, analyses=analyses)
    results = study.run(out=tmp_path)
    assert results.counts["failed"] == 0
    irr, wait = p_values(results, analysis, "irr"), p_values(results, analysis, "wait")
    # The lucky runs alone would give 1 and 0.
    assert irr["value"][[50, 75]].tolist() == pytest.approx([0.5, -0.75], abs=0.02)
    assert wait["value"][[50, 75]].tolist() == pytest.approx([1.5, 2.75], abs=0.02)
    assert irr["value"][[90, 99]].isna().all() and wait["value"][[90, 99]].isna().all()
    assert "does not exist" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for source in (tmp_path, tmp_path / "runs.csv"):
        again = sunodds.analyze(source, "summary", thresholds={"irr": 0.0})
        tables = again.analyses["summary"]
        assert tables["undefined"]["value"].tolist() == pytest.approx([0.2, 0.2], abs=0.003)
        assert tables["thresholds"]["probability"].tolist() == pytest.approx([0.6], abs=0.003)


@pytest.mark.parametrize(
    ("analysis", "sampler"),
    [
        *((name, "lhs") for name in ("stepwise", "convergence", "compare", "oat", "gum")),
        ("sobol", "saltelli"),
        ("morris", "morris"),
    ],
)
def test_other_analyses_leave_it_out_and_say_so(formula_study, analysis, sampler):
    results = formula_study(
        INPUTS,
        {"irr": "irr(x + shift, 1)", "npv": "x + shift"},
        sampler={"use": sampler, "n": 32},
        scenarios={"safe": {"shift": 2}, "risky": {"shift": 0}},
        analyses=[analysis],
    ).run()
    assert any(f"irr does not exist in some runs, so {analysis}" in w for w in results.warnings)
    for table in results.analyses[analysis].values():
        if {"output", "scenario"} <= set(table):
            assert "irr" not in set(table["output"][table["scenario"] == "risky"])


def test_a_decision_needs_the_gaps_filled(formula_study):
    def decide(benefit):
        outputs = {"irr": "irr(x + shift, 1)", "filled": "where(exists(irr), irr, -1)"}
        scenarios = {"safe": {"shift": 2}, "risky": {"shift": 0}}
        analyses = [{"use": "decision", "benefit": benefit}]
        return formula_study(INPUTS, outputs, scenarios=scenarios, analyses=analyses).run()

    warnings = decide("irr").warnings
    assert any("irr does not exist in some of their runs: risky" in each for each in warnings)
    assert decide("filled").runs["filled"].min() == -1


def root(x):
    return {"root": np.sqrt(x) if x > 0 else np.nan, "double": 2 * x}


def test_a_slow_model_may_leave_an_optional_output_undefined():
    outputs = {"root": {"optional": True}, "double": {}}
    results = sunodds.Study(
        inputs=INPUTS,
        models=[{"use": "python", "function": root, "outputs": outputs}],
        sampler={"use": "lhs", "n": 20},
        analyses=["summary", {"use": "surrogate", "n": 1024}],
    ).run(workers=1)
    assert (results.counts["failed"], results.runs["root"].isna().sum()) == (0, 4)
    withheld = results.analyses["surrogate"]["fit"].set_index("output")["withheld"]
    assert withheld.to_dict() == {"root": True, "double": False}
