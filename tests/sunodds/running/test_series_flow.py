"""Time series between models, against sums worked out directly."""

import sqlite3
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import (
    Declaration,
    InputError,
    Model,
    Options,
    Output,
    Parameter,
    Profiles,
    SeriesOutput,
    Study,
    Timeline,
)

YEARS = {"2019": Timeline(8760, 2019, 1), "2020": Timeline(8784, 2020, 1)}
SIZE = {"size": {"dist": "uniform", "low": 50, "high": 150}}
EVENING = "integral(power_kw * where(hour_of(power_kw) >= 15, 2, 1))"


def shape(timeline):
    hours = (np.arange(timeline.steps) + 0.5) * timeline.step_h
    return np.maximum(-np.cos(hours * np.pi / 12), 0) * (1 + (timeline.year == 2020) / 10)


def evening(label):
    hours = np.arange(YEARS[label].steps) % 24
    return shape(YEARS[label]) @ np.where(hours >= 15, 2, 1)


class PlantOptions(Options):
    slow: bool = False
    joint: bool = False
    fails_above: float = np.inf


class Plant(Model[PlantOptions]):
    """A made-up plant with two years of weather, which loses 1% a year."""

    asked = []  # noqa: RUF012

    def declare(self, context):
        choice = {"dist": "choice", "values": list(YEARS), "per_year": not self.options.joint}
        return Declaration(
            parameters={
                "size": Parameter(default=100),
                "year": Parameter(default=1),
                "weather_year": Parameter(default="2019", kind="any"),
            },
            inputs={"weather_year": choice},
            outputs={"annual_energy": Output(unit="kWh")},
            series={"power_kw": SeriesOutput(unit="kW", total="annual_energy")},
            slow=self.options.slow,
            joint_years=self.options.joint,
        )

    def evaluate(self, batch):
        self.asked.append(batch.wanted)
        batch.fail(batch["size"] > self.options.fails_above, "too large")
        peak, labels = batch["size"] * 0.99 ** (batch["year"] - 1), batch["weather_year"]
        sums = {label: shape(timeline).sum() for label, timeline in YEARS.items()}
        found = {"annual_energy": peak * [sums[label] for label in labels]}
        if batch.wanted:
            parts = [
                (labels == label, timeline, peak[labels == label, None] * shape(timeline))
                for label, timeline in YEARS.items()
            ]
            found["power_kw"] = Profiles(batch.size, parts)
        return found


class Meter(Model[Options]):
    """Reads a series in MW."""

    parameters = {"power_kw": Parameter(unit="MW", kind="series", required=True)}  # noqa: RUF012
    outputs = {"metered": Output(unit="MWh")}  # noqa: RUF012

    def evaluate(self, batch):
        return {"metered": batch.series["power_kw"].integral()}


def plant(**options):
    return {"use": Plant, "record_uncertainty": False, **options}


def formulas(**outputs):
    return {"use": "formula", "outputs": outputs}


def study(*models, n=6, inputs=SIZE, **keys):
    sampler = {"use": "random", "n": n}
    return Study(inputs=inputs, models=list(models), sampler=sampler, analyses=[], **keys)


def expected(runs):
    peak = runs["size"] * 0.99 ** (runs.get("year", 1) - 1)
    return peak * runs["weather_year"].map({label: evening(label) for label in YEARS})


def counts(results):
    return tuple(results.provenance["slow_runs"].values())


def test_lives_of_unequal_years_pass_in_chunks_with_little_memory():
    reader = formulas(value=EVENING, life="life_sum(value)")
    built = study(plant(), reader, n=800, years=7)
    tracemalloc.start()
    runs = built.run().runs
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(runs["value"], expected(runs), rtol=1e-12)
    np.testing.assert_allclose(runs["life"], runs.groupby("run")["value"].transform("sum"))
    assert "power_kw" not in runs
    assert peak < len(runs) * 8760 * 8 / 2


def test_an_unread_series_is_never_asked_for():
    Plant.asked.clear()
    study(plant(), formulas(twice="2 * annual_energy")).run()
    assert Plant.asked
    assert not any(Plant.asked)


def test_a_series_is_scaled_with_its_total_for_the_weather_record():
    runs = study({"use": Plant}, formulas(total="integral(power_kw)"), n=20, years=2).run().runs
    recorded = runs["weather_year"].map({k: shape(v).sum() for k, v in YEARS.items()})
    factors = runs["annual_energy"] / recorded / runs["size"] / 0.99 ** (runs["year"] - 1)
    assert factors.std() > 0.01
    np.testing.assert_allclose(runs["total"], runs["annual_energy"], rtol=1e-12)


def test_prefixes_units_and_formulas_under_set():
    results = study(
        plant(prefix="east_"),
        plant(prefix="west_", set={"size": 10}),
        {"use": Meter, "set": {"power_kw": "(east_power_kw + west_power_kw) / 1000"}},
        {"use": Meter, "prefix": "west_", "set": {"power_kw": "west_power_kw"}},
        {**formulas(top="peak"), "set": {"peak": "series_max(east_power_kw)"}},
    ).run()
    runs = results.runs
    both = runs["east_annual_energy"] + runs["west_annual_energy"]
    np.testing.assert_allclose(runs["metered"], both / 1000)
    np.testing.assert_allclose(runs["west_metered"], runs["west_annual_energy"] / 1000)
    highest = runs["weather_year"].map({k: shape(v).max() for k, v in YEARS.items()})
    np.testing.assert_allclose(runs["top"], runs["size"] * highest)


def test_a_series_is_converted_after_a_model_of_unknown_outputs():
    class EitherWay(Meter):
        parameters = {"power_kw": Parameter(unit="MW", or_series=True)}  # noqa: RUF012

    unknown = {"use": "python", "function": lambda size: {"x": size}, "vectorized": True}
    runs = study(plant(), unknown, EitherWay).run().runs
    np.testing.assert_allclose(runs["metered"], runs["annual_energy"] / 1000)


def test_failed_rows_keep_their_place_in_each_scenario():
    scenarios = {"some": {"models.0.fails_above": 100}, "all": {"models.0.fails_above": 200}}
    chain = [
        plant(),
        formulas(half_kw="power_kw / 2", odd="sqrt(size - 70)"),
        formulas(value=EVENING.replace("power_kw", "half_kw")),
    ]
    runs = study(*chain, n=30, years=2, scenarios=scenarios, max_failed=1).run().runs
    fails = (runs["size"] < 70) | ((runs["size"] > 100) & (runs["scenario"] == "some"))
    assert (fails == (runs["status"] == "failed")).all()
    np.testing.assert_allclose(runs["value"][~fails], expected(runs)[~fails] / 2)


def test_a_step_that_is_not_finite_fails_its_run():
    chain = [plant(), formulas(x="sqrt(power_kw + size - 100)"), formulas(y="integral(x)")]
    runs = study(*chain, max_failed=1).run().runs
    assert ((runs["size"] < 100) == runs["message"].str.contains("a step of x is NaN")).all()


@pytest.mark.parametrize("joint", [False, True])
def test_a_slow_plant_stores_its_series_once_they_are_read(tmp_path, joint):
    keys = {"n": 3, "years": 2, "simulate_years": "all"}
    slow = plant(slow=True, joint=joint)
    first = study(slow, **keys).run(out=tmp_path)
    with sqlite3.connect(tmp_path / "cache.sqlite") as cache:
        assert cache.execute("SELECT count(*) FROM series").fetchone() == (0,)
    cache.close()
    reading = study(slow, formulas(value=EVENING), **keys)
    assert counts(reading.run(out=tmp_path)) == counts(first)
    again = reading.run(out=tmp_path)
    assert counts(again)[0] == counts(study(slow, **keys).run(out=tmp_path))[0] == 0
    fast = study(plant(joint=joint), formulas(value=EVENING), **keys).run()
    np.testing.assert_allclose(again.runs["value"], fast.runs["value"], rtol=1e-14)


def peak_of(power_kw, timeline):
    assert power_kw.shape == (timeline.steps,)
    return {"peak": power_kw.max(), "capped_kw": np.minimum(power_kw, 40)}


def test_a_slow_reader_is_keyed_on_its_series(tmp_path):
    def run(**settings):
        chain = [plant(set=settings), peak_of, formulas(hours="hours_above(capped_kw, 39.9)")]
        return study(*chain, n=3).run(out=tmp_path)

    first = run()
    assert counts(first)[0] == 4
    assert counts(run())[0] == 0
    assert counts(run(size="2 * size"))[0] == 4
    for row in first.runs.itertuples():
        power = row.size * shape(YEARS[row.weather_year])
        assert (row.peak, row.hours) == (power.max(), (power > 39.9).sum())


def own_plant(size):
    return {"energy": size, "power_kw": size * shape(Timeline(35040))}


def test_format_2_is_reused_whole_until_a_series_is_needed(tmp_path):
    study(own_plant, n=2).run(out=tmp_path)
    cache = sqlite3.connect(tmp_path / "cache.sqlite")
    cache.executescript(
        "DROP TABLE series; ALTER TABLE runs DROP COLUMN series; PRAGMA user_version = 2;"
    )
    cache.close()
    assert counts(study(own_plant, formulas(x="energy"), n=2).run(out=tmp_path)) == (0, 3)
    results = study(own_plant, formulas(x="integral(power_kw)"), n=2).run(out=tmp_path)
    assert counts(results) == (3, 0)
    quarter_hours = shape(Timeline(35040)).sum()
    np.testing.assert_allclose(results.runs["x"], results.runs["size"] * quarter_hours / 4)


def test_a_cluster_carries_series_both_ways():
    distributed = pytest.importorskip("distributed")
    chain = [plant(slow=True), peak_of, formulas(value=EVENING)]
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        runs = study(*chain, n=2).run(cluster=client).runs
    np.testing.assert_allclose(runs["value"], expected(runs))
    assert (runs["peak"] > 0.9 * runs["size"]).all()


def test_a_chain_evaluates_gives_series_and_takes_stand_ins():
    built = study(plant(), formulas(value=EVENING))
    assert built.check(effects=True).central["value"] > 0
    chain = built.run().chain()
    table = pd.DataFrame({"size": [1.0, 2.0], "weather_year": ["2020", "2019"]})
    np.testing.assert_allclose(chain.evaluate(table)["value"], expected(table))
    timeline, values = chain.series("power_kw", table).row(1)
    assert timeline == YEARS["2019"]
    np.testing.assert_array_equal(values, 2 * shape(timeline))
    assert chain.stages[1].reads(["annual_energy", "other"]) == {"annual_energy"}

    numbers = {"annual_energy": np.array([8760.0, 876.0])}
    with pytest.raises(InputError, match="stand-in does not give"):
        chain.evaluate(table, {chain.stages[0]: lambda rows: numbers})
    flat = {**numbers, "power_kw": Profiles.from_array(timeline, np.full((2, 8760), 5.0))}
    found = chain.evaluate(table, {chain.stages[0]: lambda rows: flat})
    np.testing.assert_allclose(found["value"], numbers["annual_energy"] * 33 / 24)


def with_default(annual_energy, power_kw=7.0):
    return {"x": np.broadcast_to(power_kw, np.shape(annual_energy))}


def test_the_name_keeps_any_meaning_that_a_study_gave_it():
    keeps = {"use": "python", "function": with_default, "vectorized": True}
    results = study(plant(), keeps).run()
    assert (results.runs["x"] == 7).all()
    assert "remove the default" in " ".join(results.warnings)

    chain = [plant(), formulas(y="2 * power_kw"), keeps, Meter]
    runs = study(*chain, inputs={**SIZE, "power_kw": 3}).run().runs
    assert (runs[["x", "y"]] == [3, 6]).all(axis=None)
    np.testing.assert_allclose(runs["metered"], runs["annual_energy"] / 1000)

    chain = [plant(), formulas(power_kw="size", y="power_kw"), formulas(z="power_kw")]
    runs = study(*chain).run().runs
    assert runs[["power_kw", "y", "z"]].eq(runs["size"], axis=0).all(axis=None)


def test_an_undeclared_output_hides_a_series_and_reruns_no_plant(tmp_path):
    def after_plant(function, *later):
        own = {"use": "python", "function": function, "vectorized": True}
        return study(plant(slow=True), own, *later, n=2).run(out=tmp_path)

    after_plant(lambda size: {"other": size})
    results = after_plant(
        lambda size: {"power_kw": size},
        formulas(y="2 * power_kw"),
        plant(prefix="b_", set={"size": "power_kw"}),
    )
    assert counts(results) == (0, 3)
    np.testing.assert_allclose(results.runs["y"], 2 * results.runs["size"])
    np.testing.assert_allclose(results.runs["b_annual_energy"], results.runs["annual_energy"])

    results = after_plant(lambda size: {"other": size}, formulas(value=EVENING))
    assert counts(results)[0] == 3
    np.testing.assert_allclose(results.runs["value"], expected(results.runs))


OUTAGES = {"use": "availability", "components": {"grid": {"availability": 0.9}}}


@pytest.mark.parametrize(
    ("between", "remedy"),
    [
        (OUTAGES, "power_kw * availability"),
        (formulas(net="annual_energy * 0.97"), "power_kw * net / annual_energy"),
        (formulas(net_kw="power_kw * 0.97"), "net_kw"),
    ],
)
def test_a_loss_between_plant_and_reader_is_not_bypassed_silently(between, remedy):
    def warned(series):
        results = study(plant(), between, formulas(x=f"integral({series})")).run()
        return [each for each in results.warnings if "leave that out" in each]

    assert f'"{remedy}"' in warned("power_kw")[0]
    assert not warned(remedy)


def test_a_reader_that_heeds_one_loss_is_told_of_the_other():
    def warned(net):
        reader = formulas(x="integral(power_kw * availability)")
        return study(plant(), OUTAGES, formulas(net=net), reader).run().warnings

    assert any("does not include net" in each for each in warned("annual_energy * 0.97"))
    assert not any("does not include" in each for each in warned("annual_energy * availability"))


def test_a_formula_whose_series_nothing_reads_is_named():
    between = formulas(lost="power_kw * 2", used="power_kw / 2", x="integral(used)")
    (warning,) = study(plant(), between).run().warnings
    assert "lost is a time series, and nothing reads it" in warning


def test_other_models_in_between_draw_no_warning():
    between = formulas(income="annual_energy * 0.05")
    assert not study(plant(), between, formulas(x="integral(power_kw)")).run().warnings


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        ([formulas(x="size"), Meter], "No earlier model gives one"),
        ([plant(prefix="a_"), Meter], 'set.power_kw = "a_power_kw"'),
        ([plant(), {"use": Meter, "set": {"power_kw": 5}}], "give the name of a series"),
        ([plant(), {"use": Meter, "set": {"power_kw": "size"}}], "must read a time series"),
        ([plant(), plant(prefix="b", set={"size": "power_kw"})], "Reduce it"),
        ([plant(), {"use": Meter, "set": {"power_kw": "power_kw * 0.9"}}], "factor of 1,000"),
        ([plant(), formulas(x="integral(size)")], "is given a number"),
        ([plant(), formulas(x="life_sum(power_kw)", y="size")], "is given a series"),
        ([plant(), formulas(x="integral(power_kv)")], "power_kw"),
    ],
)
def test_bad_wiring_is_refused_with_a_remedy(chain, message):
    with pytest.raises(sunodds.InputError, match=message.replace("*", r"\*")):
        study(*chain).check()
