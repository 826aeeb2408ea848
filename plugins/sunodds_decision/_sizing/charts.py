"""The chart of `sizing`. Importing it loads matplotlib."""

import pandas as pd

from sunodds import Chart
from sunodds.plots import COLORS, axis_scale, literal, new_figure


def trial_chart(trials: pd.DataFrame, size: str, aim: str, unit: str) -> Chart:
    """Plot the expected result of each design that was tried against one of its sizes."""
    figure, axes = new_figure()
    divisor, label = axis_scale(f"expected {aim}", trials["expected"], unit)
    for shown, name, marker, color, area in (
        (~trials["qualifies"], "breaks a limit", "x", "#A8A8A8", 20),
        (trials["qualifies"], "meets the limits", "o", COLORS[0], 20),
        (trials["chosen"], "result", "*", COLORS[1], 160),
    ):
        if shown.any():
            places = trials["value"][shown], trials["expected"][shown] / divisor
            axes.scatter(*places, s=area, marker=marker, color=color, label=name)
    axes.set(xlabel=literal(size), ylabel=label)
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    reading = (
        "Each mark is one trial design, and the star is the result. If several sizes were "
        "searched, the others differ from mark to mark too."
    )
    return Chart(f"The search over {size}", figure, reading)
