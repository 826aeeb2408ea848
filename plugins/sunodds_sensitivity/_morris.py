"""The `morris` analyzer."""

import itertools
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Options,
    Table,
    format_quantity,
    listed,
    stats,
)
from sunodds_sensitivity._blocks import Blocks, require_design
from sunodds_sensitivity._factors import Floats
from sunodds_sensitivity._findings import largest, period_suffix, report_constant
from sunodds_sensitivity._unseen import (
    caveats,
    never_drawn,
    unranked_note,
    warn_of_idle,
    with_values,
)

_MAX_BARS = 20


class Morris(Analyzer[Options]):
    """Screening: which of many inputs matter, from few runs.

    It has no options. Those of the `morris` sampler decide what it can find.

    References
    ----------
    Morris, M. D. (1991). Factorial sampling plans for preliminary computational experiments.
    Technometrics 33(2), 161-174. doi:10.1080/00401706.1991.10484804
    """

    title = "Morris screening"
    timed_by_check = True
    tables: ClassVar[Mapping[str, Table]] = {
        "effects": Table(
            "Elementary effects",
            "An effect is the change in the output when one input moves, scaled to a move across "
            "its whole distribution. Rank the inputs by mu_star, the average size of their "
            "effects. The sign of mu gives the direction. A large sigma means that the response is "
            "curved or depends on other inputs.",
            quantities=("mu_star", "mu_star_low", "mu_star_high", "mu", "sigma"),
            headings={"mu_star": "Mean size", "mu": "Mean (mu)", "sigma": "Spread (sigma)"},
        )
    }

    def check(self, context: AnalysisContext) -> None:
        other = "surrogate" if context.design.is_adaptive else "stepwise"
        require_design(context, "morris", f'use the analysis "{other}" on these runs')

    def analyze(self, context: AnalysisContext) -> Analysis:
        details, blocks = context.design.details, Blocks(context)
        step_number = np.array(details["turn"])[blocks.numbers]
        steps = np.array(details["steps"])[blocks.numbers]
        last = context.design.block - 1
        for index, members in enumerate(details["members"]):
            has_moved = np.arange(last + 1) >= step_number[:, [index]]
            for name in members:
                blocks.verify(name, np.where(has_moved, last, 0))

        def changes_of(name: str) -> Floats:
            return np.take_along_axis(np.diff(blocks[name], axis=1), step_number - 1, axis=1)

        never = never_drawn(context)
        unranked = with_values(details["members"], never)
        moved = np.any([changes_of(name).any(axis=0) for name in context.all_outputs], axis=0)
        idle = ~moved & moved.any() & ~unranked
        unsure = idle | with_values(details["members"], context.rare_values)
        warn_of_idle(context, list(itertools.compress(details["factors"], idle)), len(steps))
        if context.rare_values:
            context.warn(
                f"{listed(context.rare_values, 3)}, so the screening cannot rule such an input "
                "out. Keep it uncertain, or give the value a scenario of its own."
            )
        tables, findings, constant = [], [], []
        for name, output in context.outputs.items():
            changes = changes_of(name)
            if stats.is_constant(blocks[name]):
                constant.append(name)
                changes[:] = 0
            statistics = _statistics(changes / steps)
            table = pd.DataFrame({"output": name, "input": details["factors"], **statistics})
            table.loc[~np.array(details["signed"]), ["mu", "sigma"]] = np.nan
            # A dropped trajectory's effect could have had any size, from 0 upwards.
            table["mu_star_low"] *= 1 - blocks.lost
            table.loc[unsure | (blocks.lost > 0), "mu_star_high"] = np.nan
            table.loc[unranked, list(statistics)] = np.nan
            tables.append(table)
            if words := [
                f"{row['input']} {format_quantity(row['mu_star'], output.unit)}"
                for row in largest(table, "mu_star")
            ]:
                label = f"Largest effects{period_suffix(context)} (μ*)"
                findings.append(
                    Finding(
                        label, name, "; ".join([", ".join(words), *caveats(context, blocks.lost)])
                    )
                )
        findings += report_constant(context, constant, "Morris effects", never)
        return Analysis({"effects": pd.concat(tables)} if tables else {}, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_sensitivity._charts import morris_chart

        effects = context.tables["effects"]
        for name, output in context.outputs.items():
            own = effects[effects["output"] == name]
            rows = own.dropna(subset="mu_star").nlargest(_MAX_BARS, "mu_star")
            if (rows["mu_star"] > 0).any():
                yield morris_chart(rows, name, output, unranked_note(own, "mu_star"))


def _statistics(effects: Floats) -> dict[str, Floats]:
    """Summarise `effects`, which has a row for each trajectory and a column for each input."""
    count, sizes = len(effects), np.abs(effects)
    mu_star = sizes.mean(axis=0)
    half_width = special.stdtrit(count - 1, 0.975) * sizes.std(axis=0, ddof=1) / np.sqrt(count)
    # Absolute effects are skewed to the right, so the interval of their mean is on a log scale.
    factor = np.exp(half_width / np.where(mu_star > 0, mu_star, 1))
    return {
        "mu_star": mu_star,
        "mu_star_low": mu_star / factor,
        "mu_star_high": mu_star * factor,
        "mu": effects.mean(axis=0),
        "sigma": effects.std(axis=0, ddof=1),
    }
