"""The tables, findings and warnings of an event's probability."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sunodds import Finding, format_quantity
from sunodds_rare._methods.form import DesignPoint
from sunodds_rare._methods.sampling import Floats, Found
from sunodds_rare._plan import RUNS_A_DIMENSION, Plan

NAMES = {
    "importance": "importance sampling",
    "stratified": "stratified sampling",
    "subset": "subset simulation",
    "active": "active learning",
    "count": "counting the study's runs",
    "form": "FORM",
    "sorm": "SORM",
}
_DESIGN_COLUMNS = ["input", "unit", "alpha", "design_value", "characteristic", "partial_factor"]
_CHARACTERISTIC_SCORE = float(special.ndtri(0.95))
_FORM_TOLERANCE = 1.3


def chance(value: float, low: float | None = None, high: float | None = None) -> str:
    """Write a probability as a percentage, or as a power of ten if it is tiny."""
    if low is None or high is None:
        return f"{value:.1e}" if 0 < value < 1e-5 else f"{float(f'{100 * value:.3g}'):g}%"
    if value < 1e-5:
        return f"{value:.2e} ({low:.2e} to {high:.2e})"
    error = max(high - value, value - low, 1e-7) * 100
    digits = max(1 - math.floor(math.log10(min(error, 100 * value))), 0)
    return "{1:.{0}f}% ({2:.{0}f}% to {3:.{0}f}%)".format(
        digits, 100 * value, 100 * low, 100 * high
    )


@dataclass(frozen=True, kw_only=True)
class Answer:
    """`found` is the headline. `counted` is the plain count of the study's runs, as a check."""

    plan: Plan
    found: Found
    dimensions: int
    point: DesignPoint | None = None
    counted: Found | None = None

    @property
    def form(self) -> float:
        return float(special.ndtr(-self.point.beta)) if self.point else math.nan

    def probability(self) -> pd.DataFrame:
        rows = [
            {"method": each.method, **each.estimate._asdict(), "runs": each.runs}
            for each in filter(None, [self.found, self.counted])
        ]
        if point := self.point:
            rows.append({"method": "form", "value": self.form, "runs": point.runs})
            if not math.isnan(point.sorm):
                rows.append({"method": "sorm", "value": point.sorm, "runs": point.sorm_runs})
        table = pd.DataFrame(rows)
        beta = -special.ndtri(table["value"].to_numpy(dtype=float))
        table.insert(4, "beta", np.where(np.isfinite(beta), beta, np.nan))
        return table

    def design_values(
        self,
        names: Sequence[str],
        units: Sequence[str],
        values_at: Callable[[Floats], Floats],
        scores_at: Callable[[Floats], Floats],
        stated: Mapping[int, float],
    ) -> pd.DataFrame:
        """`values_at` maps the inputs' own scores to values, and `scores_at` a point to those."""
        if not self.point:
            return pd.DataFrame(columns=_DESIGN_COLUMNS)
        design = values_at(scores_at(-self.point.beta * self.point.alpha))
        resists = scores_at(self.point.alpha) > 0
        usual = values_at(np.where(resists, -1, 1) * _CHARACTERISTIC_SCORE)
        usual[list(stated)] = list(stated.values())
        with np.errstate(all="ignore"):
            factors = np.where(resists, usual / design, design / usual)
        # A ratio means nothing for a quantity that may be negative, such as an error.
        factors[(design <= 0) | (usual <= 0) | (values_at(np.full(len(design), -3.0)) < 0)] = np.nan
        columns = [names, units, self.point.alpha, design, usual, factors]
        table = pd.DataFrame(dict(zip(_DESIGN_COLUMNS, columns, strict=True)))
        table = table[abs(table["alpha"]) > 1e-6]
        return table.sort_values("alpha", key=lambda alpha: -abs(alpha), kind="stable")

    def findings(self, event: str, runs: str) -> Iterator[Finding]:
        value, low, high = self.found.estimate
        if not value:
            text = f"it was never seen; the probability is at most {chance(high)}"
        elif value == 1:
            text = f"it was seen in every run; the probability is at least {100 * low:.5g}%"
        else:
            text = chance(value, low, high)
            text += f", about 1 in {float(f'{1 / value:.2g}'):,.0f}" if value < 0.2 else ""
        yield Finding("Probability of the event", text=f"{event}: {text}")
        reason = f", since {self.plan.reason}" if self.plan.reason else ""
        yield Finding("Found by", text=f"{NAMES[self.found.method]}{reason}; {runs}")
        if self.point:
            beta = format_quantity(round(self.point.beta, 2))
            verdict = self._form_fault() or "which agrees with sampling"
            yield Finding(
                "FORM", text=f"reliability index {beta} and {chance(self.form)}, {verdict}"
            )

    def _form_fault(self) -> str:
        value, low, high = self.found.estimate
        if low <= self.form <= high:
            return "which sampling is too rough to check" if high > 2 * low else ""
        if not value:
            return "although sampling saw no event"
        if max(self.form / value, value / self.form) <= _FORM_TOLERANCE:
            gap = self.form / value - 1
            return "" if abs(gap) < 0.05 else f"{abs(gap):.0%} too {'high' if gap > 0 else 'low'}"
        if self.form > value:
            return f"which is {self.form / value:,.1f} times the sampled probability"
        return f"which is only {100 * self.form / value:.2g}% of the sampled probability"

    def warnings(self, failure: str = "", *, wants_form: bool) -> Iterator[str]:
        found, plan = self.found, self.plan
        value, low, high = found.estimate
        near = value / _FORM_TOLERANCE <= self.form <= value * _FORM_TOLERANCE
        fault = self._form_fault() if self.point else ""
        if fault and low <= self.form <= high:
            yield (
                f"FORM gives {chance(self.form)}, {fault}. Use the sampled interval, and do not "
                "rely on FORM's reliability index or partial factors until it is narrower."
            )
        elif fault and not near:
            yield (
                f"FORM gives {chance(self.form)}, {fault}. FORM fails where an event can happen in "
                "several ways, or has a curved edge. Use the sampled probability, and do not rely "
                "on FORM's reliability index or partial factors."
            )
        if wants_form and not self.point:
            yield (
                "FORM found no design point. The model may have steps, the event may be out of "
                "reach, or the search may need more than a third of max_runs. The sampled "
                "probability is not affected."
            )
        if found.failed:
            cause = f" The first failure: {failure}" if failure else ""
            yield (
                f"With a probability of about {chance(found.failed)}, a run fails or leaves the "
                "event undefined. Such runs may be events, so the upper end of the interval counts "
                f"them, and the value does not.{cause}"
            )
        elif value and high - low > max(2 * plan.within, 1) * value and found.method != "count":
            yield (
                f"The probability of the event is only known to lie between {chance(low)} and "
                f"{chance(high)}. Raise max_runs to narrow that."
            )
        few = plan.budget < RUNS_A_DIMENSION * self.dimensions and self.dimensions > 10
        if found.method in ("importance", "stratified") and few:
            yield (
                f"The event depends on {self.dimensions} random numbers. With this few runs, the "
                "search may miss one of several ways to the event. Raise max_runs to "
                f'{RUNS_A_DIMENSION * self.dimensions:,}, or compare with method = "subset".'
            )
        if self.counted and self._contradicted(self.counted):
            yield (
                f"The study's own runs put the event at {chance(*self.counted.estimate)}, and "
                f"{NAMES[found.method]} at {chance(value, low, high)}. The latter may have missed "
                "a way to the event: raise max_runs, or compare with another method."
            )

    def _contradicted(self, counted: Found) -> bool:
        """Whether the count has a chance of under 0.1%, anywhere in the headline's interval."""
        events, runs = round(counted.estimate.value * counted.runs), counted.runs
        unknown, (_, low, high) = round(counted.failed * runs), self.found.estimate
        too_many = events and special.bdtrc(events - 1, runs, high) < 1e-3
        return bool(too_many or special.bdtr(events + unknown, runs, low) < 1e-3)
