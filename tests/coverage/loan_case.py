"""A loan whose size and risk are known in closed form, and how often the intervals hold them.

Run this file for the coverage that docs/explanation/validation.md gives.
"""

import numpy as np
from scipy import special

import sunodds

YEAR = np.arange(1, 16)
SALES, COSTS = 6e6 * 0.995 ** (YEAR - 1), 1.5e6 * 1.02 ** (YEAR - 1)
RULES = [{"p": 50, "dscr": 1.3}, {"p": 99, "dscr": 1.0}]
LOAN = {"use": "debt", "rate": 0.06, "tenor_years": 15, "rules": RULES}


def energy(b, w, year):
    return {"annual_energy": 1e8 * (1 + b + w) * 0.995 ** (year - 1)}


def study(n, seed=0, sampler="lhs", slow=False, sd=(0.04, 0.035), keys=None, **options):
    formula = {"annual_energy": "1e8 * (1 + b + w) * 0.995 ** (year - 1)"}
    terms = {"price_per_kwh": 0.06, "om_cost": 1.5e6, "om_escalation": 0.02, "direct_cost": 36e6}
    plant = (
        {"use": "python", "function": energy, "outputs": ["annual_energy"]}
        if slow
        else {"use": "formula", "outputs": formula}
    )
    analyses = [{"use": "surrogate", "n": 4096, "outputs": ["cfads"]}] if slow else []
    return sunodds.Study(
        inputs={
            "b": {"dist": "normal", "mean": 0, "sd": sd[0]},
            "w": {"dist": "normal", "mean": 0, "sd": sd[1], "per_year": True},
        },
        models=[plant, {"use": "finance", "set": terms}],
        sampler={"use": sampler, "n": n},
        analyses=[*analyses, LOAN | options],
        **{"years": 15, "seed": seed} | (keys or {}),
    )


def true_loan(p, dscr, sd=(0.04, 0.035), profile="sculpted"):
    cash = SALES * (1 - special.ndtri(p / 100) * np.hypot(*sd)) - COSTS
    return ((cash if profile == "sculpted" else cash.min()) / dscr / 1.06**YEAR).sum()


def true_shortfall(service, sd=(0.04, 0.035)):
    """Given the lasting error, the years are independent."""
    b, weights = np.polynomial.hermite_e.hermegauss(150)
    margin = 1 + sd[0] * b[:, None] - (np.asarray(service) + COSTS) / SALES
    return 1 - special.ndtr(margin / sd[1]).prod(axis=1) @ weights / weights.sum()


def coverage(repeats, n, sd=(0.04, 0.035), profile="sculpted", **keys):
    """The shares of intervals that hold the loans under both rules and the shortfall's chance."""
    held = []
    for seed in range(repeats):
        tables = study(n, seed, sd=sd, profile=profile, **keys).run(workers=1).analyses["debt"]
        truths = [true_loan(**rule, sd=sd, profile=profile) for rule in RULES]
        truths.append(true_shortfall(tables["schedule"]["debt_service"], sd))
        risk = tables["risk"].set_index("measure").loc[["any_year_below_1"]]
        low, high = (np.append(tables["sizing"][end], risk[end]) for end in ("low", "high"))
        held.append(~((low > truths) | (high < truths)))
    return np.mean(held, axis=0)


if __name__ == "__main__":
    print("Coverage of the loans at P50 and P99, and of the probability of a shortfall")
    for label, keys in {
        "Latin hypercube": {"repeats": 200},
        "Sobol sequence of 512": {"sampler": "sobol", "n": 512},
        "random": {"sampler": "random"},
        "random, lasting error only": {"sampler": "random", "sd": (0.053, 0.003)},
        "random, level": {"sampler": "random", "profile": "level"},
        "surrogate of 64 runs": {"slow": True, "n": 64, "repeats": 30},
    }.items():
        print(label, coverage(**{"repeats": 100, "n": 400} | keys), flush=True)
