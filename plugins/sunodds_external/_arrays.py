"""Time series as the plain arrays that users' code takes and returns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds import Batch, InputError, Profiles, RunFailed, Timeline

Rows = NDArray[np.intp]
Taken = dict[str, tuple[Timeline, NDArray[np.float64]]]


def by_timeline(batch: Batch, rows: Rows) -> Iterator[tuple[Rows, Taken]]:
    """Yield each group of `rows` whose series have one length: its places, and copies of them."""
    where = {name: np.zeros((2, batch.size), dtype=np.intp) for name in batch.series}
    for name, profiles in batch.series.items():
        for number, (own, _, _) in enumerate(profiles.parts):
            where[name][0, own], where[name][1, own] = number, np.arange(len(own))
    numbers = np.array([each[0, rows] for each in where.values()])
    for kind in np.unique(numbers, axis=1).T:
        places = np.flatnonzero((kind == numbers.T).all(axis=1))
        taken: Taken = {}
        for (name, profiles), number in zip(batch.series.items(), kind, strict=True):
            _, timeline, values = profiles.parts[number]
            taken[name] = timeline, values[where[name][1, rows[places]]]
        yield places, taken


def with_series(
    answer: Mapping[str, Any], batch: Batch, taken: Taken, rows: int | None = None
) -> dict[str, Any]:
    """Turn each array that covers a year into a series.

    `rows` is the number of rows in a vectorised function's arrays, and None for a single run.
    """
    found = dict(answer.items())
    for name, value in found.items():
        shape = numeric_shape(value)
        if len(shape) == 1 if rows is None else len(shape) == 2 and shape[0] in (1, rows):
            like = next((own for own, _ in taken.values() if own.steps == shape[-1]), None)
            try:
                timeline = like or Timeline(shape[-1])
            except InputError as error:
                if name in batch.wanted:
                    raise RunFailed(f"{name}: {error}".rstrip(".")) from None
                continue
            if name in batch.wanted and hasattr(getattr(value, "index", None), "tz"):
                timeline = _from_stamps(name, value.index, timeline)
            found[name] = Profiles(rows or 1, [(np.arange(rows or 1), timeline, value)])
    return found


def numeric_shape(value: Any) -> tuple[int, ...]:
    """Return the shape of an array of numbers; anything else has none."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return ()
    return array.shape if array.dtype.kind in "biuf" else ()


def _from_stamps(name: str, stamps: Any, timeline: Timeline) -> Timeline:
    first = stamps[0]
    if first.dayofyear > 1 or first.hour + first.minute / 60 > timeline.step_h:
        raise RunFailed(
            f"the series {name} begins on {first:%d %B at %H:%M}, and must begin with the first "
            "step of 1 January in local standard time"
        )
    year = first.year if (stamps[:-1].year == first.year).all() else None
    offset = first.utcoffset()
    zone = timeline.utc_offset_h if offset is None else offset.total_seconds() / 3600
    return Timeline(timeline.steps, year, zone)


def joined(size: int, answers: list[tuple[Rows, Mapping[str, Any]]]) -> dict[str, Any]:
    """Put the answers for groups of rows together. What is neither number nor series stays."""
    found = dict(answers[0][1])
    for name, first in found.items() if len(answers) > 1 else ():
        values = [(places, answer[name]) for places, answer in answers]
        if isinstance(first, Profiles):
            parts = [(at[rows], t, v) for at, each in values for rows, t, v in each.parts]
            found[name] = Profiles(size, parts)
        elif all(np.shape(value) in ((), at.shape) for at, value in values):
            column = np.empty(size, dtype=np.result_type(*(np.asarray(v) for _, v in values)))
            for at, value in values:
                column[at] = value
            found[name] = column
    return found
