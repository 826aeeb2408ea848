"""The runs that scenarios have in common."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sunodds import AnalysisContext, InputError, listed, stats

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def require_designs(context: AnalysisContext, outputs: Iterable[str] = (), least: int = 2) -> None:
    """Refuse a study without alternatives, or with one that lacks an output."""
    if len(context.scenarios) < least:
        raise InputError(
            "it compares designs, and the study has only one. Name at least two under [scenarios]."
        )
    context.require_draws()
    for output in outputs:
        for name in context.scenarios:
            try:
                context.of_scenario(name).output(output)
            except InputError as error:
                raise InputError(f"in scenario {name}, {error}" if name else str(error)) from None


def working_designs(context: AnalysisContext) -> list[str]:
    """Return the scenarios with at least 2 good runs."""
    good = [name for name in context.scenarios if len(context.of_scenario(name).sample) > 1]
    if not good:
        raise InputError("no scenario has the 2 good runs that it needs. Raise n.")
    if lost := [name for name in context.scenarios if name not in good]:
        context.warn(f"Left out of the comparison, for lack of good runs: {listed(lost, 3)}.")
    if context.horizon < context.space.years:
        left_out = ", ".join(context.life_outputs)
        context.warn(
            "Designs are judged on one year of each run. Means hold for the whole life, but "
            "P-values, probabilities and values of information are those of a single year"
            f"{left_out and ', and these outputs are left out: '}{left_out}. "
            'Set simulate_years = "all".'
        )
    return good


def widening(rivals: int) -> float:
    """Return the factor on a 95% half-width that allows for picking the luckiest of some rivals."""
    return float(special.ndtri(1 - 0.025 / max(rivals, 1)) / special.ndtri(0.975))


class Paired:
    """The fair draws that are good in every one of some scenarios.

    Attributes
    ----------
    first
        Those rows of the first scenario, whose inputs all share.
    """

    def __init__(self, context: AnalysisContext, names: Sequence[str]) -> None:
        self.names = list(names)
        self._context = context
        self._samples = [context.of_scenario(name).sample for name in names]
        runs = functools.reduce(
            np.intersect1d, (np.asarray(sample.index) for sample in self._samples)
        )
        self._kept = [sample.index.isin(runs) for sample in self._samples]
        self.first = self._samples[0][self._kept[0]]
        self.size = len(runs)
        self.layout = _subset(context.of_scenario(names[0]).layout, self._kept[0])

    def require_enough(self) -> None:
        """Refuse fewer than 2 runs, and warn if good ones are lost to others' failures."""
        most = max(map(len, self._samples))
        if self.size < 2:
            raise InputError(
                f"only {self.size} of the runs are good in every scenario, and 2 are needed. Mend "
                "what fails, or remove those scenarios."
            )
        if self.size < most:
            self._context.warn(
                f"Designs are ranked on the {self.size:,} runs that are good in all of them, where "
                f"one has {most:,}. A design that fails in hard cases looks better than it is."
            )

    def __getitem__(self, output: str) -> Floats:
        """Return a row for each scenario and a column for each run."""
        pairs = zip(self._samples, self._kept, strict=True)
        return np.array([draws_of(sample, output)[kept] for sample, kept in pairs])


def draws_of(sample: pd.DataFrame, output: str) -> Floats:
    if output not in sample:
        raise InputError(
            f"{output} is a figure of the whole life, and one year of each run was simulated. "
            'Set simulate_years = "all".'
        )
    return sample[output].to_numpy(float)


def _subset(layout: stats.Layout, kept: Mask) -> stats.Layout:
    if kept.all():
        return layout
    return replace(
        layout,
        replicate=None if layout.replicate is None else layout.replicate[kept],
        inputs=tuple(column[kept] for column in layout.inputs),
        missing=layout.missing + int((~kept).sum()),
    )
