import itertools

import numpy as np
import pandas as pd
import pytest
from adaptive_coverage import AsIfSlow
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sunodds
from sunodds import InputError
from sunodds._cli.show import show_results
from sunodds.testing import check_sampler
from sunodds_surrogate._adaptive.extremes import extreme_runs

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
INPUTS = {"a": NORMAL, "b": NORMAL}
Z90 = stats.norm.ppf(0.9)
QUICK = [{"use": "surrogate", "n": 8192}]


def formula(**outputs):
    return {"use": "formula", "outputs": outputs}


def study(models, inputs=INPUTS, analyses=QUICK, keys=None, **options):
    """A study whose formula stands for a slow model."""
    models = [formula(y=models)] if isinstance(models, str) else models
    sampler = {"use": AsIfSlow, "output": "y", "n": 16} | options
    return sunodds.Study(
        inputs=inputs, models=models, sampler=sampler, analyses=analyses, **keys or {}
    )


def aimed(results):
    return results.runs[results.runs["chosen_as"] == "aimed"]


def test_it_keeps_the_contract():
    assert check_sampler("adaptive", {"output": "y", "n": 16}) is None


@settings(max_examples=20)
@given(count=st.integers(2, 34), seed=st.integers(0, 1000))
def test_the_first_round_visits_every_corner_of_every_pair_of_inputs(count, seed):
    inputs = {f"x{k}": NORMAL for k in range(count)}
    space = sunodds.Study(inputs=inputs, analyses=[])._plan.space
    unit, _ = extreme_runs(space, list(inputs), np.random.default_rng(seed))
    assert (np.minimum(unit, 1 - unit) <= 0.1401).all()
    assert (unit.min(axis=0) < 0.02).all() and (unit.max(axis=0) > 0.98).all()
    for first, second in itertools.combinations((unit > 0.5).T, 2):
        assert len(set(zip(first, second, strict=True))) == 4


@pytest.mark.parametrize(("better", "p"), [("higher", 90), ("lower", 90), ("higher", 80)])
def test_the_runs_lie_at_the_p_value_of_correlated_inputs(better, p):
    rank = {"correlations": [{"between": ["a", "b"], "rank": 0.6}]}
    model = formula(y={"formula": "100 + 3 * a + 4 * b", "better": better})
    results = study([model], keys=rank, p=[p]).run()
    sd = np.sqrt(25 + 24 * 2 * np.sin(0.6 * np.pi / 6))
    truth = stats.norm(100, sd).ppf(1 - p / 100 if better == "higher" else p / 100)
    assert results.runs["chosen_as"].tolist() == [*["extreme"] * 8, *["aimed"] * 7, "central"]
    assert aimed(results)["y"].to_numpy() == pytest.approx(truth, abs=0.2 * sd)
    assert results.p("y", p) == pytest.approx(truth, abs=0.02 * sd)


def test_each_scenario_gets_runs_at_its_own_p_value():
    scenarios = {"scenarios": {"up": {"k": 3}, "down": {"k": -3}}}
    runs = aimed(study("100 + k * a + b", keys=scenarios).run())
    near = (runs["y"] - (100 - Z90 * np.sqrt(10))).abs() < 0.6
    assert near.groupby(runs["scenario"]).sum().min() >= 2
    assert near.groupby(runs["run"]).any().all()


def plant(a, b, year):
    return {"energy": (100 + 3 * a + 4 * b) * 0.99 ** (year - 1)}


LIFE = {
    "years": 5,
    "inputs": {"a": NORMAL, "b": NORMAL | {"per_year": True}, "price": NORMAL},
    "models": [plant, formula(y="life_mean(energy) + price")],
    "sampler": {"use": "adaptive", "output": "y", "n": 16},
    "analyses": QUICK,
}


def test_a_slow_chain_over_years_resumes_and_grows_with_any_number_of_workers(tmp_path):
    def interrupt(progress):
        if progress.done > 8:
            raise KeyboardInterrupt

    seen, life = [], sunodds.Study(**LIFE)
    with pytest.raises(KeyboardInterrupt):
        life.run(workers=1, out=tmp_path, progress=interrupt)
    first = life.run(workers=2, out=tmp_path, progress=seen.append)
    assert first.provenance["slow_runs"]["reused"] > 8
    assert {each.total for each in seen if "python" in each.model} == {16, 20}
    ageing = 0.99 ** np.arange(5)
    sd = np.sqrt((3 * ageing.mean()) ** 2 + np.sum((4 * ageing / 5) ** 2) + 1)
    assert first.p("y", 90) == pytest.approx(100 * ageing.mean() - Z90 * sd, abs=0.05 * sd)
    assert len(first.runs) == 16 and set(first.runs["year"]) == {1, 2, 3, 4, 5}

    more = life.with_changes({"sampler.n": 20}).run(workers=1, out=tmp_path)
    pd.testing.assert_frame_equal(more.runs.head(16), first.runs, check_exact=True)
    assert more.provenance["slow_runs"]["simulated"] == 4


def test_it_stops_at_the_precision_or_says_that_it_fell_short():
    curved = "100 + 3 * a + 4 * b + 0.1 * sin(3 * a * b)"
    results = study(curved, analyses=None, n=64, within="1%").run()
    row = results.analyses["surrogate"]["exceedance"].set_index("p").loc[90]
    assert len(results.runs) < 64 and (row["high"] - row["low"]) / 2 <= 0.01 * row["value"]
    short = study(curved, n=17, within="0.0001%").run()
    assert len(short.runs) == 17
    assert any("precision asked for is 0.0001%" in each for each in short.warnings)


def noisy(a, b, rng):
    return {"y": a + b + rng.normal()}


def misnamed(a, b):
    return {"z": a + b}


@pytest.mark.parametrize(
    ("models", "options", "cause"),
    [
        ([formula(y="a + b")], {"output": "yy"}, r"there is no output yy. Did you mean y\?"),
        ([formula(y="a + b")], {"n": 8}, "at least 16"),
        ([{"use": "python", "function": noisy, "outputs": {"y": {}}}], {}, "stochastic model"),
        ([lambda: {"x": 1}, formula(y="x + a + b")], {}, "no uncertain input reaches a slow"),
        ([], {}, "there are none"),
        ([misnamed], {"p": [99], "within": "1%"}, "stays open at any n"),
        (
            [misnamed],
            {"inputs": INPUTS | {"b": {"dist": "choice", "values": list("cdefghijk")}}},
            "b has 9 labels",
        ),
        (
            [{"use": "python", "function": misnamed, "yearly": ["b"], "outputs": {"y": {}}}],
            {"inputs": INPUTS | {"b": NORMAL | {"per_year": True}}, "keys": {"years": 3}},
            "reads all years at once",
        ),
    ],
)
def test_what_cannot_be_aimed_is_refused_before_any_run(models, options, cause):
    with pytest.raises(InputError, match=cause):
        study(models, use="adaptive", **options)


def test_an_output_that_a_model_turns_out_to_lack_stops_the_first_round():
    seen = []
    with pytest.raises(InputError, match="there is no output y"):
        study([misnamed], use="adaptive").run(workers=1, progress=seen.append)
    assert max(each.done for each in seen) <= 1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("aimed")
    study("100 + 3 * a + 4 * b", use="adaptive").run(out=path)
    return path


def test_aimed_runs_are_no_fair_draws_wherever_their_table_goes(folder, tmp_path):
    runs = pd.read_csv(folder / "runs.csv")
    runs.to_csv(tmp_path / "runs.csv", index=False)
    bare = runs.drop(columns=["run", "status", "message"])
    stored = [folder, folder / "runs.csv", folder / "results.xlsx"]
    for source in [*stored, tmp_path / "runs.csv", bare]:
        for use in ("summary", "stepwise"):
            with pytest.raises(InputError, match="the runs were aimed"):
                sunodds.analyze(source, use, outputs=["y"])
    for source in (tmp_path / "runs.csv", bare):
        with pytest.raises(InputError, match="do not show the distribution of a and b"):
            sunodds.analyze(source, "surrogate", outputs=["y"])
    stated = sunodds.analyze(bare, "surrogate", inputs=INPUTS, n=8192)
    for results in [stated, *(sunodds.analyze(each, "surrogate", n=8192) for each in stored)]:
        assert results.p("y", 90) == pytest.approx(100 - 5 * Z90, abs=0.1)


def test_the_report_says_that_the_runs_were_aimed(folder):
    report = (folder / "report.html").read_text("utf-8")
    assert "not a random sample" in report and "each run draws" not in report


@pytest.mark.parametrize("dist", ["empirical", "fitted"])
def test_a_column_of_aimed_runs_is_no_distribution(folder, tmp_path, dist):
    def warnings(file):
        inputs = {"e": {"dist": dist, "file": str(file), "column": "y"}}
        return " ".join(sunodds.Study(inputs=inputs, models=[formula(z="e")]).check().warnings)

    pd.read_csv(folder / "runs.csv").assign(chosen_as="Ann").to_csv(tmp_path / "other.csv")
    assert "holds aimed runs" in warnings(folder / "runs.csv")
    assert "aimed" not in warnings(tmp_path / "other.csv")


@pytest.mark.parametrize("heading", ["CHOSEN_AS", "Chosen as", "chosenAs"])
def test_aimed_runs_are_known_under_a_retyped_heading(folder, tmp_path, heading):
    file = tmp_path / "retyped.csv"
    runs = pd.read_csv(folder / "runs.csv").rename(columns={"chosen_as": heading})
    for table in (runs, runs.drop(columns=["run", "status", "message"])):
        table.to_csv(file, index=False)
        with pytest.raises(InputError, match="aimed"):
            sunodds.analyze(file, "summary", outputs=["y"])


def test_no_remedy_leads_to_an_analysis_that_refuses_aimed_runs(folder):
    with pytest.raises(InputError, match='use the analysis "surrogate"'):
        sunodds.analyze(folder, "morris")


def test_too_many_inputs_for_n_draw_a_warning_before_any_run():
    inputs = {f"x{k}": NORMAL for k in range(20)}
    model = {"use": "python", "function": lambda **x: {"y": sum(x.values())}}
    for n, warned in ((16, True), (24, False)):
        warnings = " ".join(study([model], inputs, use="adaptive", n=n)._plan.warnings)
        assert ("raise sampler.n to 48" in warnings) == warned


def test_a_kink_in_the_tail_leaves_an_interval_of_the_size_of_the_output():
    inputs = {"a": NORMAL | {"mean": 1, "sd": 0.05}, "b": NORMAL | {"mean": 1, "sd": 0.03}}
    kinked = "100 * a * b * min(a / 0.93, 1) ** 3"
    table = study(kinked, inputs, None, {"seed": 1}).run().analyses["surrogate"]["exceedance"]
    row = table.set_index("p").loc[90]
    # By brute force, P90 is 91.9 and P99 is 76.
    assert 76 < row["low"] < 91.9 < row["high"] < 105


def test_one_run_that_shows_a_ramp_up_in_year_1_draws_a_warning():
    def run(ramp):
        def plant(a, b, year):
            return {"y": (100 + 3 * a + 5 * b) * 0.993**year * (ramp if year == 1 else 1)}

        inputs = INPUTS | {"b": NORMAL | {"per_year": True}}
        return study([plant], inputs, keys={"years": 20}, use="adaptive").run(workers=1)

    results = run(0.95)
    assert (results.runs["year"] == 1).sum() == 1
    assert any("far from the runs of year 1" in each for each in results.warnings)
    by_year = results.analyses["surrogate"]["by_year"].query("p == 90")
    assert list(by_year["year"][by_year["low"].isna()]) == [1]
    assert "single years" not in " ".join(run(1).warnings)


def test_the_answer_of_a_loan_has_its_check_one_line_of_drivers_and_true_remedies(capsys):
    inputs = INPUTS | {"b": NORMAL | {"per_year": True}}
    models = [formula(y="100 + 3 * a + 5 * b"), formula(rate="irr(y, 250)")]
    debt = {"use": "debt", "cash_flow": "y", "capital": 300, "rate": 0.05, "tenor_years": 3}
    analyses = [*QUICK, debt | {"rules": [{"p": 99, "dscr": 1}]}]
    results = study(models, inputs, analyses, {"years": 3}).run()
    assert sum('the sampler "lhs" and n = 368' in each for each in results.warnings) == 2
    show_results(results, as_json=False)
    answer = " ".join(capsys.readouterr().out.split())
    assert "Check of P90" in answer and "was 0% RMS" in answer
    assert "Top drivers" in answer and "(surrogate)" not in answer


def test_a_rare_value_that_the_fit_leaves_out_is_named_beside_the_drivers(tmp_path, capsys):
    trip = {"dist": "discrete", "values": [0, 1], "weights": [96, 4]}
    results = study("100 + a + b - 30 * trip", INPUTS | {"trip": trip}).run(out=tmp_path)
    assert sum(each.startswith("trip = 1 (probability 4%)") for each in results.warnings) == 1
    show_results(results, as_json=False)
    remark = "the effect of trip is unknown"
    assert remark in " ".join(capsys.readouterr().out.split())
    report = (tmp_path / "report.html").read_text("utf-8")
    assert remark in report and "may be large" in report and "A dash means no" not in report
