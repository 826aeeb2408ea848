"""Faults of a design that cross-validation cannot see, since held-out runs share them."""

from __future__ import annotations

import numpy as np

from sunodds import listed
from sunodds_surrogate._variables import Column, Columns, is_label

FEWEST_RUNS = 8
_REMEDY = 'Use more runs of a sampler that fills the ranges, such as "lhs", and mend any failures.'


def objection(columns: Columns, population: Columns, distinct: int) -> str:
    """Say why runs at `columns` cannot carry a fit for `population`, or return ""."""
    if distinct < FEWEST_RUNS:
        return (
            f"a fit needs at least {FEWEST_RUNS} distinct good runs, and there are {distinct}. "
            "Raise n."
        )
    for name, wanted in population.items():
        if is_label(wanted):
            if unseen := sorted(set(wanted) - set(columns[name])):
                return (
                    f"no good run has {name} = {listed(unseen)}. Raise n to three or more runs "
                    "for each label."
                )
            counts = np.unique(columns[name], return_counts=True)[1]
            if distinct - len(counts) < FEWEST_RUNS:
                return (
                    f"{distinct} distinct runs are too few to check a fit with {len(counts)} "
                    f"labels of {name}. Raise n to three or more runs for each label."
                )
        elif cause := _gap(name, columns[name], wanted):
            return f"{cause} {_REMEDY}"
    return ""


def _gap(name: str, column: Column, wanted: Column) -> str:
    levels, counts = np.unique(column, return_counts=True)
    possible = len(np.unique(wanted))
    if len(levels) < min(possible, 3):
        return (
            f"the good runs have only {len(levels)} value(s) of {name}, too few to show its effect."
        )
    draws = len(column) if possible < len(wanted) / 8 else len(levels)
    beyond = max(np.mean(wanted < levels[0]), np.mean(wanted > levels[-1]))
    # A fair sample of n leaves more than 9 / n beyond one end about once in 10,000 times.
    if beyond > np.clip(9 / draws, 0.05, 0.45):
        return (
            f"the good runs have {name} from {levels[0]:.4g} to {levels[-1]:.4g}, and "
            f"{beyond:.0%} of its distribution lies beyond one end."
        )
    usual = levels[counts.argmax()]
    if counts.max() > len(column) / 2 and np.mean(wanted == usual) < 0.01:
        return f"most runs hold {name} at {usual:.4g}, so they do not show how inputs act together."
    return ""
