"""Writes Python's short forms as tables, so that they can be stored and changed by dotted keys."""

import inspect
from collections.abc import Mapping
from typing import Any

from sunodds._base.errors import InputError
from sunodds._inputs.build import as_entry
from sunodds._inputs.salib_problem import as_problem, problem_inputs, problem_outputs
from sunodds._study.blocks import as_block, build_component
from sunodds._study.keys import SamplerKeys
from sunodds._study.overrides import flatten

# What SALib's own test functions call their matrix.
_MATRIX_NAMES = ("X", "values")
# The `python` model gives these by itself.
_ALWAYS_GIVEN = ("rng", "year")
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def spelled_out(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the study as a study file would have it, but for Python objects."""
    full = dict(config)
    for key in ("models", "analyses"):
        if isinstance(full.get(key), list | tuple):
            full[key] = [as_block(entry) for entry in full[key]]
    if full.get("sampler") is not None:
        full["sampler"] = as_block(full["sampler"])
    if (problem := as_problem(full.get("inputs"))) is not None:
        full["inputs"] = problem_inputs(problem)
    if isinstance(full.get("inputs"), Mapping):
        full["inputs"] = {name: _spelled_input(entry) for name, entry in full["inputs"].items()}
        models = full.get("models")
        if isinstance(models, list) and models and models[0].get("use") == "python":
            models[0] = _implied_keys(full, problem) | models[0]
    return full


def _spelled_input(entry: Any) -> Any:
    is_uncertain = isinstance(entry, Mapping | tuple) or hasattr(entry, "ppf")
    return as_entry(entry) if is_uncertain else entry


def _implied_keys(study: Mapping[str, Any], problem: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the `columns` and `outputs` that the inputs imply for the first model."""
    keys: dict[str, Any] = {}
    if columns := _matrix_columns(study, of_problem=problem is not None):
        keys["columns"] = columns
    is_its_model = columns or "columns" in study["models"][0] or len(study["models"]) == 1
    if problem is not None and is_its_model and (outputs := problem_outputs(problem)):
        keys["outputs"] = {name: {} for name in outputs}
    return keys


def _matrix_columns(study: Mapping[str, Any], *, of_problem: bool) -> list[str]:
    """Return the columns if the first model can only be meant to take SALib's matrix.

    Only a study that would otherwise be refused is read this way. Without a SALib problem, a
    misspelled argument must not pass for a matrix, nor another model's input for a column.
    """
    block, inputs = study["models"][0], study["inputs"]
    arguments = [] if block.keys() & {"columns", "yearly", "reads"} else _arguments(block)
    if not arguments:
        return []
    first, *others = arguments
    if first.default is not first.empty or first.kind > first.POSITIONAL_OR_KEYWORD:
        return []
    is_usual = first.name in _MATRIX_NAMES
    if not (of_problem or (is_usual and len(study["models"]) == 1)):
        return []
    required = [a.name for a in others if a.default is a.empty and a.kind in _NAMED]
    if _may_be_fed(first.name, study) or not all(_may_be_fed(name, study) for name in required):
        return []
    # Another argument may take a constant. One that is named like an uncertain input leaves it open
    # whether that is a column, except in a function of SALib's own kind on SALib's problem.
    by_name = [] if of_problem and is_usual else [a.name for a in others if a.name in inputs]
    if any(isinstance(inputs[name], Mapping) for name in by_name):
        return []
    return [name for name in inputs if name not in by_name]


def _arguments(block: Mapping[str, Any]) -> list[inspect.Parameter]:
    """Return the arguments of each call; none if the function is named by text, or is faulty."""
    function, is_unbound = block.get("function"), False
    if isinstance(function, type):
        has_call = any("__call__" in vars(base) for base in function.__mro__)
        method = "__call__" if has_call else "evaluate"
        is_unbound = inspect.isfunction(inspect.getattr_static(function, method, None))
        function = getattr(function, method, None)
    try:
        arguments = list(inspect.signature(function).parameters.values()) if function else []
    except (TypeError, ValueError):
        return []
    return arguments[1:] if is_unbound else arguments


def _may_be_fed(name: str, study: Mapping[str, Any]) -> bool:
    block = study["models"][0]
    tables = [study["inputs"], block.get("set"), block.get("arguments")]
    if name in _ALWAYS_GIVEN or any(isinstance(t, Mapping) and name in t for t in tables):
        return True
    scenarios = study.get("scenarios")
    if isinstance(scenarios, Mapping) and any(name in k.split(".")[1:] for k in flatten(scenarios)):
        return True
    try:
        sampler = build_component("sampler", study.get("sampler") or {}, SamplerKeys, "sampler")[0]
    except InputError:
        return False
    # Any column of a given table may have the name.
    return bool(sampler.gives_values)
