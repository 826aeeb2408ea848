"""The `saltelli` sampler."""

import math
from typing import Self

import numpy as np
from pydantic import Field

from sunodds import Design, InputError, Options, Sample, Sampler, SamplerContext
from sunodds_sensitivity._factors import (
    By,
    Floats,
    columns,
    independent_factors,
    inputs_by,
    splits_dependent_inputs,
)

# Fewer, longer sequences are more precise, but below 8 Student's t widens the interval by more.
REPLICATES = 8


class SaltelliOptions(Options):
    n: int = Field(256, ge=REPLICATES)
    """The number of blocks of runs; a power of 2 is most precise. A block has 2 runs, and 1 more
    for each input, group and kind."""
    second_order: bool = False
    """Also find the interaction of each pair. A block then has 1 more run for each input."""
    by: By = "input"
    """With "group", the inputs of a group get one index together, which takes fewer runs."""


class Saltelli(Sampler[SaltelliOptions]):
    """Two Sobol samples and mixtures of their columns, for the `sobol` analysis.

    References
    ----------
    Saltelli, A. et al. (2010). Variance based sensitivity analysis of model output. Design and
    estimator for the total sensitivity index. Computer Physics Communications 181(2), 259-270.
    doi:10.1016/j.cpc.2009.09.018

    Saltelli, A. (2002). Making best use of model evaluations to compute sensitivity indices.
    Computer Physics Communications 145(2), 280-297. doi:10.1016/S0010-4655(02)00280-1
    """

    def sample(self, context: SamplerContext) -> Sample:
        space, count = context.space, self.options.n
        factors = independent_factors(space, self.options.by)
        swaps = list(factors.values())
        shares = []
        for tag in ("group", "kind"):
            for name, members in inputs_by(space, tag).items():
                if splits_dependent_inputs(space, members):
                    context.warn(
                        f"The {tag} {name} gets no share of the variance, since its inputs are "
                        f"correlated with those of another {tag}."
                    )
                    continue
                if members not in swaps:
                    swaps.append(members)
                shares.append([tag, name, swaps.index(members)])
        mirrored = list(factors.values()) if self.options.second_order else []
        block = len(swaps) + len(mirrored) + 2
        space.check_size(count * block)

        # A block is A, A with each swap taken from B, B with each factor taken from A, and B.
        a, b = (space.correlate(half) for half in np.hsplit(_points(context, count), 2))
        unit = np.empty((count, block, len(space.dimensions)))
        unit[:, : len(swaps) + 1], unit[:, len(swaps) + 1 :] = a[:, None], b[:, None]
        for offset, members in enumerate([*swaps, *mirrored], 1):
            moved = columns(space, members)
            unit[:, offset, moved] = (b if offset <= len(swaps) else a)[:, moved]
        design = Design(
            kind="saltelli",
            scheme="qmc",
            replicates=REPLICATES,
            block=block,
            draws=(0, block - 1),
            streams=(0,) * (len(swaps) + 1) + (block - 1,) * (len(mirrored) + 1),
            details={
                "factors": list(factors),
                "swaps": swaps,
                "shares": shares,
                "second_order": self.options.second_order,
            },
        )
        return Sample(
            design=design, unit=unit.reshape(count * block, -1), analyses=("summary", "sobol")
        )

    def grown(self) -> Self:
        return type(self)(self.options.model_copy(update={"n": 2 * self.options.n}))


def _points(context: SamplerContext, count: int) -> Floats:
    """Interleave independently scrambled sequences, so that a larger n keeps the first points."""
    from scipy.stats import qmc

    width = 2 * len(context.space.dimensions)
    if width > qmc.Sobol.MAXDIM:
        raise InputError(
            f"a run has {width // 2:,} random values, and Sobol sequences allow "
            f"{qmc.Sobol.MAXDIM // 2:,}. Use fewer years or per_year inputs."
        )
    power = math.ceil(math.log2(count / REPLICATES))
    sequences = [
        qmc.Sobol(width, rng=context.generator(index)).random_base2(power)
        for index in range(REPLICATES)
    ]
    return np.stack(sequences, axis=1).reshape(-1, width)[:count]
