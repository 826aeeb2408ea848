import numpy as np
import pytest

from sunodds_sam._field_maps import _NOT_OPTICAL

# One value for each input that is taken not to affect the optics, and one from each such group.
OPERATION = {
    "P_ref": 110,
    "T_htf_cold_des": 292,
    "T_htf_hot_des": 570,
    "design_eff": 0.40,
    "solarm": 2.5,
    "tshours": 7,
    "hel_stow_deploy": 10,
    "p_start": 0.03,
    "p_track": 0.06,
    "v_wind_max": 9,
    "washing_frequency": 50,
    "water_usage_per_wash": 0.6,
    "helio_active_fraction": 0.9,
    "rec_hl_perm2": 40,
    "csp_pt_rec_max_oper_frac": 1.15,
    "d_tube_out": 42,
    "epsilon": 0.85,
    "eta_pump": 0.8,
    "f_rec_min": 0.2,
    "hl_ffact": 1.2,
    "piping_length_const": 10,
    "piping_length_mult": 2.8,
    "piping_loss_coefficient": 2.2,
    "rec_qf_delay": 0.3,
    "rec_su_delay": 0.7,
    "th_tube": 1.3,
    "sf_adjust_constant": 1,
    "startup_time": 0.6,
    "T_ITD_des": 17,
    "pb_fixed_par": 0.006,
    "u_tank": 0.5,
    "heliostat_spec_cost": 100,
    "sales_tax_rate": 6,
}
OPTICS = {"helio_reflectance": 0.87, "rec_absorptance": 0.91, "helio_optical_error_mrad": 1.9}


@pytest.fixture(scope="module")
def tower(rig, daggett):
    return rig("tower", weather=daggett, outputs=["annual_total_water_use", "capacity_factor"])


@pytest.fixture(scope="module")
def first(tower):
    """The first run is not the default plant, so maps kept from it would show."""
    return tower.run(helio_reflectance=0.8, rec_absorptance=0.9, tshours=5)


def test_default_plant_equals_pysam(tower, first, pysam, daggett):
    ours, direct = tower.run(), pysam("TcsmoltenSalt", daggett)
    for name in ("annual_energy", "annual_total_water_use", "capacity_factor"):
        assert ours[name] == pytest.approx(direct[name], rel=1e-9)
    assert ours["annual_energy"] == pytest.approx(593_054_474.5, rel=1e-4)
    months = [value for name, value in ours.items() if name.startswith("energy_")]
    assert len(months) == 12
    assert sum(months) == pytest.approx(ours["annual_energy"], rel=1e-9)
    assert ours["energy_feb"] == pytest.approx(np.sum(direct["gen"][31 * 24 : 59 * 24]), rel=1e-9)
    assert tower.link.outputs["annual_energy"].description == "Annual net electrical energy"
    levels = tower.levels()
    assert levels["Receiver start-up"] == pytest.approx(direct["annual_q_rec_inc"] * 1000)
    piping = levels["Receiver heat loss"] - levels["Heat from the receiver"]
    assert piping == pytest.approx(direct["annual_q_piping_loss"] * 1000, rel=0.01)
    assert levels["Gross electricity"] == pytest.approx(direct["annual_W_cycle_gross"])
    assert levels["Parasitic consumption"] == pytest.approx(1000 * sum(direct["P_out_net"]))
    assert levels["Unavailability"] == pytest.approx(direct["annual_energy"])
    assert levels["Energy to the grid"] == ours["annual_energy"]


def test_a_run_does_not_depend_on_earlier_ones(tower, first):
    assert tower.run(helio_reflectance=0.8, rec_absorptance=0.9, tshours=5) == first


def test_reused_maps_are_exact_and_other_optics_get_their_own(rig, pysam, daggett):
    assert set(_NOT_OPTICAL.split()) <= OPERATION.keys()
    tower = rig("tower", weather=daggett, outputs=["total_installed_cost"])
    ours = tower.run(**OPERATION, **OPTICS)
    direct = pysam("TcsmoltenSalt", daggett, **OPERATION, **OPTICS)
    assert ours["annual_energy"] == pytest.approx(direct["annual_energy"], rel=1e-6)
    assert ours["total_installed_cost"] == pytest.approx(direct["total_installed_cost"], rel=1e-9)


def test_weather_without_pressure_or_humidity_gives_a_real_yield(rig, data_dir):
    # Given this file as it is, SAM answers minus 11.5 GWh.
    tower = rig("tower", weather=data_dir / "weather" / "northern-california" / "2005.csv")
    assert tower.energy() == pytest.approx(491e6, rel=0.002)
    assert any("938 mbar" in warning for warning in tower.warnings)
    assert any("50% humidity" in warning for warning in tower.warnings)
