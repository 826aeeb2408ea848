"""The values of one series for many rows, whose years may differ in length."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, SunoddsError
from sunodds._base.timeline import Timeline

Part = tuple[NDArray[np.intp], Timeline, Floats]


class Profiles:
    """Profiles carry a time series from one model to the next, with one year for each row.

    Each value is the mean over its step. Rows come in groups, since years of weather can differ in
    length. If all rows have one timeline, build them with `from_array`.

    Parameters
    ----------
    size
        The number of rows.
    parts
        For each group of rows that share a timeline: their places in the batch (or a mask), the
        timeline, and their values, with a row for each of them or one row for all.

    Attributes
    ----------
    size : int
        The number of rows.
    parts : tuple
        `(rows, timeline, values)` for each group, with `rows` as places, and `values` read-only
        and of the shape (rows, steps). A row that failed may be in none.
    """

    def __init__(self, size: int, parts: Iterable[tuple[ArrayLike, Timeline, ArrayLike]]) -> None:
        self.size = size
        places, found = np.arange(size), []
        for chosen, timeline, given in parts:
            rows, values = np.asarray(chosen), np.asarray(given, dtype=float)
            if not (rows.size and (rows := places[rows]).size):
                continue
            shape = (len(rows), timeline.steps)
            if values.shape not in (shape, shape[1:], (1, timeline.steps)):
                raise SunoddsError(
                    f"a series of {shape[0]:,} row(s) with {shape[1]:,} steps was given values of "
                    f"the shape {' by '.join(map(str, values.shape)) or 'of one number'}."
                )
            found.append((rows, timeline, np.broadcast_to(values, shape)))
        self.parts: tuple[Part, ...] = tuple(found)

    @classmethod
    def from_array(cls, timeline: Timeline, values: ArrayLike) -> Profiles:
        """Make the profiles of rows that all have the same timeline.

        Parameters
        ----------
        timeline
            Their time axis.
        values
            Of the shape (rows, steps), or (steps,) for a single row.

        Returns
        -------
        Profiles
            The profiles, in a single group.
        """
        table = np.atleast_2d(values)
        return cls(len(table), [(np.arange(len(table)), timeline, table)])

    def row(self, index: int = 0) -> tuple[Timeline, Floats]:
        """Get the series of one row, for a model that works on single runs.

        Parameters
        ----------
        index
            The row, counted from 0.

        Returns
        -------
        tuple
            Its timeline, and its value in each step.
        """
        for rows, timeline, values in self.parts:
            if (found := np.flatnonzero(rows == index)).size:
                return timeline, values[found[0]]
        raise IndexError(f"the series has no row {index}")

    def integral(self, weights: Callable[[Timeline], ArrayLike] | None = None) -> Floats:
        """Add up each row's values times the length of a step, so that kW gives kWh.

        Parameters
        ----------
        weights
            Gives a factor for each step of a timeline, such as a price. It may give several, as
            an array of the shape (steps, k).

        Returns
        -------
        numpy.ndarray
            A sum for each row, or k of them, in the series' unit times hours.
        """
        sums = None
        for rows, timeline, values in self.parts:
            if weights is None:
                own = distinct_rows(values).sum(axis=1)
            else:
                own = distinct_rows(values) @ np.asarray(weights(timeline), dtype=float)
            if sums is None:
                sums = np.full((self.size, *own.shape[1:]), np.nan)
            sums[rows] = own * timeline.step_h
        return np.full(self.size, np.nan) if sums is None else sums


class FromFile(Profiles):
    """One series for all rows, which can be put on the timeline of any other.

    `on` gives its values on a timeline. `own` is None if it holds several years.
    """

    def __init__(self, size: int, on: Callable[[Timeline], Floats], own: Timeline | None) -> None:
        super().__init__(size, [(np.arange(size), own, on(own))] if own else [])
        self.on, self.own = on, own


def on_one_timeline(series: Mapping[str, Profiles]) -> dict[str, Profiles]:
    """Put those from files on the timelines of the first of the others."""
    files = {name: each for name, each in series.items() if isinstance(each, FromFile)}
    guides = [each for name, each in series.items() if name not in files]
    guides += [each for each in files.values() if each.own]
    if files and not guides:
        raise InputError(
            f"the series {next(iter(files))} holds several years, and nothing says which to take. "
            "Read it together with a plant's series, or give a file of one year."
        )
    return dict(series) | {
        name: Profiles(each.size, [(rows, own, each.on(own)) for rows, own, _ in guides[0].parts])
        for name, each in files.items()
    }


def distinct_rows(values: Floats, places: NDArray[np.intp] | None = None) -> Floats:
    """Return a part's rows at these places, or a single row if that stands for all of them."""
    if values.strides[0] == 0:
        return values[:1]
    whole = places is None or np.array_equal(places, np.arange(len(values)))
    return values if whole else values[places]


def scaled(profiles: Profiles, factors: ArrayLike) -> Profiles:
    """Multiply each row by its factor."""
    column = np.broadcast_to(np.asarray(factors, dtype=float), profiles.size)
    if (column == 1).all():
        return profiles
    return Profiles(profiles.size, [(r, t, v * column[r, None]) for r, t, v in profiles.parts])


def selected(profiles: Profiles, kept: ArrayLike) -> Profiles:
    """Keep the rows at these places, which rise, and number them from 0."""
    wanted = np.asarray(kept)
    if len(wanted) == profiles.size:
        return profiles
    if isinstance(profiles, FromFile):
        return FromFile(len(wanted), profiles.on, profiles.own)
    places = np.full(profiles.size, -1)
    places[wanted] = np.arange(len(wanted))
    own = [(places[rows], timeline, values) for rows, timeline, values in profiles.parts]
    parts = [(r[r >= 0], t, distinct_rows(v, np.flatnonzero(r >= 0))) for r, t, v in own]
    return Profiles(len(wanted), parts)


def gathered(size: int, pieces: Sequence[tuple[NDArray[np.intp], Profiles]]) -> Profiles:
    """Put each piece's rows at its places among `size` rows."""
    if pieces and isinstance(first := pieces[0][1], FromFile):
        return FromFile(size, first.on, first.own)
    return Profiles(size, [(at[r], t, v) for at, piece in pieces for r, t, v in piece.parts])
