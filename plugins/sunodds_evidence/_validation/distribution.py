"""The `model_error` distribution."""

import math
from typing import Any

from pydantic import Field, PositiveFloat

from sunodds import Context, Distribution, InputError, Share, suggest
from sunodds_evidence._validation.annex_d import model_uncertainty, small_sample_factor
from sunodds_evidence._validation.checks import check_residuals
from sunodds_evidence._validation.explanation import basis_in_words, cautions
from sunodds_evidence._validation.factor import Factor, Part, effective_pairs, factor_from
from sunodds_evidence._validation.pairs import PairOptions, read_pairs

_STATED = ({"bias", "cov", "n"}, {"bias", "lasting_cov", "yearly_cov"})


class ModelErrorOptions(PairOptions):
    subset: str | int | None = None
    """The label, in the column that `by` names, of the pairs to use."""
    bias: PositiveFloat | None = None
    """The bias b, the mean ratio of measured to predicted. With cov and n, it replaces a file."""
    cov: Share | None = None
    """The scatter of the model's error, as a coefficient of variation (V_δ in Annex D)."""
    n: int | None = Field(None, ge=1)
    """The number of pairs that bias and cov come from."""
    lasting_cov: Share | None = None
    """The scatter of the part of the error that is the same in every year. With bias and
    yearly_cov, it replaces a file."""
    yearly_cov: Share | None = None
    """The scatter of the part of the error that changes from year to year."""
    part: Part = "total"
    """Which part of the error is drawn: the "total" of one year, the "lasting" part that is the
    same in every year, or the "yearly" part, whose mean is 1. Over several years, multiply a
    "lasting" input by a "yearly" one that has per_year = true."""


class ModelError(Distribution[ModelErrorOptions]):
    """A factor to multiply a prediction by, for the model's error (b·δ of EN 1990 Annex D).

    It is lognormal. For plants of similar size, its mean is the bias b and its coefficient of
    variation is f·V_δ. Plants of unequal size get equal weights. Pairs of hours, days or months
    give the error of a year's total.

    References
    ----------
    EN 1990:2002. Eurocode: Basis of structural design, Annex D. CEN.
    """

    per_year_warning = (
        "a model's error is the same in every year, so the P-values over the life come out too "
        "good. Remove per_year."
    )

    def build(self, context: Context) -> Any:
        options = self.options
        stated = options.model_fields_set & set.union(*_STATED)
        factor = self._stated() if stated or options.file is None else self._from_file(context)
        if factor.cov < 1e-12:
            raise InputError(
                f"the pairs have no scatter. Use the constant {factor.bias:.7g} instead."
            )
        if options.part == "yearly":
            self.per_year_warning = ""
        elif options.part == "total" and factor.yearly_cov:
            self.per_year_warning = (
                "part of a model's error is the same in every year, so the P-values over the life "
                'come out too good. Remove per_year, or set part = "yearly" and multiply by a '
                'second input with part = "lasting".'
            )
        if options.part != "total" and min(factor.lasting_cov, factor.yearly_cov) < 1e-12:
            raise InputError(
                "the error cannot be split into a lasting and a yearly part, which takes pairs "
                "from successive periods at a site. Say what a row covers with time or period, or "
                "remove part and use this input alone."
            )
        return factor.distribution(options.part)

    def _stated(self) -> Factor:
        options = self.options
        given = {key for key in options.model_fields_set if getattr(options, key) is not None}
        if given - {"part"} not in _STATED or options.bias is None:
            raise InputError(
                "give either a file of pairs, or bias, cov and n alone, or bias, lasting_cov and "
                "yearly_cov alone."
            )
        if options.cov is None or options.n is None:
            return Factor("totals", options.bias, options.lasting_cov or 0, options.yearly_cov or 0)
        _require_enough(options.n)
        return Factor("Annex D", options.bias, small_sample_factor(options.n) * options.cov)

    def _from_file(self, context: Context) -> Factor:
        options = self.options
        if (options.by is None) != (options.subset is None):
            raise InputError("by names a column, and subset one of its labels. Give both.")
        groups = read_pairs(context, options)
        label = "all" if options.subset is None else str(options.subset)
        if label not in groups:
            raise InputError(f"{options.by} is never {label!r}. {suggest(label, list(groups))}")
        tests = groups[label].tests
        estimate = model_uncertainty(tests[options.measured], tests[options.predicted])
        factor = factor_from(groups[label], estimate, options)
        if math.isnan(factor.cov):
            _require_enough(min(estimate.n, 3))
        if factor.keys:
            check_residuals(context, options, {label: (tests, estimate)})
        effective = effective_pairs(tests[options.predicted].to_numpy())
        notes = [] if factor.basis == "Annex D" else [basis_in_words(factor, estimate, effective)]
        source = tests.attrs["source"] + ("" if options.subset is None else f" ({label})")
        for note in [*notes, *cautions(factor)]:
            context.warn(f"Model error from {source}: {note}")
        return factor


def _require_enough(n: int) -> None:
    if n <= 3:
        raise InputError(
            f"the small-sample factor f is undefined for {n} pairs. It takes at least 4."
        )
