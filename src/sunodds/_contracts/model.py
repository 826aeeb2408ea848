"""The contract of a plant model."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from sunodds._base.errors import SunoddsError
from sunodds._base.profiles import Profiles
from sunodds._contracts.batch import Batch
from sunodds._contracts.component import Component, Context, OptionsT
from sunodds._contracts.declaration import Declaration, Output, Parameter, SeriesOutput
from sunodds._contracts.plant import CentralRun, PlantDescription, WeatherDescription
from sunodds._files.functions import load
from sunodds._files.sources import track_code


@dataclass(kw_only=True)
class ModelContext(Context):
    """This context tells a model about its study, in `Model.declare` and `Model.prepare`.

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
    later_models
        For each model after this one, its `use` and its other keys whose values are text. If a
        slow model's results depend on this, it must add an entry to `Declaration.versions`, so
        that the cache tells them apart.
    accounted_for
        The effects that the study's other models, earlier or later, list in `Model.accounts_for`.
    record_uncertainty
        Whether the years of weather count as a sample of the climate, as the study's key says.
    series
        The time series that earlier models declare. One that a Python model returns without
        declaring it is not among them, and still feeds a parameter.
    names_complete
        False if an earlier model may give outputs that it did not declare, which `names` lacks. In
        a formula, such an output goes before a series of the same name.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    names: frozenset[str] = frozenset()
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    per_year: frozenset[str] = frozenset()
    optional: frozenset[str] = frozenset()
    years: int = 1
    chain: tuple[str, ...] = ()
    later_models: tuple[Mapping[str, str], ...] = ()
    accounted_for: frozenset[str] = frozenset()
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
        """Make an empty folder for files that all runs of a process share, such as a library.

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
            A line from which the user would notice a misreading, such as `TimeSeries.summary`.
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


class Model(Component[OptionsT]):
    """Subclass this to add a model, which turns parameters into outputs such as energy or cost.

    Define `evaluate`, and either set `parameters` and `outputs` or override `declare`. Every
    process that evaluates the model builds it from its options, calls `declare`, then `prepare`,
    then `evaluate` any number of times.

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
        """Describe the plant and its losses, which turns the report into a yield assessment.

        It is called after the runs, in the main process. A fast model has been prepared and may
        simulate further; a slow one has only been declared.

        Parameters
        ----------
        central
            The parameters and outputs of the central run's first year.

        Returns
        -------
        PlantDescription or None
            By default None, for a model that is not a plant.
        """
        return None
