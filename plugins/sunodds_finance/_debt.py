"""The `debt` analyzer."""

from collections.abc import Iterable
from typing import Any, ClassVar

from pydantic import Field, field_validator

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    InputError,
    Options,
    Share,
    errors_at,
)
from sunodds_finance._loan import Profile
from sunodds_finance._tables import LOOKS

# What the finance and cost models call the capital cost.
_CAPITAL = ("investment", "capital_cost")


class Rule(Options):
    """A lender's rule: the DSCR that each year's cash flow must reach at a P-value."""

    p: float = Field(ge=50, le=99.9)
    """The P-value of each year's cash flow, in percent."""
    dscr: float = Field(ge=1, le=10)
    """The debt service cover ratio that it must reach, such as 1.30."""

    @property
    def label(self) -> str:
        return f"P{self.p:g} at {self.dscr:.2f}"


class DebtOptions(Options):
    """The options of the `debt` analyzer."""

    cash_flow: str = "cfads"
    """The output that is each year's cash flow available for debt service."""
    rate: Share = Field(le=0.5)
    """The nominal interest rate a year, such as 0.06."""
    tenor_years: int = Field(ge=1)
    """The years over which the loan is repaid, from year 1."""
    rules: list[Rule] = Field(min_length=1)
    """The lender's rules, such as [{ p = 50, dscr = 1.30 }, { p = 99, dscr = 1.00 }]. The smallest
    loan governs."""
    profile: Profile = "sculpted"
    """Sculpted payments follow each year's cash flow at the rule's P-value. Level payments are the
    same every year, so the worst year sets them."""
    max_gearing: Share | None = Field(None, gt=0)
    """The largest loan, as a share of the P50 of the capital cost."""
    capital: float | str | None = None
    """The capital cost, for the gearing and the equity IRR: a number in the cash flow's unit, or
    the name of an output. By default the finance or cost model's."""
    reserve_months: float = Field(6, ge=0, le=36)
    """The size of the debt service reserve account, in months of the coming year's payments."""

    @property
    def terms(self) -> str:
        return f"{self.profile} over {self.tenor_years} years at {100 * self.rate:g}%"

    @field_validator("capital")
    @classmethod
    def _positive(cls, capital: Any) -> Any:
        if isinstance(capital, float) and capital <= 0:
            raise ValueError("give a cost above 0, or the name of an output")
        return capital


class Debt(Analyzer[DebtOptions]):
    """The loan that a lender's rules allow, and the risk that the project cannot service it."""

    title = "The loan"
    tables: ClassVar = LOOKS
    covers_details = covers_undefined = True

    def check(self, context: AnalysisContext) -> None:
        options = self.options
        if not context.design.is_adaptive:  # The surrogate then supplies the lives.
            context.require_draws()
        if options.tenor_years > context.space.years:
            raise InputError(
                f"tenor_years is {options.tenor_years}, but the study has years = "
                f"{context.space.years}. Write the plant's life at the top of the study, such as "
                "years = 25, or shorten the loan."
            )
        capital = self._capital(context)
        if options.max_gearing and capital is None:
            raise InputError("max_gearing needs the capital cost. Set capital.")
        if capital in context.inputs:
            raise InputError(
                f"capital: {capital} is an input, and an output is needed. Add a formula model "
                f'with outputs.investment = "{capital}", and remove capital.'
            )
        for key, name in (("cash_flow", options.cash_flow), ("capital", capital)):
            if isinstance(name, str) and name not in context.life_outputs:
                with errors_at(key):
                    context.output(name)
        known = {**context.all_outputs, **context.life_outputs}
        if (cash := known.get(options.cash_flow)) and cash.better != "higher":
            raise InputError(f"cash_flow: lower is better for {options.cash_flow}. Name an income.")
        if cash and (cash.optional or options.cash_flow.rpartition("_")[2] == "npv"):
            raise InputError(
                f"cash_flow: {options.cash_flow} is a figure of the whole life. Name the cash that "
                "each year brings, such as cfads."
            )
        if cash and (cost := known.get(str(capital))):
            units = [each.unit.partition("/")[0] for each in (cash, cost)]
            if all(units) and units[0] != units[1]:
                raise InputError(
                    f"{options.cash_flow} is in {cash.unit}, but {capital} in {cost.unit}. Set "
                    "capital to a number or an output in the cash flow's unit."
                )

    def _capital(self, context: AnalysisContext) -> float | str | None:
        known = [name for name in _CAPITAL if name in (*context.all_outputs, *context.life_outputs)]
        return self.options.capital or next(iter(known), None)

    def analyze(self, context: AnalysisContext) -> Analysis:
        from sunodds_finance._assessment import Assessment

        return Assessment(context, self.options, self._capital(context)).analysis()

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        from sunodds_finance._charts import charts

        return charts(context, self.options.terms)
