"""Corrects a long record of weather to a ground station, and keeps it physically consistent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, errors_at, listed
from sunodds.series._calendar import DAY
from sunodds.series._zones import HOUR
from sunodds.weather._agreement import days_late
from sunodds.weather._correction import Correction, correct_to_ground
from sunodds.weather._facts import is_typical
from sunodds.weather._options import Ground
from sunodds.weather._station import MEASURED, Station
from sunodds.weather._sun import Sun
from sunodds.weather._weather import Weather

_WHOLE_DAY = 0.9  # Of the day's sunshine.
_BLIND = 0.05
_CLEAREST_BEAM = 0.85  # Of the irradiance above the atmosphere.
_LEAST_DIFFUSE = 0.5  # Of the record's own.
_ROUNDS = 4
_STRAY = {"ghi": 0.1, "dni": 0.2}


@dataclass(frozen=True)
class GroundCorrection:
    """A record after its correction.

    Attributes
    ----------
    fits
        The correction of each measured quantity.
    """

    records: list[Weather]
    fits: dict[str, Correction]
    warnings: list[str]


class _Rows:
    """All rows of a record's files in one table, and its irradiation in any span of time."""

    def __init__(self, records: Sequence[Weather]) -> None:
        site = records[0]
        names = [n for n in ("ghi", "dni", "dhi") if all(n in each.data for each in records)]
        self.values = {n: np.concatenate([r.data[n].to_numpy() for r in records]) for n in names}
        times = [pd.DatetimeIndex(each.data.index).tz_convert(None) for each in records]
        self.utc = pd.DatetimeIndex(np.concatenate(times))
        self.step_h = np.concatenate([np.full(len(r.data), r.step_h) for r in records])
        self.sun = Sun.at(self.utc, site.latitude, site.longitude)
        self.height = np.maximum(self.sun.cos_zenith, 0)
        self._offset = site.utc_offset_h * HOUR
        self.dates = self.date_of(self.utc)
        hours = pd.Series(self.step_h).groupby(self.dates).sum()
        if (twice := hours.index[hours > 36]).size > 1:
            raise InputError(
                f"several files of the weather hold {twice[0]:%Y-%m-%d}, so the station cannot be "
                "set against one record. Keep one source."
            )
        self._whole = hours.index[(hours > 23) & (hours < 25)]

    def date_of(self, utc: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return (utc + self._offset).normalize()

    def daily(self, values: Floats) -> pd.Series:
        """Return the sum of each whole day, in kWh/m² for values in W/m²."""
        return pd.Series(values * self.step_h / 1000).groupby(self.dates).sum()[self._whole]

    def within(self, values: Floats, starts: pd.DatetimeIndex, lengths_h: Floats) -> Floats:
        """Return the sums over spans of time that need not match the record's steps."""
        order = self.utc.argsort()
        middles, steps = _hours(self.utc)[order], self.step_h[order]
        edges = np.column_stack([middles - steps / 2, middles + steps / 2]).ravel()
        so_far = np.repeat(np.append(0, np.cumsum(values[order] * steps / 1000)), 2)[1:-1]
        first, last = np.interp(
            [_hours(starts), _hours(starts) + lengths_h], np.maximum.accumulate(edges), so_far
        )
        return np.asarray(last - first)


def _hours(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.as_unit("s").asi8 / 3600)


def corrected_to(
    stations: Sequence[Station], records: Sequence[Weather], ground: Ground, *, darkened: bool
) -> GroundCorrection:
    """Correct the files of a record. If `darkened`, they come out one standard error too dark."""
    if typical := [record.name for record in records if is_typical(record)]:
        raise InputError(
            f"{typical[0]} is a typical year, so its days are not those that the station measured. "
            "Use the record of real years from which it was made, and that covers the campaign."
        )
    rows = _Rows(records)
    measured = [name for name in MEASURED if any(name in each.sums for each in stations)]
    if not (names := [name for name in measured if name in rows.values]):
        raise InputError(
            f"the station measured {measured[0].upper()}, which the weather does not have."
        )
    fits: dict[str, Correction] = {}
    warnings: list[str] = []
    for name in names:
        record = rows.daily(rows.values[name])
        days = _station_days(name, stations, rows, record, warnings)
        with errors_at(name.upper()):
            fits[name] = correct_to_ground(record, days, ground.method, ground.sensor_uncertainty)
        warnings += [*fits[name].notes, *_stray_months(name, fits[name])]
    values = _consistent(rows, fits, darkened=darkened)
    for name, fit in fits.items():
        reached = rows.daily(values[name]).mean() / fit.mean - 1
        if abs(reached) > 0.005 and not darkened:
            warnings.append(
                f"The corrected {name.upper()} stays {reached:+.1%} from the station's level, as "
                "more would not fit the sun and the other components. Check the station's sensors."
            )
    return GroundCorrection(_with_values(records, values), fits, warnings)


def _stray_months(name: str, fit: Correction) -> list[str]:
    """Warn of months that the others do not predict, for a faulty sensor passes for a bias."""
    off = (fit.held_out["measured"] - fit.held_out["predicted"]).abs().sort_values(ascending=False)
    months = fit.held_out.loc[off.index]
    error = months["measured"] / months["predicted"] - 1
    # A dull month may be far off in per cent, and still count for little.
    far = off > _STRAY[name] / 2 * fit.mean
    if not (stray := far & (error.abs() > _STRAY[name])).any():
        return []
    worded = [f"{m} ({e:+.0%})" for m, e in zip(months["month"][stray], error[stray], strict=True)]
    return [
        f"The station's {name.upper()} is far from what the other months predict in "
        f"{listed(worded, 4)}. If its sensor was dirty, shaded or changed, remove that time: it is "
        "now part of the correction."
    ]


def _station_days(
    name: str, stations: Sequence[Station], rows: _Rows, record: pd.Series, warnings: list[str]
) -> pd.Series:
    """Return the station's sum of each day that it measured nearly whole."""
    spans = pd.concat(
        pd.DataFrame({"sum": each.sums[name], "length_h": each.step / HOUR}).dropna()
        for each in stations
        if name in each.sums
    )
    spans = spans[~spans.index.duplicated()]
    days = _paired_days(spans, rows, rows.values[name], record)
    if all(each.may_be_late for each in stations) and days_late(record, days) == 1:
        warnings.append(
            "The station's daily sums match the record of the day before their date, so they are "
            'moved back a day. To confirm that, set ground.format.stamp = "end".'
        )
        days = _paired_days(spans.shift(-1, DAY), rows, rows.values[name], record)
    usual = record.reindex(days.index)
    blind = (days < _BLIND * usual) & (usual > (0.05 if name == "ghi" else 0.5) * record.mean())
    if blind.any():
        warnings.append(
            f"The station has next to no {name.upper()} on days when the record has sun, as under "
            f"snow or with a stopped tracker. These days are left out ({blind.sum():,}), first "
            f"{days.index[blind][0]:%Y-%m-%d}."
        )
    return days.mask(blind)


def _paired_days(spans: pd.DataFrame, rows: _Rows, values: Floats, record: pd.Series) -> pd.Series:
    """Add up spans to the record's days. What a day lacks follows the record, without its bias."""
    starts, lengths_h = pd.DatetimeIndex(spans.index), spans["length_h"].to_numpy()
    dates = rows.date_of(starts + pd.to_timedelta(lengths_h / 2, "h"))
    parts = {
        "station": spans["sum"].to_numpy(),
        "record": rows.within(values, starts, lengths_h),
        "sun": rows.within(rows.height, starts, lengths_h),
    }
    days = pd.DataFrame(parts).groupby(dates).sum()
    if not days.index.isin(record.index).any():
        return days["station"]  # Its dates go into the refusal.
    sun = rows.daily(rows.height).reindex(days.index)
    days = days[(days["sun"] >= _WHOLE_DAY * sun) & (days["sun"] <= sun / _WHOLE_DAY)]
    ratio = days["station"].sum() / days["record"].sum() if days["record"].any() else 1.0
    return (days["station"] + ratio * (record[days.index] - days["record"])).clip(lower=0)


def _consistent(
    rows: _Rows, fits: Mapping[str, Correction], *, darkened: bool
) -> dict[str, Floats]:
    """Scale each day's rows, so that GHI = DHI + DNI · cos(zenith) holds as well as before."""
    old, factors, targets = rows.values, {}, {}
    for name, fit in fits.items():
        level = math.exp(-fit.uncertainty) if darkened else 1.0
        days = rows.daily(old[name])
        by_day = pd.Series(fit.corrected.to_numpy() / days.where(days > 0))
        factors[name] = level * by_day.reindex(rows.dates).fillna(fit.mean / days.mean()).to_numpy()
        targets[name] = level * fit.mean
    if len(old) < 3:
        return {name: old[name] * factors.get(name, next(iter(factors.values()))) for name in old}
    ghi, dni, dhi = (old[name] * factors.get("ghi", 1.0) for name in ("ghi", "dni", "dhi"))
    most = np.maximum(_CLEAREST_BEAM * rows.sun.dni_extra, old["dni"])
    if "ghi" in fits:
        most = np.minimum(most, dni + (1 - _LEAST_DIFFUSE) * dhi / np.maximum(rows.height, 1e-3))
    wanted = old["dni"] * factors["dni"] if "dni" in fits else dni
    # What the limits cut from the clearest hours goes to the others, so that the mean is kept.
    for _ in range(_ROUNDS if "dni" in fits else 0):
        wanted = wanted * targets["dni"] / rows.daily(np.minimum(wanted, most)).mean()
    beam = np.minimum(wanted, most)
    more = (beam - dni) * rows.height
    if "ghi" in fits:
        return {"ghi": ghi, "dni": beam, "dhi": np.maximum(dhi - more, 0)}
    return {"ghi": np.maximum(ghi + more, dhi), "dni": beam, "dhi": dhi}


def _with_values(records: Sequence[Weather], values: Mapping[str, Floats]) -> list[Weather]:
    corrected, start = [], 0
    for record in records:
        own = {name: column[start : start + len(record.data)] for name, column in values.items()}
        start += len(record.data)
        if "poa_global" in record.data and "ghi" in own:
            old = record.data["ghi"].to_numpy()
            gain = np.divide(own["ghi"], old, out=np.ones(len(old)), where=old > 0)
            own["poa_global"] = record.data["poa_global"].to_numpy() * gain
        corrected.append(replace(record, data=record.data.assign(**own)))
    return corrected
