"""An experiment as the user describes it, and what it tests in each run."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from sunodds import AnalysisContext, Formula, InputError, Options, Share, listed, suggest
from sunodds_decision._paired_runs import PairedRuns

_KINDS = (
    "give input and sd for readings, fails for pass-or-fail trials, or input and outcomes for a "
    "test with a table of outcomes"
)
_WHOLES = {"%": 100, "percent": 100, "per cent": 100, "‰": 1000, "ppm": 1e6}
_TRUTHS = {"true": 1.0, "false": 0.0}


class Experiment(Options):
    name: str = Field(min_length=1)
    """The experiment's name in the results."""
    input: str | None = None
    """What is measured or tested: an input, an output, or a formula of them."""
    sd: NonNegativeFloat | None = None
    """The standard deviation of one reading's own error, in the unit of input."""
    shared_sd: NonNegativeFloat = 0
    """The standard deviation of an error that all readings share, such as a calibration's."""
    fails: str | None = None
    """For pass-or-fail trials, the chance that one fails: an input, an output or a formula."""
    outcomes: dict[str, dict[str, Share]] | None = None
    """For each value of input, the chance of each result, such as
    { sound = { pass = 0.9, fail = 0.1 }, faulty = { pass = 0.2, fail = 0.8 } }."""
    n: list[Annotated[int, Field(ge=1, le=10**9)]] = Field([1], min_length=1, max_length=200)
    """The numbers of readings or trials to consider. The best number is also sought between the
    least and the greatest of them."""
    cost: NonNegativeFloat = 0
    """The fixed cost, in the unit of the output that the designs are judged by."""
    cost_each: NonNegativeFloat = 0
    """The cost of each reading or trial, in the same unit."""

    @field_validator("n", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind is not None for kind in (self.sd, self.fails, self.outcomes)]
        if sum(kinds) != 1 or (self.input is None) == (self.fails is None):
            raise ValueError(_KINDS)
        if self.shared_sd and self.sd is None:
            raise ValueError("shared_sd is an error of readings. Remove it, or give input and sd")
        if self.outcomes is not None and self.n != [1]:
            raise ValueError("a table of outcomes describes the whole test. Remove n")
        for value, chances in (self.outcomes or {}).items():
            if abs((total := sum(chances.values())) - 1) > 0.002:
                raise ValueError(
                    f"the chances of the outcomes for {value} add up to {total:g}, not 1. Give "
                    "for each value of the input the chance of each result"
                )
        return self

    def price(self, n: int) -> float:
        return self.cost + self.cost_each * n

    @property
    def formula(self) -> Formula:
        return Formula(self.fails or self.input or "")

    def check(self, context: AnalysisContext) -> None:
        """Refuse what is sure to fail, before anything has run."""
        formula = self.formula
        if not formula.names or formula.whole_lives:
            raise InputError(f"{formula.text} tests no uncertain input. Name one, or an output.")
        for name in formula.names:
            if name not in context.inputs:
                _require_output(context, name)
            elif context.inputs[name].per_year:
                raise _changes_by_year(name)
        inputs = {name: context.inputs[name] for name in formula.names if name in context.inputs}
        formula.check_labels({name: item.labels for name, item in inputs.items() if item.labels})
        if item := inputs.get(formula.text.strip()):
            for key in self.outcomes or () if item.labels else ():
                if key not in item.labels:
                    raise InputError(
                        f"outcomes: {item.name} is never {key}. {suggest(key, item.labels)}"
                    )
        if len(inputs) == len(formula.names) and all(item.spec for item in inputs.values()):
            # Central values are possible together, and any value of an input on its own.
            unit = np.linspace(0.001, 0.999, 500) if len(inputs) == 1 else np.array([np.nan])
            self._checked(context, formula({n: item.ppf(unit) for n, item in inputs.items()}))

    def tested(self, context: AnalysisContext, runs: PairedRuns) -> NDArray[Any]:
        """Return what is tested in each run: a number, or for a table its key in `outcomes`."""
        columns = {}
        for name in self.formula.names:
            years, *others = runs.years(name)
            if (years != years[:, :1]).any():
                raise _changes_by_year(name)
            if any((other != years).any() for other in others):
                raise InputError(
                    f"{name} differs between the designs, and the test comes before the choice. "
                    "Test an input, or an output that is the same in all."
                )
            columns[name] = years[:, 0]
        return self._checked(context, self.formula(columns))

    def _checked(self, context: AnalysisContext, values: NDArray[Any]) -> NDArray[Any]:
        text, is_label = self.formula.text, values.dtype.kind in "OU"
        if not is_label and not np.isfinite(values).all():
            raise InputError(f"{text} is undefined in some runs. Correct the formula.")
        if self.outcomes is not None:
            return self._keys(values, is_label=is_label)
        if is_label:
            raise InputError(
                f"{text} is a label, and a number is needed. Give a table of outcomes, or turn it "
                "into a number with where(name == 'label', 0.2, 0.01)."
            )
        if self.fails and (name := text.strip()) in self.formula.names:
            source = context.inputs[name] if name in context.inputs else context.output(name)
            values = values / _WHOLES.get(source.unit.strip().lower(), 1)
        if self.fails and len(outside := values[(values < 0) | (values > 1)]):
            raise InputError(
                f"fails: a chance lies from 0 to 1, and {text} reaches {outside[0]:.4g}. Divide a "
                "percentage by 100, or bound the input with low and high."
            )
        return values.astype(float)

    def _keys(self, values: NDArray[Any], *, is_label: bool) -> NDArray[Any]:
        written = list(self.outcomes or ())
        distinct, place = np.unique(values.astype(str if is_label else float), return_inverse=True)
        numbers = np.array([_number(key) for key in written])
        keys = []
        for value in distinct:
            same = np.array(written) == value if is_label else np.isclose(numbers, value, 1e-9, 0)
            if not same.any():
                remedy = "Add it."
                if not is_label and len(distinct) > 20:
                    remedy = 'Test a condition such as "rate > 0.8", with outcomes true and false.'
                raise InputError(
                    f"outcomes: {self.input} can be {value if is_label else format(value, '.10g')}"
                    f", and the table has {listed(written) or 'nothing'}. {remedy}"
                )
            keys.append(written[same.argmax()])
        return np.array(keys, dtype=object)[place]


def _number(key: str) -> float:
    try:
        return float(_TRUTHS.get(key.lower(), key))
    except ValueError:
        return np.nan


def _require_output(context: AnalysisContext, name: str) -> None:
    try:
        for scenario in context.scenarios:
            context.of_scenario(scenario).output(name)
    except InputError:
        if name in context.all_outputs or name in context.life_outputs:
            raise
        hint = suggest(name, [*context.inputs, *context.all_outputs])
        raise InputError(f"{name} is no uncertain input, nor an output. {hint}") from None


def _changes_by_year(name: str) -> InputError:
    return InputError(
        f"{name} changes from year to year, and no test beforehand can read the years to come. "
        "Give the part that is the same in every year an input of its own, and test that."
    )
