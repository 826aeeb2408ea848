"""Analyses of a joint block, against what all its rows give exactly.

The block's inputs nearly cancel, and cause about half of the variance; e causes the rest.
"""

import numpy as np
import openpyxl
import pytest
from scipy import stats

import sunodds
from sunodds import InputError, Study
from sunodds._cli.show import show_results

JOINT = {"dist": "joint", "file": "posterior.csv"}
SD = 0.04
CURVE = "b1 * (1 - exp(-b2 * 500))"
SLOW = "import math\n\ndef y(b1, b2, e):\n    return {'y': b1 * (1 - math.exp(-b2 * 500)) + e}\n"
PRIORS = {"b1": {"dist": "uniform", "low": 200, "high": 300}, "b2": 5.5e-4}


@pytest.fixture
def curve(misra):
    return misra.eval(CURVE).to_numpy()


@pytest.fixture
def study(misra, tmp_path):
    def build(*analyses, priors=(), slow=False, **keys):
        b1, b2 = (JOINT | ({"prior": priors[n]} if n in priors else {}) for n in ("b1", "b2"))
        inputs = {"b1": b1, "b2": b2, "e": {"dist": "normal", "mean": 0, "sd": SD}}
        model = {"use": "formula", "outputs": {"y": f"{CURVE} + e"}}
        if slow:
            (tmp_path / "slow.py").write_text(SLOW)
            model = {"use": "python", "function": "slow.py:y"}
        keys = {"inputs": inputs, "models": [model], "sampler": {"n": 1000}} | keys
        return Study(study_dir=tmp_path, analyses=list(analyses), **keys)

    return build


def p90(curve):
    grid = np.linspace(curve.mean() - 0.2, curve.mean(), 400)
    return np.interp(0.1, stats.norm.cdf(grid[:, None], curve, SD).mean(axis=1), grid)


@pytest.mark.parametrize(
    ("use", "sampler", "table", "column"),
    [
        ("summary", "lhs", "budget", "share"),
        ("stepwise", "lhs", "steps", "delta_r2"),
        ("gum", "lhs", "budget", "share"),
        ("sobol", "saltelli", "indices", "total"),
        ("surrogate", "lhs", "shapley", "shapley"),
    ],
)
def test_the_block_has_one_share_of_the_variance(use, sampler, table, column, study, curve):
    found = study(use, sampler={"use": sampler, "n": 2048}).run().analyses[use][table]
    shares = found.set_index("source" if "source" in found else "input")[column].dropna()
    assert not {"b1", "b2", "(correlations)"} & set(shares.index)
    assert shares["posterior"] == pytest.approx(curve.var() / (curve.var() + SD**2), abs=0.05)


def test_screening_moves_the_block_as_one(study, curve):
    effects = study("morris", sampler={"use": "morris", "n": 500}).run().analyses["morris"]
    block = effects["effects"].set_index("input").loc["posterior"]
    assert block["mu_star"] == pytest.approx(3 * np.abs(curve - curve[:, None]).mean(), rel=0.1)
    assert np.isnan(block["mu"])
    for sampler in ("oat", "lhs"):
        tornado = study("oat", sampler=sampler).run().analyses["oat"]["tornado"].set_index("input")
        ends = tornado.loc["posterior", ["down", "up"]].to_list()
        assert ends == pytest.approx(np.quantile(curve, [0.05, 0.95]), abs=1e-3)
    moves = study().check(effects=True).effects.set_index("input")
    assert curve.min() <= moves.loc["posterior", "low"] < moves.loc["posterior", "high"]
    assert moves.loc["posterior", "high"] <= curve.max()


@pytest.mark.parametrize("slow", [False, True])
def test_a_rare_event_is_found_among_the_rows(slow, study, curve):
    limit = round(curve.mean() - 0.19, 3)
    rare = {"use": "rare_event", "event": f"y < {limit}"}
    results = study(rare, slow=slow, sampler={"n": 16}).run(workers=1)
    found = results.analyses["rare_event"]["probability"].iloc[0]
    exact = stats.norm.cdf(limit, curve, SD).mean()
    assert found["value"] == pytest.approx(exact, rel=0.1)
    assert "too short to show tails" in " ".join(results.warnings)
    with pytest.raises(InputError, match="posterior are drawn together"):
        study(rare | {"method": "form"})


def test_aimed_runs_give_p90_before_and_after(study, curve):
    sampler = {"use": "adaptive", "output": "y", "p": [90], "n": 24}
    results = study("surrogate", slow=True, priors=PRIORS, sampler=sampler).run(workers=1)
    row = results.analyses["before_after"]["p_values"].set_index("p").loc[90]
    assert row["after"] == pytest.approx(p90(curve), abs=0.003)
    assert row["before"] == pytest.approx(210 * (1 - np.exp(-0.275)), rel=1e-3)


def test_knowing_the_block_is_worth_more_than_knowing_its_inputs(study, curve):
    middle = curve.mean()
    model = {"use": "formula", "outputs": {"y": f"build * ({CURVE} + e - {middle})"}}
    scenarios = {"no": {"build": 0}, "yes": {"build": 1}}
    keys = {"models": [model], "scenarios": scenarios, "sampler": {"n": 4000}}
    table = study({"use": "decision", "benefit": "y"}, **keys).run().analyses["decision"]
    worth = table["information"].set_index("input")["value"]
    assert worth["posterior"] == pytest.approx(np.maximum(curve - middle, 0).mean(), rel=0.08)
    assert worth["posterior"] > 1.5 * max(worth["b1"], worth["b2"])


def test_before_and_after_stand_side_by_side_everywhere(study, curve, tmp_path, capsys):
    results = study("summary", priors=PRIORS).run(out=tmp_path / "out")
    for each in (results, sunodds.load(tmp_path / "out")):
        row = each.analyses["before_after"]["p_values"].set_index("p").loc[90]
        assert row["after"] == each.p("y", 90) == pytest.approx(p90(curve), abs=0.01)
        assert row["before"] == pytest.approx(210 * (1 - np.exp(-0.275)), rel=1e-3)
        assert row["change"] == pytest.approx(row["after"] / row["before"] - 1)
    show_results(results, as_json=False)
    assert "P90 before" in capsys.readouterr().out
    assert "P90 before" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "before_after p_values" in openpyxl.load_workbook(tmp_path / "out/results.xlsx")
    assert not [text for text in results.warnings if "could not" in text]


def test_the_other_inputs_keep_their_draws_before_calibration(study):
    plan = study("summary", priors=PRIORS)._plan
    assert (plan.before.source.rows["e"] == plan.source.rows["e"]).all()


def test_faults_of_priors_are_named_early_or_cost_no_results(study):
    with pytest.raises(InputError, match="Give one to b2"):
        study("summary", priors={"b1": 239})
    with pytest.raises(InputError, match=r"before calibration.*inputs\.b1"):
        study("summary", priors=PRIORS | {"b1": {"dist": "normal", "mean": 239}})
    model = {"use": "formula", "outputs": {"y": "sqrt(b1 - 220) + b2 + e"}}
    results = study("summary", priors=PRIORS, models=[model]).run()
    assert "before_after" not in results.analyses
    assert "no P-values from before calibration" in " ".join(results.warnings)
