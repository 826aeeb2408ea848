"""CPU time of 2,000 hourly years with tariffs and ageing, as a ratio to the same system without."""

import time

import numpy as np

import sunodds

BATTERY = {"preset": "li-ion", "energy_kwh": 400, "cost_per_kwh": 300}
GRID = {"price_per_kwh": 0.2, "export_kw": 100, "mttf_h": 2000, "mttr_h": 48}
PRICES = {"values": np.random.default_rng(1).uniform(20, 200, 8760).tolist(), "unit": "USD/MWh"}
CASES = {
    "flat price": {},
    "hourly prices and demand charges": {
        "grid": GRID | {"prices": PRICES, "demand_charge_per_kw": 10}
    },
    "ageing by depth": {"battery": BATTERY | {"depth_exponent": 1.5}},
    "ageing by the air's temperature": {
        "battery": BATTERY | {"activation_energy_ev": 0.5, "temperature": "air"}
    },
}


def seconds(changes):
    model = {
        "use": "hres",
        "weather": "pvlib:723170TYA.CSV",
        "load": {"mean_kw": 100},
        "pv": {"power_kw": 400, "cost_per_kw": 1000},
        "battery": BATTERY,
        "grid": GRID,
        "economics": {"discount_rate": 0.06, "project_years": 25},
    }
    study = sunodds.Study(models=[model | changes], sampler={"use": "lhs", "n": 2000}, analyses=[])
    times = []
    for _ in range(4):
        start = time.process_time()
        study.run(workers=1)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    found = {name: seconds(changes) for name, changes in CASES.items()}
    for name, taken in found.items():
        print(f"{name}: {taken:.3f} s, {taken / found['flat price']:.2f} times")
