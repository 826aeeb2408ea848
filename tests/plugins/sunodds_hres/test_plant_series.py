"""An earlier model's series as a source of generation, and the system's own series."""

import numpy as np
import pandas as pd
import pytest

import sunodds
import sunodds_hres

FAILS = {"mttf_h": 500, "mttr_h": 40}
SUM = {"use": "formula", "outputs": {"total": "integral(power_kw)"}}


def made_up(start, days, step, zone):
    times = pd.date_range(start, periods=days * pd.Timedelta("1D") // pd.Timedelta(step), freq=step)
    clouds = np.random.default_rng(1).uniform(0.2, 1, len(times))
    sun = np.maximum(-np.cos((times.hour + times.minute / 60) * np.pi / 12), 0)
    return pd.Series(np.asarray(sun * clouds), times.tz_localize(zone))


def plant(per_kw):
    class Plant(sunodds.Model[sunodds.Options]):
        def declare(self, context):
            return sunodds.Declaration(
                parameters={"size": sunodds.Parameter()},
                series={"power_kw": sunodds.SeriesOutput(unit="kW")},
            )

        def evaluate(self, batch):
            first = per_kw.index[0]
            timeline = sunodds.Timeline(len(per_kw), first.year, first.utcoffset().seconds / 3600)
            power = batch["size"][:, None] * per_kw.to_numpy()
            return {"power_kw": sunodds.Profiles.from_array(timeline, power)}

    return Plant


def run(*models, analyses=(), **keys):
    return sunodds.Study(
        inputs={"size": {"dist": "uniform", "low": 200, "high": 400}},
        models=list(models),
        sampler={"use": "random", "n": 35},
        analyses=list(analyses),
        **keys,
    ).run(workers=1)


def system(load, **parts):
    return {
        "use": "hres",
        "load": load,
        "battery": {"energy_kwh": 300, "power_kw": 100},
        "generators": [{"power_kw": 50, **FAILS}],
        "grid": {"power_kw": 20, "export_kw": 30, **FAILS},
        **parts,
    }


def dated_load(start, days, zone):
    times = pd.date_range(start, periods=24 * days, freq="h", tz=zone)
    return {"file": pd.DataFrame({"time": times, "load_kw": 60 + times.hour + times.month})}


@pytest.mark.parametrize(
    ("part", "per_kw", "load"),
    [
        ("pv", made_up("2019", 365, "1h", "+02:00"), dated_load("2019", 365, "+02:00")),
        ("wind", made_up("2020", 366, "30min", "+02:00"), dated_load("2019-07", 366, "+01:00")),
        ("pv", made_up("2019", 365, "1h", "+02:00"), dated_load("2020", 366, "+02:00")),
    ],
)
def test_a_plant_gives_the_same_as_its_output_in_a_file(part, per_kw, load):
    keys = {"step_h": 1, "set": {f"{part}.power_kw": "size"}}
    profile = {"file": per_kw.rename("output").rename_axis("time").reset_index()}
    from_file = run(system(load, **{part: {"profile": profile, **FAILS}}, **keys), years=2)
    own = system(load, **{part: {"series": "power_kw", **FAILS}}, **keys)
    chained = run(plant(per_kw), own, SUM, years=2)
    names = list(from_file.outputs)
    assert from_file.runs["eens_kwh"].min() > 0
    pd.testing.assert_frame_equal(chained.runs[names], from_file.runs[names], rtol=1e-9)
    runs = chained.runs
    supplied = runs["served_kwh"] + runs["grid_export_kwh"] - runs["grid_import_kwh"]
    np.testing.assert_allclose(runs["total"], supplied, rtol=1e-9)

    steps = sunodds_hres.replay(chained, 3).series.query("year == 2")
    steps = steps.sort_values("time", key=lambda times: times.dt.strftime("%m-%d %H"))
    _, power = chained.chain().series("power_kw", runs[runs["run"] == 3]).row(1)
    expected = steps["load_kw"] - steps["unserved_kw"] + steps["export_kw"] - steps["import_kw"]
    np.testing.assert_allclose(power, expected, atol=1e-9)


def test_the_reliability_analysis_replays_the_plant():
    per_kw, keys = made_up("2019", 365, "1h", "+02:00"), {"set": {"pv.power_kw": "size"}}
    analyses = [{"use": "reliability", "elcc": ["pv"], "n": 12}]
    file = system({"mean_kw": 80}, pv={"profile": {"values": per_kw.tolist()}}, **keys)
    own = system({"mean_kw": 80}, pv={"series": "power_kw"}, **keys)
    expected = run(file, analyses=analyses).analyses["reliability"]["elcc"]
    pd.testing.assert_frame_equal(
        run(plant(per_kw), own, analyses=analyses).analyses["reliability"]["elcc"], expected
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"synthetic": True}, "cannot be fitted"),
        ({"life_years": 3}, "Replace life_years"),
        ({"load": {"values": [1, 2, 3]}}, "Give the load time stamps"),
        ({"pv": {"series": "power_kw", "power_kw": 1, "tilt": 9}}, "no effect with pv.series"),
        ({"pv": {"series": "other_kw", "power_kw": 1}}, "Earlier models give power_kw"),
    ],
)
def test_what_cannot_go_with_a_plant_is_refused(options, message):
    model = system({"mean_kw": 80}, pv={"series": "power_kw", "power_kw": 300}) | options
    with pytest.raises(sunodds.InputError, match=message):
        run(plant(made_up("2019", 365, "1h", "+02:00")), model)
