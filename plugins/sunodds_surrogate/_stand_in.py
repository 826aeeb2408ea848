"""What takes the place of one slow model, or of all the models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sunodds import Output
from sunodds_surrogate._emulator import Emulator
from sunodds_surrogate._rating import rate
from sunodds_surrogate._support import objection
from sunodds_surrogate._variables import Columns, Floats, Integers, row_codes, varies


@dataclass(frozen=True)
class Training:
    """Good rows, whole runs at a time, and the terms on which they are fitted.

    Attributes
    ----------
    family
        Rows with the same number resemble each other by design.
    stated
        Whether every input has a distribution. If not, the runs hold all known cases by definition.
    """

    rows: Columns
    family: Integers
    stated: bool
    min_q2: float
    generator: np.random.Generator


class StandIn:
    """Predicts `outputs` from those of `columns` that vary: by a fit, or from a table.

    Attributes
    ----------
    doubts
        Why an output's predictions must not be used.
    """

    def __init__(
        self,
        columns: Columns,
        population: Columns,
        outputs: Mapping[str, Output],
        training: Training,
    ) -> None:
        self.outputs = outputs
        self.variables = [name for name in columns if varies(population[name])]
        self._columns = {name: columns[name] for name in self.variables}
        self.values = {name: training.rows[name] for name in outputs}
        self._emulator: Emulator | None = None
        self._size = len(training.family)
        self.runs = int(row_codes(self._columns, self._size).max()) + 1
        self.doubts: dict[str, str] = {}
        self.held_out = dict(self.values)
        self._moving = {name: values for name, values in self.values.items() if varies(values)}
        wanted = {name: population[name] for name in self.variables}
        self._tabulated = training.stated and bool(self._moving) and self._holds_all(wanted)
        if outputs and not self._tabulated:
            self._fit(wanted, training)

    def method(self, name: str) -> str:
        if name not in self._moving:
            return "constant"
        if self._emulator:
            return self._emulator.method(name)
        return "table" if self._tabulated else "none"

    def predict(self, columns: Columns, size: int, draw: int | None = None) -> dict[str, Floats]:
        """Return the best estimates, or with `draw` one model that the runs leave possible."""
        # An output with no fit repeats the runs, so that what reads it still varies.
        found = {name: np.resize(values, size) for name, values in self.values.items()}
        if self._tabulated:
            places = self._look_up(columns, size)
            found |= {k: np.where(places < 0, np.nan, v[places]) for k, v in self._moving.items()}
        elif self._emulator:
            found |= self._emulator.predict(columns, draw)
        return {k: np.clip(v, self.outputs[k].low, self.outputs[k].high) for k, v in found.items()}

    def _look_up(self, columns: Columns, size: int) -> Integers:
        """Return the first training row that equals each row, or -1."""
        both = {name: np.concatenate([own, columns[name]]) for name, own in self._columns.items()}
        codes = row_codes(both, self._size + size)
        first = np.unique(codes, return_index=True)[1][codes[self._size :]]
        return np.where(first < self._size, first, -1)

    def _holds_all(self, population: Columns) -> bool:
        """Whether every case that can occur has been run, with the same result each time."""
        size = len(next(iter(population.values()), ()))
        if (self._look_up(population, size) < 0).any():
            return False
        twins = self._look_up(self._columns, self._size)
        return all((values == values[twins]).all() for values in self._moving.values())

    def _fit(self, population: Columns, training: Training) -> None:
        if not self.variables:
            cause = "it varies although no input does, and noise cannot be emulated."
            self.doubts = dict.fromkeys(self._moving, cause)
        elif cause := objection(self._columns, population, self.runs):
            self.doubts = dict.fromkeys(self.values, cause)
        elif self._moving:
            self._emulator = Emulator(
                self._columns, self._moving, population, training.family, training.generator
            )
            self.runs = self._emulator.runs
            self.held_out |= self._emulator.held_out
            for name in self._moving:
                if not (q2 := rate(self.values[name], self.held_out[name]).q2) >= training.min_q2:
                    shown = f"{np.floor(q2 * 1e4) / 1e4:g}" if q2 >= 0 else "negative"
                    self.doubts[name] = (
                        f"the fit of {name} is poor: its Q² on held-out runs is {shown}, below "
                        f"min_q2 = {training.min_q2:g}. The model may jump or be noisy, or "
                        f"{self.runs} runs are too few for {len(self.variables)} variable(s). "
                        "Raise n, or use the direct figures."
                    )
