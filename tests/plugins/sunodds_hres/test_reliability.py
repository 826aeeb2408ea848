"""The reliability analyzer and replays."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import sunodds
import sunodds_hres
from sunodds import InputError
from sunodds.stats import mean
from sunodds_hres._analyses.indices import mean_duration


def indices(results):
    return results.analyses["reliability"]["indices"].set_index("index")


def test_tables_of_the_three_unit_case(simulate, three_units):
    results = simulate(three_units, 40_000, [{"use": "reliability", "elcc": [], "n": 40_000}])
    tables, found = results.analyses["reliability"], indices(results)
    for name, exact in {"lole_h": 0.355, "eens_kwh": 1590, "availability": 1 - 0.355 / 4}.items():
        assert found["low"][name] < exact < found["high"][name]
    assert tables["loss_map"]["hour"].to_list() == [0, 1, 2, 3]
    assert tables["loss_map"]["lolp"].to_list() == pytest.approx(
        [0.028, 0.271, 0.028, 0.028], abs=0.006
    )
    curve = tables["duration_curve"]
    # With two units down the hours lack 10, 12, 10 and 6 MW.
    deep = np.interp(7000, curve["shortfall_kw"], curve["hours"])
    assert deep == pytest.approx(3 * 0.028 + 0.001, abs=0.008)
    assert curve["hours"].iloc[[0, -1]].to_list() == pytest.approx([found["value"]["lole_h"], 0])
    lengths = tables["outage_lengths"].set_index("duration_h")["outages"]
    assert lengths[1] == pytest.approx(found["value"]["lolf"])
    assert lengths[4] == pytest.approx((results.runs["lole_h"] == 4).mean())


def test_no_loss_gives_an_upper_bound(simulate):
    generator = {"power_kw": 2, "count": 4, "mttf_h": 1000, "mttr_h": 1}
    results = simulate({"load": {"values": [1] * 10}, "generators": [generator]}, 300, None)
    found, bound = indices(results), 1 - 0.05 ** (1 / 300)
    assert found["value"]["lole_h"] == 0
    highs = found["high"][["any_loss", "lolp", "lole_h", "eens_kwh"]]
    assert highs.to_list() == pytest.approx([bound, bound, 10 * bound, 10 * bound])
    assert found["low"]["availability"] == pytest.approx(1 - bound)
    assert "under 0.99% of years" in results._repr_html_()


def test_a_system_without_chance_has_exact_indices(simulate):
    model = {"load": {"values": [2, 0, 2, 2]}, "generators": [{"power_kw": 1}]}
    found = indices(simulate(model, 3, ["reliability"]))
    assert found.loc["mean_outage_h", ["value", "low", "high"]].to_list() == [1.5] * 3
    assert found.loc["any_loss", ["value", "low", "high"]].to_list() == [1] * 3


@pytest.fixture(scope="module")
def years(simulate, rts):
    lighter = rts | {"load": rts["load"] | {"scale": 0.9}}
    return simulate(lighter, 40_000).runs[["lole_h", "eens_kwh", "lolf"]].to_numpy()


@pytest.mark.parametrize("runs", [30, 100, 1000])
def test_intervals_cover_rare_skewed_losses(years, runs):
    random = np.random.default_rng(runs)
    truths = [*years.mean(axis=0), years[:, 0].sum() / years[:, 2].sum()]
    covered = []
    for _ in range(600):
        sample = years[random.integers(len(years), size=runs)]
        if sample.any():
            found = [*map(mean, sample.T), mean_duration(sample[:, 0], sample[:, 2])]
            covered.append(
                [not (e.low > t or e.high < t) for e, t in zip(found, truths, strict=True)]
            )
    assert np.mean(covered, axis=0).min() > 0.93


def test_every_index_covers_a_markov_unit(study):
    """One unit that is read hourly is a Markov chain, whose indices are known."""
    hours, down = 50, 0.02
    fails = down * -np.expm1(-(1 / 245 + 1 / 5))
    events, never = down + (hours - 1) * (1 - down) * fails, (1 - down) * (1 - fails) ** (hours - 1)
    exact = {
        "lole_h": hours * down,
        "eens_kwh": hours * down,
        "lolf": events,
        "any_loss": 1 - never,
        "mean_outage_h": hours * down / events,
        "first_long_outage_h": (1 - down) * ((1 - fails) ** np.arange(hours)).sum(),
    }
    model = {
        "load": {"values": [1] * hours},
        "generators": [{"power_kw": 1, "mttf_h": 245, "mttr_h": 5}],
    }
    covered = []
    for seed in range(150):
        found = indices(study(model, 200, ["reliability"], seed=seed).run(workers=1))
        covered.append(
            [found["low"][name] <= value <= found["high"][name] for name, value in exact.items()]
        )
    assert np.mean(covered, axis=0).min() > 0.91


def test_a_firm_part_carries_its_rating(simulate):
    load = list(np.linspace(50, 150, 1000))
    model = {
        "load": {"values": load},
        "generators": [{"power_kw": 100}],
        "pv": {"power_kw": 50, "profile": {"values": [0.4] * 1000}},
    }
    row = simulate(model, 2, ["reliability"]).analyses["reliability"]["elcc"].iloc[0]
    assert row[["part", "rated_kw"]].to_list() == ["pv", 50]
    assert row["elcc_kw"] == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("power_kw", [50, 5000, 1e9])
def test_elcc_far_below_the_rating_is_still_precise(simulate, power_kw):
    # The battery covers the first hour alone: 9 (10 + x) kWh unserved, against 100 without it.
    model = {
        "load": {"values": [110] * 10},
        "generators": [{"power_kw": 100}],
        "battery": {"energy_kwh": 30, "power_kw": power_kw},
    }
    results = simulate(model, 2, [{"use": "reliability", "elcc_index": "eens_kwh"}])
    found = results.analyses["reliability"]["elcc"]["elcc_kw"][0]
    assert found == pytest.approx(10 / 9, rel=1e-5)


@pytest.mark.parametrize("index", ["lole_h", pytest.param("eens_kwh", marks=pytest.mark.thorough)])
def test_elcc_covers_the_value_from_a_capacity_table(study, index):
    load = np.linspace(20, 45, 200)
    fleet = [
        {"name": "old", "power_kw": 10, "count": 5, "mttf_h": 90, "mttr_h": 10},
        {"name": "new", "power_kw": 15, "mttf_h": 40, "mttr_h": 10},
    ]

    def risk(extra, new):
        gaps = load[:, None] + extra - new - 10 * np.arange(6)
        return ((gaps > 0) if index == "lole_h" else gaps.clip(0)).sum(axis=0) @ stats.binom.pmf(
            range(6), 5, 0.9
        )

    exact = optimize.brentq(lambda x: 0.8 * risk(x, 15) + 0.2 * risk(x, 0) - risk(0, 0), 0, 15)
    analysis = {"use": "reliability", "elcc": ["new"], "elcc_index": index}
    rows = [
        study({"load": {"values": list(load)}, "generators": fleet}, 128, [analysis], seed=seed)
        .run(workers=1)
        .analyses["reliability"]["elcc"]
        .iloc[0]
        for seed in range(40)
    ]
    assert np.mean([row["elcc_kw"] for row in rows]) == pytest.approx(exact, rel=0.03)
    assert sum(row["elcc_kw_low"] <= exact <= row["elcc_kw_high"] for row in rows) >= 35


def test_elcc_of_a_limited_and_an_unlimited_grid(simulate):
    model = {"load": {"values": [5, 15]}, "generators": [{"power_kw": 10}]}
    analyses = [{"use": "reliability", "elcc": ["grid"], "elcc_index": "eens_kwh"}]
    limited, unlimited = (
        simulate(model | {"grid": grid}, 2, analyses).analyses["reliability"]["elcc"].iloc[0]
        for grid in ({"power_kw": 4}, True)
    )
    assert limited["elcc_kw"] == pytest.approx(4)
    assert unlimited["note"] == "no limit to the extra load was found"


def test_elcc_says_why_there_is_none(simulate):
    model = {"load": {"values": [1, 1]}, "pv": {"power_kw": 5, "profile": {"values": [1, 0]}}}
    for more, note in (({}, "never met"), ({"grid": True}, "no loss")):
        row = simulate(model | more, 2, ["reliability"]).analyses["reliability"]["elcc"].iloc[0]
        assert np.isnan(row["elcc_kw"]) and note in row["note"]


def test_analyzers_refuse_what_they_cannot_read(study, three_units):
    with pytest.raises(InputError, match="no part battery"):
        study(three_units, 5, [{"use": "reliability", "elcc": ["battery"]}])
    with pytest.raises(InputError, match="synthetic = true"):
        study(three_units, 5, ["synthetic_weather"])
    with pytest.raises(InputError, match='use = "hres"'):
        sunodds.Study(
            inputs={"x": stats.norm()},
            models=[{"use": "formula", "outputs": {"y": "x"}}],
            analyses=["reliability"],
        )


def test_replay_of_stored_results(study, village, tmp_path, cli):
    model = village | {"prefix": "site_", "life_years": 2, "set": {"battery.energy_kwh": "size"}}
    study(model, 5, scenarios={"small": {"size": 10}, "large": {"size": 900}}).run(out=tmp_path)
    results = sunodds.load(tmp_path)
    row = results.runs.set_index(["scenario", "run"]).loc["large", 4]
    found = sunodds_hres.replay(results, 4, "large")
    assert len(found.series) == 2 * 8760
    assert found.series["diesel.kw"].sum() * 0.25 / 2 == pytest.approx(row["site_fuel_l"])
    assert found.series["battery_health"].iloc[-1] == pytest.approx(
        row["site_battery_health"], abs=1e-3
    )
    worst = found.series["unserved_kw"].rolling(168).sum().max()
    assert len(found.worst_week) == 168
    assert found.worst_week["unserved_kw"].sum() == pytest.approx(worst)
    assert "unserved" in [text.get_text() for text in found.figure().legends[0].texts]
    with pytest.raises(InputError, match="1 to 5"):
        sunodds_hres.replay(results, 6)
    done = cli("analyze", tmp_path, "--use", "replay", "--set", "run=4", "--json")
    week = json.loads(done.stdout)["analyses"]["replay"]["worst_week"]
    assert sum(r["unserved_kw"] for r in week if r["scenario"] == "large") == pytest.approx(worst)


@pytest.mark.parametrize("count", [1, 4])
def test_failed_runs_open_the_upper_ends_whether_or_not_a_loss_was_seen(count):
    generator = {"power_kw": 2, "count": count, "mttf_h": 100, "mttr_h": 1}
    results = sunodds.Study(
        inputs={"u": {"dist": "uniform", "low": 0, "high": 1}},
        models=[
            {"use": "hres", "load": {"values": [1] * 10}, "generators": [generator]},
            {"use": "formula", "outputs": {"check": "sqrt(u - 0.1)"}},
        ],
        sampler={"use": "lhs", "n": 300},
        analyses=["reliability", "summary"],
        max_failed=0.2,
    ).run(workers=1)
    found = indices(results)
    assert (found["value"]["lole_h"] > 0) == (count == 1)
    # The tenth that failed may have lost all load, at all times.
    assert found["high"]["lolp"] > 0.1 and found["low"]["availability"] < 0.9
    assert not found["high"]["lole_h"] < 1 and np.isnan(found["high"]["lolf"])


def test_summary_and_reliability_give_rare_losses_one_interval(simulate):
    generator = {"power_kw": 2, "mttf_h": 1000, "mttr_h": 3}
    model = {"load": {"values": [1] * 10}, "generators": [generator]}
    results = simulate(model, 300, ["reliability", "summary"])
    means = results.analyses["summary"]["statistics"].set_index("output")
    for name in ("lole_h", "eens_kwh", "lolp"):
        ends = indices(results).loc[name, ["low", "high"]].to_list()
        assert means.loc[name, ["mean_low", "mean_high"]].to_list() == ends
        assert 0 <= ends[0] < ends[1]
