"""Which costs a system has, by part and kind."""

from collections.abc import Iterable, Set

from sunodds_hres._options.system import HresOptions

KINDS = {
    "capital": "Capital",
    "replacement": "Replacement",
    "om": "O&M",
    "repairs": "Repairs",
    "fuel": "Fuel",
    "imports": "Imports",
    "demand_charges": "Demand charges",
    "fixed_charges": "Fixed charges",
    "exports": "Exports",
    "salvage": "Salvage",
}
"""Each kind of cost, and its heading."""
FUEL_KEYS = {"fuel_l_per_kwh", "idle_fuel_l_per_kw_h"}

_PRICES = {
    "capital": {"cost", "cost_per_kw", "cost_per_kwh"},
    "om": {"om_per_kw_year", "om_per_kwh_year", "om_per_kw_h"},
    "repairs": {"repair_cost"},
    "fuel": {"fuel_price_per_l"},
    "imports": {"price_per_kwh", "prices"},
    "demand_charges": {"demand_charge_per_kw", "price_per_kw"},
    "fixed_charges": {"fixed_charge_per_month"},
    "exports": {"export_price_per_kwh", "export_prices"},
}
_LIVES = {"life_years", "life_h", "life_cycles", "fade_per_year", "fade_per_cycle"}


def prices_among(names: Iterable[str]) -> list[str]:
    """Return those of the parameters' names that are costs or prices, sorted."""
    keys = set().union(*_PRICES.values())
    return sorted(name for name in names if name.rpartition(".")[2] in keys)


def cost_items(options: HresOptions, given: Set[str]) -> list[tuple[str, str]]:
    """Return each part and kind of cost that the numbers `given` can give rise to."""
    items = []
    for part in options.parts:
        own = {name.rpartition(".")[2] for name in given if name.startswith(f"{part}.")}
        kinds = {kind for kind, keys in _PRICES.items() if own & keys}
        if "capital" in kinds and own & _LIVES:
            kinds |= {"replacement", "salvage"}
        items += [(part, kind) for kind in KINDS if kind in kinds]
    return items


def item_output(part: str, kind: str) -> str:
    """Return the name of the output that holds one item. Its dots keep it from users' names."""
    return f"npc.{part}.{kind}"
