"""Bad input is refused before anything runs."""

from typing import ClassVar

import pytest

import sunodds
from sunodds import InputError, Output, Parameter, Study

UNIT = {"dist": "uniform", "low": 0, "high": 1}
STUDY = """\
    name = "Café"
    [inputs]
    x = { dist = "uniform", low = 0, high = 1 }
    [[models]]
    use = "formula"
    outputs.y = "2 * x"
"""


class Receiver(sunodds.Model):
    parameters: ClassVar = {
        "absorptance": Parameter("receiver absorptance", low=0, high=1, default=0.9),
        "panels": Parameter(kind="integer", default=4),
    }

    def declare(self, context):
        outputs = {"heat": Output()}
        return sunodds.Declaration(parameters=self.parameters, outputs=outputs, slow=True)

    def evaluate(self, batch):
        raise AssertionError("nothing may run")


def test_a_misspelt_input_is_matched_to_the_parameter():
    with pytest.raises(InputError) as caught:
        Study(inputs={"absorbtance": UNIT}, models=[Receiver])
    assert str(caught.value) == (
        "inputs.absorbtance is used by no model.\n"
        "Did you mean absorptance (Receiver: receiver absorptance, 0 to 1)?"
    )


@pytest.mark.parametrize(
    ("inputs", "settings", "message"),
    [
        ({"absorptance": {"dist": "uniform", "low": 91, "high": 95}}, {}, "must be .* 0 to 1"),
        ({"absorptance": {"dist": "normal", "mean": 0.94, "sd": 0.015}}, {}, "truncate"),
        ({"a": UNIT, "b": UNIT}, {"absorptance": "0.51 * (a + b)"}, "reaches 1.02"),
        ({}, {"absorptance": 94}, "absorptance is 94"),
        ({"panels": UNIT}, {}, "whole number"),
        ({"absorptance": {"dist": "choice", "values": ["a", "b"]}}, {}, "finite number"),
        ({}, {"absorbtance": 0.9}, "Did you mean absorptance"),
        ({"absorptance": UNIT}, {"absorptance": 0.9}, "takes its place"),
        ({"clean": UNIT}, {"absorptance": "0.9 * claen"}, "Did you mean clean"),
    ],
)
def test_what_feeds_a_parameter_is_checked(inputs, settings, message):
    with pytest.raises(InputError, match=message):
        Study(inputs=inputs, models=[{"use": Receiver, "set": settings}], sampler={"n": 4})


def test_a_negligible_tail_passes():
    inputs = {"absorptance": {"dist": "normal", "mean": 0.94, "sd": 0.01}}
    assert len(Study(inputs=inputs, models=[Receiver], sampler={"n": 9}).sample()) == 9


def test_a_range_behind_a_fast_model_is_checked_before_the_slow_one():
    models = [{"use": "formula", "outputs": {"absorptance": "100 * x"}}, Receiver]
    with pytest.raises(InputError, match="absorptance is 50, but must be"):
        Study(inputs={"x": UNIT}, models=models).run()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seeed": 1}, "seeed: unknown key. Did you mean seed"),
        ({"sampler.use": "lsh"}, "sampler.use: there is no sampler 'lsh'. Did you mean lhs"),
        ({"sampler.nn": 5}, "sampler.nn: unknown key"),
        ({"sampler.n": 10**12}, "limit|less than"),
        ({"years": 201}, "at most 200"),
        ({"inputs.k": 1, "scenarios.grid.k": list(range(10_001))}, "limit of 10,000"),
        ({"models.0": {"use": "cost", "om_cost": 1}}, r"put it under \[models.set\]"),
        ({"models.0.seed": 1}, "belongs at the top"),
        ({"models.3.use": "x"}, "numbered from 0"),
        ({"models.0.outputs.x": "1"}, "same name as an input"),
        ({"models.0.outputs.y": "x * z"}, "needs z"),
        ({"models.0.outputs.y": {"formula": "x", "beter": "lower"}}, "Did you mean better"),
        ({"models.0.timeout": 5}, "only to slow models"),
        ({"max_failed": 5}, "max_failed"),
        ({"inputs.run": 1}, "reserved"),
        ({"inputs.k": 10**400}, "finite number"),
        ({"analyses": [{"use": "summary", "outputs": ["yy"]}]}, "no output yy. Did you mean y"),
        ({"analyses": ["summary", "summary"]}, "two analyses"),
        ({"scenarios": {"a": {"k": 1}}}, "scenarios.a.k is used by no model"),
        ({"scenarios": {"a": {"x": 1}}}, "an uncertain input has this name"),
    ],
)
def test_errors_name_the_file_and_the_place(files, changes, message):
    with pytest.raises(InputError, match=f"study.toml: .*({message})"):
        Study.from_file(files({"study.toml": STUDY}), changes)


def test_all_errors_come_together(files):
    changes = {"sead": 1, "sampler.n": "many", "inputs.x.low": 9, "inputs.idle": 1}
    with pytest.raises(InputError) as caught:
        Study.from_file(files({"study.toml": STUDY}), changes | {"analyses": ["sumary"]})
    assert len(caught.value.problems) == 5


def test_a_misspelt_label_is_refused(formula_study):
    inputs = {"tech": {"dist": "choice", "values": ["tower", "trough"]}}
    with pytest.raises(InputError, match=r"never 'towr'\. Did you mean tower"):
        formula_study(inputs, {"y": "tech == 'towr'"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    folder = tmp_path / "Étude [1] x"
    (folder / "données").mkdir(parents=True)
    (folder / "données" / "runs.csv").write_text("x\n1\n3\n")
    text = STUDY + "[sampler]\nuse = 'table'\nfile = 'données\\runs.csv'\n"
    (folder / "study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    results = Study.from_file(folder / "study.toml", {"analyses": []}).run()
    assert (results.name, results.runs["y"].tolist()) == ("Café", [2, 6])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (r'file = "C:\Users\me.csv"', "backslash"),
        (r'file = "data\new.csv"', "backslash"),
        ("file = “runs.csv”", "curly"),
        ("n = 1,5", "decimal point"),
    ],
)
def test_typing_slips_are_explained(files, line, message):
    with pytest.raises(InputError, match=message):
        Study.from_file(files({"study.toml": f"[sampler]\nuse = 'table'\n{line}\n"}))


def test_too_many_yearly_draws_are_refused():
    inputs = {f"x{index}": UNIT | {"per_year": True} for index in range(30)}
    with pytest.raises(InputError, match="limit of 5,000"):
        Study(inputs=inputs, years=200, analyses=[])
