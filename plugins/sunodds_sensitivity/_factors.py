"""Factors: the sets of inputs that a design changes as one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sunodds import InputError, InputSpace

Floats = NDArray[np.float64]
Factors = dict[str, list[str]]
By = Literal["input", "group"]


def require_inputs(space: InputSpace) -> None:
    if not space.inputs:
        raise InputError("there is no uncertain input to vary. Add some under [inputs].")


def pairs_across_groups(space: InputSpace) -> list[tuple[str, str]]:
    """Return the correlated pairs whose inputs share no group."""
    group = {name: item.group for name, item in space.inputs.items()}
    return [(a, b) for a, b in space.pairs if not group[a] or group[a] != group[b]]


def refuse_correlation_across_groups(space: InputSpace, otherwise: str) -> None:
    if pairs := pairs_across_groups(space):
        raise InputError(
            *(
                f"{a} and {b} are correlated, so one cannot be varied without the other. Give both "
                f'the same group, such as group = "{a}_and_{b}"; or {otherwise}.'
                for a, b in pairs
            )
        )


def independent_factors(space: InputSpace, by: By) -> Factors:
    """Return each input as a factor; a group is one if asked for, or if it holds a correlation."""
    require_inputs(space)
    refuse_correlation_across_groups(
        space, 'use the sampler "lhs" and the Shapley effects of the "surrogate" analysis'
    )
    tied = {space.inputs[first].group for first, _ in space.pairs}
    groups = tagged(space, "group")
    joined = {name for name in groups if by == "group" or name in tied}
    factors: Factors = {}
    for name, item in space.inputs.items():
        if item.group in joined:
            factors[str(item.group)] = groups[str(item.group)]
        elif name in joined:
            raise InputError(f"{name} names both a group and an input outside it. Rename one.")
        else:
            factors[name] = [name]
    return factors


def tagged(space: InputSpace, tag: str) -> Factors:
    """Return the inputs of each `group`, or of each `kind`."""
    found: Factors = {}
    for name, item in space.inputs.items():
        if value := getattr(item, tag):
            found.setdefault(value, []).append(name)
    return found


def columns(space: InputSpace, names: Iterable[str]) -> list[int]:
    return [column for name in names for column in space.columns(name)]
