"""The charts of the `summary`, `convergence` and `stepwise` analyzers."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sunodds import Chart, ChartContext, plots, stats
from sunodds_statistics._runs import without_ageing

_MOST_BARS = 20


def summary_charts(context: ChartContext) -> Iterator[Chart]:
    for name, output in context.outputs.items():
        own = {key: table[table["output"] == name] for key, table in context.tables.items()}
        if own["curve"]["value"].nunique() < 2:
            continue
        kind = "Exceedance curve" if output.better == "higher" else "Cumulative distribution"
        yield Chart(
            f"{kind} of {name}",
            plots.exceedance_figure(
                name,
                own["curve"],
                own["exceedance"],
                unit=output.unit,
                better=output.better,
                deterministic=float(own["statistics"]["deterministic"].iloc[0]),
            ),
            "The probability of doing better than each value. The dots are P50 and P90, and the "
            "bars through them are their 95% intervals.",
        )
        if len(years := own.get("by_year", pd.DataFrame())):
            lines = {f"P{p}": years[years["p"] == p] for p in stats.reported_p()}
            yield Chart(
                f"{name} by year of life",
                _bands(lines, "year", "Year of life", name, output.unit),
                "P50 and P90 of each year alone, with 95% intervals where both ends are bounded.",
            )


def convergence_charts(context: ChartContext) -> Iterator[Chart]:
    running = context.tables["running"]
    for name, output in context.outputs.items():
        own = running[running["output"] == name]
        if own["value"].nunique() > 1:
            lines = {str(figure): rows for figure, rows in own.groupby("figure", sort=False)}
            yield Chart(
                f"Convergence of {name}",
                _bands(lines, "n", "Runs", name, output.unit),
                "Each line shows how an estimate settles as runs are added, with its 95% interval "
                "as a band. A Latin hypercube is evenly spread only when complete, so its bands "
                "narrow most at the end. A band with an open end is not drawn.",
            )


def stepwise_charts(context: ChartContext) -> Iterator[Chart]:
    final = context.tables["coefficients"].dropna(subset="delta_r2")
    for name in context.outputs:
        own = final[final["output"] == name].drop_duplicates("input")
        shares = pd.Series(without_ageing(dict(zip(own["input"], own["delta_r2"], strict=True))))
        if len(shares):
            top = shares.nlargest(_MOST_BARS)
            yield Chart(
                f"Drivers of {name}",
                plots.share_bars(list(top.index), {"ΔR²": top}, "ΔR²"),
                "The share of the variation that each input explained when it was added to the "
                f"regression. Together they explain {shares.sum():.0%}. Of two correlated inputs, "
                "the one added first takes the credit for what they share.",
            )


def _bands(lines: Mapping[str, pd.DataFrame], x: str, x_label: str, name: str, unit: str) -> Figure:
    """Draw each table's `value` against its column `x`, in a band from `low` to `high`."""
    figure, axes = plots.new_figure(height=3.0)
    divisor, y_label = plots.axis_scale(name, pd.concat(lines)["value"], unit)
    styles = ("-", "--", "-.", ":", "-", "--")
    for color, style, (label, rows) in zip(plots.COLORS, styles, lines.items(), strict=False):
        low, value, high = (rows[column] / divisor for column in ("low", "value", "high"))
        axes.plot(rows[x], value, style, color=color, label=label)
        axes.fill_between(rows[x], low, high, color=color, alpha=0.2, linewidth=0)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper right", ncols=len(lines), frameon=False, fontsize=9)
    return figure
