"""How often the 95% intervals of Gumbel and GEV fits hold the truth. Argument: the repeats."""

import sys

import numpy as np
from scipy import stats

from sunodds import InputError
from sunodds_evidence import fit_distribution
from sunodds_evidence._fitting import likelihood

CASES = [
    ("gumbel", 10, 0),
    ("gev", 20, 0.1),
    ("gev", 20, -0.2),
    ("gev", 50, 0.1),
    ("gev", 150, 0.1),
]


def hits(family, n, shape, repeats):
    """Return whether each parameter was covered, and then whether the test of fit passed."""
    random, truth, found = np.random.default_rng(n), [30, 4, shape], []
    for seed in range(repeats):
        values = stats.genextreme(-shape, 30, 4).rvs(n, random_state=random)
        try:
            fit = fit_distribution(values, family, seed=seed)
        except InputError:
            continue
        own = truth[: len(fit.low)]
        found.append([*((fit.low < own) & (own < fit.high)), fit.p_value > 0.05])
    return np.array(found)


if __name__ == "__main__":
    likelihood._RESAMPLED_VALUES = 6000  # Fewer bootstrap samples, for speed.
    for case in CASES:
        found = hits(*case, int(sys.argv[1]))
        print(case, f"{len(found)} fitted:", found.mean(axis=0).round(3), flush=True)
