"""`plugins` and `describe`: what is installed, read from the declarations."""

import inspect
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pydantic

from sunodds._base.errors import InputError, suggest
from sunodds._base.options import Options, nested_options
from sunodds._cli.console import say, show_table
from sunodds._contracts.component import options_class
from sunodds._inputs.build import BUILT_IN, InputOptions
from sunodds._registry import KINDS, installed
from sunodds._study.keys import AnalysisKeys, ModelKeys, SamplerKeys

_SHARED_KEYS: dict[str, type[Options]] = {
    "sampler": SamplerKeys,
    "model": ModelKeys,
    "analyzer": AnalysisKeys,
    "distribution": InputOptions,
}


@dataclass(frozen=True)
class Listing:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def summary_line(component: type) -> str:
    return " ".join(inspect.cleandoc(component.__doc__ or "").split("\n\n")[0].split())


def show_plugins() -> None:
    registry = installed()
    rows, faults = [], [f"{plugin}: {why}" for plugin, why in registry.broken.items()]
    for offer in sorted(registry.offers, key=lambda o: (KINDS.index(o.kind), o.name)):
        origin = f"{offer.plugin.distribution} {offer.plugin.version}"
        try:
            rows.append((offer.kind, offer.name, origin, summary_line(offer.load())))
            registry.find(offer.kind, offer.name)
        except InputError as error:
            faults.append(str(error))
    show_table(["kind", "name", "from", "what it is"], rows)
    if faults:
        say("\nFailed to load", "bold red")
        for fault in dict.fromkeys(faults):
            say(f"  {fault}")


def option_rows(options: type[pydantic.BaseModel], prefix: str = "") -> Iterator[tuple[str, ...]]:
    for name, field in options.model_fields.items():
        default = "required"
        if not field.is_required():
            value = field.get_default(call_default_factory=True)
            simple = isinstance(value, str | int | float | list | tuple) and value not in (
                "",
                [],
                (),
            )
            default = json.dumps(value, default=str) if simple else ""
        key = prefix + (field.alias or name)
        yield key, default, " ".join((field.description or "").split())
        for nested in dict.fromkeys(nested_options(field.annotation)):
            # `format` recurs wherever a table is read, and is described once, in the manual.
            if not name.endswith("format") and prefix.count(".") < 3:
                yield from option_rows(nested, f"{key}.")


def listings(kind: str, component: Any, options: Mapping[str, Any]) -> list[Listing]:
    own = options_class(component, Options)
    found = [Listing("Options", ("option", "default", "meaning"), list(option_rows(own)))]
    if kind == "model":
        declared = component.catalogue(options)
        parameters: list[tuple[str, ...]] = [
            (
                name,
                p.unit,
                p.valid_range,
                "required" if p.required else _text(p.default),
                f"A time series: {p.description}" if p.kind == "series" else p.description,
            )
            for name, p in declared.parameters.items()
        ]
        outputs: list[tuple[str, ...]] = [
            (name, output.unit, output.better, output.description)
            for name, output in declared.outputs.items()
        ]
        found += [
            Listing("Parameters", ("parameter", "unit", "range", "default", "meaning"), parameters),
            Listing("Outputs", ("output", "unit", "better", "meaning"), outputs),
        ]
        series: list[tuple[str, ...]] = [
            (name, each.unit, each.total, each.description)
            for name, each in declared.series.items()
        ]
        found.append(Listing("Time series", ("series", "unit", "total", "meaning"), series))
    if kind == "analyzer":
        tables: list[tuple[str, ...]] = [
            (name, f"{look.title}. {look.reading}".strip())
            for name, look in component.tables.items()
        ]
        found.append(Listing("Tables", ("table", "meaning"), tables))
    return found


def _text(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:g}"


def show_description(name: str, word: str, options: Mapping[str, Any]) -> None:
    registry = installed()
    bare = name.rpartition(":")[2]
    found: list[tuple[str, Any]] = [
        (kind, registry.find(kind, name).load()) for kind in KINDS if bare in registry.names(kind)
    ]
    found += [("distribution", BUILT_IN[name])] if name in BUILT_IN else []
    if not found:
        hint = suggest(name, [*(offer.name for offer in registry.offers), *BUILT_IN])
        raise InputError(f"nothing is called {name}. {hint} `sunodds plugins` lists the names.")
    for kind, component in found:
        say(f"{name} ({kind}): {summary_line(component)}", "bold")
        shared = list(option_rows(_SHARED_KEYS[kind]))[1:]
        parts = listings(kind, component, options)
        parts.append(Listing(f"Options of every {kind}", parts[0].header, shared))
        matches = 0
        for part in parts:
            rows = [row for row in part.rows if word.casefold() in " ".join(row).casefold()]
            matches += len(rows)
            if rows:
                say(f"\n{part.title}", "bold")
                show_table(part.header, rows)
        if word and not matches:
            say(f"Nothing matches {word!r}.")
        say()
