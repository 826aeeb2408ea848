"""Economic dispatch and the price-aware rule, against programs solved by scipy."""

import numpy as np
import pytest
from dispatch_programs import cost_of, least_cost, ouessant, random_system, with_prices

import sunodds
import sunodds_hres
from sunodds_hres._model.hres import Hres

WHOLE = {"dispatch": "economic", "foresight_h": 8760}
ONE_YEAR = {"economics": {"discount_rate": 0, "project_years": 1}}
EVENING = {"name": "evening", "hours": [17, 18, 19, 20, 21], "price_per_kwh": 0.3}
TIME_OF_USE = {"price_per_kwh": 0.1, "periods": [EVENING]}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch, request):
    """Spare each test the start of a worker."""
    declare = Hres.declare
    if "workers" not in request.node.name:
        fast = lambda *given: sunodds.Declaration(**vars(declare(*given)) | {"slow": False})  # noqa: E731
        monkeypatch.setattr(Hres, "declare", fast)


@pytest.mark.parametrize(("kw", "least"), [(900, 2_129_126.236), (1200, 1_023_769.906)])
def test_ouessant_on_diesel(outputs, data_dir, kw, least):
    diesel = {"power_kw": kw, "fuel_l_per_kwh": 0.24, "fuel_price_per_l": 1}
    found = outputs(**ouessant(data_dir), generators=[diesel], **WHOLE, **ONE_YEAR)
    assert found["fuel_l"] + 10 * found["eens_kwh"] == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize(
    ("keys", "gap"),
    [(WHOLE, 1e-8), ({"dispatch": "economic"}, 1e-4), ({"dispatch": "price_aware"}, 0.03)],
)
def test_ouessant_on_a_tariff(outputs, data_dir, keys, gap):
    found = outputs(**ouessant(data_dir), grid=TIME_OF_USE | {"power_kw": 2000}, **keys, **ONE_YEAR)
    assert -1e-8 < found["npc"] / 439_050.123 - 1 < gap
    assert found["eens_kwh"] == 0


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_cost_the_least(steps, seed):
    model, buy, sell = with_prices(random_system(seed, steps=[72, 600][seed % 2]), seed)
    peaks = []
    if "grid" in model and seed > 6:
        model["load"]["values"], hours = model["load"]["values"], len(buy) * model["step_h"]
        model["grid"]["demand_charge_per_kw"] = 10
        peaks = [(10 * 12 * hours / 8760, np.ones(len(buy)))]
    found, prices = steps(**model, **WHOLE), {"buy": buy, "sell": sell, "peaks": peaks}
    least = least_cost(model, found, 1000, **prices)
    assert cost_of(model, found, 1000, **prices) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("odd", [{"low": -0.2}, {"dearer_exports": True}])
def test_odd_prices_give_possible_flows_near_the_least_cost(steps, seed, odd):
    model, buy, sell = with_prices(random_system(seed, steps=24), seed, **odd)
    found, prices = steps(**model, **WHOLE), {"buy": buy, "sell": sell}
    assert not (found["charge_kw"] * found["discharge_kw"]).any()
    assert not (found["import_kw"] * found["export_kw"]).any()
    excess = cost_of(model, found, 1000, **prices) - least_cost(
        model, found, 1000, **prices, exact=True
    )
    assert -1e-6 < excess < 0.01 * np.abs(buy) @ found["load_kw"]


@pytest.mark.parametrize("rule", ["economic", "price_aware"])
@pytest.mark.parametrize("seed", [2, 3])
def test_no_load_is_lost_while_anything_could_serve_it(steps, rule, seed):
    model, buy, sell = with_prices(random_system(seed, failures=True, min_load=0.3), seed, -0.1)
    errors = {"load_error": 0.3, "pv_error": 0.5}
    found = steps(**model, dispatch=rule, forecast=errors)
    battery, lost = model["battery"], found[found["unserved_kw"] > 0]
    assert len(lost)
    for unit in model["generators"]:
        name = unit["name"]
        assert lost[f"{name}.kw"].to_numpy() == pytest.approx(lost[f"{name}.up"] * unit["power_kw"])
    if "grid" in model:
        limit = lost["grid.up"] * model["grid"]["power_kw"]
        assert lost["import_kw"].to_numpy() == pytest.approx(limit)
    if "converter" not in model:
        empty = np.isclose(lost["stored_kwh"], 0.1 * battery["energy_kwh"])
        assert (empty | (lost["discharge_kw"] == battery["power_kw"] * lost["battery.up"])).all()
    prices = {"buy": buy, "sell": sell}
    assert cost_of(model, found, 1000, **prices) > least_cost(model, found, 1000, **prices) - 1e-6


def test_a_plan_does_not_foresee_failures(steps):
    model = {"load": {"values": [10] * 240}, "battery": {"energy_kwh": 50}} | WHOLE | ONE_YEAR
    sound = steps(**model, grid=TIME_OF_USE)
    failing = steps(**model, grid=TIME_OF_USE | {"mttf_h": 60, "mttr_h": 12})
    first = int(failing["grid.up"].argmin())
    assert first > 0
    assert failing["stored_kwh"][:first].to_list() == sound["stored_kwh"][:first].to_list()


def test_the_end_of_a_horizon_does_not_empty_the_battery(steps):
    grid = {"price_per_kwh": 0.2, "export_price_per_kwh": 0.05, "export_kw": 100}
    model = {"load": {"values": [1] * 96}, "battery": {"energy_kwh": 96}, "grid": grid}
    found = steps(**model, **ONE_YEAR, dispatch="economic", foresight_h=24, replan_h=24)
    assert found[["import_kw", "export_kw"]].to_numpy() == pytest.approx(0, abs=1e-9)


def test_the_end_of_a_year_does_not_empty_the_battery(simulate):
    """The first hours of each year need what the year before stored."""
    load = {"mean_kw": 10, "daily": [3] + [1] * 23}
    model = {"load": load, "battery": {"energy_kwh": 50}, "grid": TIME_OF_USE | {"power_kw": 15}}
    runs = simulate(model | WHOLE | {"economics": {"discount_rate": 0}}, years=2).runs
    assert runs["eens_kwh"].max() == 0


@pytest.mark.parametrize("rule", ["economic", "price_aware"])
def test_a_plant_that_only_sells(outputs, rule):
    prices = {"values": ([-0.02] * 12 + [0.05] * 6 + [0.2] * 6) * 10, "unit": "USD/kWh"}
    model = {
        "pv": {"power_kw": 100, "profile": {"values": ([0] * 6 + [1] * 12 + [0] * 6) * 10}},
        "grid": {"power_kw": 0, "export_kw": 80, "export_prices": prices},
        "dispatch": rule,
    } | ONE_YEAR
    battery = {"energy_kwh": 200, "initial_soc": 0, "discharge_efficiency": 0.9, "cost": 1000}

    def a_day(**more):
        found = outputs(**model, battery=battery | more)
        assert found["lole_h"] == 0
        return [found["grid_export_kwh"] / 10, (1000 - found["npc"]) / 365, found["lcoe"]]

    assert a_day() == pytest.approx([480 + 180, 24 + 36, 1000 / 660 / 365])
    assert a_day(may_export=False)[:2] == pytest.approx([480, 24])
    assert a_day(wear_per_kwh=0.21)[:2] == pytest.approx([480, 24])


@pytest.mark.parametrize(("rule", "peak"), [("economic", 70), ("price_aware", 1.1 * 70)])
def test_a_demand_charge_is_shaved(steps, rule, peak):
    load = {"values": ([50] * 18 + [100] * 2 + [50] * 4) * 10}
    grid = {"price_per_kwh": 0.1, "demand_charge_per_kw": 20}
    battery = {"energy_kwh": 60, "charge_efficiency": 0.9}
    found = steps(load=load, grid=grid, battery=battery, dispatch=rule, **ONE_YEAR)
    assert found["import_kw"].max() == pytest.approx(peak)


def test_the_rule_gives_a_run_the_same_in_any_batch(simulate):
    model, *_ = with_prices(random_system(1, failures=True), 1)
    model |= {"dispatch": "price_aware", "set": {"battery.energy_kwh": "size"}}
    results = simulate(model, 40, inputs={"size": {"dist": "uniform", "low": 50, "high": 300}})
    bought = sunodds_hres.replay(results, 37).series["import_kw"].sum()
    assert bought == pytest.approx(results.runs["grid_import_kwh"].iloc[36], rel=1e-12)


def test_workers_give_what_a_replay_and_the_analysis_repeat(simulate):
    model, *_ = with_prices(random_system(2, failures=True), 2)
    model |= {"dispatch": "economic", "forecast": {"pv_error": "30%"}}
    results = simulate(model, 4, None)
    assert results.chain().stages[0].declaration.slow
    bought = sunodds_hres.replay(results, 3).series["import_kw"].sum()
    assert bought == pytest.approx(results.runs["grid_import_kwh"].iloc[2], rel=1e-12)
    tables = results.analyses["reliability"]
    assert tables["loss_map"]["lole_h"].sum() == pytest.approx(results.runs["lole_h"].mean())
