"""The uncertainty budget: the variance of an output, split among its sources for each horizon."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunodds import AnalysisContext, stats
from sunodds_statistics import _terms
from sunodds_statistics._regression import Floats, Rule
from sunodds_statistics._runs import by_year, one_year_of_many, source_of, with_year

CORRELATIONS, UNEXPLAINED = "(correlations)", "(unexplained)"

# So many rows give the shares to a fraction of a percent, and more would only cost time.
_MOST_ROWS = 50_000
_FEWEST_RUNS = 1_000
_MOST_LABELS = 200
_MOST_TRENDS = 200


class _Level:
    """Additive fits on the sources that differ between runs, or between the years of a run."""

    def __init__(self, features: Mapping[str, Floats], freedom: int, *, within: bool) -> None:
        self._features = {name: block for name, block in features.items() if block.shape[2]}
        self._freedom = freedom
        rows = next((block[..., 0].size for block in self._features.values()), 0)
        self._terms = _terms.Terms(
            (
                (name, block - block.mean(axis=1, keepdims=True) if within else block)
                for name, block in self._features.items()
            ),
            {name: block.shape[2] for name, block in self._features.items()},
            rows,
        )

    def effects(self, response: Floats) -> tuple[dict[str, Floats], dict[str, float], int]:
        """Fit the response.

        Returns
        -------
        effects
            The fitted effect of each significant source, centred, in the response's unit.
        beyond_chance
            The share of each effect's variance that is not fitted noise: 1 − 1/F.
        freedom_used
            The degrees of freedom that the fit took.
        """
        terms = self._terms
        if not terms.columns or self._freedom < 2:
            return {}, {}, 0
        standard, _, length = _terms.standardised(response.ravel())
        fit = terms.regression(standard, self._freedom)
        # Many equal sources hide each other from a fit that starts empty.
        if 4 * len(terms.correlation) <= 3 * self._freedom:
            for name in terms.columns:
                fit.add(name)
        fit.select(Rule(0.05 / len(terms.columns)))
        effects, beyond_chance = {}, {}
        for name in fit.selected:
            columns = terms.span(name)
            effect = self._features[name] @ (fit.betas(name) * length / terms.lengths[columns])
            effects[name] = effect - _terms.mean_of(effect)
            beyond_chance[name] = 1 - 1 / fit.test_to_leave(name).f
        return effects, beyond_chance, self._freedom - fit.freedom


def _features(values: NDArray[Any], degree: int) -> Floats:
    """Return indicators of labels, or powers of a number, along a last axis."""
    if values.dtype == object:
        codes, names = _terms.categories(values)
        count = len(names) if len(names) <= _MOST_LABELS else 1
        return np.asarray(codes[..., None] == np.arange(1, count), dtype=float)
    scores = (values - values.mean()) / values.std()
    return np.stack([scores**power for power in range(1, degree + 1)], axis=-1)


def _side_by_side(features: list[Floats]) -> Floats:
    """Join the features of the inputs of one source, some of which may not vary by year."""
    shape = np.broadcast_shapes(*(each.shape[:2] for each in features))
    return np.concatenate([np.broadcast_to(f, (*shape, f.shape[2])) for f in features], axis=2)


class Budget:
    """The sources of one scenario in the years of one period, prepared once for all outputs."""

    def __init__(self, context: AnalysisContext, period: tuple[int, int]) -> None:
        first, last = period
        years = last - first + 1
        self._runs = runs = min(len(context.sample), max(_MOST_ROWS // years, _FEWEST_RUNS))
        names = with_year(context, years > 1 or one_year_of_many(context))
        sources = {name: by_year(context, name)[:runs, first - 1 : last] for name in names}
        sources = {name: v for name, v in sources.items() if not stats.is_constant(v)}
        degree = min(max(runs // (8 * max(len(sources), 1)), 1), 3)
        parts: dict[str, list[Floats]] = {}
        for name, values in sources.items():
            # An MTBF acts through its rate, and its own tail is too long for a polynomial.
            is_mtbf = name in context.inputs and context.inputs[name].spec.get("dist") == "mtbf"
            acting = 1 / values if is_mtbf else values
            own = _features(acting if _terms.varies_by_year(acting) else acting[:, :1], degree)
            parts.setdefault(source_of(context, name), []).append(own)
        features = {name: _side_by_side(own) for name, own in parts.items()}
        yearly = {name: block for name, block in features.items() if block.shape[1] > 1}
        self._yearly = frozenset(yearly)
        if years > 1 and len(features) <= _MOST_TRENDS:
            # A lasting source may act more with age, as a rate of degradation does.
            age = np.linspace(-1, 1, years)[:, None]
            for name in [name for name in parts if name not in yearly]:
                yearly[name] = _side_by_side([each[..., :1] for each in parts[name]]) * age
        self._within = _Level(yearly, runs * (years - 1), within=True)
        # A yearly source is here too: it may act through the whole life, as on a levelised cost.
        means = {name: block.mean(axis=1, keepdims=True) for name, block in features.items()}
        self._between = _Level(means, runs - 1, within=False)
        self._order = [*dict.fromkeys(source_of(context, name) for name in names)]
        # Runs from a table state no correlations, and may well have them.
        from_table = not any(item.spec for item in context.inputs.values())
        self._pairs = None if from_table else list(context.space.pairs)

    def shares(self, values: Floats) -> dict[int, dict[str, float]]:
        """Return each source's share of the variance, by horizon.

        `values` has a row for each run and a column for each year of the period. Effects within
        runs are fitted first, and effects between runs are fitted to the residuals.
        """
        values = values[: self._runs]
        runs, years = values.shape
        if years == 1:
            return {1: self._of_one_year(values[:, 0])}
        means = values.mean(axis=1, keepdims=True)
        effects, beyond_chance, used_within = self._within.effects(values - means)
        residual = values - sum(effects.values())
        lasting, lasting_beyond_chance, used_between = self._between.effects(residual.mean(axis=1))
        effects |= {name: effect + effects.get(name, 0) for name, effect in lasting.items()}
        for name, share in lasting_beyond_chance.items():
            if name not in self._yearly or name not in beyond_chance:
                beyond_chance[name] = share
        residual = residual - sum(lasting.values())
        between = residual.mean(axis=1).var() * (runs - 1) / max(runs - 1 - used_between, 1)
        freedom = runs * (years - 1)
        within = residual.var(axis=1).mean() * freedom / max(freedom - used_within, 1)
        averaged = {name: effect.mean(axis=1) for name, effect in effects.items()}
        return {
            1: self._split(effects, beyond_chance, between + within),
            years: self._split(averaged, beyond_chance, between),
        }

    def _of_one_year(self, values: Floats) -> dict[str, float]:
        effects, beyond_chance, used = self._between.effects(values)
        residual, freedom = values[:, None] - sum(effects.values()), len(values) - 1
        return self._split(
            effects, beyond_chance, _terms.variance_of(residual) * freedom / max(freedom - used, 1)
        )

    def _split(
        self, effects: Mapping[str, Floats], beyond_chance: Mapping[str, float], unexplained: float
    ) -> dict[str, float]:
        parts = {
            n: _terms.variance_of(effects[n]) * beyond_chance[n]
            for n in self._order
            if n in effects
        }
        parts = dict(sorted(parts.items(), key=lambda item: -item[1]))
        # If the residuals vary in size, the F test can admit an input that has no effect.
        negligible = min(0.05 * unexplained, 1e-4 * sum(parts.values()))
        unexplained += sum(part for part in parts.values() if part < negligible)
        parts = {name: part for name, part in parts.items() if part >= negligible}
        pairs: Iterable[tuple[str, str]] = (
            itertools.combinations(effects, 2) if self._pairs is None else self._pairs
        )
        parts[CORRELATIONS] = sum(
            2 * float((effects[a] * effects[b]).mean())
            for a, b in pairs
            if a in parts and b in parts
        )
        parts[UNEXPLAINED] = unexplained
        # Chance covariances of independent inputs belong to no source, so all are rescaled.
        total = sum(parts.values())
        if not total > 0:
            return {UNEXPLAINED: 1.0}
        return {name: part / total for name, part in parts.items() if abs(part) > 1e-10 * total}
