"""Runs with all that is known of them: what analyzers are applied to."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sunodds._analysis.context import AnalysisContext
from sunodds._analysis.scenario_runs import ScenarioRuns
from sunodds._base.errors import InputError
from sunodds._contracts.declaration import Output
from sunodds._contracts.lives import Lives
from sunodds._contracts.sampler import Design
from sunodds._files.locator import Locator
from sunodds._inputs.space import InputSpace
from sunodds._running.chain import Chain
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner
from sunodds._study.plan import Plan
from sunodds._study.requests import Request


@dataclass(frozen=True)
class ScenarioRecord:
    """`outputs` has a list of names for each model, then one for results given in a table."""

    constants: Mapping[str, float | str]
    outputs: list[list[str]]
    central: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class RunSet:
    """The runs of all scenarios, from which each analyzer's context is made."""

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
    max_failed: float = 0.02
    table: pd.DataFrame | None = None
    analyses: Sequence[Mapping[str, Any]] = ()
    earlier: dict[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        plan: Plan,
        runs: pd.DataFrame,
        runner: Runner | None = None,
        centrals: Sequence[Rows] = (),
        *,
        one_year: bool = False,
    ) -> RunSet:
        """Return the runs of a plan. `centrals` holds each scenario's central run."""
        central = {rows.scenario.name: _deterministic_outputs(rows) for rows in centrals}
        return cls(
            runs=runs,
            space=plan.space,
            outputs=plan.outputs,
            scenarios={
                each.name: ScenarioRecord(
                    each.constants,
                    [*(list(link.outputs) for link in each.links), list(plan.source.outputs)],
                    central.get(each.name, {}),
                )
                for each in plan.scenarios
            },
            design=plan.source.design,
            horizon=1 if one_year else plan.options.years,
            seed=plan.options.seed,
            locator=plan.locator,
            chain=lambda name: Chain(plan.repeatable(name), runner),
            table=plan.source.table,
            max_failed=plan.options.max_failed,
            analyses=[request.block for request in plan.requests],
            outputs_known=all(link.outputs_known for link in plan.links),
        )

    @functools.cached_property
    def _by_scenario(self) -> ScenarioRuns:
        return ScenarioRuns(self.runs, self.scenarios, self.space.inputs, self.horizon)

    @functools.cached_property
    def _undefined(self) -> dict[str, set[str]]:
        """By scenario, the outputs that some good run lacks."""
        found: dict[str, set[str]] = {}
        for name in self.outputs:
            for scenario in self._by_scenario.lacking(name):
                if any(name in names for names in self.scenarios[scenario].outputs):
                    found.setdefault(scenario, set()).add(name)
        return found

    @property
    def has_undefined(self) -> bool:
        return bool(self._undefined)

    def with_rare_gaps_failed(self, request: Request) -> tuple[RunSet, list[str]]:
        """Count the few runs that lack an output which `request` names as failed, and say so.

        The analysis could otherwise not be made. Its intervals then allow for those runs.
        """
        analyzer = request.analyzer
        if not analyzer.uses_outputs or (analyzer.covers_undefined and analyzer.per_scenario):
            return self, []
        words = set(re.findall(r"[\w.]+", str(request.block)))
        runs, warnings = self.runs, []
        for name in sorted(words & set().union(*self._undefined.values())):
            scenario = runs.get("scenario", pd.Series("", runs.index))
            lacking = runs[name].isna() & (runs["status"] == "ok")
            lacking &= scenario.isin([k for k, names in self._undefined.items() if name in names])
            lacking &= lacking.groupby(scenario).transform("mean") <= self.max_failed
            if lacking.any():
                runs = runs.assign(status=runs["status"].mask(lacking, "failed"))
                warnings.append(
                    f"{name} does not exist in {lacking.sum():,} of {len(runs):,} rows, so "
                    f"{request.name} counts their runs as failed and leaves them out. They are "
                    "the worst ones, so its figures may be too favourable."
                )
        return replace(self, runs=runs) if warnings else self, warnings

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
        runs = self._by_scenario.rows(scenario)
        held = self._by_scenario.columns
        notes = [] if warnings is None else warnings
        undefined = {k: v for k, v in chosen.items() if k in self._undefined.get(scenario, ())}
        context = AnalysisContext(
            runs=runs,
            space=self.space,
            outputs={
                name: output
                for name, output in chosen.items()
                if name in held and name not in undefined
            },
            undefined=undefined,
            all_outputs={name: output for name, output in own.items() if name in held},
            life_outputs={name: output for name, output in chosen.items() if name not in held},
            design=self.design,
            central=record.central,
            horizon=self.horizon,
            seed=self.seed,
            scenario=scenario,
            scenarios=self._constants,
            table=self.table,
            _chain=functools.partial(self.chain, scenario),
            _of_scenario=lambda other: self.context(other, request, notes),
            _supplied_lives=functools.partial(self._supplied_lives, scenario, notes),
            _earlier=self.earlier,
            _outputs_known=self.outputs_known,
            _locator=self.locator,
            _warnings=notes,
        )
        context._scenario_runs = self._by_scenario  # noqa: SLF001 - which no copy may inherit
        return context

    def _supplied_lives(self, scenario: str, warnings: list[str], names: Sequence[str]) -> Lives:
        """Ask the study's analyzers first, so that the options of its surrogate hold."""
        for block in [*self.analyses, {"use": "surrogate"}]:
            try:
                request = replace(Request.of(block, "analyses"), outputs=list(names))
            except InputError:
                continue  # Stored results may name an analyzer that is not installed.
            if lives := request.analyzer.supply_lives(self.context(scenario, request, warnings)):
                return lives
        raise InputError('it needs all years of each run. Set simulate_years = "all".')


def _deterministic_outputs(rows: Rows) -> dict[str, float]:
    """Return the deterministic result. One random year is none, nor is what follows from it."""
    random: set[str] = set()
    found: dict[str, float] = {}
    for link in () if rows.failures else rows.scenario.links:
        if link.declaration.stochastic or link.reads(rows.columns) & random:
            random |= set(link.outputs)
        else:
            found |= {name: float(rows.columns[name].mean()) for name in link.outputs}
    return {name: value for name, value in found.items() if not math.isnan(value)}
