import numpy as np
import pandas as pd
import pytest
from extreme_fit_coverage import hits
from scipy import stats

import sunodds
from sunodds import InputError
from sunodds_evidence import fit_distribution


@pytest.fixture(autouse=True)
def _small_bootstrap(monkeypatch):
    monkeypatch.setattr("sunodds_evidence._fitting.likelihood._RESAMPLED_VALUES", 3000)


@pytest.mark.parametrize("cut", [1, 0.8])
@pytest.mark.parametrize("shape", [None, -0.25, 0.3])
def test_estimates_agree_with_scipy(shape, cut):
    truth = stats.genextreme(-(shape or 0), 30, 4)
    gusts, end = truth.rvs(60, random_state=1), truth.ppf(cut)
    values, censored = np.minimum(gusts, end), gusts > end
    found = fit_distribution(values, "gev" if shape else "gumbel", censored)
    data = stats.CensoredData.right_censored(values, censored)
    if shape:
        c, *expected = stats.genextreme.fit(data, -shape, loc=30, scale=4)
        expected.append(-c)
    else:
        expected = stats.gumbel_r.fit(data)
    assert list(found.parameters.values()) == pytest.approx(expected, rel=1e-4, abs=2e-4)


def test_they_are_fitted_only_if_named_and_their_lines_are_inputs():
    table = pd.DataFrame({"gust": stats.gumbel_r(30, 4).rvs(200, random_state=0)})
    usual = sunodds.analyze(table, "fit").analyses["fit"]["ranking"]
    assert not {"gumbel", "gev"} & set(usual["family"])
    fit = fit_distribution(table["gust"], "gev")
    inputs = {
        "plain": {"dist": "gev", **fit.parameters},
        "wider": {"dist": "fitted", "family": "gev", "values": table["gust"].tolist()},
    }
    runs = sunodds.Study(inputs=inputs, sampler={"n": 1000}, analyses=[]).sample()
    expected = stats.gumbel_r(30, 4).ppf(0.9)
    assert runs[list(inputs)].quantile(0.9).to_numpy() == pytest.approx(expected, rel=0.03)
    with pytest.raises(InputError, match="at least 15 values"):
        fit_distribution(table["gust"][:10], "gev")


def test_intervals_cover(covers):
    covers(hits("gumbel", 10, 0, 100))
