import hashlib
import json
import shutil

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunodds
from sunodds import InputError, Study
from sunodds._files.runs_csv import read_csv, write_csv

TEXTS = ["=1+1", "<script>alert(1)</script>", "'quoted", "-", "NA", "007", 'a,b\n"c" $x^$']
UNIT = {"dist": "uniform", "low": 0, "high": 1}


@pytest.fixture(scope="module")
def stored(formula_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    inputs = {"x": UNIT | {"description": TEXTS[1]}, "tech": {"dist": "choice", "values": TEXTS}}
    outputs = {"=y": {"formula": "k * log(x - 0.02) + (tech == '007')", "unit": TEXTS[1]}}
    scenarios = {"=one": {"k": 1}, TEXTS[1]: {"k": 2}}
    study = formula_study(
        inputs,
        outputs,
        n=50,
        name=TEXTS[1],
        scenarios=scenarios,
        years=2,
        analyses=["summary", "stepwise"],
    )
    return study.run(out=folder), folder


def test_results_come_back_whole(stored):
    results, folder = stored
    loaded = sunodds.load(folder)
    pd.testing.assert_frame_equal(loaded.runs, results.runs, check_exact=True)
    assert loaded.analyses.keys() == results.analyses.keys() == {"summary", "stepwise", "failures"}
    for name, tables in results.analyses.items():
        for key, table in tables.items():
            assert loaded.analyses[name][key].to_csv() == table.to_csv()
    assert (loaded.warnings, loaded.outputs) == (results.warnings, results.outputs)
    assert loaded.provenance == results.provenance
    assert loaded.figures("summary").keys() == results.figures("summary").keys() != set()


def test_the_document_is_strict_json(stored):
    document = json.loads((stored[1] / "results.json").read_text(), parse_constant=pytest.fail)
    assert document["format"] == 3
    assert document["runs"] == {"total": 100, "ok": 98, "failed": 2}
    assert {"sunodds", "numpy"} <= document["provenance"]["packages"].keys()


def test_text_stays_text(stored):
    results, folder = stored
    for html in ((folder / "report.html").read_text("utf-8"), results._repr_html_()):
        assert "<script>" not in html
        assert "&lt;script&gt;" in html
        assert "could not be drawn" not in html
    book = openpyxl.load_workbook(folder / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=y", "=one")} == {"s"}
    assert {"summary exceedance", "stepwise steps", "runs"} <= set(book.sheetnames)
    raw = pd.read_csv(folder / "runs.csv", dtype=str, keep_default_na=False)
    assert not any(text.startswith("=") for text in [*raw.columns, *raw["tech"], *raw["scenario"]])


_TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"))


@given(st.lists(st.tuples(_TEXT, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_any_text_and_number_survives_the_csv(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    table = pd.DataFrame(rows, columns=["text", "number"])
    write_csv(table, path)
    assert read_csv(path, ["text"]).to_numpy().tolist() == table.to_numpy().tolist()


def test_provenance_has_the_hash_of_each_file(files):
    study = files(
        {"study.toml": "seed = 7\n[sampler]\nuse = 'table'\nfile = 'a.csv'", "a.csv": "y\n1\n2\n"}
    )
    provenance = Study.from_file(study).run().provenance
    assert provenance["seed"] == 7
    assert provenance["files"] == {
        name: hashlib.sha256(study.with_name(name).read_bytes()).hexdigest()
        for name in ("study.toml", "a.csv")
    }
    assert sorted(path.name for path in study.parent.iterdir()) == ["a.csv", "study.toml"]


@pytest.mark.parametrize("name", ["report.html", "results.json", "runs.csv", "results.xlsx"])
def test_a_foreign_file_is_never_replaced(formula_study, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not written by sunodds"):
        formula_study({"x": UNIT}, {"y": "x"}).run(out=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_newer_format_is_neither_read_nor_replaced(formula_study, tmp_path):
    (tmp_path / "results.json").write_text('{"format": 99}')
    for attempt in (sunodds.load, lambda out: formula_study({"x": UNIT}, {"y": "x"}).run(out=out)):
        with pytest.raises(InputError, match="format 99, from a newer sunodds"):
            attempt(tmp_path)


def test_edited_runs_are_not_taken_for_the_stored_ones(stored, tmp_path):
    folder = shutil.copytree(stored[1], tmp_path / "copy")
    pd.read_csv(folder / "runs.csv").round(2).to_csv(folder / "runs.csv", index=False)
    with pytest.raises(InputError, match="it was edited"):
        sunodds.load(folder)


def test_an_analysis_of_stored_results_equals_the_first(stored):
    results, folder = stored
    again = sunodds.analyze(folder, "summary", name="again").analyses["again"]
    pd.testing.assert_frame_equal(again["exceedance"], results.analyses["summary"]["exceedance"])


def test_stored_results_rebuild_their_models_only_from_unchanged_files(files, tmp_path):
    study = (
        "[inputs]\nx = {dist='uniform', low=0, high=1}\n[[models]]\nuse='python'\nfunction='m.py:f'"
    )
    path = files(
        {"study.toml": study + "\nvectorized=true", "m.py": "def f(x): return {'y': 2 * x}"}
    )
    Study.from_file(path).run(out=tmp_path / "out")
    assert sunodds.load(tmp_path / "out").chain().evaluate(pd.DataFrame({"x": [4]}))[
        "y"
    ].tolist() == [8]
    files({"m.py": "def f(x): return {'y': 3 * x}"})
    with pytest.raises(InputError, match=r"m\.py has changed"):
        sunodds.load(tmp_path / "out").chain()


def test_a_failing_analyzer_costs_no_run(formula_study, tmp_path):
    class Broken(sunodds.Analyzer):
        def analyze(self, context):
            return 1 / 0

    with pytest.raises(InputError, match="ZeroDivisionError"):
        formula_study({"x": UNIT}, {"y": "x"}, analyses=[Broken, "summary"]).run(out=tmp_path)
    assert list(sunodds.load(tmp_path).analyses) == ["summary"]
