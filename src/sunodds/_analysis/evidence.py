"""Runs with all that is known of them: what analyzers are applied to."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from sunodds._analysis.context import AnalysisContext
from sunodds._contracts.model import Output
from sunodds._contracts.sampler import Design
from sunodds._files.locator import Locator
from sunodds._inputs.space import InputSpace
from sunodds._running.chain import Chain
from sunodds._study.requests import Request


@dataclass(frozen=True)
class ScenarioRecord:
    """`outputs` has a list of names for each model, then one for results given in a table."""

    constants: Mapping[str, float | str]
    outputs: list[list[str]]
    central: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    runs: pd.DataFrame
    space: InputSpace
    outputs: Mapping[str, Output]
    scenarios: Mapping[str, ScenarioRecord]
    design: Design
    horizon: int
    seed: int
    locator: Locator
    chain: Callable[[str], Chain]
    outputs_known: bool = True
    table: pd.DataFrame | None = None

    @functools.cached_property
    def _runs_by_scenario(self) -> dict[str, pd.DataFrame]:
        runs = self.runs if "year" in self.runs else self.runs.assign(year=1)
        if "scenario" not in runs:
            return dict.fromkeys(self.scenarios, runs)
        groups = runs.groupby("scenario", sort=False)
        return {
            str(name): rows.drop(columns="scenario").reset_index(drop=True) for name, rows in groups
        }

    @functools.cached_property
    def _constants(self) -> dict[str, Mapping[str, float | str]]:
        return {name: record.constants for name, record in self.scenarios.items()}

    def context(
        self, scenario: str, request: Request | None = None, warnings: list[str] | None = None
    ) -> AnalysisContext:
        record = self.scenarios[scenario]
        own = {name: self.outputs[name] for names in record.outputs for name in names}
        if request and request.outputs:
            chosen = {name: own[name] for name in request.outputs if name in own}
        else:
            details = request is None or request.analyzer.covers_details
            chosen = {name: output for name, output in own.items() if details or not output.detail}
        runs = self._runs_by_scenario[scenario]
        notes = [] if warnings is None else warnings
        return AnalysisContext(
            runs=runs,
            space=self.space,
            outputs={name: output for name, output in chosen.items() if name in runs},
            all_outputs={name: output for name, output in own.items() if name in runs},
            life_outputs={name: output for name, output in chosen.items() if name not in runs},
            design=self.design,
            central=record.central,
            horizon=self.horizon,
            seed=self.seed,
            scenario=scenario,
            scenarios=self._constants,
            table=self.table,
            _chain=functools.partial(self.chain, scenario),
            _of_scenario=functools.cache(lambda other: self.context(other, request, notes)),
            _outputs_known=self.outputs_known,
            _locator=self.locator,
            _warnings=notes,
        )
