"""How a study describes an output, which may be a time series."""

from collections.abc import Mapping
from typing import Any

import sunodds
from sunodds import Output, SeriesOutput


class OutputOptions(sunodds.OutputOptions):
    series: bool = False
    """It is a time series of one year, which later models can read and the runs do not keep."""


def declared_outputs(outputs: Mapping[str, OutputOptions]) -> dict[str, Output]:
    return {name: each.to_output() for name, each in outputs.items() if not each.series}


def declared_series(outputs: Mapping[str, OutputOptions]) -> dict[str, SeriesOutput]:
    return {name: as_series(each.to_output()) for name, each in outputs.items() if each.series}


def as_series(output: Output) -> SeriesOutput:
    return SeriesOutput(output.description, output.unit, output.low, output.high)


def names_as_tables(written: Any) -> Any:
    """Accept a plain list of names in place of a table of outputs."""
    names = isinstance(written, list) and all(isinstance(name, str) for name in written)
    return {name: {} for name in written} if names else written
