"""The `model_error` distribution."""

from __future__ import annotations

import math
from typing import Any

from pydantic import Field, PositiveFloat

from sunodds import Context, Distribution, InputError, Share, suggest
from sunodds_evidence._annex_d import model_uncertainty, small_sample_factor
from sunodds_evidence._data import with_groups
from sunodds_evidence._pairs import PairOptions, check_residuals, read_pairs


class ModelErrorOptions(PairOptions):
    subset: str | int | None = None
    """The label, in the column that `by` names, of the pairs to use."""
    bias: PositiveFloat | None = None
    """b, with cov and n in place of a file."""
    cov: Share | None = None
    """V_δ."""
    n: int | None = Field(None, ge=1)
    """The number of pairs that bias and cov come from."""


class ModelError(Distribution[ModelErrorOptions]):
    """The factor b·δ of EN 1990 Annex D, by which a prediction is to be multiplied.

    It is lognormal with the mean b and the coefficient of variation f·V_δ.
    """

    per_year_warning = (
        "a model errs alike from year to year, so the P-values over the life come out too good. "
        "Remove per_year."
    )

    def build(self, context: Context) -> Any:
        from scipy import stats

        bias, cov, n = self._figures(context)
        if n <= 3:
            raise InputError(
                f"the small-sample factor f is undefined for {n} pairs. It takes at least 4."
            )
        if cov < 1e-12:
            raise InputError(f"the pairs have no scatter. Use the constant {bias:.7g} instead.")
        variance = math.log1p((small_sample_factor(n) * cov) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=bias * math.exp(-variance / 2))

    def _figures(self, context: Context) -> tuple[float, float, int]:
        given = self.options
        stated = given.model_fields_set & {"bias", "cov", "n"}
        if stated or given.file is None:
            others = given.model_fields_set - stated
            if others or given.bias is None or given.cov is None or given.n is None:
                raise InputError("give either a file of pairs, or bias, cov and n alone.")
            return given.bias, given.cov, given.n
        if (given.by is None) != (given.subset is None):
            raise InputError("by names a column, and subset one of its labels. Give both.")
        groups = with_groups(read_pairs(context, given), given.by)
        label = "all" if given.subset is None else str(given.subset)
        if label not in groups:
            raise InputError(f"{given.by} is never {label!r}. {suggest(label, list(groups))}")
        pairs = groups[label]
        estimate = model_uncertainty(pairs[given.measured], pairs[given.predicted])
        check_residuals(context, given, {label: (pairs, estimate)})
        return estimate.bias, estimate.cov, estimate.n
