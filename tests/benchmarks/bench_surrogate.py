"""The precision of a surrogate P90 from 32 runs of SAM's tower at Daggett, against plain LHS.

    python bench_surrogate.py FOLDER [--designs 14] [--workers N]

It simulates independent 32-run designs of six performance inputs, and keeps each as a CSV file in
FOLDER. A design takes about two minutes of CPU; with all of them there, the rest takes ten seconds.

Each design's reference P90 comes from the runs of all the other designs, through a plain quadratic
regression with its residuals, which shares no code with the surrogate. The same regression, on all
runs, stands in for SAM to find how many plain LHS runs are as precise.
"""

import argparse
import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

import sunodds

RUNS, FEWEST_REFERENCE_RUNS = 32, 256
RANGES = {
    "rec_absorptance": (0.91, 0.95),
    "cleanliness": (0.93, 0.97),
    "receiver_start": (0.5025, 0.9975),
    "heliostat_availability": (0.985, 0.995),
    "receiver_loss": (0.76, 1.24),
    "parasitic_multiplier": (0.8, 1.2),
}
INPUTS = {name: {"dist": "uniform", "low": a, "high": b} for name, (a, b) in RANGES.items()}
SETTINGS = {
    "tshours": 7,
    "helio_reflectance": "0.94 * cleanliness",
    "rec_su_delay": "receiver_start",
    "sf_adjust_constant": "100 * (1 - heliostat_availability)",
    "hl_ffact": "receiver_loss",
    "pb_fixed_par": "0.0055 * parasitic_multiplier",
    "p_track": "0.055 * parasitic_multiplier",
    "pb_pump_coef": "0.55 * parasitic_multiplier",
}


def design_runs(folder, seed, workers):
    file = folder / f"design-{seed}.csv"
    if not file.exists():
        weather = Path(os.environ["SUNODDS_TEST_DATA"]) / "weather" / "daggett-tmy.csv"
        study = sunodds.Study(
            seed=seed,
            max_failed=0,
            inputs=INPUTS,
            sampler={"use": "lhs", "n": RUNS},
            models=[{"use": "sam_tower", "weather": weather, "set": SETTINGS}],
            analyses=[],
        )
        study.run(workers=workers).runs[[*RANGES, "annual_energy"]].to_csv(file, index=False)
        print(f"Simulated design {seed}", flush=True)
    return pd.read_csv(file)


def surrogate_p90(runs):
    study = sunodds.Study(
        inputs=INPUTS, sampler={"use": "table", "file": runs}, analyses=["surrogate"]
    )
    tables = study.run().analyses["surrogate"]
    return tables["exceedance"].set_index("p").loc[90], tables["fit"].iloc[0]


def quadratic(unit):
    columns = [np.ones(len(unit)), *(unit - 0.5).T]
    return np.array([a * b for a, b in itertools.combinations_with_replacement(columns, 2)]).T


def regression(runs):
    """Return a function of the unit cube that scatters about the quadratic as the runs do."""
    unit = qmc.scale(runs[list(RANGES)], *zip(*RANGES.values(), strict=True), reverse=True)
    terms, energy = quadratic(unit), runs["annual_energy"].to_numpy()
    weights = np.linalg.lstsq(terms, energy)[0]
    residuals = energy - terms @ weights
    generator = np.random.default_rng(0)
    return lambda points: quadratic(points) @ weights + generator.choice(residuals, len(points))


def p90(values):
    return np.quantile(values, 0.1, method="hazen")


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def plain_lhs_runs(tower, truth, error):
    """Return the n at which the P90 of a plain Latin hypercube has this relative RMS error."""
    sampler = qmc.LatinHypercube(len(RANGES), rng=2)
    sizes = [256, 1024, 4096, 16384]
    errors = [rms([p90(tower(sampler.random(n))) / truth - 1 for _ in range(300)]) for n in sizes]
    print("Plain LHS:", ", ".join(f"{e:.3%} at {n:,}" for n, e in zip(sizes, errors, strict=True)))
    return np.exp(np.polyval(np.polyfit(np.log(errors), np.log(sizes), 1), np.log(error)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the simulated runs are kept")
    parser.add_argument("--designs", type=int, default=14)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if (arguments.designs - 1) * RUNS < FEWEST_REFERENCE_RUNS:
        parser.error(f"a reference needs {FEWEST_REFERENCE_RUNS} runs, hence 9 designs or more")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    seeds = range(1, arguments.designs + 1)
    designs = [design_runs(arguments.folder, seed, arguments.workers) for seed in seeds]

    points = qmc.Sobol(len(RANGES), rng=1).random(2**19)
    errors, direct, covered = [], [], 0
    for seed, runs in zip(seeds, designs, strict=True):
        reference = p90(regression(pd.concat([d for d in designs if d is not runs]))(points))
        found, fit = surrogate_p90(runs)
        errors.append(found["value"] / reference - 1)
        direct.append(found["direct"] / reference - 1)
        covered += found["low"] <= reference <= found["high"]
        print(
            f"Design {seed:2}: reference {reference / 1e6:.2f} GWh, surrogate {errors[-1]:+.3%} "
            f"± {(found['high'] - found['low']) / 2 / reference:.3%}, direct {direct[-1]:+.2%}; "
            f"{fit['method']}, Q² {fit['q2']:.4f}"
        )
    tower = regression(pd.concat(designs))
    needed = plain_lhs_runs(tower, p90(tower(points)), rms(errors))
    print(f"Each reference rests on {(len(designs) - 1) * RUNS} runs.")
    print(f"RMS error of P90 from {RUNS} runs: {rms(errors):.3%} (target: at most 0.06%)")
    print(f"The direct P90 of the same runs: {rms(direct):.3%}")
    print(f"Intervals that hold the reference: {covered} of {len(designs)}")
    print(f"Plain LHS needs {needed:,.0f} runs, {needed / RUNS:.0f} times as many (target: 50)")


if __name__ == "__main__":
    main()
