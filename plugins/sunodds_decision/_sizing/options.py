"""The options of the `sizing` analyzer."""

import math
from typing import Any

from pydantic import Field, field_validator

from sunodds_decision._aim import AimOptions

_FRESH_PER_RUN = 4
_TRIALS_PER_SIZE = 100


class SizingOptions(AimOptions):
    sizes: dict[str, list[float]] = Field(min_length=1)
    """The sizes to search for, each with its lower and upper bound, such as { pv_kw = [0, 1500] }.
    Each is the name of a constant under [inputs]."""
    n: int | None = Field(None, ge=2)
    """How many of the study's runs are repeated for each trial design; by default all."""
    confirm_n: int | None = Field(None, ge=2)
    """How many fresh runs test the best design; by default four times as many as in a trial."""
    max_trials: int | None = Field(None, ge=5)
    """The largest number of designs to try; by default 100 for each size."""

    @field_validator("sizes", mode="before")
    @classmethod
    def _two_bounds(cls, sizes: Any) -> Any:
        for name, ends in sizes.items() if isinstance(sizes, dict) else ():
            numbers = isinstance(ends, list | tuple) and all(
                isinstance(end, int | float) and math.isfinite(end) for end in ends
            )
            if not (numbers and len(ends) == 2 and ends[0] < ends[1]):
                raise ValueError(
                    f"give {name} its least and then its greatest value, such as [0, 1500]. The "
                    "name is that of a constant under [inputs]"
                )
        return sizes

    @property
    def most_trials(self) -> int:
        """The most designs that are tried."""
        return self.max_trials or _TRIALS_PER_SIZE * len(self.sizes)

    def fresh_runs(self, runs: int) -> int:
        """Return the runs of the confirmation, if a trial has `runs`."""
        return self.confirm_n or _FRESH_PER_RUN * runs
