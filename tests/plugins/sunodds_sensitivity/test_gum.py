import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError


@pytest.fixture
def gum(study):
    def run(formulas, inputs, n=2000, options=None, **keys):
        analyses = [{"use": "gum", **(options or {})}]
        results = study(formulas, inputs, {"use": "lhs", "n": n}, analyses=analyses, **keys).run()
        tables = results.analyses["gum"]
        return tables["result"], tables["budget"].set_index("input"), results

    return run


def test_four_rectangular_inputs_of_unit_variance(gum):
    inputs = dict.fromkeys("abcd", (-(3**0.5), 3**0.5))
    result, budget, results = gum("a + b + c + d", inputs, 200_000)
    assert list(result["method"]) == ["first order", "Monte Carlo"]
    assert (result["u"][0], result["expanded"][0]) == pytest.approx((2, 3.92), abs=1e-3)
    assert (result["lower"][1], result["upper"][1]) == pytest.approx((-3.88, 3.88), abs=0.025)
    assert list(budget["share"]) == pytest.approx([0.25] * 4)
    assert not results.warnings


def test_sensitivities_are_derivatives_at_the_means(gum):
    inputs = {"cost": {"dist": "triangular", "low": 8, "mode": 9, "high": 13}, "energy": (4, 6)}
    result, budget, _ = gum("cost / energy", inputs, options={"k": 2})
    assert list(budget["sensitivity"]) == pytest.approx([1 / 5, -10 / 25], rel=1e-5)
    u = np.hypot(np.sqrt(21 / 18) / 5, 0.4 / 3**0.5)
    assert list(result.loc[0, ["estimate", "u", "expanded"]]) == pytest.approx([2, u, 2 * u], 1e-5)


NORMAL = 2 * np.sin(np.pi * 0.6 / 6)


@pytest.mark.parametrize(
    ("entry", "variance", "pearson"),
    [
        ({"dist": "normal", "mean": 0, "sd": 1}, 1, NORMAL),
        ({"dist": "uniform", "low": 0, "high": 1}, 1 / 12, 0.6),
        (
            {"dist": "lognormal", "median": 1, "sigma": 1},
            np.e * (np.e - 1),
            np.expm1(NORMAL) / (np.e - 1),
        ),
        ({"dist": "discrete", "values": [0, 1]}, 1 / 4, 0.6),
    ],
)
def test_rank_correlations_become_linear_ones(gum, entry, variance, pearson):
    tie = [{"between": ["a", "b"], "rank": 0.6}]
    result, budget, _ = gum("a - b", {"a": entry, "b": entry}, correlations=tie)
    tolerance = 0.01 if entry["dist"] == "discrete" else 1e-4
    assert result["u"][0] ** 2 == pytest.approx(2 * variance * (1 - pearson), rel=tolerance)
    assert budget["share"]["(correlations)"] < 0
    assert budget["share"].sum() == pytest.approx(1)


def test_shares_by_group_and_kind(gum, normal):
    inputs = {"a": normal(group="g", kind="model"), "b": normal(2, group="g"), "c": normal(2)}
    groups = gum("a + b + c", inputs)[2].analyses["gum"]["groups"]
    assert dict(zip(groups["name"], groups["share"], strict=True)) == pytest.approx(
        {"g": 5 / 9, "model": 1 / 9}
    )


def test_labels_contribute_their_spread_and_counts_stay_whole(gum):
    inputs = {
        "site": {"dist": "choice", "values": ["p", "q", "r"], "weights": [1, 2, 1]},
        "units": {"dist": "discrete", "values": [1, 2]},
    }
    result, budget, _ = gum("where(site == 'q', 4, 0) + where(units == 2, 6, 0)", inputs)
    assert list(budget["contribution"]) == pytest.approx([2, 3], rel=1e-3)
    assert np.isnan(budget["sensitivity"]["site"])
    assert result["estimate"][0] == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize("formula", ["sun * year + bias", "life_mean(sun * year) + bias"])
def test_yearly_inputs_average_out(gum, normal, formula):
    result, budget, _ = gum(formula, {"sun": normal(per_year=True), "bias": normal()}, years=3)
    assert list(budget["contribution"]) == pytest.approx([14**0.5 / 3, 1])
    assert result["u"][1] == pytest.approx(result["u"][0], rel=0.03)


def test_a_models_own_randomness_is_in_the_budget(gum, normal, noisy_model):
    inputs = {"a": normal(), "idle": normal()}
    _, budget, _ = gum("", inputs, options={"n": 2000}, models=[noisy_model])
    assert list(budget["contribution"]) == pytest.approx([2, 0, 3], rel=0.05)


def test_a_model_that_first_order_misses_is_flagged(gum, normal):
    result, _, results = gum("a**2", {"a": normal()})
    assert result["u"][0] == pytest.approx(0, abs=1e-9)
    assert "Quote the Monte Carlo" in results.warnings[0]


def test_chance_alone_rarely_warns(gum, normal):
    inputs = {"a": normal(), "b": normal()}
    assert sum(bool(gum("a + b", inputs, 64, seed=seed)[2].warnings) for seed in range(60)) <= 3


def test_a_table_without_models_is_fitted():
    a, other, coin = np.random.default_rng(0).normal(size=(3, 500))
    table = pd.DataFrame({"a": a, "b": a + other, "site": np.where(coin > 0, "p", "q")})
    table["y"] = 6e8 + 2 * table["a"] - table["b"] + 3 * (coin > 0)
    tables = sunodds.analyze(table, "gum", inputs=["a", "b", "site"]).analyses["gum"]
    assert list(tables["budget"]["sensitivity"][:2]) == pytest.approx([2, -1])
    expected = np.std(a - other + 3 * (coin > 0))
    assert tables["result"]["u"][0] == pytest.approx(expected, rel=1e-3)
    with pytest.raises(InputError, match="cannot tell the inputs apart"):
        sunodds.analyze(table.assign(b=2 * a), "gum", inputs=["a", "b"])


def test_bad_input_is_refused(gum, normal):
    with pytest.raises(InputError, match="no finite standard deviation"):
        gum("a", {"a": {"dist": "cauchy"}})
    with pytest.raises(InputError, match="not both"):
        gum("a", {"a": normal()}, options={"k": 2, "confidence": 0.9})


def test_a_tables_label_is_correlated_with_its_other_columns():
    table = pd.DataFrame({"a": np.random.default_rng(1).random(400)})
    table["m"] = np.where(table["a"] > 0.5, "p", "q")
    table["y"] = table["a"] - 0.7 * (table["m"] == "p")
    found = sunodds.analyze(table, "gum", inputs=["a", "m"]).analyses["gum"]["result"]
    assert found["u"][0] == pytest.approx(table["y"].std(), rel=0.01)
