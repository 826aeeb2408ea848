"""The `morris` analyzer."""

from __future__ import annotations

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

_MOST_BARS = 20


class MorrisOptions(Options):
    """It has no options: the `morris` sampler's decide what it can find."""


class Morris(Analyzer[MorrisOptions]):
    """Screening: which of many inputs matter, from few runs."""

    title = "Morris screening"
    tables: ClassVar[Mapping[str, Table]] = {
        "effects": Table(
            "Elementary effects",
            "An effect is the change in the output, scaled to a move across the input's whole "
            "distribution. mu_star, their mean size, ranks the inputs; mu gives the direction; a "
            "large sigma means curvature or interaction.",
            quantities=("mu_star", "mu_star_low", "mu_star_high", "mu", "sigma"),
        )
    }

    def check(self, context: AnalysisContext) -> None:
        require_design(context, "morris", 'use the analysis "stepwise" on these runs')

    def analyze(self, context: AnalysisContext) -> Analysis:
        details, blocks = context.design.details, Blocks(context)
        turn, steps = (np.array(details[key])[blocks.numbers] for key in ("turn", "steps"))
        last = context.design.block - 1
        for index, members in enumerate(details["members"]):
            for name in members:
                blocks.verify(name, np.where(np.arange(last + 1) >= turn[:, [index]], last, 0))
        tables, findings, constant = [], [], []
        for name, output in context.outputs.items():
            runs = blocks[name]
            changes = np.take_along_axis(np.diff(runs, axis=1), turn - 1, axis=1)
            if is_constant(runs):
                constant.append(name)
                changes[:] = 0
            table = pd.DataFrame(
                {"output": name, "input": details["factors"], **_statistics(changes / steps)}
            )
            table.loc[~np.array(details["signed"]), ["mu", "sigma"]] = np.nan
            tables.append(table)
            if words := [
                f"{row['input']} {format_quantity(row['mu_star'], output.unit)}"
                for row in leaders(table, "mu_star")
            ]:
                label = f"Largest effects{period(context)} (μ*)"
                findings.append(Finding(label, name, ", ".join(words)))
        findings += report_constant(context, constant, "Morris effects")
        return Analysis({"effects": pd.concat(tables)} if tables else {}, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds.plots import axis_scale
        from sunodds_sensitivity._bars import bar_axes

        effects = context.tables["effects"]
        for name, output in context.outputs.items():
            rows = effects[(effects["output"] == name)].nlargest(_MOST_BARS, "mu_star")
            if not (rows["mu_star"] > 0).any():
                continue
            divisor, label = axis_scale(name, rows["mu_star"], output.unit)
            keys = ["mu_star", "mu_star_low", "mu_star_high", "sigma"]
            size, low, high, sigma = rows[keys].to_numpy(float).T / divisor
            figure, axes = bar_axes(list(rows["input"]), f"effect on {label}")
            places = np.arange(len(rows))
            axes.barh(places, size, 0.7, label="mean size (μ*)")
            axes.hlines(places, low, high, color="#222222", linewidth=1)
            axes.plot(sigma, places, "D", color="#E69F00", markersize=5, label="spread (σ)")
            figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
            yield Chart(
                f"Morris screening of {name}",
                figure,
                "Inputs with short bars can be fixed. Lines are 95% intervals. A spread as large "
                "as the bar means strong curvature or interaction.",
            )


def _statistics(effects: Floats) -> dict[str, Floats]:
    """`effects` has a row for each independent trajectory and a column for each input."""
    count, sizes = len(effects), np.abs(effects)
    size = sizes.mean(axis=0)
    half = special.stdtrit(count - 1, 0.975) * sizes.std(axis=0, ddof=1) / np.sqrt(count)
    # Sizes are skewed to the right, so the interval is taken on their mean's logarithm.
    stretch = np.exp(half / np.where(size > 0, size, 1))
    return {
        "mu_star": size,
        "mu_star_low": size / stretch,
        "mu_star_high": size * stretch,
        "mu": effects.mean(axis=0),
        "sigma": effects.std(axis=0, ddof=1),
    }
