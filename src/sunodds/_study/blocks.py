"""From a block with a `use` key to the sampler, model or analyzer that it names."""

import contextlib
from collections.abc import Mapping
from typing import Any

from sunodds._base.errors import InputError, Problems, errors_at, suggest
from sunodds._base.option_errors import as_written
from sunodds._base.options import Options, parse_options
from sunodds._contracts.component import Component, options_class
from sunodds._contracts.model import Model
from sunodds._registry import Plugin, installed
from sunodds._study.keys import YIELDING, StudyOptions
from sunodds._study.own_classes import construct, instance_block


def as_block(written: Any) -> dict[str, Any]:
    """Spell out Python's short forms: a name, a class, an instance or a plain function."""
    if not isinstance(written, Mapping):
        return _object_block(written) or {"use": written}
    if "use" not in written and callable(written.get("function")):
        return {"use": "python", **written}
    if block := _object_block(written.get("use")):
        return block | {key: value for key, value in written.items() if key != "use"}
    return dict(written)


def _object_block(written: Any) -> dict[str, Any] | None:
    """Return the block of any object that `use` cannot name as it is."""
    if isinstance(written, Component):
        return instance_block(written)
    if isinstance(written, type) and issubclass(written, Component):
        return None
    function = written if callable(written) else getattr(written, "evaluate", None)
    return {"use": "python", "function": function} if callable(function) else None


def build_component(
    kind: str, block: Mapping[str, Any], shared: type[Options], place: str
) -> tuple[Any, Any, Plugin | None]:
    """Return the component that a block names, its shared keys, and the plugin it came from."""
    problems = Problems()
    common = (
        shared.model_fields.keys() - _taken_by(block) if kind == "model" else shared.model_fields
    )
    with problems.at():
        keys = parse_options(shared, {k: block[k] for k in block if k in common}, place)
    if "use" not in block:
        problems.raise_any()
    use = block["use"] if "use" in block else vars(keys)["use"]
    own = {key: value for key, value in block.items() if key not in common}
    plugin = None
    if not (isinstance(use, type) and issubclass(use, Component)):
        try:
            if not isinstance(use, str):
                raise InputError(_no_name(kind, use))
            offer = installed().find(kind, use)
            use, plugin = offer.load(), offer.plugin
        except InputError as error:
            raise InputError(*problems.found, f"{place}.use: {error}") from None
    options = options_class(use, Options)
    # A component may give a shared key a meaning of its own, as `formula` does with `outputs`.
    own |= {key: block[key] for key in block if key in options.model_fields}
    known = {*options.model_fields, *shared.model_fields}
    known |= {field.alias for field in options.model_fields.values() if field.alias}
    wrong = [] if options.model_config.get("extra") == "allow" else sorted(own.keys() - known)
    for key in wrong:
        problems.add(f"{place}.{key}: unknown key. {_key_hint(key, known, use)}")
    with problems.at():
        parsed = parse_options(options, {key: own[key] for key in own if key not in wrong}, place)
    problems.raise_any()
    with errors_at(place):
        return construct(use, parsed), keys, plugin


def _no_name(kind: str, use: Any) -> str:
    if kind == "model" and type(use).__module__ not in ("builtins", "datetime"):
        return (
            f"this {type(use).__name__} cannot be called. Give it a method `evaluate`, or give "
            "the method that makes a run, as in models=[plant.simulate]."
        )
    return f"give the {kind}'s name in quotes, not {as_written(use)}."


def _taken_by(block: Mapping[str, Any]) -> set[str]:
    """Return those of the newer shared keys that the block's model takes for itself."""
    use, written = block.get("use"), block.keys() & set(YIELDING)
    with contextlib.suppress(InputError):
        if written and isinstance(use, str):
            use = installed().find("model", use).load()
    if not (written and isinstance(use, type) and issubclass(use, Component)):
        return set()
    options = options_class(use, Options)
    if options.model_config.get("extra") == "allow":
        return written
    fields = options.model_fields
    return written & {*fields, *(field.alias for field in fields.values())}


def _key_hint(key: str, known: set[str], component: type) -> str:
    if issubclass(component, Model):
        # The hint must not fail where the plugin's catalogue does.
        with contextlib.suppress(Exception):
            if key in component.catalogue({}).parameters:
                return "It is a parameter: put it under [models.set]."
    if key in StudyOptions.model_fields:
        return "It belongs at the top of the file, above every [section]."
    return suggest(key, sorted(known))


def provided_by(use: Any) -> tuple[str, ...]:
    """Return a model's `accounts_for`. One that cannot be found is reported when it is built."""
    # A plugin's own model of this name has always counted as one of outages.
    if component_name(use).rpartition(":")[2] == "availability":
        return ("availability",)
    with contextlib.suppress(InputError):
        model = use if isinstance(use, type) else installed().find("model", str(use)).load()
        if isinstance(effects := getattr(model, "accounts_for", ()), tuple):
            return tuple(effect for effect in effects if isinstance(effect, str))
    return ()


def component_name(use: Any) -> str:
    return str(getattr(use, "__name__", use))
