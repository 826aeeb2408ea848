"""What a model declares: its parameters, its outputs, and how it must be run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Quantity:
    description: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf

    @property
    def valid_range(self) -> str:
        """The range in words; empty if there is none."""
        if self.low == -math.inf:
            return "" if self.high == math.inf else f"at most {self.high:g}"
        return (
            f"at least {self.low:g}" if self.high == math.inf else f"{self.low:g} to {self.high:g}"
        )


@dataclass(frozen=True, kw_only=True)
class Parameter(Quantity):
    """A parameter is a value that a model reads, declared with its unit and its valid range.

    The study feeds it from the model's `set` table, or else from the input, constant or earlier
    output of the same name.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model expects it in. A value that states another unit
        is converted or refused. With no unit and a `high` of at most 2, it is a fraction.
    low, high
        The ends of its valid range, in its unit. The ends themselves are valid.
    default
        What `batch[name]` gives when nothing feeds the parameter.
    required
        Whether something must feed it.
    kind
        An "array" is a constant list, which the model finds in `ModelContext.settings`. A "series"
        is a time series of an earlier model, which it finds in `Batch.series`.
    or_series
        Also accept a time series, if the study has a series of this name and no number.
    verify_effect
        Spend one more run to test that the parameter changes an output, and warn if not.
    usual
        The range in which it nearly always lies, in its unit. The user is warned if the study's
        typical value lies outside it and is not 0.
    advice
        A sentence to add to that warning, which names the likely mistake.
    takes_undefined
        The model can work with NaN from an `optional` output. Otherwise such a run fails.
    """

    default: float | str | None = None
    required: bool = False
    kind: Literal["number", "integer", "label", "array", "any", "series"] = "number"
    verify_effect: bool = False
    usual: tuple[float, float] | None = None
    advice: str = ""
    or_series: bool = False
    takes_undefined: bool = False


@dataclass(frozen=True, kw_only=True)
class Output(Quantity):
    """An output is a number that a model gives for each row, declared with its unit.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model gives it in.
    low, high
        The ends of its possible range, in its unit. A value outside it fails the run.
    better
        Whether "higher" or "lower" values are good. P90 lies on the unfavourable side.
    detail
        A secondary output, such as one month's energy: it is recorded and summarised, but is
        left out of headlines, figures and other analyses unless they name it.
    optional
        It may not exist, as a payback time does not if the plant never pays back. NaN then fails
        no run, and counts as worse than every value.
    """

    better: Literal["higher", "lower"] = "higher"
    detail: bool = False
    optional: bool = False


@dataclass(frozen=True, kw_only=True)
class SeriesOutput(Quantity):
    """A series output is a time series that a model can pass to later models, such as its power.

    Each row has one year of it. Series are not kept in the table of runs.

    Attributes
    ----------
    description, unit
        What it is, and the unit that the model gives it in.
    total
        The output that is its integral over the year, such as "annual_energy". When that is
        scaled, as for the uncertainty of a weather record, the series is scaled with it.
    """

    total: str = ""


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """A declaration says what a model reads and gives, and how it must be run.

    `Model.declare` returns it. Most models need only `parameters`, `outputs` and perhaps `slow`.

    Attributes
    ----------
    parameters, outputs
        What the model reads and gives, by name.
    slow
        Evaluate single rows in worker processes, and cache the results. Otherwise the model gets
        large batches in the main process.
    stochastic
        The model draws random numbers, from `Batch.seeds` or `Batch.generator`.
    reads_all
        Feed it every input and earlier output, besides the declared parameters.
    more_outputs
        It may give outputs that are not declared; the first good run shows them.
    batch_size
        The most rows that a fast model gets at once.
    whole_lives
        It needs all years of a run at once. Its batches hold whole runs, of `ModelContext.years`
        consecutive rows each. A slow model's batch is one run, whose length is `Batch.size`.
    threads
        Batches may be evaluated side by side in threads; worthwhile if the model frees the GIL.
    inputs
        Inputs that the model adds to the study, written as under `[inputs]`.
    settings
        Entries that the model's options imply, written as under `set`, which overrides them.
    versions
        Versions of the simulators behind it, for provenance and the run cache.
    analyses
        Analyzers to add to the default ones.
    formulas
        The text of each output that the user wrote as a formula, so that its units can be checked.
    files_complete
        The cache cannot see which files a compiled program opens, and warns when it reuses such
        runs. Set this if the model finds all those files through the context, to end the warning.
    ignore
        Names of files and environment variables whose change must not rerun a slow model.
    joint_years
        The model is slow, has the parameter `year`, and gets several years from one simulation.
        Rows that differ only in their year then reach it as one batch, which counts as one run.
    series
        The time series that it can give, by name. `Batch.wanted` says when one is needed.
    lacking_series
        For each series that it could give with other options, a message with the cause and the
        remedy. The user gets that message if a later model needs the series.
    unused
        The dotted names of options and parameters that have no effect in this configuration. The
        report does not list their defaults among the assumptions.
    """

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    slow: bool = False
    stochastic: bool = False
    reads_all: bool = False
    more_outputs: bool = False
    batch_size: int = 65_536
    whole_lives: bool = False
    threads: bool = False
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    settings: Mapping[str, float | str] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    analyses: tuple[str, ...] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    files_complete: bool = False
    ignore: tuple[str, ...] = ()
    joint_years: bool = False
    series: Mapping[str, SeriesOutput] = field(default_factory=dict)
    lacking_series: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
