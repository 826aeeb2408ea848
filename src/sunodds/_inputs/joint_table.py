"""A joint block: inputs that take their values from one row of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import InputError
from sunodds._base.options import Options
from sunodds._contracts.component import Context
from sunodds._contracts.distribution import Distribution, JointColumn
from sunodds._files.tables import TableFormat, read_table
from sunodds._inputs.families import Atoms


class JointOptions(Options):
    file: str
    """A table whose rows are equally likely, such as the draws of a posterior."""
    column: str | None = None
    """The input's column in that table; by default the input's name."""
    format: TableFormat | None = None
    """How to read the table if it is ambiguous, such as its decimal mark."""
    prior: Any = None
    """The input before calibration: a distribution such as { dist = "normal", mean = 1, sd =
    0.03 }, or a number. The P-values are then given before and after."""


class Joint(Distribution[JointOptions]):
    """A column of a table. Inputs that name one file take their values from one row of it."""

    def build(self, context: Context) -> JointColumn:
        path, format = context.path(self.options.file), self.options.format

        def rows(columns: Sequence[str]) -> tuple[Mapping[str, ArrayLike], None]:
            table = read_table(path, format, columns=dict.fromkeys(columns, "auto"))
            for note in table.attrs["notes"]:
                context.warn(note)
            for name in [name for name in columns if table[name].dtype.kind == "M"]:
                raise InputError(f"the column {name} holds dates. Name one of numbers or labels.")
            if len(table) < 2:
                raise InputError(f"{path.name} needs at least 2 rows. A constant is `x = 5`.")
            return {name: table[name].to_numpy() for name in columns}, None

        key = (path.resolve(), format and format.sheet)
        return JointColumn(name=path.stem, key=key, column=self.options.column or "", rows=rows)


class JointTable:
    """The different rows of a block, which one column of the unit cube picks from.

    They are sorted by the first member, then by the second, and so on. The first member thus
    follows the cube's column like any other input, and the order in the file does not matter.

    Attributes
    ----------
    values, chances
        Each member's value in each row, and the probability of each row.
    central
        Each member's value in the row of the central run.
    """

    def __init__(self, columns: Mapping[str, ArrayLike], weights: ArrayLike | None = None) -> None:
        values = {name: _typed(column) for name, column in columns.items()}
        sizes = {len(column) for column in values.values()}
        shares = np.ones(min(sizes)) if weights is None else np.asarray(weights, dtype=float)
        if sizes != {len(shares)} or not (0 < shares.sum() < np.inf and shares.min() >= 0):
            raise InputError("each row needs a value in every column, and a weight of 0 or more.")
        values = {name: column[shares > 0] for name, column in values.items()}
        codes = [pd.factorize(c, sort=c.dtype != object)[0] for c in values.values()]
        _, first, row = np.unique(np.transpose(codes), True, True, axis=0)
        self.members = tuple(values)
        self.values = {name: column[first] for name, column in values.items()}
        self._picker = Atoms(np.arange(len(first)), np.bincount(row.ravel(), shares[shares > 0]))
        self.chances: Floats = self._picker.shares
        middle = self._middle_row() if weights is None else int(self.chances.argmax())
        self.central = {name: column.item(middle) for name, column in self.values.items()}

    @classmethod
    def of(cls, columns: Mapping[str, JointColumn]) -> "JointTable":
        """Gather the block of these inputs."""
        wanted = list(dict.fromkeys(each.column for each in columns.values()))
        table, weights = next(iter(columns.values())).rows(wanted)
        return cls({name: table[each.column] for name, each in columns.items()}, weights)

    def row_at(self, unit: Floats) -> Any:
        return self._picker.ppf(unit)

    def _middle_row(self) -> int:
        """Find the row nearest to the medians, among those with the commonest labels.

        The medians themselves may be a combination that no row comes near. Distances are
        Mahalanobis's, so that the narrow direction of a ridge counts as much as the long one.
        """
        labels = [column for column in self.values.values() if column.dtype == object]
        numbers = [column for column in self.values.values() if column.dtype != object]
        rows = np.arange(len(self.chances))
        if labels:
            kinds = pd.MultiIndex.from_arrays(labels).factorize()[0]
            rows = rows[kinds == np.bincount(kinds, self.chances).argmax()]
        if not numbers:
            return int(rows[0])
        points, chances = np.transpose(numbers)[rows], self.chances[rows]
        points = points - [Atoms(column, chances).ppf(np.array(0.5)) for column in points.T]
        points /= np.where(points.any(axis=0), np.abs(points).max(axis=0), 1)
        inverse = np.linalg.pinv((points.T * chances) @ points, 1e-10, hermitian=True)
        return int(rows[((points @ inverse) * points).sum(axis=1).round(9).argmin()])


def marginal(column: JointColumn) -> Atoms:
    """Return the distribution of one column of a block."""
    table = JointTable.of({column.column: column})
    return Atoms(table.values[column.column], table.chances)


def _typed(column: ArrayLike) -> Column:
    values = np.asarray(column)
    if values.dtype.kind == "U" or any(isinstance(value, str) for value in values[:1]):
        return values.astype(str).astype(object)
    if not np.isfinite(values := values.astype(float)).all():
        raise InputError("a column holds a number that is not finite. Remove that row.")
    return values
