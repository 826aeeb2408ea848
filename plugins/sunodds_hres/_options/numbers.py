"""Options that are also parameters, so that any of them can be an uncertain input."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sunodds import InputError, Options, Parameter
from sunodds_hres._arrays import Floats

# Beyond this, products of sizes could overflow; no real system comes near.
_HUGE = 1e15
# The unit of money, unless `economics` names another.
MONEY = "USD"


def number(
    default: float | None,
    unit: str = "",
    low: float = 0,
    high: float = _HUGE,
    *,
    absent: float | None = None,
    yearly: bool = False,
    usual: tuple[float, float] | None = None,
    advice: str = "",
) -> Any:
    """Declare a numeric option that is also a parameter of the model.

    Parameters
    ----------
    default
        The value if the user gives none, or None.
    unit
        The unit. MONEY in it stands for the currency of the study.
    low, high
        The valid range in that unit, ends included.
    absent
        What the simulation uses when the default is None and no value is given, such as infinity
        for "no limit". Without it, such a number is required.
    yearly
        Whether it may change from year to year within a life.
    usual, advice
        As for `sunodds.Parameter`.

    Returns
    -------
    pydantic.fields.FieldInfo
    """
    declared: dict[str, Any] = {"unit": unit, "low": low, "high": high}
    declared |= {"absent": absent, "yearly": yearly, "usual": usual, "advice": advice}
    return Field(default, ge=low, le=high, json_schema_extra=declared)


@dataclass(frozen=True)
class Number:
    """One numeric option of a system.

    Attributes
    ----------
    parameter
        How the model declares it.
    value
        Its value unless the study feeds the parameter; NaN if it has none.
    stated
        Whether the user wrote it in the options.
    yearly
        Whether it may change from year to year within a life.
    """

    parameter: Parameter
    value: float
    stated: bool
    yearly: bool


def numbers_of(
    prefix: str, kind: type[Options], options: Options | None, *, used: bool = True
) -> Iterator[tuple[str, Number]]:
    """Yield the options of one class that were declared with `number`.

    Parameters
    ----------
    prefix
        The start of the parameters' names, such as "battery.".
    kind
        The class of the options.
    options
        What the user wrote; None for the defaults.
    used
        Whether the system has this part. If not, none of its numbers is required.

    Yields
    ------
    tuple of str and Number
        The parameter's name, and the number.
    """
    for name, field in kind.model_fields.items():
        declared: Any = field.json_schema_extra
        if not declared:
            continue
        own = getattr(options, name) if options else field.default
        value = declared["absent"] if own is None else own
        first_sentence = " ".join((field.description or "").split()).split(". ")[0].rstrip(".")
        parameter = Parameter(
            first_sentence,
            declared["unit"],
            declared["low"],
            math.inf if declared["high"] >= _HUGE else declared["high"],
            default=None if own is None else float(own),
            required=used and value is None,
            kind="integer" if field.annotation in (int, int | None) else "number",
            usual=declared["usual"],
            advice=declared["advice"],
        )
        stated = options is not None and name in options.model_fields_set and own is not None
        value = math.nan if value is None else value
        yield f"{prefix}{name}", Number(parameter, value, stated, declared["yearly"])


@dataclass(frozen=True)
class Values:
    """The values of a system's numbers in some runs.

    Attributes
    ----------
    table
        Every number, by its parameter's name.
    columns
        The numbers that the study feeds, as [run, year]. The others have their value in `table`.
    runs
        The number of runs.
    """

    table: Mapping[str, Number]
    columns: Mapping[str, Floats]
    runs: int

    def __getitem__(self, name: str) -> Floats:
        """Return each run's value in its first year."""
        return self.yearly(name)[:, 0]

    def yearly(self, name: str) -> Floats:
        """Return a row for each run, with one column or one for each year."""
        if name in self.columns:
            return self.columns[name]
        return np.full((self.runs, 1), self.table[name].value, dtype=float)

    def in_year(self, name: str, year: int) -> Floats:
        """Return each run's value in a year of its life, counted from 0."""
        columns = self.yearly(name)
        return columns[:, min(year, columns.shape[1] - 1)]

    def otherwise(self, name: str, default: ArrayLike) -> Floats:
        """Return each run's value, or `default` where the number has no value."""
        value = self[name]
        return np.where(np.isnan(value), default, value)

    def units(self, part: str) -> Floats | float:
        """Return each run's number of turbines or generators; 1 for the other parts."""
        return self[f"{part}.count"] if f"{part}.count" in self.table else 1.0

    def subset(self, runs: ArrayLike) -> Values:
        """Return the values of the runs at these positions, which may repeat."""
        chosen = np.asarray(runs)
        return Values(self.table, {k: v[chosen] for k, v in self.columns.items()}, len(chosen))

    def check_constant_over_life(self) -> None:
        """Raise InputError if a number that is not `yearly` differs between a run's years."""
        for name, column in self.columns.items():
            if not self.table[name].yearly and (column != column[:, :1]).any():
                raise InputError(
                    f"{name} changes from year to year, but it holds for a whole life. Feed it "
                    "from inputs that are not per_year."
                )
