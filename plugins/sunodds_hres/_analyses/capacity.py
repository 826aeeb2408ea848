"""What one run's parts can supply in each state, and the capacity outage table."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunodds import InputError
from sunodds_hres._analyses.fresh_runs import undisturbed
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.timing import DERATED, OWN
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._simulation.blocks import LOSS_TOLERANCE
from sunodds_hres._simulation.failures import Law, unit_count
from sunodds_hres._simulation.simulator import Runs, Simulator

_VARIABLE = ("pv", "wind", "converter")
_MOST_LEVELS = 4_000_000
_MOST_PASSES = 5000
_NEGLIGIBLE = 1e-18
_TOO_LARGE = 'the system has too many states for the table. Use method = "states".'


class Clock(NamedTuple):
    """Something that is up or down by the calendar: a unit, its derating, or a common cause."""

    name: str
    unit: int
    kind: int


def clocks_of(options: HresOptions, values: Values) -> dict[Clock, Law]:
    """Return the clocks that run in any of some runs, with their laws."""
    found: dict[Clock, Law] = {}
    for name, kind in itertools.product([*options.parts, *options.cause_names], (OWN, DERATED)):
        if (law := Law.of(values, name, kind)).fails.any():
            units = int(unit_count(options, values, name).max())
            found |= {Clock(name, unit, kind): law for unit in range(units)}
    return found


class Levels(NamedTuple):
    """A distribution over rising levels."""

    levels: Floats
    chances: Floats

    def plus(self, other: Levels, top: float) -> Levels:
        """Return the distribution of the sum, with all levels from `top` upwards as one."""
        if len(self.levels) * len(other.levels) > _MOST_LEVELS:
            raise InputError(_TOO_LARGE)
        sums = np.minimum(np.add.outer(other.levels, self.levels).ravel(), top)
        _, first, place = np.unique((sums / top).round(13), return_index=True, return_inverse=True)
        chances = np.bincount(place, np.outer(other.chances, self.chances).ravel()).astype(float)
        return Levels(sums[first][chances > 0], chances[chances > 0])


_NOTHING = Levels(np.zeros(1), np.ones(1))


class Capacity:
    """The load of one run and what can serve it, over all its steps, leaving out the battery.

    Attributes
    ----------
    load
        The load in kW, by step.
    peak
        Its greatest value.
    units
        The number of units of each part.
    firm_kw
        The power of one unit of each generator and of the grid. No more than `peak` can count.
    """

    def __init__(self, simulator: Simulator, run: Runs) -> None:
        options = self._options = simulator.options
        values = self._values = run.values
        normal = undisturbed(simulator, run)
        self.load, self._pv, self._wind = (normal[name].ravel() for name in ("load", "pv", "wind"))
        self.peak = max(float(self.load.max()), 1e-9)
        self.units = {n: int(unit_count(options, values, n)[0]) for n in options.group_names}
        self._rated = {
            name: float(values[f"{name}.power_kw"][0])
            for name in options.parts
            if name not in (*_VARIABLE, "battery")
        }
        self.firm_kw = {name: min(power, self.peak) for name, power in self._rated.items()}

    def net_load(self, up: Mapping[str, Floats | float], steps: NDArray[np.intp] | slice) -> Floats:
        """Return the load less PV and wind, if `up` units of those and of the converter work."""
        pv = self._pv[steps] * up["pv"] / max(self.units["pv"], 1)
        if self._options.pv and self._options.pv.bus == "dc":
            limit = min(self._values["converter.power_kw"][0], 1e30) * up["converter"]
            pv = np.minimum(pv * self._values["converter.efficiency"][0], limit)
        wind = self._wind[steps] * up["wind"] / max(self.units["wind"], 1)
        return np.asarray(self.load[steps] - pv - wind)

    def shortfall(self, down: Mapping[Clock, NDArray[np.bool_]], steps: NDArray[np.intp]) -> Floats:
        """Return the kW not served at some steps, each with its own states of the clocks."""
        up: dict[str, Floats | float] = {}
        for name, units in self.units.items():
            derated, total = self._values[f"{name}.derated_output"][0], np.zeros(len(steps))
            for unit in range(units):
                output = np.where(down.get(Clock(name, unit, DERATED), False), derated, 1.0)
                total += np.where(down.get(Clock(name, unit, OWN), False), 0.0, output)
            for cause in self._options.common_causes:
                if name in cause.parts:
                    total[down[Clock(cause.name, 0, OWN)]] = 0
            up[name] = total
        firm = sum(up[name] * min(power, 1e30) for name, power in self._rated.items())
        short = self.net_load(up, steps) - firm
        return np.where(short > LOSS_TOLERANCE * self.peak, short, 0.0)

    def expected_losses(self) -> tuple[float, float]:
        """Return the expected steps with loss of load and sum of kW not served, by convolution."""
        steps = unserved = passes = 0.0
        for chance, struck in self._causes():
            firm = self._firm(struck)
            at_most = np.append(0, np.cumsum(firm.chances))
            given = np.append(0, np.cumsum(firm.chances * firm.levels))
            working = [zip(*self._working(name, struck), strict=True) for name in _VARIABLE]
            for state in itertools.product(*working):
                weight = chance * math.prod(each for _, each in state)
                if weight < _NEGLIGIBLE:
                    continue
                if (passes := passes + 1) > _MOST_PASSES:
                    raise InputError(_TOO_LARGE)
                up = {name: level for name, (level, _) in zip(_VARIABLE, state, strict=True)}
                net = self.net_load(up, slice(None))
                short = np.searchsorted(firm.levels, net - LOSS_TOLERANCE * self.peak)
                steps += weight * at_most[short].sum()
                unserved += weight * (net * at_most[short] - given[short]).sum()
        return steps, unserved

    def table(self) -> Levels:
        """Return the distribution of the kW that generators and grid can give, up to `peak`."""
        tables = [(chance, self._firm(struck)) for chance, struck in self._causes()]
        levels = np.concatenate([firm.levels for _, firm in tables])
        chances = np.concatenate([chance * firm.chances for chance, firm in tables])
        return Levels(levels, chances).plus(_NOTHING, self.peak)

    def _causes(self) -> Iterator[tuple[float, set[str]]]:
        """Yield each set of parts that the common causes can have out, with its probability."""
        found: dict[frozenset[str], float] = {frozenset(): 1.0}
        for cause in self._options.common_causes:
            active = float(Law.of(self._values, cause.name).down_share[0])
            before, found = found, {struck: each * (1 - active) for struck, each in found.items()}
            for struck, chance in before.items():
                wider = struck | set(cause.parts)
                found[wider] = found.get(wider, 0.0) + chance * active
        return ((chance, set(struck)) for struck, chance in found.items())

    def _working(self, name: str, struck: set[str]) -> Levels:
        """Return the distribution of a part's working units; a derated one counts in part."""
        down, derated = (Law.of(self._values, name, k).down_share[0] for k in (OWN, DERATED))
        levels = np.array([0, self._values[f"{name}.derated_output"][0], 1])
        unit = Levels(levels, np.array([down, (1 - down) * derated, (1 - down) * (1 - derated)]))
        total = _NOTHING
        for _ in range(0 if name in struck else self.units[name]):
            total = total.plus(unit, self.units[name])
        return total

    def _firm(self, struck: set[str]) -> Levels:
        total = _NOTHING
        for name, power in self._rated.items():
            units = self._working(name, struck)
            total = total.plus(units._replace(levels=units.levels * min(power, 1e30)), self.peak)
        return total
