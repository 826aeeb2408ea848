"""The `python` model."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from sunodds import (
    Batch,
    Declaration,
    InputError,
    Model,
    ModelContext,
    Options,
    Parameter,
    Profiles,
    suggest,
)
from sunodds_external._arrays import Taken, by_timeline, joined, with_series
from sunodds_external._output_options import (
    OutputOptions,
    declared_outputs,
    declared_series,
    names_as_tables,
)
from sunodds_external._returned import VECTOR_REMEDY, Returned
from sunodds_external._row_generators import RowGenerators
from sunodds_external._row_independence import RowIndependence, Rows
from sunodds_external._signatures import built, call_arguments, refuse_unstated_matrix
from sunodds_external._whole_lives import LIVES_IN_A_BATCH, WholeLives, check_yearly

_GENERATOR = "rng"
_TIMELINE = "timeline"
_ROWS_WITH_SERIES = 512
_MATRIX_REMEDY = (
    "The function gets a matrix with a row for each run, and must work row by row. Draw random "
    f"numbers from an argument `rng`. {VECTOR_REMEDY}"
)


class PythonOptions(Options):
    function: str | Callable[..., Any]
    """Where it is: "file.py:name" or "package.module:name"; in Python also the function or class
    itself. Its arguments are named like the inputs, and it returns a number, a tuple or a dict. An
    argument `rng` makes it stochastic."""
    vectorized: bool = False
    """Call it with an array of many runs for each argument, in the main process. Otherwise it is
    called for one run at a time, in worker processes. With `columns` the default is true."""
    columns: list[str] = Field(default_factory=list)
    """For a function whose first argument is a matrix with a row for each run, as in SALib: the
    names of the inputs or earlier outputs that make its columns, in order. If it is not
    `vectorized`, it gets one run's row as a vector."""
    yearly: list[str] = Field(default_factory=list)
    """Arguments to give as arrays over the years. It then gets a whole life at once, and returns
    for each output a number for the life or a value for each year."""
    arguments: dict[str, Any] = Field(default_factory=dict)
    """Fixed arguments of any type: for a class's constructor, or for each call of a function."""
    outputs: Annotated[dict[str, OutputOptions], BeforeValidator(names_as_tables)] = Field(
        default_factory=dict
    )
    """The outputs by name, each with its unit and other keys, or a list of names. They name a
    returned number or tuple, in order. Of a returned dict, the other entries are recorded too."""
    reads: list[str] | None = None
    """The names to give a function that takes **keywords; by default all."""
    files: list[str] = Field(default_factory=list)
    """Data files or globs for a cluster to get copies of, or that the cache cannot see it read."""
    files_complete: bool = False
    """Says that `files` lists all that it reads through compiled code or other programs, where the
    cache cannot see. Reusing its runs then draws no warning."""
    ignore: list[str] = Field(default_factory=list)
    """Names of files and environment variables that it reads, but whose change reruns nothing."""
    version: str = ""
    """Any text. Change it when the model changes in a way that its files do not show."""

    @model_validator(mode="before")
    @classmethod
    def _whole_matrix_by_default(cls, keys: Any) -> Any:
        takes_matrix = isinstance(keys, Mapping) and keys.get("columns")
        return {"vectorized": True, **keys} if takes_matrix else keys


class PythonModel(Model[PythonOptions]):
    """Your own Python function, or a class that is set up once and then called."""

    def declare(self, context: ModelContext) -> Declaration:
        written = self.options.function
        for pattern in self.options.files:
            context.paths(pattern)
        target = context.function(written) if isinstance(written, str) else written
        self._target = target
        self._returned = Returned(target, self.options.outputs)
        columns = self.options.columns
        self._independence = (
            RowIndependence(remedy=_MATRIX_REMEDY) if columns else RowIndependence()
        )
        if columns and self.options.yearly:
            raise InputError("columns: a matrix has a row for each year. Remove this, or `yearly`.")
        arguments = call_arguments(target, self.options.arguments, matrix=bool(columns))
        named = {a.name: a for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)}
        any_keywords = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
        self._stochastic = named.pop(_GENERATOR, None) is not None
        self._fixed = {} if inspect.isclass(target) else self.options.arguments
        reads_all = any_keywords and self.options.reads is None and not columns
        for name in self._fixed:
            if reads_all and context.feeds(name):
                raise InputError(f"arguments.{name}: the study gives {name} too. Keep one of them.")
            if named.pop(name, None) is None and not any_keywords:
                raise InputError(
                    f"arguments.{name}: it takes no such argument. {suggest(name, named)}"
                )
        if self.options.reads is not None and not any_keywords:
            raise InputError("reads: the function's own arguments say what it reads. Remove this.")
        parameters = {name: _parameter(argument) for name, argument in named.items()}
        parameters |= dict.fromkeys(self.options.reads or (), Parameter(required=True, kind="any"))
        if not self.options.yearly:
            parameters = self._open_to_series(parameters, context)
        required = [name for name, parameter in parameters.items() if parameter.required]
        if not (columns or any_keywords):
            refuse_unstated_matrix(required, context)
        # As in SALib, an argument keeps its default although a column has its name.
        self._only_in_matrix = set(columns).difference(required)
        parameters |= dict.fromkeys(columns, Parameter(required=True))
        if not (context.names or self._stochastic or self.options.vectorized or context.years > 1):
            context.warn(
                "A Python model has no inputs, so it is run once and every run gets that result. "
                f"If it draws random numbers, take them from an argument `{_GENERATOR}`."
            )
        self._integers = {"year", *(n for n, p in parameters.items() if p.kind == "integer")}
        self._years, yearly = context.years, self.options.yearly
        if yearly:
            check_yearly(yearly, [*parameters, *(yearly if reads_all else ())], context)
        self._lives = WholeLives(self._call_on_lives, yearly, self._integers, self._stochastic)
        series = declared_series(self.options.outputs)
        most_rows = _ROWS_WITH_SERIES if series else Declaration.batch_size
        return Declaration(
            parameters=parameters,
            outputs=declared_outputs(self.options.outputs),
            series=series,
            slow=not self.options.vectorized,
            stochastic=self._stochastic,
            reads_all=reads_all,
            more_outputs=True,
            whole_lives=bool(yearly),
            batch_size=LIVES_IN_A_BATCH * context.years if yearly else most_rows,
            files_complete=self.options.files_complete,
            ignore=tuple(self.options.ignore),
        )

    def _open_to_series(
        self, parameters: Mapping[str, Parameter], context: ModelContext
    ) -> dict[str, Parameter]:
        """Let series feed the arguments, except those that would otherwise have their default."""
        found = {}
        for name, parameter in parameters.items():
            found[name] = replace(
                parameter, or_series=parameter.required or name in context.settings
            )
            if name in context.series and not (parameter.required or context.feeds(name)):
                context.warn(
                    f"The argument {name} of a Python model has a default, so it does not get the "
                    "time series of that name. To get the series, remove the default."
                )
        self._takes_timeline = _TIMELINE in found and found[_TIMELINE].required
        if self._takes_timeline and not context.feeds(_TIMELINE):
            found[_TIMELINE] = Parameter(kind="any")
        return found

    def _series_arguments(self, batch: Batch, taken: Taken) -> dict[str, Any]:
        found: dict[str, Any] = {name: values for name, (_, values) in taken.items()}
        if taken and self._takes_timeline and _TIMELINE not in batch.values:
            found[_TIMELINE] = next(iter(taken.values()))[0]
        return found

    def prepare(self, context: ModelContext) -> None:
        self._function = built(self._target, self.options.arguments)

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        answer = self._evaluate(batch)
        for warning in self._returned.cost_warnings(answer):
            batch.warn(warning)
        return answer

    def _evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        if self.options.yearly:
            many = self.options.vectorized
            return self._lives.many(batch, self._years) if many else self._lives.one(batch)
        if self.options.vectorized:
            return self._evaluate_columns(batch)
        values = {k: int(v) if k in self._integers else v for k, v in batch.row().items()}
        if self._stochastic:
            values[_GENERATOR] = batch.generator()
        rows = {name: profiles.row() for name, profiles in batch.series.items()}
        taken = {name: (timeline, steps.copy()) for name, (timeline, steps) in rows.items()}
        answer = self._call(values | self._series_arguments(batch, taken))
        named = self._returned.of_run(answer, vector=bool(self.options.columns))
        return with_series(named, batch, taken)

    def _call(self, values: dict[str, Any]) -> Any:
        if not self.options.columns:
            return self._function(**values | self._fixed)
        matrix = np.column_stack([values[name] for name in self.options.columns]).astype(float)
        others = {name: each for name, each in values.items() if name not in self._only_in_matrix}
        function = functools.partial(self._function, **others | self._fixed)
        if not self.options.vectorized:
            return function(matrix[0])
        try:
            return function(matrix.copy())
        except (IndexError, TypeError, ValueError):
            if len(matrix) == 1 and _takes_vector(function, matrix[0]):
                raise InputError(
                    f"it fails on a matrix with a row for each run. {VECTOR_REMEDY}"
                ) from None
            raise

    def _call_on_lives(self, values: dict[str, Any], rng: Any) -> Mapping[str, Any]:
        generator = {} if rng is None else {_GENERATOR: rng}
        return self._returned.of_lives(self._call(values | generator))

    def _evaluate_columns(self, batch: Batch) -> Mapping[str, ArrayLike]:
        answer = self._call_on_rows(batch, np.arange(batch.size))
        self._independence.check(functools.partial(self._call_on_rows, batch), answer, batch.size)
        return answer

    def _call_on_rows(self, batch: Batch, rows: Rows) -> dict[str, Any]:
        if not batch.series:
            return self._call_on_group(batch, rows, {})
        groups = by_timeline(batch, rows)
        return joined(
            len(rows), [(at, self._call_on_group(batch, rows[at], taken)) for at, taken in groups]
        )

    def _call_on_group(self, batch: Batch, rows: Rows, taken: Taken) -> dict[str, Any]:
        # Indexing makes copies, in case the function changes its arguments in place.
        values: dict[str, Any] = {
            name: column[rows].astype(int if name in self._integers else column.dtype, copy=False)
            for name, column in batch.values.items()
        }
        if self._stochastic:
            values[_GENERATOR] = RowGenerators([batch.generator(row) for row in rows])
        answer = self._call(values | self._series_arguments(batch, taken))
        named = self._returned.of_rows(answer, len(rows), matrix=bool(self.options.columns))
        return with_series(named, batch, taken, len(rows))


def _takes_vector(function: Callable[..., Any], row: Any) -> bool:
    with contextlib.suppress(Exception):
        function(row)
        return True
    return False


def _parameter(argument: inspect.Parameter) -> Parameter:
    integer = argument.annotation in (int, "int")
    required = argument.default is argument.empty
    return Parameter(required=required, kind="integer" if integer else "any")
