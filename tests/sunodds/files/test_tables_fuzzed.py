"""Whatever a file holds, the reader gives the right numbers or an InputError."""

import contextlib
import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunodds import InputError, TableFormat, read_table

PIECES = [
    *'\n\n\n,,;;\t "#|-.%:/\0',
    *["x", "y", "1", "2.5", "1,234", "1e5", "nan", "kW", "Total", "sep=;", "٣", "é", "0", "99"],
    *["2020-01-31", "03/04/2020", " 10:00", "+01:00", "0000-01-01", "9999-12-31", "a b", "```"],
]
FORMATS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "delimiter": st.sampled_from([",", ";", "space"]),
        "header_row": st.integers(0, 3),
        "day_first": st.booleans(),
        "last_row": st.integers(4, 9),
    },
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "t.csv"


@settings(max_examples=400)
@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode),
    FORMATS,
    st.sampled_from([None, ["x"], {"x": "date"}]),
)
def test_any_content_gives_a_table_or_an_input_error(path, content, format, columns):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(path, TableFormat(**format), columns=columns)
        assert len(table) and table.index.is_monotonic_increasing and table.columns.is_unique


@settings(max_examples=300)
@given(
    rows=st.lists(
        st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=3), min_size=1, max_size=6
    ),
    width=st.integers(1, 3),
    decimals=st.integers(0, 4),
    style=st.sampled_from(
        [",.", ",.,", ";.", ";,", ";,.", ";, ", ";.'", "\t.", "\t,.", "\t.,", ",,"]
    ),
    title=st.sampled_from(["", "Tests\n", "Site A, 2020\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_numbers_are_right_or_refused(path, rows, width, decimals, style, title, encoding):
    delimiter, decimal, thousands = style[0], style[1], style[2:]
    names = ["x", "y", "z"][:width]
    values = [[value / 10**decimals for value in row[:width]] for row in rows]
    spelling = str.maketrans({",": thousands, ".": decimal})
    cells = [[f"{value:,.{decimals}f}".translate(spelling) for value in row] for row in values]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([names, *cells])
    path.write_bytes((title + text.getvalue()).encode(encoding))
    settled = TableFormat(decimal=decimal, delimiter=delimiter)
    assert read_table(path, settled, columns=names).to_numpy().tolist() == values
    # One column of numbers like 1.234 is a plain CSV file, and is read as such.
    if width > 1 or thousands != ".":
        try:
            assert read_table(path).to_numpy().tolist() == values
        except InputError as error:
            assert "format.decimal" in str(error) or "format.delimiter" in str(error)
