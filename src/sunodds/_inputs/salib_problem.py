"""Reads the inputs from a problem as SALib states it, with the parameters of its `dists`."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sunodds._base.arrays import is_number
from sunodds._base.errors import InputError, Problems, listed, suggest

_KEYS = ("names", "bounds", "dists", "groups", "outputs", "num_vars", "sample_scaled")
Entry = dict[str, Any]


def _triangular(low: float, high: float, peak: float) -> Entry:
    if not 0 <= peak <= 1:
        raise InputError(
            "SALib's triang takes the peak last, as a share of the width from 0 to 1. "
            f"It is {peak:g}."
        )
    mode = min(low + peak * (high - low), high)
    return {"dist": "triangular", "low": low, "mode": mode, "high": high}


def _lognormal(mean: float, sd: float) -> Entry:
    if abs(mean) > 700:
        raise InputError(f"SALib's lognorm takes the mean of the natural logarithm, not {mean:g}.")
    return {"dist": "lognormal", "median": math.exp(mean), "sigma": sd}


def _keyed(dist: str, *keys: str) -> Callable[..., Entry]:
    return lambda *numbers: {
        "dist": dist,
        **{key: n for key, n in zip(keys, numbers, strict=True) if math.isfinite(n)},
    }


# For each of SALib's distributions, the meanings that its `bounds` can have.
_FORMS: dict[str, dict[str, Any]] = {
    "unif": {"low, high": _keyed("uniform", "low", "high")},
    "logunif": {"low, high": _keyed("scipy.stats.loguniform", "a", "b")},
    "norm": {"mean, sd": _keyed("normal", "mean", "sd")},
    "truncnorm": {"low, high, mean, sd": _keyed("normal", "low", "high", "mean", "sd")},
    "lognorm": {"mean of the logarithm, sd of the logarithm": _lognormal},
    "triang": {
        "low, high, peak": _triangular,
        "high, peak": functools.partial(_triangular, 0.0),
    },
    "weibull": {
        "shape, scale": _keyed("weibull", "shape", "scale"),
        "shape, scale, location": _keyed("scipy.stats.weibull_min", "c", "scale", "loc"),
    },
}


def as_problem(inputs: Any) -> Mapping[str, Any] | None:
    """Return the inputs as a SALib problem, if they are one or are a bare list of bounds."""
    if isinstance(inputs, Mapping):
        is_problem = _is_list(inputs.get("names")) and _is_list(inputs.get("bounds"))
        return inputs if is_problem else None
    if _is_list(inputs) and len(inputs) and all(map(_is_list, inputs)):
        return {"names": [f"x{n + 1}" for n in range(len(inputs))], "bounds": inputs}
    return None


def problem_inputs(problem: Mapping[str, Any]) -> dict[str, Entry]:
    """Return the entries of `[inputs]`, in the problem's order."""
    _check_keys(problem)
    names = [str(name) for name in problem["names"]]
    dists = _stated(problem, "dists") or ["unif"] * len(names)
    groups = [str(group) for group in _stated(problem, "groups")]
    # A ProblemSpec without groups makes one of each input.
    tags = [{}] * len(names) if groups in ([], names) else [{"group": group} for group in groups]
    problems, inputs = Problems(), {}
    for name, dist, bounds, tag in zip(names, dists, problem["bounds"], tags, strict=True):
        with problems.at(f"inputs.{name}"):
            inputs[name] = _entry(str(dist), bounds) | tag
    problems.raise_any()
    return inputs


def problem_outputs(problem: Mapping[str, Any]) -> list[str]:
    return [str(name) for name in _stated(problem, "outputs")]


def _check_keys(problem: Mapping[str, Any]) -> None:
    problems, names = Problems(), [str(name) for name in problem["names"]]
    for key in map(str, problem):
        if key not in _KEYS:
            remedy = suggest(key, _KEYS, "Remove it, or add it to names and bounds as an input.")
            problems.add(f"inputs.{key}: a SALib problem has no such key. {remedy}")
    for key in ("bounds", "dists", "groups", "outputs"):
        if problem.get(key) is not None and not _is_list(problem[key]):
            problems.add(f"inputs.{key}: give a list in square brackets.")
    problems.raise_any()
    counts = {key: len(found) for key in ("dists", "groups") if (found := _stated(problem, key))}
    counts |= {"bounds": len(problem["bounds"]), "num_vars": problem.get("num_vars", len(names))}
    for key, count in counts.items():
        if count != len(names):
            problems.add(
                f"inputs.{key}: it is for {count} inputs, and names lists {len(names)}. "
                "Make them agree."
            )
    if twice := sorted({name for name in names if names.count(name) > 1}):
        problems.add(f"inputs.names: it repeats {listed(twice)}. Give each input its own name.")
    problems.raise_any()


def _entry(dist: str, bounds: Any) -> Entry:
    if dist not in _FORMS:
        raise InputError(f'SALib has no distribution "{dist}". {suggest(dist, list(_FORMS))}')
    # A truncated normal may be open at either end.
    open_ends = {0: -math.inf, 1: math.inf} if dist == "truncnorm" else {}
    if _is_list(bounds) and all(
        is_number(n) or (isinstance(n, float) and n == open_ends.get(place))
        for place, n in enumerate(bounds)
    ):
        for form, make in _FORMS[dist].items():
            if len(bounds) == len(form.split(",")):
                return dict(make(*map(float, bounds)))
    forms = " or ".join(f"[{form}]" for form in _FORMS[dist])
    raise InputError(f"for SALib's {dist}, give the bounds as finite numbers: {forms}.")


def _stated(problem: Mapping[str, Any], key: str) -> list[Any]:
    return [] if problem.get(key) is None else list(problem[key])


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
