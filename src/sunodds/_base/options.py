"""Declared options, and readable errors when they are wrong."""

import math
import os
import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic_core.core_schema import ErrorType

from sunodds._base.errors import InputError, suggest
from sunodds._base.option_errors import wrong_value


class Options(pydantic.BaseModel):
    """Subclass this pydantic model to list the options of a sampler, model or analyzer.

    Each field is a key of the study file, and the docstring below it is its description in
    `sunodds describe`. Unknown keys, infinities, and true or false for a number are refused.
    """

    model_config = pydantic.ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
        protected_namespaces=(),
    )

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _plain_values(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        # pydantic would read `n = true` as 1.
        if isinstance(value, bool) and info.field_name:
            kinds = set(_leaves(cls.model_fields[info.field_name].annotation))
            if kinds & {int, float} and not kinds & {bool, Any}:
                raise ValueError("a number is needed, not true or false")
        if isinstance(value, list | tuple):
            return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else value


def percent(value: Any) -> Any:
    """Turn "2%" into 0.02, and leave anything else alone."""
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            share = float(value.strip()[:-1]) / 100
        except ValueError:
            share = math.nan
        if not math.isfinite(share):
            raise InputError(f'{value!r} is not a percentage. Write it like "2.5%"')
        return share
    return value


def _share(value: Any) -> Any:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(
            f'give a number of at most 1, not {value:g}. For {value:g}%, write "{value:g}%" or '
            f"{value / 100:g}"
        )
    return percent(value)


Share = Annotated[float, pydantic.Field(ge=0, le=1), pydantic.BeforeValidator(_share)]
"""A number from 0 to 1, which users may write as "2%"."""

_Parsed = TypeVar("_Parsed", bound=pydantic.BaseModel)


def parse_options(kind: type[_Parsed], values: Mapping[str, Any], place: str = "") -> _Parsed:
    """Validate options as those of a study file are, for a plugin's own Python functions.

    Parameters
    ----------
    kind
        The options class.
    values
        The options by name.
    place
        What the messages put before each option's name.

    Returns
    -------
    Options
        An instance of `kind`.

    Raises
    ------
    InputError
        With one problem for each wrong key, saying what to give instead.
    """
    try:
        return kind.model_validate(dict(values))
    except pydantic.ValidationError as error:
        details: dict[str, list[Any]] = {}
        places: dict[str, list[str]] = {}
        for detail in error.errors():
            keys = _keys(values, detail["loc"], missing=detail["type"] == "missing")
            where = ".".join(filter(None, [place, *keys]))
            places[where] = keys
            details.setdefault(where, []).append(detail)
        # A union reports every alternative that it tried; the deepest place is the telling one.
        deepest = [a for a in places if not any(b.startswith(f"{a}.") for b in places)]
        causes = {where: _cause(kind, places[where], details[where]) for where in deepest}
        raise InputError(*(f"{at}: {why}" if at else why for at, why in causes.items())) from None


def wrong_keys(kind: type[pydantic.BaseModel], values: Mapping[str, Any]) -> set[object]:
    """Return the top-level keys that `parse_options` finds fault with."""
    try:
        kind.model_validate(dict(values))
    except pydantic.ValidationError as error:
        return {key for detail in error.errors() for key in detail["loc"][:1]}
    return set()


def _keys(values: Any, location: tuple[int | str, ...], *, missing: bool) -> list[str]:
    """Keep the parts of pydantic's location that the user wrote, not its names of union members."""
    keys = []
    for index, part in enumerate(location):
        in_table = isinstance(values, Mapping) and part in values
        in_list = isinstance(values, list | tuple) and isinstance(part, int) and part < len(values)
        if in_table or in_list:
            values = values[part]
            keys.append(str(part))
        elif missing and index == len(location) - 1:
            keys.append(str(part))
    return keys


def _cause(kind: type[pydantic.BaseModel], keys: list[str], details: list[Any]) -> str:
    """Word the errors at one place. Those that say what is wrong go before those of kind."""
    for detail in details:
        if detail["type"] == "extra_forbidden":
            return f"unknown key. {suggest(keys[-1], _fields(kind, keys[:-1]))}".strip()
        if detail["type"] == "missing":
            note = _fields(kind, keys[:-1]).get(keys[-1], "")
            return f"missing. Add it{f': {note}' if note else ''}."
        if detail["type"] in ("value_error", "assertion_error"):
            sentence = str(detail["ctx"]["error"]).rstrip(".").replace("\n", " ")
            return sentence if sentence.endswith("?") else f"{sentence}."
        if detail["type"] not in typing.get_args(ErrorType):
            return f"{detail['msg'].rstrip('.')}."  # The options class has words of its own.
    return wrong_value(details)


def _leaves(annotation: Any) -> Iterator[Any]:
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is Annotated:
        arguments = arguments[:1]
    if not arguments:
        yield annotation
    for argument in arguments:
        if not isinstance(argument, list):
            yield from _leaves(argument)


def nested_options(annotation: Any) -> list[type[pydantic.BaseModel]]:
    """Return the options classes that occur in a field's type."""
    return [
        leaf
        for leaf in _leaves(annotation)
        if isinstance(leaf, type) and issubclass(leaf, pydantic.BaseModel)
    ]


def _fields(kind: type[pydantic.BaseModel], keys: list[str]) -> dict[str, str]:
    kinds = [kind]
    for key in keys:
        inner = [k.model_fields[key].annotation for k in kinds if key in k.model_fields]
        kinds = [nested for annotation in inner for nested in nested_options(annotation)] or kinds
    return {
        field.alias or name: " ".join((field.description or "").split()).split(". ")[0].rstrip(".")
        for k in kinds
        for name, field in k.model_fields.items()
    }
