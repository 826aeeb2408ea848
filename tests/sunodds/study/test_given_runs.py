"""Runs from a table: plain ones, and designs that were handed over and filled in."""

import json

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError, Study

STUDY = """\
    [sampler]
    use = "saltelli"
    n = 256
    [inputs]
    a = { dist = "uniform", low = 0, high = 1 }
    b = { dist = "uniform", low = 0, high = 2 }
"""


@pytest.fixture
def design(files):
    study = files({"study.toml": STUDY})
    Study.from_file(study).sample(study.parent / "design.csv")
    return study.parent / "design.csv"


def fill(design, change=lambda table: table):
    table = pd.read_csv(design)
    change(table.assign(y=table["a"] + table["b"])).to_csv(design, index=False, float_format="%.6g")
    return design


def test_a_filled_in_design_is_recognised_from_the_command_line(files, cli):
    study = files({"study.toml": STUDY})
    assert cli("sample", study).returncode == 0
    design = fill(study.parent / "design.csv", lambda table: table.sort_values("y"))
    done = cli("analyze", design, "--use", "sobol", "--json")
    indices = json.loads(done.stdout)["analyses"]["sobol"]["indices"]
    assert {row["input"]: row["total"] for row in indices} == pytest.approx(
        {"a": 0.2, "b": 0.8}, abs=0.03
    )
    again = cli("sample", study)
    assert (again.returncode, "may hold results" in again.stderr) == (2, True)


def test_missing_results_are_failed_runs(design):
    fill(design, lambda table: table.assign(y=table["y"].mask(table["run"] == 5)).drop(index=9))
    runs = sunodds.analyze(design, "summary").runs
    assert runs["run"][runs["status"] == "failed"].tolist() == [5, 10]


def test_models_can_follow_a_filled_in_design(design):
    models = [{"use": "formula", "outputs": {"z": "y - b"}}]
    results = Study(sampler={"use": "table", "file": fill(design)}, models=models).run()
    totals = results.analyses["sobol"]["indices"].set_index(["output", "input"])["total"]
    assert totals["z"].to_dict() == pytest.approx({"a": 1, "b": 0}, abs=0.03)
    assert set(results.outputs) == {"y", "z"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(a=table["a"].sort_values().to_numpy()), "sort whole rows"),
        (lambda table: table.assign(run=1), "each once"),
        (lambda table: table.drop(columns="y"), "no results yet"),
        (lambda table: table.assign(design="sunodds-0123456789ab"), "record is missing"),
    ],
)
def test_a_damaged_design_is_refused(design, change, message):
    with pytest.raises(InputError, match=message):
        sunodds.analyze(fill(design, change), "summary")


def test_a_tables_columns_feed_the_models(files):
    path = files({"runs.csv": "Price,site,note\n2,north,x\n3,south,\n"})
    models = [{"use": "formula", "outputs": {"y": "price * (site == 'south')"}}]
    results = Study(sampler={"use": "table", "file": path}, models=models, analyses=[]).run()
    assert results.runs["y"].tolist() == [0, 3]


def test_without_models_the_other_numeric_columns_are_outputs():
    x = np.arange(30.0)
    table = pd.DataFrame({"x": x, "y": x**2, "remark": "fine"})
    results = Study(sampler={"use": "table", "file": table}, inputs={"x": {}}).run()
    assert list(results.outputs) == ["y"]
    assert results.analyses["stepwise"]["steps"]["r2"].tolist() == pytest.approx([1])


def test_an_empty_input_cell_is_named(files):
    path = files({"runs.csv": "x,y\n1,2\n,3\n4,5\n"})
    with pytest.raises(InputError, match="row 3"):
        sunodds.analyze(path, "summary", inputs=["x"])


def test_failed_units_are_not_taken_for_failed_runs(files):
    path = files({"lives.csv": "hours,status\n10,failed\n20,failed\n30,failed\n40,failed\n50,ok\n"})
    results = sunodds.analyze(
        path, "fit", column="hours", failed="status", families=["exponential"]
    )
    assert results.counts["failed"] == 0
    assert results.analyses["fit"]["parameters"]["value"].tolist() == pytest.approx([150 / 4])
