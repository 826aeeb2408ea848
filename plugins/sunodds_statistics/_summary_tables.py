"""The tables of the `summary` analyzer: their columns, and how they are shown."""

import functools

from sunodds import Table

COLUMNS = {
    name: ["output", *columns.split()]
    for name, columns in {
        "periods": "first_year last_year p value low high",
        "period_budget": "first_year last_year source std of_p50 share",
        "exceedance": "years p value low high side normal_fit",
        "thresholds": "years side threshold probability probability_low probability_high",
        "statistics": "years mean mean_low mean_high std cov min max deterministic skewness "
        "excess_kurtosis validity",
        "coverage": "lower upper deterministic below above percentile",
        "budget": "years source std of_p50 share",
        "undefined": "value low high",
        "by_year": "year p value low high",
        "curve": "years value probability",
        "period_curve": "first_year last_year value probability",
    }.items()
}

_HEADINGS = {
    "years": "Years averaged",
    "p": "P",
    "value": "Estimate",
    "normal_fit": "If normal",
    "std": "Standard deviation",
    "of_p50": "Share of P50",
    "share": "Share of variance",
    "cov": "Relative deviation",
    "min": "Lowest",
    "max": "Highest",
    "deterministic": "Central run",
}
_Table = functools.partial(Table, headings=_HEADINGS)

LOOKS = {
    "periods": _Table(
        "P-values by period",
        "Each P-value is for the average over the years of its period. The 95% interval shows its "
        "sampling error, which more runs reduce.",
        quantities=("value", "low", "high"),
    ),
    "period_budget": _Table(
        "Uncertainty budget by period",
        "The standard deviation that each source causes in the average over the period. The total "
        "is their root sum of squares. Expected degradation is not an uncertainty, but its "
        "uncertain rate is.",
        quantities=("std",),
        shares=("of_p50", "share"),
    ),
    "period_curve": _Table(
        "Exceedance curves by period",
        "The probability that the mean over the period does better than each value.",
        quantities=("value",),
        shares=("probability",),
        chart_data=True,
    ),
    "exceedance": _Table(
        "P-values",
        "P90 is exceeded with 90% probability (or not exceeded, where lower is better). One year "
        "means any year of the life, picked at random. The 95% interval allows for sampling error "
        "and failed runs, and ? marks an end that the runs cannot bound. The column normal_fit is "
        "what a normal distribution with the same mean and standard deviation would give.",
        quantities=("value", "low", "high", "normal_fit"),
    ),
    "thresholds": _Table(
        "Probability of meeting a target",
        "The share of runs that meet the threshold, with its 95% interval.",
        quantities=("threshold",),
        shares=("probability", "probability_low", "probability_high"),
    ),
    "statistics": _Table(
        "Statistics",
        "Each run is first averaged over its years. Validity is the probability that the true mean "
        "is within 0.5% of this one, unless the study sets another margin. It assumes independent "
        "runs, so it is too low for Latin hypercube and Sobol samples.",
        quantities=("mean", "mean_low", "mean_high", "std", "min", "max", "deterministic"),
        shares=("cov", "validity"),
    ),
    "coverage": _Table(
        "95% coverage interval",
        "95% of the runs lie between the lower and the upper value. Below and above are their "
        "distances from the central run, and the percentile is the share of runs under the central "
        "run.",
        quantities=("lower", "upper", "deterministic", "below", "above"),
        shares=("percentile",),
    ),
    "budget": _Table(
        "Uncertainty budget",
        "The standard deviation that each source causes. The total is their root sum of squares, "
        "in which a negative entry is subtracted. What no input explains comes from interactions, "
        "the model's own randomness and sources too small to detect. One year means any year of "
        "the life, so expected degradation then appears as a source too.",
        quantities=("std",),
        shares=("of_p50", "share"),
    ),
    "undefined": Table(
        "Runs in which an output does not exist",
        "The share of such runs, with its 95% interval. They count as the worst runs. A P-value "
        "that falls among them does not exist, and neither does the mean.",
        shares=("value", "low", "high"),
    ),
    "by_year": _Table(
        "P-values for each year of life",
        "Each P-value is for that year alone. The 95% interval shows its sampling error, which "
        "more runs reduce.",
        quantities=("value", "low", "high"),
    ),
    "curve": _Table(
        "Exceedance curve",
        "The probability of doing better than each value.",
        quantities=("value",),
        shares=("probability",),
        chart_data=True,
    ),
}
