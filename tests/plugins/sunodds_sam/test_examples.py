import pytest

from sunodds import Study


def test_power_tower(examples):
    # Two runs are too few for the example's analyses, which are only checked.
    study = Study.from_file(examples / "power_tower" / "study.toml")
    results = study.with_changes({"sampler.n": 2, "analyses": ["summary"]}).run(workers=1)
    runs = results.runs
    assert (runs["status"] == "ok").all()
    assert not [w for w in results.warnings if "twice" in w or "no effect" in w]
    parasitics = runs.annual_W_cycle_gross - runs.annual_energy
    net = (runs.annual_W_cycle_gross - runs.parasitic_multiplier * parasitics) * runs.availability
    assert runs.net_energy.tolist() == pytest.approx(net.tolist())
    yearly_cost = runs.capital_cost * (0.074 + runs.om_share / (1.17 * 1.0657))
    assert runs.lec.tolist() == pytest.approx((yearly_cost / net).tolist())


def test_the_central_tower_is_the_plant_that_its_comments_describe(examples):
    study = Study.from_file(examples / "power_tower" / "study.toml")
    link = study._plan.links[0]
    central = link.stage.batch(study._plan.space.central_rows()).row()
    assert central == pytest.approx(
        {
            "rec_absorptance": 0.93,
            "helio_reflectance": 0.893,
            "rec_su_delay": 0.75,
            "sf_adjust_constant": 1,
            "hl_ffact": 1,
            "tshours": 7,
            "adjust_constant": 0,
        }
    )


def test_trough(examples, pysam, greensboro):
    check = Study.from_file(examples / "trough" / "study.toml").check(workers=1)
    # The central run takes the medians of the triangular distributions.
    direct = pysam(
        "TcstroughEmpirical",
        greensboro,
        MirCln=0.93 + (0.05 * 0.04 / 2) ** 0.5,
        PerfFac=[1.4 - (0.5 * 0.4 / 2) ** 0.5, 1, 1, 0],
        adjust_constant=8 - (6 * 4 / 2) ** 0.5,
    )
    assert check.central["annual_energy"] == pytest.approx(direct["annual_energy"], rel=1e-6)
    assert not [w for w in check.warnings if "twice" in w or "variability" in w]


def test_the_first_example_aims_16_runs_at_the_p90(examples):
    # Its runs would take a minute, so the study is only read and checked.
    source = Study.from_file(examples / "tower_p90" / "study.toml")._plan.source
    assert source.design.is_adaptive and source.max_runs == 16
