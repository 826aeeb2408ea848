"""Options that the drawing samplers share."""

from typing import Self

from pydantic import Field, model_validator

from sunodds import Options


class SizeOptions(Options):
    n: int = Field(100, ge=1)
    """The number of runs. If it is left out, a study of several years whose models are all fast
    makes about 800."""


class ReplicatedOptions(SizeOptions):
    replicates: int = Field(1, ge=1, le=1000)
    """Split the runs into this many independent samples. With 5 or more, the intervals come from
    the scatter between them, which is closer to the true error."""

    @model_validator(mode="after")
    def _enough_runs(self) -> Self:
        if self.replicates > 1 and self.n < 2 * self.replicates:
            raise ValueError(
                f"n counts the runs of all {self.replicates} replicates, and each needs at least "
                f"two. Raise n to {2 * self.replicates} or more, or lower replicates"
            )
        return self
