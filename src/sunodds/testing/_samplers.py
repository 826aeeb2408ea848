"""The contract of a sampler, checked."""

import contextlib
import functools
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sunodds._api.planning import make_plan
from sunodds._api.rounds import run_rounds
from sunodds._base.errors import InputError, Problems
from sunodds._contracts.sampler import Sampler
from sunodds._running.runner import Runner
from sunodds._study.blocks import build_component
from sunodds._study.drawn_rows import draw_rows
from sunodds._study.keys import SamplerKeys
from sunodds._study.plan import Plan, RowSource
from sunodds.testing._verdict import Verdict

_UNIT = {"dist": "uniform", "low": 0, "high": 1}
_INPUTS = {"a": _UNIT, "b": _UNIT, "c": _UNIT}
_POOLED_DRAWS = 2000
_SMOOTH, _REVERSED, _FAILING = (
    "10 + a + 2 * b * c",
    "10 - 3 * a * a - b + c",
    "sqrt(a - 0.3) + b * c",
)


def check_sampler(use: str | type, options: Mapping[str, Any] | None = None) -> None:
    """Check that a sampler keeps its contract.

    It must be repeatable, stay in the unit cube, ignore the distributions' shapes, describe its
    design, make uniform and independent fair draws, honour or refuse correlations, and keep its
    runs when it grows. One that works in rounds is given a model with the output `y`. It must keep
    no state, survive failed runs, and claim no fair draws if its runs depend on the results.

    Parameters
    ----------
    use
        The sampler's registered name, or its class.
    options
        Its options, as they would stand in a study.

    Raises
    ------
    AssertionError
        With every rule that the sampler breaks.
    """
    verdict = Verdict(use, options)
    with verdict.attempt("it must give runs"):
        sampler = build_component("sampler", verdict.block, SamplerKeys, "sampler")[0]
        verdict.require_documented(sampler)
        if sampler.gives_values:
            first, second = (_rows(_plan(verdict, inputs={}).source) for _ in range(2))
            verdict.require(first.equals(second), "it must be repeatable")
        elif type(sampler).next_round is Sampler.next_round:
            _check_drawing(verdict)
        else:
            _check_drawing(verdict, models=_model(_SMOOTH))
            _check_rounds(verdict)
    verdict.deliver()


def _plan(verdict: Verdict, **keys: Any) -> Plan:
    return make_plan({"inputs": _INPUTS, "sampler": verdict.block, "analyses": [], **keys})


def _model(formula: str) -> list[dict[str, Any]]:
    return [{"use": "formula", "outputs": {"y": formula}}]


def _rows(source: RowSource) -> pd.DataFrame:
    return pd.DataFrame(source.rows)


def _check_rounds(verdict: Verdict) -> None:
    def all_rounds(plan: Plan) -> RowSource:
        problems = Problems()
        with Runner(workers=1) as runner:
            source = run_rounds(plan, runner, lambda _: None, problems).plan.source
        problems.raise_any()
        return source

    plan = _plan(verdict, models=_model(_SMOOTH))
    source = all_rounds(plan)
    verdict.require(
        _rows(source).equals(_rows(all_rounds(plan))),
        "the same results must give the same rounds, or a study cannot resume",
    )
    with verdict.attempt("its design's details must be JSON"):
        json.dumps(dict(source.design.details), allow_nan=False)
    other = all_rounds(_plan(verdict, models=_model(_REVERSED)))
    shared = min(source.runs, other.runs)
    verdict.require(
        source.design.is_adaptive or _rows(source).head(shared).equals(_rows(other).head(shared)),
        "runs that depend on results are no fair draws, so its design must have draws=()",
    )
    with verdict.attempt("it must go on when some runs fail"):
        all_rounds(_plan(verdict, models=_model(_FAILING)))


def _check_drawing(verdict: Verdict, **keys: Any) -> None:
    plan_of = functools.partial(_plan, verdict, **keys)
    plan = plan_of()
    table, design = _rows(plan.source), plan.source.design
    verdict.require(table.equals(_rows(plan_of().source)), "one seed must give one sample")
    reshaped = plan_of(inputs=_INPUTS | {"a": {"dist": "normal", "mean": 5, "sd": 2}})
    verdict.require(
        _rows(reshaped.source)[["b", "c"]].equals(table[["b", "c"]]),
        "editing one distribution must leave the other inputs as they were",
    )
    with verdict.attempt("its design's details must be JSON"):
        json.dumps(dict(design.details), allow_nan=False)
    verdict.require(len(table) % design.block == 0, "its runs must be whole blocks")
    with verdict.attempt("it must give a per_year input a column for each year"):
        plan_of(years=3, inputs=_INPUTS | {"a": _UNIT | {"per_year": True}})
    if design.draws:
        verdict.require(
            not table.equals(_rows(plan_of(seed=1).source)),
            "another seed must give other runs",
        )
        _check_fairness(verdict, **keys)
    if (larger := plan.source.sampler.grown()) is not None:
        rows = _rows(draw_rows(larger, plan.space, plan))
        verdict.require(
            len(rows) > len(table) and rows.head(len(table)).equals(table),
            "a grown sampler must begin with the runs that it had",
        )


def _fair_draws(verdict: Verdict, **keys: Any) -> pd.DataFrame:
    parts: list[pd.DataFrame] = []
    while sum(map(len, parts)) < _POOLED_DRAWS:
        source = _plan(verdict, seed=len(parts), **keys).source
        parts.append(_rows(source)[source.design.is_draw(source.rows["run"])])
    return pd.concat(parts)[list(_INPUTS)]


def _check_fairness(verdict: Verdict, **keys: Any) -> None:
    draws = _fair_draws(verdict, **keys)
    count = len(draws)
    # Kolmogorov's distance and a correlation, each at a level that chance all but never reaches.
    distance = np.abs(np.sort(draws, axis=0) - np.linspace(0, 1, count)[:, None]).max()
    verdict.require(distance < 2.5 / math.sqrt(count), "its fair draws must be uniform")
    chance = np.abs(draws.corr().to_numpy() - np.eye(3)).max()
    verdict.require(chance < 5 / math.sqrt(count), "inputs must be independent unless correlated")
    with contextlib.suppress(InputError):
        tied = _fair_draws(verdict, correlations=[{"between": ["a", "b"], "rank": 0.7}], **keys)
        verdict.require(
            abs(tied["a"].corr(tied["b"]) - 0.7) < 0.1,
            "it must honour context.space.correlation, or refuse it with an InputError",
        )
