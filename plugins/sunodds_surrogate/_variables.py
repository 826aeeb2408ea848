"""Turns named columns of numbers and labels into the coordinates that fits work in."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Column = NDArray[Any]
Columns = Mapping[str, Column]


def as_columns(table: pd.DataFrame) -> Columns:
    """Return a table's columns as floats, or as objects where they hold labels."""
    return {
        str(name): column.to_numpy(float if column.dtype.kind in "biuf" else object)
        for name, column in table.items()
    }


def is_label(column: Column) -> bool:
    return column.dtype.kind in "OU"


def varies(column: Column) -> bool:
    return bool((column != column[:1]).any())


def row_codes(columns: Columns, size: int) -> Integers:
    """Number the distinct rows in their order of appearance."""
    codes = np.zeros(size, dtype=np.intp)
    for column in columns.values():
        own, levels = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + own)[0]
    return codes


class Variables:
    """A number is one standardised coordinate; a label is one indicator for each category.

    Attributes
    ----------
    owner
        The variable behind each coordinate.
    indicator
        Whether each coordinate belongs to a label.
    population
        The coordinates of the sample that stands for the variables' distribution.
    """

    def __init__(self, population: Columns) -> None:
        self.names = list(population)
        self._labels = {
            name: pd.Index(pd.unique(column), dtype=object)
            for name, column in population.items()
            if is_label(column)
        }
        self._scales = {
            name: (column.mean(), column.std() or 1.0)
            for name, column in population.items()
            if not is_label(column)
        }
        widths = [len(self._labels[name]) if name in self._labels else 1 for name in self.names]
        self.owner = np.repeat(np.arange(len(widths)), widths)
        self.indicator = np.repeat([name in self._labels for name in self.names], widths)
        self.population = self.encode(population)

    def encode(self, columns: Columns) -> Floats:
        parts = []
        for name in self.names:
            if name in self._labels:
                labels = self._labels[name]
                codes = labels.get_indexer(pd.Index(columns[name], dtype=object))
                parts += [codes == code for code in range(len(labels))]
            else:
                center, spread = self._scales[name]
                parts.append((columns[name] - center) / spread)
        return np.array(parts, dtype=float).T
