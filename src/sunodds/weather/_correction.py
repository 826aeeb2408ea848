"""Long-term correction: the line between a record's days and a station's, and its error."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds._base.arrays import Floats
from sunodds._base.errors import InputError, suggest
from sunodds.weather._agreement import FEWEST_DAYS, check_agreement

Method = Literal["regression", "ratio", "variance_ratio"]
SENSOR_UNCERTAINTY = 0.02

_DAYS_FOR_A_MONTH = 10
# Two allowances for what a campaign cannot show of itself; see docs/how-to/long-term.md.
_YEARLY_DRIFT = 0.01
_LEAST_SEASONAL_BIAS = 0.05
_A_SEASON, _TWO_SEASONS = 0.1, 0.35  # As shares of a year's irradiation.
_FACTOR_LIMITS = (0.25, 2.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Correction:
    """`correct_to_ground` returns this: a long record corrected to a station, with its uncertainty.

    Attributes
    ----------
    method, slope, intercept
        The line: site = slope · record + intercept, in the unit of the daily values.
    corrected
        The site's value on each day of the record.
    mean
        The site's long-term mean, in the same unit.
    errors
        The standard error of `mean` from each source, as a share of it.
    held_out
        A row for each measured `month`: its `days`, and the mean of those days as `measured`, in
        the `record`, and as `predicted` by a line that was fitted without that month.
    days, correlation
        How many days both series have, and Pearson's correlation of these.
    notes
        What makes the correction doubtful, which deserves a warning.
    """

    method: Method
    slope: float
    intercept: float
    corrected: pd.Series = field(repr=False)
    mean: float
    errors: dict[str, float]
    held_out: pd.DataFrame = field(repr=False)
    days: int
    correlation: float
    notes: tuple[str, ...] = ()

    @property
    def uncertainty(self) -> float:
        """The standard error of `mean` from all sources, as a share of it."""
        return math.hypot(*self.errors.values())


def correct_to_ground(
    record: pd.Series,
    ground: pd.Series,
    method: Method | None = None,
    sensor_uncertainty: float = SENSOR_UNCERTAINTY,
) -> Correction:
    """Correct a long record of daily irradiation to a shorter series measured on the ground.

    Parameters
    ----------
    record, ground
        Daily sums in one unit, such as kWh/m², indexed by date. Days may be absent or NaN.
    method
        "regression" fits a line by least squares, "ratio" a factor, and "variance_ratio" the line
        that gives the station's mean and standard deviation. By default it is regression, or the
        ratio if much of the year is unmeasured, since a line strays far beyond its data.
    sensor_uncertainty
        The standard uncertainty of the station's long-term sum, as a share of it.

    Returns
    -------
    Correction
        The corrected days, their mean with its uncertainty, and a check on held-out months. The
        uncertainty leaves out that the record is itself only a sample of the climate.

    Raises
    ------
    InputError
        If the two have under 20 days in common, or do not agree in dates, unit or weather.
    """
    if method not in (None, *get_args(Method)):
        raise InputError(f"{method} is no method. {suggest(str(method), get_args(Method))}")
    if not 0 <= sensor_uncertainty < 1:
        raise InputError("sensor_uncertainty must be a share, such as 0.02 for 2%.")
    record, ground = _daily(record, "the record"), _daily(ground, "the station")
    days = pd.DatetimeIndex(record.index.intersection(ground.index))
    if len(days) < FEWEST_DAYS:
        raise InputError(
            f"the station ({_span(ground)}) and the record ({_span(record)}) have {len(days)} "
            f"whole days in common, and at least {FEWEST_DAYS} are needed. Use a record that "
            "covers the months of the campaign."
        )
    x, y = record[days].to_numpy(), ground[days].to_numpy()
    warnings = check_agreement(record, ground)
    unmeasured = _unmeasured_share(record, days)
    method = method or _usual_method(x, y, unmeasured)
    slope, intercept = _line(x, y, method)
    mean = slope * record.mean() + intercept
    if not (slope > 0 and mean > 0):
        raise InputError(
            'the measured days are too much alike to fit a line. Use method = "ratio".'
        )
    scatter = float(np.std(y - slope * x - intercept) / y.mean())
    # A line and a plain factor agree on weather like the campaign's, and part beyond it.
    extrapolation = y.mean() / x.mean() * record.mean() / mean - 1
    errors = {
        "fit": math.hypot(_jackknife(x, y, days, method, record.mean()) / mean, extrapolation),
        "drift": _YEARLY_DRIFT / math.sqrt(max(len(days) / 365, 1)),
        "seasons": unmeasured * max(scatter, _LEAST_SEASONAL_BIAS),
        "sensor": sensor_uncertainty,
    }
    if unmeasured > _A_SEASON:
        warnings.append(
            f"With {len(days):,} whole days, the campaign lacks seasons that bring "
            f"{unmeasured:.0%} of a year's irradiation, and a record's bias changes with the "
            "season. The uncertainty is widened for that, but only by a rule of thumb. Measure a "
            "whole year, with few gaps."
        )
    return Correction(
        method=method,
        slope=slope,
        intercept=intercept,
        corrected=_corrected(record, slope, intercept),
        mean=float(mean),
        errors=errors,
        held_out=_held_out(x, y, days, method),
        days=len(days),
        correlation=float(np.corrcoef(x, y)[0, 1]),
        notes=tuple(warnings),
    )


def _daily(series: pd.Series, what: str) -> pd.Series:
    """Return the known values by their date, in order."""
    index = getattr(series, "index", None)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(series, pd.Series) or not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"{what} must be a pandas Series of daily sums, indexed by date.")
    dates = index.tz_localize(None).normalize().as_unit("s")
    if dates.has_duplicates:
        raise InputError(f"{what} has several values a day. Give the sum of each whole day.")
    values = pd.Series(pd.to_numeric(series, errors="coerce").to_numpy(float), dates)
    if (values < 0).any():
        raise InputError(f"{what} has negative days. If they mark missing values, make them NaN.")
    return values.replace(np.inf, np.nan).dropna().sort_index()


def _span(series: pd.Series) -> str:
    if series.empty:
        return "no whole day"
    return f"{series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}"


def _usual_method(x: Floats, y: Floats, unmeasured: float) -> Method:
    """Return regression, unless the campaign is short and a ratio fits it not much worse."""
    by_line, by_ratio = (np.std(y - _line(x, y, each)[0] * x) for each in ("regression", "ratio"))
    return "ratio" if unmeasured > _TWO_SEASONS and by_ratio < 4 * by_line else "regression"


def _line(x: Floats, y: Floats, method: Method) -> tuple[float, float]:
    """Return the slope and the intercept. Days that are all alike give only a ratio."""
    if method == "ratio" or not np.ptp(x):
        return float(y.mean() / x.mean()) if x.any() else 1.0, 0.0
    least_squares = np.mean((x - x.mean()) * y) / x.var()
    slope = least_squares if method == "regression" else y.std() / x.std()
    return float(slope), float(y.mean() - slope * x.mean())


def _corrected(record: pd.Series, slope: float, intercept: float) -> pd.Series:
    """Return the line's values, but a dark day stays dark and a dull one keeps some light."""
    line = slope * record + intercept
    scaled = record * (line.mean() / record.mean())
    kept = line.clip(_FACTOR_LIMITS[0] * scaled, _FACTOR_LIMITS[1] * scaled)
    return pd.Series(kept * (line.mean() / kept.mean()))


def _months(days: pd.DatetimeIndex) -> NDArray[np.int64]:
    return np.asarray(12 * days.year + days.month - 1, dtype=np.int64)


def _jackknife(x: Floats, y: Floats, days: pd.DatetimeIndex, method: Method, at: float) -> float:
    """Return the standard error of the line's value `at` a point, by leaving out spells of days."""
    elapsed = np.asarray((days - days[0]).days)
    spells = [_months(days) if len(set(_months(days))) >= 4 else elapsed // 7]
    if len(days) > 2 * 365:
        spells.append(elapsed // 366)
    variances = []
    for spell in spells:
        lines = np.array([_line(x[spell != k], y[spell != k], method) for k in np.unique(spell)])
        variances.append((len(lines) - 1) * np.var(lines @ [at, 1]))
    return math.sqrt(max(variances))


def _unmeasured_share(record: pd.Series, days: pd.DatetimeIndex) -> float:
    """Return the share of a year's irradiation that falls in months which were hardly measured."""
    by_month = record.groupby(pd.DatetimeIndex(record.index).month).mean()
    counts = np.bincount(days.month, minlength=13)[by_month.index]
    return float(1 - np.average(np.minimum(counts / _DAYS_FOR_A_MONTH, 1), weights=by_month))


def _held_out(x: Floats, y: Floats, days: pd.DatetimeIndex, method: Method) -> pd.DataFrame:
    months, rows = _months(days), []
    for month in np.unique(months):
        own = months == month
        if own.sum() >= _DAYS_FOR_A_MONTH and (~own).sum() >= _DAYS_FOR_A_MONTH:
            slope, intercept = _line(x[~own], y[~own], method)
            rows.append(
                {
                    "month": f"{days[own][0]:%Y-%m}",
                    "days": int(own.sum()),
                    "measured": y[own].mean(),
                    "record": x[own].mean(),
                    "predicted": slope * x[own].mean() + intercept,
                }
            )
    return pd.DataFrame(rows, columns=["month", "days", "measured", "record", "predicted"])
