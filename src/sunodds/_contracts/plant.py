"""What a plant model tells the report about its plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class LossStep:
    """A loss step is one line of the loss waterfall in the report.

    State what is left after the step. The report works out the loss or gain from the line before.

    Attributes
    ----------
    label
        The cause, such as "Soiling", or for a total what it is, such as "Energy to the grid".
    value, unit
        What is left after this step, in one year.
    total
        The line is a total, and not a loss. Set this on the first and last lines, and on each line
        at which the unit changes.
    """

    label: str
    value: float
    unit: str = "kWh"
    total: bool = False


@dataclass(frozen=True, kw_only=True)
class CentralRun:
    """`Model.describe_plant` is given this: year 1 of the run with all inputs at central values.

    Attributes
    ----------
    parameters
        The value of each parameter that the study feeds, in the parameter's unit.
    outputs
        What the model gave, under its own names for them.
    kept
        What a slow model stored with `Batch.keep`. A run that was cached before the model did so
        has nothing here.
    """

    parameters: Mapping[str, float | str]
    outputs: Mapping[str, float]
    kept: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class PlantDescription:
    """Return this from `Model.describe_plant` to describe the plant in a yield assessment.

    The report finds the model's options, parameters and weather by itself.

    Attributes
    ----------
    energy
        The output that is the plant's yearly energy.
    months
        The twelve outputs that are its energy from January to December, if it has them.
    facts
        What page one says of the plant, such as {"DC capacity": "100 MW"}.
    site
        Such lines on the site, for a model that does not read weather through `site_years`.
    assumptions
        Choices that are neither an option nor a parameter, such as {"Layout": "Level ground"}.
        If a key is the name of an option, the report shows the text in place of its value.
    left_out
        Effects that a reader may expect and that the energy does not include, such as "Snow".
    losses
        The steps from irradiation to the grid in the first year, in the order in which they act.
    losses_basis
        A sentence on the weather and the values that `losses` were worked out for.
    """

    energy: str = "annual_energy"
    months: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    site: Mapping[str, str] = field(default_factory=dict)
    assumptions: Mapping[str, str] = field(default_factory=dict)
    left_out: Sequence[str] = ()
    losses: Sequence[LossStep] = ()
    losses_basis: str = ""


@dataclass(frozen=True, kw_only=True)
class WeatherDescription:
    """A model's weather as the report shows it. `site_years` leaves it with the context.

    Attributes
    ----------
    site, facts
        Labelled lines on the place, and on the source, period, step and variability.
    yearly, monthly
        For each quantity, headed with its unit, the value of each year by its label, and the
        long-term value of each month. The first quantity is the one that matters most.
    repairs
        Sentences on what was filled in, repaired or assumed.
    correction
        Labelled lines on the correction to ground measurements, if there is one.
    """

    site: Mapping[str, str] = field(default_factory=dict)
    facts: Mapping[str, str] = field(default_factory=dict)
    yearly: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    monthly: Mapping[str, Sequence[float]] = field(default_factory=dict)
    repairs: Sequence[str] = ()
    correction: Mapping[str, str] = field(default_factory=dict)
