"""Columns of numbers for the report's own tables, all in one unit and to the same decimals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sunodds._base.units import round_number, scale_unit
from sunodds._results.best import Best

OPEN_NOTE = "? marks a figure that may be far off, because the runs do not give it a full interval."
NONE_NOTE = (
    "“None” means that the result does not exist at that P-value, as when a project never pays "
    "back."
)


@dataclass(frozen=True)
class Scale:
    """Writes numbers so that the largest of them has four digits."""

    divisor: float
    unit: str
    magnitude: int

    @classmethod
    def of(cls, values: Iterable[float], unit: str = "") -> "Scale":
        size = max((abs(value) for value in values if math.isfinite(value)), default=0)
        divisor, unit = scale_unit(size, unit)
        return cls(divisor, unit, math.floor(math.log10(size / divisor)) if size else 0)

    def __call__(self, value: float) -> str:
        if not (math.isfinite(value) and -5 < self.magnitude < 12):
            return round_number(value / self.divisor)
        return f"{value / self.divisor:z,.{max(3 - self.magnitude, 0)}f}"

    def cell(self, best: Best | None) -> str:
        """Write a P-value, marked if its interval has an open end."""
        if best is None or math.isnan(best.value):
            return "none" if best else "–"
        return self(best.value) + (" ?" if math.isnan(best.low + best.high) else "")

    def with_unit(self, value: float) -> str:
        return f"{self(value)}\N{NO-BREAK SPACE}{self.unit}".strip()

    def heading(self, words: str) -> str:
        return f"{words} ({self.unit})" if self.unit else words


def percent(share: float, form: str = "z.1%") -> str:
    return format(share, form).replace("-", "−") if math.isfinite(share) else "–"


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
