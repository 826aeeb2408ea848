"""Turns the kernel's exchange with the grid into the quantities that a tariff bills."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import TRADE, aligned
from sunodds_hres._tariffs.tariff import Tariff


class Meter:
    """The exchange with the grid of some blocks of runs, which are simulated one after another.

    Attributes
    ----------
    slots
        For each step, the record of `records` to which the kernel adds it. That is its time of
        use, unless hourly prices or demand charges need a record for every step.
    """

    def __init__(self, tariff: Tariff, periods: int) -> None:
        self._tariff = tariff
        self._by_step = bool(tariff.hourly or tariff.peaks)
        self.slots = np.arange(len(tariff.periods)) if self._by_step else tariff.periods
        self._records = aligned((len(self.slots) if self._by_step else periods,), TRADE)
        self._steps = [np.flatnonzero(tariff.periods == period) for period in range(periods)]
        self._readings: list[dict[str, Floats]] = []

    def records(self) -> NDArray[Any]:
        """Return empty records for the kernel to fill in one block's year."""
        self._records.view(np.float64)[:] = 0
        return self._records

    def read(self, picks: NDArray[np.intp]) -> None:
        """Keep what `records` hold, for lanes that read the measured years `picks`."""
        tariff, reading = self._tariff, {}
        for flow, key in (("bought", "prices"), ("sold", "export_prices")):
            power = self._records[flow]
            if not self._by_step:
                reading[f"{flow}_in"] = power.copy()
                continue
            reading[f"{flow}_in"] = np.array([power[steps].sum(axis=0) for steps in self._steps])
            if key in tariff.hourly:
                prices = tariff.hourly[key]
                prices = prices[:, picks] if prices.shape[1] > 1 else prices
                reading[f"{flow}_worth"] = np.einsum("sl,sl->l", power, prices)[None]
        if tariff.peaks:
            bought = self._records["bought"]
            reading["demand"] = np.array([bought[peak.steps].max(axis=0) for peak in tariff.peaks])
        self._readings.append(reading)

    def take_sums(self) -> dict[str, Floats]:
        """Return the readings of all blocks since the last call, as [run, period or peak].

        "bought_in" and "sold_in" are the sums of kW in each time of use, "bought_worth" and
        "sold_worth" the sums of kW times the hourly price, and "demand" the kW of each peak.
        """
        readings, self._readings = self._readings, []
        return {
            name: np.concatenate([reading[name].T for reading in readings]) for name in readings[0]
        }
