"""The `fmu` model."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunodds import (
    Batch,
    Declaration,
    InputError,
    Model,
    ModelContext,
    Output,
    Parameter,
    Profiles,
    SeriesOutput,
    Timeline,
    errors_at,
    read_table,
    suggest,
)
from sunodds_fmu._description import (
    as_parameter,
    integral_unit,
    is_settable,
    library,
    read_description,
    scalar_variables,
    seconds_in,
    stated,
)
from sunodds_fmu._options import FmuOptions, FmuOutput
from sunodds_fmu._signals import Signals, as_signals, edges, held_in_steps, running_integral
from sunodds_fmu._simulation import Simulator, Span

_DAY = 86_400
_STEPS_IF_NOT_STATED = 500


class FmuModel(Model[FmuOptions]):
    """A Functional Mock-up Unit, as Modelica tools and Simulink export them."""

    @classmethod
    def catalogue(cls, options: Mapping[str, Any]) -> Declaration:
        if "file" not in options:
            return Declaration()
        path = Path(str(options["file"]))
        if not path.is_file():
            raise InputError(f"file: there is no file {path}.")
        variables = scalar_variables(read_description(path))
        outputs = {k: _output(v, variables) for k, v in _default_outputs(variables).items()}
        return Declaration(parameters=_parameters(variables, {}), outputs=outputs)

    def declare(self, context: ModelContext) -> Declaration:
        options, version = self.options, library().__version__
        self._path = context.path(options.file)
        with errors_at(options.file):
            self._description = read_description(self._path)
        self._interface = self._choose_interface()
        variables = scalar_variables(self._description)
        parameters = _parameters(variables, context.settings)
        self._signals = self._read_input_file(parameters, context)
        self._wanted = {
            name: each.model_copy(update={"variable": each.variable or name})
            for name, each in (options.outputs or _default_outputs(variables)).items()
        }
        if not self._wanted:
            raise InputError(f"{options.file} marks no output. Name variables under `outputs`.")
        self._outputs, series = {}, {}
        for name, each in self._wanted.items():
            with errors_at(f"outputs.{name}"):
                output = _output(each, variables)
            if each.take == "series":
                series[name] = SeriesOutput(
                    output.description, output.unit, output.low, output.high
                )
            else:
                self._outputs[name] = output
        self._gives_series = bool(series)
        self._wire_inputs(parameters, context)
        return Declaration(
            parameters=parameters,
            outputs=self._outputs,
            series=series,
            slow=True,
            versions={"fmpy": version},
            files_complete=True,
        )

    def _choose_interface(self) -> str:
        description, asked = self._description, self.options.interface
        has = {
            "co_simulation": description.coSimulation,
            "model_exchange": description.modelExchange,
        }
        chosen = next((name for name in has if has[name] and asked in ("auto", name)), None)
        if chosen is None:
            raise InputError(f"interface: {self.options.file} does not offer it. Remove this key.")
        if chosen == "co_simulation" and "solver" in self.options.model_fields_set:
            raise InputError("solver: an FMU for co-simulation brings its own. Remove this key.")
        return "CoSimulation" if chosen == "co_simulation" else "ModelExchange"

    def _read_input_file(
        self, parameters: dict[str, Parameter], context: ModelContext
    ) -> Signals | None:
        """Read it, and take the inputs that it feeds out of `parameters`."""
        if self.options.input_file is None:
            return None
        inputs = [name for name, each in parameters.items() if each.or_series]
        path = context.path(self.options.input_file)
        with errors_at("input_file"):
            table = read_table(path, self.options.format)
            for note in table.attrs["notes"]:
                context.warn(note)
            signals = as_signals(table, {name: parameters[name].unit for name in inputs})
            for name in inputs:
                parameters[name] = replace(parameters[name], or_series=False)
            for name in (signals.dtype.names or ())[1:]:
                if context.feeds(name):
                    raise InputError(f"the study gives {name} too. Keep one of them.")
                limits = parameters.pop(name)
                if signals[name].min() < limits.low or signals[name].max() > limits.high:
                    raise InputError(f"{name} must be {limits.valid_range} in every row.")
        return signals

    def _wire_inputs(self, parameters: dict[str, Parameter], context: ModelContext) -> None:
        """Mark the inputs that get a series, and check the times as far as they are known."""
        file, may_take_series = self.options.file, False
        for name in [name for name, each in parameters.items() if each.or_series]:
            source = str(context.settings.get(name, name)).strip()
            if source in context.series and source not in context.names:
                # Only a parameter that is sure to get a series has its unit converted.
                parameters[name] = replace(parameters[name], kind="series", or_series=False)
                self._refuse_own_times()
            elif not context.feeds(name):
                context.warn(
                    f"Nothing is known to feed the input {name} of {file}, which then keeps its "
                    "start value. Give it a number or a series under `set`."
                )
                continue
            is_text = isinstance(context.settings.get(name, name), str)
            may_take_series |= is_text and source not in context.names
        if not may_take_series:
            start, stop, step = self._span(Timeline(8760) if self._gives_series else None)
            context.understood(
                f"{file}: FMI {self._description.fmiVersion}, from {start:,.10g} to {stop:,.10g} s "
                f"in steps of {step:,.10g} s."
            )

    def _refuse_own_times(self) -> None:
        if self.options.start_time_s is not None or self.options.stop_time_s is not None:
            raise InputError(
                "with a series, a run is one year. Remove start_time_s and stop_time_s."
            )

    def _span(self, timeline: Timeline | None) -> Span:
        """Return the times of a run, which is a year if it has a timeline."""
        options, experiment = self.options, self._description.defaultExperiment

        def default(attribute: str, otherwise: float) -> float:
            return float(getattr(experiment, attribute, None) or otherwise)

        start = default("startTime", 0) if options.start_time_s is None else options.start_time_s
        stop = default("stopTime", math.nan) if options.stop_time_s is None else options.stop_time_s
        step = options.step_s or default("stepSize", (stop - start) / _STEPS_IF_NOT_STATED)
        if timeline:
            self._refuse_own_times()
            _, length, *_, end = edges(timeline)
            # A step that was chosen for a trial of seconds would make a year take for ever.
            own = default("stepSize", length) if stop - start >= _DAY else length
            start, stop, step = 0, end, options.step_s or min(own, length)
            if not math.isclose(length / step, round(length / step)):
                raise InputError(
                    f"steps of {step:g} s do not divide the series' {length:g} s. Give a `step_s` "
                    "that does."
                )
        if not stop > start:
            raise InputError("give `stop_time_s`, in seconds and later than the start.")
        if self._signals is not None:
            first, last = self._signals["time"][[0, -1]]
            if first > start or last < stop:
                raise InputError(
                    f"input_file: it covers {first:g} to {last:g} s, but a run goes from {start:g} "
                    f"to {stop:g} s. Extend it, or give start_time_s and stop_time_s."
                )
        return Span(float(start), float(stop), float(step))

    def prepare(self, context: ModelContext) -> None:
        self._simulator = Simulator(
            self._path, self._description, self._interface, self.options, context.scratch()
        )

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        timeline, signals = Timeline(8760) if self._gives_series else None, self._signals
        if batch.series:
            timeline, signals = held_in_steps(batch.series)
        span = self._span(timeline)
        names = list({str(each.variable): None for each in self._wanted.values()})
        course = self._simulator.run(batch.row(), signals, span, names)
        found: dict[str, ArrayLike | Profiles] = {}
        for name, each in self._wanted.items():
            times, values = course["time"], course[str(each.variable)].astype(float)
            integral = running_integral(times, values, held=self._interface == "CoSimulation")
            if each.take == "series":
                if timeline and name in batch.wanted:
                    sums = np.diff(np.interp(edges(timeline), times, integral))
                    found[name] = Profiles.from_array(timeline, sums / np.diff(edges(timeline)))
                continue
            found[name] = {
                "last": values[-1],
                "min": values.min(),
                "max": values.max(),
                "mean": integral[-1] / (span.stop - span.start),
                "integral": integral[-1] / seconds_in(self._outputs[name].unit),
            }[each.take]
        return found


def _parameters(variables: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Parameter]:
    """A state's start value must stand under `set`, lest an input of its name change it unseen."""
    return {
        name: as_parameter(each)
        for name, each in variables.items()
        if each.causality in ("parameter", "input") or (name in settings and is_settable(each))
    }


def _default_outputs(variables: Mapping[str, Any]) -> dict[str, FmuOutput]:
    return {
        re.sub(r"\W+", "_", name).rstrip("_"): FmuOutput(variable=name)
        for name, each in variables.items()
        if each.causality == "output" and each.type != "String"
    }


def _output(options: FmuOutput, variables: Mapping[str, Any]) -> Output:
    name = str(options.variable)
    variable = variables.get(name)
    if variable is None or variable.type == "String" or name == "time":
        numbers = [k for k, each in variables.items() if each.type != "String" and k != "time"]
        raise InputError(f"the FMU has no number called {name}. {suggest(name, numbers)}")
    unit = stated(variable, "unit") or ""
    unit = integral_unit(unit) if options.take == "integral" else unit
    if unit and options.unit not in ("", unit):
        raise InputError(
            f"the FMU gives it in {unit}, not {options.unit}. Remove `unit`: a later model that "
            "needs another converts it."
        )
    description = options.description or variable.description or ""
    return replace(options.to_output(), unit=unit or options.unit, description=description)
