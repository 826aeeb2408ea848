import math

import numpy as np
import pandas as pd
import pytest

from sunodds import InputError, Profiles, Study, Timeline

GREENSBORO = "pvlib:723170TYA.CSV"
CONFIG = "PVWattsSingleOwner"
CHAIN = "Pvwattsv8 Grid Utilityrate5 Singleowner"
NPV, IRR = "project_return_aftertax_npv", "project_return_aftertax_irr"
PRICE = "ppa_price_input[0]"
PRICES = {PRICE: {"dist": "uniform", "low": 0.04, "high": 0.06}}
OWNER = {"use": "sam", "module": "Singleowner"}


def plant(weather=GREENSBORO, **keys):
    return {"use": "sam", "module": "Pvwattsv8", "config": CONFIG, "weather": str(weather)} | keys


def study(*models, inputs=PRICES, years=1):
    sampler = {"use": "random", "n": 2}
    return Study(inputs=inputs, models=list(models), sampler=sampler, analyses=[], years=years)


@pytest.fixture
def by_pysam(pysam_chain):
    def run(*arguments, **values):
        chain = pysam_chain(*arguments, **values)
        return chain[-1].Outputs.export()

    return run


def in_process(study, **values):
    """Take one run through a plant and its financial model, without the start of a worker."""
    first, second = study._plan.links
    rows = pd.DataFrame({"run": 1, "year": np.arange(first.context.years) + 1, **values})
    batch = first.stage.batch(rows)
    batch.wanted = frozenset({"power_kw"})
    given = dict(first.prepared().evaluate(batch))
    power = given.pop("power_kw")
    batch = second.stage.batch(rows.assign(**given))
    batch.series = {"power_kw": power}
    return second.prepared().evaluate(batch), list(batch._warnings)


def test_it_equals_pysams_chain_and_a_new_price_reruns_no_plant(by_pysam, daggett, tmp_path):
    life = {"system_use_lifetime_output": 1, "dc_degradation": [2.0]}
    pv = plant(daggett, set=life, prefix="a_")
    short = {"term_tenor": 2}
    owner = OWNER | {"set": short, "outputs": [NPV, "lcoe_real", "cf_ebitda"]}
    results = study(pv, owner, years=2).run(out=tmp_path, workers=1)
    # The plant runs once, and once more to test that its setting acts.
    assert results.provenance["slow_runs"]["simulated"] == 2 + 3
    run = results.runs.query("run == 1")
    changes = short | {"analysis_period": 2, "ppa_price_input": [run[PRICE].iloc[0]]}
    sam = by_pysam(CONFIG, CHAIN, daggett, **life, **changes)
    assert run[NPV].tolist() == pytest.approx([sam[NPV]] * 2, rel=1e-6)
    assert run["lcoe_real"].iloc[0] == pytest.approx(sam["lcoe_real"], rel=1e-6)
    assert run["cf_ebitda"].tolist() == pytest.approx(sam["cf_ebitda"][1:], rel=1e-6)
    dearer = {PRICE: {"dist": "uniform", "low": 0.07, "high": 0.08}}
    again = study(pv, owner, inputs=dearer, years=2).run(out=tmp_path, workers=1)
    assert again.provenance["slow_runs"]["simulated"] == 3


@pytest.mark.parametrize(("dispatch", "reads"), [(0, set()), (1, {PRICE})])
def test_a_tower_reads_the_price_only_if_it_is_dispatched_by_it(dispatch, reads):
    tower = {"use": "sam_tower", "weather": GREENSBORO, "set": {"is_dispatch": dispatch}}
    assert study(tower, OWNER)._plan.links[0].reads([PRICE]) == reads


@pytest.mark.parametrize("years", [1, 25])
def test_curtailment_and_ageing_reach_the_cash_flow(by_pysam, daggett, years):
    own = {"grid_curtailment": [50.0] * 8760, "degradation": [0.8]}
    paid = {"grid_curtailment_price": [0.02]}
    models = plant(daggett, set=own), OWNER | {"set": paid}
    ours, _ = in_process(study(*models, years=years), **{PRICE: 0.05})
    sam = by_pysam(CONFIG, CHAIN, daggett, **own, **paid, ppa_price_input=[0.05])
    assert sam["npv_curtailment_revenue"] > 1e6
    assert ours == pytest.approx({name: sam[name] for name in ours}, rel=1e-9)


def test_a_household_saves_on_its_bill_as_in_pysam(by_pysam, daggett):
    models = plant(daggett, config="PVWattsResidential"), OWNER | {"module": "Cashloan"}
    rate = {"loan_rate": {"dist": "uniform", "low": 4, "high": 6}}
    ours, _ = in_process(study(*models, inputs=rate), loan_rate=5.5)
    modules = "Pvwattsv8 Grid Utilityrate5 Cashloan"
    sam = by_pysam("PVWattsResidential", modules, daggett, loan_rate=5.5)
    assert ours == pytest.approx({name: sam[name] for name in ours}, rel=1e-9)


def test_an_export_brings_its_own_terms(by_pysam, exported, daggett):
    terms = {"total_installed_cost": 9e7, "degradation": [1.0], "federal_tax_rate": [30]}
    file = exported(CONFIG, *CHAIN.split(), **terms)
    followed = study(plant(daggett, config=str(file)), OWNER)
    assert not [text for text in followed._plan.warnings if "financial models" in text]
    ours, _ = in_process(followed, **{PRICE: 0.05})
    sam = by_pysam(CONFIG, CHAIN, daggett, **terms, ppa_price_input=[0.05])
    assert ours[NPV] == pytest.approx(sam[NPV], rel=1e-9)
    bare = exported(CONFIG, "Pvwattsv8", name="bare.json")
    with pytest.raises(InputError, match="lacks inputs of Singleowner"):
        study(plant(config=str(bare)), OWNER)


def test_an_irr_that_does_not_exist_is_no_failure_and_a_stale_cost_is_warned_of():
    small = study(plant(set={"system_capacity": 1000}), OWNER)
    ours, warnings = in_process(small, **{PRICE: 0.001})
    assert math.isnan(ours[IRR])
    assert small._plan.links[1].outputs[IRR].optional
    assert "Set total_installed_cost" in warnings[0]


def test_units_and_directions():
    names = [IRR, "wacc", "lcoe_nom", "min_dscr", "size_of_debt", "cost_installed"]
    followed = study(plant(), OWNER | {"outputs": names})
    outputs = followed._plan.links[1].outputs
    assert [(outputs[name].unit, outputs[name].better) for name in names] == [
        ("%", "higher"),
        ("%", "lower"),
        ("cents/kWh", "lower"),
        ("", "higher"),
        ("$", "higher"),
        ("$", "lower"),
    ]
    lease = study(plant(), OWNER | {"module": "Saleleaseback"})._plan.links[1].outputs
    assert lease["tax_investor_aftertax_irr"].unit == "%"
    assert lease["tax_investor_aftertax_npv"].unit == "$"


def test_any_plant_with_a_series_can_be_followed_and_a_leap_day_is_left_out():
    pv = {"use": "pv", "weather": GREENSBORO, "set": {"dc_kw": 1000}}
    owner = OWNER | {"config": CONFIG, "outputs": ["cf_energy_net[1]"]}
    with pytest.raises(InputError, match="needs its system_capacity and total_installed_cost"):
        study(pv, owner)
    sized = {"system_capacity": 1000, "total_installed_cost": 1e6}
    link = study(pv, owner | {"set": sized})._plan.links[1]
    batch = link.stage.batch(pd.DataFrame([{"run": 1, PRICE: 0.05}]))
    batch.series = {"power_kw": Profiles.from_array(Timeline(2 * 8784), np.full(2 * 8784, 100))}
    assert link.prepared().evaluate(batch)["cf_energy_net[1]"] == pytest.approx(876_000)


@pytest.mark.parametrize(
    ("first", "second", "years", "message"),
    [
        ({"module": "Pvsamv1", "config": "FlatPlatePVSingleOwner"}, {}, 1, "years = 25"),
        ({}, {}, 25, r'Put "degradation\[0\]" = 0.5'),
        ({}, {"set": {"degradation": [0.5]}}, 25, "would count twice"),
        ({}, {"set": {"analysis_period": 20}}, 25, "the study's years are that period"),
        ({}, {"module": "Cashloan"}, 1, "no single counterpart.*PVWattsResidential"),
        ({}, {"outputs": ["cf_ebitda"]}, 1, r"cf_ebitda\[1\]. for the first of operation"),
        ({}, {"outputs": ["lcos_real"]}, 1, "does not hand over"),
    ],
)
def test_what_cannot_be_right_is_refused(first, second, years, message):
    with pytest.raises(InputError, match=message):
        study(plant(**first), OWNER | second, years=years)


def test_one_year_of_varying_weather_is_not_taken_for_a_life_in_silence():
    sun = {"dni_scale": {"dist": "uniform", "low": 0.9, "high": 1.1, "per_year": True}}
    warnings = study(plant(), OWNER, inputs=sun)._plan.warnings
    assert any("spread too widely" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("setting", "doubt"),
    [
        ({"itc_fed_percent[0]": 0.3}, "for 30%, write 30"),
        ({"federal_tax_rate": [0.21]}, "for 21%, write 21"),
        ({"depr_bonus_fed": 0.6}, "for 60%, write 60"),
        ({"ptc_fed_amount": [2.75]}, "not in cents"),
        ({"itc_fed_percent[0]": "30%", "ptc_fed_amount": [0.0275]}, None),
    ],
)
def test_an_incentive_or_tax_in_the_wrong_unit_is_warned_of(setting, doubt):
    said = [w for w in study(plant(), OWNER | {"set": setting})._plan.warnings if "usually" in w]
    assert doubt in said[0] if doubt else not said


def test_ageing_that_acts_in_the_financial_model_alone_is_not_called_idle(by_pysam, daggett):
    results = study(plant(daggett, set={"degradation[0]": 1.0}), OWNER).run(workers=1)
    assert not [warning for warning in results.warnings if "no effect" in warning]
    run = results.runs.iloc[0]
    sam = by_pysam(CONFIG, CHAIN, daggett, degradation=[1.0], ppa_price_input=[run[PRICE]])
    assert run[NPV] == pytest.approx(sam[NPV], rel=1e-6)
