"""Options that need each other or exclude each other, found before anything runs."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from sunodds import InputError, ModelContext
from sunodds_hres._model.cost_items import FUEL_KEYS, prices_among
from sunodds_hres._model.dispatch_checks import dispatch_problems, dispatch_warnings
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions, Numbers
from sunodds_hres._site.site import Site

CUBIC_KEYS = ("cut_in_m_s", "rated_m_s", "cut_out_m_s")
SPEED_KEYS = ("hub_height_m", "measured_height_m", "shear", "speed_scale")
_ARRAY = ("tilt", "azimuth", "temperature_coefficient")
_FACTORS = {"pv": ("pv.losses",), "wind": ("wind.speed_scale", "wind.losses")}
_DEMAND_INTERVAL_H = 0.25
_NEED_REPAIR = ("mttf_h", "start_failure", "running_mttf_h")
_DERATING = ("derated_output", "derated_mttf_h", "derated_mttr_h")
_SHORTEST_YEAR_H = 364 * 24


def check_options(options: HresOptions, numbers: Numbers, context: ModelContext) -> None:
    """Check the options against each other, before any file is read.

    Warns of options that have no effect, and raises InputError with every problem found.
    """
    problems = [*_outage_problems(options, numbers), *_source_problems(options, numbers)]
    problems += _ageing_problems(options, numbers)
    problems += _cost_problems(options, numbers, context)
    problems += dispatch_problems(options, numbers)
    if options.life_years > 1 and context.years > 1:
        problems.append(
            "life_years and the study's years both ask for a life of several years. Keep years to "
            "get a row for each year, or life_years to get one row of means."
        )
    for warning in (*_ineffective_options(options, numbers), *dispatch_warnings(options, numbers)):
        context.warn(warning)
    # Fed numbers are NaN here, and so contradict nothing.
    unknown = {name: np.full((1, 1), np.nan) for name in numbers.fed}
    found = conflicts(Values(numbers.table, unknown, 1))
    problems += [f"{cause}. Change one of them." for wrong, cause in found if np.any(wrong)]
    if problems:
        raise InputError(*problems)


def check_period(options: HresOptions, numbers: Numbers, site: Site, context: ModelContext) -> None:
    """Check the options against the period and the series, once those are read."""
    hours, years = site.calendar.hours, max(options.life_years, context.years)
    is_year = _SHORTEST_YEAR_H <= hours <= 366 * 24
    if not is_year and options.synthetic:
        raise InputError(f"synthetic needs a whole year of load, and the load has {hours:,g} h.")
    if not is_year and years > 1:
        raise InputError(f"a life needs a whole year of load, and the load has {hours:,g} h.")
    if options.plants and not (site.calendar.dated or hours in (8760, 8784)):
        raise InputError(
            f"the load has {hours:,g} h without time stamps, so an earlier model's year cannot be "
            "matched to it. Give the load time stamps, or a whole year."
        )
    sizes = {f"{part}.{key}" for part in options.plants for key in ("power_kw", "count")}
    for size in sorted(sizes & context.names):
        context.warn(
            f"{size} sets the part's costs and not its output, which is an earlier model's series. "
            "To vary the size, let one input feed both models, through `set`."
        )
    if options.life_years > 1 and (yearly := _yearly_names(numbers, site, context)):
        raise InputError(
            f"with life_years, one value of {' and '.join(yearly)} would hold for the whole life. "
            f"For a new one each year, remove life_years and give the study years = {years}."
        )
    if not is_year and prices_among(numbers.given):
        context.warn(f"The costs take the simulated {hours:,g} h as typical of the whole year.")
    _check_tariff(options, numbers, site, context)
    heights = {"wind.hub_height_m", "wind.measured_height_m"} & numbers.given
    if heights == {"wind.hub_height_m"} and np.isnan(site.wind_height_m):
        raise InputError(
            "wind.hub_height_m needs wind.measured_height_m, the height at which the wind speeds "
            "were measured."
        )
    if "wind.hub_height_m" not in heights and site.wind_height_m <= 10:
        context.warn(
            f"The turbines get the wind as measured at {site.wind_height_m:g} m, which is weaker "
            "than at a hub. Set wind.hub_height_m."
        )
    ageing = sorted({"pv.degradation", "wind.degradation", "load.growth"} & numbers.given)
    if years == 1 and ageing:
        context.warn(
            f"{' and '.join(ageing)} changes nothing, not even the costs, when a single year is "
            "simulated. Set life_years to simulate the project's whole life."
        )
    varied = {name for name in numbers.fed if isinstance(context.settings.get(name, ""), str)}
    steady = [
        names[0]
        for part, names in _FACTORS.items()
        if part in options.parts and varied.isdisjoint(names)
    ]
    if (
        options.synthetic
        and len(site.calendar.labels) == 1
        and options.synthetic.method == "blocks"
    ):
        raise InputError(
            'synthetic.method: "blocks" joins parts of several measured years, and there is only '
            'one. Give more years, or use "process".'
        )
    if options.synthetic and len(site.calendar.labels) == 1 and steady:
        context.warn(
            "The synthetic years are fitted to one year, so they vary less than real years do. "
            f"Give several years of weather, or make {' and '.join(steady)} uncertain."
        )


def _check_tariff(
    options: HresOptions, numbers: Numbers, site: Site, context: ModelContext
) -> None:
    calendar = site.calendar
    charged = options.demand_charges or "grid.demand_charge_per_kw" in numbers.given
    if charged and calendar.step_h < _DEMAND_INTERVAL_H:
        context.warn(
            f"Demand charges are taken on the highest step of {calendar.step_h * 60:g} minutes. "
            "Most meters average over 15, which gives lower peaks. For that, set step_h = 0.25."
        )
    for key, windows in (("periods", options.periods), ("demand_charges", options.demand_charges)):
        if not calendar.dated and any(window.days != "all" for window in windows):
            raise InputError(
                f"grid.{key}: days needs the dates of one year of load. Give the load time stamps."
            )
        by_clock = any(window.hours or window.days != "all" for window in windows)
        if by_clock and calendar.clock is None:
            raise InputError(
                f"grid.{key} follow the local clock, but the load is in UTC. Name the site's zone "
                'in load.time_zone, such as "America/Los_Angeles", or "UTC" if the tariff is in '
                "UTC too."
            )
        if by_clock and site.load_in_utc and calendar.times.equals(calendar.clock):
            context.warn(
                f"grid.{key} are taken in the site's standard time. If they follow daylight "
                'saving, set load.time_zone to a name such as "America/Denver"; if not, to a '
                "number."
            )


def _yearly_names(numbers: Numbers, site: Site, context: ModelContext) -> list[str]:
    """Return what the model reads that is meant to change from year to year."""
    formulas = " ".join(text for text in context.settings.values() if isinstance(text, str))
    read = {*numbers.fed, *re.findall(r"\w+", formulas)}
    read |= {"weather_year"} if site.weather_years else set()
    return sorted(read & {"year", *context.per_year})


def _ineffective_options(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    # A part that is false, not absent, is dropped on purpose, as in one of several scenarios.
    if options.dispatch != "cycle_charging" and "setpoint_soc" in numbers.given:
        yield 'setpoint_soc has no effect unless dispatch = "cycle_charging".'
    if options.grid is None and "battery.reserve_soc" in numbers.given:
        yield "battery.reserve_soc has no effect without a grid. For a floor, set battery.min_soc."
    elif options.dispatch == "reliability" and "battery.reserve_soc" in numbers.given:
        yield 'battery.reserve_soc has no effect: dispatch = "reliability" keeps the battery full.'
    hourly = numbers.given & {"grid.prices", "grid.export_prices"}
    if "grid.price_scale" in numbers.given and not hourly:
        yield "grid.price_scale has no effect without grid.prices or grid.export_prices."
    if "grid.export_kw" not in numbers.given:
        for name in sorted(numbers.given):
            if name.endswith((".export_prices", ".export_price_per_kwh")):
                yield f"{name} has no effect, as nothing is exported. Set grid.export_kw."
    on_dc_side = options.battery is not None or (options.pv and options.pv.bus == "dc")
    if options.converter and not on_dc_side and options.pv is not False:
        yield (
            "No power passes the converter, so its limit, losses and failures have no effect. "
            'Add a battery, or set pv.bus = "dc".'
        )


def _outage_problems(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    for part in options.parts:
        given = {name.removeprefix(f"{part}.") for name in numbers.given}
        for name in _NEED_REPAIR:
            if name in given and "mttr_h" not in given:
                yield f"{part}.{name} needs {part}.mttr_h, the mean time to repair."
        if "mttr_h" in given and given.isdisjoint(_NEED_REPAIR):
            yield f"{part}.mttr_h needs {part}.mttf_h, the mean time to failure."
        if given & set(_DERATING):
            limit = ["power_kw"] if part in ("battery", "converter", "grid") else []
            if missing := [f"{part}.{key}" for key in (*_DERATING, *limit) if key not in given]:
                yield f"To be derated, {part} also needs {' and '.join(missing)}."
        for kind, mean in (("failure", "mttf_h"), ("repair", "mttr_h")):
            shapes = [name for name in (f"{kind}_shape", f"{kind}_sigma") if name in given]
            if len(shapes) > 1:
                yield f"{part}: {shapes[0]} is for Weibull, {shapes[1]} for lognormal. Keep one."
            elif shapes and mean not in given:
                yield f"{part}.{shapes[0]} needs {part}.{mean}."


def _source_problems(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    def unused(part: str, names: tuple[str, ...], reason: str) -> Iterator[str]:
        for name in names:
            written = getattr(getattr(options, part), name) is not None
            key = f"{part}.{name}"
            if key in numbers.given or (key not in numbers.table and written):
                yield f"{key} has no effect with {part}.{reason}. Remove one of them."

    pv, wind = options.pv, options.wind
    if options.plants and options.synthetic:
        yield "synthetic years cannot be fitted to an earlier model's series. Remove one of them."
    if options.plants and options.life_years > 1:
        yield "an earlier model's series covers one year. Replace life_years by the study's years."
    if pv and pv.series:
        yield from unused("pv", (*_ARRAY, "weather", "profile"), "series")
    elif pv and pv.profile:
        yield from unused("pv", (*_ARRAY, "weather"), "profile")
    of_speeds = (*CUBIC_KEYS, *SPEED_KEYS, "speed", "curve", "weather")
    if wind and wind.series:
        yield from unused("wind", (*of_speeds, "profile"), "series")
    elif wind and wind.profile:
        yield from unused("wind", of_speeds, "profile")
    elif wind:
        yield from unused("wind", CUBIC_KEYS if wind.curve else (), "curve")
        yield from unused("wind", ("weather",) if wind.speed else (), "speed")
        if "wind.shear" in numbers.given and "wind.hub_height_m" not in numbers.given:
            yield "wind.shear needs wind.hub_height_m."
    if wind and not wind.curve and "wind.power_kw" not in numbers.given:
        yield "wind.power_kw is missing. Add the rated power of one turbine, or a curve."


def _ageing_problems(options: HresOptions, numbers: Numbers) -> Iterator[str]:
    if not options.battery:
        return
    given = {name.removeprefix("battery.") for name in numbers.given if name.startswith("battery.")}
    given |= {"temperature"} if options.battery.temperature else set()
    for name, needs, meaning in (
        ("depth_exponent", ("life_cycles", "fade_per_cycle"), "to set the wear of a full cycle"),
        ("activation_energy_ev", ("life_years", "fade_per_year"), "to set the ageing at 25 °C"),
        ("activation_energy_ev", ("temperature_c", "temperature"), "for the cells"),
        ("temperature_c", ("activation_energy_ev",), "which sets the effect of temperature"),
        ("temperature", ("activation_energy_ev",), "which sets the effect of temperature"),
        ("temperature_rise_k", ("temperature",), "to which it is added"),
    ):
        if name in given and given.isdisjoint(needs):
            yield f"battery.{name} needs {' or '.join(f'battery.{n}' for n in needs)}, {meaning}."
    if given >= {"temperature", "temperature_c"}:
        yield "battery.temperature takes the place of battery.temperature_c. Remove one of them."


def _cost_problems(options: HresOptions, numbers: Numbers, context: ModelContext) -> Iterator[str]:
    prices, given = prices_among(numbers.given), numbers.given
    years = max(options.life_years, context.years)
    if not prices:
        return
    needed = ["economics.discount_rate", *(["economics.project_years"] if years == 1 else [])]
    if missing := [name for name in needed if name not in given]:
        yield (
            f"{prices[0]} asks for costs, which need {' and '.join(missing)}. Add, say, "
            "economics = { discount_rate = 0.05, project_years = 25 }."
        )
    project = "economics.project_years"
    if years > 1 and project in given and numbers.table[project].value != years:
        yield f"{project} differs from the simulated life of {years} years. Remove it."
    for part in options.parts:
        own = {name.removeprefix(f"{part}.") for name in given if name.startswith(f"{part}.")}
        sized = "power_kw" in own or part not in ("battery", "converter", "grid")
        if not sized and own & {"cost_per_kw", "om_per_kw_year"}:
            yield f"{part} has a cost per kW, which needs {part}.power_kw."
        struck = any(part in cause.parts for cause in options.common_causes)
        if "repair_cost" in own and not (struck or "mttr_h" in own):
            context.warn(f"{part}.repair_cost adds nothing, as {part} never fails. Give it mttf_h.")
        burns = bool(own & FUEL_KEYS)
        if "fuel_price_per_l" in own and not burns:
            yield f"{part}.fuel_price_per_l needs {part}.fuel_l_per_kwh."
        if burns and "fuel_price_per_l" not in own:
            context.warn(f"{part} has no fuel_price_per_l, so the costs count its fuel as free.")
        elif part != "converter" and not prices_among(own):
            context.warn(f"{part} has no cost or price, so the costs count it as free.")


def conflicts(values: Values) -> Iterator[tuple[ArrayLike, str]]:
    """Yield each way in which numbers can contradict each other: the runs affected, and why."""
    low, high = values["battery.min_soc"], values["battery.max_soc"]
    start = values["battery.initial_soc"]
    yield low > high, "battery.min_soc is above battery.max_soc"
    yield (start < low) | (start > high), "battery.initial_soc is outside min_soc to max_soc"
    rated = values["wind.rated_m_s"]
    yield values["wind.cut_in_m_s"] >= rated, "wind.cut_in_m_s is not below wind.rated_m_s"
    yield values["wind.cut_out_m_s"] < rated, "wind.cut_out_m_s is below wind.rated_m_s"
