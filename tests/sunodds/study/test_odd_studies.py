"""Studies that are wrong or unusual in ways that could give a traceback or a wrong number."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sunodds
from sunodds import InputError, Study

UNIT = {"dist": "uniform", "low": 0, "high": 1}


def table_study(columns, formula, **keys):
    return Study(
        sampler={"use": "table", "file": pd.DataFrame(columns)},
        models=[{"use": "formula", "outputs": {"y": formula}, "set": keys.pop("set", {})}],
        analyses=[],
        **keys,
    )


@pytest.mark.parametrize(("heading", "name"), [("year", "table_year"), ("Year", "Year")])
def test_a_table_s_years_are_not_silently_replaced_by_one(heading, name):
    columns = {heading: [1, 2, 3], "e": [10, 10, 10]}
    with pytest.raises(InputError, match=f"read {name}"):
        table_study(columns, "e * year")
    runs = table_study(columns, "e * year", set={"year": name}).run().runs
    assert runs["y"].tolist() == [10, 20, 30]


def test_a_constant_is_not_silently_replaced_by_a_column():
    with pytest.raises(InputError, match=r"inputs\.k: the table has this column too"):
        table_study({"k": [1, 2], "e": [3, 4]}, "k * e", inputs={"k": 5})


@pytest.mark.parametrize("formula", ["5% + x", "1 - 2% - x"])
def test_a_percentage_in_a_formula_is_no_remainder(formula_study, formula):
    with pytest.raises(InputError, match=r"Write 5% as 0\.05"):
        formula_study({"x": UNIT}, {"y": formula})


@pytest.mark.parametrize("die", [stats.randint(1, 7), {"dist": "randint", "low": 1, "high": 7}])
def test_a_scipy_family_may_have_its_own_low_and_high(formula_study, die):
    counts = formula_study({"x": die}, {"y": "x"}, n=60).sample()["x"].value_counts()
    assert counts.to_dict() == dict.fromkeys(range(1, 7), 10)


def test_the_one_simulated_year_stays_stratified():
    weather = {"dist": "discrete", "values": list(range(12)), "per_year": True}
    study = Study(
        inputs={"weather": weather, "x": UNIT},
        models=[lambda weather, x: {"e": weather * x}],
        years=4,
        sampler={"n": 12},
        analyses=[{"use": "summary", "name": "surrogate"}],
    )
    runs = study.run(workers=1).runs
    assert sorted(runs["weather"]) == list(range(12))
    assert runs["year"].value_counts().to_dict() == dict.fromkeys(range(1, 5), 3)


def test_any_python_argument_can_be_stored(tmp_path):
    def plant(x, curve, prices):
        return {"y": curve(x) * prices[1, 2]}

    arguments = {"curve": np.poly1d([2, 0]), "prices": {(1, 2): 3}}
    model = {"use": "python", "function": plant, "vectorized": True, "arguments": arguments}
    Study(inputs={"x": UNIT}, models=[model], sampler={"n": 4}, analyses=[]).run(out=tmp_path)
    runs = sunodds.load(tmp_path).runs
    np.testing.assert_allclose(runs["y"], 6 * runs["x"])


def test_errors_within_one_block_come_together():
    with pytest.raises(InputError) as caught:
        Study(
            inputs={"x": {"dist": "normall", "kind": "odd"}},
            models=[{"use": "formula", "outputs": {"y": "x"}, "retries": -1, "colour": 1}],
        )
    for part in ("inputs.x.kind", "'normall'", "models.0.retries", "models.0.colour"):
        assert part in str(caught.value)


def test_a_misspelt_output_comes_with_the_other_errors(formula_study):
    analyses = [{"use": "summary", "outputs": ["enrgy", "cots"]}]
    with pytest.raises(InputError) as caught:
        formula_study({"x": UNIT, "idle": UNIT}, {"energy": "x"}, analyses=analyses)
    for part in ("inputs.idle", "no output enrgy", "no output cots"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({"models": [True]}, "models.0.use"),
        ({"models": [{"use": datetime.date(2020, 1, 1)}]}, "models.0.use"),
        ({"models": [{"use": "command", "command": ["x"], "outputs": [[]]}]}, "models.0.outputs"),
        ({"inputs": {"x": {"dist": "t", "df": 10**400}}}, "inputs.x"),
        ({"scenarios": {"grid": {"k": [10**400]}}}, "scenarios"),
        ({"scenarios": {"a": {"models.3.prefix": "p"}}}, "scenarios.a"),
    ],
)
def test_wrong_types_are_named(keys, place):
    with pytest.raises(InputError, match=place):
        Study(**keys)


@pytest.mark.parametrize("options", [{"inputs": 5}, {"outputs": [1]}, {"inputs": [["a"]]}])
def test_analyze_wants_lists_of_names(options):
    with pytest.raises(InputError, match="give a list of names"):
        sunodds.analyze(pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "summary", **options)


def test_a_class_that_cannot_be_built_is_bad_input():
    class Plant:
        def __init__(self):
            raise OSError("no licence")

        def __call__(self, x):
            return {"y": x}

    model = {"use": "python", "function": Plant, "vectorized": True}
    with pytest.raises(InputError, match=r"models\.0 .*could not be set up: OSError: no licence"):
        Study(inputs={"x": UNIT}, models=[model]).run()


def test_a_broken_analyzer_costs_no_runs(formula_study, tmp_path):
    class Forgetful(sunodds.Analyzer):
        def analyze(self, context):
            pass

    with pytest.raises(InputError, match=r"Forgetful\.analyze must return"):
        formula_study({"x": UNIT}, {"y": "x"}, analyses=[Forgetful]).run(out=tmp_path)
    assert sunodds.load(tmp_path).counts["ok"] == 20


def test_changes_reach_into_short_forms(files):
    path = files({"study.toml": 'sampler = "random"\ninputs.x = { dist = "poisson", mean = 1 }'})
    assert len(Study.from_file(path, {"sampler.n": 7}).sample()) == 7


def test_a_model_s_number_may_have_leading_zeros(formula_study):
    scenarios = {"a": {}, "b": {"models.00.outputs.y": "2"}}
    runs = formula_study({}, {"y": "1"}, n=2, scenarios=scenarios).run().runs
    assert runs["y"].tolist() == [1, 1, 2, 2]


def test_a_part_of_a_key_may_stand_in_quotes(formula_study):
    study = formula_study({}, {"a.b": "1"}, n=2).with_changes({'models.0.outputs."a.b"': "2"})
    assert study.run().runs.iloc[:, 3:].to_dict("list") == {"a.b": [2, 2]}


def test_a_fault_of_range_comes_with_the_other_errors():
    def plant(count: int):
        return {"y": count}

    with pytest.raises(InputError) as caught:
        Study(inputs={"count": UNIT}, models=[plant], sampler="lhc")
    for part in ("no sampler 'lhc'", "count must be a whole number"):
        assert part in str(caught.value)


def test_a_table_without_results_is_refused():
    with pytest.raises(InputError, match="no column of numbers to analyse"):
        sunodds.analyze(pd.DataFrame({"site": ["north", "south"]}), "summary")


def test_an_output_needs_a_name(formula_study):
    with pytest.raises(InputError, match="empty name"):
        formula_study({}, {"": "1"})


def test_a_fixed_argument_does_not_silently_replace_an_input():
    model = {
        "use": "python",
        "function": lambda **given: given,
        "arguments": {"x": 1},
        "prefix": "p",
    }
    with pytest.raises(InputError, match="the study gives x too"):
        Study(inputs={"x": UNIT}, models=[model])


def test_labels_in_a_table_count_among_its_inputs():
    x = np.random.default_rng(0).random(30)
    site = np.resize(["north", "south"], 30)
    names = [f"case {letter}" for letter in range(30)]
    table = pd.DataFrame({"name": names, "site": site, "x": x, "y": x + 5 * (site == "south")})
    steps = sunodds.analyze(table, "stepwise", outputs=["y"], ranks=False).analyses["stepwise"]
    assert steps["steps"]["input"].tolist() == ["site", "x"]
    assert steps["steps"]["r2"].iloc[-1] == pytest.approx(1)


def test_a_fault_that_scenarios_share_is_told_once(formula_study):
    grid = {"models.0.set.k": list(range(100))}
    with pytest.raises(InputError) as caught:
        formula_study({}, {"y": "k ^ 2"}, scenarios={"grid": grid})
    assert len(caught.value.problems) == 1
