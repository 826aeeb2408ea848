"""The grid's prices and demand charges, laid on the simulated steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.parts import Window
from sunodds_hres._options.system import HresOptions
from sunodds_hres._simulation.blocks import year_hours
from sunodds_hres._site.site import Site

_SATURDAY = 5
_MONTHLY = "grid.demand_charge_per_kw"


class Peak(NamedTuple):
    """One demand charge in one month.

    Attributes
    ----------
    steps
        The steps among which the highest import is billed.
    parameter
        The name of its price.
    weight
        How much of a month's charge falls in the simulated period.
    """

    steps: NDArray[np.intp]
    parameter: str
    weight: float


class Tariff:
    """What imports cost and exports earn in each step. Without a grid, all prices are 0.

    Attributes
    ----------
    periods
        Each step's time of use, counted from 1; 0 where the grid's own prices hold.
    hourly
        Those of "prices" and "export_prices" that the grid has, as [step, measured year].
    peaks
        The demand charges of each month.
    """

    def __init__(self, options: HresOptions, site: Site, keys: set[str]) -> None:
        calendar = site.calendar
        clock = calendar.times if calendar.clock is None else calendar.clock
        self._places = ["grid", *(f"grid.{period.name}" for period in options.periods)]
        self.hourly = site.prices
        self.periods = np.zeros(len(clock), dtype=np.intp)
        for number, period in reversed(list(enumerate(options.periods, 1))):
            self.periods[holds(period, clock)] = number
        charges = {
            f"grid.{charge.name}.price_per_kw": holds(charge, clock)
            for charge in options.demand_charges
        }
        if options.grid and "demand_charge_per_kw" in keys:
            charges[_MONTHLY] = np.ones(len(clock), dtype=bool)
        months = list(_billing_months(clock, calendar.hours)) if charges else []
        self.peaks = [
            Peak(np.flatnonzero(window & month), parameter, weight)
            for parameter, window in charges.items()
            for month, weight in months
            if (window & month).any()
        ]

    def period_prices(self, values: Values, key: str) -> Floats:
        """Return "price" or "export_price" in each time of use, as [period, run, year]."""
        flat = values.yearly(f"grid.{key}_per_kwh")
        own = [values.yearly(f"{place}.{key}_per_kwh") for place in self._places]
        return np.stack(np.broadcast_arrays(*(np.where(np.isnan(p), flat, p) for p in own)))

    def prices(self, values: Values, year: int, picks: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """Return the price of a kWh imported and of one exported, each as [step, run].

        Parameters
        ----------
        values
            The runs' numbers.
        year
            The year of life, counted from 0.
        picks
            The measured year that each run reads.
        """
        scale = values.in_year("grid.price_scale", year)
        found = []
        for key in ("price", "export_price"):
            by_period = self.period_prices(values, key)
            price = by_period[self.periods, :, min(year, by_period.shape[2] - 1)]
            if f"{key}s" in self.hourly:
                price += scale * self.hourly[f"{key}s"][:, picks]
            found.append(np.ascontiguousarray(price))
        return found[0], found[1]

    def demand_prices(self, values: Values, year: int) -> Floats:
        """Return what a kW of each of `peaks` adds to the period's bill, as [peak, run]."""
        prices = [p.weight * values.in_year(p.parameter, year) for p in self.peaks]
        return np.reshape(prices, (len(self.peaks), values.runs))


def holds(window: Window, clock: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Return the steps that start within a window's hours, days and months."""
    within = clock.hour.isin(window.hours or range(24))
    within &= clock.month.isin(window.months or range(1, 13))
    if window.days != "all":
        within &= (clock.day_of_week >= _SATURDAY) == (window.days == "weekends")
    return np.asarray(within)


def _billing_months(
    clock: pd.DatetimeIndex, hours: float
) -> Iterator[tuple[NDArray[np.bool_], float]]:
    """Yield each month's steps and weight. Scaled to a year, the weights add up to 12."""
    # A year that starts within a month has that month's two ends on one bill.
    whole_year = 364 * 24 <= hours <= 366 * 24
    labels = np.asarray(clock.month if whole_year else clock.year * 12 + clock.month)
    for label in np.unique(labels):
        month = labels == label
        share = 1 / 12 if whole_year else month.mean()
        yield month, float(12 * share * hours / year_hours(hours))
