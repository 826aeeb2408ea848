"""The results of slow runs, in SQLite. Holding it open also locks the results folder.

`runs` holds each outcome under its task's key and the last of its steps. `steps` holds what the
runs read: the `id`, `earlier` and `reads` of each `Step`. `series` holds each distinct time series
as `packed_series` describes, and a run lists their ids by name. Format 1 had no steps, and format 2
no series.
"""

import json
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pydantic_core import from_json, to_json

from sunodds._base.errors import InputError
from sunodds._running.jobs import Outcome, Task
from sunodds._running.packed_series import Packed
from sunodds._running.reads import UNSEEN, Read, Step, new_steps, step_id

FORMAT = 3
_FULL_DISK = 5_000_000
_FAILED = " failed"
_KEYS_IN_A_QUERY = 900  # An older SQLite allows 999 variables.
_APPLICATION_ID = 0x53554E4F  # "SUNO"
_RUNS = (
    "CREATE TABLE runs (key TEXT, outputs TEXT, message TEXT, warnings TEXT, seconds REAL, "
    "step TEXT, PRIMARY KEY (key, step)) WITHOUT ROWID"
)
_STEPS = "CREATE TABLE steps (id TEXT PRIMARY KEY, earlier TEXT, reads TEXT)"
_SERIES = "CREATE TABLE series (id TEXT PRIMARY KEY, data BLOB)"
# All that is known of the runs that were stored in format 1.
UNTRACED = Read(UNSEEN, "")
_FORMAT_1 = Step("format 1", (UNTRACED,), None)


class Cache:
    """With no path it is temporary. With `reuse` off it serves only what this run stored."""

    def __init__(self, path: Path | None = None, *, reuse: bool = True) -> None:
        self._path = path
        self._reuse = reuse
        self._stored: set[str] = set()
        self._steps: dict[str, Step] = {}
        with self._explained():
            self._db = sqlite3.connect(
                path or "", timeout=0.5, isolation_level=None, check_same_thread=False
            )
            try:
                self._open()
            except BaseException:
                self._db.close()
                raise

    def _open(self) -> None:
        # An exclusive lock dies with its process, and lets WAL work on network file systems.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        self._db.execute("BEGIN EXCLUSIVE")
        (owner,) = self._db.execute("PRAGMA application_id").fetchone()
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if owner != _APPLICATION_ID and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{self._path} is not a sunodds cache. Choose another folder.")
        if version > FORMAT:
            raise InputError(
                f"{self._path} has format {version}, from a newer sunodds; this one reads up to "
                f"{FORMAT}. Upgrade sunodds, or choose another folder."
            )
        if version < FORMAT:
            self._upgrade(version)
        self._db.execute("COMMIT")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        # Keys are hashes, so the runs of a bundle land all over the table.
        self._db.execute("PRAGMA cache_size = -64000")
        if self._reuse:
            self._stored.update(key for (key,) in self._db.execute("SELECT key FROM runs"))

    def _upgrade(self, version: int) -> None:
        """This is all one transaction, so a kill leaves the earlier format whole."""
        self._db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        self._db.execute(f"PRAGMA user_version = {FORMAT}")
        if version < 2:
            self._add_steps(version)
        self._db.execute("ALTER TABLE runs ADD COLUMN series TEXT")
        self._db.execute(_SERIES)

    def _add_steps(self, version: int) -> None:
        if version == 1:
            self._db.execute("ALTER TABLE runs RENAME TO format_1")
        self._db.execute(_RUNS)
        self._db.execute(_STEPS)
        if version == 1:
            self._put_step(_FORMAT_1)
            self._db.execute("INSERT INTO runs SELECT *, ? FROM format_1", (_FORMAT_1.id,))
            self._db.execute("DROP TABLE format_1")

    def get(self, tasks: Iterable[Task]) -> dict[str, list[Outcome]]:
        """Return the stored outcomes by key, one for each state of what was read, best first."""
        names = (name for t in tasks for name in (t.key, _failure_key(t)))
        asked = list(filter(self._stored.__contains__, names)) if self._stored else []
        found: dict[str, list[Outcome]] = {}
        with self._explained():
            for start in range(0, len(asked), _KEYS_IN_A_QUERY):
                keys = asked[start : start + _KEYS_IN_A_QUERY]
                rows = self._db.execute(
                    "SELECT key, outputs, message, warnings, seconds, step, series FROM runs "
                    f"WHERE key IN ({', '.join('?' * len(keys))}) ORDER BY message != '', step = ?",
                    (*keys, _FORMAT_1.id),
                )
                for key, outputs, message, warnings, seconds, step, series in rows:
                    outcome = Outcome(
                        from_json(outputs),
                        message and json.loads(message),
                        () if warnings == "[]" else tuple(json.loads(warnings)),
                        seconds,
                        (),
                        {} if series == "{}" else series and _keys(json.loads(series)),
                        self._steps.get(step) or self._step(step),
                    )
                    found.setdefault(key.partition(_FAILED)[0], []).append(outcome)
        return found

    def series(self, key: Packed) -> bytes:
        """Return the data of a series that an outcome names."""
        with self._explained():
            row = self._db.execute("SELECT data FROM series WHERE id = ?", (key.digest,)).fetchone()
        if row is None:
            raise self._damaged()
        return bytes(row[0])

    def _step(self, last: str) -> Step | None:
        rows, at = {}, last
        while at and at not in self._steps:
            row = self._db.execute(
                "SELECT earlier, reads FROM steps WHERE id = ?", (at,)
            ).fetchone()
            if row is None or at in rows:
                raise self._damaged()
            rows[at], at = row, row[0]
        for name, (earlier, text) in reversed(rows.items()):
            reads = [Read._make([*fields, tuple(skipped)]) for *fields, skipped in json.loads(text)]
            self._steps[name] = Step(name, tuple(reads), self._steps.get(earlier))
        return self._steps.get(last)

    def _put_step(self, step: Step) -> None:
        row = (step.id, step_id(step.earlier), json.dumps(step.reads))
        self._db.execute("INSERT OR IGNORE INTO steps VALUES (?, ?, ?)", row)
        self._steps[step.id] = step

    def put(self, finished: Sequence[tuple[Task, Outcome]]) -> list[Outcome]:
        """Store outcomes, all or none, and return them without the data of their series."""
        # A run that failed for lack of space says nothing of the model.
        if (
            any(outcome.message for _, outcome in finished)
            and self._path
            and shutil.disk_usage(self._path.parent).free < _FULL_DISK
        ):
            raise self._unwritable("the disk is full")
        outcomes = [outcome for _, outcome in finished]
        series = [each for o in outcomes if o.series for own in o.series.values() for each in own]
        with self._explained(), self._transaction():
            for last in {outcome.step for outcome in outcomes}:
                for step in new_steps(last, self._steps):
                    self._put_step(step)
            self._db.executemany(
                "INSERT OR IGNORE INTO series VALUES (?, ?)", [(s.digest, s.data) for s in series]
            )
            if not self._reuse:
                # The earlier outcomes may be stale in a way that their steps do not show.
                keys = [(task.key,) for task, _ in finished]
                self._db.executemany("DELETE FROM runs WHERE key = ?", keys)
            rows = sorted(_row(task, outcome) for task, outcome in finished)
            self._db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        self._stored.update(row[0] for row in rows)
        return [o._replace(series=_keys(_ids(o.series))) if o.series else o for o in outcomes]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN")
        try:
            with self._db:
                yield
        except BaseException:
            # These would otherwise count as stored.
            self._steps.clear()
            raise

    def forget_failures(self) -> None:
        """Failures serve to resume a study. Once it has ended, the next start tries them again."""
        with self._explained():
            self._db.execute("DELETE FROM runs WHERE message != ''")

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            folder = self._path and self._path.parent
            if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise InputError(
                    f"{folder} is in use by another sunodds process. Wait for it to end, or "
                    "choose another folder."
                ) from None
            if name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
                raise self._damaged() from None
            raise self._unwritable(str(error)) from None

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._path} is damaged or is no sunodds cache. Move it away to start afresh."
        )

    def _unwritable(self, cause: str) -> InputError:
        return InputError(
            f"{self._path} cannot be written: {cause}. Free some disk space or change the folder's "
            "permissions, then run the same command: finished runs are kept."
        )


def _row(task: Task, outcome: Outcome) -> tuple[str, str, str, str, float, str, str]:
    return (
        _failure_key(task) if outcome.message else task.key,
        to_json(outcome.outputs).decode(),
        outcome.message and json.dumps(outcome.message),
        json.dumps(outcome.warnings) if outcome.warnings else "[]",
        outcome.seconds,
        step_id(outcome.step),
        json.dumps(_ids(outcome.series)) if outcome.series else "{}",
    )


def _ids(series: Mapping[str, tuple[Packed, ...]]) -> dict[str, list[str]]:
    return {name: [each.digest for each in years] for name, years in series.items()}


def _keys(ids: Mapping[str, list[str]]) -> dict[str, tuple[Packed, ...]]:
    return {name: tuple(map(Packed, digests)) for name, digests in ids.items()}


def _failure_key(task: Task) -> str:
    return f"{task.key}{_FAILED} with timeout {task.timeout} and {task.retries} retries"
