import numpy as np
import pytest
from scipy import stats

from sunodds import InputError, Study


def draws(entry):
    return Study(inputs={"x": entry}, sampler={"n": 2000}, analyses=[]).sample()["x"]


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2])
def test_extremes_follow_their_formula(shape):
    entry = {"dist": "gev", "shape": shape} if shape else {"dist": "gumbel"}
    z = (draws(entry | {"location": 30, "scale": 4}) - 30) / 4
    probability = np.exp(-((1 + shape * z) ** (-1 / shape) if shape else np.exp(-z)))
    assert stats.kstest(probability, "uniform").statistic < 1e-3


@pytest.mark.parametrize("failures", [0, 3])
@pytest.mark.parametrize("prior", [{}, {"prior_failures": 2, "prior_exposure": 1e4}])
def test_a_count_gives_the_rates_gamma_posterior(failures, prior):
    mtbf = draws({"dist": "mtbf", "failures": failures, "exposure": 5e4, **prior})
    rate = stats.gamma(failures + (2 if prior else 0.5), scale=1 / (6e4 if prior else 5e4))
    assert stats.kstest(1 / mtbf, rate.cdf).statistic < 1e-3


def test_no_failure_gives_a_finite_loss_and_its_driver_but_no_mean_mtbf():
    inputs = {"mtbf": {"dist": "mtbf", "failures": 0, "exposure": 5e4}}
    keys = {"inputs": inputs, "models": [{"use": "formula", "outputs": {"down": "100 / mtbf"}}]}
    results = Study(**keys, sampler={"n": 1000}).run()
    assert results.runs["down"].mean() == pytest.approx(100 * 0.5 / 5e4, rel=0.01)
    assert results.analyses["summary"]["budget"].set_index("source").loc["mtbf", "share"] > 0.99
    assert "no finite mean" in " ".join(results.warnings)
    with pytest.raises(InputError, match="no finite standard deviation"):
        Study(**keys, analyses=["gum"])


def test_the_long_tail_of_an_mtbf_leaves_the_interval_of_a_mean_closed():
    results = Study(
        inputs={"life": {"dist": "mtbf", "failures": 0, "exposure": 1000}},
        models=[{"use": "formula", "outputs": {"failures": "2000 / life"}}],
        analyses=[{"use": "summary"}],
    ).run()
    found = results.analyses["summary"]["statistics"].iloc[0]
    assert found["mean_low"] < 1 < found["mean_high"] < 1.5
    assert not any("drawn" in text for text in results.warnings)
