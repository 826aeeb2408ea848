"""The options of the `rare_event` analyzer."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sunodds import Options, Share

Method = Literal["auto", "form", "importance", "stratified", "subset", "active"]


class LevelLoan(Options):
    """A loan that is repaid in equal yearly payments, at the ends of years."""

    amount: float = Field(gt=0)
    """The sum lent, in the unit of the cash flow."""
    rate: Share = Field(le=0.5)
    """The interest rate a year, such as 0.06."""
    tenor_years: int = Field(ge=1)
    """The years over which it is repaid, from year 1."""


class SearchOptions(Options):
    """The options that the analyzer shares with the plain function."""

    method: Method = "auto"
    """How to search. "auto" takes "active" if fewer than 1,000 runs are allowed, as for a slow
    model. Otherwise it takes "importance", or "subset" if there are too many random values for the
    runs. "form" is like "auto", and also finds the design point. "stratified" samples bands of the
    inputs separately."""
    max_runs: int | None = Field(None, ge=8, le=10_000_000)
    """The largest number of extra runs in each scenario. The default is 40 for a slow model. For a
    fast one it is 250 for each random value that the event depends on, but at least 20,000 and at
    most 60,000."""
    within: Share = 0.05
    """Stop once the probability is this precise. "10%" asks for a 95% interval that reaches no
    farther than a tenth of the probability."""


class RareEventOptions(SearchOptions):
    """The options of the `rare_event` analyzer."""

    event: str
    """A comparison of inputs and outputs, such as "lec > 0.16", or several joined by `and` and
    `or`. With several years, the event happens if this holds in any year."""
    loan: str | LevelLoan | list[float] | None = None
    """The loan whose payments the event reads as `debt_service`. By default it is the one that an
    earlier `debt` analysis sized. Give the name of such an analysis, a level loan as
    { amount = 30e6, rate = 0.06, tenor_years = 15 }, or a list of each year's payment."""
    by: str | None = None
    """For "stratified", the input whose range is divided into bands (strata). By default the bands
    follow the combination of inputs that leads to the event fastest."""
    cuts: list[float] | None = Field(None, min_length=1, max_length=50)
    """The edges between the bands of `by`, in that input's unit."""
    characteristic: dict[str, float] = Field(default_factory=dict)
    """For partial factors, the characteristic values of inputs, in their units. By default the 5th
    percentile of an input whose design value is low, and the 95th of one whose is high."""

    @model_validator(mode="after")
    def _strata(self) -> Self:
        if self.cuts and not self.by:
            raise ValueError("cuts needs by, the input that they divide")
        if self.by and self.method not in ("auto", "stratified"):
            raise ValueError('by sets strata, so remove it or write method = "stratified"')
        return self
