"""The tables of the `surrogate` analyzer: their columns, their captions, and their rows."""

import functools

import pandas as pd

from sunodds import Analysis, Finding, Table
from sunodds.stats import Estimate

_DIRECT = ("direct", "direct_low", "direct_high")
_ESTIMATES = ("value", "low", "high", *_DIRECT)
_SOBOL = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_SHAPLEY = ("shapley", "shapley_low", "shapley_high")
_OF_P50 = ("of_p50", "of_p50_low", "of_p50_high")
_GIVEN_EVEN_IF_EMPTY = ("periods", "exceedance", "fit", "indices")
_PERIOD = ("first_year", "last_year")

_COLUMNS = {
    "periods": (*_PERIOD, "p", "value", "low", "high"),
    "period_budget": (*_PERIOD, "source", "std", *_OF_P50, "share"),
    "exceedance": ("years", "p", "value", "low", "high", "side", *_DIRECT),
    "fit": (
        "q2",
        "bias",
        "cov",
        "method",
        "variables",
        "runs",
        "withheld",
        "reason",
        "unseen_cliff",
    ),
    "indices": ("input", *_SOBOL),
    "shapley": ("input", *_SHAPLEY),
    "groups": ("by", "name", *_SHAPLEY),
    "budget": ("years", "source", "std", *_OF_P50, "share"),
    "by_year": ("year", "p", *_ESTIMATES),
    "curve": ("years", "source", "value", "probability"),
    "period_curve": (*_PERIOD, "value", "probability"),
    "held_out": ("simulated", "predicted"),
}

_HEADINGS = {
    "years": "Years averaged",
    "p": "P",
    "value": "Surrogate",
    "q2": "Q²",
    "cov": "Scatter",
    "std": "Standard deviation",
    "of_p50": "Share of P50",
    "share": "Share of variance",
    "shapley": "Shapley effect",
    "by": "Grouped by",
}
_Table = functools.partial(Table, headings=_HEADINGS)

LOOKS = {
    "periods": _Table(
        "Surrogate P-values by period",
        "Each P-value is for the average over the years of its period. The 95% interval covers the "
        "error of the surrogate's fit and its sampling error.",
        quantities=("value", "low", "high"),
    ),
    "period_budget": _Table(
        "Surrogate uncertainty budget by period",
        "The standard deviation that each source causes in the average over the period. The total "
        "is their root sum of squares. Expected degradation is not an uncertainty, but its "
        "uncertain rate is.",
        quantities=("std",),
        shares=(*_OF_P50, "share"),
    ),
    "period_curve": _Table(
        "Exceedance curves by period",
        "The probability that the mean over the period does better than each value.",
        quantities=("value",),
        shares=("probability",),
        chart_data=True,
    ),
    "exceedance": _Table(
        "Surrogate P-values, beside any direct ones",
        "The surrogate is a quick formula fitted to the simulated runs; the direct figures come "
        "from those runs alone. Intervals are at 95%, and ? marks an end that the runs cannot "
        "bound. Up to P90, the surrogate's intervals assume that there is no unseen cliff: a "
        "sudden drop, such as a trip, that no run met.",
        quantities=_ESTIMATES,
    ),
    "fit": _Table(
        "How well the surrogate predicts runs that it has not seen",
        "Q² is the share of the variance that the fit predicts; 1 is perfect. Bias is the ratio of "
        "simulated to predicted values, and scatter is its coefficient of variation (EN 1990 Annex "
        "D). A sudden drop that affects the share of cases in unseen_cliff has a 5% chance of "
        "being missed by all runs. That share is 0 where no fit was needed, and unknown for "
        "adaptive sampling.",
        shares=("cov", "unseen_cliff"),
    ),
    "indices": _Table(
        "Surrogate Sobol indices",
        "The first-order index is the share of the variance that would disappear if the input were "
        "known exactly. The total index also counts its interactions with other inputs. If any "
        "inputs are correlated, read the Shapley effects instead.",
        shares=_SOBOL,
    ),
    "shapley": _Table(
        "Surrogate Shapley effects",
        "Each input's share of the variance, with interactions and correlations shared out "
        "fairly, so that the shares add up to 100%.",
        shares=_SHAPLEY,
    ),
    "groups": _Table(
        "Surrogate shares by group and kind",
        "The Shapley effects of the inputs of a group or kind, added up.",
        shares=_SHAPLEY,
    ),
    "budget": _Table(
        "Surrogate uncertainty budget",
        "The standard deviation that each source causes, in one year and in the lifetime average. "
        "The total is their root sum of squares. One year means any year of the life, so expected "
        "degradation then appears as a source too.",
        quantities=("std",),
        shares=(*_OF_P50, "share"),
    ),
    "by_year": _Table(
        "Surrogate P-values for each year of life",
        "Each P-value is for that year alone, with its 95% interval. Direct figures are given if "
        "every year was simulated.",
        quantities=_ESTIMATES,
    ),
    "curve": _Table(
        "Exceedance curves",
        "The probability of doing better than each value, by the surrogate and directly.",
        quantities=("value",),
        shares=("probability",),
        chart_data=True,
    ),
    "held_out": _Table(
        "Held-out predictions",
        "Each simulated result, beside the prediction of a fit that was made without that run.",
        quantities=("simulated", "predicted"),
        chart_data=True,
    ),
}


class Collector:
    """Collects the table rows and findings of one scenario."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._rows: dict[str, list[dict[str, object]]] = {name: [] for name in _COLUMNS}

    def add(self, table: str, output: str, **columns: object) -> None:
        """Add a row. An `Estimate` fills three columns: `x`, `x_low` and `x_high`.

        The ends of the one named `value` are plain `low` and `high`.
        """
        row: dict[str, object] = {"output": output}
        for name, given in columns.items():
            if isinstance(given, Estimate):
                prefix = "" if name == "value" else f"{name}_"
                row |= {name: given.value, f"{prefix}low": given.low, f"{prefix}high": given.high}
            else:
                row[name] = given
        self._rows[table].append(row)

    def analysis(self) -> Analysis:
        tables = {
            name: pd.DataFrame(rows, columns=["output", *_COLUMNS[name]])
            for name, rows in self._rows.items()
            if rows or name in _GIVEN_EVEN_IF_EMPTY
        }
        return Analysis(tables, self.findings)
