"""The contract of a plant model."""

import atexit
import math
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds._base.arrays import Column
from sunodds._base.errors import SunoddsError
from sunodds._base.profiles import Profiles
from sunodds._contracts.component import Component, Context, OptionsT
from sunodds._contracts.plant import CentralRun, PlantDescription, WeatherDescription
from sunodds._files.functions import load
from sunodds._files.sources import track_code


@dataclass(frozen=True)
class Quantity:
    description: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf

    @property
    def valid_range(self) -> str:
        """The range in words; empty if there is none."""
        if self.low == -math.inf:
            return "" if self.high == math.inf else f"at most {self.high:g}"
        return (
            f"at least {self.low:g}" if self.high == math.inf else f"{self.low:g} to {self.high:g}"
        )


@dataclass(frozen=True, kw_only=True)
class Parameter(Quantity):
    """Something a model reads. `low` and `high` bound its valid range, ends included.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model expects it in. A value that states another unit
        is converted or refused. With no unit and a `high` of at most 2, it is a fraction.
    default
        What `batch[name]` gives when nothing feeds the parameter.
    required
        Whether something must feed it.
    kind
        An "array" is a constant list, which the model finds in `ModelContext.settings`. A "series"
        is a time series of an earlier model, which it finds in `Batch.series`.
    or_series
        A parameter of another kind takes a series too, if no number has its name.
    verify_effect
        Spend one more run to test that the parameter changes an output, and warn if not.
    usual
        The range in which it nearly always lies, in its unit. A study whose typical value is
        outside it, and not 0, is warned.
    advice
        A sentence for that warning, on the slip that is likely behind it.
    takes_undefined
        The model can work with NaN from an `optional` output. Otherwise such a run fails.
    """

    default: float | str | None = None
    required: bool = False
    kind: Literal["number", "integer", "label", "array", "any", "series"] = "number"
    verify_effect: bool = False
    usual: tuple[float, float] | None = None
    advice: str = ""
    or_series: bool = False
    takes_undefined: bool = False


@dataclass(frozen=True, kw_only=True)
class Output(Quantity):
    """A number that a model gives. A value outside `low` to `high` fails the run.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model gives it in.
    better
        Decides on which side of the distribution P90 lies.
    detail
        A secondary output, such as one month's energy: it is recorded and summarised, but is
        left out of headlines, figures and other analyses unless they name it.
    optional
        It may not exist, as a payback time does not if the plant never pays back. NaN then fails
        no run, and counts as worse than every value.
    """

    better: Literal["higher", "lower"] = "higher"
    detail: bool = False
    optional: bool = False


@dataclass(frozen=True, kw_only=True)
class SeriesOutput(Quantity):
    """A time series that a model can give for each row. It is not kept in the runs.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model gives it in.
    total
        The output that is its integral over the year, such as "annual_energy". When that is
        scaled, as for the uncertainty of a weather record, the series is scaled with it.
    """

    total: str = ""


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What a model reads and gives, and how it must be run.

    Attributes
    ----------
    parameters, outputs
        What the model reads and gives, by name.
    slow
        Evaluate single rows in worker processes, and cache the results. Otherwise the model gets
        large batches in the main process.
    stochastic
        The model draws random numbers, from `Batch.seeds` or `Batch.generator`.
    reads_all
        Feed it every input and earlier output, besides the declared parameters.
    more_outputs
        It may give outputs that are not declared; the first good run shows them.
    batch_size
        The most rows that a fast model gets at once.
    whole_lives
        It needs all years of a run at once. Its batches hold whole runs, of `ModelContext.years`
        consecutive rows each. A slow model's batch is one run, whose length is `Batch.size`.
    threads
        Batches may be evaluated side by side in threads; worthwhile if the model frees the GIL.
    inputs
        Inputs that the model adds to the study, written as under `[inputs]`.
    settings
        Entries that the model's options imply, written as under `set`, which overrides them.
    versions
        Versions of the simulators behind it, for provenance and the run cache.
    analyses
        Analyzers to add to the default ones.
    formulas
        For outputs that the user wrote as formulas, their text, so that its units are checked.
    files_complete
        Every file that a slow model reads in a way that cannot be traced, as a compiled program
        does, was found through the context. Reusing its runs then draws no warning.
    ignored
        Names of files and environment variables whose change must not rerun a slow model.
    joint_years
        A slow model with the parameter `year` that gets several years from one simulation. Rows
        that differ in nothing else reach it as one batch, which counts as one run.
    series
        The time series that it can give, by name. `Batch.wanted` says when one is needed.
    lacking_series
        For a series that it gives only in other configurations, the cause and the remedy. A later
        model that needs it is refused with these words.
    unused
        The dotted names of options and parameters that have no effect in this configuration. The
        report does not list their defaults among the assumptions.
    """

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    slow: bool = False
    stochastic: bool = False
    reads_all: bool = False
    more_outputs: bool = False
    batch_size: int = 65_536
    whole_lives: bool = False
    threads: bool = False
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    settings: Mapping[str, float | str] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    analyses: tuple[str, ...] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    files_complete: bool = False
    ignored: tuple[str, ...] = ()
    joint_years: bool = False
    series: Mapping[str, SeriesOutput] = field(default_factory=dict)
    lacking_series: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()


@dataclass(kw_only=True)
class ModelContext(Context):
    """What a model may know of its study.

    A slow model's cached results are keyed on its options, files, array settings and parameter
    values. Use the rest of this context for checks and warnings, never for the result.

    Attributes
    ----------
    settings
        The model's `set` table: numbers, lists and the text of formulas.
    names
        The inputs, constants and earlier outputs; each feeds the parameter of the same name.
    labels
        The labels of those names that are not numbers.
    per_year
        The inputs that are drawn anew each year.
    optional
        The earlier outputs that may not exist in a run.
    years
        The years of life in each run.
    chain
        The `use` of every model in the study.
    later
        For each model after this one, those of its keys that are text, `use` among them. A model
        that gives more for a later one must say so in `Declaration.versions`, if it is slow.
    provided
        What the study's other models, later ones too, list under `Model.accounts_for`.
    record_uncertainty
        The model's key of this name: whether its weather is taken as a sample of the climate.
    series
        The time series that earlier models declare. One that a Python model returns without
        declaring it is not among them, and still feeds a parameter.
    names_complete
        False if an earlier model may give outputs that `names` lacks. One of those may then hide a
        series of its name from a formula.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    names: frozenset[str] = frozenset()
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    per_year: frozenset[str] = frozenset()
    optional: frozenset[str] = frozenset()
    years: int = 1
    chain: tuple[str, ...] = ()
    later: tuple[Mapping[str, str], ...] = ()
    provided: frozenset[str] = frozenset()
    record_uncertainty: bool = True
    series: Mapping[str, SeriesOutput] = field(default_factory=dict)
    names_complete: bool = True
    _versions: dict[str, str] = field(default_factory=dict)
    _understood: list[str] = field(default_factory=list)
    _weather: list[WeatherDescription] = field(default_factory=list)
    # These two are of the layer above: see weather/_exchange.py.
    _adaptation: Any = None
    _records: list[Any] = field(default_factory=list)
    _scratch: Path | None = None

    def scratch(self) -> Path:
        """Make an empty folder for what `prepare` unpacks, which all runs of a process share.

        Returns
        -------
        pathlib.Path
            The folder. It is removed when the process ends; for a worker, even if it crashes.
        """
        folder = tempfile.mkdtemp(prefix="sunodds-", dir=self._scratch)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    def understood(self, summary: str) -> None:
        """Tell the user how a file was read. `check` and the report show it, but not as a warning.

        Parameters
        ----------
        summary
            What would show a misreading at a glance, such as `TimeSeries.summary`.
        """
        self._understood.append(summary)

    def function(self, reference: str) -> Callable[..., Any]:
        """Import a function or class that the study names, and track its code like any file.

        Parameters
        ----------
        reference
            "file.py:name" or "package.module:name".

        Returns
        -------
        callable
            The function or class.
        """
        found, versions = load(reference, self._locator)
        self._versions.update(versions)
        return found

    def script(self, written: str) -> list[Path]:
        """Find a program that the study names, and track the Python modules that it imports.

        Parameters
        ----------
        written
            Its path as the user wrote it.

        Returns
        -------
        list of pathlib.Path
            The program's file, then the modules beside it that it imports.
        """
        path = self.path(written)
        modules = track_code(self._locator, [path], path.parent)
        return [path, *(file for files in modules.values() for file in files)]

    def feeds(self, parameter: str) -> bool:
        """Find out whether the study gives a parameter a value.

        Parameters
        ----------
        parameter
            The parameter's name.

        Returns
        -------
        bool
            True if it stands under `set`, or an input, constant or earlier output has its name.
        """
        return parameter in self.settings or parameter in self.names


@dataclass(kw_only=True)
class Batch:
    """Rows to evaluate.

    Attributes
    ----------
    size
        The number of rows. A row is one year of one run.
    values
        A read-only column for each parameter that the study feeds.
    folder
        For a slow model, a path of this run's own, which does not exist yet. Whatever the model
        puts there is removed after a good run and kept after a failed one.
    series
        The values of each parameter that is fed a time series, in the parameter's unit.
    wanted
        The series to return beside the outputs. It is empty unless a later model reads one, and
        must not change the outputs.
    """

    size: int
    values: Mapping[str, Column]
    folder: Path | None = None
    series: Mapping[str, Profiles] = field(default_factory=dict)
    wanted: frozenset[str] = frozenset()
    _parameters: Mapping[str, Parameter] = field(default_factory=dict)
    _seeds: NDArray[np.uint64] | None = None
    _failures: dict[int, str] = field(default_factory=dict)
    _warnings: dict[str, None] = field(default_factory=dict)
    _kept: dict[int, dict[str, float]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Column:
        """Get a parameter's values.

        Parameters
        ----------
        name
            A declared parameter.

        Returns
        -------
        numpy.ndarray
            A value for each row, in the parameter's unit; its default if nothing feeds it.
        """
        if name in self.values:
            return self.values[name]
        default = self._parameters[name].default
        if default is None:
            raise KeyError(f"nothing feeds {name}, and it has no default")
        return np.broadcast_to(as_column(default), self.size)

    def row(self, index: int = 0) -> dict[str, Any]:
        """Get the values of one row, for a model that works on single runs.

        Parameters
        ----------
        index
            The row, counted from 0.

        Returns
        -------
        dict
            A Python float or string for each parameter that the study feeds.
        """
        return {name: column.item(index) for name, column in self.values.items()}

    @property
    def seeds(self) -> NDArray[np.uint64]:
        """A well-mixed seed for each row, the same in every scenario, batch and worker."""
        if self._seeds is None:
            raise SunoddsError("a model that draws random numbers must be declared stochastic.")
        return self._seeds

    def generator(self, index: int = 0) -> np.random.Generator:
        """Get one row's random numbers. The model must be declared `stochastic`.

        Parameters
        ----------
        index
            The row, counted from 0.

        Returns
        -------
        numpy.random.Generator
            The row's generator, at its start.
        """
        return np.random.default_rng(int(self.seeds[index]))

    def fail(self, where: ArrayLike, message: str) -> None:
        """Mark rows as failed. Their outputs are ignored, and the study goes on.

        Parameters
        ----------
        where
            True for each row that failed, or one value for all.
        message
            The cause, for the runs table and the report.
        """
        for index in np.flatnonzero(np.broadcast_to(np.asarray(where), self.size)):
            self._failures.setdefault(int(index), message)

    def keep(self, index: int, numbers: Mapping[str, float]) -> None:
        """Store numbers beside a slow model's outputs, so that describing it takes no more runs.

        They are no outputs. Those of the central run come back as `CentralRun.kept`.

        Parameters
        ----------
        index
            The row, counted from 0.
        numbers
            What `Model.describe_plant` needs, such as the steps of a loss waterfall.
        """
        self._kept[index] = {str(name): float(value) for name, value in numbers.items()}

    def warn(self, message: str) -> None:
        """Add a warning to the results. Equal ones are shown once.

        Parameters
        ----------
        message
            Full sentences that give the cause and a remedy.
        """
        self._warnings[message] = None


def as_column(value: Any) -> Column:
    array = np.asarray(value)
    return array.astype(object if array.dtype.kind in "OU" else float, copy=False)


class Model(Component[OptionsT]):
    """A plant model. Implement `evaluate`, and either set the two tables or override `declare`.

    Every process that evaluates the model builds it from its options, calls `declare`, then
    `prepare`, then `evaluate` any number of times.

    Attributes
    ----------
    parameters, outputs
        What the model reads and gives, by name.
    accounts_for
        Effects that the model accounts for, so that other models can warn of counting them twice
        or not at all. The built-in models know "availability", for a model of a plant's outages,
        and "ageing", for one that applies `degradation` to a first year's energy.
    """

    accounts_for: ClassVar[tuple[str, ...]] = ()
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    outputs: ClassVar[Mapping[str, Output]] = {}

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List the parameters and outputs for `sunodds describe`, with no study at hand.

        Parameters
        ----------
        options
            What the user gave with `--set`, not validated; often nothing.

        Returns
        -------
        Declaration
            Only its `parameters`, `outputs` and `series` are used.
        """
        return Declaration(parameters=cls.parameters, outputs=cls.outputs)

    def declare(self, context: ModelContext) -> Declaration:
        """Check the options and files, and say what the model reads and gives in this study.

        Parameters
        ----------
        context
            The model's settings, and what the study offers it.

        Returns
        -------
        Declaration
            By default the class's `parameters` and `outputs`, for a fast model.

        Raises
        ------
        InputError
            For anything wrong that can be seen before a run.
        """
        return Declaration(parameters=self.parameters, outputs=self.outputs)

    def prepare(self, context: ModelContext) -> None:
        """Do the costly work that all runs share, once in each process.

        Parameters
        ----------
        context
            The same as `declare` was given.
        """

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        """Simulate the rows of a batch. Every model defines this.

        A row's result must not depend on the other rows or on earlier batches.

        Parameters
        ----------
        batch
            The parameters' values. A slow model gets one row at a time, unless it declares
            `joint_years` or `whole_lives`.

        Returns
        -------
        mapping
            For each output, a value for each row or one for all, in the output's unit. For each
            series in `batch.wanted`, its `Profiles`.
        """
        raise SunoddsError(f"{type(self).__name__} must define evaluate(self, batch).")

    def describe_plant(self, central: CentralRun) -> PlantDescription | None:
        """Say what the plant is and where its energy goes, which makes the report an assessment.

        It is called after the runs, in the main process. A fast model has been prepared and may
        simulate further; a slow one has only been declared.

        Parameters
        ----------
        central
            The parameters and outputs of the central run's first year.

        Returns
        -------
        PlantDescription or None
            By default None, for a model that is no plant.
        """
        return None
