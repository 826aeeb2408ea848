"""What a table leaves open about its columns: inputs, labels, and which way is better."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from sunodds._base.errors import InputError, listed, suggest
from sunodds._contracts.declaration import Output
from sunodds._files.headings import matches
from sunodds._files.numbers import is_number
from sunodds._files.spellings import label_signs, with_labels
from sunodds._files.text import quoted

_MOST_LABELS = 50
# The analyses that mislead if a result's direction is wrong, or if the rows are no runs.
GIVE_P_VALUES = ("summary", "surrogate", "convergence")


def can_be_input(column: pd.Series) -> bool:
    """Numbers, and labels that repeat; text that names each row, or notes, explain nothing."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    filled = column[column != ""]
    # A column of notes is mostly empty. A gap among labels is a fault, which is named later.
    few = 1 < filled.nunique() <= min(_MOST_LABELS, len(column) // 3)
    return few and len(filled) >= 0.8 * len(column)


def word_among_numbers(column: pd.Series, fewest: int = 2) -> str:
    """Name the first word in a column of text, if that has the `fewest` different numbers too."""
    numbers = [cell for cell in column.unique() if is_number(cell)]
    words = column[~column.isin(["", *numbers])]
    if words.empty or len(numbers) < fewest:
        return ""
    return f"row {words.index[0]} holds {quoted(words.iloc[0])}, which is no number. Correct it."


def with_evident_labels(
    table: pd.DataFrame, names: Iterable[str], warn: Callable[[str], None]
) -> pd.DataFrame:
    """Return the table with those of these columns as text whose numbers look like labels."""
    found = label_signs(table, names)
    for name, signs in found.items():
        warn(
            f"The table's column {name} holds {listed(signs)}, so it is read as labels. If they "
            "are numbers, write them plainly and alike."
        )
    return with_labels(table, found)


def with_directions(
    outputs: Mapping[str, Output], better: Any
) -> tuple[dict[str, Output], list[str]]:
    """Apply the `better` of the table sampler. Also return the names that it covers."""
    stated = {}
    names = list(outputs)
    ways: Mapping[str, Any] = dict.fromkeys(names, better) if isinstance(better, str) else better
    for name, way in (ways or {}).items():
        if not (found := matches(name, names)):
            raise InputError(f"better: {name} is no result of the table. {suggest(name, names)}")
        stated[names[found[0]]] = replace(outputs[names[found[0]]], better=way)
    return {**outputs, **stated}, list(stated)


def unknown_direction(names: list[str]) -> list[str]:
    """Return the warning for results of which nothing says whether more is better."""
    return [
        f"The table does not say whether higher or lower is better for {listed(names)}. Higher is "
        f"assumed, so P90 is on the low side. For a cost or a loss, analyse the table with --set "
        f'better.{name}=lower, or write better.{name} = "lower" under [sampler]. If higher is '
        'better, state "higher" to remove this warning.'
        for name in names[:1]
    ]
