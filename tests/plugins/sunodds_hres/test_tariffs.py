"""Bills against SAM's Utilityrate5, and against sums by hand."""

import numpy as np
import pandas as pd
import pytest

import sunodds_hres
from sunodds import InputError
from sunodds_hres._analyses.study_model import StudyModel

ONE_YEAR = {"discount_rate": 0, "project_years": 1, "breakdown": True}
SUMMER, EVENING, AFTERNOON = [6, 7, 8, 9], [17, 18, 19, 20], [12, 13, 14, 15, 16, 17]
TARIFF = {
    "export_kw": 1e4,
    "price_per_kwh": 0.1,
    "export_price_per_kwh": 0.03,
    "periods": [
        {"name": "peak", "hours": EVENING, "days": "weekdays"}
        | {"price_per_kwh": 0.3, "export_price_per_kwh": 0.07}
    ],
    "demand_charge_per_kw": 9,
    "demand_charges": [
        {
            "name": "hot",
            "hours": AFTERNOON,
            "months": SUMMER,
            "days": "weekdays",
            "price_per_kw": 14,
        }
    ],
    "fixed_charge_per_month": 55,
}


def made_up_site(per_hour):
    """2018 starts on a Monday, as SAM's year does."""
    times = pd.date_range("2018", periods=8760 * per_hour, freq=f"{60 // per_hour}min")
    random = np.random.default_rng(1)
    sun = np.sin((times.hour.to_numpy() - 6) / 12 * np.pi).clip(0) * random.random(len(times))
    prices = random.normal(60, 50, len(times))
    table = pd.DataFrame({"load": random.gamma(8, 10, len(times)), "sun": sun}, index=times)
    return table.assign(prices=prices), {
        "load": {"file": table, "column": "load"},
        "pv": {"power_kw": 300, "profile": {"file": table, "column": "sun"}},
        "battery": {"energy_kwh": 100, "initial_soc": 0},
        "economics": ONE_YEAR,
    }


def sam_bill(load, supplied, prices):
    sam = pytest.importorskip("PySAM.Utilityrate5").new()

    def schedule(hours=(), months=range(1, 13)):
        return [[1 + (h in hours and m in months) for h in range(24)] for m in range(1, 13)]

    rates = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 2,  # net billing
        "ur_monthly_fixed_charge": 55,
        "ur_ec_sched_weekday": schedule(EVENING),
        "ur_ec_sched_weekend": schedule(),
        "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.1, 0.03], [2, 1, 1e38, 0, 0.3, 0.07]],
        "ur_dc_enable": 1,
        "ur_dc_flat_mat": [[month, 1, 1e38, 9] for month in range(12)],
        "ur_dc_sched_weekday": schedule(AFTERNOON, SUMMER),
        "ur_dc_sched_weekend": schedule(),
        "ur_dc_tou_mat": [[1, 1, 1e38, 0], [2, 1, 1e38, 14]],
    }
    if prices is not None:
        rates |= {"ur_en_ts_buy_rate": 1, "ur_ts_buy_rate": list(prices + 0.1)}
        rates |= {"ur_en_ts_sell_rate": 1, "ur_ts_sell_rate": list(prices + 0.03)}
    life = {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    sam.assign({"ElectricityRates": rates, "Lifetime": life, "Load": {"load": list(load)}})
    sam.assign({"SystemOutput": {"gen": list(supplied), "degradation": [0]}})
    sam.execute()
    found = sam.Outputs.export()
    demand = found["charge_w_sys_dc_fixed"][1] + found["charge_w_sys_dc_tou"][1]
    return found["utility_bill_w_sys"][1], demand, found["charge_w_sys_fixed"][1]


@pytest.mark.parametrize(("per_hour", "hourly"), [(1, False), (4, False), (1, True)])
def test_the_bill_is_sams(simulate, per_hour, hourly):
    table, model = made_up_site(per_hour)
    prices = {"file": table, "column": "prices", "unit": "USD/MWh"}
    grid = TARIFF | ({"prices": prices, "export_prices": prices, "periods": []} if hourly else {})
    results = simulate(model | {"grid": grid})
    found = results.runs.iloc[0]
    system = StudyModel.of(results.chain())
    runs = system.runs(results.runs[:1])
    supplied = system.simulator.totals(runs, supplied=True)["supplied"][0, 0]
    expected = sam_bill(table["load"], supplied, table["prices"] / 1000 if hourly else None)
    items = ["grid.bill", "npc.grid.demand_charges", "npc.grid.fixed_charges"]
    assert found[items].to_list() == pytest.approx(expected, rel=1e-9)

    # Dispatch steers by the very prices that are billed.
    tariff, net = system.simulator.tariff, table["load"].to_numpy() - supplied
    buy, sell = tariff.prices(runs.values, 0, np.zeros(1, dtype=int))
    energy = (buy[:, 0] @ net.clip(0) + sell[:, 0] @ net.clip(max=0)) / per_hour
    peaks = [net[peak.steps].max() for peak in tariff.peaks]
    demand = peaks @ tariff.demand_prices(runs.values, 0)[:, 0]
    assert energy + demand + 12 * 55 == pytest.approx(found["npc"])


def test_charges_and_prices_follow_the_clock_through_daylight_saving(outputs):
    times = pd.date_range("2023", periods=8760, freq="h", tz="America/Denver")
    load = pd.DataFrame({"kw": np.where(times.hour == 17, 10.0, 1.0)}, index=times)
    in_utc = pd.DataFrame({"USD/kWh": (times.hour == 17) * 1.0}, index=times.tz_convert("UTC"))
    grid = {
        "prices": {"file": in_utc, "unit": "USD/kWh"},
        "demand_charges": [{"name": "five", "hours": [17], "price_per_kw": 1}],
    }
    grid["demand_charges"].append({"name": "four", "hours": [16], "price_per_kw": 100})
    found = outputs(load={"file": load}, grid=grid, economics=ONE_YEAR)
    assert found["npc.grid.imports"] == pytest.approx(3650)
    assert found["npc.grid.demand_charges"] == pytest.approx(12 * (10 + 100))


@pytest.mark.parametrize("days", [1, 45, 365, 500])
def test_any_period_pays_for_twelve_months(outputs, days):
    load = pd.DataFrame({"kw": 5.0}, pd.date_range("2022-03-20", periods=24 * days, freq="h"))
    grid = {"demand_charge_per_kw": 10, "fixed_charge_per_month": 7}
    assert outputs(load={"file": load}, grid=grid, economics=ONE_YEAR)["npc"] == pytest.approx(684)


def test_each_run_pays_the_prices_of_its_own_year(simulate):
    times = pd.date_range("2021", periods=2 * 8760, freq="h")
    level = (times.year - 2020.0).to_numpy()
    table = pd.DataFrame({"load": level, "price": level / 10}, index=times)
    model = {
        "load": {"file": table, "column": "load"},
        "grid": {"prices": {"file": table, "column": "price", "unit": "USD/kWh"}},
        "economics": {"discount_rate": 0},
        "set": {"grid.price_scale": "year"},
    }
    runs = simulate(model, 40, years=2).runs
    level = runs["load_kwh"] / 8760
    assert set(level) == {1, 2}
    assert runs["grid.bill"].to_list() == pytest.approx((876 * level**2 * runs["year"]).to_list())


def test_a_replay_is_not_disturbed_by_the_meter(simulate):
    model = {"load": {"values": [1, 3]}, "grid": {"demand_charge_per_kw": 1}, "economics": ONE_YEAR}
    assert len(sunodds_hres.replay(simulate(model), 1).series) == 2


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"prices": {"values": [50, 60]}}, "states no unit"),
        ({"prices": {"values": [50, 60], "unit": "EUR/MWh"}}, "money is in USD"),
        ({"prices": {"values": [50] * 3, "unit": "USD/MWh"}}, "grid.prices has 3 h"),
        ({"demand_charges": [{"name": "a"}]}, r"grid\.a\.price_per_kw"),
        ({"demand_charges": [{"name": "a", "days": "weekdays", "price_per_kw": 1}]}, "dates"),
    ],
)
def test_bad_tariffs_are_refused(study, grid, words):
    with pytest.raises(InputError, match=words):
        study({"load": {"values": [1, 2]}, "grid": grid, "economics": ONE_YEAR}).check()
