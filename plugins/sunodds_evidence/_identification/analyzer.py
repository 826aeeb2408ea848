"""The `identify` analyzer."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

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
    Table,
    format_quantity,
)
from sunodds_evidence._data import (
    DataOptions,
    Floats,
    evenly_spaced,
    read_columns,
    read_known_columns,
)
from sunodds_evidence._identification.least_squares import Identification, identify_parameters
from sunodds_evidence._prediction import Prediction, SystematicError, require_positive
from sunodds_evidence._residual_tests import independent_rows, serial_correlation
from sunodds_evidence._toml_snippets import estimate_keys, input_line, toml


class IdentifyOptions(DataOptions):
    measured: str = "measured"
    """The column of measured values."""
    predicted: str
    """A formula of the columns and the parameters. Without a file it may also read the outputs of
    the study's models, which then run at every step of the search."""
    parameters: dict[str, float] = Field(min_length=1, max_length=50)
    """The first guess of each parameter. One that a model reads must be a constant in [inputs]."""
    systematic: dict[str, SystematicError] = Field(default_factory=dict)
    """The errors that all readings of a column share, by column."""
    scatter: Literal["absolute", "relative"] = "absolute"
    """Whether the random error has the same size in all rows, or is a share of the reading."""


def _prediction(context: AnalysisContext, options: IdentifyOptions) -> Prediction:
    rerun = options.file is None and context.table is not None
    return Prediction(
        context,
        [options.predicted],
        options.measured,
        options.parameters,
        options.systematic,
        key="parameters",
        stages=context.chain.stages if rerun else (),
        in_file=None if options.file is None else (),
    )


def _solve(prediction: Prediction, table: pd.DataFrame, options: IdentifyOptions) -> Identification:
    if options.scatter == "relative":
        require_positive(table, options.measured)
    prediction.use(table)

    def residuals(parameters: dict[str, float], shifts: dict[str, float]) -> Floats:
        observed = prediction.shifted(shifts)[options.measured]
        predicted = prediction(parameters, shifts)[0]
        if options.scatter == "relative":
            return np.asarray(np.log(observed / predicted))
        return np.asarray(observed - predicted)

    return identify_parameters(residuals, options.parameters, prediction.sources)


class Identify(Analyzer[IdentifyOptions]):
    """A model's parameters from test data by least squares, with their uncertainty.

    References
    ----------
    JCGM 100:2008. Guide to the expression of uncertainty in measurement (GUM).
    """

    title = "Identified parameters"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "parameters": Table(
            "Parameters",
            "Each value has a standard uncertainty u and a 95% interval. More data reduce the "
            "random part of u, but only better instruments reduce the systematic part.",
            headings={
                "u": "Standard uncertainty u",
                "u_random": "Random part",
                "u_systematic": "Systematic part",
            },
        ),
        "systematic": Table(
            "Systematic errors",
            "How far each parameter moves if the readings are raised by one standard uncertainty.",
        ),
        "correlations": Table(
            "Correlations",
            "The errors of these parameters go together. A study that uses the parameters needs "
            "these correlations too, or its spread will be wrong.",
        ),
        "paste": Table("Ready to paste", "Copy all lines, in this order, to the end of [inputs]."),
        "points": Table("Points", "A selection of the measurements.", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        read_known_columns(context, self.options, _prediction(context, self.options).columns)

    def analyze(self, context: AnalysisContext) -> Analysis:
        prediction = _prediction(context, self.options)
        table = read_columns(context, self.options, prediction.columns)
        found = _solve(prediction, table, self.options)
        measured = table[self.options.measured].to_numpy()
        relative = self.options.scatter == "relative"
        serial = serial_correlation(found.residuals / (1 if relative else np.abs(measured).max()))
        if serial.failed:
            effective_n = independent_rows(len(table), serial.statistic)
            context.warn(
                f"The residuals of {self.options.measured} show serial correlation: the "
                f"{len(table):,} rows are worth about {effective_n:,} independent ones, and "
                "the random part of the uncertainty is too small. Improve the model, or fit the "
                "means of longer periods."
            )
        correlations = _correlations(found)
        predicted = measured / np.exp(found.residuals) if relative else measured - found.residuals
        kept = np.argsort(found.residuals)[evenly_spaced(len(table))]
        tables = {
            "parameters": _parameters(found),
            "systematic": _systematic(found),
            "correlations": correlations,
            "paste": pd.DataFrame({"line": list(_snippets(found, correlations))}),
            "points": pd.DataFrame({"measured": measured[kept], "predicted": predicted[kept]}),
        }
        findings = [
            Finding(name, text=format_quantity(value, "", found.low[at], found.high[at]))
            for at, (name, value) in enumerate(found.values.items())
        ]
        return Analysis(tables, findings[:5])

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_evidence import _charts

        yield _charts.fit_residuals(context.tables["points"], self.options.measured)


def _parameters(found: Identification) -> pd.DataFrame:
    squares = sum((shifts**2 for shifts in found.systematic.values()), np.zeros(len(found.values)))
    return pd.DataFrame(
        {
            "parameter": list(found.values),
            "value": list(found.values.values()),
            "u_random": np.sqrt(np.diag(found.random)),
            "u_systematic": np.sqrt(squares),
            "u": np.sqrt(np.diag(found.covariance)),
            "low": found.low,
            "high": found.high,
        }
    )


def _systematic(found: Identification) -> pd.DataFrame:
    rows = [
        {"parameter": name, "source": source, "shift": shift}
        for source, shifts in found.systematic.items()
        for name, shift in zip(found.values, shifts, strict=True)
    ]
    return pd.DataFrame(rows, columns=["parameter", "source", "shift"])


def _correlations(found: Identification) -> pd.DataFrame:
    names, u = list(found.values), np.sqrt(np.diag(found.covariance))
    rows = []
    for i, j in itertools.combinations(np.flatnonzero(u), 2):
        correlation = float(np.clip(found.covariance[i, j] / u[i] / u[j], -1, 1))
        rows.append({"first": names[i], "second": names[j], "correlation": correlation})
    return pd.DataFrame(rows, columns=["first", "second", "correlation"])


def _snippets(found: Identification, correlations: pd.DataFrame) -> Iterator[str]:
    for at, (name, value) in enumerate(found.values.items()):
        u = math.sqrt(found.covariance[at, at])
        keys = {**estimate_keys(value, u, float(found.degrees[at])), "kind": "measurement"}
        yield input_line(name, keys if u else value)
    for row in correlations.to_dict("records"):
        yield "[[correlations]]"
        yield f"between = {toml([row['first'], row['second']])}"
        # A study states the rank correlation, from which its copula recovers this one.
        yield f"rank = {6 / math.pi * math.asin(row['correlation'] / 2):.10f}"
