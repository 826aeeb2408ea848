"""A tower study at Daggett: a plain PySAM loop against sunodds on one and on two workers.

    python bench_tower.py [--runs 64]

With 64 runs it takes about 20 minutes on two quiet cores. sunodds is timed as users meet it: the
whole command, with its start, central run, cache, analyses and report.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import PySAM.TcsmoltenSalt

RANGES = {
    "rec_absorptance": (0.91, 0.95),
    "helio_reflectance": (0.874, 0.912),
    "rec_su_delay": (0.5, 1.0),
    "sf_adjust_constant": (0.5, 1.5),
    "hl_ffact": (0.76, 1.24),
    "pb_fixed_par": (0.0044, 0.0066),
}


def write_study(folder, weather, runs):
    inputs = "\n".join(
        f'{name} = {{ dist = "uniform", low = {low}, high = {high} }}'
        for name, (low, high) in RANGES.items()
    )
    path = folder / "study.toml"
    path.write_text(
        f'seed = 1\n[sampler]\nuse = "lhs"\nn = {runs}\n[inputs]\n{inputs}\n'
        f'[[models]]\nuse = "sam_tower"\nweather = {json.dumps(str(weather))}\n',
        encoding="utf-8",
    )
    return path


def with_sunodds(study, workers):
    out = study.parent / f"results-{workers}"
    command = [sys.executable, "-m", "sunodds", "run", study, "--out", out]
    began = time.perf_counter()
    done = subprocess.run([*command, "--workers", str(workers)], capture_output=True, check=False)
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    return seconds, pd.read_csv(out / "runs.csv")


def with_plain_loop(runs, weather):
    began = time.perf_counter()
    energies = []
    for row in runs[list(RANGES)].to_dict("records"):
        tower = PySAM.TcsmoltenSalt.default("MSPTSingleOwner")
        for name, value in {"solar_resource_file": str(weather), **row}.items():
            tower.value(name, value)
        tower.execute(0)
        energies.append(tower.Outputs.annual_energy)
    return time.perf_counter() - began, energies


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=64)
    count = parser.parse_args().runs
    weather = Path(os.environ["SUNODDS_TEST_DATA"]).resolve() / "weather" / "daggett-tmy.csv"
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder), weather, count)
        one, runs = with_sunodds(study, 1)
        two, parallel = with_sunodds(study, 2)
    plain, energies = with_plain_loop(runs, weather)
    difference = (runs["annual_energy"] / energies - 1).abs().max(skipna=False)
    same = runs.equals(parallel)
    print(f"{count} runs: PySAM loop {plain:.1f} s, one worker {one:.1f} s, two {two:.1f} s")
    print(f"one worker against the loop: {plain / one:.2f} times as fast (target 3.3, at 64 runs)")
    print(f"two workers against one:     {one / two:.2f} times as fast (target 1.7, at 64 runs)")
    print(f"largest relative difference in energy: {difference:.1e} (target 1e-6)")
    print(f"one and two workers agree to the bit: {same} (target True)")
    return 0 if plain / one >= 3.3 and one / two >= 1.7 and difference <= 1e-6 and same else 1


if __name__ == "__main__":
    sys.exit(main())
