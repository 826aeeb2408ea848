"""The options of each part of a system. The defaults add no failure, loss, wear or cost."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sunodds import Options, Share
from sunodds_hres._options.numbers import MONEY, number
from sunodds_hres._options.sources import MayReadWeather, PowerCurve, Prices, Profile, Temperatures

MOST_UNITS = 1000
_LOST = "It is the share that is lost, not the share that remains."
_KEPT = "It is the share that remains, not the share that is lost."
_IN_EV = "Divide an activation energy in kJ/mol by 96.485."
_COOLER = "Modules lose power as they warm: for -0.35%/K, write -0.0035."


class Part(Options):
    """The failures, repairs, costs and life that every part may have."""

    mttf_h: float | None = number(None, "h", 0.1, 1e300, absent=math.inf)
    """Mean time to failure of one unit. Without it the part never fails."""
    mttr_h: float | None = number(None, "h", absent=0)
    """Mean time to repair."""
    failure_shape: float | None = number(None, "", 0.3, 20, absent=1)
    """Shape of a Weibull time to failure. By default the time is exponential."""
    failure_sigma: float | None = number(None, "", 0, 3, absent=-1)
    """Standard deviation of the logarithm of a lognormal time to failure."""
    repair_shape: float | None = number(None, "", 0.3, 20, absent=1)
    """Shape of a Weibull time to repair. By default the time is exponential."""
    repair_sigma: float | None = number(None, "", 0, 3, absent=-1)
    """Standard deviation of the logarithm of a lognormal time to repair."""
    derated_output: Share | None = number(None, "", 0, 1, absent=1)
    """Share of its power that a unit can still give while it is derated."""
    derated_mttf_h: float | None = number(None, "h", 0.1, 1e300, absent=math.inf)
    """Mean time until one unit is derated. Without it the part is never derated."""
    derated_mttr_h: float | None = number(None, "h", absent=0)
    """Mean time for which a unit stays derated."""
    cost: float = number(0, MONEY)
    """Capital cost that does not depend on the size. A part of size 0 costs nothing."""
    cost_per_kw: float = number(0, f"{MONEY}/kW")
    """Capital cost per kW."""
    om_per_kw_year: float = number(0, f"{MONEY}/kW/yr", yearly=True)
    """Fixed operating cost per kW and year."""
    life_years: float | None = number(None, "yr", 0.1, absent=math.inf)
    """Age at which the part is replaced. With no life stated, it lasts as long as the project."""
    replacement_share: float = number(1, "ratio", 0, 10)
    """Cost of a replacement, as a share of the capital cost."""
    repair_cost: float = number(0, MONEY, yearly=True)
    """Cost of each repair of one unit. A derating costs nothing."""


class Pv(Part, MayReadWeather):
    """A PV array, whose output comes from a profile or from the weather."""

    power_kw: float | None = number(None, "kW")
    """Rated DC power of the whole array."""
    profile: Profile | None = None
    """Output in kW per kW of rated power. Without it, pvlib computes it from the weather."""
    series: str | None = None
    """The time series of an earlier model that is the whole array's output, such as "power_kw", or
    a formula of series. It takes the place of a profile."""
    inverters: int = number(1, "", 1, MOST_UNITS)
    """Number of equal blocks of the array, which fail separately."""
    bus: Literal["ac", "dc"] = "ac"
    """The bus that the array feeds. With "dc" it is on the battery's side of the converter."""
    tilt: float | None = number(None, "deg", 0, 90, absent=math.nan)
    """Tilt from horizontal. By default the latitude."""
    azimuth: float | None = number(None, "deg", 0, 360, absent=math.nan)
    """Direction faced, clockwise from north. By default towards the equator."""
    temperature_coefficient: float = number(
        -0.0037, "1/K", -0.02, 0.02, usual=(-0.007, -0.001), advice=_COOLER
    )
    """Change of power with cell temperature."""
    losses: Share = number(0, "", 0, 1, yearly=True, usual=(0, 0.6), advice=_LOST)
    """Share of the output lost to soiling, wiring, inverters and the like."""
    degradation: Share = number(0, "1/yr", 0, 0.2, usual=(0, 0.05))
    """Yearly loss of output. It acts only if several years in a row are simulated."""


class Wind(Part, MayReadWeather):
    """Equal wind turbines, whose output comes from a profile or from wind speeds."""

    power_kw: float | None = number(None, "kW", absent=math.nan)
    """Rated power of one turbine. By default it is the peak of the curve; see `curve.scaled`."""
    count: int = number(1, "", 0, MOST_UNITS)
    """Number of turbines."""
    profile: Profile | None = None
    """Output in kW per kW of rated power, in place of wind speeds and a curve."""
    series: str | None = None
    """The time series of an earlier model that is the output of all turbines, such as "power_kw",
    or a formula of series. It takes the place of a profile."""
    speed: Profile | None = None
    """A series of wind speeds in m/s. By default they come from the weather file."""
    curve: PowerCurve | None = None
    """The power curve, in place of cut-in, rated and cut-out speed."""
    cut_in_m_s: float = number(3, "m/s", 0, 100)
    """Cut-in wind speed, at which output begins."""
    rated_m_s: float = number(12, "m/s", 0.1, 100)
    """Rated wind speed, at which output is full."""
    cut_out_m_s: float = number(25, "m/s", 0.1, 100)
    """Cut-out wind speed, above which the turbine stops."""
    hub_height_m: float | None = number(None, "m", 1, 400, absent=math.nan)
    """Hub height. Without it the speeds are used as measured."""
    measured_height_m: float | None = number(None, "m", 1, 400, absent=math.nan)
    """Height at which the wind speeds were measured. By default that of the weather file."""
    shear: float = number(1 / 7, "", -0.5, 1)
    """Exponent of the power law from measured height to hub height."""
    speed_scale: float = number(1, "ratio", 0, 10, yearly=True)
    """Factor on the wind speed."""
    losses: Share = number(0, "", 0, 1, yearly=True, usual=(0, 0.6), advice=_LOST)
    """Share of the output lost to wakes, icing, wiring and the like."""
    degradation: Share = number(0, "1/yr", 0, 0.2, usual=(0, 0.05))
    """Yearly loss of output. It acts only if several years in a row are simulated."""


def _preset(round_trip: float, cycles: float, years: float, **more: float) -> dict[str, float]:
    each_way = math.sqrt(round_trip)
    efficiencies = {"charge_efficiency": each_way, "discharge_efficiency": each_way}
    return efficiencies | {"life_cycles": cycles, "life_years": years} | more


PRESETS = {
    "li-ion": _preset(
        0.94, 4500, 15, min_soc=0.1, fade_per_year=0.007, fade_per_cycle=0.2 / 4500, min_health=0.7
    ),
    "flow": _preset(0.75, 15_000, 20, fade_per_year=0.002),
}


class Battery(Part):
    """A store of energy with limits on power, losses and capacity fade."""

    preset: Literal["li-ion", "flow"] | None = None
    """Type of battery. It supplies a typical efficiency, fade and life, unless you state them."""
    energy_kwh: float | None = number(None, "kWh")
    """Capacity when new."""
    power_kw: float | None = number(None, "kW", absent=math.inf)
    """Power limit for discharging and charging. By default there is none."""
    charge_power_kw: float | None = number(None, "kW", absent=math.nan)
    """Power limit for charging, if it differs from power_kw."""
    charge_efficiency: Share = number(1, "", 0.01, 1, usual=(0.25, 1), advice=_KEPT)
    """Share of the charging energy that is stored."""
    discharge_efficiency: Share = number(1, "", 0.01, 1, usual=(0.25, 1), advice=_KEPT)
    """Share of the withdrawn energy that is delivered."""
    min_soc: Share = number(0, "", 0, 1)
    """Lowest state of charge."""
    max_soc: Share = number(1, "", 0, 1)
    """Highest state of charge."""
    initial_soc: Share | None = number(None, "", 0, 1, absent=math.nan)
    """State of charge at the start. By default max_soc."""
    reserve_soc: Share = number(0, "", 0, 1)
    """State of charge held back for grid outages. The grid recharges the battery to this level."""
    may_export: bool = True
    """Whether stored energy may be exported. Only economic and price-aware dispatch do so."""
    wear_per_kwh: float = number(0, f"{MONEY}/kWh")
    """Wear cost that each discharged kWh must earn. It guides economic and price-aware dispatch,
    and is not added to npc."""
    fade_per_year: Share = number(0, "1/yr", 0, 0.5, usual=(0, 0.2))
    """Share of the original capacity lost each year."""
    fade_per_cycle: Share = number(0, "", 0, 0.01)
    """Share of the original capacity lost in each full cycle."""
    min_health: Share = number(0, "", 0, 0.99)
    """Share of the original capacity at which the battery is replaced."""
    life_cycles: float | None = number(None, "", 1, absent=math.inf)
    """Full cycles after which the battery is replaced."""
    depth_exponent: float | None = number(None, "", 0.5, 5, absent=math.nan)
    """Exponent of the depth of discharge in cycle wear. With 2, a cycle to half depth counts as a
    quarter of a full one. By default, wear is in proportion to throughput."""
    activation_energy_ev: float | None = number(None, "", 0, 2, absent=0, advice=_IN_EV)
    """Activation energy of calendar ageing, in eV. With it, fade_per_year and life_years are
    those at 25 °C."""
    temperature_c: float = number(25, "degC", -50, 100, yearly=True)
    """Constant temperature of the cells."""
    temperature: Literal["air"] | Temperatures | None = None
    """Cell temperature over time, in place of temperature_c. Give a series, or "air" for the air
    temperature of the weather file."""
    temperature_rise_k: float = number(0, "K", -50, 60, yearly=True)
    """How much warmer the cells are than `temperature`."""
    cost_per_kwh: float = number(0, f"{MONEY}/kWh")
    """Capital cost per kWh."""
    om_per_kwh_year: float = number(0, f"{MONEY}/kWh/yr", yearly=True)
    """Fixed operating cost per kWh and year."""

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, written: Any) -> Any:
        if isinstance(written, Mapping) and isinstance(written.get("preset"), str):
            return {**PRESETS.get(written["preset"], {}), **written}
        return written


class Converter(Part):
    """The link between the DC side, which holds the battery, and the load."""

    power_kw: float | None = number(None, "kW", absent=math.inf)
    """Power limit on the AC side, in both directions. By default there is none."""
    efficiency: Share = number(1, "", 0.01, 1, usual=(0.25, 1), advice=_KEPT)
    """Efficiency in both directions."""


class Generator(Part):
    """Equal fuel-burning units that are started as they are needed."""

    name: str = Field("generator", min_length=1)
    """Name of the generator. It is used in parameters such as "diesel.power_kw"."""
    power_kw: float | None = number(None, "kW")
    """Rated power of one unit."""
    count: int = number(1, "", 0, MOST_UNITS)
    """Number of equal units."""
    min_load: Share = number(0, "", 0, 1)
    """Minimum load of a running unit, as a share of its rated power."""
    fuel_l_per_kwh: float = number(0, "L/kWh", 0, 100, yearly=True)
    """Fuel for each kWh made: the slope of the fuel curve."""
    idle_fuel_l_per_kw_h: float = number(0, "L/h/kW", 0, 100, yearly=True)
    """Fuel for each running hour and kW of rated power: the intercept of the fuel curve."""
    start_failure: Share = number(0, "", 0, 1)
    """Probability that a start fails. The unit then needs a repair."""
    running_mttf_h: float | None = number(None, "h", 0.1, 1e300, absent=math.inf)
    """Mean running hours to failure of one unit. These failures add to those of mttf_h, which
    counts every hour of the calendar."""
    fuel_price_per_l: float = number(0, f"{MONEY}/L", yearly=True)
    """Price of fuel."""
    om_per_kw_h: float = number(0, f"{MONEY}/kW/h", yearly=True)
    """Operating cost for each running hour and kW of rated power."""
    life_h: float | None = number(None, "h", 100, absent=math.inf)
    """Running hours after which a unit is replaced."""


class Window(Options):
    """The hours, days and months in which a part of a tariff holds."""

    name: str = Field(min_length=1)
    """Name of the period. It is used in parameters such as "grid.peak.price_per_kwh"."""
    hours: list[Annotated[int, Field(ge=0, le=23)]] | None = Field(None, min_length=1)
    """Hours of the day in which it applies. [17, 18] is 17:00 to 19:00 on the local clock, which
    follows daylight saving if the load's time stamps or its `time_zone` do."""
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(None, min_length=1)
    """Months in which it applies; by default all."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    """Days on which it applies. "weekdays" and "weekends" need a load with time stamps."""


class DemandCharge(Window):
    """A monthly charge on the highest import within certain hours."""

    name: str = Field(min_length=1)
    """Name of the charge. It is used in parameters such as "grid.afternoon.price_per_kw"."""
    price_per_kw: float | None = number(None, f"{MONEY}/kW", yearly=True)
    """Charge in each month for each kW of the highest import within these hours."""


class Period(Window):
    """A time of use with grid prices of its own."""

    price_per_kwh: float | None = number(None, f"{MONEY}/kWh", -1e9, absent=math.nan, yearly=True)
    """Price of imports. By default the grid's."""
    export_price_per_kwh: float | None = number(
        None, f"{MONEY}/kWh", -1e9, absent=math.nan, yearly=True
    )
    """Price of exports. By default the grid's."""


class Grid(Part):
    """A grid connection, with its limits and prices."""

    power_kw: float | None = number(None, "kW", absent=math.inf)
    """Limit on imports. By default there is none."""
    export_kw: float = number(0, "kW")
    """Limit on exports."""
    price_per_kwh: float = number(0, f"{MONEY}/kWh", -1e9, yearly=True)
    """Price of imports."""
    export_price_per_kwh: float = number(0, f"{MONEY}/kWh", -1e9, yearly=True)
    """Price of exports."""
    periods: list[Period] = Field(default_factory=list)
    """Time-of-use periods with their own prices. The first that matches applies."""
    prices: Prices | None = None
    """The price of imports in each hour or shorter step. It is added to `price_per_kwh`."""
    export_prices: Prices | None = None
    """The price of exports in each hour or shorter step. It is added to `export_price_per_kwh`."""
    price_scale: float = number(1, "ratio", yearly=True, usual=(0.1, 10))
    """Factor on `prices` and `export_prices`."""
    demand_charge_per_kw: float = number(0, f"{MONEY}/kW", yearly=True)
    """Charge in each month for each kW of that month's highest import."""
    demand_charges: list[DemandCharge] = Field(default_factory=list)
    """Demand charges for certain hours, days or months. All that apply are added up."""
    fixed_charge_per_month: float = number(0, MONEY, yearly=True)
    """Fixed monthly charge."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for kind, windows in (("periods", self.periods), ("demand charges", self.demand_charges)):
            if len({window.name for window in windows}) < len(windows):
                raise ValueError(f"two {kind} have one name. Rename one")
        return self


class CommonCause(Options):
    """An event, such as a flood, that takes out every unit of some parts at once."""

    name: str = Field(min_length=1)
    """Name of the cause. It is used in parameters such as "flood.mttf_h"."""
    parts: list[str] = Field(min_length=1)
    """The parts that it takes out, such as "grid" or a generator's name."""
    mttf_h: float | None = number(None, "h", 0.1, 1e300)
    """Mean time until the common cause occurs."""
    mttr_h: float | None = number(None, "h")
    """Mean time for which the common cause keeps the parts down."""
    repair_sigma: float | None = number(None, "", 0, 3, absent=-1)
    """Standard deviation of the logarithm of a lognormal down time. By default the time is
    exponential."""


class Economics(Options):
    """How costs over the project's years are discounted."""

    discount_rate: Share | None = number(None, "1/yr", 0, 1, usual=(0, 0.4))
    """Real discount rate."""
    project_years: int | None = number(None, "yr", 1, 200, absent=math.nan)
    """Length of the project, over which the simulated year is repeated. Leave it out if the whole
    life is simulated."""
    salvage_share: Share = number(1, "", 0, 1)
    """Share of the parts' remaining value that is recovered at the end."""
    currency: str = MONEY
    """The unit of all costs and prices. An input that states another currency is refused."""
    breakdown: bool = False
    """Whether each run gives its costs by part and kind, as `cost_breakdown` needs."""
