"""Keeps a life of many years from multiplying the runs of a slow model."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._running.runner import Rows, Runner
from sunodds._study.plan import Plan
from sunodds._study.wiring import Scenario


def rows_to_simulate(plan: Plan, runner: Runner) -> tuple[dict[str, Column], bool]:
    """Return the rows, and whether they are just one year of each run."""
    years, design = plan.options.years, plan.sample.design
    free_choice = years > 1 and plan.options.simulate_years == "auto" and design.block == 1
    if not (free_choice and design.draws):
        return plan.rows, False
    stages = plan.stages
    # Only a deterministic model can be emulated.
    if any(stage.declaration.slow and stage.declaration.stochastic for stage in stages):
        return plan.rows, False
    later = slice(single_year_stages(plan), None)
    if any(stage.declaration.slow for each in plan.scenarios for stage in each.stages[later]):
        return plan.rows, False
    if not any(_multiplies_runs(scenario, plan, runner) for scenario in plan.scenarios):
        return plan.rows, False
    count = len(plan.rows["run"]) // years
    generator = np.random.default_rng(np.random.SeedSequence(plan.options.seed, spawn_key=(2,)))
    # Shuffled rounds cover the years evenly, and keep earlier runs as they were when n grows.
    rounds = [generator.permutation(years) for _ in range(-(-count // years))]
    # All years are drawn alike, and the first one's values are a stratified column of the cube.
    rows = {name: column[::years] for name, column in plan.rows.items()}
    return rows | {"year": np.concatenate(rounds)[:count] + 1}, True


def single_year_stages(plan: Plan) -> int:
    """Return how many models, from the first, can work on a year alone."""
    chains = [each.stages for each in plan.scenarios]
    lifelong = [index for chain in chains for index, stage in enumerate(chain) if stage._life > 1]
    return min(lifelong, default=len(chains[0]))


def _multiplies_runs(scenario: Scenario, plan: Plan, runner: Runner) -> bool:
    slow = [index for index, stage in enumerate(scenario.stages) if stage.declaration.slow]
    if not slow:
        return False
    years = plan.options.years
    table = Rows(scenario, plan.rows)
    runner.evaluate([table], stages=slice(slow[0]), on_new_outputs=plan.check_wiring)
    job = runner.job(scenario.stages[slow[0]], table, strict=True)
    if job.values and len(pd.DataFrame(job.values).drop_duplicates()) > table.size // years:
        return True
    known = list(table.columns)
    yearly = {
        name
        for name, column in table.columns.items()
        if (column.reshape(-1, years) != column[::years, None]).any()
    }
    for index, stage in list(enumerate(scenario.stages))[slow[0] :]:
        varies = stage.declaration.stochastic or bool(stage.reads(known) & yearly)
        if varies and index in slow[1:]:
            return True
        known += stage.outputs
        yearly |= set(stage.outputs) if varies else set()
    return False
