"""Takes tables of rows through their model chains, one link at a time."""

import contextlib
import math
import os
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.activity import forecasting
from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, explain_with_line
from sunodds._base.profiles import Profiles, gathered, selected
from sunodds._contracts.batch import as_column
from sunodds._registry import installed
from sunodds._running.batches import run_batches
from sunodds._running.bypass import bypassed_losses, miscounted_outages, unread_formulas
from sunodds._running.cache import Cache
from sunodds._running.cluster import ClusterEngine
from sunodds._running.evaluation import impossible_steps
from sunodds._running.ground_scaling import (
    GroundScaling,
    central_and_darker,
    has_ground_error,
    learn_ground_scaling,
)
from sunodds._running.jobs import Job
from sunodds._running.packed_series import pack_rows
from sunodds._running.pool import Engine, LocalPool
from sunodds._running.record_scaling import (
    Scaling,
    learn_scaling,
    needs_scaling,
    on_each_year,
    untypical_centre,
)
from sunodds._running.rows import Rows
from sunodds._running.series_flow import offer_series, read_in_chunks
from sunodds._running.slow import FAILED_RUNS, SlowRuns
from sunodds._study.link import Link
from sunodds._study.ranges import invalid, requirement, shown
from sunodds._study.stage import Stage
from sunodds._study.wiring import Scenario
from sunodds.hookspecs import Progress

StandIn = Callable[[Mapping[str, Column]], Mapping[str, ArrayLike | Profiles]]
Report = Callable[[Progress], None]
_SCENARIOS_CHECKED = 4


class Runner:
    """Owns the worker processes and counts what they do. Use it in a `with` block."""

    def __init__(
        self,
        *,
        workers: int | None = None,
        cluster: Any = None,
        cache: Cache | None = None,
        folder: Path | None = None,
        progress: Report | None = None,
    ) -> None:
        if workers is not None and not 1 <= workers <= 1024:
            raise InputError(f"workers must be from 1 to 1,024, not {workers}.")
        self.workers = workers or _usable_cores()
        self.warnings: dict[str, None] = {}
        # Analyzers evaluate fast models many times over, which is no progress worth showing.
        self.report_batches = True
        # A study in rounds adds the runs that are yet to come to what is shown.
        self.outlook: Callable[[Progress], Progress] = lambda progress: progress
        self._progress = progress
        self._counted: Callable[[Progress], Progress] = lambda progress: progress
        self._stack = contextlib.ExitStack()
        self._engine: Engine = (
            LocalPool(self.workers) if cluster is None else ClusterEngine(cluster)
        )
        scratch = Path(tempfile.gettempdir()) / f"sunodds-{uuid.uuid4().hex[:12]}"
        self._folder = folder.absolute() / FAILED_RUNS if folder else scratch
        self.cache = cache or self._stack.enter_context(contextlib.closing(Cache()))
        self.slow = SlowRuns(
            self._engine, self.cache, self._folder, FAILED_RUNS if folder else str(scratch)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            self._engine.close()
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def evaluate(
        self,
        tables: Sequence[Rows],
        *,
        links: slice = slice(None),
        stand_ins: Mapping[Stage, StandIn] | None = None,
        strict: bool = False,
        max_failed: float = 1.0,
        on_new_outputs: Callable[[], object] = lambda: None,
    ) -> None:
        """Add the outputs and failures to the tables.

        With `strict`, a value that the first slow model cannot take is bad input, not a failed run.
        """
        chains = [table.scenario.links for table in tables]
        for position in range(len(chains[0]))[links]:
            jobs = []
            for table, chain in zip(tables, chains, strict=True):
                is_first_slow = position == first_slow(chain)
                jobs.append(self.job(chain[position], table, strict=strict and is_first_slow))
            replaced = stand_ins or {}
            at_once, in_chunks, stood_in = [], {}, {}
            for index, (table, job) in enumerate(zip(tables, jobs, strict=True)):
                if job.link.stage in replaced:
                    stood_in[index] = _stand_in(replaced[job.link.stage], job, table)
                elif job.size and (names := job.link.series_read(table.columns, table.series)):
                    so_far = table.scenario.links[: position + 1]
                    self.warnings |= dict.fromkeys(bypassed_losses(so_far, names, table.columns))
                    in_chunks[index] = _has_work(job.link)
                elif _has_work(job.link):
                    job.wanted, job.needed = table.series_wanted(job.link)
                    job.scenario, job.later_runs = table.scenario.name, later_runs(job.link, table)
                    at_once.append(job)
            self.run_jobs(at_once, max_failed, on_new_outputs)
            for index, (table, job) in enumerate(zip(tables, jobs, strict=True)):
                if in_chunks.get(index):
                    report = self._reporter(job.link)
                    read_in_chunks(self, job.link, table, max_failed, on_new_outputs, report)
                else:
                    table.store(job)
                simulated = dict(table.columns)
                if not self.slow.stopped:
                    table.columns |= self.scaled(table.scenario, position, table.columns)
                if job.link.series:
                    offer_series(self, job.link, table, simulated, stood_in.get(index))
                if position == len(chains[index]) - 1:
                    self.warnings |= dict.fromkeys(unread_formulas(chains[index]))
                    self.warnings |= dict.fromkeys(miscounted_outages(chains[index], table.columns))

    def scaled(
        self, scenario: Scenario, position: int, columns: Mapping[str, Column], direction: int = 1
    ) -> dict[str, Column]:
        """Return a model's outputs that the uncertainty of its weather moves; −1 undoes that."""
        link, found = scenario.links[position], dict[str, Column]()
        of_record = self.scaling(scenario, position) if needs_scaling(link, columns) else None
        corrected = has_ground_error(link, columns)
        of_ground = self.ground_scaling(scenario, position) if corrected else None
        for scaling in [of_record, of_ground][::direction]:
            found |= scaling.scaled({**columns, **found}, direction) if scaling else {}
        return found

    def ground_scaling(self, scenario: Scenario, position: int) -> GroundScaling | None:
        """Return how a model's outputs are scaled for the error of its ground correction."""
        ground = scenario.links[position].ground
        assert ground
        if scenario.name not in ground.scalings:
            tables = central_and_darker(scenario, position)
            self.evaluate(tables)
            if self.slow.stopped:
                return None
            self.warnings.update(dict.fromkeys(learn_ground_scaling(tables)))
        scaling: GroundScaling | None = ground.scalings[scenario.name]
        return scaling

    def scaling(self, scenario: Scenario, position: int) -> Scaling | None:
        """Return how a model's outputs are scaled for the uncertainty of its weather record."""
        record = scenario.links[position].record
        assert record
        if scenario.name not in record.scalings:
            # A site's error is mixed with those of the sites before it.
            for earlier, link in enumerate(scenario.links[:position] if record.site_errors else ()):
                if link.record:
                    self.scaling(scenario, earlier)
            # All scenarios at once, so that they can share runs and be moved alike.
            tables = [
                Rows(each, on_each_year(each.links[: position + 1], own.central))
                for each in record.scenarios
                if (own := each.links[position].record)
            ]
            self.evaluate(tables, links=slice(position + 1))
            for table in tables:
                found = (table.scenario, position, table.columns, table.ok)
                self.warnings.update(dict.fromkeys(learn_scaling(*found)))
            for table in tables[:_SCENARIOS_CHECKED]:
                self._check_centre(table.scenario, position)
        scaling: Scaling | None = record.scalings[scenario.name]
        return scaling

    def _check_centre(self, scenario: Scenario, position: int) -> None:
        """Try some of the study's runs on every recorded year too, if that takes no slow runs."""
        links = scenario.links[: position + 1]
        record = links[-1].record
        if record and (scaling := record.scalings[scenario.name]) and first_slow(links) is None:
            table = Rows(scenario, on_each_year(links, record.sample))
            self.evaluate([table], links=slice(position + 1))
            found = untypical_centre(links[-1], scaling, table.columns[scaling.response.main])
            self.warnings.update(dict.fromkeys(found))

    def job(
        self,
        link: Link,
        table: Rows,
        *,
        strict: bool = False,
        series: Mapping[str, Profiles] | None = None,
    ) -> Job:
        """Return the job for a table's good rows, after failing those with invalid parameters.

        Without `series`, it lacks the parameters that they feed.
        """
        if len(table.failures) == table.size:
            return Job(link, 0, {})
        values, taken = link.values_and_series(table.columns, series or {}, table.series)
        for name, profiles in taken.items():
            for index, cause in impossible_steps(name, link.parameter(name), profiles):
                table.failures.setdefault(index, f"{link.name}: {cause}")
        for name, column in values.items():
            parameter = link.parameter(name)
            for index in np.flatnonzero(invalid(parameter, column)).tolist():
                if index in table.failures:
                    continue
                cause = (
                    f"{name} is {shown(column.item(index))}, but must be {requirement(parameter)}"
                )
                if strict and not _reads_undefined(link, table, index):
                    raise InputError(
                        f"{link.name}: in run {table.columns['run'][index]}, {cause}. "
                        "Check the units and limits of the inputs behind it."
                    )
                table.failures[index] = f"{link.name}: {cause}"
        for index in list(table.failures) if link.rows_together > 1 else ():
            first = index - index % link.rows_together
            for other in range(first, first + link.rows_together):
                table.failures.setdefault(
                    other, f"year {index - first + 1}: {table.failures[index]}"
                )
        seeds = link.seeds(table.columns)
        if table.failures:
            ok = table.ok
            values = {name: np.broadcast_to(c[ok], int(ok.sum())) for name, c in values.items()}
            seeds = None if seeds is None else seeds[ok]
            taken = {name: selected(each, np.flatnonzero(ok)) for name, each in taken.items()}
        if link.declaration.slow:
            values, taken = values | {name: pack_rows(each) for name, each in taken.items()}, {}
        return Job(link, table.size - len(table.failures), values, seeds, taken)

    def run_jobs(
        self,
        jobs: Sequence[Job],
        max_failed: float = 1.0,
        on_new_outputs: Callable[[], object] = lambda: None,
        report: Report | None = None,
    ) -> None:
        unknown = [job for job in jobs if not job.link.outputs_known]

        def learn(link: Link, names: list[str]) -> None:
            if not link.outputs_known:
                link.learn_outputs(names)
                on_new_outputs()

        if fast := [job for job in jobs if job.size and not job.link.declaration.slow]:
            run_batches(fast, self.workers, report or self._reporter(fast[0].link))
        if slow := [job for job in jobs if job.size and job.link.declaration.slow]:
            with forecasting(None if report else self.slow.paces[slow[0].link.name].left):
                self.slow.run(slow, _patience(max_failed), self._if_heard(report), learn)
        for link in dict.fromkeys(job.link for job in unknown):
            self._settle_outputs(link, [job for job in unknown if job.link is link])
            on_new_outputs()
        for job in jobs:
            self.warnings.update(job.warnings)

    def _settle_outputs(self, link: Link, jobs: list[Job]) -> None:
        """Keep the outputs that most runs give, whichever run happened to finish first."""
        good = sum(job.size - len(job.failures) for job in jobs)
        counts: dict[str, int] = {}
        for job in jobs:
            for name, column in job.outputs.items():
                counts[name] = counts.get(name, 0) + int(np.isfinite(column).sum())
        counts |= {name: good for name, each in link.declaration.outputs.items() if each.optional}
        if good:
            link.learn_outputs([name for name, count in counts.items() if 2 * count >= good])
        for name in [name for name, count in counts.items() if 2 * count < good]:
            self.warnings[f"{link.name} gave {name} in only some runs; it is not recorded."] = None

    @contextlib.contextmanager
    def counting_to(self, total: int) -> Iterator[None]:
        """Report each model's runs in all calls to `evaluate` as parts of one total."""
        finished: dict[str, tuple[int, int, int]] = {}

        def counted(now: Progress) -> Progress:
            before = finished.get(now.model, (0, 0, 0))
            done, reused, failed = np.add(before, (now.done, now.reused, now.failed)).tolist()
            if now.done == now.total:
                finished[now.model] = done, reused, failed
            return replace(now, done=done, total=max(total, done), reused=reused, failed=failed)

        outer, self._counted = self._counted, counted
        try:
            yield
        finally:
            self._counted = outer

    def _reporter(self, link: Link) -> Report:
        return self._report if link.declaration.slow or self.report_batches else lambda _: None

    def _if_heard(self, report: Report | None) -> Report | None:
        """Reporting to nobody would add a sixth to the cost of a quick run."""
        return (report or self._report) if self._progress or installed().hears_progress else None

    def _report(self, progress: Progress) -> None:
        progress = self.outlook(progress)
        progress = self._counted(progress)
        if self._progress:
            self._progress(progress)
        try:
            installed().announce(progress)
        except (Exception, SystemExit) as error:
            self.warnings[f"A plugin's progress hook failed: {explain_with_line(error)}"] = None


def first_slow(links: Sequence[Link]) -> int | None:
    """Return the position of the first slow model, if there is one."""
    return next((index for index, link in enumerate(links) if link.declaration.slow), None)


def later_runs(link: Link, table: Rows) -> int:
    """Return how many more runs of a slow model it takes to scale the outputs of these rows."""
    name, record, ground, runs = table.scenario.name, link.record, link.ground, 0
    if link.declaration.slow:
        if record and name not in record.scalings and needs_scaling(link, table.columns):
            runs += len(record.years)
        if ground and name not in ground.scalings and has_ground_error(link, table.columns):
            runs += 1
    return runs


def _has_work(link: Link) -> bool:
    """A fast model that gives nothing but series runs only when they are fetched."""
    return bool(link.outputs or link.declaration.slow or not (link.outputs_known and link.series))


def _stand_in(function: StandIn, job: Job, table: Rows) -> dict[str, Profiles]:
    """Fill in the job's outputs from the function, and return the series that it gives."""
    if not job.size:
        return {}
    ok, series = table.ok, {}
    rows = {name: table.columns[name][ok] for name in ("run", "year")}
    for name, value in function(rows | job.values).items():
        own = name.removeprefix(job.link.keys.prefix)
        if isinstance(value, Profiles):
            series[own] = gathered(table.size, [(np.flatnonzero(ok), value)])
        else:
            job.outputs[own] = as_column(value)
    return series


def _reads_undefined(link: Link, table: Rows, row: int) -> bool:
    """Say whether a model reads an earlier one's output that does not exist in this row."""
    read = (table.columns[name] for name in link.reads(table.columns) if name in table.columns)
    return any(c.ndim and c.dtype.kind == "f" and np.isnan(c[row]) for c in read)


def _patience(max_failed: float) -> int:
    """Return how many failures in a row have under a 0.1% chance at the allowed rate."""
    if max_failed >= 1:
        return 2**62
    return max(8, math.ceil(math.log(1e-3) / math.log(max(max_failed, 1e-9))))


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
