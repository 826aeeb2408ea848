"""P-values by period of detail outputs, such as months, where the runs hold no period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sunodds import AnalysisContext
from sunodds_surrogate._columns import Period
from sunodds_surrogate._estimates.p_values import PValues
from sunodds_surrogate._estimates.simulation import Simulation
from sunodds_surrogate._models.assembly import assemble
from sunodds_surrogate._tables import Collector

_LIVES_PER_REPLICATE = 128
_MOST_DETAILS = 24
# A month is rougher than a year. From fewer aimed runs some would be withheld, and the rest unused.
_FEWEST_AIMED = 24


def add_details(
    tables: Collector,
    context: AnalysisContext,
    p: Sequence[float],
    periods: Sequence[Period],
    min_q2: float,
) -> None:
    """Add rows to `periods`, unless the study names the outputs. A doubtful detail gets none.

    Details have fits of their own, so that they change nothing in the main figures.
    """
    main = {name for name, output in context.all_outputs.items() if not output.detail}
    has_direct = context.horizon == context.space.years and not context.design.is_adaptive
    if has_direct or {*context.outputs, *context.undefined} != main:
        return
    if context.design.is_adaptive and len(context.by_run) < _FEWEST_AIMED:
        return
    names = [name for name in context.all_outputs if name not in main][:_MOST_DETAILS]
    details = {n: context.all_outputs[n] for n in names if context.good_rows[n].notna().all()}
    if not details:
        return
    context = replace(context, outputs=details, life_outputs={}, undefined={})
    plant, population, evidence, _ = assemble(context, min_q2, check=False)
    names = [name for name in details if name not in plant.doubts]
    simulation = Simulation(plant, population, context.generator(4))
    for name, lives in (simulation.lives(_LIVES_PER_REPLICATE, names) if names else {}).items():
        if np.isnan(lives[..., 0]).mean(axis=2).max() <= 0.5:
            p_values = PValues(context, plant, evidence[name], name, lives, p, population.runs)
            if not p_values.contradiction():
                p_values.write_periods(tables, periods)
