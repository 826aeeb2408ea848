"""Runs tasks on a Dask cluster whose workers share no file system with us."""

import contextlib
import math
import os
import shutil
import sys
import threading
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sunodds._base.errors import InputError, explain, listed
from sunodds._files.tracing.states import signature
from sunodds._running import remote
from sunodds._running.bundles import Bundler
from sunodds._running.jobs import Outcome, Task
from sunodds._running.pool import Deliver
from sunodds._running.present import Checker, withdrawn
from sunodds._running.reads import FILE, MADE, OWN, PACKAGE, UNSEEN, VARIABLE, Read, Step


@dataclass
class _Flight:
    """A bundle on the cluster."""

    name: str
    tasks: list[Task]
    worker: str | None


class ClusterEngine:
    def __init__(self, cluster: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a cluster needs Dask. Install it with: "
                f'{sys.executable} -m pip install "sunodds[cluster]"'
            ) from None
        self._dask: Any = distributed
        self._owned = isinstance(cluster, str)
        self._study = uuid.uuid4().hex
        self._parcels: dict[str, Any] = {}
        self._bundler = Bundler()
        self._alone = False
        self._judged: dict[tuple[object, ...], tuple[Step | None, tuple[str, ...]]] = {}
        try:
            self._client = (
                self._dask.Client(cluster, timeout=10, set_as_default=False)
                if self._owned
                else cluster
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {cluster}: {explain(error)}. Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        if not isinstance(self._client, self._dask.Client):
            raise InputError("cluster: give a scheduler's address or a distributed.Client.")

    @property
    def size(self) -> int:
        try:
            return int(sum(self._client.nthreads().values())) or 1
        except OSError:  # `run` says that the cluster was lost.
            return 1

    def run(self, tasks: Sequence[Task], deliver: Deliver) -> None:
        flying: dict[Any, _Flight] = {}
        queue = deque(tasks)
        landed = threading.Event()
        try:
            while queue or flying:
                # Sending only what can start keeps the order, and little is lost if we are killed.
                idle = self._idle_threads(flying.values())
                most = 1 if self._alone else math.ceil(len(tasks) / (len(idle) + len(flying)))
                while queue and idle:
                    flight = _Flight(uuid.uuid4().hex, self._bundler.take(queue, most), idle.pop(0))
                    future = self._submit(flight)
                    future.add_done_callback(lambda _: landed.set())
                    flying[future] = flight
                bundled = any(len(flight.tasks) > 1 for flight in flying.values())
                if bundled and idle:
                    queue += self._stuck(flying.values())
                if not (queue and idle):
                    landed.wait(0.2 if bundled else 1)
                landed.clear()
                for future in [future for future in flying if future.done()]:
                    sent = flying.pop(future).tasks
                    outcomes = self._outcomes(sent, future)
                    queue.extendleft(reversed(sent[len(outcomes) :]))
                    if outcomes:
                        self._bundler.learn(sent, outcomes)
                        deliver(list(zip(sent, outcomes, strict=False)))
        except (OSError, self._dask.client.FutureCancelledError) as error:
            raise InputError(
                f"the cluster was lost: {explain(error)}. Run the same command again: finished "
                "runs are kept."
            ) from error
        finally:
            if flying:
                self._release()

    def _stuck(self, flying: Collection[_Flight]) -> list[Task]:
        """Take back the tasks that wait behind a slow run."""
        replies = self._client.run(remote.give_back, self._study, on_error="ignore")
        kept = {name: count for reply in replies.values() for name, count in reply.items()}
        stuck = []
        for flight in flying:
            if count := kept.get(flight.name):
                stuck += flight.tasks[count:]
                del flight.tasks[count:]
        return stuck

    def _idle_threads(self, flying: Collection[_Flight]) -> list[str | None]:
        """Return a worker's address for each of its idle threads, taking the workers in turn.

        Left to itself, Dask would put every run on the worker that holds the model.
        """
        threads: dict[str, int] = self._client.nthreads()
        if not threads:
            # A waiting run makes an adaptive cluster start workers.
            return [] if flying else [None]
        busy = Counter(flight.worker for flight in flying)
        idle = sorted(
            (k, worker) for worker in threads for k in range(busy[worker], threads[worker])
        )
        return [worker for _, worker in idle]

    def _submit(self, flight: _Flight) -> Any:
        task, worker = flight.tasks[0], flight.worker
        fingerprint = task.recipe.fingerprint
        if fingerprint not in self._parcels:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # "large graph"
                parcel = remote.pack(task.recipe)
                self._parcels[fingerprint] = self._client.submit(remote.hold, parcel, pure=False)
        rules = (task.timeout, task.retries, task.ignore)
        runs = [(each.values, each.seed) for each in flight.tasks]
        order = remote.Order(self._study, flight.name, runs, *rules, task.wanted)
        # If that worker is lost, another takes the run.
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        parcel = self._parcels[fingerprint]
        return self._client.submit(remote.carry_out, parcel, order, pure=False, **place)

    def _outcomes(self, tasks: list[Task], future: Any) -> list[Outcome]:
        """Return the outcomes of the first tasks. With none, all are to be sent again."""
        try:
            answer: remote.Answer = future.result()
        except self._dask.KilledWorker:
            if len(tasks) == 1:
                return [Outcome(message="every cluster worker that tried this run died")]
            self._alone = True  # to find the run at fault
            return []
        except (InputError, OSError, self._dask.client.FutureCancelledError):
            raise
        except Exception as error:
            raise InputError(
                f"a cluster worker could not run the model: {explain(error)}. Install the same "
                "sunodds and plugins on every worker."
            ) from error
        # A worker that took over from a lost one may have made runs that were taken back.
        made = tasks[: len(answer.outcomes)]
        for task in made if tasks[0].folders.exists() else ():
            shutil.rmtree(task.folder, ignore_errors=True)
        if len(made) == len(answer.outcomes):
            remote.write_files(made[-1].folder, answer.kept)
        judged = [self._judge(answer.sightings, made[0])] * (len(answer.outcomes) - 1)
        judged.append(self._judge(answer.last_sightings, made[0]))
        return [
            outcome._replace(step=step, warnings=outcome.warnings + warned)
            for outcome, (step, warned) in zip(answer.outcomes, judged, strict=True)
        ][: len(made)]

    def _judge(
        self, sightings: Sequence[remote.Sighting], task: Task
    ) -> tuple[Step | None, tuple[str, ...]]:
        seen = (task.recipe.fingerprint, *sightings)
        if seen not in self._judged:
            self._judged[seen] = _as_seen_here(sightings, task)
        return self._judged[seen]

    def _release(self) -> None:
        with contextlib.suppress(Exception):
            self._client.run(remote.release, self._study, on_error="ignore")
        self._study = uuid.uuid4().hex

    def close(self) -> None:
        if self._parcels:
            self._release()
        self._parcels.clear()
        if self._owned:
            self._client.close()


def _as_seen_here(
    sightings: Sequence[remote.Sighting], task: Task
) -> tuple[Step | None, tuple[str, ...]]:
    """Return a run's reads in a form that this machine can check, and a warning if it differs."""
    folder = task.recipe.locator.folder
    checker = Checker(folder, task.hashes)
    own = withdrawn([sighting.read for sighting in sightings])
    reads, unsent = [], set()
    for sighting in sightings:
        read = sighting.read
        if read.kind in (MADE, OWN) or (read.kind, read.path) in own:
            continue
        if sighting.among_copies:
            read = read._replace(path=os.path.normpath(folder / read.relative))
        else:
            read = read._replace(relative="")
        if read.kind == PACKAGE:
            read = read._replace(state=task.hashes.of_package(read.path))
        # A file with the same times, to the nanosecond, is on a shared file system.
        is_shared = read.kind == FILE and sighting.signature == signature(read.path)
        is_known = sighting.among_copies or is_shared or read.kind in (PACKAGE, UNSEEN)
        holds = checker.holds(read)
        if holds:
            reads.append(read)
        elif sighting.among_copies:
            unsent.add(read.described)
        if not (holds and is_known):
            what = "environment" if read.kind == VARIABLE else "files"
            reads.append(Read(UNSEEN, f"reads a cluster worker's own {what}"))
    warning = (
        f"On the cluster, a model did not find {listed(sorted(unsent))} as on this machine, so its "
        "results may differ from a local run's. List the files that it needs under `files`."
    )
    return Step.after(None, reads), (warning,) if unsent else ()
