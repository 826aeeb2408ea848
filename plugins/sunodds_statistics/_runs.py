"""Views of an analysis's runs, and wording, that the analyzers share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from sunodds import AnalysisContext, listed, stats
from sunodds_statistics._terms import varies_by_year

Row = dict[str, Any]
"""A row of a table, by the names of its columns."""


def _in_percent(p: float) -> float:
    if p < 1:
        raise ValueError(f"p is in percent. For P{p * 100:g}, write {p * 100:g}")
    return p


Percent = Annotated[float, Field(gt=0, lt=100), AfterValidator(_in_percent)]


def by_year(context: AnalysisContext, name: str) -> NDArray[Any]:
    """Return a column with a row for each run of `context.sample` and a column for each year."""
    values = context.by_year(name)
    return values.astype(float if values.dtype.kind in "biuf" else object, copy=False)


def run_count(context: AnalysisContext) -> int:
    """Return the length of `context.sample`, without the cost of a DataFrame."""
    return len(context.by_year("run"))


def horizons(context: AnalysisContext, name: str) -> dict[int, NDArray[np.float64]]:
    """Return an output with a row for each run: its single years, and its mean over them."""
    return stats.horizons(by_year(context, name), run_means(context, name))


def run_means(context: AnalysisContext, name: str) -> NDArray[Any]:
    """Return a column of `context.sample`."""
    return by_year(context, name)[:, 0] if context.horizon == 1 else column(context.sample[name])


def distinct_horizons(context: AnalysisContext, name: str) -> dict[int, NDArray[np.float64]]:
    """Return `horizons`, but only the life if the output is the same in each year of a run."""
    found = horizons(context, name)
    return found if varies_by_year(found[1]) else {context.horizon: found[context.horizon]}


def column(values: pd.Series) -> NDArray[Any]:
    """Return a column as floats, or as objects if it holds labels."""
    return values.to_numpy(float if values.dtype.kind in "biuf" else object)


def one_year_of_many(context: AnalysisContext) -> bool:
    """Whether each run simulated just one year of its life, so that `year` varies like an input."""
    return context.horizon < context.space.years


def horizon_suffix(context: AnalysisContext, name: str, years: int) -> str:
    """Return the end of a finding's label that names its horizon, if there is a choice."""
    if not (one_year_of_many(context) or varies_by_year(by_year(context, name))):
        return ""
    return f", {stats.horizon_label(years)}"


def with_year(context: AnalysisContext, wanted: bool) -> list[str]:
    """Return the names of the inputs, and then "year" if it is wanted as one."""
    return [*context.inputs, "year"] if wanted else [*context.inputs]


def source_of(context: AnalysisContext, name: str) -> str:
    """Return the name under which an input, or "year", is ranked: joint inputs share one."""
    return context.inputs[name].joint or name if name in context.inputs else name


def without_ageing(shares: Mapping[str, float]) -> dict[str, float]:
    """Return the inputs' shares of what varies once the expected trend over the years is out."""
    uncertain = max(1 - shares.get("year", 0), 1e-12)
    return {name: share / uncertain for name, share in shares.items() if name != "year"}


def why_incomplete(context: AnalysisContext) -> str:
    """Say what the sample lacks, to follow "because"; empty if it lacks nothing."""
    failed = context.layout.failed
    causes = [f"{failed:,} {'run' if failed == 1 else 'runs'} failed"] if failed else []
    never = [rare for rare in context.rare_values if not (rare.draws or rare.failed)]
    return listed([*causes, *never], 3)


def p_name(p: float) -> str:
    return f"P{p:g}"


def runs_to_bound(p: float) -> int:
    """Return the n at which a run lies beyond a P-value with 97.5% probability."""
    return math.ceil(math.log(0.025) / math.log(max(p, 100 - p) / 100))
