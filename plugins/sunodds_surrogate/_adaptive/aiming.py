"""A later round: runs among the cases that the surrogate puts at the P-values asked for."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunodds import AnalysisContext, InputError, RoundContext, stats
from sunodds_surrogate._adaptive.extremes import ROUND
from sunodds_surrogate._adaptive.selection import best_runs
from sunodds_surrogate._columns import Columns, Floats, Integers, as_columns, varies
from sunodds_surrogate._fitting.fit import Variables
from sunodds_surrogate._models.assembly import assemble
from sunodds_surrogate._models.population import replicates

_LIVES, _MOST_ROWS = 2**13, 2**16
_MOST_CASES, _MOST_CANDIDATES = 512, 1024
# The cases at a P-value are those within this much probability of it, or half its tail.
_BAND = 0.025
_MOST_SCENARIOS = 8
# From the third round on, so many runs of each go on searching the whole range.
_SPREAD = 2


class Round(NamedTuple):
    unit: Floats
    years: Integers
    roles: list[str]


def narrowed(context: RoundContext, output: str) -> list[AnalysisContext]:
    """Return the scenarios that give an output and have a good run, with that output alone."""

    def alone(results: AnalysisContext) -> AnalysisContext:
        kinds = {key: getattr(results, key) for key in ("outputs", "life_outputs", "undefined")}
        kept = {key: {k: v for k, v in kinds[key].items() if k == output} for key in kinds}
        return replace(results, **kept)  # type: ignore[arg-type]

    found = [alone(context.results.of_scenario(name)) for name in context.stages]
    return [
        each
        for each in found
        if (each.outputs or each.life_outputs or each.undefined) and len(each.good_rows)
    ]


def aimed_round(context: RoundContext, names: list[str], output: str, p: Sequence[float]) -> Round:
    """Choose a round. `names` are the inputs that reach a slow model, with `year` if that does."""
    space, horizon = context.space, context.results.horizon
    generator = context.generator(len(context.unit))
    size = min(_LIVES, 2 ** max((_MOST_ROWS // space.years).bit_length() - 1, 8))
    unit = space.correlate(next(replicates(size, len(space.dimensions), generator)))
    rows = as_columns(space.rows(unit))
    scenarios = narrowed(context, output)
    bands = [
        band
        for results in scenarios[:: max(-(-len(scenarios) // _MOST_SCENARIOS), 1)]
        for band in _bands(results, rows, output, p)
    ]
    role = "aimed" if bands else "spread"
    # With no fit yet, the target is the mean of all cases, which spreads the runs over them.
    bands = bands or [np.arange(size * space.years)]
    variables = Variables({name: rows[name] for name in names if varies(rows[name])})

    def cases(table: Columns) -> Floats:
        """Return what each run simulates: one year, or a life, for which its mean stands."""
        points = variables.encode(table)
        return np.asarray(points.reshape(-1, horizon, points.shape[1]).mean(axis=1))

    def some(places: Integers, most: int) -> Integers:
        return generator.permutation(np.unique(places // horizon))[:most]

    everywhere = cases(rows)
    targets = [everywhere[some(band, _MOST_CASES)] for band in bands]
    if len(context.unit) == ROUND:
        # The study makes its central run anyway, and beside the corners it shows the curvature.
        unit = np.concatenate([unit, np.full((1, unit.shape[1]), np.nan)])
        central = cases(as_columns(space.central_rows()))
        unaimed, roles = np.array([len(everywhere) + len(central) // 2]), ["central"]
        everywhere = np.concatenate([everywhere, central])
    else:
        unaimed, roles = generator.choice(len(everywhere), _SPREAD), ["spread"] * _SPREAD
    made = [cases(as_columns(context.results.runs)), everywhere[unaimed]]
    chain = context.results.chain
    for stage in [stage for stage in chain.stages if stage.declaration.slow]:
        if len(table := chain.recorded_year_runs(stage)):
            made.append(variables.encode(as_columns(table)))
    candidates = some(np.concatenate(bands), _MOST_CANDIDATES)
    count = ROUND - len(unaimed)
    best = best_runs(np.vstack(made), everywhere[candidates], targets, count, variables.indicator)
    lives, years = np.divmod(np.concatenate([candidates[best], unaimed]) * horizon, space.years)
    return Round(unit[lives], years + 1, [role] * count + roles)


def _bands(
    results: AnalysisContext, rows: Columns, output: str, p: Sequence[float]
) -> Iterator[Integers]:
    """Yield the places of the `rows` at each P-value, of one year and of the life, if a fit can.

    To first order, a P-value's error is the mean error of the fit over these rows.
    """
    with contextlib.suppress(InputError):  # The analysis will say why there is no fit.
        plant = assemble(results, min_q2=0.5, check=False).plant
        sources = plant.sources.get(output)
        if sources is None or any(each.method(name) == "none" for name, each in sources.items()):
            return
        lives = plant.evaluate(rows)[output]
        worst_first = lives if plant.outputs[output].better == "higher" else -lives
        # An output that does not exist is infinite, and counts as the worst.
        worst_first = np.where(np.isinf(lives), -np.inf, worst_first)
        for years, values in stats.horizons(worst_first).items():
            order = np.argsort(values.ravel(), kind="stable")[: np.count_nonzero(~np.isnan(values))]
            for share in [1 - each / 100 for each in p if len(order) >= ROUND]:
                reach = max(min(_BAND, share / 2, (1 - share) / 2) * len(order), 2 * ROUND)
                middle = share * len(order)
                near = order[max(int(middle - reach), 0) : int(middle + reach)]
                yield (near[:, None] * years + np.arange(years)).ravel()
