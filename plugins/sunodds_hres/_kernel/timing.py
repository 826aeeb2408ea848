"""The records with which failures are timed within the step, for `events` and `pieces`.

Times are in steps since the start of the run. Each unit has four clocks, one of each kind:

OWN
    Its failures and repairs by the calendar.
STOPPED
    Its repair after a failed start or a failure while running.
DERATED
    The spells in which it gives only part of its output.
SHOCK
    The instants at which it fails if it is running. They come at the rate of failures per running
    hour whether or not it runs, which for a constant rate is the same as counting running hours.

A common cause counts as one more group, with a single unit that has only its OWN clock.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._kernel.records import COUNTS, HELD, LANES, POWERS, SYSTEM

KINDS = OWN, STOPPED, DERATED, SHOCK = range(4)
SHORTEST_REPAIR_STEPS = 1e-3

# fmt: off
TIMER = np.dtype([
    ("change", "f8"), ("key", "u8"), ("draws", "i8"), ("down", "i4"), ("running", "i4"),
], align=True)

LAW = np.dtype([(name, "f8", (2, LANES)) for name in ("mean", "scale", "shape", "sigma")])

FLEET = np.dtype([
    *[(name, "f8", LANES) for name in (
        "derated_output", "struck", "units_on", "power", "per_kw", "running_steps")],
    ("first_unit", "i8"), ("units", "i8"), ("mean_up", "f8"),
], align=True)

PIECE = np.dtype([
    *[(name, "f8", LANES) for name in ("start", "end", "next_change", "long_steps")],
    ("powers", "f8", (len(POWERS), LANES)),
    ("counts", "f8", (len(COUNTS), LANES)),
    ("held", "f8", (len(HELD), LANES)),
    ("step", "i8"), ("step_h", "f8"), ("whole_steps", "i8"), ("no_repairs", "i8"),
], align=True)
# fmt: on

POWER_ROWS, COUNT_ROWS, HELD_ROWS = (
    np.array([list(SYSTEM.names or ()).index(name) for name in names])
    for names in (POWERS, COUNTS, HELD)
)
# The lengths, in steps, at which outages are counted: 0, and then four for each doubling.
LENGTHS = np.append(0, 2.0 ** (np.arange(-32, 105) / 4))


class Timing(NamedTuple):
    """One block's clocks, and the state of the step that is being taken in pieces.

    Attributes
    ----------
    piece
        One PIECE: where each lane's present piece starts and ends, as shares of the step, and what
        is set aside while it is dispatched. With `whole_steps`, states are read at the start of
        each step alone, as `outages` does.
    fleets
        A FLEET for each group and then for each common cause. `struck` counts the causes that keep
        it out, `units_on` its running units, and `mean_up` is the first lane's, over the step.
    laws
        The distributions of the clocks' two states, in hours, as [fleet, kind].
    timers
        The clocks, as [lane, unit, kind].
    strikes
        Whether a cause takes out a group, as [cause, group].
    script, offsets
        Histories that are given instead of drawn, as [lane, place], and the place at which each
        clock's begins, as [unit, kind], or -1. A history is the first state and then the times of
        its changes, the last of them infinite.
    lost, outages
        Receive the share of each step with loss of load, as [step, lane], and the number of
        outages of at least each of `LENGTHS`, as [length, lane]; or empty.
    """

    piece: NDArray[Any]
    fleets: NDArray[Any]
    laws: NDArray[Any]
    timers: NDArray[Any]
    strikes: NDArray[np.bool_]
    script: NDArray[np.float64]
    offsets: NDArray[np.int64]
    lost: NDArray[np.float64]
    outages: NDArray[np.float64]
