"""One of SAM's financial models, on the power of the plant before it."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds import Batch, Declaration, InputError, ModelContext, Parameter, RunFailed, listed
from sunodds_sam._chain import DEGRADATION, LIFETIME, PERIOD
from sunodds_sam._financial_case import financial_case, from_the_chain, runs_rates
from sunodds_sam._financial_outputs import USUAL_OUTPUTS, FinancialOutputs
from sunodds_sam._handover import (
    CURTAILED,
    FINANCIAL_MODULES,
    HANDED,
    OF_THE_BATTERY,
    OF_THE_PLANT,
    RATES,
    WITHOUT_BATTERY,
    Case,
)
from sunodds_sam._module import Module, Result, failing_by_cause, load_module, pysam_version
from sunodds_sam._outputs import POWER, Better
from sunodds_sam._parameters import Settings
from sunodds_sam._plant import study_names

_COST, _CAPACITY = "total_installed_cost", "system_capacity"
_MAIN_TERMS = (
    "total_installed_cost analysis_period real_discount_rate inflation_rate federal_tax_rate "
    "ppa_price_input om_capacity term_int_rate term_tenor degradation"
)
_LEAP_DAY = 59  # counted from 0


def plants_power(module: Module, context: ModelContext, *, has_outputs: bool) -> str | None:
    """Return the series that a financial module is to follow; None if it works alone.

    To work alone, it needs a `gen` of its own or no plant before it, and the option `outputs`.
    """
    if module.name not in FINANCIAL_MODULES or "gen" in study_names(context):
        return None
    cases = [name for name, series in context.series.items() if isinstance(series, Case)]
    if cases or POWER in context.series or POWER in context.settings or not has_outputs:
        return cases[-1] if cases else POWER
    if len(context.chain) > len(context.later_models) + 1:
        context.warn(
            f"No earlier model gives the series {POWER}, so {module.name} works on the gen of its "
            "own config, and not on this study's plant."
        )
    return None


class Financials:
    """A financial module in its study.

    With one year in the study, SAM repeats it over its analysis period. With several, they are the
    analysis period, and SAM gets each one's power.

    Parameters
    ----------
    module, config, outputs, ranges
        The model's options; `outputs` is None for the usual ones.
    power
        The name of the plant's series.
    """

    def __init__(
        self,
        module: Module,
        config: str | None,
        outputs: Mapping[str, Better | None] | None,
        ranges: Mapping[str, tuple[float, float]],
        power: str,
        context: ModelContext,
    ) -> None:
        series = context.series.get(power)
        self._case = case = series if isinstance(series, Case) else None
        self._years = context.years
        self._plant = plant = financial_case(module, config, case, context).with_ranges(ranges)
        closed = from_the_chain(plant.module) | self._given_by_years(context)
        # In SAM a case has one value for each name, so what the plant sets holds here too.
        shared = {
            name: value
            for name, value in json.loads(case.settings if case else "{}").items()
            if name.partition("[")[0] in plant.module.inputs.keys() - closed - {_CAPACITY}
        }
        names = {n for n in context.names if n.partition("[")[0] not in closed and n != DEGRADATION}
        own = replace(context, names=frozenset(names), settings=shared | dict(context.settings))
        self._settings = Settings(plant, own)
        self._fed = self._settings.fed
        wanted = outputs or dict.fromkeys(USUAL_OUTPUTS[module.name].split())
        self._outputs = FinancialOutputs(plant.module, wanted, context.years)
        prefix = power.removesuffix(POWER) + HANDED
        self._handed = {
            name: prefix + name
            for name in (*OF_THE_PLANT, *OF_THE_BATTERY, CURTAILED, WITHOUT_BATTERY)
            if case and prefix + name in context.names
        }
        self._check(own)
        for warning in [*self._doubts(own, context), *self._outputs.warnings]:
            context.warn(warning)
        parameters = {
            name: parameter
            for name, parameter in self._settings.parameters.items()
            if name not in closed and (name != DEGRADATION or name in own.settings)
        }
        parameters |= {
            name: Parameter("from the plant", kind="any", takes_undefined=True)
            for name in self._handed.values()
        }
        parameters[POWER] = Parameter("the plant's power", "kW", kind="series", required=True)
        numbers = {name: value for name, value in shared.items() if not isinstance(value, list)}
        # The plant's case decides the result as much as this model's own options do.
        identity = [case and (case.config, case.has_battery), self._settings.arrays, self._years]
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        self.declaration = Declaration(
            parameters=parameters,
            outputs=self._outputs.outputs,
            settings=numbers | ({POWER: power} if power != POWER else {}),
            slow=True,
            whole_lives=context.years > 1,
            versions={"PySAM": pysam_version(), "SAM financial case": digest[:12]},
        )
        start = f"SAM's defaults for {plant.config}" if plant.config else "the export"
        terms = [
            f"{name} = {np.ravel(value)[0]:,.10g} {parameters[name].unit}".strip()
            for name in _MAIN_TERMS.split()
            if name in parameters and name not in {*self._fed, *self._handed}
            if np.size(value := plant.values.get(name, ())) == 1
        ]
        context.understood(f"the other inputs of {module.name} from {start}: {listed(terms, 12)}.")

    def _given_by_years(self, context: ModelContext) -> set[str]:
        """Return the inputs that the study's years replace, after refusing them under `set`."""
        closed = {DEGRADATION, PERIOD} if context.years > 1 else set()
        for written in context.settings:
            if written.partition("[")[0] == DEGRADATION and closed:
                raise InputError(
                    f"set.{written}: in a study of several years the plant ages, so this would "
                    "count twice. Move it to the plant's [models.set]."
                )
            if written == PERIOD and closed:
                raise InputError(f"set.{PERIOD}: the study's years are that period. Remove it.")
        return closed

    def _check(self, context: ModelContext) -> None:
        plant, case, name = self._plant, self._case, self._plant.module.name
        period = context.settings.get(PERIOD, plant.value(PERIOD))
        years = f"years = {period:g}" if isinstance(period, int | float) else "years"
        if case is None:
            needed = {_COST, _CAPACITY} & plant.module.plant.inputs.keys()
            if plant.config and (lacking := sorted(needed - self._fed)):
                raise InputError(
                    f"the plant is not one of SAM's, so {name} needs its {listed(lacking)}, in $ "
                    "and kW. Give that under [models.set]."
                )
        elif "year" in json.loads(case.settings):
            raise InputError(
                f"{name} needs the plant's life from its start. Remove the plant's year."
            )
        elif self._years == 1 and case.simulates_life:
            raise InputError(
                f"SAM simulates every year of this plant, and {name} needs them all. Give the "
                f"study {years}."
            )
        elif self._years > 1 and not case.ages and np.any(rates := plant.value(DEGRADATION)):
            raise InputError(
                f"the plant does not age, although this financial case has it lose {rates[0]:g}% a "
                f'year. Put "{DEGRADATION}[0]" = {rates[0]:g}, or 0, under the plant\'s '
                "[models.set]."
            )
        yearly = [n for n in sorted(context.per_year) if n.partition("[")[0] in self._fed]
        if self._years > 1 and (yearly := [n for n in yearly if n != _CAPACITY]):
            raise InputError(
                f"{name} takes one {listed(yearly)} for the whole life. Remove per_year from it."
            )

    def _doubts(self, own: ModelContext, context: ModelContext) -> Iterator[str]:
        plant, name = self._plant, self._plant.module.name
        period = plant.value(PERIOD)
        if self._years > 1 and period and period != self._years:
            yield (
                f"{name} runs over the study's {self._years} years, in place of the {period:g} of "
                "its case. Check that the loan and the depreciation end within them."
            )
        if self._years == 1 and (context.per_year or (self._case and self._case.draws_weather)):
            yield (
                f"{name} repeats each run's one year over the whole life, so good and poor years "
                "do not average out, and its outputs spread too widely. Give the study years."
            )
        solved = not own.settings.get("ppa_soln_mode", plant.value("ppa_soln_mode") != 0)
        if solved and "ppa_price_input" in self._fed and "ppa_soln_mode" not in own.names:
            yield (
                "With ppa_soln_mode = 0, SAM solves for the price that meets the target return, so "
                "ppa_price_input has no effect. Set ppa_soln_mode = 1."
            )
        prices = [n for n in context.settings if n.startswith(("ppa_", "dispatch_", "ur_", "mp_"))]
        if prices and self._case and self._case.follows_prices:
            yield (
                f"The plant may be dispatched by prices, and does not see {listed(prices)} under "
                f"the [models.set] of {name}. To let both see a value, set it on the plant."
            )

    def evaluate(self, batch: Batch) -> dict[str, Any]:
        """Return the outputs of one run, whose years are the batch's rows."""
        row = {k: v for k, v in batch.row(0).items() if k not in self._handed.values()}
        if varying := [k for k in row if len(set(batch.values[k].tolist())) > 1]:
            raise RunFailed(
                f"{listed(varying)} differs between years, but SAM takes one value for the life."
            )
        handed = {name: batch[column].astype(float) for name, column in self._handed.items()}
        handed = {name: column for name, column in handed.items() if np.isfinite(column).all()}
        values = dict(self._plant.values)
        values |= {name: float(handed[name][0]) for name in OF_THE_PLANT if name in handed}
        values |= self._settings.changes(row) | self._energy(batch, handed)
        start = self._plant.value(_CAPACITY)
        priced = (
            _COST in handed or _COST in self._fed or _COST not in self._plant.module.plant.inputs
        )
        if not priced and start and not math.isclose(values[_CAPACITY], start, rel_tol=0.01):
            batch.warn(
                f"The plant's capacity is not the {start:,.0f} kW of the financial case, whose "
                f"{_COST} of {values[_COST]:,.0f} $ does not follow it. Set {_COST}."
            )
        result = self._run(values)
        found = self._outputs.read(result)
        for warning in self._outputs.doubts(result, found):
            batch.warn(warning)
        return found

    def _energy(self, batch: Batch, handed: Mapping[str, Any]) -> dict[str, Any]:
        """Return the inputs that hold the plant's years."""
        years = [batch.series[POWER].row(row) for row in range(batch.size)]
        days = [np.reshape(power, (timeline.days, -1)) for timeline, power in years]
        # SAM's years have 365 days of hours or shorter steps.
        days = [np.delete(each, _LEAP_DAY, axis=0) if len(each) == 366 else each for each in days]
        steps = math.lcm(24, *(each.shape[1] for each in days))
        power = np.array([each.repeat(steps // each.shape[1], axis=1).ravel() for each in days])

        def evenly(kwh: Any) -> Any:
            """SAM reads only the yearly sums of these series."""
            return np.repeat(kwh / 8760, power.shape[1]).tolist()

        before = 8760 * power.mean(axis=1) + handed.get(CURTAILED, 0)
        found: dict[str, Any] = {
            "gen": power.ravel().tolist(),
            LIFETIME: int(self._years > 1),
            "annual_energy_pre_curtailment_ac": before[0],
            "system_pre_curtailment_kwac": evenly(before),
            # This switches off the levelised cost of storage.
            "battery_total_cost_lcos": 0,
        }
        if self._years > 1:
            found |= {PERIOD: self._years, DEGRADATION: [0]}
        if WITHOUT_BATTERY in handed:
            found["gen_without_battery"] = evenly(handed[WITHOUT_BATTERY])
        return found | {name: handed[name].tolist() for name in OF_THE_BATTERY if name in handed}

    def _run(self, values: dict[str, Any]) -> Result:
        module = self._plant.module.plant
        with failing_by_cause():
            simulation = module.set_up(None, {k: values[k] for k in values if k in module.inputs})
            bills = []
            if runs_rates(module, values):
                rates = load_module(RATES)
                bills.append(rates.library.from_existing(simulation))
                own = rates.inputs.keys() - module.inputs.keys()
                rates.assign(bills[0], {k: values[k] for k in values if k in own})
                bills[0].execute(0)
            simulation.execute(0)
        return Result(simulation, *bills)
