"""Checks and runs the requested analyzers, scenario by scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sunodds._analysis.caveats import rare_value_warnings, undefined_warnings, with_open_ends_stated
from sunodds._analysis.joining import JoinedTables
from sunodds._analysis.run_set import RunSet
from sunodds._base.activity import watcher
from sunodds._base.errors import InputError, Problems, as_input_error, explain_with_line, listed
from sunodds._base.plain_json import plain
from sunodds._contracts.analyzer import Analysis, Analyzer, Finding, Table
from sunodds._contracts.row_tables import RowTables
from sunodds._study.requests import Request


@dataclass
class Section:
    """What one analysis gave. `analyzer` is None in stored results, until a figure is drawn."""

    title: str
    block: dict[str, Any]
    per_scenario: bool
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    looks: dict[str, Table] = field(default_factory=dict)
    findings: list[tuple[str, Finding]] = field(default_factory=list)
    analyzer: Analyzer[Any] | None = None

    @property
    def is_of_core(self) -> bool:
        """Whether the core made it, with no analyzer."""
        return self.block.get("use") == ""


def _scenarios(run_set: RunSet, request: Request) -> list[str]:
    return list(run_set.scenarios)[: None if request.analyzer.per_scenario else 1]


def check_requests(run_set: RunSet, requests: Iterable[Request]) -> None:
    problems = Problems()
    for request in requests:
        with problems.at(request.place), as_input_error("the analyzer failed"):
            if run_set.outputs_known:
                request.check_outputs(run_set.outputs)
            if run_set.design.is_adaptive and request.analyzer.uses_outputs:
                _require_distributions(run_set)
            for scenario in _scenarios(run_set, request):
                request.analyzer.check(run_set.context(scenario, request))
        run_set.earlier.setdefault(request.name, {})
    problems.raise_any()


def slow_runs(run_set: RunSet, request: Request) -> int:
    """Return the most runs of a slow model that a checked analysis will make."""
    if type(request.analyzer).slow_runs is Analyzer.slow_runs:
        return 0
    contexts = (run_set.context(name, request) for name in _scenarios(run_set, request))
    return sum(map(request.analyzer.slow_runs, contexts))


def slow_runs_notice(request: Request, runs: int) -> str:
    return f"The analysis {request.name} will make up to {runs:,} more runs of the slow model."


def _require_distributions(run_set: RunSet) -> None:
    """Elsewhere an input's values in the runs may stand in for its distribution."""
    inputs = run_set.space.inputs
    if (unknown := [name for name, item in inputs.items() if not item.spec]) or not inputs:
        raise InputError(
            "the runs were aimed, not drawn at random, so they do not show the distribution "
            f"of {listed(unknown, 3) if unknown else 'the inputs'}. Analyse the results folder, or "
            "state each dist under [inputs]. P-values then come from the analysis `surrogate`."
        )


def apply(run_set: RunSet, request: Request) -> tuple[Section, list[str]]:
    """Return the analysis and its warnings. Whatever goes wrong in it is raised as InputError."""
    analyzer = request.analyzer
    run_set, of_gaps = run_set.with_rare_gaps_failed(request)
    section = Section(
        analyzer.title or request.name,
        plain(request.block),
        analyzer.per_scenario,
        analyzer=analyzer,
    )
    joined = JoinedTables()
    warned: dict[str, list[str]] = {}
    scenarios = _scenarios(run_set, request)
    listener = watcher()
    listener.begin(f"Analysis {request.name}")
    for done, scenario in enumerate(scenarios):
        if done:
            listener.advance(done / len(scenarios), f"{done:,}/{len(scenarios):,} scenarios")
        warnings: list[str] = []
        context = run_set.context(scenario, request, warnings)
        label = scenario if analyzer.per_scenario else ""
        if analyzer.per_scenario and analyzer.uses_outputs and not len(context.good_rows):
            warned.setdefault("There is no good run to analyse.", []).append(label)
            continue
        try:
            if run_set.has_undefined:
                # Only now does it show whether an output that it names exists in every run.
                analyzer.check(run_set.context(scenario, request))
            analysis = analyzer.analyze(context)
            _check_returned(analysis, type(analyzer).__name__)
            joined.add(analysis.tables, label)
            section.findings += [(label, with_open_ends_stated(f)) for f in analysis.findings]
            if analyzer.uses_outputs:
                warnings += rare_value_warnings(context)
            if analyzer.uses_outputs and not analyzer.covers_undefined:
                warnings += undefined_warnings(context, request.name, every=not label)
        except InputError as error:
            raise InputError(*(f"{request.place}: {text}" for text in error.problems)) from error
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{request.place}: the analyzer failed: {explain_with_line(error)}"
            ) from error
        for warning in warnings:
            warned.setdefault(warning, []).append(label)
    section.tables = run_set.earlier[request.name] = joined.frames()
    for name in section.tables:
        section.looks[name] = analyzer.tables.get(name, Table(name.replace("_", " ").capitalize()))
    said = [_in_scenarios(text, where, len(scenarios)) for text, where in warned.items()]
    return section, [*of_gaps, *said]


def _check_returned(analysis: object, analyzer: str) -> None:
    if not isinstance(analysis, Analysis):
        raise InputError(f"{analyzer}.analyze must return a sunodds.Analysis.")
    tables = analysis.tables
    # To read a table of RowTables would build its frame.
    if not isinstance(tables, RowTables) and not (
        isinstance(tables, Mapping) and all(isinstance(t, pd.DataFrame) for t in tables.values())
    ):
        raise InputError(f"{analyzer}.analyze must give its tables as a dict of pandas DataFrames.")


def _in_scenarios(warning: str, scenarios: list[str], total: int) -> str:
    if len(scenarios) == total:
        return warning
    return f"In scenario {listed(scenarios, 3)}: {warning}"
