"""The figures of the analyzers, drawn from their tables."""

import calendar
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sunodds import Chart, plots

_BLUE, _RED, _GREEN, _YELLOW, _PINK, _SKY = plots.COLORS[:6]
_SUPPLIES = {
    "pv_kw": ("PV", _YELLOW),
    "wind_kw": ("wind", _SKY),
    "discharge_kw": ("battery", _GREEN),
    "import_kw": ("grid", _PINK),
    "generator_kw": ("generators", "#8A8A8A"),
    "unserved_kw": ("unserved", "#D7191C"),
}
_SINKS = {"charge_kw": _SUPPLIES["discharge_kw"], "export_kw": _SUPPLIES["import_kw"]}
_SINKS |= {"spill_kw": ("spill", "#D9D9D9")}
_PROFILES = {"month": "month", "hour": "hour of the day", "percentile": "percentile"}


def reliability_charts(tables: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    """Draw the `reliability` analyzer's tables; nothing if no load was lost."""
    if "loss_map" not in tables or tables["loss_map"].empty:
        return
    yield Chart(
        "Loss of load by month and hour",
        month_hour_map(tables["loss_map"], "lolp", "share of the time with loss"),
        "The darker a cell, the likelier it is that some load is unserved at that time.",
    )
    curve = tables["duration_curve"]
    figure, axes = plots.new_figure(3.0)
    divisor, label = plots.axis_scale("shortfall", curve["shortfall_kw"], "kW")
    axes.fill_between(curve["hours"], curve["shortfall_kw"] / divisor, alpha=0.15, linewidth=0)
    axes.plot(curve["hours"], curve["shortfall_kw"] / divisor, color=_BLUE)
    axes.set(xlabel="hours a year", ylabel=label, xlim=(0, None), ylim=(0, None))
    yield Chart(
        "Shortfall duration curve",
        figure,
        "The curve shows for how many hours a year the unmet load exceeds each level. The area "
        "under it is the expected energy not served (EENS).",
    )
    lengths = tables["outage_lengths"]
    figure, axes = plots.new_figure(3.0)
    axes.plot(lengths["duration_h"], lengths["outages"], marker="o", markersize=3)
    axes.set(xlabel="duration (h)", ylabel="outages a year", yscale="log", xlim=(0, None))
    yield Chart(
        "Lengths of outages",
        figure,
        "The curve shows how many spells of unmet load a year last at least this long. A spell "
        "that runs past the end of the year is cut there.",
    )


def month_hour_map(table: pd.DataFrame, column: str, label: str) -> Figure:
    """Draw a column of shares by the table's month and hour."""
    cells = table.pivot_table(index="month", columns="hour", values=column)
    cells = cells.reindex(index=range(1, 13), columns=range(24))
    figure, axes = plots.new_figure(3.4)
    mesh = axes.pcolormesh(np.arange(25), np.arange(13), cells.to_numpy(), cmap="OrRd", vmin=0)
    axes.set_yticks(np.arange(12) + 0.5, calendar.month_abbr[1:])
    axes.set(xticks=range(0, 25, 3), xlabel="hour of the day", ylim=(12, 0))
    axes.grid(False)
    figure.colorbar(mesh, label=label, format=PercentFormatter(1))
    return figure


def dispatch_figure(week: pd.DataFrame) -> Figure:
    """Draw some rows of `Replay.series` as stacked supplies and uses of power."""
    figure, axes = plots.new_figure(4.0, 8.0)
    hours = week["hour"].to_numpy()
    step_h = hours[1] - hours[0] if len(hours) > 1 else 1
    edges = np.append(hours, hours[-1] + step_h) - hours[0]
    divisor, label = plots.axis_scale(
        "power", week.filter(["load_kw", "export_kw"]).max(axis=1), "kW"
    )
    for sign, flows in ((1, _SUPPLIES), (-1, _SINKS)):
        base = np.zeros(len(week))
        for name in [name for name in flows if name in week and week[name].any()]:
            top, (words, color) = base + sign * week[name].to_numpy() / divisor, flows[name]
            words = "" if words in axes.get_legend_handles_labels()[1] else words
            axes.stairs(top, edges, baseline=base, fill=True, color=color, label=words, linewidth=0)
            base = top
    axes.stairs(week["load_kw"] / divisor, edges, baseline=None, color="black", label="load")
    times = pd.DatetimeIndex(pd.to_datetime(week["time"]))
    if len(midnights := np.flatnonzero(times == times.normalize())) > 1:
        axes.set_xticks(edges[midnights], [f"{day.day} {day:%b}" for day in times[midnights]])
    else:
        axes.set_xlabel("hour")
    axes.set(ylabel=label, xlim=(0, edges[-1]))
    axes.use_sticky_edges = False
    if "stored_kwh" in week:
        stored = axes.twinx()
        divisor, label = plots.axis_scale("stored", week["stored_kwh"], "kWh")
        stored.plot(edges[1:], week["stored_kwh"] / divisor, "--", color=_BLUE, label="stored")
        stored.set(ylabel=label, ylim=(0, None))
        stored.spines["top"].set_visible(False)
        stored.tick_params(labelsize=9)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    return figure


def weather_charts(table: pd.DataFrame) -> Iterator[Chart]:
    """Draw the `profiles` table of the `synthetic_weather` analyzer."""
    shapes, spells = table[table["profile"] != "spell"], table[table["profile"] == "spell"]
    names = list(shapes["series"].unique())
    figure = Figure(figsize=(8, 0.5 + 1.8 * len(names)), layout="constrained")
    for name, row in zip(names, figure.subplots(len(names), 3, squeeze=False), strict=True):
        for (profile, label), axes in zip(_PROFILES.items(), row, strict=True):
            _compare(axes, shapes[(shapes["series"] == name) & (shapes["profile"] == profile)])
            axes.set_xlabel(label if name == names[-1] else "")
        row[0].set(ylabel=name, xticks=range(1, 13, 2))
        row[1].set(xticks=range(0, 24, 6))
    _legend(figure)
    yield Chart(
        "Shapes and distributions",
        figure,
        "Measured points should lie on the synthetic line. The band holds 95% of synthetic years.",
    )
    if spells.empty:
        return
    names = list(spells["series"].unique())
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        _compare(axes, spells[spells["series"] == name])
        axes.set(title=name, xlabel="days in a row", xticks=[1, 3, 5, 7, 10, 14])
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.axes[0].set_ylabel("share of the mean output")
    _legend(figure)
    yield Chart(
        "Calm and dark spells",
        figure,
        "Each point is the mean output in a year's worst spell of that length. If measured points "
        "lie below the band, the synthetic spells are too mild, and a battery looks more reliable "
        "than it is.",
    )


def _compare(axes: Axes, rows: pd.DataFrame) -> None:
    axes.fill_between(rows["x"], rows["low"], rows["high"], color=_BLUE, alpha=0.18, linewidth=0)
    axes.plot(rows["x"], rows["synthetic"], color=_BLUE, label="synthetic")
    axes.plot(rows["x"], rows["measured"], "o", color=_RED, markersize=3, label="measured")
    axes.set_ylim(0, None)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
