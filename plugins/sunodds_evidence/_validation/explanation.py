"""Tell the user what the factor of a model's error rests on, and what it leaves out."""

from collections.abc import Iterator

from sunodds_evidence._validation.annex_d import ModelErrorEstimate
from sunodds_evidence._validation.factor import Factor
from sunodds_evidence._validation.series import YEAR

_NOTABLE_SEASONAL_COV = 0.002


def basis_in_words(factor: Factor, estimate: ModelErrorEstimate, effective: float) -> str:
    """Say how the factor was found, and why. `effective` is the number of pairs behind b."""
    if factor.basis == "Annex D":
        return "Each pair counts as one plant, whose error is the same in every year."
    if factor.basis == "equal weights":
        return (
            f"Annex D's bias of {estimate.bias:.3f} gives most weight to the largest predictions, "
            f"so in effect it uses {effective:,.1f} of the {estimate.n:,} pairs. The factor gives "
            f"each pair the same weight instead, and has the mean {factor.bias:.3f}."
        )
    parts = f"{factor.lasting_cov:.1%} is the same in every year"
    if factor.yearly_cov:
        parts += f", and {factor.yearly_cov:.1%} changes from year to year"
    if factor.basis == "sites":
        return (
            f"The pairs of a site share its error, so each of the {factor.sites:,} sites counts "
            f"as one test, and the factor is for a new site. Of its error, {parts}."
        )
    unseen = "other sites" if factor.years > 1.9 else "other sites and whole years"
    return (
        f"The pairs cover {_length(factor.years)} at one site. Much of a single pair's scatter "
        f"averages out, so the factor is for a year's total there: of its error, {parts}. It "
        f"leaves out the meter's or sensor's own error, and how {unseen} differ. If each row "
        'is a plant of its own instead, set period = "life".'
    )


def cautions(factor: Factor) -> Iterator[str]:
    """Yield what the user should know before relying on the factor, each with its remedy."""
    if factor.seasonal_cov > _NOTABLE_SEASONAL_COV:
        yield (
            f"The pairs cover {_length(factor.years)} and miss part of the year, in which the "
            f"model may err differently. The factor includes {factor.seasonal_cov:.1%} for that, "
            "which is an assumption. Measure a whole year, or state with seasonal_cov how much "
            "the ratio varies between months."
        )
    if factor.drift:
        yield (
            f"The ratio of measured to predicted {'rises' if factor.drift > 0 else 'falls'} by "
            f"{abs(factor.drift):.1%} a year, and the factor does not carry that trend on. Put "
            "degradation into the predictions, or check the sensor for drift."
        )
    if factor.sites in (2, 3):
        yield (
            f"{factor.sites} sites say little of how sites differ, so the factor is wide and its "
            "P99 is not reliable. Add sites. If the study is of one of these sites, select its "
            "pairs with the options by and subset."
        )
    if factor.doubt == "repeated dates":
        yield (
            "Several rows have the same date, and no column tells their sites apart, so the "
            "factor keeps the scatter of one pair, which does not fit a year's total. Name the "
            "column of sites with site, or give each row its time of day."
        )
    if factor.doubt == "no dates":
        yield (
            "The pairs look like a time series, but have no regular dates, so the factor keeps "
            "the scatter of one pair, which is too wide for a year if a pair is shorter. Name the "
            'dates with time, or say what a row covers, such as period = "day"; period = "life" '
            "confirms that each is a plant of its own."
        )


def _length(years: float) -> str:
    days = years * YEAR
    if years > 1.05:
        return f"{years:.1f} years"
    return f"{days:.0f} days" if days > 1.5 else f"{24 * days:.0f} hours"
