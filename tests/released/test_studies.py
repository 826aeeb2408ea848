"""Released studies still run and give the same runs, and their stored results open whole."""

import contextlib
import json
import os
import shutil
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import sunodds

HERE = Path(__file__).parent
CHANGES = tomllib.loads((HERE / "changes.toml").read_text("utf-8"))
STUDIES = sorted(p.relative_to(HERE).with_suffix(".toml").as_posix() for p in HERE.rglob("*.zip"))
SLOW = ("power_tower", "tower_p90", "optimum", "calibrate.toml")
WITHOUT_FIGURES = {
    ("analyzers/failures.toml", "failures"),
    ("examples/microgrid_sizing/study.toml", "decision"),
    ("examples/power_tower/study.toml", "stepwise"),
    ("examples/pv_calibration/study.toml", "before_after"),
    ("examples/trough/study.toml", "surrogate"),
}

# Correcting a wrong result is no break, but the stored files are never written again, and no
# tolerance is loosened. Enter the correction here, by study, with a comment that gives the reason:
# - A new default, such as one more uncertain input, changes every draw. Give the dotted keys that
#   turn it off. The study must then still run as it stands, and give the stored runs with them.
RESTORING_CHANGES = {
    # Its grid's outages last 4 h on average, so a fifth are shorter than a step and are now timed.
    "examples/microgrid_sizing/connection.toml": {"models.0.exact_outages": False},
}
# - For a corrected calculation, name the columns that it changes. They must still exist, and the
#   correction's own test holds their right values.
# Synthetic years of five or more measured ones are a correction that no stored study meets: they
# now come from blocks, and `synthetic.method = "process"` restores them. See test_real_blocks.py.
CORRECTED_COLUMNS = {}


MARKED_IF_SLOW = [
    pytest.param(name, marks=[pytest.mark.thorough] if any(w in name for w in SLOW) else [])
    for name in STUDIES
]


@pytest.fixture(params=STUDIES)
def name(request):
    return request.param


@pytest.fixture
def folder(name, tmp_path):
    """The stored results, in a copy of their study's folder."""
    results = shutil.copytree((HERE / name).parent, tmp_path / "study") / "results"
    with zipfile.ZipFile((HERE / name).with_suffix(".zip")) as archive:
        archive.extractall(results)
    return results


def document_in(folder):
    return json.loads((folder / "results.json").read_text("utf-8"))


def read_runs(path):
    """Read a table without sunodds, and to the last bit."""
    runs = pd.read_csv(path, dtype=object, encoding="utf-8-sig")
    for column in runs:
        with contextlib.suppress(ValueError):
            runs[column] = (
                runs[column].fillna("") if column == "message" else runs[column].astype(float)
            )
    return runs


def assert_same_runs(found, stored, rtol):
    pd.testing.assert_frame_equal(
        found[list(stored)], stored, check_dtype=False, check_exact=not rtol, rtol=rtol, atol=rtol
    )


def assert_holds(found, stored, place):
    """All that was stored is there, unchanged. A later format may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in found, f"{place}.{key}"
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for index, value in enumerate(stored):
            assert_holds(found[index], value, f"{place}.{index}")
    else:
        assert found == stored, place


def test_no_study_lacks_its_results():
    assert set(CHANGES) < set(STUDIES)


@pytest.mark.parametrize("name", MARKED_IF_SLOW)
def test_a_released_study_gives_the_same_runs(name, folder):
    study = sunodds.Study.from_file(folder.parent / Path(name).name, CHANGES.get(name))
    results = study.run(workers=1)
    document = document_in(folder)
    for analysis, section in document["sections"].items():
        for key, table in section["tables"].items():
            assert set(table["columns"]) <= set(results.analyses[analysis][key])

    if name in RESTORING_CHANGES:
        results = study.with_changes(RESTORING_CHANGES[name]).run(workers=1)
    stored = read_runs(folder / "runs.csv")
    assert set(stored) <= set(results.runs)
    free = ["message", *CORRECTED_COLUMNS.get(name, ())]
    assert_same_runs(results.runs, stored.drop(columns=free), rtol=1e-9)


def test_stored_results_open_whole_and_are_saved_again(
    name, folder, tmp_path, assert_tables_come_back
):
    results, document = sunodds.load(folder), document_in(folder)
    assert_same_runs(results.runs, read_runs(folder / "runs.csv"), rtol=0)
    assert results.counts == document["runs"]
    assert results.warnings == document["warnings"]
    assert_tables_come_back(results, document)
    for analysis in document["analyses"]:
        assert results.figures(analysis) or (name, analysis) in WITHOUT_FIGURES

    # Saving is the way to the findings and the rest of the document.
    again = tmp_path / "again"
    results.save(again)
    assert sunodds.load(again).runs.equals(results.runs)
    del document["format"], document["provenance"]["stored"]
    saved = document_in(again)
    for section in [*saved["sections"].values(), *document["sections"].values()]:
        for table in section["tables"].values():
            # A column that may hold labels, but has only numbers, comes back as floats.
            table["columns"] = list(table["columns"])
    assert_holds(saved, document, "results.json")


@pytest.mark.parametrize("name", MARKED_IF_SLOW)
def test_stored_results_can_be_analysed_again(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    results = sunodds.load(folder)
    for analysis, section in document_in(folder)["sections"].items():
        if not section["request"].get("use"):  # the core's own table, which no analyzer makes
            continue
        options = {**section["request"], "name": "again"}
        tables = sunodds.analyze(results, options.pop("use"), **options).analyses["again"]
        for key, table in results.analyses[analysis].items():
            assert set(table) <= set(tables[key])
            assert table.empty or not tables[key].empty


def test_a_filled_in_design_is_still_recognised():
    table = HERE / "design/filled.csv"
    results = sunodds.analyze(table, "sobol")  # which refuses anything but a Saltelli design
    filled = read_runs(table).sort_values("run", ignore_index=True)
    assert_same_runs(results.runs, filled[["run", "sun", "glass", "energy"]], rtol=0)
    assert set(results.analyses["sobol"]["indices"]["input"]) == {"sun", "glass"}


def test_a_plugin_written_for_the_release_still_runs(cli, tmp_path):
    folder = shutil.copytree(HERE / "plugin", tmp_path / "plugin")
    installed = folder / "sunodds_demo-0.1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: sunodds-demo\nVersion: 0.1.0\n")
    (installed / "entry_points.txt").write_text("[sunodds]\nsunodds_demo = sunodds_demo\n")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    done = cli("run", folder / "study.toml", env={"PYTHONPATH": path})
    assert done.returncode == 0, done.stderr
    found, stored = read_runs(folder / "results/runs.csv"), read_runs(HERE / "plugin/runs.csv")
    assert_same_runs(found, stored, rtol=1e-9)
    assert document_in(folder / "results")["analyses"]["demo_shortfall"]
