"""Reads a wind turbine's power curve."""

import math
import re

import numpy as np
import pandas as pd

from sunodds import InputError, ModelContext, read_table
from sunodds.series import SeriesOptions, read_series
from sunodds_hres._arrays import Floats
from sunodds_hres._options.parts import Wind
from sunodds_hres._options.sources import PowerCurve

_SPEED_NAME = re.compile(r"speed|m/s|^(v|ws)$", re.IGNORECASE)
# A nameplate as a share of the curve's peak. Small turbines are rated at 11 m/s, well below it.
_NAMEPLATES = (0.6, 1.05)


def read_curve(curve: PowerCurve, context: ModelContext) -> tuple[Floats, Floats]:
    """Return a power curve's speeds in m/s and powers in kW. A standby draw counts as 0."""
    named = [name for name in (curve.speed, curve.column) if name]
    source = curve.file if isinstance(curve.file, pd.DataFrame) else context.path(curve.file)
    table = read_table(source, curve.format, columns=named, others=True)
    if len(named) < 2 and (unread := table.attrs["problems"]):
        raise InputError(*unread.values())
    rest = [name for name in table.columns if name not in named]
    if not curve.speed:
        rest.sort(key=lambda name: not _SPEED_NAME.search(name))
    if len(named) + len(rest) < 2 or len(table) < 2:
        raise InputError("give at least two rows of speed and power.")

    def column(name: str, stated: str | None, unit: str) -> Floats:
        options = SeriesOptions(column=name, unit=stated, time=False, step_h=1, cumulative=False)
        found = read_series(table, options, default_unit=unit)
        for note in found.notes:
            context.warn(note)
        return found.to(unit).to_numpy()

    speeds = column(curve.speed or rest.pop(0), None, "m/s")
    powers = column(curve.column or rest.pop(0), curve.unit, "kW")
    if (np.diff(speeds) <= 0).any() or speeds[0] < 0 or speeds[-1] > 100:
        raise InputError(
            "the speeds must rise from row to row, within 0 to 100 m/s. Check that speed and "
            "column name the right columns."
        )
    if powers.max() <= 0:
        raise InputError("no power is above 0. Check that column names the powers.")
    return speeds, np.maximum(powers, 0)


def is_scaled(wind: Wind, peak_kw: float, context: ModelContext) -> bool:
    """Decide whether the curve is scaled to `wind.power_kw`, and warn if the study left it open."""
    assert wind.curve
    if wind.curve.scaled is not None:
        return wind.curve.scaled
    rated = context.settings.get("wind.power_kw", wind.power_kw)
    fixed = isinstance(rated, int | float) and "wind.power_kw" not in context.names
    if not context.feeds("wind.power_kw") and rated in (None, 0):
        return True
    if fixed and math.isclose(rated, peak_kw):
        return True
    if fixed and _NAMEPLATES[0] <= rated / peak_kw <= _NAMEPLATES[1]:
        context.warn(
            f"wind.power_kw = {rated:g} is taken as the nameplate, which sets only the costs. The "
            f"output follows the curve, which peaks at {peak_kw:g} kW. To confirm that, set "
            "wind.curve.scaled = false; to scale the curve to power_kw, set it to true."
        )
        return False
    context.warn(
        f"wind.curve peaks at {peak_kw:g} kW, and is scaled to peak at wind.power_kw. To confirm "
        "that, set wind.curve.scaled = true; if power_kw is only the nameplate, set it to false."
    )
    return True
