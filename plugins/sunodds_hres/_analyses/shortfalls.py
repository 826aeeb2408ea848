"""Histograms of when losses fall, how deep they are and how long they last."""

import numpy as np
import pandas as pd

from sunodds_hres._kernel.timing import LENGTHS
from sunodds_hres._simulation.simulator import Losses
from sunodds_hres._site.calendar import Calendar

_SHORTFALL_LEVELS = 50
_MOST_LENGTHS = 60


class Shortfalls:
    """Gathers the losses of runs, up to a shortfall of `peak_kw`, for the `reliability` tables."""

    def __init__(self, calendar: Calendar, peak_kw: float) -> None:
        self._calendar = calendar
        self._levels = np.linspace(0, peak_kw, _SHORTFALL_LEVELS + 1)
        self._by_step = np.zeros(len(calendar.times))
        self._by_depth = np.zeros(_SHORTFALL_LEVELS + 2)
        self._by_length = np.zeros(len(calendar.times) + 1)
        self._timed = np.zeros(len(LENGTHS))

    def add(self, losses: Losses) -> None:
        """Count in one year of some runs."""
        lost = losses.unserved > 0
        shares = lost if losses.lost is None else losses.lost
        self._by_step += shares.sum(axis=1)
        depths = np.minimum(losses.unserved[lost] / shares[lost], self._levels[-1])
        levels = np.searchsorted(self._levels, depths)
        self._by_depth += np.bincount(levels, shares[lost], len(self._by_depth))
        if losses.outages is not None:
            self._timed += losses.outages.sum(axis=1)
            return
        edges = np.flatnonzero(np.diff(lost.T, prepend=False, append=False))
        self._by_length += np.bincount(edges[1::2] - edges[::2], minlength=len(self._by_length))

    def tables(self, lole_h: float, lolf: float) -> dict[str, pd.DataFrame]:
        """Return the tables, scaled so that they add up to the LOLE and LOLF of all runs."""
        calendar = self._calendar
        hours_each = lole_h / (self._by_step.sum() or 1)
        steps = pd.DataFrame({"month": calendar.times.month, "hour": calendar.times.hour})
        steps["lole_h"] = self._by_step * hours_each
        cells = steps.groupby(["month", "hour"])["lole_h"]
        loss_map = cells.sum().to_frame().assign(lolp=cells.mean() / calendar.step_h).reset_index()
        deeper = np.cumsum(self._by_depth[::-1])[::-1][1:] * hours_each
        return {
            "loss_map": loss_map,
            "duration_curve": pd.DataFrame({"shortfall_kw": self._levels, "hours": deeper}),
            "outage_lengths": self._lengths(lolf),
        }

    def _lengths(self, lolf: float) -> pd.DataFrame:
        at_least = np.cumsum(self._by_length[::-1])[::-1]
        if self._timed.any():
            whole = np.append(at_least, 0)[np.minimum(np.ceil(LENGTHS), len(at_least)).astype(int)]
            seen = self._timed + whole > 0
            lengths, outages = LENGTHS[seen], (self._timed + whole)[seen]
        else:
            longest = max(int(np.count_nonzero(at_least)) - 1, 1)
            lengths = np.unique(np.geomspace(1, longest, _MOST_LENGTHS).round().astype(int))
            outages = at_least[lengths]
        outages = outages * lolf / max(self._by_length.sum() + self._timed[0], 1)
        return pd.DataFrame({"duration_h": lengths * self._calendar.step_h, "outages": outages})
