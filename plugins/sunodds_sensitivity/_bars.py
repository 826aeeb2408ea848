"""Axes for horizontal bars in an output's unit."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunodds.plots import literal, new_figure


def bar_axes(labels: Sequence[object], axis_label: str) -> tuple[Figure, Axes]:
    """Return axes with the labels at 0, 1, ... from the top."""
    figure, axes = new_figure(height=1.2 + 0.28 * max(len(labels), 2))
    axes.set_yticks(range(len(labels)), [literal(label, 64) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.yaxis.grid(False)
    axes.set_xlabel(axis_label)
    return figure, axes
