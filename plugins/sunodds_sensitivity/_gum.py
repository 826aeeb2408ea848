"""The `gum` analyzer."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Options,
    Share,
    Table,
    format_quantity,
    stats,
)
from sunodds_sensitivity._extra_runs import evaluated_outputs, has_models, is_stochastic
from sunodds_sensitivity._factors import Floats, inputs_by, require_inputs
from sunodds_sensitivity._findings import period_suffix
from sunodds_sensitivity._linearisation import (
    Linearisation,
    differentiate,
    fit_plane,
    pearson_matrix,
    with_joint_correlations,
    with_observed_correlations,
)

_MAX_BARS = 15
# The relative difference between first order and Monte Carlo above which the user is warned.
_AGREEMENT = 0.1


class GumOptions(Options):
    confidence: Share = Field(0.95, gt=0, lt=1)
    """The probability that the expanded uncertainty covers, if the output is normal."""
    k: PositiveFloat | None = Field(None, le=6)
    """The coverage factor, such as 2, in place of confidence."""
    step: PositiveFloat | None = None
    """How many standard deviations each input is moved to either side, to find the sensitivity. The
    default is 0.01, or 1 for a slow or stochastic model, whose small changes are mostly noise."""
    n: int = Field(32, ge=2, le=100_000)
    """For a model that draws random numbers, how often each case is repeated and averaged."""

    @model_validator(mode="after")
    def _one_coverage(self) -> Self:
        if self.k and "confidence" in self.model_fields_set:
            raise ValueError("give k or confidence, not both")
        return self


class Gum(Analyzer[GumOptions]):
    """A first-order uncertainty budget, set beside the Monte Carlo result.

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """

    title = "Uncertainty budget (GUM)"
    tables: ClassVar[Mapping[str, Table]] = {
        "result": Table(
            "First order beside Monte Carlo",
            "The first-order method treats the model as linear, and its coverage interval is the "
            "estimate ± k·u. The Monte Carlo row has the matching percentiles of the runs. If the "
            "two differ, quote the Monte Carlo interval.",
            quantities=("estimate", "u", "expanded", "lower", "upper"),
            headings={
                "u": "Standard uncertainty u",
                "k": "Coverage factor k",
                "expanded": "Expanded uncertainty",
            },
        ),
        "budget": Table(
            "Budget",
            "The mean and the standard uncertainty u are in the input's unit. An input's "
            "contribution is u times the size of its sensitivity, or less if it averages out over "
            "the years. Its share is of the variance. Joint inputs have one combined contribution, "
            "in the row above them.",
            quantities=("contribution",),
            shares=("share",),
            headings={"u": "Standard uncertainty u"},
        ),
        "groups": Table(
            "Budget by group and kind",
            "The inputs of a group or kind together, with the correlations among them.",
            quantities=("contribution",),
            shares=("share",),
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        require_inputs(context.space)
        for name, item in context.inputs.items():
            if not item.labels and not math.isfinite(item.sd):
                raise InputError(
                    f"{name} has no finite standard deviation to propagate. Give it low and high."
                )
            if not item.spec and not context.design.draws:
                raise InputError(
                    f"the runs of the {context.design.kind} sampler do not show how uncertain "
                    f"{name} is. Give it a dist under [inputs]."
                )

    def analyze(self, context: AnalysisContext) -> Analysis:
        if has_models(context):
            noisy = is_stochastic(context) or any(s.declaration.slow for s in context.chain.stages)
            step = self.options.step or (1.0 if noisy else 0.01)
            method, linears = "first order", differentiate(context, step, self.options.n)
        else:
            method, linears = "first order, fitted", fit_plane(context)
        stated = pearson_matrix(context)
        k = self.options.k or float(special.ndtri(0.5 + self.options.confidence / 2))
        records: dict[str, list[dict[str, Any]]] = {"result": [], "budget": [], "groups": []}
        findings, doubtful = [], []
        for name, linear in linears.items():
            correlation = with_joint_correlations(stated, context, linear)
            correlation = with_observed_correlations(correlation, context, linear)
            terms = _independent_terms(context, linear.terms)
            covariance = correlation * (terms @ terms.T)
            u = math.sqrt(max(covariance.sum() + linear.noise**2, 0))
            center = linear.estimate
            first = {"method": method, "estimate": center, "u": u, "k": k, "expanded": k * u}
            first |= {"lower": center - k * u, "upper": center + k * u}
            rows = {"result": [first], **_budget(context, linear, covariance, u**2)}
            all_years = context.horizon == context.space.years
            if context.design.draws and all_years and len(context.sample) > 1:
                simulated, agrees = _monte_carlo(context, name, center, u, k)
                rows["result"].append(simulated)
                if not agrees:
                    doubtful.append(name)
            for table, found in rows.items():
                records[table] += [{"output": name, **row} for row in found]
            if math.isfinite(center + u):
                unit = evaluated_outputs(context)[name].unit
                text = f"{format_quantity(center, unit)} ± {format_quantity(k * u, unit)}"
                label = f"First order{period_suffix(context)} (k = {k:.3g})"
                findings.append(Finding(label, name, text))
        if doubtful:
            context.warn(
                f"The first-order budget disagrees with the runs for {', '.join(doubtful)}: the "
                "model is not linear enough, or the result not normal. Quote the Monte Carlo "
                "interval."
            )
        return Analysis({n: pd.DataFrame(rows) for n, rows in records.items() if rows}, findings)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds.plots import share_bars

        budget = context.tables["budget"]
        for name in context.outputs:
            rows = budget[(budget["output"] == name) & budget["share"].notna()]
            rows = rows.loc[rows["share"].abs().nlargest(_MAX_BARS).index]
            if len(rows):
                names, shares = list(rows["input"]), rows["share"]
                yield Chart(
                    f"Uncertainty budget of {name}",
                    share_bars(names, {"share": shares}, "share of the variance"),
                    "Each input's share of the variance, with the model treated as linear. "
                    "Correlations can add to the variance or reduce it.",
                )


def _independent_terms(context: AnalysisContext, terms: Floats) -> Floats:
    """Trace the yearly terms of a persistent input back to each year's independent draw."""
    terms = terms.copy()
    for own, item in zip(terms, context.inputs.values(), strict=True):
        for year in reversed(range(len(own) - 1)):
            own[year] += item.persistence * own[year + 1]
        own[1:] *= math.sqrt(1 - item.persistence**2)
    return terms


def _budget(
    context: AnalysisContext, linear: Linearisation, covariance: Floats, total: float
) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of the tables `budget` and `groups`; `total` is the output's variance."""

    def part(variance: float) -> dict[str, float]:
        contribution = math.nan if variance < 0 else math.sqrt(variance)
        return {"contribution": contribution, "share": variance / total if total else math.nan}

    names = list(context.inputs)
    budget: list[dict[str, Any]] = []
    between_sources = covariance.copy()
    for source, inputs in context.space.sources.items():
        places = [names.index(name) for name in inputs]
        rows: list[dict[str, Any]] = [
            {"input": item.name, "mean": item.mean, "u": item.sd, "sensitivity": linear.slopes[at]}
            for at, item in zip(places, map(context.inputs.__getitem__, inputs), strict=True)
        ]
        if len(inputs) > 1:
            rows.insert(0, dict.fromkeys(rows[0], math.nan) | {"input": source})
        rows[0] |= part(covariance[np.ix_(places, places)].sum())
        between_sources[np.ix_(places, places)] = 0
        budget += rows
    cross_terms = np.triu(between_sources, 1).sum() * 2
    if abs(cross_terms) > 0:
        budget.append({"input": "(correlations)", "share": part(cross_terms)["share"]})
    if linear.noise:
        budget.append({"input": "(model's randomness)", **part(linear.noise**2)})
    groups = []
    for tag in ("group", "kind"):
        for name, members in inputs_by(context.space, tag).items():
            places = [names.index(member) for member in members]
            variance = covariance[np.ix_(places, places)].sum()
            groups.append({"by": tag, "name": name, **part(variance)})
    return {"budget": budget, "groups": groups}


def _monte_carlo(
    context: AnalysisContext, output: str, center: float, u: float, k: float
) -> tuple[dict[str, Any], bool]:
    """Return the Monte Carlo row, and whether it agrees with the first-order `center` ± k·u."""
    values = context.sample[output].to_numpy(float)
    tail, spread = float(special.ndtr(-k)), float(values.std(ddof=1))
    row = {"method": "Monte Carlo", "estimate": values.mean(), "u": spread}
    # Three standard errors of a standard deviation, so that chance alone rarely warns.
    agrees = not abs(spread - u) > (_AGREEMENT + 3 / math.sqrt(2 * len(values))) * max(u, spread)
    if tail * len(values) >= 1:
        for side, probability, end in (("lower", tail, -k * u), ("upper", 1 - tail, k * u)):
            row[side], low, high = stats.quantile(values, probability, context.layout)
            slack = _AGREEMENT * k * u
            agrees &= not (center + end < low - slack or center + end > high + slack)
    return row, agrees or stats.is_constant(values)
