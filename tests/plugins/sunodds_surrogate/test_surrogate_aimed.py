"""The surrogate does not take aimed runs for fair draws."""

import math

import numpy as np
import pytest
from answers import answer
from scipy import stats

from sunodds import Design, Options, Sample, Sampler
from sunodds_surrogate._models.evidence import Evidence

INPUTS = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"}
FITTED = {"n": 8192, "check": False}
ROUGH = "100 + 3 * a + 4 * b + 0.3 * sin(900 * (a + b))"


def aimed(scores, p=90):
    class Aimed(Sampler[Options]):
        def sample(self, context):
            details = {"roles": ["aimed"] * len(scores), "output": "y", "p": [p]}
            design = Design(kind="by hand", draws=(), details=details)
            return Sample(design=design, unit=stats.norm.cdf(scores))

    return {"use": Aimed}


def at_p90(count, corner=2.0):
    """Runs on the line 3 a + 4 b = −1.28 · 5, with four corners and the centre."""
    along = np.linspace(-1.8, 1.8, count)[:, None] * [0.8, -0.6]
    others = corner * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1], [0, 0]])
    return np.vstack([others, along - 1.2816 * np.array([0.6, 0.8])])


@pytest.mark.parametrize(("count", "corner"), [(120, 2), (11, 4)], ids=["clustered", "far out"])
def test_q2_is_that_of_all_cases(emulate, count, corner):
    found = emulate(INPUTS, ROUGH, options=FITTED, sampler=aimed(at_p90(count, corner)))
    unexplained = 0.3**2 / 2 / 25
    assert 0.6 * unexplained < 1 - found.row("fit")["q2"] < 2.5 * unexplained


def test_the_answer_tests_the_tail_and_claims_no_odds_of_a_cliff(emulate):
    found = emulate(INPUTS, ROUGH, options=FITTED, sampler=aimed(at_p90(11), p=88))
    row, text = found.p90(), answer(found.results)
    assert row["low"] < 100 - 1.2816 * 5 < row["high"] < row["low"] + 1
    assert math.isnan(row["direct"]) and math.isnan(found.row("fit")["unseen_cliff"])
    assert "P88 (surrogate)" in text and "The 6 runs nearest to P88 of y" in text
    assert "missing one is not known" in text and "5% if it affects" not in text
    tail = found.row("exceedance", p=99)
    assert math.isnan(tail["low"]) and tail["high"] == pytest.approx(row["high"])


def test_no_number_of_aimed_runs_bounds_the_far_tail():
    assert Evidence(runs=1000, aimed=True).is_beyond_the_runs(0.05, 1)
    assert not Evidence(runs=1000).is_beyond_the_runs(0.05, 1)


def test_a_failed_run_gives_no_share_of_failures(emulate):
    failing = ROUGH + " + 0 * sqrt(a + b + 3.9)"
    found = emulate(INPUTS, failing, options=FITTED, sampler=aimed(at_p90(60)), max_failed="50%")
    assert math.isnan(found.row("exceedance", p=50)["low"])
    assert "cannot tell how often" in found.warnings


def test_a_poor_fit_says_that_there_are_no_direct_figures(emulate):
    found = emulate(INPUTS, "sin(900 * (a + b))", options=FITTED, sampler=aimed(at_p90(11)))
    assert found.withheld() and "since aimed runs give none" in found.warnings
