"""All that a finished study consists of: what is stored, shown and analysed again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._analysis.run_set import ScenarioRecord
from sunodds._contracts.declaration import Output
from sunodds._contracts.sampler import Design
from sunodds._results.models import ModelRecord
from sunodds._study.plan import Plan


@dataclass(kw_only=True, repr=False, eq=False)
class ResultRecord:
    """What stands behind the public `Results`.

    Attributes
    ----------
    inputs
        Each input as plain values, with its distribution as written under `spec`.
    pairs
        The rank correlations in the unit cube, as `InputSpace.pairs`.
    years, horizon
        The years of life, and how many of them each run has rows for.
    models
        The chain of each scenario that was described; none in results of formats 1 and 2.
    plan
        The study that made the results; None in stored ones, until their models are rebuilt.
    sources
        The table that the runs were read from, if no plan names it. Saving must not replace it.
    folder
        Where the results were written or read, whose cache serves further runs.
    """

    runs: pd.DataFrame
    outputs: Mapping[str, Output]
    warnings: list[str]
    provenance: dict[str, Any]
    sections: dict[str, Section]
    inputs: list[dict[str, Any]]
    pairs: Mapping[tuple[str, str], float]
    scenarios: Mapping[str, ScenarioRecord]
    design: Design
    years: int
    horizon: int
    study_dir: Path
    models: Mapping[str, Sequence[ModelRecord]] = field(default_factory=dict)
    plan: Plan | None = None
    sources: tuple[Path, ...] = ()
    folder: Path | None = None

    @property
    def name(self) -> str:
        return str(self.provenance["study"].get("name", "Study"))

    @property
    def counts(self) -> dict[str, int]:
        failed = (self.runs["status"].to_numpy() != "ok").reshape(-1, self.horizon).any(axis=1)
        return {"total": len(failed), "ok": int((~failed).sum()), "failed": int(failed.sum())}
