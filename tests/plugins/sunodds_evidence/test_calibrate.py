"""`calibrate` against closed forms and references by quadrature."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from calibration_coverage import ranks
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sunodds
from sunodds import InputError
from sunodds_evidence import calibrate_parameters
from sunodds_evidence._calibration.errors import Errors, Predicted
from sunodds_evidence._calibration.sampling import diagnose

EXAMPLE = Path(__file__).parents[3] / "examples" / "pv_calibration"
MISRA = pd.DataFrame(
    {
        "x": [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4,
              434.8, 477.3, 536.8, 593.1, 689.1, 760.0],
        "y": [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82,
              50.76, 55.05, 61.01, 66.40, 75.47, 81.78],
    }
)  # fmt: skip
QUICK = {"effective_draws": 300, "held_out": 0}


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def calibrated(table, predicted, priors, **options):
    return sunodds.analyze(
        table, "calibrate", measured="y", predicted=predicted, priors=priors, **options
    )


def agrees(row, mean, sd):
    """Within four standard errors of the Monte Carlo estimates."""
    assert row["r_hat"] < 1.01
    assert row["mean"] == pytest.approx(mean, abs=4 * sd / row["ess"] ** 0.5)
    assert row["sd"] == pytest.approx(sd, rel=4 / (2 * row["ess"]) ** 0.5)


def test_an_efficiency_with_a_beta_prior():
    table = pd.DataFrame({"x": [5.1, 4.9, 5.3], "y": [4.2, 3.8, 4.5]})
    results = calibrated(table, "eta * x", {"eta": stats.beta(8, 2)}, noise=0.32)
    row = results.analyses["calibrate"]["posterior"].iloc[0]
    agrees(row, 0.821473, 0.035157)
    assert [row["low"], row["high"]] == pytest.approx([0.75229, 0.89006], abs=0.006)
    assert row["ess"] >= 2000
    assert results.warnings == []


@pytest.fixture(scope="module")
def misra():
    priors = {"b1": uniform(200, 300), "b2": uniform(4e-4, 7e-4)}
    return calibrated(MISRA, "b1 * (1 - exp(-b2 * x))", priors)


def test_misra1a(misra):
    tables = misra.analyses["calibrate"]
    agrees(tables["posterior"].iloc[0], 239.0172, 2.9744)
    agrees(tables["posterior"].iloc[1], 5.500708e-4, 7.9730e-6)
    assert tables["draws"].corr().iloc[0, 1] == pytest.approx(-0.99849, abs=4e-4)
    assert tables["confounded"]["parameters"].tolist() == ["b1 and b2"]


def test_the_held_out_rows_are_predicted_from_the_others(misra):
    from scipy import optimize

    def curve(x, b1, b2):
        return b1 * (1 - np.exp(-b2 * x))

    best = optimize.curve_fit(curve, MISRA["x"][:10], MISRA["y"][:10], [240, 5e-4])[0]
    misses, held = curve(MISRA["x"][10:], *best) - MISRA["y"][10:], MISRA["y"][10:]
    check = misra.analyses["calibrate"]["checks"].set_index("data").loc["held out"]
    assert check["nmae"] == pytest.approx(misses.abs().mean() / held.mean(), rel=0.05)
    assert 1 - check["r2"] == pytest.approx((misses**2).mean() / held.var(ddof=0), rel=0.1)
    # Misra1a's residuals bend, so the model extrapolates worse than it claims.
    assert check["coverage"] == 0
    expected = ["No error is shared", "from row to row", "held-out"]
    assert [part in text for part, text in zip(expected, misra.warnings, strict=True)] == [True] * 3


def test_the_draws_go_back_into_a_study(misra, pasted, tmp_path):
    tables, file = misra.analyses["calibrate"], tmp_path / "posterior.csv"
    file.write_text("mine")
    misra.save(tmp_path)
    assert (tmp_path / "posterior.edited.csv").read_text() == "mine"
    assert "Pairs of parameters" in (tmp_path / "report.html").read_text("utf-8")
    runs = pasted(tables["paste"]["line"], tmp_path, n=500).sample()
    assert len(runs.merge(tables["draws"].drop_duplicates(), on=["b1", "b2"])) == 500


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0, 0.99), st.sampled_from([0, 0.03]), st.booleans())
def test_the_likelihood_is_that_of_the_full_covariance(seed, serial, gain, relative):
    random = np.random.default_rng(seed)
    times, doubts = random.choice([0.5, 1, 14], 9).cumsum(), random.normal(0, 0.1, (2, 9))
    measured, predicted = random.uniform(4, 5, (2, 9))
    shared = np.array([gain * predicted, np.full(9, 0.2), *doubts]) / (predicted if relative else 1)
    covariance = 0.3**2 * serial ** np.abs(times[:, None] - times) + shared.T @ shared
    residuals = np.log(measured / predicted) if relative else measured - predicted
    expected = stats.multivariate_normal(cov=covariance).logpdf(residuals) + 4.5 * np.log(2 * np.pi)
    errors = Errors(measured, times, relative, 0.3, serial, gain, 0.2)
    found = errors.log_likelihood(Predicted(predicted[None], doubts[None]), np.zeros((1, 1)))
    assert found[0] == pytest.approx(expected)


def test_correlated_hours_are_not_independent_proof_by_default():
    from scipy import signal

    random, stamps = np.random.default_rng(1), pd.date_range("2025", periods=1200, freq="h")
    errors = signal.lfilter([(1 - 0.95**2) ** 0.5], [1, -0.95], random.standard_normal(1200))
    day = np.abs(stamps.hour - 12) < 5
    table = pd.DataFrame({"time": stamps, "y": 10 + errors, "day": day * 1}).sample(
        frac=1, random_state=1
    )
    results = calibrated(table, "level", {"level": uniform(0, 20)}, where="day == 1", **QUICK)
    tables, hours = results.analyses["calibrate"], np.flatnonzero(day)
    exact = np.linalg.inv(0.95 ** np.abs(hours[:, None] - hours)).sum() ** -0.5
    assert exact > 3 * len(hours) ** -0.5
    assert tables["posterior"]["sd"][0] == pytest.approx(exact, rel=0.3)
    serial = tables["errors"].set_index("parameter").loc["serial_correlation"]
    assert serial["low"] < 0.95 < serial["high"] < 0.98
    assert ["No error is shared" in text for text in results.warnings] == [True]


def test_a_slow_drift_under_quick_noise_is_warned_of():
    noise = np.random.default_rng(1).standard_normal(600)
    table = pd.DataFrame({"y": 10 + noise + 0.5 * np.sin(np.arange(600) / 95)})
    results = calibrated(table, "level", {"level": uniform(0, 20)}, noise=1.05, **QUICK)
    assert "drift over long stretches" in results.warnings[-1]


@pytest.mark.parametrize("column", ["x", "y"])
def test_a_shared_error_does_not_average_away(column):
    table = pd.DataFrame({"x": np.full(20, 100.0), "y": 80.0})
    options = {"noise": 0.1, "systematic": {column: {"gain": "1%"}}, **QUICK}
    results = calibrated(table, "eta * x", {"eta": uniform(0.5, 1)}, **options)
    agrees(results.analyses["calibrate"]["posterior"].iloc[0], 0.8, 0.008)


def test_two_modes_get_their_weights():
    table, priors = pd.DataFrame({"y": [4.0]}), {"a": normal(0.5, 2)}
    results = calibrated(table, "a ** 2", priors, noise=0.05, effective_draws=1000)
    odds = stats.norm(0.5, 2).pdf([2, -2])
    share = (results.analyses["calibrate"]["draws"]["a"] > 0).mean()
    assert share == pytest.approx(odds[0] / odds.sum(), abs=0.05)
    assert "separate peaks" in results.warnings[0]


def test_a_limit_that_decides_a_noise_that_is_too_small_and_a_search_that_is_cut_short():
    table = pd.DataFrame({"y": [1.2, 1.3, 1.1]})
    results = calibrated(table, "a", {"a": uniform(0, 1)}, noise=0.05, max_steps=20)
    expected = ["did not converge", "against the upper limit", "stated noise"]
    assert [any(part in text for text in results.warnings) for part in expected] == [True] * 3
    tables = results.analyses["calibrate"]
    assert tables["paste"]["line"][0].startswith("# The calibration did not converge")
    sd = 0.05 / 3**0.5
    exact = stats.truncnorm(-1.2 / sd, -0.2 / sd, 1.2, sd)
    assert tables["posterior"]["mean"][0] == pytest.approx(exact.mean(), abs=0.3 * exact.std())


def test_walkers_that_move_together_or_stay_apart_count_for_little():
    random = np.random.default_rng(1)
    alone = random.standard_normal((100, 4, 20))
    assert diagnose(alone) == pytest.approx((1, 8000), rel=0.25)
    assert diagnose(alone + random.standard_normal((100, 4, 1)))[1] < 1000
    assert diagnose(alone + 5 * (np.arange(20) % 2))[1] < 200
    assert diagnose(alone + 0.5 * (np.arange(4)[:, None] == 0))[0] > 1.01


def test_the_function_is_repeatable_and_its_ranks_are_uniform():
    found = [ranks("stated", seed, 100) for seed in [0, *range(5)]]
    assert found[0] == found[1]
    assert stats.kstest(np.array(found[1:])[:, 0], "uniform").pvalue > 0.01
    with pytest.raises(InputError, match="a column for each of the 3 readings"):
        calibrate_parameters(lambda p: p["a"][:, 0], [1, 2, 3], {"a": stats.norm()})


LINE = pd.DataFrame({"x": [1.0, 2, 3, 4, 5, 6], "y": [2.1, 2.4, 3.2, 3.4, 4.1, 4.4]})


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"sampler": {"use": "table", "file": LINE}, "inputs": {"a": 0, "b": 0}}, {}),
        ({"inputs": {"a": normal(1, 2), "b": normal(0, 1), "x": 0}}, {"priors": ["a", "b"]}),
        ({"inputs": {"a": 0, "b": 0, "x": 0}}, {"surrogate": True, "max_runs": 300}),
    ],
    ids=["table", "file", "surrogate"],
)
def test_a_chain_gives_the_conjugate_posterior(keys, options):
    analysis = {"use": "calibrate", "measured": "y", "predicted": "line", "noise": 0.2, **QUICK}
    analysis |= {"priors": {"a": normal(1, 2), "b": normal(0, 1)}, **options}
    analysis |= {} if "sampler" in keys else {"file": LINE}
    model = {"use": "formula", "outputs": {"line": "a + b * x"}}
    results = sunodds.Study(models=[model], analyses=[analysis], **keys).run()
    design = np.column_stack([np.ones(6), LINE["x"]])
    covariance = np.linalg.inv(design.T @ design / 0.04 + np.diag([0.25, 1]))
    mean = covariance @ (design.T @ LINE["y"] / 0.04 + [0.25, 0])
    for at, row in results.analyses["calibrate"]["posterior"].iterrows():
        agrees(row, mean[at], covariance[at, at] ** 0.5)


def test_a_models_series_is_matched_to_hourly_readings_whose_clock_is_checked():
    plant = {"use": "pv", "weather": "pvlib:723170TYA.CSV", "set": {"dc_kw": 100}}
    keys = {"inputs": {"soiling_loss": 0.05}, "models": [plant]}
    chain = sunodds.Study(analyses=[], **keys).run().chain()
    power = chain.series("power_kw", pd.DataFrame({"run": [1]})).row()[1]
    hours = np.arange(8760)
    analysis = {"use": "calibrate", "predicted": "power_kw", "noise": 0.1, "max_runs": 18}
    analysis |= {"priors": {"soiling_loss": uniform(0, 0.1)}, "serial_correlation": 0, **QUICK}

    def run(measured):
        table = pd.DataFrame({"measured": measured, "day": hours // 24})
        return sunodds.Study(
            analyses=[analysis | {"file": table, "where": "day == 99"}], **keys
        ).run()

    assert run(power).analyses["calibrate"]["posterior"]["mean"][0] == pytest.approx(0.05, abs=2e-4)
    assert any("rows behind" in text for text in run(np.roll(power, 1)).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"surrogate": False}, "too many for a slow model"), ({}, "max_runs is 100")],
)
def test_a_slow_model_is_not_run_without_end(options, message):
    analysis = {"use": "calibrate", "file": LINE.rename(columns={"x": "dni_scale"}), **options}
    analysis |= {"measured": "y", "predicted": "annual_energy", "priors": ["MirCln"]}
    model = {"use": "sam_trough", "fidelity": "empirical", "weather": "pvlib:723170TYA.CSV"}
    inputs = {"MirCln": uniform(0.9, 1), "dni_scale": 1}
    with pytest.raises(InputError, match=message):
        sunodds.Study(inputs=inputs, models=[model], analyses=[analysis]).run()


def test_dates_that_cannot_be_read_are_not_passed_over():
    table = LINE.assign(date=[f"0{day}/01/2025" for day in range(1, 7)])
    results = calibrated(LINE, "b * x", {"b": normal(0, 1)}, file=table, max_steps=20)
    assert any("evenly spaced" in text for text in results.warnings)


def test_the_example():
    keys = tomllib.loads((EXAMPLE / "calibrate.toml").read_text("utf-8"))
    keys["analyses"][0] |= {"noise": "0.6%", "serial_correlation": 0, "max_runs": 600, **QUICK}
    tables = sunodds.Study(study_dir=EXAMPLE, **keys).run().analyses["calibrate"]
    found, shipped = tables["posterior"], pd.read_csv(EXAMPLE / "posterior.csv")
    assert (abs(found["mean"] - [-0.015, 0.01, 2, 1.6]) < 2.5 * found["sd"]).all()
    assert (abs(found["mean"] - shipped.mean().to_numpy()) < 0.4 * found["sd"]).all()
    # The meter and the pyranometer leave 2.1% of the priors' 3.2%, and so 1.7% together.
    draws = tables["draws"]
    assert 0.016 < (draws["transposition"] - draws["nameplate_loss"]).std() < 0.023
    assert "transposition, nameplate_loss" in tables["confounded"]["parameters"][0]
    assert set(tables["paste"]["line"]) < set((EXAMPLE / "study.toml").read_text().splitlines())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"b": normal(0, 1), "c": normal(0, 1)}}, "c is neither"),
        ({"priors": {"b": {"dist": "discrete", "values": [1, 2]}}}, "separate values"),
        ({"priors": {"b": {"dist": "normal", "mean": 1}}}, "b: .*sd"),
        ({"priors": ["b"]}, "b has no distribution"),
        ({"predicted": ["b", "2 * b"]}, "2 formulas, and .* 6 rows"),
        ({"predicted": "log(-abs(b) - x)"}, "has no value"),
        ({"noise": "2%"}, "needs scatter"),
        ({"noise": 2, "scatter": "relative"}, 'write "2%"'),
        ({"where": "x > 9"}, "no complete row"),
        ({"where": "x"}, "must be a condition"),
        ({"where": "x > 4"}, "at least 3 readings"),
        ({"held_out": "x > 1"}, "Hold out fewer"),
        ({"held_out": "120%"}, "held_out"),
        ({"time": "day"}, "time of an earlier one"),
        ({"draws_file": "../p.csv"}, "without a folder"),
        ({"surrogate": True, "max_runs": 5}, "Set max_runs = 216"),
    ],
)
def test_bad_problems(options, message):
    keys = {"predicted": "b * x", "priors": {"b": normal(0, 1)}} | options
    with pytest.raises(InputError, match=message):
        calibrated(LINE.assign(day=[1, 1, 2, 2, 3, 3]), **keys)
