"""Carries out a plan: the runs, then the analyses."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sunodds._analysis.apply import Section, apply, check_requests
from sunodds._analysis.evidence import Evidence, ScenarioRecord
from sunodds._base.arrays import columns_of
from sunodds._base.errors import InputError, Problems
from sunodds._registry import installed
from sunodds._results.provenance import provenance
from sunodds._results.results import Results
from sunodds._running.chain import Chain, runs_table
from sunodds._running.effects import idle_parameters
from sunodds._running.precision import check_precision, next_sampler
from sunodds._running.runner import Rows, Runner
from sunodds._running.years import rows_to_simulate, single_year_stages
from sunodds._study.plan import Plan
from sunodds._study.requests import Request


def check_analyses(plan: Plan) -> None:
    """Let every analyzer refuse the study, as far as its outputs are known."""
    evidence = plan_evidence(plan, None, _no_runs(plan))
    check_requests(evidence, plan.requests)
    check_precision(plan, evidence)


def check_new_outputs(plan: Plan) -> None:
    plan.check_wiring()
    check_analyses(plan)


def central_rows(plan: Plan) -> list[Rows]:
    table = plan.space.central_rows()
    return [Rows(each, columns_of(table)) for each in plan.scenarios]


def require_runnable(plan: Plan) -> None:
    if not plan.stages and not plan.given and any(r.analyzer.uses_outputs for r in plan.requests):
        raise InputError(
            "models: there are none, so the inputs are used by no model. Add a [[models]] block, "
            "or write the runs to a table with `sunodds sample`."
        )


def execute(plan: Plan, runner: Runner) -> tuple[Results, Problems]:
    """Return the results, and the errors of analyses that failed, which must not cost the runs."""
    warnings: list[str] = []
    while True:
        rows, one_year = rows_to_simulate(plan, runner)
        centrals = central_rows(plan) if plan.stages and not plan.table_outputs else []
        samples = [Rows(each, rows, _given_failures(plan)) for each in plan.scenarios]
        evaluate = functools.partial(
            runner.evaluate,
            strict=True,
            max_failed=plan.options.max_failed,
            on_new_outputs=lambda: check_new_outputs(plan),
        )
        reach = single_year_stages(plan) if one_year else None
        evaluate([*centrals, *samples], stages=slice(reach))
        if one_year:
            evaluate(centrals, stages=slice(reach, None))
        runs = runs_table(
            samples, scenarios=bool(plan.scenarios[0].name), years=plan.options.years > 1
        )
        runs.loc[runs["status"] == "failed", list(plan.table_outputs)] = math.nan
        evidence = plan_evidence(plan, runner, runs, centrals, one_year=one_year)
        sampler = None if runner.slow.stopped else next_sampler(plan, evidence, warnings.append)
        if sampler is None:
            break
        plan.use_sampler(sampler)
    if centrals:
        warnings += idle_parameters(list(zip(centrals, samples, strict=True)), runner, every=False)
    warnings += _run_warnings(plan, centrals, samples, one_year=one_year)

    runner.report_batches = False
    problems = Problems()
    sections: dict[str, Section] = {}
    for request in _requests(plan, failures=any(s.failures for s in samples), one_year=one_year):
        with problems.at():
            sections[request.name], found = apply(evidence, request)
            warnings += found
    warnings = [*plan.warnings, *runner.warnings, *warnings, *problems.found]
    record = provenance(plan, simulated=runner.slow.simulated, reused=runner.slow.reused)
    results = Results._of(evidence, sections, warnings, record, plan)
    return results, problems


def plan_evidence(
    plan: Plan,
    runner: Runner | None,
    runs: pd.DataFrame,
    centrals: Sequence[Rows] = (),
    *,
    one_year: bool = False,
) -> Evidence:
    central = {rows.scenario.name: central_outputs(rows) for rows in centrals}
    return Evidence(
        runs=runs,
        space=plan.space,
        outputs=plan.outputs,
        scenarios={
            each.name: ScenarioRecord(
                each.constants,
                [*(list(stage.outputs) for stage in each.stages), list(plan.table_outputs)],
                central.get(each.name, {}),
            )
            for each in plan.scenarios
        },
        design=plan.sample.design,
        horizon=1 if one_year else plan.options.years,
        seed=plan.options.seed,
        locator=plan.context._locator,
        chain=lambda name: Chain(plan.repeatable(name), runner),
        table=plan.given.table if plan.given else None,
        outputs_known=all(stage._outputs_known for stage in plan.stages),
    )


def central_outputs(rows: Rows) -> dict[str, float]:
    """Return the deterministic result. One random year is none, nor is what follows from it."""
    random: set[str] = set()
    found: dict[str, float] = {}
    for stage in () if rows.failures else rows.scenario.stages:
        if stage.declaration.stochastic or stage.reads(rows.columns) & random:
            random |= set(stage.outputs)
        else:
            found |= {name: float(rows.columns[name].mean()) for name in stage.outputs}
    return found


def _no_runs(plan: Plan) -> pd.DataFrame:
    columns = {name: column[:0] for name, column in plan.rows.items()}
    columns |= {name: np.empty(0) for name in plan.outputs}
    return pd.DataFrame(columns).assign(status="", message="")


def _given_failures(plan: Plan) -> dict[int, str]:
    failures = dict(plan.given.failures) if plan.given else {}
    for name in plan.table_outputs:
        for index in np.flatnonzero(~np.isfinite(plan.rows[name])).tolist():
            failures.setdefault(index, f"the table has no value for {name}")
    return failures


def _requests(plan: Plan, *, failures: bool, one_year: bool) -> list[Request]:
    """Add the analyses that the reader must not miss."""
    used = {word for request in plan.requests for word in (request.name, request.block["use"])}
    needed = {"surrogate": one_year, "failures": failures}
    available = installed().names("analyzer")
    extra = [name for name in needed if needed[name] and name not in used and name in available]
    return [*plan.requests, *(Request.of(name, "analyses") for name in extra)]


def _run_warnings(
    plan: Plan, centrals: Sequence[Rows], samples: Sequence[Rows], *, one_year: bool
) -> list[str]:
    warnings = [
        f"The deterministic run failed: {next(iter(rows.failures.values()))}"
        for rows in centrals
        if rows.failures
    ]
    if failed := [message for rows in samples for _, message in sorted(rows.failures.items())]:
        warnings.append(
            f"{len(failed):,} of {sum(rows.size for rows in samples):,} rows failed, and their "
            f"runs are left out of every figure. The first: {failed[0]}"
        )
    if one_year:
        warnings.append(
            f"A slow model varies by year, so one of the {plan.options.years} years of each run "
            "was simulated. The direct figures are for a single year; those for the whole life "
            'come from the surrogate. Set simulate_years = "all" to simulate every year.'
        )
    return warnings
