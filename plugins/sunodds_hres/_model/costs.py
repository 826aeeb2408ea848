"""Net present cost and LCOE."""

from collections.abc import Iterable

import numpy as np

from sunodds.money import discount_factor, recurring_factor
from sunodds_hres._arrays import Floats
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import PARTS
from sunodds_hres._simulation.blocks import year_hours
from sunodds_hres._simulation.simulator import Simulator, Totals
from sunodds_hres._tariffs.bill import yearly_bill

FUEL_KEYS = {"fuel_l_per_kwh", "idle_fuel_l_per_kw_h"}
_PRICES = {"cost", "cost_per_kw", "cost_per_kwh", "om_per_kw_year", "om_per_kwh_year"}
_PRICES |= {"om_per_kw_h", "fuel_price_per_l", "price_per_kwh", "export_price_per_kwh"}
_PRICES |= {"prices", "export_prices", "price_per_kw", "demand_charge_per_kw"}
_PRICES |= {"fixed_charge_per_month"}


def prices_among(names: Iterable[str]) -> list[str]:
    """Return those of the parameters' names that are costs or prices, sorted."""
    return sorted(name for name in names if name.rpartition(".")[2] in _PRICES)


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
    """The present values of some simulated runs. Yearly costs fall at the ends of the years."""

    def __init__(self, simulator: Simulator, values: Values, totals: Totals) -> None:
        self._simulator, self._values, self._totals = simulator, values, totals
        calendar = simulator.site.calendar
        # Turns a sum over steps into hours, or kWh, of a whole year.
        self._to_year = calendar.step_h * (year_hours(calendar.hours) / calendar.hours)
        rate = self._rate = values["economics.discount_rate"]
        if simulator.years == 1:
            self._years = values["economics.project_years"]
            self._year_factors = recurring_factor(rate, 1, self._years)[:, None]
        else:
            self._years = np.full(values.runs, float(simulator.years))
            self._year_factors = discount_factor(rate[:, None], np.arange(1, simulator.years + 1))

    def net_present_cost(self) -> Floats:
        """Return each run's discounted cost of parts, upkeep, fuel and imports, less exports."""
        total = np.zeros(self._values.runs)
        for name in self._simulator.options.parts:
            total += self._part_cost(name)
        return total + self._present_value(self._fuel_and_upkeep() + self._grid_cost())

    def present_energy_kwh(self) -> Floats:
        """Return each run's discounted energy served, which is the denominator of its LCOE."""
        return self._present_value(
            (self._totals["load"] - self._totals["unserved"]) * self._to_year
        )

    def _present_value(self, yearly: Floats) -> Floats:
        """Return each run's present value of yearly amounts, given as [run, year]."""
        return np.asarray((self._year_factors * yearly).sum(axis=1))

    def _part_cost(self, name: str) -> Floats:
        """Return the present value of owning a part and of its fixed upkeep; 0 if its size is 0."""
        values = self._values
        rated = self._simulator.rated_kw(values, name)
        exists = values["battery.energy_kwh"] > 0 if name == "battery" else rated > 0
        kw = np.where(np.isfinite(rated), rated, 0)
        capital = values[f"{name}.cost"] + values[f"{name}.cost_per_kw"] * kw
        upkeep = values.yearly(f"{name}.om_per_kw_year") * kw[:, None]
        if name == "battery":
            kwh = values["battery.energy_kwh"]
            capital = capital + values["battery.cost_per_kwh"] * kwh
            upkeep = upkeep + values.yearly("battery.om_per_kwh_year") * kwh[:, None]
        if name == "grid":
            exists |= values["grid.export_kw"] > 0
        cost = capital * self._ownership_factor(name) + self._present_value(upkeep)
        return np.asarray(exists * cost)

    def _ownership_factor(self, name: str) -> Floats:
        """Return purchase, replacements and salvage, as a multiple of the first cost."""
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
        return np.asarray(1 + share * worth - salvage)

    def _wear(self, name: str) -> tuple[Floats, Floats]:
        """Return the share of its life that a part uses in a year, and whether it has a life."""
        values, totals = self._values, self._totals
        wear = 1 / values[f"{name}.life_years"]
        limited = wear > 0
        if name == "battery":
            cycles = (totals["charge"] + totals["discharge"]).mean(axis=1) * self._to_year / 2
            cycles /= np.maximum(values["battery.energy_kwh"], 1e-300)
            fade = values["battery.fade_per_year"] + values["battery.fade_per_cycle"] * cycles
            wear = np.maximum(wear, cycles / values["battery.life_cycles"])
            wear = np.maximum(wear, fade / (1 - values["battery.min_health"]))
            limited |= np.isfinite(values["battery.life_cycles"]) | (fade > 0)
        elif name not in PARTS:
            number = [each.name for each in self._simulator.options.generators].index(name)
            hours = totals["running_steps"][..., number].mean(axis=1) * self._to_year
            unit_hours = hours / np.maximum(values.units(name), 1)
            wear = np.maximum(wear, unit_hours / values[f"{name}.life_h"])
            limited |= np.isfinite(values[f"{name}.life_h"])
        return wear, limited.astype(float)

    def _fuel_and_upkeep(self) -> Floats:
        """Return the generators' running costs, as [run, year]."""
        values, totals = self._values, self._totals
        cost = np.zeros_like(totals["load"])
        for number, name in enumerate(each.name for each in self._simulator.options.generators):
            fuel = fuel_l(name, number, values, totals, self._to_year)
            hours = totals["running_steps"][..., number] * self._to_year
            cost += fuel * values.yearly(f"{name}.fuel_price_per_l")
            cost += hours * values.yearly(f"{name}.power_kw") * values.yearly(f"{name}.om_per_kw_h")
        return cost

    def _grid_cost(self) -> Floats:
        """Return the cost of imports less the income from exports, as [run, year]."""
        simulator = self._simulator
        bill = yearly_bill(simulator.tariff, self._values, self._totals, simulator.site.calendar)
        return sum((amount for _, amount in bill), np.zeros_like(self._totals["load"]))
