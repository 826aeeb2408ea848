"""Coverage and error of P-values by period and by year, against closed forms.

Energy in year y is 100 GWh · (1 + b + w) · 0.995^(y − 1), with a lasting b ~ N(0, 0.04) and a
yearly w ~ N(0, 0.035). Run this file for the figures in docs/explanation/validation.md.
"""

import sys

import numpy as np
import pandas as pd
from scipy import special

import sunodds

AGEING = "1e8 * (1 + b + w) * 0.995 ** (year - 1)"
INPUTS = {
    "b": {"dist": "normal", "mean": 0, "sd": 0.04},
    "w": {"dist": "normal", "mean": 0, "sd": 0.035, "per_year": True},
}


def slow_plant(b, w, year):
    return {"annual_energy": 1e8 * (1 + b + w) * 0.995 ** (year - 1)}


def study(formula=AGEING, inputs=INPUTS, **keys):
    outputs = {"annual_energy": {"formula": formula, "unit": "kWh"}}
    usual = {"years": 25, "models": [{"use": "formula", "outputs": outputs}]}
    return sunodds.Study(inputs=inputs, **usual | {"analyses": ["summary"]} | keys)


def sources(first, last):
    """Return the mean over a period, and the standard deviations that b and w cause in it."""
    level = 1e8 * 0.995 ** np.arange(first - 1, last)
    return level.mean(), 0.04 * level.mean(), 0.035 * np.linalg.norm(level) / len(level)


def exact(p, first, last):
    mean, *deviations = sources(first, last)
    return mean - special.ndtri(p / 100) * np.hypot(*deviations)


def scored(table):
    """Add each row's relative `error`, and whether its interval `covers` the true value."""
    if "year" in table:
        table = table.assign(first_year=table["year"], last_year=table["year"])
    true = np.array([exact(*row) for row in table[["p", "first_year", "last_year"]].to_numpy(int)])
    covers = ~((table["low"] > true) | (table["high"] < true))
    return table.assign(error=table["value"] / true - 1, covers=covers)


def repeated(seeds, use="summary", **keys):
    """Return the scored tables `periods` and `by_year` of one study for each seed."""
    found = [study(seed=seed, **keys).run(workers=1).analyses[use] for seed in range(seeds)]
    return [pd.concat(scored(each[name]) for each in found) for name in ("periods", "by_year")]


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    plain = [{"use": "summary", "pool_years": False}]
    fitted = {"sampler": {"n": 48}, "analyses": [{"use": "surrogate", "n": 4096}]}
    fitted["models"] = [slow_plant]
    for name, count, keys in [
        ("default sample", seeds, {}),
        ("default sample, not pooled", seeds, {"analyses": plain}),
        ("400 random runs", seeds, {"sampler": {"use": "random", "n": 400}}),
        ("surrogate of 48 slow runs", seeds // 2, {"use": "surrogate", **fitted}),
    ]:
        periods, years = repeated(count, **keys)
        rows = pd.concat([periods, years.assign(last_year=0)])
        figures = rows.groupby(["last_year", "p"]).agg(
            covers=("covers", "mean"), rms_percent=("error", lambda e: 100 * (e**2).mean() ** 0.5)
        )
        print(f"\n{name}, {count} seeds; last_year 0 is every single year")
        print(figures.unstack().round(3).to_string())
