"""The study: the way into sunodds from Python."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._analysis.apply import slow_runs_notice
from sunodds._api.execute import execute
from sunodds._api.failures import TooManyFailures, excess_failures
from sunodds._api.folder import Folder
from sunodds._api.planning import make_plan, require_runnable, slow_runs_of_analyses, spelled_out
from sunodds._api.preflight import Check, preflight
from sunodds._api.results import Results, results_of
from sunodds._base.errors import InputError, placed
from sunodds._report.pdf import require_typst
from sunodds._running.runner import Runner
from sunodds._study.handover import write_design
from sunodds._study.overrides import changed
from sunodds._study.plan import Plan
from sunodds._study.record_inputs import without_weather_inputs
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
    **keys
        `inputs`, `models`, `sampler`, `analyses`, `years` and the other keys of a study file.

    Examples
    --------
    >>> study = Study(
    ...     inputs={"sun": scipy.stats.norm(1800, 70)},
    ...     models=[{"use": "formula", "outputs": {"energy": "0.8 * sun"}}],
    ...     sampler={"use": "lhs", "n": 500},
    ... )
    """

    def __init__(self, *, study_dir: str | os.PathLike[str] = ".", **keys: Any) -> None:
        self._plan = make_plan(keys, study_dir)
        self._file_name = ""

    @classmethod
    def _of(cls, plan: Plan, file_name: str) -> Study:
        study = cls.__new__(cls)
        study._plan, study._file_name = plan, file_name  # noqa: SLF001 - its own class
        return study

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
    ) -> Study:
        """Read a study file.

        Parameters
        ----------
        path
            The TOML file. Paths in it are relative to its folder.
        changes
            Values by dotted key, as with `--set`: `{"sampler.n": 128}`.

        Returns
        -------
        Study
            The study, checked.
        """
        file = Path(path)
        name = file.name or str(file)
        with placed(name):
            config = changed(spelled_out(read_study_file(file)), changes or {})
            plan = make_plan(config, file.parent)
        plan.locator.locate(file.name, pattern=False)
        return cls._of(plan, name)

    def with_changes(self, changes: Mapping[str, Any]) -> Study:
        """Make a variant of the study. With the same seed it has the same random numbers.

        Parameters
        ----------
        changes
            Values by dotted key: `{"inputs.sun.sd": 90}`.

        Returns
        -------
        Study
            A checked copy; this study stays as it is.
        """
        with placed(self._file_name):
            plan = make_plan(changed(self._plan.config, changes), self._plan.locator.folder)
        return self._of(plan, self._file_name)

    def sample(self, out: str | os.PathLike[str] | None = None) -> pd.DataFrame:
        """Draw the inputs of every run, without running a model.

        Parameters
        ----------
        out
            A CSV file to write, for filling in with the results of a model that cannot be
            automated. `analyze` and the `table` sampler recognise it by a record beside it.

        Returns
        -------
        pandas.DataFrame
            `run`, `year` if there are several, and the inputs.
        """
        plan = self._plan
        if plan.source.most_runs:
            with placed(self._file_name):
                raise InputError(
                    "sampler: it chooses each round from the results of the last, so its runs "
                    'cannot be drawn beforehand. Run the study, or set use = "lhs".'
                )
        if out is not None:
            with placed(self._file_name):
                # An outside program would not know what to do with the weather's inputs.
                if off := without_weather_inputs(plan.scenarios):
                    plan = make_plan(changed(plan.config, off), plan.locator.folder)
                write_design(plan, Path(out))
        table = pd.DataFrame(plan.source.rows)
        return table if plan.options.years > 1 else table.drop(columns="year")

    def check(
        self,
        *,
        effects: bool = False,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Check:
        """Make the central run, to find faults and the study's time before running it.

        A first run is often slower than the rest, so each slow model makes a second one. With
        scenarios, the last makes these two runs as well.

        Parameters
        ----------
        effects
            Also move each input alone, which takes two more runs for each.
        workers, progress
            As for `run`.

        Returns
        -------
        Check
            The central run's outputs, the estimated time in seconds, and the warnings.
        """
        with placed(self._file_name), Runner(workers=workers, progress=progress) as runner:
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
        pdf: bool = False,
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
        pdf
            Write `report.pdf` to `out` too, which needs the extra `pdf`.

        Returns
        -------
        Results
            The runs, the tables of each analysis, and the warnings.

        Raises
        ------
        TooManyFailures
            If more than `max_failed` of the runs fail. The results are written first.
        """
        plan = self._plan
        with placed(self._file_name):
            require_runnable(plan)
        if pdf:
            if out is None:
                raise InputError("a PDF needs a folder to be written to. Give out too.")
            require_typst()
        with contextlib.ExitStack() as stack:
            folder = None
            if out is not None:
                folder = stack.enter_context(Folder(Path(out), reuse=reuse, sources=plan.paths))
            runner = Runner(
                workers=workers,
                cluster=cluster,
                cache=folder.cache if folder else None,
                folder=folder.path if folder else None,
                progress=progress,
            )
            with placed(self._file_name), runner:
                record, problems = execute(plan, runner)
            if folder:
                record.warnings += folder.write(record, pdf=pdf)
                folder.cache.forget_failures()
                record.folder = folder.path.absolute()
        if cause := runner.slow.stopped or excess_failures(record, plan.options.max_failed):
            raise TooManyFailures(cause, results_of(record))
        with placed(self._file_name):
            problems.raise_any()
        return results_of(record)

    def __repr__(self) -> str:
        plan = self._plan
        models = ", ".join(dict.fromkeys(link.use for link in plan.links)) or "none"
        return f"<Study {plan.options.name!r}: {len(plan.space.inputs)} inputs; models: {models}>"


def early_warnings(study: Study) -> list[str]:
    """Return what is worth knowing before a study with a slow model starts."""
    plan = study._plan  # noqa: SLF001 - no part of the public interface
    return plan.warnings if any(link.declaration.slow for link in plan.links) else []


def further_runs(study: Study) -> list[str]:
    """Say how many runs of a slow model the analyses may add."""
    plan = study._plan  # noqa: SLF001 - no part of the public interface
    notices = [slow_runs_notice(*each) for each in slow_runs_of_analyses(plan)]
    if plan.before and any(link.declaration.slow for link in plan.links):
        notices.append("The study will run a second time, on the priors, to compare the P-values.")
    return notices
