"""From a study as written to a plan that its analyzers have accepted too."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunodds._analysis.apply import check_requests, slow_runs
from sunodds._analysis.run_set import RunSet
from sunodds._api.precision import check_precision
from sunodds._base.errors import InputError, errors_at
from sunodds._study.draft import Draft
from sunodds._study.drawn_rows import draw_rows, plan_drawn_rows
from sunodds._study.given_rows import plan_given_rows
from sunodds._study.plan import Plan
from sunodds._study.priors import study_before
from sunodds._study.requests import Request
from sunodds._study.short_forms import spelled_out


def make_plan(config: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Plan:
    """Return the plan, or raise one InputError with all that is wrong."""
    study_dir = Path(os.path.abspath(folder))  # noqa: PTH100
    plan = _checked(Draft(spelled_out(config), study_dir))
    if (earlier := study_before(plan)) is None:
        return plan
    # All other inputs keep their columns of the cube, and so their draws and their slow runs.
    last = plan.space.inputs.keys() - set(plan.space.dimensions)
    with errors_at("before calibration, with each prior as its input"):
        return replace(plan, before=_checked(Draft(earlier, study_dir, last)))


def _checked(draft: Draft) -> Plan:
    from_table = draft.sampler is not None and draft.sampler.gives_values
    plan = plan_given_rows(draft) if from_table else plan_drawn_rows(draft)
    check_analyses(plan)
    return plan


def check_analyses(plan: Plan) -> None:
    """Let every analyzer refuse the study, as far as its outputs are known."""
    run_set = _no_runs(plan)
    check_requests(run_set, plan.requests)
    check_precision(plan, run_set)


def slow_runs_of_analyses(plan: Plan) -> list[tuple[Request, int]]:
    """Return the analyses that will run a slow model, each with its most runs in all scenarios."""
    run_set = _no_runs(plan)
    run_set.earlier.update({request.name: {} for request in plan.requests})
    return [(each, runs) for each in plan.requests if (runs := slow_runs(run_set, each))]


def _no_runs(plan: Plan) -> RunSet:
    columns = {name: column[:0] for name, column in plan.source.rows.items()}
    columns |= {name: np.empty(0) for name in plan.outputs}
    return RunSet.of(plan, pd.DataFrame(columns).assign(status="", message=""))


def check_new_outputs(plan: Plan) -> None:
    """Repeat the checks, once a run has shown outputs that its model did not declare."""
    plan.check_wiring()
    if plan.source.max_runs:
        draw_rows(plan.source.sampler, plan.space, plan)  # It may aim at an output, by name.
    check_analyses(plan)


def outdated_models(plan: Plan) -> list[str]:
    """Warn of slow models whose copy for the workers is older than what Python now holds.

    The copy stays in use, since studies that are made in a loop rely on it. An object that only
    fills a cache of its own, as pandas' time stamps do, seems changed too.
    """
    slow = {link.name: link for link in plan.links if link.declaration.slow}
    return [
        f"{name}: a variable, function or object that it uses seems to have changed since the "
        "Study was made. These runs use it as it was then. To use it as it is now, make the Study "
        "again."
        for name, link in slow.items()
        if link.recipe.is_outdated(link.model)
    ]


def require_runnable(plan: Plan) -> None:
    drawn = plan.source.table is None
    if drawn and not plan.links and any(r.analyzer.uses_outputs for r in plan.requests):
        raise InputError(
            "models: there are none, so the inputs are used by no model. Add a [[models]] block, "
            "or write the runs to a table with `sunodds sample`."
        )
