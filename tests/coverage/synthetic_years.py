"""Synthetic years against the 18 real ones of northern California, and against years held out.

Run it with SUNODDS_TEST_DATA set. It takes about a minute.
"""

import os
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import sunodds
from sunodds_hres._analyses.study_model import StudyModel

SIZES = list(product((8, 12, 16, 24, 36), (24, 48, 96, 168, 336)))
BASE = {"use": "hres", "load": {"mean_kw": 1}, "record_uncertainty": False}


def study(sun, n, sizes=SIZES, **keys):
    """Return a study of a load of 1 kW on PV and a battery, with `sun` as [hour, year]."""
    times = pd.date_range("2001", f"{2000 + sun.shape[1]}-12-31 23:00", freq="h")
    table = pd.DataFrame({"pv_kw": sun.T.ravel()}, times[(times.month != 2) | (times.day != 29)])
    table = table.asfreq("h").fillna(0)
    pv = {"power_kw": 1, "losses": 0.14, "profile": {"file": table, "column": "pv_kw"}}
    sized = {"pv.power_kw": "kw", "battery.energy_kwh": "kwh"}
    model = BASE | {"pv": pv, "battery": {"energy_kwh": 1}, "set": sized, **keys}
    scenarios = {f"{kw} kW, {kwh} kWh": {"kw": kw, "kwh": kwh} for kw, kwh in sizes}
    return sunodds.Study(
        models=[model], sampler={"use": "random", "n": n}, scenarios=scenarios, analyses=[]
    )


def simulated(sun, n, method):
    """Return LOLE as [run, size], the yearly output per kW, and whether a misfit was told."""
    results = study(sun, n, synthetic={"method": method}).run(workers=1)
    runs, told = results.runs, any("sampling error" in each for each in results.warnings)
    return runs["lole_h"].to_numpy().reshape(-1, n).T, runs["pv_kwh"][:n] / SIZES[0][0], told


def real_lole(sun):
    kw, kwh = np.array(SIZES, dtype=float).T
    stored, lost = kwh, 0
    for hour in sun:
        left = stored + 0.86 * hour[:, None] * kw - 1
        stored, lost = np.clip(left, 0, kwh), lost + (left < 0)
    return lost


def measured_sun():
    files = Path(os.environ["SUNODDS_TEST_DATA"], "weather/northern-california/*.csv")
    model = BASE | {"weather": str(files), "step_h": 1, "pv": {"power_kw": 1}}
    results = sunodds.Study(models=[model], sampler={"use": "lhs", "n": 2}, analyses=[]).run()
    system = StudyModel.of(results.chain())
    geometry = system.simulator.geometries(system.runs(results.runs).values)[0][0]
    return system.simulator.site.measured(geometry)[:, 1]


if __name__ == "__main__":
    sun = measured_sun()
    real = real_lole(sun)
    margin = stats.t.ppf(0.975, 17) * stats.sem(real)
    table = pd.DataFrame({"real": real.mean(axis=0), "margin": margin}, SIZES)
    print(f"real years: yearly sd {0.86 * sun.sum(axis=0).std(ddof=1):.0f} kWh/kW")
    for method in ("blocks", "process"):
        lole, output, told = simulated(sun, 1024, method)
        table[method] = lole.mean(axis=0)
        outside = (abs(table[method] - table["real"]) > np.maximum(margin, 1)).sum()
        print(f"{method}: yearly sd {output.std():.0f}, {outside} sizes outside, warned: {told}")
        above, errors = [], []
        for fold in range(3):
            held = np.arange(18) % 3 == fold
            lole = simulated(sun[:, ~held], 256, method)[0]
            above.append(real[held, None] > np.percentile(lole, [90, 99], axis=0))
            errors.append(abs(lole.mean(axis=0) - real[held].mean(axis=0)))
        losing = real.any(axis=0)
        p90, p99 = np.concatenate(above)[..., losing].mean(axis=(0, 2))
        error = np.mean(errors, axis=0)[losing].mean()
        print(f"  held out: {p90:.1%} above P90, {p99:.1%} above P99, mean error {error:.1f} h")
        for more in ({}, {"load_sd": 0.1}):
            timed = study(sun, 8192, SIZES[:1], synthetic={"method": method, **more})
            start = time.process_time()
            timed.run(workers=1)
            print(f"  {(time.process_time() - start) / 8192 * 1e6:.0f} µs a year", *more)
    print(table.round(1))
