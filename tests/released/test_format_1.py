"""Results stored in format 1 open, whole, for good. Never write this folder again."""

import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import sunodds

STORED = Path(__file__).with_name("format_1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "study") / "results"


def test_every_run_and_table_comes_back(folder, assert_tables_come_back):
    results = sunodds.load(folder)
    document = json.loads((folder / "results.json").read_text("utf-8"))
    assert results.counts == document["runs"] == {"total": 24, "ok": 22, "failed": 2}
    assert results.warnings == document["warnings"]
    assert_tables_come_back(results, document)
    good = results.runs[results.runs["status"] == "ok"]
    factor = good["glass"].map({"matt": 0.8, "=clear": 0.85})
    assert good["energy"].equals(good["size"] * (good["sun"] * factor) * good["weather"])


def test_they_can_be_analysed_drawn_and_saved_again(folder, tmp_path):
    results = sunodds.analyze(folder, "compare")
    assert results.figures("summary", "large")
    again = results.chain("large").evaluate(results.runs.query("status == 'ok'").tail(2))
    assert again["energy"].tolist() == results.runs["energy"].dropna().tail(2).tolist()
    results.save(tmp_path / "again")
    assert sunodds.load(tmp_path / "again").runs.equals(results.runs)


def test_the_cache_opens_and_keeps_its_runs(folder):
    def stored():
        database = sqlite3.connect(folder / "cache.sqlite")
        rows = set(database.execute("SELECT key, outputs FROM runs"))
        database.close()
        return rows

    before = stored()
    sunodds.Study.from_file(folder.parent / "study.toml").run(workers=1, out=folder)
    assert len(before) == 12
    assert before <= stored()
