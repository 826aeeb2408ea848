import numpy as np
import pandas as pd
import pytest
import pyxirr
from hypothesis import given
from hypothesis import strategies as st
from singleowner import OPTIONS, TERMS, singleowner, solar_power

import sunodds
from sunodds import (
    Declaration,
    InputError,
    Model,
    Options,
    Output,
    Parameter,
    Profiles,
    SeriesOutput,
    Timeline,
)
from sunodds.testing import check_model
from sunodds_finance._tax import after_carrying_losses

ENERGY = {"net_energy": "1.5e6 * 0.995 ** (year - 1)"}
WORKBOOK = ENERGY | {"price_per_kwh": 0.1, "om_cost": 2e4, "direct_cost": 1e6}


def run(terms, years=25, before=(), **options):
    models = [*before, {"use": "finance", "set": terms, **options}]
    study = sunodds.Study(models=models, years=years, sampler={"use": "lhs", "n": 2}, analyses=[])
    runs = study.run().runs
    assert (runs["status"] == "ok").all()
    return runs[runs["run"] == 1]


def plant(timeline, power, degradation=0.0):
    class Plant(Model[Options]):
        def declare(self, context):
            return Declaration(
                parameters={"year": Parameter()},
                outputs={"annual_energy": Output(unit="kWh")},
                series={"power_kw": SeriesOutput(unit="kW", total="annual_energy")},
            )

        def evaluate(self, batch):
            aged = np.outer((1 - degradation) ** (batch["year"] - 1), power)
            profiles = Profiles.from_array(timeline, aged)
            series = {"power_kw": profiles} if batch.wanted else {}
            return {"annual_energy": profiles.integral(), **series}

    return [{"use": Plant}]


def test_a_workbook_at_a_flat_price():
    found = run(WORKBOOK | {"discount_rate": 0.07})
    assert found["npv"].to_numpy() == pytest.approx(441_831.6281, abs=1e-4)
    assert found["irr"].to_numpy() == pytest.approx(0.11715898, abs=1e-8)
    assert found["cfads"].iloc[:2].tolist() == pytest.approx([130_000, 129_250])
    unpaid = 1e6 - found["cfads"].iloc[:7].sum()
    assert found["payback"].iloc[0] == pytest.approx(7 + unpaid / found["cfads"].iloc[7])


@pytest.mark.parametrize("steps_an_hour", [1, 2])
@pytest.mark.parametrize("depreciation", ["macrs_5", [0.5, 0.3, 0.1]])
def test_it_equals_sams_single_owner(steps_an_hour, depreciation):
    power = solar_power(steps_an_hour)
    sam = singleowner(power, depreciation)
    sam.execute()
    before = plant(Timeline(len(power)), power, 0.005)
    found = run(TERMS, before=before, **OPTIONS | {"depreciation": depreciation})
    theirs = sam.Outputs
    for ours, expected in [
        (found["revenue"], theirs.cf_total_revenue[1:]),
        (found["operating_cost"], theirs.cf_operating_expenses[1:]),
        (found["tax"], np.negative(theirs.cf_fedtax[1:])),
        (found["npv"], theirs.project_return_aftertax_npv),
        (found["irr"], pyxirr.irr(theirs.cf_project_return_aftertax)),
    ]:
        np.testing.assert_allclose(ours, expected, rtol=1e-6)
    # SAM ends its own search for the rate about 1e-7 from the root.
    assert found["irr"].iloc[0] == pytest.approx(theirs.project_return_aftertax_irr / 100, abs=1e-6)
    # A refund is the owner's, and no lender's security.
    paid = np.minimum(theirs.cf_fedtax[1:], 0)
    np.testing.assert_allclose(found["cfads"], paid + theirs.cf_ebitda[1:], rtol=1e-6)


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=30))
def test_a_loss_is_set_against_the_next_profits(income):
    carried, expected = 0.0, []
    for earned in income:
        expected.append(max(earned - carried, 0))
        carried = max(carried - earned, 0)
    assert after_carrying_losses(np.array([income]))[0] == pytest.approx(expected, abs=1e-9)


def test_tax_replacements_and_the_end_of_the_contract_by_hand():
    terms = {"net_energy": 1000, "price_per_kwh": 0.1, "ppa_years": 3, "om_cost": 0}
    terms |= {"merchant_price_per_kwh": 0.05, "merchant_escalation": 1 / 2, "om_escalation": 0.1}
    terms |= {"replacement_cost": 20, "replacement_years": 2, "direct_cost": 150, "tax_rate": 0.5}
    found = run(terms, years=4, depreciation=1)
    assert found["revenue"].tolist() == pytest.approx([100, 100, 100, 168.75])
    assert found["operating_cost"].tolist() == pytest.approx([0, 22, 0, 0])
    assert found["tax"].tolist() == pytest.approx([0, 14, 50, 84.375])


def test_a_plant_that_never_pays_costs_no_run():
    found = run(WORKBOOK | {"om_cost": 2e5, "discount_rate": 0.07})
    assert found[["irr", "payback"]].isna().all(axis=None) and (found["npv"] < -1e6).all()


@pytest.mark.parametrize("curtail", ["none", "merchant", "all"])
def test_quarter_hourly_prices_in_utc_meet_a_leap_year_in_local_time(curtail):
    generator = np.random.default_rng(1)
    local = pd.date_range("2020-01-01", "2021-01-01", freq="15min", inclusive="left")
    price = generator.normal(30, 40, len(local))
    utc = (local + pd.Timedelta(hours=7)).strftime("%Y-%m-%dT%H:%MZ")
    table = pd.DataFrame({"time": utc, "price (USD/MWh)": price})
    hourly = generator.uniform(-1, 100, 8784)
    energy = np.repeat(hourly, 4) / 4
    curtailed = np.where((price < 0) & (energy > 0), 0, energy)
    on_market = energy if curtail == "none" else curtailed
    on_contract = curtailed if curtail == "all" else energy
    factors = np.where(local.day_of_week < 5, 1 + (local.hour >= 17), 0.5)
    found = run(
        {"price_per_kwh": 0.06, "merchant_share": 0.3, "om_per_kwh": 0.01, "availability": 0.9},
        years=1,
        before=plant(Timeline(8784, 2020, -7), hourly),
        merchant_prices={"file": table},
        time_of_delivery={"weekday": [1] * 17 + [2] * 7, "weekend": [0.5] * 24},
        curtail=curtail,
    ).iloc[0]
    revenue = 0.7 * 0.06 * on_contract @ factors + 0.3 * on_market @ price / 1000
    sold = 0.7 * on_contract.sum() + 0.3 * on_market.sum()
    assert found["revenue"] == pytest.approx(0.9 * revenue, rel=1e-12)
    assert found["operating_cost"] == pytest.approx(0.9 * 0.01 * sold, rel=1e-12)


@pytest.mark.parametrize(
    ("terms", "keys", "message"),
    [
        ({}, {"years": 1}, "years = 25"),
        ({"degradation": 0.005}, {}, "nothing ages twice"),
        ({"merchant_share": 0.2}, {}, "no market price"),
        ({"merchant_price_per_kwh": 0.04}, {}, "nothing is sold at the market"),
        ({"replacement_cost": 1e5}, {}, "no replacement_years"),
        ({"discount_rate": 7}, {}, "discount_rate"),
        ({}, {"curtail": "all"}, "Add merchant_prices"),
        ({}, {"depreciation": 10}, "no tax_rate"),
        ({"tax_rate": 0.2}, {"depreciation": [50, 50]}, "write 0.2"),
        ({}, {"time_of_delivery": {"weekday": [1] * 23}}, "give 24 numbers"),
        ({}, {"time_of_delivery": {"weekday": [0] * 24, "factors": [1]}}, "periods from 1"),
        ({}, {"time_of_delivery": {"weekday": [1] * 24}}, "power_kw"),
    ],
)
def test_terms_that_do_not_fit_are_refused(terms, keys, message):
    with pytest.raises(InputError, match=message):
        run(WORKBOOK | terms, **keys)


HOURS = np.arange(8760) % 24
SUN = 1000.0 * ((HOURS >= 9) & (HOURS < 15))
PPA = {"price_per_kwh": 0.1, "om_cost": 0}
FLAT = {"weekday": [1] * 24}


def one_year(terms, offset=1, between=(), **options):
    finance = {"use": "finance", "set": PPA | terms, **options}
    models = [*plant(Timeline(8760, 2023, offset), SUN), *between, finance]
    results = sunodds.Study(models=models, sampler={"n": 2}, analyses=[]).run(workers=1)
    return results.runs["revenue"][0], " ".join(results.warnings)


def capped(power_kw):
    return {"power_kw": np.minimum(power_kw, 400)}


@pytest.mark.parametrize("options", [{}, {"time_of_delivery": FLAT}])
@pytest.mark.parametrize(
    "cap",
    [
        {"use": "formula", "outputs": {"power_kw": "min(power_kw, 400)"}},
        {"use": "python", "function": capped, "vectorized": True},
    ],
)
def test_energy_that_a_later_model_has_capped_is_not_sold_silently(cap, options):
    with pytest.raises(InputError, match=r'annual_energy = "integral\(power_kw\)"'):
        one_year({}, between=[cap], **options)
    found = one_year({"annual_energy": "integral(power_kw)"}, between=[cap], **options)
    assert found == (pytest.approx(0.1 * 400 * 6 * 365), "")
    found = one_year({"annual_energy": "annual_energy"}, between=[cap], **options)
    assert found == (pytest.approx(0.1 * SUN.sum()), "")


def test_a_hybrid_system_after_the_plant_is_not_passed_by_silently():
    site = {"use": "hres", "load": {"mean_kw": 50}, "pv": {"series": "power_kw"}}
    site |= {"set": {"pv.power_kw": 1000}}
    with pytest.raises(InputError, match="does to power_kw"):
        one_year({}, between=[site])
    revenue, warnings = one_year({"net_energy": "integral(power_kw)"}, between=[site])
    assert revenue == pytest.approx(0.1 * 50 * 6 * 365) and "does to" not in warnings


def test_a_power_of_ones_own_needs_its_energy():
    terms = {"power_kw": "min(power_kw, 400)"}
    with pytest.raises(InputError, match=r'net_energy = "integral\(min\(power_kw, 400\)\)"'):
        one_year(terms, time_of_delivery=FLAT)
    terms["net_energy"] = "integral(min(power_kw, 400))"
    assert one_year(terms, time_of_delivery=FLAT)[0] == pytest.approx(0.1 * 400 * 6 * 365)


def test_time_of_delivery_follows_the_contracts_clock():
    from_16 = {"weekday": [0] * 16 + [1] * 8}
    revenue, warnings = one_year({}, 0, time_of_delivery=from_16)
    assert revenue == 0 and "time_of_delivery.time_zone" in warnings
    # 14:00 UTC is 16:00 in Madrid from 26 March to 28 October 2023, which is 217 days.
    found = one_year({}, 0, time_of_delivery=from_16 | {"time_zone": "Europe/Madrid"})
    assert found == (pytest.approx(0.1 * 1000 * 217), "")


def prices(**options):
    times = pd.date_range("2023", periods=8760, freq="h")
    file = pd.DataFrame({"time": times, "price": 50.0 + HOURS})
    return {"merchant_prices": {"file": file, "unit": "USD/MWh", **options}}


@pytest.mark.parametrize(
    ("offset", "options", "warning"),
    [
        (0, {}, "merchant_prices.time_zone"),
        (None, {"time_zone": 0}, "Give the plant's file its time_zone"),
        (-5, {"time_zone": 1}, "moved by 6 hours"),
        (1, {"unit": "USD/kWh"}, "makes their mean 61.5 USD/kWh"),
        (-8, {"time_zone": "UTC"}, ""),
        (2, {"time_zone": 1}, ""),
    ],
)
def test_prices_of_a_doubtful_clock_or_unit_are_warned_of(offset, options, warning):
    _, found = one_year({"merchant_share": 1}, offset, **prices(**options))
    assert warning in found if warning else not found


def test_prices_in_another_currency_point_to_the_option():
    with pytest.raises(InputError, match="Set the model's currency"):
        one_year({"merchant_share": 1}, **prices(unit="EUR/MWh"))


def test_a_capital_cost_that_changes_by_year_is_warned_of():
    models = [{"use": "finance", "set": WORKBOOK | {"direct_cost": "1e6 * year"}}]
    results = sunodds.Study(models=models, years=3, sampler={"n": 2}, analyses=[]).run()
    assert any("direct_cost changes from year to year" in each for each in results.warnings)


def test_the_model_keeps_its_contract():
    inputs = {"annual_energy": {"dist": "uniform", "low": 1e6, "high": 2e6}}
    check_model("finance", {"set": {"price_per_kwh": 0.05, "om_cost": 1e4}}, inputs)
