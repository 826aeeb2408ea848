"""The keys of the `fmu` model."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sunodds import Options, OutputOptions, TableFormat


class FmuOutput(OutputOptions):
    variable: str | None = None
    """The FMU's variable; by default the one with the output's name."""
    take: Literal["last", "mean", "min", "max", "integral", "series"] = "last"
    """Which value to record. The integral of a power is in watt-hours, and any other
    is over seconds. A "series" covers one year, for later models to read."""


def _as_tables(written: Any) -> Any:
    if isinstance(written, list) and all(isinstance(name, str) for name in written):
        return {name: {} for name in written}
    return written


_Output = Annotated[
    FmuOutput,
    BeforeValidator(lambda given: {"variable": given} if isinstance(given, str) else given),
]


class FmuOptions(Options):
    file: str
    """The FMU: a .fmu file of FMI 2 or 3 with a binary for this platform."""
    outputs: Annotated[dict[str, _Output], BeforeValidator(_as_tables)] = Field(
        default_factory=dict
    )
    """The outputs by name, each a variable or a table; by default the last value of each of the
    FMU's outputs."""
    start_time_s: float | None = None
    """In seconds; by default the FMU's own, or 0."""
    stop_time_s: float | None = None
    """In seconds; by default the FMU's own. With a series in or out, a run is one year instead."""
    step_s: float | None = Field(None, gt=0)
    """The seconds between exchanges of values with the FMU; by default its own."""
    input_file: str | None = None
    """A table with a column `time`, in seconds, and one for each input variable that it feeds.
    Values are interpolated between its rows."""
    format: TableFormat | None = None
    """How to read `input_file`, where its separator or decimal mark is ambiguous."""
    interface: Literal["auto", "co_simulation", "model_exchange"] = "auto"
    """Which to use of an FMU that has both; by default co-simulation."""
    solver: Literal["cvode", "euler"] = "cvode"
    """The solver of an FMU for model exchange. "euler" takes fixed steps of `step_s`."""
    tolerance: float | None = Field(None, gt=0, lt=1)
    """The solver's relative tolerance; by default the FMU's own, or 1e-5 for CVODE."""
