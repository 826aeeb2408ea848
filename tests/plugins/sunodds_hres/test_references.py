"""Published cases and closed forms."""

import microgrids
import numpy as np
import pandas as pd
import pytest

import sunodds


def test_rts79(simulate, rts, within_4_errors):
    runs = simulate(rts, 40_000).runs
    within_4_errors(runs["lole_h"], 9.39418)
    within_4_errors(runs["eens_kwh"], 1176.3e3)
    within_4_errors(runs["lolf"], 1.913)
    assert runs["lolp"].to_numpy() == pytest.approx(runs["lole_h"].to_numpy() / 8736)


def test_rts79_exactly_from_its_capacity_table(simulate, rts):
    """Counting supply equal to load as a loss would give 9.41825, which no sample could show."""
    chances = np.ones(1)
    for unit in rts["generators"]:
        down, size = unit["mttr_h"] / (unit["mttf_h"] + unit["mttr_h"]), unit["power_kw"] // 1000
        for _ in range(unit["count"]):
            chances = np.convolve(chances, [down, *[0] * (size - 1), 1 - down])
    model = {"load": rts["load"], "generators": [{}], "set": {"generator.power_kw": "1000 * mw"}}
    table = pd.DataFrame({"mw": np.arange(len(chances))})
    runs = simulate(model, sampler={"use": "table", "file": table}).runs
    assert chances @ runs["lole_h"] == pytest.approx(9.39418, abs=5e-6)
    assert chances @ runs["eens_kwh"] == pytest.approx(1176.3e3, abs=50)


def test_three_units(simulate, three_units, within_4_errors):
    runs = simulate(three_units, 100_000).runs
    within_4_errors(runs["lole_h"], 0.355)
    within_4_errors(runs["eens_kwh"], 1590)


def test_battery_and_converter_in_series(simulate, within_4_errors):
    model = {
        "load": {"mean_kw": 1},
        "battery": {"energy_kwh": 1e4, "mttf_h": 1 / 1.5e-5, "mttr_h": 10},
        "converter": {"mttf_h": 1 / 5e-6, "mttr_h": 5},
    }
    within_4_errors(simulate(model, 30_000).runs["lolp"], 1.7497e-4)


@pytest.mark.parametrize(
    ("generator_kw", "published"),
    [
        (1800, {"fuel_l": 401_492.25, "generator_h": 3310, "eens_kwh": 0, "lcoe": 0.229248}),
        (900, {"fuel_l": 385_878.05, "lole_h": 364, "eens_kwh": 65_059.16, "lcoe": 0.206710}),
    ],
)
def test_ouessant(outputs, data_dir, generator_kw, published):
    file = data_dir / "hybrid/ouessant-2016.csv"
    data = pd.read_csv(file, skiprows=1)
    wind = microgrids.WindPower.capacity_from_wind(
        1.059 * data["Wind"].to_numpy(), 900e3 / (np.pi * 26**2), 0.521, 25, 3.1
    )
    peer = microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1),
        data["Load"].to_numpy(),
        microgrids.DispatchableGenerator(generator_kw, 0, 0.24, 1, 400, 0.02, 15_000),
        microgrids.Battery(5000, 350, 10, 15, 3000, 1, 1, 0.05, 0, 0),
        {
            "pv": microgrids.Photovoltaic(3000, data["Ppv1k"].to_numpy() / 1000, 1200, 20, 25, 1),
            "wind": microgrids.WindPower(900, wind, 3500, 100, 25),
        },
    )
    operation, costs = peer.simulate()
    found = outputs(
        load={"file": file, "column": "Load"},
        pv={"power_kw": 3000, "profile": {"file": file, "column": "Ppv1k", "scale": 0.001}}
        | {"cost_per_kw": 1200, "om_per_kw_year": 20, "life_years": 25},
        wind={"power_kw": 900, "profile": {"values": list(wind)}}
        | {"cost_per_kw": 3500, "om_per_kw_year": 100, "life_years": 25},
        battery={"energy_kwh": 5000, "power_kw": 5000, "initial_soc": 0}
        | {"charge_efficiency": 0.95, "discharge_efficiency": 1 / 1.05}
        | {"cost_per_kwh": 350, "om_per_kwh_year": 10, "life_years": 15, "life_cycles": 3000},
        generators=[
            {"power_kw": generator_kw, "fuel_l_per_kwh": 0.24, "fuel_price_per_l": 1}
            | {"cost_per_kw": 400, "om_per_kw_h": 0.02, "life_h": 15_000}
        ],
        economics={"discount_rate": 0.05, "project_years": 25},
    )
    expected = {
        "fuel_l": operation.gen_fuel,
        "generator_kwh": operation.gen_energy,
        "generator_h": operation.gen_hours,
        "served_kwh": operation.served_energy,
        "eens_kwh": operation.shed_energy,
        "lole_h": operation.shed_hours,
        "longest_outage_h": operation.shed_duration_max,
        "peak_shortfall_kw": operation.shed_max,
        "spill_kwh": operation.spilled_energy,
        "battery_cycles": operation.storage_cycles,
        "renewable_fraction": operation.renew_rate,
        "npc": costs.npc,
        "lcoe": costs.lcoe,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-10)
    assert found[list(published)].to_dict() == pytest.approx(published, rel=3e-6)


def test_the_documented_block_adds_nothing(tmp_path):
    (tmp_path / "load.csv").write_text("demand\n1\n2\n2\n")
    (tmp_path / "site.csv").write_text("pv,other\n1000,1\n0,1\n0,1\n")
    (tmp_path / "study.toml").write_text("""
        analyses = []
        sampler = { use = "lhs", n = 200 }
        [[models]]
        use = "hres"
        load = { file = "load.csv", column = "demand", unit = "MW" }
        pv = { power_kw = 3000, profile = { file = "site.csv", column = "pv", scale = 0.001 } }
        battery = { energy_kwh = 5000, power_kw = 5000, charge_efficiency = 0.95, discharge_efficiency = 0.95, min_soc = 0, initial_soc = 0 }
        generators = [{ name = "diesel", power_kw = 900, count = 2, mttf_h = 1100, mttr_h = 48, fuel_l_per_kwh = 0.24 }]
    """)  # noqa: E501
    results = sunodds.Study.from_file(tmp_path / "study.toml").run()
    usual = results.runs.median(numeric_only=True)
    assert usual["fuel_l"] == pytest.approx(0.24 * (2000 - 2000 * 0.95**2 + 1800))
    assert usual[["lole_h", "lolp", "lolf", "eens_kwh", "lpsp"]].to_list() == pytest.approx(
        [1, 1 / 3, 1, 200, 0.04]
    )
    assert not {"lcoe", "npc"} & set(results.runs)
    assert results.warnings == []
