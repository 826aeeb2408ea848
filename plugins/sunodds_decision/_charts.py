"""The charts of `compare`, `pareto` and `decision`. Importing it loads matplotlib."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunodds import Chart, Output
from sunodds.plots import COLORS, axis_scale, literal, new_figure
from sunodds_decision._paired_runs import Floats

_MAX_ROWS = 15
_MAX_LABELS = 20
_GREY = "#A8A8A8"


def difference_chart(rows: pd.DataFrame, name: str, output: Output) -> Chart:
    """Plot the `rows` of the table `differences` that belong to the output `name`."""
    shown = rows.sort_values("difference", ascending=output.better == "lower").head(_MAX_ROWS)
    one_baseline = rows["baseline"].nunique() == 1
    labels = shown["scenario"] if one_baseline else shown["scenario"] + " − " + shown["baseline"]
    ends = shown[["difference", "difference_low", "difference_high"]]
    figure, axes = _interval_dots(list(labels), ends, name, output.unit)
    against = f" from {literal(rows['baseline'].iloc[0], 40)}" if one_baseline else ""
    axes.set_xlabel(f"difference in {axes.get_xlabel()}{against}")
    return Chart(
        f"Differences in {name}",
        figure,
        "The dots are mean differences, and the lines their 95% intervals. A dotted line has an "
        f"open end. {output.better.capitalize()} is better."
        + _omission_note(len(shown), len(rows)),
    )


def decision_charts(tables: Mapping[str, pd.DataFrame], name: str, unit: str) -> Iterator[Chart]:
    """Plot the qualifying designs and the value of information, for the output `name`."""
    designs = tables["designs"]
    candidates = designs[designs["qualifies"]]
    if len(candidates) > 1:
        shown = candidates.head(_MAX_ROWS)
        ends = shown[["loss", "loss_low", "loss_high"]]
        figure, axes = _interval_dots(list(shown["scenario"]), ends, name, unit)
        axes.set_xlabel(f"expected loss against the chosen design: {axes.get_xlabel()}")
        yield Chart(
            "The designs that qualify",
            figure,
            "The chosen design is on top. Another may be as good if its 95% interval reaches 0."
            + _omission_note(len(shown), len(candidates)),
        )
    if "information" in tables and tables["information"]["value"].any():
        shown = tables["information"].head(_MAX_ROWS)
        figure, axes = _interval_dots(
            list(shown["input"]), shown[["value", "low", "high"]], name, unit
        )
        axes.set_xlabel(f"expected gain in {axes.get_xlabel()}")
        yield Chart(
            "Value of perfect information",
            figure,
            "The expected gain from knowing an input exactly before choosing among the designs "
            "that qualify. Lines are 95% intervals.",
        )
    if "experiments" in tables:
        for test, curve in tables["net_gains"].groupby("name", sort=False):
            if len(curve) > 1:
                yield _net_gain_chart(str(test), curve, tables, name, unit)


def _net_gain_chart(
    test: str, curve: pd.DataFrame, tables: Mapping[str, pd.DataFrame], name: str, unit: str
) -> Chart:
    rows, best = (tables[key][tables[key]["name"] == test] for key in ("experiments", "best_sizes"))
    divisor, label = axis_scale(name, curve["net"], unit)
    net, low, high = rows[["net", "net_low", "net_high"]].to_numpy(float).T / divisor
    figure, axes = new_figure()
    axes.plot(curve["n"], curve["net"] / divisor, color=COLORS[0])
    axes.plot(rows["n"], net, "o", color=COLORS[0], markersize=4)
    axes.vlines(rows["n"], low, high, color=COLORS[0], linewidth=1.5)
    words = f"best: n = {best['n'].iloc[0]:,}"
    axes.plot(best["n"], best["net"] / divisor, "D", color=COLORS[1], label=words)
    axes.axhline(0, color="#222222", linewidth=1)
    if curve["n"].max() > 20 * curve["n"].min():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.0f}")
    else:
        axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="readings or trials, n", ylabel=f"net gain in {label}")
    figure.legend(loc="outside upper left", frameon=False, fontsize=9)
    return Chart(
        f"Net gain of {test}",
        figure,
        "The net gain is the experiment's value less its cost, so the experiment pays where the "
        "curve is above 0. The bars are 95% intervals at the sizes that the study lists.",
    )


def _omission_note(shown: int, total: int) -> str:
    return f" These are the best {shown} of {total}." if shown < total else ""


def _interval_dots(
    labels: Sequence[str], ends: pd.DataFrame, name: str, unit: str
) -> tuple[Figure, Axes]:
    """Draw a dot with an interval for each label. `ends` has the columns value, low and high."""
    divisor, label = axis_scale(name, ends, unit)
    value, low, high = ends.to_numpy(float).T / divisor
    figure, axes = new_figure(height=1.0 + 0.26 * max(len(labels), 2))
    axes.hlines(range(len(labels)), low, high, color=COLORS[0], linewidth=1.5)
    axes.plot(value, range(len(labels)), "o", markersize=5)
    axes.set_yticks(range(len(labels)), [literal(text, 44) for text in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_xlabel(label)
    axes.axvline(0, color="#222222", linewidth=1)
    # An open end runs on, dotted, to the edge of the plot.
    edges = axes.get_xlim()
    for edge, end, other in zip(edges, (low, high), (high, low), strict=True):
        rows = np.flatnonzero(np.isnan(end) & ~np.isnan(value))
        start = np.where(np.isnan(other), value, other)[rows]
        axes.hlines(rows, start, edge, color=COLORS[0], linewidth=1.5, linestyles=":")
    axes.set_xlim(edges)
    return figure, axes


def front_chart(designs: pd.DataFrame, on_y: Mapping[Any, Any], on_x: Mapping[Any, Any]) -> Chart:
    """Plot the objective `on_y` against `on_x`; each is a row of the table of objectives."""
    figure, axes = new_figure(height=4.8, width=8.0)
    scaled = []
    for objective, set_label in ((on_x, axes.set_xlabel), (on_y, axes.set_ylabel)):
        name = objective["objective"]
        divisor, label = axis_scale(name, designs[name], objective["unit"])
        set_label(f"{label}, {objective['better']} is better")
        scaled.append(designs[[name, f"{name}_low", f"{name}_high"]].to_numpy(float).T / divisor)
    (x, x_low, x_high), (y, y_low, y_high) = scaled
    optimal, near = (designs[key].to_numpy(bool) for key in ("optimal", "near_front"))
    for chosen, words, style in (
        (~optimal & ~near, "beaten", {"color": _GREY, "s": 12}),
        (near, "within noise of the front", {"edgecolor": COLORS[1], "color": "white", "s": 26}),
        (optimal, "optimal", {"color": COLORS[0], "s": 26}),
    ):
        if chosen.any():
            axes.scatter(x[chosen], y[chosen], label=words, zorder=3, **style)  # type: ignore[arg-type]
    positive = x[x > 0]
    if x.min() >= 0 and len(positive) > 2 and positive.max() > 100 * positive.min():
        # Probabilities of loss span decades, and may be 0.
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.4)
    axes.hlines(y[optimal], x_low[optimal], x_high[optimal], color=COLORS[0], linewidth=0.8)
    axes.vlines(x[optimal], y_low[optimal], y_high[optimal], color=COLORS[0], linewidth=0.8)
    named = np.flatnonzero(optimal | (len(designs) <= _MAX_LABELS // 2))
    _label_at_the_side(axes, x[named], y[named], list(designs["scenario"].iloc[named]))
    figure.legend(loc="outside upper left", ncols=3, frameon=False, fontsize=9)
    return Chart(
        f"{on_y['objective']} against {on_x['objective']}",
        figure,
        "Each point is a design. Among the optimal ones, a gain in one objective means a loss in "
        "another. The bars are 95% intervals.",
    )


def _label_at_the_side(axes: Axes, x: Floats, y: Floats, names: Sequence[str]) -> None:
    """Write the names beside the plot, in the points' order and spaced so that none overlap."""
    order = np.argsort(y, kind="stable")
    order = order[np.linspace(0, len(order) - 1, min(len(order), _MAX_LABELS)).round().astype(int)]
    bottom, top = axes.get_ylim()
    heights, gap = (y[order] - bottom) / (top - bottom), 1 / _MAX_LABELS
    steps = gap * np.arange(len(order))
    heights = np.minimum(np.maximum.accumulate(heights - steps), 1 - steps[-1]) + steps
    for index, height in zip(order, heights, strict=True):
        axes.annotate(
            literal(names[index], 44),
            (x[index], y[index]),
            (1.02, height),
            textcoords="axes fraction",
            verticalalignment="center",
            fontsize=8,
            arrowprops={"arrowstyle": "-", "color": "#C4C4C4", "lw": 0.5, "relpos": (0, 0.5)},
            zorder=2,
        )
