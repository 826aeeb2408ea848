import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sunodds import InputError, Study
from sunodds.testing import check_sampler

UNIFORM = {"dist": "uniform", "low": 0, "high": 1}
REPAIR = {"dist": "discrete", "values": [0, 0.7, 3, 8, 13, 108], "weights": [4, 1, 1, 2, 1, 1]}
COIN = {"dist": "discrete", "values": [0, 1]}
RARE = COIN | {"weights": [15, 1]}
DRAWING = ["lhs", "random", "sobol"]


def uniforms(count):
    return {f"x{index}": UNIFORM for index in range(count)}


def draw(inputs, seed=0, ranks=(), years=1, **sampler):
    correlations = [{"between": [a, b], "rank": rank} for a, b, rank in ranks]
    study = Study(
        inputs=inputs,
        seed=seed,
        years=years,
        sampler=sampler,
        correlations=correlations,
        analyses=[],
    )
    return study.sample().drop(columns="run")


def largest_correlation(table):
    return np.abs(stats.spearmanr(table).statistic - np.eye(table.shape[1])).max()


def is_latin(table):
    strata = np.sort(np.floor(table.to_numpy() * len(table)), axis=0)
    return (strata == np.arange(len(table))[:, None]).all()


@pytest.mark.parametrize(
    ("use", "options"),
    [*((use, {}) for use in DRAWING), ("lhs", {"replicates": 5}), ("sobol", {"replicates": 8})],
)
def test_contract(use, options):
    check_sampler(use, options)


@given(st.integers(2, 40), st.integers(1, 12), st.integers(0, 2), st.integers(0, 2**32))
def test_lhs_fills_every_stratum_at_every_size(first, count, doublings, seed):
    n = first << doublings
    table = draw(uniforms(count), seed, n=n, grown_from=first)
    assert len(table) == n and is_latin(table)
    assert table[:first].equals(draw(uniforms(count), seed, n=first))


@pytest.mark.parametrize("discrete", [{}, {"x1": COIN, "x4": COIN, "x9": REPAIR, "x32": RARE}])
def test_33_inputs_in_64_runs_have_no_chance_correlation(discrete):
    for seed in range(25):
        assert largest_correlation(draw(uniforms(33) | discrete, seed, n=64)) < 0.1


def test_a_grown_hypercube_is_paired_too():
    assert largest_correlation(draw(uniforms(33), n=64, grown_from=32)) < 0.1


@pytest.mark.parametrize("use", DRAWING)
@pytest.mark.parametrize("n", [500, 523])
def test_requested_correlations_are_met(use, n):
    inputs = uniforms(6) | {"x5": REPAIR, "coin": COIN}
    ranks = [("x0", "x1", 0.6), ("x1", "x2", -0.2), ("x3", "x4", 0.98), ("x0", "x5", 0.3)]
    ranks += [("coin", "x5", 0.4)]
    for seed in range(8):
        found = draw(inputs, seed, ranks, use=use, n=n).corr("spearman")
        for a, b, rank in ranks:
            assert found.loc[a, b] == pytest.approx(rank, abs=0.03)


@pytest.mark.parametrize("use", DRAWING)
@pytest.mark.parametrize("rank", [-1, 1])
def test_perfect_correlation(use, rank):
    found = draw(uniforms(3), 0, [("x0", "x2", rank)], use=use, n=100).corr("spearman")
    assert found.loc["x0", "x2"] == pytest.approx(rank, abs=1e-3)


@pytest.mark.parametrize("use", DRAWING)
def test_correlated_inputs_keep_the_tails_of_the_gaussian_copula(use):
    normal = 2 * np.sin(np.pi * 0.7 / 6)
    exact = stats.multivariate_normal(cov=[[1, normal], [normal, 1]]).cdf([stats.norm.ppf(0.1)] * 2)
    tables = [draw(uniforms(2), seed, [("x0", "x1", 0.7)], use=use, n=200) for seed in range(60)]
    both_low = np.mean([(table < 0.1).all(axis=1).mean() for table in tables])
    assert both_low == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize("use", DRAWING)
def test_yearly_inputs_are_correlated_within_a_year_only(use):
    inputs = {name: UNIFORM | {"per_year": True} for name in "ab"}
    table = draw(inputs, 0, [("a", "b", 0.7)], years=3, use=use, n=500)
    a, b = (table[name].to_numpy().reshape(-1, 3) for name in "ab")
    found = stats.spearmanr(a, b).statistic[:3, 3:]
    assert np.diag(found) == pytest.approx(0.7, abs=0.03)
    assert np.abs(found - np.diag(np.diag(found))).max() < 0.15


@pytest.mark.parametrize("sampler", [{"use": "random"}, {"use": "sobol", "replicates": 3}])
def test_raising_n_keeps_earlier_rows(sampler):
    inputs, ranks = uniforms(3) | {"d": REPAIR}, [("x0", "x1", 0.5), ("x1", "d", -0.4)]
    large = draw(inputs, 3, ranks, n=9000, **sampler)
    for n in (7, 50, 130, 1001, 8001):
        assert large[:n].equals(draw(inputs, 3, ranks, n=n, **sampler))


@pytest.mark.parametrize("use", ["lhs", "sobol"])
def test_each_replicate_is_a_design_of_its_own(use):
    table = draw(uniforms(3), use=use, n=64, replicates=4)
    assert all(is_latin(table[copy::4]) for copy in range(4))
    assert table["x0"].nunique() == 64


def test_editing_or_appending_an_input_leaves_the_other_columns():
    before = draw(uniforms(8), n=64)
    for change in ({"x2": REPAIR}, {"x2": {"dist": "normal", "mean": 0, "sd": 1}}, {"z": REPAIR}):
        kept = [name for name in before if name not in change]
        assert draw(uniforms(8) | change, n=64)[kept].equals(before[kept])


def test_a_large_hypercube_needs_no_pairing():
    table = draw(uniforms(3), 0, [("x0", "x1", 0.5)], n=70_000)
    assert is_latin(table)
    expected = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    assert stats.spearmanr(table).statistic == pytest.approx(np.array(expected), abs=0.015)


@pytest.mark.parametrize("use", DRAWING)
def test_no_inputs(use):
    assert draw({}, use=use, n=5).shape == (5, 0)


@pytest.mark.parametrize(("n", "warned"), [(12, True), (13, False)])
def test_too_few_runs_for_pairing_are_reported(n, warned):
    model = {"use": "formula", "outputs": {"y": " + ".join(uniforms(9))}}
    results = Study(inputs=uniforms(9), models=[model], sampler={"n": n}, analyses=[]).run()
    assert any("Raise n to 13" in warning for warning in results.warnings) == warned


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        ({"n": 100, "grown_from": 64}, "Set n to 128, 256"),
        ({"n": 32, "grown_from": 64}, "Set n to 128, 256"),
        ({"n": 192, "grown_from": 64}, "doubling"),
        ({"n": 100, "replicates": 8}, "Use 104"),
        ({"use": "sobol", "n": 8, "replicates": 8}, "Raise n to 16"),
        ({"n": 10**9}, "Lower n"),
    ],
)
def test_bad_options(sampler, message):
    with pytest.raises(InputError, match=message):
        draw(uniforms(2), **sampler)
