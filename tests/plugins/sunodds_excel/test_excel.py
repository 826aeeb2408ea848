import datetime
import re
import subprocess
import sys
import tomllib
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

import sunodds

X = {"x": {"dist": "uniform", "low": 1, "high": 3}}


@pytest.fixture
def workbook(tmp_path):
    """Write cells to the sheet S. `stored` are results, as a spreadsheet would have saved them."""

    def write(cells, stored=None, change=lambda book: None, name="model.xlsx", parts=()):
        book = openpyxl.Workbook()
        book.active.title = "S"
        for address, value in ({"A1": 2} | cells).items():
            book.active[address] = value
        change(book)
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain:
            content = {part: plain.read(part).decode() for part in plain.namelist()}
        sheet = "xl/worksheets/sheet1.xml"
        for address, value in (stored or {}).items():
            empty = rf'(<c r="{address}".*?)<v ?(/>|></v>)'
            content[sheet] = re.sub(empty, rf"\1<v>{value}</v>", content[sheet], count=1)
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part, text in (content | dict.fromkeys(parts, "")).items():
                archive.writestr(part, text)
        return str(tmp_path / name)

    return write


def study(file, cells=None, outputs=None, inputs=X, years=1, **keys):
    block = {"use": "excel", "file": file, "inputs": cells or {"x": "S!A1"}}
    block |= {"outputs": outputs or {"y": "S!B1"}, **keys}
    return sunodds.Study(
        years=years, inputs=inputs, models=[block], sampler={"n": 6}, analyses=[], max_failed=1
    )


def in_process(study, **values):
    """Evaluate rows in turn with one model, which spares the start of a worker."""
    stage = study._plan.links[0].stage
    rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    batches = [stage.batch({k: np.array([v]) for k, v in (r | {"run": 1}).items()}) for r in rows]
    return [stage.prepared().evaluate(batch)["y"][0] for batch in batches]


def warnings(study):
    return " ".join(study._plan.warnings)


def test_the_example_meets_the_reference_case_and_a_calculation_by_hand(examples, tmp_path):
    path = examples / "workbook" / "model.xlsx"
    before = path.read_bytes()
    config = tomllib.loads(path.with_name("study.toml").read_text("utf-8"))
    config["models"][0] |= {"file": str(path)}
    config["inputs"]["capital"] = {"dist": "uniform", "low": 0.9e6, "high": 1.1e6}
    config |= {"sampler": {"n": 8}, "analyses": []}
    central = sunodds.Study(**config).check(workers=1).central
    assert central["npv"] == pytest.approx(441_831.6281, abs=1e-4)
    assert (central["irr"], central["lcoe"]) == pytest.approx((0.11715898, 0.07362047), abs=5e-9)

    results = sunodds.Study(**config).run(workers=1)
    runs = results.runs
    aged = (1 - runs["degradation"] / 100) ** (runs["year"] - 1)
    cash = 0.1 * 1000 * runs["first_energy"] * runs["weather"] * aged - 20_000
    assert np.allclose(runs["cash_flow"], cash, rtol=1e-13)
    for rate, value in [(0.07, runs["npv"]), (runs["irr"], 0)]:
        present = (cash / (1 + rate) ** runs["year"]).groupby(runs["run"]).transform("sum")
        assert np.allclose(present - runs["capital"], value, rtol=0, atol=1e-5)
    assert path.read_bytes() == before


def test_an_error_fails_its_run_alone_and_names_where_it_arises(workbook):
    file = workbook({"C1": "=SQRT(A1-2)", "D1": "=C1+1", "B1": "=D1*2"})
    runs = study(file).run(workers=1).runs
    bad = runs["x"] < 2
    assert runs["message"][bad].str.endswith("y: S!B1 is #NUM!, from S!C1").all()
    assert np.allclose(runs["y"][~bad], 2 * np.sqrt(runs["x"][~bad] - 2) + 2)
    optional = study(file, outputs={"y": {"cell": "S!B1", "optional": True}})
    assert np.isnan(in_process(optional, x=[1.0])[0])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B1": "=IF(A1>2.5,IFERROR(MYMACRO(A1),0),1)"}, "S!B1 uses the function MYMACRO"),
        ({"B1": "=C1", "C1": "=VDB(A1,0,5,0,1)"}, "S!C1 uses the function VDB"),
        ({"B1": "=A1*[1]Prices!B2"}, "S!B1 reads another workbook"),
        ({"B1": "=A1*'[1]My prices'!B2"}, "S!B1 reads another workbook"),
        ({"B1": "=A1*[1]!price"}, "S!B1 reads another workbook"),
        ({"B1": "=A1+C1", "C1": "=B1/10"}, "S![BC]1 is part of a circular"),
        ({"B1": "=IFERROR(C1,0)", "C1": "=A1+D1", "D1": "=C1/9"}, "S![CD]1 is part of a circular"),
        ({"B1": "=A1*RAND()"}, "S!B1 uses RAND"),
        ({"B1": "=A1+TODAY()"}, "S!B1 uses TODAY"),
        ({"B1": '=INDIRECT("A1")'}, "S!B1 uses INDIRECT"),
        ({"B1": "=A1*prise"}, "S!B1 uses the name prise"),
        ({"B1": "=SUM((A1,A2))"}, "S!B1 joins"),
        ({"B1": "=A1+*("}, "S!B1 has a formula that the engine cannot read"),
        ({"B1": "=SUMPRODUCT(SUMIF(A1:A2,{1,2}))"}, "S!B1 gives SUMIF several values"),
        ({"B1": "=A1+C2", "C1": DataTableFormula("C1:C3", r1="A1")}, "S!C2 lies in a data table"),
        ({"B1": "=A2*2", "C1": "=A1"}, "no output depends on S!A1"),
        ({"B1": "NPV"}, 'S!B1 is "NPV", not a result'),
        ({"C1": "=A1"}, "S!B1 is empty, not a result"),
    ],
)
def test_what_cannot_be_calculated_is_refused_by_its_cell(workbook, cells, message):
    with pytest.raises(sunodds.InputError, match=message):
        study(workbook(cells)).check()


def test_all_that_is_harmless_where_no_output_reads_it(workbook):
    others = ["=MYMACRO(A1)", "=[1]Prices!B2", "=C3+1", "=NOW()", "=A1*5", "=A1+*("]
    cells = {f"C{row}": text for row, text in enumerate(others, 1)}
    cells |= {"B1": "=A1*3", "D1": DataTableFormula("D1:D3", r1="A1")}
    checked = study(workbook(cells, {"B1": 6, "C5": 99}))
    assert in_process(checked, x=[5.0]) == [15]
    assert not warnings(checked)


def test_a_circle_that_an_input_switches_on_fails_those_runs_only(workbook):
    cells = {"B1": "=IFERROR(C1,0)", "C1": "=IF(A1>2,D1,A1)", "D1": "=C1/9"}
    checked = study(workbook(cells))
    for x in (3.0, 3.0, 4.0):
        with pytest.raises(sunodds.RunFailed, match="circular"):
            in_process(checked, x=[x])
    assert in_process(checked, x=[1.5]) == [1.5]


def test_stale_values_are_refused_at_the_first_cell_that_differs(workbook):
    def manual(book):
        book.calculation.calcMode = "manual"

    file = workbook({"B1": "=C1+1", "C1": "=A1*10"}, {"B1": 31, "C1": 30}, manual)
    with pytest.raises(sunodds.InputError, match=r"S!C1 was saved as 30, .* gives 20.* manual"):
        study(file).check()
    with pytest.raises(sunodds.InputError, match=r"S!B1 was saved as 0\.20001"):
        study(workbook({"B1": "=A1/10"}, {"B1": 0.20001})).check()


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"B1": "=A1"}, {}, "stores no results"),
        ({"B1": "=A1"}, {"stored": {"B1": 0}}, "stores no results"),
        ({"B1": "=A1", "A1": "=RAND()"}, {}, "x replaces the formula in S!A1"),
        ({"B1": "=TANH(A1)"}, {}, r"uses TANH \(S!B1\), which sunodds can calculate"),
        ({"B1": "=A1"}, {"name": "m.xlsm", "parts": ["xl/vbaProject.bin"]}, "macros .* not run"),
        ({"B1": "=A1", "A1": 2000}, {}, "S!A1 was saved as 2000. Check the unit"),
    ],
)
def test_doubts_are_warned_of(workbook, cells, keys, message):
    assert re.search(message, warnings(study(workbook(cells, **keys))))


def test_a_per_cent_cell_holds_a_fraction(workbook):
    def per_cent(book):
        book["S"]["A1"].number_format = book["S"]["B1"].number_format = "0.0%"

    file = workbook({"A1": 0.02, "B1": "=A1*2"}, change=per_cent)
    for cell in ("S!A1", {"cell": "S!A1", "unit": "%"}):
        stated = study(file, {"x": cell}, inputs={"x": X["x"] | {"unit": "%"}})
        assert in_process(stated, x=[3.0]) == [0.06]
    assert "S!A1 was saved as 0.02" in warnings(study(file))
    with pytest.raises(sunodds.InputError, match="holds a fraction"):
        study(file, outputs={"y": {"cell": "S!B1", "unit": "%"}}).check()


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_dates_in_both_systems(workbook, epoch):
    cells = {
        "C1": datetime.date(2028, 1, 31),
        "B1": "=DAY(EDATE(C1,A1))+YEAR(C1)+DATE(2028,2,1)-C1",
    }
    file = workbook(cells, change=lambda book: setattr(book, "epoch", epoch))
    assert in_process(study(file), x=[1.0, 3.0]) == [29 + 2029, 30 + 2029]


def test_labels_switches_and_text_results(workbook):
    file = workbook({"A1": "low", "A2": True, "B1": '=IF(A2=TRUE,IF(A1="low",1,2),"none")'})
    inputs = {"case": {"dist": "choice", "values": ["low", "high"]}, "on": X["x"]}
    checked = study(file, {"case": "S!A1", "on": "S!A2"}, inputs=inputs)
    assert in_process(checked, case=["high", "low"], on=[1.0, 1.0]) == [2, 1]
    with pytest.raises(sunodds.RunFailed, match='S!B1 is "none", not a number'):
        in_process(checked, case=["low"], on=[0.0])


def named(book):
    other = book.create_sheet("Bob's sheet!")
    other["A1"], other["B1"] = 2, "=A1*7"
    other.defined_names["Own"] = DefinedName("Own", attr_text="'Bob''s sheet!'!$A$1")
    book.defined_names["Fixed"] = DefinedName("Fixed", attr_text="0.07")
    book.defined_names["Lost"] = DefinedName("Lost", attr_text="S!#REF!")


@pytest.mark.parametrize("cell", ["'Bob''s sheet!'!$A$1", "='bob''s SHEET!'!a1", "own"])
def test_ways_to_name_a_cell(workbook, cell):
    checked = study(workbook({}, change=named), {"x": cell}, {"y": "'Bob''s sheet!'!B1"})
    assert in_process(checked, x=[3.0]) == [21]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("A1", "names no sheet"),
        ("Sx!A1", "names the sheet Sx, which the workbook lacks. Did you mean S?"),
        ("onw", "Did you mean own"),
        ("fixed", "stands for 0.07"),
        ("lost", "stands for S!#REF!"),
        ("S!A1:B2", "not one cell, nor one row or column"),
        ("S!A1:A4", "has 4 cells, but the study has years = 1"),
    ],
)
def test_slips_in_naming_a_cell(workbook, cell, message):
    with pytest.raises(sunodds.InputError, match=f"inputs.x: .*{message}"):
        study(workbook({"B1": "=A1"}, change=named), {"x": cell}).check()


def test_a_yearly_value_needs_a_row_or_column(workbook):
    file = workbook({"B1": "=A1", "B2": "=B1+A1"})
    yearly = {"inputs": {"x": X["x"] | {"per_year": True}}, "years": 2}
    with pytest.raises(sunodds.InputError, match="changes from year to year, but S!A1 is one"):
        study(file, outputs={"y": "S!B1:B2"}, **yearly).check()
    assert "each year alone" in warnings(study(file, **yearly))
    mean = study(file, outputs={"y": "S!B1:B2"}, set={"x": "life_mean(x)"}, **yearly)
    runs = mean.run(workers=1).runs
    assert np.allclose(runs["y"], runs.groupby("run")["x"].transform("mean") * runs["year"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.xls", b"", "an .xls file cannot be read"),
        ("m.ods", b"", "an .ods file cannot be read"),
        ("m.xlsb", b"", "an .xlsb file cannot be read"),
        ("m.xlsx", b"\xd0\xcf\x11\xe0", "has a password"),
        ("m.xlsx", b"PK\x03\x04 cut short", "is damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(sunodds.InputError, match=f"{message}.* save it as .xlsx"):
        study(str(tmp_path / name)).check()


def test_without_the_extra_it_loads_and_says_what_to_install(workbook, monkeypatch):
    code = "import sys; sys.modules['formualizer'] = None; import sunodds_excel._model"
    subprocess.run([sys.executable, "-c", code], check=True)
    monkeypatch.setitem(sys.modules, "formualizer", None)
    with pytest.raises(sunodds.InputError, match=r'pip install "sunodds\[excel\]"'):
        study(workbook({"B1": "=A1"})).check()


def test_an_array_formula_may_read_its_own_earlier_cells(workbook):
    cells = {"C1": 1, "C2": ArrayFormula("C2:C4", "=C1:C3*A1"), "B1": "=C4"}
    assert in_process(study(workbook(cells)), x=[3.0, 2.0]) == [27, 8]


def test_an_offset_of_negative_size_reaches_backwards(workbook):
    cells = {"C3": 1, "D3": 20, "E3": 300, "E2": 4000}
    cells["B1"] = "=SUM(OFFSET(E3,,,,-A1))+SUM(OFFSET(E3,0,0,-2))"
    assert in_process(study(workbook(cells)), x=[1.0, 3.0, 2.0]) == [4600, 4621, 4620]


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ("S!C3:E3", "also read S!F3 next to it, saved as 5"),
        ("S!D3:F3", "also read S!C3 next to it"),
        ("S!B3:E3", "S!B3:E3 starts in year 0, going by S!B2:E2"),
        ("S!C3:F3", None),
    ],
)
def test_a_row_that_misses_the_workbooks_years_is_warned_of(workbook, cells, doubt):
    rows = {"A2": "Year", "B3": 0, "G3": "=SUM(B3:F3)", "B1": "=G3"}
    rows |= {f"{column}2": year for year, column in enumerate("BCDEF")}
    rows |= {f"{column}3": 5 for column in "CDEF"}
    years = ord(cells[-2]) - ord(cells[2]) + 1
    file = workbook(rows, stored={"G3": 20, "B1": 20})
    said = warnings(study(file, {"x": cells}, years=years))
    assert doubt in said if doubt else not said
