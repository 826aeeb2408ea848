"""A study that has passed every check, with the rows that it will run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._base.arrays import Column, Floats
from sunodds._contracts.declaration import Output
from sunodds._contracts.sampler import Design, Sampler
from sunodds._files.locator import Locator
from sunodds._inputs.space import InputSpace
from sunodds._study.keys import StudyOptions
from sunodds._study.link import Link
from sunodds._study.requests import Request
from sunodds._study.wiring import Scenario, check_wiring, links_of


@dataclass(frozen=True, kw_only=True)
class RowSource:
    """The rows of a study, either drawn from the unit cube or given in a table.

    Attributes
    ----------
    rows
        `run`, `year` and the inputs, or all columns of a given table.
    analyses
        The analyzers for a study that lists none.
    warnings
        What the sampler said of this sample, which need not hold for a larger one.
    table, outputs, failures
        A given table as it was read, its columns that are results of runs made elsewhere, and the
        rows in which those runs failed.
    max_runs, unit
        For a sampler that works in rounds, the most runs of all rounds, and the points so far.
    years
        The year to simulate of each run, if the sampler has chosen.
    """

    rows: dict[str, Column]
    sampler: Sampler[Any]
    design: Design
    analyses: tuple[str, ...]
    warnings: Sequence[str] = ()
    table: pd.DataFrame | None = None
    outputs: Mapping[str, Output] = field(default_factory=dict)
    failures: Mapping[int, str] = field(default_factory=dict)
    max_runs: int | None = None
    unit: Floats | None = None
    years: Sequence[int] | None = None

    @property
    def runs(self) -> int:
        return int(self.rows["run"][-1])


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that is needed to run a study.

    Attributes
    ----------
    config, options
        The study as it was written, and its top level as it was understood.
    names
        The inputs and the columns of a given table: what the first model may read.
    notes
        The warnings that came from reading the inputs.
    before
        The plan of the study before calibration, if its joint inputs have priors.
    """

    config: Mapping[str, Any]
    options: StudyOptions
    locator: Locator
    space: InputSpace
    names: Sequence[str]
    scenarios: Sequence[Scenario]
    requests: Sequence[Request]
    source: RowSource
    notes: Sequence[str]
    before: "Plan | None" = None

    @property
    def links(self) -> list[Link]:
        return links_of(self.scenarios)

    @property
    def outputs(self) -> dict[str, Output]:
        found = {name: output for link in self.links for name, output in link.outputs.items()}
        return {**found, **self.source.outputs}

    @property
    def warnings(self) -> list[str]:
        of_models = [warning for link in self.links for warning in link.warnings]
        return list(dict.fromkeys([*self.notes, *self.source.warnings, *of_models]))

    @property
    def understood(self) -> list[str]:
        return list(dict.fromkeys(summary for link in self.links for summary in link.understood))

    @property
    def _locators(self) -> list[Locator]:
        own = [self.locator, *(link.locator for link in self.links)]
        return [*own, self.before.locator] if self.before else own

    @property
    def file_hashes(self) -> dict[str, str]:
        return {name: h for locator in self._locators for name, h in locator.named_hashes().items()}

    @property
    def paths(self) -> set[Path]:
        """Every file that the study reads."""
        return {path for locator in self._locators for path in locator.hashes}

    def repeatable(self, name: str) -> Scenario:
        """Return a scenario; without its models if they build on results made elsewhere."""
        scenario = next(each for each in self.scenarios if each.name == name)
        return replace(scenario, links=()) if self.source.outputs else scenario

    def check_wiring(self) -> None:
        check_wiring(self.scenarios, self.names)
