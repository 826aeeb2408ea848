"""Net present cost and LCOE."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sunodds_hres._block import year_hours
from sunodds_hres._options import PARTS
from sunodds_hres._series import Floats
from sunodds_hres._simulator import Simulator, Totals
from sunodds_hres._values import Values

_PRICES = {"cost", "cost_per_kw", "cost_per_kwh", "om_per_kw_year", "om_per_kwh_year"}
_PRICES |= {"om_per_kw_h", "fuel_price_per_l", "price_per_kwh", "export_price_per_kwh"}


def prices_among(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name.rpartition(".")[2] in _PRICES)


def fuel_l(name: str, number: int, values: Values, totals: Totals, step_h: float) -> Floats:
    """Return one generator's fuel in each run and year."""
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
        self._periods_a_year = year_hours(calendar.hours) / calendar.hours
        # Turns a sum over steps into hours, or kWh, of a whole year.
        self._yearly = calendar.step_h * self._periods_a_year
        self._discount = 1 / (1 + values["economics.discount_rate"])
        if simulator.years == 1:
            self._years = values["economics.project_years"]
            self._weights = _series_sum(self._discount, self._years)[:, None]
        else:
            self._years = np.full(values.runs, float(simulator.years))
            self._weights = self._discount[:, None] ** np.arange(1, simulator.years + 1)

    def net_present_cost(self) -> Floats:
        total = np.zeros(self._values.runs)
        for name in self._simulator.options.parts:
            total += self._of_part(name)
        return total + self._present(self._fuel_and_upkeep() + self._trade())

    def present_energy_kwh(self) -> Floats:
        return self._present((self._totals["load"] - self._totals["unserved"]) * self._yearly)

    def _present(self, yearly: Floats) -> Floats:
        return np.asarray((self._weights * yearly).sum(axis=1))

    def _of_part(self, name: str) -> Floats:
        values = self._values
        units = values[f"{name}.count"] if f"{name}.count" in values.table else 1.0
        rated = values.otherwise(f"{name}.power_kw", self._simulator.site.curve_peak_kw) * units
        exists = values["battery.energy_kwh"] > 0 if name == "battery" else rated > 0
        kw = np.where(np.isfinite(rated), rated, 0)
        first = values[f"{name}.cost"] + values[f"{name}.cost_per_kw"] * kw
        upkeep = values.yearly(f"{name}.om_per_kw_year") * kw[:, None]
        if name == "battery":
            kwh = values["battery.energy_kwh"]
            first = first + values["battery.cost_per_kwh"] * kwh
            upkeep = upkeep + values.yearly("battery.om_per_kwh_year") * kwh[:, None]
        if name == "grid":
            exists |= values["grid.export_kw"] > 0
        return np.asarray(exists * (first * self._ownership(name, units) + self._present(upkeep)))

    def _ownership(self, name: str, units: Floats | float) -> Floats:
        """Return purchase, replacements and salvage, as a multiple of the first cost."""
        values, totals = self._values, self._totals
        wear, wears_out = self._wear(name, units)
        if name == "battery" and self._simulator.years > 1:
            count = totals["replaced"].sum(axis=1)
            worth, left = totals["replaced_worth"][:, -1], 1 - totals["life_used"][:, -1]
        else:
            count = np.maximum(np.ceil(self._years * wear - 1e-9) - 1, 0)
            life = 1 / np.maximum(wear, 1e-9)
            worth, left = _series_sum(self._discount**life, count), count + 1 - self._years * wear
        share = values[f"{name}.replacement_share"]
        salvage = np.clip(left, 0, 1) * wears_out * np.where(count > 0, share, 1)
        salvage *= values["economics.salvage_share"] * self._discount**self._years
        return np.asarray(1 + share * worth - salvage)

    def _wear(self, name: str, units: Floats | float) -> tuple[Floats, Floats]:
        """Return the share of its life that a part uses in a year, and whether it has a life."""
        values, totals = self._values, self._totals
        wear = 1 / values[f"{name}.life_years"]
        limited = wear > 0
        if name == "battery":
            cycles = (totals["charge"] + totals["discharge"]).mean(axis=1) * self._yearly / 2
            cycles /= np.maximum(values["battery.energy_kwh"], 1e-300)
            fade = values["battery.fade_per_year"] + values["battery.fade_per_cycle"] * cycles
            wear = np.maximum(wear, cycles / values["battery.life_cycles"])
            wear = np.maximum(wear, fade / (1 - values["battery.min_health"]))
            limited |= np.isfinite(values["battery.life_cycles"]) | (fade > 0)
        elif name not in PARTS:
            number = [each.name for each in self._simulator.options.generators].index(name)
            hours = totals["running_steps"][..., number].mean(axis=1) * self._yearly
            wear = np.maximum(wear, hours / np.maximum(units, 1) / values[f"{name}.life_h"])
            limited |= np.isfinite(values[f"{name}.life_h"])
        return wear, limited.astype(float)

    def _fuel_and_upkeep(self) -> Floats:
        values, totals = self._values, self._totals
        cost = np.zeros_like(totals["load"])
        for number, name in enumerate(each.name for each in self._simulator.options.generators):
            fuel = fuel_l(name, number, values, totals, self._yearly)
            hours = totals["running_steps"][..., number] * self._yearly
            cost += fuel * values.yearly(f"{name}.fuel_price_per_l")
            cost += hours * values.yearly(f"{name}.power_kw") * values.yearly(f"{name}.om_per_kw_h")
        return cost

    def _trade(self) -> Floats:
        values, grid = self._values, self._simulator.options.grid
        cost = np.zeros_like(self._totals["load"])
        places = ["grid", *(f"grid.{period.name}" for period in grid.periods)] if grid else []
        for number, place in enumerate(places):
            for flow, key, sign in (("bought", "price", 1), ("sold", "export_price", -1)):
                price = values.yearly(f"{place}.{key}_per_kwh")
                price = np.where(np.isnan(price), values.yearly(f"grid.{key}_per_kwh"), price)
                cost += sign * price * self._totals[f"{flow}_in"][..., number] * self._yearly
        return cost


def _series_sum(ratio: Floats, terms: Floats) -> Floats:
    """Return ratio + ratio² + ... of so many terms."""
    log = np.log(np.maximum(ratio, 1e-300))
    share = np.divide(np.expm1(terms * log), np.expm1(log), out=terms * 1.0, where=log != 0)
    return np.asarray(ratio * share)
