"""Economic dispatch against scipy's `linprog`, and how near the other ways come to the least cost.

    SUNODDS_TEST_DATA=... python tests/benchmarks/bench_dispatch.py

Times are CPU seconds for one year, the best of three. Those of `hres` hold all the work of a run.
The peer gets the smallest program that states the case, with its sparse matrices built beforehand.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import sunodds
import sunodds_hres
from sunodds_hres import _memo
from sunodds_hres._analyses.study_model import StudyModel

sys.path.append(str(Path(__file__).parents[1] / "coverage"))
from dispatch_programs import cost_of, least_cost, ouessant, random_system, with_prices

DATA = Path(os.environ["SUNODDS_TEST_DATA"])
TABLE = pd.read_csv(DATA / "hybrid/ouessant-2016.csv", skiprows=1)
NET = (TABLE["Load"] - 3 * TABLE["Ppv1k"]).to_numpy()
EVENING = [17, 18, 19, 20, 21]
PRICES = np.where(np.isin(np.arange(8760) % 24, EVENING), 0.3, 0.1)
GRID = {"power_kw": 2000, "price_per_kwh": 0.1}
GRID["periods"] = [{"name": "evening", "hours": EVENING, "price_per_kwh": 0.3}]
SITE = ouessant(DATA) | {"economics": {"discount_rate": 0, "project_years": 1}}
WHOLE = {"dispatch": "economic", "foresight_h": 8760}


def diesel(kw):
    return {"generators": [{"power_kw": kw, "fuel_l_per_kwh": 0.24, "fuel_price_per_l": 1}]}


def run(model, n=2):
    models, sampler = [{"use": "hres", **model}], {"use": "random", "n": n}
    return sunodds.Study(models=models, sampler=sampler, analyses=[], seed=1).run(workers=1)


def best_of_three(work):
    times = []
    for _ in range(3):
        _memo._store.clear()
        start = time.process_time()
        found = work()
        times.append(time.process_time() - start)
    return min(times), found


def own_time(results):
    system = StudyModel.of(results.chain())
    runs = system.runs(results.runs)
    if system.simulator.options.dispatch == "economic":
        runs = runs.subset(np.zeros(1, int))
    return best_of_three(lambda: system.simulator.totals(runs))[0] / runs.values.runs


def with_linprog(prices, most_kw, sight, kept):
    """Return a function that solves the year's programs, and returns their cost."""
    matrices = {}
    for n in {min(sight, 8760 - start) for start in range(0, 8760, kept)}:
        eye, none = sparse.eye(n), sparse.csr_array((n, n))
        supply = sparse.hstack([eye, -eye, none, -eye, -eye], "csc")
        store = [-0.95 * eye, eye / 0.95, eye - sparse.eye(n, k=-1), none, none]
        bounds = np.column_stack([np.zeros(5), [2500, 2500, 5000, most_kw, np.inf]])
        matrices[n] = supply, sparse.hstack(store, "csc"), bounds.repeat(n, axis=0)

    def solve():
        stored = total = 0
        for start in range(0, 8760, kept):
            net = NET[start : start + sight]
            n = len(net)
            supply, store, bounds = matrices[n]
            cost = np.concatenate([np.zeros(3 * n), prices[start : start + n], np.full(n, 10)])
            x = optimize.linprog(cost, supply, -net, store, np.eye(1, n)[0] * stored, bounds).x
            stored = x[2 * n + kept - 1]
            total += (cost * x).reshape(5, n)[:, :kept].sum()
        return total

    return solve


def cost(results):
    return (results.runs["npc"] + 10 * results.runs["eens_kwh"]).mean()


def speed():
    cases = {f"{kw} kW diesel": (diesel(kw), np.full(8760, 0.24), kw) for kw in (900, 1200)}
    cases["time of use"] = {"grid": GRID}, PRICES, 2000
    for name, (parts, prices, most_kw) in cases.items():
        for sight, kept in ((8760, 8760), (48, 24), (24, 24)):
            keys = {"dispatch": "economic", "foresight_h": sight, "replan_h": kept}
            results = run(SITE | parts | keys)
            own = own_time(results)
            peer, least = best_of_three(with_linprog(prices, most_kw, sight, kept))
            print(
                f"{name}, {sight} h ahead: {own:.3f} s against {peer:.3f} s, {peer / own:.1f} "
                f"times as fast; cost {cost(results):,.3f} against {least:,.3f}"
            )


def gaps():
    rng = np.random.default_rng(1)
    hours = np.arange(8760)
    market = 0.1 + 0.05 * np.cos((hours - 19) * np.pi / 12) - 0.1 * TABLE["Ppv1k"] / 1000
    market = {"values": list(market + rng.normal(0, 0.02, 8760)), "unit": "USD/kWh"}
    seller = {"power_kw": 0, "export_kw": 2500, "export_prices": market}
    home = {
        "load": {"file": DATA / "hybrid/sam-sample-load.csv", "unit": "kW", "scale": 60},
        "pv": SITE["pv"] | {"power_kw": 100},
        "battery": SITE["battery"] | {"energy_kwh": 200, "power_kw": 80},
    }
    cases = {
        "time of use": {"grid": GRID},
        "and exports at 0.05": {"grid": GRID | {"export_kw": 2000, "export_price_per_kwh": 0.05}},
        "and 15 a kW of demand": {"grid": GRID | {"demand_charge_per_kw": 15}},
        "a home × 60, with both": home | {"grid": GRID | {"demand_charge_per_kw": 15}},
        "made-up hourly prices": {"grid": {"prices": market, "price_per_kwh": 0.05}},
        "only selling at them": {"load": False, "grid": seller},
    }
    ways = {
        "48 h": {"dispatch": "economic"},
        "with errors": {"dispatch": "economic", "forecast": {"load_error": 0.1, "pv_error": 0.3}},
        "price_aware": {"dispatch": "price_aware"},
        "load_following": {},
    }
    for name, parts in cases.items():
        results = run(SITE | parts | WHOLE)
        least = cost(results)
        above = {way: cost(run(SITE | parts | keys, 4)) - least for way, keys in ways.items()}
        shares = ", ".join(f"{way} {more / abs(least):+.2%}" for way, more in above.items())
        rule = own_time(run(SITE | parts | ways["price_aware"], 64))
        print(f"{name}: {least:,.0f} in {own_time(results):.2f} s; {shares}; rule {rule:.4f} s")


def odd_prices():
    for name, odd in (("negative", {"low": -0.2}), ("dearer exports", {"dearer_exports": True})):
        shares = []
        for seed in (1, 2, 3, 5, 6, 7, 10, 11):
            model, buy, sell = with_prices(random_system(seed), seed, **odd)
            steps = sunodds_hres.replay(run(model | WHOLE), 1).series
            least = least_cost(model, steps, 1000, buy=buy, sell=sell, exact=True)
            excess = cost_of(model, steps, 1000, buy=buy, sell=sell) - least
            shares.append(excess / (np.abs(buy) @ steps["load_kw"]))
        print(f"{name}: {np.mean(shares):.2%} of the load's cost, at most {max(shares):.2%}")


if __name__ == "__main__":
    for part in (speed, gaps, odd_prices):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
