"""Reads the priors and the measurements that the options of `calibrate` name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sunodds import AnalysisContext, Formula, Input, InputError, listed, suggest
from sunodds_evidence._calibration import alignment
from sunodds_evidence._calibration.options import CalibrateOptions
from sunodds_evidence._data import (
    Columns,
    Flags,
    other_columns,
    read_columns,
    read_known_columns,
    stamps_or_warning,
)
from sunodds_evidence._prediction import Prediction, require_positive

_HELD_OUT, _FEWEST_TO_HOLD_OUT = 0.25, 8
_DEPENDENT = (
    "priors: {} depends on other inputs, and priors must be independent. Write out a distribution "
    "for each. To update an earlier posterior, calibrate on the earlier and the new measurements "
    "together."
)


def read_priors(context: AnalysisContext, options: CalibrateOptions) -> dict[str, Input]:
    if isinstance(options.priors, Mapping):
        priors = {name: context.build_input(name, entry) for name, entry in options.priors.items()}
        for name, prior in priors.items():
            if prior.joint:
                raise InputError(_DEPENDENT.format(name))
            if name in context.inputs and prior.unit not in ("", unit := context.inputs[name].unit):
                raise InputError(
                    f"priors: {name} is in {prior.unit}, and the study's input of that name "
                    f"{f'is in {unit}' if unit else 'states no unit'}. Give both the same unit."
                )
    else:
        paired = {name for pair in context.space.pairs for name in pair}
        for name in options.priors:
            if name not in context.inputs or not context.inputs[name].spec:
                hint = suggest(name, context.inputs, otherwise="Write out its distribution.")
                raise InputError(f"priors: {name} has no distribution under [inputs]. {hint}")
            if name in paired or context.inputs[name].joint:
                raise InputError(_DEPENDENT.format(name))
        priors = {name: context.inputs[name] for name in options.priors}
    if yearly := [name for name, prior in priors.items() if prior.per_year]:
        context.warn(
            f"{listed(yearly)} is drawn anew each year, so its posterior holds for the measured "
            "year alone. It is left out of the lines to paste."
        )
    return priors


@dataclass(frozen=True)
class Measurements:
    """The rows in use, in the order of time.

    `labels` number them as their file does, and `held_out` marks those of the check. `step_s` is
    the usual time from one to the next, and infinite if they have no dates.
    """

    values: np.ndarray
    times: np.ndarray | None
    row_numbers: np.ndarray
    labels: np.ndarray
    held_out: Flags
    step_s: float


class Reader:
    """Creating it checks the names in the options."""

    def __init__(self, context: AnalysisContext, options: CalibrateOptions) -> None:
        self._context, self._options = context, options
        texts = [options.predicted] if isinstance(options.predicted, str) else options.predicted
        in_file = None if options.file is None else [*map(str, other_columns(context, options, {}))]
        read = {name for text in texts for name in Formula(text).names}
        if in_file is None:
            rerun = context.table is not None
        else:
            rerun = bool(read - {*in_file, *options.priors}) and _has_models(context)
        self.prediction = Prediction(
            context,
            texts,
            options.measured,
            options.priors,
            options.systematic,
            key="priors",
            stages=context.chain.stages if rerun else (),
            in_file=in_file,
        )
        if in_file is None and not rerun and read & set(context.all_outputs):
            raise InputError(
                "predicted reads an output of the models, but there are no measurements to run "
                "them for. Name their table as `file`."
            )
        share = options.held_out
        self._held_out = Formula(share) if isinstance(share, str) else share
        self._where = Formula(options.where) if options.where else None
        conditions = [each for each in (self._where, self._held_out) if isinstance(each, Formula)]
        self._columns: Columns = {
            **dict.fromkeys([name for each in conditions for name in each.names], "auto"),
            **self.prediction.columns,
        }

    def check(self) -> bool:
        """Check the columns that exist already, and return whether `read` can be called."""
        read_known_columns(self._context, self._options, self._columns, list(self._columns))
        return self._options.file is not None

    def read(self) -> Measurements:
        """Read the measurements, and hand them to `prediction`."""
        context, options = self._context, self._options
        table = read_columns(context, options, self._columns, list(self._columns))
        source = table.attrs["source"]
        filled = table.notna().all(axis=1).to_numpy()
        used = filled & _holds(self._where, table, "where") if self._where else filled
        if not used.any():
            wanted = " that meets `where`" if self._where else ""
            raise InputError(f"{source} has no complete row{wanted}. Check the data.")
        if not filled.all():
            context.warn(
                f"{source}: the calibration leaves out row {listed(table.index[~filled], 3)}, "
                "for an empty cell."
            )
        rows, (times, stamps) = np.flatnonzero(used), self._times()
        if times is not None:
            rows = rows[np.argsort(times[rows], kind="stable")]
            times = times[rows]
            if (repeats := times[1:] == times[:-1]).any() and options.serial_correlation != 0:
                raise InputError(
                    f"{source}: row {table.index[rows[1:][repeats][0]]} has the time of an earlier "
                    "one. Give the times a zone or a time of day, average such rows, or set "
                    "serial_correlation = 0 if their errors are independent."
                )
        chosen = table.iloc[rows]
        if options.scatter == "relative":
            require_positive(chosen, options.measured, "Leave such rows out with `where`")
        self.prediction.use(table, rows)
        values = chosen[options.measured].to_numpy(dtype=float)
        step_s = np.inf
        if stamps is not None and times is not None:
            self._check_order(stamps.set_axis(table.index), source)
            step_s = float(np.median(np.diff(times)) or np.inf) if len(times) > 1 else np.inf
        labels = chosen.index.to_numpy()
        return Measurements(values, times, rows, labels, self._held_out_rows(chosen), step_s)

    def _check_order(self, stamps: pd.Series, source: str) -> None:
        predicted = self._options.predicted
        if self.prediction.series:
            alignment.require_calendar_order(stamps, source, self.prediction.series[0])
        if isinstance(predicted, list) and len(predicted) == len(stamps):
            alignment.require_same_months(stamps, source, predicted)

    def _times(self) -> tuple[np.ndarray | None, pd.Series | None]:
        """Return each row's time as a number, and its date, as far as it has them."""
        context, options = self._context, self._options
        if options.time is not None:
            column = read_columns(context, options, {options.time: "auto"})[options.time]
            if pd.api.types.is_numeric_dtype(column):
                return column.to_numpy(dtype=float), None
            stamps: Any = read_columns(context, options, {options.time: "date"})[options.time]
        elif (stamps := stamps_or_warning(context, options)) is None:
            return None, None
        return np.asarray((stamps - stamps.min()).dt.total_seconds(), dtype=float), stamps

    def _held_out_rows(self, table: pd.DataFrame) -> Flags:
        count, share = len(table), self._held_out
        if isinstance(share, Formula):
            held = _holds(share, table, "held_out")
            if not held.any():
                raise InputError("held_out: no row in use meets this condition. Check it.")
        else:
            if share is None:
                share = _HELD_OUT if count >= _FEWEST_TO_HOLD_OUT else 0
            held = np.arange(count) >= count - np.ceil(share * count)
        fewest = 1 if self._options.noise else len(self._options.priors) + 2
        if held.any() and (~held).sum() < fewest:
            if self._held_out is None:
                return np.zeros(count, dtype=bool)
            raise InputError(
                f"held_out leaves {(~held).sum()} rows to calibrate on, and it takes {fewest}. "
                "Hold out fewer."
            )
        return held


def _has_models(context: AnalysisContext) -> bool:
    try:
        return bool(context.all_outputs or context.chain.stages)
    except InputError:  # A table that is analysed alone has no chain.
        return False


def _holds(condition: Formula, table: pd.DataFrame, key: str) -> Flags:
    found = condition({name: table[name].to_numpy() for name in condition.names})
    if found.dtype.kind not in "fiub" or not np.isin(found[found == found], [0, 1]).all():
        raise InputError(f'{key} must be a condition, such as "month > 9".')
    return np.asarray(np.broadcast_to(found == 1, len(table)))
