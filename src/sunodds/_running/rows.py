"""The table that the runner takes through a chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from sunodds._base.arrays import Column, Mask
from sunodds._base.profiles import Profiles
from sunodds._contracts.batch import as_column
from sunodds._running.jobs import Job
from sunodds._study.link import Link, names_in
from sunodds._study.wiring import Scenario

Supply = Callable[[Collection[str], slice], tuple[dict[str, Profiles], dict[int, str]]]
"""Gets some of a model's series for a range of rows, and why any row has none."""


@dataclass
class Rows:
    """One scenario's rows on their way through the chain. They gain a column for each output.

    Attributes
    ----------
    series
        For each series on offer, where to get it. Its values are never held for all rows.
    stored
        For each series of the latest slow model, the rows' keys to it in the cache.
    kept
        For each slow model, the numbers that it stored beside the outputs of the first row.
    asked
        Series that will be fetched although no model may read them.
    """

    scenario: Scenario
    columns: dict[str, Column]
    failures: dict[int, str] = field(default_factory=dict)
    series: dict[str, Supply] = field(default_factory=dict)
    stored: dict[str, Column] = field(default_factory=dict)
    asked: frozenset[str] = frozenset()
    kept: dict[Link, dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.size = len(self.columns["run"])
        constants = self.scenario.constants.items()
        fixed = {name: np.broadcast_to(as_column(value), self.size) for name, value in constants}
        self.columns = self.columns | {k: v for k, v in fixed.items() if k not in self.columns}

    @property
    def ok(self) -> Mask:
        mask = np.ones(self.size, dtype=bool)
        mask[list(self.failures)] = False
        return mask

    def part(self, span: slice) -> Rows:
        """Return a range of the rows, numbered from 0, without their series."""
        indices = range(self.size)[span] if self.failures else ()
        failures = {i - span.start: self.failures[i] for i in indices if i in self.failures}
        return Rows(self.scenario, {k: c[span] for k, c in self.columns.items()}, failures)

    def series_wanted(self, link: Link) -> tuple[frozenset[str], frozenset[str]]:
        """Return the series that a slow model is to store, by its own names for them.

        Until its first run, any unfed name of a later model may be one. The second set holds those
        that no model in between can give as a number, and for which stored runs are repeated.
        """
        if not link.declaration.slow or (link.outputs_known and not link.series):
            return frozenset(), frozenset()
        links = self.scenario.links
        numbers, replaced = {*self.columns, *link.outputs}, set[str]()
        wanted, needed, certain = set(self.asked), set(self.asked), True
        for later in links[links.index(link) + 1 :]:
            in_formulas = [name for source in later.settings.values() for name in names_in(source)]
            possible = [*later.declaration.parameters, *in_formulas]
            names = set(later.series_read(numbers, set(possible))) - replaced
            wanted |= names
            needed |= names if certain else set()
            numbers.update(later.outputs)
            replaced.update(later.series)
            certain = certain and later.outputs_known
        prefix = link.keys.prefix
        own = link.series if link.outputs_known else [k for k in wanted if k.startswith(prefix)]
        return (
            frozenset(name.removeprefix(prefix) for name in own if name in wanted),
            frozenset(name.removeprefix(prefix) for name in own if name in needed),
        )

    def store(self, job: Job) -> None:
        """Take in the results of a job that was made from the good rows."""
        link = job.link
        places = np.flatnonzero(self.ok) if self.failures or job.failures else None

        def for_all_rows(column: Column) -> Column:
            if places is None:
                return column
            whole = np.full(self.size, math.nan, dtype=object if column.dtype == object else float)
            whole[places] = column
            return whole

        failures = dict(job.failures)
        for name, output in link.outputs.items():
            own = name.removeprefix(link.keys.prefix)
            column = job.outputs.get(own, np.full(job.size, math.nan))
            lacking = np.isinf(column) if output.optional else ~np.isfinite(column)
            for index in np.flatnonzero(lacking).tolist():
                failures.setdefault(index, f"the model gave no {name}")
            self.columns[name] = for_all_rows(column)
        self.kept[link] = job.kept
        self.stored = {name: for_all_rows(column) for name, column in job.stored.items()}
        for index, message in failures.items():
            row = index if places is None else int(places[index])
            self.failures[row] = f"{link.name}: {message}"
