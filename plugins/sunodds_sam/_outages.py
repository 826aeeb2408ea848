"""SAM's availability losses: counted once, and at the right times."""

from typing import Any

import numpy as np

from sunodds import InputError
from sunodds_sam._module import TOWER, Values
from sunodds_sam._run_values import VARIES, RunValues

_HOURS = 8760
_FAMILIES = ("adjust", "dc_adjust")
_CONSTANT_LOSSES = (
    "adjust_constant dc_adjust_constant avail_turb_loss avail_grid_loss avail_bop_loss "
    "loss_downtime"
)
_SHUTDOWNS = "fuelcell_availability_schedule"
# These make a loss for each step of the year, and then look it up by the hour.
_BY_THE_HOUR = (TOWER, "MsptIph", "TroughPhysical", "FresnelPhysical", "Pvwatts", "Swh")


def outages_need_hours(known: RunValues) -> bool:
    """Whether the plant has losses that its module would misplace on sub-hourly weather."""
    return known.plant.module.name.startswith(_BY_THE_HOUR) and any(
        losses is VARIES or switch.endswith("periods") or np.ptp(losses) > 0
        for switch, losses in known.timed_losses("adjust").items()
    )


def hourly_losses(values: Values, steps: int) -> dict[str, Any]:
    """Return the hourly means of the losses that are given for each of a year's `steps`."""
    sizes = (steps, steps * values.get("analysis_period", 1))
    return {
        name: np.reshape(values[name], (-1, steps // _HOURS)).mean(axis=1).tolist()
        for name in ("adjust_timeindex", "sf_adjust_timeindex")
        if len(values.get(name, ())) in sizes
    }


def _held(known: RunValues) -> dict[str, str]:
    """Return the losses in SAM's energy that the study leaves alone, each with its value."""
    plant = known.plant
    held = {
        name: f"{plant.value(name):g}%" for name in _CONSTANT_LOSSES.split() if plant.value(name)
    }
    held |= {switch: "1" for family in _FAMILIES for switch in known.timed_losses(family)}
    if np.any(plant.value(_SHUTDOWNS)):
        held[_SHUTDOWNS] = "given"
    return {name: value for name, value in held.items() if name not in known.fed}


def check_availability(known: RunValues) -> None:
    """Keep outages from counting both in SAM and elsewhere in the study."""
    if not (losses := _held(known)):
        return
    context = known.context
    values = ", ".join(f"{name} is {value}" for name, value in losses.items())
    held = f"SAM's energy already holds availability losses ({values})"
    zeros = (f"{name} = {'[[0, 0]]' if name == _SHUTDOWNS else 0}" for name in losses)
    remedy = (
        f"Put {' and '.join(zeros)} under [models.set], or the value that stands for other "
        "losses, such as curtailment."
    )
    if "availability" in context.accounted_for:
        raise InputError(f"{held}, and the availability model would count outages again. {remedy}")
    formulas = " ".join(text for text in context.settings.values() if isinstance(text, str))
    for name in sorted(context.names):
        is_sams = name.partition("[")[0] in known.fed
        if "availability" in name.lower() and name not in formulas and not is_sams:
            context.warn(f"{held}, so {name} may count outages twice. {remedy}")
