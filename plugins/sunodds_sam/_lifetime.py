"""Gives any year of a plant's life as SAM does, and simulates no more years than that takes."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds import InputError, ModelContext, Parameter, RunFailed, listed
from sunodds_sam._chain import (
    DEGRADATION,
    LIFETIME,
    OF_EACH_YEAR,
    PERIOD,
    SWITCHES,
    Year,
    is_on,
    makes_energy,
)
from sunodds_sam._module import Values
from sunodds_sam._plant import Plant

YEAR = Parameter("Year of the plant's life, counted from 1", low=1, default=1, kind="integer")

_GEOTHERMAL_PERIOD = "geothermal_analysis_period"
_DC_DEGRADATION = "dc_degradation"
# Each is one yearly rate, or a value for each year.
_RATES = (
    *(_DC_DEGRADATION, "generic_degradation", "load_escalation", "crit_load_escalation"),
    "batt_load_ac_forecast_escalation",
)
_LIFELONG_SERIES = ("gen", "batt_pv_ac_forecast", "batt_pv_clipping_forecast")
# Outputs that SAM takes over its whole analysis period. An element may lie in any year.
_OF_THE_WHOLE_LIFE = re.compile(
    r"lifetime(?!_loss)|^average_batt|^batt_(system|grid)_charge_percent|^batt_pvs|^resilience"
    r"|^avg_critical|^outage|^(?!\w*monthly)\w+\["
)


class Lifetime:
    """The years of a plant, which SAM ages in one of two ways.

    With `system_use_lifetime_output` it simulates every year. Otherwise it simulates one, and its
    financial models scale that by `degradation`.

    Parameters
    ----------
    plant
        The plant.
    fed
        SAM's names of the inputs that the study sets.
    outputs
        The names of the outputs that the study records.

    Attributes
    ----------
    ages
        Whether its years may differ.
    """

    def __init__(self, plant: Plant, fed: Collection[str], outputs: Collection[str]) -> None:
        self._plant, self._chain, self._fed = plant, plant.module, set(fed)
        self._outputs = outputs
        self._is_plant = makes_energy(self._chain.plant)
        self._period = _GEOTHERMAL_PERIOD if _GEOTHERMAL_PERIOD in self._chain.inputs else PERIOD
        self._needs_whole_life = any(map(_OF_THE_WHOLE_LIFE.search, outputs))
        self.ages = self._is_plant and (self._may_have(LIFETIME) or self._may_have(DEGRADATION))

    def _may_have(self, name: str) -> bool:
        return name in self._fed or bool(np.any(self._plant.values.get(name, 0)))

    def _simulates_life(self, values: Values) -> bool:
        return self._is_plant and bool(values.get(LIFETIME))

    def simulate(self, inputs: Values, years: Sequence[int]) -> list[Year]:
        """Return the wanted years, counted from 1, of the plant with `inputs` laid over it."""
        values = {**self._plant.values, **inputs}
        if problem := self._too_short(values, max(years)):
            raise RunFailed(problem)
        if not self._simulates_life(values):
            (first,) = self._run(values, 1)
            rates = values.get(DEGRADATION, [0]) if self._is_plant else [0]
            return [replace(first, remaining=_remaining(rates, year)) for year in years]
        if self._years_stand_alone(values):
            losses = [self._dc_loss(values, year) for year in years]
            aged = {loss: self._run(self._aged(values, loss), 1)[0] for loss in set(losses)}
            return [aged[loss] for loss in losses]
        length = self._length(values, max(years))
        life = self._run(self._shortened(values, length), length)
        return [life[year - 1] for year in years]

    def _run(self, values: Values, years: int) -> list[Year]:
        return self._chain.simulate(values, years, self._outputs).each_year()

    def _stores(self, values: Values) -> bool:
        return any(is_on(name, values) for name in SWITCHES if name != "Belpe")

    def _tables(self, values: Values) -> dict[str, int]:
        """Return the inputs in use that hold the years one by one, each with its rows a year."""
        if not self._simulates_life(values):
            return {DEGRADATION: 1} if len(values.get(DEGRADATION, ())) > 1 else {}
        period, tables = max(int(values.get(self._period, 1)), 1), {}
        sells = self._stores(values) and values.get("forecast_price_signal_model") == 1
        for name, value in values.items():
            if not isinstance(value, list | tuple) or len(value) < 2:
                continue
            rows, rest = divmod(len(value), period)
            if name in _RATES:
                tables[name] = 1
            elif name.endswith("c_lifetime_losses") and values.get(f"en_{name}"):
                tables[name] = 365
            elif not rest and (
                (_is_loss_series(name, values) and not _is_one_year(value, period))
                or (name in _LIFELONG_SERIES and rows % 8760 == 0)
                or (name.startswith("mp_") and sells)
            ):
                tables[name] = rows
        return tables

    def _too_short(self, values: Values, years: int) -> str:
        """Say why the plant cannot be followed for so many years; empty if it can."""
        if not self._is_plant:
            return ""
        ends = {name: len(values[name]) // rows for name, rows in self._tables(values).items()}
        # Wells are drilled anew according to the years that remain.
        if self._simulates_life(values) and self._period == _GEOTHERMAL_PERIOD:
            ends[self._period] = int(values[self._period])
        if not (short := [name for name, end in ends.items() if end < years]):
            return ""
        end = min(ends.values())
        return (
            f"year {years} is wanted, but the plant is described for only {end} years, by "
            f"{listed(short)}. Give the study years = {end}, or extend these in SAM or under "
            "[models.set]."
        )

    def _years_stand_alone(self, values: Values) -> bool:
        """Whether nothing but a loss of DC power tells one year from the next."""
        return (
            self._chain.name in ("Pvsamv1", "Pvwattsv7", "Pvwattsv8")
            and _DC_DEGRADATION in values
            and not (self._needs_whole_life or self._stores(values))
            and self._tables(values).keys() <= {_DC_DEGRADATION}
            and not np.any(values.get("load_escalation", 0))
        )

    def _dc_loss(self, values: Values, year: int) -> float:
        """Return the per cent of DC power that is gone. SAM's rate is linear."""
        rates = values[_DC_DEGRADATION]
        if len(rates) == 1:
            return min(float(rates[0]) * (year - 1), 100)
        # The detailed model skips the first value of a schedule, and PVWatts does not.
        return 0 if year == 1 and self._chain.name == "Pvsamv1" else float(rates[year - 1])

    def _aged(self, values: Values, loss: float) -> Values:
        """Return the inputs of a first year with a DC loss, where SAM applies degradation."""
        values = {**self._shortened(values, 1), _DC_DEGRADATION: [0]}
        if not loss:
            return values
        if self._chain.name == "Pvsamv1":
            return values | {"en_dc_lifetime_losses": 1, "dc_lifetime_losses": [loss] * 365}
        return values | {"losses": 100 - (100 - values["losses"]) * (1 - loss / 100)}

    def _length(self, values: Values, last: int) -> int:
        """Return how many years SAM must simulate to give the year `last`."""
        if self._needs_whole_life or (self._period == _GEOTHERMAL_PERIOD and last > 1):
            return max(last, int(values.get(self._period, 1)))
        tables = self._tables(values)
        # A schedule that is cut to one value would be read as a rate.
        if last == 1 and any(values[name][0] for name in tables if name in _RATES):
            return 2
        # SAM takes the days of 8, 16 or 24 years for the time steps of one, and refuses them.
        daily = any(rows == 365 and _is_loss_series(n, values) for n, rows in tables.items())
        return last + 1 if daily and last % 8 == 0 and last < values[self._period] else last

    def _shortened(self, values: Values, years: int) -> dict[str, Any]:
        """Return the inputs for an analysis period of so many years."""
        period = int(values.get(self._period, 1))
        changes: dict[str, Any] = {self._period: years}
        for name, value in values.items():
            if _is_loss_series(name, values) and _is_one_year(value, period):
                changes[name] = list(value) * years
        changes |= {n: values[n][: rows * years] for n, rows in self._tables(values).items()}
        # Without this, the detailed PV model leaves out dc_degradation.
        if "save_full_lifetime_variables" in values:
            changes["save_full_lifetime_variables"] = 1
        return {**values, **changes}

    def check(self, context: ModelContext) -> None:
        """Refuse a study that outlasts the plant's tables, and warn of what may be misread."""
        if self._period == _GEOTHERMAL_PERIOD and self._simulates_life(self._plant.values):
            context.warn(
                "annual_energy is that of each year, starting with SAM's first_year_output. SAM's "
                "own figure of that name is the mean of the life; set years to get the whole life."
            )
        if context.years == 1 or not self._is_plant:
            return
        constants = {k: v for k, v in context.settings.items() if not isinstance(v, str)}
        values = {**self._plant.values, **constants}
        if "year" not in context.settings and (problem := self._too_short(values, context.years)):
            raise InputError(f"years: {problem}")
        for warning in self._warnings(values, context):
            context.warn(warning)

    def _warnings(self, values: Values, context: ModelContext) -> Iterator[str]:
        lives = self._simulates_life(values)
        own_rate = next((name for name in _RATES[:2] if name in self._chain.inputs), "")
        rate, idle = (own_rate, DEGRADATION) if lives else (DEGRADATION, own_rate)

        def acts(name: str) -> bool:
            rate = context.settings.get(f"{name}[0]", values.get(name, 0))
            varies = f"{name}[0]" in context.names - context.settings.keys()
            return varies or isinstance(rate, str) or bool(np.any(rate))

        if "year" in context.settings and not isinstance(context.settings["year"], str):
            yield "year is fixed under [models.set], so every year of the study is that one."
        if acts(idle) and (idle in self._fed or not acts(rate)) and LIFETIME not in context.names:
            instead = f" Give {rate} instead." if rate else ""
            yield f"SAM does not read {idle} while {LIFETIME} is {lives:d}.{instead}"
        if lives and (period := values.get(self._period, context.years)) < context.years:
            yield (
                f"The study's {context.years} years outlast the plant's analysis period of "
                f"{period:g}. The plant goes on ageing by the same rules."
            )
        if acts(rate):
            ageing = f"SAM's energy falls with age, by its input {rate}. Do not degrade it again."
            if len(context.chain) > 1 and rate not in self._fed:
                yield f'{ageing} To confirm it, give "{rate}[0]" under SAM\'s [models.set].'
            else:
                context.understood(f"SAM's input {rate}, so its energy already falls with age.")
            formulas = " ".join(text for text in context.settings.values() if isinstance(text, str))
            for name in sorted(context.names):
                is_sams = name.partition("[")[0] in self._fed and name != DEGRADATION
                if "degrad" in name.lower() and not is_sams and name not in formulas:
                    yield (
                        f"SAM's energy already falls with age, by its input {rate}, so the study's "
                        f"{name} may count that twice. To age the plant elsewhere, put "
                        f'"{rate}[0]" = 0 under the [models.set] of SAM.'
                    )
        elif self._chain.name.startswith("Pv") and not self._fed & {*_RATES[:2], DEGRADATION}:
            elsewhere = f"{context.names} {context.later_models}".lower()
            if "degrad" not in elsewhere and not self._stores(values):
                yield (
                    f"SAM's modules do not age in the {context.years} years. Put "
                    f'"{rate}[0]" under its [models.set], as 0.5 for 0.5% a year, or as 0.'
                )
        same = [name for name in self._outputs if not _is_of_each_year(name)]
        if same and (not self._years_stand_alone(values) if lives else acts(rate)):
            yield (
                f"{listed(same, 8)}: SAM gives one figure, for its first year or for the whole "
                "life, so every year of the study has the same. The energy, its months and the "
                "capacity factor are those of each year."
            )


def _is_of_each_year(name: str) -> bool:
    return name.partition("[")[0] in OF_EACH_YEAR or bool(re.fullmatch(r"energy_[a-z]{3}", name))


def _remaining(rates: Sequence[float], year: int) -> float:
    """Return the share of the simulated energy in a year of SAM's cash flow."""
    if len(rates) == 1:
        return float((1 - rates[0] / 100) ** (year - 1))
    return 1 - rates[year - 1] / 100


def _is_loss_series(name: str, values: Values) -> bool:
    switch = name.replace("_timeindex", "_en_timeindex")
    return name.endswith("adjust_timeindex") and bool(values.get(switch))


def _is_one_year(series: Sequence[float], period: int) -> bool:
    """Whether a series holds the time steps of one year, which then stand for every year."""
    return len(series) % 8760 == 0 and len(series) % (8760 * period) != 0
