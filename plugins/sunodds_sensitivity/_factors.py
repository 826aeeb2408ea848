"""Factors: the sets of inputs that a design changes as one."""

from collections.abc import Collection, Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sunodds import InputError, InputSpace, listed

Floats = NDArray[np.float64]
Factors = dict[str, list[str]]
By = Literal["input", "group"]


def require_inputs(space: InputSpace) -> None:
    """Raise InputError if the study has no uncertain input."""
    if not space.inputs:
        raise InputError("there is no uncertain input to vary. Add some under [inputs].")


def pairs_across_groups(space: InputSpace) -> list[tuple[str, str]]:
    """Return the correlated pairs whose inputs share no group."""
    group = {name: item.group for name, item in space.inputs.items()}
    return [(a, b) for a, b in space.pairs if not group[a] or group[a] != group[b]]


def refuse_correlation_across_groups(space: InputSpace, otherwise: str) -> None:
    """Raise InputError if correlated inputs share no group. `otherwise` words a second remedy."""
    problems = [
        f"{a} and {b} are correlated, so one cannot be varied without the other. Give both the "
        f'same group, such as group = "{a}_and_{b}"; or {otherwise}.'
        for a, b in pairs_across_groups(space)
    ]
    if problems:
        raise InputError(*problems)


def independent_factors(space: InputSpace, by: By) -> Factors:
    """Split the inputs into factors that can be varied independently.

    Parameters
    ----------
    space
        The study's inputs.
    by
        With "group", every group is one factor. With "input", only a group that holds a correlation
        is. Joint inputs are always one.

    Returns
    -------
    dict
        The names of each factor's inputs, by the factor's name.
    """
    require_inputs(space)
    refuse_correlation_across_groups(
        space, 'use the sampler "lhs" and the Shapley effects of the "surrogate" analysis'
    )
    tied = {space.inputs[first].group for first, _ in space.pairs}
    groups = inputs_by(space, "group")
    joined = {name for name in groups if by == "group" or name in tied}
    factors: Factors = {}
    for name, item in space.inputs.items():
        if item.group in joined:
            if len({space.inputs[each].group for each in space.sources[item.joint or name]}) > 1:
                raise InputError(
                    f"{listed(space.sources[item.joint], 4)} are drawn together, so one cannot be "
                    "varied without the others. Give them all the same group."
                )
            factors[str(item.group)] = groups[str(item.group)]
        elif (source := item.joint or name) in joined:
            raise InputError(f"{source} names both a group and an input outside it. Rename one.")
        else:
            factors[source] = list(space.sources[source])
    return factors


def splits_dependent_inputs(space: InputSpace, names: Collection[str]) -> bool:
    """Whether some of these inputs are correlated, or drawn together, with others."""
    sets = [*space.pairs, *space.sources.values()]
    return any(len({name in names for name in together}) > 1 for together in sets)


def inputs_by(space: InputSpace, tag: str) -> Factors:
    """Return the names of the inputs of each group or each kind; `tag` is "group" or "kind"."""
    found: Factors = {}
    for name, item in space.inputs.items():
        if value := getattr(item, tag):
            found.setdefault(value, []).append(name)
    return found


def columns(space: InputSpace, names: Iterable[str]) -> list[int]:
    """Return the columns of the unit cube that belong to the inputs `names`."""
    return list(dict.fromkeys(column for name in names for column in space.columns(name)))
