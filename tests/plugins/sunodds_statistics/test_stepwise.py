import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sunodds
from sunodds import InputError, analyze
from sunodds_statistics import stepwise_regression


def normals(n, names, seed=0):
    generator = np.random.default_rng(seed)
    return {name: generator.normal(size=n) for name in names}


def steps_of(results):
    return results.analyses["stepwise"]["steps"]


def test_hald(data_dir, findings):
    file = data_dir / "statistics" / "hald.csv"
    results = analyze(file, "stepwise", outputs=["y"], ranks=False, f_to_enter=4, f_to_leave=2)
    steps = steps_of(results)
    assert list(steps["input"]) == ["x4", "x1", "x2", "x4"]
    assert list(steps["action"]) == ["add", "add", "add", "drop"]
    assert list(steps["f"]) == pytest.approx([22.80, 108.2, 5.026, 1.863], rel=3e-4)
    assert steps["delta_r2"].sum() == pytest.approx(steps["r2"].iloc[-1])
    final = results.analyses["stepwise"]["coefficients"]
    assert list(final["coefficient"]) == pytest.approx([52.58, 1.468, 0.6623], rel=3e-4)
    assert findings(results, "stepwise")["Top drivers"].text == "x2 67%, x1 31%"


@given(st.integers(0, 2**32), st.integers(15, 60), st.booleans())
def test_the_final_fit_equals_least_squares(seed, n, ranks):
    inputs = pd.DataFrame(normals(n, "abcde", seed))
    inputs["b"] = (inputs["a"] + inputs["b"]).round()
    y = 3 * inputs["a"] - 2 * inputs["b"] + inputs.pop("e") / 2 + inputs["c"]
    tables = stepwise_regression(inputs, y, ranks=ranks)
    for row in tables["correlations"].itertuples():
        line, spearman = (
            stats.linregress(inputs[row.input], y),
            stats.spearmanr(inputs[row.input], y),
        )
        expected = line.rvalue, spearman.statistic, line.slope
        assert (row.pearson, row.spearman, row.slope) == pytest.approx(expected)
    final = tables["coefficients"]
    if final.empty:
        return
    inputs, y = (inputs.rank(), y.rank()) if ranks else (inputs, y)
    design = np.column_stack([np.ones(n), inputs[final["input"][1:]]])
    coefficients, (rest,), *_ = np.linalg.lstsq(design, y)
    assert list(final["coefficient"]) == pytest.approx(coefficients)
    assert list(final["beta"][1:]) == pytest.approx((coefficients * design.std(0) / np.std(y))[1:])
    freedom = n - design.shape[1]
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * rest / freedom)
    p_values = 2 * stats.t(freedom).sf(np.abs(coefficients / errors))[1:]
    assert list(final["p_value"][1:]) == pytest.approx(p_values) and p_values.max() < 0.05
    assert tables["steps"]["adjusted_r2"].iloc[-1] == pytest.approx(1 - rest / freedom / y.var())


def test_labels_are_categories():
    labels = np.tile(["a", "b", "c"], 30)
    y = 4.0 * (labels == "b") + normals(90, "e")["e"]
    tables = stepwise_regression(pd.DataFrame({"site": labels}), y, ranks=False)
    groups = [y[labels == label] for label in "abc"]
    assert tables["steps"]["f"].item() == pytest.approx(stats.f_oneway(*groups).statistic)
    offsets = [group.mean() - groups[0].mean() for group in groups]
    assert list(tables["coefficients"]["coefficient"][1:]) == pytest.approx(offsets)
    assert tables["correlations"].empty and tables["steps"]["beta"].isna().all()


def test_a_yearly_label_drives_the_mean_over_years(run):
    weather = {"dist": "choice", "values": ["1998", "1999", "2000"], "per_year": True}
    analysis = {"use": "stepwise", "ranks": False}
    results = run("a + 6 * (w == '1999')", {"a": 1, "w": weather}, [analysis], 1000, years=4)
    assert list(steps_of(results)["input"]) == ["w", "a"]
    assert list(steps_of(results)["delta_r2"]) == pytest.approx([2 / 3, 1 / 3], abs=0.04)


def test_a_perfect_fit_admits_nothing_more(from_table):
    columns = normals(40, "abcdefg") | {"fixed": np.full(40, 0.1)}
    results = from_table("stepwise", columns | {"y": np.exp(columns["c"])})
    assert steps_of(results)[["input", "r2", "p_value"]].to_numpy().tolist() == [["c", 1, 0]]
    assert not results.warnings


@pytest.mark.parametrize("noise", [0, 0.1])
def test_collinear_inputs_are_reported(from_table, noise):
    columns = normals(60, "abce")
    columns["twin"] = 2 * columns["a"] + noise * columns.pop("e")
    (warning,) = from_table("stepwise", columns | {"y": columns["a"] + columns["b"] / 3}).warnings
    assert "Collinear inputs (a and twin)" in warning


def test_more_inputs_than_runs_name_no_chance_driver(from_table, findings):
    columns = normals(30, [*(f"x{index}" for index in range(100)), "y"])
    results = from_table("stepwise", columns)
    assert any("too few to rank 100" in warning for warning in results.warnings)
    assert findings(results, "stepwise")["Top drivers"].text == "none stands out from chance"


def test_a_low_r2_is_reported(run):
    (warning,) = run("a**2 + b / 2", {"a": 1, "b": 1}, ["stepwise"]).warnings
    assert "too low to trust the ranking" in warning


def test_a_label_for_every_run_is_left_out(from_table):
    columns = normals(20, "a") | {"name": [f"case {index}" for index in range(20)]}
    results = from_table("stepwise", columns | {"y": columns["a"]})
    assert list(steps_of(results)["input"]) == ["a"]
    assert "name: too many different labels" in results.warnings[0]


@pytest.mark.parametrize("options", [{"f_to_leave": 2}, {"f_to_enter": 2, "f_to_leave": 4}])
def test_thresholds_that_would_cycle_are_refused(run, options):
    with pytest.raises(InputError, match="f_to_enter = 4"):
        run("a", {"a": 1}, [{"use": "stepwise", **options}])
    with pytest.raises(InputError, match="f_to_enter = 4"):
        stepwise_regression(pd.DataFrame({"a": [1, 2, 3]}), [1, 2, 3], **options)


def test_missing_values_are_refused():
    with pytest.raises(InputError, match="a: it has missing"):
        stepwise_regression(pd.DataFrame({"a": [1, np.nan, 3]}), [1, 2, 3])


def test_a_table_without_named_inputs_says_how_to_name_them():
    results = sunodds.analyze(pd.DataFrame({"x": [1, 2, 3, 4], "y": [2, 4, 7, 8]}), "stepwise")
    assert results.analyses["stepwise"]["steps"].empty
    assert "No column of the table is named as an input" in results.warnings[0]
