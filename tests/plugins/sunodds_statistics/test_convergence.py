import math

import numpy as np
import pytest
from scipy import stats

import sunodds
from sunodds import InputError

INPUTS = {"a": 3, "b": 4}
FORMULA = "100 + a + b"


def test_the_n_needed_matches_theory(run):
    analysis = {"use": "convergence", "within": "0.05%"}
    results = run(FORMULA, INPUTS, [analysis], sampler={"use": "random", "n": 20_000})
    needed = results.analyses["convergence"]["precision"].set_index("figure")["n_needed"]
    assert needed["mean"] == pytest.approx((1.96 * 5 / 0.05) ** 2, rel=0.05)
    spread = 5 * math.sqrt(0.09) / stats.norm.pdf(1.28155)
    assert needed["P90"] == pytest.approx((1.96 * spread / (0.0005 * 93.59)) ** 2, rel=0.3)


def test_running_estimates_use_the_first_runs(run):
    results = run(FORMULA, INPUTS, ["convergence", "summary"])
    running = results.analyses["convergence"]["running"].set_index(["figure", "n"])
    assert running.loc[("mean", 50), "value"] == pytest.approx(results.runs["y"][:50].mean())
    final = results.analyses["summary"]["exceedance"].set_index("p").loc[90]
    ends = ["value", "low", "high"]
    assert list(running.loc[("P90", 200), ends]) == pytest.approx(list(final[ends]))


def test_bands_cover_while_a_hypercube_is_incomplete(run):
    covered = []
    for seed in range(100):
        analysis = {"use": "convergence", "batches": 5, "p": []}
        rows = run(FORMULA, INPUTS, [analysis], 100, seed=seed).analyses["convergence"]["running"]
        covered.append((rows["low"] <= 100) & (rows["high"] >= 100))
    assert (np.mean(covered, axis=0) >= 0.9).all()


def test_the_batch_rule_stops_five_batches_after_the_tolerance(from_table):
    # The standard error over the mean is 0.1 / √(n − 1), under 0.006 from n = 279 on.
    results = from_table("convergence", {"y": np.tile([9.0, 11.0], 500)}, tolerance=0.006)
    row = results.analyses["convergence"]["checks"].iloc[0]
    assert row["relative_error"] == pytest.approx(0.1 / math.sqrt(999))
    assert (row["settled_at"], row["steady"]) == (500, True)


def test_drift_is_reported_and_noise_is_not(from_table, run):
    results = from_table("convergence", {"y": np.linspace(90, 110, 201)}, window=51)
    row = results.analyses["convergence"]["checks"].iloc[0]
    assert (row["drift"], row["steady"]) == (pytest.approx(0.15), False)
    assert any("drifts" in warning for warning in results.warnings)
    assert not run("a + b", INPUTS, ["convergence"]).warnings


def grow(run, use, seed=0, n=16, formula=FORMULA, analyses=(), **precision):
    precision = {"output": "y", "p": 90, "within": "1%", "max_runs": 5000} | precision
    sampler = {"use": use, "n": n}
    return run(formula, INPUTS, list(analyses), sampler=sampler, precision=precision, seed=seed)


@pytest.mark.parametrize("use", ["lhs", "random", "sobol"])
def test_a_study_grows_to_its_precision_and_keeps_its_runs(run, use):
    results = grow(run, use, n=2, analyses=["summary"])
    row = results.analyses["summary"]["exceedance"].set_index("p").loc[90]
    assert (row["high"] - row["low"]) / 2 <= 0.01 * row["value"]
    assert results.runs[:2].equals(run(FORMULA, INPUTS, [], sampler={"use": use, "n": 2}).runs)
    assert not any("pairing" in warning for warning in results.warnings)


@pytest.mark.parametrize("use", ["lhs", pytest.param("random", marks=pytest.mark.thorough)])
def test_stopping_on_precision_keeps_the_coverage(run, use):
    covered = []
    for seed in range(200):
        runs = grow(run, use, seed, n=32, within="1.5%").runs
        layout = sunodds.stats.Layout(use, inputs=(runs["a"].to_numpy(), runs["b"].to_numpy()))
        found = sunodds.stats.exceedance(runs["y"], 90, layout=layout)
        covered.append(found.low <= 100 - 1.28155 * 5 <= found.high)
    assert np.mean(covered) >= 0.9


def test_the_cap_on_runs_is_kept_and_reported(run):
    results = grow(run, "lhs", within="0.01%", max_runs=200)
    assert len(results.runs) == 128
    assert "needs max_runs = 256" in results.warnings[0]


def test_a_few_equal_runs_do_not_end_a_study(run):
    assert len(grow(run, "random", n=2, formula="1 + 0 * (a + b)", p=None).runs) >= 30


@pytest.mark.parametrize(
    ("precision", "message"),
    [({"output": "yy"}, "Did you mean y"), ({"p": 0.9}, "write 90"), ({"max_runs": 8}, "above")],
)
def test_bad_precision(run, precision, message):
    with pytest.raises(InputError, match=message):
        grow(run, "lhs", **precision)
