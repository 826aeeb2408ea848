"""Plants read from JSON."""

import json

import PySAM.TcsmoltenSalt
import PySAM.TcstroughEmpirical
import pytest

from sunodds import InputError


@pytest.fixture
def export(tmp_path):
    """Write the empirical trough flat, as SAM's desktop program does; None removes a key."""

    def write(encoding="utf-8", **changes):
        groups = PySAM.TcstroughEmpirical.default("EmpiricalTroughSingleOwner").export()
        values = {name: value for group in groups.values() for name, value in group.items()}
        values |= {"file_name": "C:/SAM/solar_resource/tucson.csv", "number_inputs": 99} | changes
        path = tmp_path / "plant.json"
        kept = {name: value for name, value in values.items() if value is not None}
        path.write_text(json.dumps(kept, indent=1), encoding=encoding)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_export_is_the_plant(rig, export, pysam, greensboro, encoding):
    file = export(encoding, TSHOURS=2, MirRef=0.9, real_discount_rate=6.4)
    trough = rig("empirical", config=file, set={"MirRef": 0.92})
    direct = pysam("TcstroughEmpirical", greensboro, TSHOURS=2, MirRef=0.92)
    assert trough.energy() == pytest.approx(direct["annual_energy"], rel=1e-6)
    (warning,) = trough.warnings
    assert warning.endswith("are not run, so these have no effect: real_discount_rate.")


@pytest.mark.parametrize("loss", [{"adjust:constant": 10}, {"adjust": {"constant": 10}}])
def test_older_spellings_of_a_loss_are_read(rig, export, loss):
    trough = rig("empirical", config=export(adjust_constant=None, **loss))
    assert trough.energy() == pytest.approx(rig("empirical").energy() * 0.9 / 0.96)


def test_pysams_own_export_and_dotted_names_are_read(rig, tmp_path):
    groups = PySAM.TcsmoltenSalt.default("MSPTSingleOwner").export()
    del groups["TowerAndReceiver"]["csp_pt_rec_max_oper_frac"]
    (tmp_path / "a.json").write_text(json.dumps(groups | {"csp.pt.rec.max_oper_frac": 1.1}))
    tower = rig("tower", config=tmp_path / "a.json")
    assert tower.parameters["csp_pt_rec_max_oper_frac"].default == 1.1
    assert tower.warnings == []


def test_unknown_and_missing_keys_are_reported(rig, export):
    unknown, missing = rig("empirical", config=export(colour=3, TnkHL=None)).warnings
    assert "does not know colour" in unknown
    assert "lacks TnkHL" in missing


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"TSHOURS": None, "TSHOUR": 3}, "Did you mean TSHOURS"),
        ({"MirRef": 93.5}, "MirRef: it holds 93.5, but must be 0 to 1"),
        ({"MirRef": "0,9"}, "MirRef must be a number"),
        ({"MirRef": float("nan")}, "MirRef must be a number"),
        ({"HCEabs": [[1], [1, 2]]}, "HCEabs must be a list of numbers"),
    ],
)
def test_faults_in_an_export_are_refused(rig, export, changes, message):
    with pytest.raises(InputError, match=message):
        rig("empirical", config=export(**changes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        ("[1]", "by name"),
        ("{}", "no export"),
        ('{"time_stop": 86400}', "one whole year"),
        # PySAM 8 no longer has this input.
        ('{"is_ampl_engine": 1}', "another program|no export"),
    ],
)
def test_unusable_files_are_refused(rig, tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        rig("tower", config=tmp_path / "a.json")


def test_the_export_of_another_technology_is_refused(rig, export):
    with pytest.raises(InputError, match="no export for TcsmoltenSalt"):
        rig("tower", config=export())
    # A name that both modules have, in different shapes, must not hide the cause.
    with pytest.raises(InputError, match="no export for TcsmoltenSalt"):
        rig("tower", config=export(P_ref=[1, 2]))
