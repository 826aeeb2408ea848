"""Values over time: into the tables that fmpy takes, and out of those that it gives."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import InputError, Profiles, RunFailed, Timeline, suggest

Floats = NDArray[np.float64]
Signals = NDArray[np.void]


def _signals(times: Floats, columns: Mapping[str, Floats]) -> Signals:
    table = np.empty(len(times), dtype=[(name, float) for name in ("time", *columns)])
    for name, column in {"time": times, **columns}.items():
        table[name] = column
    return table


def as_signals(table: pd.DataFrame, inputs: Mapping[str, str]) -> Signals:
    """Check a table from `read_table` against the `inputs` and their units."""
    names = {}
    for heading in map(str, table):
        unit = table.attrs["units"].get(heading, "")
        name = re.sub(rf"\s*[(\[]\s*{re.escape(unit)}\s*[)\]]$", "", heading) if unit else heading
        name = heading if heading in inputs else "time" if name.lower() == "time" else name
        expected = "s" if name == "time" else inputs.get(name)
        if expected and unit not in ("", "-", expected) and heading not in inputs:
            raise InputError(
                f"{name} is in {unit}, but the FMU takes it in {expected}. Convert it."
            )
        names[heading] = name
    table = table.rename(columns=names)
    if "time" not in table or table.shape[1] < 2:
        raise InputError("it needs a column `time`, in seconds, and one for each input.")
    for name in map(str, table):
        if name != "time" and name not in inputs:
            raise InputError(f"the FMU has no input {name}. {suggest(name, list(inputs))}")
        if not (pd.api.types.is_numeric_dtype(table[name]) and np.isfinite(table[name]).all()):
            raise InputError(f"the column {name} must have a number in every row.")
    times = table.pop("time").to_numpy(float)
    if len(times) < 2 or (np.diff(times) < 0).any():
        raise InputError("it needs two rows or more, in the order of their `time`.")
    return _signals(times, {str(name): table[name].to_numpy(float) for name in table})


def held_in_steps(series: Mapping[str, Profiles]) -> tuple[Timeline, Signals]:
    """Return one run's series as signals that keep each step's value until its end."""
    rows = {name: profiles.row(0) for name, profiles in series.items()}
    timeline = max((own for own, _ in rows.values()), key=lambda own: own.steps)
    columns = {}
    for name, (own, values) in rows.items():
        if own.days != timeline.days or timeline.steps % own.steps:
            raise RunFailed(f"the steps of {name} do not fit those of the other series")
        columns[name] = np.repeat(values, 2 * timeline.steps // own.steps)
    return timeline, _signals(np.repeat(edges(timeline), 2)[1:-1], columns)


def edges(timeline: Timeline) -> Floats:
    """Return the seconds from the start of the year at which its steps begin and end."""
    return np.arange(timeline.steps + 1.0) * round(timeline.step_h * 3600)


def running_integral(times: Floats, values: Any, *, held: bool) -> Floats:
    """Integrate up to each time. With `held`, the value at a step's end stands for the step."""
    heights = values[1:] if held else (values[1:] + values[:-1]) / 2
    return np.concatenate([[0], np.cumsum(heights * np.diff(times))])
