"""The Morris and tornado charts. Importing this module loads matplotlib."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunodds import Chart, Output, format_quantity
from sunodds.plots import axis_scale, literal, new_figure


def morris_chart(rows: pd.DataFrame, name: str, output: Output, note: str) -> Chart:
    """Plot `rows` of the table `effects`, which belong to `name`. `note` ends the caption."""
    divisor, label = axis_scale(name, rows["mu_star"], output.unit)
    keys = ["mu_star", "mu_star_low", "mu_star_high", "sigma"]
    size, low, high, sigma = rows[keys].to_numpy(float).T / divisor
    figure, axes = _bar_axes(list(rows["input"]), f"effect on {label}")
    places = np.arange(len(rows))
    axes.barh(places, size, 0.7, label="mean size (μ*)")
    axes.hlines(places, low, high, color="#222222", linewidth=1)
    axes.plot(sigma, places, "D", color="#E69F00", markersize=5, label="spread (σ)")
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return Chart(
        f"Morris screening of {name}",
        figure,
        "Inputs with short bars can be replaced by constants. Lines are 95% intervals, drawn only "
        "where the runs bound both ends. A spread as large as the bar means that the response is "
        "strongly curved or depends on other inputs." + note,
    )


def tornado_chart(rows: pd.DataFrame, name: str, output: Output) -> Chart:
    """Plot `rows` of the table `tornado`, which belong to the output `name`."""
    divisor, label = axis_scale(name, rows[["down", "up"]], output.unit)
    down, central, up = rows[["down", "central", "up"]].to_numpy(float).T / divisor
    labels = [
        f"{row['input']} ({_short(row['down_to'])} | {_short(row['up_to'])})"
        for row in rows.to_dict("records")
    ]
    figure, axes = _bar_axes(labels, label)
    # Where both moves push the same way, the bars share the row instead of hiding.
    split = (down - central) * (up - central) > 0
    for side, ends, words in ((-1, down, "first"), (1, up, "second")):
        axes.barh(
            np.arange(len(rows)) + side * 0.175 * split,
            ends - central,
            np.where(split, 0.35, 0.7),
            left=central,
            label=f"input at its {words} value",
        )
    axes.axvline(central[0], color="#222222", linewidth=1)
    axes.use_sticky_edges = False
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return Chart(
        f"Tornado of {name}",
        figure,
        "Each bar shows the output with one input at the values in brackets. The line is "
        "the central run.",
    )


def _short(value: float | str) -> str:
    return value if isinstance(value, str) else format_quantity(value)


def _bar_axes(labels: Sequence[object], axis_label: str) -> tuple[Figure, Axes]:
    """Return axes with the labels at 0, 1, ... from the top."""
    figure, axes = new_figure(height=1.2 + 0.28 * max(len(labels), 2))
    axes.set_yticks(range(len(labels)), [literal(label, 64) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.yaxis.grid(False)
    axes.set_xlabel(axis_label)
    return figure, axes
