"""A JSON Schema of study files, made from the declarations of whatever is installed."""

import contextlib
from collections.abc import Mapping
from typing import Any

import pydantic
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from sunodds._base.errors import InputError
from sunodds._base.options import Options
from sunodds._contracts.component import options_class
from sunodds._inputs.build import BUILT_IN, InputOptions
from sunodds._registry import installed
from sunodds._study.keys import AnalysisKeys, ModelKeys, SamplerKeys, StudyOptions

_NUMBER = {"type": "number"}
_PERCENTAGE = {"type": "string", "pattern": r"%\s*$"}


class _Generator(GenerateJsonSchema):
    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        # A function or a DataFrame, which only Python can give.
        return {"not": {}}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        inner = super().function_before_schema(schema)
        name = getattr(schema["function"]["function"], "__name__", "")
        if name == "_plain_values" or schema["schema"]["type"] == "model-fields":
            return inner
        # Such a validator admits a short form, like "2%", which its code alone describes.
        kinds = ["string", "number", "boolean"]
        if inner.get("type") != "array":
            kinds.append("array")
        return {"anyOf": [inner, {"type": kinds}]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Any] = {}

    def table(self, options: type[pydantic.BaseModel], owner: str) -> dict[str, Any]:
        """Return the schema of an options class; `owner` keeps like-named classes apart."""
        template = f"#/definitions/{owner}.{{model}}"
        schema = options.model_json_schema(schema_generator=_Generator, ref_template=template)
        self.definitions |= {f"{owner}.{k}": item for k, item in schema.pop("$defs", {}).items()}
        return {"properties": {}, "required": [], **schema}

    def block(
        self, key: str, shared: type[Options], kinds: Mapping[str, type], extra: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return the schema of a table in which `key` chooses which other keys there are."""
        common = self.table(shared, shared.__name__)["properties"]
        cases = []
        for name, component in kinds.items():
            own = self.table(options_class(component, Options), f"{shared.__name__}.{name}")
            own["properties"] = {**common, **extra, **own["properties"]}
            cases.append(
                {"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": own}
            )
        # Any other text is allowed too: a name in scipy.stats, or one with its distribution.
        names = {"anyOf": [{"enum": list(kinds)}, {"type": "string"}]}
        return {"type": "object", "properties": {key: common[key] | names}, "allOf": cases}


def _components(kind: str) -> dict[str, type]:
    found = {}
    for name in installed().names(kind):
        with contextlib.suppress(InputError):
            found[name] = installed().find(kind, name).load()
    return found


def _with_percentages(schema: Any) -> Any:
    """Return a schema that takes a percentage such as "4%" wherever it takes a number."""
    if isinstance(schema, list):
        return [_with_percentages(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") == "number":
        notes = {key: schema[key] for key in ("description", "default") if key in schema}
        return {**notes, "anyOf": [schema, _PERCENTAGE]}
    return {key: _with_percentages(item) for key, item in schema.items()}


def study_schema() -> dict[str, Any]:
    builder = _Builder()
    schema = builder.table(StudyOptions, "study")
    keys = schema["properties"]
    families = {**_components("distribution"), **BUILT_IN}
    entry = builder.block("dist", InputOptions, families, {"low": _NUMBER, "high": _NUMBER})
    entry = _with_percentages(entry)
    analysis = builder.block("use", AnalysisKeys, _components("analyzer"), {})
    keys["sampler"] |= builder.block("use", SamplerKeys, _components("sampler"), {})
    keys["inputs"]["additionalProperties"] = {"anyOf": [entry, _NUMBER, {"type": "string"}]}
    keys["models"]["items"] = builder.block("use", ModelKeys, _components("model"), {})
    keys["analyses"] = {
        "description": keys["analyses"]["description"],
        "type": "array",
        "items": {"anyOf": [analysis, {"type": "string"}]},
    }
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "sunodds study"}
    return {**schema, **header, "definitions": builder.definitions}
