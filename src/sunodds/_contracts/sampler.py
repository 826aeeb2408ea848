"""The contract of a sampler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from sunodds._base.arrays import Floats, Mask
from sunodds._base.errors import SunoddsError
from sunodds._contracts.component import Component, Context, OptionsT
from sunodds._files.roles import as_roles, role_heading

if TYPE_CHECKING:
    import pandas as pd

    from sunodds._analysis.round_context import RoundContext
    from sunodds._inputs.space import InputSpace
    from sunodds._study.stage import Stage


@dataclass(frozen=True, kw_only=True)
class Design:
    """A design records how a sampler laid out its runs, so that analyzers can treat them rightly.

    Above all it says which runs are fair draws, that is, random draws from the inputs'
    distributions. Only those may be used for means and P-values. The default says that all are.

    Attributes
    ----------
    kind
        The sampler's name for the layout, such as "saltelli".
    scheme
        How the fair draws cover the cube, which decides how their sampling error is estimated.
    replicates
        The number of independent copies of the design. Fair draw i belongs to copy
        i % replicates.
    block, draws
        Runs come in blocks of `block`, and those at the offsets `draws` are fair draws from the
        inputs' distribution. Give `draws=()` for a screening design, and for runs that were
        chosen from the results of earlier ones.
    streams
        For each offset in a block, the offset whose random stream a stochastic model uses there;
        if empty, every run has its own.
    details
        Anything else that the matching analyzer needs, as JSON. A sampler that works in rounds and
        has no `draws` may list each run's role under "roles": "aimed", "central", "extreme" or
        "spread".
    """

    kind: str
    scheme: Literal["random", "lhs", "qmc"] = "random"
    replicates: int = 1
    block: int = 1
    draws: tuple[int, ...] = (0,)
    streams: tuple[int, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # JSON gives lists back.
        object.__setattr__(self, "draws", tuple(self.draws))
        object.__setattr__(self, "streams", tuple(self.streams))

    @property
    def is_adaptive(self) -> bool:
        """Whether the runs were chosen from earlier results, so that P-values need a surrogate."""
        return not self.draws and "roles" in self.details

    def is_draw(self, runs: ArrayLike) -> Mask:
        """Tell the fair draws from the runs that only serve the design.

        Parameters
        ----------
        runs
            Run numbers, counted from 1.

        Returns
        -------
        numpy.ndarray of bool
            True for each run that is a fair draw from the inputs' distribution.
        """
        if self.block == 1:
            return np.full(np.shape(runs), bool(self.draws))
        return np.isin((np.asarray(runs) - 1) % self.block, self.draws)


def aimed_design(table: pd.DataFrame) -> Design | None:
    """Return what can be known of the design of aimed runs from their table; None for others."""
    roles = as_roles(table[heading]) if (heading := role_heading(table)) else []
    return Design(kind="aimed", draws=(), details={"roles": roles}) if roles else None


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Return this from `Sampler.sample` to give the runs of a study.

    The runs are usually points of the unit cube: a probability from 0 to 1 for each input, which
    sunodds maps to a value through the input's distribution.

    Attributes
    ----------
    design
        How the runs are laid out.
    unit
        One row for each run and one column for each of `InputSpace.dimensions`. NaN stands for
        the input's central value.
    values
        One row for each run, from a sampler with `gives_values`.
    analyses
        The analyzers for a study that lists none. An adaptive design gets `surrogate` by default.
    max_runs
        For a sampler that works in rounds, the most runs that all its rounds can come to.
    years
        The year of life, from 1, to simulate in each run if the study simulates only one. By
        default the runs go through the years in turn.
    """

    design: Design
    unit: Floats | None = None
    values: pd.DataFrame | None = None
    analyses: tuple[str, ...] = ("summary", "stepwise")
    max_runs: int | None = None
    years: Sequence[int] | None = None


@dataclass(kw_only=True)
class SamplerContext(Context):
    """This context gives a sampler the study's inputs and its random numbers.

    Attributes
    ----------
    space
        The inputs to draw, and their correlations.
    seed
        The study's seed.
    stages
        The models of each scenario by its name, which is "" if the study has none.
    """

    space: InputSpace
    seed: int
    stages: Mapping[str, Sequence[Stage]] = field(default_factory=dict)

    def generator(self, *stream: int) -> np.random.Generator:
        """Get random numbers that follow from the study's seed.

        Parameters
        ----------
        *stream
            Whole numbers that choose a stream; different ones are independent.

        Returns
        -------
        numpy.random.Generator
            The stream's generator, at its start.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(0, *stream)))


class Sampler(Component[OptionsT]):
    """Subclass this to add a sampler, which chooses the input values of the runs.

    Define `sample`. A sampler must give its points the study's correlations, for example with
    `context.space.correlate`, or refuse a study that has some.

    Attributes
    ----------
    gives_values
        It returns a table of the inputs' values, not points of the unit cube.
    """

    gives_values: ClassVar[bool] = False

    def sample(self, context: SamplerContext) -> Sample:
        """Choose the runs. Every sampler defines this.

        Parameters
        ----------
        context
            The inputs and the seed. The same context must give the same runs.

        Returns
        -------
        Sample
            The runs and their design.
        """
        raise SunoddsError(f"{type(self).__name__} must define sample(self, context).")

    def next_round(self, context: RoundContext) -> Sample | None:
        """Choose further runs, having seen the results so far.

        It is called after each round, if the first one, which `sample` gives, states `max_runs`.

        Parameters
        ----------
        context
            The runs so far. The same context must give the same runs, so keep no state: a study
            that was killed resumes by going through its rounds again, on stored results.

        Returns
        -------
        Sample or None
            The further runs alone, with the design of all runs; or None to stop.
        """
        return None

    def grown(self) -> Self | None:
        """Offer a larger sample, for a study that runs until it reaches a `[precision]`.

        Returns
        -------
        Sampler or None
            A sampler with more runs that begins with these, or None if there is none.
        """
        return None
