"""How a scenario's good runs were drawn, and which values of the inputs they miss."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import pandas as pd

from sunodds._base.arrays import Column
from sunodds._contracts.sampler import Design
from sunodds._inputs.input import Input
from sunodds._inputs.rare import RareValues
from sunodds._inputs.space import InputSpace


def stratified_columns(
    space: InputSpace, sample: pd.DataFrame, by_year: Callable[[str], Column]
) -> tuple[Column, ...]:
    """Return the values behind each column of the unit cube, for `Layout.inputs`."""
    columns: list[Column] = []
    # Of inputs that are drawn together, only the first follows a column of the cube.
    for name, *_ in space.sources.values():
        if not (item := space.inputs[name]).per_year:
            columns.append(sample[name].to_numpy())
        else:
            # Only a column of the cube is stratified: a mean over years is not, nor is a year
            # that carries on from the one before.
            years = by_year(name).T
            columns += list(years[:1] if item.persistence else years)
    return tuple(columns)


def rare_values(
    runs: pd.DataFrame, good: pd.DataFrame, inputs: Mapping[str, Input], design: Design, years: int
) -> list[RareValues]:
    """Return the rare values of the good runs, and mark those that only failed runs hold."""
    if not design.draws:
        design = replace(design, draws=(0, design.block - 1))

    def among(rows: pd.DataFrame) -> list[RareValues]:
        fair = design.is_draw(rows["run"])
        kept = slice(None) if fair.all() else fair
        return [
            rare
            for name, item in inputs.items()
            if item.spec and len(rows)
            for rare in item.rare_values(
                rows[name].to_numpy()[kept][:: 1 if item.per_year else years]
            )
        ]

    found = among(good)
    if not found or len(good) == len(runs):
        return found
    never = {(rare.input, rare.values) for rare in among(runs) if not rare.draws}
    return [
        rare if rare.draws or (rare.input, rare.values) in never else replace(rare, failed=True)
        for rare in found
    ]


def chance_of_undrawn_values(
    found: Iterable[RareValues], inputs: Mapping[str, Input], years: int
) -> float:
    """Return the probability that a run of so many years has a value that was never drawn."""
    by_input: dict[str, float] = {}
    for rare in found:
        if not (rare.draws or rare.failed):
            by_input[rare.input] = by_input.get(rare.input, 0) + rare.probability
    of_none = math.prod(
        (1 - chance) ** (years if inputs[name].per_year else 1) for name, chance in by_input.items()
    )
    return min(1.0 - of_none, 0.999)
