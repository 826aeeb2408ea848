import functools
import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from sunodds import InputError, Study, stats

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
REPEATS = 200
SAMPLERS = {
    "random": ("random", {"use": "random"}),
    "lhs": ("lhs", {"use": "lhs"}),
    "sobol": ("qmc", {"use": "sobol"}),
    "sobol replicates": ("qmc", {"use": "sobol", "replicates": 8}),
}
# Each model of three standard normal inputs has a known distribution.
MODELS = {
    "sum": (lambda x: x.sum(axis=0), scipy.stats.norm(0, 3**0.5)),
    "dominant": (lambda x: x[0] + 0.3 * x[1], scipy.stats.norm(0, 1.09**0.5)),
    "skewed": (lambda x: np.exp(0.4 * x.sum(axis=0)), scipy.stats.lognorm(0.4 * 3**0.5)),
    "interaction": (lambda x: x[0] * np.sign(x[1]), scipy.stats.norm()),
}


@functools.cache
def layouts(sampler, n):
    scheme, block = SAMPLERS[sampler]
    replicate = np.arange(n) % block["replicates"] if "replicates" in block else None
    inputs = dict.fromkeys("abc", NORMAL)
    samples = (
        Study(inputs=inputs, seed=seed, sampler={**block, "n": n}, analyses=[]).sample()
        for seed in range(REPEATS)
    )
    return [stats.Layout(scheme, replicate, tuple(s[list(inputs)].to_numpy().T)) for s in samples]


def coverage_and_width(estimates, truth):
    """The width is relative to the narrowest interval that the actual errors allow."""
    value, low, high = np.array(estimates).T
    ideal = 3.92 * math.sqrt(np.mean((value - truth) ** 2))
    return np.mean((low <= truth) & (truth <= high)), np.median(high - low) / (ideal or 1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("n", [64, 256])
def test_intervals_cover_without_being_wide(sampler, model, n):
    function, exact = MODELS[model]
    found = []
    for layout in layouts(sampler, n):
        values = function(np.array(layout.inputs))
        share = stats.probability(values > exact.ppf(0.2), layout)
        p50, p90 = stats.exceedances(values, [50, 90], layout=layout)
        found.append([p50, p90, share, stats.mean(values, layout)])
    truths = exact.median(), exact.ppf(0.1), 0.8, exact.mean()
    rated = [
        coverage_and_width(e, t) for e, t in zip(np.swapaxes(found, 0, 1), truths, strict=True)
    ]
    assert min(coverage for coverage, _ in rated) >= 0.9
    # Only replicates can show that a Sobol sequence balances an interaction too.
    if (sampler, model) != ("sobol", "interaction"):
        assert rated[1][1] < (2.5 if sampler == "sobol" else 2)


def test_a_hypercube_gives_narrower_intervals_than_independent_draws():
    layout = layouts("lhs", 256)[0]
    values = MODELS["dominant"][0](np.array(layout.inputs))
    for estimator in (stats.mean, lambda y, layout: stats.quantile(y, 0.5, layout)):
        own, plain = estimator(values, layout), estimator(values, None)
        assert own.high - own.low < 0.7 * (plain.high - plain.low)


def test_runs_lost_from_a_hypercube_widen_the_interval():
    found = []
    for layout in layouts("lhs", 256):
        kept = tuple(column[:200] for column in layout.inputs)
        found.append(stats.mean(sum(kept), stats.Layout("lhs", inputs=kept, missing=56)))
    coverage, width = coverage_and_width(found, 0)
    assert coverage >= 0.9 and width < 1.5


@pytest.mark.parametrize("sampler", ["random", "lhs"])
def test_discrete_outputs(sampler):
    exact, found = scipy.stats.poisson(3), []
    for layout in layouts(sampler, 64):
        counts = exact.ppf(scipy.stats.norm.cdf(sum(layout.inputs) / 3**0.5))
        found.append(stats.exceedance(counts, 90, "lower", layout))
    assert coverage_and_width(found, exact.ppf(0.9))[0] >= 0.9


@pytest.mark.parametrize(("rate", "sigma"), [(0.05, 1), (0.5, 1), (2, 1)])
@pytest.mark.parametrize("n", [32, 200])
def test_the_mean_of_rare_losses_is_covered(rate, sigma, n):
    """A Poisson number of lognormal losses in each run."""
    generator, found = np.random.default_rng(0), []
    for _ in range(600):
        runs = np.repeat(np.arange(n), generator.poisson(rate, n))
        if len(runs):
            found.append(stats.mean(np.bincount(runs, generator.lognormal(0, sigma, len(runs)), n)))
    assert coverage_and_width(found, rate * math.exp(sigma**2 / 2))[0] >= 0.94


@pytest.mark.parametrize("sampler", ["lhs", "sobol", "sobol replicates"])
@pytest.mark.parametrize("rare", [False, True])
def test_a_stratified_design_still_narrows_a_skewed_mean(sampler, rare):
    skewed, exact = MODELS["skewed"]
    excess = scipy.stats.norm.pdf(0.5) - 0.5 * scipy.stats.norm.sf(0.5)
    truth, own, plain = excess if rare else exact.mean(), [], []
    for layout in layouts(sampler, 256):
        x = np.array(layout.inputs)
        values = np.maximum(x[0] - 0.5, 0) if rare else skewed(x)
        own.append(stats.mean(values, layout))
        plain.append(stats.mean(values))
    coverage, width = coverage_and_width(own, truth)
    assert coverage >= 0.9 and width < 0.6 * coverage_and_width(plain, truth)[1]


def test_rare_losses_may_count_downwards_or_from_any_level():
    losses = np.array([0.0] * 97 + [3, 20, 50])
    value, low, high = stats.mean(losses)
    assert stats.mean(-losses) == pytest.approx((-value, -high, -low))
    assert stats.mean(1000 + losses) == pytest.approx((1000 + value, 1000 + low, 1000 + high))


def test_a_mean_stops_at_0_only_if_told_that_its_values_do():
    savings = np.array([0.0] * 97 + [-3, -20, -50])
    value, low, high = stats.mean(savings)
    student = scipy.stats.ttest_1samp(savings, 0).confidence_interval().high
    assert high == pytest.approx(student) and high > 0
    assert stats.mean(savings, limits=(-math.inf, 0)) == (value, low, 0)


@given(st.integers(0, 1000), st.integers(1, 40), st.sampled_from([1, 10, 50, 90, 99]))
def test_intervals_hold_those_of_the_whole_sample_whichever_runs_failed(seed, failed, p):
    generator = np.random.default_rng(seed)
    whole = generator.beta(2, 5, 400)
    order = [np.argsort(whole), np.argsort(-whole), np.arange(400)][seed % 3]
    good, layout = whole[order[failed:]], stats.Layout(missing=failed, failed=failed)
    for found, full in (
        (stats.exceedance(good, p, layout=layout), stats.exceedance(whole, p)),
        (stats.probability(good > 0.3, layout), stats.probability(whole > 0.3)),
        (stats.mean(good, layout, (0, 1)), stats.mean(whole)),
    ):
        assert not found.low > full.low + 1e-12 and not found.high < full.high - 1e-12
        assert not found.low > found.value and not found.high < found.value


def test_the_worst_case_for_failed_runs_is_reached_and_no_more():
    whole = np.random.default_rng(0).normal(size=1000)
    found = stats.exceedance(np.sort(whole)[20:], 90, layout=stats.Layout(failed=20))
    assert found.low == pytest.approx(stats.exceedance(whole, 90).low)


@pytest.mark.parametrize("layout", [stats.Layout(failed=1), stats.Layout(undrawn=0.001)])
def test_one_unknown_run_opens_a_mean_on_each_side_that_has_no_limit(layout):
    values = np.linspace(1, 2, 500)
    assert np.isnan(stats.mean(values, layout)[1:]).all()
    _, low, high = stats.mean(values, layout, (0, math.inf))
    assert 0.98 * stats.mean(values).low < low < stats.mean(values).low and math.isnan(high)


@pytest.mark.parametrize(
    ("scheme", "rows", "missing"),
    [
        ("lhs", slice(4), 6),
        ("qmc", slice(4), 1),
        ("qmc", slice(4, None), 6),
        ("qmc", np.arange(8) < 4, 6),
        ("lhs", np.array([1, 5, 6]), 7),
    ],
)
def test_a_subset_counts_the_runs_that_its_design_lacks(scheme, rows, missing):
    column = np.arange(8)
    part = stats.Layout(scheme, column % 2, (column,), missing=2).subset(rows)
    assert (part.scheme, part.missing) == (scheme, missing)
    assert part.inputs[0].tolist() == column[rows].tolist()
    assert part.replicate.tolist() == (column[rows] % 2).tolist()
    assert stats.Layout().subset(rows) == stats.Layout()


def test_is_constant_ignores_rounding_only():
    for values in ([], [0, 0], [0.3, 0.1 + 0.2], [[2], [2]], ["a", "a"], [True, True]):
        assert stats.is_constant(values)
    for values in ([0, 1e-300], [1, 1 + 1e-12], [1, math.nan], [1, math.inf], ["a", "b"]):
        assert not stats.is_constant(values)


def test_horizons_and_their_labels():
    found = stats.horizons([[1, 3], [5, 9]])
    assert {stats.horizon_label(years): values.tolist() for years, values in found.items()} == {
        "any one year": [[1, 3], [5, 9]],
        "2-year mean": [[2], [7]],
    }
    assert list(stats.horizons([[1], [5]])) == [1]
    assert stats.reported_p([99.5, 90.0, 10]) == [10, 50, 90, 99.5]


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_exceedance_curve_passes_through_the_p_values(better):
    values = np.random.default_rng(0).normal(size=50)
    points, chances = stats.exceedance_curve(values, better, ranks=[3, 20, 20, 44])
    assert points.tolist() == np.sort(values)[[3, 20, 44]].tolist()
    assert [e.value for e in stats.exceedances(values, 100 * chances, better)] == pytest.approx(
        points
    )


@pytest.mark.parametrize("lasting", [0, 1, 10])
def test_pooled_years_count_for_what_they_are_worth(lasting):
    generator = np.random.default_rng(1)
    found = [
        stats.exceedance(
            generator.normal(size=(80, 20)) + generator.normal(0, lasting, (80, 1)), 90
        )
        for _ in range(REPEATS)
    ]
    coverage, width = coverage_and_width(found, -1.28155 * math.hypot(1, lasting))
    assert coverage >= 0.9 and width < 1.4


def test_independent_draws_give_the_textbook_intervals():
    values = np.arange(1.0, 101)
    expected = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert stats.mean(values) == pytest.approx((50.5, *expected))
    expected = scipy.stats.quantile_test(values, p=0.1).confidence_interval()
    assert stats.exceedance(values, 90) == pytest.approx((10.5, *expected), abs=1)
    for hits in (0, 7, 100):
        expected = scipy.stats.binomtest(hits, 100).proportion_ci()
        assert stats.probability(values <= hits) == pytest.approx((hits / 100, *expected))


def test_an_end_that_n_cannot_bound_is_open():
    values = np.arange(64.0)
    assert math.isnan(stats.exceedance(values, 99).low)
    assert math.isnan(stats.exceedance(values, 99, "lower").high)
    assert np.isfinite(stats.exceedance(values, 90)).all()
    assert np.isnan([stats.mean([]), stats.quantile([], 0.5), stats.probability([])]).all()


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize(("p", "n"), [(50, 6), (90, 36), (95, 72), (99, 368)])
def test_the_fewest_runs_that_bound_a_p_value(p, n, better):
    assert np.isfinite(stats.exceedance(np.arange(n), p, better)).all()
    assert np.isnan(stats.exceedance(np.arange(n - 1), p, better)).any()


@given(
    st.lists(st.sampled_from([0.1, 0.2]) | st.floats(-1e9, 1e9), min_size=1, max_size=80),
    st.floats(1, 99),
    st.sampled_from(["random", "lhs", "qmc"]),
)
def test_estimates_lie_within_their_interval_and_the_data(values, p, scheme):
    layout = stats.Layout(scheme, inputs=(np.array(values), np.arange(len(values)) % 3.0))
    found = stats.exceedance(values, p, layout=layout)
    assert min(values) <= found.value <= max(values)
    assert found.value == pytest.approx(np.percentile(values, 100 - p, method="hazen"), abs=10)
    for value, low, high in (found, stats.mean(values, layout)):
        assert not (low > value or high < value)


def test_a_constant_is_exact():
    assert stats.mean([0.1] * 70) == stats.exceedance([0.1] * 70, 90) == (0.1, 0.1, 0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.mean([1, math.nan]), "finite"),
        (lambda: stats.quantile([1, 2], 90), "between 0 and 1"),
        (lambda: stats.exceedance([1, 2], 90, "low"), "higher"),
        (lambda: stats.mean([1, 2], stats.Layout("lhs", inputs=(np.zeros(3),))), "3 runs"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    "values", [[1] * 5 + [0] * 15, [7, 1, 11, 11, 7, 11, 3, 1, 2, 21, 1, 11, 10]]
)
def test_ordinary_ties_are_no_rare_losses(values):
    student = 2.2 * np.std(values, ddof=1) / np.sqrt(len(values))
    assert stats.mean(values).high < np.mean(values) + 1.3 * student
