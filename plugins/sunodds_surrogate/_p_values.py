"""P-values for each horizon, beside the direct ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sunodds import AnalysisContext, Finding, format_quantity, stats
from sunodds.stats import Estimate
from sunodds_surrogate._intervals import BlindSpots, quantiles
from sunodds_surrogate._plant import Plant
from sunodds_surrogate._sheet import Sheet
from sunodds_surrogate._variables import Floats

HEADLINE = (50, 90)
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)
_CURVE = np.linspace(0.005, 0.995, 67)
_IMPOSSIBLE = 1e-4


class PValues:
    """The P-values of one output, from `lives` by best or drawn, replicate, life and year.

    `observed` is the number of runs from which inputs with no distribution are known, if any.
    """

    def __init__(
        self,
        context: AnalysisContext,
        plant: Plant,
        name: str,
        lives: Floats,
        p: Sequence[float],
        observed: int,
    ) -> None:
        output = plant.outputs[name]
        self._context, self._name, self._output = context, name, output
        self._blind = BlindSpots(plant.runs(name), *plant.held_out.get(name, np.empty((2, 0))))
        self._lives, self._p = lives, p
        source = plant.sources.get(name, {}).get(name)
        flat = source and source.variables and source.method(name) == "constant"
        self._seen = observed or (plant.runs(name) if flat else 0)
        self._levels = [1 - each / 100 if output.better == "higher" else each / 100 for each in p]
        self._values = {1: lives.reshape(*lives.shape[:2], -1), lives.shape[3]: lives.mean(axis=3)}
        self._found = {years: self._estimates(values) for years, values in self._values.items()}
        self._runs: dict[int, Floats] = {}
        if name in context.outputs and not context.sample.empty:
            runs = context.good_rows[name].to_numpy(float).reshape(-1, context.horizon)
            runs = runs[context.design.is_draw(context.by_run.index)]
            self._runs = {1: runs, context.horizon: runs.mean(axis=1, keepdims=True)}

    def median(self, years: int) -> float:
        return self._found[years][self._p.index(50)].value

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

    def write(self, sheet: Sheet) -> None:
        name, life = self._name, self._lives.shape[3]
        side = "exceeded" if self._output.better == "higher" else "undershot"
        yearly = bool((np.ptp(self._lives[0], axis=2) > 0).any())
        for years, found in self._found.items():
            direct = self._direct(self._runs.get(years))
            for p, ours, theirs in zip(self._p, found, direct, strict=True):
                sheet.add("exceedance", name, [(years, p, *ours, side, *theirs)])
                if p in HEADLINE and (yearly or years == life):
                    period = ", one year" if years == 1 else f", {years}-year mean"
                    label = f"P{p:g}{period * yearly} (surrogate)"
                    sheet.findings.append(Finding(label, name, self._beside(theirs), *ours))
            if yearly or years == life:
                self._curves(sheet, years)
        for year in range(life * yearly):
            simulated = self._runs[1][:, year] if life in self._runs else None
            rows = zip(
                self._p,
                self._estimates(self._lives[..., year]),
                self._direct(simulated),
                strict=True,
            )
            sheet.add("by_year", name, [(year + 1, p, *ours, *theirs) for p, ours, theirs in rows])

    def _estimates(self, values: Floats) -> list[Estimate]:
        found = []
        for level, (value, low, high) in zip(
            self._levels, quantiles(values[0], values[1], self._levels, self._blind), strict=True
        ):
            low, high = max(low, self._output.low), min(high, self._output.high)
            # Neither resampled nor equal runs can bound a tail that may hold none of them.
            if self._seen and max(level, 1 - level) ** self._seen > 0.025:
                low, high = (math.nan, high) if level < 0.5 else (low, math.nan)
            found.append(Estimate(value, low, high))
        return found

    def _direct(self, runs: Floats | None) -> list[Estimate]:
        if runs is None:
            return [_UNKNOWN] * len(self._p)
        return stats.exceedances(runs, self._p, self._output.better, self._context.layout)

    def _beside(self, direct: Estimate) -> str:
        if math.isnan(direct.value):
            return ""
        return f"direct {format_quantity(direct.value, self._output.unit, direct.low, direct.high)}"

    def _curves(self, sheet: Sheet, years: int) -> None:
        for source, values in (
            ("surrogate", self._values[years][0]),
            ("direct", self._runs.get(years)),
        ):
            if values is not None:
                ordered = np.sort(values[np.isfinite(values)])
                places = np.unique((_CURVE * len(ordered)).astype(int))
                below = (places + 0.5) / len(ordered)
                bettered = 1 - below if self._output.better == "higher" else below
                points = zip(ordered[places], bettered, strict=True)
                sheet.add("curve", self._name, [(years, source, *point) for point in points])
