"""The `portfolio` analyzer."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Options,
    Output,
    Stage,
    Table,
    format_quantity,
    stats,
)
from sunodds_plant._portfolio.model import PortfolioModel
from sunodds_plant._portfolio.sites import names_behind, refuse_overlap, site_name, site_outputs

Floats = NDArray[np.float64]
Row = dict[str, Any]

_TOTAL = "sum of the sites"
_RESAMPLES, _MOST_RESAMPLED = 200, 4000
_ENDS = np.array([0, -1, 1])
_PERIOD = {"period": "Period", "first_year": "From year", "last_year": "To year"}


class PortfolioOptions(Options):
    """The options of the `portfolio` analyzer."""

    sites: list[str] | None = Field(None, min_length=2)
    """The outputs that add up to the portfolio's. By default those of the `portfolio` model, or
    else the `annual_energy` of every model with a prefix."""
    p: list[Annotated[float, Field(gt=0, lt=100)]] = Field([50, 75, 90, 99], min_length=1)
    """The P-values to give, in percent. P50 and P90 are always among them."""
    periods: list[Any] | None = Field(None, min_length=1)
    """The periods, each as its first and last year. By default year 1, years 1 to 10 and the life,
    as far as they exist."""


class Portfolio(Analyzer[PortfolioOptions]):
    """The P-values of several plants together, against the sum of each plant's own."""

    title = "Portfolio"
    uses_outputs = False
    tables: ClassVar = {
        "portfolio": Table(
            "The portfolio against the sum of its sites",
            "The sum of the sites' P-values assumes that all sites fall short together. The gain "
            "is the amount by which the portfolio does better, because they do not.",
            quantities=("value", "sum_of_sites", "gain"),
            shares=("gain_share",),
            headings={
                **_PERIOD,
                "value": "Portfolio",
                "sum_of_sites": "Sum of the sites",
                "gain": "Diversification gain",
                "gain_share": "Gain in %",
            },
            main=True,
        ),
        "sites": Table(
            "Each site alone",
            "The P-values of each site's mean over the period.",
            quantities=("value",),
            headings={**_PERIOD, "output": "Site", "value": "Energy"},
            main=True,
        ),
        "correlations": Table(
            "Correlation between the sites",
            "Each figure is the correlation of two sites' means over the period, with all "
            "uncertainties. A correlation of 1 gives no diversification gain.",
            headings={**_PERIOD, "site": "Site", "other": "Other site", "value": "Correlation"},
            main=True,
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        stats.periods(context.space.years, self.options.periods)
        if not any(stage.declaration.more_outputs for stage in _stages(context)):
            self._sites(context)

    def _sites(self, context: AnalysisContext) -> list[str]:
        models = [each.model for each in _stages(context) if isinstance(each.model, PortfolioModel)]
        stated = self.options.sites or (models[-1].sites if models else None)
        sites = site_outputs(context.all_outputs, stated)
        if not (self.options.sites or (models and models[-1].options.sites)):
            refuse_overlap(sites, _behind(context))
        if len(units := {context.output(name).unit for name in sites} - {""}) > 1:
            raise InputError(
                f"the sites' outputs are in {' and '.join(sorted(units))}. Give them in one unit."
            )
        return sites

    def analyze(self, context: AnalysisContext) -> Analysis:
        sites = self._sites(context)
        if len(context.sample) < 2:
            raise InputError("it needs at least two good runs.")
        _warn_of_steady_sites(context, sites)
        context, total = _with_total(context, sites)
        p = sorted({50, 90, *self.options.p})
        tables: dict[str, list[Row]] = {name: [] for name in self.tables}
        for period, about in self._periods(context):
            own = {name: context.p_values(name, p, period) for name in [*sites, total]}
            gains, correlations = _resampled(context, sites, p, period)
            for index, level in enumerate(p):
                alone = sum(own[name][index].value for name in sites)
                gain = own[total][index].value - alone
                tables["portfolio"].append(
                    {"output": total, **about, "p": level, **_cells(own[total][index])}
                    | {"sum_of_sites": alone, "gain": gain}
                    | {"gain_low": gain - gains[index], "gain_high": gain + gains[index]}
                    | {"gain_share": gain / alone if alone else np.nan}
                )
                tables["sites"] += [
                    {"output": name, **about, "p": level} | _cells(own[name][index])
                    for name in sites
                ]
            tables["correlations"] += [
                {**about, "site": site_name(a), "other": site_name(b), **_cells(estimate)}
                for (a, b), estimate in correlations.items()
            ]
        tables["sites"].sort(key=lambda row: sites.index(row["output"]))
        frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
        return Analysis(frames, _findings(tables["portfolio"], context.output(total)))

    def _periods(self, context: AnalysisContext) -> Iterator[tuple[tuple[int, int], Row]]:
        """Yield each period, and the cells that name it."""
        life = context.space.years
        if context.horizon < life:
            context.warn(
                "The portfolio is compared with its sites for one year of any age, since one year "
                'of each run was simulated. For the periods, set simulate_years = "all".'
            )
            yield (1, 1), {"period": "any one year", "first_year": np.nan, "last_year": np.nan}
            return
        for first, last in stats.periods(life, self.options.periods):
            label = stats.period_label((first, last), life)
            yield (first, last), {"period": label, "first_year": first, "last_year": last}

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from matplotlib.ticker import PercentFormatter

        from sunodds import plots

        def shortfall(rows: pd.DataFrame, column: str) -> Floats:
            p50, p90 = (rows[column][rows["p"] == level].to_numpy() for level in (50, 90))
            return np.asarray(1 - p90 / np.where(p50 == 0, np.nan, p50))

        whole = context.tables["portfolio"]
        bars = {
            site_name(str(name)): shortfall(rows, "value")
            for name, rows in context.tables["sites"].groupby("output", sort=False)
        }
        colors = [plots.COLORS[-2]] * len(bars) + [plots.COLORS[-1], plots.COLORS[0]]
        labels = [*map(plots.literal, bars), "Sum of the sites", "Portfolio"]
        values = np.array(
            [*bars.values(), *(shortfall(whole, c) for c in ("sum_of_sites", "value"))]
        )
        periods = list(dict.fromkeys(whole["period"]))
        figure, first = plots.new_figure(height=1.0 + 0.26 * len(labels))
        first.remove()
        panels = figure.subplots(1, len(periods), sharex=True, sharey=True, squeeze=False)[0]
        for axes, period, shares in zip(panels, periods, values.T, strict=True):
            drawn = axes.barh(range(len(labels)), shares, color=colors)
            axes.bar_label(drawn, fmt="{:.1%}", padding=2, fontsize=8)
            axes.set_title(period.capitalize(), fontsize=9)
            axes.set_yticks(range(len(labels)), labels)
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=9)
            axes.margins(x=0.25)
        panels[0].invert_yaxis()
        figure.supxlabel("P90 below P50", fontsize=10)
        reading = "The portfolio's bar is shorter than the sum's by the diversification gain."
        yield Chart("How far P90 lies below P50", figure, reading)


def _stages(context: AnalysisContext) -> tuple[Stage, ...]:
    try:
        return context.chain.stages
    except InputError:  # Stored results can be analysed after their models' files are gone.
        return ()


def _behind(context: AnalysisContext) -> dict[str, set[str]]:
    return names_behind(_stages(context), [*context.space.inputs, *context.all_outputs])


def _warn_of_steady_sites(context: AnalysisContext, sites: list[str]) -> None:
    """Name the sites that nothing varies from year to year. The models see only the whole study."""
    behind = _behind(context)
    varying = {name for name, item in context.space.inputs.items() if item.per_year}
    varying.update(*(each.outputs for each in _stages(context) if each.declaration.stochastic))
    steady = [name for name in sites if name in behind and not varying & {name, *behind[name]}]
    if 0 < len(steady) < len(sites):
        context.warn(
            f"The weather of {', '.join(map(site_name, steady))} is the same in every year, so the "
            "portfolio's P90 is too favourable. Give each site several years of weather, or an "
            "input with per_year = true."
        )


def _cells(estimate: stats.Estimate) -> Row:
    return {"value": estimate.value, "low": estimate.low, "high": estimate.high}


def _with_total(context: AnalysisContext, sites: list[str]) -> tuple[AnalysisContext, str]:
    """Return the output that is the sites' sum, and a context that has one."""
    total = context.runs[sites].sum(axis="columns", skipna=False)
    for name in context.all_outputs:
        if name in context.runs and np.allclose(context.runs[name], total, 1e-9, 0, True):
            return context, name
    outputs = {**context.all_outputs, _TOTAL: context.output(sites[0])}
    return replace(
        context, runs=context.runs.assign(**{_TOTAL: total}), all_outputs=outputs
    ), _TOTAL


def _resampled(
    context: AnalysisContext, sites: list[str], p: list[float], period: tuple[int, int]
) -> tuple[Floats, dict[tuple[str, str], stats.Estimate]]:
    """Return the half-width of each gain's interval, and the correlations, by a bootstrap of runs.

    It takes no credit for a stratified sample, so its intervals are a little wide.
    """
    rows = context.good_rows[context.good_rows["run"].isin(context.sample.index)]
    years = rows[sites].to_numpy(float).reshape(-1, context.horizon, len(sites))
    means = years[:, period[0] - 1 : period[1]].mean(axis=1)
    higher = context.output(sites[0]).better == "higher"
    levels = [1 - each / 100 if higher else each / 100 for each in p]
    size, generator = min(len(means), _MOST_RESAMPLED), context.generator(*period)
    gains, scores = [], []
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_RESAMPLES):
            drawn = means[generator.integers(len(means), size=size)]
            alone = np.quantile(drawn, levels, axis=0).sum(axis=1)
            gains.append(np.quantile(drawn.sum(axis=1), levels) - alone)
            scores.append(_fisher(drawn))
        reach = 1.96 * np.sqrt(size / len(means))
        centre, margin = _fisher(means), reach * np.std(scores, axis=0)
    correlations = {
        (sites[a], sites[b]): stats.Estimate(*np.tanh(centre[a, b] + margin[a, b] * _ENDS))
        for a, b in itertools.combinations(range(len(sites)), 2)
    }
    return reach * np.std(gains, axis=0), correlations


def _fisher(means: Floats) -> Floats:
    """Return Fisher's z of the columns' correlations, which is nearly normal."""
    return np.asarray(np.arctanh(np.corrcoef(means.T).clip(-1 + 1e-12, 1 - 1e-12)))


def _findings(rows: list[Row], output: Output) -> list[Finding]:
    first = next(row for row in rows if row["p"] == 90)
    text = (
        f"the portfolio's P90 is {format_quantity(first['value'], output.unit)}, "
        f"{first['gain_share']:+.1%} from the sum of the sites' "
        f"({format_quantity(first['sum_of_sites'], output.unit)})"
    )
    return [Finding(f"Diversification, {first['period']}", text=text)]
