"""The `synthetic_weather` analyzer: synthetic years beside the measured ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import Analysis, AnalysisContext, Analyzer, Chart, ChartContext, InputError, Table
from sunodds_hres._analyses.study_model import ModelChoice, StudyModel
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import LANES, LOAD, SUN, WIND
from sunodds_hres._simulation.weather_record import recorded_parts
from sunodds_hres._site.calendar import Calendar

_SPELL_DAYS = (1, 2, 3, 5, 7, 10, 14)
_LOW_SHARE = 0.5
_MOST_BIAS = 0.02
_LONGEST_SPELLS = {f"longest {kind} spell, days": kind for kind in ("dark", "calm", "calm dark")}
_Years = Mapping[str, Floats]
_Rows = Iterator[tuple[dict[str, object], Floats]]
"""For each row of a table, the columns that identify it and its value in each year."""


class SyntheticWeatherOptions(ModelChoice):
    """The options of the `synthetic_weather` analyzer."""

    n: int = Field(128, ge=40, le=2000)
    """The number of synthetic years to compare with."""


class SyntheticWeather(Analyzer[SyntheticWeatherOptions]):
    """Compares the synthetic years of a hybrid system with the measured ones."""

    title = "Synthetic weather"
    per_scenario = False
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "validation": Table(
            "Synthetic against measured years",
            "Each statistic is averaged over the years, and the two kinds of year should agree. "
            "The range holds 95% of the synthetic years. Sun is PV output in kW per kW installed. "
            "Correlations exclude the usual daily and seasonal pattern. A day counts as dark or "
            "calm if its output is below half the mean.",
        ),
        "storage": Table(
            "Lost load in synthetic and measured years",
            "Each row is a trial size of plant and ideal battery, with its hours of unmet load a "
            "year (LOLE). The synthetic value should lie within the 95% interval of the measured "
            "one.",
            headings={
                "supply": "Output over load",
                "storage_h": "Storage, h of mean load",
                "synthetic": "Synthetic LOLE, h",
                "measured": "Measured LOLE, h",
            },
        ),
        "profiles": Table("Means by month and hour, quantiles and spells", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require an `hres` model that draws synthetic years in some scenario."""
        self._first_synthetic(context)

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Draw synthetic years, tabulate them beside the measured ones, and warn of bias."""
        system, context = self._first_synthetic(context)
        simulator, rows = system.simulator, context.good_rows
        if rows.empty:
            raise InputError("there is no good run.")
        options, calendar = simulator.options, simulator.site.calendar
        first = system.runs(rows.iloc[: context.horizon])
        geometry = simulator.geometries(first.values)[0][0]
        process, count = simulator.process(geometry), self.options.n
        shape = (math.ceil(count / LANES), LANES)
        seeds = context.generator().integers(2**63, size=shape, dtype=np.uint64)
        drawn = np.concatenate([process.draw(block, 0) for block in seeds], axis=2)[..., :count]
        assert options.synthetic
        present = {"sun": bool(options.pv), "wind": bool(options.wind)}
        fitted = options.synthetic.load_sd is None and np.ptp(drawn[:, LOAD], axis=1).any()
        present["load"] = fitted or not any(present.values())
        channels = {"sun": SUN, "wind": WIND, "load": LOAD}
        measured, synthetic = (
            {name: years[:, at].astype(float) for name, at in channels.items() if present[name]}
            for years in (simulator.site.measured(geometry), drawn)
        )
        if options.uses_wind_speeds:
            for years in (measured, synthetic):
                years["wind output"] = simulator.turbine_output(first.values, years["wind"])
        comparison = _Comparison(measured, calendar)
        validation = _side_by_side(comparison.statistics, measured, synthetic)
        profiles = _side_by_side(comparison.profiles, measured, synthetic)
        _warn_of_bias(validation, count, context)
        tables = {"validation": validation, "profiles": profiles}
        if recorded_parts(simulator.site):
            from sunodds_hres._synthetic.fidelity import Fidelity

            tables["storage"] = pd.DataFrame(Fidelity(simulator, first.values).trials())
        return Analysis(tables)

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the shapes, the distributions and the worst spells of both kinds of year."""
        from sunodds_hres._analyses.charts import weather_charts

        return weather_charts(context.tables["profiles"])

    def _first_synthetic(self, context: AnalysisContext) -> tuple[StudyModel, AnalysisContext]:
        for name in context.scenarios:
            own = context.of_scenario(name)
            system = StudyModel.of(own.chain, self.options.model)
            if system.simulator.options.synthetic:
                return system, own
        raise InputError("the hres model draws no synthetic years. Give it synthetic = true.")


class _Comparison:
    """Works out the same figures for measured and synthetic years: arrays of [step, year]."""

    def __init__(self, measured: _Years, calendar: Calendar) -> None:
        self._calendar, self._per_hour = calendar, round(1 / calendar.step_h)
        means = pd.DataFrame({name: values.mean(axis=1) for name, values in measured.items()})
        by_step = means.groupby(calendar.cells).transform("mean")
        self._cell_means = {name: by_step[name].to_numpy() for name in measured}

    def statistics(self, years: _Years) -> _Rows:
        """Yield the moments, the correlations, and the counts of calm and dark days."""
        anomalies = {
            name: values - self._cell_means[name][:, None] for name, values in years.items()
        }
        for name, values in years.items():
            yield {"series": name, "statistic": "mean"}, values.mean(axis=0)
            yield {"series": name, "statistic": "standard deviation"}, values.std(axis=0)
            for hours in (1, 24):
                own, lag = anomalies[name], hours * self._per_hour
                found = _correlation(own[lag:], own[:-lag])
                yield {"series": name, "statistic": f"correlation after {hours} h"}, found
        for a, b in combinations([name for name in years if name != "wind output"], 2):
            found = _correlation(anomalies[a], anomalies[b])
            yield {"series": f"{a} and {b}", "statistic": "correlation"}, found
        for name, (kind, daily) in self._daily_shares(years).items():
            low = np.logical_and.reduce([share < _LOW_SHARE for share in daily])
            yield {"series": name, "statistic": f"{kind} days"}, low.sum(axis=0).astype(float)
            yield {"series": name, "statistic": f"longest {kind} spell, days"}, _longest_spell(low)

    def profiles(self, years: _Years) -> _Rows:
        """Yield the means by month and hour, the percentiles, and the worst spells' output."""
        times = self._calendar.times
        for name in [name for name in years if name != "wind output"]:
            values = years[name]
            for profile, labels in (("month", times.month), ("hour", times.hour)):
                for label in np.unique(labels):
                    mean = values[labels == label].mean(axis=0)
                    yield {"series": name, "profile": profile, "x": float(label)}, mean
            levels = np.array([1, *range(5, 100, 5), 99], dtype=float)
            for level, found in zip(levels, np.percentile(values, levels, axis=0), strict=True):
                yield {"series": name, "profile": "percentile", "x": level}, found
        for name, (_, daily) in self._daily_shares(years).items():
            sums = np.cumsum(np.pad(np.mean(daily, axis=0), ((1, 0), (0, 0))), axis=0)
            for days in _SPELL_DAYS:
                worst = (sums[days:] - sums[:-days]).min(axis=0) / days
                yield {"series": name, "profile": "spell", "x": days}, worst

    def _daily_shares(self, years: _Years) -> dict[str, tuple[str, list[Floats]]]:
        """Return each day's output of sun, wind and both, as a share of the measured mean."""
        per_day = 24 * self._per_hour
        found = {}
        for name, kind in (("sun", "dark"), ("wind", "calm")):
            own = f"{name} output" if f"{name} output" in years else name
            if own in years and self._cell_means[own].any():
                whole = years[own][: len(years[own]) // per_day * per_day]
                daily = whole.reshape(-1, per_day, whole.shape[1]).mean(axis=1)
                found[name] = (kind, [daily / self._cell_means[own].mean()])
        if len(found) == 2:
            found["sun and wind"] = ("calm dark", [*found["sun"][1], *found["wind"][1]])
        return found


def _correlation(a: Floats, b: Floats) -> Floats:
    """Return each year's correlation of two anomalies; NaN if one of them does not vary."""
    scale = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    return np.asarray((a * b).sum(axis=0) / np.where(scale > 1e-6, scale, math.nan))


def _longest_spell(low: np.ndarray) -> Floats:
    """Return each year's most days in a row in which `low`, as [day, year], is true."""
    counts = np.cumsum(low, axis=0)
    before = np.maximum.accumulate(np.where(low, 0, counts), axis=0)
    return np.asarray((counts - before).max(axis=0), dtype=float)


def _side_by_side(
    figures: Callable[[_Years], _Rows], measured: _Years, synthetic: _Years
) -> pd.DataFrame:
    """Tabulate the means over measured and synthetic years, and the central 95% of the latter."""
    rows = []
    for (key, real), (_, drawn) in zip(figures(measured), figures(synthetic), strict=True):
        low, high = np.percentile(drawn, [2.5, 97.5])
        means = {"measured": real.mean(), "synthetic": drawn.mean()}
        rows.append({**key, **means, "low": low, "high": high})
    return pd.DataFrame(rows)


def _warn_of_bias(table: pd.DataFrame, years: int, context: AnalysisContext) -> None:
    for row in table.to_dict("records"):
        noise = (row["high"] - row["low"]) / 2 / math.sqrt(years)
        bias = abs(row["synthetic"] - row["measured"]) - noise
        kind = _LONGEST_SPELLS.get(row["statistic"])
        if kind and row["measured"] > row["high"] + 1:
            context.warn(
                f"The measured longest {kind} spell ({row['measured']:.3g} "
                f"days) is longer than in nearly all synthetic years ({row['synthetic']:.3g} on "
                "average), so they overrate storage and understate lost load. Compare with "
                "synthetic = false."
            )
        elif row["statistic"] == "mean" and bias > _MOST_BIAS * row["measured"]:
            context.warn(
                f"The mean {row['series']} is {row['synthetic']:.3g} in the synthetic years and "
                f'{row["measured"]:.3g} as measured. Try synthetic = {{ marginals = "empirical" }}.'
            )
