"""The `lhs` sampler."""

from __future__ import annotations

import numpy as np

from sunodds import Design, Sample, Sampler, SamplerContext
from sunodds_sampling._random import RandomOptions


class LatinHypercube(Sampler[RandomOptions]):
    """Latin hypercube sampling."""

    def sample(self, context: SamplerContext) -> Sample:
        n, generator = self.options.n, context.generator()
        context.space.check_size(n)
        scores = context.space.correlate(generator.random((n, len(context.space.dimensions))))
        strata = np.argsort(np.argsort(scores, axis=0), axis=0)
        unit = (strata + generator.random(strata.shape)) / n
        return Sample(design=Design(kind="lhs", scheme="lhs"), unit=unit)
