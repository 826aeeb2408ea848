"""The study: the way into sunodds from Python."""

from __future__ import annotations

import contextlib
import copy
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._base.errors import InputError, TooManyFailures
from sunodds._inputs.build import as_entry
from sunodds._results.folder import Folder
from sunodds._results.results import Results
from sunodds._running.execute import check_analyses, execute, require_runnable
from sunodds._running.preflight import Check, preflight
from sunodds._running.runner import Runner
from sunodds._study.blocks import as_block
from sunodds._study.handover import write_design
from sunodds._study.overrides import changed
from sunodds._study.plan import Plan
from sunodds._study.toml_file import read_study_file
from sunodds.hookspecs import Progress


class Study:
    """Uncertain inputs, a chain of models, and the analyses of their runs.

    The keywords are the keys of a study file. An input may also be a frozen `scipy.stats`
    distribution; a model may be a plain function; a sampler, model or analysis may be a name or a
    class. Everything is checked at once, and all that is wrong is raised as one InputError.

    Parameters
    ----------
    study_dir
        The folder that paths are relative to; by default the current one.

    Examples
    --------
    >>> study = Study(
    ...     inputs={"sun": scipy.stats.norm(1800, 70)},
    ...     models=[{"use": "formula", "outputs": {"energy": "0.8 * sun"}}],
    ...     sampler={"use": "lhs", "n": 500},
    ... )
    """

    def __init__(self, *, study_dir: str | os.PathLike[str] = ".", **keys: Any) -> None:
        self._build(keys, Path(study_dir), None)

    def _build(self, config: Mapping[str, Any], folder: Path, file: Path | None) -> None:
        self._file = file
        with self._named():
            self._plan = Plan(_spelled_out(config), Path(os.path.abspath(folder)))  # noqa: PTH100
            check_analyses(self._plan)

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
    ) -> Study:
        """Read a TOML study. `changes` are dotted keys, as with `--set`: {"sampler.n": 128}."""
        study = cls.__new__(cls)
        file = study._file = Path(path)
        with study._named():
            config = changed(_spelled_out(read_study_file(file)), changes or {})
        study._build(config, file.parent, file)
        study._plan.context.path(file.name)
        return study

    def with_changes(self, changes: Mapping[str, Any]) -> Study:
        """Return a copy with dotted keys set. With the same seed it has the same random numbers."""
        study = copy.copy(self)
        study._build(changed(self._plan.config, changes), self._plan.context.study_dir, self._file)
        return study

    def sample(self, out: str | os.PathLike[str] | None = None) -> pd.DataFrame:
        """Return `run`, `year` if there are several, and the inputs, without running a model.

        `out` names a CSV file to fill in with a model's results; `sunodds.analyze` and the
        `table` sampler recognise its design by a record written beside it.
        """
        if out is not None:
            with self._named():
                write_design(self._plan, Path(out))
        table = pd.DataFrame(self._plan.rows)
        return table if self._plan.options.years > 1 else table.drop(columns="year")

    def check(
        self,
        *,
        effects: bool = False,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Check:
        """Make the central run and estimate the time. `effects` also moves each input alone."""
        with self._named(), Runner(workers=workers, progress=progress) as runner:
            require_runnable(self._plan)
            return preflight(self._plan, runner, effects=effects)

    def run(
        self,
        *,
        workers: int | None = None,
        out: str | os.PathLike[str] | None = None,
        cluster: Any = None,
        reuse: bool = True,
        progress: Callable[[Progress], None] | None = None,
    ) -> Results:
        """Run the models and the analyses.

        Parameters
        ----------
        workers
            Processes for slow models; by default one for each core. Results do not depend on it.
        out
            A folder for the report, the results and the run cache. Without it nothing is written.
        cluster
            The address of a Dask scheduler, or a `distributed.Client`, to run slow models on.
        reuse
            Whether to take stored runs from the cache in `out`.
        progress
            Called as runs finish.

        Raises
        ------
        TooManyFailures
            If more than `max_failed` of the runs fail. The results are written first.
        """
        with self._named():
            require_runnable(self._plan)
        plan = copy.copy(self._plan)
        with contextlib.ExitStack() as stack:
            folder = None
            if out is not None:
                folder = stack.enter_context(Folder(Path(out), reuse=reuse, sources=plan.sources))
            runner = Runner(
                workers=workers,
                cluster=cluster,
                cache=folder.cache if folder else None,
                folder=folder.path if folder else None,
                progress=progress,
            )
            with self._named(), runner:
                results, problems = execute(plan, runner)
            if folder:
                folder.write(results)
                folder.cache.forget_failures()
        _check_failures(results, plan.options.max_failed, runner.slow.stopped)
        with self._named():
            problems.raise_any()
        return results

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        """Put the file's name before each problem."""
        try:
            yield
        except InputError as error:
            if self._file is None:
                raise
            named = (f"{self._file.name or self._file}: {problem}" for problem in error.problems)
            raise InputError(*named) from error.__cause__

    def __repr__(self) -> str:
        plan = self._plan
        models = ", ".join(dict.fromkeys(stage._use for stage in plan.stages)) or "none"
        return f"<Study {plan.options.name!r}: {len(plan.space.inputs)} inputs; models: {models}>"


def _spelled_out(config: Mapping[str, Any]) -> dict[str, Any]:
    """Write Python's short forms as tables, so that dotted keys reach into them."""
    full = dict(config)
    for key in ("models", "analyses"):
        if isinstance(full.get(key), list | tuple):
            full[key] = [as_block(entry) for entry in full[key]]
    if full.get("sampler") is not None:
        full["sampler"] = as_block(full["sampler"])
    if isinstance(full.get("inputs"), Mapping):
        full["inputs"] = {
            name: as_entry(entry) if isinstance(entry, Mapping) or hasattr(entry, "ppf") else entry
            for name, entry in full["inputs"].items()
        }
    return full


def _check_failures(results: Results, allowed: float, stopped: str) -> None:
    """Judge each scenario alone: one that always fails must not hide among a hundred."""
    if stopped:
        raise TooManyFailures(stopped, results)
    rows = (results.runs["status"].to_numpy() != "ok").reshape(len(results._scenarios), -1)
    for index, scenario in enumerate(results._scenarios):
        failed = rows[index].reshape(-1, results._horizon).any(axis=1)
        if failed.all() or failed.sum() > allowed * len(failed) + 1e-9:
            first = results.runs["message"].iloc[index * rows.shape[1] + int(rows[index].argmax())]
            raise TooManyFailures(
                f"{failed.sum():,} of {len(failed):,} runs failed"
                f"{f' in scenario {scenario}' if scenario else ''}, and max_failed is "
                f"{allowed * 100:g}%. The first: {first}",
                results,
            )
