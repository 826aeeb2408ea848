"""Repairs of values on even steps, in which NaN marks what is missing."""

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds.series._steps import LONG_GAP, step_in_words
from sunodds.series._zones import HOUR

_MOST_MISSING = 0.05
_SUSTAINED_ROWS = 12
_FEWEST_READINGS = 12
_LEAP = 100


def finest_step(times: pd.DatetimeIndex, usual: pd.Timedelta) -> pd.Timedelta:
    """Return the shortest step that sorted stamps keep to for a while."""
    lengths = _sustained_lengths(times)
    shortest = lengths.min()
    return shortest if shortest >= HOUR / 60 and not usual % shortest else usual


def _sustained_lengths(times: pd.DatetimeIndex) -> pd.Series:
    """Return the time from each stamp to the next where many in a row agree, and else NaT."""
    lengths = pd.Series(times[1:] - times[:-1])
    runs = lengths.groupby((lengths != lengths.shift()).cumsum()).transform("size")
    return lengths.where(runs >= _SUSTAINED_ROWS)


def split_long_rows(
    rows: pd.DataFrame, step: pd.Timedelta, *, ends: bool, energy: bool
) -> tuple[pd.DataFrame, str]:
    """Cut the rows of a stretch with longer steps, as before a meter was changed, into `step`s."""
    times = pd.DatetimeIndex(rows.index)
    lengths = _sustained_lengths(times)
    steps = lengths.where(lengths <= HOUR).dt.total_seconds() / step.total_seconds()
    between = steps.fillna(1).round().clip(lower=1).to_numpy(int)
    if (between == 1).all():
        return rows, ""
    parts = np.r_[between[0], between] if ends else np.r_[between, between[-1]]
    within = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    within -= np.repeat(parts - 1, parts) if ends else 0
    split = rows.iloc[np.repeat(np.arange(len(rows)), parts)]
    split = split.set_axis(times.repeat(parts) + within * step.to_timedelta64())
    if energy:
        split = split.assign(value=split["value"] / np.repeat(parts, parts))
    return split, (
        f"{(parts > 1).sum():,} rows, from {times[parts > 1][0]:%Y-%m-%d}, cover "
        f"{step_in_words(parts.max() * step)} each, and are spread evenly over the shorter steps "
        "of the others."
    )


def share_autumn_hour(
    values: pd.Series, summer_h: pd.Series, step: pd.Timedelta, *, energy: bool
) -> tuple[pd.Series, bool]:
    """Fill the hour that the clock repeats, where one set of rows stands for both passes.

    Energy is shared between the two, so that the total stays that of the file.
    """
    count, numbers, shared = HOUR // step, values.to_numpy(copy=True), False
    for end in np.flatnonzero(np.diff(summer_h.to_numpy()) < 0) + 1:
        first, second = slice(max(end - 2 * count, 0), max(end - count, 0)), slice(end - count, end)
        is_gap = end >= 2 * count > 0 and np.isnan(numbers[second]).all()
        if is_gap and not np.isnan(numbers[first]).any():
            numbers[first] /= 2 if energy else 1
            numbers[second], shared = numbers[first], True
    return pd.Series(numbers, index=values.index), shared


def is_register(values: pd.Series, name: str, *, energy: bool) -> bool:
    """Whether values are readings that add up. If they only might be, refuse them."""
    readings = values.dropna().to_numpy()
    moves = np.diff(readings)
    rises, falls = int((moves > 0).sum()), int((moves < 0).sum())
    # A counter of each day's energy falls every night. Without a unit, that may be any sawtooth.
    if not rises or rises < (8 if energy else 50) * falls:
        return False
    towering = readings[0] > 20 * (readings[-1] - readings[0]) > 0 and len(readings) > 3
    long = len(readings) >= _FEWEST_READINGS and rises > 3
    # A made-up load that grows month by month never falls either, but seldom rises.
    if energy and not falls and (long or towering) and rises > 0.1 * len(moves):
        return True
    if len(readings) > 24 and rises >= _FEWEST_READINGS:
        raise InputError(
            f"{name} {'seldom' if falls else 'never'} falls, from {readings[0]:g} at its start to "
            f"{readings[-1]:g} at its end, like a meter's register. If it is one, set "
            "cumulative = true; if each value belongs to its own step, cumulative = false."
        )
    return False


def without_glitches(readings: pd.Series) -> pd.Series:
    """Blank the readings of a register that drop for up to three rows, and then go on as before."""
    known = readings.dropna()
    numbers = known.to_numpy(copy=True)
    for at in np.flatnonzero(np.diff(numbers) < 0):
        back = np.flatnonzero(numbers[at + 1 : at + 5] >= numbers[at])
        if len(back):
            numbers[at + 1 : at + 1 + back[0]] = np.nan
    return pd.Series(numbers, index=known.index).reindex(readings.index)


def rises_of(readings: pd.Series) -> tuple[pd.Series, str]:
    """Return the energy from each reading to the next, and a note if the register started anew."""
    rises = readings.interpolate().diff().shift(-1).iloc[:-1]
    # A new meter may also start far above the old one.
    breaks = (rises < 0) | (rises > _LEAP * rises[rises > 0].quantile(0.99, interpolation="lower"))
    if not breaks.any():
        return rises, ""
    # A register that is set back to zero has counted its next reading since.
    after = readings.shift(-1).iloc[:-1]
    rises = rises.mask(breaks, after.where(after <= rises[~breaks].max()))
    return rises.interpolate(limit_direction="both"), (
        f"The register falls back or leaps {breaks.sum():,} time(s), first at "
        f"{rises.index[breaks][0]:%Y-%m-%d %H:%M}, and is taken to have been reset there."
    )


def check_gaps(values: pd.Series, step: pd.Timedelta, name: str, *, zero_helps: bool) -> None:
    """Refuse gaps that are too long or too many to be filled without being asked."""
    missing = values.isna()
    lengths = _gap_lengths(missing)
    if lengths.max() * step < LONG_GAP and missing.sum() <= max(_MOST_MISSING * len(values), 1):
        return
    zero = '; or gaps = "zero", if nothing flowed then' if zero_helps else ""
    raise InputError(
        f"{name} lacks {missing.sum():,} of its {len(values):,} steps of {step_in_words(step)}. "
        f"The longest gap lasts {step_in_words(lengths.max() * step)} from "
        f'{lengths.idxmax():%Y-%m-%d %H:%M}. Complete the file, or set gaps = "fill" to estimate '
        f"them{zero}."
    )


def _gap_lengths(missing: pd.Series) -> pd.Series:
    """Return, for each missing step, the steps in its gap."""
    return missing.groupby((~missing).cumsum()).transform("sum").where(missing, 0)


def filled(values: pd.Series, step: pd.Timedelta) -> pd.Series:
    """Interpolate short gaps, and long ones between the same times of the days around them."""
    long = _gap_lengths(values.isna()) >= LONG_GAP / step
    if long.any():
        times = pd.DatetimeIndex(values.index)
        by_day = values.groupby(times - times.normalize()).transform(
            lambda same_time: same_time.interpolate(limit_direction="both")
        )
        values = values.mask(long, by_day)
    return values.interpolate()


def gap_note(missing: pd.Series, how: str) -> str:
    return (
        f"{missing.sum():,} of {len(missing):,} steps are missing, the first at "
        f"{missing.idxmax():%Y-%m-%d %H:%M}, and are {how}."
    )
