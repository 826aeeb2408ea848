"""The surrogate's fit on plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sunodds import InputError
from sunodds_surrogate._emulator import Emulator
from sunodds_surrogate._rating import rate
from sunodds_surrogate._support import objection
from sunodds_surrogate._variables import Columns, Floats, as_columns, is_label, row_codes, varies


@dataclass(frozen=True)
class FittedSurrogate:
    """A fit, with its rating by nested cross-validation.

    Attributes
    ----------
    q2, bias, cov
        Q², and the bias and coefficient of variation of EN 1990 Annex D, of `held_out`.
    held_out
        For each run, the prediction of a fit that was chosen and made without it; NaN for the
        only run of a label.
    predict
        Maps a table with the columns of the fitted one to predictions.
    """

    method: str
    q2: float
    bias: float
    cov: float
    held_out: Floats
    predict: Callable[[ArrayLike | pd.DataFrame], Floats]


def fit_surrogate(x: ArrayLike | pd.DataFrame, y: ArrayLike, *, seed: int = 0) -> FittedSurrogate:
    """Fit a sparse polynomial or a Gaussian process, whichever predicts better.

    Parameters
    ----------
    x
        A row for each run and a column for each input. Text columns of a DataFrame are labels.
    y
        The output of each run.
    seed
        Decides the folds.
    """
    every, values = _checked(x), np.asarray(y, dtype=float)
    if any(values.shape != column.shape for column in every.values()):
        raise InputError("y must have one number for each row of x.")
    if not (np.isfinite(values).all() and varies(values)):
        raise InputError("y must be finite and not constant. Leave failed runs out.")
    columns = {name: column for name, column in every.items() if varies(column)}
    if cause := objection(columns, columns, int(row_codes(columns, len(values)).max()) + 1):
        raise InputError(cause)
    generator = np.random.default_rng(seed)
    emulator = Emulator(columns, {"y": values}, columns, np.arange(len(values)), generator)

    def predict(table: ArrayLike | pd.DataFrame) -> Floats:
        given = _checked(table)
        if given.keys() != every.keys():
            raise InputError(f"give the columns of the fit: {', '.join(every)}.")
        for name, column in columns.items():
            if is_label(column) and (unseen := set(given[name]) - set(column)):
                raise InputError(f"no run had {name} = {min(unseen)}, so it cannot be predicted.")
        return emulator.predict(given)["y"]

    held_out = emulator.held_out["y"]
    return FittedSurrogate(emulator.method("y"), *rate(values, held_out), held_out, predict)


def _checked(x: ArrayLike | pd.DataFrame) -> Columns:
    table = x if isinstance(x, pd.DataFrame) else pd.DataFrame(np.asarray(x, dtype=float))
    columns = as_columns(table)
    numbers = [column for column in columns.values() if not is_label(column)]
    if table.empty or table.isna().any(axis=None) or not np.isfinite(numbers).all():
        raise InputError("x must have rows, and no missing or infinite value. Leave such runs out.")
    return columns
