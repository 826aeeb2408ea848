"""The `adequacy` analyzer."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Table,
    stats,
)
from sunodds_hres._analyses.capacity import Capacity
from sunodds_hres._analyses.fresh_runs import Conditions
from sunodds_hres._analyses.indices import MEANINGS
from sunodds_hres._analyses.rare_years import weighted_years
from sunodds_hres._analyses.study_model import ModelChoice, StudyModel
from sunodds_hres._analyses.tilt import Tilt
from sunodds_hres._arrays import Floats
from sunodds_hres._simulation.simulator import Simulator

_RUNS = 200
_STATES = 100_000
_STATES_AT_ONCE = 50_000
_YEARS, _SLOW_YEARS = 2000, 100
_TYPICAL_RUNS = 8
_FEW_LOSSES = 30
_MOST_ROWS = 5000
_Found = dict[str, stats.Estimate]


class AdequacyOptions(ModelChoice):
    """The options of the `adequacy` analyzer."""

    method: Literal["auto", "table", "states", "importance"] = "auto"
    """How the indices are found. "table" calculates a capacity outage table, and "states" samples
    single moments; neither allows a battery, failures to start or failures while running.
    "importance" simulates years in which failures are made to coincide. "auto" uses the table if
    it can, and otherwise importance sampling."""
    n: int | None = Field(None, ge=2, le=10**8)
    """The size of the sample. It counts the study's runs for "table" (by default at most 200),
    moments for "states" (100,000), and years or lives for "importance" (2,000 years)."""


class Adequacy(Analyzer[AdequacyOptions]):
    """Measures loss of load that is too rare for ordinary runs, exactly or by importance sampling.

    References
    ----------
    R. Billinton and R. N. Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum,
    1996. doi:10.1007/978-1-4899-1860-4
    """

    title = "Adequacy"
    covers_details = True
    tables: ClassVar[Mapping[str, Table]] = {
        "indices": Table(
            "Adequacy indices",
            "How often, and by how much, the system fails to meet the load, by a method suited to "
            "rare losses. Unless an index is exact, it has a 95% interval for its sampling error. "
            "A year here means the period that the load series covers.",
        ),
        "effort": Table(
            "How the indices were found",
            "Where failures were made more frequent, the gain says how many times more samples "
            "ordinary simulation would need to find LOLE as precisely.",
        ),
        "capacity": Table("Capacity outage table", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require an `hres` model for which the method holds."""
        context.require_draws()
        simulator = StudyModel.of(context.chain, self.options.model).simulator
        if self.options.method in ("table", "states") and (memory := _memory(simulator)):
            raise InputError(
                f'method = "{self.options.method}" treats each moment separately, but {memory} '
                'depends on earlier ones. Use method = "importance".'
            )
        by_calendar = simulator.keys & {"mttf_h", "derated_mttf_h"}
        if self._method(simulator) == "importance" and not by_calendar:
            raise InputError(
                "no part has an mttf_h, so there are no failures to make more frequent. The "
                '"reliability" analysis gives the indices of such a system.'
            )

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Find LOLE and EENS for the inputs and weather of the study's runs."""
        system = StudyModel.of(context.chain, self.options.model)
        method = self._method(system.simulator)
        find = {"table": self._table, "states": self._states, "importance": self._years}[method]
        found, effort, tables = find(context, system)
        hours = system.simulator.site.calendar.hours
        found["lolp"] = stats.Estimate(*(each / hours for each in found["lole_h"]))
        indices = pd.DataFrame(
            {"index": name, **found[name]._asdict(), "meaning": meaning}
            for name, meaning in MEANINGS.items()
            if name in found
        )
        how = {"table": "by capacity table", "states": "by sampled states"}
        findings = [
            Finding(
                label, system.columns[name], how.get(method, "by importance sampling"), *found[name]
            )
            for label, name in (("LOLE", "lole_h"), ("EENS", "eens_kwh"))
        ]
        efforts = pd.DataFrame([{"method": method, **effort}])
        return Analysis({"indices": indices, "effort": efforts, **tables}, findings)

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the capacity outage table."""
        from sunodds_hres._analyses.outage_charts import capacity_charts

        return capacity_charts(context.tables)

    def _table(
        self, context: AnalysisContext, system: StudyModel
    ) -> tuple[_Found, dict[str, float], dict[str, pd.DataFrame]]:
        simulator, conditions = system.simulator, Conditions.of(context, system, self._n(_RUNS))
        sums = np.empty((len(conditions), 2))
        for place in range(len(conditions)):
            capacity = Capacity(simulator, conditions.run(place))
            sums[place] = capacity.expected_losses()
        sums *= simulator.site.calendar.step_h / simulator.years
        by_run = {"lole_h": sums[:, 0], "eens_kwh": sums[:, 1]}
        effort = {"runs": float(len(conditions))}
        if not conditions.alike:
            return {name: conditions.mean(each) for name, each in by_run.items()}, effort, {}
        levels, chances = capacity.table()
        table = pd.DataFrame({"available_kw": levels, "probability": chances})
        table["at_most"] = np.minimum(np.cumsum(chances), 1)
        found = {name: stats.Estimate(*[float(each[0])] * 3) for name, each in by_run.items()}
        return found, effort, {"capacity": table} if len(table) <= _MOST_ROWS else {}

    def _states(
        self, context: AnalysisContext, system: StudyModel
    ) -> tuple[_Found, dict[str, float], dict[str, pd.DataFrame]]:
        simulator, random, n = system.simulator, context.generator(2), self._n(_STATES)
        conditions = Conditions.of(context, system, min(_RUNS, n))
        each, shortfalls, weights = n // len(conditions), [], []
        for place in range(len(conditions)):
            run = conditions.run(place)
            capacity = Capacity(simulator, run)
            tilt = Tilt(simulator.options, run.values, [capacity])
            for first in range(0, each, _STATES_AT_ONCE):
                size = min(each - first, _STATES_AT_ONCE)
                steps, down = tilt.draw(np.zeros(size, dtype=np.intp), random)
                states = dict(zip(tilt.clocks, down.T, strict=True))
                shortfalls.append(capacity.shortfall(states, steps))
                weights.append(tilt.weights_of_states(steps, down))
        short, hours = np.concatenate(shortfalls), simulator.site.calendar.hours
        draws = {"lole_h": np.where(short > 0, hours, 0.0), "eens_kwh": short * hours}
        return *_weighted(context, conditions, draws, np.concatenate(weights)), {}

    def _years(
        self, context: AnalysisContext, system: StudyModel
    ) -> tuple[_Found, dict[str, float], dict[str, pd.DataFrame]]:
        simulator = system.simulator
        years = _SLOW_YEARS if simulator.options.planned else _YEARS
        n = self._n(max(years // simulator.years, 32))
        conditions = Conditions.of(context, system, n)
        places = range(min(len(conditions), _TYPICAL_RUNS))
        typical = [Capacity(simulator, conditions.run(place)) for place in places]
        tilt = Tilt(simulator.options, conditions.runs.values, typical)
        chosen = np.repeat(np.arange(len(conditions)), n // len(conditions))
        totals, weights = weighted_years(
            simulator, conditions.runs, tilt, chosen, context.generator(2), reseed=conditions.alike
        )
        step_h = simulator.site.calendar.step_h
        draws = {
            "lole_h": totals["lost_steps"].mean(axis=1) * step_h,
            "eens_kwh": totals["unserved"].mean(axis=1) * step_h,
            "lolf": totals["events"].mean(axis=1),
            "any_loss": np.sign(totals["lost_steps"]).mean(axis=1),
            "any_long_outage": np.isfinite(totals["first_long"][:, -1]).astype(float),
        }
        return *_weighted(context, conditions, draws, weights), {}

    def _method(self, simulator: Simulator) -> str:
        if self.options.method != "auto":
            return self.options.method
        return "importance" if _memory(simulator) else "table"

    def _n(self, default: int) -> int:
        return self.options.n or default


def _memory(simulator: Simulator) -> str:
    """Name what makes one instant's supply depend on earlier ones; empty if nothing does."""
    battery = simulator.options.battery
    if battery and battery.energy_kwh != 0:
        return "the battery's charge"
    named = {"start_failure": "a failed start", "running_mttf_h": "a failure while running"}
    return next((words for key, words in named.items() if key in simulator.keys), "")


def _weighted(
    context: AnalysisContext, conditions: Conditions, draws: Mapping[str, Floats], weights: Floats
) -> tuple[_Found, dict[str, float]]:
    """Estimate the indices from weighted draws, which come run by run, and say what was gained."""
    lossy, found = int(np.count_nonzero(draws["lole_h"])), {}
    for name, values in draws.items():
        # Draws that share a run's inputs and weather are not independent, but the runs are.
        weighted = (weights * values).reshape(
            len(weights) if conditions.alike else len(conditions), -1
        )
        most = 1 if name.startswith("any_") else math.inf
        estimate = conditions.mean(weighted.mean(axis=1))
        found[name] = stats.Estimate(*(min(each, most) for each in estimate))
        if not values.any():
            found[name] = stats.Estimate(0, 0, math.nan)
    if not lossy:
        context.warn(
            f"None of the adequacy analysis's {len(weights):,} draws lost load. That does not show "
            "that LOLE is 0, and gives no upper bound for it. Raise the analysis's option n. If "
            'only a long outage can empty the battery, use "outage_survival" to see the margin.'
        )
    elif lossy < _FEW_LOSSES:
        context.warn(
            f"Only {lossy} of the adequacy analysis's {len(weights):,} draws lost load, so its "
            "indices are rough and their upper ends may be too low. Raise its option n."
        )
    hours = draws["lole_h"]
    plain, variance = (
        (weights * hours**2).mean() - (weights * hours).mean() ** 2,
        (weights * hours).var(),
    )
    # Where every draw loses the same, both variances are rounding errors.
    varies = min(plain, variance) > 1e-12 * (weights * hours).mean() ** 2
    gain = plain / variance if lossy >= _FEW_LOSSES and varies else math.nan
    effort = {"runs": len(conditions), "draws": len(weights), "with_loss": lossy, "gain": gain}
    return found, effort
