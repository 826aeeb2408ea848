"""The records that the kernels work on.

A block of runs is simulated side by side: every field holds one number for each of `LANES` runs,
so that the compiler turns a loop over them into vector instructions. Sums are of kW over steps.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 32
LOAD, SUN, WIND = range(3)
PV, TURBINES, BATTERY, CONVERTER, GRID, FIRST_GENERATOR = range(6)

FLOWS = ["load", "pv", "wind", "generated", "charge", "discharge", "bought", "sold"]
FLOWS += ["spill", "unserved"]
TRACED = [*FLOWS, "stored", "health"]
YEARLY = [*FLOWS, "generating", "replaced"]
YEARLY += ["lost_steps", "events", "longest", "peak", "long_events"]


def _lanes(names: list[str]) -> list[tuple[str, str, int]]:
    return [(name, "f8", LANES) for name in dict.fromkeys(names)]


# fmt: off
SYSTEM = np.dtype(_lanes([
    *TRACED, *YEARLY,
    # What the step has worked out so far.
    "source", "need", "dc_pv", "most_in", "most_out", "give", "take",
    "shortage", "short", "output", "floor", "via_grid",
    # What lasts from step to step.
    "capacity", "emptiest", "fullest", "moved_before", "life_used", "replaced_at", "replaced_worth",
    "fleet", "committed", "outage", "first_long",
    # The parameters.
    "load_scale", "extra_load", "tolerance", "long_steps", "pv_gain", "wind_gain", "speed_scale",
    "cut_in", "cubic_gain", "cut_out", "new_capacity", "charge_limit", "discharge_limit",
    "kwh_per_charge", "charge_per_kwh", "kwh_per_discharge", "discharge_per_kwh",
    "min_soc", "max_soc", "reserve_soc", "setpoint_soc", "fade_per_year", "fade_per_cycle",
    "min_health", "life_years", "life_cycles", "discount",
    "converter_limit", "to_ac", "to_dc", "import_limit", "export_limit",
]), align=True)

GROUP = np.dtype([
    *_lanes(["up", "made", "running_steps", "running", "wanted", "power", "per_kw", "min_load",
             "count", "start_failure"]),
    # The first row is of times to failure, the second of times to repair.
    *[(name, "f8", (2, LANES)) for name in ("mean", "scale", "shape", "sigma")],
    ("first_unit", "i8"), ("units", "i8"), ("may_not_start", "i8"), ("padding", "i8", 5),
], align=True)

TRADE = np.dtype(_lanes(["bought", "sold"]), align=True)

CLOCK = np.dtype([
    ("change_h", "f8"), ("key", "u8"), ("draws", "i8"),
    ("link", "i4"), ("group", "i4"), ("down", "i4"), ("running", "i4"),
], align=True)

SETUP = np.dtype([
    ("step_h", "f8"), ("year_h", "f8"), ("year", "i8"), ("steps_per_day", "i8"),
    *[(name, "i8") for name in ("pv", "dc_pv", "wind", "wind_speeds", "battery", "ages",
                                "converter", "grid", "pooled", "commits", "cycle_charging")],
], align=True)
# fmt: on

CURVE_POINTS_PER_M_S = 100
_CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: DTypeLike, *, zeroed: bool = True) -> NDArray[Any]:
    """Return an array that starts on a cache line, as a vector that straddles two is far slower."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = (np.zeros if zeroed else np.empty)(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)
