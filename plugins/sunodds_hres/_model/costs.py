"""Net present cost, by part and kind, and LCOE."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sunodds.money import discount_factor, recurring_factor
from sunodds_hres._arrays import Floats
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import PARTS
from sunodds_hres._simulation.blocks import year_hours
from sunodds_hres._simulation.simulator import Simulator, Totals
from sunodds_hres._tariffs.bill import yearly_bill


def fuel_l(name: str, number: int, values: Values, totals: Totals, step_h: float) -> Floats:
    """Return the fuel that one group of generators burns, by its linear fuel curve.

    Parameters
    ----------
    name, number
        The group's name, and its position among the generators.
    values, totals
        The runs' numbers and their simulated sums.
    step_h
        The hours that one step stands for.

    Returns
    -------
    numpy.ndarray
        Litres, as [run, year].
    """
    idling = totals["running_steps"][..., number] * values.yearly(f"{name}.power_kw")
    return step_h * (
        totals["made"][..., number] * values.yearly(f"{name}.fuel_l_per_kwh")
        + idling * values.yearly(f"{name}.idle_fuel_l_per_kw_h")
    )


class Accounts:
    """The present values of some simulated runs. Yearly costs fall at the ends of the years.

    Attributes
    ----------
    items
        Each run's present value of each part and kind of cost. Credits are negative.
    net_present_cost
        Their sum.
    yearly_bill
        What the grid charges, less what it pays, as [run, year].
    """

    def __init__(self, simulator: Simulator, values: Values, totals: Totals) -> None:
        self._simulator, self._values, self._totals = simulator, values, totals
        calendar = simulator.site.calendar
        self._periods_a_year = year_hours(calendar.hours) / calendar.hours
        # Turns a sum over steps into hours, or kWh, of a whole year.
        self._to_year = calendar.step_h * self._periods_a_year
        rate = self._rate = values["economics.discount_rate"]
        if simulator.years == 1:
            self._years = values["economics.project_years"]
            self._year_factors = recurring_factor(rate, 1, self._years)[:, None]
        else:
            self._years = np.full(values.runs, float(simulator.years))
            self._year_factors = discount_factor(rate[:, None], np.arange(1, simulator.years + 1))
        self.items: dict[tuple[str, str], Floats] = {}
        owning = sum(map(self._book_part, simulator.options.parts), np.zeros(values.runs))
        bill = yearly_bill(simulator.tariff, values, totals, calendar)
        self.yearly_bill = self._book_yearly(("grid", kind, amount) for kind, amount in bill)
        running = self._book_yearly(self._running_costs())
        self.net_present_cost = owning + self._present_value(running + self.yearly_bill)

    def present_energy_kwh(self) -> Floats:
        """Return each run's discounted energy served, or sold if it has no load, for its LCOE."""
        if not self._simulator.options.load:
            return self._present_value(self._totals["sold"] * self._to_year)
        return self._present_value(
            (self._totals["load"] - self._totals["unserved"]) * self._to_year
        )

    def _present_value(self, yearly: Floats) -> Floats:
        """Return each run's present value of yearly amounts, given as [run, year]."""
        return np.asarray((self._year_factors * yearly).sum(axis=1))

    def _book(self, part: str, kind: str, present_value: Floats) -> None:
        self.items[part, kind] = self.items.get((part, kind), 0.0) + present_value

    def _book_yearly(self, costs: Iterator[tuple[str, str, Floats]]) -> Floats:
        """Book costs given by part, kind and amount as [run, year]. Return their yearly sum."""
        total = np.zeros_like(self._totals["load"])
        for part, kind, amount in costs:
            self._book(part, kind, self._present_value(amount))
            total += amount
        return total

    def _exists(self, name: str) -> NDArray[np.bool_]:
        """Return the runs in which a part's size is above 0."""
        values = self._values
        if name == "battery":
            return values["battery.energy_kwh"] > 0
        exports = values["grid.export_kw"] > 0 if name == "grid" else False
        return (self._simulator.rated_kw(values, name) > 0) | exports

    def _book_part(self, name: str) -> Floats:
        """Book the costs of owning a part and of its fixed upkeep, and return their sum."""
        values = self._values
        rated = self._simulator.rated_kw(values, name)
        kw = np.where(np.isfinite(rated), rated, 0)
        capital = values[f"{name}.cost"] + values[f"{name}.cost_per_kw"] * kw
        upkeep = values.yearly(f"{name}.om_per_kw_year") * kw[:, None]
        if name == "battery":
            kwh = values["battery.energy_kwh"]
            capital = capital + values["battery.cost_per_kwh"] * kwh
            upkeep = upkeep + values.yearly("battery.om_per_kwh_year") * kwh[:, None]
        exists, upkeep = self._exists(name), self._present_value(upkeep)
        replaced, salvaged = self._renewal(name)
        self._book(name, "capital", exists * capital)
        self._book(name, "replacement", exists * capital * replaced)
        self._book(name, "salvage", -(exists * capital * salvaged))
        self._book(name, "om", exists * upkeep)
        return np.asarray(exists * (capital * (1 + replaced - salvaged) + upkeep))

    def _renewal(self, name: str) -> tuple[Floats, Floats]:
        """Return the present values of replacements and of salvage, as shares of the first cost."""
        values, totals = self._values, self._totals
        wear, wears_out = self._wear(name)
        if name == "battery" and self._simulator.years > 1:
            count = totals["replaced"].sum(axis=1)
            worth, left = totals["replaced_worth"][:, -1], 1 - totals["life_used"][:, -1]
        else:
            count = np.maximum(np.ceil(self._years * wear - 1e-9) - 1, 0)
            life = 1 / np.maximum(wear, 1e-9)
            worth, left = recurring_factor(self._rate, life, count), count + 1 - self._years * wear
        share = values[f"{name}.replacement_share"]
        salvage = np.clip(left, 0, 1) * wears_out * np.where(count > 0, share, 1)
        salvage *= values["economics.salvage_share"] * discount_factor(self._rate, self._years)
        return share * worth, salvage

    def _wear(self, name: str) -> tuple[Floats, Floats]:
        """Return the share of its life that a part uses in a year, and whether it has a life."""
        values, totals = self._values, self._totals
        wear = 1 / values[f"{name}.life_years"]
        limited = wear > 0
        if name == "battery":
            cycles = (totals["charge"] + totals["discharge"]).mean(axis=1) * self._to_year / 2
            cycles /= np.maximum(values["battery.energy_kwh"], 1e-300)
            by_depth = totals["worn_cycles"].mean(axis=1) * self._periods_a_year
            cycles = np.where(np.isnan(values["battery.depth_exponent"]), cycles, by_depth)
            rate = totals["ageing_rate"].mean(axis=1) if "ageing_rate" in totals else 1.0
            fade = (
                values["battery.fade_per_year"] * rate + values["battery.fade_per_cycle"] * cycles
            )
            wear = np.maximum(wear * rate, cycles / values["battery.life_cycles"])
            wear = np.maximum(wear, fade / (1 - values["battery.min_health"]))
            limited |= np.isfinite(values["battery.life_cycles"]) | (fade > 0)
        elif name not in PARTS:
            number = [each.name for each in self._simulator.options.generators].index(name)
            hours = totals["running_steps"][..., number].mean(axis=1) * self._to_year
            unit_hours = hours / np.maximum(values.units(name), 1)
            wear = np.maximum(wear, unit_hours / values[f"{name}.life_h"])
            limited |= np.isfinite(values[f"{name}.life_h"])
        return wear, limited.astype(float)

    def _running_costs(self) -> Iterator[tuple[str, str, Floats]]:
        """Yield the part, kind and amount of fuel, running upkeep and repairs, as [run, year]."""
        values, totals, options = self._values, self._totals, self._simulator.options
        for number, name in enumerate(each.name for each in options.generators):
            fuel = fuel_l(name, number, values, totals, self._to_year)
            hours = totals["running_steps"][..., number] * self._to_year
            rated_kwh = hours * values.yearly(f"{name}.power_kw")
            yield name, "fuel", fuel * values.yearly(f"{name}.fuel_price_per_l")
            yield name, "om", rated_kwh * values.yearly(f"{name}.om_per_kw_h")
        for name in options.parts:
            repairs = totals["repairs"][..., options.group_names.index(name)] * self._periods_a_year
            price = values.yearly(f"{name}.repair_cost") * self._exists(name)[:, None]
            yield name, "repairs", repairs * price
