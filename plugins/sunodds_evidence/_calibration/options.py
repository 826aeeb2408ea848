"""The options of `calibrate`."""

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, field_validator, model_validator

from sunodds import InputError, Options, Share, parse_options
from sunodds_evidence._data import DataOptions
from sunodds_evidence._prediction import SystematicError


class _Percentage(Options):
    share: Share


def _is_percentage(value: object) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def _share(key: str, text: object) -> float:
    try:
        return parse_options(_Percentage, {"share": text}).share
    except InputError:
        raise ValueError(f'write {key} as a percentage below 100, such as "5%"') from None


class Settings(Options):
    """What the analyzer and the function on arrays have in common."""

    noise: PositiveFloat | None = None
    """The standard deviation of one reading's random error, in the unit of the readings. With a
    relative scatter it is a share, such as "2%". By default it is estimated."""
    scatter: Literal["absolute", "relative"] = "absolute"
    """Whether the random error is added to the prediction, or multiplies it."""
    serial_correlation: Annotated[float, Field(ge=0, lt=1)] | Literal["auto", "estimate"] = "auto"
    """The correlation of the random errors of one row and the next. "auto" estimates it from 30
    rows on, or from 10 if they have times, and otherwise takes 0."""
    effective_draws: int = Field(default=2000, ge=100, le=50_000)
    """The search goes on until its draws are worth this many independent ones."""
    max_steps: int = Field(default=5000, ge=20, le=100_000)
    """The search gives up after this many steps. Each step makes about 200 predictions."""

    @model_validator(mode="before")
    @classmethod
    def _noise_as_share(cls, keys: Any) -> Any:
        noise = keys.get("noise") if isinstance(keys, dict) else None
        if _is_percentage(noise):
            if keys.get("scatter") != "relative":
                raise ValueError('a noise in per cent needs scatter = "relative"')
            return keys | {"noise": _share("noise", noise)}
        if isinstance(noise, int | float) and noise >= 1 and keys.get("scatter") == "relative":
            raise ValueError(f'a relative noise is a share. For {noise:g}%, write "{noise:g}%"')
        return keys


class _Data(DataOptions):
    measured: str = "measured"
    """The column of measured values. Rows with an empty cell are left out."""
    predicted: str | Annotated[list[str], Field(min_length=1)]
    """A formula of the columns, the parameters, and the outputs and time series of the study's
    models. Or a list with a formula for each row, such as the twelve monthly energies."""
    priors: Annotated[dict[str, Any] | list[str], Field(min_length=1, max_length=30)]
    """The distribution of each parameter before the measurements, written as under [inputs]. Or
    a list of the study's inputs, whose distributions are then the priors."""
    where: str | None = None
    """A condition that picks the rows to use, such as "poa > 50"."""
    time: str | None = None
    """The column of dates or numbers that says when each row was measured. By default the table's
    time stamps, or else the numbers of its rows."""
    systematic: dict[str, SystematicError] = Field(default_factory=dict)
    """The errors that all readings of a column share, by column."""


class CalibrateOptions(Settings, _Data):
    held_out: Annotated[float, Field(ge=0, lt=1)] | str | None = None
    """The rows that a second calibration must predict without having seen them: a share at the
    end, or a condition such as "month > 9". By default the last 25%, from 8 rows on; 0 for none.
    The posterior itself uses all rows."""
    surrogate: bool | None = None
    """Whether to calibrate a quick fit to the models, in place of the models themselves. By default
    this is done if a model is slow or gives time series."""
    max_runs: int | None = Field(default=None, ge=1)
    """The most runs that are made to fit the surrogate; by default 100 if a model is slow."""
    draws_file: str = "posterior.csv"
    """The name under which the posterior's draws are written to the results folder."""

    @field_validator("held_out", mode="before")
    @classmethod
    def _held_out_as_share(cls, value: Any) -> Any:
        return _share("it", value) if _is_percentage(value) else value
