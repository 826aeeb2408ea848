"""What a newcomer would type either works, or says what to write."""

import dataclasses
import inspect
import re
from pathlib import Path
from types import SimpleNamespace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError, Output, Parameter, Study, SunoddsError
from sunodds._registry import Offer, Plugin
from sunodds._study.keys import StudyOptions
from sunodds_external._python import PythonModel, PythonOptions


def run(models, **keys):
    defaults = {"inputs": {"x": (1, 2)}, "sampler": {"n": 5}, "analyses": []}
    return Study(models=models, **defaults | keys).run(workers=1)


def by_row(function, **options):
    """Evaluate one run with x = 3 as a worker would, without the cost of starting one."""
    model = PythonModel(PythonOptions(function=function, **options))
    context = sunodds.ModelContext(names=frozenset("x"), _locator=None)
    model.declare(context)
    model.prepare(context)
    return model.evaluate(sunodds.Batch(size=1, values={"x": np.array([3.0])}))


@dataclasses.dataclass
class Fields:
    a: float
    b: float


class Named(NamedTuple):
    a: float
    b: float


def energy(x):
    return x


class Called:
    def __call__(self, x):
        return x


class Evaluated:
    def __init__(self, factor=1):
        self.factor = factor

    def evaluate(self, x):
        return self.factor * x


class Static:
    @staticmethod
    def evaluate(x):
        return x


@pytest.mark.parametrize(
    ("function", "outputs", "factors"),
    [
        (energy, [], {"energy": 1}),
        (energy, ["net"], {"net": 1}),
        (lambda x: 2 * x, [], {"Y": 2}),
        (lambda x: (x, 2 * x), [], {"Y1": 1, "Y2": 2}),
        (lambda x: (x, 2 * x), ["b", "a"], {"b": 1, "a": 2}),
        (lambda x: (x, 2 * x), ["Y2", "Y1"], {"Y1": 1, "Y2": 2}),
        (lambda x: Named(x, 2 * x), ["b", "a"], {"a": 1, "b": 2}),
        (lambda x: Fields(x, 2 * x), [], {"a": 1, "b": 2}),
        (lambda x: SimpleNamespace(a=x), [], {"a": 1}),
        (lambda x: pd.Series({"a": x, "b": 2 * x}), [], {"a": 1, "b": 2}),
        (lambda x: np.array([x, 2 * x]).T, ["a", "b"], {"a": 1, "b": 2}),
        (Called, [], {"Y": 1}),
        (Called(), [], {"Y": 1}),
        (Evaluated, [], {"Y": 1}),
        (Static, [], {"Y": 1}),
    ],
)
def test_outputs_get_their_names(function, outputs, factors):
    assert by_row(function, outputs=outputs) == {name: 3 * k for name, k in factors.items()}
    runs = run({"use": function, "outputs": outputs, "vectorized": True}).runs
    assert {name: set(runs[name] / runs["x"]) for name in runs.columns[4:]} == {
        name: {factor} for name, factor in factors.items()
    }


def test_an_array_stays_a_series_or_the_years_of_a_life():
    series = by_row(lambda x: np.full(8760, x), outputs={"power_kw": {"series": True}})
    assert series["power_kw"].row()[1].sum() == 3 * 8760
    model = {"use": lambda x: (x.cumsum(1), x.sum(1)), "yearly": ["x"], "vectorized": True}
    runs = run(model, years=2, inputs={"x": {"dist": (1, 2), "per_year": True}}).runs
    np.testing.assert_allclose(runs["Y1"], runs.groupby("run")["x"].cumsum())
    np.testing.assert_allclose(runs["Y2"], runs.groupby("run")["x"].transform("sum"))


@pytest.mark.parametrize(
    ("function", "outputs", "message"),
    [
        (lambda x: None, [], "returned nothing"),
        (lambda x: np.full(8760, x), [], "array of 8,760 values.*time series"),
        (lambda x: [x, x], [], "return a tuple or a dict"),
        (lambda x: (x, x), ["a"], "returned 2 values, and `outputs` names 1"),
        (lambda x: x, ["a", "b"], "returned 1 value, and `outputs` names 2"),
    ],
)
def test_a_result_that_cannot_be_named_fails(function, outputs, message):
    with pytest.raises(sunodds.RunFailed, match=message):
        by_row(function, outputs=outputs)


def test_a_cost_with_no_direction_draws_a_warning():
    def lcoe(x):
        return x

    model = {"use": lcoe, "vectorized": True}
    assert "Higher counts as better for lcoe" in run(model).warnings[0]
    assert run(model | {"outputs": {"lcoe": {"better": "lower"}}}).warnings == []


class FactorOptions(sunodds.Options):
    factor: float = 1


class Declared(sunodds.Model[FactorOptions]):
    parameters: ClassVar = {"x": Parameter()}
    outputs: ClassVar = {"Y": Output()}

    def evaluate(self, batch):
        return {"Y": getattr(self, "factor", self.options.factor) * batch["x"]}


class OwnConstructor(Declared):
    def __init__(self, factor=1):
        self.factor = factor


class Derived(Declared):
    def __init__(self, options, extra=1):
        super().__init__(options)
        self.factor = options.factor * extra


def set_afterwards():
    model = Declared()
    model.factor = 4
    return model


@pytest.mark.parametrize(
    ("model", "factor"),
    [
        (Declared, 1),
        (Declared(), 1),
        (Declared(factor=4), 4),
        ({"use": Declared(), "factor": 4}, 4),
        (OwnConstructor(4), 4),
        (Derived(FactorOptions(factor=2), 2), 4),
        (set_afterwards(), 4),
        ({"use": Evaluated(4), "vectorized": True}, 4),
    ],
)
def test_an_instance_keeps_what_it_was_given(model, factor):
    runs = run(model).runs
    assert runs["Y"].equals(factor * runs["x"])


def test_changed_options_never_meet_stale_attributes():
    def changed(model):
        study = Study(inputs={"x": (1, 2)}, models=model, analyses=[])
        return study.with_changes({"models.0.factor": 8}).run().runs

    runs = changed(Derived(FactorOptions(factor=2)))
    assert runs["Y"].equals(8 * runs["x"])
    with pytest.raises(InputError, match="options cannot be changed"):
        changed(Derived(FactorOptions(factor=2), 2))


def test_a_slow_instance_is_cached_by_its_attributes():
    class Slow(OwnConstructor):
        def declare(self, context):
            return dataclasses.replace(super().declare(context), slow=True)

    def fingerprint(model):
        return Study(inputs={"x": (1, 2)}, models=model)._plan.links[0].recipe.fingerprint

    for kind in (Slow, Evaluated):
        assert fingerprint(kind(2)) == fingerprint(kind(2)) != fingerprint(kind(3))
    runs = run(Slow(4)).runs
    assert runs["Y"].equals(4 * runs["x"])


def model_class(**members):
    return type("Plant", (Declared,), members)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": OwnConstructor}, r"Give an instance, as in OwnConstructor\(...\)"),
        ({"models": model_class(outputs={})}, "Plant declares no outputs"),
        ({"models": model_class(outputs=["Y"])}, "write the outputs of Plant as"),
        ({"models": model_class(parameters={})}, 'parameters = {"x": sunodds.Parameter'),
        ({"models": model_class(evaluate=lambda self, x, y: x)}, r"evaluate\(self, batch\)"),
        ({"models": Fields}, "a method `evaluate` or `__call__`"),
        ({"models": Fields(1, 2)}, "this Fields cannot be called"),
        ({"models": type("Big", (Called, Fields), {})}, r"give an instance, as in Big\(...\)"),
        ({"model": energy}, "Did you mean models"),
        ({"models": energy, "n": 5}, 'sampler={"n": 500}'),
        ({"models": energy, "sampler": "sobol", "analyses": "sobol"}, 'sampler="saltelli"'),
    ],
)
def test_a_slip_says_what_to_write(keys, message):
    with pytest.raises(InputError, match=message):
        Study(inputs={"x": (1, 2)}, **keys)


def test_the_keywords_are_the_keys_of_a_study_file():
    keywords = inspect.signature(Study).parameters
    assert keywords.keys() - {"study_dir", "keys"} == StudyOptions.model_fields.keys()
    described = re.findall(r"^(?:\*\*)?(\w+)\n    \S", inspect.getdoc(Study), re.MULTILINE)
    assert described == list(keywords)
    assert (Path(sunodds.__file__).parent / "py.typed").is_file()
    for key in StudyOptions.model_fields:
        with pytest.raises(InputError, match=key):
            Study(**{key: object()})


FAULTY = """\
import numpy as np
import sunodds

def fault(*_):
    return np.linalg.inv(np.zeros((2, 2)))

class Plant(sunodds.Model):
    parameters, outputs = {"x": sunodds.Parameter()}, {"y": sunodds.Output()}
    def evaluate(self, batch):
        return {"y": batch["x"]}

steps = ("__init__", "declare", "prepare", "evaluate")
models = {m: type("Faulty", (Plant,), {m: fault}) for m in steps}
sampler = type("Faulty", (sunodds.Sampler,), {"sample": fault})
analyzers = {m: type("Faulty", (sunodds.Analyzer,), {m: fault}) for m in ("check", "analyze")}
"""


def test_an_error_in_a_plugin_names_its_own_line_and_not_that_of_numpy(files, monkeypatch):
    sources = {"__init__.py": "", "parts.py": FAULTY, "broken.py": "\n\nimport no_such_library"}
    first = files({f"site-packages/faulty_acme/{name}": text for name, text in sources.items()})
    monkeypatch.syspath_prepend(first.parents[1])
    from faulty_acme import parts

    for keys in [
        *({"models": model} for model in parts.models.values()),
        {"models": parts.Plant, "sampler": parts.sampler},
        *({"models": parts.Plant, "analyses": each} for each in parts.analyzers.values()),
    ]:
        with pytest.raises(SunoddsError, match=r"LinAlgError.*\(faulty_acme/parts.py, line 5\)"):
            run(**keys)
    with pytest.raises(InputError, match=r"no_such_library.*\(faulty_acme/broken.py, line 3\)"):
        Offer("model", "plant", "faulty_acme.broken:Plant", Plugin("acme", "acme", "1")).load()


@pytest.mark.filterwarnings("error")
def test_a_variant_takes_one_model_and_a_constant_of_any_float_type():
    model = {"use": lambda x, k: k * x, "vectorized": True}
    study = Study(inputs={"x": (1, 2), "k": np.float32(3)}, models=model, analyses=[])
    found = study.with_changes({"models": model | {"use": lambda x, k: k + x}}).run()
    assert found.runs["Y"].equals(3 + found.runs["x"])
    for arguments in [(90, "Y"), ("Y", [50, 90])]:
        with pytest.raises(InputError, match="name of an output and then one number"):
            found.p(*arguments)
