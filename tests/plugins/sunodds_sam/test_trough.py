import PySAM.TcstroughEmpirical
import pytest

from sunodds import RunFailed, Study
from sunodds.testing import check_model
from sunodds_sam._models import TowerModel, TroughModel

EMPIRICAL = "TcstroughEmpirical"
GREENSBORO = {"fidelity": "empirical", "weather": "pvlib:723170TYA.CSV"}


@pytest.fixture(scope="module")
def physical(rig, daggett):
    trough = rig("physical", weather=daggett)
    return trough.run(), trough.levels()


def test_physical_gives_the_yield_recorded_from_pysam(physical):
    ours, levels = physical
    assert ours["annual_energy"] == pytest.approx(382_364_811.3, rel=1e-4)
    assert levels["Unavailability"] == pytest.approx(ours["annual_energy"])


@pytest.mark.thorough
def test_physical_equals_pysam(physical, pysam, daggett):
    (ours, levels), direct = physical, pysam("TroughPhysical", daggett)
    assert levels["Gross electricity"] == pytest.approx(direct["annual_W_cycle_gross"])
    assert levels["Parasitic consumption"] == pytest.approx(1000 * sum(direct["P_out_net"]))
    assert levels["Unavailability"] == pytest.approx(direct["annual_energy"])
    assert ours["annual_energy"] == pytest.approx(direct["annual_energy"], rel=1e-6)
    assert ours["energy_jul"] == pytest.approx(direct["monthly_energy"][6], rel=1e-6)


@pytest.mark.parametrize("values", [{}, {"MirRef": 0.9, "TSHOURS": 4, "TurbEffG": 0.36}])
def test_empirical_equals_pysam(rig, pysam, daggett, values):
    ours = rig("empirical", weather=daggett, outputs=["annual_W_cycle_gross", "gen[4000]"])
    ours, direct = ours.run(**values), pysam(EMPIRICAL, daggett, **values)
    assert ours["annual_energy"] == pytest.approx(direct["annual_energy"], rel=1e-9)
    assert ours["annual_W_cycle_gross"] == pytest.approx(direct["annual_W_cycle_gross"], rel=1e-9)
    assert ours["gen[4000]"] == pytest.approx(direct["gen"][4000], rel=1e-9)
    months = [value for name, value in ours.items() if name.startswith("energy_")]
    assert months == pytest.approx(direct["monthly_energy"], rel=1e-9)


def test_elements_and_whole_arrays_reach_sam(rig, pysam, greensboro):
    logic = [[period, 0.1, 0.1, 1.0] for period in range(1, 10)]
    settings = {"HCEabs": [0.9, 0.9, 0.8, 0], "HCEabs[1]": 0.5, "TSLogic": logic}
    trough = rig("empirical", set=settings | {"TSLogic[0,3]": 0.7, "TSLogic[0][1]": 0.5})
    logic[0] = [1, 0.5, 0.1, 0.7]
    direct = pysam(EMPIRICAL, greensboro, HCEabs=[0.9, 0.5, 0.8, 0], TSLogic=logic)
    assert trough.energy() == pytest.approx(direct["annual_energy"], rel=1e-6)
    assert trough.parameters["HCEabs[1]"].default == 0.9


def test_what_depends_on_an_input_follows_it(rig, pysam, greensboro):
    # Alone, this multiplier does nothing in SAM.
    plain = pysam(EMPIRICAL, greensboro)["annual_energy"]
    assert pysam(EMPIRICAL, greensboro, BOPParPF=2)["annual_energy"] == plain
    trough = rig("empirical", set={"BOPParPF": 2})
    doubled = pysam(EMPIRICAL, greensboro, BOPPar=2 * 2.73837)["annual_energy"]
    assert doubled < 0.99 * plain
    assert trough.energy() == pytest.approx(doubled, rel=1e-6)
    assert any("BOPPar." in warning for warning in trough.warnings)
    held = rig("empirical", set={"BOPParPF": 2, "BOPPar": 2.73837})
    assert held.energy() == pytest.approx(plain, rel=1e-6)


def test_a_plant_of_twice_the_size_gives_twice_the_energy(rig):
    plant = PySAM.TcstroughEmpirical.default("EmpiricalTroughSingleOwner")
    sizes = ("TurbOutG", "Solar_Field_Area", "PTSmax", "TnkHL")
    trough = rig("empirical", outputs=["capacity_factor"])
    single, double = trough.run(), trough.run(**{n: 2 * plant.value(n) for n in sizes})
    assert double["annual_energy"] == pytest.approx(2 * single["annual_energy"], rel=1e-4)
    assert double["capacity_factor"] == pytest.approx(single["capacity_factor"], rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"MirRef": 0.01}, "annual energy of -"),
        ({"system_capacity": 99.9}, "capacity factor"),
        ({"HCEFrac[1]": 0.2}, "add up to 1.19"),
        ({"SfOutTempD": 250}, "must be above SfInTempD"),
    ],
)
def test_an_impossible_plant_or_result_fails_the_run(rig, settings, message):
    with pytest.raises(RunFailed, match=message):
        rig("empirical", set=settings).run()


def test_a_parameter_without_effect_is_reported(tmp_path):
    uniform = {"dist": "uniform", "low": 0.85, "high": 0.95}
    study = Study(
        # The default plant has no boiler.
        inputs={"LHVBoilEff": uniform, "MirRef": uniform},
        models=[{"use": "sam_trough", **GREENSBORO}],
        sampler={"use": "lhs", "n": 4},
        analyses=[],
    )
    results = study.run(workers=1, out=tmp_path / "résultats")
    assert (results.runs["status"] == "ok").all()
    idle = [warning for warning in results.warnings if "has no effect" in warning]
    assert [warning.split()[0] for warning in idle] == ["LHVBoilEff"]
    assert PySAM.__version__ in str(results.provenance)


def test_contract():
    inputs = {"MirCln": {"dist": "uniform", "low": 0.9, "high": 1}}
    check_model("sam_trough", GREENSBORO, inputs, runs=2)


def test_outputs_are_described_for_any_year_and_the_right_way_round():
    trough = TroughModel.catalogue({"fidelity": "empirical"}).outputs
    assert "Year 1" not in trough["annual_energy"].description
    assert TowerModel.catalogue({}).outputs["refl_image_error"].better == "lower"
