"""Options that are also parameters, so that any of them can be an uncertain input."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from sunodds import Options, Parameter

# Beyond this, products of sizes could overflow; no real system comes near.
_HUGE = 1e15


def number(
    default: float | None,
    unit: str = "",
    low: float = 0,
    high: float = _HUGE,
    *,
    absent: float | None = None,
    yearly: bool = False,
) -> Any:
    """Declare a numeric option.

    Parameters
    ----------
    absent
        What the simulation uses when the default is None and no value is given, such as infinity
        for "no limit". Without it, such a number is required.
    yearly
        It may change from year to year within a life.
    """
    notes: dict[str, Any] = {"unit": unit, "low": low, "high": high}
    notes |= {"absent": absent, "yearly": yearly}
    return Field(default, ge=low, le=high, json_schema_extra=notes)


@dataclass(frozen=True)
class Number:
    """`value` holds unless the study feeds the parameter; `stated` says that the user wrote it."""

    parameter: Parameter
    value: float
    stated: bool
    yearly: bool


def numbers_of(
    prefix: str, kind: type[Options], options: Options | None, *, used: bool = True
) -> Iterator[tuple[str, Number]]:
    """Yield each number of a part by its parameter's name. A part not `used` requires none."""
    for name, field in kind.model_fields.items():
        notes: Any = field.json_schema_extra
        if not notes:
            continue
        written = getattr(options, name) if options else field.default
        value = notes["absent"] if written is None else written
        parameter = Parameter(
            " ".join((field.description or "").split()).split(". ")[0].rstrip("."),
            notes["unit"],
            notes["low"],
            math.inf if notes["high"] >= _HUGE else notes["high"],
            default=None if written is None else float(written),
            required=used and value is None,
            kind="integer" if field.annotation in (int, int | None) else "number",
        )
        stated = options is not None and name in options.model_fields_set and written is not None
        yield (
            f"{prefix}{name}",
            Number(parameter, math.nan if value is None else value, stated, notes["yearly"]),
        )
