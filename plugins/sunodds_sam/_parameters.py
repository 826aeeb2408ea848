"""SAM's inputs, and the elements of its arrays, as the parameters of a model."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sunodds import InputError, ModelContext, Parameter
from sunodds_sam._glossary import meaning
from sunodds_sam._limits import FIXED_SHAPES, Limits
from sunodds_sam._module import Values
from sunodds_sam._pitfalls import known_inputs, refusal
from sunodds_sam._plant import SHAPES, Plant, as_numbers

_ELEMENT = re.compile(r"(\w+)\[ *(-?\d+) *(?:(?:,|\]\[) *(-?\d+) *)?\]")


def split_element(name: str) -> tuple[str, tuple[int, ...]]:
    """Turn "a[1]", "a[1][2]" or "a[1,2]" into the array and the index; a plain name has none."""
    match = _ELEMENT.fullmatch(name)
    if not match:
        return name, ()
    return match[1], tuple(int(part) for part in match.groups()[1:] if part)


def whole_parameters(plant: Plant) -> dict[str, Parameter]:
    """Return a parameter for each number and array that a study may set."""
    parameters = {}
    for name, variable in plant.module.inputs.items():
        if variable.dimensions is None or refusal(variable):
            continue
        description, unit = meaning(plant.module.name, variable)
        limits, value = plant.limits(name), plant.value(name)
        parameter = Parameter(description, unit, limits.low, limits.high)
        if variable.dimensions:
            shape = "×".join(map(str, np.shape(value)))
            first = f"{name}{'[0]' * variable.dimensions}"
            note = f"{shape} values; {first} is {np.ravel(value)[0]:g}" if shape.strip("0") else ""
            description = f"{description} ({note})".strip() if note else description
            parameters[name] = replace(parameter, description=description, kind="array")
        else:
            parameters[name] = _number(parameter, value, limits)
    return parameters


def _number(parameter: Parameter, default: float | None, limits: Limits) -> Parameter:
    return replace(
        parameter, default=default, kind="integer" if limits.whole else "number", verify_effect=True
    )


class Settings:
    """What a study gives to a plant.

    Attributes
    ----------
    arrays
        The whole arrays from `set`.
    fed
        SAM's names of all inputs that the study sets, wholly or in part.
    """

    def __init__(self, plant: Plant, context: ModelContext) -> None:
        self._plant = plant
        self.parameters = whole_parameters(plant)
        self.arrays: dict[str, Any] = {}
        self.fed: set[str] = set()
        self._elements: dict[tuple[str, tuple[int, ...]], str] = {}
        problems: list[str] = []
        # Whole arrays come first, as they decide which elements exist.
        for name in sorted({*context.names, *context.settings}, key=lambda n: ("[" in n, n)):
            try:
                self._add(name, context)
            except InputError as error:
                problems.append(f"{name}: {error}")
        for name, value in plant.exported.items():
            # SAM exports 0 for many an input that the plant does not use.
            if name in self.parameters and np.any(value) and (fault := self._fault(name, value)):
                overridden = name in self.arrays or (name in self.fed and not np.ndim(value))
                problems += [] if overridden else [f"config: {name}: {fault}"]
        if problems:
            raise InputError(*problems)
        for name in known_inputs(plant, self.fed) & self.parameters.keys():
            self.parameters[name] = replace(self.parameters[name], verify_effect=False)

    def _add(self, written: str, context: ModelContext) -> None:
        name, index = split_element(written)
        variable = self._plant.module.inputs.get(name)
        if variable is None:
            return
        if name not in self.parameters:
            if written in context.settings:
                raise InputError(
                    refusal(variable) or "it is not a number, so a study cannot set it."
                )
            return
        self.fed.add(name)
        if index:
            self._add_element(written, name, index)
        elif variable.dimensions:
            value = context.settings.get(name)
            numbers = as_numbers(value, variable.dimensions) if isinstance(value, list) else None
            if numbers is None or not np.size(numbers):
                raise InputError(
                    f"it takes {SHAPES[variable.dimensions]}, under [models.set]. To vary one "
                    f'element, write "{name}{"[0]" * variable.dimensions}", with the quotes.'
                )
            if fault := self._fault(name, numbers):
                raise InputError(fault)
            usual = np.shape(self._plant.value(name))
            if name in FIXED_SHAPES and usual and np.shape(numbers) != usual:
                shape = "×".join(map(str, usual))
                raise InputError(f"it has {shape} values in this plant. Give as many.")
            self.arrays[name] = numbers

    def _add_element(self, written: str, name: str, index: tuple[int, ...]) -> None:
        variable = self._plant.module.inputs[name]
        if not variable.dimensions:
            raise InputError(f"{name} is a single number. Leave out the brackets.")
        array = np.asarray(self.arrays.get(name, self._plant.values.get(name, ())))
        if not array.size:
            raise InputError(f"{name} has no values in this plant. Give it a list under set.")
        if len(index) != array.ndim or not all(
            0 <= at < size for at, size in zip(index, array.shape, strict=True)
        ):
            last = "".join(f"[{size - 1}]" for size in array.shape)
            raise InputError(f"the elements run from {name}{'[0]' * array.ndim} to {name}{last}.")
        if (other := self._elements.setdefault((name, index), written)) != written:
            raise InputError(f"it is the same element as {other}. Remove one of them.")
        description, _ = meaning(self._plant.module.name, variable)
        parameter = replace(self.parameters[name], description=description)
        self.parameters[written] = _number(parameter, float(array[index]), self._plant.limits(name))

    def _fault(self, name: str, value: Any) -> str:
        if (wrong := self._plant.limits(name).breach(value)) is None:
            return ""
        valid = f"{self.parameters[name].valid_range} {self.parameters[name].unit}".strip()
        return f"it holds {wrong:g}, but must be {valid}. Check the value and its unit."

    def changes(self, row: Values) -> dict[str, Any]:
        """Return the SAM inputs that one row of parameter values changes."""
        changes = dict(self.arrays)
        for written, value in row.items():
            name, index = split_element(written)
            if index:
                array = np.array(changes.get(name, self._plant.values.get(name)), dtype=float)
                array[index] = value
                value = array.tolist()
            changes[name] = value
        return changes
