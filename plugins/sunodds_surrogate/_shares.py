"""Sobol indices, Shapley effects, shares by group and kind, and the uncertainty budget."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sunodds import Finding, Input, InputSpace
from sunodds.stats import Estimate
from sunodds_surrogate._intervals import ratio
from sunodds_surrogate._sheet import Sheet
from sunodds_surrogate._simulation import Variances
from sunodds_surrogate._variables import Floats

TOTAL, TREND, OTHERS = "(total)", "year", "(none)"


def write_shares(
    sheet: Sheet, output: str, space: InputSpace, parts: Variances, unexplained: float
) -> None:
    """`unexplained` is the share of the variance that the fit misses. Any input may own it."""
    inputs = space.inputs

    def share(part: Floats) -> Estimate:
        return Estimate(*np.clip(ratio(part, parts.whole, unexplained), 0, 1).tolist())

    if len(parts.first):
        rows = zip(inputs, parts.first, parts.total, strict=True)
        found = [(name, share(first), share(total)) for name, first, total in rows]
        # Sampling noise alone can put the first-order index above the total.
        ordered = [(name, _at_most(first, total), total) for name, first, total in found]
        sheet.add("indices", output, [(name, *first, *total) for name, first, total in ordered])
    effects = {name: share(part) for name, part in zip(inputs, parts.shapley, strict=True)}
    sheet.add("shapley", output, [(name, *effect) for name, effect in effects.items()])
    for by in ("group", "kind"):
        members = np.array([getattr(item, by) or OTHERS for item in inputs.values()])
        for name in dict.fromkeys(members.tolist()) if (members != OTHERS).any() else ():
            sheet.add("groups", output, [(by, name, *share(parts.shapley[members == name].sum(0)))])
    leaders = sorted(effects.items(), key=lambda item: -item[1].value)[:3]
    words = [f"{name} {effect.value:.0%}" for name, effect in leaders if effect.value >= 0.02]
    if words and len(inputs) > 1:
        period = f", {space.years}-year mean" if space.years > 1 else ""
        sheet.findings.append(Finding(f"Drivers{period} (surrogate)", output, ", ".join(words)))


def _at_most(first: Estimate, total: Estimate) -> Estimate:
    value = min(first.value, total.value)
    return Estimate(value, min(first.low, total.low, value), min(first.high, total.high))


def write_budget(
    sheet: Sheet, output: str, inputs: Mapping[str, Input], years: int, parts: Variances, p50: float
) -> None:
    sources = dict(zip(inputs, parts.shapley, strict=True))
    # Sampling noise leaves a trace of a trend where there is none.
    if ratio(parts.trend, parts.whole).low > 1e-5:
        sources[TREND] = parts.trend
    whole = np.sum(list(sources.values()), axis=0)
    rows = []
    for source, part in [*sorted(sources.items(), key=lambda s: -s[1][0].mean()), (TOTAL, whole)]:
        share = part[0].mean() / whole[0].mean()
        if share > 1e-10:
            std = np.sqrt(np.maximum(ratio(part, np.ones_like(part)), 0))
            rows.append((years, source, std[0], *(std / (abs(p50) or math.nan)), share))
    sheet.add("budget", output, rows)
