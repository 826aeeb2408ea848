"""The `sobol` sampler."""

from __future__ import annotations

import functools
from typing import Self

import numpy as np
from pydantic import Field

from sunodds import Design, InputError, Sample, Sampler, SamplerContext
from sunodds_sampling._options import ReplicatedOptions
from sunodds_sampling._pairing import Floats
from sunodds_sampling._sequence import correlated_sequence


class SobolOptions(ReplicatedOptions):
    n: int = Field(128, ge=1)
    """The number of runs. A power of 2 for each replicate covers the inputs most evenly."""


class Sobol(Sampler[SobolOptions]):
    """A scrambled Sobol sequence. Raising n keeps the earlier runs."""

    def sample(self, context: SamplerContext) -> Sample:
        n, replicates = self.options.n, self.options.replicates
        context.space.check_size(n)
        draw = functools.partial(_points, context, replicates)
        return Sample(
            design=Design(kind="sobol", scheme="qmc", replicates=replicates),
            unit=correlated_sequence(draw, n, context.space),
        )

    def grown(self) -> Self:
        replicates = self.options.replicates
        n = replicates << (self.options.n // replicates).bit_length()
        return type(self)(self.options.model_copy(update={"n": n}))


def _points(context: SamplerContext, replicates: int, count: int) -> Floats:
    from scipy.stats import qmc

    dimensions = len(context.space.dimensions)
    if dimensions > qmc.Sobol.MAXDIM:
        raise InputError(
            f"a Sobol sequence has at most {qmc.Sobol.MAXDIM:,} dimensions, and the inputs × years "
            f'come to {dimensions:,}. Set use = "lhs".'
        )
    unit = np.empty((count, dimensions))
    for copy in range(min(replicates, count) if dimensions else 0):
        rows = unit[copy::replicates]
        engine = qmc.Sobol(dimensions, rng=context.generator(copy))
        # scipy warns unless its first draw is a power of 2, which 1 is.
        rows[:1] = engine.random(1)
        rows[1:] = engine.random(len(rows) - 1)
    # The points lie on a grid that includes 0, which maps to the far end of a distribution.
    unit += 2.0**-31
    return unit
