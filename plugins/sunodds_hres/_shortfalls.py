"""When losses fall, how deep they are and how long they last, from runs simulated again."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sunodds_hres._calendar import Calendar
from sunodds_hres._series import Floats

_DEPTHS = 50
_MOST_LENGTHS = 60


class Shortfalls:
    """Call it with each block's unserved power: [step, run]."""

    def __init__(self, calendar: Calendar, peak_kw: float) -> None:
        self._calendar = calendar
        self._levels = np.linspace(0, peak_kw, _DEPTHS + 1)
        self._by_step = np.zeros(len(calendar.times))
        self._by_depth = np.zeros(_DEPTHS + 2)
        self._by_length = np.zeros(len(calendar.times) + 1)

    def __call__(self, unserved: Floats) -> None:
        lost = unserved > 0
        self._by_step += lost.sum(axis=1)
        depths = np.searchsorted(self._levels, unserved[lost])
        self._by_depth += np.bincount(depths, minlength=len(self._by_depth))
        edges = np.flatnonzero(np.diff(lost.T, prepend=False, append=False))
        self._by_length += np.bincount(edges[1::2] - edges[::2], minlength=len(self._by_length))

    def tables(self, lole_h: float, lolf: float) -> dict[str, pd.DataFrame]:
        """Return the tables, scaled to the indices of all runs."""
        calendar = self._calendar
        hours_each = lole_h / max(self._by_step.sum(), 1)
        steps = pd.DataFrame({"month": calendar.times.month, "hour": calendar.times.hour})
        steps["lole_h"] = self._by_step * hours_each
        cells = steps.groupby(["month", "hour"])["lole_h"]
        loss_map = cells.sum().to_frame().assign(lolp=cells.mean() / calendar.step_h).reset_index()
        deeper = np.cumsum(self._by_depth[::-1])[::-1][1:] * hours_each
        at_least = np.cumsum(self._by_length[::-1])[::-1] * lolf / max(self._by_length.sum(), 1)
        longest = max(int(np.count_nonzero(at_least)) - 1, 1)
        lengths = np.unique(np.geomspace(1, longest, _MOST_LENGTHS).round().astype(int))
        return {
            "loss_map": loss_map,
            "duration_curve": pd.DataFrame({"shortfall_kw": self._levels, "hours": deeper}),
            "outage_lengths": pd.DataFrame(
                {"duration_h": lengths * calendar.step_h, "outages": at_least[lengths]}
            ),
        }
