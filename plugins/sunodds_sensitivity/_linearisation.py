"""The outputs as linear functions of the inputs: from the models, or from a fit to the runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sunodds import AnalysisContext, Input, InputError, InputSpace
from sunodds_sensitivity._extra_runs import evaluate
from sunodds_sensitivity._factors import Floats
from sunodds_sensitivity._oat_sampler import discrete_values

_COPULA_POINTS = 2**13


@dataclass(frozen=True)
class Linearisation:
    """One output as a linear function of the inputs near their means.

    Attributes
    ----------
    estimate
        The output's mean to first order.
    slopes
        The sensitivity to each input, in the output's unit per the input's; NaN for labels.
    terms
        The signed standard deviation that each input (row) in each year (column) gives the output's
        mean over the years. An input that lasts for life has its whole term in the first column.
    label_effects
        For each input with labels, the change of the output that each label causes.
    noise
        The standard deviation from a stochastic model's own randomness.
    """

    estimate: float
    slopes: Floats
    terms: Floats
    label_effects: dict[str, dict[Any, float]]
    noise: float = 0.0


def differentiate(context: AnalysisContext, step: float, streams: int) -> dict[str, Linearisation]:
    """Linearise each output by central differences through the models.

    Parameters
    ----------
    context
        Gives the inputs and the models.
    step
        How far each input moves to either side, in its standard deviations.
    streams
        The number of random streams that a stochastic model is averaged over.
    """
    space, items = context.space, list(context.inputs.values())
    probes = [_probe(item, step) for item in items]
    # Unless a model joins the years, a year's row depends on that year's draw alone, and moving
    # all years at once gives the term of each.
    whole_lives = any(stage.whole_lives for stage in context.chain.stages)
    spans = [space.years if whole_lives and item.per_year else 1 for item in items]
    base = {item.name: probe.base for item, probe in zip(items, probes, strict=True)}
    life = [base | {"year": year + 1} for year in range(space.years)]
    rows, starts = list(life), [1]
    for item, probe, span in zip(items, probes, spans, strict=True):
        rows += [
            row | {item.name: value} if year % span == moved_year else row
            for value in probe.values
            for moved_year in range(span)
            for year, row in enumerate(life)
        ]
        starts.append(len(rows) // space.years)
    found = {}
    for name, results in evaluate(context, pd.DataFrame(rows), streams).items():
        yearly = results.mean(axis=0)
        estimate = yearly[0].mean()
        slopes, terms = np.full(len(items), np.nan), np.zeros((len(items), space.years))
        label_effects = {}
        for index, (item, probe) in enumerate(zip(items, probes, strict=True)):
            changes = (yearly[starts[index] : starts[index + 1]] - yearly[0]) / space.years
            if whole_lives or not item.per_year:
                changes = changes.sum(axis=1).reshape(len(probe.values), -1)
            if probe.shares is not None:
                label_effects[item.name] = dict(zip(probe.values, changes.sum(axis=1), strict=True))
                shift = probe.shares @ changes
                term = np.sqrt(probe.shares @ (changes - shift) ** 2)
            else:
                slope = (changes[1] - changes[0]) / ((probe.values[1] - probe.values[0]) or 1.0)
                slopes[index], term = slope.sum(), slope * item.sd
                shift = slope * (item.mean - float(probe.base))
            estimate += shift.sum()
            terms[index, : len(term)] = term
        lives = results[:, 0].mean(axis=1)
        noise = (lives - lives[0]).std(ddof=1) if len(lives) > 1 else 0.0
        found[name] = Linearisation(float(estimate), slopes, terms, label_effects, float(noise))
    return found


@dataclass(frozen=True)
class _Probe:
    """An input's value at rest, the values to try, and for labels their probabilities."""

    base: float | str
    values: list[float]
    shares: Floats | None = None


def _probe(item: Input, step: float) -> _Probe:
    if item.labels:
        labels, _, shares = discrete_values(item)
        return _Probe(item.central, labels.tolist(), shares)
    if item.discrete:
        # A model may accept only the listed values, so the one nearest to the mean is the base.
        values = discrete_values(item)[0]
        nearest = int(np.abs(values - item.mean).argmin())
        ends = np.searchsorted(values, item.mean + np.array([-step, step]) * item.sd)
        picks = np.clip([min(ends[0], nearest - 1), max(ends[1], nearest + 1)], 0, len(values) - 1)
        return _Probe(float(values[nearest]), values[picks].tolist())
    lowest, highest = item.ppf([1e-6, 1 - 1e-6])
    # The step keeps a skewed input away from the end of its range, where a model may fail.
    delta = min(step * item.sd, 2 / 3 * min(item.mean - lowest, highest - item.mean))
    return _Probe(item.mean, [item.mean - delta, item.mean + delta])


def fit_plane(context: AnalysisContext) -> dict[str, Linearisation]:
    """Linearise each output by a least-squares fit to the runs, with a term for each label."""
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
        solution = np.linalg.lstsq(matrix, values - values[0])[0]
        slopes, terms = np.full(len(items), np.nan), np.zeros((len(items), context.horizon))
        label_effects = {}
        for index, item in enumerate(items):
            coefs = solution[starts[index] : starts[index + 1]]
            if not item.labels:
                years = context.horizon if item.per_year else 1
                slopes[index] = coefs[0] / (item.sd or np.nan)
                terms[index, :years] = coefs[0] / years
            elif coefs.size:
                effects, (labels, _, shares) = np.array([0, *coefs]), discrete_values(item)
                label_effects[item.name] = dict(zip(labels, effects, strict=True))
                terms[index, 0] = np.sqrt(shares @ (effects - shares @ effects) ** 2)
            elif item.name not in rows:
                terms[index, 0] = np.nan
                context.warn(
                    f"The labels of {item.name} change by year, so its part of the budget cannot "
                    "be fitted. Run the study with its models."
                )
        found[name] = Linearisation(float(values[0] + solution[0]), slopes, terms, label_effects)
    return found


def _regressors(item: Input, rows: pd.DataFrame) -> Floats:
    """Return an input's centred columns: a standardised number, or indicators of its labels."""
    if item.name not in rows:
        return np.empty((len(rows), 0))
    column = rows[item.name].to_numpy()[:, None]
    if item.labels:
        labels, _, shares = discrete_values(item)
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


def with_observed_correlations(
    stated: Floats, context: AnalysisContext, linear: Linearisation
) -> Floats:
    """Return the `stated` correlation matrix with those of a given table's columns filled in.

    A column of labels counts by the effect that `linear` gives each label.
    """
    given = {}
    for index, (name, item) in enumerate(context.inputs.items()):
        if not item.spec and not item.labels:
            given[index] = context.sample[name]
        elif not item.spec and name in linear.label_effects:
            given[index] = context.sample[name].map(linear.label_effects[name])
    matrix = stated.copy()
    if len(given) > 1:
        observed = pd.DataFrame(given).astype(float).corr()
        matrix[np.ix_(list(given), list(given))] = observed.fillna(0).to_numpy()
    return matrix


def with_joint_correlations(
    stated: Floats, context: AnalysisContext, linear: Linearisation
) -> Floats:
    """Return the `stated` correlation matrix with those among joint inputs filled in."""
    matrix, names = stated.copy(), list(context.inputs)
    for source, members in context.space.sources.items():
        if len(members) == 1:
            continue
        space = InputSpace({name: context.inputs[name] for name in members})
        # On a narrow ridge the terms nearly cancel, so rows count with their exact weights.
        if (chances := space.row_probabilities(members[0])) is None:
            rows = space.rows(space.source_points(source, _COPULA_POINTS))
        else:
            rows = space.rows((np.cumsum(chances) - chances / 2)[:, None])
        columns = [
            rows[name].map(linear.label_effects.get(name, {})) if item.labels else rows[name]
            for name, item in space.inputs.items()
        ]
        covariance = np.cov(np.nan_to_num(np.array(columns, float)), aweights=chances, ddof=0)
        spreads = np.sqrt(np.diag(covariance))
        places = [names.index(name) for name in members]
        scale = np.outer(spreads, spreads)
        matrix[np.ix_(places, places)] = covariance / np.where(scale > 0, scale, np.inf)
    np.fill_diagonal(matrix, 1)
    return matrix


def _pearson(first: Input, second: Input, normal: float) -> float:
    """Return the linear correlation of two inputs whose normal scores have this correlation."""
    grid = np.linspace(-8, 8, 4001)
    scores = np.linspace(-7, 7, 400)
    weights = np.exp(-(scores[:, None] ** 2 + scores**2) / 2)
    second_scores = normal * scores[:, None] + np.sqrt(max(1 - normal**2, 0)) * scores
    x = np.broadcast_to(first.ppf(special.ndtr(scores))[:, None], second_scores.shape)
    y = np.interp(second_scores, grid, second.ppf(special.ndtr(grid)))
    covariance = np.cov(x.ravel(), y.ravel(), aweights=weights.ravel())
    return float(covariance[0, 1] / (np.sqrt(covariance[0, 0] * covariance[1, 1]) or np.inf))
