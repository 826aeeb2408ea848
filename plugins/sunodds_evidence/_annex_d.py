"""The model uncertainty of EN 1990 Annex D, on arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sunodds import InputError
from sunodds_evidence._data import Floats

# For each value: the probability behind the annex's table of k, and its k for unlimited tests.
_CHARACTERISTIC = (0.95, 1.64)
_DESIGN = (0.999, 3.04)
_MANY_TESTS = 100


@dataclass(frozen=True)
class ModelErrorEstimate:
    """The error b·δ of a model. What too few pairs leave undefined is NaN.

    Attributes
    ----------
    bias, cov, factor
        b, V_δ and the small-sample factor f. `_low` and `_high` bound 95% intervals.
    total_cov
        √(f² V_δ² + V_x²).
    k_n, k_dn
        The fractile factors of the characteristic and the design value.
    characteristic, design
        Those values, as multiples of the prediction.
    residuals
        Δ = ln(measured / (b · predicted)) of each pair.
    """

    n: int
    bias: float
    bias_low: float
    bias_high: float
    cov: float
    cov_low: float
    cov_high: float
    factor: float
    total_cov: float
    k_n: float
    k_dn: float
    characteristic: float
    design: float
    residuals: Floats


def model_uncertainty(
    measured: ArrayLike, predicted: ArrayLike, inputs_cov: float = 0.0, *, upper: bool = False
) -> ModelErrorEstimate:
    """Rate a model on independent pairs of positive values, by EN 1990 Annex D.

    Parameters
    ----------
    inputs_cov
        V_x, the coefficient of variation that the model's inputs give its prediction.
    upper
        Put the characteristic and design values above the mean, as befits a cost.
    """
    tests, theory = np.asarray(measured, dtype=float), np.asarray(predicted, dtype=float)
    if tests.ndim != 1 or tests.shape != theory.shape or not tests.size:
        raise InputError("measured and predicted must be two lists of the same length.")
    if not all((np.isfinite(values) & (values > 0)).all() for values in (tests, theory)):
        raise InputError("measured and predicted must be finite and above 0 in every pair.")
    n = len(tests)
    weights = (theory / theory.max()) ** 2
    weights /= weights.sum()
    bias = float(weights @ (tests / theory))
    residuals = np.log(tests / theory / bias)
    variance = float(residuals.var(ddof=1)) if n > 1 else math.nan
    if variance > 25:
        raise InputError(
            "measured and predicted differ by many orders of magnitude from pair to pair. "
            "Check their columns and units."
        )
    cov = _cov(variance)
    reach = math.exp(min(_bias_quantile(weights) * cov, 700)) if n > 1 else math.nan
    cov_low, cov_high = (
        _cov((n - 1) * variance / special.chdtri(n - 1, p)) for p in (0.025, 0.975)
    )
    factor = small_sample_factor(n)
    k_n = _fractile_factor(n, *_CHARACTERISTIC) if n >= 3 else math.nan
    k_dn = _fractile_factor(n, *_DESIGN) if n >= 4 else math.nan

    def value(k_tests: float, k_inputs: float) -> float:
        inputs = math.log1p(inputs_cov**2)
        total = variance + inputs
        shift = (
            (k_inputs * inputs + k_tests * variance) / math.sqrt(total) if total else 0 * k_tests
        )
        return bias * math.exp((shift if upper else -shift) - total / 2)

    return ModelErrorEstimate(
        n=n,
        bias=bias,
        bias_low=bias / reach,
        bias_high=bias * reach,
        cov=cov,
        cov_low=cov_low,
        cov_high=cov_high,
        factor=factor,
        total_cov=math.hypot(factor * cov, inputs_cov),
        k_n=k_n,
        k_dn=k_dn,
        characteristic=value(k_n, _CHARACTERISTIC[1]),
        design=value(k_dn, _DESIGN[1]),
        residuals=residuals,
    )


def _bias_quantile(weights: Floats) -> float:
    """Return the 97.5% quantile of a weighted mean's error, in units of the sample's s.

    b is a weighted mean of the ratios. For normal data its error is that of the plain mean, which
    follows Student's t, plus an independent part that depends only on the residuals' direction.
    """
    from scipy import optimize

    n = len(weights)
    scores = np.linspace(-4, 4, 40)
    shares = special.softmax(-(scores**2) / 2)
    half = max(n / 2 - 1, 1e-3)
    cosines = 2 * special.betaincinv(half, half, special.ndtr(scores)) - 1
    leaning = math.sqrt((n - 1) * ((weights - 1 / n) ** 2).sum()) * cosines

    def shortfall(reach: float) -> float:
        return float(shares @ special.stdtr(n - 1, (reach - leaning) * math.sqrt(n)) - 0.975)

    return float(optimize.brentq(shortfall, 0, 10 + leaning[-1], xtol=1e-9))


def small_sample_factor(n: int) -> float:
    return math.sqrt((n - 1) / (n - 3) * (1 + 1 / n)) if n > 3 else math.nan


def _cov(log_variance: float) -> float:
    return math.sqrt(math.expm1(log_variance)) if log_variance < 700 else math.nan


def _fractile_factor(n: int, probability: float, unlimited: float) -> float:
    if n >= _MANY_TESTS:
        return unlimited
    return float(special.stdtrit(n - 1, probability)) * math.sqrt(1 + 1 / n)
