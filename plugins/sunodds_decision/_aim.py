"""What designs are judged by: an output's mean, prices of other outputs, and limits."""

import re
from typing import Self

from pydantic import Field, model_validator

from sunodds import AnalysisContext, InputError, Options, Share
from sunodds_decision._limits import Limit


class AimOptions(Options):
    cost: str | None = None
    """The output whose mean is to be minimised."""
    benefit: str | None = None
    """The output whose mean is to be maximised, in place of cost."""
    prices: dict[str, float] = Field(default_factory=dict)
    """The price of one unit of other outputs, such as { eens_kwh = 5 }. Price times amount is
    added to the cost, or subtracted from the benefit."""
    limits: list[str] = Field(default_factory=list)
    """The limits that a design must meet. "lolp < 1%" limits the mean of lolp, and "P90 lolp < 2%"
    must hold with a probability of 90%."""
    confidence: Share = Field(0.95, ge=0.5, lt=1)
    """The confidence with which the runs must show that a design meets each limit."""

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if (self.cost is None) == (self.benefit is None):
            raise ValueError('name one output to judge by, as cost = "..." or as benefit = "..."')
        return self

    @property
    def aim(self) -> str:
        """The output to judge by."""
        return str(self.cost or self.benefit)

    @property
    def sign(self) -> int:
        """What that output is multiplied by to give a cost."""
        return 1 if self.cost else -1

    @property
    def needed(self) -> list[str]:
        """Every output that these options name."""
        limited = [Limit.parse(text).output for text in self.limits]
        return list(dict.fromkeys([self.aim, *self.prices, *limited]))

    def check_outputs(self, context: AnalysisContext) -> None:
        """Raise InputError for a direction, a price or a limit that does not suit its output."""
        declared = {
            name: context.all_outputs.get(name) or context.output(name) for name in self.needed
        }
        for limit in map(Limit.parse, self.limits):
            limit.check(declared[limit.output])
        aim = declared[self.aim]
        if self.benefit and aim.better == "lower":
            raise InputError(f'lower is better for {self.aim}. Write cost = "{self.aim}".')
        if self.prices and re.search(r"/\s*[kMG]?Wh", aim.unit):
            raise InputError(
                f"prices: {self.aim} is in {aim.unit}, and a price times an amount is money, so "
                "the two cannot be added. Name a total, such as the yearly cost."
            )
