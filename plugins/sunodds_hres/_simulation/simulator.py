"""Takes runs through their years, block by block."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import (
    CURVE_POINTS_PER_M_S,
    FIRST_GENERATOR,
    LANES,
    SUN,
    TRACED,
    WIND,
    YEARLY,
)
from sunodds_hres._memo import remembered
from sunodds_hres._options.numbers import Values
from sunodds_hres._options.system import HresOptions
from sunodds_hres._simulation.blocks import Blocks, hub_factor
from sunodds_hres._simulation.failures import NEVER, Script, Timings, is_timed_exactly
from sunodds_hres._simulation.operator import Operator
from sunodds_hres._simulation.temperature import ageing_rate
from sunodds_hres._simulation.weather_record import (
    AS_RECORDED,
    CORRECTION_ERROR,
    MEAN_ERROR,
    POSITION,
    RecordScales,
)
from sunodds_hres._site.site import Site
from sunodds_hres._site.solar import Geometry
from sunodds_hres._tariffs.meter import Meter
from sunodds_hres._tariffs.tariff import Tariff

if TYPE_CHECKING:
    from sunodds_hres._synthetic.years import SyntheticYears

Totals = dict[str, Floats]
"""The kernel's sums and states at the end of each year: [run, year], then [generator or period]."""


class Losses(NamedTuple):
    """One year of some runs' losses.

    Attributes
    ----------
    unserved
        The mean unserved kW, as [step, run].
    lost, outages
        As in `Timing`; None if the runs' failures are not timed within the step.
    """

    unserved: Floats
    lost: Floats | None = None
    outages: Floats | None = None


Observer = Callable[[Losses], None]

_STATES = ("health", "life_used", "replaced_worth", "first_long", "stored")
_GEOMETRY = ("pv.tilt", "pv.azimuth", "pv.temperature_coefficient")
_BY_UNIT = {"fuel_l_per_kwh", "idle_fuel_l_per_kw_h", "start_failure", "om_per_kw_h", "life_h"}
_BY_UNIT |= {"running_mttf_h"}
_NO_DRAWS = np.empty((0, 3, LANES), dtype=np.float32)
_NO_TABLE = np.empty((0, 0))


@dataclass(frozen=True)
class Runs:
    """Runs that are ready to simulate.

    Attributes
    ----------
    values
        Their numbers.
    seeds
        One for each run.
    picks
        The index of the measured year to use, as [run, year]; None to choose it at random.
    record
        The inputs for the uncertainty of the weather record, as [run, year]; empty to leave it out.
    plants, plant_runs
        The output per rated kW of each part that an earlier model simulates, as [run, year, step],
        and each run's place in it.
    script
        The histories of failures that they follow; None to draw them.
    """

    values: Values
    seeds: NDArray[np.uint64]
    picks: NDArray[np.intp] | None
    record: Mapping[str, Floats] = field(default_factory=dict)
    plants: Mapping[str, Floats] = field(default_factory=dict)
    plant_runs: NDArray[np.intp] | None = None
    script: Script | None = None

    def subset(self, chosen: NDArray[np.intp]) -> Runs:
        """Return the runs at these positions, which may repeat."""
        picks = None if self.picks is None else self.picks[chosen]
        record = {name: column[chosen] for name, column in self.record.items()}
        places = chosen if self.plant_runs is None else self.plant_runs[chosen]
        values = self.values.subset(chosen)
        script = self.script and replace(self.script, histories=self.script.histories[chosen])
        return Runs(values, self.seeds[chosen], picks, record, self.plants, places, script)

    def with_number(self, name: str, value: ArrayLike) -> Runs:
        """Return the same weather and failures with one number set to a scalar or [run, year]."""
        columns = {**self.values.columns, name: np.zeros((self.values.runs, 1)) + np.asarray(value)}
        return replace(self, values=replace(self.values, columns=columns))

    def without_failures(self) -> Runs:
        """Return the same runs with nothing that ever fails."""
        runs = self
        for name in self.values.table:
            if (key := name.rpartition(".")[2]) in NEVER:
                runs = runs.with_number(name, NEVER[key])
        return runs


class Simulator:
    """Simulates one system at one site, by sequential Monte Carlo simulation.

    Parameters
    ----------
    options, site
        The system and its series.
    years
        The years in a row that each run lasts.
    keys
        The numbers that the study gives, as in `Numbers.given_keys`.

    Attributes
    ----------
    pooled
        Whether the generators are dispatched as one, because it does not matter which runs.
    commits
        Whether generators may have to give more than the shortage. The study decides this and
        `pooled`, never a batch, because the ways of dispatching round differently.
    """

    def __init__(self, options: HresOptions, site: Site, years: int, keys: set[str]) -> None:
        self.options, self.site, self.years, self.keys = options, site, years, keys
        self.commits = "min_load" in keys or options.dispatch == "cycle_charging"
        self.commits |= bool(options.operating_reserve)
        self.pooled = not (self.commits or keys & _BY_UNIT)
        self._prices_repairs = "repair_cost" in keys
        self._ages_by_temperature = "activation_energy_ev" in keys
        self.tariff = Tariff(options, site, keys)

    def geometries(self, values: Values) -> list[tuple[Geometry, NDArray[np.intp]]]:
        """Return each geometry of the PV array, with the runs that have it."""
        table = np.column_stack([values[name] for name in _GEOMETRY])
        kinds = np.zeros(values.runs, dtype=np.intp)
        if any(name in values.columns for name in _GEOMETRY):
            kinds = np.unique(np.nan_to_num(table, nan=-1), axis=0, return_inverse=True)[1].ravel()
        chosen = [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]
        return [(tuple(table[runs[0]].tolist()), runs) for runs in chosen]

    def process(self, geometry: Geometry) -> SyntheticYears:
        """Return what draws the synthetic years."""
        from sunodds_hres._synthetic.years import fit_years

        options, site = self.options, self.site
        synthetic, calendar = options.synthetic, site.calendar
        assert synthetic
        speeds = options.uses_wind_speeds
        key = (site.key(geometry), repr(synthetic), speeds, calendar.times[0], calendar.step_h)
        return remembered(
            key, lambda: fit_years(site.measured(geometry), calendar, synthetic, speeds, key)
        )

    def rated_kw(self, values: Values, part: str) -> Floats:
        """Return each run's rated power of all of a part's units; infinite if it has no limit."""
        return values.otherwise(f"{part}.power_kw", self.site.curve_peak_kw) * values.units(part)

    def turbine_output(self, values: Values, speeds: Floats) -> Floats:
        """Return the first run's share of rated power at measured wind speeds, for comparisons."""
        first = values.subset([0])
        at_hub = speeds * (first["wind.speed_scale"] * hub_factor(first, self.site))
        if len(curve := self.site.curve):
            output = np.interp(at_hub * CURVE_POINTS_PER_M_S, np.arange(len(curve)), curve)
            return np.asarray(output * (at_hub <= self.site.curve_end_m_s))
        low, rated = first["wind.cut_in_m_s"] ** 3, first["wind.rated_m_s"] ** 3
        output = np.clip((at_hub**3 - low) / (rated - low), 0, 1)
        return np.asarray(output * (at_hub <= first["wind.cut_out_m_s"]))

    def totals(
        self, runs: Runs, observer: Observer | None = None, *, supplied: bool = False
    ) -> Totals:
        """Simulate the runs, and return their yearly sums and states.

        Parameters
        ----------
        runs
            Any number of runs.
        observer
            Is called for each block and year with its losses.
        supplied
            Whether to add "supplied": the served and exported kW less the imported, in each step.
        """
        found: Totals = {}
        alike = list(self._kinds(runs.values))
        if self.options.planned:
            # Each run stops for plans of its own, and so has a block to itself.
            alike = [(g, timed, run) for g, timed, chosen in alike for run in chosen[:, None]]
        for geometry, timed, chosen in alike:
            for name, total in self._simulate(
                runs.subset(chosen), geometry, observer, None, timed=timed, supplied=supplied
            ).items():
                if name not in found:
                    found[name] = np.empty((runs.values.runs, *total.shape[1:]))
                found[name][chosen] = total
        return found

    def trace(self, runs: Runs) -> Floats:
        """Simulate the first run, and return every step of it as [year, step, column].

        The columns are `TRACED`, and then three for each of `HresOptions.group_names`: its
        working units, its output in kW, and its running units.
        """
        groups = len(self.options.group_names)
        trace = np.empty((self.years, len(self.site.calendar.times), len(TRACED) + 3 * groups))
        first = runs.subset(np.zeros(1, dtype=np.intp))
        geometry, timed, _ = next(self._kinds(first.values))
        self._simulate(first, geometry, None, trace, timed=timed)
        return trace

    def _kinds(self, values: Values) -> Iterator[tuple[Geometry, bool, NDArray[np.intp]]]:
        """Yield the runs that can share blocks, by geometry and whether they are timed exactly."""
        exact = is_timed_exactly(self.options, values, self.site.calendar.step_h)
        for geometry, chosen in self.geometries(values):
            for timed in (True, False):
                if len(alike := chosen[exact[chosen] == timed]):
                    yield geometry, timed, alike

    def _simulate(
        self,
        runs: Runs,
        geometry: Geometry,
        observer: Observer | None,
        trace: Floats | None,
        *,
        timed: bool,
        supplied: bool = False,
    ) -> Totals:
        """Simulate runs of one of the `_kinds`."""
        from sunodds_hres._kernel.year import run_year

        count, steps = runs.values.runs, len(self.site.calendar.times)
        # The last block is filled up with copies of the last run.
        runs = runs.subset(np.minimum(np.arange(math.ceil(count / LANES) * LANES), count - 1))
        blocks = Blocks(self.options, self.site, runs.values)
        # A trace shows each generator, whether or not the results depend on it.
        blocks.setup["pooled"] = self.pooled and trace is None
        blocks.setup["commits"] = self.commits
        step_h, timings = self.site.calendar.step_h, None
        if runs.script or timed:
            timings = Timings(self.options, runs.values, blocks.groups, step_h, runs.script)
        measured = self.site.measured(geometry)
        process = self.process(geometry) if self.options.synthetic else None
        scales = RecordScales(self.site, measured) if MEAN_ERROR in runs.record else None
        seeds = runs.seeds.reshape(-1, LANES)
        fields = blocks.system.view(np.float64).reshape(blocks.count, -1, LANES)
        due = np.empty(steps, dtype=np.int32)
        meter = Meter(self.tariff, len(self.options.periods) + 1)
        operator = Operator(self.options, self.tariff, blocks, runs.values, runs.seeds, self.years)
        years = []
        for year in range(self.years):
            picks = _measured_years(runs, year, measured.shape[2])
            factors = {}
            if scales:
                errors = {name: column[:, 0] for name, column in runs.record.items()}
                # Synthetic years have totals beyond the recorded ones already.
                position = AS_RECORDED if process else _positions(runs, year)
                factors = scales.factors(picks, errors, position)
            if CORRECTION_ERROR in runs.record:
                error = self.site.correction_error * runs.record[CORRECTION_ERROR][:, 0]
                factors["pv"] = factors.get("pv", 1.0) * np.exp(error)
            blocks.begin_year(year, factors)
            warmth = {}
            if self._ages_by_temperature:
                warmth["ageing_rate"] = ageing_rate(runs.values, self.site, year, picks)
                blocks.set_ageing_rate(year, warmth["ageing_rate"])
            picks = picks.reshape(-1, LANES)
            powers = np.zeros((blocks.count, steps, LANES)) if supplied else None
            for block in range(blocks.count):
                series, own_picks = _with_plants(runs, block, year, measured, picks[block])
                shortfalls = np.zeros((steps, LANES)) if observer else _NO_TABLE
                timing = timings.of_block(block, steps if observer else 0) if timings else None
                drawn = process.shared_draw(seeds[block], year) if process else _NO_DRAWS
                sources, traded = (series, own_picks, drawn, self.site.curve), meter.records()
                arguments = (
                    blocks.setup[0],
                    blocks.system[block],
                    fields[block],
                    blocks.groups[block],
                    traded,
                    blocks.clocks[block],
                    blocks.turns[block],
                    due,
                    seeds[block],
                    (timings or blocks).unit_keys,
                    *sources,
                    meter.slots,
                    shortfalls,
                    _NO_TABLE if powers is None else powers[block],
                    _NO_TABLE if trace is None else trace[year],
                    timing,
                )
                for steering in operator.stretches(block, picks[block], traded, sources):
                    run_year(*arguments, steering)
                meter.read(picks[block])
                if observer:
                    tables = [shortfalls, *((timing.lost, timing.outages) if timing else ())]
                    observer(Losses(*(table[:, : count - block * LANES] for table in tables)))
            if self._prices_repairs and year == self.years - 1 and timing is None:
                blocks.count_last_failures()
            years.append(_take_sums(blocks) | meter.take_sums() | warmth)
            if powers is not None:
                years[-1]["supplied"] = powers.transpose(0, 2, 1).reshape(-1, steps)[:count].copy()
        return {name: np.stack([year[name][:count] for year in years], 1) for name in years[0]}


def _with_plants(
    runs: Runs, block: int, year: int, measured: Floats, picks: NDArray[np.intp]
) -> tuple[Floats, NDArray[np.intp]]:
    """Return the series and picks for a block. With plants, each lane has a year of its own."""
    if not runs.plants or runs.plant_runs is None:
        return measured, picks
    series = np.ascontiguousarray(measured[:, :, picks])
    places = runs.plant_runs[block * LANES : (block + 1) * LANES]
    for part, outputs in runs.plants.items():
        series[:, SUN if part == "pv" else WIND] = outputs[places, year].T
    return series, np.arange(LANES, dtype=np.intp)


def _measured_years(runs: Runs, year: int, choices: int) -> NDArray[np.intp]:
    """Return which of the `choices` measured years each run reads in a year of its life."""
    if choices == 1:
        return np.zeros(len(runs.seeds), dtype=np.intp)
    if runs.picks is not None:
        return np.ascontiguousarray(runs.picks[:, min(year, runs.picks.shape[1] - 1)])
    from sunodds_hres._synthetic.process import year_keys

    return (year_keys(runs.seeds, year) % np.uint64(choices)).astype(np.intp)


def _positions(runs: Runs, year: int) -> Floats | float:
    """Return where each run's year lies among the years that its measured one stands for."""
    if POSITION in runs.record:
        return runs.record[POSITION][:, min(year, runs.record[POSITION].shape[1] - 1)]
    if runs.picks is not None:
        return AS_RECORDED
    from sunodds_hres._synthetic.process import year_keys

    # The key's remainder chose the measured year, and its leading bits are independent of that.
    leading: Floats = (year_keys(runs.seeds, year) >> np.uint64(32)).astype(float)
    return (leading + 0.5) / 2**32


def _take_sums(blocks: Blocks) -> Totals:
    """Return the year's sums and states, and set the sums back to 0."""
    sums: Totals = {name: blocks.system[name].flatten() for name in (*YEARLY, *_STATES)}
    blocks.system["throughput"] += blocks.system["charge"] + blocks.system["discharge"]
    for name in YEARLY:
        blocks.system[name] = 0
    generators = blocks.groups[:, FIRST_GENERATOR:]
    for name, sum_field in {
        "made": generators["made"],
        "running_steps": generators["running_steps"],
        "repairs": blocks.groups["repairs"],
    }.items():
        shape = blocks.count * LANES, sum_field.shape[1]
        sums[name] = sum_field.transpose(0, 2, 1).copy().reshape(shape)
        sum_field[...] = 0
    return sums
