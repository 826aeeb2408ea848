"""The `random` sampler."""

from __future__ import annotations

from pydantic import Field

from sunodds import Design, Options, Sample, Sampler, SamplerContext


class RandomOptions(Options):
    n: int = Field(100, ge=2)
    """The number of runs."""


class Random(Sampler[RandomOptions]):
    """Plain Monte Carlo."""

    def sample(self, context: SamplerContext) -> Sample:
        context.space.check_size(self.options.n)
        unit = context.generator().random((self.options.n, len(context.space.dimensions)))
        return Sample(design=Design(kind="random"), unit=context.space.correlate(unit))
