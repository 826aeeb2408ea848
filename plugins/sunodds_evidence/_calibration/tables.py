"""The tables of `calibrate`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sunodds import Input
from sunodds_evidence._calibration.function import Posterior
from sunodds_evidence._calibration.priors import Prior
from sunodds_evidence._calibration.sampling import Chains
from sunodds_evidence._calibration.surrogate import Round
from sunodds_evidence._data import Flags, Floats, evenly_spaced
from sunodds_evidence._toml_snippets import input_line

_INTERVAL = [0.025, 0.975]
_COLUMNS = ["parameter", "mean", "sd", "low", "median", "high", "r_hat", "ess"]


def of_posterior(
    posterior: Posterior, priors: Mapping[str, Input], effective_draws: int
) -> dict[str, pd.DataFrame]:
    def summary(name: str) -> dict[str, Any]:
        draws = posterior.draws[name]
        low, high = np.quantile(draws, _INTERVAL)
        row = {"parameter": name, "mean": draws.mean(), "sd": draws.std(ddof=1)}
        row |= {"low": low, "median": np.median(draws), "high": high}
        return row | {"r_hat": posterior.r_hat[name], "ess": np.floor(posterior.ess[name])}

    others = [summary(name) for name in posterior.draws if name not in priors]
    draws = {name: posterior.draws[name][: 2 * max(effective_draws, 1000)] for name in priors}
    return {
        "posterior": pd.DataFrame([summary(name) for name in priors]),
        "errors": pd.DataFrame(others, columns=_COLUMNS),
        "draws": pd.DataFrame(draws),
        "densities": pd.concat(
            [_densities(name, prior, posterior.draws[name]) for name, prior in priors.items()],
            ignore_index=True,
        ),
    }


def _densities(name: str, prior: Input, draws: Floats) -> pd.DataFrame:
    """Return the outlines of the prior and the posterior."""
    shares = special.ndtr(np.linspace(-3.3, 3.3, 150))
    values = np.asarray(prior.ppf(shares), dtype=float)
    before = {"value": values, "density": 1 / np.gradient(values, shares), "curve": "prior"}
    heights, edges = np.histogram(draws, 40, tuple(np.quantile(draws, [0.0005, 0.9995])))
    heights = np.pad(np.repeat(heights / len(draws) / np.diff(edges), 2), 1)
    after = {"value": np.repeat(edges, 2), "density": heights, "curve": "posterior"}
    return pd.concat([pd.DataFrame(before), pd.DataFrame(after)]).assign(parameter=name)


def traces(chains: Chains, priors: Sequence[Prior]) -> pd.DataFrame:
    """Return the path of one walker of each ensemble."""
    count = len(chains.points)
    steps = np.linspace(chains.steps // 5 + 1, chains.steps, count).round()
    kept = evenly_spaced(count, 120)
    paths = [
        pd.DataFrame({"step": steps[kept], "value": prior.values(path[kept])}).assign(
            parameter=prior.name, ensemble=ensemble + 1
        )
        for at, prior in enumerate(priors)
        for ensemble, path in enumerate(chains.points[:, :, 0, at].T)
    ]
    return pd.concat(paths, ignore_index=True)


def score(
    label: str,
    measured: Floats,
    expected: Floats,
    readings: Floats | None = None,
    sums: Floats | None = None,
) -> dict[str, Any]:
    """Compare measurements with draws of their prediction, without noise and with it.

    Without `readings`, draws of the predicted `sums` give the interval of the bias.
    """
    predicted = np.nanmean(expected, axis=0)
    # A bias in per cent means nothing where readings cancel, but a night's own use does no harm.
    total = measured.sum() if measured.sum() > 0.9 * np.abs(measured).sum() else math.nan
    misses = predicted - measured
    row = {"data": label, "rows": len(measured)}
    row["nmae"] = np.abs(misses).sum() / np.abs(measured).sum() if measured.any() else math.nan
    row["r2"] = 1 - np.mean(misses**2) / measured.var() if np.ptp(measured) else math.nan
    row |= {"coverage": math.nan, "bias": predicted.sum() / total - 1}
    if readings is not None:
        low, high = np.quantile(readings, _INTERVAL, axis=0)
        row["coverage"] = np.mean((low <= measured) & (measured <= high))
        sums = readings.sum(axis=1)
    if sums is not None and (sums := sums[np.isfinite(sums)]).size:
        row["bias_low"], row["bias_high"] = np.quantile(sums, _INTERVAL) / total - 1
    return row


def points(measured: Floats, expected: Floats, readings: Floats) -> pd.DataFrame:
    low, high = np.quantile(readings, _INTERVAL, axis=0)
    predicted = expected.mean(axis=0)
    return pd.DataFrame({"measured": measured, "predicted": predicted, "low": low, "high": high})


def thinned(table: pd.DataFrame, held_out: Flags) -> pd.DataFrame:
    table = table.assign(position=np.arange(1, len(table) + 1), held_out=held_out)
    return table.iloc[evenly_spaced(len(table))].reset_index(drop=True)


def rounds(found: Sequence[Round], runs_each: int) -> pd.DataFrame:
    rows = [
        {
            "round": number,
            "runs": each.points * runs_each,
            "error": each.error,
            "distortion": each.distortion,
        }
        for number, each in enumerate(found, 1)
    ]
    return pd.DataFrame(rows)


def paste(priors: Mapping[str, Input], file: str, converged: bool) -> pd.DataFrame:
    lines = [] if converged else ["# The calibration did not converge: do not use these lines."]
    # A distribution that exists only in Python cannot be written, and all or none have a prior.
    written = all(_is_plain(prior.spec) for prior in priors.values())
    for name, prior in priors.items():
        keys: dict[str, Any] = {"dist": "joint", "file": file, "column": name}
        keys |= {"prior": prior.spec} if written else {}
        for key in ("unit", "kind", "group", "description"):
            keys |= {key: getattr(prior, key)} if getattr(prior, key) else {}
        if not prior.per_year:
            lines.append(input_line(name, keys))
    return pd.DataFrame({"line": lines})


def _is_plain(value: object) -> bool:
    if isinstance(value, Mapping):
        return all(map(_is_plain, value.values()))
    items = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(item, str | int | float) for item in items)
