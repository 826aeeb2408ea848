"""One model in its place in the chain, wired to what comes before it."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sunodds._base.arrays import Column, is_number
from sunodds._base.errors import InputError, Problems, as_input_error, errors_at, suggest
from sunodds._base.formula import REDUCE_IT, Formula
from sunodds._base.option_errors import as_written
from sunodds._base.profiles import Profiles, on_one_timeline
from sunodds._base.series_arithmetic import stepwise
from sunodds._contracts.batch import as_column
from sunodds._contracts.declaration import Declaration, Output, Parameter, SeriesOutput
from sunodds._contracts.model import Model, ModelContext
from sunodds._contracts.plant import WeatherDescription
from sunodds._files.locator import Locator
from sunodds._study.blocks import build_component, component_name
from sunodds._study.conversion import Conversion, in_per_cent, labels_as_numbers, read_quantity
from sunodds._study.keys import ModelKeys
from sunodds._study.overrides import flatten
from sunodds._study.own_classes import check_model
from sunodds._study.recipe import Recipe
from sunodds._study.seeds import row_seeds
from sunodds._study.stage import Stage
from sunodds._study.weather_wiring import GroundWiring, RecordWiring
from sunodds.weather._exchange import RecordFacts

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = "Mapping[str, Column] | pd.DataFrame"
# What feeds a parameter: a formula, a constant, or the name of a column.
Source: TypeAlias = Formula | float | str

_ANYTHING = Parameter(kind="any")


class Link:
    """A model of a study, wired to what comes before it.

    Parameters
    ----------
    facts
        The public fields of the model's `ModelContext`, apart from its settings.
    stream
        The study's seed, and the model's place among the stochastic ones.
    darkened
        Give the model its corrected weather one standard error too dark.

    Attributes
    ----------
    stage
        The part of this record that plugins may see.
    outputs_known
        False while a model that declares `more_outputs` has not yet shown them in a run.
    block_streams
        The design's `streams`, which let the runs of a block share their random numbers.
    conversions
        For each parameter that is fed in another unit, what takes the values into its own.
    stated
        The parameters whose values state a unit.
    hidden
        Inputs that the core added for other models, and that this one is not offered.
    renamed
        For parameters that such an input feeds, its name in this study.
    series
        The time series that it gives, by their names in the study. Undeclared ones are added once
        a run has shown them.
    earlier
        The models before it, in the first scenario that has it.
    """

    def __init__(
        self,
        index: int,
        block: Mapping[str, Any],
        facts: Mapping[str, Any],
        locator: Locator,
        stream: tuple[int, int],
        *,
        darkened: bool = False,
    ) -> None:
        place = f"models.{index}"
        model, self.keys, self._plugin = build_component("model", block, ModelKeys, place)
        self.model: Model[Any] = model
        self.written = block
        self.use = component_name(self.keys.use)
        self.name = f"{place} ({self.use})"
        self.block_streams: tuple[int, ...] = ()
        self.record: RecordWiring | None = None
        self.ground: GroundWiring | None = None
        self.hidden: Collection[str] = ()
        self.renamed: dict[str, str] = {}
        self.earlier: Sequence[Link] = ()
        self.locator = locator
        self.warnings: list[str] = []
        self.understood: list[str] = []
        self.weather: list[WeatherDescription] = []
        self.records: list[RecordFacts] = []
        self.conversions: dict[str, Conversion] = {}
        self.stated: set[str] = set()
        self._stream = stream
        self._built_from = (index, block, facts)
        self._prepared = False
        self._imported: dict[str, str] = {}
        self._facts = {**facts, "settings": flatten(self.keys.set)}
        self._facts["record_uncertainty"] = self.keys.record_uncertainty
        if adaptation := self.keys.adaptation:
            self._facts["_adaptation"] = adaptation.model_copy(update={"darkened": darkened})
        self.context = ModelContext(
            **self._facts,
            _locator=locator,
            _warnings=self.warnings,
            _understood=self.understood,
            _weather=self.weather,
            _records=self.records,
            _versions=self._imported,
        )
        problems = Problems()
        with problems.at(self.name), as_input_error("it could not be set up"):
            self.declaration: Declaration = self.model.declare(self.context)
            check_model(self.model, self.declaration)
            self._check_adapted()
        problems.raise_any()
        self.learn_outputs(self.declaration.outputs)
        self.series: dict[str, SeriesOutput] = {}
        self.learn_series(self.declaration.series)
        self.outputs_known = not self.declaration.more_outputs
        self.settings: dict[str, Formula | float] = {}
        for name, value in {**self.declaration.settings, **self.context.settings}.items():
            with problems.at(f"{place}.set.{name}"):
                self._add_setting(name, value)
        with problems.at(self.name):
            self._check_isolation()
        problems.raise_any()
        self.stage = Stage(self)

    def _check_adapted(self) -> None:
        if self.keys.adaptation and not self.records:
            key = "ground" if self.keys.ground else "fill_from"
            raise InputError(
                f"{key} acts on a model's weather, and this model reads none through sunodds. "
                "Remove it, or move it to the model that has the weather."
            )
        if self.keys.ground and not any(record.corrections for record in self.records):
            raise InputError("ground corrects GHI and DNI, and this model's weather has neither.")

    @functools.cached_property
    def darker(self) -> Link:
        """The same model on corrected weather that is one standard error too dark."""
        twin = Link(*self._built_from, Locator(self.locator.folder), self._stream, darkened=True)
        twin.conversions, twin.earlier, twin.hidden = self.conversions, self.earlier, self.hidden
        return twin

    def _add_setting(self, name: str, value: Any) -> None:
        if name not in self.declaration.parameters and not self.declaration.reads_all:
            hint = suggest(name, self.notes) or f"`sunodds describe {self.use}` lists them."
            raise InputError(f"{self.use} has no such parameter. {hint}")
        kind = self.parameter(name).kind
        if (kind == "array") != isinstance(value, list):
            raise InputError("give a list." if kind == "array" else "give a number or a formula.")
        if isinstance(value, str):
            self.settings[name] = self._read_text(name, value)
        if kind == "series" and not names_in(self.settings.get(name, 0.0)):
            raise InputError("give the name of a series, or a formula of series, in quotes.")
        if isinstance(value, str):
            self._check_reduced(name)
        elif is_number(value):
            self.settings[name] = float(value)
        elif kind != "array":
            raise InputError(
                f"give a finite number, or a formula in quotes, not {as_written(value)}."
            )

    def _check_reduced(self, name: str) -> None:
        source, offered = self.settings[name], self.context.series.keys() - self.context.names
        series = offered & source.elementwise_names if isinstance(source, Formula) else ()
        if series and self.context.names_complete and not takes_series(self.parameter(name)):
            raise InputError(f"{min(series)} is a time series, and {name} is a number. {REDUCE_IT}")

    def _read_text(self, name: str, text: str) -> Formula | float:
        """Read a formula, or else a number with its unit, such as "4%"."""
        try:
            formula = Formula(text)
        except InputError as error:
            if (number := read_quantity(text, self.parameter(name))) is not None:
                self.stated.add(name)
                return number
            if "%" in text and in_per_cent(self.parameter(name)):
                raise InputError(
                    f'the formula "{text}" cannot be read. It must give a value in per cent: '
                    "inside it, write 5% as 5. Check its brackets and operators too."
                ) from error
            raise
        formula.check_labels(self.context.labels)
        return formula

    def _check_isolation(self) -> None:
        if self.declaration.slow:
            _ = self.recipe
        elif self.keys.timeout or self.keys.retries:
            raise InputError(
                "timeout and retries apply only to slow models, which run in worker processes. "
                "This one computes many runs at once. Remove them."
            )

    @property
    def whole_lives(self) -> bool:
        formulas = [source for source in self.settings.values() if isinstance(source, Formula)]
        return self.declaration.whole_lives or any(formula.whole_lives for formula in formulas)

    @property
    def rows_together(self) -> int:
        """How many consecutive rows must be evaluated at once."""
        return self.context.years if self.whole_lives else 1

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the simulators and packages behind the model."""
        return {**self.declaration.versions, **self._imported}

    @functools.cached_property
    def recipe(self) -> Recipe:
        plugin_version = self._plugin.version if self._plugin else ""
        return Recipe.of(self.model, self._facts, self.locator, self.versions, plugin_version)

    @property
    def notes(self) -> dict[str, str]:
        """A few words on each parameter, for hints."""
        return {
            name: f"{self.use}: "
            + (", ".join(filter(None, [p.description, p.unit, p.valid_range])) or "a parameter")
            for name, p in self.declaration.parameters.items()
        }

    def parameter(self, name: str) -> Parameter:
        return self.declaration.parameters.get(name, _ANYTHING)

    def sources(
        self, available: Collection[str], series: Collection[str] = ()
    ) -> dict[str, Source]:
        """Return what feeds each parameter, when these numbers and series are on offer."""
        sources: dict[str, Source] = {}
        for name in available:
            offered = name not in ("run", "status", "message", "scenario", *self.hidden)
            by_default = self.declaration.reads_all and (name != "year" or self.context.years > 1)
            wanted = name in self.declaration.parameters or by_default
            if offered and wanted and self.parameter(name).kind != "series":
                sources[name] = name
        sources |= {name: name for name in series if takes_series(self.parameter(name))}
        sources |= {name: given for name, given in self.renamed.items() if given in available}
        return sources | self.settings

    def series_by_parameter(
        self, available: Collection[str], series: Collection[str]
    ) -> dict[str, list[str]]:
        """Return the series behind each parameter that any feed.

        A number hides a series of its name, except from a parameter that takes only series.
        """
        found = {}
        for name, source in self.sources((), series).items() if series else ():
            hidden = () if self.parameter(name).kind == "series" else available
            if own := [read for read in names_in(source) if read in series and read not in hidden]:
                found[name] = own
        return found

    def series_read(self, available: Collection[str], series: Collection[str]) -> list[str]:
        behind = self.series_by_parameter(available, series).values()
        return list(dict.fromkeys(name for names in behind for name in names))

    @property
    def givers(self) -> dict[str, Link]:
        """The model behind each series that is on offer to this one."""
        return {name: link for link in self.earlier for name in link.series}

    @property
    def series_taken(self) -> list[str]:
        """The series that it reads in its study."""
        if not (givers := self.givers):
            return []
        numbers = self.context.names.union(*(link.outputs for link in self.earlier))
        return self.series_read(numbers, givers)

    def total_of(self, series: str) -> str:
        """Return the output that is the integral of one of its series; empty if there is none."""
        usual = "annual_energy" if series == self.keys.prefix + "power_kw" else ""
        total = self.series[series].total or usual
        return self.keys.prefix + total if self.keys.prefix + total in self.outputs else ""

    def reads_directly(self, available: Collection[str]) -> set[str]:
        """Return the names of the numbers that feed its parameters."""
        read = {name for source in self.sources(available).values() for name in names_in(source)}
        return read - (self.givers.keys() - set(available))

    def reads(self, available: Collection[str], *, scaling: bool = True) -> set[str]:
        """Return the numbers that it depends on. Its giver's outputs stand for a series."""
        read, givers = self.reads_directly(available), self.givers
        for name in self.series_taken:
            giver = givers[name]
            outputs = [total] if (total := giver.total_of(name)) else giver.outputs
            read |= giver.reads(available).union(outputs) & set(available)
        scaled_by = [self.ground.error] if self.ground else []
        if record := self.record:
            scaled_by += [*record.inputs, *record.inputs.values()]
        return read | {name for name in scaled_by if scaling and name in available}

    def values(self, table: Columns) -> dict[str, Column]:
        """Return the column that each parameter gets from a table, unless a series feeds it."""
        return self.values_and_series(table, {})[0]

    def values_and_series(
        self, table: Columns, series: Mapping[str, Profiles], offered: Collection[str] = ()
    ) -> tuple[dict[str, Column], dict[str, Profiles]]:
        """Return what the parameters get from a table, and from these series for its rows.

        With no series, those are left out that one of the `offered` would feed.
        """
        names, size, life = list(map(str, table)), len(table["run"]), self.rows_together
        years = table.get("year", 1)
        if life > 1 and (size % life or not np.array_equal(years, np.arange(size) % life + 1)):
            raise InputError(
                f"{self.name} needs whole runs: rows for the years 1 to {life} in turn."
            )
        with errors_at(self.name):
            series = on_one_timeline(series)
        behind = self.series_by_parameter(names, [*series, *(offered or self.givers)])
        found: dict[str, Any] = {}
        for name, source in self.sources(names, series).items():
            own = behind.get(name, ())
            columns = {k: as_column(table[k]) for k in names_in(source) if k not in own}
            if not own and self.parameter(name).kind != "series":
                found[name] = self.feed(name, source, columns, size, life)
            elif series:
                with errors_at(f"{self.name}: {name}"):
                    fed = columns | {read: series[read] for read in own}
                    found[name] = self._feed_from_series(name, source, fed, size, life)
        profiles = {name: each for name, each in found.items() if isinstance(each, Profiles)}
        return {name: each for name, each in found.items() if name not in profiles}, profiles

    def _feed_from_series(
        self, name: str, source: Source, values: Mapping[str, Any], size: int, life: int
    ) -> Column | Profiles:
        parameter = self.parameter(name)
        if not takes_series(parameter):
            return self.feed(name, source, values, size, life)
        found = source.with_series(values, life) if isinstance(source, Formula) else values[name]
        if isinstance(found, Profiles):
            return stepwise(self.conversions[name], found) if name in self.conversions else found
        if parameter.kind == "series":
            raise InputError("its formula gives a number, and the model needs a time series.")
        return np.broadcast_to(found, size)

    def feed(
        self, name: str, source: Source, columns: Mapping[str, Any], size: int, life: int = 1
    ) -> Column:
        """Return one parameter's values, in its own unit."""
        values = _evaluate(source, columns, size, life)
        if values.dtype == object:
            with errors_at(name):
                return labels_as_numbers(values, self.parameter(name))
        if name in self.conversions:
            return np.broadcast_to(self.conversions[name](values), size)
        return values

    def seeds(self, table: Columns) -> Column | None:
        if not self.declaration.stochastic:
            return None
        runs = np.asarray(table["run"])
        if self.block_streams:
            offsets = (runs - 1) % len(self.block_streams)
            runs = np.where(runs > 0, runs - offsets + np.array(self.block_streams)[offsets], 0)
        return row_seeds(*self._stream, runs, table.get("year", 1))

    def prepared(self) -> Model[Any]:
        if not self._prepared:
            with as_input_error(f"{self.name}: it could not be set up"):
                self.model.prepare(self.context)
            self._prepared = True
        return self.model

    def learn_outputs(self, names: Collection[str]) -> None:
        """Fix the outputs, given by the model's own names for them."""
        self.outputs = {
            self.keys.prefix + name: self.declaration.outputs.get(name, Output()) for name in names
        }
        self.outputs_known = True

    def learn_series(self, names: Iterable[str]) -> None:
        """Add series, given by the model's own names for them."""
        for name in names:
            declared = self.declaration.series.get(name, SeriesOutput())
            self.series.setdefault(self.keys.prefix + name, declared)


def takes_series(parameter: Parameter) -> bool:
    return parameter.kind == "series" or parameter.or_series


def names_in(source: Source) -> tuple[str, ...]:
    if isinstance(source, Formula):
        return source.names
    return (source,) if isinstance(source, str) else ()


def plain_name(source: Source) -> str | None:
    """Return the name that a source passes on unchanged, if it does."""
    if isinstance(source, Formula):
        return source.names[0] if source.names == (source.text.strip("() \t\n"),) else None
    return source if isinstance(source, str) else None


def _evaluate(source: Source, columns: Mapping[str, Any], size: int, life: int) -> Column:
    if isinstance(source, Formula):
        return np.broadcast_to(source(columns, life), size)
    return np.broadcast_to(columns[source] if isinstance(source, str) else source, size)
