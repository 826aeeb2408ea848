"""Fills the long gaps of a record from a second source, less that source's bias."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, errors_at, listed
from sunodds.series._calendar import DAY
from sunodds.series._steps import LONG_GAP
from sunodds.series._zones import HOUR
from sunodds.weather._agreement import FEWEST_DAYS, check_agreement
from sunodds.weather._facts import check_near, is_typical, place
from sunodds.weather._gaps import LOW_SUN, gaps_in_words, runs_of
from sunodds.weather._quantities import IRRADIANCE, LIGHT, QUANTITIES
from sunodds.weather._record import Record
from sunodds.weather._weather import Weather

_AROUND = 30 * DAY
_FEWEST_SHARED = 7 * DAY
_BY_RATIO = (*LIGHT, "wind_speed", "albedo", "snow_depth")


@dataclass(frozen=True)
class SecondSource:
    """Weather to fill gaps from. Sources with an equal `key` are the same."""

    key: object
    files: Sequence[Weather] = field(compare=False)

    def fill(
        self,
        data: pd.DataFrame,
        utc: pd.DatetimeIndex,
        dates: pd.DatetimeIndex,
        step: pd.Timedelta,
        cos_zenith: Floats | None,
        record: Record,
    ) -> None:
        """Fill what the source has of the long gaps, and note that in the record.

        Parameters
        ----------
        data
            The weather at even steps, with NaN in its gaps. It is changed in place.
        utc, dates
            The rows' instants, and their times as the record has them.
        step
            The time from one row to the next.
        cos_zenith
            The cosine of the sun's zenith angle in each row; None for weather without irradiance.
        record
            Names the file, and gains the notes.
        """
        gaps = {name: _long_gaps(data[name], step, cos_zenith) for name in data.columns}
        if not (gaps := {name: runs for name, runs in gaps.items() if len(runs)}):
            return
        source = self._near(utc)
        with errors_at("fill_from"):
            second = self._at(utc, step, [*gaps, "ghi"], record)
            if "ghi" in data and "ghi" in second:
                for doubt in _doubts(data["ghi"], second["ghi"], utc, step, source):
                    record.note(doubt)
        was_missing, biases = data.isna(), {}
        for name in [name for name in gaps if name in second]:
            if name in LIGHT and cos_zenith is not None:
                second[name] = np.where(cos_zenith > 0, second[name], 0 * second[name])
            values = data[name].to_numpy(copy=True)
            if bias := _fill(name, values, second[name], gaps[name], step):
                data[name], biases[name] = values, bias
        filled = was_missing & data.notna()
        if cos_zenith is not None and set(IRRADIANCE) <= set(data):
            _close(data, filled, np.maximum(cos_zenith, 0))
        if biases:
            rows = filled.any(axis="columns").to_numpy()
            spans = [(dates[start], dates[stop - 1]) for start, stop in runs_of(rows)]
            record.note(
                f"Gaps are filled from {source} {gaps_in_words(spans, step)}: {rows.mean():.1%} of "
                f"the rows. Its bias is taken out ({', '.join(biases.values())}).",
                topic=f"filled {record.name}",
            )
        if any(len(_long_gaps(data[name], step, cos_zenith)) for name in gaps):
            record.unfilled = f"{source} lacks that too, or shares under 7 days with the file"

    def _near(self, utc: pd.DatetimeIndex) -> str:
        """Name the files that may hold these instants."""
        spans = {each.name: _utc(each) for each in self.files}
        near = [
            name for name, own in spans.items() if own[0] < utc[-1] - DAY and own[-1] > utc[0] + DAY
        ]
        return listed(near or spans, 2)

    def _at(
        self, utc: pd.DatetimeIndex, step: pd.Timedelta, names: Sequence[str], record: Record
    ) -> dict[str, Floats]:
        """Return the source's values at these instants, with NaN where it has none."""
        found: dict[str, Floats] = {}
        wanted = utc.as_unit("s").asi8
        for weather in self.files:
            if is_typical(weather):
                raise InputError(f"{weather.name} is a typical year. Use one of the gaps' dates.")
            if record.site.latitude is not None and record.site.longitude is not None:
                site = (record.site.latitude, record.site.longitude)
                check_near(weather.name, place(weather), site)
            own = _utc(weather).as_unit("s").asi8
            after = np.searchsorted(own, wanted).clip(1, len(own) - 1)
            distance = np.minimum(np.abs(own[after] - wanted), np.abs(own[after - 1] - wanted))
            inside = distance <= weather.step_h * 1800
            for name in {*names} & {*weather.data.columns}:
                values = weather.data[name].to_numpy()
                if name.startswith("wind_direction"):
                    fitted = np.interp(wanted, own, np.unwrap(values, period=360)) % 360
                else:
                    fitted = _resampled(values, own, wanted, step / HOUR / weather.step_h)
                found[name] = np.where(inside, fitted, found.get(name, np.nan))
        return found


def _resampled(
    values: Floats, own: NDArray[np.int64], wanted: NDArray[np.int64], rows: float
) -> Floats:
    """Interpolate to the `wanted` instants, or average where each stands for several `rows`."""
    at = np.interp(wanted, own, np.arange(len(values)))
    if rows <= 2:
        return np.asarray(np.interp(at, np.arange(len(values)), values))
    edges = np.clip([at - rows / 2, at + rows / 2], -0.5, len(values) - 0.5)
    sums = np.interp(edges, np.arange(len(values) + 1) - 0.5, np.append(0, np.cumsum(values)))
    return np.asarray((sums[1] - sums[0]) / (edges[1] - edges[0]))


def _utc(weather: Weather) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(weather.data.index)
    return times.tz_convert(None) if times.tz else times


def _long_gaps(
    column: pd.Series, step: pd.Timedelta, cos_zenith: Floats | None
) -> NDArray[np.intp]:
    """Return the start and stop of each gap that is too long to interpolate, but for nights."""
    runs = runs_of(column.isna().to_numpy())
    if column.name in (*LIGHT, "albedo") and cos_zenith is not None:
        lit_so_far = np.concatenate([[0], np.cumsum(cos_zenith > LOW_SUN / 2)])
        runs = runs[np.diff(lit_so_far[runs])[:, 0] > 0]
    return np.asarray(runs[np.diff(runs)[:, 0] >= LONG_GAP / step])


def _doubts(
    own: pd.Series, second: Floats, utc: pd.DatetimeIndex, step: pd.Timedelta, source: str
) -> list[str]:
    pairs = pd.DataFrame({"own": own.to_numpy(), "second": second}, utc).dropna()
    days = pairs.resample("D").sum(min_count=DAY // step // 4).dropna()
    return check_agreement(days["own"], days["second"], source) if len(days) >= FEWEST_DAYS else []


def _fill(
    name: str, values: Floats, second: Floats, gaps: NDArray[np.intp], step: pd.Timedelta
) -> str:
    """Fill one column in place, with the bias of the weeks around each gap. Word the mean bias."""
    shared = ~np.isnan(values + second)
    if shared.sum() < _FEWEST_SHARED / step:
        return ""
    quantity = next(each for each in QUANTITIES if name.startswith(each))
    reach, filled = _AROUND // step, np.zeros(len(values), dtype=bool)
    for start, stop in gaps:
        near = np.zeros(len(values), dtype=bool)
        near[max(start - reach, 0) : stop + reach] = True
        basis = shared & near if (shared & near).sum() >= _FEWEST_SHARED / step else shared
        own, other, estimate = values[basis].mean(), second[basis].mean(), second[start:stop]
        if quantity in _BY_RATIO:
            estimate = estimate * (own / other if other else 1)
        elif quantity != "wind_direction":
            estimate = estimate + own - other
        values[start:stop] = estimate.clip(QUANTITIES[quantity].low, QUANTITIES[quantity].high)
        filled[start:stop] = ~np.isnan(estimate)
    if not filled.any():
        return ""
    if quantity in _BY_RATIO:
        total = values[filled].sum()
        return f"{name} {second[filled].sum() / total - 1 if total else 0:+.1%}"
    return f"{name} {(second - values)[filled].mean():+.1f} {QUANTITIES[quantity].unit}"


def _close(data: pd.DataFrame, filled: pd.DataFrame, height: Floats) -> None:
    """Make the filled components add up with the others: GHI = DHI + DNI · cos(zenith)."""
    ghi, dni, dhi = (data[name].to_numpy() for name in IRRADIANCE)
    new_ghi, new_dni, new_dhi = (filled[name].to_numpy() for name in IRRADIANCE)
    floor = np.maximum(height, LOW_SUN / 2)
    ghi = np.where(new_ghi & ~new_dni & ~new_dhi, dhi + dni * height, ghi)
    dni = np.where(new_dni & ~new_ghi & ~new_dhi & (height > LOW_SUN), (ghi - dhi) / floor, dni)
    dni = np.where(new_dni, np.clip(dni, 0, np.minimum(ghi / floor, 1100)), dni)
    dhi = np.where(new_dhi, np.maximum(ghi - dni * height, 0), dhi)
    ghi = np.where(new_ghi, dhi + dni * height, ghi)
    data["ghi"], data["dni"], data["dhi"] = ghi, dni, dhi
