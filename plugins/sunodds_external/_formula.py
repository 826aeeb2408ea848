"""The `formula` model."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from sunodds import (
    Batch,
    Declaration,
    Formula,
    InputError,
    Model,
    ModelContext,
    Options,
    Parameter,
    Profiles,
)
from sunodds_external._output_options import OutputOptions, as_series


class FormulaOutput(OutputOptions):
    formula: str | float
    """The formula; it may read the outputs above it."""


def _as_table(written: Any) -> Any:
    return {"formula": written} if isinstance(written, str | int | float) else written


class FormulaOptions(Options):
    outputs: dict[str, Annotated[FormulaOutput, BeforeValidator(_as_table)]] = Field(min_length=1)
    """Each output by name: a formula, or a table with one."""


class FormulaModel(Model[FormulaOptions]):
    """Outputs from formulas of the inputs and earlier outputs."""

    def declare(self, context: ModelContext) -> Declaration:
        self._formulas: dict[str, Formula] = {}
        reads: dict[str, Parameter] = {}
        problems = []
        optional = set(context.optional)
        inherited: set[str] = set()
        series = _series_read(context, [each.formula for each in self.options.outputs.values()])
        for name, output in self.options.outputs.items():
            try:
                formula = Formula(str(output.formula))
                formula.check_labels(context.labels)
            except InputError as error:
                problems.append(f"outputs.{name}: {error}")
                continue
            for read in [read for read in formula.names if read not in self._formulas]:
                if read in self.options.outputs and not (
                    context.feeds(read) or read in context.series
                ):
                    problems.append(f"outputs.{name}: it reads {read}, so define {read} above it.")
                reads[read] = Parameter(
                    f"read by {name}",
                    required=True,
                    kind="any",
                    takes_undefined=read in optional,
                    or_series=True,
                )
            self._formulas[name] = formula
            is_series = output.series or bool(series & formula.elementwise_names)
            series = series | {name} if is_series else series - {name}
            if "optional" not in output.model_fields_set and (
                formula.optional or optional.intersection(formula.names)
            ):
                inherited.add(name)
            optional |= {name} if output.optional else inherited
            if output.is_unmarked_cost(name) and not is_series:
                context.warn(
                    f"Higher counts as better for {name}, so its P90 is a low value. For a cost, "
                    f'write outputs.{name} = {{ formula = "...", better = "lower" }}.'
                )
        if problems:
            raise InputError(*problems)
        outputs = {name: output.to_output() for name, output in self.options.outputs.items()}
        outputs |= {name: replace(outputs[name], optional=True) for name in inherited}
        given = {name: as_series(outputs.pop(name)) for name in list(outputs) if name in series}
        self._series = given.keys()
        self._years = context.years
        whole_lives = any(formula.whole_lives for formula in self._formulas.values())
        texts = {name: formula.text for name, formula in self._formulas.items()}
        return Declaration(
            parameters=reads, outputs=outputs, whole_lives=whole_lives, formulas=texts, series=given
        )

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        values: dict[str, Any] = {**batch.values, **batch.series}
        for name, formula in self._formulas.items():
            found = values[name] = formula.with_series(values, self._years)
            if isinstance(found, Profiles) != (name in self._series):
                raise InputError(
                    f"outputs.{name}: it gives a number, so remove series = true."
                    if name in self._series
                    else f"outputs.{name}: it gives a time series. Reduce it with a function such "
                    "as integral, or mark it with series = true."
                )
            if not isinstance(found, Profiles) and found.dtype == object:
                raise InputError(f"outputs.{name}: it gives a label, and an output is a number.")
        return {name: values[name] for name in self._formulas}


def _series_read(context: ModelContext, texts: Iterable[str | float]) -> set[str]:
    """Return the names that stand for series in the model's formulas."""
    formulas: dict[object, Formula] = {}
    for key, text in [*enumerate(texts), *context.settings.items()]:
        with contextlib.suppress(InputError):
            formulas[key] = Formula(str(text))
    # An undeclared output may have a series' name, unless a formula shows that series are meant.
    if not (
        context.names_complete or any(set(f.names) - f.elementwise_names for f in formulas.values())
    ):
        return set()
    offered = context.series.keys() - context.names
    by_set = {
        k for k in context.settings if k in formulas and formulas[k].elementwise_names & offered
    }
    return (offered - context.settings.keys()) | by_set
