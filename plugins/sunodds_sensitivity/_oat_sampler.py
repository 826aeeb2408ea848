"""The `oat` sampler, and its cases in which one input at a time is moved."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from sunodds import (
    Design,
    Input,
    InputError,
    InputSpace,
    Options,
    Sample,
    Sampler,
    SamplerContext,
    Share,
    Stage,
)
from sunodds_sensitivity._factors import (
    Floats,
    pairs_across_groups,
    refuse_correlation_across_groups,
    require_inputs,
)

Tail = Annotated[Share, Field(lt=0.5)]
DEFAULT_TAIL = 0.05
_GRID = 20_000
# The cases of joint inputs, whose results show the percentiles.
_CASES_IF_QUICK, _CASES_IF_COSTLY = 1000, 100


def one_at_a_time(
    space: InputSpace, tail: float, stages: Sequence[Stage]
) -> tuple[Floats, list[str]]:
    """Move each number down and then up, and each `choice` through all of its labels.

    Inputs that are correlated with the moved one, within its group, follow to their conditional
    medians. Joint inputs have no low and high setting, and go through draws that cover them evenly.

    Parameters
    ----------
    space
        The study's inputs.
    tail
        The probability beyond each of a number's two settings.
    stages
        The models, which decide how many such draws can be afforded.

    Returns
    -------
    unit
        A point of the unit cube for each case, the central run first. NaN stands for an input's
        central value.
    moved
        The name of the source that each case moves; "" for the central run.
    """
    require_inputs(space)
    rows, moved = [np.full(len(space.dimensions), np.nan)], [""]
    linked = linked_inputs(space)
    for name, members in space.sources.items():
        if (item := space.inputs[members[0]]).joint:
            points = space.source_points(name, _joint_cases(name, tail, stages))
            rows, moved = [*rows, *points], moved + [name] * len(points)
            continue
        if not (tail or item.labels or _is_bounded(item)):
            raise InputError(
                f"tail = 0 asks for the ends of {name}, and its distribution has none. "
                'Give it low and high, or set tail = "1%".'
            )
        own = space.columns(name)
        for point in discrete_values(item)[1] if item.labels else (tail, 1 - tail):
            row = rows[0].copy()
            score = special.ndtri(np.clip(point, 1e-16, 1 - 1e-16))
            for other in linked[name]:
                theirs = space.columns(other)
                row[theirs] = special.ndtr(space.normal_correlation[own[0], theirs[0]] * score)
            row[own] = point
            rows.append(row)
            moved.append(name)
    return np.array(rows), moved


def _joint_cases(name: str, tail: float, stages: Sequence[Stage]) -> int:
    if tail < 0.001:
        raise InputError(
            f"the joint inputs {name} have no ends, and their tails are found by drawing. Set tail "
            'to "0.1%" or more.'
        )
    costly = not stages or any(s.declaration.slow or s.declaration.stochastic for s in stages)
    return max(_CASES_IF_COSTLY if costly else _CASES_IF_QUICK, math.ceil(2 / tail))


def linked_inputs(space: InputSpace) -> dict[str, frozenset[str]]:
    """Return the sources that move each input: its own, and those correlated within its group."""
    linked = {name: frozenset([item.joint or name]) for name, item in space.inputs.items()}
    for first, second in space.pairs.keys() - set(pairs_across_groups(space)):
        joined = linked[first] | linked[second]
        linked |= dict.fromkeys(joined, joined)
    return linked


def discrete_values(item: Input) -> tuple[NDArray[Any], Floats, Floats]:
    """List the values of a discrete input.

    Returns
    -------
    values, points, probabilities
        Its values, a point of the unit interval that gives each, and the probability of each.
    """
    grid = np.concatenate([[1e-9], (np.arange(_GRID) + 0.5) / _GRID, [1 - 1e-9]])
    values = item.ppf(grid)
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    return values[starts], grid[starts], np.diff([*starts, len(grid)]) / len(grid)


def _is_bounded(item: Input) -> bool:
    far, near = item.ppf([1e-15, 1 - 1e-15]), item.ppf([1e-12, 1 - 1e-12])
    return bool(np.abs(far - near).max() <= 0.01 * np.ptp(near))


class OatSamplerOptions(Options):
    tail: Tail = DEFAULT_TAIL
    """The probability beyond each of an input's two settings: "5%" gives its 5th and 95th
    percentiles, and 0 the ends of a bounded distribution."""


class OatSampler(Sampler[OatSamplerOptions]):
    """The central run, and each input alone at a low and a high value, for a tornado chart."""

    def sample(self, context: SamplerContext) -> Sample:
        refuse_correlation_across_groups(context.space, 'use the sampler "lhs"')
        stages = [stage for chain in context.stages.values() for stage in chain]
        unit, moved = one_at_a_time(context.space, self.options.tail, stages)
        context.space.check_size(len(moved))
        design = Design(
            kind="oat",
            block=len(moved),
            draws=(),
            streams=(0,) * len(moved),
            details={"tail": self.options.tail, "moved": moved},
        )
        return Sample(design=design, unit=unit, analyses=("oat",))
