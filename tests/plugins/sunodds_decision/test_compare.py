import numpy as np
import pytest
from scipy import stats

import sunodds
from sunodds import InputError
from sunodds.testing import check_analyzer

TWO = {"small": {"size": 1}, "large": {"size": 1.1}}


def tables(results):
    found = results.analyses["compare"]
    return found["ranking"].set_index("scenario"), found["differences"]


def test_a_difference_is_a_paired_t_interval(study):
    results = study({"y": "size * sun"}, {"sun": (1, 2)}, TWO, "compare").run()
    small, large = results.runs["y"].to_numpy().reshape(2, -1)
    row = tables(results)[1].iloc[0]
    assert (row["scenario"], row["baseline"]) == ("large", "small")
    low, high = stats.ttest_rel(large, small).confidence_interval()
    # The side of the sample's longer tail is corrected for skewness; the other is Student's.
    side, end = ("low", low) if stats.skew(large - small) > 0 else ("high", high)
    assert row[f"difference_{side}"] == pytest.approx(end)


def test_common_random_numbers_narrow_the_interval_of_a_difference(study):
    def energy(size, sun, rng):
        return {"y": size * (sun + rng.normal(0, 10))}

    keys = {"models": [{"use": "python", "function": energy, "vectorized": True}]}
    shared = study({}, {"sun": (100, 10)}, TWO, "compare", **keys).run()
    row = tables(shared)[1].iloc[0]
    apart = [
        study({}, {"sun": (100, 10), **constants}, {}, seed=seed, **keys).run().runs["y"]
        for seed, constants in enumerate(TWO.values())
    ]
    low, high = stats.ttest_ind(*apart).confidence_interval()
    assert row["difference_low"] < 10 < row["difference_high"]
    assert (high - low) / (row["difference_high"] - row["difference_low"]) == pytest.approx(
        2.21**0.5 / 0.1, rel=0.1
    )


@pytest.mark.parametrize("use", ["random", "lhs"])
def test_intervals_cover(study, use):
    hits = []
    for seed in range(100):
        inputs = {"sun": (1, 2), "wind": (1, 1)}
        made = study(
            {"y": "size * sun * wind**2"}, inputs, TWO, "compare", n=200, use=use, seed=seed
        )
        ranking, differences = tables(made.run())
        large, row = ranking.loc["large"], differences.iloc[0]
        chance = stats.norm.cdf(0.5)
        hits.append(
            [
                row["difference_low"] <= 0.2 <= row["difference_high"],
                large["probability_low"] <= chance <= large["probability_high"],
            ]
        )
    assert np.mean(hits, axis=0).min() >= 0.9


def test_the_probability_of_being_best_follows_better_and_shares_ties(study):
    scenarios = {"p": {"size": 0}, "twin": {"size": 0}, "q": {"size": 1}}
    outputs = {"y": {"formula": "size * x", "better": "lower"}}
    ranking, differences = tables(
        study(outputs, {"x": (1, 1)}, scenarios, "compare", n=20_000).run()
    )
    chance = stats.norm.cdf(1)
    assert list(ranking["probability"]) == pytest.approx([chance / 2] * 2 + [1 - chance], abs=0.01)
    assert list(ranking["contender"]) == [True, True, False]
    assert list(differences["worse"]) == pytest.approx([0, chance, chance], abs=0.01)


def test_a_run_that_fails_in_either_scenario_is_dropped_from_that_pair(study):
    scenarios = {"p": {"limit": -9}, "q": {"limit": -8}, "weak": {"limit": -1}}
    outputs = {"y": "100 * x + limit + 0 * sqrt(x - limit)"}
    results = study(outputs, {"x": (0, 1)}, scenarios, "compare", max_failed=0.3).run()
    differences = tables(results)[1]
    assert list(differences["difference"]) == pytest.approx([1, 8, 7])
    assert list(differences["n"]) == [1000, *[1000 - results.counts["failed"]] * 2]
    assert any("succeeded in all of them" in warning for warning in results.warnings)


def test_a_scenario_that_always_fails_is_left_out(study):
    scenarios = {"broken": {"size": -1}, **TWO}
    with pytest.raises(sunodds.TooManyFailures) as caught:
        study({"y": "sqrt(size) * x"}, {"x": (5, 1)}, scenarios, "compare").run()
    assert list(tables(caught.value.results)[0].index) == ["large", "small"]


def test_many_scenarios_are_set_against_one_baseline(newsvendor):
    results = newsvendor(range(100, 107), {"use": "compare", "baseline": "order=103"}).run()
    rows = tables(results)[1].query("output == 'purchase'")
    assert list(rows["difference"]) == [-9, -6, -3, 3, 6, 9]


def test_bad_input_is_refused(newsvendor, study):
    with pytest.raises(InputError, match=r"\[scenarios\]"):
        newsvendor([], "compare")
    with pytest.raises(InputError, match="Did you mean large"):
        study({"y": "size * x"}, {"x": (0, 1)}, TWO, {"use": "compare", "baseline": "larg"})
    with pytest.raises(InputError, match="not a random sample"):
        newsvendor([1, 2], "compare", use="morris")


@pytest.mark.parametrize(
    ("use", "options"),
    [
        ("compare", {}),
        ("pareto", {"objectives": ["y", {"output": "z", "p": 90}]}),
        ("decision", {"cost": "y", "limits": ["z < 9"]}),
    ],
)
def test_the_analyzers_keep_the_contract(use, options):
    outputs = {"y": "size * a + where(c == 'p', 1, 0)", "z": "a - size", "flat": "1"}
    inputs = {"a": stats.norm(0.2, 1), "c": {"dist": "choice", "values": ["p", "q"]}}
    keys = {"inputs": inputs, "models": [{"use": "formula", "outputs": outputs}], "scenarios": TWO}
    check_analyzer(use, options, keys)


def test_a_comparison_on_single_years_says_so(study):
    model = {"use": "python", "function": lambda size, sun: {"y": size * sun}}
    inputs = {"sun": {"dist": "uniform", "low": 1, "high": 2, "per_year": True}}
    for mode, warned in (("auto", True), ("all", False)):
        keys = {"models": [model], "years": 3, "simulate_years": mode}
        results = study({}, inputs, TWO, "compare", n=4, **keys).run(workers=1)
        assert any("judged on one year" in text for text in results.warnings) == warned
