import numpy as np
import pytest

import sunodds
from sunodds import InputError, Study, TooManyFailures

UNIT = {"dist": "uniform", "low": 0, "high": 1}


def by_scenario(results, name):
    return results.runs.pivot(index="run", columns="scenario", values=name)


def test_named_scenarios_share_their_draws(formula_study):
    scenarios = {"small": {"size": 1}, "grid": {"size": 4}, "default": {}}
    study = formula_study({"x": UNIT, "size": 2}, {"y": "size * x"}, scenarios=scenarios)
    found = by_scenario(study.run(), "y")
    np.testing.assert_array_equal(found["grid"], 4 * found["small"])
    np.testing.assert_array_equal(found["default"], 2 * found["small"])


def test_a_grid_crosses_with_named_scenarios_and_changes_options(formula_study):
    scenarios = {
        "sum": {},
        "product": {"models": {"0": {"outputs": {"y": "a * b"}}}},
        "grid": {"a": [2, 3], "b": [5]},
    }
    results = formula_study({}, {"y": "a + b"}, scenarios=scenarios, analyses=["summary"]).run()
    means = results.analyses["summary"]["statistics"].set_index("scenario")["mean"].to_dict()
    assert means == {
        "sum, a=2, b=5": 7,
        "sum, a=3, b=5": 8,
        "product, a=2, b=5": 10,
        "product, a=3, b=5": 15,
    }


def test_a_slow_model_that_no_scenario_changes_runs_once():
    def plant(x, rng):
        return {"energy": x + rng.random()}

    models = [plant, {"use": "formula", "outputs": {"income": "price * energy"}}]
    scenarios = {"grid": {"price": [1, 2, 3]}}
    study = Study(
        inputs={"x": UNIT}, models=models, scenarios=scenarios, sampler={"n": 5}, analyses=[]
    )
    results = study.run(workers=1)
    assert results.provenance["slow_runs"]["simulated"] == 5 + 1
    assert (by_scenario(results, "energy").nunique(axis=1) == 1).all()


def test_a_fast_model_that_no_scenario_changes_runs_once():
    sizes = []

    class Counted(sunodds.Model):
        def declare(self, context):
            return sunodds.Declaration(
                parameters={"x": sunodds.Parameter()}, outputs={"e": sunodds.Output()}
            )

        def evaluate(self, batch):
            sizes.append(batch.size)
            return {"e": batch["x"]}

    models = [Counted, {"use": "formula", "outputs": {"income": "price * e"}}]
    scenarios = {"grid": {"price": [1, 2, 3]}}
    Study(
        inputs={"x": UNIT}, models=models, scenarios=scenarios, sampler={"n": 5}, analyses=[]
    ).run()
    assert sorted(sizes) == [1, 5]


def test_one_failing_scenario_does_not_hide_among_many(formula_study):
    scenarios = {"grid": {"k": list(range(100))}}
    with pytest.raises(TooManyFailures, match="in scenario k=0"):
        formula_study({"x": UNIT}, {"y": "x / k"}, scenarios=scenarios).run()


def test_a_constant_that_one_scenario_lacks(formula_study):
    with pytest.raises(InputError, match="Only some scenarios give it"):
        formula_study({}, {"y": "k"}, scenarios={"a": {"k": 1}, "b": {}})
