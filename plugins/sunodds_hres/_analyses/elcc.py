"""Effective load-carrying capability: the constant load that a part adds at equal reliability."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from sunodds.stats import Estimate
from sunodds_hres._arrays import Floats
from sunodds_hres._simulation.simulator import Runs, Simulator

_TOTALS = {"lole_h": "lost_steps", "eens_kwh": "unserved"}
# Bisection ends at a share of the load found, as that can be far below the part's rating.
_PRECISION, _EXACT_PRECISION = 0.004, 1e-6
_LEAST_SHARE_OF_PEAK = 0.01
_FEWEST_LOSSES = 20
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean_rated_kw(simulator: Simulator, runs: Runs, part: str) -> float:
    """Return the part's mean rated power; NaN if it has no limit."""
    power = simulator.rated_kw(runs.values, part)
    if part == "battery":
        power = np.where(runs.values["battery.energy_kwh"] > 0, power, 0)
    return float(power.mean()) if np.isfinite(power).all() else math.nan


def elcc(
    simulator: Simulator, runs: Runs, part: str, index: str, *, exact: bool
) -> tuple[Estimate, str]:
    """Find the constant load that a part lets the system add at unchanged reliability.

    Every trial load is simulated with the same weather and failures (common random numbers). The
    interval holds the loads at which a paired t-test finds no change in the index.

    Parameters
    ----------
    simulator, runs
        The system, and the runs to simulate again.
    part
        The part's name, such as "pv" or that of a generator.
    index
        The index to keep unchanged: "lole_h" or "eens_kwh".
    exact
        Whether nothing is random or uncertain, so that there is no sampling error.

    Returns
    -------
    estimate : Estimate
        The ELCC and its 95% interval, in kW; NaN for what cannot be found.
    note : str
        Why something cannot be found; otherwise empty.

    References
    ----------
    L. L. Garver, "Effective load carrying capability of generating units", IEEE Transactions on
    Power Apparatus and Systems PAS-85, 910-919, 1966. doi:10.1109/TPAS.1966.291652
    """

    def losses(changed: Runs) -> Floats:
        return np.asarray(simulator.totals(changed)[_TOTALS[index]].mean(axis=1))

    size = {"battery": "energy_kwh", "pv": "power_kw", "grid": "power_kw"}.get(part, "count")
    target = losses(runs.with_number(f"{part}.{size}", 0))
    seen = np.count_nonzero(target)
    if not seen:
        return _UNKNOWN, "no loss was seen even without this part"
    if index == "lole_h" and target.min() == len(simulator.site.calendar.times):
        return _UNKNOWN, 'without this part the load is never met; try elcc_index = "eens_kwh"'
    extra = runs.values.yearly("load.extra_kw")

    @functools.cache
    def excess(load_kw: float) -> tuple[float, float]:
        """Return the mean of the losses above the target's, and its standard error."""
        added = losses(runs.with_number("load.extra_kw", extra + load_kw)) - target
        error = added.std(ddof=1) / math.sqrt(len(added)) if len(added) > 1 else 0.0
        return float(added.mean() - 1e-12 * target.mean()), float(error)

    peak = float((simulator.site.peak_load_kw * runs.values.yearly("load.scale") + extra).max())
    rated = mean_rated_kw(simulator, runs, part)
    start_kw = rated if rated > 0 else peak

    def crossing(t: float) -> tuple[float, float]:
        """Bracket the load at which the excess losses, plus `t` standard errors, pass 0."""
        return _bisect(
            lambda kw: excess(kw)[0] + t * excess(kw)[1] <= 0,
            start_kw,
            _EXACT_PRECISION if exact else _PRECISION,
            _LEAST_SHARE_OF_PEAK * min(start_kw, peak or start_kw),
        )

    value = crossing(0)[0]
    if math.isnan(value):
        return _UNKNOWN, "no limit to the extra load was found"
    if exact:
        return Estimate(value, value, value), ""
    if seen < _FEWEST_LOSSES:
        note = f"only {seen} runs lost load: too few for an interval"
        return _UNKNOWN._replace(value=value), note
    t = float(special.stdtrit(seen - 1, 0.975))
    return Estimate(value, crossing(t)[0], crossing(-t)[1]), ""


def _bisect(
    holds: Callable[[float], bool], start: float, precision: float, negligible: float
) -> tuple[float, float]:
    """Bracket the load at which a condition stops holding; NaN if it always holds.

    The upper end doubles from `start` until the condition fails. Bisection then narrows the
    bracket to the share `precision` of its lower end, or of `negligible` if that is larger.
    """
    low, high = 0.0, start
    while holds(high):
        low, high = high, 2 * high
        if high > 1000 * start:
            return math.nan, math.nan
    while high - low > precision * max(low, negligible):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
