"""Dispatch, in cases worked out step by step and in properties of random systems."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunodds_hres


def sun(*kilowatts, **more):
    return {"power_kw": 1000, "profile": {"values": list(kilowatts), "scale": 0.001}, **more}


def test_rounding_neither_makes_nor_hides_a_loss(outputs):
    fleet = [{"name": "a", "power_kw": 0.1}, {"name": "b", "power_kw": 0.7}]
    assert 0.1 + 0.7 < 0.8
    assert outputs(load={"values": [0.8]}, generators=fleet)["lole_h"] == 0
    assert outputs(load={"values": [0.800000001]}, generators=fleet)["lole_h"] == 1
    emptied = outputs(load={"values": [0.1] * 11}, battery={"energy_kwh": 1})
    assert emptied["lole_h"] == 1


def test_outage_counts(outputs):
    load = {"values": [2, 0, 3, 2, 2, 0, 5, 2], "step_h": 0.5}
    found = outputs(load=load, generators=[{"power_kw": 1}], long_outage_h=1)
    names = ["lole_h", "lolf", "eens_kwh", "longest_outage_h", "peak_shortfall_kw", "long_outages"]
    assert found[[*names, "first_long_outage_h"]].to_list() == [3, 3, 5, 1.5, 4, 1, 1]
    censored = outputs(load=load, generators=[{"power_kw": 1}], long_outage_h=1.5)
    assert censored[["first_long_outage_h", "any_long_outage"]].to_list() == [4, 0]


def test_battery_limits(steps):
    battery = {"energy_kwh": 100, "power_kw": 30, "charge_power_kw": 50, "initial_soc": 0.2}
    battery |= {"min_soc": 0.2, "max_soc": 0.9, "charge_efficiency": 0.8}
    found = steps(
        load={"values": [0, 0, 40, 40]},
        pv=sun(100, 100, 0, 0),
        battery=battery | {"discharge_efficiency": 0.5},
    )
    assert found["charge_kw"].to_list() == pytest.approx([50, 37.5, 0, 0])
    assert found["stored_kwh"].to_list() == pytest.approx([60, 90, 30, 20])
    assert found["unserved_kw"].to_list() == pytest.approx([0, 0, 10, 35])


def test_minimum_load_above_the_demand_charges_then_spills(steps, outputs):
    generator = {"power_kw": 100, "min_load": 0.4, "fuel_l_per_kwh": 0.25}
    model = {
        "load": {"values": [10, 10, 10, 10]},
        "battery": {"energy_kwh": 20, "initial_soc": 0},
        "generators": [generator | {"idle_fuel_l_per_kw_h": 0.05}],
    }
    found = steps(**model)
    assert found["generator_kw"].to_list() == [40, 0, 0, 40]
    assert found["stored_kwh"].to_list() == [20, 10, 0, 20]
    assert found["spill_kw"].to_list() == [10, 0, 0, 10]
    assert outputs(**model)[["fuel_l", "lole_h"]].to_list() == [2 * (10 + 5), 0]


def test_generators_start_and_load_in_order(steps):
    fleet = [
        {"name": "base", "power_kw": 50, "count": 2, "min_load": 0.2},
        {"name": "peak", "power_kw": 100, "min_load": 0.3},
    ]
    found = steps(load={"values": [30, 100, 110, 250]}, generators=fleet)
    assert found["base.running"].to_list() == [1, 2, 2, 2]
    assert found["base.kw"].to_list() == [30, 100, 80, 100]
    assert found["peak.kw"].to_list() == [0, 0, 30, 100]


def test_cycle_charging_runs_to_the_set_point(steps):
    found = steps(
        load={"values": [20] * 8},
        battery={"energy_kwh": 100, "initial_soc": 0},
        generators=[{"power_kw": 50}],
        dispatch="cycle_charging",
    )
    assert found["generator_kw"].to_list() == pytest.approx([50, 50, 40, 0, 0, 0, 0, 50])
    assert found["stored_kwh"].to_list() == pytest.approx([30, 60, 80, 60, 40, 20, 0, 30])


def test_grid_comes_after_the_battery_and_before_generators(steps):
    found = steps(
        load={"values": [0, 50, 50]},
        pv=sun(100, 0, 0),
        battery={"energy_kwh": 40, "initial_soc": 0},
        grid={"power_kw": 30, "export_kw": 25},
        generators=[{"power_kw": 15}],
    )
    names = ["export_kw", "spill_kw", "import_kw", "generator_kw", "unserved_kw"]
    assert found[names].to_numpy().tolist() == [
        [25, 35, 0, 0, 0],
        [0, 0, 10, 0, 0],
        [0, 0, 30, 15, 5],
    ]


def test_the_reserve_is_kept_for_when_the_grid_falls_short(steps):
    found = steps(
        load={"values": [30, 30, 80, 30]},
        battery={"energy_kwh": 100, "reserve_soc": 0.6},
        grid={"power_kw": 50},
    )
    assert found["stored_kwh"].to_list() == pytest.approx([70, 60, 30, 50])
    assert found["import_kw"].to_list() == pytest.approx([0, 20, 50, 50])


def test_dc_pv_charges_past_the_converter(steps):
    model = {
        "load": {"values": [50, 50]},
        "battery": {"energy_kwh": 40, "initial_soc": 0},
        "converter": {"power_kw": 40, "efficiency": 0.8},
    }
    names = ["charge_kw", "unserved_kw", "spill_kw"]
    dc, ac = (steps(**model, pv=sun(100, 0, bus=bus))[names].to_numpy() for bus in ("dc", "ac"))
    assert dc == pytest.approx(np.array([[40, 10, 10], [0, 18, 0]]))
    assert ac == pytest.approx(np.array([[32, 0, 10], [0, 24.4, 0]]))


def test_cubic_wind_curve_with_shear(steps):
    speeds = np.array([1, 2, 4, 6, 12.5, 12.6])
    wind = {"power_kw": 100, "count": 2, "speed": {"values": list(speeds)}, "losses": "10%"}
    wind |= {"measured_height_m": 10, "hub_height_m": 40, "shear": 0.5}
    expected = 180 * np.array([0, 4**3 - 27, 8**3 - 27, 1701, 1701, 0]) / 1701
    assert steps(load={"values": [0] * 6}, wind=wind)["wind_kw"].to_numpy() == pytest.approx(
        expected
    )


def test_wind_curve_from_a_file(steps, data_dir):
    speeds = [0.5, 2, 3.5, 9.25, 25, 25.01]
    wind = {"curve": {"file": data_dir / "hybrid/turbine-100kw.csv"}, "speed": {"values": speeds}}
    found = steps(load={"values": [0] * 6}, wind=wind)["wind_kw"].to_list()
    assert found == pytest.approx([0, 0, 2.3, 57.425, 99.2, 0])


def test_the_columns_of_a_curve_are_found_by_name(steps):
    curve = pd.DataFrame({"Power [MW]": [0, 1, 2], "Wind speed": [3, 8, 13]})
    wind = {"curve": {"file": curve}, "speed": {"values": [10.5]}}
    assert steps(load={"values": [0]}, wind=wind)["wind_kw"][0] == pytest.approx(1500)


def part(**fields):
    fails = st.sampled_from([{}, {"mttf_h": 15, "mttr_h": 10}])
    return st.builds(dict.__or__, st.fixed_dictionaries(fields), fails)


SIZE = st.sampled_from([0, 0.1]) | st.floats(1, 150)
EFFICIENCY = st.floats(0.5, 1)
SYSTEMS = st.fixed_dictionaries(
    {
        "dispatch": st.sampled_from(["load_following", "cycle_charging"]),
        "pv": part(power_kw=SIZE, bus=st.sampled_from(["ac", "dc"])),
        "wind": part(power_kw=SIZE),
        "battery": part(
            energy_kwh=SIZE,
            power_kw=SIZE,
            charge_efficiency=EFFICIENCY,
            discharge_efficiency=EFFICIENCY,
            min_soc=st.floats(0, 0.4),
            max_soc=st.floats(0.6, 1),
            reserve_soc=st.floats(0, 1),
        ),
        "generators": st.lists(
            part(power_kw=SIZE, count=st.integers(0, 3), min_load=st.floats(0, 1)), max_size=2
        ),
        "converter": st.just(False) | part(power_kw=SIZE, efficiency=EFFICIENCY),
        "grid": st.just(False) | part(power_kw=SIZE, export_kw=SIZE),
    }
)


@settings(max_examples=80)
@given(system=SYSTEMS, step_h=st.sampled_from([1, 0.25]), seed=st.integers(0, 99))
def test_every_step_is_physical(simulate, system, step_h, seed):
    def series(top):
        return {"values": list(np.maximum(random.uniform(-0.3, 1, 96), 0) * top), "step_h": step_h}

    random = np.random.default_rng(seed)
    model = system | {name: system[name] | {"profile": series(1)} for name in ("pv", "wind")}
    model["generators"] = [
        each
        | {"name": f"g{number}"}
        | ({"start_failure": 0.2} if seed % 2 and "mttr_h" in each else {})
        for number, each in enumerate(system["generators"])
    ]
    results = simulate(model | {"load": series(100)}, seed=seed)
    s = sunodds_hres.replay(results, 1).series
    s = s.assign(**{k: 0.0 for k in ("import_kw", "export_kw", "generator_kw") if k not in s})
    battery, tiny = system["battery"], 1e-8
    assert (s.filter(like="_kw") >= 0).all(axis=None)
    assert (s["unserved_kw"] <= s["load_kw"] + tiny).all()

    # What the AC side lacks crosses the converter, after the spill of whichever side had it.
    converter = system["converter"] or {"efficiency": 1, "power_kw": np.inf}
    dc_pv = s["pv_kw"] * (system["pv"]["bus"] == "dc")
    sources = s["pv_kw"] - dc_pv + s["wind_kw"] + s["generator_kw"] + s["import_kw"]
    lack = s["load_kw"] - s["unserved_kw"] + s["export_kw"] - sources
    dc, efficiency = dc_pv + s["discharge_kw"] - s["charge_kw"], converter["efficiency"]
    limit = converter["power_kw"] * s.get("converter.up", 1)
    crossing = np.where(dc < 0, dc / efficiency, np.maximum(lack, 0))
    drawn = np.where(crossing < 0, crossing * efficiency, crossing / efficiency)
    assert s["spill_kw"].to_numpy() == pytest.approx(crossing - lack + dc - drawn, abs=tiny)
    assert (np.abs(crossing) <= limit + tiny).all()
    assert (dc - drawn >= -tiny).all() and (crossing - lack >= -tiny).all()

    energy = battery["energy_kwh"]
    gain = s["charge_kw"] * battery["charge_efficiency"]
    gain -= s["discharge_kw"] / battery["discharge_efficiency"]
    expected = energy * battery["max_soc"] + step_h * gain.cumsum().to_numpy()
    assert s["stored_kwh"].to_numpy() == pytest.approx(expected, abs=tiny)
    assert s["stored_kwh"].between(energy * battery["min_soc"], energy * battery["max_soc"]).all()
    assert (s["charge_kw"] + s["discharge_kw"] <= battery["power_kw"] * s["battery.up"]).all()
    for name in ("pv", "wind"):
        assert not s[f"{name}_kw"][s[f"{name}.up"] == 0].any()
    if grid := system["grid"]:
        assert (s["import_kw"] <= grid["power_kw"] * s["grid.up"]).all()
        assert (s["export_kw"] <= grid["export_kw"] * s["grid.up"]).all()
    short = s["unserved_kw"] > 0
    for each in model["generators"]:
        power, running, up = (s[f"{each['name']}.{key}"] for key in ("kw", "running", "up"))
        rated = running * each["power_kw"]
        assert (running <= up).all()
        assert power.between(rated * each["min_load"] - tiny, rated + tiny).all()
        assert power[short].to_numpy() == pytest.approx(up[short] * each["power_kw"], abs=tiny)
    made = s.filter(regex=r"\.kw$").sum(axis=1).to_numpy()
    assert s["generator_kw"].to_numpy() == pytest.approx(made, abs=tiny)
    assert results.runs["lole_h"][0] == short.sum() * step_h
    assert results.runs["spill_kwh"][0] == pytest.approx(s["spill_kw"].sum() * step_h, abs=tiny)


@pytest.mark.parametrize("strategy", ["load_following", "cycle_charging"])
def test_results_do_not_depend_on_the_batch(study, village, strategy):
    settings = {"battery.energy_kwh": "size", "diesel.count": "units", "diesel.min_load": "floor"}
    inputs = {
        "size": {"dist": "uniform", "low": 0, "high": 500},
        "units": {"dist": "discrete", "values": [0, 1, 3]},
        "floor": {"dist": "discrete", "values": [0, 0.3]},
    }
    whole = study(village | {"set": settings, "dispatch": strategy}, 70, inputs=inputs)
    results = whole.run(workers=2)
    names = list(results.outputs)
    for rows in ([3], [69, 0, 17], list(range(69, 30, -1))):
        some = results.runs.iloc[rows].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            results.chain().evaluate(some)[names], some[names], check_exact=True
        )
