"""The public names, signatures, options, flags and table columns are promised for good.

public_interface.txt pins today's, so that nothing becomes public by accident: run this file to
write it. released/interface.txt holds what was released, with which today's must stay compatible.
"""

import ast
import dataclasses
import functools
import importlib
import inspect
import pkgutil
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pydantic
import pytest
import typer.main

import sunodds
import sunodds.stats
import sunodds.weather
import sunodds_decision
import sunodds_evidence
import sunodds_hres
import sunodds_pvlib
import sunodds_sensitivity
import sunodds_statistics
import sunodds_surrogate
from sunodds import hookspecs
from sunodds._cli.app import app
from sunodds._cli.describe import listings, option_rows
from sunodds._inputs.build import BUILT_IN, InputOptions
from sunodds._registry import installed
from sunodds._study.keys import AnalysisKeys, ModelKeys, SamplerKeys, StudyOptions
from sunodds_evidence._calibration.function import Posterior

PINNED = Path(__file__).with_name("public_interface.txt")
RELEASED = Path(__file__).with_name("released")
CORE = [
    "sunodds",
    *(f"sunodds.{m.name}" for m in pkgutil.iter_modules(sunodds.__path__) if m.name[0] != "_"),
]
# Users are handed these, and never build them, so their constructors are free to change.
HANDED_OUT = {
    "AnalysisContext", "CentralRun", "Chain", "Check", "Context", "Correction", "EventProbability",
    "Input", "InputSpace", "ModelContext", "RareValues", "Replay", "RepresentativeDays", "Results",
    "RoundContext", "SamplerContext", "SiteYears", "Stage", "TimeSeries", "TooManyFailures",
}  # fmt: skip


def signature(function):
    """Names, kinds and defaults. Annotations may be respelled freely."""
    found = inspect.signature(function)
    parameters = [
        p.replace(
            annotation=p.empty,
            default=p.default
            if type(p.default).__module__ == "builtins" or p.default is p.empty
            else ...,
        )
        for name, p in found.parameters.items()
        if name != "self" and not name.startswith("_")
    ]
    return str(found.replace(parameters=parameters, return_annotation=found.empty)).replace(
        "Ellipsis", "..."
    )


def members(path, kind):
    if issubclass(kind, pydantic.BaseModel):
        yield from (f"{path}.{name}" for name in kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            if not field.name.startswith("_"):
                yield f"{path}.{field.name}"
    for base in kind.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith("sunodds") else ():
            if name.startswith("_") and name not in ("__call__", "__getitem__"):
                continue
            if inspect.isfunction(member) or isinstance(member, classmethod):
                yield f"{path}.{name}{signature(getattr(kind, name))}"
            elif isinstance(member, property | functools.cached_property) or not issubclass(
                kind, pydantic.BaseModel
            ):
                yield f"{path}.{name}"


def construction(path, kind):
    """How a class is built, caught and unpacked."""
    for base in kind.__mro__[1:]:
        if base in (ValueError, tuple) or base in (getattr(sunodds, n) for n in sunodds.__all__):
            yield f"{path} is a {base.__name__}"
    if issubclass(kind, tuple):
        yield f"{path} unpacks to {', '.join(kind._fields)}"
    if kind.__name__ not in HANDED_OUT and not issubclass(kind, pydantic.BaseModel):
        if inspect.isfunction(kind.__init__):
            yield f"{path}.__init__{signature(kind.__init__)}"
        elif inspect.isfunction(kind.__new__):
            yield f"{path}.__new__{signature(kind.__new__)}"


def python_names(plugins):
    for module in map(importlib.import_module, [*CORE, *plugins]):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path + (signature(item) if inspect.isfunction(item) else "")
            if inspect.isclass(item):
                yield from members(path, item)
                yield from construction(path, item)
    for name, hook in vars(hookspecs).items():
        if name.startswith("sunodds_"):
            yield f"hook {name}{signature(hook)}"


def study_keys(offers):
    shared = {
        "study": StudyOptions,
        "input": InputOptions,
        "sampler": SamplerKeys,
        "model": ModelKeys,
        "analyzer": AnalysisKeys,
    }
    for place, options in shared.items():
        yield from (f"{place} key {row[0]}" for row in option_rows(options))
    components = [(offer.kind, offer.name, offer.load()) for offer in offers]
    for kind, name, component in [
        *components,
        *(("distribution", *item) for item in BUILT_IN.items()),
    ]:
        for listing in listings(kind, component, {}):
            # SAM's parameters and outputs are SAM's to name.
            if listing.rows and (listing.title == "Options" or not name.startswith("sam")):
                yield from (f"{kind} {name} {listing.header[0]} {row[0]}" for row in listing.rows)
        yield f"{kind} {name}"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            yield from (
                f"command {name} {flag}"
                for flag in [*parameter.opts, *parameter.secondary_opts]
                if flag[0] == "-"
            )


@functools.cache
def analyzer_studies():
    """The results of small studies that bring out every table of every analyzer."""
    paths = sorted(RELEASED.glob("analyzers/*.toml"))
    return {path.stem: sunodds.Study.from_file(path).run(workers=1) for path in paths}


def table_columns():
    for results in analyzer_studies().values():
        for name, tables in results.analyses.items():
            for key, table in tables.items():
                yield from (f"analyzer {name} table {key} column {column}" for column in table)


def raised(kind, action):
    with pytest.raises(kind) as caught:
        action()
    return caught.value


def handed_to_components():
    """The objects that a plugin's components meet in a run, the components among them."""
    met = []

    class Sampler(sunodds.Sampler):
        def sample(self, context):
            unit = context.generator().random((8, 1))
            sample = sunodds.Sample(design=sunodds.Design(kind="random"), unit=unit)
            met.extend([self, context, context.space, context.space.inputs["x"], sample])
            return sample

    class Model(sunodds.Model):
        def declare(self, context):
            met.extend([self, context])
            return sunodds.Declaration(reads_all=True, outputs={"y": sunodds.Output()})

        def evaluate(self, batch):
            met.append(batch)
            return {"y": batch["x"]}

    class Analyzer(sunodds.Analyzer):
        def analyze(self, context):
            met.extend([self, context, context.design, context.layout])
            return sunodds.Analysis({})

    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    sunodds.Study(inputs=inputs, sampler=Sampler, models=[Model], analyses=[Analyzer]).run()
    return met


def live_objects():
    """Yield a name and an object, for the public classes and for what public functions return."""
    study = sunodds.Study.from_file(RELEASED / "analyzers/failures.toml")
    results = analyzer_studies()["yield"]
    check = study.check(effects=True, workers=1)
    weather = sunodds.weather.read_weather(Path(pvlib.__file__).parent / "data/723170TYA.CSV")
    for item in [
        *handed_to_components(),
        study,
        check,
        results,
        results.chain(),
        results.chain().stages[0],
        sunodds.Distribution(sunodds.Options()),
        sunodds.Formula("2 * x"),
        sunodds.Profiles(0, []),
        raised(sunodds.InputError, lambda: sunodds.Formula("2 *")),
        raised(sunodds.TooManyFailures, study.with_changes({"max_failed": 0}).run),
    ]:
        name = type(item).__name__
        yield f"sunodds.{'stats.' if name == 'Layout' else ''}{name}", item
    yield "sunodds.weather.Weather", weather
    yield "sunodds.weather.Weather.data", weather.data
    yield "sunodds.weather.RecordUncertainty", sunodds.weather.RecordUncertainty([1, 2])
    yield "sunodds.stats.UndefinedAsWorst", sunodds.stats.UndefinedAsWorst([1])
    yield "sunodds.stats.GaussianProcess", sunodds.stats.GaussianProcess([[0], [1]], [0, 1])
    yield "sunodds_evidence.calibrate_parameters()", Posterior({}, {}, {}, converged=True)
    yield "sunodds.Check.effects", check.effects
    yield "sunodds.Results.counts", results.counts
    yield "sunodds.Results.provenance", results.provenance
    yield "sunodds.Results.runs", results.runs
    yield "sunodds.Chain.evaluate()", results.chain().evaluate(results.runs.head(3))
    yield "sunodds.Study.sample()", study.sample()
    yield "sunodds.read_table().attrs", sunodds.read_table(RELEASED / "analyzers/modules.csv").attrs
    yield "sunodds_decision.Objective", sunodds_decision.Objective(study, ["seed"], "energy")
    yield "sunodds_pvlib.simulate()", sunodds_pvlib.simulate(weather, dc_kw=100, tilt=30)
    replay = sunodds_hres.replay(analyzer_studies()["hybrid"])
    yield "sunodds_hres.Replay", replay
    yield "sunodds_hres.Replay.series", replay.series
    yield "sunodds_hres.Replay.worst_week", replay.worst_week

    x = pd.DataFrame(np.random.default_rng(1).uniform(1, 2, (30, 3)), columns=["a", "b", "c"])
    y = x["a"] + 0.1 * x["b"] * x["c"]
    for module, function, *arguments in [
        (sunodds_evidence, "fit_distribution", y, "normal"),
        (sunodds_evidence, "identify_parameters", lambda p, _: y.to_numpy() - p["m"], {"m": 1}),
        (sunodds_evidence, "model_uncertainty", y, x["a"]),
        (sunodds_sensitivity, "sobol_indices", y, x["a"], x),
        (sunodds_statistics, "stepwise_regression", x, y),
        (sunodds_surrogate, "fit_surrogate", x, y),
    ]:
        yield f"{module.__name__}.{function}()", getattr(module, function)(*arguments)


def contents(path, item):
    """Columns, keys or attributes. An attribute may be stored, or be a property."""
    if isinstance(item, pd.DataFrame):
        yield from (f"{path} column {name}" for name in item)
    elif isinstance(item, dict):
        for key, value in item.items():
            yield f"{path} key {key}"
            if isinstance(value, pd.DataFrame):
                yield from contents(f"{path} key {key}", value)
    else:
        yield from members(path, type(item))
        stored = getattr(item, "__dict__", ())
        yield from (f"{path}.{name}" for name in stored if not name.startswith("_"))


@functools.cache
def interface():
    offers = [offer for offer in installed().offers if offer.plugin.distribution == "sunodds"]
    plugins = sorted({offer.plugin.name for offer in offers})
    live = (line for path, item in live_objects() for line in contents(path, item))
    return {*python_names(plugins), *study_keys(offers), *flags(), *table_columns(), *live}


def parameters(text):
    """Turn "(a, *, b=1)" into parameters by name, whose defaults are text."""
    found = ast.parse(f"def f{text}: ...").body[0].args
    kinds, positional = inspect.Parameter, [*found.posonlyargs, *found.args]
    defaults = dict(zip(reversed(positional), reversed(found.defaults), strict=False))
    defaults |= dict(zip(found.kwonlyargs, found.kw_defaults, strict=True))
    return {
        p.arg: (kind, ast.unparse(defaults[p]) if defaults.get(p) else None)
        for kind, group in [
            (kinds.POSITIONAL_ONLY, found.posonlyargs),
            (kinds.POSITIONAL_OR_KEYWORD, found.args),
            (kinds.VAR_POSITIONAL, [found.vararg]),
            (kinds.KEYWORD_ONLY, found.kwonlyargs),
            (kinds.VAR_KEYWORD, [found.kwarg]),
        ]
        for p in filter(None, group)
    }


def takes_the_same_calls(old, new):
    """Whether `new` is `old`, but for optional parameters at the end or keyword-only ones."""
    old, new, kinds = parameters(old), parameters(new), inspect.Parameter
    positional = [name for name, (kind, _) in old.items() if kind <= kinds.VAR_POSITIONAL]
    return (
        list(new)[: len(positional)] == positional
        and all(
            name in new and new[name][0] == kind and default in (None, new[name][1])
            for name, (kind, default) in old.items()
        )
        and all(
            default is not None or kind in (kinds.VAR_POSITIONAL, kinds.VAR_KEYWORD)
            for name, (kind, default) in new.items()
            if name not in old
        )
    )


def broken_promises(released, today):
    def split(line):
        call = re.fullmatch(r"((?:hook )?[\w.]+(?:\(\)\.\w+)?)(\(.*\))", line)
        return call.groups() if call else (line, None)

    signatures = dict(map(split, sorted(today)))
    for line in sorted(released - today):
        name, old = split(line)
        if name not in signatures:
            yield f"{line} is gone"
        elif old and not (signatures[name] and takes_the_same_calls(old, signatures[name])):
            yield f"{line} became {name}{signatures[name] or ''}"


def test_the_interface_is_compatible_with_the_released_one():
    released = set((RELEASED / "interface.txt").read_text("utf-8").splitlines())
    assert list(broken_promises(released, interface())) == []


@pytest.mark.parametrize(
    ("old", "new", "compatible"),
    [
        ("f(a, b=1)", "f(a, b=1, c=None)", True),
        ("f(a, *, b=1)", "f(a=0, c=2, *, d=3, b=1, **more)", True),
        ("f().predict", "f().predict(x)", True),
        ("f().ppf(x)", "f().ppf(x, tail=0)", True),
        ("f().ppf(x)", "f().ppf", False),
        ("f(a, b=1)", "f(a, c=2, b=1)", False),
        ("f(a, b=1)", "f(a, b=2)", False),
        ("f(a, b=1)", "f(a, b)", False),
        ("f(a, b=1)", "f(a, *, b=1)", False),
        ("f(a, b=1)", "f(a, /, b=1)", False),
        ("f(a)", "f(x)", False),
        ("f(a)", "f(a, *, b)", False),
        ("f(a, *rest)", "f(a, b=1, *rest)", False),
        ("f(a, **keys)", "f(a)", False),
        ("f() column low", "f() column lower", False),
    ],
)
def test_what_counts_as_compatible(old, new, compatible):
    assert (not list(broken_promises({old}, {new}))) == compatible


def test_the_columns_of_every_table_are_pinned():
    lines = {line for line in interface() if re.match(r"analyzer \w+ table ", line)}
    seen = {line.partition(" column ")[0] for line in lines if " column " in line}
    declared = {line for line in lines if " column " not in line}
    assert declared == seen, "declare each table, and bring it out in released/analyzers/"


def test_the_public_interface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text("utf-8").splitlines()), interface()
    assert sorted(pinned - found) == [], "restore these; if unreleased, run this file"
    assert sorted(found - pinned) == [], "make these private, or pin them by running this file"


if __name__ == "__main__":
    # numba would take the folder coverage beside this file for the package of that name.
    sys.path = [entry for entry in sys.path if Path(entry) != Path(__file__).resolve().parent]
    PINNED.write_text("\n".join(sorted(interface())) + "\n", "utf-8", newline="\n")
