import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sunodds
from sunodds import InputError
from sunodds.testing import check_analyzer


def modules(n=12, seed=0):
    random = np.random.default_rng(seed)
    before = random.normal(305, 3, n)
    rates = random.normal(-0.008, 0.004, n)
    return pd.DataFrame({"before": before, "after": before + 4 * 300 * rates, "years": 4}), rates


def analysed(table, **options):
    return sunodds.analyze(table, "degradation", **options).analyses["degradation"]


def test_the_rate_and_its_interval_agree_with_scipy():
    table, rates = modules()
    row = analysed(table, nameplate=300, confidence="90%")["estimate"].iloc[0]
    expected = [rates.mean(), *stats.ttest_1samp(rates, 0).confidence_interval(0.9)]
    assert row[["rate", "rate_low", "rate_high"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("target", "needed"), [("0.3%", 46), ("0.1%", 387)])
def test_the_modules_needed_are_the_reference_values(target, needed):
    rates = -0.008 + 0.01 * stats.zscore(np.arange(10), ddof=1)
    table = pd.DataFrame({"before": 300, "after": 300 * (1 + 5 * rates)})
    assert analysed(table, years=5, half_width=target)["estimate"]["modules_needed"][0] == needed


def test_the_interval_covers(covers):
    hits = []
    for seed in range(5):
        table = modules(1000, seed)[0].assign(batch=np.arange(1000) // 5)
        groups = analysed(table, nameplate=300, by="batch")["estimate"][1:]
        hits += ((groups["rate_low"] < -0.008) & (groups["rate_high"] > -0.008)).tolist()
    covers(hits)


def test_dates_give_the_exposure(files):
    rows = ["300;288;01.03.2016;01.03.2020", "250,0;245;01.03.2012;01.03.2020"]
    path = files({"m.csv": "\n".join(["Before;After;From;To", *rows])})
    row = analysed(path, start="from", end="to")["estimate"].iloc[0]
    assert row["rate"] == pytest.approx((-0.01 - 0.0025) / 2)


def test_the_line_gives_the_mean_loss(pasted):
    table, rates = modules()
    losses = pasted(analysed(table, nameplate=300)["paste"]["line"]).run().runs["degradation"]
    expected = stats.ttest_1samp(-rates, 0).confidence_interval()
    assert losses.quantile([0.025, 0.975]).tolist() == pytest.approx(expected, abs=2e-5)


def test_one_module_has_no_interval():
    results = sunodds.analyze(modules(1)[0], "degradation")
    assert np.isnan(results.analyses["degradation"]["estimate"]["rate_low"][0])
    assert "387 modules" in results.warnings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"after": [290, 0]}, {}, "after is not above 0 in row 1"),
        ({"years": [1, -1]}, {}, "years is not above 0"),
        ({}, {"half_width": 0.3}, 'write "0.3%"'),
        ({}, {"nameplate": 0.3}, "same unit"),
        ({}, {"start": "a"}, "start and end"),
    ],
)
def test_bad_tests(change, options, message):
    with pytest.raises(InputError, match=message):
        analysed(modules(2)[0].assign(**change), **options)


def test_the_contract():
    check_analyzer("degradation", {"before": "b", "after": "y", "years": 30, "by": "c"})
