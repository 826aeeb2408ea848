"""Draw an analyzer's figures in the style of the report. This needs no display and no pyplot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from sunodds._base.pictures import displayable
from sunodds._base.units import scale_unit
from sunodds.stats import horizon_label, reported_p

__all__ = ["COLORS", "axis_scale", "exceedance_figure", "literal", "new_figure", "share_bars"]

COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""


def new_figure(height: float = 3.4, width: float = 7.0) -> tuple[Figure, Axes]:
    """Return an empty figure in the report's style.

    Parameters
    ----------
    height, width : float
        The size of the figure, in inches.

    Returns
    -------
    figure : matplotlib.figure.Figure
        To give to a `Chart`.
    axes : matplotlib.axes.Axes
        Its one pair of axes, to draw on.
    """
    figure = displayable(Figure(figsize=(width, height), layout="constrained"))
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=COLORS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E4E4E4", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def literal(text: object, most: int = 60) -> str:
    """Prepare a user's text so that matplotlib shows it as typed, and not as a formula.

    Parameters
    ----------
    text : object
        A name or a label.
    most : int
        The most characters to show. Longer text loses its middle.

    Returns
    -------
    str
        The text with dollar signs escaped, and with spaces for unprintable characters.
    """
    shown = "".join(character if character.isprintable() else " " for character in str(text))
    if len(shown) > most:
        shown = f"{shown[: most // 2]}…{shown[-(most // 2) + 1 :]}"
    return shown.replace("$", r"\$")


def axis_scale(name: str, values: ArrayLike, unit: str = "") -> tuple[float, str]:
    """Choose a unit in which an axis has short numbers.

    Parameters
    ----------
    name : str
        What the axis shows, such as "annual_energy".
    values : array_like
        The values to be drawn, in `unit`. Those that are not finite are ignored.
    unit : str
        Their unit, such as "kWh".

    Returns
    -------
    divisor : float
        What to divide the values by before drawing them, such as 1e6.
    label : str
        The axis label to match, such as "annual_energy (GWh)".
    """
    numbers = np.abs(np.asarray(values, dtype=float))
    divisor, unit = scale_unit(float(numbers[np.isfinite(numbers)].max(initial=0)), unit)
    return divisor, f"{literal(name)} ({literal(unit)})" if unit else literal(name)


def share_bars(labels: Sequence[object], series: dict[str, ArrayLike], axis_label: str) -> Figure:
    """Draw fractions as horizontal bars, top to bottom, in a figure as tall as the labels need.

    Parameters
    ----------
    labels : sequence
        The name of each bar, or of each group of bars.
    series : dict of str to array_like
        By the name in the legend, a fraction for each label, where 1 is 100%. With intervals,
        give three rows: the fractions, the low ends and the high ends.
    axis_label : str
        What the fractions are of.

    Returns
    -------
    matplotlib.figure.Figure
        The bars, each with its interval or else its percentage.
    """
    figure, axes = new_figure(height=1.0 + 0.16 * (len(series) + 0.6) * max(len(labels), 2))
    thickness = 0.78 / len(series)
    for index, (name, given) in enumerate(series.items()):
        values, *ends = np.atleast_2d(np.asarray(given, dtype=float))
        places = np.arange(len(labels)) + (index - (len(series) - 1) / 2) * thickness
        color = COLORS[index % len(COLORS)]
        bars = axes.barh(places, values, thickness, label=literal(name), color=color)
        if ends:
            axes.hlines(places, ends[0], ends[1], color="#222222", linewidth=1)
        else:
            axes.bar_label(bars, [f"{value:.1%}" for value in values], padding=3, fontsize=8)
    axes.set_yticks(range(len(labels)), [literal(label, 44) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.margins(x=0.1)
    axes.yaxis.grid(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(axis_label)
    if len(series) > 1:
        figure.legend(loc="outside upper right", ncols=len(series), frameon=False, fontsize=9)
    return figure


def exceedance_figure(
    name: str,
    curve: pd.DataFrame,
    p_values: pd.DataFrame,
    *,
    unit: str = "",
    better: str = "higher",
    deterministic: float = math.nan,
    direct: tuple[pd.DataFrame, pd.DataFrame] | None = None,
) -> Figure:
    """Draw an output's exceedance curve for each horizon, with P50, P90 and their intervals.

    Parameters
    ----------
    name : str
        The output's name.
    curve : pandas.DataFrame
        The columns `years` (the horizon), `value` (in `unit`) and `probability` (from 0 to 1).
        `sunodds.stats.exceedance_curve` gives the last two.
    p_values : pandas.DataFrame
        The columns `years`, `p` (in percent), and `value`, `low` and `high` (in `unit`). An end
        that is NaN is drawn out to the end of the curve.
    unit : str
        The output's unit.
    better : {"higher", "lower"}
        Which way the output is better.
    deterministic : float, optional
        The deterministic result in `unit`, drawn as a dashed line.
    direct : tuple of pandas.DataFrame, optional
        If the curve comes from a surrogate: the `curve` and `p_values` of the simulated runs alone.
        They are drawn as grey marks, and the legend names both sources.

    Returns
    -------
    matplotlib.figure.Figure
        The probability of doing better, against the value.
    """
    figure, axes = new_figure()
    divisor, axis_label = axis_scale(name, curve["value"], unit)
    horizons, grey = curve["years"].unique(), COLORS[6]
    drawn = pd.concat([curve, direct[0]])["value"] if direct else curve["value"]
    open_ends = {"low": drawn.min(), "high": drawn.max()}

    def draw(tables: Sequence[pd.DataFrame], years: int, drop: float, **style: Any) -> None:
        points, marked = (table[table["years"] == years] for table in tables)
        if len(points):
            axes.plot(points["value"] / divisor, points["probability"], markersize=3, **style)
            marked = marked[marked["p"].isin(reported_p())]
            low, high = (marked[end].astype(float).fillna(at) for end, at in open_ends.items())
            heights, color = marked["p"] / 100 - drop, style["color"]
            axes.hlines(heights, low / divisor, high / divisor, color=color)
            axes.plot(marked["value"] / divisor, heights, "o", markersize=5, color=color)

    for color, marker, years in zip(COLORS, ".x+1234", horizons, strict=False):
        horizon = [horizon_label(years)] if len(horizons) > 1 else []
        label = ", ".join(["surrogate", *horizon]) if direct else "".join(horizon).capitalize()
        draw((curve, p_values), years, 0, color=color, label=label)
        if direct:
            # The direct intervals lie a little lower, so that both can be seen.
            label = ", ".join(["direct", *horizon])
            draw(direct, years, 0.025, color=grey, label=label, marker=marker, linestyle="")
    for p in reported_p():
        axes.axhline(p / 100, color="#999999", linewidth=0.6, zorder=1)
        axes.text(1.01, p / 100, f"P{p}", transform=axes.get_yaxis_transform(), va="center")
    if math.isfinite(deterministic):
        axes.axvline(deterministic / divisor, color=grey, linestyle="--", label="Central run")
    higher = better == "higher"
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left" if higher else "lower right", frameon=False, fontsize=9)
    y_label = "Probability of more" if higher else "Probability of less"
    axes.set(xlabel=axis_label, ylabel=y_label, ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure
