"""The `failures` analyzer."""

import math
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Finding,
    Options,
    Table,
    format_quantity,
    listed,
    stats,
)
from sunodds_statistics._clusters import find_cluster
from sunodds_statistics._regression import Floats
from sunodds_statistics._runs import Row, column, distinct_horizons, horizon_suffix, with_year
from sunodds_statistics._terms import varies_by_year

_CLUSTERS = ["input", "region", "failed", "runs", "rate_inside", "rate_outside", "p_value"]
_BOUNDS = ["output", "years", "p", "value", "worst", "best"]
_SIGNIFICANCE = 0.05
_MOST_NAMED = 3
# So few failed runs can hardly stand out from chance, wherever they lie.
_TOO_FEW = 3


class Failures(Analyzer[Options]):
    """Which input values make runs fail, and how far the failed runs could move the P-values."""

    title = "Effect of failed runs"
    tables: ClassVar = {
        "clusters": Table(
            "Where runs fail",
            "For each input, the range in which failures gather most clearly. A p-value under 0.05 "
            "suggests a real cause rather than chance; it allows for the number of ranges tried.",
            shares=("rate_inside", "rate_outside"),
            headings={"rate_inside": "Failure rate inside", "rate_outside": "Failure rate outside"},
        ),
        "bounds": Table(
            "How far failed runs could move the P-values",
            "The value comes from the successful runs. Worst and best are what it would be if all "
            "failed runs had been worse, or better, than those. An empty cell means that too many "
            "runs failed to set a limit.",
            quantities=("value", "worst", "best"),
        ),
    }

    def analyze(self, context: AnalysisContext) -> Analysis:
        failed = (context.runs["status"].to_numpy() != "ok").reshape(-1, context.horizon)
        clusters = pd.DataFrame(_clusters(context, failed), columns=_CLUSTERS)
        clusters = clusters.sort_values("p_value", kind="stable")
        bounds = pd.DataFrame(_bounds(context, failed), columns=_BOUNDS)
        findings = [Finding("Failed runs", text=_where(context, clusters, failed))]
        for row in bounds[bounds["p"] == 90].to_dict("records"):
            unit = context.outputs[row["output"]].unit
            worst, best = (
                "no bound" if math.isnan(row[end]) else format_quantity(row[end], unit)
                for end in ("worst", "best")
            )
            suffix = horizon_suffix(context, row["output"], row["years"])
            label = f"P90{suffix}, with the failed runs"
            findings.append(Finding(label, row["output"], f"at worst {worst}, at best {best}"))
        return Analysis({"clusters": clusters, "bounds": bounds}, findings)


def _clusters(context: AnalysisContext, failed: NDArray[np.bool_]) -> list[Row]:
    names = with_year(context, context.space.years > 1) if failed.any() else []
    rows: list[Row] = []
    for name in names:
        values, lost = column(context.runs[name]).reshape(failed.shape), failed
        # The years of a run fail together, so a lasting input counts once.
        if not varies_by_year(values):
            values, lost = values[:, :1], np.asarray(failed.any(axis=1))
        if cluster := find_cluster(values.ravel(), lost.ravel()):
            row = cluster._asdict() | {"input": name, "p_value": cluster.p_value * len(names)}
            row["rate_inside"] = cluster.failed / cluster.runs
            row["rate_outside"] = (lost.sum() - cluster.failed) / (lost.size - cluster.runs)
            rows.append(row)
    return [row for row in rows if row["p_value"] < 1]


def _where(context: AnalysisContext, clusters: pd.DataFrame, failed: NDArray[np.bool_]) -> str:
    if not failed.any():
        return "none"
    named = clusters[clusters["p_value"] < _SIGNIFICANCE].head(_MOST_NAMED).to_dict("records")
    places = [
        f"{row['input']} {row['region']} ({row['failed']:,} of {row['runs']:,} fail there, "
        f"{row['rate_outside']:.1%} elsewhere)"
        for row in named
    ]
    count = f"{failed.any(axis=1).sum():,} of {len(failed):,}"
    if not places:
        ends = _failed_ends(context, failed) if failed.any(axis=1).sum() <= _TOO_FEW else []
        hint = f", but the model failed at {listed(ends, _MOST_NAMED)}" if ends else ""
        return f"{count}; no range of an input stands out from chance{hint}"
    return f"{count}; they cluster with {'; '.join(places)}"


def _failed_ends(context: AnalysisContext, failed: NDArray[np.bool_]) -> list[str]:
    """Name the inputs whose lowest or highest value was tried in failed runs alone."""
    lost, ends = np.repeat(failed.any(axis=1), failed.shape[1]), []
    for name in context.inputs:
        if (values := column(context.runs[name])).dtype != object:
            for side, end in (("lowest", values.min()), ("highest", values.max())):
                at_end = values == end
                if failed.ravel()[at_end].any() and lost[at_end].all() and not at_end.all():
                    ends.append(f"the {side} {name} ({end:.5g})")
    return ends


def _bounds(context: AnalysisContext, failed: NDArray[np.bool_]) -> list[Row]:
    numbers = context.runs["run"].to_numpy()[:: context.horizon]
    lost = int((failed.any(axis=1) & context.design.is_draw(numbers)).sum())
    rows = []
    for name, output in context.outputs.items() if lost and len(context.sample) else ():
        for years, values in distinct_horizons(context, name).items():
            key: Row = {"output": name, "years": years}
            ordered, unknown = np.sort(values, axis=None), lost * values.shape[1]
            for p in stats.reported_p([95, 99]):
                level = (100 - p if output.better == "higher" else p) / 100
                place = level * (len(ordered) + unknown)
                low, high = _at(ordered, place - unknown), _at(ordered, place)
                worst, best = (low, high) if output.better == "higher" else (high, low)
                value = np.quantile(ordered, level, method="hazen")
                rows.append(key | {"p": p, "value": value, "worst": worst, "best": best})
    return rows


def _at(ordered: Floats, below: float) -> float:
    """Return the value with this many below it; NaN if it falls among the failed runs."""
    middles = np.arange(len(ordered)) + 0.5
    return float(np.interp(round(below, 9), middles, ordered, left=math.nan, right=math.nan))
