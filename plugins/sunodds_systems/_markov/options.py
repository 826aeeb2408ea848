"""What a user writes for the `markov` model."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sunodds import Options
from sunodds_systems._common import NumberOrFormula


class UnitOptions(Options):
    """Like units, of which the system needs some."""

    mttf_h: float | str
    """Mean running time to failure of one unit; a number or a formula."""
    mttr_h: float | str
    """Mean time to repair one unit, without any wait for a crew; a number or a formula."""
    standby: float | str = "hot"
    """How often a waiting spare fails. "hot" means as often as a running unit, and "cold" never.
    For warm standby, give a share of a running unit's rate, such as "20%"."""
    count: int = Field(1, ge=1)
    """The number of units."""
    needed: int | None = Field(None, ge=1)
    """How many of them the system needs; all, if left out."""

    @field_validator("mttf_h", "mttr_h")
    @classmethod
    def _positive(cls, hours: float | str) -> float | str:
        if not isinstance(hours, str) and hours <= 0:
            raise ValueError("give a time above 0")
        return hours

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.needed and self.needed > self.count:
            raise ValueError(f"needed is {self.needed}, but count is only {self.count}")
        if self.standby == "warm":
            raise ValueError(
                "for warm standby, give a spare's failure rate as a share of a running unit's, "
                'such as standby = "20%"'
            )
        if self.standby != "hot" and self.needed is None:
            raise ValueError("standby describes spares, and all units are needed. Give needed")
        return self


def _three_items(given: Any) -> Any:
    is_triple = isinstance(given, list | tuple) and len(given) == 3
    if not (is_triple and all(isinstance(state, str) for state in given[:2])):
        raise ValueError(
            'give two states in quotes and a rate an hour, as in ["up", "down", 0.001]'
        )
    return given


class MarkovOptions(Options):
    """The options of the `markov` model."""

    transitions: list[
        Annotated[tuple[str, str, NumberOrFormula], BeforeValidator(_three_items)]
    ] = Field(default_factory=list)
    """The moves between states, each as [from, to, rate]. The rate is per hour, and is a number or
    a formula. An input in another unit, such as 1/yr, is converted."""
    down: list[str] = Field(default_factory=list)
    """With transitions: the states in which the system is down."""
    start: str | None = None
    """With transitions: the state at time 0; by default the first that is named."""
    units: dict[str, UnitOptions] = Field(default_factory=dict)
    """In place of transitions: each kind of unit by name. The system is down when any kind has
    fewer working units than it needs."""
    crews: int | None = Field(None, ge=0)
    """With units: how many repairs can go on at once. Kinds that are listed first are repaired
    first. By default no repair waits, and with 0 nothing is repaired."""
    time_h: float | str | None = None
    """A time since the start, in hours. It adds the outputs at that time and up to it."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if bool(self.transitions) == bool(self.units):
            raise ValueError("give either transitions and down, or units")
        if self.units and (self.down or self.start):
            raise ValueError("down and start go with transitions. With units, give needed")
        if self.transitions and self.crews is not None:
            raise ValueError("crews goes with units. With transitions, it is in the repair rates")
        if self.transitions and not self.down:
            raise ValueError('name the states in which the system is down, as in down = ["down"]')
        return self
