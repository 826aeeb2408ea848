"""The charts of `calibrate`. Importing it loads matplotlib."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sunodds import Chart
from sunodds.plots import COLORS, axis_scale, literal, new_figure

_GREY = COLORS[6]
_MOST_PAIRED, _MOST_DOTS = 6, 250


def charts(tables: Mapping[str, pd.DataFrame], measured: str) -> Iterator[Chart]:
    yield _prior_and_posterior(tables["densities"])
    if tables["draws"].shape[1] > 1:
        yield _pairs(tables["draws"])
    yield _predictions(tables["points"], measured)
    yield _traces(tables["traces"])


def _panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure, first = new_figure(height=height)
    first.remove()
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=3)
        axes.ticklabel_format(useOffset=False)
    return figure, grid


def _panel_each(table: pd.DataFrame) -> tuple[Figure, list[tuple[Any, str, pd.DataFrame]]]:
    groups = list(table.groupby("parameter", sort=False))
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    rows = math.ceil(len(groups) / columns)
    figure, grid = _panels(rows, columns, 0.7 + 1.6 * rows)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    named = zip(grid.flat, groups, strict=False)
    return figure, [(axes, literal(name, 28), own) for axes, (name, own) in named]


def _legend(figure: Figure) -> None:
    handles, names = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper right", ncols=4, frameon=False, fontsize=9)


def _prior_and_posterior(densities: pd.DataFrame) -> Chart:
    figure, panels = _panel_each(densities)
    for axes, name, own in panels:
        before, after = (own[own["curve"] == curve] for curve in ("prior", "posterior"))
        axes.plot(before["value"], before["density"], color=_GREY, linestyle="--", label="prior")
        axes.fill_between(after["value"], after["density"], color=COLORS[0], label="posterior")
        # A posterior that is a sliver of its prior would not be seen.
        low, high = after["value"].min(), after["value"].max()
        if np.ptp(before["value"]) > 20 * (high - low):
            axes.set_xlim(low - 3 * (high - low), high + 3 * (high - low))
        axes.set(xlabel=name, yticks=[], ylim=(0, None))
        axes.spines["left"].set_visible(False)
    _legend(figure)
    return Chart(
        "Prior and posterior",
        figure,
        "The prior is what was believed before the measurements, and the posterior what follows "
        "from them. Where the two are alike, the measurements say little about that parameter.",
    )


def _pairs(draws: pd.DataFrame) -> Chart:
    correlations = draws.corr()
    strongest = (correlations.abs() - np.eye(len(correlations))).max().nlargest(_MOST_PAIRED)
    names = [name for name in draws if name in strongest]
    size, dots = len(names) - 1, draws.head(_MOST_DOTS * (4 if len(names) < 4 else 1))
    figure, grid = _panels(size, size, min(2.2 + size, 6.5), sharex="col", sharey="row")
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.remove()
            continue
        x, y = names[column], names[row + 1]
        axes.plot(dots[x], dots[y], ".", markersize=2.5, alpha=0.5, color=COLORS[0])
        axes.set_title(f"r = {correlations[x][y]:.2f}", fontsize=8, loc="right", pad=2)
        if row == size - 1:
            axes.set_xlabel(literal(x, 20), fontsize=8)
        if column == 0:
            axes.set_ylabel(literal(y, 20), fontsize=8)
    return Chart(
        "Pairs of parameters",
        figure,
        "Each dot is a plausible pair of values. A slanted cloud means that a change of one "
        "parameter can be offset by the other.",
    )


def _predictions(points: pd.DataFrame, measured: str) -> Chart:
    figure, grid = _panels(2, 1, 4.4, sharex=True)
    divisor, label = axis_scale(measured, points["measured"])
    size, held = 5 if len(points) < 60 else 2.5, points["held_out"].astype(bool)
    for axes, base in zip(grid.flat, (0 * points["predicted"], points["predicted"]), strict=True):
        low, high, read = ((points[name] - base) / divisor for name in ("low", "high", "measured"))
        at, band = points["position"], {"linewidth": size, "label": "95% interval"}
        axes.vlines(at, low, high, color="#C8C8C8", **band)
        for rows, color, mark, name in ((~held, 0, "o", "measured"), (held, 1, "D", "held out")):
            if rows.any():
                axes.plot(at[rows], read[rows], mark, ms=size, color=COLORS[color], label=name)
    grid[0, 0].set_ylabel(label)
    grid[1, 0].axhline(0, color=_GREY, linewidth=0.8)
    grid[1, 0].set(xlabel="reading, in the order of time", ylabel="measured − predicted")
    grid[1, 0].locator_params(axis="x", nbins=8, integer=True)
    _legend(figure)
    return Chart(
        "Predictions against measurements",
        figure,
        "About 95% of the readings should lie in their intervals, without a pattern. The held-out "
        "ones are predicted from the others alone.",
    )


def _traces(traces: pd.DataFrame) -> Chart:
    figure, panels = _panel_each(traces)
    for axes, name, own in panels:
        for color, (ensemble, path) in zip(COLORS, own.groupby("ensemble"), strict=False):
            label = f"search {ensemble}"
            axes.plot(path["step"], path["value"], color=color, linewidth=0.7, label=label)
        axes.set_xlabel("step", fontsize=8)
        axes.set_title(name, fontsize=9)
    _legend(figure)
    return Chart(
        "Traces of the search",
        figure,
        "Each line follows one of four independent searches. If they have converged, the lines "
        "wander through the same band, without a trend.",
    )
