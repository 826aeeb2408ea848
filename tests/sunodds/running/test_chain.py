import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sunodds
from sunodds import InputError, Output, Parameter, Study, TooManyFailures

UNIT = {"dist": "uniform", "low": 0, "high": 1}
YEARLY = {"dist": "normal", "mean": 1, "sd": 0.05, "per_year": True}


def noisy(x, rng):
    return {"y": x + rng.normal()}


def test_results_do_not_depend_on_the_number_of_workers():
    study = Study(inputs={"x": stats.norm()}, models=[noisy], sampler={"n": 30}, seed=4)
    one, three = (study.run(workers=workers) for workers in (1, 3))
    pd.testing.assert_frame_equal(one.runs, three.runs, check_exact=True)
    assert (one.runs["y"] - one.runs["x"]).nunique() == 30
    assert one.analyses["summary"]["statistics"]["deterministic"].isna().all()


def test_each_run_year_and_model_has_its_own_stream():
    def draw(rng):
        return {"u": rng.random()}

    model = {"use": "python", "function": draw, "vectorized": True}
    study = Study(
        models=[model, model | {"prefix": "b_"}], sampler={"n": 500}, years=4, analyses=[]
    )
    table = study.run().runs.pivot(index="run", columns="year", values=["u", "b_u"])
    assert stats.kstest(table.to_numpy().ravel(), "uniform").pvalue > 0.01
    assert np.abs(table.corr().to_numpy() - np.eye(8)).max() < 4 / np.sqrt(500)


def test_editing_one_distribution_leaves_the_others(formula_study):
    study = formula_study({"a": UNIT, "b": UNIT}, {"y": "a + b"})
    edited = study.with_changes({"inputs.a": {"dist": "normal", "mean": 3, "sd": 1}})
    assert edited.sample()["b"].equals(study.sample()["b"])
    assert edited.sample()["a"].rank().equals(study.sample()["a"].rank())


def test_inputs_last_for_life_unless_per_year(formula_study):
    outputs = {"e": "a * sun * 0.99 ** (year - 1)", "value": "life_sum(e / 1.05 ** year)"}
    runs = formula_study({"a": UNIT, "sun": YEARLY}, outputs, years=3).run().runs
    assert runs.groupby("run")[["a", "sun"]].nunique().drop_duplicates().values.tolist() == [[1, 3]]
    worth = (runs["e"] / 1.05 ** runs["year"]).groupby(runs["run"]).transform("sum")
    np.testing.assert_allclose(runs["value"], worth)


def test_one_failed_year_fails_a_whole_life_output(formula_study):
    models = [
        {"use": "formula", "outputs": {"e": "where(x < 0.1 and year == 2, log(-1), 1)"}},
        {"use": "formula", "outputs": {"total": "life_sum(e)"}},
    ]
    results = formula_study({"x": UNIT}, {}, models=models, years=3, max_failed="10%").run()
    assert results.counts == {"total": 20, "ok": 18, "failed": 2}
    assert set(results.runs["total"].dropna()) == {3}


def plant(a, sun=1.0):
    return {"e": (1 + a) * sun}


@pytest.mark.parametrize(
    ("inputs", "keys", "rows", "simulated"),
    [
        ({"a": UNIT}, {}, 60, 13),
        ({"a": UNIT, "sun": YEARLY}, {}, 12, 13),
        ({"a": UNIT, "sun": YEARLY}, {"simulate_years": "all"}, 60, 61),
    ],
)
def test_years_do_not_multiply_slow_runs(inputs, keys, rows, simulated):
    models = [plant, {"use": "formula", "outputs": {"total": "life_sum(e)"}}]
    study = Study(
        inputs=inputs, models=models, years=5, sampler={"n": 12}, analyses=["summary"], **keys
    )
    results = study.run(workers=1)
    assert (len(results.runs), results.provenance["slow_runs"]["simulated"]) == (rows, simulated)
    assert ("surrogate" in results.analyses) == ("total" not in results.runs) == (rows == 12)


def test_a_batch_that_raises_fails_only_the_rows_at_fault():
    def picky(x):
        if (x > 0.95).any():
            raise ValueError("too large")
        return {"y": np.where(x < 0.05, np.inf, x)}

    model = {"use": "python", "function": picky, "vectorized": True}
    study = Study(inputs={"x": UNIT}, models=[model], sampler={"n": 100}, max_failed="10%")
    runs = study.run().runs
    assert runs["message"].str.removeprefix("models.0 (python): ").value_counts().to_dict() == {
        "": 90,
        f"ValueError: too large (test_chain.py, line {picky.__code__.co_firstlineno + 2})": 5,
        "y is infinite": 5,
    }
    assert runs["y"].isna().equals(~runs["x"].between(0.05, 0.95))


def test_an_impossible_output_fails_the_run_and_keeps_its_inputs(formula_study):
    study = formula_study({"x": UNIT}, {"y": {"formula": "x - 0.25", "low": 0}})
    with pytest.raises(TooManyFailures, match=r"5 of 20 runs failed.*must be at least 0") as caught:
        study.run()
    assert caught.value.results.runs["x"].notna().all()


def test_an_undeclared_output_is_checked_after_the_first_run():
    seen = []
    models = [plant, {"use": "formula", "outputs": {"z": "2 * ee"}}]
    with pytest.raises(InputError, match=r"needs ee.*Did you mean e"):
        Study(inputs={"a": UNIT}, models=models).run(workers=1, progress=seen.append)
    assert max(progress.done for progress in seen) <= 1


class Deaf(sunodds.Model):
    def declare(self, context):
        parameters = dict.fromkeys(
            ["heard", "ignored", "fixed"], Parameter(default=0, verify_effect=True)
        )
        return sunodds.Declaration(parameters=parameters, outputs={"y": Output()})

    def evaluate(self, batch):
        return {"y": batch["heard"]}


def test_parameters_without_effect_are_reported():
    models = [{"use": Deaf, "set": {"fixed": 40}}]
    study = Study(inputs={"heard": UNIT, "ignored": UNIT}, models=models, analyses=[])
    assert sorted(warning.split()[0] for warning in study.run().warnings) == ["fixed", "ignored"]


def test_check_tests_each_input_for_effect(formula_study):
    check = formula_study({"a": UNIT, "b": UNIT}, {"y": "10 * a + 0 * b"}).check(effects=True)
    assert check.central == {"y": 5}
    assert check.effects[["low", "high"]].to_numpy().ravel() == pytest.approx([0.5, 9.5, 5, 5])
    assert [warning.split(":")[0] for warning in check.warnings] == ["The input b has no effect"]


def test_a_life_that_is_cut_short_is_refused(formula_study):
    inputs = {"w": {"dist": "uniform", "low": 0, "high": 1, "per_year": True}}
    chain = formula_study(inputs, {"total": "life_sum(w)"}, years=2).run().chain()
    with pytest.raises(sunodds.InputError, match="needs whole runs"):
        chain.evaluate(pd.DataFrame({"w": [0.5]}))
