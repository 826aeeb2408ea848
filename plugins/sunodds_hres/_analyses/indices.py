"""The table of reliability indices."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from sunodds import stats
from sunodds_hres._arrays import Floats
from sunodds_hres._simulation.simulator import Simulator

MEANINGS = {
    "lole_h": "LOLE: hours a year with loss of load",
    "lolp": "LOLP: share of the time with loss of load",
    "availability": "share of the time with the whole load served",
    "any_loss": "share of years with any loss of load",
    "eens_kwh": "EENS: kWh a year not served",
    "lpsp": "LPSP: share of the demand not served",
    "lolf": "LOLF: outages a year",
    "mean_outage_h": "mean length of an outage, in hours",
    "longest_outage_h": "hours of each run's longest outage, averaged over the runs",
    "longest_seen_h": "hours of the longest outage in any run",
    "any_long_outage": "share of runs with a long outage",
    "first_long_outage_h": "mean hours until a long outage, or until the run ends without one",
}
_FEWEST_FOR_A_RATIO = 10
_Found = dict[str, stats.Estimate]


def index_table(
    by_run: Mapping[str, Floats], simulator: Simulator, layout: stats.Layout, *, exact: bool
) -> pd.DataFrame:
    """Estimate the reliability indices, with 95% intervals.

    Parameters
    ----------
    by_run
        Each of the model's outputs, with one value for each run.
    simulator
        The system, for the length of its runs.
    layout
        How the runs were drawn.
    exact
        Whether nothing is random or uncertain, so that all runs are equal and have no error.

    Returns
    -------
    pandas.DataFrame
        A row for each index, with the columns index, value, low, high and meaning.
    """
    span_h = simulator.site.calendar.hours * simulator.years
    seen = bool(by_run["lole_h"].any())
    found = (
        _estimates(by_run, layout, span_h)
        if seen
        else _bounds_without_loss(by_run, simulator, layout, span_h)
    )
    if exact:
        found = {name: stats.Estimate(*[estimate.value] * 3) for name, estimate in found.items()}
    lolp = found["lolp"]
    found["availability"] = stats.Estimate(1 - lolp.value, 1 - lolp.high, 1 - lolp.low)
    names = [name for name in MEANINGS if name in found]
    return pd.DataFrame({"index": n, **found[n]._asdict(), "meaning": MEANINGS[n]} for n in names)


def _estimates(by_run: Mapping[str, Floats], layout: stats.Layout, span_h: float) -> _Found:
    amounts = ("lole_h", "eens_kwh", "lolf", "longest_outage_h")
    found = {name: _bounded_mean(by_run[name], layout) for name in amounts}
    found |= {name: _bounded_mean(by_run[name], layout, 1) for name in ("lolp", "lpsp")}
    shares = by_run["any_loss"]
    if np.isin(shares, (0, 1)).all():
        found["any_loss"] = stats.probability(shares, layout)
    else:
        found["any_loss"] = _bounded_mean(shares, layout, 1)
    found["mean_outage_h"] = mean_duration(by_run["lole_h"], by_run["lolf"])
    if not layout.is_complete:
        found["mean_outage_h"] = found["mean_outage_h"]._replace(low=math.nan, high=math.nan)
    # This is a fact about the runs, and no estimate.
    found["longest_seen_h"] = stats.Estimate(*[by_run["longest_outage_h"].max()] * 3)
    found["any_long_outage"] = stats.probability(by_run["any_long_outage"], layout)
    if by_run["any_long_outage"].any():
        found["first_long_outage_h"] = _bounded_mean(by_run["first_long_outage_h"], layout, span_h)
    else:
        found["first_long_outage_h"] = _no_long_outage(span_h, len(shares), layout)
    return found


def _bounded_mean(values: Floats, layout: stats.Layout, limit: float = math.inf) -> stats.Estimate:
    """Estimate a mean that must lie from 0 to `limit`."""
    return stats.mean(values, layout, (0, limit))


def _no_long_outage(span_h: float, runs: int, layout: stats.Layout) -> stats.Estimate:
    """Bound the time to a long outage, of which no run of `span_h` hours had any."""
    return stats.Estimate(span_h, span_h * (1 - _zero_event_bound(runs, layout)), span_h)


def _bounds_without_loss(
    by_run: Mapping[str, Floats], simulator: Simulator, layout: stats.Layout, span_h: float
) -> _Found:
    """With no loss seen, bound each index as though the unseen runs lost everything."""
    count = len(by_run["lole_h"])
    chance = _zero_event_bound(count, layout)
    highs = {
        "lole_h": chance * simulator.site.calendar.hours,
        "eens_kwh": chance * float(by_run["load_kwh"].max()),
        "lolf": -math.log(0.05) / count if layout.is_complete else math.nan,
        **dict.fromkeys(("lolp", "lpsp", "any_loss", "any_long_outage"), chance),
    }
    found = {name: stats.Estimate(0, 0, high) for name, high in highs.items()}
    return found | {"first_long_outage_h": _no_long_outage(span_h, count, layout)}


def _zero_event_bound(runs: int, layout: stats.Layout) -> float:
    """Return the one-sided 95% upper bound on the probability of an event that no run had."""
    if not layout.is_complete:
        return stats.probability(np.zeros(runs), layout).high
    return -math.expm1(math.log(0.05) / runs)


def mean_duration(hours: Floats, events: Floats) -> stats.Estimate:
    """Estimate the mean length of an outage, with a jackknife interval on its logarithm.

    Parameters
    ----------
    hours, events
        Each run's hours with loss of load, and its number of outages.

    Returns
    -------
    Estimate
        In hours. It has no interval if fewer than ten runs had an outage.
    """
    ratio, seen = float(hours.sum() / events.sum()), np.count_nonzero(hours)
    if seen < _FEWEST_FOR_A_RATIO:
        return stats.Estimate(ratio, math.nan, math.nan)
    # The logarithm of the ratio, with each run that had an outage left out in turn.
    left_out = np.log((hours.sum() - hours) / (events.sum() - events))[hours > 0]
    squares = (left_out - left_out.mean()) ** 2
    if squares.max() < 1e-24:
        return stats.Estimate(ratio, ratio, ratio)
    # Few long outages can make up most of the variance, which then has few degrees of freedom.
    freedom = min(squares.sum() ** 2 / (squares**2).sum(), seen - 1)
    margin = float(special.stdtrit(freedom, 0.975)) * math.sqrt((seen - 1) * squares.mean())
    return stats.Estimate(ratio, ratio * math.exp(-margin), ratio * math.exp(margin))
