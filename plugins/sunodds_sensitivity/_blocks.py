"""Reading runs that come in blocks, as those of the `saltelli` and `morris` samplers do."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds import AnalysisContext, InputError


def require_design(context: AnalysisContext, kind: str, otherwise: str) -> None:
    """Raise InputError unless the sampler was `kind`. `otherwise` words a second remedy."""
    if context.design.kind != kind:
        raise InputError(
            f"it needs the runs of the {kind} sampler, and these are of the {context.design.kind} "
            f'sampler. Set use = "{kind}" under [sampler] (in Python, sampler="{kind}"); or '
            f"{otherwise}."
        )


class Blocks:
    """The blocks of a design in which every run succeeded.

    Attributes
    ----------
    numbers
        These blocks, counted from 0.
    lost
        The share of all blocks that were dropped.
    """

    def __init__(self, context: AnalysisContext) -> None:
        self._size = context.design.block
        block = (context.by_run.index.to_numpy(dtype=int) - 1) // self._size
        total = math.ceil(context.runs["run"].max() / self._size)
        complete = np.bincount(block, minlength=total) == self._size
        self.numbers = np.flatnonzero(complete)
        self._rows = context.by_run[complete[block]]
        if len(self.numbers) < 2:
            raise InputError(
                f"only {len(self.numbers)} of {total:,} blocks of {self._size} runs have no failed "
                "or missing run, and 2 are needed. Fix what fails, or raise n."
            )
        self.lost = 1 - len(self.numbers) / total
        if lost := total - len(self.numbers):
            context.warn(
                f"{lost:,} of {total:,} blocks of {self._size} runs hold a failed or missing run, "
                "and are dropped whole. The sensitivities are those of the rest, and are biased "
                "if the failures depend on the inputs, so their intervals have open ends."
            )

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column with a row for each block."""
        return np.asarray(self._rows[name]).reshape(-1, self._size)

    def verify(self, name: str, same_as: NDArray[np.int_]) -> None:
        """Raise InputError if an input's values do not follow the design.

        Parameters
        ----------
        name
            The input.
        same_as
            For each place in a block, the place whose value it must repeat. This is one row for all
            blocks, or a row for each.
        """
        if name not in self._rows:
            return
        values = self[name]
        wrong = values != np.take_along_axis(values, np.atleast_2d(same_as), axis=1)
        if wrong.any():
            raise InputError(
                f"in run {self._rows.index[int(wrong.argmax())]}, {name} is not what the design "
                "put there. Keep the rows in the order, and the inputs at the values, in which "
                "they were drawn."
            )
