"""The gain of importance sampling on RTS-79 at 80% load, and the coverage of its intervals.

Run as `python tests/benchmarks/bench_adequacy.py [REPEATS]`, with SUNODDS_TEST_DATA set. The gain
is the variance of one plain year over that of one weighted year, the latter from the errors of the
repeats. There are no pilot runs to count. The intervals of `outage_survival` are checked too.
"""

import math
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sunodds

YEARS = 128
PLAIN_YEARS = 200_000
EXACT = {"lole_h": 0.09986, "eens_kwh": 8207.83}


def rts():
    folder = Path(os.environ["SUNODDS_TEST_DATA"]) / "hybrid"
    units = pd.read_csv(folder / "rts79-units.csv").to_dict("records")
    return {
        "load": {"values": list(0.8 * pd.read_csv(folder / "rts79-load.csv")["load_mw"] * 1000)},
        "generators": [{"power_kw": 1000 * unit.pop("capacity_mw"), **unit} for unit in units],
    }


def run(model, n, analyses=(), seed=0):
    models, sampler = [{"use": "hres", **model}], {"use": "random", "n": n}
    study = sunodds.Study(models=models, sampler=sampler, analyses=list(analyses), seed=seed)
    return study.run(workers=1)


def repeated(model, repeats, table, **analysis):
    """Return one table of an analysis for many seeds, and the CPU seconds of each repeat."""
    run(model, 2, [analysis])
    start = time.process_time()
    found = [run(model, 2, [analysis], seed).analyses[analysis["use"]] for seed in range(repeats)]
    return pd.concat([each[table] for each in found]), (time.process_time() - start) / repeats


def weighted_years(title, model, repeats, truth=None):
    run(model, 2)
    start = time.process_time()
    plain = run(model, PLAIN_YEARS).runs
    plain_s = (time.process_time() - start) / PLAIN_YEARS
    found, seconds = repeated(
        model, repeats, "indices", use="adequacy", method="importance", n=YEARS
    )
    print(f"{title}: {repeats} repeats of {YEARS} years, {seconds:.2f} CPU s each")
    for name in EXACT:
        rows = found[found["index"] == name]
        # Without an exact value, the mean of all repeats is far more precise than any one.
        right = truth[name] if truth else rows["value"].mean()
        gain = plain[name].var() / (YEARS * ((rows["value"] - right) ** 2).mean())
        covered = ((rows["low"] <= right) & (right <= rows["high"])).mean()
        print(
            f"  {name}: {rows['value'].mean():.5g} ± {rows['value'].sem():.2g}, plain "
            f"{plain[name].mean():.5g} ± {plain[name].sem():.2g}; {gain:.0f} times fewer years, "
            f"{gain * plain_s * YEARS / seconds:.1f} times less CPU; coverage {covered:.1%}"
        )


def sampled_states(model, repeats):
    found = repeated(model, repeats, "indices", use="adequacy", method="states", n=1000)[0]
    for name, right in EXACT.items():
        rows = found[found["index"] == name]
        error = math.sqrt(((rows["value"] / right - 1) ** 2).mean())
        covered = ((rows["low"] <= right) & (right <= rows["high"])).mean()
        print(f"1,000 states, {name}: error {error:.1%}, coverage {covered:.1%}")


def survival(repeats):
    unit = {"power_kw": 1, "count": 2, "running_mttf_h": 200, "mttr_h": 10}
    model = {"load": {"values": [1] * 4}, "grid": True, "generators": [unit]}
    options = {"use": "outage_survival", "durations_h": [1, 4, 24], "n": 2000}
    for hours, rows in repeated(model, repeats, "survival", **options)[0].groupby("duration_h"):
        right = np.exp(-hours / 200) * (1 + hours / 200)
        covered = ((rows["probability_low"] <= right) & (right <= rows["probability_high"])).mean()
        print(f"survival of {hours:g} h ({right:.5f}): coverage {covered:.1%}")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    storage = {"battery": {"energy_kwh": 1_200_000, "power_kw": 300_000}, "dispatch": "reliability"}
    weighted_years("No storage", rts(), count, EXACT)
    weighted_years("With 1,200 MWh and 300 MW", rts() | storage, count)
    sampled_states(rts(), count)
    survival(count)
