"""The laws of a system's failures, and the kernel's records for timing them exactly."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES
from sunodds_hres._kernel.timing import (
    DERATED,
    FLEET,
    KINDS,
    LAW,
    LENGTHS,
    OWN,
    PIECE,
    SHOCK,
    STOPPED,
    TIMER,
    Timing,
)
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions

# The numbers that make something fail, each with the value at which it does not.
NEVER = {
    "mttf_h": math.inf,
    "running_mttf_h": math.inf,
    "derated_mttf_h": math.inf,
    "start_failure": 0.0,
}
_MOST_SHORT = 0.1
_MEANS = {
    OWN: ("mttf_h", "mttr_h"),
    STOPPED: ("", "mttr_h"),
    DERATED: ("derated_mttf_h", "derated_mttr_h"),
    SHOCK: ("running_mttf_h", ""),
}


@dataclass(frozen=True)
class Law:
    """How long the two states of a clock last, in hours: each field is [up or down, run].

    A duration is lognormal where `sigma` is at least 0, and otherwise Weibull.
    """

    mean: Floats
    shape: Floats
    sigma: Floats

    @classmethod
    def of(cls, values: Values, name: str, kind: int = OWN) -> Law:
        """Return the law of one kind of clock of a part or a common cause."""

        def pair(keys: tuple[str, str], absent: tuple[float, float]) -> Floats:
            named = zip((f"{name}.{key}" for key in keys), absent, strict=True)
            return np.array(
                [values[n] if n in values.table else np.full(values.runs, v) for n, v in named]
            )

        shaped = kind in (OWN, STOPPED)
        return cls(
            pair(_MEANS[kind], (math.inf, 0.0)),
            pair(("failure_shape", "repair_shape") if shaped else ("", ""), (1.0, 1.0)),
            pair(("failure_sigma", "repair_sigma") if shaped else ("", ""), (-1.0, -1.0)),
        )

    @property
    def scale(self) -> Floats:
        """The median of a lognormal duration, or the scale of a Weibull one."""
        lognormal, weibull = np.exp(self.sigma**2 / 2), special.gamma(1 + 1 / self.shape)
        return np.asarray(self.mean / np.where(self.sigma >= 0, lognormal, weibull))

    @property
    def fields(self) -> dict[str, Floats]:
        """The law as the kernel's records hold it."""
        return {"mean": self.mean, "scale": self.scale, "shape": self.shape, "sigma": self.sigma}

    @property
    def fails(self) -> NDArray[np.bool_]:
        """Whether the up state ever ends, in each run."""
        return np.asarray(np.isfinite(self.mean[0]))

    @property
    def down_share(self) -> Floats:
        """Each run's long-run share of the time in the down state."""
        return np.asarray(self.mean[1] / self.mean.sum(axis=0))

    def shorter_than(self, hours: float) -> Floats:
        """Return the probability that each state lasts less than `hours`; 0 if it never lasts."""
        with np.errstate(all="ignore"):
            ratio = hours / self.scale
            lognormal = np.where(
                self.sigma > 0, special.ndtr(np.log(ratio) / self.sigma), ratio > 1
            )
            chance = np.where(self.sigma >= 0, lognormal, -np.expm1(-(ratio**self.shape)))
        return np.where(self.mean > 0, chance, 0.0)


def unit_count(options: HresOptions, values: Values, name: str) -> Floats:
    """Return each run's number of units that fail separately, in a part or a common cause."""
    for key in (f"{name}.count", f"{name}.inverters"):
        if key in values.table and name in options.parts:
            return values[key]
    absent = name in options.group_names and name not in (*options.parts, "converter")
    return np.full(values.runs, 0.0 if absent else 1.0)


def is_timed_exactly(options: HresOptions, values: Values, step_h: float) -> NDArray[np.bool_]:
    """Return whether each run needs its failures timed within the step."""
    exact = np.full(values.runs, bool(options.exact_outages or options.common_causes))
    for name in options.parts:
        fails = np.isfinite(values[f"{name}.mttf_h"])
        if f"{name}.start_failure" in values.table:
            fails |= values[f"{name}.start_failure"] > 0
            exact |= np.isfinite(values[f"{name}.running_mttf_h"])
        exact |= np.isfinite(values[f"{name}.derated_mttf_h"])
        if options.exact_outages is None and fails.any():
            exact |= fails & (Law.of(values, name).shorter_than(step_h) > _MOST_SHORT).any(axis=0)
    return exact


def stream_key(name: str, unit: int) -> int:
    """Return the key of a unit's random stream, made from its name and number alone."""
    text = f"{name}.{unit}".encode(errors="replace")
    return int.from_bytes(hashlib.sha256(text).digest()[:8])


@dataclass(frozen=True)
class Script:
    """Histories that runs follow instead of drawing their own.

    Attributes
    ----------
    histories
        As `Timing.script`, with a row for each run.
    offsets
        Where each clock's history begins, by the name of its part or cause, its unit and its kind.
    """

    histories: Floats
    offsets: dict[tuple[str, int, int], int]


class Timings:
    """The `Timing` of each block of some runs.

    Parameters
    ----------
    options, values
        The system, and the numbers of runs that fill a whole number of blocks.
    groups
        The blocks' GROUP records. Those whose units must be started one by one are marked so.
    step_h
        The length of a step, in hours.
    script
        The runs' histories, if they are given.

    Attributes
    ----------
    unit_keys
        The key of each unit's random stream.
    """

    def __init__(
        self,
        options: HresOptions,
        values: Values,
        groups: NDArray[Any],
        step_h: float,
        script: Script | None = None,
    ) -> None:
        count, names = len(groups), options.group_names + options.cause_names
        self.pieces = np.zeros((count, 1), PIECE)
        self.pieces["step_h"] = step_h
        self.pieces["whole_steps"] = not is_timed_exactly(options, values, step_h).any()
        long_steps = values["long_outage_h"] / step_h * (1 + 1e-9)
        self.pieces["long_steps"][:, 0] = long_steps.reshape(count, LANES)
        self._fleets = np.zeros((count, len(names)), FLEET)
        self._laws = np.zeros((count, len(names), len(KINDS)), LAW)
        for field in ("power", "per_kw"):
            self._fleets[field][:, : groups.shape[1]] = groups[field]
        units = list(self._fill_fleets(options, values, groups))
        self.unit_keys = np.array([stream_key(*unit) for unit in units], dtype=np.uint64)
        self._timers = np.zeros((count, LANES, len(units), len(KINDS)), TIMER)
        self._strikes = np.zeros((len(options.common_causes), groups.shape[1]), dtype=bool)
        for strikes, cause in zip(self._strikes, options.common_causes, strict=True):
            strikes[:] = [name in cause.parts for name in options.group_names]
        offsets = script.offsets if script else {}
        places = [[offsets.get((*unit, kind), -1) for kind in KINDS] for unit in units]
        self._offsets = np.array(places, dtype=np.int64).reshape(-1, len(KINDS))
        histories = script.histories if script else np.empty((values.runs, 0))
        self._script = np.ascontiguousarray(histories).reshape(count, LANES, histories.shape[1])

    def of_block(self, block: int, observed_steps: int = 0) -> Timing:
        """Return a block's records, with room to observe its losses in so many steps."""
        return Timing(
            self.pieces[block],
            self._fleets[block],
            self._laws[block],
            self._timers[block],
            self._strikes,
            self._script[block],
            self._offsets,
            np.zeros((observed_steps, LANES)),
            np.zeros((len(LENGTHS) if observed_steps else 0, LANES)),
        )

    def _fill_fleets(
        self, options: HresOptions, values: Values, groups: NDArray[Any]
    ) -> Iterator[tuple[str, int]]:
        """Fill the fleets and their laws. Yield the name and number of each unit with clocks."""
        first = 0
        for number, name in enumerate(options.group_names + options.cause_names):
            laws, fleet = [Law.of(values, name, kind) for kind in KINDS], self._fleets[:, number]
            for kind, law in enumerate(laws):
                for field, value in law.fields.items():
                    lanes = value.reshape(2, -1, LANES)
                    self._laws[field][:, number, kind] = lanes.transpose(1, 0, 2)
            has_clocks = name in options.cause_names or any(law.fails.any() for law in laws)
            if name in options.group_names:
                fleet["derated_output"] = values[f"{name}.derated_output"].reshape(-1, LANES)
            if f"{name}.start_failure" in values.table:
                one_by_one = laws[DERATED].fails.any() or laws[SHOCK].fails.any()
                groups["may_not_start"][:, number] |= one_by_one
                has_clocks |= bool(groups["may_not_start"][:, number].any())
            units = int(unit_count(options, values, name).max()) if has_clocks else 0
            fleet["first_unit"], fleet["units"] = first, units
            first += units
            yield from ((name, unit) for unit in range(units))
