import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import sunodds
from sunodds import InputError
from sunodds.testing import check_analyzer
from sunodds_evidence import identify_parameters

OPTIONS = {
    "measured": "heat",
    "predicted": "eta * sun - loss * rise",
    "parameters": {"eta": 1, "loss": 0},
}


def collector(n, seed=0):
    random = np.random.default_rng(seed)
    sun, rise = random.uniform(600, 1000, n), random.uniform(50, 200, n)
    return pd.DataFrame(
        {"sun": sun, "rise": rise, "heat": 0.75 * sun - 0.9 * rise + random.normal(0, 8, n)}
    )


def identified(table, **options):
    return sunodds.analyze(table, "identify", **OPTIONS | options).analyses["identify"]


def test_halds_published_coefficients(data_dir):
    options = {
        "measured": "y",
        "predicted": "a + b * x1 + c * x2",
        "parameters": dict.fromkeys("abc", 1),
    }
    found = identified(data_dir / "statistics/hald.csv", **options)["parameters"]
    assert found["value"].tolist() == pytest.approx([52.58, 1.468, 0.6623], rel=3e-4)


@pytest.mark.parametrize("scatter", ["absolute", "relative"])
def test_a_curved_model_agrees_with_scipy(scatter):
    x = np.linspace(0, 3000, 30)
    y = 5e6 * np.exp(-1e-3 * x) * np.random.default_rng(1).lognormal(0, 0.02, 30)
    link = np.log if scatter == "relative" else np.asarray
    best, covariance = optimize.curve_fit(
        lambda x, a, k: link(a * np.exp(-k * x)), x, link(y), [5e6, 1e-3]
    )
    options = {
        "predicted": "a * exp(-k * x)",
        "parameters": {"a": 1e6, "k": 1e-4},
        "scatter": scatter,
    }
    found = identified(pd.DataFrame({"x": x, "heat": y}), **options)["parameters"]
    assert found["value"].tolist() == pytest.approx(best, rel=1e-6)
    assert found["u_random"].tolist() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_more_data_shrink_only_the_random_part():
    systematic = {"heat": {"gain": "2%"}, "sun": {"gain": "1%"}}
    few, many = (
        identified(collector(n), systematic=systematic)["parameters"] for n in (100, 10_000)
    )
    assert (few["u_random"] / many["u_random"]).tolist() == pytest.approx([10, 10], rel=0.2)
    for found in (few, many):
        shares = (found["u_systematic"] / found["value"]).tolist()
        assert shares == pytest.approx([np.hypot(0.02, 0.01), 0.02], rel=1e-3)
        assert found["u"].tolist() == pytest.approx(
            np.hypot(found["u_random"], found["u_systematic"])
        )


@pytest.mark.parametrize("offset", [0, 6])
def test_the_intervals_cover(covers, offset):
    random, hits = np.random.default_rng(offset), []
    for _ in range(500):
        sun, rise = random.uniform(600, 1000, 7), random.uniform(50, 200, 7)
        heat = 0.75 * sun - 0.9 * rise + random.normal(0, 8, 7) + random.normal(0, offset)

        def residuals(p, shifts, sun=sun, rise=rise, heat=heat):
            return heat + offset * shifts["meter"] - p["eta"] * sun + p["loss"] * rise

        found = identify_parameters(residuals, {"eta": 1, "loss": 1}, ["meter"])
        hits.append((found.low < [0.75, 0.9]) & (found.high > [0.75, 0.9]))
    covers(hits)


def test_the_pasted_inputs_have_the_fits_covariance(pasted):
    table = collector(200)
    runs = pasted(identified(table)["paste"]["line"]).run().runs
    design = np.column_stack([table["sun"], -table["rise"]])
    best, squares, *_ = np.linalg.lstsq(design, table["heat"])
    assert runs[["eta", "loss"]].mean().tolist() == pytest.approx(best, rel=1e-4)
    expected = squares / 198 * np.linalg.inv(design.T @ design)
    assert runs[["eta", "loss"]].cov().to_numpy() == pytest.approx(expected, rel=0.02)


def test_constants_of_the_studys_models_are_identified():
    table, systematic = collector(30), {"sun": {"offset": 5}}
    study = sunodds.Study(
        sampler={"use": "table", "file": table},
        inputs={"eta": 0.5, "loss": 2},
        models=[{"use": "formula", "outputs": {"model": OPTIONS["predicted"]}}],
        analyses=[{"use": "identify", **OPTIONS, "predicted": "model", "systematic": systematic}],
    )
    found = study.run().analyses["identify"]["parameters"]
    pd.testing.assert_frame_equal(found, identified(table, systematic=systematic)["parameters"])


def test_a_missing_term_is_warned_of():
    table = collector(50).sort_values("rise")
    results = sunodds.analyze(
        table, "identify", measured="heat", predicted="k * sun", parameters={"k": 1}
    )
    assert "serial correlation" in results.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"predicted": "eta * loss * sun", "parameters": {"eta": 1, "loss": 1}},
            "eta and loss apart",
        ),
        ({"predicted": "eta * sun + 0 * loss"}, "loss has no effect"),
        ({"predicted": "eta * sun"}, "loss is neither"),
        ({"predicted": "eta * sunn - loss"}, "Did you mean sun"),
        ({"predicted": "eta * sun / loss"}, "not finite at the start"),
        ({"predicted": "eta * sun - loss + heat"}, "both sides"),
        ({"systematic": {"wind": {"offset": 1}}}, "wind is not fitted"),
        ({"parameters": {"eta": 1, "loss": 1, "sun": 1}}, "column"),
    ],
)
def test_bad_problems(options, message):
    with pytest.raises(InputError, match=message):
        identified(collector(10), **options)


def test_the_contract():
    check_analyzer("identify", {"measured": "y", "predicted": "k * a * b", "parameters": {"k": 2}})
