"""What is lost when a year is rebuilt from representative days."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from sunodds._base.arrays import Floats
from sunodds._base.units import round_number

# The change that deserves a note, as a share of the figure.
_NOTED = {"mean": 0.01, "maximum": 0.05, "lowest 7-day mean": 0.1, "highest 7-day mean": 0.1}


def distortion(full: pd.DataFrame, reduced: pd.DataFrame, per_day: int) -> pd.DataFrame:
    """Tabulate the same statistics of the real year and of the rebuilt one."""
    rows = [
        {"series": series, "statistic": statistic, "full": real, "reduced": rebuilt}
        for (series, statistic, real), (_, _, rebuilt) in zip(
            _statistics(full, per_day), _statistics(reduced, per_day), strict=True
        )
    ]
    table = pd.DataFrame(rows)
    table["difference"] = table["reduced"] - table["full"]
    return table


def distortion_notes(table: pd.DataFrame) -> Iterator[str]:
    """Word the large changes, in one sentence for each series."""
    for series, rows in table[table["statistic"] != "correlation"].groupby("series", sort=False):
        # A figure near 0, as a winter's temperature may be, is judged by the series' spread.
        spread = rows["full"][rows["statistic"] == "standard deviation"].item()
        changes = [
            f"{row['statistic']} from {round_number(row['full'])} to {round_number(row['reduced'])}"
            for row in rows.to_dict("records")
            if abs(row["difference"])
            > _NOTED.get(row["statistic"], math.inf) * max(abs(row["full"]), spread / 2, 1e-9)
        ]
        if changes:
            yield f"The representative days change {series}: its {', its '.join(changes)}."


def _statistics(table: pd.DataFrame, per_day: int) -> Iterator[tuple[str, str, float]]:
    for name, column in table.items():
        values: Floats = column.to_numpy()
        figures = {"mean": values.mean(), "standard deviation": values.std()}
        figures["minimum"] = values.min()
        figures |= {f"percentile {p}": np.percentile(values, p) for p in (1, 10, 50, 90, 99)}
        figures["maximum"] = values.max()
        figures["mean change in a step"] = abs(np.diff(values)).mean()
        daily = pd.Series(values.reshape(-1, per_day).mean(axis=1))
        for days in (1, 7):
            figures[f"lowest {days}-day mean"] = daily.rolling(days).mean().min()
            figures[f"highest {days}-day mean"] = daily.rolling(days).mean().max()
        yield from ((str(name), statistic, float(value)) for statistic, value in figures.items())
    correlations = table.corr().to_numpy()
    for a, b in combinations(range(table.shape[1]), 2):
        yield f"{table.columns[a]} and {table.columns[b]}", "correlation", correlations[a, b]
