"""P-values for each horizon, beside the direct ones."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from sunodds import AnalysisContext, Design, Finding, format_quantity, listed, stats
from sunodds.stats import Estimate
from sunodds_surrogate._columns import Floats, Period, period_mean
from sunodds_surrogate._estimates.intervals import BlindSpots, quantiles
from sunodds_surrogate._models.evidence import Evidence, runs_to_bound
from sunodds_surrogate._models.plant import Plant
from sunodds_surrogate._tables import Collector

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)
_CURVE_POINTS = np.linspace(0.005, 0.995, 67)
_IMPOSSIBLE = 1e-4
_CLIFF = "the simulated runs are too few to rule out a rare, sudden change, such as a trip."
_AIMED = "adaptive sampling cannot rule out a rare, sudden change, such as a trip."


def aimed_at(design: Design) -> list[float]:
    """Return the P-values that the runs were aimed at, in percent."""
    return list(design.details.get("p", ())) if design.is_adaptive else []


class PValues:
    """The P-values of one output.

    Parameters
    ----------
    lives
        The output, on the axes best or drawn, replicate, life and year.
    p
        The P-values to give, in percent.
    observed
        The number of runs from which inputs with no distribution are known; 0 if there are none.
    odd_years
        The years whose runs lie far from the fit, and whose own intervals are therefore open.
    """

    def __init__(
        self,
        context: AnalysisContext,
        plant: Plant,
        evidence: Evidence,
        name: str,
        lives: Floats,
        p: Sequence[float],
        observed: int,
        odd_years: Sequence[int] = (),
    ) -> None:
        output = plant.outputs[name]
        self._context, self._name, self._output = context, name, output
        fits = plant.fits_behind(name)
        self._blind_spots = BlindSpots(plant.runs(name))
        if fits and name in plant.held_out:
            variance = plant.variances.get(name)
            self._blind_spots = BlindSpots(plant.runs(name), plant.held_out[name], variance)
        self._lives, self._p, self._evidence = lives, p, evidence
        constant_in_runs = name in fits and fits[name].method(name) == "constant"
        self._limiting_runs = observed or (plant.runs(name) if constant_in_runs else 0)
        self._levels = [1 - each / 100 if output.better == "higher" else each / 100 for each in p]
        self._values = {
            years: values.reshape(*lives.shape[:2], -1)
            for years, values in stats.horizons(lives).items()
        }
        self._found = {k: self._estimates(values, k) for k, values in self._values.items()}
        self._periods: dict[Period, list[Estimate]] = {}
        self._odd_years = odd_years
        self._varies_by_year = bool((lives[0].max(axis=2) > lives[0].min(axis=2)).any())
        self._runs: dict[int, Floats] = {}
        if name in context.outputs and not context.sample.empty:
            runs = context.good_rows[name].to_numpy(float).reshape(-1, context.horizon)
            self._runs = stats.horizons(runs[context.design.is_draw(context.by_run.index)])

    def median(self, span: int | Period) -> float:
        """Return P50 for a horizon of so many years, or for a period."""
        found = self._found[span] if isinstance(span, int) else self.of_period(span)
        return found[self._p.index(50)].value

    def of_period(self, period: Period) -> list[Estimate]:
        years, life = period[1] - period[0] + 1, self._lives.shape[3]
        if years == life or not self._varies_by_year:
            return self._found[life]
        if period not in self._periods:
            found = self._estimates(period_mean(self._lives, period), years)
            if years == 1 and period[0] in self._odd_years:
                found = [_UNKNOWN._replace(value=each.value) for each in found]
            self._periods[period] = found
        return self._periods[period]

    def contradiction(self) -> float | None:
        """Return a P-value that the runs rule out, even with its interval twice as wide."""
        years = self._context.horizon
        runs = self._runs.get(years, np.empty(0)).ravel()
        for p, level, (value, low, high) in zip(
            self._p, self._levels, self._found[years], strict=True
        ):
            rounding = 1e-9 * abs(value)
            below = (runs < 2 * low - value - rounding).sum()
            above = (runs > 2 * high - value + rounding).sum()
            for count, chance in ((below, level), (above, 1 - level)):
                if count and special.bdtrc(count - 1, len(runs), chance) < _IMPOSSIBLE:
                    return p
        return None

    def open_ends(self) -> dict[str, str]:
        """Return each cause of open ends with its remedy, and the P-values that it opens."""
        opened: dict[str, dict[float, list[int]]] = {}
        for years, found in self._found.items():
            for p, level, (value, low, high) in zip(self._p, self._levels, found, strict=True):
                if math.isnan(low + high) and not math.isnan(value):
                    opened.setdefault(self._cause(level, years), {}).setdefault(p, []).append(years)
        texts = {}
        for cause, figures in opened.items():
            names = [
                f"P{p:g} ({stats.horizon_label(years[0])})"
                if len(years) < len(self._found)
                else f"P{p:g}"
                for p, years in sorted(figures.items())
            ]
            remedy = self._runs_needed(figures) if cause in (_CLIFF, _AIMED) else ""
            texts[cause + remedy] = listed(names)
        return texts

    def _runs_needed(self, figures: Mapping[float, Sequence[int]]) -> str:
        """Say how many runs would bound the farthest of these P-values, by its open horizons."""
        p = max(figures, key=lambda each: abs(each - 50))
        first, *life = dict.fromkeys(
            runs_to_bound(p / 100) * self._evidence.runs_per_case(p / 100, years)
            for years in sorted(figures[p])
        )
        for_life = f", and {life[0]:,} for the whole life" if life else ""
        sampler = 'the sampler "lhs" and ' if self._evidence.aimed else ""
        return f" A full interval needs {sampler}n = {first:,} or more{for_life}."

    def _cause(self, level: float, years: int) -> str:
        evidence = self._evidence
        if evidence.is_beyond_the_runs(level, years):
            return _AIMED if evidence.aimed else _CLIFF
        if self._is_beyond_observed(level):
            return f"{self._limiting_runs:,} runs may hold no value from that tail. Use more runs."
        if evidence.failed or np.isnan(self._lives[0]).any():
            return "the runs that fail could all belong to that tail. Fix the failures."
        if np.isinf(self._lives).any():
            return "the runs in which it does not exist could fill that tail."
        if evidence.rare:
            return f"{listed([str(each) for each in evidence.rare])}. Raise n."
        return "too few draws lie in that tail. Raise n, or the surrogate's own n."

    def _is_beyond_observed(self, level: float) -> bool:
        """A figure that rests on the runs' own values cannot bound a tail that may hold none."""
        return bool(self._limiting_runs) and max(level, 1 - level) ** self._limiting_runs > 0.025

    def write(self, tables: Collector, periods: Sequence[Period]) -> None:
        """Add the P-values, their findings and the exceedance curves."""
        name, life = self._name, self._lives.shape[3]
        side = "exceeded" if self._output.better == "higher" else "undershot"
        varies_by_year = self._varies_by_year
        for years, found in self._found.items():
            shown = varies_by_year or years == life
            suffix = f", {stats.horizon_label(years)}" if varies_by_year else ""
            for p, value, direct in self._beside_direct(found, self._runs.get(years)):
                row = {"years": years, "p": p, "side": side}
                tables.add("exceedance", name, **row, value=value, direct=direct)
                if shown and p in stats.reported_p(aimed_at(self._context.design)):
                    label = f"P{p:g}{suffix} (surrogate)"
                    finding = Finding(label, name, self._direct_text(direct), *value)
                    absent = Finding(label, name, "does not exist")
                    tables.findings.append(absent if math.isnan(value.value) else finding)
            if shown:
                self._add_curve(
                    tables, "curve", self._values[years][0], years=years, source="surrogate"
                )
            if shown and years in self._runs:
                self._add_curve(tables, "curve", self._runs[years], years=years, source="direct")
        for year in range(1, life + 1) if varies_by_year else ():
            directs = [_UNKNOWN] * len(self._p)
            if life in self._runs:
                directs = self._context.p_values(name, self._p, (year, year))
            for p, value, direct in zip(
                self._p, self.of_period((year, year)), directs, strict=True
            ):
                tables.add("by_year", name, year=year, p=p, value=value, direct=direct)
        self.write_periods(tables, periods)
        tables.findings += self._tests_of_the_aim()

    def _tests_of_the_aim(self) -> Iterator[Finding]:
        """Say how well the fit predicted the real runs at each P-value that they were aimed at."""
        design = self._context.design
        if design.details.get("output", self._name) != self._name:
            return
        for p in aimed_at(design):
            value = self._found[self._context.horizon][self._p.index(p)].value
            if math.isfinite(value) and len(misses := self._blind_spots.misses_near(value)):
                typical, most = (
                    f"{round(100 * each / abs(value), 4):.2g}%"
                    if each < abs(value)
                    else format_quantity(each, self._output.unit)
                    for each in (math.sqrt(np.mean(misses**2)), np.abs(misses).max())
                )
                text = (
                    f"The {len(misses)} runs nearest to P{p:g} of {self._name} were each predicted "
                    f"by a fit made without them. The error was {typical} RMS and {most} at worst. "
                    "The interval allows for that."
                )
                yield Finding(f"Check of P{p:g}", text=text)

    def write_periods(self, tables: Collector, periods: Sequence[Period]) -> None:
        for period in periods:
            key = {"first_year": period[0], "last_year": period[1]}
            for p, value in zip(self._p, self.of_period(period), strict=True):
                tables.add("periods", self._name, **key, p=p, value=value)
            if self._varies_by_year and not self._output.detail:
                self._add_curve(tables, "period_curve", period_mean(self._lives[0], period), **key)

    def _estimates(self, values: Floats, years: int) -> list[Estimate]:
        found = []
        bounds = [self._evidence.levels_around(level, years) for level in self._levels]
        ranked = stats.UndefinedAsWorst(values, self._output.better, np.isinf(values))
        best, drawn = ranked.values
        estimates = map(
            ranked.known, quantiles(best, drawn, self._levels, bounds, self._blind_spots)
        )
        for level, (value, low, high) in zip(self._levels, estimates, strict=True):
            low, high = max(low, self._output.low), min(high, self._output.high)
            if self._is_beyond_observed(level):
                low, high = (math.nan, high) if level < 0.5 else (low, math.nan)
            found.append(Estimate(value, low, high))
        return found

    def _beside_direct(
        self, found: list[Estimate], runs: Floats | None
    ) -> Iterator[tuple[float, Estimate, Estimate]]:
        """Yield each p with the surrogate's estimate, and with that of the `runs` if any."""
        direct = [_UNKNOWN] * len(self._p)
        if runs is not None:
            direct = stats.exceedances(runs, self._p, self._output.better, self._context.layout)
        return zip(self._p, found, direct, strict=True)

    def _direct_text(self, direct: Estimate) -> str:
        if math.isnan(direct.value):
            return ""
        return f"direct {format_quantity(direct.value, self._output.unit, direct.low, direct.high)}"

    def _add_curve(self, tables: Collector, table: str, values: Floats, **key: object) -> None:
        if np.isinf(values).any():
            return
        good = values[np.isfinite(values)]
        curve = stats.exceedance_curve(good, self._output.better, _CURVE_POINTS * len(good))
        for value, chance in zip(*curve, strict=True):
            tables.add(table, self._name, **key, value=value, probability=chance)
