import pandas as pd

from sunodds import Output, Table
from sunodds._report.cells import grid

OUTPUTS = {"energy": Output(unit="kWh")}


def test_a_row_is_scaled_and_joined_with_its_interval():
    row = {"output": "energy", "value": 593_054_474.5, "low": 590.2e6, "high": float("nan")}
    table = pd.DataFrame([row | {"lolp": 2.34e-5, "sure": 1 - 1e-9}])
    look = Table("", quantities=("value", "low", "high"), shares=("lolp", "sure"))
    shown = grid(table, look, OUTPUTS, 10)
    assert shown.header == ["output", "unit", "value", "lolp", "sure"]
    assert shown.rows == [["energy", "GWh", "593.1 (590.2 to ?)", "0.0023%", ">99.9999%"]]


def test_a_wide_table_is_split_and_loses_no_column():
    table = pd.DataFrame([{"run": 7} | {f"x{index}": 0.1234 for index in range(33)}])
    parts = grid(table, Table(""), {}, 10).parts(width=60, keys=1)
    assert len(parts) == 6
    assert {part.rows[0][0] for part in parts} == {"7"}
    assert [name for part in parts for name in part.header[1:]] == list(table)[1:]
