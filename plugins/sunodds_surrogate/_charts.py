"""The figures of the `surrogate` analyzer."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.ticker import PercentFormatter

from sunodds import Chart, ChartContext
from sunodds.plots import COLORS, axis_scale, literal, new_figure, share_bars

_MOST_BARS = 12


def charts(context: ChartContext) -> Iterator[Chart]:
    for name, output in context.outputs.items():
        own = {key: table[table["output"] == name] for key, table in context.tables.items()}
        own = {key: table for key, table in own.items() if len(table)}
        if "curve" in own and own["curve"]["value"].nunique() > 1:
            yield _exceedance(name, output.unit, own["curve"], own["exceedance"])
        if "held_out" in own:
            yield _held_out(name, output.unit, own["held_out"], own["fit"].iloc[0])
        if "shapley" in own:
            yield _drivers(name, own.get("indices"), own["shapley"])


def _exceedance(name: str, unit: str, curve: pd.DataFrame, table: pd.DataFrame) -> Chart:
    figure, axes = new_figure()
    divisor, label = axis_scale(name, curve["value"], unit)
    horizons = curve["years"].unique()
    for color, years in zip(COLORS, horizons, strict=False):
        period = (", one year" if years == 1 else f", {years}-year mean") * (len(horizons) > 1)
        rows = table[(table["years"] == years) & table["p"].isin([50, 90])]
        for source, column, ends, shift, ink in (
            ("surrogate", "value", ["low", "high"], 0.0, color),
            ("direct", "direct", ["direct_low", "direct_high"], -0.025, COLORS[6]),
        ):
            points = curve[(curve["years"] == years) & (curve["source"] == source)]
            if points.empty:
                continue
            style = "-" if source == "surrogate" else ".x"[bool(years > 1 and period)]
            axes.plot(
                points["value"] / divisor,
                points["probability"],
                style,
                markersize=3.5,
                label=source + period,
                color=ink,
            )
            # An open end of an interval runs off the curve.
            open_ends = dict(zip(ends, (curve["value"].min(), curve["value"].max()), strict=True))
            low, high = rows[ends].astype(float).fillna(open_ends).to_numpy().T / divisor
            heights = rows["p"] / 100 + shift
            axes.hlines(heights, low, high, linewidth=1.5, color=ink)
            axes.plot(rows[column] / divisor, heights, "|", markersize=9, color=ink)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=label, ylabel="probability of doing better")
    axes.legend(frameon=False, fontsize=9)
    return Chart(
        f"Surrogate and direct exceedance of {name}",
        figure,
        "The line is the surrogate, the dots are the simulated runs. Bars are the 95% intervals of "
        "P50 and P90, with the direct ones just below in grey.",
    )


def _held_out(name: str, unit: str, points: pd.DataFrame, fit: pd.Series) -> Chart:
    figure, axes = new_figure(height=3.0)
    divisor, label = axis_scale(name, points["simulated"], unit)
    errors = points["predicted"] - points["simulated"]
    error_divisor, error_label = axis_scale("predicted − simulated", errors, unit)
    axes.axhline(0, color=COLORS[6], linewidth=0.8)
    axes.plot(points["simulated"] / divisor, errors / error_divisor, "o", markersize=4)
    axes.set(xlabel=f"simulated {label}", ylabel=error_label)
    verdict = "; figures withheld" * bool(fit["withheld"])
    axes.set_title(literal(f"{fit['method']}, Q² = {fit['q2']:.4f}{verdict}"), fontsize=10)
    return Chart(
        f"Surrogate error for {name}",
        figure,
        "Each run is predicted by a fit that has not seen it. A pattern or a few far points mean "
        "that the model has a feature which the fit misses.",
    )


def _drivers(name: str, indices: pd.DataFrame | None, shapley: pd.DataFrame) -> Chart:
    if indices is None:
        table, series = shapley, {"Shapley effect": "shapley"}
        reading = "Correlated inputs share what they cause together, so the bars add up to 100%."
    else:
        table, series = indices, {"alone (first)": "first", "with interactions (total)": "total"}
        reading = "Longer bars matter more; a gap between the two is interaction."
    rows = table.nlargest(_MOST_BARS, list(series.values())[-1])
    rows = rows[rows[list(series.values())[-1]] > 0]
    bars = {
        label: rows[[column, f"{column}_low", f"{column}_high"]].to_numpy(float).T
        for label, column in series.items()
    }
    return Chart(
        f"Surrogate {'Shapley effects' if indices is None else 'Sobol indices'} of {name}",
        share_bars(list(rows["input"]), dict(bars), "share of the variance"),
        f"{reading} Lines are 95% intervals.",
    )
