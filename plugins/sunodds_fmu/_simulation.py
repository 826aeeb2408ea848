"""Runs a unit through fmpy, with a fresh instance each time."""

import bisect
import contextlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from sunodds import InputError, RunFailed
from sunodds_fmu._description import library
from sunodds_fmu._options import FmuOptions
from sunodds_fmu._signals import Signals

_ERROR = 2  # fmi2Discard and fmi3Discard; the statuses above it are worse


class Span(NamedTuple):
    """The times of a simulation, in seconds."""

    start: float
    stop: float
    step: float


class Simulator:
    """A unit, unpacked into `folder`. Raises InputError if its binary cannot be used."""

    def __init__(
        self, path: Path, description: Any, interface: str, options: FmuOptions, folder: Path
    ) -> None:
        self._description, self._interface, self._options = description, interface, options
        self._folder = folder
        self._logged = ""
        try:
            library().extract(str(path), folder / "unit")
            with self._instance():
                pass
        except Exception as cause:  # fmpy raises plain exceptions
            reason = f"{cause} {self._logged}".replace(f"{folder / 'unit'}", path.name).strip()
            raise InputError(
                f"{path.name} cannot be started. It may need a library or licence that this "
                f"computer lacks. FMPy says: {reason}"
            ) from None

    def _log(self, *arguments: Any) -> None:
        status, _, message = arguments[-3:]
        if status >= _ERROR and message:
            self._logged = self._logged or " ".join(message.decode(errors="replace").split())[:300]

    @contextlib.contextmanager
    def _instance(self) -> Iterator[Any]:
        self._logged = ""
        # Units write logs where they are started, and parallel runs must not share those.
        with contextlib.chdir(self._folder):
            instance = library().instantiate_fmu(
                str(self._folder / "unit"), self._description, self._interface, logger=self._log
            )
            try:
                yield instance
            finally:
                instance.freeInstance()

    def run(
        self, values: Mapping[str, Any], signals: Signals | None, span: Span, outputs: list[str]
    ) -> Signals:
        """Return the course of the outputs, under their names and `time`."""
        fmpy = library()
        faster = mock.patch.object(fmpy.simulation.Input, "nextEvent", _next_event)
        try:
            with self._instance() as instance, faster:
                course: Signals = fmpy.simulate_fmu(
                    str(self._folder / "unit"),
                    model_description=self._description,
                    fmu_instance=instance,
                    fmi_type=self._interface,
                    start_time=span.start,
                    stop_time=span.stop,
                    step_size=span.step,
                    output_interval=span.step,
                    solver={"cvode": "CVode", "euler": "Euler"}[self._options.solver],
                    relative_tolerance=self._options.tolerance,
                    start_values=dict(values),
                    input=signals,
                    output=outputs,
                )
        except Exception as cause:
            raise RunFailed(f"the FMU failed: {cause} {self._logged}".strip()) from None
        end = course["time"][-1]
        if not math.isclose(end, span.stop, abs_tol=span.step * 1e-6):
            reason = f": {self._logged}" if self._logged else ""
            raise RunFailed(f"the FMU stopped at {end:g} s, before {span.stop:g} s{reason}")
        return course


def _next_event(signals: Any, time: float) -> float:
    """As fmpy's own, which searches from the start at each step: minutes for a year of minutes."""
    if signals.t is None:
        return math.inf
    at = bisect.bisect_right(signals.t_events, time)
    return float(signals.t_events[at + math.isclose(signals.t_events[at], time)])
