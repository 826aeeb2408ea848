"""`pv` against a loop over pvlib's ModelChain: 1,000 hourly runs on one core, and peak memory.

    python tests/benchmarks/bench_pv.py [--loop N]

`pv` is timed through the public API, from building the study (which reads the weather) to its
results. The loop gets its weather ready-made; N of its runs (default 100) are timed and scaled to
1,000, and their energies must equal those of `pv`. Imports are left out on both sides.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
import warnings
from pathlib import Path

import psutil
from pvlib.location import Location
from pvlib.modelchain import ModelChain
from pvlib.pvsystem import Array, FixedMount, PVSystem, SingleAxisTrackerMount
from threadpoolctl import threadpool_limits

import sunodds
from sunodds.weather import read_weather

RUNS = 1000
WEATHER = Path(os.environ["SUNODDS_TEST_DATA"]) / "weather" / "daggett-tmy.csv"
RANGES = {
    "irradiance_bias": (-0.06, 0.06),
    "tilt": (20, 35),
    "azimuth": (165, 195),
    "gcr": (0.3, 0.45),
    "max_angle": (50, 60),
    "sapm_a": (-3.7, -3.3),
    "gamma_pdc": (-0.0045, -0.003),
    "soiling_loss": (0.01, 0.05),
    "inverter_efficiency": (0.95, 0.985),
    "availability_loss": (0.005, 0.04),
}
LOSSES = ["soiling_loss", "inverter_efficiency", "availability_loss"]
LATER = ["sapm_a", "gamma_pdc", *LOSSES]
CASES = [
    ("irradiance", "fixed", ["irradiance_bias", *LATER], 50),
    ("geometry and irradiance", "fixed", ["tilt", "azimuth", "irradiance_bias", *LATER], 50),
    ("tracker and irradiance", "single_axis", ["gcr", "max_angle", "irradiance_bias", *LATER], 50),
    ("temperature and later", "fixed", LATER, 300),
    ("losses and inverter", "fixed", LOSSES, 300),
]


def run_pv(mount, uncertain, n, file=WEATHER):
    study = sunodds.Study(
        inputs={
            name: {"dist": "uniform", "low": RANGES[name][0], "high": RANGES[name][1]}
            for name in uncertain
        },
        models=[{"use": "pv", "weather": file, "mount": mount, "set": {"dc_kw": 1000}}],
        sampler={"use": "lhs", "n": n},
        analyses=[],
    )
    return study.run(workers=1).runs


def run_model_chain(weather, mount, row):
    if mount == "fixed":
        rack = FixedMount(row.get("tilt", 20), row.get("azimuth", 180))
    else:
        rack = SingleAxisTrackerMount(0, 180, row["max_angle"], True, row["gcr"])
    array = Array(
        rack,
        albedo=0.2,
        module_parameters={"pdc0": 1e6, "gamma_pdc": row.get("gamma_pdc", -0.0037)},
        temperature_model_parameters={"a": row.get("sapm_a", -3.56), "b": -0.075, "deltaT": 3},
    )
    efficiency = row["inverter_efficiency"]
    system = PVSystem(
        array,
        inverter_parameters={"pdc0": 1e6 / 1.2 / efficiency, "eta_inv_nom": efficiency},
        losses_parameters={"soiling": 100 * row["soiling_loss"], "availability": 0},
    )
    site = Location(weather.latitude, weather.longitude, altitude=weather.elevation)
    data = weather.data.copy()
    data[["ghi", "dni", "dhi"]] *= 1 + row.get("irradiance_bias", 0)
    watts = ModelChain.with_pvwatts(system, site).run_model(data).results.ac
    return watts.sum() / 1000 * (1 - row["availability_loss"])


def timed(work, *arguments):
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def unread_copy(folder):
    """The reader remembers files by their content, which would spare `pv` the reading."""
    copy = Path(folder) / WEATHER.name
    copy.write_text(WEATHER.read_text().replace("NSRDB,91486,-", f"NSRDB,91486,x{uuid.uuid4()}"))
    return copy


def compare(weather, case, loop):
    name, mount, uncertain, target = case
    with tempfile.TemporaryDirectory() as folder:
        timings = [timed(run_pv, mount, uncertain, RUNS, unread_copy(folder)) for _ in range(3)]
    ours, runs = sorted(timings, key=lambda pair: pair[0])[1]
    rows = runs.head(loop).to_dict("records")
    theirs, energies = timed(lambda: [run_model_chain(weather, mount, row) for row in rows])
    theirs *= RUNS / len(rows)
    error = (runs["annual_energy"].head(loop) / energies - 1).abs().max()
    print(
        f"{name:24} pv {ours:6.3f} s, ModelChain {theirs:5.1f} s: {theirs / ours:4.0f} times as "
        f"fast (target {target}); differs by {error:.0e} (target 1e-06)"
    )
    return theirs / ours >= target and error <= 1e-6


def peak_memory():
    """Watch a process of its own, so that the loops above do not count."""
    began, peak = time.perf_counter(), 0
    child = subprocess.Popen([sys.executable, __file__, "--large"])
    watched = psutil.Process(child.pid)
    while child.poll() is None:
        try:
            # On Windows a venv's python.exe only starts the real one.
            peak = max(peak, sum(p.memory_info().rss for p in [watched, *watched.children()]))
        except psutil.NoSuchProcess:
            break
        time.sleep(0.02)
    seconds = time.perf_counter() - began
    print(f"100,000 runs: {peak / 1e9:.2f} GB at the peak (target under 1), {seconds:.0f} s")
    return child.wait() == 0 and peak < 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loop", type=int, default=100)
    parser.add_argument("--large", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    if arguments.large:
        return int((run_pv(*CASES[1][1:3], 100_000)["status"] != "ok").any())
    weather = read_weather(WEATHER)
    run_model_chain(weather, "fixed", run_pv("fixed", LOSSES, 8).iloc[0])
    met = [compare(weather, case, arguments.loop) for case in CASES]
    return int(not all([*met, peak_memory()]))


if __name__ == "__main__":
    sys.exit(main())
