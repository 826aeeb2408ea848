"""Series of electricity prices."""

import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sunodds._base.errors import InputError
from sunodds._base.prices import usual_price_range
from sunodds.series._options import SeriesOptions
from sunodds.series._read import read_series
from sunodds.series._series import TimeSeries


def read_prices(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series | Sequence[float],
    options: SeriesOptions | None = None,
    *,
    currency: str,
) -> TimeSeries:
    """Read the price of electricity in each hour or shorter step.

    Parameters
    ----------
    source, options
        As for `read_series`. One of them must state the unit, such as "EUR/MWh".
    currency
        The currency that the prices must be in.

    Returns
    -------
    TimeSeries
        The price of a kWh. Its `notes` also tell of unusual prices and of steps over an hour.

    Raises
    ------
    InputError
        If the series cannot be read, or is not a price in `currency`.
    """
    series, unit = read_series(source, options), f"{currency}/kWh"
    try:
        values = series.to(unit)
    except InputError:
        own, _, per = series.unit.partition("/")
        if own and per.lower() in ("kwh", "mwh"):
            raise InputError(
                f"{series.name} is in {series.unit}, but the model's money is in {currency}. "
                "Set the model's currency to that of the prices, or convert them in the file."
            ) from None
        raise
    notes = list(series.notes)
    usual, mean = usual_price_range(currency), values.abs().mean()
    if usual and not usual[0] <= mean <= usual[1]:
        notes.append(
            f"The prices are read in {series.unit}, which makes their mean {mean:.3g} {unit}. It "
            f"is usually {usual[0]:g} to {usual[1]:g}. State their unit, such as "
            f'unit = "{currency}/MWh".'
        )
    if series.step_h > 1:
        notes.append(
            f"The prices have steps of {series.step_h:g} hours. They are usually lowest when the "
            "sun shines, so solar power may be valued too highly. Give a price for each hour."
        )
    return replace(series, values=values, unit=unit, notes=tuple(notes))
