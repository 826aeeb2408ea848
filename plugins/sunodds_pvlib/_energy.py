"""Energies of many runs, with every stage worked out once for the runs that share it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sunodds_pvlib import _stages as stages
from sunodds_pvlib._outputs import MONTHS
from sunodds_pvlib._parameters import DC_LOSSES
from sunodds_pvlib._sky import Floats


def hours(plant: stages.Stages, columns: Mapping[str, Floats]) -> Floats:
    """Return `Stages.sums` in hours at full power, a column for each run."""
    levels = {
        name: level
        for level, names in enumerate(stages.READS)
        for name in names.split()
        if name in columns
    }
    values = {name: float(columns[name][0]) for name in levels}
    varying = [name for name in levels if (columns[name] != values[name]).any()]
    size = len(columns["load"])
    # Sorted by the earliest stage first, runs that share a stage follow one another.
    table = np.array([columns[name] for name in varying]).reshape(len(varying), size)
    order = np.lexsort(table[::-1]) if varying else np.arange(size)
    table = table[:, order]
    nothing = len(stages.READS)
    changes = np.where(
        table[:, 1:] != table[:, :-1], np.array([levels[n] for n in varying], int)[:, None], nothing
    )
    first_changed = np.append(0, changes.min(axis=0, initial=nothing))
    distinct = first_changed < nothing

    sums = np.empty((distinct.sum(), len(plant.sums)))
    runs = zip(table.T[distinct].tolist(), first_changed[distinct].tolist(), strict=True)
    for index, (run, first) in enumerate(runs):
        values.update(zip(varying, run, strict=True))
        plant.update(values, first)
        sums[index] = plant.sums
    result = np.empty((len(plant.sums), size))
    result[:, order] = sums[np.cumsum(distinct) - 1].T * plant.sky.step_h
    return result


def energies(sums: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the outputs. Each loss is the fall from one level to the next, so they add up."""
    dc_kw, ac_kw = columns["dc_kw"], columns["ac_kw"]
    after = {
        "reflection_loss": dc_kw * sums[stages.ADMITTED],
        "bifacial_gain": dc_kw * sums[stages.EFFECTIVE],
        "low_light_loss": dc_kw * sums[stages.AT_25C],
        "temperature_loss": dc_kw * sums[stages.DC],
    }
    level = after["temperature_loss"]
    for name in (*DC_LOSSES, "degradation_loss"):
        level = after[name] = level * (1 - columns[name])
    after["inverter_loss"] = ac_kw * sums[stages.UNCLIPPED]
    after["clipping_loss"] = ac_kw * sums[stages.CLIPPED]
    at_meter = ac_kw * (1 - columns["ac_loss"])
    after["ac_loss"] = at_meter * sums[stages.CLIPPED]
    months = sums[stages.MONTHLY]
    # Without a limit the months differ from their total by rounding alone, which is no loss.
    limited = np.where(columns["ceiling"] < 1, sum(months), sums[stages.CLIPPED])
    after["grid_limit_loss"] = at_meter * limited
    available = 1 - columns["availability_loss"]
    annual = after["availability_loss"] = after["grid_limit_loss"] * available

    outputs = yield_outputs(annual, months * (at_meter * available), dc_kw, sums[stages.FRONT])
    level = outputs["nominal_energy"] = dc_kw * sums[stages.FRONT]
    for name, following in after.items():
        outputs[f"{name}_kwh"] = following - level if name == "bifacial_gain" else level - following
        level = following
    return outputs


def yield_outputs(
    annual: Floats, months: Floats, dc_kw: Floats, insolation: Floats
) -> dict[str, Floats]:
    return {
        "annual_energy": annual,
        "specific_yield": annual / dc_kw,
        "performance_ratio": annual / dc_kw / insolation,
        "poa_insolation": insolation,
        **dict(zip(MONTHS, months, strict=True)),
    }
