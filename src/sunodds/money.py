"""Work out what later payments are worth today, and the return and payback time of a cash flow.

Multiply a payment by one of the factors to get its present value; the other functions take a cash
flow for each year. Rates are yearly fractions, so 5% is 0.05. Use a real rate with constant prices,
and a nominal rate with inflating ones. Arguments may be arrays, which broadcast against each other.
"""

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Floats
from sunodds._base.cash_flows import internal_rate, payback_years, present_value
from sunodds._base.errors import InputError
from sunodds._base.prices import usual_price_range

__all__ = [
    "annuity_factor",
    "discount_factor",
    "internal_rate",
    "payback_years",
    "present_value",
    "recurring_factor",
    "usual_price_range",
]


def discount_factor(rate: ArrayLike, years: ArrayLike) -> Floats:
    """Return the present value of a single payment of 1.

    Parameters
    ----------
    rate : array_like
        The discount rate, as a fraction a year.
    years : array_like
        The time until the payment, in years. It need not be whole.

    Returns
    -------
    numpy.ndarray
        ``1 / (1 + rate) ** years``, the single payment present worth factor [1]_.

    Raises
    ------
    InputError
        If a rate is -1 or less.

    References
    ----------
    .. [1] D. G. Newnan, T. G. Eschenbach and J. P. Lavelle, Engineering Economic Analysis,
       14th edition, Oxford University Press, 2020.

    Examples
    --------
    >>> round(float(discount_factor(0.1, 2)), 4)
    0.8264
    """
    return np.asarray(np.power(1 / (1 + _checked("rate", rate)), years))


def annuity_factor(rate: ArrayLike, years: ArrayLike, growth: ArrayLike = 0.0) -> Floats:
    """Return the present value of a payment at the end of each year, the first of which is 1.

    Without growth, its inverse is the capital recovery factor: the share of a loan that is paid
    each year.

    Parameters
    ----------
    rate : array_like
        The discount rate, as a fraction a year.
    years : array_like
        The number of yearly payments.
    growth : array_like, default 0
        The fraction by which each payment exceeds the one before. It is negative for a decline,
        and may equal `rate`.

    Returns
    -------
    numpy.ndarray
        The sum of ``(1 + growth) ** (y - 1) / (1 + rate) ** y`` for y from 1 to `years`, the
        geometric series present worth factor [1]_.

    Raises
    ------
    InputError
        If a rate or a growth is -1 or less.

    References
    ----------
    .. [1] D. G. Newnan, T. G. Eschenbach and J. P. Lavelle, Engineering Economic Analysis,
       14th edition, Oxford University Press, 2020.

    Examples
    --------
    >>> round(float(annuity_factor(0.08, 30)), 4)
    11.2578
    """
    log_ratio = np.log1p(_checked("growth", growth)) - np.log1p(_checked("rate", rate))
    return np.asarray(_geometric_sum(log_ratio, years) / np.add(1, rate))


def recurring_factor(rate: ArrayLike, interval_years: ArrayLike, count: ArrayLike) -> Floats:
    """Return the present value of payments of 1 at a fixed interval, such as replacements.

    Parameters
    ----------
    rate : array_like
        The discount rate, as a fraction a year.
    interval_years : array_like
        The time until the first payment, and between payments, in years. It need not be whole.
    count : array_like
        The number of payments, which may be 0.

    Returns
    -------
    numpy.ndarray
        The sum of ``1 / (1 + rate) ** (k * interval_years)`` for k from 1 to `count`: the uniform
        series present worth factor [1]_ at the interval's effective rate.

    Raises
    ------
    InputError
        If a rate is -1 or less.

    References
    ----------
    .. [1] D. G. Newnan, T. G. Eschenbach and J. P. Lavelle, Engineering Economic Analysis,
       14th edition, Oxford University Press, 2020.

    Examples
    --------
    >>> round(float(recurring_factor(0.05, 10, 2)), 4)
    0.9908
    """
    first = discount_factor(rate, interval_years)
    # After a very long interval the factor underflows to 0, which has no logarithm.
    return np.asarray(first * _geometric_sum(np.log(np.maximum(first, 1e-300)), count))


def _geometric_sum(log_ratio: Floats, terms: ArrayLike) -> Floats:
    """Return 1 + ratio + ratio² + ..., in a form that stays exact as the ratio approaches 1."""
    with np.errstate(invalid="ignore"):
        total = np.expm1(np.multiply(terms, log_ratio)) / np.expm1(log_ratio)
    return np.where(log_ratio == 0, terms, total)


def _checked(name: str, rate: ArrayLike) -> Floats:
    rates = np.asarray(rate, dtype=float)
    if (rates <= -1).any():
        raise InputError(f"{name} must be above -1. Give it as a fraction, such as -0.02 for -2%.")
    return rates
