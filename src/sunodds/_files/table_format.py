"""The options that settle how a table is read."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sunodds._base.options import Options


class TableFormat(Options):
    """These options say how to read an ambiguous table. Rows count from 1, as in a spreadsheet."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one then separates thousands."""
    delimiter: str | None = None
    """The character between the fields, or "tab", or "space" for any run of spaces."""
    encoding: str | None = None
    """The encoding of a file without a byte-order mark, such as "cp1250"."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by position from 1."""
    header_row: int | None = Field(default=None, ge=0)
    """The row with the column names; 0 for none, which names them column_1, column_2 and so on."""
    first_row: int | None = Field(default=None, ge=1)
    """The first row of data."""
    last_row: int | None = Field(default=None, ge=1)
    """The last row of data, where totals or notes follow."""
    day_first: bool | None = None
    """Whether 03/04/2020 is the 3rd of April."""
    missing: list[str | float] = Field(default_factory=list)
    """Further codes for a missing value, such as -999. An empty cell, NaN, NA, n/a, null and -
    always count as missing."""
    text_columns: list[str] = Field(default_factory=list)
    """Columns of labels that look like numbers or dates."""

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: Any) -> Any:
        value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value)
        if value is not None and (len(value) != 1 or value in '"\r\n\0' or value.isalnum()):
            raise ValueError('give one character such as ";", or "tab" or "space"')
        return value

    @model_validator(mode="after")
    def _rows_in_order(self) -> Self:
        above = self.header_row or 0
        if not above < (self.first_row or above + 1) <= (self.last_row or float("inf")):
            raise ValueError("header_row, first_row and last_row must follow in this order")
        return self


def format_key(format: TableFormat) -> str:
    """Return the key under which a study gives these options, for messages that name one."""
    return format.model_config.get("title") or "format"
