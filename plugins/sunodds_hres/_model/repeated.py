"""A period that stands for all others cannot live on the charge that its battery starts with."""

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats, divide_or_zero
from sunodds_hres._simulation.simulator import Runs, Simulator, Totals

# A battery that gains or loses less than this share of the energy supplied counts as unchanged.
_NEGLIGIBLE = 0.005
_MOST_REPEATS = 40


def as_repeated(simulator: Simulator, runs: Runs, totals: Totals) -> Totals:
    """Return the sums of a mean period, if each starts with the charge that the last one left.

    Runs whose charge hardly changes keep their `totals`, as do lives. The others are simulated
    again, with the same weather and failures.
    """
    if simulator.years > 1 or not simulator.options.battery:
        return totals
    values, step_h = runs.values, simulator.site.calendar.step_h
    energy, low, high = (values[f"battery.{key}"] for key in ("energy_kwh", "min_soc", "max_soc"))
    supplied_kwh = (totals["load"] + totals["sold"])[:, 0] * step_h
    allowed = _NEGLIGIBLE * divide_or_zero(supplied_kwh, energy)
    gain = _final_soc(totals, energy) - values.otherwise("battery.initial_soc", high)
    drifting = np.flatnonzero((energy > 0) & (np.abs(gain) > allowed))
    if not len(drifting):
        return totals

    def period(chosen: NDArray[np.intp], soc: Floats) -> tuple[Totals, Floats]:
        own = runs.subset(chosen).with_number("battery.initial_soc", soc[chosen, None])
        sums = simulator.totals(own)
        return sums, np.clip(_final_soc(sums, energy[chosen]), low[chosen], high[chosen])

    # A charge that falls from period to period ends where one from an empty battery does.
    soc = np.where(gain < 0, low, high)
    soc[drifting] = period(drifting, soc)[1]
    first = soc.copy()
    means = {name: total.copy() for name, total in totals.items() if name != "supplied"}
    # With cycle charging the pattern can take several periods to come round.
    for count in range(1, _MOST_REPEATS + 1):
        sums, soc[drifting] = period(drifting, soc)
        for name, total in sums.items():
            means[name][drifting] = (
                total if count == 1 else (means[name][drifting] * (count - 1) + total) / count
            )
        drifting = drifting[np.abs(soc - first)[drifting] > count * allowed[drifting]]
        if not len(drifting):
            break
    return means


def _final_soc(totals: Totals, energy_kwh: Floats) -> Floats:
    return divide_or_zero(totals["stored"][:, -1], energy_kwh * totals["health"][:, -1])
