"""A table as people save it gives what the clean one gives, or an error that names the cause."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sunodds import InputError, TableFormat, read_table

CLEAN = "day,site,power\n2020-04-03,Zürich,1398.5\n2020-04-15,Malmö,-401.25\n2020-05-01,Köln,7\n"
KINDS = {"day": "date", "site": "text", "power": "number"}
EXPECTED = {
    "day": [pd.Timestamp(day) for day in ("2020-04-03", "2020-04-15", "2020-05-01")],
    "site": ["Zürich", "Malmö", "Köln"],
    "power": [1398.5, -401.25, 7.0],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None, blanks=False, others=False, **format):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(
            path, TableFormat(**format), columns=columns, blanks=blanks, others=others
        )

    return read


def dated(*days):
    text = CLEAN
    for old, new in zip(("2020-04-03", "2020-04-15", "2020-05-01"), days, strict=True):
        text = text.replace(old, new)
    return text


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def repacked(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as out,
    ):
        for name in source.namelist():
            out.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


CELLS = [list(EXPECTED), *map(list, zip(*EXPECTED.values(), strict=True))]
FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with tabs and no mark": CLEAN.replace(",", "\t").encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "one cp1252 letter in utf-8": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.replace("1398.5", '"1398,5"').replace("-401.25", '"-401,25"'),
    "thousands commas": CLEAN.replace("1398.5", '"1,398.5"'),
    "thousands points": GERMAN.replace("1398", "1.398"),
    "thousands spaces": GERMAN.replace("1398", "1\u202f398"),
    "thousands apostrophes": CLEAN.replace("1398", "1'398"),
    "exponents": CLEAN.replace("1398.5", "1.3985E+03").replace("-401.25", "-4.0125D+02"),
    "typographic minus": CLEAN.replace("-401", "−401"),
    "accounting minus": CLEAN.replace("-401.25", "(401.25)"),
    "stated delimiter": f"sep=;\n{GERMAN}",
    "title": f"Tests, spring 2020\n\n{CLEAN}",
    "padded title": f"Tests;;\n;;\n{GERMAN}",
    "export details": f"Exported,2020-06-01\nRows,3\n\n{CLEAN}",
    "group names": f"When,Where,What\n{CLEAN}",
    "units row": f"{HEADER}\n,,kW\n{BODY}",
    "bracketed units row": f"{HEADER}\nyyyy-mm-dd,[-],[furlongs]\n{BODY}",
    "header as a comment": f"# made by a logger\n# {CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "header case": CLEAN.replace(HEADER, "DAY, Site ,POWER"),
    "a footnote": f"{CLEAN}\nSource: the operator\n",
    "day first": dated("03/04/2020", "15/04/2020", "01/05/2020"),
    "month first": dated("4/3/20", "4/15/20", "5/1/20"),
    "dotted dates": dated("03.04.2020", "15.04.2020", "1.5.2020"),
    "year first": dated("2020/04/03", "2020/4/15", "2020/05/01 00:00"),
    "month names": dated("3 Apr 2020", '"April 15, 2020"', "01-Mai-20"),
    "xlsx": workbook(data=CELLS),
    "xlsx off the corner": workbook(data=[["Tests"], [], *([None, *row] for row in CELLS)]),
    "xlsx of text": workbook(data=[line.split(";") for line in GERMAN.splitlines()]),
    "xlsx with notes": workbook(notes=[["Read me"]], data=CELLS),
    "xlsx from 1904": workbook(
        lambda book: setattr(book, "epoch", datetime.datetime(1904, 1, 1)), data=CELLS
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    assert read(FORMS[form], KINDS).to_dict("list") == EXPECTED
    unguided = read(FORMS[form]).rename(columns=str.lower)
    assert unguided.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "option", "settled", "values"),
    [
        ('x\n"1,234"\n"2,500"\n', "decimal", {"decimal": "."}, [1234, 2500]),
        ("x\n1,234\n2,500\n", "decimal", {"decimal": ","}, [1.234, 2.5]),
        ("x;y\n1.234;1\n2.500;2\n", "decimal", {"decimal": ","}, [1234, 2500]),
        ("x\n987\n1.234\n", "decimal", {"decimal": ","}, [987, 1234]),
        ("x, kW\n1,5\n2,25\n", "delimiter", {"delimiter": ";"}, [1.5, 2.25]),
        ("1,5\n2,25\n", "delimiter", {"delimiter": ","}, [1, 2]),
        ("x\n03/04/2020\n", "day_first", {"day_first": False}, [pd.Timestamp("2020-03-04")]),
        ("x,y\n1,a\n2,b\nbroken,c\n", "missing", {"missing": ["Broken", 2]}, [1, np.nan, np.nan]),
        ("x,y\n1,1\n2,2\n2b,3\n", "text_columns", {"text_columns": ["X"]}, ["1", "2", "2b"]),
        ("x,y\na,1\nb,2\nTotal,3\n", "last_row", {"last_row": 3}, ["a", "b"]),
        ("x,y\na,1\nb,2\nc,4\n,7\n", "last_row", {"last_row": 4}, ["a", "b", "c"]),
        (workbook(a=[["x"], [1]], b=[["x"], [2]]), "sheet", {"sheet": "B"}, [2]),
        (workbook(a=[["x"], [1]], b=[["x"], [2]]), "sheet", {"sheet": 1}, [1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_names_the_option_that_settles_it(read, content, option, settled, values):
    with pytest.raises(InputError, match=f"format.{option}"):
        read(content)
    np.testing.assert_equal(read(content, **settled).iloc[:, 0].tolist(), values)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\n1,5\n2\n-0,25\n", [1.5, 2, -0.25]),
        ("Loads, hourly\nx\nkW\n1,5\n2,25\n", [1.5, 2.25]),
        ("x\n1,234.5\n987\n", [1234.5, 987]),
        ("x\n1 234\n2 500\n", [1234, 2500]),
        ("x;y\n568 778,462;1\n", [568778.462]),
        ("x\n1.002\n1.013\n", [1.002, 1.013]),
        ("x,y\n1,5\n2,25\n", [1, 2]),
        ("x;y\n1.234;0,5\n2.500;1\n", [1234, 2500]),
        ('x,y\n"1,234",0.5\n"2,500",1\n', [1234, 2500]),
        ("x;y\n1.234.567;1\n2.500;2\n", [1234567, 2500]),
        ("x   y\n 1.5  2\n 2.5  3\n", [1.5, 2.5]),
        ("x;y\n5 %;1\n12,5%;2\n", [0.05, 0.125]),
        ("x,y,note\n1,2\n3,4,checked\n", [1, 3]),
        ("x,y\n1,a;b\n2,c;d\n", [1, 2]),
        ("x,2019,2020\n1,5,6\n2,7,8\n", [1, 2]),
        ("x,y\n1,1\n1,1\n", [1, 1]),
        (workbook(a=[["x"], [1.234], ["2,5"]]), [1.234, 2.5]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_file_itself_settles(read, content, values):
    assert read(content, ["x"])["x"].tolist() == values
    assert read(content)["x"].tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "T\n\nx,y\n1,2\n\noops,3\n4,5\n",
            r"t.csv, row 6: column x holds 'oops', which is no number",
        ),
        ("x\noops\n1\n2\n", "row 2: column x holds 'oops'"),
        ("x,y\n1,2\nx,y\n3,4\n", "row 3: column x holds 'x'"),
        ("x,y\n1,2\n1_0,3\n", "row 3"),
        ("x,y\n1,2\n10²,3\n", "row 3"),
        ("x,y\n1,2\n,3\nn/a,4\n", "no value in row 3, 4"),
        ("x,y\n1,2\n1e999,3\n", "row 3.*not finite"),
        ("x;y\n1,5;2\n2.5;3\n", "row 3.*decimal mark"),
        ("x,y\n5%,2\n6,3\n", "row 3.*% sign"),
        ("x,y\n1,2\n1,234.5,3\n4,5\n", "row 3 has 3 fields, but the header has 2"),
        ("x,y,z\n1,2,3\n4,5\n6,7,8\n", "row 3 has 2 fields"),
        ("x,y\n1,2,3\n4,5,6\n", "row 2 has 3 fields"),
        ('x,y\n1,a\n2,"b\n3,c\n', "row 3.*never closed"),
        ("m,x\nJan,1\nTotal,1\nJan,2\nTotal,2\n", "row 3 looks like a row of totals"),
        ("x,x\n1,2\n", "2 columns that match x"),
        ("x [kW],x [MW]\n1,2\n", "2 columns that match x"),
        ("xx,y\n1,2\n", "no column x. Did you mean xx"),
        ("", "is empty"),
        ("x,y\n", "no rows of data"),
        (bytes(range(256)) * 4, "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0 old", "old .xls"),
        (workbook(a=[["x"], [1]])[:300], "damaged"),
        (workbook(a=[["x"], [1], ["#DIV/0!"], [3]]), "row 3.*#DIV/0!"),
        (workbook(a=[["x"], [1], ["=A2*2"]]), "row 3.*formula whose value was never stored"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_nothing_is_misread_in_silence(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, ["x"])


def test_a_formula_counts_only_once_a_spreadsheet_has_calculated_it(read):
    empty = workbook(a=[["x"], [1], ["=A2-1"]])
    zero = repacked(repacked(empty, b"<v></v>", b"<v>0</v>"), b"<v />", b"<v>0</v>")
    with pytest.raises(InputError, match="never stored"):
        read(zero)
    assert read(repacked(zero, b'fullCalcOnLoad="1"', b""))["x"].tolist() == [1, 0]


def test_a_fault_in_another_column_waits_until_that_is_wanted(read):
    content = "x,day,y,y\n1,03/04/2020,1,1\n2,05/04/2020,2,2\n"
    assert read(content, ["x"])["x"].tolist() == [1, 2]
    table = read(content, others=True)
    assert list(table) == ["x"]
    assert read_table(table, columns=["X"])["X"].to_dict() == {2: 1, 3: 2}
    with pytest.raises(InputError, match=r"row 2.*day_first"):
        read_table(table, columns={"Day": "date"})


def test_rows_units_and_names(read):
    table = read("Title\nAC Power,Wind [m/s]\nkW,\n1,2\n\n3,\n", ["ac_power", "wind"], ["wind"])
    assert table["ac_power"].to_dict() == {4: 1, 6: 3}
    assert np.isnan(table["wind"][6])
    assert table.attrs["units"] == {"ac_power": "kW", "wind": "m/s"}


def test_rows_can_be_stated(read):
    table = read("a,b\nx,y\nodd,ones\n1,2\n3,4\n9,9\n", header_row=2, first_row=4, last_row=5)
    assert table.to_dict("list") == {"x": [1, 3], "y": [2, 4]}
    assert read("1.5\n2.5\n").to_dict("list") == {"column_1": [1.5, 2.5]}


def test_what_is_left_out_is_noted(read):
    assert "first row 3" in read("x\n1\n\n2\n").attrs["notes"][0]
    assert "row 3" in read("x,y\n1,2\n# 3,4\n5,6\n").attrs["notes"][0]
    assert read("x,y\n#1,2\n#2,4\n")["x"].tolist() == ["#1", "#2"]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "Солнечная электростанция"),
        ("cp932", "太陽光発電所のデータ"),
        ("cp1250", "Białystok"),
    ],
)
def test_other_code_pages(read, encoding, word):
    content = f"site;x\n{word};1,5\n{word};2\n".encode(encoding)
    guessed = read(content)
    assert guessed["x"].tolist() == [1.5, 2]
    assert "format.encoding" in guessed.attrs["notes"][0]
    assert read(content, encoding=encoding)["site"].tolist() == [word, word]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            ["1/31/2024 12:30 AM", "1/31/2024 1:05:09 PM"],
            ["2024-01-31 00:30", "2024-01-31 13:05:09"],
        ),
        (["31.12.2023 24:00", "2024-01-01T01:00:00.25"], ["2024-01-01", "2024-01-01 01:00:00.25"]),
        (
            ["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"],
            ["2024-03-31 01:00+01:00", "2024-03-31 02:00+01:00"],
        ),
    ],
)
def test_times_of_day(read, cells, expected):
    times = read("\n".join(["t", *cells]))["t"]
    assert list(map(str, times)) == [str(pd.Timestamp(stamp)) for stamp in expected]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("13/01/2024\n01/13/2024", "row 3.*no day of the calendar"),
        ("2023-02-28\n2023-02-29", "row 3.*no day of the calendar"),
        ("2024-01-01 10:00Z\n2024-01-01 11:00", "row 3.*lacks the offset"),
        ("2024-01-01 25:00", "no possible time"),
        ("45321", "count of days"),
    ],
)
def test_bad_dates(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"t\n{cells}\n", {"t": "date"})


def test_our_own_runs_come_back_to_the_last_bit(tmp_path, formula_study):
    inputs = {
        "a": {"dist": "lognormal", "median": 1, "sigma": 20},
        "c": {"dist": "choice", "values": ["=1+1", "-x", "'q", "NA", 'a,"b"']},
    }
    runs = formula_study(inputs, {"y": "-a / 3 * (c == 'NA')"}, n=200).run(out=tmp_path).runs
    table = read_table(tmp_path / "runs.csv")
    for name in ("run", "status", "a", "c", "y"):
        assert table[name].tolist() == runs[name].tolist()
    assert table["message"].isna().all()


@pytest.mark.parametrize(
    ("name", "above"),
    [
        ("hybrid/ouessant-2016.csv", 1),
        ("hybrid/rts79-load.csv", 0),
        ("hybrid/rts79-units.csv", 0),
        ("hybrid/sam-sample-load.csv", 0),
        ("hybrid/texas-2012-solar.csv", 2),
        ("hybrid/turbine-100kw.csv", 0),
        ("measured/serf-east-ac-power.csv", 0),
        ("measured/serf-east-weather.csv", 0),
        ("statistics/hald.csv", 0),
    ],
)
def test_real_files_agree_with_pandas(data_dir, name, above):
    table = read_table(data_dir / name)
    expected = pd.read_csv(data_dir / name, skiprows=above, dtype=str)
    assert list(table) == list(expected)
    for column in expected:
        wanted = expected[column]
        if column != "name":
            is_time = column in ("time", "measured_on")
            wanted = pd.to_datetime(wanted) if is_time else wanted.map(float)
        assert table[column].tolist() == wanted.tolist()
    assert table.attrs["notes"] == []


YIELDS = "a;398;412\nb;401;388\nc;430;455\nd;310;301\n"


@pytest.mark.parametrize(
    "last",
    [
        "Year;1539;1556",
        "Annual total;1 539,0;1 556,0",
        "\n;1539;",
        "Mean value;384,8;389",
        "2020;1539;1556\nper month;384,75;389",
    ],
)
def test_totals_are_known_by_their_arithmetic(read, last):
    text = f"id;x;y\n{YIELDS}{last}\n"
    with pytest.raises(InputError, match=r"row of totals.*such as 5"):
        read(text, ["x"])
    assert read(text, ["x"], last_row=5)["x"].tolist() == [398, 401, 430, 310]


@pytest.mark.parametrize(
    "values",
    [
        [2**k for k in range(14)],
        [1, 1, 2, 3, 3, 10],
        [100, 100, 100, 300, 300],
        [25, 25, 25, 10, 10, 5, 100],
        [-1, 1, -1, 1, 1, 1],
        [1, 3, 2],
        [0] * 5,
    ],
)
def test_data_that_happen_to_add_up_are_no_totals(read, values):
    assert read("x\n" + "\n".join(map(str, values)))["x"].tolist() == values


@pytest.mark.parametrize("columns", [None, ["x", "y"]])
@pytest.mark.parametrize(
    ("x", "y", "known"),
    [
        ("MWh_el", "MWh_th", True),
        ("MMBtu", "TWh", True),
        ("kWh/m²a", "W/m2K", True),
        ("kilowatt hours", "psig", True),
        ("Stück", "Stück", False),
    ],
)
def test_less_usual_units(read, columns, x, y, known):
    table = read(f"id;x;y\nname;{x};{y}\n{YIELDS}", columns)
    assert table["x"].tolist() == [398, 401, 430, 310]
    assert (table.attrs["units"]["x"], table.attrs["units"]["y"]) == (x, y)
    assert bool(table.attrs["notes"]) != known


@pytest.mark.parametrize(("sign", "mark"), [(".", ","), (",", ".")])
def test_a_section_number_does_not_turn_thousands_into_decimals(read, sign, mark):
    text = f"test;x\n1{sign}1;930\n1{sign}2;1{sign}194\n"
    with pytest.raises(InputError, match=r"format\.decimal"):
        read(text, ["x"])
    assert read(text, ["x"], decimal=mark)["x"].tolist() == [930, 1194]


@pytest.mark.parametrize("month", ["2020-03", "2020/3", "03/2020", "Mar 2020", "März-2020"])
def test_a_month_is_its_first_day(read, month):
    table = read(f"month,x\n{month},1\n", {"month": "date"})
    assert table["month"].tolist() == [pd.Timestamp("2020-03-01")]
