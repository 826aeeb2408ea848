"""`calibrate` against closed forms and references by quadrature."""

import pandas as pd
import pytest
from scipy import stats

import sunodds

MISRA = pd.DataFrame(
    {
        "x": [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4,
              434.8, 477.3, 536.8, 593.1, 689.1, 760.0],
        "y": [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82,
              50.76, 55.05, 61.01, 66.40, 75.47, 81.78],
    }
)  # fmt: skip
QUICK = {"effective_draws": 500, "held_out": 0}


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
