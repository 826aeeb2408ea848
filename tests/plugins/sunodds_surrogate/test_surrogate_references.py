"""Published and closed-form values, and the coverage of the intervals."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import qmc

import sunodds


@pytest.fixture
def emulate(emulate):
    """These cases test the fit, so the formulas must not be run in its place."""

    def run(inputs, models, n=32, options=None, *others, **keys):
        return emulate(inputs, models, n, {"check": False, **(options or {})}, *others, **keys)

    return run


def assert_within(rows, column, exact, narrower_than):
    low, high = (rows[f"{column}_{end}"].to_numpy()[: len(exact)] for end in ("low", "high"))
    rounding = 5e-5
    assert (low - rounding <= exact).all() and (exact <= high + rounding).all(), rows
    assert (high - low).max() < narrower_than


def test_ishigami(emulate, uniform):
    inputs = dict.fromkeys("abc", uniform(-math.pi, math.pi))
    found = emulate(inputs, "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)", 128)
    assert_within(found.rows("indices"), "first", [0.3139, 0.4424, 0], 0.04)
    assert_within(found.rows("indices"), "total", [0.5576, 0.4424, 0.2437], 0.04)
    # The one interaction, of a and c, is split in halves.
    assert_within(found.rows("shapley"), "shapley", [0.43575, 0.4424, 0.12185], 0.04)


def test_sobol_g(emulate, uniform):
    weights = [0, 1, 4.5, 9, 99, 99, 99, 99]
    formula = " * ".join(f"(abs(4 * x{i} - 2) + {a}) / {1 + a}" for i, a in enumerate(weights))
    found = emulate({f"x{i}": uniform() for i in range(8)}, formula, 400)
    assert_within(found.rows("indices"), "first", [0.7162, 0.1790, 0.0237, 0.0072], 0.08)
    assert_within(found.rows("indices"), "total", [0.7871, 0.2422, 0.0343, 0.0105], 0.08)


def test_correlated_inputs_get_shapley_effects_and_no_sobol_indices(emulate, normal, near):
    inputs = {"a": normal(kind="model"), "b": normal(group="pair"), "c": normal(sd=2, group="pair")}
    rank = 6 / math.pi * math.asin(0.9 / 2)
    found = emulate(inputs, "a + b + c", correlations=[{"between": ["b", "c"], "rank": rank}])
    assert_within(found.rows("shapley"), "shapley", [0.10417, 0.41823, 0.47760], 0.02)
    assert found.rows("indices").empty
    assert near(found.p90(), -1.28155 * math.sqrt(9.6), 0.05)
    assert near(found.row("groups", by="group", name="pair"), 8.6 / 9.6, 0.02, "shapley")
    assert near(found.row("groups", by="kind", name="model"), 1 / 9.6, 0.02, "shapley")


def test_shapley_effects_of_correlated_yearly_inputs(emulate, normal, near):
    inputs = {"a": normal(sd=0.5), "b": normal(per_year=True), "c": normal(sd=2, per_year=True)}
    pair = {"between": ["b", "c"], "rank": 6 / math.pi * math.asin(0.9 / 2)}
    found = emulate(inputs, "a + b + c", 16, years=4, correlations=[pair])
    # Over four years every variance is a quarter of the published case's.
    for name, exact in zip("abc", [0.10417, 0.41823, 0.47760], strict=True):
        assert near(found.row("shapley", input=name), exact, 0.03, "shapley")


def test_labels_are_categories(emulate, uniform, near):
    inputs = {"site": {"dist": "choice", "values": ["a", "b", "c"]}, "x": uniform(0, 2)}
    found = emulate(inputs, "x + 2 * (site == 'b')", 24)
    assert near(found.row("indices", input="site"), (8 / 9) / (8 / 9 + 1 / 3), 0.03, "first")
    assert near(found.p90(), 0.3, 0.02)


def test_p90_of_a_cost_is_on_the_high_side(emulate, uniform, near):
    model = {"use": "formula", "outputs": {"y": {"formula": "x**2", "better": "lower"}}}
    row = emulate({"x": uniform()}, [model], 16).p90()
    assert row["side"] == "undershot"
    assert near(row, 0.81, 0.002)


def exact_figures(formula, dimensions=3):
    """Return P90, then the first-order and total indices, by a fine midpoint rule."""
    axis = (np.arange(120) + 0.5) / 120
    function = sunodds.Formula(formula)
    grid = np.meshgrid(*[axis] * dimensions, indexing="ij")
    y = function(dict(zip("abc", (g.ravel() for g in grid), strict=True))).reshape(grid[0].shape)
    others = list(itertools.combinations(range(dimensions), dimensions - 1))[::-1]
    first = [y.mean(axis=rest).var() / y.var() for rest in others]
    total = [y.var(axis=own).mean() / y.var() for own in range(dimensions)]
    points = qmc.Sobol(dimensions, rng=0).random(2**19)
    p90 = np.quantile(function(dict(zip("abc", points.T, strict=True))), 0.1)
    return np.array([p90, *first, *total])


def figures_with_ends(found):
    indices, row = found.rows("indices"), found.p90()
    ends = [indices[[name, f"{name}_low", f"{name}_high"]] for name in ("first", "total")]
    return np.vstack([[row["value"], row["low"], row["high"]], *ends])


@pytest.mark.thorough
@pytest.mark.parametrize("sampler", ["lhs", "random"])
def test_intervals_cover_the_truth_without_being_wide(emulate, uniform, sampler):
    # The ripple is too fine for 24 runs, so the fit's own error is what the intervals must hold.
    formula = "a + 0.7 * b + 0.5 * c**2 + 0.4 * a * b + 0.04 * sin(40 * a + 31 * b + 57 * c)"
    truth, inputs = exact_figures(formula), dict.fromkeys("abc", uniform())
    repeats = [emulate(inputs, formula, 24, {"n": 16384}, sampler, seed=s) for s in range(200)]
    given = [figures_with_ends(found) for found in repeats if not found.withheld()]
    value, low, high = np.transpose(given, (2, 0, 1))
    coverage = ((low <= truth) & (truth <= high)).sum(axis=0) / len(repeats)
    ideal = 2 * 1.96 * np.sqrt(np.mean((value - truth) ** 2, axis=0))
    print(sampler, len(given), coverage, np.mean(high - low, axis=0) / ideal)
    assert coverage.min() >= 0.9
    assert (np.mean(high - low, axis=0) < 2 * ideal).all()


def test_a_jump_is_withheld_or_covered(emulate, uniform):
    formula = "a + 0.5 * b - where(c > 0.85, 1, 0)"
    truth, inputs = exact_figures(formula), dict.fromkeys("abc", uniform())
    misled = np.zeros(len(truth))
    for seed in range(20):
        found = emulate(inputs, formula, 64, {"n": 8192}, seed=seed)
        if not found.withheld():
            _, low, high = figures_with_ends(found).T
            misled += (truth < low) | (high < truth)
    assert misled.max() <= 2
