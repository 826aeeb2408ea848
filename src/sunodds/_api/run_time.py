"""The time that a study's runs will take, from its central run and a few trial runs.

A model's first run pays for starting a worker, for compiling, and for work that later runs reuse.
So a second run sets the pace, and the same two runs in the last scenario show what a change of
scenario costs.
"""

import contextlib
import math
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sunodds._api.planning import check_new_outputs, slow_runs_of_analyses
from sunodds._base.arrays import Column, columns_of
from sunodds._base.errors import InputError
from sunodds._running.joint_years import distinguishing_values
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner, StandIn, first_slow, later_runs
from sunodds._study.link import Link
from sunodds._study.plan import Plan
from sunodds._study.wiring import Scenario

_FIRST_ROWS = 256
_ENOUGH_SECONDS = 0.1
# What it takes to send and store a run, beyond the model's own time.
_RUN_OVERHEAD = 1e-4


@dataclass
class Trial:
    """What one scenario showed. Times are in seconds, by the model's position.

    Attributes
    ----------
    sample
        Some of the study's rows, through the models that are fast and come before any slow one.
    first, each
        The time of the central run; and that of a later run, or for a fast model of a row.
    runs
        How many runs the first slow model makes of the sample.
    once
        The time for runs of fast models on each recorded year.
    timed
        The rows on which fast models were timed, with central values for what slow ones give.
    """

    central: Rows
    sample: Rows
    first: dict[int, float] = field(default_factory=dict)
    each: dict[int, float] = field(default_factory=dict)
    runs: int = 0
    once: float = 0.0
    timed: Rows | None = None


class RunTimer:
    """`rows` are those that the study simulates; with `one_year`, one for each run."""

    def __init__(
        self,
        plan: Plan,
        runner: Runner,
        rows: dict[str, Column],
        *,
        one_year: bool,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._plan, self._runner, self._rows, self._clock = plan, runner, rows, clock
        self._size, self._life = len(rows["run"]), 1 if one_year else plan.options.years
        self._central = columns_of(plan.space.central_rows())

    def trial(self, scenario: Scenario) -> Trial:
        """Make the central run and the trial runs. If the central run fails, stop there."""
        runner, links = self._runner, scenario.links
        found = Trial(Rows(scenario, self._central), Rows(scenario, self._rows))
        slow = [at for at, link in enumerate(links) if link.declaration.slow]
        second = self._second_run(found, slow) if slow else None
        for at, link in enumerate(links):
            found.first[at], made = self._timed(found.central, at, strict=True)
            if found.central.failures:
                return found
            if second and at <= slow[-1]:
                # At once, since a worker holds only one model.
                seconds, again = self._timed(second, at)
                if at in slow and (made or again):
                    parts = self._life if _is_joint(link) and second.size > 1 else 1
                    own = runner.slow.seconds.get(link, math.inf) * parts + _RUN_OVERHEAD
                    waves = math.ceil(again / runner.workers)
                    found.each[at] = min(own, seconds / waves if waves else math.inf)
        self._time_fast_models(found, slow)
        return found

    def _timed(self, table: Rows, at: int, *, strict: bool = False) -> tuple[float, int]:
        """Take rows through one model. Return the time, and the number of slow runs made."""
        began, before = self._clock(), self._runner.slow.simulated
        self._runner.evaluate(
            [table],
            links=slice(at, at + 1),
            strict=strict,
            on_new_outputs=lambda: check_new_outputs(self._plan),
        )
        return self._clock() - began, self._runner.slow.simulated - before

    def _second_run(self, found: Trial, slow: list[int]) -> Rows:
        """Count the first slow model's runs, and return one that is not the central run."""
        scenario, runner, sample = found.sample.scenario, self._runner, found.sample
        link, before = scenario.links[slow[0]], slice(slow[0])
        # The fast models before it show what it will be fed, and how often.
        central = Rows(scenario, self._central)
        runner.evaluate([sample, central], links=before, on_new_outputs=self._plan.check_wiring)
        job, row = runner.job(link, sample, strict=True), 0
        found.runs = job.size
        if job.seeds is None and not link.series_taken and job.size:
            values = pd.DataFrame(distinguishing_values(job), index=range(job.size))
            # pandas finds no duplicates among rows without columns.
            found.runs = 1 if values.empty else len(values.drop_duplicates())
            usual = {name: c[0] for name, c in runner.job(link, central).values.items()}
            differs = values.ne([usual.get(str(name)) for name in values]).to_numpy().any(axis=1)
            row = int(np.flatnonzero(sample.ok)[differs.argmax()])
        life = self._life if any(map(_is_joint, scenario.links[: slow[-1] + 1])) else 1
        return self._unscaled(scenario, slice(row - row % life, row - row % life + life))

    def _unscaled(self, scenario: Scenario, span: slice) -> Rows:
        """Return rows that set off no runs on each recorded year."""
        rows = {name: column[span] for name, column in self._rows.items()}
        for link in scenario.links:
            names = [*link.record.inputs, *link.record.inputs.values()] if link.record else []
            for name in rows.keys() & {*names, link.ground and link.ground.error}:
                rows[name] = self._central[name][:1].repeat(len(rows["run"]))
        return Rows(scenario, rows)

    def _time_fast_models(self, found: Trial, slow: list[int]) -> None:
        scenario, runner = found.central.scenario, self._runner
        links, began = scenario.links, self._clock()
        for at, link in enumerate(() if slow else links):
            if link.record:
                runner.scaling(scenario, at)
            if link.ground:
                runner.ground_scaling(scenario, at)
        found.once = self._clock() - began
        stand_ins = {links[at].stage: _repeating(found.central, links[at]) for at in slow}
        # With one year of each run, models of whole lives see only the central run.
        count = next((at for at, k in enumerate(links) if k.rows_together > self._life), len(links))
        rows, warnings = math.ceil(_FIRST_ROWS / self._life) * self._life, dict(runner.warnings)
        # A stand-in gives no series, so a model that reads one may go untimed.
        with contextlib.suppress(*([InputError] if slow else [])):
            while True:
                few = Rows(scenario, {name: c[:rows] for name, c in self._rows.items()})
                few, began = self._unscaled(scenario, slice(rows)) if slow else few, self._clock()
                for at in range(count):
                    start = self._clock()
                    runner.evaluate([few], links=slice(at, at + 1), stand_ins=stand_ins)
                    if at not in slow:
                        found.each[at] = (self._clock() - start) / few.size
                if not (slow or found.timed):
                    # What is warned of must not depend on how far the timing gets.
                    found.sample, warnings = few, dict(runner.warnings)
                found.timed = few
                if few.size == self._size or self._clock() - began > _ENOUGH_SECONDS:
                    break
                rows *= 8
        runner.warnings = warnings

    def seconds(self, trials: list[Trial]) -> float:
        """Return the time of all runs, from the trials of the first scenario and maybe another."""
        plan, (first, *others) = self._plan, trials
        links, total = first.central.scenario.links, first.once
        growth = (plan.source.max_runs or plan.source.runs) / plan.source.runs
        further = sum(runs for _, runs in slow_runs_of_analyses(plan))
        variants, reads = zip(*(self._trace(each) for each in plan.scenarios), strict=True)
        for at, link in enumerate(links):
            count = len({each[at] for each in variants})
            paces = [trial.each[at] for trial in trials if at in trial.each]
            each = float(np.mean(paces)) if paces else 0.0
            change = max((trial.first[at] for trial in others), default=0.0)
            total += first.first[at]
            if link.declaration.slow:
                runs = first.runs if at == first_slow(links) else self._distinct(reads[0][at])
                runs = min(runs, self._size // link.rows_together)
                runs = round(runs * growth) + later_runs(
                    link, Rows(first.central.scenario, self._rows)
                )
                total += math.ceil(((runs + 1) * count + further) / self._runner.workers - 1) * each
                total += (count - 1) * max(change - each, 0)
            else:
                # A model that reads series shares nothing between scenarios.
                count = len(plan.scenarios) if link.series_taken else count
                total += each * self._size * growth * count
                total += (len({s.links[at] for s in plan.scenarios}) - 1) * change
        return total

    def _trace(self, scenario: Scenario) -> tuple[list[Hashable], list[frozenset[str]]]:
        """For each model: what sets its runs apart from other scenarios', and the inputs behind."""
        known: dict[str, tuple[Hashable, frozenset[str]]] = {
            name: (None, frozenset([name])) for name in self._rows
        }
        known |= {name: (value, frozenset()) for name, value in scenario.constants.items()}
        variants: list[Hashable] = []
        inputs = []
        for link in scenario.links:
            read = sorted(link.reads(known))
            variants.append((link, *(known[name][0] for name in read)))
            random = {"run", "year"} if link.declaration.stochastic else set()
            own = frozenset(random).union(*(known[name][1] for name in read))
            inputs.append(own - {"year"} if link.declaration.joint_years else own)
            known |= dict.fromkeys(link.outputs, (variants[-1], own))
        return variants, inputs

    def _distinct(self, names: frozenset[str]) -> int:
        table = pd.DataFrame({name: self._rows[name] for name in names})
        return max(len(table.drop_duplicates()), 1)


def _is_joint(link: Link) -> bool:
    """Whether one simulation gives several years."""
    return link.declaration.joint_years or link.rows_together > 1


def _repeating(central: Rows, link: Link) -> StandIn:
    def stand_in(rows: Mapping[str, Column]) -> dict[str, Column]:
        return {name: central.columns[name][:1].repeat(len(rows["run"])) for name in link.outputs}

    return stand_in
