"""Gives names to whatever a Python function returns."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from sunodds import InputError, Profiles, RunFailed, listed
from sunodds_external._arrays import numeric_shape
from sunodds_external._output_options import OutputOptions

_UNNAMED = "Y"  # as in SALib
_NAMES_OF_NO_RESULT = ("<lambda>", "evaluate", "run", "__call__")
# More columns than this are the steps of a time series.
_MOST_UNNAMED_COLUMNS = 1000
_SERIES_REMEDY = 'For a time series, return a dict such as {"power_kw": array}'
VECTOR_REMEDY = (
    "If it takes the inputs of one run as a vector, give the model as "
    '{"use": function, "vectorized": False}, or in a study file set vectorized = false.'
)


class Returned:
    """Turns one function's return values into outputs by name."""

    def __init__(self, function: Callable[..., Any], outputs: Mapping[str, OutputOptions]) -> None:
        name = "" if isinstance(function, type) else getattr(function, "__name__", "")
        self._own_name = name if name and name not in _NAMES_OF_NO_RESULT else _UNNAMED
        self._names = list(outputs)
        self._has_series = any(each.series for each in outputs.values())
        self._outputs = outputs
        self._warnings: dict[tuple[str, ...], list[str]] = {}

    def cost_warnings(self, answer: Mapping[str, Any]) -> list[str]:
        """Warn of outputs that are named like a cost, whose P90 would lie on the wrong side."""
        if (names := tuple(answer)) not in self._warnings:
            self._warnings[names] = [
                f"Higher counts as better for {name}, so its P90 is a low value. For a cost, set "
                f'better = "lower" for {name} under the model\'s outputs.'
                for name in names
                if not isinstance(answer[name], Profiles)
                and self._outputs.get(name, OutputOptions()).is_unmarked_cost(str(name))
            ]
        return self._warnings[names]

    def of_run(self, answer: Any, *, vector: bool) -> Mapping[str, Any]:
        """Name the result of a single run, in which an array is a time series.

        A function that takes a `vector` of inputs may also return one of outputs.
        """
        if (named := self._by_name(answer)) is not None:
            return named
        shape = numeric_shape(answer)
        if not shape or self._has_series:
            return self._in_order([answer])
        if shape == (max(len(self._names), 1),):
            return self._in_order(list(answer))
        if vector and shape[:-1] in ((), (1,)) and shape[-1] <= _MOST_UNNAMED_COLUMNS:
            return self._in_order(list(np.ravel(answer)))
        raise RunFailed(
            f"it returned an array of {_size(shape)} values for one run. For several outputs, "
            f"return a tuple or a dict. {_SERIES_REMEDY}"
        )

    def of_rows(self, answer: Any, rows: int, *, matrix: bool) -> Mapping[str, Any]:
        """Name the result of many rows. SALib's `matrix` functions give a column an output."""
        if (named := self._by_name(answer)) is not None:
            return named
        shape = numeric_shape(answer)
        if shape in ((), (rows,)) or (self._has_series and len(self._names) == 1):
            return self._in_order([answer])
        if len(shape) == 2 and shape[0] == rows:
            count = shape[1]
            if count in (1, len(self._names)) or (matrix and count <= _MOST_UNNAMED_COLUMNS):
                return self._in_order(list(np.asarray(answer).T))
        raise InputError(
            f"it was given {rows:,} {'run' if rows == 1 else 'runs'} at once, and returned an "
            f"array of {_size(shape)} values. Return one value for each run, or for several "
            "outputs a tuple or a dict of such arrays. "
            + (
                f"The first input is X[:, 0], not X[0]. {VECTOR_REMEDY}"
                if matrix
                else f"{_SERIES_REMEDY}."
            )
        )

    def of_lives(self, answer: Any) -> Mapping[str, Any]:
        """Name the result of whole lives, in which an array holds the years."""
        named = self._by_name(answer)
        return self._in_order([answer]) if named is None else named

    def _by_name(self, answer: Any) -> Mapping[str, Any] | None:
        """Return the outputs, unless the answer is a bare number or array."""
        if isinstance(answer, Mapping):
            return answer
        if answer is None:
            raise RunFailed("it returned nothing. Return a number, a tuple or a dict of outputs")
        if isinstance(answer, tuple):
            fields = getattr(answer, "_fields", None)
            return dict(zip(fields, answer, strict=True)) if fields else self._in_order(answer)
        if dataclasses.is_dataclass(answer):
            return {field.name: getattr(answer, field.name) for field in dataclasses.fields(answer)}
        if isinstance(answer, SimpleNamespace):
            return vars(answer)
        # A DataFrame, or a Series whose labels are names.
        is_series = hasattr(answer, "items") and hasattr(answer, "index")
        if hasattr(answer, "columns") or (is_series and all(type(k) is str for k in answer.index)):
            return dict(answer.items())
        return None

    def _in_order(self, values: Sequence[Any]) -> dict[str, Any]:
        count = len(values)
        usual = [self._own_name] if count == 1 else [f"{_UNNAMED}{n + 1}" for n in range(count)]
        # `outputs` may describe some of the usual names, in any order, without renaming them.
        names = usual if set(self._names) <= set(usual) else self._names
        if len(names) != count:
            raise RunFailed(
                f"it returned {count} {'value' if count == 1 else 'values'}, and `outputs` names "
                f"{len(names)}: {listed(names)}. List one name for each value, in the order in "
                "which they are returned, or return a dict"
            )
        return dict(zip(names, values, strict=True))


def _size(shape: tuple[int, ...]) -> str:
    return " by ".join(f"{length:,}" for length in shape)
