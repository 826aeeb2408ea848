"""Keeps a life of many years from multiplying the runs of a slow model."""

import math

import numpy as np
import pandas as pd

from sunodds._base.arrays import Column
from sunodds._running.joint_years import distinguishing_values
from sunodds._running.rows import Rows
from sunodds._running.runner import Runner, first_slow
from sunodds._study.plan import Plan
from sunodds._study.wiring import Scenario


def rows_to_simulate(plan: Plan, runner: Runner) -> tuple[dict[str, Column], bool]:
    """Return the rows, and whether they are just one year of each run."""
    years, design = plan.options.years, plan.source.design
    links, later = plan.links, slice(single_year_links(plan), None)
    may_choose = years > 1 and plan.options.simulate_years == "auto"
    if not (
        may_choose
        and design.block == 1
        and (design.draws or design.is_adaptive)
        # Only a deterministic model can be emulated.
        and not any(link.declaration.slow and link.declaration.stochastic for link in links)
        and all(first_slow(each.links[later]) is None for each in plan.scenarios)
        and any(_multiplies_runs(each, plan, runner) for each in plan.scenarios)
    ):
        return plan.source.rows, False
    count = plan.source.runs
    if plan.source.years:
        chosen = np.arange(count) * years + np.array(plan.source.years) - 1
        return {name: column[chosen] for name, column in plan.source.rows.items()}, True
    generator = np.random.default_rng(np.random.SeedSequence(plan.options.seed, spawn_key=(2,)))
    # Shuffled rounds cover the years evenly, and keep earlier runs as they were when n grows.
    rounds = [generator.permutation(years) for _ in range(math.ceil(count / years))]
    # All years are drawn alike, and the first one's values are a stratified column of the cube.
    rows = {name: column[::years] for name, column in plan.source.rows.items()}
    return rows | {"year": np.concatenate(rounds)[:count] + 1}, True


def single_year_links(plan: Plan) -> int:
    """Return how many models, from the first, can work on a year alone."""
    chains = [each.links for each in plan.scenarios]
    lifelong = [
        index for chain in chains for index, link in enumerate(chain) if link.rows_together > 1
    ]
    return min(lifelong, default=len(chains[0]))


def _multiplies_runs(scenario: Scenario, plan: Plan, runner: Runner) -> bool:
    """Whether a slow model would be given different values in different years of one run."""
    slow = first_slow(scenario.links)
    if slow is None:
        return False
    years = plan.options.years
    table = Rows(scenario, plan.source.rows)
    runner.evaluate([table], links=slice(slow), on_new_outputs=plan.check_wiring)
    job = runner.job(scenario.links[slow], table, strict=True)
    values = dict(distinguishing_values(job))
    if values and len(pd.DataFrame(values).drop_duplicates()) > table.size // years:
        return True
    known = list(table.columns)
    yearly = {
        name
        for name, column in table.columns.items()
        if (column.reshape(-1, years) != column[::years, None]).any()
    }
    for index, link in list(enumerate(scenario.links))[slow:]:
        varies = link.declaration.stochastic or bool(link.reads(known) & yearly)
        if varies and link.declaration.slow and index > slow:
            return True
        known += link.outputs
        yearly |= set(link.outputs) if varies else set()
    return False
