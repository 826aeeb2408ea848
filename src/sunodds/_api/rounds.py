"""The driver of rounds: simulate, ask for more runs, and go on until there are none."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunodds._analysis.round_context import RoundContext
from sunodds._analysis.run_set import RunSet
from sunodds._api.planning import check_new_outputs
from sunodds._api.precision import grown_source
from sunodds._base.arrays import columns_of
from sunodds._base.errors import Problems, as_input_error, errors_at
from sunodds._files.roles import ROLE_COLUMN
from sunodds._running.chain import runs_table
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner
from sunodds._running.single_year import rows_to_simulate, single_year_links
from sunodds._study.drawn_rows import stages_of, with_round
from sunodds._study.plan import Plan, RowSource
from sunodds.hookspecs import Progress


class Simulated(NamedTuple):
    """The runs of all rounds so far: each scenario's central run and sample, and all as a table."""

    plan: Plan
    centrals: list[Rows]
    samples: list[Rows]
    run_set: RunSet

    @property
    def one_year(self) -> bool:
        """Whether a run is one year of its life."""
        return self.run_set.horizon < self.plan.options.years


def run_rounds(
    plan: Plan, runner: Runner, warn: Callable[[str], None], problems: Problems
) -> Simulated:
    """Make all runs. Each round goes through all rows again, and finds the earlier ones cached.

    A sampler's error ends the rounds and joins the `problems`, so that it costs no run.
    """
    in_rounds = plan.source.max_runs is not None
    ask = _next_round if in_rounds else grown_source
    while True:
        # A sampler sizes its rounds for the workers, so there the central run comes last.
        with _counting_later_rounds(plan, runner):
            done, larger = _simulate(plan, runner, central=not in_rounds), None
        if runner.slow.stopped:
            return done
        # A sampler may evaluate fast models many times over, which is no progress.
        runner.report_batches = False
        with problems.at():
            larger = ask(plan, done.run_set, warn)
        runner.report_batches = True
        if larger is None:
            with _counting_later_rounds(plan, runner, finished=True):
                return _simulate(plan, runner, central=True) if in_rounds else done
        plan = replace(plan, source=larger)


@contextlib.contextmanager
def _counting_later_rounds(plan: Plan, runner: Runner, *, finished: bool = False) -> Iterator[None]:
    """Show the progress of slow models through all of a sampler's rounds, as one job."""
    runs, scenarios, plain = plan.source.runs, len(plan.scenarios), runner.outlook
    slow = {link.name for link in plan.links if link.declaration.slow}

    def whole(progress: Progress) -> Progress:
        if not (plan.source.max_runs and progress.model in slow):
            return progress
        # Scenarios that give a model the same values share its runs.
        to_come = (plan.source.max_runs - runs) * min(max(progress.total // runs, 1), scenarios)
        to_come = 0 if finished else to_come
        reused = min(progress.reused, runner.slow.reused)
        return replace(progress, total=progress.total + to_come, reused=reused)

    runner.outlook = whole
    try:
        yield
    finally:
        runner.outlook = plain


def _next_round(plan: Plan, run_set: RunSet, warn: Callable[[str], None]) -> RowSource | None:
    source, warnings = plan.source, list[str]()
    assert source.unit is not None
    context = RoundContext(
        space=plan.space,
        seed=plan.options.seed,
        stages=stages_of(plan.scenarios),
        unit=source.unit.copy(),
        results=run_set.context(plan.scenarios[0].name),
        _locator=plan.locator,
        _warnings=warnings,
    )
    with errors_at("sampler"), as_input_error(f"it failed after {source.runs:,} runs"):
        further = source.sampler.next_round(context)
    for warning in warnings:
        warn(warning)
    if further is None:
        return None
    larger = with_round(plan, further)
    # Fair draws are a design's default, so an author may claim them by saying nothing.
    if larger.design.draws:
        warn(
            "The sampler chose runs after seeing results, yet its design calls them fair draws, "
            "and they are analysed as such. If the results had a part in the choice, all figures "
            "are wrong: its design then needs draws=()."
        )
    return larger


def _simulate(plan: Plan, runner: Runner, *, central: bool) -> Simulated:
    rows, one_year = rows_to_simulate(plan, runner)
    centrals = central_rows(plan) if central and plan.links and not plan.source.outputs else []
    samples = [Rows(each, rows, dict(plan.source.failures)) for each in plan.scenarios]

    def evaluate(tables: list[Rows], links: slice) -> None:
        runner.evaluate(
            tables,
            links=links,
            strict=True,
            max_failed=plan.options.max_failed,
            on_new_outputs=lambda: check_new_outputs(plan),
        )

    reach = single_year_links(plan) if one_year else None
    evaluate([*centrals, *samples], slice(reach))
    if one_year and centrals:
        evaluate(centrals, slice(reach, None))
    runs = runs_table(samples, scenarios=bool(plan.scenarios[0].name), years=plan.options.years > 1)
    runs.loc[runs["status"] == "failed", list(plan.source.outputs)] = math.nan
    if plan.source.max_runs and plan.source.design.is_adaptive:
        roles = np.array(plan.source.design.details["roles"], dtype=object)
        runs[ROLE_COLUMN] = roles[runs["run"].to_numpy() - 1]
    run_set = RunSet.of(plan, runs, runner, centrals, one_year=one_year)
    return Simulated(plan, centrals, samples, run_set)


def central_rows(plan: Plan) -> list[Rows]:
    columns = columns_of(plan.space.central_rows())
    return [Rows(each, columns) for each in plan.scenarios]
