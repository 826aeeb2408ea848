"""The kernels that look ahead: a year's load and renewables, and the price-aware rule's levels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sunodds_hres._kernel import records
from sunodds_hres._kernel.dispatch import clip, greater, lesser
from sunodds_hres._kernel.jit import inner, kernel, source_stamp
from sunodds_hres._kernel.records import LANES
from sunodds_hres._kernel.year import read_load, read_renewables


@inner
def _look_back(
    s: Any, need: Any, worth: Any, usual: Any, high: Any, buy: Any, sell: Any, cap: Any
) -> None:
    """Take `need` from the end of a step to its start.

    `need` is the stored energy for which later steps have a use that pays more than `worth` a kWh,
    less what they can store for less than that.
    """
    for i in range(LANES):
        # The prices at which giving and taking just pay.
        gives_at = (worth[i] * s.kwh_per_discharge[i] + s.wear[i]) * s.to_dc[i]
        takes_at = worth[i] * s.kwh_per_charge[i] * s.to_ac[i]
        net, exports = usual[i], s.export_limit[i]
        give = net if buy[i] > gives_at else 0.0
        give = net + exports if (sell[i] > gives_at) & (s.may_export[i] > 0) else give
        give = clip(greater(give, high[i] - cap[i]), 0.0, s.converter_limit[i]) * s.to_dc[i]
        take = -net if sell[i] < takes_at else -net - exports
        take = take if takes_at > 0 else 0.0
        take = greater(take, cap[i] - high[i]) if buy[i] < takes_at else take
        take = clip(take, 0.0, s.converter_limit[i]) * s.to_ac[i] if give == 0 else 0.0
        given = lesser(give, s.discharge_limit[i]) * s.kwh_per_discharge[i]
        taken = lesser(take, s.charge_limit[i]) * s.kwh_per_charge[i]
        need[i] = clip(need[i] + given - taken, 0.0, s.max_stored[i] - s.min_stored[i])


def _build(stamp: int) -> tuple[Callable[..., int], Callable[..., int]]:
    """Return the kernels, closed over `stamp` so that numba's cache follows `source_stamp`."""

    def fill_flows(
        setup: Any, s: Any, groups: Any, measured: Any, picks: Any, drawn: Any, curve: Any, out: Any
    ) -> int:
        """Write the kW of load, PV and wind to `out`, as [channel, step, lane], and spoil `s`."""
        for step in range(out.shape[1]):
            for i in range(LANES):
                s.pv[i] = s.wind[i] = s.load[i] = 0.0
            read_load(s, measured, picks, drawn, step)
            read_renewables(setup, s, groups, measured, picks, drawn, curve, step)
            for i in range(LANES):
                out[records.LOAD, step, i] = s.load[i]
                out[records.SUN, step, i] = s.pv[i]
                out[records.WIND, step, i] = s.wind[i]
        return stamp

    def fill_level(
        s: Any,
        worth: Any,
        least_use: Any,
        usual: Any,
        high: Any,
        buy: Any,
        sell: Any,
        cap: Any,
        afresh: Any,
        day: int,
        need: Any,
        level: Any,
    ) -> int:
        """Write to `level` the state of charge at which a stored kWh is worth `worth`.

        The tables are [step, lane], and `worth` is a price for each kWh and hour of a step.
        `least_use` is what a kWh is taken to be worth after the day ahead. `afresh` marks the steps
        whose prices differ from the next one's, and `need` is work space.
        """
        steps = len(level)
        for step in range(steps - 1, -1, -1):
            if afresh[step]:
                for i in range(LANES):
                    usable = s.max_stored[i] - s.min_stored[i]
                    need[i] = usable if worth[step, i] < least_use[step, i] else 0.0
            for ahead in range(day if afresh[step] else np.int64(1), 0, -1):
                at = (step + ahead) % steps
                _look_back(s, need, worth[step], usual[at], high[at], buy[at], sell[at], cap[at])
            for i in range(LANES):
                level[step, i] = s.min_soc[i] + need[i] / greater(s.capacity[i], 1e-300)
        return stamp

    return kernel(fill_flows), kernel(fill_level)


fill_flows, fill_level = _build(source_stamp())
