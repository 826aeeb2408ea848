"""The records that the kernels work on.

A block of runs is simulated side by side: every field holds one number for each of `LANES` runs,
so that the compiler turns a loop over them into vector instructions. Powers are in kW and stored
energy in kWh. The `FLOWS` are sums of kW over steps, which the step's length turns into kWh.

SYSTEM, which the kernels call `s`, is the state of the whole system. Its less obvious fields are:

resource
    This step's PV or wind output per kW, or the wind speed before it is turned into that.
deficit
    The power still wanted on the AC side, negative for a surplus.
max_charge, max_discharge
    What the battery can do in this step, at its terminals.
can_give, can_take
    What the battery, with any PV on its side of the converter, can exchange with the AC side.
offer, import_cap
    What the battery gives, and the most that is imported, before a generator starts. A negative
    offer asks for a charge.
via_grid
    The part of the deficit that the battery leaves to the grid.
shortage, uncovered
    The power wanted from the generators, and the part that no group has taken on yet.
output, min_output, committed
    The generators' output, and the least and the rated output of those that are running.
fleet_kw
    The rated power of all generators that are not down.
throughput
    The battery's charge and discharge since it was new, less what the yearly sums still hold.
life_used, replaced_at, replaced_worth
    The used share of the battery's life, the year of its last replacement, and the sum of the
    discount factors of all its replacements.
outage_steps, long_steps, first_long
    The length of the present outage, the length at which one is long, and the first long one's
    start, all in steps.
share
    The share of the step that is being dispatched: 1, unless `pieces` splits it.
to_ac, to_dc
    The converter's efficiency, and its inverse.

TURNS holds one lane's rainflow count: the `count` turning points of its state of charge that are
still open, the wear of the `closed` cycles, and the wear already `booked` to `worn_cycles`.

GROUP describes the equal units of one part: how many are `up` and `running`, what they `made`, how
many `repairs` began, and the distributions of their failures and repairs. TRADE sums the exchange
with the grid in one time of use. CLOCK times one unit's next change of state, as `outages`
explains. SETUP holds the step and the switches that all runs share.
"""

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
YEARLY += ["lost_steps", "events", "longest", "peak", "long_events", "worn_cycles"]
YEARLY += ["reserve_lacking", "reserve_steps"]
STEERING = ["fill_to", "keep_to", "store_to", "sell_to", "most_bought", "most_sold"]
STEERING += ["start_above", "least_flow", "most_dc_pv"]
RESERVE = ["fixed_kw", "load_share", "pv_share", "wind_share"]
# Stands for "no limit", and unlike infinity gives 0 when multiplied by 0.
UNLIMITED = 1e30
# What `pieces` must know of a field: the parameters in kW, which it scales; the counts of steps,
# which it weights; and the states that a piece of no length would disturb, which it restores.
POWERS = ["load_scale", "extra_load", "tolerance", "pv_gain", "wind_gain", "charge_limit"]
POWERS += ["discharge_limit", "converter_limit", "import_limit", "import_cap", "export_limit"]
COUNTS = ["generating", "reserve_steps"]
HELD = ["committed"]


def _lanes(names: list[str]) -> list[tuple[str, str, int]]:
    return [(name, "f8", LANES) for name in dict.fromkeys(names)]


# fmt: off
SYSTEM = np.dtype(_lanes([
    *TRACED, *YEARLY,
    # What the step has worked out so far.
    "resource", "deficit", "dc_pv", "max_charge", "max_discharge", "can_give", "can_take",
    "shortage", "uncovered", "output", "min_output", "via_grid", "offer", "import_cap",
    "share",
    # What lasts from step to step.
    "capacity", "min_stored", "max_stored", "throughput", "life_used", "replaced_at",
    "replaced_worth", "fleet_kw", "committed", "outage_steps", "first_long",
    # The parameters.
    "load_scale", "extra_load", "tolerance", "long_steps", "pv_gain", "wind_gain", "speed_scale",
    "cut_in", "cubic_gain", "cut_out", "new_capacity", "charge_limit", "discharge_limit",
    "kwh_per_charge", "charge_per_kwh", "kwh_per_discharge", "discharge_per_kwh",
    "min_soc", "max_soc", "reserve_soc", "setpoint_soc", "fade_per_year", "fade_per_cycle",
    "min_health", "life_years", "life_cycles", "discount",
    "converter_limit", "to_ac", "to_dc", "import_limit", "export_limit",
    # Those of `steer` and `reserve`.
    *STEERING, *RESERVE, "wear", "may_export",
    "demand", "gives_least", "gives_most", "required", "online",
]), align=True)
FIRST_STEERING = (SYSTEM.names or ()).index(STEERING[0])

GROUP = np.dtype([
    *_lanes(["up", "made", "running_steps", "running", "wanted", "power", "per_kw", "min_load",
             "count", "start_failure", "repairs"]),
    # The first row is of times to failure, the second of times to repair.
    *[(name, "f8", (2, LANES)) for name in ("mean", "scale", "shape", "sigma")],
    ("first_unit", "i8"), ("units", "i8"), ("may_not_start", "i8"), ("padding", "i8", 4),
    # The number of the group that starts in this one's place in the order.
    ("nth", "i8"),
], align=True)

MOST_TURNS = 124
TURNS = np.dtype([
    ("depth_exponent", "f8"), ("closed", "f8"), ("booked", "f8"), ("count", "i8"),
    ("soc", "f8", MOST_TURNS),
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
    *[(name, "i8") for name in ("storage_last", "reserves", "first_step", "end_step")],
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
