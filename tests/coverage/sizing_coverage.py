"""How often `sizing` confirms a limit, rightly and wrongly, and how often its interval holds.

Run it with the number of repeats. Demand is normal, so each chosen size has closed forms.
"""

import sys

import pandas as pd
from scipy import stats

import sunodds

OUTPUTS = {
    "short": {"formula": "max(demand - size, 0)", "better": "lower", "low": 0},
    "lost": {"formula": "demand > size", "better": "lower", "low": 0, "high": 1},
    "cost": {"formula": "3 * size + short", "better": "lower"},
}
DEMAND = stats.norm(100, 20)


def mean_short(size):
    return 400 * DEMAND.pdf(size) + (100 - size) * DEMAND.sf(size)


# Each limit, whether a size truly meets it, and a size that just breaks it.
LIMITS = {
    "short < 0.5": (lambda size: mean_short(size) < 0.5, 131.35),
    "lost < 5%": (lambda size: DEMAND.sf(size) < 0.05, 132.89),
    "P90 short < 5": (lambda size: DEMAND.ppf(0.9) - size < 5, 120.63),
}


def once(limit, greatest, seed):
    request = {
        "use": "sizing",
        "cost": "cost",
        "sizes": {"size": [50, greatest]},
        "limits": [limit],
    }
    study = sunodds.Study(
        models=[{"use": "formula", "outputs": OUTPUTS}],
        inputs={"demand": {"dist": "normal", "mean": 100, "sd": 20}, "size": 100},
        sampler={"use": "lhs", "n": 500},
        analyses=[request],
        seed=seed,
    )
    tables = study.run(workers=1).analyses["sizing"]
    size, result = tables["sizes"]["value"].iloc[0], tables["result"].iloc[0]
    confirmed = result["verdict"] == "confirmed"
    return {
        "confirmed": confirmed,
        "wrongly": confirmed and not LIMITS[limit][0](size),
        "covered": result["low"] <= 3 * size + mean_short(size) <= result["high"],
    }


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for limit, (meets, too_small) in LIMITS.items():
        assert meets(too_small + 0.1) and not meets(too_small)
        for greatest in (200, too_small):
            shares = pd.DataFrame(once(limit, greatest, seed) for seed in range(repeats)).mean()
            print(f"{limit}, sizes up to {greatest}: {shares.round(3).to_dict()}", flush=True)
