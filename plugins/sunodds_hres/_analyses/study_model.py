"""How analyzers reach the `hres` model of a study."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import pandas as pd
from pydantic import Field

from sunodds import Chain, InputError, Options, Stage
from sunodds_hres._model.hres import Hres
from sunodds_hres._simulation.simulator import Runs, Simulator


class ModelChoice(Options):
    """The option, shared by the analyzers, that says which `hres` model to analyse."""

    model: int | None = Field(None, ge=0)
    """Which of the study's models to analyse, counted from 0; by default the first hres model."""


@dataclass(frozen=True)
class StudyModel:
    """An `hres` model as a stage of a study's chain."""

    chain: Chain
    stage: Stage

    @classmethod
    def of(cls, chain: Chain, place: int | None = None) -> StudyModel:
        """Find the model at `place` in the chain, or else the first; raise InputError if none."""
        places = [i for i, stage in enumerate(chain.stages) if isinstance(stage.model, Hres)]
        if not places:
            raise InputError('it needs the runs of a model with use = "hres", and there is none.')
        if place is not None and place not in places:
            raise InputError(f"model: models.{place} is no hres model. Use {places[0]}.")
        return cls(chain, chain.stages[places[0] if place is None else place])

    @property
    def simulator(self) -> Simulator:
        """The model's simulator, with its series read."""
        return cast(Hres, self.stage.prepared()).simulator

    @property
    def columns(self) -> dict[str, str]:
        """The column of the runs that holds each of the model's outputs."""
        # Results stored by an earlier version lack the newer outputs.
        columns = self.stage.outputs
        first = next(column for column in columns if column.endswith("lole_h"))
        return {column.removeprefix(first.removesuffix("lole_h")): column for column in columns}

    def runs(self, rows: pd.DataFrame) -> Runs:
        """Return rows of the runs table, with all years of each run, ready to simulate again."""
        return cast(Hres, self.stage.prepared()).runs(self.chain.batch(self.stage, rows))
