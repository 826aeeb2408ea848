"""Tells a series in time from a table of runs, whose P-values would be those of single hours."""

import calendar
import re

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError
from sunodds._files.dates import is_date
from sunodds._files.headings import matches
from sunodds._files.spellings import as_spelled
from sunodds._study.draft import Draft
from sunodds._study.table_columns import GIVE_P_VALUES

_FEWEST_ROWS = 12
_HOUR, _DAY = 3_600, 86_400
_COUNTERS = {
    "minutes": ("minute",),
    "hours": ("hour", "hr", "hour of year", "hour of day", "hoy"),
    "days": ("day", "day of year", "doy"),
    "months": ("month",),
}
_STAMPS = ("time", "time stamp", "date", "date time", "date/time", "time(UTC)")
_CLOCK = re.compile(r"\d:\d\d|\d\dh\d\d|\d{8}:\d{4}")
_MONTHS = {name.casefold() for name in [*calendar.month_name[1:], *calendar.month_abbr[1:]]}
_HOURS_IN_YEARS = {hours * steps for hours in (8_760, 8_784) for steps in (1, 2, 4)}
_WITHIN_A_DAY = ("hours", "minutes", "times of day")


def check_rows_are_runs(draft: Draft, table: pd.DataFrame) -> None:
    """Refuse P-values of hours, and warn of any other analysis of steps in time."""
    uses = [request.block["use"] for request in draft.requests if request.analyzer.uses_outputs]
    if not uses or not (found := _time_step(table)):
        return
    step, column = found
    problem = (
        f"The rows of {table.attrs.get('source', 'the table')} {'are' if column else 'seem to be'} "
        f"{step}, not runs. A run is one possible outcome of the project, such as a year's "
        "energy, so the statistics of these rows are not the P50 or P90 of a yield."
    )
    remedy = (
        "For the P-values of a plant's simulated output, give the file to the energy_file model, "
        "with its uncertainties: `sunodds new p50_to_p90 DIR` writes such a study. To compare the "
        "rows with measurements, use model_uncertainty."
    )
    if column and step in _WITHIN_A_DAY and not draft.links and set(uses) & set(GIVE_P_VALUES):
        raise InputError(f"{problem} {remedy} If each row is a run, number them in a column run.")
    draft.context.warn(f"{problem} {remedy}")


def _time_step(table: pd.DataFrame) -> tuple[str, str] | None:
    """Return what the rows are steps of, such as "hours", and the column that shows it, if any."""
    names = [*map(str, table.columns), *table.attrs.get("problems", ())]
    if len(table) < _FEWEST_ROWS or matches("run", names):
        return None
    found = [(_of_dates(table[name]), str(name)) for name in table.columns]
    found.append((_of_dates(table.index.to_series()), ""))
    for step, spellings in _COUNTERS.items():
        named = [names[at] for name in spellings for at in matches(name, names)]
        found += [(step, name) for name in named if name in table and _counts(table[name], step)]
    for name in dict.fromkeys(names[at] for stamp in _STAMPS for at in matches(stamp, names)):
        if name not in table or table[name].dtype == object:
            found.append((_of_text(as_spelled(table, name)), name))
    found += [("months", name) for name in table.columns[:1] if _names_months(table[name])]
    steps = sorted((pair for pair in found if pair[0]), key=lambda p: p[0] not in _WITHIN_A_DAY)
    return steps[0] if steps else ("hours", "") if len(table) in _HOURS_IN_YEARS else None


def _of_dates(column: pd.Series) -> str:
    if not pd.api.types.is_datetime64_any_dtype(column):
        return ""
    stamps = column.dropna().drop_duplicates().sort_values()
    if len(stamps) < _FEWEST_ROWS:
        return ""
    gaps = stamps.diff().dt.total_seconds().to_numpy()[1:]
    step = float(np.median(gaps))
    slack = 3 * _DAY if step >= 28 * _DAY else step / 100
    # The times at which a batch of runs ended are irregular, or seconds apart.
    if np.mean(np.abs(gaps - step) <= slack) < 0.7 or step < 60:
        return ""
    limits = {"minutes": _HOUR, "hours": _DAY, "days": 7 * _DAY, "weeks": 28 * _DAY}
    return next((w for w, limit in (limits | {"months": 360 * _DAY}).items() if step < limit), "")


def _counts(column: pd.Series, step: str) -> bool:
    """Whether a column mostly goes up in equal steps, as a clock or a calendar does."""
    if column.dtype != float or (step in _WITHIN_A_DAY and len(column) < 24):
        return False
    gaps = column.diff().dropna()
    return len(gaps) > 0 and bool((gaps[gaps > 0].value_counts().max() or 0) >= 0.5 * len(gaps))


def _of_text(cells: pd.Series) -> str:
    """Stamps that are no dates to the reader, such as Jan 1, 3:00 am, show a series too."""
    head = cells.head(24)
    if len(head) == 24 and head.is_unique and all(map(_CLOCK.search, head)):
        on_the_clock = head.str.contains(r"[:h]\d[05]\b|:\d{3}[05]$").all()
        return "times of day" if on_the_clock and len(cells) > 24 else ""
    return "dates" if cells.is_unique and all(map(is_date, head)) else ""


def _names_months(column: pd.Series) -> bool:
    head = {str(cell).casefold() for cell in column.head(12)}
    return len(head) == 12 and head <= _MONTHS
