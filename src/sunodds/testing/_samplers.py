"""The contract of a sampler, checked."""

from __future__ import annotations

import contextlib
import copy
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._study.blocks import build_component
from sunodds._study.spec import SamplerKeys
from sunodds._study.study import Study
from sunodds.testing._verdict import Verdict

_UNIT = {"dist": "uniform", "low": 0, "high": 1}
_INPUTS = {"a": _UNIT, "b": _UNIT, "c": _UNIT}
_POOLED_DRAWS = 2000


def check_sampler(use: str | type, options: Mapping[str, Any] | None = None) -> None:
    """Check a sampler, given by name or class.

    It must be repeatable, stay in the unit cube, ignore the distributions' shapes, describe its
    design, make uniform and independent fair draws, honour or refuse correlations, and keep its
    runs when it grows.
    """
    verdict = Verdict(use, options)
    with verdict.attempt("it must give runs"):
        if _gives_values(verdict):
            first, second = (Study(sampler=verdict.block, analyses=[]) for _ in range(2))
            verdict.require_documented(first._plan.sampler)
            verdict.require(first.sample().equals(second.sample()), "it must be repeatable")
        else:
            _check_drawing(verdict)
    verdict.deliver()


def _gives_values(verdict: Verdict) -> bool:
    return bool(build_component("sampler", verdict.block, SamplerKeys, "sampler")[0].gives_values)


def _study(verdict: Verdict, **keys: Any) -> Study:
    return Study(**{"inputs": _INPUTS, "sampler": verdict.block, "analyses": [], **keys})


def _check_drawing(verdict: Verdict) -> None:
    study = _study(verdict)
    plan, table = study._plan, study.sample()
    design = plan.sample.design
    verdict.require_documented(plan.sampler)
    verdict.require(table.equals(_study(verdict).sample()), "one seed must give one sample")
    reshaped = _study(verdict, inputs=_INPUTS | {"a": {"dist": "normal", "mean": 5, "sd": 2}})
    verdict.require(
        reshaped.sample()[["b", "c"]].equals(table[["b", "c"]]),
        "editing one distribution must leave the other inputs as they were",
    )
    with verdict.attempt("its design's details must be JSON"):
        json.dumps(dict(design.details), allow_nan=False)
    verdict.require(len(table) % design.block == 0, "its runs must be whole blocks")
    with verdict.attempt("it must give a per_year input a column for each year"):
        _study(verdict, years=3, inputs=_INPUTS | {"a": _UNIT | {"per_year": True}})
    if design.draws:
        verdict.require(
            not table.equals(_study(verdict, seed=1).sample()), "another seed must give other runs"
        )
        _check_fairness(verdict)
    if (larger := plan.sampler.grown()) is not None:
        grown = copy.copy(plan)
        grown.use_sampler(larger)
        rows = pd.DataFrame(grown.rows).drop(columns="year")
        verdict.require(
            len(rows) > len(table) and rows.head(len(table)).equals(table),
            "a grown sampler must begin with the runs that it had",
        )


def _fair_draws(verdict: Verdict, **keys: Any) -> pd.DataFrame:
    parts: list[pd.DataFrame] = []
    while sum(map(len, parts)) < _POOLED_DRAWS:
        study = _study(verdict, seed=len(parts), **keys)
        table = study.sample()
        parts.append(table[study._plan.sample.design.is_draw(table["run"])])
    return pd.concat(parts)[list(_INPUTS)]


def _check_fairness(verdict: Verdict) -> None:
    draws = _fair_draws(verdict)
    count = len(draws)
    # Kolmogorov's distance and a correlation, each at a level that chance all but never reaches.
    distance = np.abs(np.sort(draws, axis=0) - np.linspace(0, 1, count)[:, None]).max()
    verdict.require(distance < 2.5 / math.sqrt(count), "its fair draws must be uniform")
    chance = np.abs(draws.corr().to_numpy() - np.eye(3)).max()
    verdict.require(chance < 5 / math.sqrt(count), "inputs must be independent unless correlated")
    with contextlib.suppress(InputError):
        tied = _fair_draws(verdict, correlations=[{"between": ["a", "b"], "rank": 0.7}])
        verdict.require(
            abs(tied["a"].corr(tied["b"]) - 0.7) < 0.1,
            "it must honour context.space.correlation, or refuse it with an InputError",
        )
