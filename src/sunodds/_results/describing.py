"""Gathers, after the runs, what each model assumed and what it says of its plant."""

import inspect
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pydantic

from sunodds._base.arrays import is_number
from sunodds._base.errors import SunoddsError, explain_with_line
from sunodds._base.formula import Formula
from sunodds._base.plain_json import plain
from sunodds._contracts.declaration import Parameter
from sunodds._contracts.plant import CentralRun, LossStep, PlantDescription
from sunodds._results.models import Assumption, ModelRecord, Origin
from sunodds._running.rows import Rows
from sunodds._study.link import Link, names_in, plain_name

# A simulator with hundreds of inputs names those that matter in `PlantDescription.assumptions`.
_MOST_DEFAULTS = 100


def describe_models(
    centrals: Sequence[Rows], inputs: Collection[str], warn: Callable[[str], None]
) -> dict[str, list[ModelRecord]]:
    """Return the models of the first scenario, the one that the report describes.

    Describing a plant may take a simulation. `inputs` names what varies from run to run.
    """
    return {
        rows.scenario.name: [_model(link, rows, inputs, warn) for link in rows.scenario.links]
        for rows in centrals[:1]
    }


def _model(
    link: Link, rows: Rows, inputs: Collection[str], warn: Callable[[str], None]
) -> ModelRecord:
    chain = rows.scenario.links
    later = {name for each in chain[chain.index(link) :] for name in each.outputs}
    offered = {name: column for name, column in rows.columns.items() if name not in later}
    values: dict[str, Any] = {}
    central: dict[str, float] = {}
    plant = None
    if not rows.failures:
        values = {name: column.item(0) for name, column in link.values(offered).items()}
        central = {name: float(rows.columns[name][0]) for name in link.outputs}
        own = {name.removeprefix(link.keys.prefix): value for name, value in central.items()}
        try:
            kept = rows.kept.get(link, {})
            plant = _plant(link, CentralRun(parameters=values, outputs=own, kept=kept))
        except (Exception, SystemExit) as error:
            warn(
                f"{link.name} could not describe its plant, so the report lacks that part. The "
                f"results are not affected. The cause: {explain_with_line(error)}"
            )
    parameters = list(_parameters(link, offered, values, inputs, rows.scenario.constants))
    options, parameters = _merged(
        list(_options(link.model.options, link.written)), parameters, link
    )
    docstring = inspect.cleandoc(type(link.model).__doc__ or "")
    return ModelRecord(
        use=link.use,
        summary=" ".join(docstring.split("\n\n")[0].split()),
        prefix=link.keys.prefix,
        options=_without_unused_defaults(options, link),
        parameters=_without_unused_defaults(parameters, link),
        central=central,
        weather=list(link.weather),
        plant=plant,
    )


def _plant(link: Link, central: CentralRun) -> PlantDescription | None:
    """Ask the model, and check its answer now: the report must not fail on it later."""
    model = link.model if link.declaration.slow else link.prepared()
    plant = model.describe_plant(central)
    if plant is None:
        return None
    if not isinstance(plant, PlantDescription):
        raise SunoddsError("describe_plant must return a PlantDescription or None.")
    if unknown := [n for n in (plant.energy, *plant.months) if n not in central.outputs]:
        raise SunoddsError(f"it names {unknown[0]}, which is not one of its outputs.")
    if len(plant.months) not in (0, 12):
        raise SunoddsError("months must name twelve outputs or none.")
    losses = [
        LossStep(str(s.label), float(s.value), str(s.unit), bool(s.total)) for s in plant.losses
    ]
    if not all(math.isfinite(step.value) for step in losses):
        raise SunoddsError("one of its losses is not a finite number.")
    return replace(
        plant,
        months=list(plant.months),
        facts=_texts(plant.facts),
        site=_texts(plant.site),
        assumptions=_texts(plant.assumptions),
        left_out=[str(effect) for effect in plant.left_out],
        losses=losses,
        losses_basis=str(plant.losses_basis),
    )


def _texts(facts: Mapping[str, str]) -> dict[str, str]:
    return {str(label): str(text) for label, text in facts.items()}


def _merged(
    options: list[Assumption], parameters: list[Assumption], link: Link
) -> tuple[list[Assumption], list[Assumption]]:
    """Where an option is also a parameter, keep the one whose value the runs had."""
    fed = {item.name: item for item in parameters if item.origin != "default"}
    names = {item.name for item in options}
    return (
        [fed.get(o.name) or replace(o, unit=_unit(link.parameter(o.name))) for o in options],
        [item for item in parameters if item.name not in names],
    )


def _without_unused_defaults(items: list[Assumption], link: Link) -> list[Assumption]:
    unused = link.declaration.unused
    return [item for item in items if item.origin != "default" or item.name not in unused]


def _options(options: pydantic.BaseModel, written: Any, prefix: str = "") -> Iterator[Assumption]:
    """List the options. What a preset filled in counts as a default, so `written` decides."""
    given = written if isinstance(written, Mapping) else dict.fromkeys(options.model_fields_set)
    for name, field in type(options).model_fields.items():
        value, key = getattr(options, name), prefix + (field.alias or name)
        stated, inner = (field.alias or name) in given, given.get(field.alias or name, {})
        if isinstance(value, pydantic.BaseModel):
            # How a table is spelled is no assumption about the plant.
            if stated or not name.endswith("format"):
                yield from _options(value, inner, f"{key}.")
        elif parts := _parts(value):
            for label, part in parts.items():
                if isinstance(own_name := getattr(part, "name", None), str) and own_name:
                    entries = dict(enumerate(inner)) if isinstance(inner, list) else {}
                    yield from _options(part, entries.get(label), f"{prefix}{own_name}.")
                    continue
                yield Assumption(
                    name=f"{key}.{label}",
                    description="",
                    value=plain(part),
                    origin="stated",
                    defaults=_unstated_numbers(part),
                )
        elif (shown := plain(value)) not in (None, "", [], {}):
            yield Assumption(
                name=key,
                description=" ".join((field.description or "").split()),
                value=shown,
                origin="stated" if stated else "default",
            )


def _parts(value: Any) -> Mapping[Any, Any]:
    """Return the entries of an option that lists like parts, such as generators or formulas."""
    entries = dict(enumerate(value)) if isinstance(value, list | tuple) else value
    is_list = isinstance(entries, Mapping) and any(
        isinstance(entry, pydantic.BaseModel) for entry in entries.values()
    )
    return entries if is_list else {}


def _unstated_numbers(part: Any) -> dict[str, float]:
    fields = part if isinstance(part, pydantic.BaseModel) else ()
    return {
        k: v
        for k, v in fields
        if is_number(v) and not isinstance(v, bool) and k not in part.model_fields_set
    }


def _parameters(
    link: Link,
    offered: Collection[str],
    values: Mapping[str, Any],
    inputs: Collection[str],
    constants: Collection[str],
) -> Iterator[Assumption]:
    sources, declared = link.sources(offered), link.declaration.parameters
    with_defaults = len(declared.keys() - sources.keys()) <= _MOST_DEFAULTS
    # What a model that reads everything is merely offered is no assumption of its own.
    for name in dict.fromkeys([*declared, *link.settings]):
        parameter, source = link.parameter(name), sources.get(name)
        reads = () if source is None else names_in(source)
        origin: Origin
        if name == "year" and name not in link.settings:
            continue
        if source is None and name in link.context.settings:
            origin, value = "stated", link.context.settings[name]
        elif source is None:
            if parameter.default is None or not with_defaults:
                continue
            origin, value = "default", parameter.default
        elif any(each in inputs for each in reads):
            origin, value = "uncertain", values.get(name)
        else:
            origin = "stated" if all(each in constants for each in reads) else "computed"
            value = values.get(name, source if isinstance(source, float) else None)
        yield Assumption(
            name=name,
            description=parameter.description,
            value=plain(value),
            unit=_unit(parameter),
            origin=origin,
            formula=source.text if isinstance(source, Formula) and not plain_name(source) else "",
            reads=list(reads),
        )


def _unit(parameter: Parameter) -> str:
    is_share = parameter.kind == "number" and parameter.low >= -1 and 0 < parameter.high <= 1
    return parameter.unit or ("fraction" if is_share else "")
