"""Runs keep their direction, design and labels on their way through a spreadsheet."""

import shutil

import openpyxl
import pandas as pd
import pytest

import sunodds
from sunodds import InputError, Study

LABELS = ["007", "1e3", "NA", "1.1", "1.10", "=x"]
AS_A_SPREADSHEET_SAVES = {"007": "7", "1e3": "1,00E+03", "1.10": "1.1"}
COST = {"formula": "k * 5 / x + 0.001 * log(u - 0.02)", "unit": "USD/kWh", "better": "lower"}
X = {"dist": "normal", "mean": 100, "sd": 10}
U = {"dist": "uniform", "low": 0, "high": 1}


def cells(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def as_excel_saves(path, to=None, change=lambda table: table):
    """Semicolons, decimal commas, a byte-order mark, nine digits, and labels taken for numbers."""
    texts = dict.fromkeys(["tech", "scenario", "message"], str)
    table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values={"lcoe": [""]})
    table = change(table.replace({"tech": AS_A_SPREADSHEET_SAVES}))
    options = {"sep": ";", "decimal": ",", "float_format": "%.9g", "lineterminator": "\r\n"}
    table.to_csv(to or path, index=False, encoding="utf-8-sig", **options)
    return to or path


def table_of(results, analysis="summary", name="exceedance"):
    return results.analyses[analysis][name]


def said(results, words):
    return any(words in warning for warning in results.warnings)


@pytest.fixture(scope="module")
def original(formula_study, tmp_path_factory):
    study = formula_study(
        {"x": X | {"per_year": True}, "u": U, "tech": {"dist": "choice", "values": LABELS}},
        {"lcoe": COST, "old": "tech == '1.10'"},
        n=60,
        years=3,
        scenarios={"01": {"k": 1}, "large": {"k": 2}},
        max_failed=0.1,
    )
    folder = tmp_path_factory.mktemp("original")
    study.run(out=folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "results")


@pytest.fixture(scope="module")
def expected(original):
    return sunodds.analyze(original, "summary")


def alone(file):
    return shutil.copy(file, file.parent.parent)


def by_value(table):
    return table.sort_values("lcoe")


def resaved_workbook(folder):
    openpyxl.load_workbook(folder / "results.xlsx").save(folder.parent / "mine.xlsx")
    return folder.parent / "mine.xlsx"


def runs_as_workbook(folder):
    sunodds.load(folder).runs.replace("=x", "'=x").to_excel(folder / "copy.xlsx", index=False)
    return folder / "copy.xlsx"


WAYS = {
    "runs.csv": lambda folder: folder / "runs.csv",
    "saved again": lambda folder: as_excel_saves(folder / "runs.csv"),
    "sorted": lambda folder: as_excel_saves(folder / "runs.csv", change=by_value),
    "its folder": lambda folder: as_excel_saves(folder / "runs.csv", change=by_value).parent,
    "under another name": lambda folder: as_excel_saves(folder / "runs.csv", folder / "mine.csv"),
    "as a workbook": runs_as_workbook,
    "results.xlsx": lambda folder: folder / "results.xlsx",
    "results.xlsx elsewhere": resaved_workbook,
}


@pytest.mark.parametrize("way", WAYS)
def test_the_runs_give_what_the_study_gave(folder, expected, way):
    results = sunodds.analyze(WAYS[way](folder), "summary")
    pd.testing.assert_frame_equal(table_of(results), table_of(expected), rtol=1e-9)
    assert results.runs["tech"].tolist() == expected.runs["tech"].tolist()
    assert (results.outputs, results.counts) == (expected.outputs, expected.counts)
    assert results.counts["failed"] > 0
    assert results.warnings == expected.warnings
    found, wanted = (table_of(each, name="statistics") for each in (results, expected))
    pd.testing.assert_frame_equal(found, wanted, rtol=1e-9)


def test_a_folder_still_loads_if_no_value_has_changed(folder, original):
    as_excel_saves(folder / "runs.csv", change=by_value)
    pd.testing.assert_frame_equal(sunodds.load(folder).runs, sunodds.load(original).runs)


def test_changed_values_are_taken_as_they_stand(folder, expected):
    as_excel_saves(folder / "runs.csv", change=lambda t: t.assign(lcoe=2 * t["lcoe"], mine=t["u"]))
    results = sunodds.analyze(folder, "summary", outputs=["lcoe", "mine"])
    p90 = "output == 'lcoe' and p == 90"
    assert table_of(results).query(p90)["value"].tolist() == pytest.approx(
        (2 * table_of(expected).query(p90)["value"]).tolist()
    )
    assert said(results, "values of lcoe were rounded or changed")
    assert said(results, "is better for mine")
    assert list(results.analyses) == ["summary"]
    with pytest.raises(InputError, match="Choose another folder"):
        results.save(folder)
    results.save(folder / "again")
    assert sunodds.load(folder / "again").outputs["lcoe"].better == "lower"


@pytest.mark.parametrize(
    ("kept", "total", "warning"),
    [
        ("scenario == 'large'", 60, None),
        ("year == 2", 120, "holds only year 2"),
        ("run > 10", 100, "lacks 20 of 120 runs"),
        ("run > 1 or year > 1", 118, "their runs lack years"),
    ],
)
def test_filtered_rows(folder, expected, kept, total, warning):
    runs = as_excel_saves(folder / "runs.csv", change=lambda table: table.query(kept))
    results = sunodds.analyze(runs, "summary")
    assert results.counts["total"] == total
    assert said(results, warning) if warning else not said(results, "lacks")
    assert set(table_of(results).query("output == 'lcoe'")["side"]) == {"undershot"}


def test_the_runs_of_another_study_get_no_design(folder):
    runs = as_excel_saves(folder / "runs.csv", change=lambda table: table.assign(u=1 - table["u"]))
    assert said(sunodds.analyze(runs, "summary"), "are not those of results.json")


@pytest.mark.parametrize("column", ["u", "lcoe", "run", "status"])
def test_a_bad_cell_in_the_runs_is_named(folder, column):
    table = cells(folder / "runs.csv")
    table.loc[3, column] = "#REF!"
    table.to_csv(folder / "runs.csv", index=False)
    with pytest.raises(InputError, match=f"row 5: column {column} holds '#REF!'"):
        sunodds.analyze(folder, "summary", outputs=["lcoe"])


def test_alone_the_runs_keep_years_and_scenarios_and_say_what_is_lost(folder, expected):
    runs = alone(folder / "runs.csv")
    guessed = sunodds.analyze(runs, "summary", outputs=["lcoe"])
    assert said(guessed, "is better for lcoe") and said(guessed, "design is unknown")
    assert said(guessed, "rows failed or lack a result")
    stated = sunodds.analyze(runs, "summary", outputs=["lcoe"], better={"lcoe": "lower"})
    assert not said(stated, "is better for")
    wanted = table_of(expected).query("output == 'lcoe'")
    assert table_of(stated)["value"].tolist() == pytest.approx(wanted["value"].tolist())


def test_a_workbook_of_the_first_release_keeps_the_direction(folder, expected):
    book = openpyxl.load_workbook(folder / "results.xlsx")
    del book["study record"]
    book.save(folder.parent / "results.xlsx")
    results = sunodds.analyze(folder.parent / "results.xlsx", "summary")
    assert table_of(results)["value"].tolist() == pytest.approx(
        table_of(expected)["value"].tolist()
    )
    assert results.runs["tech"].tolist() == expected.runs["tech"].tolist()
    assert said(results, "design is unknown")


def test_a_table_brings_no_models_along(folder):
    assert sunodds.load(folder).chain().stages
    assert not sunodds.analyze(folder / "results.xlsx", "summary").chain().stages
    with pytest.raises(InputError, match="brings no models along"):
        sunodds.analyze(folder / "runs.csv", "oat")


@pytest.mark.parametrize(
    ("sampler", "use", "name"),
    [
        ({"use": "saltelli", "n": 32}, "sobol", "indices"),
        ({"use": "morris", "n": 8}, "morris", "effects"),
        ({"use": "sobol", "n": 64}, "summary", "exceedance"),
    ],
)
def test_a_design_survives(formula_study, tmp_path, sampler, use, name):
    outputs = {"lcoe": {"formula": "5 / x + u / 100", "better": "lower"}}
    formula_study({"x": X, "u": U}, outputs, sampler=sampler).run(out=tmp_path)
    wanted = table_of(sunodds.analyze(tmp_path, use), use, name)
    runs = as_excel_saves(tmp_path / "runs.csv", change=by_value)
    study = Study(sampler={"use": "table", "file": runs}, analyses=[use])
    for results in (sunodds.analyze(runs, use), study.run()):
        pd.testing.assert_frame_equal(table_of(results, use, name), wanted, rtol=1e-6)
    if use == "morris":
        with pytest.raises(InputError, match="not a random sample"):
            sunodds.analyze(runs, "summary")


def test_the_table_sampler_keeps_labels_for_its_models(folder, expected):
    models = [{"use": "formula", "outputs": {"bond": "tech == '007'"}}]
    sampler = {"use": "table", "file": as_excel_saves(folder / "runs.csv")}
    runs = Study(sampler=sampler, models=models, analyses=[], max_failed=1).run().runs
    good = runs["status"] == "ok"
    assert runs["bond"][good].tolist() == (expected.runs["tech"][good] == "007").tolist()


def test_the_labels_of_a_handed_over_design_survive(tmp_path):
    study = Study(inputs={"tech": {"dist": "choice", "values": LABELS}}, sampler={"n": 30})
    drawn = study.sample(tmp_path / "design.csv")
    table = cells(tmp_path / "design.csv").replace({"tech": AS_A_SPREADSHEET_SAVES})
    table.assign(y=range(30)).to_csv(tmp_path / "design.csv", index=False, sep=";")
    runs = sunodds.analyze(tmp_path / "design.csv", "summary").runs
    assert runs["tech"].tolist() == drawn["tech"].tolist()


def test_sampling_again_loses_neither_results_nor_a_record(tmp_path):
    study, design = Study(inputs={"u": U, "k": 2}, sampler={"n": 10}), tmp_path / "design.csv"
    for _ in range(2):
        study.sample(design)
    assert len(list(tmp_path.iterdir())) == 2
    cells(design).assign(y=range(10)).to_csv(tmp_path / "sent.csv", index=False)
    larger = study.with_changes({"sampler.n": 12})
    larger.sample(design)
    assert sunodds.analyze(tmp_path / "sent.csv", "summary").counts["ok"] == 10
    cells(design).assign(y=range(12)).to_csv(design, index=False)
    (tmp_path / "design.design.json").unlink()
    larger.sample(design)
    assert sunodds.analyze(design, "summary").counts["ok"] == 12
