"""The options that have no effect on a system, whose defaults the report leaves out."""

from sunodds_hres._model.checks import CUBIC_KEYS, SPEED_KEYS
from sunodds_hres._model.cost_items import prices_among
from sunodds_hres._options.system import HresOptions, Numbers


def unused_options(options: HresOptions, numbers: Numbers, years: int) -> tuple[str, ...]:
    """Return their dotted names, for a system that is simulated for `years` in a row."""
    given, names = numbers.given, list(numbers.parameters)
    pv, wind, battery, synthetic = options.pv, options.wind, options.battery, options.synthetic

    def under(*parts: str) -> list[str]:
        return [name for name in names if name.partition(".")[0] in parts]

    absent = [key for key, value in options if value is None or value is False]
    costs = [*prices_among(names), *(name for name in names if name.endswith(".replacement_share"))]
    costs += [*under("economics"), "economics.currency", "economics.breakdown"]
    varying_temperature = bool(battery and battery.temperature)
    applies_to = [
        (False, under(*absent)),
        (options.planned, ["foresight_h", *under("forecast")]),
        (options.dispatch == "cycle_charging", ["setpoint_soc"]),
        (options.steered, ["battery.may_export", "battery.wear_per_kwh"]),
        (options.grid and options.dispatch != "reliability", ["battery.reserve_soc"]),
        (varying_temperature, ["battery.temperature_rise_k"]),
        (
            "battery.activation_energy_ev" in given and not varying_temperature,
            ["battery.temperature_c"],
        ),
        (pv and not (pv.profile or pv.series), ["pv.temperature_coefficient"]),
        (options.uses_wind_speeds, [f"wind.{key}" for key in (*CUBIC_KEYS, *SPEED_KEYS)]),
        (wind and not wind.curve, [f"wind.{key}" for key in CUBIC_KEYS]),
        ("wind.hub_height_m" in given, ["wind.shear"]),
        (given & {"grid.prices", "grid.export_prices"}, ["grid.price_scale"]),
        (years > 1, ["pv.degradation", "wind.degradation", "load.growth"]),
        (prices_among(given), costs),
        (pv and wind, ["synthetic.sun_wind_correlation"]),
        (synthetic and synthetic.load_sd is not None, ["synthetic.load_persistence"]),
    ]
    return tuple(name for applies, keys in applies_to if not applies for name in keys)
