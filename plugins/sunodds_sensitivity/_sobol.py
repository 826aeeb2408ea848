"""The `sobol` analyzer."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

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
    stats,
)
from sunodds_sensitivity._blocks import Blocks, require_design
from sunodds_sensitivity._findings import largest, period_suffix, report_constant
from sunodds_sensitivity._sobol_indices import effective_runs, main_indices, pair_indices
from sunodds_sensitivity._unseen import (
    Mask,
    caveats,
    never_drawn,
    unranked_note,
    warn_of_idle,
    with_values,
)

_INDICES = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_MAX_BARS = 15
# If the variance rests on fewer runs than this, the intervals miss the truth too often.
_MIN_EFFECTIVE_RUNS = 15
# With fewer draws of a rare value, even the variance that the indices share out is unknown.
_MIN_RARE_DRAWS = 5


class Sobol(Analyzer[Options]):
    """Each input's share of the variance, alone and with its interactions.

    It has no options. Those of the `saltelli` sampler decide what it can find.

    References
    ----------
    Saltelli, A. et al. (2010). Variance based sensitivity analysis of model output. Design and
    estimator for the total sensitivity index. Computer Physics Communications 181(2), 259-270.
    doi:10.1016/j.cpc.2009.09.018

    Saltelli, A. (2002). Making best use of model evaluations to compute sensitivity indices.
    Computer Physics Communications 145(2), 280-297. doi:10.1016/S0010-4655(02)00280-1
    """

    title = "Sobol indices"
    tables: ClassVar[Mapping[str, Table]] = {
        "indices": Table(
            "Shares of the variance",
            "The first-order index is the share of the variance that would disappear if the input "
            "were known exactly. The total index also counts its interactions with other inputs. "
            "An input with a total near 0 can be replaced by a constant.",
            shares=_INDICES,
            headings={"first": "First order"},
        ),
        "groups": Table(
            "Shares by group and kind",
            "The Sobol indices of all inputs of a group or kind together, including the "
            "interactions among them.",
            shares=_INDICES,
            headings={"first": "First order"},
        ),
        "interactions": Table(
            "Interactions of pairs",
            "The second-order index is the share of the variance that two inputs cause together, "
            "beyond what each causes alone.",
            shares=("second", "second_low", "second_high"),
            headings={"other": "Other input", "second": "Second order"},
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
        findings, constant, uncertain = [], [], []

        unranked = with_values(swaps, never_drawn(context))
        idle = _moved_nothing(context, blocks, len(swaps)) & ~unranked
        unsure = idle | with_values(swaps, context.rare_values)
        all_open = blocks.lost > 0 or _too_few_rare_draws(context)
        warn_of_idle(context, list(itertools.compress(factors, idle)), len(blocks.numbers))

        def add(table: str, output: str, rows: pd.DataFrame) -> None:
            rows.insert(0, "output", output)
            parts.setdefault(table, []).append(rows)

        for output in context.outputs:
            runs = blocks[output]
            found = pd.DataFrame(main_indices(runs, replicate, len(swaps)))
            found = _vouched_for(found, unranked, unsure, all_open=all_open)
            indices = pd.DataFrame({"input": factors}).join(found)
            add("indices", output, indices)
            if shares:
                groups = [{"by": by, "name": name, **found.loc[swap]} for by, name, swap in shares]
                add("groups", output, pd.DataFrame(groups))
            if details["second_order"] and len(factors) > 1:
                pairs = [{"input": a, "other": b} for a, b in itertools.combinations(factors, 2)]
                places = np.array(list(itertools.combinations(range(len(factors)), 2))).T
                second = _vouched_for(
                    pd.DataFrame(pair_indices(runs, replicate, len(factors))),
                    *(np.logical_or(*marked[places]) for marked in (unranked, unsure)),
                    all_open=all_open,
                )
                add("interactions", output, pd.DataFrame(pairs).join(second))
            if stats.is_constant(runs):
                constant.append(output)
                continue
            findings += _drivers(context, output, indices, blocks.lost)
            if not all_open and effective_runs(runs[:, [0, -1]]) < _MIN_EFFECTIVE_RUNS:
                uncertain.append(output)
        if uncertain:
            context.warn(
                f"The variance of {', '.join(uncertain)} rests on a few runs, so the Sobol indices "
                "are less sure than their intervals say. Raise n."
            )
        findings += report_constant(context, constant, "Sobol indices", never_drawn(context))
        return Analysis({name: pd.concat(rows) for name, rows in parts.items()}, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds.plots import share_bars

        for output, table in itertools.product(context.outputs, ("indices", "groups")):
            if (rows := context.tables.get(table)) is None:
                continue
            rows = rows[rows["output"] == output]
            unranked, rows = unranked_note(rows, "total"), rows.dropna(subset="total")
            if rows.empty:
                continue
            rows = rows.nlargest(_MAX_BARS, "total")
            title = f"Sobol indices of {output}"
            if table == "groups":
                title += " by group and kind"
                rows = rows.sort_values("by", kind="stable")
                rows = rows.assign(input=rows["by"] + ": " + rows["name"])
            first, total = (rows[[n, f"{n}_low", f"{n}_high"]].T for n in ("first", "total"))
            series: dict[str, Any] = {"alone (first)": first, "with interactions (total)": total}
            yield Chart(
                title,
                share_bars(list(rows["input"]), series, "share of the variance"),
                "Inputs with longer bars matter more. A gap between an input's two bars shows that "
                "it interacts with others. Lines are 95% intervals, drawn only where the runs "
                f"bound both ends.{unranked}",
            )


def _verify(context: AnalysisContext, blocks: Blocks) -> None:
    """Raise InputError unless each run takes each input from A or B as the design says."""
    swaps, last = context.design.details["swaps"], context.design.block - 1
    for name in context.inputs:
        crossed = [name in members for members in swaps]
        from_b = [False, *crossed, *(not moved for moved in crossed)][:last]
        blocks.verify(name, np.where([*from_b, True], last, 0))


def _too_few_rare_draws(context: AnalysisContext) -> bool:
    """Say whether a rare value has too few draws, or enough only by luck, which overstates it."""
    for rare in context.rare_values:
        years = context.horizon if context.inputs[rare.input].per_year else 1
        if min(rare.draws, rare.probability * years * len(context.sample)) < _MIN_RARE_DRAWS:
            return True
    return False


def _moved_nothing(context: AnalysisContext, blocks: Blocks, count: int) -> Mask:
    """Return which of the first `count` swaps changed no output, although some output varies."""
    moved = np.zeros(count, dtype=bool)
    for output in context.all_outputs:
        runs = blocks[output]
        moved |= (runs[:, 1 : count + 1] != runs[:, :1]).any(axis=0)
    return ~moved & moved.any()


def _vouched_for(
    indices: pd.DataFrame, unranked: Mask, unsure: Mask, *, all_open: bool
) -> pd.DataFrame:
    """Blank the `unranked` rows, and open the high ends of the `unsure` ones, or else all ends."""
    for name in map(str, indices):
        is_high, is_end = name.endswith("_high"), name.endswith(("_low", "_high"))
        blank = unranked | (unsure & is_high) | (all_open and is_end)
        indices[name] = np.where(blank, np.nan, indices[name])
    return indices


def _drivers(
    context: AnalysisContext, output: str, indices: pd.DataFrame, lost: float
) -> list[Finding]:
    shares = []
    for row in largest(indices, "total"):
        ends = (
            "?" if pd.isna(end) else f"{end:.0%}" for end in (row["total_low"], row["total_high"])
        )
        shares.append(f"{row['input']} {row['total']:.0%} ({' to '.join(ends)})")
    text = "; ".join(filter(None, [", ".join(shares), *caveats(context, lost)]))
    label = f"Drivers{period_suffix(context)} (total Sobol index)"
    return [Finding(label, output, text)] if text else []
