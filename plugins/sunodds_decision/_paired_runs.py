"""The runs that scenarios have in common."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sunodds import AnalysisContext, InputError, Output, listed, stats

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Estimator = Callable[[Floats, stats.Layout], stats.Estimate]


def require_designs(
    context: AnalysisContext, outputs: Sequence[str] = (), min_designs: int = 2
) -> AnalysisContext:
    """Raise InputError for a study with too few scenarios, or one that lacks any of `outputs`.

    Return the first scenario in all of whose runs they exist.
    """
    if len(context.scenarios) < min_designs:
        raise InputError(
            "it compares designs, and the study has only one. Name at least two under [scenarios]."
        )
    context.require_draws()
    defined = [name for name in context.scenarios if not _undefined(context, name, outputs)]
    for output in outputs:
        for name in defined or context.scenarios:
            try:
                context.of_scenario(name).output(output)
            except InputError as error:
                raise InputError(f"in scenario {name}, {error}" if name else str(error)) from None
    return context.of_scenario(defined[0])


def _undefined(context: AnalysisContext, scenario: str, outputs: Sequence[str]) -> list[str]:
    """Return those of `outputs` that do not exist in some of a scenario's runs."""
    own = context.of_scenario(scenario)
    optional = [name for name in outputs if own.all_outputs.get(name, Output()).optional]
    return [name for name in optional if name in own.runs and own.good_rows[name].isna().any()]


def usable_designs(context: AnalysisContext, outputs: Sequence[str] = ()) -> list[str]:
    """Return the scenarios with 2 successful runs and `outputs` in each, and warn of the rest."""
    good = [name for name in context.scenarios if len(context.of_scenario(name).sample) > 1]
    lacking = {name: missing for name in good if (missing := _undefined(context, name, outputs))}
    if len(good) == len(lacking):
        raise InputError("no scenario has the 2 good runs that it needs. Raise n.")
    if lost := [name for name in context.scenarios if name not in good]:
        context.warn(f"These designs are left out, as too few runs succeeded: {listed(lost, 3)}.")
    if lacking:
        context.warn(
            f"These designs are left out, as {next(iter(lacking.values()))[0]} does not exist in "
            f"some of their runs: {listed(list(lacking), 3)}."
        )
    if context.horizon < context.space.years:
        left_out = ", ".join(context.life_outputs)
        also = f", and these outputs are left out: {left_out}" if left_out else ""
        context.warn(
            "Designs are judged on one year of each run. Means hold for the whole life, but "
            f"P-values, probabilities and values of information are those of a single year{also}. "
            'Set simulate_years = "all".'
        )
    return [name for name in good if name not in lacking]


def bonferroni_factor(rivals: int) -> float:
    """Return the factor that widens a 95% half-width for comparisons with this many rivals."""
    return float(special.ndtri(1 - 0.025 / max(rivals, 1)) / special.ndtri(0.975))


class PairedRuns:
    """The random draws that succeeded in every one of several scenarios, matched by run.

    Parameters
    ----------
    context
        The context of the whole study.
    names
        The scenarios.

    Attributes
    ----------
    size
        The number of these runs.
    layout
        How they were drawn, for the intervals of `sunodds.stats`.
    shared
        Which of all the draws they are.
    """

    def __init__(self, context: AnalysisContext, names: Sequence[str]) -> None:
        self.names = list(names)
        self._context = context
        self._samples = [context.of_scenario(name).sample for name in names]
        numbers = context.runs["run"].to_numpy()[:: context.horizon]
        self._draws = numbers[context.design.is_draw(numbers)]
        self._good = [_among(self._draws, sample.index.to_numpy()) for sample in self._samples]
        self.shared: Mask = np.all(self._good, axis=0)
        self._kept = [self.shared[good] for good in self._good]
        self.size = int(self.shared.sum())
        self._layouts: dict[bytes, stats.Layout] = {}
        self.layout = self._layout_of(self.shared, 0)

    @functools.cached_property
    def rows(self) -> pd.DataFrame:
        """These runs in the first scenario. Their uncertain inputs are the same in all."""
        kept: Mask = self._kept[0]
        return self._samples[0].loc[kept]

    def _layout_of(self, known: Mask, design: int) -> stats.Layout:
        """Return the layout of the `known` draws, which must all be good in this design."""
        key = np.packbits(known).tobytes()
        if key not in self._layouts:
            # Scenarios share the whole layout, and the fits that go with it.
            layout = self._context.of_scenario(self.names[design]).layout
            if failed := int(np.count_nonzero(~known)):
                layout = replace(layout.subset(known[self._good[design]]), failed=failed)
            self._layouts[key] = layout
        return self._layouts[key]

    def all_draws(self, output: str) -> Floats:
        """Return a row for each scenario and a column for each draw, with NaN where it failed."""
        values = np.full((len(self.names), len(self._draws)), np.nan)
        for row, good, sample in zip(values, self._good, self._samples, strict=True):
            row[good] = draws_of(sample, output)
        return values

    def estimate(self, values: Floats, design: int, estimator: Estimator) -> stats.Estimate:
        """Estimate a figure of one design, or of its difference from another, from `all_draws`.

        The value is that of the shared runs, so that all designs are ranked on the same ones. The
        interval allows only for the failures that bear on this figure, not for a third design's.
        """
        known = ~np.isnan(values)
        found = estimator(values[known], self._layout_of(known, design))
        if np.array_equal(known, self.shared):
            return found
        value = estimator(values[self.shared], stats.Layout()).value
        low, high = np.minimum(found.low, value), np.maximum(found.high, value)
        return stats.Estimate(value, float(low), float(high))

    def mean(
        self, values: Floats, design: int, limits: tuple[float, float] = (-np.inf, np.inf)
    ) -> stats.Estimate:
        """Return `estimate` for the mean of values that must lie within `limits`."""
        return self.estimate(values, design, lambda part, layout: stats.mean(part, layout, limits))

    def too_close(self, rivals: Sequence[str]) -> str:
        """Word the rivals that the runs cannot show to be worse than the leading design."""
        if self.layout.is_complete:
            return f"more runs could favour {listed(rivals, 3)} instead"
        unknown = "the failed runs" if self.layout.failed else "values that were never drawn"
        return f"not shown to beat {listed(rivals, 3)}, given {unknown}"

    def require_enough(self) -> None:
        """Refuse fewer than 2 runs, and warn if good ones are lost to others' failures."""
        most = max(map(len, self._samples))
        if self.size < 2:
            raise InputError(
                f"only {self.size} of the runs succeeded in every scenario, and 2 are needed. Fix "
                "what fails, or remove those scenarios."
            )
        if self.size < most:
            self._context.warn(
                f"Designs are ranked on the {self.size:,} runs that succeeded in all of them, "
                f"although one design has {most:,} successful runs. A design that fails in the "
                "hard cases looks better than it is."
            )

    def years(self, name: str) -> list[NDArray[Any]]:
        """Return for each scenario an input or output, with a row of years for each run."""
        pairs = zip(self.names, self._kept, strict=True)
        return [self._context.of_scenario(each).by_year(name)[kept] for each, kept in pairs]

    def __getitem__(self, output: str) -> Floats:
        """Return a row for each scenario and a column for each run."""
        pairs = zip(self._samples, self._kept, strict=True)
        return np.array([draws_of(sample, output)[kept] for sample, kept in pairs])


def _among(draws: NDArray[np.int64], good: NDArray[np.int64]) -> Mask:
    return np.ones(len(draws), dtype=bool) if np.array_equal(draws, good) else np.isin(draws, good)


def draws_of(sample: pd.DataFrame, output: str) -> Floats:
    """Return an output's value in each run, or raise InputError if it needs all years."""
    if output not in sample:
        raise InputError(
            f"{output} is a figure of the whole life, and one year of each run was simulated. "
            'Set simulate_years = "all".'
        )
    return sample[output].to_numpy(float)


def limits_of_difference(output: Output) -> tuple[float, float]:
    """Return the least and the most that two values of an output can differ by."""
    return output.low - output.high, output.high - output.low


def estimate_columns(name: str, estimates: Sequence[stats.Estimate]) -> dict[str, list[float]]:
    """Return the table columns `name`, `name_low` and `name_high`, a row for each estimate."""
    return {
        name: [estimate.value for estimate in estimates],
        f"{name}_low": [estimate.low for estimate in estimates],
        f"{name}_high": [estimate.high for estimate in estimates],
    }
