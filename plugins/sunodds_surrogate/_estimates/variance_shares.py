"""Sobol indices, Shapley effects, shares by group and kind, and the uncertainty budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sunodds import Finding, InputSpace, RareValues
from sunodds.stats import Estimate, horizon_label
from sunodds_surrogate._columns import Floats, Period
from sunodds_surrogate._estimates.intervals import ratio
from sunodds_surrogate._estimates.simulation import Variances
from sunodds_surrogate._tables import Collector

_TOTAL, _TREND, _OTHERS = "(total)", "year", "(none)"
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)
# The answer shows a doubt once it amounts to this share of the variance.
_WORTH_A_REMARK = 0.1


@dataclass(frozen=True)
class Doubt:
    """How far an output's variance shares may be off, beyond the errors of sampling.

    Attributes
    ----------
    unexplained
        The share of the variance that the fit misses. Any input may be its cause.
    hidden
        The variance that failed runs and rare values could add, over the variance that was found.
    rare
        The values that were drawn too seldom to know their effect.
    has_failures
        Whether any run failed.
    """

    unexplained: float
    hidden: float
    rare: Sequence[RareValues]
    has_failures: bool

    def unranked(self, space: InputSpace) -> set[str]:
        """Return the sources with rare values, whose share is therefore unknown."""
        return {space.inputs[each.input].joint or each.input for each in self.rare}


def write_shares(
    tables: Collector, output: str, space: InputSpace, parts: Variances, doubt: Doubt
) -> None:
    """Add an output's Sobol indices, Shapley effects, shares by group, and leading drivers."""
    sources = space.sources

    def share(part: Floats, *names: str) -> Estimate:
        if doubt.unranked(space) & set(names):
            return _UNKNOWN
        value, low, high = np.clip(ratio(part, parts.whole, doubt.unexplained), 0, 1).tolist()
        # The hidden variance may belong wholly to other inputs, or wholly to this one.
        return Estimate(value, low / (1 + doubt.hidden), (high + doubt.hidden) / (1 + doubt.hidden))

    if len(parts.first):
        for name, alone, in_all in zip(sources, parts.first, parts.total, strict=True):
            total = share(in_all, name)
            # Sampling noise alone can put the first-order index above the total.
            first = _at_most(share(alone, name), total)
            tables.add("indices", output, input=name, first=first, total=total)
    effects = {name: share(part, name) for name, part in zip(sources, parts.shapley, strict=True)}
    for name, effect in effects.items():
        tables.add("shapley", output, input=name, shapley=effect)
    for by in ("group", "kind"):
        tags = [{getattr(space.inputs[name], by) for name in own} for own in sources.values()]
        # Joint inputs of several groups or kinds count for none.
        members = np.array([(own.pop() if len(own) == 1 else None) or _OTHERS for own in tags])
        if (members != _OTHERS).any():
            for name in dict.fromkeys(members.tolist()):
                own = members == name
                effect = share(parts.shapley[own].sum(axis=0), *np.array(list(sources))[own])
                tables.add("groups", output, by=by, name=name, shapley=effect)
    if text := _drivers_text(effects, doubt):
        period = f", {horizon_label(space.years)}" if space.years > 1 else ""
        tables.findings.append(Finding(f"Drivers{period} (surrogate)", output, text))


def _drivers_text(effects: Mapping[str, Estimate], doubt: Doubt) -> str:
    ranked = {name: effect.value for name, effect in effects.items() if effect.value >= 0.02}
    leaders = sorted(ranked, key=lambda name: -ranked[name])[:3] if len(effects) > 1 else []
    words = []
    for name in leaders:
        value, low, high = effects[name]
        ends = f" ({low:.0%} to {high:.0%})" if high - low > _WORTH_A_REMARK else ""
        words.append(f"{name} {value:.0%}{ends}")
    parts = [", ".join(words)] if words else []
    if parts and doubt.has_failures and doubt.hidden > _WORTH_A_REMARK:
        parts.append("the failed runs could change these shares")
    return "; ".join([*parts, *(f"{each}, so its effect is unknown" for each in doubt.rare)])


def _at_most(first: Estimate, total: Estimate) -> Estimate:
    value = min(first.value, total.value)
    return Estimate(value, min(first.low, total.low, value), min(first.high, total.high))


def write_budget(
    tables: Collector,
    output: str,
    space: InputSpace,
    span: int | Period,
    parts: Variances,
    p50: float,
    doubt: Doubt,
) -> None:
    """Add an output's uncertainty budget for a horizon or a period, whose P50 is `p50`."""
    if isinstance(span, int):
        table, key = "budget", {"years": span}
    else:
        table, key = "period_budget", {"first_year": span[0], "last_year": span[1]}
    sources = dict(zip(space.sources, parts.shapley, strict=True))
    # Sampling noise leaves a trace of a trend where there is none.
    if ratio(parts.trend, parts.whole).low > 1e-5:
        sources[_TREND] = parts.trend
    whole = np.sum(list(sources.values()), axis=0)
    for source, part in [*sorted(sources.items(), key=lambda s: -s[1][0].mean()), (_TOTAL, whole)]:
        share = part[0].mean() / whole[0].mean()
        if source in doubt.unranked(space):
            tables.add(table, output, **key, source=source, of_p50=_UNKNOWN)
        elif share > 1e-10:
            value, low, high = ratio(part, np.ones_like(part))
            std = np.sqrt(np.maximum([value, low, high + doubt.hidden * parts.whole[0].mean()], 0))
            row = {**key, "source": source, "std": std[0], "share": share}
            tables.add(table, output, **row, of_p50=Estimate(*std / (abs(p50) or math.nan)))
