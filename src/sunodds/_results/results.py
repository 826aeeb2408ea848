"""The results of a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._analysis.evidence import Evidence, ScenarioRecord
from sunodds._base.errors import InputError, suggest
from sunodds._base.plain import holds_python_object, plain
from sunodds._contracts.model import Output
from sunodds._contracts.sampler import Design
from sunodds._running.chain import Chain
from sunodds._study.plan import Plan
from sunodds._study.wiring import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(kw_only=True, repr=False, eq=False)
class Results:
    """What `Study.run` and `sunodds.load` return.

    Attributes
    ----------
    runs
        `run`, `status`, `message`, `scenario` and `year` where there are several, then the inputs
        and outputs.
    outputs
        The unit and description of each output.
    provenance
        The study, the seed, the versions of the software, and the SHA-256 of each file read.
    """

    runs: pd.DataFrame
    outputs: Mapping[str, Output]
    warnings: list[str]
    provenance: dict[str, Any]
    _sections: dict[str, Section]
    _inputs: list[dict[str, Any]]
    _pairs: list[tuple[str, str, float]]
    _scenarios: Mapping[str, ScenarioRecord]
    _design: Design
    _years: int
    _horizon: int
    _study_dir: Path
    _plan: Plan | None = field(default=None)

    @classmethod
    def _of(
        cls,
        evidence: Evidence,
        sections: dict[str, Section],
        warnings: Iterable[str],
        provenance: dict[str, Any],
        plan: Plan,
    ) -> Results:
        keys = ("name", "unit", "description", "central", "group", "kind", "per_year", "spec")
        return cls(
            runs=evidence.runs,
            outputs=evidence.outputs,
            warnings=list(dict.fromkeys(warnings)),
            provenance=provenance,
            _sections=sections,
            _inputs=[
                plain({k: getattr(i, k) for k in keys}) for i in evidence.space.inputs.values()
            ],
            _pairs=[(*pair, rank) for pair, rank in evidence.space.pairs.items()],
            _scenarios=evidence.scenarios,
            _design=evidence.design,
            _years=evidence.space.years,
            _horizon=evidence.horizon,
            _study_dir=plan.context.study_dir,
            _plan=plan,
        )

    @property
    def name(self) -> str:
        """The study's name."""
        return str(self.provenance["study"].get("name", "Study"))

    @property
    def analyses(self) -> dict[str, dict[str, pd.DataFrame]]:
        """The tables of each analysis: `analyses["summary"]["exceedance"]`."""
        return {name: section.tables for name, section in self._sections.items()}

    @property
    def counts(self) -> dict[str, int]:
        """The `total`, `ok` and `failed` runs over all scenarios. One failed year fails its run."""
        failed = (self.runs["status"].to_numpy() != "ok").reshape(-1, self._horizon).any(axis=1)
        return {"total": len(failed), "ok": int((~failed).sum()), "failed": int(failed.sum())}

    def figures(self, analysis: str, scenario: str | None = None) -> dict[str, Figure]:
        """Draw an analysis's matplotlib figures, by title; by default of the first scenario."""
        from sunodds._report.charts import draw

        if analysis not in self._sections:
            raise InputError(
                f"there is no analysis {analysis}. {suggest(analysis, self._sections)}"
            )
        charts = draw(self, self._sections[analysis], self._scenario(scenario))
        return {chart.title: chart.figure for chart in charts}

    def chain(self, scenario: str | None = None) -> Chain:
        """Return the models, to evaluate or replay runs; by default those of the first scenario.

        Stored results rebuild them from the study's files, which must be unchanged. That runs the
        study's own code, as `sunodds run` would.
        """
        name = self._scenario(scenario)
        *by_model, given = self._scenarios[name].outputs
        if given or not by_model:
            return Chain(Scenario(name, self._scenarios[name].constants, ()))
        return Chain(self._rebuilt().repeatable(name))

    def save(self, folder: str | Path) -> None:
        """Write `report.html`, `results.json`, `results.xlsx` and `runs.csv` into a folder."""
        from sunodds._results.folder import Folder

        with Folder(Path(folder), sources=self._plan.sources if self._plan else ()) as opened:
            opened.write(self)

    def __repr__(self) -> str:
        counts = self.counts
        return (
            f"<Results of {self.name!r}: {counts['ok']} of {counts['total']} runs ok; "
            f"analyses: {', '.join(self._sections) or 'none'}>"
        )

    def _repr_html_(self) -> str:
        from sunodds._report.html import render_answer

        return render_answer(self)

    def _scenario(self, name: str | None) -> str:
        if name is None:
            return next(iter(self._scenarios))
        if name not in self._scenarios:
            raise InputError(f"there is no scenario {name}. {suggest(name, self._scenarios)}")
        return name

    def _rebuilt(self) -> Plan:
        if self._plan is None:
            config = {**self.provenance["study"], "analyses": []}
            remedy = "Run the study again, with the analysis listed in it."
            if holds_python_object(config):
                raise InputError(f"the models were Python objects, which are not stored. {remedy}")
            plan = Plan(config, self._study_dir)
            for name, digest in plan.files.items():
                if self.provenance["files"].get(name) != digest:
                    raise InputError(f"{name} has changed since these results were made. {remedy}")
            for scenario in plan.scenarios:
                recorded = self._scenarios[scenario.name].outputs
                for stage, names in zip(scenario.stages, recorded, strict=False):
                    stage._learn_outputs([name.removeprefix(stage._keys.prefix) for name in names])
            self._plan = plan
        return self._plan
