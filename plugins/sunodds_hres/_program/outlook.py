"""What an operator could know of a block's year before it is simulated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES, aligned
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._tariffs.tariff import Tariff


@dataclass(frozen=True)
class Outlook:
    """One year of one block of runs, without its failures.

    Attributes
    ----------
    setup, system, groups
        The kernel's records, which change as it goes.
    values, year
        The runs' numbers, and the year of life from 0.
    flows
        The kW of load, PV and wind with all units up, as [channel, step, lane].
    buy, sell, demand_prices
        As `Tariff` gives them.
    """

    options: HresOptions
    tariff: Tariff
    setup: Any
    system: Any
    groups: NDArray[Any]
    values: Values
    year: int
    flows: Floats
    buy: Floats
    sell: Floats
    demand_prices: Floats

    def most_sold(self) -> Floats:
        """Return the limit on exports as [step, lane], which is 0 while they would cost money."""
        return np.where(self.sell < 0, 0.0, self.values["grid.export_kw"])


def flows_without_failures(
    setup: Any, system: NDArray[Any], groups: NDArray[Any], *series: NDArray[Any]
) -> Floats:
    """Return `Outlook.flows`. `series` are the kernel's measured, picks, drawn and curve."""
    from sunodds_hres._kernel.outlook import fill_flows

    scratch, whole = aligned((1,), system.dtype), aligned(groups.shape, groups.dtype)
    scratch[:], whole[:] = system, groups
    whole["up"] = whole["count"]
    flows = aligned((3, len(series[0]), LANES), float, zeroed=False)
    fill_flows(setup, scratch[0], whole, *series, flows)
    return flows
