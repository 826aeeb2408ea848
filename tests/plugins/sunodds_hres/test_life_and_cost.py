"""Lives of many years, and costs against sums written out year by year."""

import numpy as np
import pandas as pd
import pytest

from sunodds import InputError

DAILY_CYCLE = {
    "load": {"values": [0, 10] * 4380},
    "pv": {"power_kw": 20, "profile": {"values": [1, 0] * 4380}},
}


def first_run(results):
    return results.runs[results.runs["run"] == 1]


def present(amounts, rate=0.06):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(amounts, 1))


def test_degradation_and_growth(simulate):
    model = {
        "load": {"mean_kw": 10, "growth": 0.02},
        "pv": {
            "power_kw": 1,
            "profile": {"values": [1] * 8760},
            "degradation": "1%",
            "life_years": 3,
        },
    }
    runs = first_run(simulate(model, years=5))
    assert runs["pv_kwh"].to_numpy() == pytest.approx(8760 * 0.99 ** np.array([0, 1, 2, 0, 1]))
    assert runs["load_kwh"].to_numpy() == pytest.approx(87_600 * 1.02 ** np.arange(5))


def test_a_life_in_one_row_is_the_mean_of_its_years(simulate, village):
    years = simulate(village, 3, years=4).runs.groupby("run")
    life = simulate(village | {"life_years": 4}, 3).runs.set_index("run")
    for name in ("lole_h", "lolf", "eens_kwh", "fuel_l", "any_loss", "first_long_outage_h"):
        assert life[name].to_numpy() == pytest.approx(years[name].mean().to_numpy())
    assert life["longest_outage_h"].equals(years["longest_outage_h"].max())
    assert life["battery_health"].equals(years["battery_health"].last())
    assert years["pv_kwh"].nunique().min() == 4


def test_fade_and_replacement(simulate):
    battery = {"energy_kwh": 100, "fade_per_year": 0.02, "fade_per_cycle": 1e-4, "min_health": 0.8}
    runs = first_run(simulate(DAILY_CYCLE | {"battery": battery}, years=5))
    fade = 0.02 + 438e-4
    assert runs["battery_cycles"].to_numpy() == pytest.approx(438, rel=1e-3)
    assert runs["battery_replacements"].to_list() == [0, 0, 0, 1, 0]
    expected = 1 - np.arange(1, 6) * fade + [0, 0, 0, 0.2, 0.2]
    assert runs["battery_health"].to_numpy() == pytest.approx(expected, abs=fade / 365 + 2e-5)


def test_a_faded_battery_serves_less(simulate):
    model = DAILY_CYCLE | {"battery": {"energy_kwh": 10, "fade_per_year": 0.1}}
    eens = first_run(simulate(model, years=3))["eens_kwh"].to_numpy()
    assert eens == pytest.approx(43_800 * 0.1 * (np.arange(3) + 182 / 365))


def test_presets(outputs):
    for preset, (low, high) in {"li-ion": (0.92, 0.97), "flow": (0.70, 0.80)}.items():
        battery = {"preset": preset, "energy_kwh": 1000, "min_soc": 0, "initial_soc": 0}
        found = outputs(
            load={"values": [0, 100]},
            pv={"power_kw": 100, "profile": {"values": [1, 0]}},
            battery=battery,
        )
        assert low < found["served_kwh"] / 100 < high


@pytest.mark.parametrize("life", [{"economics": {"project_years": 10}}, {"life_years": 10}])
def test_net_present_cost(outputs, life):
    found = outputs(
        load=DAILY_CYCLE["load"],
        pv=DAILY_CYCLE["pv"] | {"cost_per_kw": 1000, "cost": 500, "om_per_kw_year": 10},
        battery={"energy_kwh": 50, "cost_per_kwh": 300, "life_years": 4, "replacement_share": 0.5},
        life_years=life.get("life_years", 1),
        economics={"discount_rate": 0.06, **life.get("economics", {})},
    )
    battery = 15_000 + present([0, 0, 0, 7500, 0, 0, 0, 7500, 0, -3750])
    npc = 20_500 + present([200] * 10) + battery
    assert found["npc"] == pytest.approx(npc, rel=1e-12)
    assert found["lcoe"] == pytest.approx(npc / present([43_800] * 10), rel=1e-12)


def test_prices_may_change_by_year_but_sizes_not(simulate):
    model = {
        "load": {"mean_kw": 10},
        "generators": [{"power_kw": 10, "fuel_l_per_kwh": 0.3}],
        "economics": {"discount_rate": 0.06},
        "set": {"generator.fuel_price_per_l": "year"},
    }
    npc = present([26_280 * year for year in (1, 2, 3)])
    assert first_run(simulate(model, years=3))["npc"].to_list() == pytest.approx([npc] * 3)
    model["set"]["generator.power_kw"] = "10 * year"
    with pytest.raises(InputError, match=r"generator\.power_kw changes from year to year"):
        simulate(model, years=3)


def test_time_of_use_prices(outputs):
    times = pd.date_range("2023", periods=8760, freq="h")
    sunny = times.hour == 12
    peak = {"name": "peak", "hours": [17, 18], "days": "weekdays", "price_per_kwh": 0.5}
    summer = {"name": "summer", "months": [6, 7], "export_price_per_kwh": 0.01}
    found = outputs(
        load={"file": pd.DataFrame({"kw": 1.0}, index=times)},
        pv={"power_kw": 4, "profile": {"values": list(sunny * 1.0)}, "cost": 0},
        grid={"price_per_kwh": 0.2, "export_kw": 2, "export_price_per_kwh": 0.05}
        | {"periods": [peak, summer]},
        economics={"discount_rate": 0, "project_years": 1},
        set={"grid.peak.price_per_kwh": 0.6},
    )
    bought = 0.2 * (8760 - 365) + 0.4 * 2 * 260
    assert found["npc"] == pytest.approx(bought - 2 * (0.05 * 304 + 0.01 * 61))
    assert found["grid_export_kwh"] == 730


def test_scenarios_drop_parts_and_their_costs(simulate):
    model = DAILY_CYCLE | {
        "battery": {"cost": 1000, "cost_per_kwh": 1},
        "grid": {"cost": 50, "periods": [{"name": "night"}]},
        "generators": [{"power_kw": 10, "cost": 7}],
        "economics": {"discount_rate": 0, "project_years": 1},
        "set": {
            "battery.energy_kwh": "size",
            "grid.price_per_kwh": 1,
            "grid.night.price_per_kwh": 2,
        },
    }
    scenarios = {"on": {"size": 0}, "off": {"size": 0, "models.0.grid": False}, "big": {"size": 10}}
    runs = first_run(simulate(model, scenarios=scenarios)).set_index("scenario")
    assert runs["npc"].to_dict() == {"on": 57 + 87_600, "off": 7, "big": 1067}
    assert runs["grid_import_kwh"].to_dict() == {"on": 43_800, "off": 0, "big": 0}
