import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sunodds import InputError, Study
from sunodds._inputs.families import Triangular, TriangularOptions

LEVELS = np.array([0.001, 0.1, 0.45, 0.9, 0.999])
SIGMA = math.sqrt(math.log(1 + (1 / 0.8) ** 2))


def built(entry):
    return Study(inputs={"x": entry}, analyses=[])._plan.space.inputs["x"]


@pytest.mark.parametrize(
    ("entry", "reference"),
    [
        ({"dist": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
        ({"dist": "uniform", "center": -60, "plus_minus": "15%"}, stats.uniform(-69, 18)),
        ({"dist": "uniform", "center": 60, "plus_minus": 2}, stats.uniform(58, 4)),
        ({"dist": "normal", "mean": 200, "sd": "3%"}, stats.norm(200, 6)),
        (
            {"dist": "normal", "mean": 0.95, "sd": 0.05, "high": 1},
            stats.truncnorm(-np.inf, 1, 0.95, 0.05),
        ),
        ({"dist": "triangular", "low": 8, "mode": 9, "high": 12}, stats.triang(0.25, 8, 4)),
        ({"dist": "lognormal", "median": 0.5, "sigma": 0.9}, stats.lognorm(0.9, scale=0.5)),
        (
            {"dist": "lognormal", "mean": 0.8, "sd": 1},
            stats.lognorm(SIGMA, scale=0.8 / math.exp(SIGMA**2 / 2)),
        ),
        ({"dist": "weibull", "shape": 2, "scale": 7}, stats.weibull_min(2, scale=7)),
        ({"dist": "beta", "a": 2, "b": 5, "low": 1, "high": 3}, stats.beta(2, 5, 1, 2)),
        ({"dist": "beta", "mean": 0.5, "sd": math.sqrt(0.05)}, stats.beta(2, 2)),
        ({"dist": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ({"dist": "gamma", "shape": 4, "scale": 1.5}, stats.gamma(4, scale=1.5)),
        ({"dist": "exponential", "rate": 0.25}, stats.expon(scale=4)),
        ({"dist": "exponential", "mean": 4, "high": 8}, stats.truncexpon(2, scale=4)),
        ({"dist": "poisson", "mean": 3}, stats.poisson(3)),
        ({"dist": "binomial", "n": 8, "p": 0.3}, stats.binom(8, 0.3)),
        (
            {"dist": "binomial", "n": 3, "p": 0.5, "low": 1},
            stats.rv_discrete(values=([1, 2, 3], [3 / 7, 3 / 7, 1 / 7])),
        ),
        (
            {"dist": "discrete", "values": [5, 1, 3], "weights": [25, 40, 35]},
            stats.rv_discrete(values=([1, 3, 5], [0.4, 0.35, 0.25])),
        ),
        ({"dist": "empirical", "values": [3, 1, 2]}, stats.randint(1, 4)),
        ({"dist": "gumbel_r", "loc": 2, "scale": 3}, stats.gumbel_r(2, 3)),
        (stats.t(9, 1, scale=2), stats.t(9, 1, 2)),
        ({"dist": stats.norm(1, 2), "low": 1, "unit": "m"}, stats.halfnorm(1, 2)),
    ],
)
def test_quantiles_and_moments_match_scipy(entry, reference):
    item = built(entry)
    np.testing.assert_allclose(item.ppf(LEVELS), reference.ppf(LEVELS), rtol=1e-9)
    assert item.central == pytest.approx(reference.median())
    assert (item.mean, item.sd) == pytest.approx((reference.mean(), reference.std()), rel=1e-3)
    assert np.isfinite(item.ppf([0, 1])).all()
    assert item.ppf(0) >= reference.support()[0]


def test_labels_keep_their_weights():
    entry = {"dist": "choice", "values": ["b", "a", "never"], "weights": [1, 3, 0]}
    table = Study(inputs={"x": entry}, sampler={"n": 100}, analyses=[]).sample()
    assert table["x"].value_counts().to_dict() == {"a": 75, "b": 25}
    assert built(entry).central == "a"


def test_empirical_values_from_a_table(files):
    path = files({"tests.csv": "Id;Power\na;1,5\nb;2,5\nc;9,5\n"})
    item = built({"dist": "empirical", "file": path, "column": "power"})
    assert item.ppf([0.1, 0.5, 0.9]).tolist() == [1.5, 2.5, 9.5]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dist": "normall", "mean": 1, "sd": 1}, "Did you mean normal"),
        ({"dist": "normal", "mean": 1, "sdd": 1}, "Did you mean sd"),
        ({"dist": "normal", "mean": 1, "sd": -1}, "above 0"),
        ({"dist": "normal", "mean": 1, "sd": "3"}, "percentage"),
        ({"dist": "normal", "mean": math.nan, "sd": 1}, "finite"),
        ({"dist": "normal", "mean": True, "sd": 1}, "not true or false"),
        ({"dist": "normal", "mean": 94, "sd": 1, "high": 1}, "almost none"),
        ({"dist": "uniform", "low": 2, "high": 1}, "below high"),
        ({"dist": "uniform", "low": 2, "center": 1}, "give low, high; or center"),
        ({"dist": "uniform", "low": 1, "high": 2, "central": 5}, "central"),
        ({"dist": "triangular", "low": 1, "mode": 5, "high": 2}, "mode"),
        ({"dist": "lognormal", "mean": 1, "sigma": 1}, "give median, sigma; or mean, sd"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "Lower sd"),
        ({"dist": "discrete", "values": [1, 2], "weights": [1]}, "2 weights"),
        ({"dist": "choice", "values": ["a", "a"]}, "twice"),
        ({"dist": "gumbel_r", "mean": 1}, "takes loc, scale"),
        ({"dist": "t", "df": -1}, "no distribution"),
        ({"mean": 1, "sd": 1}, "no dist"),
        ([1, 2], "a range or two values"),
        ([1, 2, 3], "write a table"),
    ],
)
def test_refusals_name_the_input(entry, message):
    with pytest.raises(InputError, match=f"inputs.x.*{message}"):
        built(entry)


@given(st.floats(-3, 2), st.floats(0.01, 4), st.lists(st.floats(0, 1), min_size=2, max_size=9))
def test_a_truncated_input_is_monotone_and_stays_inside(low, width, levels):
    item = built({"dist": "normal", "mean": 0, "sd": 1, "low": low, "high": low + width})
    values = item.ppf(sorted(levels))
    assert (np.diff(values) >= -1e-12).all()
    assert low <= values[0] <= values[-1] <= low + width


@pytest.mark.parametrize("mode", [0.08, 0.12, 0.2])
def test_a_triangle_is_scipys_to_the_last_bit_so_that_cached_runs_are_found(mode):
    own = Triangular(TriangularOptions(low=0.08, mode=mode, high=0.2)).build(None)
    theirs = stats.triang((mode - 0.08) / (0.2 - 0.08), 0.08, 0.2 - 0.08)
    unit, values = np.random.default_rng(0).random(1000), np.linspace(0, 0.3, 61)
    assert own.ppf(unit).tolist() == theirs.ppf(unit).tolist()
    assert list(map(own.cdf, values)) == theirs.cdf(values).tolist()
    assert own.stats() == theirs.stats()
