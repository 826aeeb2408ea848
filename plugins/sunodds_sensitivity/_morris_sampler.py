"""The `morris` sampler."""

from typing import Self

import numpy as np
from pydantic import Field

from sunodds import Design, Options, Sample, Sampler, SamplerContext
from sunodds_sensitivity._factors import By, columns, independent_factors

# The mean distance between two independent points of the unit interval.
_MEAN_DISTANCE = 1 / 3


class MorrisSamplerOptions(Options):
    n: int = Field(20, ge=2)
    """The number of random starting points. Each takes 1 run, and 1 more for each input."""
    by: By = "input"
    """With "group", the inputs of a group move in one step, which takes fewer runs."""


class MorrisSampler(Sampler[MorrisSamplerOptions]):
    """Random walks that move one input at a time, for the `morris` screening.

    References
    ----------
    Morris, M. D. (1991). Factorial sampling plans for preliminary computational experiments.
    Technometrics 33(2), 161-174. doi:10.1080/00401706.1991.10484804
    """

    def sample(self, context: SamplerContext) -> Sample:
        space, count = context.space, self.options.n
        factors = independent_factors(space, self.options.by)
        block, width = len(factors) + 1, len(space.dimensions)
        space.check_size(count * block)
        start, end = (
            space.correlate(context.generator(stream).random((count, width))) for stream in (0, 1)
        )
        # A fixed step would miss an effect with that period, as 1/2 does in Ishigami's function.
        lengths = context.generator(2).uniform(0.25, 0.75, (count, len(factors))).round(3)
        step_number = context.generator(3).random(lengths.shape).argsort(axis=1) + 1
        steps = np.full(lengths.shape, _MEAN_DISTANCE)
        unit = np.empty((count, block, width))
        signed = []
        for index, members in enumerate(factors.values()):
            moved = columns(space, members)
            # Labels, years and groups have no direction to step in, so they are drawn anew.
            signed.append(len(members) == len(moved) == 1 and not space.inputs[members[0]].labels)
            if signed[-1]:
                end[:, moved[0]] = (start[:, moved[0]] + lengths[:, index]) % 1
                steps[:, index] = (end - start)[:, moved[0]].round(3)
            has_moved = np.arange(block) >= step_number[:, [index]]
            before, after = start[:, None, moved], end[:, None, moved]
            unit[:, :, moved] = np.where(has_moved[..., None], after, before)
        design = Design(
            kind="morris",
            block=block,
            draws=(),
            streams=(0,) * block,
            details={
                "factors": list(factors),
                "members": list(factors.values()),
                "signed": signed,
                "turn": step_number.tolist(),
                "steps": steps.tolist(),
            },
        )
        return Sample(design=design, unit=unit.reshape(-1, width), analyses=("morris",))

    def grown(self) -> Self:
        return type(self)(self.options.model_copy(update={"n": 2 * self.options.n}))
