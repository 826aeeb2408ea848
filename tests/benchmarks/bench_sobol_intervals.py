"""Coverage and width of the Sobol intervals on Ishigami's function, beside SALib's bootstrap."""

import math
import sys

import numpy as np
from SALib.analyze import sobol as salib_analyze
from SALib.sample import sobol as salib_sample
from SALib.test_functions import Ishigami

import sunodds

NAMES = ["x1", "x2", "x3"]
PARTS = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225])
EXACT = np.array([*PARTS[:2], 0, PARTS[0] + PARTS[2], *PARTS[1:]]) / PARTS.sum()


def ours(n, seed):
    formula = "sin(x1) + 7 * sin(x2)**2 + 0.1 * x3**4 * sin(x1)"
    study = sunodds.Study(
        seed=seed,
        inputs={name: {"dist": "uniform", "low": -math.pi, "high": math.pi} for name in NAMES},
        models=[{"use": "formula", "outputs": {"y": formula}}],
        sampler={"use": "saltelli", "n": n},
        analyses=["sobol"],
    )
    table = study.run().analyses["sobol"]["indices"]
    return [np.r_[table[f"first{end}"], table[f"total{end}"]] for end in ("", "_low", "_high")]


def salib(n, seed):
    problem = {"num_vars": 3, "names": NAMES, "bounds": [[-math.pi, math.pi]] * 3}
    points = salib_sample.sample(problem, n, calc_second_order=False, seed=seed)
    found = salib_analyze.analyze(problem, Ishigami.evaluate(points), False, seed=seed + 1)
    value, half = np.r_[found["S1"], found["ST"]], np.r_[found["S1_conf"], found["ST_conf"]]
    return [value, value - half, value + half]


def main(repeats=200):
    print("targets: least coverage at least 90%; half-width near 1.96 × the RMS error")
    for n in (1024, 4096):
        for name, method in (("sunodds", ours), ("SALib", salib)):
            value, low, high = np.array([method(n, s) for s in range(repeats)]).transpose(1, 0, 2)
            covered = ((low <= EXACT) & (high >= EXACT)).mean(axis=0)
            error = np.sqrt(((value - EXACT) ** 2).mean(axis=0)).mean()
            half = (high - low).mean() / 2
            print(
                f"n {n}, {name:8}: coverage {covered.min():.1%} to {covered.max():.1%}, RMS error "
                f"{error:.4f}, half-width {half:.4f} ({half / 1.96 / error:.1f} × the ideal)"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
