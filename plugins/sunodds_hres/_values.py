"""A system's numbers: their table, the checks across them, and their values in a batch."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sunodds import InputError, ModelContext, Parameter
from sunodds_hres._numbers import Number, numbers_of
from sunodds_hres._options import PARTS, HresOptions
from sunodds_hres._parts import Economics, Period
from sunodds_hres._series import Floats
from sunodds_hres._sources import Load


class Numbers:
    """Every number of a system, by its parameter's name.

    Attributes
    ----------
    parameters
        Those that a study may feed. They include those of a part that is dropped with `false`,
        so that one `set` table serves the scenarios with and without it.
    given
        Those that the options state or the study feeds.
    """

    def __init__(self, options: HresOptions, context: ModelContext) -> None:
        used = dict(numbers_of("", HresOptions, options))
        used.update(numbers_of("load.", Load, options.load))
        for name, part in options.parts.items():
            used.update(numbers_of(f"{name}.", type(part), part))
        for period in options.grid.periods if options.grid else ():
            used.update(numbers_of(f"grid.{period.name}.", Period, period))
        used.update(numbers_of("economics.", Economics, options.economics, used=False))
        self.parameters = {name: number.parameter for name, number in used.items()}
        self.fed = {name for name in used if context.feeds(name)}
        self.given = self.fed | {name for name, number in used.items() if number.stated}
        self.table = dict(used)
        for name, kind in PARTS.items():
            if name in options.parts:
                continue
            idle = dict(numbers_of(f"{name}.", kind, None, used=False))
            self.table |= idle
            if getattr(options, name) is False:
                offered = [n for n in (*context.settings, *context.names) if n not in idle]
                periods = [n for n in offered if name == "grid" and n.startswith("grid.")]
                self.parameters |= {key: number.parameter for key, number in idle.items()}
                self.parameters |= dict.fromkeys(periods, Parameter())


@dataclass(frozen=True)
class Values:
    """The numbers of some runs. `columns` has a row for each run and a column for each year."""

    table: Mapping[str, Number]
    columns: Mapping[str, Floats]
    runs: int

    def __getitem__(self, name: str) -> Floats:
        """Return each run's value in its first year."""
        return self.yearly(name)[:, 0]

    def yearly(self, name: str) -> Floats:
        """Return a row for each run, with one column or one for each year."""
        if name in self.columns:
            return self.columns[name]
        return np.full((self.runs, 1), self.table[name].value, dtype=float)

    def otherwise(self, name: str, default: ArrayLike) -> Floats:
        """Return a number whose default depends on others."""
        value = self[name]
        return np.where(np.isnan(value), default, value)

    def of(self, runs: ArrayLike) -> Values:
        chosen = np.asarray(runs)
        return Values(self.table, {k: v[chosen] for k, v in self.columns.items()}, len(chosen))

    def changed(self, changes: Mapping[str, ArrayLike]) -> Values:
        columns = {name: np.zeros((self.runs, 1)) + np.asarray(v) for name, v in changes.items()}
        return replace(self, columns={**self.columns, **columns})

    def check_lasting(self) -> None:
        for name, column in self.columns.items():
            if not self.table[name].yearly and (column != column[:, :1]).any():
                raise InputError(
                    f"{name} changes from year to year, but it holds for a whole life. Feed it "
                    "from inputs that are not per_year."
                )

    def conflicts(self) -> Iterator[tuple[ArrayLike, str]]:
        """Yield the runs in which numbers contradict each other, with the cause."""
        low, high = self["battery.min_soc"], self["battery.max_soc"]
        start = self["battery.initial_soc"]
        yield low > high, "battery.min_soc is above battery.max_soc"
        yield (start < low) | (start > high), "battery.initial_soc is outside min_soc to max_soc"
        rated = self["wind.rated_m_s"]
        yield self["wind.cut_in_m_s"] >= rated, "wind.cut_in_m_s is not below wind.rated_m_s"
        yield self["wind.cut_out_m_s"] < rated, "wind.cut_out_m_s is below wind.rated_m_s"
