"""Finds out how a user's function or class is to be called."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sunodds import InputError, ModelContext, listed

# What SALib's and scipy's users call a matrix or a vector of all inputs.
_MATRIX_NAMES = ("X", "x", "values", "params", "param_values")


def call_arguments(
    target: Callable[..., Any], fixed: Mapping[str, Any], *, matrix: bool
) -> list[inspect.Parameter]:
    """Return the arguments that each call takes by name; raise InputError if it cannot be made.

    A class is built from `fixed`. With `matrix`, the first argument is left out.
    """
    method = _method(target) if inspect.isclass(target) else ""
    try:
        if method:
            inspect.signature(target).bind(**fixed)
        called = getattr(target, method) if method else target
        arguments = list(inspect.signature(called).parameters.values())
    except (TypeError, ValueError) as error:
        instance = (
            f", or in Python give an instance, as in {target.__name__}(...)" if method else ""
        )
        raise InputError(
            f"function: {error}. Check `arguments` against its signature{instance}."
        ) from None
    if method and not isinstance(
        inspect.getattr_static(target, method), staticmethod | classmethod
    ):
        del arguments[:1]
    if matrix:
        if not arguments or arguments[0].kind > inspect.Parameter.VAR_POSITIONAL:
            raise InputError("columns: the function needs a first argument, to take the matrix.")
        del arguments[0]
    if any(a.kind is a.POSITIONAL_ONLY and a.default is a.empty for a in arguments):
        raise InputError(
            "function: it must take its arguments by keyword. Wrap it in one that does."
        )
    return arguments


def built(target: Callable[..., Any], fixed: Mapping[str, Any]) -> Any:
    """Return what is called for each run."""
    return getattr(target(**fixed), _method(target)) if inspect.isclass(target) else target


def _method(kind: type) -> str:
    for name in ("__call__", "evaluate"):
        if any(name in vars(base) for base in kind.__mro__):
            return name
    raise InputError(
        f"function: give the class {kind.__name__} a method `evaluate` or `__call__`, whose "
        "arguments are named like the inputs."
    )


def refuse_unstated_matrix(required: Sequence[str], context: ModelContext) -> None:
    """Tell of `columns` if the function's one argument seems to stand for all the inputs."""
    if len(required) != 1 or len(context.names) < 2 or not context.names_complete:
        return
    name = required[0]
    if name in _MATRIX_NAMES and not context.feeds(name) and name not in context.series:
        raise InputError(
            f"it needs {name}, which is no input or earlier output. Name each argument like the "
            f"input that it takes ({listed(sorted(context.names))}). Or, if {name} is a matrix "
            "with a row for each run, add `columns` to the model: a list of the names of its "
            "columns, in order."
        )
