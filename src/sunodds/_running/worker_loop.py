"""What runs inside a worker process: it answers requests from its standard input."""

import faulthandler
import os
import pickle
import sys
from pathlib import Path
from time import monotonic, perf_counter
from typing import Any

import numpy as np

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, SunoddsError, explain_with_line
from sunodds._base.profiles import Profiles
from sunodds._contracts.batch import Batch, as_column
from sunodds._contracts.declaration import Declaration
from sunodds._contracts.model import Model
from sunodds._files.own_pools import release
from sunodds._files.tracing import hooks
from sunodds._files.tracing.log import TRACE
from sunodds._running.bundles import JOURNAL, Request, entry_bytes
from sunodds._running.evaluation import Evaluation, checked, good_numbers
from sunodds._running.jobs import KEPT, Outcome, Seed
from sunodds._running.packed_series import Packed, pack_rows, unpack_rows
from sunodds._study.recipe import Recipe


def serve(variables: dict[str, str], scratch: str) -> None:
    """`variables` switch the tracer on, here and in the processes that a model starts.

    `scratch` holds the trace and the journal, and is removed when this process ends.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A model that prints or reads must not get at the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable()
    os.environ.update(variables)
    host = _Host(Path(scratch))
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=lambda: release([requests, replies, host.journal]))
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        pickle.dump((host.answer(request), host.built is not None, not host.trace.lost), replies)
        replies.flush()


class _Host:
    """Holds the model, and traces the process from its making on."""

    def __init__(self, scratch: Path) -> None:
        self.built: tuple[Model[Any], Declaration] | None = None
        self.journal = (scratch / JOURNAL).open("ab", buffering=0)
        self._scratch = scratch
        self._recipe: Recipe | None = None
        self._trace_file = os.open(scratch / TRACE, os.O_RDONLY)
        self._printed = os.dup(2)
        self.trace = hooks.install()

    def answer(self, request: Request | Recipe) -> Outcome | InputError | None:
        self.trace.logged.clear()
        try:
            if isinstance(request, Request):
                return self._run(request)
            # The modules of the user's files live as long as their recipe.
            self.built, self._recipe = None, request
            self.built = request.build(self._scratch)
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and self.built is None:
                return InputError(str(error))
            # An unexpected exception may have left the model half-changed.
            if not isinstance(error, SunoddsError):
                self.built = None
            return Outcome(message=_message(error))
        return Outcome()

    def _run(self, request: Request) -> Outcome | None:
        """Return the outcome of the last run that was made, unless it is in the journal."""
        assert self.built
        for count, (values, seed, name) in enumerate(request.runs, 1):
            outcome = _evaluate(*self.built, values, seed, request.folders / name, request.wanted)
            ended = monotonic()
            is_last = outcome.message or count == len(request.runs) or ended >= request.closes
            if is_last or self._left_a_trace(request) or not self._enter(outcome, ended):
                return outcome
            # `Bundle.give_back` relies on this look at the clock coming after the entry.
            if monotonic() >= request.closes:
                break
        return None

    def _left_a_trace(self, request: Request) -> bool:
        # The file's size also shows what the model's child processes have logged.
        return self.trace.lost or os.lseek(self._trace_file, 0, os.SEEK_END) != request.trace_size

    def _enter(self, outcome: Outcome, ended: float) -> bool:
        """Add a run to the journal. Return whether there was room for it."""
        entry = entry_bytes(outcome, ended, os.lseek(self._printed, 0, os.SEEK_END))
        try:
            return self.journal.write(entry) == len(entry)
        except OSError:
            return False


def _evaluate(
    model: Model[Any],
    declaration: Declaration,
    values: dict[str, Any],
    seed: Seed,
    folder: Path,
    wanted: frozenset[str],
) -> Outcome:
    size = len(values["year"]) if isinstance(values.get("year"), tuple) else 1
    rows: dict[str, Column] = {}
    taken: dict[str, Profiles] = {}
    for name, value in values.items():
        years = _each_year(value, size)
        if type(value) is float:
            rows[name] = np.array(years)
        elif isinstance(years[0], Packed):
            taken[name] = unpack_rows(size, range(size), [each.data for each in years])
        else:
            rows[name] = as_column(years)
    if "year" not in declaration.parameters and not declaration.reads_all:
        rows.pop("year", None)
    seeds = None if seed is None else np.array(_each_year(seed, size), dtype=np.uint64)
    failures: dict[int, str] = {}
    warnings: dict[str, None] = {}
    kept: dict[int, dict[str, float]] = {}
    batch = Batch(
        size=size,
        values=rows,
        folder=folder,
        series=taken,
        wanted=wanted,
        _parameters=declaration.parameters,
        _seeds=seeds,
        _failures=failures,
        _warnings=warnings,
        _kept=kept,
    )
    began = perf_counter()
    answer = model.evaluate(batch)
    if size == 1 and not (failures or kept) and (numbers := good_numbers(answer, declaration)):
        return Outcome(numbers, "", tuple(warnings), perf_counter() - began, (), {})
    columns, _, _, given = checked(
        answer, declaration, batch, Evaluation({}, failures, warnings, {})
    )
    if failures:
        return Outcome(message=failures[min(failures)] or "the model failed the run")
    each = [{name: column.item(row) for name, column in columns.items()} for row in range(size)]
    for row, numbers in kept.items():
        each[row] |= {KEPT + name: value for name, value in numbers.items()}
    series = {name: tuple(pack_rows(each)) if each else () for name, each in given.items()}
    outputs, by_year = ({}, tuple(each)) if size > 1 else (each[0], ())
    return Outcome(outputs, "", tuple(warnings), perf_counter() - began, by_year, series)


def _each_year(value: Any, size: int) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,) * size


def _message(error: BaseException) -> str:
    return explain_with_line(error) or "the model failed the run"
