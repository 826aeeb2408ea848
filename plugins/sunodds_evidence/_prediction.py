"""Predicts measurements from parameters, by formulas and the models whose outputs they read."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, model_validator

from sunodds import AnalysisContext, Formula, InputError, Options, Share, Stage, listed, suggest
from sunodds_evidence._data import Columns, Floats


class SystematicError(Options):
    offset: NonNegativeFloat = 0.0
    """The standard uncertainty of an error that is added to every reading alike."""
    gain: Share = 0.0
    """The standard uncertainty of an error that is the same share of every reading."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.offset or self.gain):
            raise ValueError("give offset or gain, above 0")
        return self


def require_positive(table: pd.DataFrame, measured: str, remedy: str = "Fix it") -> None:
    """Refuse readings that cannot have a relative scatter."""
    if (low := table[measured] <= 0).any():
        raise InputError(
            f"{table.attrs['source']}: {measured} is not above 0 in row "
            f'{listed(table.index[low])}. {remedy}, or set scatter = "absolute".'
        )


class Prediction:
    """One formula for all rows of a table, or one for each row. Creating it checks the names.

    Parameters
    ----------
    parameters, key
        The names to be found, and the option that lists them.
    stages
        The models whose outputs and series the formulas may read.
    in_file
        The columns of the file of measurements, or None if the table is the study's runs. Where
        they are given, inputs of the study that are not among them take their central values.

    Attributes
    ----------
    columns
        What to read from the table.
    sources
        The column, kind and size of each systematic error, by its name.
    stages
        The models that have to run.
    """

    def __init__(
        self,
        context: AnalysisContext,
        formulas: Sequence[str],
        measured: str,
        parameters: Collection[str],
        systematic: Mapping[str, SystematicError],
        *,
        key: str,
        stages: Sequence[Stage],
        in_file: Collection[str] | None = None,
    ) -> None:
        self._context, self._of_runs = context, in_file is None
        self._formulas = [Formula(text) for text in formulas]
        names = list(dict.fromkeys(name for formula in self._formulas for name in formula.names))
        given = [name for name in in_file or () if name not in parameters]
        wanted = [name for name in names if name not in given]
        self._outputs = [n for n in wanted if any(n in stage.outputs for stage in stages)]
        present = context.table if in_file is None else in_file
        absent = [name for name in wanted if present is None or name not in present]
        self.series = [n for n in absent if any(n in stage.series for stage in stages)]
        self.stages = _up_to_last_giver(stages, {*self._outputs, *self.series})
        constants = context.scenarios.get(context.scenario, {})
        # A function that declares no outputs shows them only once it has run.
        mute = [at for at, s in enumerate(stages) if s.declaration.more_outputs and not s.outputs]
        named = {*parameters, *self._outputs, *self.series, *constants, *context.inputs}
        if mute and in_file is not None and (unknown := [n for n in wanted if n not in named]):
            self._outputs += unknown
            self.stages = stages[: max(mute[-1] + 1, len(self.stages))]
        self._constants = {name: constants[name] for name in wanted if name in constants}
        inputs = context.inputs if in_file else {}
        self._centrals = {name: item.central for name, item in inputs.items()}
        on_offer = [*constants, *context.inputs]
        self._fed = {name for stage in self.stages for name in stage.reads(on_offer)}
        self._conditions = [name for name in given if name in self._fed]
        self._conditions += ["year"] if "year" in given and self.stages else []
        used = [n for n in inputs if n in self._fed or n in names]
        self.held = [name for name in used if name not in parameters and name not in given]
        known = {*parameters, *self._outputs, *self.series, *self._constants, *self.held}
        read = [name for name in names if name not in known]
        self.columns: Columns = {
            **dict.fromkeys([*read, *self._conditions], "auto"),
            **dict.fromkeys([measured, *systematic], "number"),
        }
        readable = [*names, *sorted(self._fed)]
        for name in parameters:
            if name not in readable:
                raise InputError(
                    f"{key}: {name} is neither in predicted nor an entry of [inputs] that a model "
                    f"of predicted reads. {suggest(name, readable)}"
                )
        if measured in names:
            raise InputError(f"{measured} is on both sides. Take it out of predicted.")
        if present is not None and (taken := [name for name in parameters if name in present]):
            raise InputError(f"{key}: {taken[0]} is a column of the table. Rename one.")
        fitted = [*read, *self._conditions, measured]
        for name in systematic:
            if name not in fitted and not (self.stages and self._of_runs):
                raise InputError(f"systematic: {name} is not fitted. {suggest(name, fitted)}")
        self.sources = {
            f"{column} {kind}": (column, kind, size)
            for column, error in systematic.items()
            for kind, size in error
            if size
        }

    def use(self, table: pd.DataFrame, rows: Any = slice(None)) -> None:
        """Take the measurements, of which the positions `rows` are to be predicted."""
        source, self._count = table.attrs["source"], len(table)
        if len(self._formulas) not in (1, len(table)):
            raise InputError(
                f"predicted lists {len(self._formulas)} formulas, and {source} has {len(table)} "
                "rows. Give one formula for all rows, or one for each."
            )
        self._rows = np.arange(len(table))[rows]
        self._columns = {str(name): table[name].to_numpy()[rows] for name in table}
        if self.stages and self._of_runs:
            runs = self._context.by_run.reset_index()
            runs = runs.drop(columns=list(self._context.all_outputs), errors="ignore")
            cases = runs.iloc[rows].assign(**self._columns)
        else:
            cases = self._cases_of_file(source)
        # Rows that differ in nothing that the models read share one run.
        same = cases.groupby(list(cases), sort=False, dropna=False).ngroup()
        self._cases, self._case_of_row = cases[~same.duplicated()], same.to_numpy()

    def _cases_of_file(self, source: str) -> pd.DataFrame:
        """Return the models' inputs for each row: the file's where it has them, or else central."""
        cases = pd.DataFrame(self._centrals | {"run": 1}, index=self._rows)
        for name in self._conditions:
            column, item = self._columns[name], self._context.inputs.get(name)
            if item and item.labels:
                column = np.array([x if isinstance(x, str) else f"{x:g}" for x in column], object)
                if unknown := [label for label in column if label not in item.labels]:
                    hint = suggest(unknown[0], item.labels)
                    raise InputError(f"{source}: {unknown[0]} is no label of {name}. {hint}")
            # A column of calendar years is no year of the plant's life.
            if name != "year":
                cases[name] = column
            elif np.isin(column, np.arange(1, 101)).all():
                cases[name] = column.astype(int)
        return cases

    @property
    def runs_each(self) -> int:
        """How many runs of the models one set of values takes."""
        return len(self._cases) if self.stages else 0

    def shifted(self, shifts: Mapping[str, Any], columns: Mapping[str, Any] | None = None) -> Any:
        """Return the columns, raised by so many standard uncertainties of each systematic error."""
        columns = self._columns if columns is None else columns
        values = dict(columns)
        for source, shift in shifts.items():
            column, kind, size = self.sources[source]
            if column in columns:
                scale = columns[column] if kind == "gain" else 1
                values[column] = values[column] + shift * size * scale
        return values

    def __call__(self, parameters: Mapping[str, Any], shifts: Mapping[str, Any]) -> Floats:
        """Predict each row for each of several sets of values, or for one."""
        parameters, shifts = (
            {name: np.reshape(values, (-1, 1)) for name, values in each.items()}
            for each in (parameters, shifts)
        )
        shape = (len(next(iter(parameters.values()))), len(self._rows))
        values = self._centrals | self._constants | self.shifted(shifts) | parameters
        if self.stages:
            values |= self._simulate(parameters, shifts, shape[0])
        found = [np.broadcast_to(formula(values), shape) for formula in self._formulas]
        if found[0].dtype.kind not in "fiub":
            raise InputError("predicted gives text, and a number is needed. Check its columns.")
        if len(found) == 1:
            return np.asarray(found[0], dtype=float)
        return np.column_stack([found[row][:, at] for at, row in enumerate(self._rows)])

    def _simulate(
        self, parameters: Mapping[str, Floats], shifts: Mapping[str, Floats], count: int
    ) -> dict[str, Floats]:
        chain, shape = self._context.chain, (count, len(self._cases))
        cases = {str(name): self._cases[name].to_numpy() for name in self._cases}
        values = self.shifted(shifts, cases) | dict(parameters)
        table = pd.DataFrame({n: np.broadcast_to(x, shape).ravel() for n, x in values.items()})
        found = {}
        if self._outputs:
            runs = chain.evaluate(table, stages=self.stages)
            for name in self._outputs:
                column = runs[name].to_numpy() if name in runs else np.full(len(runs), np.nan)
                found[name] = column.reshape(shape)[:, self._case_of_row]
        for name in self.series:
            steps = np.full((len(table), self._count), np.nan)
            for rows, timeline, profiles in chain.series(name, table).parts:
                if timeline.steps != self._count:
                    raise InputError(
                        f"the series {name} has {timeline.steps:,} steps, and the table has "
                        f"{self._count:,} rows. Give a row for each step of the model's year, with "
                        "an empty cell where nothing was measured."
                    )
                steps[rows] = profiles
            found[name] = steps.reshape(*shape, -1)[:, self._case_of_row, self._rows]
        return found


def _up_to_last_giver(stages: Sequence[Stage], names: set[str]) -> Sequence[Stage]:
    givers = [at for at, stage in enumerate(stages) if names & {*stage.outputs, *stage.series}]
    return stages[: max(givers, default=-1) + 1]
