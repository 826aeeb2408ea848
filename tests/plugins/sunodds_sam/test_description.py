import json
import sqlite3

import numpy as np
import pandas as pd
import pytest

from sunodds import CentralRun, Study
from sunodds._api.results import record_of
from sunodds_sam._chain import makes_energy
from sunodds_sam._description import describe
from sunodds_sam._module import load_module, module_names
from sunodds_sam._plant import default_plant

LIMIT = {"enable_interconnection_limit": 1, "grid_interconnection_limit_kwac": 50_000}
PVWATTS = {"use": "sam", "module": "Pvwattsv8", "config": "PVWattsSingleOwner"}


def described(rig, *years):
    """Return a plant's description, outputs and power, from a run in this process."""
    rows = pd.DataFrame([{"run": 1, "dni_scale": 1.0, "year": year} for year in years or [1]])
    batch = rig.link.stage.batch(rows)
    batch.wanted = frozenset({"power_kw"})
    outputs = dict(rig.link.prepared().evaluate(batch))
    power = outputs.pop("power_kw")
    first = {name: column[0] for name, column in outputs.items()}
    central = CentralRun(parameters=batch.row(0), outputs=first, kept=batch._kept[0])
    plant = rig.link.model.describe_plant(central)
    assert power.integral() == pytest.approx(outputs["annual_energy"], rel=1e-9)
    assert plant.losses[-1].value == first["annual_energy"]
    assert plant.losses[-2].value == pytest.approx(first["annual_energy"], rel=1e-6)
    return plant, outputs, power


def per_cent_lost(plant):
    pairs = zip(plant.losses, plant.losses[1:], strict=False)
    return {b.label: 100 * (1 - b.value / a.value) for a, b in pairs if not b.total}


def test_the_detailed_pv_waterfall_has_sams_own_percentages(rig, pysam, daggett):
    losses = {"adjust_constant": 2, "transmission_loss": 0.5, "subarray1_shade_mode": 1}
    losses["inverter_count"] = 22
    block = {"use": "sam", "module": "Pvsamv1", "config": "FlatPlatePVNone", "set": losses}
    plant, _, _ = described(rig(None, weather=str(daggett), **block))
    sam, lost = pysam("Pvsamv1", daggett, **losses), per_cent_lost(plant)
    names = {
        "Shading": "poa_shading",
        "Soiling": "poa_soiling",
        "Reflection": "poa_cover",
        "Temperature and low irradiance": "dc_module",
        "Mismatch": "dc_mismatch",
        "Diodes and connections": "dc_diodes",
        "DC wiring": "dc_wiring",
        "Clipping": "ac_inv_clip",
        "Inverter efficiency": "ac_inv_eff",
        "AC wiring": "ac_wiring",
        "Unavailability": "ac_perf_adj",
    }
    for label, name in names.items():
        own = sam[f"annual_{name}_loss_percent"]
        assert lost.get(label, 0) == pytest.approx(own, rel=1e-4, abs=1e-4), label
    assert plant.losses[0].value == pytest.approx(sam["annual_gh"] / 1000)
    assert plant.losses[2].value == pytest.approx(sum(sam["subarray1_poa_nom"]) / 1000, rel=1e-3)
    assert "Snow" in plant.left_out


def test_a_limited_and_ageing_plant_gives_the_power_after_both(rig, pysam_chain, daggett):
    settings = LIMIT | {"degradation": [1.0]}
    model = rig(None, years=3, weather=str(daggett), set=settings, **PVWATTS)
    plant, _, power = described(model, 1, 3)
    pv, grid = pysam_chain("PVWattsSingleOwner", "Pvwattsv8 Grid", daggett, **LIMIT)
    assert power.row(1)[1] == pytest.approx(np.array(grid.SystemOutput.gen) * 0.99**2, rel=1e-6)
    lost = per_cent_lost(plant)
    assert lost["Grid limit"] == pytest.approx(grid.Outputs.annual_ac_interconnect_loss_percent)
    assert lost["System losses"] == pytest.approx(pv.SystemDesign.losses)
    assert plant.facts["Grid limit"] == "50 MW"
    assert plant.facts["DC capacity"] == "100 MW"


def test_the_empirical_troughs_heat_balance_closes(rig, pysam, daggett):
    plant, _, _ = described(rig("empirical", weather=str(daggett), set={"TSHOURS": 4}))
    sam, lost = pysam("TcstroughEmpirical", daggett, TSHOURS=4), per_cent_lost(plant)
    levels = {step.label: step.value for step in plant.losses}
    assert levels["Gross electricity"] == pytest.approx(sam["annual_W_cycle_gross"], rel=1e-5)
    assert lost["Unavailability"] == pytest.approx(4)
    # These two steps take what the named losses leave.
    assert abs(lost["Field warm-up and cooling"]) < 0.1
    assert abs(lost["Freeze protection and change in stored heat"]) < 0.1
    assert plant.facts["Thermal storage"] == "4 hours"
    assert len(plant.months) == 12


def test_the_named_losses_of_a_wind_farm_leave_nothing_over(rig, pysam, data_dir):
    wind = data_dir / "hybrid" / "texas-2012-wind.srw"
    block = {"use": "sam", "module": "Windpower", "config": "WindPowerNone", "weather": str(wind)}
    inputs = {"env_icing_loss": {"dist": "uniform", "low": 0, "high": 1}}
    plant, _, _ = described(rig(None, inputs, **block))
    assert plant.losses[0].value == pytest.approx(pysam("Windpower", wind)["annual_gross_energy"])
    assert plant.losses[-2].label == "Curtailment and operation"


def test_the_waterfall_costs_no_run_and_no_column_and_an_older_cache_is_reused(tmp_path):
    def run():
        results = Study(
            inputs={"dni_scale": {"dist": "uniform", "low": 0.9, "high": 1.1}},
            models=[
                {"use": "sam_trough", "fidelity": "empirical", "weather": "pvlib:723170TYA.CSV"}
            ],
            sampler={"use": "random", "n": 2},
            analyses=[],
        ).run(out=tmp_path, workers=1)
        return results, record_of(results).models[""][0].plant

    first, plant = run()
    assert len(first.outputs) == 13
    again, same = run()
    assert again.provenance["slow_runs"]["simulated"] == 0
    assert same.losses == plant.losses
    assert plant.losses
    with sqlite3.connect(tmp_path / "cache.sqlite") as cache:
        for key, text in cache.execute("SELECT key, outputs FROM runs").fetchall():
            older = {k: v for k, v in json.loads(text).items() if k in first.outputs}
            cache.execute("UPDATE runs SET outputs = ? WHERE key = ?", (json.dumps(older), key))
    cache.close()
    reused, bare = run()
    assert reused.provenance["slow_runs"]["simulated"] == 0
    assert not bare.losses
    assert "--no-reuse" in bare.losses_basis


def test_every_default_plant_can_be_described():
    modules = [module for module in map(load_module, module_names()) if makes_energy(module)]
    central = CentralRun(parameters={}, outputs={"annual_energy": 1.0})
    for module in modules:
        for config in module.configs[:1]:
            assert describe(default_plant(module, config), {}, central).facts["Technology"]
