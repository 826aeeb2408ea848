"""Runs slow models: each distinct row once, from the cache if it is there."""

import gc
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sunodds._running.cache import Cache
from sunodds._running.jobs import KEPT, Job, Outcome, Task, task_keys
from sunodds._running.joint_years import JointYears, life_tasks
from sunodds._running.pace import Pace
from sunodds._running.pool import Engine, Finished
from sunodds._running.present import Hashes
from sunodds._running.reuse import Reuse
from sunodds._study.link import Link
from sunodds.hookspecs import Progress

FAILED_RUNS = "failed-runs"


class _Hopeless(Exception):
    pass


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Many small records would have Python search all its objects for cycles again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 50_000))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def job_tasks(job: Job, folder: Path, hashes: Hashes, wanted: frozenset[str]) -> list[Task]:
    """Return the task of each row."""
    recipe, keys = job.link.recipe, job.link.keys
    rules = (keys.timeout, keys.retries, job.link.declaration.ignore)
    if job.link.declaration.whole_lives and job.link.rows_together > 1:
        return life_tasks(job, folder, hashes, wanted)
    names = sorted(job.values)
    columns = [job.values[name].tolist() for name in names]
    seeds = [None] * job.size if job.seeds is None else job.seeds.tolist()
    rows = list(zip(seeds, *columns, strict=True))
    runs = {row: dict(zip(names, row[1:], strict=True)) for row in dict.fromkeys(rows)}
    hashed = task_keys(recipe, ((values, row[0]) for row, values in runs.items()))
    shared = (folder, *rules, hashes, wanted)
    tasks = {
        row: Task(key, recipe, values, row[0], *shared)
        for key, (row, values) in zip(hashed, runs.items(), strict=True)
    }
    return [tasks[row] for row in rows]


class SlowRuns:
    """`folder` holds the runs' own folders; `shown_folder` is how messages name it.

    Attributes
    ----------
    stopped
        The cause, if the first runs all failed and the others were given up.
    files
        The hashes of the files that the runs were seen to read, by name.
    """

    def __init__(self, engine: Engine, cache: Cache, folder: Path, shown_folder: str) -> None:
        self._engine = engine
        self._cache = cache
        self._folder = folder
        self._shown_folder = shown_folder
        self._seen: set[str] = set()
        self._hashes = Hashes()
        self.files: dict[str, str] = {}
        self.simulated = 0
        self.reused = 0
        self.seconds: dict[Link, float] = {}
        self.paces: dict[str, Pace] = defaultdict(Pace)
        self.stopped = ""

    @_rare_collections()
    def run(
        self,
        jobs: Sequence[Job],
        patience: int,
        report: Callable[[Progress], None] | None,
        on_outputs: Callable[[Link, list[str]], None],
    ) -> None:
        """Fill in the jobs. Give up if the first `patience` runs fail and none has worked."""
        # Scenarios share runs, so each run gives what any of them wants.
        wanted = frozenset().union(*(job.wanted for job in jobs))
        needed = frozenset().union(*(job.needed for job in jobs))
        rows = [job_tasks(job, self._folder, self._hashes, wanted) for job in jobs]
        tasks = {task.key: task for row in rows for task in row}
        links = {task.key: job.link for job, row in zip(jobs, rows, strict=True) for task in row}
        # The years of one simulation fail together, so they count as one run.
        joint = {job.link.recipe.fingerprint for job in jobs if job.link.declaration.joint_years}
        whole = JointYears(tasks.values(), joint).tasks
        first = [task.key for task in whole[:patience]] if len(whole) > patience else []
        reuse = {job.link: Reuse(job.link, self._hashes) for job in jobs}
        outcomes: dict[str, Outcome] = {}
        name, counts = jobs[0].link.name, {"ok": 0, "failed": 0, "reused": 0}
        pace = self.paces[name]
        # A run that scenarios share counts for the first.
        owners = {
            t.key: j.scenario for j, row in zip(jobs[::-1], rows[::-1], strict=True) for t in row
        }

        def note(task: Task, outcome: Outcome) -> None:
            outcomes[task.key], link = outcome, links[task.key]
            counts["failed" if outcome.message else "ok"] += 1
            if not outcome.message:
                self.seconds[link] = outcome.seconds
                if outcome.series:
                    link.learn_series(outcome.series)
                if not link.outputs_known:
                    on_outputs(link, _outputs_of(outcome))

        def announce() -> None:
            if report:
                done, total = len(outcomes), len(tasks)
                report(Progress(name, done, total, counts["reused"], counts["failed"]))
            if first and not counts["ok"] and all(key in outcomes for key in first):
                raise _Hopeless

        def deliver(finished: Finished) -> None:
            pace.finished([owners[task.key] for task, _ in finished], threading.get_ident())
            split = [pending.split(self._shown(each)) for each in finished]
            stored = iter(self._cache.put([part for parts in split for part in parts]))
            for (task, outcome), parts in zip(finished, split, strict=True):
                for part, _ in parts:
                    note(part, next(stored))
                reuse[links[task.key]].used(outcome)
                self.simulated += 1
                announce()

        found = self._cache.get(tasks.values())
        stored: dict[Link, dict[str, list[Outcome]]] = {link: {} for link in reuse}
        for key in filter(found.__contains__, tasks):
            stored[links[key]][key] = [each for each in found[key] if _has_series(each, needed)]
        for link, judge in reuse.items():
            for key, outcome in judge.choose(stored.pop(link), self._seen).items():
                counts["reused"] += 1
                self.reused += key not in self._seen
                note(tasks[key], outcome)
        self._seen.update(tasks)
        pending = JointYears((task for key, task in tasks.items() if key not in outcomes), joint)
        # Where some runs were stored earlier, so are the later ones, as a rule.
        later = {} if self.reused else {j.scenario: j.later_runs for j in jobs if j.later_runs}
        waiting = [owners[task.key] for task in pending.tasks]
        pace.begin(waiting, len(tasks) - len(outcomes), later, self._engine.size if waiting else 1)
        try:
            announce()
            self._engine.run(pending.tasks, deliver)
        except _Hopeless:
            self.stopped = (
                f"The first {patience} runs of {name} all failed, so the study was "
                f"stopped. The first failure: {outcomes[first[0]].message}"
            )
        skipped = Outcome(message="not run, because the first runs all failed")
        for job, row in zip(jobs, rows, strict=True):
            _fill(job, [outcomes.get(task.key, skipped) for task in row])
            if judged := reuse.pop(job.link, None):
                job.warnings |= dict.fromkeys(judged.warnings())
                self.files |= judged.files()

    def _shown(self, finished: tuple[Task, Outcome]) -> tuple[Task, Outcome]:
        task, outcome = finished
        if not (outcome.message and task.folder.exists()):
            return finished
        kept = f"{self._shown_folder}/{task.folder_name}"
        return task, outcome._replace(message=f"{outcome.message} [files kept in {kept}]")


def _has_series(outcome: Outcome, needed: frozenset[str]) -> bool:
    """Whether a stored run will do, or must be repeated for a series that it was not asked for."""
    if outcome.message:
        return True
    if outcome.series is None:
        return needed <= outcome.outputs.keys()
    return all(outcome.series[name] for name in needed & outcome.series.keys())


def _outputs_of(outcome: Outcome) -> list[str]:
    return [name for name in outcome.outputs if not name.startswith(KEPT)]


def _fill(job: Job, outcomes: list[Outcome]) -> None:
    first = outcomes[0].outputs if outcomes else {}
    job.kept = {k.removeprefix(KEPT): value for k, value in first.items() if k.startswith(KEPT)}
    job.failures = {index: o.message for index, o in enumerate(outcomes) if o.message}
    job.warnings = dict.fromkeys(warning for o in outcomes for warning in o.warnings)
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.outputs):
        if not name.startswith(KEPT):
            job.outputs[name] = np.array([o.outputs.get(name, math.nan) for o in outcomes])
    for name in job.wanted:
        keys = (next(iter((o.series or {}).get(name, ())), None) for o in outcomes)
        job.stored[name] = np.fromiter(keys, dtype=object, count=len(outcomes))
