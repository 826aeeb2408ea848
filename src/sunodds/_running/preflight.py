"""`check`: the central run, the time that the study will take, and the effect of each input."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sunodds._base.arrays import columns_of
from sunodds._base.errors import InputError
from sunodds._contracts.model import Output
from sunodds._running.chain import runs_table
from sunodds._running.effects import idle_parameters
from sunodds._running.execute import central_rows, check_new_outputs
from sunodds._running.runner import Rows, Runner
from sunodds._running.years import rows_to_simulate
from sunodds._study.plan import Plan

_TIMED_ROWS = 256


@dataclass(frozen=True)
class Check:
    """What `Study.check` found.

    Attributes
    ----------
    central
        The outputs of the central run of the first scenario, averaged over the years.
    seconds
        A rough time for the whole study with nothing cached, from the central run's.
    effects
        If asked for: `input`, `output`, and the output with that input alone at its 5th (`low`)
        and its 95th (`high`) percentile; for labels, the least and the greatest result.
    """

    runs: int
    outputs: Mapping[str, Output]
    central: Mapping[str, float]
    seconds: float
    workers: int
    warnings: tuple[str, ...]
    effects: pd.DataFrame | None = None


def preflight(plan: Plan, runner: Runner, *, effects: bool) -> Check:
    rows, _ = rows_to_simulate(plan, runner)
    stages = plan.repeatable(plan.scenarios[0].name).stages
    runs = int(rows["run"][-1]) * len(plan.scenarios)
    if not stages:
        return Check(runs, {}, {}, 0.0, runner.workers, tuple(plan.warnings))
    slow = [index for index, stage in enumerate(stages) if stage.declaration.slow]
    # The fast models before the first slow one show what it will be fed, and how often.
    sample = Rows(plan.scenarios[0], rows)
    distinct = sample.size
    if slow:
        runner.evaluate([sample], stages=slice(slow[0]), on_new_outputs=plan.check_wiring)
        job = runner.job(stages[slow[0]], sample, strict=True)
        if job.seeds is None:
            distinct = max(len(pd.DataFrame(job.values).drop_duplicates()), 1)
    central = central_rows(plan)[0]
    runner.evaluate([central], strict=True, on_new_outputs=lambda: check_new_outputs(plan))
    if central.failures:
        raise InputError(f"the central run failed: {next(iter(central.failures.values()))}")
    seconds = sum(
        runner.slow.seconds[stages[index]] * (distinct if index == slow[0] else sample.size)
        for index in slow
    ) / min(runner.workers, distinct)
    if not slow:
        count = -(-_TIMED_ROWS // plan.options.years) * plan.options.years
        few = Rows(sample.scenario, {name: column[:count] for name, column in rows.items()})
        began = time.perf_counter()
        runner.evaluate([few])
        seconds = (time.perf_counter() - began) * sample.size / few.size
    outputs = {name: output for stage in stages for name, output in stage.outputs.items()}
    warnings: list[str] = []
    table = None
    if effects:
        moves, names = _one_at_a_time(plan)
        around = Rows(plan.scenarios[0], columns_of(moves))
        runner.evaluate([around])
        table, warnings = _input_effects(plan, around, names, list(outputs))
        warnings += idle_parameters([(central, around)], runner, every=True)
    return Check(
        runs=runs,
        outputs=outputs,
        central={name: float(central.columns[name].mean()) for name in outputs},
        seconds=float(seconds) * len(plan.scenarios),
        workers=runner.workers,
        warnings=tuple(dict.fromkeys([*plan.warnings, *runner.warnings, *warnings])),
        effects=table,
    )


def _one_at_a_time(plan: Plan) -> tuple[pd.DataFrame, list[str]]:
    """Return central rows with one input moved in each, and the name of that input."""
    central = plan.space.central_rows()
    tables, names = [central], [""] * len(central)
    for name, item in plan.space.inputs.items():
        # A rare event leaves the 5th and 95th percentiles equal.
        tail = 1e-6 if item.discrete else 0.05
        for value in item.labels or item.ppf([tail, 1 - tail]):
            tables.append(central.assign(**{name: value}))
            names += [name] * len(central)
    return pd.concat(tables, ignore_index=True), names


def _input_effects(
    plan: Plan, around: Rows, names: list[str], outputs: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    years = plan.options.years
    done = runs_table([around], scenarios=False, years=True)
    values = done[outputs].to_numpy().reshape(-1, years, len(outputs)).mean(axis=1)
    moved = np.array(names[::years])
    records, warnings = [], []
    for name, item in plan.space.inputs.items():
        own = values[moved == name]
        ends = np.sort(own, axis=0)[[0, -1]] if item.labels else own
        records += [(name, output, *ends[:, index]) for index, output in enumerate(outputs)]
        if np.isnan(own).any():
            message = next(filter(None, done["message"][np.array(names) == name]))
            warnings.append(f"Moving {name} alone fails the run: {message}")
        elif np.allclose(own, values[0], rtol=1e-12, atol=0):
            warnings.append(
                f"The input {name} has no effect: with the others central, moving it changes no "
                "output."
            )
    return pd.DataFrame(records, columns=["input", "output", "low", "high"]), warnings
