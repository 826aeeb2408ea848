"""The study: the way into sunodds from Python."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Never, Protocol, TypeAlias

import pandas as pd

from sunodds._analysis.apply import slow_runs_notice
from sunodds._api.execute import execute
from sunodds._api.failures import TooManyFailures, excess_failures
from sunodds._api.folder import Folder
from sunodds._api.notebook import mention_warnings, progress_shown
from sunodds._api.planning import (
    make_plan,
    outdated_models,
    require_runnable,
    slow_runs_of_analyses,
)
from sunodds._api.preflight import Check, preflight
from sunodds._api.results import Results, results_of
from sunodds._base.errors import InputError, errors_at
from sunodds._contracts.analyzer import Analyzer
from sunodds._contracts.sampler import Sampler
from sunodds._report.pdf import require_typst
from sunodds._running.runner import Runner
from sunodds._study.handover import write_design
from sunodds._study.overrides import changed
from sunodds._study.plan import Plan
from sunodds._study.record_inputs import without_weather_inputs
from sunodds._study.short_forms import spelled_out
from sunodds._study.toml_file import read_study_file
from sunodds.hookspecs import Progress


class _Evaluates(Protocol):
    @property
    def evaluate(self) -> Callable[..., Any]: ...


_Block: TypeAlias = str | Mapping[str, Any] | type
_Model: TypeAlias = _Block | Callable[..., Any] | _Evaluates
_Analysis: TypeAlias = _Block | Analyzer[Any]

# Keywords that other libraries take in this place.
_PLACES = {
    "n": 'The number of runs belongs to the sampler, as in sampler={"n": 500}.',
    "problem": "Give a SALib problem as inputs=problem.",
    "outputs": 'They belong to their model, as in models={"use": plant, "outputs": ["energy"]}.',
    "workers": "Give it when running the study, as in study.run(workers=2).",
}


class Study:
    """Uncertain inputs, a chain of models, and the analyses of their runs.

    The keywords are the keys of a study file, and a table of that file is a dict here. Everything
    is checked at once, and all that is wrong is raised as one InputError. `run` gives the results.

    Parameters
    ----------
    inputs
        The inputs by name. Each is a frozen `scipy.stats` distribution, a tuple `(low, high)` for
        a uniform one, a dict such as `{"dist": "normal", "mean": 1800, "sd": 70, "unit": "kWh/m2"}`
        or a number for a constant. A SALib problem serves in place of them all.
    models
        A model, or a list in which each model sees the inputs and all earlier outputs. A model is
        a function whose arguments are named like the inputs or that takes SALib's matrix, a class
        or object with `evaluate` or `__call__`, a `Model`, or a built-in model's name. To give it
        further keys, write `{"use": model, "outputs": ["energy", "cost"]}`.
    sampler
        How the runs are chosen, such as `{"n": 500}` or `{"use": "saltelli", "n": 1024}`. The
        default is "lhs", Latin hypercube sampling.
    analyses
        What to work out from the runs: a name, a dict such as `{"use": "summary", "p": [50, 90]}`,
        or a list of them. By default the sampler's usual ones, which for "lhs" are "summary" and
        "stepwise".
    name
        The title of the report.
    seed
        Fixes every random draw. The default is 0.
    years
        The years of life in each run. The default is 1.
    simulate_years
        With "auto", the default, a slow model that varies by year simulates one year of each run,
        and a surrogate supplies the rest. With "all" it simulates every year.
    max_failed
        The share of runs that may fail. The default is "2%".
    precision
        Add runs until a figure is known well enough, as in
        `{"output": "energy", "p": 90, "within": "0.2%", "max_runs": 5000}`.
    correlations
        Rank correlations between inputs, as in `[{"between": ["sun", "heat"], "rank": 0.5}]`.
    scenarios
        Design alternatives by name, each with its own constants, as in `{"large": {"area": 9000}}`.
    report
        The `project`, `client`, `author` and `logo` of the report.
    study_dir
        The folder that paths are relative to; by default the current one.
    **keys
        Any other keyword is refused, with a hint at the one that was meant.

    Examples
    --------
    >>> def energy(sun, ratio):
    ...     return 1000 * sun * ratio
    >>> inputs = {"sun": scipy.stats.norm(1800, 70), "ratio": (0.78, 0.86)}
    >>> results = Study(inputs=inputs, models=energy, sampler={"n": 500}).run()
    >>> p90 = results.p("energy", 90)
    """

    def __init__(
        self,
        *,
        inputs: Mapping[str, Any] | Sequence[Sequence[float]] | None = None,
        models: _Model | Sequence[_Model] | None = None,
        sampler: _Block | Sampler[Any] | None = None,
        analyses: _Analysis | Sequence[_Analysis] | None = None,
        name: str | None = None,
        seed: int | None = None,
        years: int | None = None,
        simulate_years: Literal["auto", "all"] | None = None,
        max_failed: float | str | None = None,
        precision: Mapping[str, Any] | None = None,
        correlations: Sequence[Mapping[str, Any]] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        report: Mapping[str, Any] | None = None,
        study_dir: str | os.PathLike[str] = ".",
        **keys: Never,
    ) -> None:
        if misplaced := [f"{k}: unknown key. {_PLACES[k]}" for k in keys if k in _PLACES]:
            raise InputError(*misplaced)
        config = {
            "name": name,
            "seed": seed,
            "years": years,
            "simulate_years": simulate_years,
            "max_failed": max_failed,
            "sampler": sampler,
            "precision": precision,
            "inputs": inputs,
            "correlations": correlations,
            "models": _as_list(models),
            "scenarios": scenarios,
            "analyses": _as_list(analyses),
            "report": report,
        }
        stated = {key: value for key, value in config.items() if value is not None}
        self._plan = make_plan({**stated, **keys}, study_dir)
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
        with errors_at(name):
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
        changes = {
            key: _as_list(value) if key in ("models", "analyses") else value
            for key, value in changes.items()
        }
        with errors_at(self._file_name):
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
        if plan.source.max_runs:
            with errors_at(self._file_name):
                raise InputError(
                    "sampler: it chooses each round from the results of the last, so its runs "
                    'cannot be drawn beforehand. Run the study, or set use = "lhs".'
                )
        if out is not None:
            with errors_at(self._file_name):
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
        progress: Callable[[Progress], None] | Literal[False] | None = None,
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
        with (
            errors_at(self._file_name),
            progress_shown(progress) as listener,
            Runner(workers=workers, progress=listener) as runner,
        ):
            require_runnable(self._plan)
            return preflight(self._plan, runner, effects=effects)

    def run(
        self,
        *,
        workers: int | None = None,
        out: str | os.PathLike[str] | None = None,
        cluster: Any = None,
        reuse: bool = True,
        progress: Callable[[Progress], None] | Literal[False] | None = None,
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
            A function to call as runs finish. Without one a notebook shows a progress bar, which
            False hides.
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
        with errors_at(self._file_name):
            require_runnable(plan)
        if pdf:
            if out is None:
                raise InputError("a PDF needs a folder to be written to. Give out too.")
            require_typst()
        outdated = outdated_models(plan)
        for warning in outdated:
            warnings.warn(warning, stacklevel=2)
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(progress_shown(progress))
            folder = None
            if out is not None:
                folder = stack.enter_context(Folder(Path(out), reuse=reuse, sources=plan.paths))
            runner = Runner(
                workers=workers,
                cluster=cluster,
                cache=folder.cache if folder else None,
                folder=folder.path if folder else None,
                progress=listener,
            )
            with errors_at(self._file_name), runner:
                record, problems = execute(plan, runner)
            record.warnings[:0] = outdated
            if folder:
                record.warnings += folder.write(record, pdf=pdf)
                folder.cache.forget_failures()
                record.folder = folder.path.absolute()
            mention_warnings(listener, len(record.warnings))
            if cause := runner.slow.stopped or excess_failures(record, plan.options.max_failed):
                raise TooManyFailures(cause, results_of(record))
            with errors_at(self._file_name):
                problems.raise_any()
        return results_of(record)

    def __repr__(self) -> str:
        plan = self._plan
        models = ", ".join(dict.fromkeys(link.use for link in plan.links)) or "none"
        return f"<Study {plan.options.name!r}: {len(plan.space.inputs)} inputs; models: {models}>"


def _as_list(written: Any) -> Any:
    """A single model or analysis needs no list around it."""
    is_one = isinstance(written, str | Mapping) or callable(written) or hasattr(written, "evaluate")
    if written is None or (isinstance(written, Iterable) and not is_one):
        return written
    return [written]


def early_warnings(study: Study) -> list[str]:
    """Return what is worth knowing before a study with a slow model starts."""
    plan = study._plan  # noqa: SLF001 - no part of the public interface
    return plan.warnings if any(link.declaration.slow for link in plan.links) else []


def years_of(study: Study) -> int:
    """Return the years of life in each run."""
    return study._plan.options.years  # noqa: SLF001 - no part of the public interface


def further_runs(study: Study) -> list[str]:
    """Say how many runs of a slow model the analyses may add."""
    plan = study._plan  # noqa: SLF001 - no part of the public interface
    notices = [slow_runs_notice(*each) for each in slow_runs_of_analyses(plan)]
    if plan.before and any(link.declaration.slow for link in plan.links):
        notices.append("The study will run a second time, on the priors, to compare the P-values.")
    return notices
