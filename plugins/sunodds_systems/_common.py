"""What the two models and their analyzers share."""

import math
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from sunodds import AnalysisContext, Batch, InputError, Model, Options, Stage

Floats = NDArray[np.float64]
_Model = TypeVar("_Model", bound=Model[Any])
_TYPICAL = 0.2


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


NumberOrFormula = Annotated[float | str, BeforeValidator(_no_truth_value)]


def rows_in_a_batch(numbers_per_row: int) -> int:
    """Return the batch size that keeps a model's largest array within 16 MB."""
    return min(max(2_000_000 // numbers_per_row, 1), 65_536)


class ModelChoice(Options):
    """The option that says which model to analyse."""

    model: int | None = Field(None, ge=0)
    """Which of the study's models to analyse, counted from 0; by default the first of its kind."""

    def stage(self, context: AnalysisContext, kind: type[Model[Any]], use: str) -> Stage:
        """Find the model, which is of the class `kind` and called `use`, or raise InputError."""
        stages = context.chain.stages
        places = [place for place, stage in enumerate(stages) if isinstance(stage.model, kind)]
        if not places:
            raise InputError(f'it needs a model with use = "{use}", and there is none.')
        if self.model is not None and self.model not in places:
            raise InputError(f"model: models.{self.model} is no {use} model. Use {places[0]}.")
        return stages[places[0] if self.model is None else self.model]

    def drawn(self, context: AnalysisContext, kind: type[_Model], use: str) -> tuple[_Model, Batch]:
        """Return the model, and its parameters in the good runs that are fair draws."""
        stage, rows = self.stage(context, kind, use), _fair_rows(context)
        if rows.empty:
            raise InputError("there is no good run.")
        model = stage.prepared()
        assert isinstance(model, kind)
        return model, context.chain.batch(stage, rows)

    @staticmethod
    def warn_if_untypical(
        context: AnalysisContext, stage: Stage, output: str, at_means: float
    ) -> None:
        """Warn if an output's value at the mean parameters is far from its mean over the runs."""
        column = dict(zip(stage.declaration.outputs, stage.outputs, strict=True))[output]
        mean = float(_fair_rows(context)[column].mean())
        if not math.isclose(at_means, mean, rel_tol=_TYPICAL):
            context.warn(
                f"The tables for {stage.name} take each uncertain figure at its mean, where "
                f"{column} is {at_means:.3g}. Its mean over the runs is {mean:.3g}, so the tables "
                "misjudge failures of several uncertain parts at once. Quote the results of the "
                "runs. To see how the tables vary, add scenarios with low and high figures."
            )


def _fair_rows(context: AnalysisContext) -> pd.DataFrame:
    rows = context.good_rows
    return rows[rows["run"].isin(context.sample.index)] if context.design.draws else rows
