"""Runs fast models in this process, on large batches."""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, errors_at, explain_with_line
from sunodds._base.profiles import selected
from sunodds._running.evaluation import Evaluation, evaluate_batch
from sunodds._running.jobs import Job
from sunodds.hookspecs import Progress

# So many rows failing one after another, and none working, mean a fault in the model itself.
_HOPELESS = 256
_ROWS_WITH_SERIES = 512


@dataclass
class _Piece:
    job: Job
    start: int
    stop: int
    parts: list[tuple[int, int, Evaluation]] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)


def run_batches(jobs: Sequence[Job], threads: int, report: Callable[[Progress], None]) -> None:
    """Fill in the jobs, working out equal ones once."""
    first: dict[Hashable, Job] = {}
    twins = [(job, first.setdefault(_identity(job, jobs), job)) for job in jobs]
    for job in first.values():
        job.link.prepared()
    pieces = (piece for job in first.values() for piece in _pieces(job))
    done, total = 0, sum(job.size for job in first.values())
    parallel = threads > 1 and all(job.link.declaration.threads for job in jobs)
    pool = ThreadPoolExecutor(threads)
    try:
        for piece in pool.map(_evaluate, pieces) if parallel else map(_evaluate, pieces):
            _collect(piece)
            done += piece.stop - piece.start
            report(Progress(piece.job.link.name, done, total))
    finally:
        pool.shutdown(cancel_futures=True)
    for job, original in twins:
        job.outputs, job.failures = original.outputs, original.failures


def _pieces(job: Job) -> Iterator[_Piece]:
    link, start = job.link, 0
    while start < job.size:
        most = link.declaration.batch_size
        # A model that returns series without declaring them does so whether wanted or not.
        if len(link.series) > len(link.declaration.series):
            most = min(most, _ROWS_WITH_SERIES)
        stop = min(start + max(most // link.rows_together, 1) * link.rows_together, job.size)
        yield _Piece(job, start, stop)
        start = stop


def _identity(job: Job, jobs: Sequence[Job]) -> Hashable:
    # Two jobs are a sample and its central run, which never match: spare the hashing.
    if len(jobs) <= 2:
        return id(job)
    columns = [*job.values.values(), *([] if job.seeds is None else [job.seeds])]
    return (job.link, job.size, tuple(job.values), *map(_digest, columns))


def _digest(column: Column) -> Hashable:
    if column.strides == (0,) and column.size:
        return repr(column.item(0))
    if column.dtype == object:
        return tuple(column)
    return hashlib.blake2b(np.ascontiguousarray(column).tobytes()).digest()


def _evaluate(piece: _Piece) -> _Piece:
    """Halve a batch that raises until the rows at fault stand alone."""
    job, link = piece.job, piece.job.link
    pending = [(piece.start, piece.stop)]
    while pending:
        start, stop = pending.pop()
        size = stop - start
        values = {name: column[start:stop] for name, column in job.values.items()}
        seeds = None if job.seeds is None else job.seeds[start:stop]
        series = {name: selected(each, range(start, stop)) for name, each in job.series.items()}
        try:
            with errors_at(link.name):
                found = evaluate_batch(
                    link.model, link.declaration, size, values, seeds, None, series, job.wanted
                )
            piece.parts.append((start, stop, found))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            if size == link.rows_together or (len(piece.failures) >= _HOPELESS and not piece.parts):
                piece.failures.update(dict.fromkeys(range(start, stop), explain_with_line(error)))
            else:
                middle = start + size // link.rows_together // 2 * link.rows_together
                pending += [(middle, stop), (start, middle)]
    return piece


def _collect(piece: _Piece) -> None:
    job = piece.job
    job.failures.update(piece.failures)
    for start, stop, (outputs, failures, warnings, series) in piece.parts:
        job.failures.update({start + index: why for index, why in failures.items()})
        job.warnings.update(warnings)
        job.link.learn_series(series)
        for name, profiles in series.items():
            if profiles:
                job.given.setdefault(name, []).append((np.arange(start, stop), profiles))
        for name, column in outputs.items():
            if name not in job.outputs:
                job.outputs[name] = np.full(job.size, math.nan)
            job.outputs[name][start:stop] = column
    piece.parts.clear()
