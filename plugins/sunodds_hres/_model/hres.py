"""The `hres` model."""

import importlib.metadata
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunodds import (
    Batch,
    Declaration,
    Model,
    ModelContext,
    Options,
    Parameter,
    Profiles,
    SeriesOutput,
)
from sunodds_hres._arrays import Floats, divide_or_zero
from sunodds_hres._kernel.records import LANES
from sunodds_hres._model.checks import check_options, check_period, conflicts
from sunodds_hres._model.cost_items import FUEL_KEYS, prices_among
from sunodds_hres._model.outputs import cost_values, declared_outputs, output_values
from sunodds_hres._model.repeated import as_repeated
from sunodds_hres._model.unused import unused_options
from sunodds_hres._options.numbers import Values, numbers_of
from sunodds_hres._options.parts import CommonCause, DemandCharge, Economics, Generator, Period
from sunodds_hres._options.sources import Load
from sunodds_hres._options.system import OPERATION, PARTS, HresOptions, Numbers
from sunodds_hres._simulation.failures import NEVER
from sunodds_hres._simulation.simulator import Runs, Simulator
from sunodds_hres._simulation.weather_record import record_parameters, recorded_parts
from sunodds_hres._site.plant_series import as_timeline, on_calendar
from sunodds_hres._site.site import Site

# Large enough that Python's overhead is negligible, and small enough to share among threads.
_YEARS_IN_A_BATCH = 1024
_MANY_GEOMETRIES = 20
_MOST_PER_KW = 1.5
_SERIES = {"power_kw": SeriesOutput("load served and power exported, less power imported", "kW")}
_PLANT = Parameter("the output of the part, from an earlier model", "kW", kind="series")
_REPEATED = (
    "The battery does not end the period with the charge that it starts with. So that this energy "
    "is not counted as free, the costs come from repeating the period until the charge settles. "
    "Fuel, imports and lost load are those of the first period, which starts at "
    "battery.initial_soc."
)


class Hres(Model[HresOptions]):
    """A hybrid system of PV, wind, battery, generators and grid: reliability, dispatch and cost.

    One run is one year, or one life, simulated step by step with random failures and repairs.

    References
    ----------
    R. Billinton and R. N. Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum,
    1996. doi:10.1007/978-1-4899-1860-4
    """

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        """List the parameters and outputs of every kind of part, whatever `options` hold."""
        kinds: dict[str, type[Options]] = {"": HresOptions, "load.": Load}
        kinds |= {f"{name}.": kind for name, kind in PARTS.items()}
        kinds |= {"grid.PERIOD.": Period, "grid.CHARGE.": DemandCharge}
        kinds |= {"GENERATOR.": Generator, "economics.": Economics}
        kinds |= {"CAUSE.": CommonCause}
        kinds |= {f"{name}.": kind for name, kind in OPERATION.items()}
        parameters = {
            name: number.parameter
            for prefix, kind in kinds.items()
            for name, number in numbers_of(prefix, kind, None, used=False)
        }
        outputs = declared_outputs(None, costs=True, fuel=True)
        return Declaration(parameters=parameters, outputs=outputs, series=_SERIES)

    def declare(self, context: ModelContext) -> Declaration:
        """Check the options, read the series, and declare the numbers of this system's parts."""
        options = self.options
        numbers = self._numbers = Numbers(options, context)
        check_options(options, numbers, context)
        site = Site(options, context)
        check_period(options, numbers, site, context)
        years = max(options.life_years, context.years)
        self.simulator = Simulator(options, site, years, numbers.given_keys)
        self.rows_per_run = context.years
        self._costs = bool(prices_among(numbers.given))
        # One input cannot choose the weather of every year of a life, so a life draws its own.
        chosen = options.life_years == 1 or context.feeds("weather_year")
        weather = self._weather = site.weather_years if chosen and not options.synthetic else None
        can_fail = numbers.given_keys & NEVER.keys()
        resamples = len(site.calendar.labels) > 1 and weather is None
        self.stochastic = bool(can_fail or options.synthetic or resamples)
        self.stochastic |= options.planned and bool(options.forecast)
        fuel = bool(numbers.given_keys & FUEL_KEYS)
        self._outputs = declared_outputs(
            options, site.calendar.hours, costs=self._costs, fuel=fuel, given=numbers.given
        )
        if self.simulator.pooled:
            self._outputs.pop("generator_unit_h", None)
        libraries = ["numba", "pvlib"] if site.computes_pv else ["numba"]
        libraries += ["highspy"] if options.planned else []
        self._record = record_parameters(site, years_drawn=bool(weather))
        count, synthetic = len(site.calendar.labels), options.synthetic
        real_spells = not synthetic or synthetic.uses_blocks(count)
        if recorded_parts(site) and context.record_uncertainty and real_spells and not options.grid:
            context.warn(
                f"The runs have only the dark and calm spells of {count} recorded years, and about "
                f"1 real year in {count + 1} will have a worse one. The P-values of lost load are "
                "therefore optimistic, especially P99. Use more years, or allow a margin."
            )
        self._misfits: list[str] | None = None if synthetic and recorded_parts(site) else []
        drawn = weather.parameters if weather else {}
        plants = {f"{part}.series": source for part, source in options.plants.items()}
        self._timeline = as_timeline(site.calendar) if options.life_years == 1 else None
        return Declaration(
            parameters=numbers.parameters | drawn | self._record | dict.fromkeys(plants, _PLANT),
            settings=plants,
            series=_SERIES if self._timeline else {},
            inputs=weather.inputs if weather else {},
            outputs=self._outputs,
            stochastic=self.stochastic,
            batch_size=max(_YEARS_IN_A_BATCH // years // LANES, 1) * LANES * context.years,
            whole_lives=True,
            threads=True,
            slow=options.planned,
            unused=unused_options(options, numbers, years),
            versions={name: importlib.metadata.version(name) for name in libraries},
            analyses=(
                *(["reliability"] if options.load else []),
                *(["cost_breakdown"] if self._costs and options.breakdown else []),
                *(["synthetic_weather"] if options.synthetic else []),
            ),
        )

    def runs(self, batch: Batch) -> Runs:
        """Return the rows of a batch, which hold whole lives, as runs for the simulator."""
        shape = (batch.size // self.rows_per_run, self.rows_per_run)
        fed = self._numbers.fed & batch.values.keys()
        columns = {name: np.asarray(batch[name], dtype=float).reshape(shape) for name in fed}
        values = Values(self._numbers.table, columns, shape[0])
        values.check_constant_over_life()
        seeds = batch.seeds[:: shape[1]] if self.stochastic else np.zeros(shape[0], np.uint64)
        picks = None
        if self._weather:
            places = {label: place for place, label in enumerate(self._weather.years)}
            picks = np.array([places[label] for label in self._weather.labels(batch)])
        record = {name: batch[name].reshape(shape) for name in self._record if name in batch.values}
        plants = {part: self._per_kw(part, batch, values) for part in self.options.plants}
        return Runs(values, seeds, None if picks is None else picks.reshape(shape), record, plants)

    def _per_kw(self, part: str, batch: Batch, values: Values) -> Floats:
        """Return an earlier model's series for each kW of a part, as [run, year, step]."""
        series, calendar = batch.series[f"{part}.series"], self.simulator.site.calendar
        if (shortest := min(each.step_h for _, each, _ in series.parts)) < calendar.step_h:
            batch.warn(
                f"{part}.series is averaged to hres's steps of {calendar.step_h:g} h. To keep its "
                f"own, set step_h = {shortest:.4g}."
            )
        output = on_calendar(series, calendar).reshape(values.runs, self.rows_per_run, -1)
        # As in a profile, a plant's draw at night is left out.
        np.maximum(output, 0, out=output)
        rated = self.simulator.rated_kw(values, part)[:, None, None]
        if (output.max(axis=2, keepdims=True) > _MOST_PER_KW * rated).any():
            batch.warn(
                f"{part}.series is far above the rated power of {part}, which sets its costs. "
                f"Give {part}.power_kw the size of the earlier model's plant."
            )
        return output * divide_or_zero(np.ones_like(rated), rated)

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        """Simulate the batch, and return each output with a value for each row."""
        runs = self.runs(batch)
        for wrong, cause in conflicts(runs.values):
            batch.fail(np.repeat(wrong, self.rows_per_run), cause)
        if len(self.simulator.geometries(runs.values)) > _MANY_GEOMETRIES:
            batch.warn(
                "Each distinct pv.tilt, pv.azimuth or pv.temperature_coefficient needs its own "
                "pvlib calculation, which is slow. A discrete distribution of a few values is fast."
            )
        if self._misfits is None:
            from sunodds_hres._synthetic.fidelity import Fidelity

            self._misfits = list(Fidelity(self.simulator, runs.values).warnings())
        for misfit in self._misfits:
            batch.warn(misfit)
        totals = self.simulator.totals(runs, supplied=bool(batch.wanted))
        found = output_values(self.simulator, runs.values, totals)
        if self._costs:
            repeated = as_repeated(self.simulator, runs, totals)
            found |= cost_values(self.simulator, runs.values, repeated)
            if repeated is not totals:
                batch.warn(_REPEATED)
        shape = (runs.values.runs, self.rows_per_run)
        answer: dict[str, ArrayLike | Profiles] = {
            name: np.broadcast_to(found[name], shape).ravel() for name in self._outputs
        }
        if batch.wanted and self._timeline:
            timeline, order = self._timeline
            power = totals["supplied"].reshape(batch.size, -1)[:, order]
            answer["power_kw"] = Profiles.from_array(timeline, power)
        return answer
