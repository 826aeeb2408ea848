"""How a study describes an output of the user's own model."""

import math
import re
from typing import Literal

from sunodds._base.options import Options
from sunodds._contracts.declaration import Output

_COST = re.compile(r"(.*_)?(cost|lcoe|lec|npc)", re.IGNORECASE)


class OutputOptions(Options):
    """Use these options where users name a model's outputs in the study, as for a workbook.

    They give each output the usual keys, such as `unit` and `better`. Subclass them to add keys.
    """

    unit: str = ""
    """Its unit, for the report and for later models that read it."""
    description: str = ""
    """What it is."""
    better: Literal["higher", "lower"] = "higher"
    """Which direction is good; it decides on which side P90 lies."""
    low: float | None = None
    """A value below this is impossible, and fails the run."""
    high: float | None = None
    """A value above this is impossible, and fails the run."""
    detail: bool = False
    """Record and summarise it, but keep it out of the headlines and other analyses."""
    optional: bool = False
    """It may not exist, like a payback time. NaN then fails no run, and counts as the worst."""

    def to_output(self) -> Output:
        """Turn these options into the `Output` that the model declares.

        Returns
        -------
        Output
            The entry for `Declaration.outputs`.
        """
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        return Output(
            self.description,
            self.unit,
            low,
            high,
            better=self.better,
            detail=self.detail,
            optional=self.optional,
        )

    def is_unmarked_cost(self, name: str) -> bool:
        """Find out whether the user probably forgot `better = "lower"`, so that you can warn.

        Parameters
        ----------
        name
            The output's name.

        Returns
        -------
        bool
            True if it is named like a cost, and the study does not say which direction is good.
        """
        stated = self.detail or "better" in self.model_fields_set
        return bool(_COST.fullmatch(name)) and not stated
