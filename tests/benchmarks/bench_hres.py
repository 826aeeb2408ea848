"""Speed of the `hres` model on one core against two open tools, and its memory.

    SUNODDS_TEST_DATA=... python tests/benchmarks/bench_hres.py [--quick]

--quick only shows that it works: setting up then outweighs the simulation.
Times are for building and running a whole Study, divided by its simulated years.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import microgrids
import numpy as np
import pandas as pd
import psutil
from gen_adequacy import ieee_rts

import sunodds

DATA = Path(os.environ["SUNODDS_TEST_DATA"]) / "hybrid"
EXAMPLE = Path(__file__).parents[2] / "examples/microgrid/study.toml"
SHARE = 0.02 if "--quick" in sys.argv else 1
OUESSANT = pd.read_csv(DATA / "ouessant-2016.csv", skiprows=1)
WIND = microgrids.WindPower.capacity_from_wind(
    1.059 * OUESSANT["Wind"].to_numpy(), 900e3 / (np.pi * 26**2), 0.521, 25, 3.1
)


def ouessant(n, *, stochastic=False):
    file = DATA / "ouessant-2016.csv"
    fails = {"mttf_h": 1100, "mttr_h": 48} if stochastic else {}
    speeds = {"speed": {"file": file, "column": "Wind", "scale": 1.059}}
    model = {
        "use": "hres",
        "synthetic": stochastic,
        "load": {"file": file, "column": "Load"},
        "pv": {"profile": {"file": file, "column": "Ppv1k", "scale": 0.001}, **fails}
        | {"cost_per_kw": 1200, "om_per_kw_year": 20, "life_years": 25},
        "wind": (speeds if stochastic else {"profile": {"values": list(WIND)}})
        | {"power_kw": 900, "cost_per_kw": 3500, "om_per_kw_year": 100, "life_years": 25, **fails},
        "battery": {"charge_efficiency": 0.95, "discharge_efficiency": 1 / 1.05, "initial_soc": 0}
        | {"cost_per_kwh": 350, "om_per_kwh_year": 10, "life_years": 15, "life_cycles": 3000}
        | fails,
        "generators": [
            {"power_kw": 900, "count": 2, "fuel_l_per_kwh": 0.24, "fuel_price_per_l": 1, **fails}
            | {"cost_per_kw": 400, "om_per_kw_h": 0.02, "life_h": 15_000}
            | ({"min_load": 0.3, "start_failure": 0.01} if stochastic else {})
        ],
        "economics": {"discount_rate": 0.05, "project_years": 25},
        "set": {"pv.power_kw": "pv", "battery.energy_kwh": "kwh", "battery.power_kw": "kwh"},
    }
    inputs = {name: {"dist": "uniform", "low": 1000, "high": 9000} for name in ("pv", "kwh")}
    return run(model, n, inputs)


def rts(n):
    units = pd.read_csv(DATA / "rts79-units.csv").to_dict("records")
    model = {
        "use": "hres",
        "load": {"file": DATA / "rts79-load.csv", "column": "load_mw", "unit": "MW"},
        "generators": [{"power_kw": 1000 * unit.pop("capacity_mw"), **unit} for unit in units],
    }
    return run(model, n, {})


def run(model, n, inputs):
    sampler = {"use": "random", "n": n}
    return sunodds.Study(models=[model], inputs=inputs, sampler=sampler, analyses=[]).run(workers=1)


def microgrids_year():
    sun = OUESSANT["Ppv1k"].to_numpy() / 1000
    microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1),
        OUESSANT["Load"].to_numpy(),
        microgrids.DispatchableGenerator(1800, 0, 0.24, 1, 400, 0.02, 15_000),
        microgrids.Battery(5000, 350, 10, 15, 3000, 1, 1, 0.05, 0, 0),
        {
            "pv": microgrids.Photovoltaic(3000, sun, 1200, 20, 25, 1),
            "wind": microgrids.WindPower(900, WIND, 3500, 100, 25),
        },
    ).simulate()


def gen_adequacy_years(n):
    system, random = ieee_rts(), np.random.default_rng(1)
    for _ in range(n):
        gap = system.load_profile - system.generation_trace(rng=random)
        lost = gap > 0
        _ = lost.sum(), gap[lost].sum()


def seconds(work, repeats=1):
    found = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        found.append(time.perf_counter() - began)
    return statistics.median(found)


def compare(label, work, years, peer_s, target):
    years = round(years * SHARE)
    own = seconds(lambda: work(years), 3) / years
    print(
        f"{label}: {own * 1e6:.0f} µs a year against {peer_s * 1e6:,.0f}: "
        f"{peer_s / own:,.0f} times (target {target})"
    )


def peak_bytes(work):
    process, done, seen = psutil.Process(), threading.Event(), [0]

    def watch():
        while not done.wait(0.01):
            seen[0] = max(seen[0], process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return seen[0]


def example_times():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sunodds", "run", EXAMPLE, "--out", f"{folder}/out"]
        command += ["--set", f"sampler.n={round(10_000 * SHARE)}"]
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        cold, warm = (
            seconds(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
            )
            for _ in range(2)
        )
    print(f"example: {warm:.1f} s, and {cold:.1f} s with compiling (target 30)")
    print(f"compiling: {cold - warm:.1f} s")


def main():
    ouessant(2, stochastic=True)
    peer = seconds(microgrids_year, 30)
    compare("Ouessant, uncertain sizes", ouessant, 50_000, peer, 200)
    compare("RTS-79", rts, 50_000, seconds(lambda: gen_adequacy_years(500), 3) / 500, 10)
    years = round(1_000_000 * SHARE)
    compare("fully stochastic", lambda n: ouessant(n, stochastic=True), 10_000, peer, 20)
    # The store of synthetic years is full by now, so this peak includes it.
    print(f"{years:,} years: {peak_bytes(lambda: ouessant(years)) / 1e9:.2f} GB (target 1)")
    if SHARE == 1:
        example_times()


if __name__ == "__main__":
    main()
