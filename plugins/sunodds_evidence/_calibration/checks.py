"""What would make a posterior mislead, and the warnings that say so."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import ndimage, sparse, special

from sunodds import format_quantity, listed
from sunodds_evidence._calibration.data import Measurements
from sunodds_evidence._calibration.errors import NOISE, Predicted
from sunodds_evidence._calibration.function import Posterior
from sunodds_evidence._calibration.options import CalibrateOptions
from sunodds_evidence._calibration.priors import Prior
from sunodds_evidence._calibration.problem import Problem
from sunodds_evidence._calibration.sampling import R_HAT_LIMIT
from sunodds_evidence._data import Floats
from sunodds_evidence._residual_tests import serial_correlation

_BLOCKS, _FEWEST_IN_BLOCK = 12, 10
# A module's warmth lags the sun by some minutes, which is no error of a clock.
_CLOCK_SLACK_S = 600


def convergence_warning(posterior: Posterior, steps: int, needed: int) -> str:
    worst, lacks = max(posterior.r_hat, key=posterior.r_hat.__getitem__), []
    if not (r_hat := posterior.r_hat[worst]) < R_HAT_LIMIT:
        lacks.append(f"R-hat is {r_hat:.3f} for {worst}, and must be below {R_HAT_LIMIT}.")
    if not (draws := np.floor(np.min([*posterior.ess.values()]))) >= needed:
        lacks.append(f"There are {draws:,.0f} effective draws of the {needed:,} needed.")
    return (
        f"The calibration did not converge in {steps:,} steps, so do not use its posterior. "
        f"{' '.join(lacks)} Raise max_steps, narrow the priors, or, if two parameters offset "
        "each other, make one a constant."
    )


def narrowing(prior: Prior, coordinates: Floats) -> float:
    """Return the posterior's width as a share of the prior's."""
    ends = [0.1, 0.9]
    return float(np.ptp(np.quantile(coordinates, ends)) / np.ptp(prior.at(ends)))


def shape_warnings(prior: Prior, coordinates: Floats) -> Iterator[str]:
    """Warn of a posterior that presses against its prior, or falls into separate parts."""
    name, width = prior.name, narrowing(prior, coordinates)
    ends = np.quantile(coordinates, [0.025, 0.975])
    touches = np.abs(ends - prior.limits) < 0.08 * coordinates.std()
    middle = float(prior.share_below(np.asarray(np.median(coordinates))))
    # The table of an unbounded prior ends far out in its tail, which is no limit that was stated.
    reach = np.abs(prior.limits - prior.at([0.001, 0.999])) / np.ptp(prior.at([0.1, 0.9]))
    if (touches & (reach < 1)).any() and not touches.all() and width < 0.6:
        yield (
            f"The posterior of {name} piles up against the {'lower' if touches[0] else 'upper'} "
            "limit of its prior, so that limit decides the result. Unless it is a physical limit, "
            "widen the prior, or look for an effect that the model lacks."
        )
    elif not 0.001 < middle < 0.999:
        yield (
            f"The measurements put {name} where its prior gave it less than 1 chance in 1,000. "
            "Check the units and the prior, and look for an effect that the model lacks."
        )
    if _has_two_modes(coordinates):
        yield (
            f"The posterior of {name} has separate peaks, so its mean and interval describe it "
            "poorly. Use the draws, or rule out a peak with the prior."
        )


def _has_two_modes(draws: Floats) -> bool:
    counts = np.histogram(draws, 40, tuple(np.quantile(draws, [0.005, 0.995])))[0]
    heights, below = ndimage.gaussian_filter1d(counts / 1.0, 1), counts.cumsum() / counts.sum()
    left, right = np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1]
    return bool(((heights < 0.4 * np.minimum(left, right)) & (np.abs(below - 0.5) < 0.48)).any())


def confounded(problem: Problem, points: Floats, best: Floats, count: int) -> list[list[int]]:
    """Group those of the first `count` parameters whose effects on the rows can cancel out.

    Such effects are nearly linearly dependent: their collinearity index is above 10 (Brun, Reichert
    and Künsch, 2001). Unlike the posterior's correlations, this does not depend on the priors.
    """
    size = len(problem.priors)
    low, high = np.transpose([prior.limits for prior in problem.priors])
    steps = np.diag(0.1 * points[:, :size].std(axis=0))[:count]
    moved = np.clip(best[:size] + np.concatenate([steps, -steps]), low, high)
    with np.errstate(all="ignore"):
        raised, lowered = np.split(problem.errors.residuals(problem.predict(moved).values), 2)
    effects = np.nan_to_num(raised - lowered, posinf=0, neginf=0)
    norms = np.linalg.norm(effects, axis=1, keepdims=True)
    effects /= np.where(norms > 0, norms, 1)
    strengths, directions = np.linalg.eigh(effects @ effects.T)
    unseen = directions[:, strengths < 0.01]
    groups = sparse.csgraph.connected_components(np.abs(unseen @ unseen.T) > 0.04)[1]
    members = [np.flatnonzero(groups == group).tolist() for group in np.unique(groups)]
    return [each for each in members if len(each) > 1]


def residual_warnings(problem: Problem, best: Floats, measured: str) -> Iterator[str]:
    """Warn if the residuals at the best point are not as the errors were described."""
    errors, point = problem.errors, best[None]
    predicted = problem.predict(point[:, : len(problem.priors)])
    rest = errors.explained(predicted, point)[0][0]
    count, squares, noise = len(rest), float(rest @ rest), float(errors.sizes(point)[NOISE][0])
    if errors.noise and squares > 1.5 * count and special.chdtrc(count, squares) < 0.001:
        yield (
            f"The residuals of {measured} are {np.sqrt(squares / count):.1f} times as large as the "
            "stated noise allows, so the posterior is too narrow. Leave out `noise` to have it "
            "estimated, or improve the model."
        )
    if errors.noise is None and errors.priors[0].share_below(best[len(problem.priors)]) < 0.05:
        yield (
            f"The prediction can match {measured} exactly, so the noise cannot be estimated. "
            "State it, as `noise`."
        )
    if errors.relative and noise > 0.15:
        yield (
            f"With a relative scatter of {noise:.0%} the prediction is the median reading, which "
            f"is {-np.expm1(-(noise**2) / 2):.1%} below the mean. To predict sums such as a year's "
            'energy, set scatter = "absolute".'
        )
    if errors.serial is not None and serial_correlation(rest).failed:
        yield (
            f"The residuals of {measured} are more correlated from row to row than was assumed, so "
            "the posterior may be too narrow. Improve the model, or set serial_correlation to "
            '"estimate".'
        )
    elif (excess := _slow_drift(problem, predicted, point, rest)) > 1:
        yield (
            f"The residuals of {measured} drift over long stretches, as with the seasons, about "
            f"{excess:.1f} times as far as their serial correlation explains. The posterior may be "
            "too narrow by as much. Improve the model, or calibrate on weekly or monthly sums."
        )


def _slow_drift(problem: Problem, predicted: Predicted, point: Floats, rest: Floats) -> float:
    """Return how much too far the level of long blocks of rows strays, or 1 if chance allows it."""
    if len(rest) < _BLOCKS * _FEWEST_IN_BLOCK or not rest.any():
        return 1.0
    level = np.ones_like(predicted.values) if problem.errors.relative else predicted.values
    weights = problem.errors.whitened(level[None], point)[0, 0]
    starts = np.linspace(0, len(rest), _BLOCKS, endpoint=False).astype(int)
    sums, sizes = np.add.reduceat(weights * rest, starts), np.add.reduceat(weights**2, starts)
    ratio = float(np.mean(sums[sizes > 0] ** 2 / sizes[sizes > 0]) / np.mean(rest**2))
    return ratio**0.5 if special.chdtrc(_BLOCKS, _BLOCKS * ratio) < 0.002 else 1.0


def clock_warnings(problem: Problem, best: Floats, measured: str, step_s: float) -> Iterator[str]:
    """Warn if the residuals follow the prediction's slope, as a wrong clock makes them."""
    errors = problem.errors
    predicted = problem.predict(best[None, : len(problem.priors)]).values[0]
    inside = np.isclose(errors.times[2:] - errors.times[:-2], 2)
    slopes = (predicted[2:] - predicted[:-2])[inside] / 2
    residuals = (errors.measured - predicted)[1:-1][inside]
    if not slopes.any():
        return
    lead = slopes @ residuals / (slopes @ slopes)
    by_chance = 3 * (residuals - lead * slopes).std() / np.linalg.norm(slopes)
    if abs(lead) > max(0.35, _CLOCK_SLACK_S / step_s, by_chance):
        yield (
            f"{measured} runs about {abs(lead):.1f} rows {'ahead of' if lead > 0 else 'behind'} "
            "its prediction, which biases the parameters. Check the time zone, summer time, and "
            "whether the stamps mark a step's start or its end."
        )


def misfit_warnings(
    data: Measurements, predicted: Floats, options: CalibrateOptions
) -> Iterator[str]:
    """Warn of readings that no values explain, which an estimated noise would silently absorb."""
    measured, name = data.values, options.measured
    misses = measured - predicted
    worse_than_their_mean = np.mean(misses**2) > 1.25 * measured.var()
    far_off = np.abs(misses).sum() > 0.1 * np.abs(measured).sum()
    if options.noise is None and worse_than_their_mean and far_off:
        yield (
            f"The prediction does not fit {name}, so do not use the posterior. The readings "
            f"average {format_quantity(measured.mean())} and the predictions "
            f"{format_quantity(predicted.mean())}, and the readings' own mean would predict them "
            "better. Check the units, the time zone and the order of the rows."
        )
    elif predicted.min() > -0.05 * predicted.mean():
        dead = (measured < 0.1 * predicted) & (predicted > 0.5 * predicted.mean())
        if (lost := -misses[dead].sum()) > 0.005 * predicted.sum() > 0:
            yield (
                f"{name} is less than a tenth of its prediction in row "
                f"{listed(data.labels[dead], 3)}, as in an outage or under snow. That is "
                f"{lost / predicted.sum():.1%} of the sum. The calibration attributes this loss to "
                "the parameters, so it counts twice if the study has such a loss too. Leave those "
                "rows out with `where`."
            )


def sum_warnings(score: Mapping[str, Any]) -> Iterator[str]:
    """Warn of a posterior that misses the sum of the very rows that it was fitted to."""
    if score["bias_low"] > 0 or score["bias_high"] < 0:
        yield (
            f"The calibrated prediction misses the sum of its own readings by "
            f"{score['bias']:+.1%}, which is outside its interval, and a P90 would inherit that. "
            "Errors in the conditions of single rows, as in satellite irradiance, do this. "
            "Calibrate on daily or monthly sums."
        )


def held_out_warnings(score: Mapping[str, Any]) -> Iterator[str]:
    rows, coverage, misses = score["rows"], score["coverage"], []
    if coverage < 0.85 and special.bdtr(round(coverage * rows), rows, 0.95) < 0.01:
        misses.append(f"only {coverage:.0%} of them lie in their 95% intervals")
    if score["bias_low"] > 0 or score["bias_high"] < 0:
        misses.append(f"their sum is missed by {score['bias']:+.1%}, which is outside its interval")
    if misses:
        yield (
            f"The held-out rows are not predicted as well as claimed: {', and '.join(misses)}. The "
            "model may lack an effect that matters in those rows, and the posterior may be too "
            "narrow."
        )
