"""Periods: runs of years of a plant's life, over which an output is averaged."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from sunodds._base.errors import InputError

Period = tuple[int, int]

# Lenders commonly size a loan on the first year and on the first ten.
_USUAL = ((1, 1), (1, 10))


def periods(life: int, requested: Iterable[Any] | None = None) -> list[tuple[int, int]]:
    """Check the periods that a user asks for, or give the usual ones.

    Parameters
    ----------
    life : int
        The years of the plant's life.
    requested : iterable, optional
        Each period as its first and last year, counted from 1. By default year 1,
        years 1 to 10 and the life, as far as they exist.

    Returns
    -------
    list of (int, int)
        The first and last year of each period, in the order given and without repeats.

    Raises
    ------
    InputError
        If one is no period, or lies outside the life.
    """
    if requested is None:
        requested = [*(period for period in _USUAL if period[1] < life), (1, life)]
    return list(dict.fromkeys(_checked(period, life) for period in requested))


def period_label(period: tuple[int, int], life: int) -> str:
    """Name a period, for the row of a table or a legend.

    Parameters
    ----------
    period : (int, int)
        Its first and last year.
    life : int
        The years of the plant's life.

    Returns
    -------
    str
        Such as "Year 1", "Years 1 to 10" or "Life, 25 years".
    """
    first, last = period
    if first == last:
        return f"Year {first}"
    return f"Life, {life} years" if (first, last) == (1, life) else f"Years {first} to {last}"


def _checked(period: Any, life: int) -> Period:
    ends = list(period) if isinstance(period, Iterable) else []
    if isinstance(period, range) or len(ends) != 2 or not all(map(_is_whole, ends)):
        raise InputError(
            "a period is its first and last year, as two whole numbers such as [1, 10]. A list of "
            "periods is written [[1, 1], [1, 10]]."
        )
    first, last = map(int, ends)
    if first > last:
        raise InputError(
            f"the period [{first}, {last}] ends before it begins. Write [{last}, {first}]."
        )
    if first < 1:
        raise InputError(f"a period cannot begin in year {first}: the first year is year 1.")
    if last > life:
        raise InputError(
            f"the period [{first}, {last}] goes beyond the life, as the study has years = {life}. "
            "Count the years of operation from 1, or raise years."
        )
    return first, last


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
