import io

import pytest

import sunodds
from sunodds import InputError
from sunodds.testing import check_analyzer

ANALYZERS = ["summary", "stepwise", "convergence", "failures"]
LABEL = {"dist": "choice", "values": ["a", "$b_$"], "per_year": True}


@pytest.mark.parametrize("use", ANALYZERS)
def test_contract(use):
    check_analyzer(use)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("n", [2, 3, 7])
@pytest.mark.parametrize("years", [1, 3])
def test_tiny_samples_and_constant_outputs(run, n, years):
    outputs = {"y": "a + (w == 'a')", "flat": "0.1 + 0 * a", "zero": "0 * a"}
    results = run(outputs, {"a": 1, "w": LABEL}, ANALYZERS, n, years=years)
    flat = results.analyses["summary"]["statistics"].set_index("output").loc["flat"]
    assert (flat["mean"], flat["std"]) == (0.1, 0)
    assert set(results.analyses["stepwise"]["steps"]["output"]) <= {"y"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_good_run(run):
    inputs = {"a": {"dist": "uniform", "low": -1, "high": 1}}
    results = run("sqrt(a)", inputs, ANALYZERS, 2, max_failed=0.5)
    assert results.analyses["summary"]["exceedance"]["low"].isna().all()
    assert any("fewer than 3" in warning for warning in results.warnings)


def test_no_inputs(run):
    results = run("2 * year", {}, ANALYZERS, 40, years=3)
    assert results.analyses["summary"]["statistics"]["mean"].tolist() == [4]
    assert results.analyses["stepwise"]["steps"].empty


def test_every_chart_is_drawn_for_each_scenario(run):
    scenarios = {"small": {"size": 1}, "large": {"size": 2}}
    inputs = {"a": 1, "w": LABEL}
    results = run("size * a + (w == 'a')", inputs, ANALYZERS, years=3, scenarios=scenarios)
    figures = {t: f for use in ANALYZERS for t, f in results.figures(use, "large").items()}
    assert list(figures) == [
        "Exceedance curve of y",
        "y by year of life",
        "Drivers of y",
        "Convergence of y",
    ]
    for figure in figures.values():
        figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.parametrize("use", ANALYZERS[:3])
def test_a_screening_design_is_refused(run, use):
    with pytest.raises(InputError, match="not a random sample"):
        run("a + b", {"a": 1, "b": 1}, [use], sampler={"use": "oat"})


def test_every_headline_on_the_mean_of_a_life_names_that_horizon():
    normal = {"dist": "normal", "mean": 10, "sd": 1}
    keys = {
        "years": 3,
        "inputs": {"s": normal, "w": normal | {"per_year": True}},
        "models": [{"use": "formula", "outputs": {"y": "s + w"}}],
    }
    for sampler, analysis, label in (
        ("saltelli", {"use": "sobol"}, "Drivers"),
        ("morris", {"use": "morris"}, "Largest effects"),
        ("lhs", {"use": "gum"}, "First order"),
        ("lhs", {"use": "surrogate", "n": 1024}, "Drivers"),
    ):
        study = sunodds.Study(sampler={"use": sampler, "n": 16}, analyses=[analysis], **keys)
        assert f"{label}, 3-year mean" in study.run()._repr_html_()
