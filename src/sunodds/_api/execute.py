"""Carries out a plan: the runs, then the analyses."""

from collections.abc import Sequence

from sunodds._analysis.apply import Section, apply
from sunodds._api.before_after import comparison
from sunodds._api.failures import excess_failures
from sunodds._api.rounds import run_rounds
from sunodds._base.activity import watcher
from sunodds._base.errors import InputError, Problems
from sunodds._registry import installed
from sunodds._results.describing import describe_models
from sunodds._results.document import stored_input
from sunodds._results.provenance import provenance
from sunodds._results.record import ResultRecord
from sunodds._running.effects import idle_parameters
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner
from sunodds._study.doubts import doubtful_runs
from sunodds._study.plan import Plan
from sunodds._study.requests import Request, with_summary_periods


def execute(plan: Plan, runner: Runner) -> tuple[ResultRecord, Problems]:
    """Return the results, and the errors of analyses that failed, which must not cost the runs."""
    warnings: list[str] = []
    problems = Problems()
    done = run_rounds(plan, runner, warnings.append, problems)
    (plan, centrals, samples, run_set), one_year = done, done.one_year
    if centrals:
        warnings += idle_parameters(list(zip(centrals, samples, strict=True)), runner, every=False)
    warnings += _run_warnings(plan, centrals, samples, one_year=one_year)
    runner.report_batches = False
    sections: dict[str, Section] = {}
    for request in analyses_of(plan, failures=any(s.failures for s in samples), one_year=one_year):
        with problems.at():
            sections[request.name], found = apply(run_set, request)
            warnings += found
    models = describe_models(centrals, plan.space.inputs, warnings.append)
    record = ResultRecord(
        runs=run_set.runs,
        outputs=run_set.outputs,
        warnings=[*dict.fromkeys([*plan.warnings, *runner.warnings, *warnings, *problems.found])],
        provenance=provenance(plan, runner.slow),
        sections=sections,
        inputs=[stored_input(item) for item in plan.space.inputs.values()],
        pairs=plan.space.pairs,
        scenarios=run_set.scenarios,
        design=run_set.design,
        years=plan.space.years,
        horizon=run_set.horizon,
        study_dir=plan.locator.folder,
        models=models,
        plan=plan,
    )
    if plan.before and not runner.slow.stopped:
        _add_before(record, plan.before, runner)
        record.provenance = provenance(plan, runner.slow)
    return record, problems


def _add_before(record: ResultRecord, plan: Plan, runner: Runner) -> None:
    """Compare with the study before calibration, whose faults must not cost the results."""
    watcher().begin("Before calibration")
    runner.report_batches = True
    try:
        before = execute(plan, runner)[0]
        cause = runner.slow.stopped or excess_failures(before, plan.options.max_failed)
    except InputError as error:
        cause = str(error)
    runner.slow.stopped = ""
    if cause:
        record.warnings.append(
            f"There are no P-values from before calibration. Check the priors. With them: {cause}"
        )
        return
    record.sections = comparison(before, record) | record.sections
    record.warnings += [
        f"Before calibration: {text}" for text in before.warnings if text not in record.warnings
    ]


def analyses_of(plan: Plan, *, failures: bool, one_year: bool) -> list[Request]:
    """Add the analyses that the reader must not miss."""
    used = {word for request in plan.requests for word in (request.name, request.block["use"])}
    needed = {"surrogate": one_year or plan.source.design.is_adaptive, "failures": failures}
    available = installed().names("analyzer")
    extra = [name for name in needed if needed[name] and name not in used and name in available]
    requests = [*plan.requests, *(Request.of(name, "analyses") for name in extra)]
    return with_summary_periods(requests, plan.options.years) if one_year else requests


def _run_warnings(
    plan: Plan, centrals: Sequence[Rows], samples: Sequence[Rows], *, one_year: bool
) -> list[str]:
    warnings = [
        f"The central run failed: {next(iter(rows.failures.values()))}"
        for rows in centrals
        if rows.failures
    ]
    if failed := [message for rows in samples for _, message in sorted(rows.failures.items())]:
        warnings.append(
            f"{len(failed):,} of {sum(rows.size for rows in samples):,} rows failed, and their "
            "runs are left out of every figure. The intervals allow for any result of those runs, "
            f"so they are wider or have an open end. The first: {failed[0]}"
        )
    doubts: dict[str, str] = {}
    for rows in samples:
        doubts = doubtful_runs(rows.scenario, rows.columns) | doubts
    warnings += doubts.values()
    if one_year and plan.source.design.draws:
        warnings.append(
            f"A slow model varies by year, so one of the {plan.options.years} years of each run "
            "was simulated. The direct figures are for a single year; those for the whole life "
            'come from the surrogate. Set simulate_years = "all" to simulate every year.'
        )
    return warnings
