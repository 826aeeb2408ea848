"""Prices that depend on the time, and what a plant's power earns at them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, field_validator, model_validator

from sunodds import InputError, ModelContext, Options, Profiles, Timeline, errors_at
from sunodds.series import SeriesOptions, TimeSeries, parse_time_zone, read_prices, standard_offset

Floats = NDArray[np.float64]

_SATURDAY = 5
_HOURS_OF_ONE_YEAR = 367 * 24
_LARGEST_MEAN_FACTOR = 5
# A market spans a few time zones at most.
_WIDEST_MARKET_H = 3


def _by_month_and_hour(table: list[Any]) -> list[list[float]]:
    rows = table if table and isinstance(table[0], list) else [table] * 12
    if len(rows) != 12 or any(len(row) != 24 for row in rows):
        raise ValueError("give 24 numbers, one for each hour, or 12 such lists, one for each month")
    return rows


_Schedule = Annotated[list[float] | list[list[float]], AfterValidator(_by_month_and_hour)]


class TimeOfDelivery(Options):
    """Factors on the contract's price, by month and hour."""

    weekday: _Schedule
    """Weekday schedule, by hour from midnight. Give 24 factors, or 12 such lists for the months."""
    weekend: _Schedule | None = None
    """Weekend schedule, by hour from midnight. By default it is that of the weekdays."""
    factors: list[float] | None = Field(None, min_length=1)
    """The factor of each period. With these, the schedules hold periods counted from 1, as in
    SAM."""
    time_zone: Annotated[float, Field(ge=-12, le=14)] | str | None = None
    """The contract's clock: a name such as "Europe/Madrid", which follows daylight saving, or hours
    ahead of UTC. By default the plant's standard time."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: float | str | None) -> float | str | None:
        if zone is not None:
            parse_time_zone(zone)
        return zone

    @model_validator(mode="after")
    def _periods_exist(self) -> Self:
        written = [self.weekday, self.weekend or self.weekday]
        if self.factors and not np.isin(written, np.arange(len(self.factors)) + 1).all():
            raise ValueError(
                f"with factors, the schedules hold periods from 1 to {len(self.factors)}. To write "
                "each hour's own factor, remove factors"
            )
        if self.table().mean() > _LARGEST_MEAN_FACTOR:
            raise ValueError("the factors multiply the price. For 120%, write 1.2")
        return self

    def table(self) -> Floats:
        """Return the factors on the axes weekday or weekend, month and hour."""
        written = np.array([self.weekday, self.weekend or self.weekday], dtype=float)
        return np.array(self.factors)[written.astype(int) - 1] if self.factors else written

    def on(self, timeline: Timeline) -> Floats:
        """Return the factor in each step of a timeline."""
        clock = timeline.times
        if self.time_zone is not None:
            zone = parse_time_zone(self.time_zone)
            offset = standard_offset(zone, clock[0].year)
            if timeline.utc_offset_h is not None:
                offset = pd.Timedelta(hours=timeline.utc_offset_h)
            clock = (clock - offset).tz_localize("UTC").tz_convert(zone)
        weekend = (clock.day_of_week >= _SATURDAY).astype(int)
        return np.asarray(self.table()[weekend, clock.month - 1, clock.hour])


class MerchantPrices(SeriesOptions):
    """The market's price in each hour or shorter step, for one year or each year of the weather."""

    file: str | pd.DataFrame
    """A CSV or xlsx file; from Python also a DataFrame."""


class Sales(NamedTuple):
    """What becomes of each kWh that a plant could deliver, on average over a year.

    Attributes
    ----------
    sold
        The share that is delivered.
    factor
        What it earns under the contract, as a multiple of the contract's price.
    market
        What it earns at the market's prices.
    """

    sold: Floats
    factor: Floats
    market: Floats


class Tariff:
    """Weighs a plant's power by the time-of-delivery factors and the market's prices."""

    def __init__(
        self,
        delivery: TimeOfDelivery | None,
        merchant: MerchantPrices | None,
        currency: str,
        context: ModelContext,
    ) -> None:
        self._delivery = delivery
        self._prices = _read_prices(merchant, currency, context) if merchant else None
        self._weights: dict[Timeline, tuple[Floats, Floats]] = {}

    def sales(self, power: Profiles, *, curtails: bool) -> tuple[Sales, Sales]:
        """Return each row's sales with all power delivered, and with none at negative prices."""
        whole = power.integral(lambda timeline: self._weights_on(timeline)[0])
        lost = np.zeros_like(whole)
        for rows, timeline, values in power.parts if curtails else ():
            weights = self._weights_on(timeline)[1]
            steps = np.flatnonzero(weights[:, 0])
            # What the plant draws at night cannot be curtailed.
            lost[rows] = np.maximum(values[:, steps], 0) @ weights[steps] * timeline.step_h
        energy = np.where(whole[:, :1] > 0, whole[:, :1], np.nan)
        return Sales(*(whole / energy).T), Sales(*((whole - lost) / energy).T)

    def warnings(self, power: Profiles) -> Iterator[str]:
        """Say where the power may meet the prices of other hours."""
        market = None if self._prices is None else self._prices.utc_offset_h
        unzoned = {
            "time_of_delivery": self._delivery and self._delivery.time_zone is None,
            "merchant_prices": self._prices is not None and market is None,
        }
        for plant in dict.fromkeys(timeline.utc_offset_h for _, timeline, _ in power.parts):
            if plant is None and market is not None:
                yield (
                    "The plant's power states no time zone, so it is taken to be on the clock of "
                    f"the merchant prices, UTC{market:+g}. Give the plant's file its time_zone."
                )
            if plant and market and abs(plant - market) > _WIDEST_MARKET_H:
                yield (
                    f"The merchant prices are of UTC{market:+g} and the plant of UTC{plant:+g}, so "
                    f"the prices are moved by {abs(plant - market):g} hours, and their midday is "
                    "not the plant's. Check that they are of its market, and both time zones."
                )
            # UTC is often the clock of a file, or a guess from the longitude, and not the site's.
            for key in [key for key, lacks in unzoned.items() if lacks and plant == 0]:
                yield (
                    f"The plant's power is in UTC, so the hours of {key} are taken in UTC too. "
                    f'State their clock, such as {key}.time_zone = "Europe/Madrid" or "UTC".'
                )

    def _weights_on(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """Return a column for each field of `Sales`, and the part of it at negative prices."""
        if timeline not in self._weights:
            if timeline.step_h > 1:
                raise InputError(
                    f"power_kw has steps of {timeline.step_h:g} hours, which is too coarse for "
                    "prices by the hour. Give hourly power, or use a flat price."
                )
            factor = self._delivery.on(timeline) if self._delivery else np.ones(timeline.steps)
            price, negative, loss = np.zeros((3, timeline.steps))
            if (prices := self._prices) is not None:
                # A price is negative in its own step, which may be shorter than the plant's.
                parts = prices.values, (prices.values < 0) * 1.0, prices.values.clip(upper=0)
                with errors_at("merchant_prices"):
                    price, negative, loss = (replace(prices, values=v).on(timeline) for v in parts)
            self._weights[timeline] = (
                np.column_stack([np.ones(timeline.steps), factor, price]),
                np.column_stack([negative, negative * factor, loss]),
            )
        return self._weights[timeline]


def _read_prices(options: MerchantPrices, currency: str, context: ModelContext) -> TimeSeries:
    with errors_at("merchant_prices"):
        file = context.path(options.file) if isinstance(options.file, str) else options.file
        prices = read_prices(file, options, currency=currency)
        if len(prices.values) * prices.step_h <= _HOURS_OF_ONE_YEAR:
            prices.on(Timeline(8760))
    for note in prices.notes:
        context.warn(f"merchant_prices: {note}")
    context.understood(f"merchant_prices from {prices.summary}")
    return prices
