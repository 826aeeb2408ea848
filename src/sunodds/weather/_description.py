"""The weather of a model as the report shows it."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sunodds._base.arrays import Floats
from sunodds._base.errors import listed
from sunodds._contracts.plant import WeatherDescription
from sunodds.series._facts import zone_in_words
from sunodds.series._steps import step_in_words
from sunodds.weather._correction import Correction
from sunodds.weather._facts import is_typical, place_in_words
from sunodds.weather._quantities import LIGHT
from sunodds.weather._station import Station
from sunodds.weather._weather import Weather

_SUMS = {"ghi": "GHI", "dni": "DNI", "dhi": "DHI", "poa_global": "POA irradiation"}
_FILES_NAMED = 3


def describe_years(years: Mapping[str, Weather], repairs: Sequence[str]) -> WeatherDescription:
    """Return the site, source and statistics of whole years, given by their labels."""
    first = next(iter(years.values()))
    quantities = _quantities(list(years.values()))
    facts = {
        "Source": listed(dict.fromkeys(year._source for year in years.values())),  # noqa: SLF001
        "Files": _files(list(dict.fromkeys(year.name for year in years.values()))),
        "Years": _years_in_words(years),
        "Time step": listed(list(dict.fromkeys(map(_step, years.values())))),
    }
    yearly, monthly = {}, {}
    for column, (name, unit) in quantities.items():
        months, totals = zip(*(_by_month(year, column) for year in years.values()), strict=True)
        yearly[f"{name} ({unit})"] = dict(zip(years, totals, strict=True))
        monthly[f"{name} ({unit})"] = np.mean(months, axis=0).tolist()
        mean = float(np.mean(totals))
        level = f"{mean:,.0f} {unit} a year" if column in LIGHT else f"{mean:.1f} {unit}"
        facts[f"Mean {_in_a_sentence(name)}"] = level
    for column, (name, unit) in itertools.islice(quantities.items(), 2):
        if len(years) > 1 and column != "temp_air":
            facts |= _variability(_in_a_sentence(name), list(yearly[f"{name} ({unit})"].values()))
    return WeatherDescription(
        site=_site(first), facts=facts, yearly=yearly, monthly=monthly, repairs=tuple(repairs)
    )


def describe_correction(
    fits: Mapping[str, Correction],
    stations: Sequence[Station],
    recorded: Mapping[str, Weather],
    corrected: Mapping[str, Weather],
) -> dict[str, str]:
    """Return labelled lines on the campaign, and on each measured quantity's change and error."""
    first = next(iter(fits.values()))
    offset = pd.Timedelta(hours=next(iter(recorded.values())).utc_offset_h)
    known = [
        pd.DatetimeIndex(s.sums.dropna(how="all").index) + s.step / 2 + offset for s in stations
    ]
    lines = {
        "Station": _files([station.name for station in stations]),
        "Campaign": f"{min(times[0] for times in known):%b %Y} to "
        f"{max(times[-1] for times in known):%b %Y}; {first.days:,} days used",
    }
    for column, fit in fits.items():
        name = _SUMS[column]
        before, after = (
            np.mean([_by_month(year, column)[1] for year in years.values()])
            for years in (recorded, corrected)
        )
        added = f" {'−' if fit.intercept < 0 else '+'} {abs(fit.intercept):.3f} kWh/m² a day"
        parts = ", ".join(f"{part} {error:.1%}" for part, error in fit.errors.items() if error)
        lines |= {
            f"Long-term {name}": f"{after:,.0f} kWh/m², {after / before - 1:+.1%} from "
            f"{before:,.0f}",
            f"{name} by {fit.method.replace('_', ' ')}": f"{fit.slope:.3f} × record"
            + (added if fit.intercept else ""),
            f"Correlation of daily {name}": f"{fit.correlation:.3f}",
            f"{name} in held-out months": _held_out_in_words(fit.held_out),
            f"Uncertainty of {name}": f"{fit.uncertainty:.1%} ({parts})",
        }
    if "dni" not in fits:
        lines["DNI"] = "not measured; scaled as GHI is"
    return lines


def _held_out_in_words(months: pd.DataFrame) -> str:
    if months.empty:
        return "too few months to check"
    before, after = (
        math.sqrt(((months[name] - months["measured"]) ** 2).mean()) / months["measured"].mean()
        for name in ("record", "predicted")
    )
    return f"RMS error {after:.1%} in {len(months)} months ({before:.1%} uncorrected)"


def correction_summary(lines: Mapping[str, str]) -> str:
    main = ("Long-term", "Uncertainty")
    told = [f"{_in_a_sentence(k)} {text}" for k, text in lines.items() if k.startswith(main)]
    return f"the ground campaign in {lines['Station']}, {lines['Campaign']}: {'; '.join(told)}"


def _quantities(years: list[Weather]) -> dict[str, tuple[str, str]]:
    """Return the name and unit of each column to show, the one that matters most first."""
    shared = [name for name in years[0].data.columns if all(name in y.data for y in years)]
    found = {name: (words, "kWh/m²") for name, words in _SUMS.items() if name in shared}
    winds = [name for name in shared if name.startswith("wind_speed")]
    if winds and not found:
        height = winds[-1].removeprefix("wind_speed").strip("_m") or f"{years[0].wind_height_m:g}"
        found[winds[-1]] = (f"Wind speed at {height} m", "m/s")
    if "temp_air" in shared:
        found["temp_air"] = ("Air temperature", "°C")
    return found


def _by_month(year: Weather, column: str) -> tuple[Floats, float]:
    """Return a year's monthly and yearly sums of light in kWh/m², or means of anything else."""
    months = np.asarray(pd.DatetimeIndex(year.data.index).month) - 1
    sums = np.bincount(months, year.data[column].to_numpy(), 12)
    if column in LIGHT:
        return sums * year.step_h / 1000, float(sums.sum() * year.step_h / 1000)
    return sums / np.bincount(months, minlength=12), float(sums.sum() / len(months))


def _variability(name: str, totals: list[float]) -> dict[str, str]:
    if not np.mean(totals):
        return {}
    spread = np.std(totals, ddof=1) / np.mean(totals)
    return {
        f"Variability of {name} between years": f"{spread:.1%} (standard deviation)",
        f"Error of the mean {name}": f"{spread / math.sqrt(len(totals)):.1%} (standard error)",
    }


def _in_a_sentence(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def _site(weather: Weather) -> dict[str, str]:
    site = {}
    if not math.isnan(weather.latitude):
        site["Location"] = place_in_words(weather)
    if not math.isnan(weather.elevation):
        site["Elevation"] = f"{weather.elevation:,.0f} m"
    if not math.isnan(weather.utc_offset_h):
        site["Time zone"] = zone_in_words(weather.utc_offset_h)
    return site


def _step(weather: Weather) -> str:
    return step_in_words(pd.Timedelta(minutes=round(60 * weather.step_h)))


def _files(names: list[str]) -> str:
    if len(names) <= _FILES_NAMED:
        return ", ".join(names)
    return f"{len(names)} files, {names[0]} to {names[-1]}"


def _years_in_words(years: Mapping[str, Weather]) -> str:
    labels = list(years)
    if len(labels) == 1:
        year = years[labels[0]]
        first, last = year.source_years.min(), year.source_years.max()
        if is_typical(year):
            return f"a typical year, of months from {first} to {last}"
        return f"one year, {first}" if first == last else f"one year, {first} to {last}"
    if not all(label.isdecimal() for label in labels):
        return f"{len(labels)} years"
    numbers = sorted(map(int, labels))
    absent = [str(year) for year in range(numbers[0], numbers[-1]) if year not in numbers]
    without = f", without {listed(absent)}" if absent else ""
    return f"{len(labels)} years, {numbers[0]} to {numbers[-1]}{without}"
