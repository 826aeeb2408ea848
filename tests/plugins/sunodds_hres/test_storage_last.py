"""The dispatch "reliability", against linear programs."""

import pytest
from dispatch_programs import least_cost, ouessant, random_system

import sunodds_hres


@pytest.mark.parametrize(("kw", "unserved"), [(900, 115_799.505), (1200, 2869.5525)])
def test_ouessant(outputs, data_dir, kw, unserved):
    found = outputs(**ouessant(data_dir), generators=[{"power_kw": kw}], dispatch="reliability")
    assert found["eens_kwh"] == pytest.approx(unserved, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_no_program_loses_less_even_if_it_foresees_the_failures(simulate, seed):
    model = random_system(seed, failures=True, min_load=0.5 * (seed % 2))
    steps = sunodds_hres.replay(simulate(model | {"dispatch": "reliability"}), 1).series
    least = least_cost(model, steps, unserved_price=1, priced=False)
    assert steps["unserved_kw"].sum() * model["step_h"] == pytest.approx(least, abs=1e-6)


def test_storage_adds_to_rts79_and_a_rule_that_starves_it_is_named(simulate, rts):
    model = rts | {"battery": {"energy_kwh": 1.2e6, "power_kw": 3e5}}
    analyses = [{"use": "reliability", "elcc": ["battery"], "n": 128}]
    last = simulate(model | {"dispatch": "reliability"}, 2000, analyses, seed=1)
    assert last.runs["lole_h"].mean() == pytest.approx(1.9, abs=0.4)
    assert last.analyses["reliability"]["elcc"]["elcc_kw"][0] == pytest.approx(190e3, rel=0.2)
    assert not any("dispatch" in warning for warning in last.warnings)
    first = simulate(model, 32, analyses)
    assert any('dispatch = "reliability"' in warning for warning in first.warnings)
