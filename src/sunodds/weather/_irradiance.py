"""Checks irradiance against what the sun allows, and completes its three components."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError
from sunodds.weather._gaps import LOW_SUN, runs_of
from sunodds.weather._quantities import IRRADIANCE, QUANTITIES
from sunodds.weather._record import Record
from sunodds.weather._sun import MAX_CLOSURE_ERROR, Sun
from sunodds.weather._values import too_many

_HIGH_SUN = 0.3  # The cosine of the zenith angle above which clearness means something.
_LOWEST_BEAM = 0.05  # The cosine below which dividing by it would turn noise into DNI.
_DNI_OFFSET = -8.0  # W/m².
_FROZEN_H = 18  # Longer than a still night.
GHI_ALONE = 'To rely on GHI alone, set weather_format.columns = { dni = "", dhi = "" }.'
_UNCHECKED = "For made-up data, set weather_format.check_sun = false."


def negative_codes(data: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Mark values such as -9 and -1, before they are clipped as a sensor's offset.

    By day only DNI can be so near 0 that an offset makes it negative.
    """
    return {
        name: data[name].to_numpy() < (_DNI_OFFSET if name == "dni" else 0)
        for name in IRRADIANCE
        if name in data
    }


def use_horizontal_beam(data: pd.DataFrame, record: Record) -> None:
    """Replace the beam on the horizontal by the one of GHI and DHI that it gives."""
    if "bhi" not in data:
        return
    beam = data.pop("bhi")
    if "ghi" not in data and "dhi" not in data:
        raise InputError(
            f"{record.name} has the beam on the horizontal, but neither GHI nor DHI. Add one."
        )
    if "ghi" not in data:
        data["ghi"] = data["dhi"] + beam
    elif "dhi" not in data:
        data["dhi"] = np.maximum(data["ghi"] - beam, 0)


def blank_by_day(data: pd.DataFrame, codes: dict[str, NDArray[np.bool_]], sun: Sun) -> None:
    """Take the values that `negative_codes` has marked as missing, if the sun is up."""
    day = sun.cos_zenith > LOW_SUN
    for name in codes.keys() & set(data.columns):
        data.loc[codes[name] & day, name] = np.nan


def blank_outages(data: pd.DataFrame, sun: Sun, step_h: float, least_h: float) -> int:
    """Take irradiance as missing where GHI is 0 under a high sun for `least_h` hours or more.

    A logger that is down writes zeros or its last values for all sensors, so those go too. Return
    how many rows of daylight are blanked.
    """
    if "ghi" not in data:
        return 0
    ghi = data["ghi"].to_numpy()
    high_so_far = np.concatenate([[0], np.cumsum((sun.cos_zenith > _HIGH_SUN) & (ghi == 0))])
    runs = runs_of(~(ghi > 0))
    outage = np.zeros(len(data), dtype=bool)
    for start, stop in runs[np.diff(high_so_far[runs])[:, 0] * step_h >= least_h]:
        outage[start:stop] = ghi[start:stop] == 0
    data.loc[outage, [name for name in IRRADIANCE if name in data]] = np.nan
    for name in [name for name in data if name not in (*IRRADIANCE, "albedo", "snow_depth")]:
        values = data[name].to_numpy(copy=True)
        frozen = runs_of(np.diff(values) == 0) + np.array([0, 1])
        for start, stop in frozen[np.diff(frozen)[:, 0] * step_h >= _FROZEN_H]:
            if outage[start:stop].mean() > 0.5:
                values[start:stop] = np.nan
        data[name] = values
    return int((outage & (sun.cos_zenith > 0)).sum())


def check_irradiance(
    data: pd.DataFrame, dates: pd.DatetimeIndex, sun: Sun, step_h: float, record: Record
) -> None:
    """Refuse irradiance that cannot be the site's, and blank single impossible values.

    Parameters
    ----------
    data
        The weather, with irradiance in W/m². It is changed in place.
    dates
        The rows' times as the source has them, for messages.
    sun
        The sun's position in each row.
    step_h
        Hours from one row to the next.
    record
        Names the source, and gains a note for each doubt.
    """
    cos_zenith = sun.cos_zenith
    impossible = _impossible(data, sun, step_h)
    if not impossible:
        return
    anywhere = np.any(list(impossible.values()), axis=0)
    if too_many(anywhere):
        mirrored = np.any(list(_impossible(data, sun.across_equator(), step_h).values()), axis=0)
        raise InputError(
            f"{record.name}: {anywhere.sum():,} rows have more irradiance than is possible with "
            f"the sun at that height, first on {dates[anywhere][0]:%Y-%m-%d at %H:%M}. "
            + _remedy(record, wrong_hemisphere=not too_many(mirrored))
        )
    for name, wrong in impossible.items():
        if wrong.any():
            data.loc[wrong, name] = np.nan
            record.note(
                f"Values of {name} above the physical limit for the sun's height are taken as "
                f"missing ({wrong.sum():,}), first on {dates[wrong][0]:%Y-%m-%d at %H:%M}.",
                topic=f"impossible {name}",
            )
    if all(name in data for name in IRRADIANCE):
        _check_closure(data, sun, record)
    elif "dni" in data:
        _check_beam(data, sun, step_h, record)
    if "ghi" in data:
        ghi = data["ghi"].to_numpy()
        high = (cos_zenith > _HIGH_SUN) & ~np.isnan(ghi)
        if high.sum() * step_h > 200:
            _check_clearness(ghi[high] / (sun.dni_extra * cos_zenith)[high], step_h, record)
        _check_dark_days(ghi[high] == 0, dates[high], step_h, record)


def _remedy(record: Record, *, wrong_hemisphere: bool) -> str:
    if wrong_hemisphere:
        return (
            "The latitude seems to have the wrong sign. "
            f"Set weather_format.latitude = {-(record.site.latitude or 0):g}."
        )
    return f"Check the site, the dates, the units and which column is which. {_UNCHECKED}"


def _impossible(data: pd.DataFrame, sun: Sun, step_h: float) -> dict[str, NDArray[np.bool_]]:
    """Mark values above the physically possible limits, after QCRad (Long and Shi, 2008)."""
    # The limits are those for the sun at its highest in the row's interval.
    highest = np.clip(sun.cos_zenith + sun.amplitude * np.pi / 24 * step_h, 0, 1)
    envelope = sun.dni_extra * highest**1.2
    limits = {
        "ghi": 1.5 * envelope + 100,
        "dhi": 0.95 * envelope + 50,
        "dni": np.where(sun.cos_zenith > -0.05 - np.pi / 24 * step_h, sun.dni_extra, 50),
    }
    return {name: data[name].to_numpy() > limits[name] for name in IRRADIANCE if name in data}


def _closure(data: pd.DataFrame, sun: Sun) -> tuple[float, float]:
    """Return the mean and the root-mean-square error of DHI + DNI · cos(zenith), over GHI's."""
    ghi, dni, dhi = (data[name].to_numpy() for name in IRRADIANCE)
    error = dhi + dni * np.maximum(sun.cos_zenith, 0) - ghi
    ghi, error = ghi[~np.isnan(error)], error[~np.isnan(error)]
    if ghi.sum() < 1000:
        return 0.0, 0.0
    return float(error.sum() / ghi.sum()), float(np.sqrt(error @ error / (ghi @ ghi)))


def _check_closure(data: pd.DataFrame, sun: Sun, record: Record) -> None:
    """Test that the three components add up: GHI = DHI + DNI · cos(zenith)."""
    bias, scatter = _closure(data, sun)
    if abs(bias) <= 0.03 and scatter <= MAX_CLOSURE_ERROR:
        return
    overhead = replace(sun, daily_mean=np.ones(len(data)), amplitude=np.zeros(len(data)))
    if _closure(data, overhead)[1] < scatter / 3:
        raise _horizontal_beam(data, record, "added to DHI as it is, it gives GHI")
    finding = (
        f"GHI does not match DHI + DNI · cos(zenith): that sum is {bias:+.0%} off in total, and "
        f"{scatter:.0%} off in a typical row."
    )
    mirrored = _closure(data, sun.across_equator())[1] < scatter / 2
    if mirrored or abs(bias) > 0.15 or scatter > 0.25:
        remedy = _remedy(record, wrong_hemisphere=mirrored)
        raise InputError(f"{record.name}: {finding} {remedy}{'' if mirrored else ' ' + GHI_ALONE}")
    record.note(f"{finding} Check the latitude and the sensors.", topic="closure")


def _check_beam(data: pd.DataFrame, sun: Sun, step_h: float, record: Record) -> None:
    """Refuse a DNI that is the beam on the horizontal, where no third component shows that.

    Under a low, clear sun, DNI is well above what reaches the horizontal outside the atmosphere.
    The beam on the horizontal stays below 80% of that.
    """
    dni = data["dni"].to_numpy()
    day = (sun.cos_zenith > LOW_SUN) & ~np.isnan(dni)
    # It takes a season to be sure of some clear mornings.
    if day.sum() * step_h < 1000:
        return
    highest = np.quantile(dni[day] / (sun.dni_extra * sun.cos_zenith)[day], 0.99)
    if 0.3 < highest < 0.85:
        raise _horizontal_beam(data, record, "it fades with the sun's height as GHI does")


def _horizontal_beam(data: pd.DataFrame, record: Record, evidence: str) -> InputError:
    heading = record.headings["dni"].text
    remedy = "Use a file with GHI or DNI."
    if "ghi" in data or "dhi" in data:
        remedy = f'Set weather_format.columns = {{ dni = "", bhi = "{heading}" }}.'
    return InputError(
        f"{record.name}: {heading} is taken for DNI, but is the beam on the horizontal: "
        f"{evidence}. {remedy} {_UNCHECKED}"
    )


def _check_clearness(clearness: Floats, step_h: float, record: Record) -> None:
    """Test the clearness index, which is GHI over the irradiance above the atmosphere."""
    upper_decile, clearest = np.quantile(clearness, [0.9, 0.995])
    if clearest < 0.45:
        raise InputError(
            f"{record.name}: GHI is too weak for W/m²: the clearest hours have {clearest:.0%} of "
            "the irradiance above the atmosphere, where 70 to 85% is usual. "
            f"{_likely_unit(clearest, step_h, record)} {_UNCHECKED}"
        )
    if upper_decile > 0.95:
        raise InputError(
            f"{record.name}: GHI is too strong: a tenth of the hours have over {upper_decile:.0%} "
            "of the irradiance above the atmosphere, where 85% is rare. Check that it is measured "
            f"on the horizontal, its unit, and the latitude. {_UNCHECKED}"
        )


def _likely_unit(clearest: float, step_h: float, record: Record) -> str:
    """Word the remedy of the unit that would make the clearest hours as clear as is usual."""
    quantity = QUANTITIES["ghi"]
    scales = {
        name: unit.scale / step_h if unit.per_step else unit.scale
        for name, unit in quantity.units.items()
    }
    written = record.format.units.get(
        "ghi", record.headings["ghi"].unit if "ghi" in record.headings else ""
    )
    as_read = scales[quantity.find_unit(written) or quantity.unit]
    for name, scale in scales.items():
        if 0.6 < clearest * scale / as_read < 1.1:
            units = ", ".join(
                f'{c} = "{name}"' for c in (*IRRADIANCE, "bhi") if c in record.headings
            )
            return f"If it is in {name}, set weather_format.units = {{ {units} }}."
    return "Check its unit, and give that in weather_format.units."


def _check_dark_days(
    dark: NDArray[np.bool_], dates: pd.DatetimeIndex, step_h: float, record: Record
) -> None:
    """Find outages logged as zeros. Under a high sun, even the darkest cloud passes light."""
    runs = runs_of(dark)
    runs = runs[(runs[:, 1] - runs[:, 0]) * step_h >= 6]
    if not len(runs):
        return
    count = int(np.diff(runs).sum())
    first, last = dates[runs[0, 0]], dates[runs[0, 1] - 1]
    finding = (
        f"GHI is exactly 0 for {count * step_h:,.0f} hours with the sun high, "
        f"{count / len(dark):.1%} of such hours, first from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
    )
    if count > 0.02 * len(dark):
        raise InputError(
            f"{record.name}: {finding} That is a gap filled with zeros. Fill it from another "
            f'source with the model\'s fill_from = "FILE". {_UNCHECKED}'
        )
    record.note(f"{finding} If that is an outage, yields come out too low.", topic="dark days")


def complete_components(
    data: pd.DataFrame, cos_zenith: Floats, elevation: float, record: Record
) -> None:
    """Add those of GHI, DNI and DHI that follow from the others. `elevation` is in metres."""
    absent = [name for name in IRRADIANCE if name not in data]
    sun_height = np.maximum(cos_zenith, 0)
    if absent == ["ghi"]:
        data["ghi"] = data["dhi"] + data["dni"] * sun_height
    elif absent == ["dni"]:
        beam = np.maximum(data["ghi"] - data["dhi"], 0) / np.maximum(sun_height, _LOWEST_BEAM)
        data["dni"] = np.where(sun_height > _LOWEST_BEAM, np.minimum(beam, 1100), 0.0)
    elif absent == ["dni", "dhi"]:
        data["dni"] = _dirint(data["ghi"], cos_zenith, elevation)
    elif absent != ["dhi"]:
        return
    if "dhi" in absent:
        data["dhi"] = np.maximum(data["ghi"] - data["dni"] * sun_height, 0)
    if len(absent) == 1:
        record.note(
            f"There is no {absent[0].upper()}; it is computed from the other two components."
        )
    else:
        record.note(
            "There is only GHI; DNI and DHI are estimated from it with the DIRINT decomposition "
            "model. A year's DNI may be 5 to 15% off, so allow for that in the uncertainty."
        )


def _dirint(ghi: pd.Series, cos_zenith: Floats, elevation: float) -> Floats:
    """Estimate DNI from GHI with the DIRINT model (Perez et al., 1992)."""
    from pvlib import atmosphere, irradiance

    zenith = pd.Series(np.degrees(np.arccos(np.clip(cos_zenith, -1, 1))), ghi.index)
    pressure = atmosphere.alt2pres(elevation)
    dni = irradiance.dirint(ghi, zenith, ghi.index, pressure).fillna(0).to_numpy()
    return np.asarray(np.clip(dni, 0, ghi.to_numpy() / np.maximum(cos_zenith, _LOWEST_BEAM)))
