"""One call of a model, with its answer checked. The main process and the workers share this."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sunodds._base.arrays import Column, Floats
from sunodds._base.errors import RunFailed
from sunodds._base.option_errors import as_written
from sunodds._base.profiles import Profiles, distinct_rows
from sunodds._contracts.batch import Batch
from sunodds._contracts.declaration import Declaration, Output, Quantity, SeriesOutput
from sunodds._contracts.model import Model

_UNDECLARED = Output()


class Evaluation(NamedTuple):
    """What a model gave for a batch: columns, the failed rows with their causes, and warnings.

    `series` names each series that it can give, with the values of those that were wanted.
    """

    outputs: dict[str, Floats]
    failures: dict[int, str]
    warnings: dict[str, None]
    series: dict[str, Profiles | None]


def evaluate_batch(
    model: Model[Any],
    declaration: Declaration,
    size: int,
    values: Mapping[str, Column],
    seeds: Column | None,
    folder: Path | None = None,
    series: Mapping[str, Profiles] | None = None,
    wanted: frozenset[str] = frozenset(),
) -> Evaluation:
    """Call the model on `size` rows. A row in which it gives an impossible value fails."""
    found = Evaluation({}, {}, {}, {})
    batch = Batch(
        size=size,
        values=values,
        folder=folder,
        series=series or {},
        wanted=wanted,
        _parameters=declaration.parameters,
        _seeds=seeds,
        _failures=found.failures,
        _warnings=found.warnings,
    )
    return checked(model.evaluate(batch), declaration, batch, found)


def checked(
    answer: object, declaration: Declaration, batch: Batch, found: Evaluation
) -> Evaluation:
    """Add a model's answer to `found`, which holds the batch's own failures and warnings."""
    (columns, failures, _, given), size, wanted = found, batch.size, batch.wanted
    if not isinstance(answer, Mapping):
        raise RunFailed(f"the model must return a dict of outputs, not {type(answer).__name__}")
    if len(failures) == size:
        return found
    names = [*declaration.outputs, *(answer if declaration.more_outputs else ())]
    undeclared = [k for k in names[len(declaration.outputs) :] if isinstance(answer[k], Profiles)]
    for name in dict.fromkeys([*declaration.series, *undeclared]):
        given[name] = None
        if name in wanted:
            given[name] = profiles = _as_series(name, answer.get(name), size)
            declared = declaration.series.get(name, SeriesOutput())
            for index, cause in impossible_steps(name, declared, profiles):
                failures.setdefault(index, cause)
    for name in [k for k in dict.fromkeys(names) if k in declaration.outputs or k not in given]:
        if name not in answer:
            raise RunFailed(f"the model gave no {name}; it gave {', '.join(map(str, answer))}")
        column = _as_numbers(answer[name], size)
        if column is not None:
            columns[str(name)] = column
            output = declaration.outputs.get(name, _UNDECLARED)
            for index, cause in _impossible(name, output, column):
                failures.setdefault(index, cause)
        elif name in declaration.outputs:
            shown = "a series" if isinstance(answer[name], Profiles) else as_written(answer[name])
            raise RunFailed(f"{name} must be one number for each run, not {shown}")
        else:
            batch.warn(f"The output {name} is not one number for each run, and is not recorded.")
    if not (columns or given):
        raise RunFailed("the model gave no numeric output")
    return found


def good_numbers(answer: object, declaration: Declaration) -> dict[str, float] | None:
    """Return one row's outputs if they are plain numbers that `checked` would take as they are.

    Its checks by numpy cost more than a quick run does.
    """
    if not isinstance(answer, dict) or declaration.series:
        return None
    found, declared = {}, declaration.outputs
    for name in {**declared, **answer} if declaration.more_outputs else declared:
        value, output = answer.get(name), declared.get(name, _UNDECLARED)
        if not (type(name) is str and isinstance(value, (float, int)) and abs(value) < 1e300):
            return None
        found[name] = float(value)
        if not output.low <= found[name] <= output.high:
            return None
    return found or None


def _as_series(name: str, value: Any, size: int) -> Profiles:
    if not isinstance(value, Profiles) or value.size != size:
        raise RunFailed(
            f"the model gave no series {name} for each run, although a later model reads it"
        )
    return value


def impossible_steps(name: str, declared: Quantity, series: Profiles) -> Iterator[tuple[int, str]]:
    """Yield each row whose series leaves its valid range or is not finite, with the cause."""
    output = Output(unit=declared.unit, low=declared.low, high=declared.high)
    for rows, _, values in series.parts:
        table = distinct_rows(values)
        # A sum is finite only if every step is, and takes one pass.
        ends = [table.min(1), table.max(1)] if declared.valid_range else [table.sum(1)]
        for end in ends:
            column = np.broadcast_to(end, len(rows))
            for index, cause in _impossible(f"a step of {name}", output, column):
                yield int(rows[index]), cause


def _as_numbers(value: Any, size: int) -> Floats | None:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or array.shape not in ((), (size,)):
            return None
        return np.broadcast_to(array.astype(float, copy=False), size)
    except (TypeError, ValueError, OverflowError):
        return None


def _impossible(name: str, output: Output, column: Floats) -> Iterator[tuple[int, str]]:
    wrong = np.isinf(column) if output.optional else ~np.isfinite(column)
    if output.valid_range:
        wrong |= (column < output.low) | (column > output.high)
    for index in np.flatnonzero(wrong).tolist():
        if np.isfinite(column[index]):
            rule = f"{output.valid_range} {output.unit}".strip()
            yield index, f"{name} is {column[index]:.6g}, but it must be {rule}"
        else:
            yield index, f"{name} is {'NaN' if np.isnan(column[index]) else 'infinite'}"
