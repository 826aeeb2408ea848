"""Takes one run through grid outages that start at chosen steps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES
from sunodds_hres._options.system import PARTS
from sunodds_hres._simulation.blocks import LOSS_TOLERANCE, Blocks
from sunodds_hres._simulation.failures import Timings, unit_count
from sunodds_hres._simulation.simulator import Runs, Simulator


@dataclass(frozen=True)
class Backup:
    """What a grid outage asks of a system, and what it has besides its parts.

    Attributes
    ----------
    load_kw
        The critical load, as [year, step].
    fuel_l
        The litres in a tank that all generators share, or in the tanks of those named.
    recharge, renewables_need_battery
        As in the options of the analysis.
    """

    load_kw: Floats
    fuel_l: float | Mapping[str, float]
    recharge: bool
    renewables_need_battery: bool


class Islanding:
    """Grid outages of one `run`, whose normal operation is `normal`: `TRACED` as [year, step]."""

    def __init__(
        self, simulator: Simulator, run: Runs, normal: Mapping[str, Floats], backup: Backup
    ) -> None:
        self._options, self._step_h = simulator.options, simulator.site.calendar.step_h
        self._values, self._normal, self._backup = run.values, normal, backup
        lanes = run.values.subset(np.zeros(LANES, dtype=np.intp))
        self._blocks = Blocks(self._options, simulator.site, lanes)
        self._timings = Timings(self._options, lanes, self._blocks.groups, self._step_h)
        self._timings.pieces["no_repairs"] = True
        at_ends, first = normal["stored"], self._blocks.system["stored"][0, 0]
        self._stored = np.append(first, at_ends.ravel()[:-1]).reshape(at_ends.shape)

    def hours_carried(
        self, year: int, starts: NDArray[np.intp], limit_h: float, random: np.random.Generator
    ) -> Floats:
        """Return the hours, up to `limit_h`, for which an outage from each step is survived."""
        from sunodds_hres._kernel.island import Island, run_outages

        options, backup, blocks = self._options, self._backup, self._blocks
        pv, wind = (self._of_one_unit(part, year) for part in ("pv", "wind"))
        on_dc_side = bool(blocks.setup["dc_pv"][0])
        tanks, tank_of = self._tanks()
        island = Island(
            load=np.array(backup.load_kw[year], dtype=float),
            ac_pv=pv * (not on_dc_side),
            dc_pv=pv * on_dc_side,
            wind=wind,
            stored=self._stored[year],
            capacity=self._normal["health"][year] * blocks.system["new_capacity"][0, 0],
            tanks=tanks,
            tank_of=tank_of,
            fuel_per_kw=self._by_group("fuel_l_per_kwh", year) * self._step_h,
            fuel_per_unit=self._by_group("idle_fuel_l_per_kw_h", year)
            * self._by_group("power_kw", year)
            * self._step_h,
            fuel=np.zeros(len(tanks)),
            burn=np.zeros(len(tanks)),
            tolerance=LOSS_TOLERANCE * float(backup.load_kw.max()),
            converter=bool(blocks.setup["converter"][0]),
            recharge=backup.recharge,
            renewables_need_battery=backup.renewables_need_battery,
        )
        # The grid fails by each cause in proportion to its rate.
        rates = [1 / self._values["grid.mttf_h"][0]]
        for cause in options.common_causes:
            rates.append(("grid" in cause.parts) / self._values[f"{cause.name}.mttf_h"][0])
        causes = np.searchsorted(np.cumsum(rates), random.random(len(starts)) * sum(rates)) - 1
        carried = np.empty(len(starts))
        run_outages(
            island,
            self._timings.of_block(0),
            blocks.system[0],
            blocks.groups[0],
            self._timings.unit_keys,
            starts,
            random.integers(2**64, size=len(starts), dtype=np.uint64),
            causes,
            limit_h / self._step_h,
            carried,
        )
        return carried * self._step_h

    def _of_one_unit(self, part: str, year: int) -> Floats:
        units = unit_count(self._options, self._values, part)[0]
        return np.asarray(self._normal[part][year] / max(units, 1))

    def _by_group(self, key: str, year: int) -> Floats:
        """Return a number of the generators for each group; 0 for the other parts."""
        names = [f"{each.name}.{key}" for each in self._options.generators]
        return np.array([0.0] * len(PARTS) + [self._values.in_year(n, year)[0] for n in names])

    def _tanks(self) -> tuple[Floats, NDArray[np.int64]]:
        fuel, names = self._backup.fuel_l, self._options.group_names
        if isinstance(fuel, Mapping):
            tanks = np.array([fuel.get(name, np.inf) for name in names], dtype=float)
            return tanks, np.arange(len(names), dtype=np.int64)
        return np.array([fuel], dtype=float), np.zeros(len(names), dtype=np.int64)
