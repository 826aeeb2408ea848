"""The rows that a model is given to evaluate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds._base.arrays import Column
from sunodds._base.errors import SunoddsError, suggest
from sunodds._base.profiles import Profiles
from sunodds._contracts.declaration import Parameter


@dataclass(kw_only=True)
class Batch:
    """A batch holds the rows that `Model.evaluate` is to simulate.

    `batch["name"]` gives a parameter's value in every row, as an array.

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
        The names of the time series to return beside the outputs. It is empty unless a later model
        reads one. The outputs must be the same whatever it holds.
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
        if name not in self._parameters:
            hint = suggest(str(name), {*self._parameters, *self.values}, "Declare it.")
            raise KeyError(f"the model has no parameter {name}. {hint}")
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

    def keep(self, numbers: Mapping[str, float], index: int = 0) -> None:
        """Cache numbers that `Model.describe_plant` needs, so that a slow model need not run again.

        They do not become outputs. Those of the central run come back as `CentralRun.kept`.

        Parameters
        ----------
        numbers
            The numbers by name, such as the steps of a loss waterfall.
        index
            The row, counted from 0.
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
