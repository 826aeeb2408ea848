"""Whether the residuals of the pairs are what Annex D assumes."""

import numpy as np
import pandas as pd

from sunodds import Context, listed
from sunodds_evidence._residual_tests import independent_rows, normality, serial_correlation, trend
from sunodds_evidence._validation.annex_d import ModelErrorEstimate
from sunodds_evidence._validation.pairs import PairOptions


def check_residuals(
    context: Context,
    options: PairOptions,
    groups: dict[str, tuple[pd.DataFrame, ModelErrorEstimate]],
) -> pd.DataFrame:
    """Test each group's residuals, and warn of the tests that fail.

    Parameters
    ----------
    context, options
        Take the warnings, and name the columns.
    groups
        The pairs and the estimate of each group by its label, the whole table first.

    Returns
    -------
    pandas.DataFrame
        A row for each group and test.
    """
    records = []
    not_lognormal, trending, correlated = [], [], []
    for position, (group, (pairs, estimate)) in enumerate(groups.items()):
        shape = normality(estimate.residuals)
        slope = trend(estimate.residuals, np.log(pairs[options.predicted].to_numpy()))
        serial = serial_correlation(estimate.residuals)
        tests = {"lognormality": shape, "trend": slope, "serial correlation": serial}
        records += [{"group": group, "check": name, **vars(test)} for name, test in tests.items()]
        # Groups that differ make the whole table fail, which is no news once it has been split.
        if position == 0 and len(groups) > 1:
            continue
        where = f"the {estimate.n:,} pairs" if len(groups) == 1 else f"the pairs of {group}"
        if shape.failed:
            not_lognormal.append(where)
        if slope.failed:
            trending.append(where)
        if serial.failed:
            effective_n = independent_rows(estimate.n, serial.statistic)
            correlated.append(f"{where} are worth about {effective_n:,} independent tests")
    subject = f"The error of {options.predicted}"
    if not_lognormal:
        context.warn(
            f"{subject} is not lognormal in {listed(not_lognormal, 3)}, so its tails are "
            "uncertain. Look for outliers, or split the pairs into groups with the option by."
        )
    if trending:
        context.warn(
            f"{subject} has a trend with the size of the prediction in {listed(trending, 3)}, so "
            "one bias does not fit all pairs. Improve the model, or split the pairs into groups "
            "with the option by."
        )
    if correlated:
        context.warn(
            f"{subject} shows serial correlation from one pair to the next: "
            f"{listed(correlated, 3)}. The intervals of the bias and the scatter are thus too "
            "narrow. The input model_error allows for this."
        )
    return pd.DataFrame(records)
