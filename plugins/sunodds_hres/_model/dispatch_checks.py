"""Options of dispatch that contradict each other or have no effect."""

from collections.abc import Iterator

from sunodds_hres._options.system import HresOptions, Numbers

_IMPORT_PRICES = {"price_per_kwh", "prices", "price_per_kw", "demand_charge_per_kw"}
_GRID_PRICES = _IMPORT_PRICES | {"export_price_per_kwh", "export_prices"}
# Plans that see less than this cannot move energy from one part of the day to another.
_SHORT_SIGHT_H = 12


def dispatch_problems(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    """Yield the reasons why the system cannot be dispatched as its options say."""
    if not options.load and not (options.grid and "grid.export_kw" in numbers.given):
        yield (
            "load is missing. Give the demand, such as load = { mean_kw = 100 }. A plant that only "
            "sells needs none, but a limit on exports, such as grid = { export_kw = 5000 }."
        )
    if options.replan_h and options.replan_h > options.foresight_h:
        yield (
            f"replan_h = {options.replan_h:g} is longer than a plan, whose foresight_h is "
            f"{options.foresight_h:g}. Lower the first, or raise the second."
        )


def dispatch_warnings(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    """Yield warnings of options that do not do what their user may expect."""
    rule, battery, given = options.dispatch, options.battery, numbers.given
    if rule != "economic":
        for name in ("foresight_h", "replan_h", "forecast"):
            if name in options.model_fields_set:
                yield f'{name} has no effect unless dispatch = "economic".'
    if not options.steered:
        for name in ("may_export", "wear_per_kwh"):
            if battery and (name in battery.model_fields_set or f"battery.{name}" in given):
                yield f'battery.{name} acts only with dispatch = "economic" or "price_aware".'
        if battery and not options.load:
            yield (
                f'With dispatch = "{rule}" the battery serves only a load, and there is none. To '
                'let it export, set dispatch = "price_aware" or "economic".'
            )
        return
    priced = bool(numbers.given_keys & _GRID_PRICES)
    if rule == "price_aware" and options.grid is not False and not priced:
        yield 'dispatch = "price_aware" steers by the prices of a grid, and the system has none.'
    if options.grid and (priced or rule == "economic") and _imports_free(options, numbers):
        yield (
            f'Imports have no price, so dispatch = "{rule}" takes them as free. Give the grid a '
            "price_per_kwh or prices, or forbid imports with power_kw = 0."
        )
    if rule != "economic":
        return
    for name in (generator.name for generator in options.generators):
        if given.isdisjoint({f"{name}.fuel_price_per_l", f"{name}.om_per_kw_h"}):
            yield f'{name} has no fuel_price_per_l, so dispatch = "economic" runs it as if free.'
    if numbers.given_keys & {"min_load", "idle_fuel_l_per_kw_h", "om_per_kw_h"}:
        yield (
            'dispatch = "economic" plans as if generators had no minimum load, and always ran at '
            "their full-load cost per kWh. The results count the true costs, so another strategy "
            'may be cheaper. Compare with "cycle_charging".'
        )
    if battery and options.foresight_h < _SHORT_SIGHT_H:
        yield (
            f"With foresight_h = {options.foresight_h:g}, a plan sees too little of the day to "
            "move energy to the hours that need it. Raise it to 24 or more."
        )


def _imports_free(options: HresOptions, numbers: Numbers) -> bool:
    """Say whether something can draw on a grid that charges nothing for it."""
    forbidden = "grid.power_kw" not in numbers.fed and numbers.table["grid.power_kw"].value == 0
    charged = numbers.given_keys & _IMPORT_PRICES
    return bool(options.load or options.battery) and not (forbidden or charged)
