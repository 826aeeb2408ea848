"""Student and Clayton copulas, against probabilities found by quadrature or in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sunodds
from sunodds import InputError, Study
from sunodds._inputs.tail_copulas import TailCopula

UNIFORM = {"dist": "uniform", "low": 0, "high": 1}
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
# Kendall's τ is 0.5, and both inputs lie below their 1% value.
BOTH_LOW = {"gaussian": 0.00273480, "student": 0.00432338, "clayton": 0.00707124}


def study(copula, dist=UNIFORM, *, entry=(), **keys):
    tie = {"between": ["a", "b"], "copula": copula, "kendall": 0.5} | dict(entry)
    inputs = {"a": dist, "c": dist, "b": dist}
    return Study(**{"inputs": inputs, "correlations": [tie], "analyses": []} | keys)


@pytest.mark.parametrize("use", ["lhs", "sobol", "random", "saltelli"])
@pytest.mark.parametrize("copula", BOTH_LOW)
def test_every_sampler_gives_the_joint_tail(copula, use):
    n = 2**14 if use == "saltelli" else 2**16
    runs = study(copula, UNIFORM | {"group": "all"}, sampler={"use": use, "n": n}).sample()
    error = np.sqrt(BOTH_LOW[copula] / n)
    assert (runs[["a", "b"]].max(axis=1) < 0.01).mean() == pytest.approx(
        BOTH_LOW[copula], abs=3 * error
    )
    assert stats.kendalltau(runs["a"], runs["b"]).statistic == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("copula", ["student", "clayton"])
def test_rare_events_and_stored_results_have_the_joint_tail(copula, tmp_path):
    model = {"use": "formula", "outputs": {"y": "max(a, b) + 0 * c"}}
    study(copula, models=[model]).run(out=tmp_path)
    results = sunodds.analyze(tmp_path, "rare_event", event="y < 0.01", within="2%")
    found = results.analyses["rare_event"]["probability"]["value"].iloc[0]
    assert found == pytest.approx(BOTH_LOW[copula], rel=0.04)


def test_three_yearly_inputs_have_claytons_upper_tail_and_the_rank_asked_for():
    entry = {"between": list("abc"), "kendall": None, "rank": 0.6829, "tail": "high"}
    keys = {"years": 2, "sampler": {"use": "sobol", "n": 2**14}}
    runs = study("clayton", UNIFORM | {"per_year": True}, entry=entry, **keys).sample()
    assert runs["b"].corr(runs["c"]) == pytest.approx(0.6829, abs=0.005)
    all_high = (runs[list("abc")].min(axis=1) > 0.9).mean()
    assert all_high == pytest.approx((3 / 0.1**2 - 2) ** -0.5, rel=0.03)


@settings(max_examples=10)
@given(st.sampled_from(["student", "clayton"]), st.floats(0.01, 0.99), st.floats(1, 50))
def test_each_input_keeps_its_distribution(family, kendall, df):
    points = stats.qmc.Sobol(3, rng=0).random(2048)
    copula = TailCopula(members=tuple("abc"), family=family, kendall=kendall, df=df)
    for column in copula.probabilities(points).T:
        assert stats.kstest(column, "uniform").statistic < 0.02


@pytest.mark.parametrize("use", ["gum", "surrogate"])
def test_shares_beside_a_gaussian_pair(use):
    inputs = dict.fromkeys("acbd", NORMAL)
    ties = [{"between": ["a", "b"], "copula": "clayton", "kendall": 0.5}]
    ties.append({"between": ["c", "d"], "kendall": 1 / 3})
    model = {"use": "formula", "outputs": {"y": "a + b + c + d"}}
    keys = {"sampler": {"n": 8192}, "analyses": [use]}
    results = Study(inputs=inputs, correlations=ties, models=[model], **keys).run()
    table, column = ("budget", "share") if use == "gum" else ("shapley", "shapley")
    share = results.analyses[use][table].set_index("input").loc["a and b", column]
    own = results.runs.eval("a + b").var()
    assert share == pytest.approx(own / (own + 3), abs=0.02)


@pytest.mark.parametrize(
    ("copula", "keys", "message"),
    [
        ("clayton", {"entry": {"kendall": -0.5}}, "above 0"),
        ("clayton", {"entry": {"df": 3}}, "df belongs to"),
        ("student", {"entry": {"rank": 0.5}}, "either rank or kendall"),
        ("student", {"entry": {"between": list("abc"), "kendall": -0.5}}, "cannot all be opposed"),
        ("student", {"dist": {"dist": "discrete", "values": [1, 2]}}, "ties would weaken"),
        ("student", {"dist": NORMAL | {"per_year": True, "persistence": 0.3}}, "persistence"),
    ],
)
def test_what_cannot_hold_is_refused(copula, keys, message):
    with pytest.raises(InputError, match=message):
        study(copula, **keys)
