"""Sizes one scenario's loan, then holds it fixed and tries it on every life."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunodds import (
    Analysis,
    AnalysisContext,
    Finding,
    InputError,
    format_quantity,
    listed,
    money,
    stats,
)
from sunodds.stats import Estimate
from sunodds_finance._debt import DebtOptions, Rule
from sunodds_finance._loan import Loan, affordable_service
from sunodds_finance._prices import Floats

_Values = Mapping[str, Floats]
_SHOWN_P = (50, 90, 99)
# Stands for the return on no equity, and is above any rate that `internal_rate` finds.
_UNBOUNDED = 1e12
_LEAST_USUAL_GEARING = 0.02


class _Limit(NamedTuple):
    """The loan that one rule allows. The cap on gearing has no `p` and `dscr`."""

    rule: str
    p: float
    dscr: float
    loan: Estimate


class Assessment:
    """`capital` is a number, the name of an output, or None if it is not known."""

    def __init__(
        self, context: AnalysisContext, options: DebtOptions, capital: float | str | None
    ) -> None:
        self._context, self._options, self._capital = context, options, capital
        self._name, self._tenor = options.cash_flow, options.tenor_years
        self._lives = context.lives([self._name, *([capital] if isinstance(capital, str) else [])])
        unit = {**context.all_outputs, **context.life_outputs}[self._name].unit
        self._unit = unit.partition("/")[0]
        p = stats.reported_p([*_SHOWN_P, *(rule.p for rule in options.rules)])
        by_year = np.array(self._lives.yearly(self._name, p))[: self._tenor]
        # By P-value, three rows: each year's value, its low end and its high end.
        self._cash = dict(zip(p, by_year.transpose(1, 2, 0), strict=True))
        self._findings: list[Finding] = []
        self._risks: list[dict[str, object]] = []

    def analysis(self) -> Analysis:
        limits, governing, loan = self._size()
        sizing = [
            {"output": self._name, "rule": each.rule, "p": each.p, "dscr": each.dscr}
            | dict(zip(("loan", "low", "high"), each.loan, strict=True))
            | {"governs": each is governing}
            for each in limits
        ]
        self._state_loan(limits, governing)
        if governing.loan.value > 0:
            self._assess_cover(loan)
            self._assess_equity(loan)
            for warning in self._doubts(loan):
                self._context.warn(warning)
        self._findings.append(Finding("Loan is based on", text=self._lives.source))
        tables = {
            "sizing": pd.DataFrame(sizing),
            "schedule": self._schedule(loan),
            "risk": pd.DataFrame(
                self._risks, columns=["measure", "description", *Estimate._fields]
            ),
        }
        return Analysis(tables, self._findings)

    def _size(self) -> tuple[list[_Limit], _Limit, Loan]:
        options = self._options
        services = [
            affordable_service(self._cash[r.p], r.dscr, options.profile) for r in options.rules
        ]
        limits = [
            _Limit(rule.label, rule.p, rule.dscr, self._loan_under(rule, service))
            for rule, service in zip(options.rules, services, strict=True)
        ]
        tightest = int(np.argmin([each.loan.value for each in limits]))
        governing, service = limits[tightest], services[tightest][0]
        if share := options.max_gearing:
            cap = Estimate(*(share * end for end in self._typical_capital()))
            limits.append(_Limit(f"{100 * share:g}% gearing", math.nan, math.nan, cap))
            if cap.value < governing.loan.value:
                governing, service = limits[-1], service * max(cap.value, 0) / governing.loan.value
        return limits, governing, Loan(service, options.rate, options.reserve_months)

    def _loan_under(self, rule: Rule, service: Floats) -> Estimate:
        rate = self._options.rate
        if self._options.profile == "level" or not (service[1] > 0).all():
            return Estimate(*money.present_value(rate, service).tolist())
        weights = money.discount_factor(rate, np.arange(self._tenor) + 1) / rule.dscr
        return self._lives.weighted_sum(self._name, rule.p, weights)

    def _capital_of(self, values: _Values) -> Floats:
        if isinstance(self._capital, str):
            return values[self._capital][:, 0]
        return np.full(len(values[self._name]), self._capital, dtype=float)

    def _typical_capital(self) -> Estimate:
        if isinstance(name := self._capital, str):
            years = self._context.space.years
            varies = self._lives.probability(lambda v: _varies(v[name]), years)
            if varies.value > 0.5:
                raise InputError(
                    f"capital: {name} changes from year to year, so it is no capital cost. Name an "
                    "output that holds for the whole life, or give a number."
                )
        return self._lives.p_values(self._capital_of, [50], 1)[0]

    def _state_loan(self, limits: list[_Limit], governing: _Limit) -> None:
        # The true loan is the least under any rule, and another may be the one that truly governs.
        _, lows, highs = np.array([each.loan for each in limits]).T
        loan = format_quantity(governing.loan.value, self._unit, lows.min(), np.fmin.reduce(highs))
        loan, limit = loan.replace(" (", " (95% interval "), governing.rule
        if not math.isnan(governing.p):
            limit = f"a DSCR of {governing.dscr:.2f} at P{governing.p:g}"
        text = f"{loan}; {self._options.terms}; limited by {limit}"
        self._findings.append(Finding("Loan", text=text))
        if not governing.loan.value > 0:
            self._context.warn(
                f"The rule {governing.rule} allows no loan, since {self._name} is not positive at "
                "that P-value. For a level loan, one such year is enough. Check the prices and "
                "costs, or spread a replacement over the years before it."
            )
        if unbounded := [each for each in limits if math.isnan(sum(each.loan))]:
            p = max(np.nan_to_num(each.p, nan=50) for each in unbounded)
            runs = math.ceil(math.log(0.025) / math.log(p / 100))
            sampler = 'the sampler "lhs" and ' if self._context.design.is_adaptive else ""
            self._context.warn(
                f"The runs cannot bound the loan under {listed(each.rule for each in unbounded)}, "
                f"so it may be smaller than stated. A full interval needs {sampler}n = {runs:,} or "
                "more, with hardly any failed runs."
            )

    def _schedule(self, loan: Loan) -> pd.DataFrame:
        owed, due = loan.owed, np.where(loan.service > 0, loan.service, np.nan)
        columns = {
            "output": self._name,
            "year": np.arange(1, self._tenor + 1),
            "cash_flow_p50": self._cash[50][0],
            "debt_service": loan.service,
            "interest": loan.rate * owed[:-1],
            "principal": owed[:-1] - owed[1:],
            "balance": owed[1:],
        }
        cover = {f"dscr_p{p:g}": cash[0] / due for p, cash in self._cash.items()}
        return pd.DataFrame(columns | cover)

    def _record(self, measure: str, description: str, estimate: Estimate) -> None:
        self._risks.append({"measure": measure, "description": description, **estimate._asdict()})

    def _assess_cover(self, loan: Loan) -> None:
        lives, name, tenor = self._lives, self._name, self._tenor
        lowest = lives.p_values(lambda v: loan.minimum_dscr(v[name]), _SHOWN_P, tenor)
        for p, estimate in zip(_SHOWN_P, lowest, strict=True):
            self._record(f"min_dscr_p{p}", f"Minimum DSCR during the loan, P{p}", estimate)
        self._findings.append(Finding("Minimum DSCR", text=_by_p(map(_ratio, lowest))))
        short = lives.probability(lambda v: loan.falls_short(v[name]), tenor)
        self._record("any_year_below_1", "Probability of a shortfall in some year", short)
        text = f"probability {_per_cent(short)}"
        if months := loan.reserve_months:
            short = lives.probability(lambda v: loan.outruns_reserve(v[name]), tenor)
            reserve = f"with a reserve of {months:g} months"
            self._record("shortfall_with_reserve", f"Probability of a shortfall {reserve}", short)
            text += f"; {reserve}, {_per_cent(short)}"
        self._findings.append(Finding("Shortfall in some year", text=text))

    def _assess_equity(self, loan: Loan) -> None:
        if self._capital is None:
            return
        lives, amount = self._lives, float(loan.owed[0])
        capital, least, most = self._typical_capital()
        if capital > 0:
            gearing = Estimate(*amount / np.array([capital, most, max(least, 1e-300)]))
            self._record("gearing", "Gearing: the loan over the P50 capital cost", gearing)
            text = f"the loan is {gearing.value:.1%} of the P50 capital cost"
            self._findings.append(Finding("Gearing", text=text))
        if not capital > amount:
            self._context.warn(
                "The loan is larger than the capital cost, so there is no equity IRR. Set "
                'max_gearing, such as "80%", in the debt analysis, or check the capital cost.'
            )
            return
        if amount < _LEAST_USUAL_GEARING * capital:
            self._context.warn(
                f"The loan is only {100 * amount / capital:.2g}% of the capital cost. Check that "
                f"{self._name} and the capital cost are in the same unit."
            )
        if share := lives.probability(lambda v: self._capital_of(v) <= amount, 1).value:
            self._context.warn(
                f"The loan is larger than the capital cost in {100 * share:.2g}% of the runs. "
                "Their equity IRR has no bound, and counts as the best. Set max_gearing."
            )

        def equity_irr(values: _Values) -> Floats:
            cost = self._capital_of(values)
            rate = money.internal_rate(loan.to_owners(values[self._name]), loan.equity(cost))
            return np.where(cost <= amount, _UNBOUNDED, rate)

        rates = [
            Estimate(*(math.nan if end > math.sqrt(_UNBOUNDED) else end for end in estimate))
            for estimate in lives.p_values(equity_irr, _SHOWN_P, self._context.space.years)
        ]
        for p, estimate in zip(_SHOWN_P, rates, strict=True):
            self._record(f"equity_irr_p{p}", f"Equity IRR, P{p}", estimate)
        self._findings.append(Finding("Equity IRR", text=_by_p(map(_per_cent, rates))))

    def _doubts(self, loan: Loan) -> Iterator[str]:
        """Name what a lender would object to, although the loan is the smallest of the rules'."""
        for rule in self._options.rules:
            # Only what the high end of the interval misses too is more than sampling error.
            covered = np.maximum(self._cash[rule.p][2], 0) * (1 + 1e-9)
            if years := (np.flatnonzero(covered < rule.dscr * loan.service) + 1).tolist():
                yield (
                    f"The loan's repayments follow the rule that governs, and miss {rule.label} in "
                    f"year {listed(years, 4)}. If that rule must hold in every year too, set "
                    'profile = "level", or raise the dscr of the rule that governs.'
                )
        if years := (np.flatnonzero(self._cash[50][0] < 0) + 1).tolist():
            yield (
                f"In year {listed(years, 4)} the P50 of {self._name} is negative, so the owners "
                "must pay in. That counts as a shortfall, but nothing is due then, so the minimum "
                "DSCR leaves such a year out."
            )
        if years := (np.flatnonzero(np.diff(loan.owed) > 0) + 1).tolist():
            yield (
                f"In year {listed(years, 4)} the debt service is less than the interest, so the "
                "debt grows. Few lenders accept that. Shorten the loan, or spread a replacement "
                "over the years before it."
            )


def _varies(by_year: Floats) -> Floats:
    return np.asarray(np.ptp(by_year, axis=1) > 0.01 * np.abs(by_year).max(axis=1))


def _per_cent(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "does not exist"
    value, low, high = (100 * each for each in estimate)
    return format_quantity(value, "%", low, high).replace(" %", "%")


def _ratio(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "does not exist"
    value, low, high = ("?" if math.isnan(each) else f"{each:z.3f}" for each in estimate)
    return value if low == high == value else f"{value} ({low} to {high})"


def _by_p(texts: Iterable[str]) -> str:
    return "; ".join(f"P{p} {text}" for p, text in zip(_SHOWN_P, texts, strict=True))
