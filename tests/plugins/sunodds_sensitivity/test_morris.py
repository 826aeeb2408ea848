import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from SALib.analyze import morris as salib_analyze
from SALib.sample import morris as salib_sample

import sunodds
from sunodds import InputError


@pytest.fixture
def morris(study):
    def run(formulas, inputs, n=20, **keys):
        results = study(formulas, inputs, {"use": "morris", "n": n}, **keys).run()
        return results.analyses["morris"]["effects"].set_index("input"), results

    return run


@settings(max_examples=15)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=5), st.integers(0, 99))
def test_a_linear_model_gives_slope_times_range(study, slopes, seed):
    formula = "6e8 + " + " + ".join(f"({slope}) * x{i}" for i, slope in enumerate(slopes))
    inputs = {f"x{i}": (1, 3) for i in range(len(slopes))}
    results = study(formula, inputs, {"use": "morris", "n": 4}, seed=seed).run()
    effects = results.analyses["morris"]["effects"]
    assert list(effects["mu"]) == pytest.approx(2 * np.array(slopes), abs=1e-5)
    assert list(effects["mu_star"]) == pytest.approx(2 * np.abs(slopes), abs=1e-5)
    assert effects["sigma"].max() < 1e-5


def test_it_agrees_with_salib(morris):
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 2]] * 3}
    x = salib_sample.sample(problem, 4000, seed=1)
    theirs = salib_analyze.analyze(problem, x, x[:, 0] * x[:, 1] - 3 * x[:, 2], seed=1)
    ours, _ = morris("a * b - 3 * c", dict.fromkeys("abc", (0, 2)), 4000)
    assert list(ours["mu"]) == pytest.approx(list(theirs["mu"]), rel=0.1)


def test_intervals_cover(morris):
    # The effect of a is 2b, and that of b is 2a, with E[a] = 1 and E|b| = 1.
    tables = [morris("a * b", {"a": (0, 2), "b": (-2, 2)}, seed=seed)[0] for seed in range(200)]
    ends = np.array([table[["mu_star_low", "mu_star_high"]] for table in tables])
    coverage = ((ends[..., 0] <= [2, 4]) & (ends[..., 1] >= [2, 4])).mean(axis=0)
    assert 0.9 <= coverage.min() <= coverage.max() < 0.99


def test_a_periodic_effect_is_not_stepped_over(morris, ishigami):
    assert morris(*ishigami)[0].loc["x2", "mu_star_low"] > 2


def test_unbounded_inputs_stay_in_their_usual_range(morris, normal):
    effects, results = morris("a + b", {"a": normal(), "b": normal(10)}, 200)
    assert results.runs["a"].abs().max() < 5
    assert effects["mu_star"]["b"] / effects["mu_star"]["a"] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("labels", ["pqrs", "prqs"])
def test_labels_have_a_size_but_no_direction_whatever_their_order(morris, labels):
    site = {"dist": "choice", "values": list(labels)}
    effects, _ = morris("where(site == 'p', 1, 0) + where(site == 'r', 1, 0)", {"site": site}, 2000)
    assert effects.loc["site", "mu_star"] == pytest.approx(1.5, rel=0.06)
    assert effects.loc["site", ["mu", "sigma"]].isna().all()


def test_correlated_groups_and_years_move_as_one(morris, normal):
    inputs = {"a": normal(group="g"), "b": normal(group="g"), "sun": normal(2, per_year=True)}
    tie = [{"between": ["a", "b"], "rank": 0.8}]
    effects, results = morris("a + b + sun", inputs, 2000, correlations=tie, years=4)
    assert results.runs["a"].corr(results.runs["b"], "spearman") == pytest.approx(0.8, abs=0.03)
    spreads = np.array([np.sqrt(2 + 4 * np.sin(np.pi * 0.8 / 6)), 1])
    assert list(effects["mu_star"]) == pytest.approx(6 / np.sqrt(np.pi) * spreads, rel=0.06)
    with pytest.raises(InputError, match="same group"):
        morris("a + b + sun", inputs | {"a": normal()}, correlations=tie)


def test_a_models_noise_is_no_effect(morris, noisy_model):
    effects, _ = morris("", {"a": (0, 1), "idle": (0, 1)}, models=[noisy_model])
    assert list(effects["mu_star"]) == pytest.approx([2, 0])


def test_failed_runs_drop_their_trajectories(morris):
    inputs = {"a": (0, 1), "b": (0, 1)}
    effects, results = morris("3 * a + 0 * sqrt(b - 0.1)", inputs, 50, max_failed=0.5)
    assert list(effects["mu"]) == pytest.approx([3, 0])
    assert any("dropped whole" in warning for warning in results.warnings)


def test_other_designs_and_statistics_of_this_one_are_refused(study, ishigami):
    with pytest.raises(InputError, match='use = "morris"'):
        study(*ishigami, "lhs", analyses=["morris"])
    with pytest.raises(InputError, match="not a random sample"):
        study(*ishigami, "morris", analyses=["summary"])


def test_a_design_filled_in_elsewhere_is_analysed(handed_over, morris, normal):
    found = sunodds.analyze(handed_over('use = "morris"'), "morris").analyses["morris"]["effects"]
    direct, _ = morris("a + 2 * b", {"a": normal(), "b": normal()})
    assert list(found["mu"]) == pytest.approx(list(direct["mu"]))
