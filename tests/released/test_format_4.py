"""Results of format 4, a cache of format 3 and a design of format 2 open for good."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import sunodds


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_4"), tmp_path / "study")


def test_every_run_and_table_comes_back(folder, assert_tables_come_back):
    results = sunodds.load(folder / "results")
    document = json.loads((folder / "results/results.json").read_text("utf-8"))
    assert document["format"] == 4
    assert results.counts == {"total": 12, "ok": 11, "failed": 1}
    assert_tables_come_back(results, document)
    good = results.runs.query("status == 'ok'")
    assert good["energy"].equals(good["size"] * good["specific"] * good["ratio"])


def test_the_cache_opens_and_keeps_its_runs(folder):
    def stored():
        with closing(sqlite3.connect(folder / "results/cache.sqlite")) as database:
            return set(database.execute("SELECT key, outputs FROM runs WHERE outputs IS NOT NULL"))

    before = stored()
    sunodds.Study.from_file(folder / "study.toml").run(workers=1, out=folder / "results")
    assert len(before) >= 12
    assert before <= stored()


def test_the_design_still_knows_which_inputs_are_tied(folder):
    table = folder / "design.csv"
    assert json.loads(table.with_suffix(".design.json").read_text("utf-8"))["format"] == 2
    rows = pd.read_csv(table, dtype=str)
    rows.assign(energy=rows["size"].astype(float) * 1000).to_csv(table, index=False)
    budget = sunodds.analyze(table, "summary").analyses["summary"]["budget"]
    assert "draws" in set(budget.to_numpy().ravel())
