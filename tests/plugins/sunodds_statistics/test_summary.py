import math

import numpy as np
import pytest
from scipy import stats

import sunodds
from sunodds import Declaration, InputError, Model, Options, Output, Parameter, Study


def yearly(sd):
    return {"dist": "normal", "mean": 0, "sd": sd, "per_year": True}


def budget(results, years=1, column="std"):
    table = results.analyses["summary"]["budget"]
    return table[table["years"] == years].set_index("source")[column].to_dict()


def test_statistics_equal_scipy(run):
    results = run("50 + exp(a)", {"a": 0.8}, ["summary"])
    y, tables = results.runs["y"], results.analyses["summary"]
    row = tables["statistics"].iloc[0]
    names = ["mean", "std", "cov", "min", "max", "deterministic", "skewness", "excess_kurtosis"]
    moments = [y.mean(), y.std(), y.std() / y.mean(), y.min(), y.max(), 51]
    assert list(row[names]) == pytest.approx([*moments, stats.skew(y), stats.kurtosis(y)])
    t = 0.005 * y.mean() * math.sqrt(200) / y.std()
    assert row["validity"] == pytest.approx(1 - 2 * stats.t(199).sf(t))
    normal = stats.norm(y.mean(), y.std()).isf([0.5, 0.75, 0.9, 0.95, 0.99])
    assert list(tables["exceedance"]["normal_fit"]) == pytest.approx(normal)
    coverage = tables["coverage"].iloc[0]
    lower, upper = np.percentile(y, [2.5, 97.5], method="hazen")
    assert [coverage["below"], coverage["above"]] == pytest.approx([51 - lower, upper - 51])
    assert coverage["percentile"] == 0.5


@pytest.mark.parametrize(
    ("better", "side", "p90", "meets"),
    [("higher", "exceeded", 1, 0.7), ("lower", "undershot", 9, 0.3)],
)
def test_p90_and_thresholds_take_the_conservative_side(run, better, side, p90, meets):
    results = run(
        {"y": {"formula": "a", "better": better}},
        {"a": {"dist": "uniform", "low": 0, "high": 10}},
        [{"use": "summary", "thresholds": {"y": 3}, "p": [97.5]}],
    )
    table = results.analyses["summary"]["exceedance"].set_index("p")
    assert list(table.index) == [50, 90, 97.5]
    assert table.loc[90, "value"] == pytest.approx(p90, abs=0.05)
    assert table.loc[90, "side"] == side
    row = results.analyses["summary"]["thresholds"].iloc[0]
    assert row["probability_low"] < row["probability"] == meets < row["probability_high"]


def test_a_target_is_also_judged_on_year_1_and_one_in_another_unit_is_doubted(run, findings):
    energy = {"y": {"formula": "1000 * (a + 10 - 10 * (year - 1))", "unit": "kWh"}}
    inputs = {"a": {"dist": "uniform", "low": 10, "high": 20}}
    results = run(energy, inputs, [{"use": "summary", "thresholds": {"y": [22e3, 22]}}], years=2)
    found = findings(results, "summary")
    assert found["At least 22 MWh, year 1"].text.startswith("probability 80.0%")
    assert found["At least 22 MWh, any one year"].text.startswith("probability 40.0%")
    (doubt,) = [text for text in results.warnings if "target" in text]
    assert "read as 22 kWh" in doubt


def test_too_few_runs_for_a_p_value_are_reported(run):
    (warning,) = run("a + b", {"a": 1, "b": 1}, ["summary"], 64).warnings
    assert "64 runs are too few for P99" in warning and "n = 368" in warning
    assert not run(
        "a + b", {"a": 1, "b": 1}, ["summary"], 368, sampler={"use": "random", "n": 368}
    ).warnings


def test_lasting_uncertainty_does_not_average_out(run, findings):
    results = run("100 + s + w", {"s": 3, "w": yearly(5)}, ["summary"], 20_000, years=10)
    table = results.analyses["summary"]["exceedance"].set_index(["years", "p"])["value"]
    for years in (1, 10):
        sd = math.sqrt(3**2 + 5**2 / years)
        assert table[years, 90] == pytest.approx(100 - 1.2816 * sd, abs=0.08)
        expected = {"s": 0.03, "w": 0.05 / math.sqrt(years), "(total)": sd / 100}
        assert budget(results, years, "of_p50") == pytest.approx(expected, rel=0.02)
    assert findings(results, "summary")["P90, 10-year mean"].value == table[10, 90]


@pytest.mark.parametrize("lasting", [0.1, 3])
def test_intervals_of_both_horizons_cover(run, lasting):
    covered = []
    for seed in range(100):
        inputs = {"s": lasting, "w": yearly(5)}
        results = run("100 + s + w", inputs, ["summary"], 80, years=3, seed=seed)
        rows = results.analyses["summary"]["exceedance"].query("p == 90")
        truth = 100 - 1.28155 * np.sqrt(lasting**2 + 25 / rows["years"])
        covered.append((rows["low"] <= truth) & (truth <= rows["high"]))
    assert (np.mean(covered, axis=0) >= 0.9).all()


def test_each_year_of_life(run):
    results = run("100 - 2 * year + s", {"s": 3}, ["summary"], 1000, years=5)
    table = results.analyses["summary"]["by_year"].query("p == 90")
    assert list(table["value"]) == pytest.approx(list(96.155 - 2 * table["year"]), abs=0.02)
    assert budget(results)["year"] == pytest.approx(2 * math.sqrt(2), rel=0.01)
    assert "year" not in budget(results, 5)


def test_a_rate_of_degradation_is_credited_in_both_horizons(run):
    results = run("100 + s - rate * year", {"s": 3, "rate": 1}, ["summary"], 1000, years=5)
    for years, variance in ((1, 11), (5, 9)):
        expected = {"s": 3, "rate": variance**0.5, "(total)": (9 + variance) ** 0.5}
        assert budget(results, years) == pytest.approx(expected, rel=0.02)


def test_a_whole_life_output_has_one_horizon_and_yearly_sources(run, findings):
    results = run("life_mean(s + w)", {"s": 1, "w": yearly(4)}, ["summary"], 1000, years=4)
    assert list(findings(results, "summary")) == ["P50", "P90"]
    assert budget(results, 4) == pytest.approx({"w": 2, "s": 1, "(total)": 5**0.5}, rel=0.03)


class Slow(Model[Options]):
    def declare(self, context):
        parameters = {"s": Parameter(), "w": Parameter()}
        return Declaration(parameters=parameters, outputs={"y": Output()}, slow=True)

    def evaluate(self, batch):
        return {"y": batch.values["s"] + batch.values["w"]}


def test_one_simulated_year_gives_single_year_figures_only(findings):
    inputs = {"s": stats.norm(100, 3), "w": yearly(4)}
    study = Study(inputs=inputs, models=[Slow], years=10, sampler={"n": 60}, analyses=["summary"])
    results = study.run(workers=1)
    tables = results.analyses["summary"]
    assert set(tables["exceedance"]["years"]) == set(tables["budget"]["years"]) == {1}
    assert "by_year" not in tables
    assert list(findings(results, "summary")) == ["P50, any one year", "P90, any one year"]


@pytest.mark.parametrize("rank", [0.6, -0.6])
def test_budget_has_labels_correlations_and_a_rest(run, rank):
    weather = {"dist": "choice", "values": ["1998", "1999", "2000"], "per_year": True}
    results = run(
        "100 + a + b + 2 * c * d + 6 * (weather_year == '1999')",
        {"a": 3, "b": 2, "c": 1, "d": 1, "weather_year": weather},
        ["summary"],
        4000,
        years=4,
        correlations=[{"between": ["a", "b"], "rank": rank}],
    )
    covariance = math.copysign(math.sqrt(12 * 2 * math.sin(math.pi * 0.6 / 6)), rank)
    for years in (1, 4):
        found = budget(results, years)
        total = found.pop("(total)")
        expected = {"a": 3, "b": 2, "weather_year": math.sqrt(8 / years)}
        expected |= {"(correlations)": covariance, "(unexplained)": 2}
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.06)
        assert sum(std * abs(std) for std in found.values()) == pytest.approx(total**2)


def test_budget_finds_many_equal_sources_in_few_runs(run):
    inputs = {f"x{index}": 1 for index in range(33)}
    found = budget(run(" + ".join(inputs), inputs, ["summary"], 64))
    assert [found[name] for name in inputs] == pytest.approx([1] * 33, rel=0.2)


@pytest.mark.parametrize("count", [30, 100])
def test_budget_credits_no_input_with_noise(from_table, count):
    generator = np.random.default_rng(2)
    columns = {name: generator.normal(size=50) for name in [*(f"x{i}" for i in range(count)), "y"]}
    found = budget(from_table("summary", columns), column="share")
    assert found == {"(unexplained)": 1, "(total)": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": {"yy": 1}}, "Did you mean y"),
        ({"p": [0.9]}, "write 90"),
        ({"p": [100]}, "100"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(InputError, match=message):
        run("a", {"a": 1}, [{"use": "summary", **options}])


@pytest.mark.parametrize("use", ["lhs", "random", "sobol"])
def test_one_run_is_enough_for_a_study_without_uncertainty(use):
    keys = {"sampler": {"use": use, "n": 1}, "models": [{"use": "formula", "outputs": {"y": "x"}}]}
    certain = sunodds.Study(inputs={"x": 7}, **keys).run()
    assert set(certain.analyses["summary"]["exceedance"]["value"]) == {7}
    assert not certain.warnings
    drawn = sunodds.Study(inputs={"x": {"dist": "uniform", "low": 0, "high": 1}}, **keys).run()
    assert any("1 run is too few for P50" in text for text in drawn.warnings)


def test_years_that_persist_are_not_credited_as_stratified(run):
    inputs, covered = {"w": yearly(1) | {"persistence": 0.7}}, []
    for seed in range(40):
        results = run("abs(w)", inputs, ["summary"], 300, years=4, seed=seed)
        row = results.analyses["summary"]["statistics"].iloc[0]
        covered.append(row["mean_low"] <= math.sqrt(2 / math.pi) <= row["mean_high"])
    assert np.mean(covered) >= 0.9
