"""Dispatch as programs for scipy, written apart from those of `hres`, and systems to try."""

import numpy as np
from scipy import optimize, sparse


def ouessant(data_dir):
    file = data_dir / "hybrid/ouessant-2016.csv"
    battery = {"energy_kwh": 5000, "power_kw": 2500, "initial_soc": 0}
    return {
        "load": {"file": file, "column": "Load"},
        "pv": {"power_kw": 3000, "profile": {"file": file, "column": "Ppv1k", "scale": 0.001}},
        "battery": battery | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95},
    }


def random_system(seed, *, failures=False, min_load=0, steps=72):
    """Return a small system, with or without a grid, a converter and PV on its DC side."""
    rng = np.random.default_rng(seed)
    draw, step_h = rng.uniform, [1, 0.5][seed % 5 == 4]
    # Outages this long are read once a step, as the programs take them.
    fails = {"mttf_h": 40, "mttr_h": 12} if failures else {}

    def series(values):
        return {"values": values.tolist(), "step_h": step_h}

    sun = np.maximum(np.sin(np.arange(steps) * np.pi / 12), 0) * draw(0.3, 1, steps)
    battery = {"energy_kwh": draw(50, 400), "power_kw": draw(20, 90), "initial_soc": 0.5}
    battery |= {"charge_efficiency": draw(0.8, 1), "discharge_efficiency": draw(0.8, 1)}
    model = {
        "step_h": step_h,
        "load": series(draw(10, 100, steps)),
        "pv": {"power_kw": draw(50, 250), "profile": series(sun), **fails},
        "battery": battery | {"min_soc": 0.1, "max_soc": 0.95} | fails,
        "generators": [
            {"name": name, "power_kw": draw(8, 20), "count": 2, "min_load": min_load, **fails}
            for name in "ab"
        ],
    }
    if seed % 3:
        model["converter"] = {"power_kw": draw(30, 90), "efficiency": draw(0.85, 1), **fails}
        model["pv"]["bus"] = ["ac", "dc"][seed % 3 - 1]
    if seed % 4:
        model["grid"] = {"power_kw": draw(10, 60), "export_kw": draw(0, 60), **fails}
    return model


def least_cost(model, steps, unserved_price, *, priced=True, buy=0, sell=0, peaks=(), exact=False):
    """Return the least cost of a replay's load and renewables, knowing all of its failures.

    `peaks` holds demand charges, each as a price and the steps that count. With `exact`, binary
    variables forbid flows in both directions at once.
    """
    n, step_h, battery = len(steps), model.get("step_h", 1), model["battery"]
    grid, converter = model.get("grid", {}), model.get("converter", {})

    def up(part):
        return steps[f"{part}.up"].to_numpy() if f"{part}.up" in steps else np.ones(n)

    pv, energy = steps["pv_kw"].to_numpy(), battery["energy_kwh"]
    on_dc, link = model["pv"].get("bus") == "dc", converter.get("efficiency", 1)
    columns = {  # the price of a kWh, and the upper bound
        "pv": (0, pv),
        "charge": (0, battery["power_kw"] * up("battery")),
        "discharge": (0, battery["power_kw"] * up("battery")),
        "stored": (0, battery.get("max_soc", 1) * energy),
        "to_ac": (0, converter.get("power_kw", 1e4) * up("converter")),
        "to_dc": (0, converter.get("power_kw", 1e4) * up("converter")),
        "buy": (buy, grid.get("power_kw", 0) * up("grid")),
        "sell": (-sell, grid.get("export_kw", 0) * up("grid")),
        "unserved": (unserved_price, steps["load_kw"].to_numpy()),
    }
    eye = sparse.eye(n)
    ac = {"to_ac": eye, "to_dc": -eye, "buy": eye, "sell": -eye, "unserved": eye}
    dc = {"to_ac": -eye / link, "to_dc": eye * link, "charge": -eye, "discharge": eye}
    (dc if on_dc else ac)["pv"] = eye
    for unit in model.get("generators", ()):
        price = unit["fuel_l_per_kwh"] * unit["fuel_price_per_l"] if priced else 0
        columns[unit["name"]] = price, unit["power_kw"] * up(unit["name"])
        ac[unit["name"]] = eye
    store = {"stored": eye - sparse.eye(n, k=-1)}
    store["charge"] = -eye * battery["charge_efficiency"] * step_h
    store["discharge"] = eye / battery["discharge_efficiency"] * step_h
    start = np.eye(1, n)[0] * battery["initial_soc"] * energy
    rows = [(ac, steps["load_kw"], steps["load_kw"]), (dc, 0, 0), (store, start, start)]
    for number, (price, counted) in enumerate(peaks):
        # Only the first of these n variables is used.
        columns[f"peak{number}"] = np.eye(1, n)[0] * price / step_h, np.inf
        first = sparse.csr_array((np.ones(n), (np.arange(n), np.zeros(n, int))), (n, n))
        rows.append(({"buy": sparse.diags(1.0 * counted), f"peak{number}": -first}, -np.inf, 0))
    for one, other in [("charge", "discharge"), ("buy", "sell"), ("to_ac", "to_dc")] * exact:
        columns[f"is_{one}"] = 0, 1
        rows.append(({one: eye, f"is_{one}": -sparse.diags(columns[one][1])}, -np.inf, 0))
        most = columns[other][1]
        rows.append(({other: eye, f"is_{one}": sparse.diags(most)}, -np.inf, most))

    def joined(parts):
        return np.concatenate([np.broadcast_to(part, n) for part in parts])

    matrix = sparse.bmat([[row[0].get(name) for name in columns] for row in rows])
    lowest = joined(battery.get("min_soc", 0) * energy * (name == "stored") for name in columns)
    found = optimize.milp(
        joined(price for price, _ in columns.values()) * step_h,
        integrality=joined(name.startswith("is_") for name in columns),
        bounds=optimize.Bounds(lowest, joined(most for _, most in columns.values())),
        constraints=(matrix, joined(row[1] for row in rows), joined(row[2] for row in rows)),
    )
    assert found.success
    return found.fun


def with_prices(model, seed, low=0.05, dearer_exports=False):
    """Return the model with prices for fuel and for each step, and the prices to buy and sell."""
    rng = np.random.default_rng([seed, 1])
    steps = len(model["load"]["values"])
    buy = rng.uniform(low, 0.5, steps)
    sell = buy - rng.uniform(-0.15 * dearer_exports, 0.2, steps)
    model = model | {"economics": {"discount_rate": 0, "project_years": 1}}
    model["generators"] = [
        unit | {"fuel_l_per_kwh": rng.uniform(0.1, 0.5), "fuel_price_per_l": 1}
        for unit in model["generators"]
    ]
    if "grid" in model:
        model["grid"] = model["grid"] | {
            key: {"values": prices.tolist(), "step_h": model["step_h"], "unit": "USD/kWh"}
            for key, prices in (("prices", buy), ("export_prices", sell))
        }
    return model, buy, sell


def cost_of(model, steps, unserved_price, *, buy=0, sell=0, peaks=()):
    """Return what `least_cost` minimises, for the flows of a replay."""
    bought, sold = (np.asarray(steps.get(name, 0)) for name in ("import_kw", "export_kw"))
    cost = np.sum(buy * bought - sell * sold + unserved_price * steps["unserved_kw"].to_numpy())
    for unit in model.get("generators", ()):
        cost += (
            steps[f"{unit['name']}.kw"].sum() * unit["fuel_l_per_kwh"] * unit["fuel_price_per_l"]
        )
    demand = sum(price * (bought * counted).max() for price, counted in peaks)
    return cost * model.get("step_h", 1) + demand
