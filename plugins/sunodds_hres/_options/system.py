"""The options of a whole system, and the table of its numbers."""

from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sunodds import ModelContext, Options, Parameter, Share, suggest
from sunodds_hres._options.numbers import MONEY, number, numbers_of
from sunodds_hres._options.operation import Forecast, OperatingReserve
from sunodds_hres._options.parts import (
    Battery,
    CommonCause,
    Converter,
    DemandCharge,
    Economics,
    Generator,
    Grid,
    Part,
    Period,
    Pv,
    Wind,
)
from sunodds_hres._options.sources import Load, MayReadWeather, Synthetic

PARTS: dict[str, type[Part]] = {
    "pv": Pv,
    "wind": Wind,
    "battery": Battery,
    "converter": Converter,
    "grid": Grid,
}

OPERATION: dict[str, type[Options]] = {"forecast": Forecast, "operating_reserve": OperatingReserve}


class HresOptions(MayReadWeather):
    """The options of the `hres` model."""

    load: Load | Literal[False] | None = None
    """The demand. Its length is the simulated period. A plant that only sells has none."""
    pv: Pv | Literal[False] | None = None
    """A PV array. Set this or any other part to false to remove it, as in a scenario."""
    wind: Wind | Literal[False] | None = None
    """Wind turbines."""
    battery: Battery | Literal[False] | None = None
    """A battery."""
    converter: Converter | Literal[False] | None = None
    """The converter between the battery and the load. By default it has no limit or losses."""
    generators: list[Generator] = Field(default_factory=list)
    """Generators, in the order in which they start."""
    grid: Grid | Literal[False] | None = None
    """A grid connection."""
    common_causes: list[CommonCause] = Field(default_factory=list)
    """Events that take out several units or parts at once."""
    exact_outages: bool | None = None
    """Whether failures and repairs are timed exactly, instead of in whole steps. By default they
    are if down times are short. Common causes, deratings and failures while running always are."""
    dispatch: Literal[
        "load_following", "cycle_charging", "reliability", "price_aware", "economic"
    ] = "load_following"
    """How the battery is used. "load_following" empties it before grid and generators are used,
    and "cycle_charging" also lets running generators charge it. "reliability" uses it last and
    refills it first. "price_aware" is a fast rule that follows the grid's prices, and "economic"
    finds the least cost by linear programming."""
    foresight_h: float = Field(48, gt=0, le=1e6)
    """How far ahead each plan of economic dispatch looks. Use 8760 for the whole year."""
    replan_h: float | None = Field(None, gt=0, le=1e6)
    """The time between two plans. By default 24, or half of foresight_h if that is less; a plan
    that sees the whole year is made once."""
    forecast: Forecast | Literal[False] | None = None
    """The errors of the forecasts that economic dispatch uses. By default there are none."""
    operating_reserve: OperatingReserve | Literal[False] | None = None
    """Spare power for which generators are kept running."""
    setpoint_soc: Share = number(0.8, "", 0, 1)
    """State of charge up to which cycle charging keeps the generators on."""
    synthetic: Synthetic | Literal[False] | None = None
    """Gives each run a new year of weather and load, made from the measured ones. Write true, or
    a table of the options below."""
    step_h: float | None = Field(None, ge=0.016, le=1)
    """The simulation's time step; by default the shortest step of any series."""
    life_years: int = Field(1, ge=1, le=100)
    """Years in a row that each run simulates. Its outputs are then means over them."""
    long_outage_h: float = number(0, "h")
    """Duration that a spell of unmet load must exceed to count as a long outage."""
    economics: Economics | None = None
    """The discount rate and the project's length. They are needed if any cost or price is given."""

    @field_validator("synthetic", "grid", "converter", mode="before")
    @classmethod
    def _true_is_the_defaults(cls, written: Any) -> Any:
        return {} if written is True else written

    @field_validator("generators", "common_causes", mode="before")
    @classmethod
    def _false_is_none(cls, written: Any) -> Any:
        return [] if written is False else written

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        taken = {*PARTS, "load", "economics"}
        for generator in self.generators:
            if generator.name in taken or "." in generator.name:
                raise ValueError(
                    f"generators: the name {generator.name!r} is taken or holds a dot. "
                    "Give each generator a name of its own"
                )
            taken.add(generator.name)
        parts = sorted(taken - {"load", "economics"})
        # Generators that a scenario drops leave no names to check against.
        dropped = "generators" in self.model_fields_set and not self.generators
        for cause in self.common_causes:
            if cause.name in taken or "." in cause.name:
                raise ValueError(
                    f"common_causes: the name {cause.name!r} is taken or holds a dot. "
                    "Give each cause a name of its own"
                )
            taken.add(cause.name)
            for part in cause.parts:
                if getattr(self, part) is None if part in PARTS else not (part in parts or dropped):
                    raise ValueError(
                        f"common_causes: {cause.name} takes out {part}, and there is no such "
                        f"part. {suggest(part, list(self.parts))}".rstrip(".")
                    )
        return self

    @property
    def parts(self) -> dict[str, Part]:
        """The parts that the system has, by name."""
        named = {name: getattr(self, name) for name in PARTS}
        named |= {generator.name: generator for generator in self.generators}
        return {name: part for name, part in named.items() if part}

    @property
    def group_names(self) -> list[str]:
        """The kernel's groups of units, in its order: every kind of part, then the generators."""
        return [*PARTS, *(generator.name for generator in self.generators)]

    @property
    def cause_names(self) -> list[str]:
        """The names of the common causes."""
        return [cause.name for cause in self.common_causes]

    @property
    def periods(self) -> list[Period]:
        """The grid's times of use."""
        return self.grid.periods if self.grid else []

    @property
    def demand_charges(self) -> list[DemandCharge]:
        """The grid's demand charges for certain hours."""
        return self.grid.demand_charges if self.grid else []

    @property
    def currency(self) -> str:
        """The unit of all costs and prices."""
        return self.economics.currency if self.economics else MONEY

    @property
    def breakdown(self) -> bool:
        """Whether each cost is an output of its own."""
        return bool(self.economics and self.economics.breakdown)

    @property
    def planned(self) -> bool:
        """Whether each simulated year needs linear programs, which makes it slow."""
        return self.dispatch == "economic"

    @property
    def steered(self) -> bool:
        """Whether prices steer the dispatch."""
        return self.dispatch in ("price_aware", "economic")

    @property
    def uses_wind_speeds(self) -> bool:
        """Whether the wind series holds speeds, rather than output per kW."""
        return bool(self.wind and not (self.wind.profile or self.wind.series))

    @property
    def plants(self) -> dict[str, str]:
        """For each of "pv" and "wind" that an earlier model simulates, what names its series."""
        parts = {"pv": self.pv, "wind": self.wind}
        return {name: part.series for name, part in parts.items() if part and part.series}


class Numbers:
    """Every number of a system, by its parameter's name.

    Attributes
    ----------
    table
        All numbers. Those of parts that the system lacks have their defaults.
    parameters
        Those that a study may feed. They include those of a part that is dropped with `false`,
        so that one `set` table serves the scenarios with and without it.
    fed
        The names of those that the study feeds.
    given
        The names of those that the options state or the study feeds, and of hourly prices.
    given_keys
        The same without their parts: "mttf_h" if any part has one.
    """

    def __init__(self, options: HresOptions, context: ModelContext) -> None:
        used = dict(numbers_of("", HresOptions, options))
        used.update(numbers_of("load.", Load, options.load or None))
        for name, settings in OPERATION.items():
            if (written := getattr(options, name)) is not None:
                used.update(numbers_of(f"{name}.", settings, written or None))
        for name, part in options.parts.items():
            used.update(numbers_of(f"{name}.", type(part), part))
        for cause in options.common_causes:
            used.update(numbers_of(f"{cause.name}.", CommonCause, cause))
        for window in (*options.periods, *options.demand_charges):
            used.update(numbers_of(f"grid.{window.name}.", type(window), window))
        used.update(numbers_of("economics.", Economics, options.economics, used=False))
        self.parameters = {name: number.parameter for name, number in used.items()}
        self.fed = {name for name in used if context.feeds(name)}
        self.given = self.fed | {name for name, number in used.items() if number.stated}
        if options.grid:
            series = ("prices", "export_prices")
            self.given |= {f"grid.{key}" for key in series if getattr(options.grid, key)}
        self.given_keys = {name.rpartition(".")[2] for name in self.given}
        self.table = dict(used)
        for name, kind in PARTS.items():
            if name in options.parts:
                continue
            unused = dict(numbers_of(f"{name}.", kind, None, used=False))
            self.table |= unused
            if getattr(options, name) is False:
                offered = [n for n in (*context.settings, *context.names) if n not in unused]
                periods = [n for n in offered if name == "grid" and n.startswith("grid.")]
                self.parameters |= {key: number.parameter for key, number in unused.items()}
                self.parameters |= dict.fromkeys(periods, Parameter())
        currency = options.currency
        for name, parameter in self.parameters.items():
            self.parameters[name] = replace(parameter, unit=parameter.unit.replace(MONEY, currency))
