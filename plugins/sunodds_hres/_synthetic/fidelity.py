"""Tests synthetic years where it matters: would storage fare in them as in the measured ones?"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.jit import kernel
from sunodds_hres._kernel.records import LANES, LOAD, SUN, WIND
from sunodds_hres._memo import digest, remembered
from sunodds_hres._options.numbers import Values
from sunodds_hres._simulation.simulator import Simulator
from sunodds_hres._simulation.weather_record import recorded_parts

# The trial systems: yearly output over yearly load, and storage in hours of the mean load.
_SUPPLY = np.repeat([1.5, 2, 3, 5], 8).astype(np.float32)
_STORAGE_H = np.tile([3, 6, 12, 24, 48, 96, 168, 336], 4).astype(np.float32)
_SEEDS = np.arange(8 * LANES, dtype=np.uint64).reshape(-1, LANES)
_NEGLIGIBLE_H = 1


class Fidelity:
    """The LOLE of trial systems, and the yearly output, in measured and in synthetic years.

    Each trial has an ideal battery, and the parts that have several measured years, which supply
    equal energy. It depends on the site alone, so scenarios of sizes share the work.

    Parameters
    ----------
    simulator
        A system with synthetic years, for which `recorded_parts` is not empty.
    values
        Numbers whose first run gives the geometry of the PV array and the turbine's curve.
    """

    def __init__(self, simulator: Simulator, values: Values) -> None:
        first = values.subset([0])
        geometry = simulator.geometries(first)[0][0]
        measured, source = simulator.site.measured(geometry), simulator.process(geometry)
        step_h, self._parts = simulator.site.calendar.step_h, recorded_parts(simulator.site)

        def outputs(years: Any) -> Floats:
            found = {"pv": years[:, SUN], "wind": years[:, WIND]}
            if "wind" in self._parts and simulator.options.uses_wind_speeds:
                found["wind"] = simulator.turbine_output(first, found["wind"])
            return np.array([found[part] for part in self._parts])

        def figures() -> Floats:
            """Return each trial's LOLE, then each part's output, as [year, figure]."""
            real, load = outputs(measured), measured[:, LOAD].mean(axis=1)
            means = real.mean(axis=(1, 2))
            weights = 1 / np.where(means > 0, means * np.count_nonzero(means), np.inf)
            demand = (load / (load.mean() or 1) * step_h).astype(np.float32)
            rows = []
            for years in (real, *(outputs(source.draw(seeds, 0)) for seeds in _SEEDS)):
                supply = np.tensordot(weights * step_h, years, axes=1).T.astype(np.float32, "C")
                lost = np.zeros((len(supply), len(_SUPPLY)), np.float32)
                _count_losses(supply, demand, _SUPPLY, _STORAGE_H, _STORAGE_H.copy(), lost)
                rows.append(np.column_stack([lost, *years.sum(axis=1, dtype=float)]) * step_h)
            return np.concatenate(rows)

        turbine = digest(outputs(measured[:, :, :1]))
        both = remembered((source.key, "fidelity", turbine), figures)
        self._real, self._drawn = np.split(both, [measured.shape[2]])
        self._from_blocks = bool(source.blocks)

    def trials(self) -> dict[str, Floats]:
        """Return the columns of a table of the trials, with Student's 95% interval of the LOLE."""
        real, drawn = self._real[:, : len(_SUPPLY)], self._drawn[:, : len(_SUPPLY)]
        margin = special.stdtrit(len(real) - 1, 0.975) * _standard_error(real)
        return {
            "supply": _SUPPLY.astype(float),
            "storage_h": _STORAGE_H.astype(float),
            "synthetic": drawn.mean(axis=0),
            "measured": real.mean(axis=0),
            "measured_low": np.maximum(real.mean(axis=0) - margin, 0),
            "measured_high": real.mean(axis=0) + margin,
        }

    def warnings(self) -> Iterator[str]:
        """Say what lies outside the measured years' sampling error, by its worst case."""
        trials, count = self.trials(), len(self._real)
        remedy = "Compare with synthetic = false."
        if not self._from_blocks:
            remedy = 'Use synthetic = { method = "blocks" }, or synthetic = false.'
        noise = 2 * _standard_error(self._drawn)[: len(_SUPPLY)]
        allowed = np.hypot(trials["measured_high"] - trials["measured"], noise)
        excess = abs(trials["synthetic"] - trials["measured"]) / np.maximum(allowed, _NEGLIGIBLE_H)
        if excess.max() > 1:
            worst = {name: round(column[excess.argmax()], 1) for name, column in trials.items()}
            yield (
                f"In the synthetic years, LOLE lies outside the sampling error of the {count} "
                f"measured years for {(excess > 1).sum()} of {len(excess)} trial sizes of plant "
                f"and battery. With {worst['supply']:g} times the load's energy and "
                f"{worst['storage_h']:g} h of storage, it is {worst['synthetic']:,g} h against "
                f"{worst['measured']:,g} h ({worst['measured_low']:,g} to "
                f"{worst['measured_high']:,g}). {remedy}"
            )
        low, high = np.sqrt((count - 1) / special.chdtri(count - 1, [0.025, 0.975]))
        for column, part in enumerate(self._parts, len(_SUPPLY)):
            real, drawn = (years[:, column].std(ddof=1) for years in (self._real, self._drawn))
            if real > 1e-3 and not low * real <= drawn <= high * real:
                yield (
                    f"The yearly output of {part} has a standard deviation of {drawn:.3g} kWh/kW "
                    f"in the synthetic years, and of {real:.3g} ({low * real:.3g} to "
                    f"{high * real:.3g}) in the {count} measured ones, before losses. {remedy}"
                )


def _standard_error(years: Floats) -> Floats:
    return np.asarray(years.std(axis=0, ddof=1) / math.sqrt(len(years)))


@kernel
def _count_losses(
    output: Any, demand: Any, supply: Any, capacity: Any, stored: Any, lost: Any
) -> None:
    """Add up in `lost`, as [year, trial], the steps in which a trial's battery runs out."""
    zero = np.float32(0)
    for year in range(len(output)):
        for i in range(len(supply)):
            stored[i] = capacity[i]
        for step in range(len(demand)):
            made, needed = output[year, step], demand[step]
            for i in range(len(supply)):
                left = stored[i] + supply[i] * made - needed
                lost[year, i] += np.float32(left < zero)
                left = left if left > zero else zero
                stored[i] = left if left < capacity[i] else capacity[i]
