"""`check`: the central run, the time that the study will take, and the effect of each input."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sunodds._api.execute import analyses_of
from sunodds._api.planning import slow_runs_of_analyses
from sunodds._api.rehearsal import analyses_and_files
from sunodds._api.run_time import RunTimer
from sunodds._base.arrays import columns_of
from sunodds._base.errors import InputError
from sunodds._contracts.declaration import Output
from sunodds._running.chain import runs_table
from sunodds._running.effects import idle_parameters
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner
from sunodds._running.single_year import rows_to_simulate
from sunodds._study.doubts import doubtful_runs
from sunodds._study.plan import Plan

# The least and the greatest of so many results lie, on average, at the 5th and 95th percentiles.
_JOINT_CASES = 19


@dataclass(frozen=True)
class Check:
    """`Study.check` returns this, to show what a study will do before it is run.

    Attributes
    ----------
    runs
        How many runs the study has, over all scenarios.
    outputs
        The unit and description of each output.
    central
        The outputs of the central run of the first scenario, averaged over the years.
    seconds
        A rough time for the whole study with nothing cached: runs, analyses and report.
    workers
        The number of processes that this time is for.
    warnings
        What a run of the study would warn of, as far as it is known.
    effects
        If asked for: `input`, `output`, and the output with that input alone at its 5th (`low`)
        and its 95th (`high`) percentile; for labels, the least and the greatest result. Joint
        inputs move as one, and have the least and the greatest result of 19 draws.
    understood
        How the models' weather and series were read: period, step, unit, total and peak.
    untimed
        What `seconds` leaves out because it cannot be foreseen, such as "the analysis surrogate".
    """

    runs: int
    outputs: Mapping[str, Output]
    central: Mapping[str, float]
    seconds: float
    workers: int
    warnings: tuple[str, ...]
    effects: pd.DataFrame | None = None
    understood: tuple[str, ...] = ()
    untimed: tuple[str, ...] = ()


def preflight(plan: Plan, runner: Runner, *, effects: bool) -> Check:
    rows, one_year = rows_to_simulate(plan, runner)
    links = plan.repeatable(plan.scenarios[0].name).links
    runs = (plan.source.max_runs or plan.source.runs) * len(plan.scenarios)
    if not links:
        untimed = ("the analyses and the report",)
        return Check(runs, {}, {}, 0.0, runner.workers, tuple(plan.warnings), untimed=untimed)
    timer = RunTimer(plan, runner, rows, one_year=one_year)
    trials = [timer.trial(plan.scenarios[0])]
    central, sample = trials[0].central, trials[0].sample
    if central.failures:
        # The cause is often among the warnings, as with an export from an older SAM.
        hints = (f"Warning: {warning}" for warning in plan.warnings)
        raise InputError(f"the central run failed: {next(iter(central.failures.values()))}", *hints)
    if len(plan.scenarios) > 1:
        # Its faults may be meant, and are for the study to report.
        with contextlib.suppress(InputError):
            last = timer.trial(plan.scenarios[-1])
            trials += [] if last.central.failures else [last]
    outputs = {name: output for link in links for name, output in link.outputs.items()}
    doubts = [doubtful_runs(each.scenario, each.columns) for each in (central, sample)]
    warnings = list((doubts[0] | doubts[1]).values())
    table = None
    if effects:
        moves, names = _one_at_a_time(plan)
        around = Rows(plan.scenarios[0], columns_of(moves))
        runner.evaluate([around])
        table, idle_inputs = _input_effects(plan, around, names, list(outputs))
        warnings += idle_inputs + idle_parameters([(central, around)], runner, every=True)
    requests = analyses_of(plan, failures=False, one_year=one_year)
    known = central if one_year else trials[0].timed or central
    afterwards, left_out = analyses_and_files(plan, requests, rows, known, one_year=one_year)
    return Check(
        runs=runs,
        outputs=outputs,
        central={name: float(central.columns[name].mean()) for name in outputs},
        seconds=timer.seconds(trials) + afterwards,
        workers=runner.workers,
        warnings=tuple(dict.fromkeys([*plan.warnings, *runner.warnings, *warnings])),
        effects=table,
        understood=tuple(plan.understood),
        untimed=tuple(_untimed(plan, left_out)),
    )


def _untimed(plan: Plan, analyses: list[str]) -> Iterator[str]:
    if plan.source.max_runs:
        yield "the sampler's choice of runs"
    elif plan.options.precision:
        yield "the further runs that the precision may need"
    if plan.before:
        yield "the study before calibration, which may take as long again"
    counted = {request.name for request, _ in slow_runs_of_analyses(plan)}
    for name in analyses:
        yield f"the analysis {name}" + (" (but for its slow runs)" if name in counted else "")


def _one_at_a_time(plan: Plan) -> tuple[pd.DataFrame, list[str]]:
    """Return central rows with one source moved in each, and the name of that source."""
    central = plan.space.central_rows()
    tables, names = [central], [""] * len(central)
    for name, members in plan.space.sources.items():
        if (item := plan.space.inputs[members[0]]).joint:
            tables.append(
                plan.space.rows(plan.space.source_points(name, _JOINT_CASES)).assign(run=0)
            )
            names += [name] * len(tables[-1])
            continue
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
    for name, members in plan.space.sources.items():
        item, own = plan.space.inputs[members[0]], values[moved == name]
        ends = np.sort(own, axis=0)[[0, -1]] if item.labels or item.joint else own
        records += [
            {"input": name, "output": output, "low": low, "high": high}
            for output, low, high in zip(outputs, *ends, strict=True)
        ]
        if message := next(filter(None, done["message"][np.array(names) == name]), ""):
            warnings.append(f"Moving {name} alone fails the run: {message}")
        elif np.allclose(own, values[0], rtol=1e-12, atol=0, equal_nan=True):
            warnings.append(
                f"The input {name} has no effect: with the others central, moving it changes no "
                "output."
            )
    return pd.DataFrame(records, columns=["input", "output", "low", "high"]), warnings
