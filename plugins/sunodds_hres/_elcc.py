"""Effective load-carrying capability: the constant load that a part adds at equal reliability."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from sunodds.stats import Estimate
from sunodds_hres._series import Floats
from sunodds_hres._simulator import Runs, Simulator

_TOTALS = {"lole_h": "lost_steps", "eens_kwh": "unserved"}
# Bisection ends at a share of the load found, as that can be far below the part's rating.
_PRECISION, _EXACT_PRECISION = 0.004, 1e-6
_LEAST_SHARE_OF_PEAK = 0.01
_FEWEST_LOSSES = 20
_NONE = Estimate(math.nan, math.nan, math.nan)


def rated_kw(simulator: Simulator, runs: Runs, part: str) -> float:
    """Return the part's mean rated power; NaN if it has no limit."""
    values = runs.values
    power = values.otherwise(f"{part}.power_kw", simulator.site.curve_peak_kw)
    if f"{part}.count" in values.table:
        power = power * values[f"{part}.count"]
    if part == "battery":
        power = np.where(values["battery.energy_kwh"] > 0, power, 0)
    return float(power.mean()) if np.isfinite(power).all() else math.nan


def elcc(
    simulator: Simulator, runs: Runs, part: str, index: str, *, exact: bool
) -> tuple[Estimate, str]:
    """Return the part's ELCC in kW, or why there is none. All trials share the runs' histories."""

    def losses(changed: Runs) -> Floats:
        return np.asarray(simulator.totals(changed)[_TOTALS[index]].mean(axis=1))

    size = {"battery": "energy_kwh", "pv": "power_kw", "grid": "power_kw"}.get(part, "count")
    target = losses(runs.changed({f"{part}.{size}": 0}))
    seen = np.count_nonzero(target)
    if not seen:
        return _NONE, "no loss was seen without it either"
    if index == "lole_h" and target.min() == len(simulator.site.calendar.times):
        return _NONE, 'without it the load is never met; try elcc_index = "eens_kwh"'
    extra = runs.values.yearly("load.extra_kw")

    @functools.cache
    def excess(load_kw: float) -> tuple[float, float]:
        """Return the mean of the losses above the target's, and its standard error."""
        gaps = losses(runs.changed({"load.extra_kw": extra + load_kw})) - target
        error = gaps.std(ddof=1) / math.sqrt(len(gaps)) if len(gaps) > 1 else 0.0
        return float(gaps.mean() - 1e-12 * target.mean()), float(error)

    peak = float((simulator.site.peak_load_kw * runs.values.yearly("load.scale") + extra).max())
    rated = rated_kw(simulator, runs, part)
    reach = rated if rated > 0 else peak

    def crossing(errors: float) -> tuple[float, float]:
        return _bracket(
            lambda kw: excess(kw)[0] + errors * excess(kw)[1] <= 0,
            reach,
            _EXACT_PRECISION if exact else _PRECISION,
            _LEAST_SHARE_OF_PEAK * min(reach, peak or reach),
        )

    value = crossing(0)[0]
    if math.isnan(value):
        return _NONE, "it carries any load"
    if exact:
        return Estimate(value, value, value), ""
    if seen < _FEWEST_LOSSES:
        note = f"only {seen} runs lost load: too few for an interval"
        return _NONE._replace(value=value), note
    errors = float(special.stdtrit(seen - 1, 0.975))
    return Estimate(value, crossing(errors)[0], crossing(-errors)[1]), ""


def _bracket(
    holds: Callable[[float], bool], reach: float, precision: float, negligible: float
) -> tuple[float, float]:
    """Bisect for the loads between which a condition stops holding."""
    low, high = 0.0, reach
    while holds(high):
        low, high = high, 2 * high
        if high > 1000 * reach:
            return math.nan, math.nan
    while high - low > precision * max(low, negligible):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
