"""The model's outputs: their declarations, and their values from the kernel's sums."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from sunodds import Output
from sunodds_hres._costs import Accounts, fuel_l
from sunodds_hres._options import HresOptions
from sunodds_hres._series import Floats
from sunodds_hres._simulator import Simulator, Totals
from sunodds_hres._values import Values

_Row = tuple[str, str, Literal["higher", "lower"]]
_ALWAYS: dict[str, _Row] = {
    "lole_h": ("time with loss of load", "h", "lower"),
    "lolp": ("share of the time with loss of load", "", "lower"),
    "availability": ("share of the time with the whole load served", "", "higher"),
    "any_loss": ("share of years with any loss of load", "", "lower"),
    "lolf": ("number of outages", "", "lower"),
    "eens_kwh": ("energy not served", "kWh", "lower"),
    "lpsp": ("share of the demand not served", "", "lower"),
    "longest_outage_h": ("longest outage", "h", "lower"),
    "peak_shortfall_kw": ("greatest power not served", "kW", "lower"),
    "long_outages": ("number of outages longer than long_outage_h", "", "lower"),
    "any_long_outage": ("1 if the run had an outage longer than long_outage_h", "", "lower"),
    "first_long_outage_h": (
        "start of the first long outage, or the run's whole length if it had none",
        "h",
        "higher",
    ),
    "load_kwh": ("demand", "kWh", "lower"),
    "served_kwh": ("energy served", "kWh", "higher"),
    "renewable_fraction": (
        "share of served and exported energy not from fuel or grid",
        "",
        "higher",
    ),
    "spill_kwh": ("surplus that nothing could take", "kWh", "lower"),
    "fuel_l": ("fuel burnt", "L", "lower"),
}
_OF_PARTS: dict[str, dict[str, _Row]] = {
    "pv": {"pv_kwh": ("PV output, before spill", "kWh", "higher")},
    "wind": {"wind_kwh": ("wind output, before spill", "kWh", "higher")},
    "battery": {
        "battery_cycles": ("full cycles", "", "lower"),
        "battery_health": ("share of the new capacity left at the end", "", "higher"),
        "battery_replacements": ("replacements in the simulated years", "", "lower"),
    },
    "generators": {
        "generator_kwh": ("generators' output", "kWh", "lower"),
        "generator_h": ("time with a generator running", "h", "lower"),
        "generator_unit_h": ("running hours, summed over the units", "h", "lower"),
    },
    "grid": {
        "grid_import_kwh": ("energy bought", "kWh", "lower"),
        "grid_export_kwh": ("energy sold", "kWh", "higher"),
    },
}
_SHARES = ["lolp", "availability", "any_loss", "lpsp", "any_long_outage"]
_SHARES += ["renewable_fraction", "battery_health"]


def declared_outputs(
    options: HresOptions | None, hours: float = math.inf, *, costs: bool, fuel: bool
) -> dict[str, Output]:
    """`hours` are the period's. Without options, return all that any system has."""
    rows = dict(_ALWAYS)
    for part, own in _OF_PARTS.items():
        # A dropped part keeps its outputs, so that scenarios with and without it compare.
        if options is None or getattr(options, part) not in (None, []):
            rows |= own
    if costs:
        currency = options.economics.currency if options and options.economics else "USD"
        rows["npc"] = ("net present cost", currency, "lower")
        rows["lcoe"] = ("discounted cost over discounted energy served", f"{currency}/kWh", "lower")
    headlines = {"lole_h", "eens_kwh", "lcoe", *(["fuel_l"] if fuel else [])}
    ranges = dict.fromkeys(_SHARES, (0.0, 1.0)) | {"lole_h": (0.0, hours)}
    # Exports can earn more than the system costs.
    ranges |= dict.fromkeys(("npc", "lcoe"), (-math.inf, math.inf))
    return {
        name: Output(
            description,
            unit,
            *ranges.get(name, (0.0, math.inf)),
            better=better,
            detail=name not in headlines,
        )
        for name, (description, unit, better) in rows.items()
    }


def output_values(
    simulator: Simulator, values: Values, totals: Totals, *, costs: bool
) -> dict[str, Floats]:
    """Return each output as [run, year], with one column for a life of the model's own."""
    calendar, options = simulator.site.calendar, simulator.options
    step_h, as_one = calendar.step_h, options.life_years > 1

    def mean(yearly: Floats) -> Floats:
        return yearly.mean(axis=1, keepdims=True) if as_one else yearly

    def most(yearly: Floats) -> Floats:
        return yearly.max(axis=1, keepdims=True) if as_one else yearly

    def integral(name: str) -> Floats:
        sums = totals[name]
        return mean(sums.sum(axis=2) if sums.ndim == 3 else sums) * step_h

    load, unserved, sold = integral("load"), integral("unserved"), integral("sold")
    served = np.maximum(load - unserved, 0)
    lolp = mean(totals["lost_steps"]) / len(calendar.times)
    first_long = totals["first_long"][:, -1:] * step_h
    fuel = np.zeros_like(totals["load"])
    for number, generator in enumerate(options.generators):
        fuel += fuel_l(generator.name, number, values, totals, step_h)
    renewable = np.maximum(served + sold - integral("generated") - integral("bought"), 0)
    moved = integral("charge") + integral("discharge")
    found = {
        "lole_h": np.minimum(integral("lost_steps"), calendar.hours),
        "lolp": lolp,
        "availability": 1 - lolp,
        "any_loss": mean(np.sign(totals["lost_steps"])),
        "lolf": mean(totals["events"]),
        "eens_kwh": unserved,
        "lpsp": np.minimum(_ratio(unserved, load), 1),
        "longest_outage_h": most(totals["longest"]) * step_h,
        "peak_shortfall_kw": most(totals["peak"]),
        "long_outages": mean(totals["long_events"]),
        "any_long_outage": np.isfinite(first_long).astype(float),
        "first_long_outage_h": np.minimum(first_long, calendar.hours * simulator.years),
        "load_kwh": load,
        "served_kwh": served,
        "renewable_fraction": _ratio(renewable, served + sold),
        "spill_kwh": integral("spill"),
        "fuel_l": mean(fuel),
        "pv_kwh": integral("pv"),
        "wind_kwh": integral("wind"),
        "battery_cycles": _ratio(moved, 2 * values["battery.energy_kwh"][:, None]),
        "battery_health": totals["health"][:, -1:] if as_one else totals["health"],
        "battery_replacements": totals["replaced"].sum(axis=1, keepdims=True)
        if as_one
        else totals["replaced"],
        "generator_kwh": integral("generated"),
        "generator_h": integral("generating"),
        "generator_unit_h": integral("running_steps"),
        "grid_import_kwh": integral("bought"),
        "grid_export_kwh": sold,
    }
    if costs:
        accounts = Accounts(simulator, values, totals)
        found["npc"] = accounts.net_present_cost()[:, None]
        found["lcoe"] = _ratio(found["npc"], accounts.present_energy_kwh()[:, None])
    return found


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
