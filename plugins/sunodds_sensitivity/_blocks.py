"""Reading runs that come in blocks, as those of the `saltelli` and `morris` samplers do."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunodds import AnalysisContext, Finding, InputError
from sunodds_sensitivity._factors import Floats


def require_design(context: AnalysisContext, kind: str, otherwise: str) -> None:
    if context.design.kind != kind:
        raise InputError(
            f"it needs the runs of the {kind} sampler, and these are of the {context.design.kind} "
            f'sampler. Set use = "{kind}" under [sampler]; or {otherwise}.'
        )


class Blocks:
    """The blocks in which every run is good. `numbers` counts them from 0."""

    def __init__(self, context: AnalysisContext) -> None:
        self._size = context.design.block
        block = (context.by_run.index.to_numpy(dtype=int) - 1) // self._size
        total = -(-int(context.runs["run"].max()) // self._size)
        whole = np.bincount(block, minlength=total) == self._size
        self.numbers = np.flatnonzero(whole)
        self._rows = context.by_run[whole[block]]
        if len(self.numbers) < 2:
            raise InputError(
                f"only {len(self.numbers)} of {total:,} blocks of {self._size} runs have no failed "
                "or missing run, and 2 are needed. Mend what fails, or raise n."
            )
        if lost := total - len(self.numbers):
            context.warn(
                f"{lost:,} of {total:,} blocks of {self._size} runs hold a failed or missing run, "
                "and are dropped whole. The sensitivities are those of the rest, and are biased "
                "if the failures depend on the inputs."
            )

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column with a row for each block."""
        return np.asarray(self._rows[name]).reshape(-1, self._size)

    def verify(self, name: str, same_as: NDArray[np.int_]) -> None:
        """Refuse runs in which an input differs from its value at the offsets `same_as`."""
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


def is_constant(values: Floats) -> bool:
    """Whether the values differ by no more than rounding does."""
    return bool(np.ptp(values) <= 1e-14 * np.abs(values).max())


def report_constant(context: AnalysisContext, names: Iterable[str], what: str) -> list[Finding]:
    findings = [Finding("Drivers", name, "none: it is constant") for name in names]
    if findings:
        listed = ", ".join(finding.output for finding in findings)
        context.warn(f"Being constant over the runs, these outputs have no {what}: {listed}.")
    return findings


def period(context: AnalysisContext) -> str:
    """Return the end of a finding's label that names its horizon, if there is a choice."""
    return f", {context.space.years}-year mean" if context.space.years > 1 else ""


def leaders(table: pd.DataFrame, score: str) -> list[dict[Any, Any]]:
    """Return the three rows with the largest score, less those under 1% of the largest."""
    notable = table[table[score] > 0.01 * table[score].max()]
    return list(notable.nlargest(3, score).to_dict("records"))
