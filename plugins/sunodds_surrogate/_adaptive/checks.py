"""Which inputs there are to aim, and the studies that aimed runs could give no figures for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sunodds import InputError, RoundContext, SamplerContext, Stage, listed, suggest
from sunodds_surrogate._models.plant import random_outputs

if TYPE_CHECKING:
    from sunodds_surrogate._adaptive.sampler import AdaptiveOptions

_USE_LHS = 'Set use = "lhs".'
# The runs that a fit needs beside one for each label.
_RUNS_BESIDE_LABELS = 8


def simulated_inputs(context: SamplerContext) -> list[str]:
    """Return the inputs that reach a slow model, and `year` if it does; with no such model, any."""
    names, found = [*context.space.inputs, "year"], set[str]()
    for stages in context.stages.values():
        slow = [stage for stage in stages if stage.declaration.slow] or stages
        offered, behind = [*names, *(name for each in stages for name in each.outputs)], set[str]()
        for stage in reversed(stages):
            if (feeds_one := bool(behind & set(stage.outputs))) or stage in slow:
                behind |= stage.reads(offered, scaling=feeds_one)
        found |= behind
    return [name for name in names if name in found]


def check_study(context: SamplerContext, options: AdaptiveOptions) -> None:
    stages = [stage for chain in context.stages.values() for stage in chain]
    if not stages:
        raise InputError("it needs model results to aim its runs, and there are none. Add a model.")
    slow = any(stage.declaration.slow for stage in stages)
    known = {name: each for stage in stages for name, each in stage.outputs.items()}
    # A model may show its outputs only in its first run, after which this is checked again.
    all_known = isinstance(context, RoundContext) or not any(
        each.declaration.more_outputs and len(each.outputs) == len(each.declaration.outputs)
        for each in stages
    )
    if all_known and options.output not in known:
        raise InputError(
            f"output: there is no output {options.output}. {suggest(options.output, list(known))}"
        )
    names = [name for name in simulated_inputs(context) if name != "year"]
    if not names:
        raise InputError(
            f"no uncertain input reaches {'a slow' if slow else 'the'} model, so there is nothing "
            f"to aim. {_USE_LHS}"
        )
    for chain in context.stages.values():
        _check_fit(chain, options.output, slow=slow, lives=context.space.years > 1)
    if slow:
        _check_labels(context, names, stages, options.n)
        _check_tails(context, options)
        _check_count(context, len(names), options.n)
    else:
        context.warn(
            'No model is slow, so aiming saves little. With use = "lhs" and thousands of runs, '
            "every analysis works and no fit is needed."
        )


def _check_fit(chain: Sequence[Stage], output: str, *, slow: bool, lives: bool) -> None:
    if output in random_outputs(chain, only_slow=slow):
        raise InputError(
            f"{output} comes from a stochastic model. Adaptive sampling needs a fit, and no fit "
            f"can predict random numbers. {_USE_LHS}"
        )
    lifelong: set[str] = set()
    for stage in chain if lives else ():
        declared = stage.declaration
        if (declared.slow and declared.whole_lives) or stage.reads(lifelong) & lifelong:
            lifelong |= set(stage.outputs)
    if output in lifelong:
        raise InputError(
            f"{output} comes from a slow model that reads all years at once. Adaptive sampling "
            f"needs a fit, which can only predict one year at a time. {_USE_LHS}"
        )


def _check_labels(
    context: SamplerContext, names: Sequence[str], stages: Sequence[Stage], n: int
) -> None:
    # The years of a model's own weather have each had a central run.
    own = {name for stage in stages for name in stage.declaration.inputs}
    for name in [name for name in names if name not in own]:
        count = len(context.space.inputs[name].labels)
        if n < count + _RUNS_BESIDE_LABELS:
            raise InputError(
                f"n: {name} has {count:,} labels, and a fit cannot learn them from {n:,} runs. "
                f"Raise n to {count + _RUNS_BESIDE_LABELS:,} at least, or better {3 * count:,}."
            )


def _check_count(context: SamplerContext, inputs: int, n: int) -> None:
    # A fit of all slopes needs a run for each, one for the level, and two to be rated.
    if n < inputs + 3:
        context.warn(
            f"{inputs:,} uncertain inputs reach the slow model, too many for {n:,} runs unless few "
            "of them matter. If the figures are withheld, raise sampler.n to "
            f"{8 * math.ceil((inputs + 1) / 4):,}; the runs so far are reused."
        )


def _check_tails(context: SamplerContext, options: AdaptiveOptions) -> None:
    if far := listed([f"P{p:g}" for p in options.p if not 10 <= p <= 90]):
        cause = (
            f"runs cannot rule out a cliff beyond {far}, so the outer end of the interval stays "
            "open at any n."
        )
        if options.within:
            raise InputError(f"within: aimed {cause} Remove within, or aim at P10 to P90.")
        context.warn(f'Aimed {cause} For both ends, use "lhs" with several hundred runs.')
