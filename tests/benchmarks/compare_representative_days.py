"""How far representative days err in unserved energy and PV yield, beside tsam's.

Needs SUNODDS_TEST_DATA and the `benchmarks` extra.
"""

import os
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import tsam

from sunodds.weather import read_weather, representative_days

DATA = Path(os.environ["SUNODDS_TEST_DATA"])
# PV in kW, battery in kWh and generator in kW. The first is the headline case.
SYSTEMS = [(3000, 5000, 1200), *product((1000, 3000, 6000), (0, 2000, 10_000), (700, 1000, 1300))]


def unserved(load, sun):
    """Load following, with a battery that starts empty and is 95% efficient each way."""
    pv, size, generator = np.array(SYSTEMS, dtype=float).T
    stored = lost = 0 * pv
    for need in np.asarray(load)[:, None] - np.outer(sun, pv / 1000):
        given = np.clip(need, 0, np.minimum(size / 2, 0.95 * stored))
        stored = np.minimum(stored - given / 0.95 + 0.95 * np.clip(-need, 0, size / 2), size)
        lost = lost + np.maximum(need - given - generator, 0)
    return lost


def ours(table, n, method):
    days = representative_days(table, n, method=method)
    return days.expand(days.data).T


def peer(table, n, method, representation):
    cluster = tsam.ClusterConfig(method=method, representation=representation)
    return tsam.aggregate(table, n, cluster=cluster).reconstructed[list(table)].to_numpy().T


def tilted_yield(data, weather):
    sun = pvlib.solarposition.get_solarposition(data.index, weather.latitude, weather.longitude)
    angles = sun["apparent_zenith"], sun["azimuth"]
    light = pvlib.irradiance.get_total_irradiance(30, 180, *angles, data.dni, data.ghi, data.dhi)
    cell = pvlib.temperature.faiman(light["poa_global"], data.temp_air, data.wind_speed)
    return pvlib.pvsystem.pvwatts_dc(light["poa_global"], cell, 1, -0.004).to_numpy()


if __name__ == "__main__":
    table = pd.read_csv(
        DATA / "hybrid/ouessant-2016.csv", skiprows=1, index_col=0, parse_dates=True
    )
    table = table[["Load", "Ppv1k"]]
    full = unserved(*table.to_numpy().T)
    methods = {
        "duration": lambda n: ours(table, n, "duration"),
        "real": lambda n: ours(table, n, "real"),
        "tsam, duration curves": lambda n: peer(table, n, "hierarchical", "distribution"),
        "tsam, k-means": lambda n: peer(table, n, "kmeans", "mean"),
    }
    for n, (name, reduce) in product((12, 24), methods.items()):
        start = time.process_time()
        year = reduce(n)
        seconds, error = time.process_time() - start, unserved(*year) / full - 1
        print(
            f"{n} days, {name:22} headline {error[0]:+.1%}, median {np.median(abs(error)):.1%}, "
            f"worst {abs(error).max():.1%}, {seconds:.2f} s"
        )
    files = ["pvlib:723170TYA.CSV", "pvlib:703165TY.csv", DATA / "weather/daggett-tmy.csv"]
    files += [DATA / "weather/pvgis-tmy.epw", DATA / "weather/northern-california/2005.csv"]
    for method in ("duration", "real"):
        errors = []
        for weather in map(read_weather, files):
            days = representative_days(weather, 12, method=method)
            reduced = days.expand(tilted_yield(days.data, weather)).sum()
            errors.append(f"{reduced / tilted_yield(weather.data, weather).sum() - 1:+.1%}")
        print(f"PV yield from 12 days, {method}:", *errors)
