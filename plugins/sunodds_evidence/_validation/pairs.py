"""Pairs of measured and predicted values, checked and made ready for Annex D."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import model_validator

from sunodds import AnalysisContext, Context, InputError, Share, listed
from sunodds_evidence._data import (
    Columns,
    DataOptions,
    read_columns,
    read_known_columns,
    split_groups,
)
from sunodds_evidence._validation.record import counted_stamps, read_record

_POWER_OR_ENERGY = re.compile(r"[kmgt]?(?:wh?|j)(?=[ _/-]|$|p|e|th?|[ad]c)")
_NOTABLE_LOSS = 0.005


class PairOptions(DataOptions):
    measured: str = "measured"
    """The column of measured values."""
    predicted: str = "predicted"
    """The column, or the output of the study's models, that predicts them."""
    by: str | None = None
    """A column of labels, such as the module type, that splits the pairs into groups."""
    time: str | None = None
    """The column of dates, by which the pairs are ordered and summed. Without it, the error of a
    year is still worked out from any column of dates that is found."""
    site: str | None = None
    """The column that says which plant or site a pair is from. By default it is a column with such
    a name, or one that tells rows of the same date apart."""
    period: Literal["hour", "day", "month", "year", "life"] | None = None
    """The time that one row covers, if there are no regular dates to show it. With "life", each row
    counts as a plant of its own, whose error is the same in every year."""
    seasonal_cov: Share | None = None
    """How much the ratio of measured to predicted varies between the months of a year, for a record
    that misses some. By default 4%, or what the record shows if that is more."""
    aggregate: Literal["day", "month", "year"] | None = None
    """Sum the pairs by day, month or year first. The bias and scatter then describe those sums."""
    drop_invalid: bool = False
    """Leave out pairs with an empty, zero or negative value, which are otherwise an error."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        named = [
            name.casefold() for name in (self.measured, self.predicted, self.by, self.time) if name
        ]
        if len(set(named)) < len(named):
            raise ValueError("measured, predicted, by and time must name different columns")
        if self.site and self.site.casefold() in set(named) - {(self.by or "").casefold()}:
            raise ValueError("site must name a column of labels, not that of the values or dates")
        if self.aggregate and not self.time:
            raise ValueError("aggregate needs dates. Name their column with time")
        return self


@dataclass(frozen=True)
class Pairs:
    """The pairs of the whole table, or of one sub-population.

    Attributes
    ----------
    tests
        The pairs for Annex D under the user's column names, summed by period if asked.
    rows
        The rows behind them: `measured`, `predicted`, and the columns of `read_record`.
    share_of_time
        The share of their sites' times that these rows hold; below 1 for a season, say.
    calendar
        Whether a column's name suggests a time series.
    """

    tests: pd.DataFrame
    rows: pd.DataFrame
    share_of_time: float
    calendar: bool


def _columns(options: PairOptions) -> tuple[Columns, list[str]]:
    """Return the type of each column to read, and the columns that may have empty cells."""
    values = [options.measured, options.predicted]
    columns: Columns = {
        **dict.fromkeys(values, "number"),
        **({options.by: "text"} if options.by else {}),
        **({options.site: "text"} if options.site else {}),
        **({options.time: "date"} if options.time else {}),
    }
    return columns, values


def check_pairs(context: AnalysisContext, options: PairOptions) -> None:
    """Raise InputError for the faults of the pairs that show before the models have run."""
    if options.file is not None:
        _tests(context, read_columns(context, options, *_columns(options)), options)
        return
    table = read_known_columns(context, options, *_columns(options))
    if table is not None and not options.drop_invalid:
        _keep_valid(context, table, options, "row", blanks_only=bool(options.aggregate))


def read_pairs(context: Context, options: PairOptions) -> dict[str, Pairs]:
    """Return the valid pairs of the whole table, then those of each sub-population by its label."""
    columns, blanks = _columns(options)
    table = read_columns(context, options, columns, blanks)
    tests = _tests(context, table, options)
    rows = read_record(
        context, options, table, columns, time=options.time, site=options.site, by=options.by
    )
    calendar = rows.attrs["calendar"]
    if options.period not in (None, "life") and "stamp" not in rows:
        rows["stamp"] = counted_stamps(rows, str(options.period))
    rows = rows.assign(
        measured=table[options.measured],
        predicted=table[options.predicted],
        group=table[options.by] if options.by else "",
    )
    rows = _rows_in_use(context, rows, options)
    behind = split_groups(rows, "group" if options.by else None)
    return {
        label: Pairs(group, behind[label], _share_of_time(behind[label], rows), calendar)
        for label, group in split_groups(tests, options.by).items()
    }


def _rows_in_use(context: Context, rows: pd.DataFrame, options: PairOptions) -> pd.DataFrame:
    """Return the rows behind the valid pairs, and warn if those left out look like outages."""
    rows = rows.dropna(subset=["measured", "predicted"])
    values = rows[["measured", "predicted"]]
    if options.aggregate:
        keys = [_periods(rows["stamp"], options.aggregate), rows["group"].to_numpy()]
        values = values.groupby(keys).transform("sum")
    valid = (values > 0).all(axis=1).to_numpy()
    # A site that never produced has no ratio, although its days count in a sum over all sites.
    totals = rows[["measured", "predicted"]].mul(valid, axis=0).groupby(rows["site"].to_numpy())
    valid = valid & (totals.transform("sum") > 0).all(axis=1).to_numpy()
    predicted = rows["predicted"].clip(lower=0)
    lost = predicted[~valid].sum() / predicted.sum()
    if lost > _NOTABLE_LOSS:
        context.warn(
            f"The pairs left out hold {lost:.1%} of {options.predicted}, with nothing measured. If "
            "they are outages, the bias does not include them: give availability an input of its "
            "own."
        )
    return rows[valid]


def _share_of_time(group: pd.DataFrame, rows: pd.DataFrame) -> float:
    if group is rows or "stamp" not in rows:
        return 1.0
    same_sites = rows[rows["site"].isin(group["site"])]
    own, whole = (len(part[["site", "stamp"]].drop_duplicates()) for part in (group, same_sites))
    return own / whole


def _tests(context: Context, table: pd.DataFrame, options: PairOptions) -> pd.DataFrame:
    """Return the valid pairs, summed by period if asked, and in order of time if that is known."""
    _compare_units(context, table, options)
    if options.time:
        table = table.sort_values(options.time, kind="stable")
    if not options.aggregate:
        return _keep_valid(context, table, options, "row")
    # Zeros at night are valid parts of a day, so only the sums must be positive.
    table = _keep_valid(context, table, options, "row", blanks_only=True)
    return _keep_valid(context, _sums(context, table, options), options, options.aggregate)


def _compare_units(context: Context, table: pd.DataFrame, options: PairOptions) -> None:
    """Warn if the units differ. Only power and energy count, as brackets may hold any remark."""
    names = (options.measured, options.predicted)
    units = [table.attrs["units"].get(name, "") for name in names]
    first, second = (_POWER_OR_ENERGY.match(unit.casefold()) for unit in units)
    if first and second and first[0] != second[0]:
        context.warn(
            f"{names[0]} is in {units[0]} and {names[1]} in {units[1]}. Nothing is converted, so "
            "the bias includes their ratio. Give both in the same unit."
        )


def _keep_valid(
    context: Context,
    table: pd.DataFrame,
    options: PairOptions,
    what: str,
    *,
    blanks_only: bool = False,
) -> pd.DataFrame:
    """Drop or refuse the invalid pairs. `what` is the word for a row in messages, such as "day"."""
    values = table[[name for name in (options.measured, options.predicted) if name in table]]
    invalid = values.isna() if blanks_only else ~(values > 0)
    bad = invalid.any(axis=1).to_numpy()
    if not bad.any():
        return table
    source = table.attrs["source"]
    fault = "empty" if blanks_only else "zero, negative or empty"
    found = (
        f"{' or '.join(invalid.columns[invalid.any()])} is {fault} in "
        f"{what} {listed(sorted(table.index[bad]), 8)}"
    )
    if bad.all():
        raise InputError(f"{source}: {found}, which leaves no pair. Check the columns.")
    if not options.drop_invalid:
        maybe_hourly = bad.sum() > 8 and not options.aggregate
        hint = ' For hourly data, name the time column and set aggregate = "day".'
        raise InputError(
            f"{source}: {found}, and the method takes logarithms. Correct the values, or leave "
            f"them out with drop_invalid = true.{hint if maybe_hourly else ''}"
        )
    context.warn(f"{bad.sum():,} of {len(bad):,} pairs of {source} are left out: {found}.")
    return table[~bad]


def _periods(stamps: pd.Series, period: str) -> NDArray[np.str_]:
    local = stamps.dt.tz_localize(None).to_numpy()
    return np.asarray(local.astype(f"datetime64[{period[0].upper()}]").astype(str))


def _sums(context: Context, table: pd.DataFrame, options: PairOptions) -> pd.DataFrame:
    """Sum the pairs of each period and group, and warn of periods with many rows missing."""
    assert options.time and options.aggregate
    periods = _periods(table[options.time], options.aggregate)
    groups = table.groupby([periods, *([table[options.by]] if options.by else [])], sort=False)
    sums = groups[[options.measured, options.predicted]].sum()
    sums = sums.reset_index(options.by) if options.by else sums
    sizes = groups.size()
    usual = sizes.groupby(level=1).transform("median") if options.by else sizes.median()
    short = sums.index[(sizes < usual / 2).to_numpy()].unique()
    if len(short):
        context.warn(
            f"{table.attrs['source']} has under half the usual rows in {options.aggregate} "
            f"{listed(short)}, yet each {options.aggregate} counts as one test. Consider "
            "removing those rows."
        )
    sums.attrs = table.attrs
    return sums
