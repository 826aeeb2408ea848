"""The table of reliability indices."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sunodds import stats
from sunodds_hres._intervals import mean_duration, mean_loss, unseen_probability
from sunodds_hres._series import Floats
from sunodds_hres._simulator import Simulator

_MEANINGS = {
    "lole_h": "LOLE: hours a year with loss of load",
    "lolp": "LOLP: share of the time with loss of load",
    "availability": "share of the time with the whole load served",
    "any_loss": "share of years with any loss of load",
    "eens_kwh": "EENS: kWh a year not served",
    "lpsp": "LPSP: share of the demand not served",
    "lolf": "LOLF: outages a year",
    "mean_outage_h": "mean hours of an outage",
    "longest_outage_h": "hours of a run's longest outage, on average",
    "longest_seen_h": "hours of the longest outage in any run",
    "any_long_outage": "share of runs with a long outage",
    "first_long_outage_h": "mean hours until a long outage, or until the run ends without one",
}
_MEANS = ("lole_h", "lolp", "eens_kwh", "lpsp", "lolf", "longest_outage_h")
_Found = dict[str, stats.Estimate]


def index_table(
    by_run: Mapping[str, Floats], simulator: Simulator, layout: stats.Layout, *, exact: bool
) -> pd.DataFrame:
    """`exact` says that nothing is random or uncertain, so that all runs are one."""
    span_h = simulator.site.calendar.hours * simulator.years
    seen = bool(by_run["lole_h"].any())
    found = _estimates(by_run, layout, span_h) if seen else _bounds(by_run, simulator, span_h)
    if exact:
        found = {name: stats.Estimate(*[estimate.value] * 3) for name, estimate in found.items()}
    elif seen and len(by_run["lole_h"]) > 1:
        # A mean cannot pass the most that one run can have.
        for name in ("lolp", "lpsp"):
            found[name] = found[name]._replace(high=min(found[name].high, 1))
    lolp = found["lolp"]
    found["availability"] = stats.Estimate(1 - lolp.value, 1 - lolp.high, 1 - lolp.low)
    rows = [(name, *found[name], text) for name, text in _MEANINGS.items() if name in found]
    return pd.DataFrame(rows, columns=["index", "value", "low", "high", "meaning"])


def _estimates(by_run: Mapping[str, Floats], layout: stats.Layout, span_h: float) -> _Found:
    found = {name: mean_loss(by_run[name], layout) for name in _MEANS}
    shares, count = by_run["any_loss"], len(by_run["any_loss"])
    if np.isin(shares, (0, 1)).all():
        found["any_loss"] = stats.probability(shares, layout)
    else:
        found["any_loss"] = _share(shares, layout)
    found["mean_outage_h"] = mean_duration(by_run["lole_h"], by_run["lolf"])
    found["longest_seen_h"] = stats.Estimate(by_run["longest_outage_h"].max(), math.nan, math.nan)
    found["any_long_outage"] = stats.probability(by_run["any_long_outage"], layout)
    first = by_run["first_long_outage_h"]
    if not by_run["any_long_outage"].any():
        estimate = stats.Estimate(span_h, span_h * (1 - unseen_probability(count)), span_h)
    elif by_run["any_long_outage"].mean() < 0.5:
        # What is rare is then the time that a long outage cuts off the run.
        cut = mean_loss(span_h - first, layout)
        estimate = stats.Estimate(span_h - cut.value, max(span_h - cut.high, 0), span_h - cut.low)
    else:
        estimate = mean_loss(first, layout)
    return found | {"first_long_outage_h": estimate}


def _share(shares: Floats, layout: stats.Layout) -> stats.Estimate:
    if shares.mean() < 0.5:
        estimate = mean_loss(shares, layout)
        return estimate._replace(high=min(estimate.high, 1))
    rest = mean_loss(1 - shares, layout)
    return stats.Estimate(1 - rest.value, max(1 - rest.high, 0), 1 - rest.low)


def _bounds(by_run: Mapping[str, Floats], simulator: Simulator, span_h: float) -> _Found:
    """With no loss seen, bound each index as though the unseen runs lost everything."""
    count = len(by_run["lole_h"])
    chance = unseen_probability(count)
    highs = {
        "lole_h": chance * simulator.site.calendar.hours,
        "eens_kwh": chance * float(by_run["load_kwh"].max()),
        "lolf": -math.log(0.05) / count,
        **dict.fromkeys(("lolp", "lpsp", "any_loss", "any_long_outage"), chance),
    }
    found = {name: stats.Estimate(0, 0, high) for name, high in highs.items()}
    return found | {"first_long_outage_h": stats.Estimate(span_h, span_h * (1 - chance), span_h)}
