"""The `fit` analyzer."""

from __future__ import annotations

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
    read_table,
)
from sunodds_evidence._data import Floats, read_columns, read_known_columns, row_list, spread_out
from sunodds_evidence._families import FAMILIES, FamilyName
from sunodds_evidence._likelihood import DistributionFit, kaplan_meier
from sunodds_evidence._newton import Flags
from sunodds_evidence._observations import (
    ObservationOptions,
    observation_columns,
    observations,
    ranked_fits,
)
from sunodds_evidence._paste import PASTE, input_line, unique_names

_MOST_LISTED = 30


class FitOptions(ObservationOptions):
    column: str | None = None
    """The column of observations; by default the only one of numbers, or the only output."""
    families: list[FamilyName] | None = Field(None, min_length=1)
    """The candidates; by default all whose range holds the observations."""


class Fit(Analyzer[FitOptions]):
    """Distributions fitted by maximum likelihood and ranked by AIC, censored lifetimes included."""

    title = "Fitted distributions"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "ranking": Table(
            "Families, best first",
            "The data hardly tell apart families within 2 of the lowest AIC. A p_value below 0.01 "
            "says that the family does not fit.",
            shares=("weight",),
        ),
        "parameters": Table(
            "Parameters",
            "Each estimate has its standard error, and a 95% interval from low to high.",
        ),
        "covariance": Table(
            "Covariance of the parameters",
            "From the Hessian of the log-likelihood, or below 25 observations from a bootstrap.",
        ),
        "paste": PASTE,
        "quantiles": Table("Quantiles", "Observed against fitted.", chart_data=True),
    }

    def _column(self, context: AnalysisContext) -> str:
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
        marks = [name.casefold() for name in self.options.marks]
        names = [name for name in names if name.casefold() not in marks]
        if len(names) == 1:
            return names[0]
        choices = f": {row_list(names, 25)}" if names else ""
        raise InputError(f"set column to the one that holds the observations{choices}.")

    def check(self, context: AnalysisContext) -> None:
        options, column = self.options, self._column(context)
        columns = observation_columns(options, column)
        table = read_known_columns(context, options, columns, options.marks)
        if table is not None and len(table.columns) == len(columns):
            observations(table, options, column)
        if options.file is None and context.table is None:
            context.require_draws()

    def analyze(self, context: AnalysisContext) -> Analysis:
        options, column = self.options, self._column(context)
        table = read_columns(context, options, observation_columns(options, column), options.marks)
        if options.file is None and context.table is None:
            table = table.loc[context.sample.index]
        values, censored = observations(table, options, column)
        fits = ranked_fits(context, values, censored, options.families, column)
        tables = {
            "ranking": _ranking(fits, censored),
            "parameters": _parameters(fits),
            "covariance": _covariance(fits),
            "paste": self._paste(context, fits[0], table, column),
            "quantiles": _quantiles(fits[:3], values, censored),
        }
        rivals = [fit.family for fit in fits[1:] if fit.aic < fits[0].aic + 2]
        keys = ", ".join(f"{key} {value:.4g}" for key, value in fits[0].parameters.items())
        text = f"{fits[0].family} with {keys}"
        text += f"; about as good: {', '.join(rivals)}" if rivals else ""
        return Analysis(tables, [Finding(f"Best fit to {column}", text=text)])

    def _paste(
        self, context: AnalysisContext, best: DistributionFit, table: pd.DataFrame, column: str
    ) -> pd.DataFrame:
        options, (name,) = self.options, unique_names([column])
        unit = table.attrs["units"].get(column)
        with_unit = {"unit": unit} if unit else {}
        lines = {"as fitted": {"dist": best.family, **best.parameters, **with_unit}}
        source: dict[str, object] = {}
        if len(table) <= _MOST_LISTED and not options.marks:
            source = {"values": table[column].tolist()}
        elif table.attrs["file"] and (options.file is not None or not context.chain.stages):
            marks = options.model_dump(include={"censored", "failed"}, exclude_defaults=True)
            file = options.file if isinstance(options.file, str) else table.attrs["file"]
            source = {"file": file, "column": column, **marks}
            source |= {"format": table.attrs["format"]} if table.attrs["format"] else {}
        if source:
            carried = {"dist": "fitted", "family": best.family, **source, **with_unit}
            lines["with the parameters' uncertainty"] = carried
        records = [(use, input_line(name, keys)) for use, keys in lines.items()]
        return pd.DataFrame(records, columns=["use", "line"])

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_evidence import _charts

        yield _charts.quantile_plot(context.tables["quantiles"], self.options.column or "value")


def _ranking(fits: list[DistributionFit], censored: Flags) -> pd.DataFrame:
    table = pd.DataFrame([vars(fit) for fit in fits])
    table["delta_aic"] = table["aic"] - fits[0].aic
    support = np.exp(-table["delta_aic"] / 2)
    table = table.assign(n=len(censored), censored=censored.sum(), weight=support / support.sum())
    fitness = ["log_likelihood", "aic", "delta_aic", "weight", "ks", "anderson_darling", "p_value"]
    return table[["family", "n", "censored", *fitness]]


def _parameters(fits: list[DistributionFit]) -> pd.DataFrame:
    records = [
        (fit.family, key, value, fit.covariance[at, at] ** 0.5, fit.low[at], fit.high[at])
        for fit in fits
        for at, (key, value) in enumerate(fit.parameters.items())
    ]
    columns = ["family", "parameter", "value", "standard_error", "low", "high"]
    return pd.DataFrame(records, columns=columns).replace([np.inf, -np.inf], np.nan)


def _covariance(fits: list[DistributionFit]) -> pd.DataFrame:
    records = []
    for fit in fits:
        matrix, keys = fit.covariance, list(fit.parameters)
        for i, j in itertools.combinations_with_replacement(range(len(keys)), 2):
            correlation = matrix[i, j] / matrix[i, i] ** 0.5 / matrix[j, j] ** 0.5
            records.append((fit.family, keys[i], keys[j], matrix[i, j], correlation, fit.method))
    columns = ["family", "first", "second", "covariance", "correlation", "method"]
    return pd.DataFrame(records, columns=columns).replace([np.inf, -np.inf], np.nan)


def _quantiles(fits: list[DistributionFit], values: Floats, censored: Flags) -> pd.DataFrame:
    values, censored, before, after = kaplan_meier(values, censored)
    kept = np.flatnonzero(~censored)[spread_out(int((~censored).sum()), 120)]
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
