"""The yearly bill for the grid."""

from collections.abc import Iterator, Mapping

from sunodds_hres._arrays import Floats
from sunodds_hres._options.numbers import Values
from sunodds_hres._simulation.blocks import year_hours
from sunodds_hres._site.calendar import Calendar
from sunodds_hres._tariffs.tariff import Tariff

_FLOWS = (("imports", "bought", "price", 1), ("exports", "sold", "export_price", -1))


def yearly_bill(
    tariff: Tariff, values: Values, totals: Mapping[str, Floats], calendar: Calendar
) -> Iterator[tuple[str, Floats]]:
    """Yield each item of a whole year's bill: its kind, and its amount as [run, year].

    Parameters
    ----------
    tariff, values
        The prices, and the runs' numbers.
    totals
        The simulated sums, with those of `Meter.take_sums`.
    calendar
        The simulated period, which stands for a year.
    """
    periods_a_year = year_hours(calendar.hours) / calendar.hours
    to_kwh = calendar.step_h * periods_a_year
    prices = {key: tariff.period_prices(values, key) for _, _, key, _ in _FLOWS}
    for period in range(totals["bought_in"].shape[2]):
        for kind, flow, key, sign in _FLOWS:
            yield kind, sign * prices[key][period] * totals[f"{flow}_in"][..., period] * to_kwh
    for kind, flow, key, sign in _FLOWS:
        if f"{key}s" in tariff.hourly:
            scale = values.yearly("grid.price_scale")
            yield kind, sign * scale * totals[f"{flow}_worth"][..., 0] * to_kwh
    for number, peak in enumerate(tariff.peaks):
        months = peak.weight * periods_a_year
        yield (
            "demand_charges",
            values.yearly(peak.parameter) * totals["demand"][..., number] * months,
        )
    connected = (values["grid.power_kw"] > 0) | (values["grid.export_kw"] > 0)
    yield "fixed_charges", 12 * values.yearly("grid.fixed_charge_per_month") * connected[:, None]
