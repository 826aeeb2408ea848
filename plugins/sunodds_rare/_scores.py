"""Maps independent standard normal scores to the inputs that an event depends on."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sunodds import Input, InputSpace
from sunodds_rare._methods.sampling import Floats


class Scores:
    """The other inputs stay at their central values.

    `badness` ranks each input's labels. The worst, and before them any that it lacks, are put at
    one end of the score, where a search can aim at them. `row_order` does the same for the rows of
    each joint table, by its first input: in their own order, the margin would jump at random.

    Attributes
    ----------
    names, years
        The input behind each score, and its year, or 0 for an input that lasts.
    root
        Maps independent scores to those of the correlated inputs. It is symmetric, so that no input
        is favoured.
    """

    def __init__(
        self,
        space: InputSpace,
        used: Collection[str],
        badness: Mapping[str, Mapping[str, float]],
        row_order: Mapping[str, NDArray[np.intp]],
    ) -> None:
        self.space, self.badness, self.row_order = space, badness, row_order
        used = with_partners(space, used)
        self._columns = [i for i, name in enumerate(space.dimensions) if name in used]
        self.names = [space.dimensions[i] for i in self._columns]
        self.years = [
            (i - space.columns(name)[0] + 1) * space.inputs[name].per_year
            for i, name in zip(self._columns, self.names, strict=True)
        ]
        # An event that depends on a model's own random numbers alone still needs points.
        self.dimensions = max(len(self.names), 1)
        self.root = np.eye(len(self.names))
        if space.pairs and self.names:
            own = space.normal_correlation[np.ix_(self._columns, self._columns)]
            variances, axes = np.linalg.eigh(own)
            self.root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        self._labels = {
            name: _reordered(item, badness.get(name, {}))
            for name, item in space.inputs.items()
            if item.labels and name in used and not (item.persistence or item.joint)
        }
        for name, order in row_order.items():
            chances = np.asarray(space.row_probabilities(name))
            self._labels[name] = np.cumsum(chances[order])[:-1], row_middles(chances)[order]

    def rows(self, points: Floats) -> pd.DataFrame:
        """Return `run`, `year` and the inputs, with a row for each year of each point."""
        own = points[:, : len(self.names)]
        unit = np.full((len(points), len(self.space.dimensions)), np.nan)
        unit[:, self._columns] = special.ndtr(own @ self.root if self.space.pairs else own)
        for name, (edges, middles) in self._labels.items():
            columns = self.space.columns(name)
            unit[:, columns] = middles[np.searchsorted(edges, unit[:, columns])]
        table = self.space.rows(unit)
        # The run's number picks a model's random stream, which must be the point's own.
        bits = np.ascontiguousarray(points).view(np.uint64).sum(axis=1) % np.uint64(2**46 - 21)
        table["run"] = np.repeat(bits.astype(np.int64) + 2**32, self.space.years)
        return table

    def of_inputs(self, point: Floats) -> Floats:
        """Return the inputs' own scores, which are correlated and may persist over the years."""
        own = point @ self.root
        rows = self.rows(point[None])
        for index, (name, year) in enumerate(zip(self.names, self.years, strict=True)):
            if (item := self.space.inputs[name]).persistence:
                value = np.asarray(rows[name])[year - 1 : year]
                own[index] = special.ndtri(_probability_up_to(item, value)[0])
        return np.asarray(own)

    def cuts(self, name: str, values: Sequence[float] | None) -> Floats | None:
        """Return the scores between an input's strata: its labels', or those of these values."""
        item = self.space.inputs[name]
        if item.labels:
            edges = self._labels[name][0]
        elif values is None:
            return None
        else:
            edges = _probability_up_to(item, np.array(values))
        return np.asarray(special.ndtri(np.unique(edges[(edges > 1e-12) & (edges < 1 - 1e-12)])))


def with_partners(space: InputSpace, names: Collection[str]) -> list[str]:
    """Return these inputs, and all that are drawn together with one of them."""
    return [name for own in space.sources.values() if set(own) & set(names) for name in own]


def row_middles(chances: Floats) -> Floats:
    return np.cumsum(chances) - chances / 2


def _probability_up_to(item: Input, values: Floats) -> Floats:
    """Invert `ppf` by bisection. Labels are given by their places."""
    low, high = np.full(len(values), -8.0), np.full(len(values), 8.0)
    for _ in range(50):
        middle = (low + high) / 2
        found = item.ppf(special.ndtr(middle))
        below = (
            pd.Index(item.labels).get_indexer(pd.Index(found)) if item.labels else found
        ) <= values
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray(special.ndtr(low))


def _reordered(item: Input, badness: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Return the probabilities between the labels in their new order, and a point within each."""
    edges = np.array([0, *_probability_up_to(item, np.arange(len(item.labels) - 1.0)), 1])
    weights = np.diff(edges)
    order = np.lexsort([weights, -np.array([badness.get(label, np.inf) for label in item.labels])])
    return np.cumsum(weights[order])[:-1], (edges[:-1] + weights / 2)[order]
