"""One call of a model, with its answer checked. The main process and the workers share this."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sunodds._base.arrays import Floats
from sunodds._base.errors import RunFailed
from sunodds._contracts.model import Batch, Declaration, Model, Output


def evaluate_batch(model: Model[Any], declaration: Declaration, batch: Batch) -> dict[str, Floats]:
    """Return a column for each output. Rows with an impossible value are failed in `batch`."""
    answer: object = model.evaluate(batch)
    if not isinstance(answer, Mapping):
        raise RunFailed(f"the model must return a dict of outputs, not {type(answer).__name__}")
    if len(batch._failures) == batch.size:
        return {}
    names = [*declaration.outputs, *(answer if declaration.more_outputs else ())]
    columns = {}
    for name in dict.fromkeys(names):
        if name not in answer:
            raise RunFailed(f"the model gave no {name}; it gave {', '.join(map(str, answer))}")
        column = _as_numbers(answer[name], batch.size)
        if column is not None:
            columns[str(name)] = column
            _fail_impossible(name, declaration.outputs.get(name, Output()), column, batch)
        elif name in declaration.outputs:
            raise RunFailed(f"{name} must be one number for each run, not {answer[name]!r:.60}")
        else:
            batch.warn(f"The output {name} is not one number for each run, and is not recorded.")
    if not columns:
        raise RunFailed("the model gave no numeric output")
    return columns


def _as_numbers(value: Any, size: int) -> Floats | None:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or array.shape not in ((), (size,)):
            return None
        return np.broadcast_to(array.astype(float, copy=False), size)
    except (TypeError, ValueError, OverflowError):
        return None


def _fail_impossible(name: str, output: Output, column: Floats, batch: Batch) -> None:
    batch.fail(np.isnan(column), f"{name} is NaN")
    batch.fail(np.isinf(column), f"{name} is infinite")
    if output.valid_range:
        for index in np.flatnonzero((column < output.low) | (column > output.high)):
            message = f"{name} is {column[index]:.6g}, but it must be {output.valid_range}"
            batch._failures.setdefault(int(index), f"{message} {output.unit}".strip())
