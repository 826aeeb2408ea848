"""What analyzers and programs see of one model in a chain."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sunodds._base.arrays import Column
from sunodds._contracts.batch import Batch
from sunodds._contracts.declaration import Output, SeriesOutput
from sunodds._contracts.model import Model

if TYPE_CHECKING:
    from sunodds._study.link import Columns, Link
    from sunodds.weather import Correction


class Stage:
    """A stage is one model in its place in a `Chain`, with the inputs and outputs that feed it.

    Attributes
    ----------
    name : str
        Its place and kind, such as "models.0 (sam_tower)".
    model : Model
        The model itself.
    declaration : Declaration
        What the model declared.
    """

    def __init__(self, link: Link) -> None:
        self.name, self.model, self.declaration = link.name, link.model, link.declaration
        self._link = link

    @property
    def outputs(self) -> dict[str, Output]:
        """The model's outputs, under the names that they have in the runs."""
        return self._link.outputs

    @property
    def series(self) -> dict[str, SeriesOutput]:
        """The time series that the model gives. They and their totals are named as in the study."""
        link = self._link
        return {
            name: replace(each, total=link.total_of(name)) for name, each in link.series.items()
        }

    @property
    def series_read(self) -> list[str]:
        """The names of the time series that the model reads."""
        return self._link.series_taken

    @property
    def corrections(self) -> dict[str, Correction]:
        """With the key `ground`, the correction of "ghi" and "dni", where they were measured."""
        return {k: fit for record in self._link.records for k, fit in record.corrections.items()}

    @property
    def whole_lives(self) -> bool:
        """Whether the model, or a formula that feeds it, needs all years of a run at once."""
        return self._link.whole_lives

    def reads(self, available: Collection[str], *, scaling: bool = True) -> set[str]:
        """Find out which inputs and earlier outputs the model depends on.

        Parameters
        ----------
        available
            The names on offer, such as the columns of the runs.
        scaling
            Include the inputs for the errors of its weather record, which do not feed the model,
            but scale its outputs after it has run.

        Returns
        -------
        set of str
            The names that feed its parameters, directly or through a formula under `set`. For a
            time series, they include all that the model which gives the series reads and gives.
        """
        return self._link.reads(available, scaling=scaling)

    def parameters(self, table: Columns) -> dict[str, Column]:
        """Work out the values that the model's parameters take.

        Parameters
        ----------
        table
            `run`, `year` where there are several, and a column for each name that the model reads.

        Returns
        -------
        dict
            A column for each parameter that the study feeds, in the parameter's unit. Those that
            need a time series are left out; `Chain.batch` has them.
        """
        return self._link.values(table)

    def batch(self, table: Columns) -> Batch:
        """Build what the model is given for some runs, to evaluate or replay them directly.

        Parameters
        ----------
        table
            As for `parameters`. `run` and `year` choose the random streams.

        Returns
        -------
        Batch
            The argument for `prepared().evaluate`.
        """
        return Batch(
            size=len(table["run"]),
            values=self.parameters(table),
            _parameters=self.declaration.parameters,
            _seeds=self._link.seeds(table),
        )

    def prepared(self) -> Model[Any]:
        """Make the model ready to evaluate in this process.

        Returns
        -------
        Model
            The model, on which `prepare` has been called once.
        """
        return self._link.prepared()
