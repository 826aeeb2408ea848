"""The top level of a study as written, and the keys that every model and analysis takes."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PositiveFloat

from sunodds._base.errors import InputError, Problems, suggest
from sunodds._base.limits import MAX_INPUTS, MAX_STUDY_BYTES, MAX_YEARS
from sunodds._contracts.component import Component, options_class
from sunodds._contracts.options import Options, Share, parse
from sunodds._files.text import read_text
from sunodds._inputs.correlations import CorrelationOptions
from sunodds._registry import Plugin, installed

RESERVED = ("run", "status", "message", "scenario", "year", "pi")


class PrecisionOptions(Options):
    """Grow the sample until one figure is known well enough."""

    output: str
    """The output that the figure is of."""
    p: float | None = Field(None, gt=0, lt=100)
    """Which P-value, such as 90; the mean if left out."""
    within: Share = Field(gt=0)
    """The half-width of its 95% interval, as a share of the figure, such as "0.2%"."""
    max_runs: int = Field(ge=2)
    """The sample never grows past this."""


class StudyOptions(Options):
    """The keys at the top of a study file."""

    name: str = "Study"
    """The title of the report."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes every random draw."""
    years: int = Field(1, ge=1, le=MAX_YEARS)
    """The years of life in each run."""
    simulate_years: Literal["auto", "all"] = "auto"
    """With "auto", a slow model that varies by year simulates one year of each run, and the
    surrogate supplies the rest. With "all" it simulates every year."""
    max_failed: Share = 0.02
    """The share of runs that may fail, such as "2%"."""
    sampler: Any = None
    """How the runs are chosen; `lhs` by default."""
    precision: PrecisionOptions | None = None
    """A precision to reach, starting from the sampler's n."""
    inputs: dict[str, Any] = Field(default_factory=dict, max_length=MAX_INPUTS)
    """The uncertain inputs by name; a bare number is a constant."""
    correlations: list[CorrelationOptions] = Field(default_factory=list)
    """Rank correlations between inputs."""
    models: list[Any] = Field(default_factory=list)
    """The chain of models; each sees the inputs and all earlier outputs."""
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Design alternatives."""
    analyses: list[Any] | None = None
    """What to work out from the runs; `summary` and `stepwise` by default."""


class ModelKeys(Options):
    """The keys that every model takes, beside its own options."""

    use: Any
    """The model's name; `sunodds plugins` lists them."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Values for parameters: a number is a constant, a string is a formula."""
    prefix: str = ""
    """Put before the name of each output, to keep two models' outputs apart."""
    timeout: PositiveFloat | None = None
    """Seconds that one run of a slow model may take."""
    retries: int = Field(0, ge=0, le=100)
    """How often a failed run of a slow model is tried again, after a growing pause."""


class AnalysisKeys(Options):
    """The keys that every analysis takes, beside its own options."""

    use: Any
    """The analyzer's name; `sunodds plugins` lists them."""
    name: str | None = None
    """Its name in the results; by default the analyzer's."""
    outputs: list[str] | None = Field(None, min_length=1)
    """The outputs to analyse; by default all."""


class SamplerKeys(Options):
    """The key that every sampler takes, beside its own options."""

    use: Any = "lhs"
    """The sampler's name; `sunodds plugins` lists them."""


def read_study_file(path: Path) -> dict[str, Any]:
    if path.is_dir():
        raise InputError(f"it is a folder. Name the study file, such as {path / 'study.toml'}.")
    text = read_text(path, limit=MAX_STUDY_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets nest too deeply to read.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        shown = f"\n    {line[:200]}" if line else ""
        raise InputError(f"it is not valid TOML: {error}. {_toml_hint(line)}{shown}") from None


def _toml_hint(line: str) -> str:
    if "\\" in line:
        return "Between double quotes a backslash starts an escape: use / or single quotes."
    if re.search("[“”‘’]", line):
        return "Replace the curly quotes with straight ones."
    if re.search("[\u00a0\u2212\u2013\u200b]", line):
        return "The line holds a typographic space or minus sign: type it again."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, and without commas."
    if re.search(r"=\s*[\d.]+\s*%", line):
        return 'Put a percentage in quotes: "2%".'
    return "Text needs quotes, and a key may stand only once."


def as_block(written: Any) -> dict[str, Any]:
    """Spell out Python's short forms: a name, a class, an instance or a plain function."""
    if isinstance(written, Mapping):
        return dict(written)
    if isinstance(written, Component):
        return {"use": type(written), **written.options.model_dump(exclude_unset=True)}
    if callable(written) and not (isinstance(written, type) and issubclass(written, Component)):
        return {"use": "python", "function": written}
    return {"use": written}


def build_component(
    kind: str, block: Mapping[str, Any], shared: type[Options], place: str
) -> tuple[Any, Any, Plugin | None]:
    """Return the component that a block names, its shared keys, and the plugin it came from."""
    problems = Problems()
    with problems.at():
        keys = parse(shared, {k: block[k] for k in block if k in shared.model_fields}, place)
    if "use" not in block:
        problems.raise_any()
    use = block["use"] if "use" in block else vars(keys)["use"]
    own = {key: value for key, value in block.items() if key not in shared.model_fields}
    plugin = None
    if not (isinstance(use, type) and issubclass(use, Component)):
        try:
            offer = installed().find(kind, str(use))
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
        parsed = parse(options, {key: own[key] for key in own if key not in wrong}, place)
    problems.raise_any()
    return use(parsed), keys, plugin


def _key_hint(key: str, known: set[str], component: type) -> str:
    if key in getattr(component, "parameters", {}):
        return "It is a parameter: put it under [models.set]."
    if key in StudyOptions.model_fields:
        return "It belongs at the top of the file, above every [section]."
    return suggest(key, sorted(known))


def component_name(use: Any) -> str:
    return str(getattr(use, "__name__", use))
