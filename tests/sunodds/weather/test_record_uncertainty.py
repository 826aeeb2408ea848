import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_record import RecordedPlant
from scipy import stats

import sunodds
from sunodds import Declaration, InputError, Model, Output
from sunodds.weather import RecordUncertainty, WeatherOptions, site_years

ENERGIES = [103.0, 96.0, 99.0, 106.0, 101.0, 94.5, 98.0, 102.0]
INPUTS = ["record.mean_error", "record.unseen_years"]
SIZE = {"size": {"dist": "uniform", "low": 0.9, "high": 1.1}}


def study(model=(), n=200, after=(), **keys):
    models = [{"use": RecordedPlant, "energies": ENERGIES, **dict(model)}, *after]
    return sunodds.Study(models=models, **{"sampler": {"n": n}, "analyses": []} | keys)


def student(energies, p, years):
    count = len(energies)
    error = np.std(energies, ddof=1) * np.sqrt(1 / count + 1 / years)
    return np.mean(energies) - stats.t.ppf(p / 100, count - 1) * error


def p_values(table):
    return table.query("output == 'annual_energy'").set_index(["years", "p"])["value"]


@pytest.mark.parametrize("count", [3, 5, 8])
def test_one_year_follows_students_prediction(count):
    points = stats.qmc.Sobol(3, rng=0).random(2**17)
    picks, energies = (points[:, 0] * count).astype(int), np.array(ENERGIES[:count])
    factors = RecordUncertainty(energies).factors(picks, stats.norm.ppf(points[:, 1]), points[:, 2])
    for p in (10, 50, 90, 99):
        found = np.quantile(energies[picks] * factors, 1 - p / 100)
        assert found == pytest.approx(student(energies, p, 1), rel=3e-3)


@given(st.lists(st.floats(1, 1e3), min_size=2, max_size=30), st.floats(-8, 8), st.floats(0, 1))
def test_factors_are_positive_and_leave_central_runs_alone(totals, error, position):
    record, picks = RecordUncertainty(totals), np.arange(len(totals))
    assert (record.factors(picks, 0, 0.5) == 1).all()
    factors = record.factors(picks, error, position)
    assert np.isfinite(factors).all() and (factors > 0).all()


def test_a_record_needs_two_positive_years():
    for totals in ([1], [1, 0], [1, np.nan]):
        with pytest.raises(InputError, match="positive total"):
            RecordUncertainty(totals)


def test_an_exceptional_year_stays_as_bad():
    energies = [*np.linspace(98, 102, 19), 80]
    runs = study({"energies": energies}, n=4000).run().runs
    assert runs["annual_energy"].quantile(0.01) < 80.5 < student(energies, 99, 1)


def test_ten_real_years(data_dir):
    weather = str(data_dir / "weather/northern-california/200*.csv")
    model = {"use": "pv", "weather": weather, "set": {"dc_kw": 1000, "degradation": 0}}
    results = sunodds.Study(models=[model], years=25, sampler={"n": 2000}).run()
    tables = results.analyses["summary"]
    found = p_values(tables["exceedance"])
    assert found[1, 99] == pytest.approx(1.498e6, rel=2e-3)
    assert found[25, 90] == pytest.approx(1.6189e6, rel=1e-3)
    budget = tables["budget"].query("output == 'annual_energy' and years == 25")
    assert budget.set_index("source")["share"]["record.mean_error"] == pytest.approx(
        0.714, abs=0.04
    )

    runs = results.runs
    np.testing.assert_allclose(runs.filter(regex="^energy_").sum(axis=1), runs["annual_energy"])
    lost = runs.filter(regex="_loss_kwh$").sum(axis=1)
    np.testing.assert_allclose(runs["nominal_energy"] - lost, runs["annual_energy"])
    at_ratio = runs["performance_ratio"] * runs["poa_insolation"]
    np.testing.assert_allclose(at_ratio, runs["specific_yield"])
    np.testing.assert_allclose(1000 * runs["specific_yield"], runs["annual_energy"])


def test_it_can_be_turned_off():
    runs = study({"record_uncertainty": False}).run().runs
    assert not set(INPUTS) & set(runs) and set(runs["annual_energy"]) == set(ENERGIES)


def test_a_slow_model_is_run_only_once_on_each_year():
    results = study({"slow": True}, n=1000, years=10, analyses=["summary"]).run(workers=1)
    assert results.provenance["slow_runs"]["simulated"] == len(ENERGIES)
    found = p_values(results.analyses["summary"]["exceedance"])
    assert found[10, 90] == pytest.approx(student(ENERGIES, 90, 10), rel=3e-3)


def test_the_surrogate_scales_its_predictions_too():
    after = [{"use": "formula", "outputs": {"per_size": "annual_energy / size"}}]
    results = study({"slow": True}, n=48, years=10, inputs=SIZE, after=after).run(workers=1)
    table = results.analyses["surrogate"]["exceedance"].query("output == 'per_size'")
    found = table.set_index(["years", "p"])["value"]
    assert found[10, 90] == pytest.approx(student(ENERGIES, 90, 10), rel=2e-3)
    assert found[1, 90] == pytest.approx(student(ENERGIES, 90, 1), rel=2e-3)


def test_the_runs_on_each_year_give_the_surrogate_the_years_that_no_run_drew():
    energies = np.random.default_rng(0).permutation(np.linspace(92, 108, 18)).tolist()
    results = study({"slow": True, "energies": energies}, n=12, years=10, inputs=SIZE).run(
        workers=1
    )
    assert results.provenance["slow_runs"]["simulated"] == 12 + 18
    chain = results.chain()
    assert chain.recorded_year_runs(chain.stages[0])["annual_energy"].tolist() == energies
    generator, tables = np.random.default_rng(1), results.analyses["surrogate"]
    mean = student(energies, 100 * generator.random(10**6), 10)
    truth = np.quantile(mean * generator.uniform(0.9, 1.1, 10**6), 0.5)
    assert p_values(tables["exceedance"])[10, 50] == pytest.approx(truth, rel=1e-3)
    assert tables["fit"]["runs"].item() == 12


def test_the_surrogate_looks_up_a_year_that_only_those_runs_had():
    results = study({"slow": True}, n=4, analyses=["surrogate"]).run(workers=1)
    tables = results.analyses["surrogate"]
    assert tables["fit"]["method"].item() == "table"
    assert p_values(tables["exceedance"])[1, 90] == pytest.approx(student(ENERGIES, 90, 1), 1e-3)


class Outside(Model[WeatherOptions]):
    """A plugin's model that knows nothing of the record's uncertainty."""

    def declare(self, context):
        self.site = site_years(context, self.options.weather, self.options.weather_format)
        outputs = {name: Output() for name in ("area", "sun", "cost", "profit")}
        return Declaration(
            parameters=self.site.parameters, inputs=self.site.inputs, outputs=outputs
        )

    def evaluate(self, batch):
        sums = {label: year.data["ghi"].mean() for label, year in self.site.years.items()}
        sun = np.array([sums[label] for label in self.site.labels(batch)])
        return {"area": 7, "sun": sun, "cost": 5 / sun, "profit": 2 * sun - 1000}


def test_other_outputs_follow_the_main_one(frame, sam_csv):
    paths = [sam_csv(frame * share, f"{share}.csv") for share in (0.94, 0.97, 1)]
    results = sunodds.Study(models=[{"use": Outside, "weather": paths}], analyses=[]).run()
    runs = results.runs
    assert runs["sun"].nunique() > 50 and (runs["area"] == 7).all()
    np.testing.assert_allclose(runs["cost"], 5 / runs["sun"])
    np.testing.assert_allclose(runs["profit"], 2 * runs["sun"] - 1000)
    (warning,) = results.warnings
    assert "Only 3 years of weather say little about the climate" in warning


def test_scenarios_keep_their_differences_from_year_to_year():
    gains = np.array([1.5, 1, 1, -1, 1, 1, 1, 1.5])
    scenarios = {"a": {}, "b": {"models.0.energies": list(ENERGIES + gains)}}
    runs = study(n=2000, scenarios=scenarios).run().runs
    wide = runs.pivot(index="run", columns="scenario", values="annual_energy")
    assert (wide["b"] < wide["a"]).mean() == pytest.approx(1 / 8, abs=0.03)


def test_a_study_may_use_the_names_for_something_else():
    own = {name: {"dist": "uniform", "low": 5, "high": 6} for name in INPUTS}
    seen = []

    def later(**values):
        seen.append(set(values))
        return {"twice": 2 * values["annual_energy"]}

    after = [{"use": "python", "function": later, "vectorized": True}]
    runs = study(inputs=own, after=after).run().runs
    assert runs[INPUTS].gt(5).all(axis=None) and runs["record.mean_error_"].min() < -2
    assert seen[0] == {*INPUTS, "weather_year", "annual_energy"}


def test_runs_can_be_repeated_from_their_table():
    results = study(inputs=SIZE).run()
    table = results.runs[["size", "weather_year", *INPUTS]]
    again = study(sampler={"use": "table", "file": table}).run()
    np.testing.assert_allclose(again.runs["annual_energy"], results.runs["annual_energy"])
    assert not again.warnings
    chain = results.chain()
    assert chain.evaluate(table)["annual_energy"].equals(results.runs["annual_energy"])
    recorded = chain.evaluate(table.drop(columns=INPUTS))["annual_energy"]
    np.testing.assert_allclose(
        chain.unscaled_outputs(chain.stages[0], results.runs)["annual_energy"], recorded
    )


def choice(values=("2000", "2001", "2002"), **keys):
    return {"inputs": {"weather_year": {"dist": "choice", "values": list(values), **keys}}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (choice(weights=[1, 1, 2]), "not a choice among equally likely years"),
        (choice() | {"years": 3}, "not per_year"),
        (
            {"model": {"set": {"weather_year": "where(year > 1, '2000', '2001')"}}, "years": 2},
            "a formula chooses",
        ),
        (
            {"sampler": {"use": "table", "file": pd.DataFrame({"weather_year": ["2000", "2001"]})}},
            "a table gives the years",
        ),
    ],
)
def test_years_that_the_study_picks_stay_as_recorded_with_a_warning(keys, cause):
    results = study(**keys).run()
    assert set(results.runs["annual_energy"]) <= set(ENERGIES)
    assert any(cause in w and "record_uncertainty = false" in w for w in results.warnings)


def test_a_choice_of_some_years_is_a_record_of_its_own():
    runs = study(n=6000, **choice(map(str, range(2000, 2006)))).run().runs
    found = runs["annual_energy"].quantile(0.1)
    assert found == pytest.approx(student(ENERGIES[:6], 90, 1), rel=3e-3)


def test_a_fixed_year_is_left_alone():
    results = study({"set": {"weather_year": "'2001'"}}).run()
    assert set(results.runs["annual_energy"]) == {96} and not results.warnings


def test_a_year_that_fails_is_named():
    results = study({"energies": [*ENERGIES, -1]}, max_failed=0.5).run()
    assert any("fails with central inputs on the weather of 2008" in w for w in results.warnings)


def test_a_central_run_that_hardly_feels_the_weather_is_warned_of(frame, sam_csv):
    paths = [sam_csv(frame * share, f"{share}.csv") for share in (0.92, 0.94, 0.96, 0.98, 1)]
    model = {"use": "pv", "weather": paths, "set": {"dc_kw": 1000}}

    def warnings(values):
        limit = {"dist": "discrete", "values": values, "weights": [6, 4]}
        inputs = {"grid_limit_kw": limit}
        found = sunodds.Study(inputs=inputs, models=[model], analyses=[]).run().warnings
        return [warning for warning in found if "varies between years" in warning]

    assert warnings([150, 2000]) and not warnings([1500, 2000])


def test_a_central_run_that_gives_nothing_is_warned_of():
    inputs = {"size": {"dist": "discrete", "values": [0, 1], "weights": [6, 4]}}
    assert any("at which the plant produces" in w for w in study(inputs=inputs).run().warnings)


def test_two_years_give_no_figure_that_looks_certain():
    results = study({"energies": [95, 105]}, n=2000, analyses=["summary"]).run()
    p99 = results.analyses["summary"]["exceedance"].query("p == 99").iloc[0]
    assert 0 < p99["low"] < p99["high"] < 50


def test_a_design_to_fill_in_has_the_recorded_years_alone(tmp_path):
    drawn = study(inputs=SIZE).sample(tmp_path / "design.csv")
    table = pd.read_csv(tmp_path / "design.csv")
    assert list(drawn) == ["run", "size", "weather_year"] and not set(INPUTS) & set(table)
    table.assign(energy=table["size"]).to_csv(tmp_path / "design.csv", index=False)
    warnings = sunodds.analyze(tmp_path / "design.csv", "summary").warnings
    assert any("on the recorded years alone" in warning for warning in warnings)
