"""Runs the study's models at given sizes: on its own draws for the search, and on fresh ones."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sunodds import AnalysisContext, Output, stats
from sunodds_decision._limits import Limit, mean_bounds
from sunodds_decision._paired_runs import Floats
from sunodds_decision._sizing.options import SizingOptions
from sunodds_decision._sizing.search import Trial

# The search keeps a margin with which fresh draws confirm a limit about this often.
_CHANCE_TO_CONFIRM = 0.9
_FRESH_STREAM = 71


def is_random(context: AnalysisContext) -> bool:
    """Return whether the study's runs can differ from each other."""
    return bool(context.inputs) or any(s.declaration.stochastic for s in context.chain.stages)


class Designs:
    """The designs within the bounds of `options.sizes`.

    Attributes
    ----------
    exact
        Whether nothing is random, so that one run gives every figure.
    runs, fresh_runs
        The number of runs for each trial, and for the confirmation.
    failure
        Why the first trial that could not be used failed.
    """

    def __init__(self, context: AnalysisContext, options: SizingOptions) -> None:
        self._context, self._options = context, options
        self._limits = [Limit.parse(text) for text in options.limits]
        self._low, self._high = np.array(list(options.sizes.values()), dtype=float).T
        self.exact, self.failure = not is_random(context), ""
        good = context.sample.index[: 1 if self.exact else options.n]
        rows = context.runs[context.runs["run"].isin(good)]
        self._rows = rows[["run", "year", *context.inputs]]
        self.runs = len(good)
        self.fresh_runs = 1 if self.exact else options.fresh_runs(self.runs)
        # Standard errors of the search that cover its own error, and the fresh draws' and bound's.
        ratio = self.runs / self.fresh_runs
        self._margin = special.ndtri(options.confidence) * math.sqrt(ratio)
        self._margin += special.ndtri(_CHANCE_TO_CONFIRM) * math.sqrt(1 + ratio)

    def sizes(self, point: Floats) -> dict[str, float]:
        """Return the sizes at a point of the unit cube."""
        values = self._low * (1 - point) + self._high * point
        return dict(zip(self._options.sizes, values.tolist(), strict=True))

    def start(self) -> Floats:
        """Return the point of the sizes that the study itself has."""
        constants = self._context.scenarios[self._context.scenario]
        own = np.array([constants[name] for name in self._options.sizes], dtype=float)
        return np.asarray((own - self._low) / (self._high - self._low))

    def attempt(self, point: Floats) -> Trial:
        """Run the study's draws at a point, and judge the limits with a margin for their error."""
        found, failure = self._evaluate(self._rows, point)
        if failure:
            self.failure = self.failure or failure
            return Trial(point, math.nan, np.ones(len(self._limits)), qualifies=False)
        excess, kept = [], []
        for limit in self._limits:
            figure = self._cautious(limit, limit.sign * found[limit.output])
            # Lost load spans many powers of ten, which a quadratic model could not follow.
            excess.append(np.arcsinh((figure - limit.sign * limit.value) / (abs(limit.value) or 1)))
            kept.append(limit.holds(np.array(limit.sign * figure)))
        return Trial(point, float(self._costs(found).mean()), np.array(excess), all(kept))

    def confirm(self, point: Floats) -> tuple[stats.Estimate, list[dict[str, Any]], str]:
        """Judge a point on draws that the search has not seen.

        Returns
        -------
        expected
            The mean of the aim, with prices.
        limits
            A row for each limit.
        failure
            Why the first of these runs failed, if any did.
        """
        rows = self._rows if self.exact else self._fresh_rows()
        found, failure = self._evaluate(rows, point)
        values, undrawn = self._options.sign * self._costs(found), self._undrawn(rows)
        good = values[~np.isnan(values)]
        failed = len(values) - len(good)
        layout = stats.Layout(missing=failed, failed=failed, undrawn=undrawn)
        expected = stats.Estimate(*[values[0]] * 3) if self.exact else stats.mean(good, layout)
        limits = []
        for limit in self._limits:
            runs, output = found[limit.output][None], self._output(limit.output)
            value = bound = runs[:, 0]
            if not (self.exact or np.isnan(runs).all()):
                value, bound = limit.judge(runs, output, self._options.confidence, undrawn)
            limits.append(
                {"limit": limit.text, "output": limit.output, "value": value[0], "bound": bound[0]}
                | {"met": limit.holds(bound)[0], "looks_met": limit.holds(value)[0]}
            )
        return expected, limits, failure

    def _output(self, name: str) -> Output:
        return self._context.all_outputs.get(name, Output())

    def _evaluate(self, rows: pd.DataFrame, point: Floats) -> tuple[dict[str, Floats], str]:
        """Return each run's outputs, as means over its years, and why the first NaN is one."""
        table = self._context.chain.evaluate(rows.assign(**self.sizes(point)))
        found = {
            name: table[name].to_numpy(float).reshape(-1, self._context.horizon).mean(axis=1)
            for name in self._options.needed
        }
        causes = list(table["message"][table["status"] != "ok"].iloc[:1])
        causes += [f"{name} does not exist" for name in found if np.isnan(found[name]).any()]
        return found, causes[0] if causes else ""

    def _costs(self, found: Mapping[str, Floats]) -> Floats:
        options = self._options
        priced = [price * found[name] for name, price in options.prices.items()]
        return sum(priced, options.sign * found[options.aim])

    def _cautious(self, limit: Limit, losses: Floats) -> float:
        """Return a limit's figure with the margin. Unlike its bound, this has no jumps."""
        if np.ptp(losses) == 0:
            return float(losses[0])
        if limit.p is None:
            level = float(special.ndtr(self._margin))
            return float(mean_bounds(losses[None], losses.max(keepdims=True), level)[0])
        share = limit.p / 100
        share += self._margin * math.sqrt(share * (1 - share) / len(losses))
        return float(np.quantile(losses, min(share, 1), method="hazen"))

    def _fresh_rows(self) -> pd.DataFrame:
        context, space = self._context, self._context.space
        unit = context.generator(_FRESH_STREAM).random((self.fresh_runs, len(space.dimensions)))
        rows = space.rows(space.correlate(unit.clip(min=1e-16)))
        # A run's number chooses the random stream of a stochastic model.
        return rows.assign(run=rows["run"] + int(context.runs["run"].max()))

    def _undrawn(self, rows: pd.DataFrame) -> float:
        """Return the probability that a run has an input value that `rows` lack."""
        of_none, years = 1.0, self._context.horizon
        for name, item in self._context.inputs.items():
            rare = item.rare_values(rows[name].to_numpy()[:: 1 if item.per_year else years])
            chance = sum(each.probability for each in rare if not each.draws)
            of_none *= (1 - chance) ** (years if item.per_year else 1)
        return min(1 - of_none, 0.999)
