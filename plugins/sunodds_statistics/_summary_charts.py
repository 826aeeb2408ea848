"""The figures of the `summary` analyzer."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sunodds import Chart, ChartContext, Output, plots


def charts(context: ChartContext) -> Iterator[Chart]:
    for name, output in context.outputs.items():
        own = {key: table[table["output"] == name] for key, table in context.tables.items()}
        if own["curve"]["value"].nunique() > 1:
            yield _curve(name, output, own)
            if "by_year" in own and len(own["by_year"]):
                yield _life(name, output, own["by_year"])


def _curve(name: str, output: Output, tables: dict[str, pd.DataFrame]) -> Chart:
    figure, axes = plots.new_figure()
    higher = output.better == "higher"
    divisor, label = plots.axis_scale(name, tables["curve"]["value"], output.unit)
    horizons = list(dict.fromkeys(tables["curve"]["years"]))
    for color, years in zip(plots.COLORS, horizons, strict=False):
        curve, points = (tables[k][tables[k]["years"] == years] for k in ("curve", "exceedance"))
        legend = None if len(horizons) == 1 else "One year" if years == 1 else f"{years}-year mean"
        axes.plot(curve["value"] / divisor, curve["probability"], color=color, label=legend)
        for point in points[points["p"].isin([50, 90])].to_dict("records"):
            height = point["p"] / 100
            axes.hlines(height, point["low"] / divisor, point["high"] / divisor, color="#222222")
            axes.plot(point["value"] / divisor, height, "o", color=color, markersize=5)
    for p in (50, 90):
        axes.axhline(p / 100, color="#999999", linewidth=0.6, zorder=1)
        axes.text(1.01, p / 100, f"P{p}", transform=axes.get_yaxis_transform(), va="center")
    central = float(tables["statistics"]["deterministic"].iloc[0])
    if math.isfinite(central):
        axes.axvline(
            central / divisor, color=plots.COLORS[6], linestyle="--", label="Deterministic"
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left" if higher else "lower right", frameon=False, fontsize=9)
    axes.set(xlabel=label, ylabel=f"Probability of {'more' if higher else 'less'}", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return Chart(
        f"{'Exceedance curve' if higher else 'Cumulative distribution'} of {name}",
        figure,
        "The probability of doing better than each value. The dots are P50 and P90, and the bars "
        "through them are their 95% intervals.",
    )


def _life(name: str, output: Output, table: pd.DataFrame) -> Chart:
    figure, axes = plots.new_figure(height=2.8)
    divisor, label = plots.axis_scale(name, table["value"], output.unit)
    for color, p, style in zip(plots.COLORS, (50, 90), ("-", "--"), strict=False):
        rows = table[table["p"] == p]
        low, value, high = (rows[column] / divisor for column in ("low", "value", "high"))
        axes.plot(rows["year"], value, style, color=color, label=f"P{p}")
        axes.fill_between(rows["year"], low, high, color=color, alpha=0.2, linewidth=0)
    axes.set(xlabel="Year of life", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return Chart(
        f"{name} by year of life", figure, "P50 and P90 of each year alone, with 95% intervals."
    )
