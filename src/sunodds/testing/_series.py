"""The part of a model's contract that concerns time series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Floats
from sunodds._base.options import Options
from sunodds._base.profiles import Profiles
from sunodds._base.timeline import Timeline
from sunodds._contracts.batch import Batch
from sunodds._contracts.declaration import Declaration, SeriesOutput
from sunodds._contracts.model import Model, ModelContext
from sunodds.testing._verdict import Verdict


def for_rows(series: Mapping[str, ArrayLike], size: int) -> dict[str, Profiles]:
    """Give each of `size` rows the same values."""
    return {
        name: Profiles(size, [(np.arange(size), Timeline(np.size(values)), values)])
        for name, values in series.items()
    }


def giver_of(series: Mapping[str, ArrayLike]) -> type[Model[Any]]:
    """Return a model that gives these series, to stand before the one that is checked."""

    class GivenSeries(Model[Options]):
        def declare(self, context: ModelContext) -> Declaration:
            return Declaration(series=dict.fromkeys(series, SeriesOutput()))

        def evaluate(self, batch: Batch) -> Mapping[str, Profiles]:
            return for_rows(series, batch.size)

    return GivenSeries


def checked_series(
    declaration: Declaration,
    given: Mapping[str, Profiles | None],
    outputs: Mapping[str, Floats],
    verdict: Verdict,
) -> dict[str, Floats]:
    """Check a batch's series, and return a number for each row that changes if any step does."""
    found = {}
    for name, profiles in given.items():
        if profiles is None:
            continue
        integral, total = profiles.integral(), declaration.series[name].total
        verdict.require(np.isfinite(integral).all().item(), f"it must give {name} for every row")
        verdict.require(
            not total or (total in outputs and np.allclose(integral, outputs[total], rtol=1e-6)),
            f"the integral of {name} must equal its output {total}",
        )
        # Row by row, since a product of matrices rounds differently in each size of batch.
        rows = [profiles.row(row)[1] for row in np.flatnonzero(np.isfinite(integral)).tolist()]
        found[f"series {name}"] = integral.copy()
        found[f"series {name}"][np.isfinite(integral)] = [
            np.abs(values) @ np.linspace(1, 2, len(values)) for values in rows
        ]
    return found
