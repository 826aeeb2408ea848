import pytest

from sunodds import InputError


def test_names_cross_with_a_grid_and_may_change_a_models_options(study):
    scenarios = {
        "plain": {},
        "doubled": {"models.0.outputs.y": "2 * size * x"},
        "grid": {"size": [1, 3]},
    }
    results = study({"y": "size * x"}, {"x": (5, 1)}, scenarios, "summary", "stepwise").run()
    means = results.analyses["summary"]["statistics"].set_index("scenario")["mean"]
    assert dict(means / means.iloc[0]) == pytest.approx(
        {"plain, size=1": 1, "plain, size=3": 3, "doubled, size=1": 2, "doubled, size=3": 6}
    )
    assert results.analyses["stepwise"]["steps"]["scenario"].nunique() == 4


def test_what_no_scenario_changes_is_computed_once(study, tmp_path):
    (tmp_path / "plant.py").write_text("def plant(x):\n    return {'energy': 2 * x}\n")
    models = [
        {"use": "python", "function": "plant.py:plant"},
        {"use": "formula", "outputs": {"y": "price * energy"}},
    ]
    scenarios = {"grid": {"price": [1, 2, 3]}}
    made = study({}, {"x": (5, 1)}, scenarios, n=10, models=models, study_dir=tmp_path)
    assert made.run(workers=1).provenance["slow_runs"]["simulated"] == 10 + 1


@pytest.mark.parametrize(("analysis", "table"), [("sobol", "indices"), ("gum", "budget")])
def test_sensitivities_are_found_for_each_scenario(study, analysis, table):
    scenarios = {"grid": {"size": [1, 3]}}
    inputs = {"a": (0, 1), "b": (0, 1)}
    made = study({"y": "size * a + b"}, inputs, scenarios, analysis, use="saltelli", n=1024)
    rows = made.run().analyses[analysis][table].query("input == 'a'")
    assert list(rows["total" if analysis == "sobol" else "share"]) == pytest.approx(
        [0.5, 0.9], 0.03
    )


def test_a_misspelled_constant_is_refused(study):
    with pytest.raises(InputError, match=r"scenarios\.b\.sise"):
        study({"y": "size * x"}, {"x": (5, 1)}, {"a": {"size": 1}, "b": {"sise": 2}})
