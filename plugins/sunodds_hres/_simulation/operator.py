"""Prepares the kernel's steering for a block's year."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._program.outlook import Outlook, flows_without_failures
from sunodds_hres._simulation.blocks import Blocks
from sunodds_hres._tariffs.tariff import Tariff

_RESERVE_ONLY = np.empty((0, 0, 0))


class Operator:
    """Steers the blocks of some runs, which have these `values` and `seeds` and last `years`."""

    def __init__(
        self,
        options: HresOptions,
        tariff: Tariff,
        blocks: Blocks,
        values: Values,
        seeds: NDArray[np.uint64],
        years: int,
    ) -> None:
        self._options, self._tariff, self._blocks = options, tariff, blocks
        self._values, self._seeds, self._years = values, seeds, years

    def stretches(
        self, block: int, picks: NDArray[np.intp], traded: Any, series: tuple[NDArray[Any], ...]
    ) -> Iterator[Floats | None]:
        """Set each range of the year's steps in turn, and yield the kernel's `steering` for it.

        `picks` are the block's measured years, `traded` is the meter's records, and `series` are
        the kernel's measured, picks, drawn and curve.
        """
        options, setup = self._options, self._blocks.setup
        ranges: Iterable[tuple[int, int]] = [(0, len(series[0]))]
        table = _RESERVE_ONLY if options.operating_reserve else None
        if options.planned:
            from sunodds_hres._program.planner import Planner

            outlook = self._outlook(block, picks, series)
            last = outlook.year == self._years - 1
            planner = Planner(outlook, int(self._seeds[block * LANES]), last=last)
            table, ranges = planner.table, planner.stretches(traded)
        elif options.dispatch == "price_aware" and options.grid:
            from sunodds_hres._program.rule import rule_stretches, rule_table

            outlook = self._outlook(block, picks, series)
            table = rule_table(outlook)
            ranges = rule_stretches(outlook, table, traded)
        for setup["first_step"], setup["end_step"] in ranges:
            yield table

    def _outlook(
        self, block: int, picks: NDArray[np.intp], series: tuple[NDArray[Any], ...]
    ) -> Outlook:
        blocks, tariff = self._blocks, self._tariff
        setup, system, groups = blocks.setup[0], blocks.system[block], blocks.groups[block]
        year, values = int(setup["year"]), self._values.subset(block * LANES + np.arange(LANES))
        flows = flows_without_failures(setup, system, groups, *series)
        prices = *tariff.prices(values, year, picks), tariff.demand_prices(values, year)
        return Outlook(self._options, tariff, setup, system, groups, values, year, flows, *prices)
