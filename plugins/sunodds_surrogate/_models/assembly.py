"""Decides what to emulate and from which runs, and how many draws the result can afford."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunodds import AnalysisContext, InputError, Stage, listed
from sunodds_surrogate._columns import Column, as_columns, is_label
from sunodds_surrogate._models.emulated_chain import EmulatedChain
from sunodds_surrogate._models.evidence import Evidence, failure_bound
from sunodds_surrogate._models.plant import FittedOutputs, Plant, random_outputs
from sunodds_surrogate._models.population import Population, replicates, unreproducible_pair
from sunodds_surrogate._models.quick_chain import QuickChain, with_further_runs
from sunodds_surrogate._models.rare_values import draws_in, hardly_drawn, usual_values
from sunodds_surrogate._models.stand_in import Training

_MOST_TRAINING_ROWS = 8192
_MOST_FAILED = 0.2
_PROBE_ROWS = 4096
MOST_ROWS = 2**20
_MOST_BATCHES = 16
# Models whose batches hold this many rows are quick enough to run on every draw.
_QUICK_BATCH = 16_384
# A row with a time series takes thousands of times the work of one without.
_BATCH_WITH_SERIES = 2048


class Assembly(NamedTuple):
    """The surrogate of one scenario.

    Attributes
    ----------
    plant
        The models, with fits in place of the slow ones.
    population
        The distribution of their inputs.
    evidence
        For each output, what the real runs have shown of it.
    most_rows
        How many rows the P-values may evaluate, and as many again the variance shares.
    """

    plant: Plant
    population: Population
    evidence: dict[str, Evidence]
    most_rows: int


def assemble(context: AnalysisContext, min_q2: float, check: bool) -> Assembly:
    """Fit the surrogate of one scenario. `min_q2` and `check` are the analyzer's options."""
    stages = _stages(context)
    slow = any(stage.declaration.slow for stage in stages)
    declared = [stage.declaration for stage in stages]
    batch = min((each.batch_size for each in declared if not each.slow), default=MOST_ROWS)
    if any(stage.series_read and not stage.declaration.slow for stage in stages):
        batch = min(batch, _BATCH_WITH_SERIES)
    checkable = check and bool(stages) and not slow
    exact = checkable and batch >= _QUICK_BATCH
    runs = context.runs
    if checkable and not exact and all(item.spec for item in context.inputs.values()):
        runs = with_further_runs(context, batch)
    failed = runs["run"].isin(runs["run"][runs["status"] != "ok"])
    good = runs[~failed]
    draws = draws_in(context, good)
    for stage in [stage for stage in stages if stage.declaration.slow]:
        # No year of weather is unknown to a fit that has the central run on it.
        for name, column in as_columns(context.chain.recorded_year_runs(stage)).items():
            if name in draws and is_label(draws[name]) and len(set(column)) > 1:
                draws[name] = np.append(draws[name], column)
    rare = hardly_drawn(context.inputs.values(), draws)
    emulated = [name for stage in stages if stage.declaration.slow for name in stage.outputs]
    behind = _inputs_behind(context, stages, emulated or context.outputs)
    usual = usual_values([v for k, v in context.inputs.items() if k in behind], draws, rare)
    training = _training(context, _runs_within(good, usual), min_q2)
    whole = Population.of(context, training.rows)
    population = replace(whole, confined=usual)
    _warn_of_observed(context, population)
    size = 2 ** math.ceil(math.log2(max(_PROBE_ROWS / context.space.years, 512)))
    unit = next(replicates(size, len(context.space.dimensions), context.generator(1)))
    probe = population.lives(unit)
    most_rows = MOST_ROWS // min(math.ceil(len(context.scenarios) / 4), 8)
    if slow or exact:
        most_rows = min(most_rows, _MOST_BATCHES * batch)
    plant: Plant
    if slow:
        plant = EmulatedChain(context, training, probe)
    else:
        kind = QuickChain if exact else FittedOutputs
        plant = kind(context, training, probe, random_outputs(stages))
    observed = [name for name in population.observed if name in context.sample]
    if pair := unreproducible_pair(as_columns(context.sample[observed])):
        cause = (
            f"{' and '.join(pair)} go together in the runs, in a way that no rank correlation "
            "reproduces. Use the direct figures."
        )
        plant.doubts |= dict.fromkeys(plant.outputs, cause)
    evidence = Evidence(
        runs=_independent_runs(context, good),
        rare=tuple(rare),
        failed=_account_for_failures(context, plant, runs, runs[failed]),
        yearly=frozenset(name for name, item in context.inputs.items() if item.per_year),
        simulated_years=context.horizon,
        aimed=context.design.is_adaptive,
        extreme=int(good["run"].drop_duplicates().isin(_extreme_runs(context)).sum()),
    )
    by_output = {}
    for name in plant.outputs:
        unlearnt = _inputs_behind(context, stages, plant.fits_behind(name))
        unlearnt |= set() if exact else _inputs_behind(context, stages, [name]) & set(usual)
        by_output[name] = _own_evidence(evidence, plant, name, unlearnt)
    return Assembly(plant, whole if exact else population, by_output, most_rows)


def _stages(context: AnalysisContext) -> Sequence[Stage]:
    try:
        return context.chain.stages
    except InputError as error:
        context.warn(
            "The surrogate fits the outputs to all inputs, which takes more runs than emulating "
            f"the slow model alone, since the models cannot be rebuilt: {error}"
        )
        return ()


def _training(context: AnalysisContext, good: pd.DataFrame, min_q2: float) -> Training:
    horizon, generator = context.horizon, context.generator(0)
    runs, most_runs = len(good) // horizon, max(_MOST_TRAINING_ROWS // horizon, 1000)
    picked = generator.choice(runs, min(runs, most_runs), replace=False)
    table = good.iloc[(picked[:, None] * horizon + np.arange(horizon)).ravel()]
    family = (table["run"].to_numpy() - 1) // context.design.block
    stated = all(item.spec for item in context.inputs.values())
    return Training(
        as_columns(table), family, stated, context.design.is_adaptive, min_q2, generator
    )


def _warn_of_observed(context: AnalysisContext, population: Population) -> None:
    if population.observed:
        dependence = "with their rank correlations" if population.estimated else "as independent"
        context.warn(
            f"The surrogate draws {listed(population.observed)} from their values in the runs, "
            f"{dependence}, and its intervals allow for that. For narrower intervals, state their "
            "distributions under [inputs]."
        )


def _runs_within(rows: pd.DataFrame, usual: Mapping[str, Column]) -> pd.DataFrame:
    """Return the runs in which these inputs have only their usual values."""
    kept = rows
    for name, values in usual.items():
        kept = kept[~kept["run"].isin(kept["run"][~kept[name].isin(values)])]
    return kept if len(kept) else rows


def _inputs_behind(
    context: AnalysisContext, stages: Sequence[Stage], outputs: Iterable[str]
) -> set[str]:
    """Return the inputs that reach the models of these outputs; all, if there are no models."""
    names = [*context.inputs, *(name for stage in stages for name in stage.outputs)]
    behind = set(outputs)
    if behind and not stages:
        return set(context.inputs)
    for stage in reversed(stages):
        if behind & set(stage.outputs):
            behind |= stage.reads(names)
    return behind & set(context.inputs)


def _independent_runs(context: AnalysisContext, rows: pd.DataFrame) -> int:
    """Count the fair draws, or the blocks of a design that has none."""
    numbers, design = rows["run"].unique(), context.design
    return int(design.is_draw(numbers).sum()) or len(np.unique((numbers - 1) // design.block))


def _extreme_runs(context: AnalysisContext) -> list[int]:
    roles = context.design.details["roles"] if context.design.is_adaptive else ()
    return [run for run, role in enumerate(roles, 1) if role == "extreme"]


def _own_evidence(evidence: Evidence, plant: Plant, name: str, inputs: set[str]) -> Evidence:
    """Narrow what is known of all runs to one output, on which rare values of `inputs` bear."""
    fitted_runs = [each.runs for each in plant.fits_behind(name).values()]
    return replace(
        evidence,
        runs=min(evidence.runs, *fitted_runs) if fitted_runs else 0,
        aimed=evidence.aimed and bool(fitted_runs),
        anchors=max((each.anchors for each in plant.fits_behind(name).values()), default=0),
        rare=tuple(each for each in evidence.rare if each.input in inputs),
        failed=evidence.failed if plant.sources.get(name) else 0.0,
    )


def _account_for_failures(
    context: AnalysisContext, plant: Plant, runs: pd.DataFrame, failed: pd.DataFrame
) -> float:
    """Bound the chance of a failure in an emulated model, and withhold the figures if it is large.

    Other failures need no such care, since a model that runs exactly fails again.
    """
    count = plant.count_unexplained(failed) if len(failed) else 0
    total = len(runs) // context.horizon
    if count > _MOST_FAILED * total:
        cause = (
            f"{count:,} of {total:,} runs failed, and a fit cannot know what they would have "
            "given. Fix the failures."
        )
        plant.doubts |= {name: cause for name, sources in plant.sources.items() if sources}
    elif count and context.design.is_adaptive:
        context.warn(
            f"{count:,} of the aimed runs failed. Such runs cannot tell how often that happens, so "
            "the surrogate's intervals are open. Fix the failures, narrow the distributions if "
            'those inputs are impossible, or set the sampler to use = "lhs".'
        )
    elif count:
        context.warn(
            f"The surrogate also predicts for inputs like those of the {count:,} failed run(s), "
            "which the direct figures leave out, and its intervals allow for any result there. "
            "Fix the failures, or narrow the distributions if those inputs are impossible."
        )
    if context.design.is_adaptive:
        return float(count > 0)
    return failure_bound(count / total, _independent_runs(context, runs))
