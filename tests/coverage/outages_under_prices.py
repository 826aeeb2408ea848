"""Short outages, weighted years and outage survival under the two dispatches that follow prices.

Run as `python tests/coverage/outages_under_prices.py`. It is no part of CI, because timed outages
under these dispatches compile a kernel of their own.
"""

import math

import numpy as np

import sunodds
import sunodds_hres

PRICES = {"price_per_kwh": 0.1, "periods": [{"name": "peak", "hours": [18], "price_per_kwh": 0.3}]}
ECONOMICS = {"discount_rate": 0.05, "project_years": 20}


def run(model, n, analyses=()):
    models = [{"use": "hres", "economics": ECONOMICS, **model}]
    sampler = {"use": "random", "n": n}
    return sunodds.Study(models=models, sampler=sampler, analyses=list(analyses)).run(workers=1)


def compare(name, values, expected, error=0.0):
    error = math.hypot(values.sem(), error)
    print(f"  {name}: {values.mean():.4g} ± {error:.2g}, expected {expected:.4g}")
    assert abs(values.mean() - expected) < 4 * error


def check(dispatch, n):
    print(dispatch)
    site = {"load": {"values": [100] * 48}, "dispatch": dispatch}
    grid, battery = PRICES | {"mttf_h": 10, "mttr_h": 0.25}, {"energy_kwh": 50, "reserve_soc": 1}
    runs = run(site | {"grid": grid, "battery": battery}, n).runs
    compare("short outages, LOLF", runs["lolf"], 48 / 10.25 * math.exp(-2))
    compare("short outages, LOLE", runs["lole_h"], 48 / 10.25 * math.exp(-2) / 4)

    # The cheaper generator is listed last, so economic dispatch changes their order.
    unit = {"power_kw": 100, "running_mttf_h": 10, "mttr_h": 2, "fuel_price_per_l": 1}
    units = [unit | {"name": name, "fuel_l_per_kwh": f} for name, f in (("a", 0.3), ("b", 0.2))]
    flood = {"name": "flood", "parts": ["grid"], "mttf_h": 20, "mttr_h": 5}
    model = site | {"grid": PRICES, "generators": units, "common_causes": [flood]}
    model["battery"] = {"energy_kwh": 100, "power_kw": 100}
    results = run(model, n, [{"use": "adequacy", "n": n}])
    found = results.analyses["adequacy"]["indices"].set_index("index").loc["lole_h"]
    error = (found["high"] - found["low"]) / 4
    compare("plain against weighted years", results.runs["lole_h"], found["value"], error)
    supplied = results.runs[["generator_kwh", "grid_import_kwh", "eens_kwh"]].sum(axis=1)
    assert supplied.between(4700 - 1e-6, 4800 + 1e-6).all()

    model = site | {"grid": PRICES, "battery": {"energy_kwh": 100, "power_kw": 100}}
    results = run(model, 2, [{"use": "outage_survival", "durations_h": [0.5]}])
    stored = np.append(100, sunodds_hres.replay(results, 1).series["stored_kwh"][:-1])
    survived = results.analyses["outage_survival"]["survival"]["probability"][0]
    print(f"  survival: {survived:.4f}, expected {(stored >= 50 - 1e-6).mean():.4f}")
    assert math.isclose(survived, (stored >= 50 - 1e-6).mean())


if __name__ == "__main__":
    check("price_aware", 4000)
    check("economic", 200)
