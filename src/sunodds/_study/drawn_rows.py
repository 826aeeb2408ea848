"""The plan of a study whose rows a sampler draws from the unit cube."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds._base.arrays import Floats, columns_of
from sunodds._base.errors import InputError, as_input_error, errors_at, listed
from sunodds._base.limits import MAX_ROWS
from sunodds._contracts.sampler import Design, Sample, Sampler, SamplerContext
from sunodds._files.locator import Locator
from sunodds._files.roles import ROLE_COLUMN, ROLES
from sunodds._inputs.space import InputSpace
from sunodds._study.blocks import as_block
from sunodds._study.draft import Draft
from sunodds._study.plan import Plan, RowSource
from sunodds._study.ranges import check_ranges
from sunodds._study.stage import Stage
from sunodds._study.wiring import Scenario

_ENOUGH_LIVES = 750
_MOST_UNASKED_ROWS = 50_000


def plan_drawn_rows(draft: Draft) -> Plan:
    draft.read_inputs()
    with draft.problems.at():
        draft.read_models()
        if draft.links:
            draft.add_model_inputs()
            draft.check_usage()
    # The analyses are checked later; a misspelled output should come with the other errors.
    if draft.links and all(link.outputs_known for link in draft.links):
        for request in draft.requests:
            with draft.problems.at(request.place):
                request.check_outputs([name for link in draft.links for name in link.outputs])
    space = draft.space()
    if draft.problems.found:
        # There will be no sample, but the ends of the distributions show most faults of range.
        with draft.problems.at():
            check_ranges(draft.scenarios, space, columns_of(space.central_rows()))
    draft.problems.raise_any()
    assert draft.sampler
    return draft.finish(space, draw_rows(_sized_for_lives(draft.sampler, draft), space, draft))


def _sized_for_lives(sampler: Sampler[Any], draft: Draft) -> Sampler[Any]:
    """Where no n is given and whole lives are cheap, draw enough of them to bound P99.

    The sample is grown, so it begins with the runs of the sampler's own default.
    """
    block, options = as_block(draft.options.sampler or {}), draft.options
    costly = any(link.declaration.slow or link.declaration.stochastic for link in draft.links)
    if costly or options.precision or options.years == 1 or not draft.links:
        return sampler
    if block.keys() - {"use"} or block.get("use", "lhs") not in ("lhs", "sobol", "random"):
        return sampler
    rows_a_run = options.years * len(draft.scenarios)
    while sampler.options.n < _ENOUGH_LIVES and (larger := sampler.grown()):
        if larger.options.n * rows_a_run > _MOST_UNASKED_ROWS:
            break
        sampler = larger
    return sampler


def draw_rows(sampler: Sampler[Any], space: InputSpace, study: Draft | Plan) -> RowSource:
    warnings: list[str] = []
    seed, scenarios = study.options.seed, study.scenarios
    sample = call_sampler(sampler, space, seed, study.locator, warnings, scenarios)
    source = _source(sampler, sample, space, len(scenarios))
    if sample.max_runs is None and type(sampler).next_round is not Sampler.next_round:
        raise InputError("sampler: it has a next_round, so its first Sample must state max_runs.")
    if source.design.is_adaptive and source.analyses == Sample.analyses:
        source = replace(source, analyses=("surrogate",))
    return replace(source, warnings=warnings)


def with_round(plan: Plan, further: Sample) -> RowSource:
    """Return the plan's rows, followed by those of a further round."""
    source = plan.source
    assert source.unit is not None
    unit = np.concatenate([source.unit, _points(further, plan.space)])
    if further.design.draws and not source.design.draws:
        raise InputError("sampler: its first round had no fair draws, so no later design can.")
    years = None if source.years is None else [*source.years, *_years(further)]
    whole = replace(further, unit=unit, years=years, max_runs=source.max_runs)
    larger = _source(source.sampler, whole, plan.space, len(plan.scenarios))
    return replace(larger, warnings=source.warnings, analyses=source.analyses)


def _years(sample: Sample) -> list[int]:
    return [] if sample.years is None else [int(year) for year in sample.years]


def _points(sample: Sample, space: InputSpace) -> Floats:
    if not isinstance(sample, Sample):
        raise InputError("sampler: it must return its points in a Sample.")
    unit = sample.unit
    if unit is None or unit.ndim != 2 or unit.shape[1] != len(space.dimensions):
        raise InputError("sampler: it must return one column for each of the dimensions.")
    if not len(unit) or (unit < 0).any() or (unit > 1).any():
        raise InputError("sampler: it must return at least one point, all within 0 to 1.")
    return unit


def _source(sampler: Sampler[Any], sample: Sample, space: InputSpace, scenarios: int) -> RowSource:
    unit, years = _points(sample, space), _years(sample)
    most = len(unit) if sample.max_runs is None else sample.max_runs
    if len(unit) > most:
        raise InputError(f"sampler: its rounds come to {len(unit):,} runs, above its max_runs.")
    if (count := most * space.years * scenarios) > MAX_ROWS:
        raise InputError(
            f"sampler: scenarios × runs × years come to {count:,} rows, over the limit of "
            f"{MAX_ROWS:,}. Lower one of them."
        )
    fitting = len(years) == len(unit) and set(years) <= set(range(1, space.years + 1))
    if sample.years is not None and not fitting:
        raise InputError(f"sampler: years must give each run a year from 1 to {space.years}.")
    return RowSource(
        rows=columns_of(space.rows(unit)),
        sampler=sampler,
        design=_with_roles(sample.design, len(unit), space) if sample.max_runs else sample.design,
        analyses=sample.analyses,
        max_runs=sample.max_runs,
        unit=unit if sample.max_runs else None,
        years=years or None,
    )


def _with_roles(design: Design, runs: int, space: InputSpace) -> Design:
    """Mark the runs of rounds as aimed, unless they are fair draws."""
    if design.draws:
        return design
    roles = list(design.details.get("roles", ["aimed"] * runs))
    if len(roles) != runs or not set(roles) <= set(ROLES):
        raise InputError(f"sampler: its design must give every run one role of {listed(ROLES)}.")
    if ROLE_COLUMN in space.inputs:
        raise InputError(f"inputs.{ROLE_COLUMN}: aimed runs need this name. Rename the input.")
    return replace(design, details={**design.details, "roles": roles})


def stages_of(scenarios: Sequence[Scenario]) -> dict[str, list[Stage]]:
    return {each.name: [link.stage for link in each.links] for each in scenarios}


def call_sampler(
    sampler: Sampler[Any],
    space: InputSpace,
    seed: int,
    locator: Locator,
    warnings: list[str],
    scenarios: Sequence[Scenario] = (),
) -> Sample:
    context = SamplerContext(
        space=space, seed=seed, stages=stages_of(scenarios), _locator=locator, _warnings=warnings
    )
    with errors_at("sampler"), as_input_error("it failed"):
        return sampler.sample(context)
