"""What it is worth to learn the truth before choosing a design."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import stats
from sunodds_decision._paired_runs import Floats
from sunodds_decision._splines import Indices, best_rule
from sunodds_decision._stakes import Stakes
from sunodds_decision._surfaces import best_joint_fit


def perfect_information(stakes: Stakes, layout: stats.Layout) -> stats.Estimate:
    """Return the expected value of perfect information (EVPI), min E[cost] − E[min cost].

    Parameters
    ----------
    stakes
        Each design's cost in each run. With a utility, the value is the most that one would pay.
    layout
        How the runs were drawn.

    Returns
    -------
    Estimate
        The value with its 95% interval, in the unit of the costs.
    """
    return stats.mean(stakes.worth(_take_the_best), layout, (0, np.inf))


def partial_information(
    stakes: Stakes, known: NDArray[Any] | pd.DataFrame, layout: stats.Layout, most: float
) -> stats.Estimate:
    """Return the expected value of partial perfect information (EVPPI) on one input.

    Each design's saving is regressed on the input, and each run takes the design that the fit
    favours. A fit that includes the run overstates the gain, and a leave-one-out fit understates
    it. The estimate and its low end therefore use leave-one-out, and the high end the full fit.

    Parameters
    ----------
    stakes
        Each design's cost in each run.
    known
        The input's value in each run: numbers or labels. Joint inputs come as a table.
    layout
        How the runs were drawn.
    most
        The high end of the value of perfect information.

    Returns
    -------
    Estimate
        The value with its 95% interval, in the unit of the costs.

    References
    ----------
    Strong, M., Oakley, J. E. and Brennan, A. (2014). Estimating multiparameter partial expected
    value of perfect information from a probabilistic sensitivity analysis sample: a nonparametric
    regression approach. Medical Decision Making 34(3), 311-326. doi:10.1177/0272989X13505910
    """
    first = (
        best_joint_fit(stakes.savings(), known)
        if isinstance(known, pd.DataFrame)
        else best_rule(stakes.savings(), known)
    )

    def worth(*, left_out: bool) -> Floats:
        def choose(savings: Floats) -> Floats:
            fit = first.spline.fit(savings) if stakes.utility else first
            return _shares(fit.left_out_choice if left_out else fit.fitted_choice, savings)

        return stakes.worth(choose)

    out_of_sample = stats.mean(worth(left_out=True), layout)
    if not layout.is_complete:
        return bracketed(out_of_sample, np.nan, most)
    # No layout here: any fit falls a little short of the best rule, however the runs are drawn.
    return bracketed(out_of_sample, stats.mean(worth(left_out=False)).high, most)


def bracketed(out_of_sample: stats.Estimate, in_sample_high: float, most: float) -> stats.Estimate:
    """Join a cautious estimate of a value of information with a hopeful high end, if it has one."""
    if np.isnan(in_sample_high):
        return stats.Estimate(max(out_of_sample.value, 0.0), 0.0, np.nan)
    high = max(min(max(out_of_sample.high, in_sample_high), most), out_of_sample.value)
    return stats.Estimate(*np.maximum([out_of_sample.value, out_of_sample.low, high], 0).tolist())


def _take_the_best(savings: Floats) -> Floats:
    return _shares(savings.argmax(axis=1), savings)


def _shares(choice: Indices, savings: Floats) -> Floats:
    return np.asarray(choice[:, None] == np.arange(savings.shape[1]), float)
