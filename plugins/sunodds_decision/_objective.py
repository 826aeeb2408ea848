"""A study as a function that an optimiser can call."""

from __future__ import annotations

import copy
import functools
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    InputError,
    Options,
    Output,
    Study,
    stats,
    suggest,
)
from sunodds_decision._paired import draws_of


class Objective:
    """A figure of a study as a repeatable function of design variables.

    Every call uses the same random numbers, so equal arguments give equal results, and near ones
    differ by the design alone. The figure keeps its sign: negate it to maximise. The study's
    warnings, such as of failed runs, become Python warnings.

    Parameters
    ----------
    study
        A study without scenarios. Its analyses are not run.
    variables
        What the elements of the argument set: constants under `inputs` by name, or dotted keys
        such as "models.0.battery.energy_kwh".
    output
        The output that the figure is of.
    p
        Which P-value, such as 90; the mean if left out.
    workers
        As for `Study.run`.

    Examples
    --------
    >>> cost = Objective(study, ["storage_kwh"], "lcoe")
    >>> reliable = scipy.optimize.NonlinearConstraint(cost.of("lolp"), 0, 0.01)
    >>> scipy.optimize.minimize(cost, [200], method="COBYQA", constraints=reliable)
    """

    def __init__(
        self,
        study: Study,
        variables: Sequence[str],
        output: str,
        p: float | None = None,
        *,
        workers: int | None = None,
    ) -> None:
        names = [variables] if isinstance(variables, str) else list(variables)
        self._keys = [name if "." in name else f"inputs.{name}" for name in names]
        if not names or len(set(self._keys)) < len(names):
            raise InputError("variables: name at least one, and each once.")
        uncertain = {f"inputs.{name}" for name in study.sample()}
        if drawn := [key for key in self._keys if key in uncertain]:
            raise InputError(
                f"variables: {drawn[0]} is uncertain, so no design sets it. Make it a number."
            )
        self._workers = workers
        # A fixed sample, since one that grows to a precision would make the function jump.
        self._study = study.with_changes({"analyses": [_Draws], "precision": None})
        self._draws = functools.lru_cache(maxsize=16)(self._run)
        self._aim(output, p)

    def of(self, output: str, p: float | None = None) -> Self:
        """Return another figure of the same runs, such as a constraint."""
        other = copy.copy(self)
        other._aim(output, p)
        return other

    def __call__(self, x: ArrayLike) -> float:
        """Run the study with the variables at `x`, and return the figure."""
        point = np.ravel(np.asarray(x, dtype=float))
        if len(point) != len(self._keys):
            raise InputError(f"give one number for each of {', '.join(self._keys)}, not {x!r}.")
        draws, outputs = self._draws(tuple(point.tolist()))
        if self._output not in outputs:
            raise InputError(f"there is no output {self._output}. {suggest(self._output, outputs)}")
        values = draws_of(draws, self._output)
        if self._p is None:
            return float(values.mean())
        return stats.exceedance(values, self._p, outputs[self._output].better).value

    def _aim(self, output: str, p: float | None) -> None:
        if p is not None and not 1 <= p < 100:
            raise InputError(f"p is in percent, from 1 to under 100, such as 90, not {p!r}.")
        self._study.with_changes({"analyses.0.outputs": [output]})
        self._output, self._p = output, p

    def _run(self, point: tuple[float, ...]) -> tuple[pd.DataFrame, dict[str, Output]]:
        changes: dict[str, Any] = dict(zip(self._keys, point, strict=True))
        results = self._study.with_changes(changes).run(workers=self._workers)
        for warning in results.warnings:
            warnings.warn(warning, stacklevel=3)
        return results.analyses[_Draws.__name__]["draws"], dict(results.outputs)


class _Draws(Analyzer[Options]):
    """Hands back the fair draws, each with the mean over its years."""

    covers_details = True

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        if context.scenario:
            raise InputError("an objective is one design at a time. Remove [scenarios].")

    def analyze(self, context: AnalysisContext) -> Analysis:
        return Analysis({"draws": context.sample[list(context.outputs)]})
