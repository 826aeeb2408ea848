"""The contract of a model, checked."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunodds._base.errors import RunFailed
from sunodds._running.chain import Chain
from sunodds._running.evaluation import evaluate_batch
from sunodds._study.stage import Stage
from sunodds._study.study import Study
from sunodds.testing._verdict import Verdict


def check_model(
    use: str | type,
    options: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    *,
    runs: int = 4,
    study_dir: str | os.PathLike[str] = ".",
) -> None:
    """Check a model, given by name or class, on a few runs drawn from `inputs`.

    It must give its declared outputs within their ranges and no others, and give a run the same
    result whatever else is in its batch, whatever ran before it, and in a worker process too.
    It makes 2 × `runs` + 1 runs.
    """
    verdict = Verdict(use, options)

    def build() -> Study:
        return Study(
            inputs=inputs or {},
            models=[verdict.block],
            sampler={"use": "random", "n": runs},
            analyses=[],
            study_dir=study_dir,
        )

    with verdict.attempt("it must evaluate every run"), tempfile.TemporaryDirectory() as folder:
        study = build()
        table = study.sample().assign(year=1).assign(**study._plan.scenarios[0].constants)
        stage = study._plan.stages[0]
        verdict.require_documented(stage.model)
        for name, parameter in stage.declaration.parameters.items():
            if isinstance(parameter.default, int | float):
                inside = parameter.low <= parameter.default <= parameter.high
                verdict.require(inside, f"the default of {name} must lie in its range")
        rows = [table.iloc[[index]] for index in range(runs)]
        together = _evaluate(
            stage, rows if stage.declaration.slow else [table], Path(folder), verdict
        )
        # A fresh model, alone with each row, last row first.
        alone = _evaluate(build()._plan.stages[0], rows[::-1], Path(folder), verdict)
        verdict.require(
            _same(together, alone.iloc[::-1]),
            "a run's result must not depend on its batch, on earlier runs, or on random numbers "
            "other than the batch's",
        )
        if stage.declaration.slow:
            with verdict.attempt("it must run in a worker process"):
                _check_worker(study, stage, together, verdict)
    verdict.deliver()


def _evaluate(
    stage: Stage, tables: list[pd.DataFrame], folder: Path, verdict: Verdict
) -> pd.DataFrame:
    model, declaration = stage.prepared(), stage.declaration
    parts = []
    for table in tables:
        batch = stage.batch(table)
        batch.folder = Path(tempfile.mkdtemp(dir=folder)) / "run" if declaration.slow else None
        columns = evaluate_batch(model, replace(declaration, more_outputs=True), batch)
        if batch._failures:
            raise RunFailed(next(iter(batch._failures.values())))
        extra = columns.keys() - declaration.outputs.keys()
        verdict.require(
            declaration.more_outputs or not extra, f"it must declare its outputs {sorted(extra)}"
        )
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _same(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    shared = [name for name in first.columns if name in second]
    return bool(shared) and np.allclose(first[shared], second[shared], rtol=1e-12, atol=0)


def _check_worker(study: Study, stage: Stage, expected: pd.DataFrame, verdict: Verdict) -> None:
    done = Chain(study._plan.scenarios[0]).evaluate(study.sample().head(1))
    if message := done["message"].iloc[0]:
        raise RunFailed(message)
    found = done.rename(columns=lambda name: name.removeprefix(stage._keys.prefix))
    verdict.require(_same(expected.head(1), found), "a worker process must give the same result")
