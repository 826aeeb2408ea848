"""The runs on which an analysis draws failures of its own, and the intervals that follow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sunodds import AnalysisContext, InputError, stats
from sunodds_hres._analyses.study_model import StudyModel
from sunodds_hres._arrays import Floats
from sunodds_hres._kernel.records import TRACED
from sunodds_hres._simulation.simulator import Runs, Simulator

_MOST_ECONOMIC_YEARS = 32
_FEW_RUNS = 100


@dataclass(frozen=True)
class Conditions:
    """Some of a study's runs, for their inputs and weather.

    Attributes
    ----------
    runs
        The runs; a single one if they are `alike`.
    alike
        Whether the study's runs differ in their failures alone.
    complete
        Whether no run failed and no input value went undrawn.
    """

    runs: Runs
    alike: bool
    complete: bool

    @classmethod
    def of(cls, context: AnalysisContext, system: StudyModel, most: int) -> Conditions:
        """Choose at most `most` runs at random, and fewer if they are slow to simulate."""
        simulator, among = system.simulator, context.sample.index.to_numpy()
        if not len(among):
            raise InputError("the hres model has no good runs.")
        earlier = context.chain.stages[: list(context.chain.stages).index(system.stage)]
        alike = not (
            context.inputs
            or context.table is not None
            or simulator.options.synthetic
            or simulator.options.forecast
            or len(simulator.site.calendar.labels) > 1
            or any(stage.declaration.stochastic for stage in earlier)
        )
        if not alike and len(among) < _FEW_RUNS:
            context.warn(
                f"Adequacy and outage survival use the inputs and weather of only {len(among)} "
                "runs, which may miss the rare ones that lose load. Their intervals can then be "
                f"too narrow. Raise the sampler's n to {_FEW_RUNS} or more."
            )
        if simulator.options.planned:
            most = min(most, max(_MOST_ECONOMIC_YEARS // simulator.years, 8))
        if len(among) > (most := 1 if alike else most):
            among = context.generator(1).choice(among, most, replace=False)
        rows = context.good_rows
        return cls(system.runs(rows[rows["run"].isin(among)]), alike, context.layout.is_complete)

    def __len__(self) -> int:
        return self.runs.values.runs

    def run(self, place: int) -> Runs:
        """Return one of the runs."""
        return self.runs.subset(np.array([place]))

    def mean(self, values: Floats, most: float = math.inf) -> stats.Estimate:
        """Estimate a mean from 0 to `most` from independent values."""
        found = stats.mean(values, limits=(0, most))
        return found if self.complete else found._replace(low=math.nan, high=math.nan)


def undisturbed(simulator: Simulator, run: Runs) -> dict[str, Floats]:
    """Return each of `TRACED` as [year, step], for one run in which nothing fails."""
    trace = simulator.trace(run.without_failures())
    return {name: trace[:, :, column] for column, name in enumerate(TRACED)}
