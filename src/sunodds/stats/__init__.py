"""Estimate means, probabilities and P-values from runs, with 95% intervals for the sampling error.

`values` has one number for each run. It may also have a row for each run, such as its years: these
are pooled, and the interval allows for their dependence.
"""

from sunodds.stats._gaussian_process import GaussianProcess
from sunodds.stats._horizons import horizon_label, horizons
from sunodds.stats._means import mean, probability
from sunodds.stats._periods import period_label, periods
from sunodds.stats._quantiles import exceedance, exceedance_curve, exceedances, quantile, reported_p
from sunodds.stats._sample import Estimate, Layout, is_constant
from sunodds.stats._undefined import UndefinedAsWorst

__all__ = [
    "Estimate",
    "GaussianProcess",
    "Layout",
    "UndefinedAsWorst",
    "exceedance",
    "exceedance_curve",
    "exceedances",
    "horizon_label",
    "horizons",
    "is_constant",
    "mean",
    "period_label",
    "periods",
    "probability",
    "quantile",
    "reported_p",
]
