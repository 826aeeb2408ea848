"""What scenarios share, and the quick writers, change no figure."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sunodds import Analysis, Analyzer, Options, Study, analyze
from sunodds._api.results import record_of
from sunodds._files.json_tables import json_pieces
from sunodds._files.results_json import document_text
from sunodds._files.runs_csv import write_csv
from sunodds._report.assemble import whole_report
from sunodds._report.xlsx import write_xlsx

SIZES = [1.0, 2.0, 3.0, 4.0]


def sweep(sizes, years=1, **keys):
    # The last two sizes lose runs, and not the same ones.
    formula = "size * min(sun, 1.05) + price + 0 * sqrt(1.1 + (size < 3) - price * size / 3)"
    return Study(
        inputs={
            "sun": {"dist": "normal", "mean": 1, "sd": 0.1, "per_year": years > 1},
            "price": {"dist": "uniform", "low": 0, "high": 1.2},
        },
        scenarios={"grid": {"size": sizes}},
        models=[{"use": "formula", "outputs": {"y": formula, "z": "min(sun * size, 2)"}}],
        sampler={"use": "lhs", "n": 60},
        years=years,
        max_failed=0.9,
        **keys,
    ).run()


@pytest.mark.parametrize("years", [1, 5])
def test_a_scenario_has_the_figures_that_it_would_have_alone(years):
    together = sweep(SIZES, years)
    assert together.runs.query("status != 'ok'").groupby("scenario").size().nunique() == 2
    for size in SIZES:
        alone = sweep([size], years)
        for name in ("summary", "stepwise"):
            for key, table in alone.analyses[name].items():
                own = together.analyses[name][key].query(f"scenario == 'size={size:g}'")
                pd.testing.assert_frame_equal(
                    own.reset_index(drop=True), table, check_exact=True, check_dtype=len(own) > 0
                )


def test_scenarios_whose_inputs_were_edited_share_nothing():
    results = sweep([1.0, 2.0])
    before = results.analyses["stepwise"]["correlations"].query("input == 'price'")["pearson"]
    results.runs.loc[results.runs["scenario"] == "size=2", "price"] *= -1
    after = analyze(results, "stepwise").analyses["stepwise"]["correlations"]
    assert after["pearson"][before.index].tolist() == pytest.approx(before * [1, 1, -1, -1])


def test_an_analyzer_may_work_on_a_changed_copy_of_its_context():
    class Halves(Analyzer[Options]):
        def analyze(self, context):
            context.runs["double"] = 2 * context.runs["y"]
            half = replace(context, runs=context.runs[:30])
            row = {
                "whole": context.sample["double"].mean(),
                "years": context.by_year("double").mean(),
                "half": half.p_values("y", [50])[0].value,
            }
            return Analysis.from_rows({"found": [row]}, {"found": [*row, "absent"]})

    results = sweep([1.0, 2.0], analyses=[Halves])
    found, y = results.analyses["Halves"]["found"], results.runs["y"].to_numpy().reshape(2, 60)
    assert found["whole"].tolist() == found["years"].tolist() == pytest.approx(2 * y.mean(axis=1))
    assert found["half"].tolist() == pytest.approx(np.median(y[:, :30], axis=1))
    assert found["absent"].isna().all()


def test_a_row_of_arrays_gives_a_row_for_each_element():
    def table(**second):
        rows = [{"k": "a", "x": np.array([1.0, 2]), "y": np.array([3, 4])}, {"k": "b", **second}]
        return Analysis.from_rows({"t": rows}, {"t": ["x", "k", "y"]}).tables["t"]

    expected = pd.DataFrame({"x": [1.0, 2, 5], "k": ["a", "a", "b"], "y": [3, 4, 6]})
    pd.testing.assert_frame_equal(table(x=np.array([5.0]), y=np.array([6])), expected)
    with pytest.raises(ValueError, match="differ in length"):
        table(x=np.array([5.0]), y=np.array([6, 7]))


def test_repeated_numbers_keep_every_bit_in_the_file_of_runs(tmp_path):
    runs = pd.DataFrame({"run": [1, 2] * 3, "x": [0.0, -0.0, math.nan, 0.1 + 0.2, -0.0, math.nan]})
    write_csv(runs, tmp_path / "runs.csv")
    lines = ["run,x", "1,0.0", "2,-0.0", "1,", "2,0.30000000000000004", "1,-0.0", "2,"]
    assert (tmp_path / "runs.csv").read_text().splitlines() == lines


def test_the_report_ranks_a_sweep_that_is_too_long_to_list():
    results = sweep([size / 10 for size in range(1, 21)], analyses=["summary"])
    report = whole_report(record_of(results), pytest.fail)
    [blocks] = [each["blocks"] for each in report["chapters"] if each["title"] == "Scenarios"]
    picture, table = blocks[2:4]
    assert picture["caption"] == "P90 of Y, in all scenarios"
    assert [row[:2] for row in table["rows"][::6]] == [["1", "size=2"], ["20", "size=0.1"]]
    assert float(table["rows"][0][3]) == pytest.approx(
        results.p("y", 90, scenario="size=2"), abs=5e-4
    )


def test_a_sheet_reads_back_as_it_was_given(tmp_path):
    count = 30_000  # more than is written at once
    odd = ["=1+1", " a & <b> ", "x\ry\x00", 1, True, 1.5, None, math.inf, "", np.float32(2)]
    table = pd.DataFrame(
        {"n": range(count), "x": np.arange(count) / 8 - 1e-300, "yes": True, "text": "é %s"}
    )
    sheets = {"odd": pd.DataFrame({"=v": odd, "end": 0}), "empty": table[:0], "long": table}
    write_xlsx(sheets, tmp_path / "a.xlsx", ["empty"])
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)
    cells = [row[0] for row in book["odd"].iter_rows()]
    expected = ["=v", "=1+1", " a & <b> ", "x\ry\ufffd", 1, True, 1.5, None, None, None, 2]
    assert [repr(cell.value) for cell in cells] == list(map(repr, expected))
    assert "f" not in {cell.data_type for cell in cells}
    assert (book["empty"].sheet_state, len(list(book["empty"].values))) == ("hidden", 1)
    assert list(book["long"].values)[1:] == list(table.itertuples(index=False, name=None))
    book.close()


@pytest.mark.parametrize("text", ["plain", "Δ 🌞", "\udcff"])
def test_the_document_is_strict_ascii_json(text):
    written = document_text({text: [text, math.nan, -math.inf, 1e-7, 0.1 + 0.2, 10**30]})
    assert written.isascii()
    assert json.loads(written) == {text: [text, None, None, 1e-7, 0.1 + 0.2, 10**30]}


def test_tables_are_written_as_their_rows_would_be():
    texts, odd = ['a,\n "b" [Δ]', None, "", "a"], [[1, {"k": 2}], None, True, 1.5]
    columns = {"x": [0.1, math.nan, -0.0, math.inf], "n": [1, 2, 3, 4], 'R² "%s"': texts}
    columns |= {"odd": odd, "yes": [True, False, True, True]}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    rows *= 3000  # more than is written at once
    table = pd.DataFrame(rows)

    def document(whole, empty):
        return {"a": {"b": [1]}, "tables": {"no": {}, "é": {"whole": whole, "empty": empty}}}

    written = "".join(json_pieces(document(table, table[:0])))
    assert written.splitlines() == document_text(document(rows, [])).splitlines()


def test_a_plain_study_imports_no_slow_part_of_scipy():
    code = """
import sys, sunodds
sunodds.Study(
    inputs={"x": {"dist": "triangular", "low": 0, "mode": 1, "high": 3}},
    models=[{"use": "formula", "outputs": {"y": "2 * x"}}],
).run()
assert not {"scipy.stats", "scipy.optimize"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
