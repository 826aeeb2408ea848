"""The example `pv_yield`."""

import json

import numpy as np
import pandas as pd
import pytest
from pvlib.pvsystem import SingleAxisTrackerMount


@pytest.fixture(scope="module")
def folder(cli, examples, tmp_path_factory):
    out = tmp_path_factory.mktemp("pv_yield")
    done = cli("run", examples / "pv_yield/study.toml", "--out", out, "--set", "sampler.n=100")
    assert done.returncode == 0, done.stderr
    return out


@pytest.fixture(scope="module")
def runs(folder):
    return pd.read_csv(folder / "runs.csv")


@pytest.fixture(scope="module")
def summary(folder):
    tables = json.loads((folder / "results.json").read_text("utf-8"))["analyses"]["summary"]
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}


def test_a_late_year_equals_a_model_chain(runs, model_chain, greensboro):
    row = runs.query("year == 20").iloc[3]
    module = {"pdc0": 1e7 * (1 - 19 * row.degradation), "gamma_pdc": row.gamma_pdc}
    chain = model_chain(greensboro, SingleAxisTrackerMount(0, 180, 60, True, 0.35), module=module)
    chain.system.inverter_parameters = {"pdc0": 1e7 / 1.3 / 0.98, "eta_inv_nom": 0.98}
    chain.system.losses_parameters |= {
        "soiling": 100 * row.soiling_loss,
        "nameplate_rating": 100 * row.nameplate_loss,
        "shading": 1,
    }
    data = greensboro.data.copy()
    data[["ghi", "dni", "dhi"]] *= (1 + row.resource) * (1 + row.interannual)
    kwh = chain.run_model(data).results.ac.sum() / 1000 * 0.985 * (1 - row.availability_loss)
    assert row.annual_energy == pytest.approx(kwh, rel=1e-6)


def test_lcoe_is_the_discounted_figure_of_each_whole_life(runs, summary):
    expected = []
    for _, life in runs.groupby("run"):
        discount = 1.06 ** -life["year"]
        spent = life["direct_cost"].iloc[0] + (life["om_cost"] * discount).sum()
        expected.append(spent / (life["annual_energy"] * discount).sum())
    np.testing.assert_allclose(runs["lcoe"], np.repeat(expected, 25), rtol=1e-9)
    mean = summary["statistics"].set_index("output").loc["lcoe", "mean"]
    assert mean == pytest.approx(np.mean(expected), rel=1e-9)
    p90 = summary["exceedance"].query("output == 'lcoe' and p == 90 and years == 25")
    assert np.sort(expected)[88] <= p90["value"].item() <= np.sort(expected)[91]


def test_p90_of_one_year_lies_below_that_of_the_life(runs, summary):
    assert len(runs) == 2500 and (runs["status"] == "ok").all()
    p90 = summary["exceedance"].query("output == 'annual_energy' and p == 90").set_index("years")
    lives = np.sort(runs.groupby("run")["annual_energy"].mean())
    assert lives[8] <= p90.loc[25, "value"] <= lives[11]
    assert p90.loc[1, "value"] < p90.loc[25, "value"]
