"""The `random` sampler."""

from __future__ import annotations

from typing import Self

from sunodds import Design, Sample, Sampler, SamplerContext
from sunodds_sampling._options import SizeOptions
from sunodds_sampling._sequence import correlated_sequence


class Random(Sampler[SizeOptions]):
    """Plain Monte Carlo. Raising n keeps the earlier runs."""

    def sample(self, context: SamplerContext) -> Sample:
        n, space = self.options.n, context.space
        space.check_size(n)
        unit = correlated_sequence(
            lambda count: context.generator().random((count, len(space.dimensions))), n, space
        )
        return Sample(design=Design(kind="random"), unit=unit)

    def grown(self) -> Self:
        n = max(self.options.n * 3 // 2, 2)
        return type(self)(self.options.model_copy(update={"n": n}))
