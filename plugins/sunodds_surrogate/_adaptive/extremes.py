"""The first round: runs in the corners, where cliffs hide and slopes show best."""

import itertools

import numpy as np
from scipy import linalg

from sunodds import InputSpace
from sunodds_surrogate._columns import Floats, Integers

ROUND = 8
# How far into its tail an input goes in the four runs on each side, as the share that lies beyond.
_TAILS = np.array([0.015, 0.05, 0.09, 0.14])


def extreme_runs(
    space: InputSpace, names: list[str], generator: np.random.Generator
) -> tuple[Floats, Integers]:
    """Return points of the unit cube, and the year of each life in which the `names` are extreme.

    Each of these inputs is low in four runs and high in four. Labels have no ends, and take turns.
    """
    shape = (ROUND, len(space.dimensions))
    strata = generator.permuted(np.broadcast_to(np.arange(ROUND)[:, None], shape), axis=0)
    unit = (strata + generator.random(shape)) / ROUND
    numbers = [name for name in names if name != "year" and not space.inputs[name].labels]
    # Inputs of a joint table share their columns, in which the first of them has its ends.
    numbers = [*dict.fromkeys(space.dimensions[space.columns(name)[0]] for name in numbers)]
    *sides, late = _sides(len(numbers) + 1, generator)
    # The years run evenly from the first to the last, and the later half is a side like the others.
    years = np.empty(ROUND, dtype=np.intp)
    years[np.lexsort([generator.random(ROUND), late])] = np.linspace(1, space.years, ROUND).round()
    for name, high in zip(numbers, sides, strict=True):
        ends = np.empty(ROUND)
        ends[~high], ends[high] = generator.permutation(_TAILS), 1 - generator.permutation(_TAILS)
        columns = np.array(space.columns(name))
        unit[np.arange(ROUND), columns[np.minimum(years, len(columns)) - 1]] = ends
    return space.correlate(unit), years


def _sides(count: int, generator: np.random.Generator) -> list[np.ndarray]:
    """Return for each input the runs in which it is high.

    The first seven are orthogonal, as in a Plackett-Burman design. Among up to 35, any two inputs
    are both low, both high and opposed either way in some run.
    """
    orthogonal = [tuple(row) for row in linalg.hadamard(ROUND)[1:] > 0]
    halves = [each for each in itertools.product([True, False], repeat=ROUND) if each[0]]
    others = [each for each in halves if sum(each) == ROUND // 2 and each not in orthogonal]
    patterns = np.concatenate([generator.permutation(orthogonal), generator.permutation(others)])
    return [patterns[index % len(patterns)] ^ (generator.random() < 0.5) for index in range(count)]
