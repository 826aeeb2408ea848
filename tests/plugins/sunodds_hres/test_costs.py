"""Costs by part and kind, and the runs whose costs are easily got wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunodds
from sunodds_decision import Objective

ECONOMICS = {"discount_rate": 0.05, "project_years": 25, "breakdown": True}
ANNUITY = (1 - 1.05**-25) / 0.05
DIESEL = {"power_kw": 12, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1}
PRICES = [
    *(f"pv.{key}" for key in ("cost", "om_per_kw_year", "life_years", "repair_cost")),
    *(f"battery.{key}" for key in ("cost_per_kwh", "om_per_kwh_year", "life_cycles")),
    *(f"generator.{key}" for key in ("cost_per_kw", "om_per_kw_h", "fuel_price_per_l", "life_h")),
    *(f"grid.{key}" for key in ("cost", "price_per_kwh", "export_price_per_kwh", "life_years")),
    *("grid.demand_charge_per_kw", "grid.fixed_charge_per_month", "grid.night.price_per_kwh"),
]


def test_each_item_by_hand(simulate, tmp_path):
    generator = DIESEL | {"cost_per_kw": 500, "om_per_kw_h": 0.01, "life_h": 87_600}
    model = {"load": {"mean_kw": 10}, "generators": [generator | {"name": "my $diesel"}]}
    model |= {"grid": {"power_kw": 4, "price_per_kwh": 0.1}, "economics": ECONOMICS}
    results = simulate(model, analyses=None)
    expected = {
        "capital": 6000,
        "replacement": 6000 * (1.05**-10 + 1.05**-20),
        "om": 0.12 * 8760 * ANNUITY,
        "fuel": 1.8 * 8760 * ANNUITY,
        "imports": 0,
        "salvage": -3000 * 1.05**-25,
    }
    table = results.analyses["cost_breakdown"]["by_part"].set_index("part")
    assert table.loc["my $diesel", list(expected)].to_dict() == pytest.approx(expected)
    assert table["total"]["grid"] == pytest.approx(0.4 * 8760 * ANNUITY)
    assert table["total"]["(all)"] == pytest.approx(results.runs["npc"].mean())
    assert list(results.figures("cost_breakdown")) == ["What makes up npc"]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sets(st.sampled_from(PRICES)))
def test_the_items_add_up_whichever_prices_are_given(simulate, names):
    model = {
        "load": {"values": [0, 10, 30, 5]},
        "pv": {"power_kw": 30, "profile": {"values": [1, 0, 0, 0]}, "mttf_h": 3, "mttr_h": 1},
        "battery": {"energy_kwh": 10, "cost": 1},
        "generators": [{"power_kw": 20, "fuel_l_per_kwh": 0.3}],
        "grid": {"power_kw": 5, "export_kw": 5, "periods": [{"name": "night", "hours": [2]}]},
        "economics": ECONOMICS,
        "set": {name: 7 if name.endswith("years") else 1234 for name in names},
    }
    runs = simulate(model, 4).runs
    assert runs.filter(like="npc.").sum(axis=1).to_list() == pytest.approx(runs["npc"].to_list())


@pytest.mark.parametrize(("hours", "exact"), [(6, False), (6, True), (8760, False)])
def test_each_repair_is_paid_for(simulate, within_4_errors, hours, exact):
    generator = {"power_kw": 1, "count": 3, "mttf_h": 26, "mttr_h": 24, "repair_cost": 200}
    model = {"load": {"values": [1] * hours}, "generators": [generator], "economics": ECONOMICS}
    runs = simulate(model | {"exact_outages": exact}, 8000 if hours == 6 else 64).runs
    within_4_errors(runs["npc.generator.repairs"], 3 * 8760 / 50 * 200 * ANNUITY)


def test_a_run_that_serves_nothing_counts_towards_reliability(simulate, within_4_errors):
    generator = {"power_kw": 110, "mttf_h": 1200, "mttr_h": 48, "cost_per_kw": 500}
    model = {"load": {"values": [100] * 48}, "generators": [generator], "economics": ECONOMICS}
    runs = simulate(model, 20_000).runs
    assert runs["lcoe"].isna().equals(runs["served_kwh"] == 0)
    within_4_errors(runs["lole_h"], 48 * 48 / 1248)


RARELY_DARK = {
    "load": {"values": [10]},
    "economics": ECONOMICS,
    "generators": [{"cost": 500}],
    "set": {"generator.power_kw": "where(u < 0.01, 0, 10)", "generator.cost": "price"},
}
DARK_INPUTS = {"u": {"dist": "uniform", "low": 0, "high": 1}, "price": 500}
DARK_LCOE = 500 / (87_600 * ANNUITY)


def test_analyses_that_name_lcoe_count_a_few_runs_without_it_as_failed(simulate):
    results = simulate(
        RARELY_DARK,
        analyses=[{"use": "decision", "cost": "lcoe"}, {"use": "compare", "outputs": ["lcoe"]}],
        sampler={"use": "lhs", "n": 100},
        inputs={"u": DARK_INPUTS["u"]},
        scenarios={"grid": {"price": [500, 1000]}},
    )
    expected = results.analyses["decision"]["designs"]["expected"]
    assert list(expected) == pytest.approx([DARK_LCOE, 2 * DARK_LCOE])
    assert results.analyses["compare"]["differences"]["difference"][0] == pytest.approx(DARK_LCOE)
    assert sum("lcoe does not exist in 2 of 200 rows" in w for w in results.warnings) == 2
    assert (results.runs["status"] == "ok").all()


def test_a_later_model_and_an_objective_lose_only_the_runs_without_lcoe(study):
    def doubled(lcoe):
        return {"twice": 2 * lcoe}

    alone = study(RARELY_DARK, sampler={"use": "lhs", "n": 100}, inputs=DARK_INPUTS)
    with pytest.warns(UserWarning) as caught:
        assert Objective(alone, ["price"], "lcoe")([500]) == pytest.approx(DARK_LCOE)
    assert any("does not exist in 1 of 100 runs" in str(each.message) for each in caught)
    models = [{"use": "hres", **RARELY_DARK}, doubled]
    runs = alone.with_changes({"models": models}).run(workers=1).runs
    assert (runs["status"] != "ok").sum() == 1
    assert runs["twice"].mean() == pytest.approx(2 * DARK_LCOE)


@pytest.mark.parametrize(
    ("grid", "words", "warns"),
    [
        ({"export_kw": 5}, "takes them as free", True),
        ({"export_kw": 5, "power_kw": 0}, "takes them as free", False),
        ({"export_kw": 5, "price_per_kwh": 0.1}, "takes them as free", False),
        ({"price_per_kwh": 0.1}, "nothing is exported", True),
    ],
)
def test_half_a_tariff_is_warned_of(simulate, grid, words, warns):
    model = {"load": {"values": [1, 1]}, "battery": {"energy_kwh": 5}, "economics": ECONOMICS}
    model |= {"grid": grid | {"export_price_per_kwh": 0.05}, "dispatch": "price_aware"}
    assert any(words in each for each in simulate(model).warnings) == warns


def test_the_empty_design_is_compared_on_all_but_lcoe(simulate):
    model = {"load": {"values": [10]}, "economics": ECONOMICS, "set": {"generator.power_kw": "kw"}}
    model["generators"] = [{"cost_per_kw": 500}]
    analyses = [
        {"use": "decision", "name": "npc", "cost": "npc", "limits": ["lolp < 90%"]},
        {"use": "decision", "name": "lcoe", "cost": "lcoe"},
        {"use": "pareto", "objectives": ["lcoe", "lolp"]},
    ]
    results = simulate(model, 8, analyses, scenarios={"grid": {"kw": [0, 12, 20]}})
    designs = {
        name: list(tables["designs"]["scenario"]) for name, tables in results.analyses.items()
    }
    assert designs["npc"] == ["kw=12", "kw=20", "kw=0"]
    assert designs["lcoe"] == designs["pareto"] == ["kw=12", "kw=20"]
    assert any("lcoe does not exist in some of their runs: kw=0" in w for w in results.warnings)


@pytest.mark.parametrize(("least_kw", "grows"), [(5, True), (-5, False)])
def test_lcoe_sets_the_precision_as_long_as_it_exists(simulate, least_kw, grows):
    model = {"load": {"values": [10]}, "economics": ECONOMICS, "generators": [{"cost": 500}]}
    results = simulate(
        model | {"set": {"generator.power_kw": "max(kw, 0)"}},
        32,
        inputs={"kw": {"dist": "uniform", "low": least_kw, "high": 10}},
        precision={"output": "lcoe", "within": "4%", "max_runs": 256},
    )
    assert (len(results.runs) > 32) == grows
    assert any("cannot set the precision" in w for w in results.warnings) != grows


@pytest.mark.parametrize(
    ("hours", "kwh", "start"), [(24, 200, 1), (24, 5000, 1), (24, 200, 0.5), (8760, 50_000, 1)]
)
def test_the_first_charge_is_neither_free_nor_renewable(outputs, hours, kwh, start):
    battery = {"energy_kwh": kwh, "cost": 20_000, "initial_soc": start}
    load = {"values": [10] * hours}
    found = outputs(load=load, battery=battery, generators=[DIESEL], economics=ECONOMICS)
    assert found["lcoe"] == pytest.approx(0.3 + 20_000 / ANNUITY / 87_600)
    assert found["renewable_fraction"] == 0


@pytest.mark.parametrize(
    ("pv_kw", "start", "dispatch"),
    [(20, 1, "load_following"), (50, 0, "load_following"), (5, 1, "cycle_charging")],
)
def test_a_day_costs_what_a_year_of_such_days_does(outputs, pv_kw, start, dispatch):
    def fuel(days):
        return outputs(
            load={"values": [10] * 24 * days},
            pv={"power_kw": pv_kw, "profile": {"values": np.repeat([0, 1, 0] * days, 8).tolist()}},
            battery={"energy_kwh": 300, "initial_soc": start, "charge_efficiency": 0.9},
            generators=[DIESEL | {"power_kw": 25}],
            dispatch=dispatch,
            economics=ECONOMICS,
        )["npc.generator.fuel"]

    assert fuel(1) == pytest.approx(fuel(365), abs=0.01 * 0.3 * 87_600 * ANNUITY)


@pytest.mark.parametrize(
    ("wind", "scaled", "output", "warning"),
    [
        ({"power_kw": 8.9}, None, 8.863, "taken as the nameplate"),
        ({"power_kw": 8.9}, False, 8.863, None),
        ({"power_kw": 8.9}, True, 8.863 * 8.9 / 12.555, None),
        ({"power_kw": 125.55}, None, 88.63, "is scaled to peak at"),
        ({"power_kw": 12.555}, None, 8.863, None),
        ({"power_kw": 0}, False, 0, None),
    ],
)
def test_a_nameplate_sets_the_costs_and_not_the_curve(simulate, wind, scaled, output, warning):
    curve = pd.DataFrame({"speed": [2, 11, 16.5], "kW": [0, 8.863, 12.555]})
    wind = wind | {"curve": {"file": curve, "scaled": scaled}, "speed": {"values": [11]}}
    model = {"load": {"values": [1]}, "wind": wind | {"cost_per_kw": 1}, "economics": ECONOMICS}
    results = simulate(model)
    assert results.runs.loc[0, ["wind_kwh", "npc"]].to_list() == pytest.approx(
        [output, wind["power_kw"]]
    )
    said = [text for text in results.warnings if "wind.curve.scaled" in text]
    assert [warning in text for text in said] == ([True] if warning else [])


def test_a_breakdown_needs_costs(study):
    with pytest.raises(sunodds.InputError, match="has a cost or price"):
        study({"load": {"mean_kw": 1}}, analyses=["cost_breakdown"]).check()


def test_costs_are_broken_down_only_on_request(study, outputs):
    model = {"load": {"values": [10]}, "generators": [DIESEL]}
    plain = model | {"economics": ECONOMICS | {"breakdown": False}}
    assert outputs(**plain).filter(like="npc").to_dict() == {
        "npc": outputs(**model, economics=ECONOMICS)["npc"]
    }
    with pytest.raises(sunodds.InputError, match=r"economics\.breakdown = true"):
        study(plain, analyses=["cost_breakdown"]).check()
