"""The charts of the `surrogate` analyzer."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from sunodds import Chart, ChartContext, Output, listed
from sunodds.plots import COLORS, axis_scale, exceedance_figure, literal, new_figure, share_bars

_MOST_BARS = 12


def charts(context: ChartContext) -> Iterator[Chart]:
    for name, output in context.outputs.items():
        own = {key: table[table["output"] == name] for key, table in context.tables.items()}
        own = {key: table for key, table in own.items() if len(table)}
        if "curve" in own and own["curve"]["value"].nunique() > 1:
            yield _exceedance(name, output, own["curve"], own["exceedance"])
        if "held_out" in own:
            yield _held_out(name, output.unit, own["held_out"], own["fit"].iloc[0])
        if "shapley" in own:
            yield _drivers(name, own.get("indices"), own["shapley"])


def _exceedance(name: str, output: Output, curve: pd.DataFrame, table: pd.DataFrame) -> Chart:
    fitted = curve["source"] == "surrogate"
    direct = table.assign(value=table["direct"], low=table["direct_low"], high=table["direct_high"])
    figure = exceedance_figure(
        name,
        curve[fitted],
        table,
        unit=output.unit,
        better=output.better,
        direct=(curve[~fitted], direct),
    )
    caption = (
        "The line is the surrogate, and the small grey marks are the simulated runs. Bars are the "
        "95% intervals of P50 and P90, with the direct ones just below in grey."
    )
    title = f"Surrogate and direct exceedance of {name}"
    if fitted.all():
        title = f"Surrogate exceedance of {name}"
        caption = "The line is the surrogate. Bars are the 95% intervals of P50 and P90."
    drawn = table[table["years"].isin(curve["years"])]
    if drawn[["low", "high"]].isna().any(axis=None):
        divisor, _ = axis_scale(name, curve["value"][fitted], output.unit)
        _mark_open_ends(figure.axes[0], drawn, divisor, output.better)
        caption += " An arrow leads from a P-value to the side on which the runs cannot bound it."
    return Chart(title, figure, caption)


def _mark_open_ends(axes: Axes, table: pd.DataFrame, divisor: float, better: str) -> None:
    """Draw an arrow from each P-value with an open end to that edge of the chart."""
    color, edges = COLORS[4], axes.get_xlim()
    for end, edge, marker in zip(("low", "high"), edges, "<>", strict=True):
        rows = table[table[end].isna()]
        heights, values = rows["p"].to_numpy(float) / 100, rows["value"].to_numpy(float) / divisor
        axes.hlines(heights, edge, values, color=color, linestyle=":")
        axes.plot([edge] * len(rows), heights, marker, color=color, markersize=5, clip_on=False)
    axes.plot([], [], ":", color=color, label="open end")
    axes.set_xlim(edges)
    axes.legend(
        loc="lower left" if better == "higher" else "lower right", frameon=False, fontsize=9
    )


def _held_out(name: str, unit: str, points: pd.DataFrame, fit: pd.Series) -> Chart:
    figure, axes = new_figure(height=3.0)
    divisor, label = axis_scale(name, points["simulated"], unit)
    errors = points["predicted"] - points["simulated"]
    error_divisor, error_label = axis_scale("predicted − simulated", errors, unit)
    axes.axhline(0, color=COLORS[6], linewidth=0.8)
    axes.plot(points["simulated"] / divisor, errors / error_divisor, "o", markersize=4)
    axes.set(xlabel=f"simulated {label}", ylabel=error_label)
    verdict = "; figures withheld" if fit["withheld"] else ""
    axes.set_title(literal(f"{fit['method']}, Q² = {fit['q2']:.4f}{verdict}"), fontsize=10)
    return Chart(
        f"Surrogate error for {name}",
        figure,
        "Each dot is the error in predicting one run with a fit that has not seen it. A pattern, "
        "or a few distant dots, means that the model does something that the fit misses.",
    )


def _drivers(name: str, indices: pd.DataFrame | None, shapley: pd.DataFrame) -> Chart:
    if indices is None:
        table, series = shapley, {"Shapley effect": "shapley"}
        reading = "Correlated inputs share what they cause together, so the bars add up to 100%."
    else:
        table, series = indices, {"alone (first)": "first", "with interactions (total)": "total"}
        reading = "Longer bars matter more. A gap between two bars shows an interaction."
    order = "shapley" if indices is None else "total"
    rows = table[table[order] > 0].nlargest(_MOST_BARS, order)
    bars = {
        label: rows[[column, f"{column}_low", f"{column}_high"]].to_numpy(float).T
        for label, column in series.items()
    }
    if unranked := list(table["input"][table[order].isna()]):
        reading += f" Not ranked, since rare values were hardly drawn: {listed(unranked)}."
    return Chart(
        f"Surrogate {'Shapley effects' if indices is None else 'Sobol indices'} of {name}",
        share_bars(list(rows["input"]), dict(bars), "share of the variance"),
        f"{reading} Lines are 95% intervals.",
    )
