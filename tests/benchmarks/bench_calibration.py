"""`calibrate` on SAM's empirical trough, against a posterior that uses no part of sunodds.

    python tests/benchmarks/bench_calibration.py [SEEDS]

The twelve monthly energies are made up: one run of PySAM, with a scatter and a meter's error. The
reference is importance sampling with 1,024 direct runs of PySAM. They are drawn from the posterior
on a grid, on which a polynomial of 128 further runs stands in for it.
"""

import itertools
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from PySAM import TcstroughEmpirical
from scipy import stats

import sunodds

WEATHER = Path(os.environ["SUNODDS_TEST_DATA"]) / "weather" / "daggett-tmy.csv"
RANGES = {"MirCln": (0.85, 1.0), "PerfFac[0]": (0.5, 3.0), "TurbEffG": (0.35, 0.4)}
LOW, HIGH = np.transpose(list(RANGES.values()))
TRUTH, NOISE, GAIN = [0.91, 1.9, 0.368], 0.005, 0.005
MONTHS = [f"energy_{m}" for m in "jan feb mar apr may jun jul aug sep oct nov dec".split()]  # noqa: SIM905


def monthly(point):
    plant = TcstroughEmpirical.default("EmpiricalTroughSingleOwner")
    plant.value("file_name", str(WEATHER))
    for name, value in zip(RANGES, point, strict=True):
        if name.endswith("[0]"):
            plant.value(name[:-3], [value, *plant.value(name[:-3])[1:]])
        else:
            plant.value(name, value)
    plant.execute()
    month = pd.date_range("2001", periods=8760, freq="h").month
    return np.bincount(month - 1, plant.Outputs.gen)


def terms(unit):
    powers = [p for p in itertools.product(range(5), repeat=3) if sum(p) <= 4]
    return np.column_stack([((2 * unit - 1) ** p).prod(axis=1) for p in powers])


def reference(measured):
    design = stats.qmc.Sobol(3, rng=1).random(128)
    runs = np.log([monthly(LOW + unit * (HIGH - LOW)) for unit in design])
    weights, squares, *_ = np.linalg.lstsq(terms(design), runs)
    print(f"The reference's polynomial misses a month by {np.mean(squares / 93) ** 0.5:.3%} (RMS).")
    grid = (np.indices((70, 70, 70)).reshape(3, -1).T + 0.5) / 70
    errors = stats.multivariate_normal(np.log(measured), NOISE**2 * np.eye(12) + GAIN**2)
    # The power widens the proposal, so that no run gets a large weight.
    proposal = errors.pdf(terms(grid) @ weights) ** 0.7
    cells = proposal.cumsum().searchsorted((np.arange(1024) + 0.5) / 1024 * proposal.sum())
    inside = np.random.default_rng(2).uniform(-0.5, 0.5, (1024, 3)) / 70
    points = LOW + (grid[cells] + inside) * (HIGH - LOW)
    shares = errors.pdf(np.log([monthly(point) for point in points])) / proposal[cells]
    print(f"Its runs are worth {shares.sum() ** 2 / (shares**2).sum():.0f} independent draws.")
    return np.average(points, 0, shares), np.cov(points.T, aweights=shares)


def main(seeds=3):
    random = np.random.default_rng(1)
    measured = monthly(TRUTH) * np.exp(random.normal(0, NOISE, 12) + random.normal(0, GAIN))
    mean, covariance = reference(measured)
    sd = np.sqrt(covariance.diagonal())
    print("reference: mean", mean, "sd", sd)
    for seed in range(seeds):
        analysis = {
            "use": "calibrate",
            "file": pd.DataFrame({"measured": measured}),
            "predicted": MONTHS,
            "priors": {n: {"dist": "uniform", "low": a, "high": b} for n, (a, b) in RANGES.items()},
            "scatter": "relative",
            "noise": NOISE,
            "systematic": {"measured": {"gain": GAIN}},
        }
        study = sunodds.Study(
            seed=seed,
            inputs=dict(zip(RANGES, ((LOW + HIGH) / 2).tolist(), strict=True)),
            models=[{"use": "sam_trough", "fidelity": "empirical", "weather": WEATHER}],
            analyses=[analysis],
        )
        results = study.run()
        tables = results.analyses["calibrate"]
        found, rounds = tables["posterior"], tables["surrogate"]
        apart = tables["draws"].corr().to_numpy() - covariance / np.outer(sd, sd)
        print(
            f"seed {seed}: {rounds['runs'].max()} runs; means off by",
            ((found["mean"] - mean) / sd).round(3).tolist(),
            "sd; sds off by",
            (found["sd"] / sd - 1).round(3).tolist(),
            f"; correlations by {np.abs(apart).max():.3f}; distortion",
            rounds["distortion"].round(2).tolist(),
            *results.warnings,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
