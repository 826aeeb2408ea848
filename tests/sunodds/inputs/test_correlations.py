import pytest

from sunodds import InputError, Study

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
STEPS = {"dist": "discrete", "values": [1, 3, 5], "weights": [40, 35, 25]}


def sample(inputs, *correlations, n=500, use="lhs", **keys):
    pairs = [{"between": list(names), "rank": rank} for names, rank in correlations]
    sampler = {"use": use, "n": n}
    return Study(inputs=inputs, correlations=pairs, sampler=sampler, analyses=[], **keys).sample()


def test_an_impossible_matrix_names_just_the_inputs_involved():
    inputs = dict.fromkeys("abcde", NORMAL)
    with pytest.raises(InputError, match="among a, b, c cannot all hold"):
        sample(inputs, ("ab", 0.9), ("bc", 0.9), ("ac", -0.9), ("de", 0.5))


@pytest.mark.parametrize("use", ["lhs", "random", "sobol"])
def test_ties_do_not_weaken_a_requested_correlation(use):
    table = sample({"a": NORMAL, "b": STEPS}, ("ab", 0.8), use=use)
    assert table.corr("spearman").loc["a", "b"] == pytest.approx(0.8, abs=0.03)


def test_yearly_inputs_are_correlated_within_a_year_only():
    inputs = dict.fromkeys("ab", NORMAL | {"per_year": True})
    table = sample(inputs, ("ab", 0.7), years=2).pivot(index="run", columns="year")
    found = table.corr("spearman")
    assert found.loc[("a", 2), ("b", 2)] == pytest.approx(0.7, abs=0.03)
    assert found.loc[("a", 1), ("b", 2)] == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ([("az", 0.5)], "z is not an uncertain input"),
        ([("aa", 0.5)], "twice"),
        ([("ab", 0.5), ("ba", 0.4)], "two correlations"),
        ([("ab", 1.5)], "at most 1"),
        ([("ac", 0.5)], "labels"),
        ([("as", 0.99)], "repeated values keep"),
        ([("ay", 0.5)], "per_year"),
    ],
)
def test_refusals(correlations, message):
    inputs = {"a": NORMAL, "b": NORMAL, "s": STEPS, "y": NORMAL | {"per_year": True}}
    with pytest.raises(InputError, match=message):
        sample(inputs | {"c": {"dist": "choice", "values": ["u", "v"]}}, *correlations)
