"""The true P90 of SAM's empirical trough on a record of weather years, with no part of sunodds.

PySAM is called directly: on every year, at the central inputs and at 64 Sobol points. A regression
for each year then stands in for it, on two million lives. The record's own uncertainty is written
out here from docs/explanation/weather-record.md.
"""

import itertools
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from PySAM import TcstroughEmpirical
from scipy import stats

WEATHER = Path(os.environ["SUNODDS_TEST_DATA"]) / "weather" / "northern-california"
LIFE, POINTS = 25, 64
CASES = {
    "lender": {
        "dni_scale": {"dist": "normal", "mean": 1, "sd": 0.04},
        "MirCln": {"dist": "triangular", "low": 0.93, "mode": 0.97, "high": 0.98},
        "TurbEffG": {"dist": "normal", "mean": 0.3774, "sd": 0.004},
        "adjust_constant": {"dist": "triangular", "low": 2, "mode": 4, "high": 8},
    },
    # Nothing was tuned to these.
    "second": {
        "dni_scale": {"dist": "uniform", "low": 0.92, "high": 1.06},
        "SfAvail": {"dist": "triangular", "low": 0.94, "mode": 0.99, "high": 1, "per_year": True},
        "PerfFac[0]": {"dist": "triangular", "low": 0.9, "mode": 1, "high": 1.6},
        "TurSUE": {"dist": "uniform", "low": 0.15, "high": 0.4},
    },
}


def _distribution(spec):
    if spec["dist"] == "normal":
        return stats.norm(spec["mean"], spec["sd"])
    width = spec["high"] - spec["low"]
    if spec["dist"] == "uniform":
        return stats.uniform(spec["low"], width)
    return stats.triang((spec["mode"] - spec["low"]) / width, spec["low"], width)


def _energy(hours, values, file):
    # The mean of the instants :00 and :30 belongs at :15, but SAM puts the sun at :30. A time zone
    # that is 15 minutes ahead makes up for that.
    dni = values["dni_scale"]
    weather = hours.assign(DNI=dni * hours.DNI, GHI=hours.DHI + dni * (hours.GHI - hours.DHI))
    site = "Source,Latitude,Longitude,Time Zone,Elevation\nNSRDB,38.93,-122.3,-7.75,644\n"
    file.write_text(site + weather.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
    plant = TcstroughEmpirical.default("EmpiricalTroughSingleOwner")
    plant.value("file_name", str(file))
    for name, value in values.items():
        if name.endswith("[0]"):
            plant.value(name[:-3], [value, *plant.value(name[:-3])[1:]])
        elif name != "dni_scale":
            plant.value(name, value)
    plant.execute()
    return plant.Outputs.annual_energy


def direct_runs(folder, case):
    """Return the runs of every year, the central one first. They are kept in `folder`."""
    inputs, tables = CASES[case], []
    for seed, source in enumerate(sorted(WEATHER.glob("*.csv"))):
        kept = folder / f"{case}-{source.name}"
        if not kept.exists():
            halves = pd.read_csv(source, skiprows=2)
            hours = halves.groupby(halves.index // 2).mean()
            hours = hours.assign(Minute=30, Pressure=938.3, **{"Relative Humidity": 50})
            unit = np.vstack([np.full(4, 0.5), stats.qmc.Sobol(4, rng=seed).random(POINTS)])
            columns = zip(inputs.items(), unit.T, strict=True)
            runs = pd.DataFrame({k: _distribution(spec).ppf(u) for (k, spec), u in columns})
            with tempfile.TemporaryDirectory() as scratch:
                file = Path(scratch) / "weather.csv"
                runs["energy"] = [_energy(hours, row, file) for row in runs.to_dict("records")]
            runs.to_csv(kept, index=False)
        tables.append(pd.read_csv(kept))
    return tables


def _terms(case, values):
    """A quadratic in the standardised inputs, with the cube of the first, which is the DNI."""
    spread = {name: _distribution(spec) for name, spec in CASES[case].items()}
    x = [(np.asarray(values[name]) - each.mean()) / each.std() for name, each in spread.items()]
    pairs = itertools.combinations_with_replacement([np.ones_like(x[0]), *x], 2)
    return np.stack([*(a * b for a, b in pairs), x[0] ** 3], axis=-1)


def regressions(case, tables):
    """Return each year's coefficients, and the RMS of what they leave, as a share of the energy."""
    fits = [np.linalg.lstsq(_terms(case, each), np.log(each["energy"])) for each in tables]
    weights = np.array([fit[0] for fit in fits])
    freedom = POINTS + 1 - weights.shape[1]
    return weights, float(np.sqrt(np.mean([fit[1] for fit in fits]) / freedom))


def true_p90(case, tables, batches=128, lives=2**14):
    """Return the P90 of one year and of the life's mean, and their standard errors."""
    weights, _ = regressions(case, tables)
    central = np.array([each["energy"][0] for each in tables])
    count, mean, sd = len(central), central.mean(), central.std(ddof=1)
    by_rank, generator = np.argsort(central), np.random.default_rng(0)
    grubbs = stats.t(count - 2).isf(0.05 / count)
    outlier = mean - sd * (count - 1) * grubbs / np.sqrt(count * (count - 2 + grubbs**2))
    assert central.min() > outlier, "an exceptional year would have to be kept as bad as it was"
    edges = stats.t(count).ppf(np.arange(1, count) / count)
    found = []
    for _ in range(batches):
        lasting = stats.qmc.Sobol(5, rng=generator).random(lives).clip(1e-12)
        values = {
            name: _distribution(spec).ppf(
                generator.random((lives, LIFE)) if spec.get("per_year") else u[:, None]
            )
            * np.ones(LIFE)
            for (name, spec), u in zip(CASES[case].items(), lasting.T, strict=False)
        }
        # Student's prediction; each recorded year stands for its own share of it.
        of_mean = stats.t(count - 1).ppf(lasting[:, 4:])
        of_year = generator.standard_t(count, (lives, LIFE))
        stretch = np.sqrt((count - 1 + of_mean**2) / count)
        level = mean + sd * (of_mean / np.sqrt(count) + stretch * of_year)
        year = by_rank[np.searchsorted(edges, of_year)]
        simulated = np.exp(np.einsum("ijk,ijk->ij", _terms(case, values), weights[year]))
        energy = simulated * level / central[year]
        found.append([np.quantile(energy, 0.1), np.quantile(energy.mean(axis=1), 0.1)])
    return np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / np.sqrt(batches)
