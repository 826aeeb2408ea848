from pathlib import Path

import numpy as np
import pytest

import sunodds
from sunodds import Declaration, InputError, Model, Output
from sunodds._files.locator import Locator
from sunodds.weather import WeatherOptions, site_years


class Irradiation(Model[WeatherOptions]):
    def declare(self, context):
        self.site = site_years(context, self.options.weather, self.options.weather_format)
        outputs = {"sun": Output("irradiation", "Wh/m²")}
        return Declaration(
            parameters=self.site.parameters, inputs=self.site.inputs, outputs=outputs
        )

    def evaluate(self, batch):
        sums = {label: y.data["ghi"].sum() * y.step_h for label, y in self.site.years.items()}
        return {"sun": [sums[label] for label in self.site.labels(batch)]}


def run(weather, n=6, model=(), **keys):
    keys.setdefault("inputs", {})
    models = [{"use": Irradiation, "weather": weather, "record_uncertainty": False, **dict(model)}]
    return sunodds.Study(models=models, sampler={"use": "lhs", "n": n}, analyses=[], **keys).run()


def central_sun(results):
    label = results.chain().stages[0].model.site.central
    return results.runs.set_index("weather_year")["sun"].loc[[label]].iloc[0]


@pytest.fixture
def three(made_up, sam_csv):
    """Three files whose names do not sort as their years do, and each year's irradiation."""
    years = {year: made_up(str(year), str(year + 1)) for year in (2017, 2018, 2019)}
    paths = [sam_csv(data, f"{name}.csv") for name, data in zip("bca", years.values(), strict=True)]
    return str(paths[0].parent / "?.csv"), {str(y): d["ghi"].sum() for y, d in years.items()}


def test_years_are_drawn_equally_often_around_the_median_one(three):
    pattern, sums = three
    results = run(pattern, n=12)
    runs = results.runs
    assert runs["weather_year"].value_counts().to_dict() == dict.fromkeys(sums, 4)
    np.testing.assert_allclose(runs["sun"], runs["weather_year"].map(sums))
    assert central_sun(results) == pytest.approx(np.median(list(sums.values())))
    (warning,) = results.warnings
    assert "Only 3 years of weather" in warning and "1 year in 4 is worse" in warning


def test_each_year_of_life_has_its_own_weather(three):
    runs = run(three[0], years=8).runs
    assert (runs.groupby("run")["weather_year"].nunique() > 1).all()


def test_a_study_may_choose_the_year(three):
    pattern, sums = three
    results = run(pattern, model={"set": {"weather_year": 2019}})
    np.testing.assert_allclose(results.runs["sun"], sums["2019"])
    (warning,) = results.warnings
    assert "Year-to-year variability of the weather is left out" in warning
    two = {"weather_year": {"dist": "choice", "values": ["2017", "2019"], "per_year": True}}
    assert "Only 2 years of weather" in run(pattern, inputs=two).warnings[0]
    with pytest.raises(InputError, match="no such year"):
        run(pattern, model={"set": {"weather_year": 1999}})


def test_several_years_in_one_file(made_up, sam_csv):
    results = run(sam_csv(made_up("2017", "2019-03")))
    assert set(results.runs["weather_year"]) == {"2017", "2018"}
    assert "The 59 days outside its whole years are not used" in results.warnings[0]


def test_files_of_the_same_year_go_by_their_names(frame, sam_csv):
    paths = [sam_csv(frame, "measured.csv"), sam_csv(frame * 0.98, "satellite.csv")]
    assert set(run(paths).runs["weather_year"]) == {"measured", "satellite"}


def test_files_of_the_same_name_go_by_their_folders(frame, sam_csv):
    paths = [sam_csv(frame, "a/tmy.csv"), sam_csv(frame * 0.98, "b/tmy.csv")]
    assert set(run(paths).runs["weather_year"]) == {"a/tmy", "b/tmy"}


def test_a_lone_year_is_warned_of(frame, site):
    (warning,) = run(frame, model={"weather_format": site()}).warnings
    assert "Year-to-year variability of the weather is left out" in warning
    yearly = {"dist": "normal", "mean": 1, "sd": 0.03, "per_year": True}
    models = [
        {"use": Irradiation, "weather": "pvlib:723170TYA.CSV"},
        {"use": "formula", "outputs": {"varied": "sun * factor"}},
    ]
    assert not sunodds.Study(inputs={"factor": yearly}, models=models, analyses=[]).run().warnings


def test_alike_notes_make_one_warning(made_up, sam_csv):
    paths = []
    for year in (2017, 2018, 2019):
        data = made_up(str(year), str(year + 1))
        paths.append(sam_csv(data.drop(data.index[year + 11]), f"{year}.csv"))
    warning, _few_years = run(paths).warnings
    assert "2017.csv: Rows are missing and interpolated at 2017-03-26 12:00" in warning
    assert "Likewise in 2018.csv and 2019.csv" in warning


def test_refusals(frame, sam_csv):
    with pytest.raises(InputError, match="different sites"):
        run(["pvlib:723170TYA.CSV", "pvlib:703165TY.csv"])
    with pytest.raises(InputError, match="2018-01-01 to 2018-06-30, which is less than a year"):
        run(sam_csv(frame.loc[:"2018-06"]))
    with pytest.raises(InputError, match="hold the same weather"):
        run([sam_csv(frame, "a.csv"), sam_csv(frame, "a - Copy.csv")])
    with pytest.raises(InputError, match="empty list"):
        run([])


def test_an_edited_file_is_read_again(frame, sam_csv):
    before, after = (run(sam_csv(frame * factor)).runs["sun"].mean() for factor in (1, 0.9))
    assert after == pytest.approx(0.9 * before)


def test_the_california_years(data_dir):
    folder = data_dir / "weather/northern-california"
    results = run(str(folder / "*.csv"), n=18)
    sums = {
        p.stem: np.loadtxt(p, delimiter=",", skiprows=3, usecols=5).sum() / 2
        for p in folder.iterdir()
    }
    assert dict(zip(results.runs["weather_year"], results.runs["sun"], strict=True)) == sums
    assert central_sun(results) == sorted(sums.values())[8]
    assert not results.warnings


def test_the_weather_is_described_for_the_report(three):
    pattern, sums = three
    context = sunodds.ModelContext(_locator=Locator(Path.cwd()))
    years = site_years(context, pattern).years
    (described,) = context._weather
    ghi = np.array(list(sums.values())) / 1000
    assert described.yearly["GHI (kWh/m²)"] == pytest.approx(dict(zip(sums, ghi, strict=True)))
    assert sum(described.monthly["GHI (kWh/m²)"]) == pytest.approx(ghi.mean())
    july = np.mean([y.data["temp_air"][y.data.index.month == 7].mean() for y in years.values()])
    assert described.monthly["Air temperature (°C)"][6] == pytest.approx(july)
    facts = described.facts
    assert facts["Years"] == "3 years, 2017 to 2019" and facts["Files"] == "b.csv, c.csv, a.csv"
    assert facts["Error of the mean GHI"].startswith(f"{ghi.std(ddof=1) / ghi.mean() / 3**0.5:.1%}")


def test_a_typical_year_is_described_as_one():
    context = sunodds.ModelContext(_locator=Locator(Path.cwd()))
    site_years(context, "pvlib:723170TYA.CSV")
    facts = context._weather[0].facts
    assert facts["Source"] == "TMY3" and facts["Years"].startswith("a typical year")
    assert facts["Mean GHI"] == "1,566 kWh/m² a year" and "Error of the mean GHI" not in facts
