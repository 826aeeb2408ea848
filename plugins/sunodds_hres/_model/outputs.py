"""The model's outputs: their declarations, and their values from the kernel's sums."""

import math
from collections.abc import Set
from dataclasses import replace
from functools import partial

import numpy as np

from sunodds import Output
from sunodds_hres._arrays import Floats, divide_or_zero
from sunodds_hres._model.cost_items import KINDS, cost_items, item_output
from sunodds_hres._model.costs import Accounts, fuel_l
from sunodds_hres._options.numbers import MONEY, Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._simulation.simulator import Simulator, Totals

_lower = partial(Output, low=0.0, better="lower", detail=True)
_higher = partial(Output, low=0.0, better="higher", detail=True)
_ALWAYS = {
    "lole_h": _lower("time with loss of load", "h"),
    "lolp": _lower("share of the time with loss of load", high=1.0),
    "availability": _higher("share of the time with the whole load served", high=1.0),
    "any_loss": _lower("share of years with any loss of load", high=1.0),
    "lolf": _lower("number of outages"),
    "eens_kwh": _lower("energy not served", "kWh"),
    "lpsp": _lower("share of the demand not served", high=1.0),
    "longest_outage_h": _lower("longest outage", "h"),
    "peak_shortfall_kw": _lower("greatest power not served", "kW"),
    "long_outages": _lower("number of outages longer than long_outage_h"),
    "any_long_outage": _lower("1 if the run had an outage longer than long_outage_h", high=1.0),
    "first_long_outage_h": _higher(
        "start of the first long outage, or the run's whole length if it had none", "h"
    ),
    "load_kwh": _lower("demand", "kWh"),
    "served_kwh": _higher("energy served", "kWh"),
    "renewable_fraction": _higher(
        "share of served and exported energy not from fuel or grid", high=1.0
    ),
    "spill_kwh": _lower("excess electricity, neither used, stored nor sold", "kWh"),
    "fuel_l": _lower("fuel burnt", "L"),
}
_OF_PARTS = {
    "pv": {"pv_kwh": _higher("PV output, before spill", "kWh")},
    "wind": {"wind_kwh": _higher("wind output, before spill", "kWh")},
    "battery": {
        "battery_cycles": _lower("full cycles"),
        "battery_health": _higher("share of the original capacity left at the end", high=1.0),
        "battery_replacements": _lower("replacements in the simulated years"),
    },
    "generators": {
        "generator_kwh": _lower("generators' output", "kWh"),
        "generator_h": _lower("time with a generator running", "h"),
        "generator_unit_h": _lower("running hours, summed over the units", "h"),
    },
    "operating_reserve": {
        "reserve_short_h": _lower("time with too little operating reserve", "h"),
        "reserve_short_kwh": _lower("missing operating reserve, summed over time", "kWh"),
    },
    "grid": {
        "grid_import_kwh": _lower("energy bought", "kWh"),
        "grid_export_kwh": _higher("energy sold", "kWh"),
    },
}


def declared_outputs(
    options: HresOptions | None,
    hours: float = math.inf,
    *,
    costs: bool,
    fuel: bool,
    given: Set[str] = frozenset(),
) -> dict[str, Output]:
    """Return the outputs that a system has, by name.

    Parameters
    ----------
    options
        The system; None for all outputs that any system can have.
    hours
        The length of the simulated period, which is the most that `lole_h` can be.
    costs
        Whether the study gives any cost or price.
    fuel
        Whether it gives a fuel curve, which makes fuel a headline output.
    given
        The numbers that it gives, which decide the items of the costs.
    """
    found = dict(_ALWAYS)
    for part, own in _OF_PARTS.items():
        # A dropped part keeps its outputs, so that scenarios with and without it compare.
        if options is None or getattr(options, part) not in (None, []):
            found |= own
    if options is None or "battery.depth_exponent" in given:
        found["battery_worn_cycles"] = _lower("equivalent full cycles, weighted by their depth")
    found["lole_h"] = replace(found["lole_h"], high=hours)
    if costs:
        currency = options.currency if options else MONEY
        # Exports can earn more than the system costs, so these have no lower limit.
        cost = partial(_lower, low=-math.inf)
        found["npc"] = cost("net present cost", currency)
        found["lcoe"] = cost(
            "discounted cost over discounted energy served", f"{currency}/kWh", optional=True
        )
        items = cost_items(options, given) if options else [("PART", "KIND")]
        for part, kind in items if options is None or options.breakdown else ():
            words = f"present value of {KINDS.get(kind, 'one kind of cost')} of {part}"
            found[item_output(part, kind)] = cost(words, currency)
        if options is None or (options.grid and any(part == "grid" for part, _ in items)):
            found["grid.bill"] = cost("yearly bill for the grid, less exports", currency)
    sells_only = options is not None and not options.load
    if sells_only and costs:
        words = "discounted cost, without sales, over discounted energy sold"
        found["lcoe"] = replace(found["lcoe"], description=words)
    headline = ("grid_export_kwh", "npc") if sells_only else ("lole_h", "eens_kwh")
    for name in (*headline, "lcoe", "fuel_l"):
        if name in found and (fuel or name != "fuel_l"):
            found[name] = replace(found[name], detail=False)
    return found


def output_values(simulator: Simulator, values: Values, totals: Totals) -> dict[str, Floats]:
    """Work out every output but the costs from the simulated sums.

    Parameters
    ----------
    simulator, values, totals
        The system, the runs' numbers, and what `Simulator.totals` gave for them.

    Returns
    -------
    dict of numpy.ndarray
        Each output as [run, year]. It has a single column if it belongs to the whole life, as
        all do with the option `life_years`.
    """
    calendar, options = simulator.site.calendar, simulator.options
    step_h, one_row = calendar.step_h, options.life_years > 1

    def mean(yearly: Floats) -> Floats:
        return yearly.mean(axis=1, keepdims=True) if one_row else yearly

    def peak(yearly: Floats) -> Floats:
        return yearly.max(axis=1, keepdims=True) if one_row else yearly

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
    # The rest came from the charge that the battery started with.
    renewable = np.minimum(renewable, integral("pv") + integral("wind"))
    moved, replaced = integral("charge") + integral("discharge"), totals["replaced"]
    found = {
        "lole_h": np.minimum(integral("lost_steps"), calendar.hours),
        "lolp": lolp,
        "availability": 1 - lolp,
        "any_loss": mean(np.sign(totals["lost_steps"])),
        "lolf": mean(totals["events"]),
        "eens_kwh": unserved,
        "lpsp": np.minimum(divide_or_zero(unserved, load), 1),
        "longest_outage_h": peak(totals["longest"]) * step_h,
        "peak_shortfall_kw": peak(totals["peak"]),
        "long_outages": mean(totals["long_events"]),
        "any_long_outage": np.isfinite(first_long).astype(float),
        "first_long_outage_h": np.minimum(first_long, calendar.hours * simulator.years),
        "load_kwh": load,
        "served_kwh": served,
        "renewable_fraction": divide_or_zero(renewable, served + sold),
        "spill_kwh": integral("spill"),
        "fuel_l": mean(fuel),
        "pv_kwh": integral("pv"),
        "wind_kwh": integral("wind"),
        "battery_cycles": divide_or_zero(moved, 2 * values["battery.energy_kwh"][:, None]),
        "battery_worn_cycles": mean(totals["worn_cycles"]),
        "battery_health": totals["health"][:, -1:] if one_row else totals["health"],
        "battery_replacements": replaced.sum(axis=1, keepdims=True) if one_row else replaced,
        "generator_kwh": integral("generated"),
        "generator_h": integral("generating"),
        "generator_unit_h": integral("running_steps"),
        "grid_import_kwh": integral("bought"),
        "grid_export_kwh": sold,
        "reserve_short_h": integral("reserve_steps"),
        "reserve_short_kwh": integral("reserve_lacking"),
    }
    return found


def cost_values(simulator: Simulator, values: Values, totals: Totals) -> dict[str, Floats]:
    """Work out the outputs that are money, in the form of `output_values`."""
    accounts = Accounts(simulator, values, totals)
    npc, energy, bill = (
        accounts.net_present_cost,
        accounts.present_energy_kwh(),
        accounts.yearly_bill,
    )
    found = {item_output(*item): cost for item, cost in accounts.items.items()}
    # A plant that only sells has the LCOE of a power station, in which sales are no credit.
    credit = 0 if simulator.options.load else accounts.items.get(("grid", "exports"), 0)
    found |= {"npc": npc, "lcoe": (npc - credit) / np.where(energy > 0, energy, np.nan)}
    one_row = simulator.options.life_years > 1
    return {name: cost[:, None] for name, cost in found.items()} | {
        "grid.bill": bill.mean(axis=1, keepdims=True) if one_row else bill
    }
