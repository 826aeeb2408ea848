"""The first-order picture of the outputs: from the models, or else from a fit to the runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sunodds import AnalysisContext, Input, InputError
from sunodds_sensitivity._cases import evaluate
from sunodds_sensitivity._factors import Floats
from sunodds_sensitivity._moves import atoms


@dataclass(frozen=True)
class Linear:
    """One output near the inputs' means.

    Attributes
    ----------
    terms
        By input and year, the signed standard deviation that it gives the mean over the years. An
        input that lasts for life has its whole term in the first column.
    slopes
        The sensitivity to each input; NaN for labels.
    levels
        The effect of each label, by input.
    noise
        The standard deviation from a stochastic model's own randomness.
    """

    estimate: float
    slopes: Floats
    terms: Floats
    levels: dict[str, dict[Any, float]]
    noise: float = 0.0


def differentiate(context: AnalysisContext, step: float, streams: int) -> dict[str, Linear]:
    """Take central differences `step` standard deviations to each side."""
    space, items = context.space, list(context.inputs.values())
    probes = [_probe(item, step) for item in items]
    # Unless a model joins the years, a year's row depends on that year's draw alone, and moving
    # all years at once gives the term of each.
    joined = any(stage.whole_lives for stage in context.chain.stages)
    spans = [space.years if joined and item.per_year else 1 for item in items]
    base = {item.name: probe.base for item, probe in zip(items, probes, strict=True)}
    life = [base | {"year": year + 1} for year in range(space.years)]
    rows, starts = list(life), [1]
    for item, probe, span in zip(items, probes, spans, strict=True):
        rows += [
            row | {item.name: value} if year % span == turn else row
            for value in probe.values
            for turn in range(span)
            for year, row in enumerate(life)
        ]
        starts.append(len(rows) // space.years)
    found = {}
    for name, results in evaluate(context, pd.DataFrame(rows), streams).items():
        yearly = results.mean(axis=0)
        estimate = yearly[0].mean()
        slopes, terms = np.full(len(items), np.nan), np.zeros((len(items), space.years))
        levels = {}
        for index, (item, probe) in enumerate(zip(items, probes, strict=True)):
            own = (yearly[starts[index] : starts[index + 1]] - yearly[0]) / space.years
            if joined or not item.per_year:
                own = own.sum(axis=1).reshape(len(probe.values), -1)
            if probe.shares is not None:
                levels[item.name] = dict(zip(probe.values, own.sum(axis=1), strict=True))
                shift = probe.shares @ own
                spread = np.sqrt(probe.shares @ (own - shift) ** 2)
            else:
                slope = (own[1] - own[0]) / ((probe.values[1] - probe.values[0]) or 1.0)
                slopes[index], spread = slope.sum(), slope * item.sd
                shift = slope * (item.mean - float(probe.base))
            estimate += shift.sum()
            terms[index, : len(spread)] = spread
        lives = results[:, 0].mean(axis=1)
        noise = (lives - lives[0]).std(ddof=1) if len(lives) > 1 else 0.0
        found[name] = Linear(float(estimate), slopes, terms, levels, float(noise))
    return found


@dataclass(frozen=True)
class _Probe:
    base: float | str
    values: list[float]
    shares: Floats | None = None


def _probe(item: Input, step: float) -> _Probe:
    if item.labels:
        labels, _, shares = atoms(item)
        return _Probe(item.central, labels.tolist(), shares)
    if item.discrete:
        # Models may take nothing but the listed values, so the mean gives way to the nearest.
        values = atoms(item)[0]
        nearest = int(np.abs(values - item.mean).argmin())
        ends = np.searchsorted(values, item.mean + np.array([-step, step]) * item.sd)
        picks = np.clip([min(ends[0], nearest - 1), max(ends[1], nearest + 1)], 0, len(values) - 1)
        return _Probe(float(values[nearest]), values[picks].tolist())
    least, most = item.ppf([1e-6, 1 - 1e-6])
    # A skewed input stays well clear of its end, where a model may blow up.
    reach = min(step * item.sd, 2 / 3 * min(item.mean - least, most - item.mean))
    return _Probe(item.mean, [item.mean - reach, item.mean + reach])


def fit(context: AnalysisContext) -> dict[str, Linear]:
    """Fit a plane to the runs, with a level for each label."""
    rows = context.sample if context.design.draws else context.by_run
    items = list(context.inputs.values())
    parts = [_regressors(item, rows) for item in items]
    matrix = np.column_stack([np.ones(len(rows)), *parts])
    used = np.abs(matrix).max(axis=0, initial=0) > 0
    if len(rows) < used.sum() or np.linalg.matrix_rank(matrix) < used.sum():
        raise InputError(
            f"without models, the sensitivities are fitted to the runs, and these {len(rows):,} "
            "cannot tell the inputs apart. Add runs, or leave out inputs that follow from others."
        )
    starts = np.cumsum([1, *(part.shape[1] for part in parts)])
    found = {}
    for name in context.outputs:
        values = rows[name].to_numpy(float)
        weights = np.linalg.lstsq(matrix, values - values[0])[0]
        slopes, terms = np.full(len(items), np.nan), np.zeros((len(items), context.horizon))
        levels = {}
        for index, item in enumerate(items):
            own = weights[starts[index] : starts[index + 1]]
            if not item.labels:
                years = context.horizon if item.per_year else 1
                slopes[index] = own[0] / (item.sd or np.nan)
                terms[index, :years] = own[0] / years
            elif own.size:
                effects, (labels, _, shares) = np.array([0, *own]), atoms(item)
                levels[item.name] = dict(zip(labels, effects, strict=True))
                terms[index, 0] = np.sqrt(shares @ (effects - shares @ effects) ** 2)
            elif item.name not in rows:
                terms[index, 0] = np.nan
                context.warn(
                    f"The labels of {item.name} change by year, so its part of the budget cannot "
                    "be fitted. Run the study with its models."
                )
        found[name] = Linear(float(values[0] + weights[0]), slopes, terms, levels)
    return found


def _regressors(item: Input, rows: pd.DataFrame) -> Floats:
    """Return columns that are 0 on average: a number in standard deviations, or labels' marks."""
    if item.name not in rows:
        return np.empty((len(rows), 0))
    column = rows[item.name].to_numpy()[:, None]
    if item.labels:
        labels, _, shares = atoms(item)
        return np.asarray((column == labels[1:]) - shares[1:], dtype=float)
    return np.asarray((column - item.mean) / (item.sd or np.inf), dtype=float)


def pearson_matrix(context: AnalysisContext) -> Floats:
    """Return the inputs' linear correlations, from their stated rank correlations."""
    space, names = context.space, list(context.inputs)
    matrix = np.eye(len(names))
    for first, second in space.pairs:
        normal = space.normal_correlation[space.columns(first)[0], space.columns(second)[0]]
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = _pearson(space.inputs[first], space.inputs[second], normal)
    return matrix


def with_observed(stated: Floats, context: AnalysisContext, linear: Linear) -> Floats:
    """Add the correlations of a table's columns, in which a label counts by its effect."""
    given = {
        index: context.sample[name].map(linear.levels[name])
        if item.labels
        else context.sample[name]
        for index, (name, item) in enumerate(context.inputs.items())
        if not item.spec and (name in linear.levels or not item.labels)
    }
    matrix = stated.copy()
    if len(given) > 1:
        observed = pd.DataFrame(given).astype(float).corr()
        matrix[np.ix_(list(given), list(given))] = observed.fillna(0).to_numpy()
    return matrix


def _pearson(first: Input, second: Input, normal: float) -> float:
    """Return the linear correlation of two inputs whose normal scores have this correlation."""
    fine = np.linspace(-8, 8, 4001)
    scores = np.linspace(-7, 7, 400)
    weights = np.exp(-(scores[:, None] ** 2 + scores**2) / 2)
    tied = normal * scores[:, None] + np.sqrt(max(1 - normal**2, 0)) * scores
    x = np.broadcast_to(first.ppf(special.ndtr(scores))[:, None], tied.shape)
    y = np.interp(tied, fine, second.ppf(special.ndtr(fine)))
    covariance = np.cov(x.ravel(), y.ravel(), aweights=weights.ravel())
    return float(covariance[0, 1] / (np.sqrt(covariance[0, 0] * covariance[1, 1]) or np.inf))
