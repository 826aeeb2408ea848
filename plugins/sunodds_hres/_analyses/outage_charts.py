"""The figures of `outage_survival` and `adequacy`, drawn from their tables."""

import calendar
from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sunodds import Chart, plots
from sunodds_hres._analyses.charts import month_hour_map


def survival_charts(tables: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    """Draw the `outage_survival` analyzer's tables."""
    figure, axes = plots.new_figure(3.0)
    _band(axes, tables["curve"], "duration_h", "")
    axes.set(xlabel="hours since the grid failed", xlim=(0, None))
    yield Chart(
        "Survival by the length of the outage",
        figure,
        "The line is the probability of carrying the critical load for this long after the grid "
        "fails. The band is its 95% interval.",
    )
    for key, words in (("month", "month"), ("hour", "hour of the day")):
        figure, axes = plots.new_figure(3.0)
        for _, rows in tables[f"by_{key}"].groupby("duration_h"):
            _band(axes, rows, key, f"{rows['duration_h'].iloc[0]:g} h")
        if key == "month":
            axes.set_xticks(range(1, 13), calendar.month_abbr[1:])
        else:
            axes.set_xticks(range(0, 24, 3))
        axes.set_xlabel(f"{words} when the grid fails")
        figure.legend(loc="outside upper right", ncols=6, frameon=False)
        yield Chart(f"Survival by {words}", figure, "Each line is for one length of outage.")
    cells = tables["by_start"]
    hours = cells.groupby("duration_h")["probability"].std().fillna(0).idxmax()
    cells = cells[cells["duration_h"] == hours]
    yield Chart(
        f"Outages of {hours:g} h by month and hour",
        month_hour_map(cells.assign(lost=1 - cells["probability"]), "lost", "share not survived"),
        "The darker a cell, the likelier it is that an outage which starts then is not survived. "
        "If parts can fail, speckle is sampling error, which a larger n reduces.",
    )


def _band(axes: Axes, rows: pd.DataFrame, x: str, label: str) -> None:
    (line,) = axes.plot(rows[x], rows["probability"], label=label, marker="." if label else "")
    ends = rows["probability_low"], rows["probability_high"]
    axes.fill_between(rows[x], *ends, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("probability of surviving")


def capacity_charts(tables: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    """Draw the `adequacy` analyzer's capacity table, if it has one."""
    if "capacity" not in tables or len(table := tables["capacity"]) < 2:
        return
    figure, axes = plots.new_figure(3.0)
    divisor, label = plots.axis_scale("available power", table["available_kw"], "kW")
    axes.step(table["available_kw"] / divisor, table["at_most"], where="post")
    axes.set(xlabel=label, ylabel="probability of at most this", yscale="log")
    yield Chart(
        "Available capacity",
        figure,
        "The curve is the probability that the generators and the grid together can supply no "
        "more than this power. It is drawn up to the peak load.",
    )
