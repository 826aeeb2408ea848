"""The charts of the `rare_event` analyzer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sunodds import Chart, ChartContext, plots
from sunodds_rare._answer import NAMES, chance

_MOST_BARS = 10


def charts(context: ChartContext, event: str) -> Iterator[Chart]:
    yield Chart(
        "The probability by each method",
        _by_method(context.tables["probability"], event),
        "Lines are 95% intervals. The band repeats that of the top row, which is the result to "
        "quote. A line that reaches the left edge gives only an upper bound.",
    )
    if len(point := context.tables["design_point"].head(_MOST_BARS)):
        sides = np.where(point["alpha"] > 0, "low", "high")
        labels = [f"{name} is {side}" for name, side in zip(point["input"], sides, strict=True)]
        yield Chart(
            "What brings the event about",
            plots.share_bars(labels, {"share": point["alpha"] ** 2}, "Share in the event"),
            "Each input's share in the likeliest way to the event. It is the square of the input's "
            "sensitivity factor at FORM's design point.",
        )


def _by_method(table: pd.DataFrame, event: str) -> Figure:
    figure, axes = plots.new_figure(height=1.1 + 0.35 * len(table))
    numbers = table[["value", "low", "high"]].to_numpy(dtype=float)
    left, right = numbers[numbers > 0].min() / 2, min(numbers[numbers > 0].max() * 2, 1.05)
    if not numbers[0, 1]:
        left /= 10
    value, low, high = np.maximum(numbers, left).T
    places = np.arange(len(table))
    colors = [plots.COLORS[0], *[plots.COLORS[-1]] * (len(table) - 1)]
    axes.axvspan(low[0], high[0], color=plots.COLORS[0], alpha=0.15, linewidth=0)
    axes.hlines(places, low, high, color=colors, linewidth=2)
    axes.scatter(np.where(value > left, value, np.nan), places, c=colors, zorder=3)
    axes.set(xscale="log", xlim=(left, right), ylim=(len(table) - 0.5, -0.5))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 300 * left else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: chance(x)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    names = [NAMES[method] for method in table["method"]]
    axes.set_yticks(places, [name[0].upper() + name[1:] for name in names])
    axes.set_xlabel(f"Probability that {plots.literal(event)}")
    return figure
