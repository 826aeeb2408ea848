"""Sets a study's P-values beside those that it had before calibration."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._base.errors import InputError
from sunodds._contracts.analyzer import Table
from sunodds._results.best import BestEstimates
from sunodds._results.record import ResultRecord
from sunodds._study.priors import BEFORE_AFTER

_TITLE = "Before and after calibration"
_LOOK = Table(
    "P-values before and after calibration",
    "Before, the calibrated inputs follow their priors; after, their posterior. All else is the "
    "same. The change is a share of the earlier value, and brackets hold the 95% intervals.",
    quantities=("before", "after"),
    shares=("change",),
)


def comparison(before: ResultRecord, after: ResultRecord) -> dict[str, Section]:
    """Return the comparison as an analysis by its name; nothing if no P-value is in both."""
    rows = [
        ({"scenario": name} if name else {}) | row
        for name in after.scenarios
        for row in _rows(BestEstimates(before, name), BestEstimates(after, name))
    ]
    if not rows:
        return {}
    tables, looks = {"p_values": pd.DataFrame(rows)}, {"p_values": _LOOK}
    return {BEFORE_AFTER: Section(_TITLE, {"use": ""}, True, tables, looks)}


def _rows(before: BestEstimates, after: BestEstimates) -> Iterator[dict[str, Any]]:
    for output in [name for name in after.outputs if name in before.outputs]:
        for period, cells in after.matrix(output).rows.items():
            for p, new in cells.items():
                try:
                    old = before.estimate(output, p, period)
                except InputError:
                    continue
                row = {"output": output, "first_year": period[0], "last_year": period[1], "p": p}
                for key, best in (("before", old), ("after", new)):
                    row |= {key: best.value, f"{key}_low": best.low, f"{key}_high": best.high}
                yield row | {"change": (new.value - old.value) / (abs(old.value) or math.nan)}
