"""The `sobol` analyzer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Options,
    Table,
)
from sunodds_sensitivity._blocks import (
    Blocks,
    is_constant,
    leaders,
    period,
    report_constant,
    require_design,
)
from sunodds_sensitivity._factors import Floats
from sunodds_sensitivity._indices import main_indices, pair_indices

_INDICES = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_MOST_BARS = 15
# Below this many runs' worth of variance, the intervals miss the truth too often.
_FEWEST_CARRIERS = 15


class SobolOptions(Options):
    """It has no options: the `saltelli` sampler's decide what it can find."""


class Sobol(Analyzer[SobolOptions]):
    """Each input's share of the variance, alone and with its interactions."""

    title = "Sobol indices"
    tables: ClassVar[Mapping[str, Table]] = {
        "indices": Table(
            "Shares of the variance",
            "first: the share that knowing the input would remove. total: the share left if all "
            "else were known; an input with a total near 0 can be fixed.",
            shares=_INDICES,
        ),
        "groups": Table(
            "Shares by group and kind",
            "The same for all inputs of a group or kind together, their interactions included.",
            shares=_INDICES,
        ),
        "interactions": Table(
            "Interactions of pairs",
            "second: the share that two inputs cause together, beyond their first-order shares.",
            shares=("second", "second_low", "second_high"),
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        require_design(
            context, "saltelli", 'use the analysis "surrogate", which gives indices on any design'
        )

    def analyze(self, context: AnalysisContext) -> Analysis:
        details, blocks = context.design.details, Blocks(context)
        _verify(context, blocks)
        factors, swaps, shares = details["factors"], details["swaps"], details["shares"]
        replicate = blocks.numbers % context.design.replicates
        parts: dict[str, list[pd.DataFrame]] = {}
        findings, constant, scant = [], [], []

        def add(table: str, output: str, rows: pd.DataFrame) -> None:
            rows.insert(0, "output", output)
            parts.setdefault(table, []).append(rows)

        for output in context.outputs:
            runs = blocks[output]
            found = pd.DataFrame(main_indices(runs, replicate, len(swaps)))
            indices = pd.DataFrame({"input": factors}).join(found)
            add("indices", output, indices)
            if shares:
                rows = pd.DataFrame(shares, columns=["by", "name", "swap"]).join(found, on="swap")
                add("groups", output, rows.drop(columns="swap"))
            if details["second_order"] and len(factors) > 1:
                pairs = pd.DataFrame(itertools.combinations(factors, 2), columns=["input", "other"])
                add(
                    "interactions",
                    output,
                    pairs.assign(**pair_indices(runs, replicate, len(factors))),
                )
            if is_constant(runs):
                constant.append(output)
                continue
            findings += _drivers(context, output, indices)
            if _carriers(runs[:, [0, -1]]) < _FEWEST_CARRIERS:
                scant.append(output)
        if scant:
            context.warn(
                f"The variance of {', '.join(scant)} rests on a few runs, so the Sobol indices "
                "are less sure than their intervals say. Raise n."
            )
        findings += report_constant(context, constant, "Sobol indices")
        return Analysis({name: pd.concat(rows) for name, rows in parts.items()}, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds.plots import share_bars

        for output, table in itertools.product(context.outputs, ("indices", "groups")):
            if (rows := context.tables.get(table)) is None:
                continue
            rows = rows[(rows["output"] == output) & rows["total"].notna()]
            if rows.empty:
                continue
            rows = rows.nlargest(_MOST_BARS, "total")
            if table == "groups":
                rows = rows.sort_values("by", kind="stable")
                rows = rows.assign(input=rows["by"] + ": " + rows["name"])
            series = {"alone (first)": _INDICES[:3], "with interactions (total)": _INDICES[3:]}
            yield Chart(
                f"Sobol indices of {output}" + " by group and kind" * (table == "groups"),
                share_bars(
                    list(rows["input"]),
                    {name: rows[list(keys)].to_numpy(float).T for name, keys in series.items()},
                    "share of the variance",
                ),
                "Longer bars matter more; a gap between the two is interaction. Lines are 95% "
                "intervals.",
            )


def _verify(context: AnalysisContext, blocks: Blocks) -> None:
    swaps, last = context.design.details["swaps"], context.design.block - 1
    for name in context.inputs:
        crossed = [name in members for members in swaps]
        from_b = [False, *crossed, *(not moved for moved in crossed)][:last]
        blocks.verify(name, np.where([*from_b, True], last, 0))


def _carriers(draws: Floats) -> float:
    """Return how many equal contributions the variance is worth: the count over the kurtosis."""
    if is_constant(draws):
        return 0.0
    squares = ((draws - draws.mean()) / draws.std()) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum())


def _drivers(context: AnalysisContext, output: str, indices: pd.DataFrame) -> list[Finding]:
    words = [
        f"{row['input']} {row['total']:.0%}"
        + f" ({row['total_low']:.0%} to {row['total_high']:.0%})" * pd.notna(row["total_low"])
        for row in leaders(indices, "total")
    ]
    label = f"Drivers{period(context)} (total Sobol index)"
    return [Finding(label, output, ", ".join(words))] if words else []
