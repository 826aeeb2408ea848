"""Failures and repairs against renewal theory."""

import numpy as np
import pytest
from scipy import special, stats

import sunodds_hres

LAWS = [
    ({}, stats.expon(scale=30), stats.expon(scale=10)),
    (
        {"failure_shape": 3, "repair_sigma": 0.8},
        stats.weibull_min(3, scale=30 / special.gamma(4 / 3)),
        stats.lognorm(0.8, scale=10 / np.exp(0.32)),
    ),
    (
        {"failure_sigma": 0.5, "repair_shape": 0.7},
        stats.lognorm(0.5, scale=30 / np.exp(0.125)),
        stats.weibull_min(0.7, scale=10 / special.gamma(1 + 1 / 0.7)),
    ),
]


def one_unit(hours, step_h=1, **law):
    return {
        "load": {"values": [1] * hours},
        "step_h": step_h,
        "generators": [{"power_kw": 1, "mttf_h": 30, "mttr_h": 10, **law}],
    }


@pytest.mark.parametrize(("law", "up", "down"), LAWS)
def test_units_start_in_steady_state(simulate, within_4_errors, law, up, down):
    runs = simulate(one_unit(20, 0.25, **law), 40_000).runs
    within_4_errors(runs["lolp"], 0.25)
    first = runs["first_long_outage_h"]
    within_4_errors(first == 0, 0.25)
    # A unit met while up stays so for t with probability ∫ₜ S / mean.
    grid = np.linspace(4.75, 600, 20_000)
    assert (first >= 5).mean() == pytest.approx(
        0.75 * np.trapezoid(up.sf(grid), grid) / 30, abs=0.01
    )


@pytest.mark.parametrize(("law", "up", "down"), LAWS)
def test_durations_follow_their_laws(simulate, law, up, down):
    results = simulate(one_unit(15_000, 1 / 30, **law))
    state = sunodds_hres.replay(results, 1).series["generator.up"].to_numpy()
    changes = np.flatnonzero(np.diff(state))
    lengths, ups = np.diff(changes) / 30, state[changes[1:]] == 1
    assert stats.kstest(lengths[ups], up.cdf).pvalue > 0.01
    assert stats.kstest(lengths[~ups], down.cdf).pvalue > 0.01


def test_adding_parts_leaves_other_histories_alone(steps):
    fails = {"power_kw": 1, "mttf_h": 50, "mttr_h": 20}
    load = {"values": [1] * 2000}
    alone = steps(load=load, generators=[{"name": "old", **fails}])
    more = steps(
        load=load, generators=[{"name": "new", **fails}, {"name": "old", **fails}], grid=fails
    )
    doubled = steps(load=load, generators=[{"name": "old", "count": 2, **fails}])
    assert alone["old.up"].equals(more["old.up"])
    assert not more["new.up"].equals(more["old.up"])
    assert set(doubled["old.up"] - alone["old.up"]) == {0, 1}


def test_failure_to_start(simulate, within_4_errors):
    """A start is asked for every ten hours, for two; a failed one is repaired in three."""
    generator = {"power_kw": 1, "start_failure": 0.1, "mttr_h": 3, "repair_sigma": 0}
    load = {"values": [1, 1, 0, 0, 0, 0, 0, 0, 0, 0] * 50}
    one = simulate({"load": load, "generators": [generator]}, 2000).runs
    within_4_errors(one["lolf"], 50 * 0.1)
    assert one["lole_h"].equals(2 * one["lolf"])
    two = simulate({"load": load, "generators": [generator | {"count": 2}]}, 2000).runs
    within_4_errors(two["lolf"], 50 * 0.1**2)


def test_an_outage_lasts_over_new_year(simulate, within_4_errors):
    generator = {"power_kw": 1, "mttf_h": 4000, "mttr_h": 4000}
    runs = simulate({"load": {"mean_kw": 1}, "generators": [generator]}, 2000, years=3).runs
    within_4_errors(runs["lolf"][runs["year"] == 1], 0.5 + 8760 / 8000)
    within_4_errors(runs["lolf"][runs["year"] == 3], 8760 / 8000)
    within_4_errors(runs["lolp"][runs["year"] == 3], 0.5)
    assert runs["longest_outage_h"].max() > 2 * 8760
