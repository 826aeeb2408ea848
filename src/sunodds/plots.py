"""A common look for the figures of all analyzers. It needs no display and no pyplot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from sunodds._base.units import scale_unit

__all__ = ["COLORS", "axis_scale", "literal", "new_figure", "share_bars"]

COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""


def new_figure(height: float = 3.4, width: float = 7.0) -> tuple[Figure, Axes]:
    """Return a figure with one styled pair of axes. Sizes are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.set_prop_cycle(color=COLORS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E4E4E4", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def literal(text: object, most: int = 60) -> str:
    """Return a user's text so that matplotlib shows it as typed, cut to `most` characters."""
    shown = "".join(character if character.isprintable() else " " for character in str(text))
    if len(shown) > most:
        shown = f"{shown[: most // 2]}…{shown[-(most // 2) + 1 :]}"
    return shown.replace("$", r"\$")


def axis_scale(name: str, values: ArrayLike, unit: str = "") -> tuple[float, str]:
    """Return a divisor for the values and the label to match: (1e6, "annual_energy (GWh)")."""
    numbers = np.abs(np.asarray(values, dtype=float))
    divisor, unit = scale_unit(float(numbers[np.isfinite(numbers)].max(initial=0)), unit)
    return divisor, f"{literal(name)} ({literal(unit)})" if unit else literal(name)


def share_bars(labels: Sequence[object], series: dict[str, ArrayLike], axis_label: str) -> Figure:
    """Draw fractions as horizontal bars, top to bottom, in a figure as tall as the labels need.

    A series is its values, or three rows: the values, then the low and high ends of intervals.
    """
    figure, axes = new_figure(height=1.0 + 0.16 * (len(series) + 0.6) * max(len(labels), 2))
    thickness = 0.78 / len(series)
    for index, (name, given) in enumerate(series.items()):
        values, *ends = np.atleast_2d(np.asarray(given, dtype=float))
        places = np.arange(len(labels)) + (index - (len(series) - 1) / 2) * thickness
        bars = axes.barh(places, values, thickness, label=literal(name), color=COLORS[index % 7])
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
