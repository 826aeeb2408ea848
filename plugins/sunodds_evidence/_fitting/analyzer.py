"""The `fit` analyzer."""

import itertools
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    InputError,
    Table,
    listed,
    read_table,
)
from sunodds_evidence._data import Flags, Floats, evenly_spaced, read_columns, read_known_columns
from sunodds_evidence._fitting.families import FAMILIES, FamilyName
from sunodds_evidence._fitting.likelihood import DistributionFit, kaplan_meier
from sunodds_evidence._fitting.observations import ObservationOptions, observations, ranked_fits
from sunodds_evidence._toml_snippets import SNIPPET_TABLE, input_line, unique_names

_MAX_LISTED_VALUES = 30


class FitOptions(ObservationOptions):
    column: str | None = None
    """The column of observations; by default the only one of numbers, or the only output."""
    families: list[FamilyName] | None = Field(None, min_length=1)
    """The kinds of distribution to try. By default all are tried whose range holds the data, except
    "gumbel" and "gev"."""


class Fit(Analyzer[FitOptions]):
    """The distribution that best describes observations, such as lifetimes or yearly irradiation.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and Their Application. Cambridge
    University Press.
    """

    title = "Fitted distributions"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "ranking": Table(
            "Families, best first",
            "AIC scores each kind of distribution by its fit, and lower is better. Those within 2 "
            "of the best fit about equally well. A p-value below 0.01 means that the "
            "distribution does not fit.",
            shares=("weight",),
            headings={
                "delta_aic": "AIC above the best",
                "ks": "Kolmogorov–Smirnov",
                "anderson_darling": "Anderson–Darling",
            },
        ),
        "parameters": Table(
            "Parameters",
            "Each estimate has its standard error, and a 95% interval from low to high.",
        ),
        "covariance": Table(
            "Covariance of the parameters",
            "This shows how uncertain the parameters are, and how their errors go together. It "
            "comes from the curvature of the likelihood, or below 25 observations from a "
            "bootstrap.",
        ),
        "paste": SNIPPET_TABLE,
        "quantiles": Table("Quantiles", "Observed against fitted.", chart_data=True),
    }

    def _column(self, context: AnalysisContext) -> str:
        """Return the column of observations: the one named, or else the only candidate."""
        if self.options.column:
            return self.options.column
        file, table = self.options.file, context.table
        if file is not None:
            source = context.path(file) if isinstance(file, str) else file
            table = read_table(source, self.options.format, others=True)
        elif table is not None and context.chain.stages:
            table = None
        names = list(context.outputs)
        if table is not None:
            numbers = table.select_dtypes("number").dropna(axis="columns", how="all")
            names = [*map(str, numbers), *table.attrs.get("problems", ())]
        excluded = [name.casefold() for name in self.options.status_columns]
        names = [name for name in names if name.casefold() not in excluded]
        if len(names) == 1:
            return names[0]
        choices = f": {listed(names, 25)}" if names else ""
        raise InputError(f"set column to the one that holds the observations{choices}.")

    def check(self, context: AnalysisContext) -> None:
        options, column = self.options, self._column(context)
        columns = options.columns_to_read(column)
        table = read_known_columns(context, options, columns, options.status_columns)
        if table is not None and len(table.columns) == len(columns):
            observations(table, options, column)
        if options.file is None and context.table is None:
            context.require_draws()

    def analyze(self, context: AnalysisContext) -> Analysis:
        options, column = self.options, self._column(context)
        columns = options.columns_to_read(column)
        table = read_columns(context, options, columns, options.status_columns)
        if options.file is None and context.table is None:
            table = table.loc[context.sample.index]
        values, censored = observations(table, options, column)
        fits = ranked_fits(context, values, censored, options.families, column)
        tables = {
            "ranking": _ranking(fits, censored),
            "parameters": pd.concat(map(_parameters, fits), ignore_index=True),
            "covariance": pd.concat(map(_covariance, fits), ignore_index=True),
            "paste": self._snippets(context, fits[0], table, column),
            "quantiles": _quantiles(fits[:3], values, censored),
        }
        rivals = [fit.family for fit in fits[1:] if fit.aic < fits[0].aic + 2]
        keys = ", ".join(f"{key} {value:.4g}" for key, value in fits[0].parameters.items())
        text = f"{fits[0].family} with {keys}"
        text += f"; about as good: {', '.join(rivals)}" if rivals else ""
        return Analysis(tables, [Finding(f"Best fit to {column}", text=text)])

    def _snippets(
        self, context: AnalysisContext, best: DistributionFit, table: pd.DataFrame, column: str
    ) -> pd.DataFrame:
        options, (name,) = self.options, unique_names([column])
        unit = table.attrs["units"].get(column)
        with_unit = {"unit": unit} if unit else {}
        lines = {"as fitted": {"dist": best.family, **best.parameters, **with_unit}}
        source: dict[str, object] = {}
        if len(table) <= _MAX_LISTED_VALUES and not options.status_columns:
            source = {"values": table[column].tolist()}
        elif table.attrs["file"] and (options.file is not None or not context.chain.stages):
            status = options.model_dump(include={"censored", "failed"}, exclude_defaults=True)
            file = options.file if isinstance(options.file, str) else table.attrs["file"]
            source = {"file": file, "column": column, **status}
            source |= {"format": table.attrs["format"]} if table.attrs["format"] else {}
        if source:
            fitted = {"dist": "fitted", "family": best.family, **source, **with_unit}
            lines["with the parameters' uncertainty"] = fitted
        rows = [{"use": use, "line": input_line(name, keys)} for use, keys in lines.items()]
        return pd.DataFrame(rows)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_evidence import _charts

        yield _charts.quantile_plot(context.tables["quantiles"], self.options.column or "value")


def _ranking(fits: list[DistributionFit], censored: Flags) -> pd.DataFrame:
    table = pd.DataFrame([vars(fit) for fit in fits])
    table["delta_aic"] = table["aic"] - fits[0].aic
    odds = np.exp(-table["delta_aic"] / 2)
    table = table.assign(n=len(censored), censored=censored.sum(), weight=odds / odds.sum())
    scores = ["log_likelihood", "aic", "delta_aic", "weight", "ks", "anderson_darling", "p_value"]
    return table[["family", "n", "censored", *scores]]


def _parameters(fit: DistributionFit) -> pd.DataFrame:
    columns = {
        "family": fit.family,
        "parameter": list(fit.parameters),
        "value": list(fit.parameters.values()),
        "standard_error": [variance**0.5 for variance in np.diag(fit.covariance)],
        "low": fit.low,
        "high": fit.high,
    }
    return pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)


def _covariance(fit: DistributionFit) -> pd.DataFrame:
    matrix, keys = fit.covariance, list(fit.parameters)
    rows = [
        {
            "family": fit.family,
            "first": keys[i],
            "second": keys[j],
            "covariance": matrix[i, j],
            "correlation": matrix[i, j] / matrix[i, i] ** 0.5 / matrix[j, j] ** 0.5,
            "method": fit.method,
        }
        for i, j in itertools.combinations_with_replacement(range(len(keys)), 2)
    ]
    return pd.DataFrame(rows).replace([np.inf, -np.inf], np.nan)


def _quantiles(fits: list[DistributionFit], values: Floats, censored: Flags) -> pd.DataFrame:
    values, censored, before, after = kaplan_meier(values, censored)
    kept = np.flatnonzero(~censored)[evenly_spaced(int((~censored).sum()), 120)]
    shares = (before + after)[kept] / 2
    parts = [
        {
            "family": fit.family,
            "observed": values[kept],
            "fitted": FAMILIES[fit.family].quantile(shares, *fit.parameters.values()),
        }
        for fit in fits
    ]
    return pd.concat(map(pd.DataFrame, parts))
