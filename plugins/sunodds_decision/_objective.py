"""A study as a function that an optimiser can call."""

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
from sunodds_decision._paired_runs import draws_of


class Objective:
    """An objective lets an optimiser call a study as a repeatable function of design variables.

    Every call uses the same random numbers, so equal arguments give equal results, and the results
    of nearby arguments differ only because of the design. The figure keeps its sign: negate it to
    maximise. The study's warnings, such as of failed runs, become Python warnings.

    Parameters
    ----------
    study : Study
        A study without scenarios. Its analyses are not run.
    variables : sequence of str
        What the elements of the argument set: constants under `inputs` by name, or dotted keys such
        as "models.0.battery.energy_kwh".
    output : str
        The output whose mean or P-value is the figure.
    p : float, optional
        The P-value, in percent, such as 90. By default the figure is the mean.
    workers : int, optional
        The number of worker processes, as for `Study.run`.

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
        self._set_figure(output, p)

    def of(self, output: str, p: float | None = None) -> Self:
        """Return another figure of the same runs, such as one for a constraint.

        Parameters
        ----------
        output : str
            The output whose mean or P-value is the figure.
        p : float, optional
            The P-value, in percent, such as 90. By default the figure is the mean.

        Returns
        -------
        Objective
            A function of the same variables. Both share their latest runs, so calling them at the
            same point runs the study once.
        """
        other: Self = copy.copy(self)
        other._set_figure(output, p)
        return other

    def __call__(self, x: ArrayLike) -> float:
        """Run the study with the variables at `x`, and return the figure.

        Parameters
        ----------
        x : array_like
            One number for each of the variables, in their order and in their own units.

        Returns
        -------
        float
            The mean or P-value, in the output's unit.
        """
        point = np.ravel(np.asarray(x, dtype=float))
        if len(point) != len(self._keys):
            raise InputError(
                f"give one number for each of {', '.join(self._keys)}. It got {point.size}."
            )
        draws, outputs = self._draws(tuple(point.tolist()))
        if self._output not in outputs:
            raise InputError(f"there is no output {self._output}. {suggest(self._output, outputs)}")
        values = draws_of(draws, self._output)
        if (lacking := np.isnan(values)).all():
            raise InputError(
                f"{self._output} exists in no run at this point. Narrow the bounds, or choose an "
                "output that always exists, such as npc or npv."
            )
        if lacking.any():
            warnings.warn(
                f"{self._output} does not exist in {lacking.sum():,} of {len(values):,} runs. "
                "These worst ones are left out, so the figure may be too favourable.",
                stacklevel=2,
            )
            values = values[~lacking]
        if self._p is None:
            return float(values.mean())
        return stats.exceedance(values, self._p, outputs[self._output].better).value

    def _set_figure(self, output: str, p: float | None) -> None:
        if p is not None and not 1 <= p < 100:
            raise InputError(f"p is in percent, from 1 to under 100, such as 90, not {p!r}.")
        # This raises InputError for an unknown output before anything has run.
        self._study.with_changes({"analyses.0.outputs": [output]})
        self._output, self._p = output, p

    def _run(self, point: tuple[float, ...]) -> tuple[pd.DataFrame, dict[str, Output]]:
        changes: dict[str, Any] = dict(zip(self._keys, point, strict=True))
        results = self._study.with_changes(changes).run(workers=self._workers)
        for warning in results.warnings:
            warnings.warn(warning, stacklevel=3)
        return results.analyses[_Draws.__name__]["draws"], dict(results.outputs)


class _Draws(Analyzer[Options]):
    """Returns the runs that are random draws of the inputs, each with the mean over its years."""

    covers_details = covers_undefined = True

    def check(self, context: AnalysisContext) -> None:
        context.require_draws()
        if context.scenario:
            raise InputError("an objective is one design at a time. Remove [scenarios].")

    def analyze(self, context: AnalysisContext) -> Analysis:
        return Analysis({"draws": context.sample[[*context.outputs, *context.undefined]]})
