"""Samplers that work in rounds, as an outside plugin would write them."""

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import Design, InputError, Sample
from sunodds.testing import check_sampler

UNIT = {"dist": "uniform", "low": 0, "high": 1}
AIMED = Design(kind="halving", draws=())


class Halving(sunodds.Sampler[sunodds.Options]):
    """Looks for the place where y is 0, by bisection along all inputs at once."""

    design = AIMED

    def sample(self, context):
        unit = np.full((1, len(context.space.dimensions)), 0.5)
        return Sample(design=self.design, unit=unit, max_runs=12)

    def next_round(self, context):
        runs = len(context.unit)
        step = 0.5 ** (runs + 1) * (-1 if context.results.runs["y"].iloc[-1] > 0 else 1)
        return None if runs == 12 else Sample(design=self.design, unit=context.unit[-1:] + step)


def variant(**members):
    return type("Trial", (Halving,), {"__doc__": "A trial.", **members})


@pytest.fixture
def study(formula_study):
    return lambda sampler, **keys: formula_study(
        {"a": UNIT}, {"y": "a * a - 0.5"}, sampler=sampler, **keys
    )


def test_each_round_sees_the_results_so_far(study):
    results = study(Halving).run()
    assert results.runs["a"].iloc[-1] == pytest.approx(0.5**0.5, abs=2**-12)
    assert results.runs["chosen_as"].tolist() == ["aimed"] * 12
    assert list(results.analyses) == ["surrogate"]
    assert study(Halving).check().runs == 12


def test_what_needs_fair_draws_or_all_runs_beforehand_is_refused(study):
    with pytest.raises(InputError, match=r"\(summary\): the runs were aimed"):
        study(Halving, analyses=["summary"])
    with pytest.raises(InputError, match="decides by itself when to stop"):
        study(Halving, precision={"output": "y", "within": 0.1, "max_runs": 100})
    with pytest.raises(InputError, match="cannot be drawn beforehand"):
        study(Halving).sample()


def further(**keys):
    return lambda self, context: Sample(**{"design": AIMED, "unit": context.unit} | keys)


@pytest.mark.parametrize(
    ("next_round", "cause", "runs"),
    [
        (lambda self, context: 1 / 0, "it failed after 1 run", 1),
        (lambda self, context: context.unit, "its points in a Sample", 1),
        (further(), "above its max_runs", 8),
        (further(unit=np.array([[2.0]])), "within 0 to 1", 1),
        (further(design=Design(kind="fair")), "no fair draws", 1),
        (further(design=Design(kind="x", draws=(), details={"roles": ["aimed"]})), "one role", 1),
    ],
)
def test_a_broken_round_costs_no_run(study, tmp_path, next_round, cause, runs):
    with pytest.raises(InputError, match=cause):
        study(variant(next_round=next_round)).run(out=tmp_path)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == runs


def test_rounds_that_claim_fair_draws_draw_a_warning(study):
    careless = study(variant(design=Design(kind="halving")), analyses=[]).run()
    assert sum("calls them fair draws" in each for each in careless.warnings) == 1
    assert "fair draws" not in " ".join(study(Halving).run().warnings)


def test_rounds_need_a_limit(study):
    endless = variant(sample=lambda self, context: Sample(design=AIMED, unit=np.array([[0.5]])))
    with pytest.raises(InputError, match="must state max_runs"):
        study(endless)


def with_state(self, context):
    self.calls = getattr(self, "calls", 0) + 1
    return None if self.calls > 2 else Sample(design=AIMED, unit=context.unit[:1] / 2)


def without_failures(self, context):
    assert (context.results.runs["status"] == "ok").all()
    return None if len(context.unit) > 1 else Sample(design=AIMED, unit=context.unit / 5)


def by_the_best(self, context):
    best = context.unit[[context.results.by_run["y"].idxmax() - 1]]
    return None if len(context.unit) > 500 else Sample(design=self.design, unit=best)


def drawing(self, context):
    unit = context.space.correlate(context.generator().random((500, len(context.space.dimensions))))
    return Sample(design=self.design, unit=unit, max_runs=501)


@pytest.mark.parametrize(
    ("members", "rule"),
    [
        ({"next_round": with_state}, "same results must give the same rounds"),
        ({"next_round": without_failures}, "when some runs fail"),
        ({"sample": drawing, "next_round": by_the_best, "design": Design(kind="x")}, r"draws=\(\)"),
    ],
)
def test_the_contract_check_catches_faults_of_rounds(members, rule):
    assert check_sampler(Halving) is None
    with pytest.raises(AssertionError, match=rule):
        check_sampler(variant(**members))
