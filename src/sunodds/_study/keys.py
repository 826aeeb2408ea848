"""The top level of a study as written, and the keys that every model and analysis takes."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, PositiveFloat, field_validator

from sunodds._base.limits import MAX_INPUTS, MAX_YEARS
from sunodds._base.options import Options, Share
from sunodds._inputs.correlations import CorrelationOptions
from sunodds.weather._options import Adaptation, Ground, OtherSource

RESERVED = ("run", "status", "message", "scenario", "year", "pi")
YIELDING = ("ground", "fill_from")
"""Keys of every model that came after the first release: a model's own option of the name wins."""


class PrecisionOptions(Options):
    """Grow the sample until one figure is known well enough."""

    output: str
    """The output whose mean or P-value is to reach that precision."""
    p: float | None = Field(None, gt=0, lt=100)
    """Which P-value, such as 90; the mean if left out."""
    within: Share = Field(gt=0)
    """The precision wanted, such as "0.2%" for a 95% interval of ±0.2% around the figure."""
    max_runs: int = Field(ge=2)
    """The most runs to make, even if the precision is not reached."""


class ReportOptions(Options):
    """What the report says of its project, and what it keeps to itself."""

    project: str = Field(default="", max_length=200)
    """The project's name, for page one and the head of each page."""
    client: str = Field(default="", max_length=200)
    """The client for whom the report is made."""
    author: str = Field(default="", max_length=200)
    """The report's author."""
    logo: str = ""
    """A PNG, JPEG or SVG file, for page one."""
    paths: bool = False
    """Show the folders of this machine. By default a path is cut down to its file's name."""


class StudyOptions(Options):
    """The keys at the top of a study file."""

    name: str = "Study"
    """The title of the report."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the random draws. The same seed gives the same results."""
    years: int = Field(1, ge=1, le=MAX_YEARS)
    """How many years of the plant's life each run covers."""
    simulate_years: Literal["auto", "all"] = "auto"
    """With "auto", a slow model such as SAM simulates only one year of each run, and a fitted
    approximation (the surrogate) supplies the other years. With "all" it simulates every year."""
    max_failed: Share = 0.02
    """The share of runs that may fail, such as "2%"."""
    sampler: Any = None
    """How the inputs of the runs are drawn; by default `lhs`, a Latin hypercube."""
    precision: PrecisionOptions | None = None
    """Add runs to the sampler's n until a mean or a P-value is known precisely enough."""
    inputs: dict[str, Any] = Field(default_factory=dict, max_length=MAX_INPUTS)
    """The uncertain inputs by name; a bare number is a constant."""
    correlations: list[CorrelationOptions] = Field(default_factory=list)
    """Rank correlations between inputs."""
    models: list[Any] = Field(default_factory=list)
    """The chain of models; each sees the inputs and all earlier outputs."""
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Alternative designs to compare in one study."""
    analyses: list[Any] | None = None
    """What to work out from the runs; `summary` and `stepwise` by default."""
    report: ReportOptions = Field(default_factory=ReportOptions)
    """The project, client, author and logo of the report."""


class ModelKeys(Options):
    """The keys that every model takes, beside its own options."""

    use: Any
    """The model's name; `sunodds plugins` lists them."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Values for the model's parameters: a number, a number with its unit such as "4%", or a
    formula in quotes."""
    prefix: str = ""
    """Text to put before the name of each output, to keep two models' outputs apart."""
    timeout: PositiveFloat | None = None
    """Seconds that one run of a slow model may take."""
    retries: int = Field(0, ge=0, le=100)
    """How often a failed run of a slow model is tried again, after a growing pause."""
    record_uncertainty: bool = True
    """For a model with several years of weather: allow for the error of their mean, and for years
    worse than any recorded. With false, only the recorded years occur."""
    ground: Ground | None = None
    """For a model with weather: the file of a ground station, to which the long record is
    corrected. The error of that correction becomes an input."""
    fill_from: OtherSource | None = None
    """For a model with weather: a second source, from which the record's long gaps are filled."""

    @field_validator("ground", "fill_from", mode="before")
    @classmethod
    def _bare_file(cls, value: Any) -> Any:
        if isinstance(value, bool | int | float):
            raise ValueError('give the name of a file in quotes, such as "station.csv"')
        return value if value is None or isinstance(value, Mapping) else {"file": value}

    @property
    def adaptation(self) -> Adaptation | None:
        if self.ground or self.fill_from:
            return Adaptation(ground=self.ground, fill_from=self.fill_from)
        return None


class AnalysisKeys(Options):
    """The keys that every analysis takes, beside its own options."""

    use: Any
    """The analyzer's name; `sunodds plugins` lists them."""
    name: str | None = None
    """Its name in the results; by default the analyzer's."""
    outputs: list[str] | None = Field(None, min_length=1)
    """The outputs to analyse; by default all."""


class SamplerKeys(Options):
    """The key that every sampler takes, beside its own options."""

    use: Any = "lhs"
    """The sampler's name; `sunodds plugins` lists them."""
