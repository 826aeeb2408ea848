"""The report's own figures. Widths are shares of the page's."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from sunodds._report.numbers import percent, ratio
from sunodds._report.svg import SCALE
from sunodds.plots import COLORS, literal, new_figure

MONTHS = "January February March April May June July August September October November December"
_PAGE_INCHES, _GUTTER_INCHES = 6.85, 0.28
_BLUE, _RED, _GREEN = COLORS[:3]
_NAVY, _PALE, _GREY = "#12395b", "#9CC7E3", "#7A858F"
_MOST_NAMED = 12

Curve = tuple[ArrayLike, ArrayLike]


def _start(share: float, inches_high: float) -> tuple[Figure, Axes]:
    inches = _PAGE_INCHES if share == 1 else share * (_PAGE_INCHES - _GUTTER_INCHES)
    figure, axes = new_figure(inches_high / SCALE, inches / SCALE)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)
    axes.spines[:].set_color(_GREY)
    axes.tick_params(color=_GREY)
    return figure, axes


def _legend_above(figure: Figure, columns: int, handles: list[Patch] | None = None) -> None:
    style = {"frameon": False, "fontsize": 9, "handlelength": 1.4, "columnspacing": 1.2}
    figure.legend(handles=handles, loc="outside upper right", ncols=columns, borderpad=0, **style)


def exceedance(
    curves: Mapping[str, Curve], marks: Mapping[str, Curve], axis: str, *, higher: bool
) -> Figure:
    """Draw probability against value for each period, with dots at the tabulated P-values."""
    figure, axes = _start(0.5, 2.2)
    styles = ("-", "--", ":", "-.")
    for index, (name, curve) in enumerate(curves.items()):
        color = COLORS[index % len(COLORS)]
        axes.plot(*curve, styles[index % 4], color=color, linewidth=1.4, label=name)
        axes.plot(*marks[name], "o", color=color, markersize=3.5, clip_on=False)
    axes.set(xlabel=literal(axis), ylim=(0, 1), yticks=[0, 0.25, 0.5, 0.75, 0.9, 1])
    axes.set_ylabel("Probability of exceedance" if higher else "Cumulative probability")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if len(curves) > 1:
        _legend_above(figure, 3 if len(curves) == 3 else 2)
    return figure


def sweep(lines: Mapping[str, Curve], across: str, axis: str) -> Figure:
    """Draw a line for each of a sweep's other settings, from light to dark in their order."""
    figure, axes = _start(1, 2.3)
    shades = colormaps["viridis_r"](np.linspace(0.12, 1, len(lines))) if len(lines) > 1 else [_BLUE]
    named = np.linspace(0, len(lines) - 1, min(len(lines), _MOST_NAMED)).round()
    for at, (name, (places, values)) in enumerate(lines.items()):
        label = literal(name, 32) if at in named else None
        marker = "o" if np.size(places) <= 25 else None
        axes.plot(places, values, color=shades[at], lw=1.1, marker=marker, ms=2.5, label=label)
    axes.set(xlabel=literal(across), ylabel=literal(axis))
    if len(lines) > 1:
        style = {"frameon": False, "fontsize": 8, "labelspacing": 0.3}
        figure.legend(loc="outside right upper", **style)
    return figure


def weather_years(values: Mapping[str, float], axis: str) -> Figure:
    """Draw each year against the mean of all."""
    figure, axes = _start(1, 1.6)
    numbers = np.array(list(values.values()), dtype=float)
    mean, places = np.nanmean(numbers), np.arange(len(numbers))
    colors = [_BLUE if number >= mean else _RED for number in numbers]
    bars = axes.bar(places, numbers - mean, 0.65, bottom=mean, color=colors)
    axes.axhline(mean, color=_NAVY, linewidth=0.8)
    if len(numbers) <= 20 and mean > 0:
        axes.bar_label(
            bars, [percent(n / mean - 1, "+z.1%") for n in numbers], fontsize=8, padding=2
        )
    every = -(-len(numbers) // 20)
    axes.set_xticks(places[::every], [literal(year, 14) for year in values][::every])
    axes.use_sticky_edges = False
    axes.margins(x=0.02, y=0.18)
    axes.xaxis.grid(False)
    axes.set_ylabel(literal(axis))
    return figure


def waterfall(labels: Sequence[str], levels: Sequence[float], totals: Sequence[str]) -> Figure:
    """Draw what is left after each step. `totals` has the text of a level, and "" for a loss."""
    figure, axes = _start(1, 0.1 + 0.135 * len(labels))
    start = max(min(levels) - max(0.35 * (max(levels) - min(levels)), 0.15), 0)
    for place, (level, total) in enumerate(zip(levels, totals, strict=True)):
        before = start if total else levels[place - 1]
        color = _NAVY if total else _GREEN if level > before else _RED
        axes.barh(place, level - before, 0.72, left=before, color=color)
        text = literal(total) or percent(ratio(level, before) - 1, "+z.1%")
        at = (max(level, before), place)
        axes.annotate(text, at, (3, -0.5), textcoords="offset points", va="center", fontsize=8)
    axes.vlines(levels[:-1], range(len(levels) - 1), range(1, len(levels)), _GREY, linewidth=0.5)
    axes.set_yticks(range(len(labels)), [literal(label, 66) for label in labels], fontsize=8.5)
    for label, total in zip(axes.get_yticklabels(), totals, strict=True):
        label.set_fontweight("bold" if total else "normal")
    axes.set(xlim=(start, start + 1.18 * (max(levels) - start)), ylim=(len(labels) - 0.4, -0.6))
    axes.xaxis.set_visible(False)
    axes.spines["bottom"].set_visible(False)
    axes.grid(False)
    axes.tick_params(axis="y", length=0)
    return figure


def months(series: Mapping[str, Sequence[float]], axis: str) -> Figure:
    figure, axes = _start(0.5, 2.45)
    for offset, color, (name, values) in zip(
        (-0.2, 0.2), (_NAVY, _PALE), series.items(), strict=False
    ):
        axes.bar(np.arange(12) + offset, values, 0.4, color=color, label=name)
    axes.set_xticks(range(12), [month[:3] for month in MONTHS.split()], fontsize=8)
    axes.set_ylabel(literal(axis))
    axes.margins(x=0.02)
    axes.xaxis.grid(False)
    _legend_above(figure, len(series))
    return figure


def life(series: Mapping[str, Sequence[float]], years: Sequence[int], axis: str) -> Figure:
    figure, axes = _start(0.5, min(max(0.155 * len(years), 1.9), 3.4))
    styles = zip((_NAVY, _BLUE, _RED, _GREY), ("-", "-.", "--", ":"), strict=True)
    for (name, values), (color, line) in zip(series.items(), styles, strict=False):
        axes.plot(years, values, line, color=color, label=name)
    axes.set(xlabel="Year of life", ylabel=literal(axis))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    _legend_above(figure, len(series))
    return figure


def drivers(labels: Sequence[str], shares: Sequence[float], signs: Sequence[int]) -> Figure:
    """Draw shares of the variance, coloured by which way a higher value of the input acts."""
    figure, axes = _start(0.5, 0.55 + 0.16 * max(len(labels), 3))
    meanings = {
        1: (_BLUE, "raises the result"),
        -1: (_RED, "lowers it"),
        0: (_GREY, "direction unclear"),
    }
    bars = axes.barh(range(len(labels)), shares, 0.68, color=[meanings[s][0] for s in signs])
    axes.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3, fontsize=8)
    axes.set_yticks(range(len(labels)), [literal(label, 46) for label in labels], fontsize=8.5)
    axes.set(xlim=(0, 1.22 * max(shares)), ylim=(max(len(labels), 3) - 0.4, -0.6), xticks=[])
    axes.spines["bottom"].set_visible(False)
    axes.grid(False)
    axes.tick_params(axis="y", length=0)
    if any(signs):
        keys = [Patch(color=c, label=text) for s, (c, text) in meanings.items() if s in signs]
        _legend_above(figure, 3, keys)
    return figure
