"""What a design's runs have not shown of its factors, and how a ranking says so."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import AnalysisContext, RareValues, listed

Mask = NDArray[np.bool_]


def with_values(factors: Sequence[Sequence[str]], rare: Sequence[RareValues]) -> Mask:
    """Return which factors, each a list of inputs, hold an input that has one of these values."""
    inputs = {each.input for each in rare}
    return np.array([not inputs.isdisjoint(members) for members in factors], dtype=bool)


def never_drawn(context: AnalysisContext) -> list[RareValues]:
    return [rare for rare in context.rare_values if not rare.draws]


def caveats(context: AnalysisContext, lost: float) -> list[str]:
    """Return the remarks that follow a ranking. `lost` is the share of blocks that were dropped."""
    words = ["of the good runs only"] if lost else []
    if never := never_drawn(context):
        words.append(f"not ranked, as {listed(never, 3)}")
    if hardly := [rare for rare in context.rare_values if rare.draws]:
        words.append(f"unsure, as {listed(hardly, 3)}")
    return words


def unranked_note(rows: pd.DataFrame, score: str) -> str:
    """Return the end of a chart's caption, which names the rows that have no `score` to draw."""
    names = rows["input" if "input" in rows else "name"][rows[score].isna()]
    return f" Not drawn, as the runs cannot rank it: {listed(names)}." if len(names) else ""


def warn_of_idle(context: AnalysisContext, names: Sequence[str], trials: int) -> None:
    """Warn of factors that never moved an output, since a rare trip would look the same."""
    if names:
        chance = 1 - 0.05 ** (1 / trials)
        context.warn(
            f"Changing {listed(names)} moved no output in {trials:,} trials. An effect in under "
            f"{chance * 100:.2g}% of cases, such as a rare trip, could still have been missed, so "
            "the upper end of its interval is open. If such an effect is possible, raise n."
        )
