"""Checks and runs the requested analyzers, scenario by scenario."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sunodds._analysis.evidence import Evidence
from sunodds._base.errors import InputError, Problems, as_input_error, explain, listed
from sunodds._base.plain import plain
from sunodds._contracts.analyzer import Analyzer, Finding, Table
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


def _scenarios(evidence: Evidence, request: Request) -> list[str]:
    return list(evidence.scenarios)[: None if request.analyzer.per_scenario else 1]


def check_requests(evidence: Evidence, requests: Iterable[Request]) -> None:
    problems = Problems()
    for request in requests:
        with problems.at(request.place), as_input_error("the analyzer failed"):
            if evidence.outputs_known:
                request.check_outputs(evidence.outputs)
            for scenario in _scenarios(evidence, request):
                request.analyzer.check(evidence.context(scenario, request))
    problems.raise_any()


def apply(evidence: Evidence, request: Request) -> tuple[Section, list[str]]:
    """Return the analysis and its warnings. Whatever goes wrong in it is raised as InputError."""
    analyzer = request.analyzer
    section = Section(
        analyzer.title or request.name,
        plain(request.block),
        analyzer.per_scenario,
        analyzer=analyzer,
    )
    parts: dict[str, list[pd.DataFrame]] = {}
    warned: dict[str, list[str]] = {}
    scenarios = _scenarios(evidence, request)
    for scenario in scenarios:
        context = evidence.context(scenario, request)
        label = scenario if analyzer.per_scenario else ""
        if analyzer.per_scenario and analyzer.uses_outputs and context.good_rows.empty:
            warned.setdefault("There is no good run to analyse.", []).append(label)
            continue
        try:
            analysis = analyzer.analyze(context)
            for name, table in analysis.tables.items():
                table = table.reset_index(drop=True)
                if label:
                    table.insert(0, "scenario", label)
                parts.setdefault(name, []).append(table)
            section.findings += [(label, finding) for finding in analysis.findings]
        except InputError as error:
            raise InputError(*(f"{request.place}: {text}" for text in error.problems)) from error
        except (Exception, SystemExit) as error:
            raise InputError(f"{request.place}: the analyzer failed: {explain(error)}") from error
        for warning in context._warnings:
            warned.setdefault(warning, []).append(label)
    for name, tables in parts.items():
        filled = [table for table in tables if len(table)] or tables[:1]
        section.tables[name] = pd.concat(filled, ignore_index=True)
        section.looks[name] = analyzer.tables.get(name, Table(name.replace("_", " ").capitalize()))
    return section, [_placed(text, where, len(scenarios)) for text, where in warned.items()]


def _placed(warning: str, scenarios: list[str], total: int) -> str:
    if len(scenarios) == total:
        return warning
    return f"In scenario {listed(scenarios, 3)}: {warning}"
