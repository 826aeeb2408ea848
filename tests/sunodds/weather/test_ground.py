from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import sunodds
from sunodds import Declaration, InputError, Model, Options, Output
from sunodds._files.locator import Locator
from sunodds._study.keys import ModelKeys
from sunodds.weather import WeatherFormat, WeatherOptions, read_weather, site_years

ERROR = "ground.correction_error"
PLACE = {"latitude": 36.1, "longitude": -79.95, "elevation": 273}


class Plant(Model[WeatherOptions]):
    """Knows nothing of ground. Its energy goes with the square of DNI."""

    slow = False

    def declare(self, context):
        self.site = site_years(context, self.options.weather, self.options.weather_format)
        outputs = {"annual_energy": Output("energy", "kWh"), "air": Output("air", "°C")}
        site = self.site
        return Declaration(
            parameters=site.parameters, inputs=site.inputs, outputs=outputs, slow=self.slow
        )

    def evaluate(self, batch):
        means = {label: year.data.mean() for label, year in self.site.years.items()}
        rows = [means[label] for label in self.site.labels(batch)]
        return {
            "annual_energy": [row["dni"] ** 2 for row in rows],
            "air": [row["temp_air"] for row in rows],
        }


class SlowPlant(Plant):
    slow = True


@pytest.fixture
def record(made_up):
    return made_up("2017", "2020")


@pytest.fixture
def minutes(made_up):
    """The record's 2018 in steps of 10 minutes."""
    return made_up("2017", "2020", "10min").loc["2018"]


def read(record, **keys):
    context = sunodds.ModelContext(
        _locator=Locator(Path.cwd()),
        _adaptation=ModelKeys(use="", **keys).adaptation,
    )
    return site_years(context, record, WeatherFormat(**PLACE)), context


def whole(site):
    return pd.concat(year.data for year in site.years.values())


def study(record, ground, use=Plant, n=16, model=(), **keys):
    block = {"use": use, "weather": record, "weather_format": PLACE, "ground": ground}
    block |= {"record_uncertainty": False, **dict(model)}
    return sunodds.Study(models=[block], sampler={"n": n}, **{"analyses": [], **keys})


def daily(data):
    return data[["ghi"]].groupby(data.index.date).sum().rename_axis("date") / 6000


def with_gaps(data):
    hours = np.arange(len(data)) // 6
    return data[(hours % 200 > 8) & (hours // 600 != 5)]


def with_zeros(data):
    data.loc["2018-05-03":"2018-05-20"] = 0
    return data


FORMS = {
    "ten minutes": lambda data: data,
    "UTC": lambda data: data.tz_convert("UTC").tz_localize(None),
    "another zone": lambda data: data.tz_convert("Asia/Kolkata"),
    "daylight saving": lambda data: data.tz_convert("America/New_York").tz_localize(None),
    "daylight only": lambda data: data[data["ghi"] > 0],
    "gaps": with_gaps,
    "an offset": lambda data: data + 8,
    "an outage of zeros": with_zeros,
    "seven minutes": lambda data: data.resample("1min").interpolate().iloc[::7],
    "a changed step": lambda d: pd.concat([d.loc[:"2018-06"], d.loc["2018-07":].iloc[::3]]),
    "three hours": lambda data: data.resample("3h").mean(),
    "newest first": lambda data: data[::-1],
    "days": lambda data: daily(data).rename(columns={"ghi": "GHI (kWh/m²/day)"}),
    "days in MJ, unstated": lambda data: daily(data) * 3.6,
    "days in Wh, unstated": lambda data: daily(data) * 1000,
    "days by their end": lambda data: data.resample("D", label="right").mean(),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_a_station_gives_its_level(record, minutes, tmp_path, form):
    station = FORMS[form](0.93 * minutes[["ghi"]])
    if form.startswith("days"):
        station.to_csv(tmp_path / "station.csv", index_label="time")
        station = tmp_path / "station.csv"
    site, _ = read(record, ground=station)
    assert whole(site)["ghi"].sum() / record["ghi"].sum() == pytest.approx(0.93, abs=0.002)
    assert site.corrections["ghi"].days > 270


def test_nights_without_rows_do_not_move_the_clock(record):
    station = 0.93 * record.loc["2018", ["ghi"]]
    site, _ = read(record, ground=station[station["ghi"] > 0])
    assert site.corrections["ghi"].slope == pytest.approx(0.93, abs=0.002)


def test_a_campbell_loggers_file(record, tmp_path):
    head = (
        '"TOA5","Site","CR1000"\n"TIMESTAMP","RECORD","GHI_Avg"\n"TS","RN","W/m^2"\n"","","Avg"\n'
    )
    hours = record.loc["2018-03":"2018-06", "ghi"].tz_localize(None)
    rows = "".join(f'"{time}",1,{0.93 * value:.2f}\n' for time, value in hours.items())
    (tmp_path / "site.dat").write_text(head + rows)
    ground = {"file": tmp_path / "site.dat", "format": {"columns": {"ghi": "GHI_Avg"}}}
    assert read(record, ground=ground)[0].corrections["ghi"].slope == pytest.approx(0.93, abs=1e-3)


def test_days_on_which_the_tracker_stopped_are_left_out(record):
    station = record.loc["2018", ["ghi", "dni"]]
    clear = station["dni"].groupby(station.index.date).transform("max") > 800
    stopped = clear & station.index.month.isin([5, 6, 7, 8]) & (station.index.hour >= 12)
    site, context = read(record, ground=station.assign(dni=station["dni"].mask(stopped, 2)))
    assert site.corrections["dni"].slope == pytest.approx(1)
    assert any("stopped tracker" in note for note in context._weather[0].repairs)


def test_a_sensor_that_changes_is_warned_of(record):
    station = record.loc["2018", ["ghi"]]
    assert not read(record, ground=station)[1]._weather[0].repairs
    station.loc["2018-09":"2018-10"] *= 0.8
    (note,) = read(record, ground=station)[1]._weather[0].repairs
    assert "2018-09 (-" in note and "2018-10 (-" in note


def test_the_unit_of_daily_dni_is_told_in_winter_too(record):
    days = record.loc["2017-11":"2018-01", ["dni"]].resample("D").sum() / 1000
    site, _ = read(record, ground=1.1 * days.tz_localize(None))
    assert site.corrections["dni"].slope == pytest.approx(1.1)


def test_a_campaign_may_come_in_several_files_and_years(record, tmp_path):
    for name, days in (("a", slice("2017-03", "2017-08")), ("b", slice("2018-09", "2019-02"))):
        (1.04 * record.loc[days]).to_csv(tmp_path / f"{name}.csv")
    site, context = read(record, ground=str(tmp_path / "*.csv"))
    np.testing.assert_allclose(whole(site)["ghi"], 1.04 * record["ghi"], rtol=1e-6)
    lines = context._weather[0].correction
    assert lines["Campaign"] == "Mar 2017 to Feb 2019; 365 days used"
    assert lines["GHI in held-out months"].startswith("RMS error 0.0% in 12 months (4.")


@pytest.mark.parametrize("columns", [["ghi"], ["dni"], ["ghi", "dni"]])
def test_the_components_stay_consistent_and_the_night_dark(record, columns):
    station = record.loc["2018", ["ghi", "dni"]] * [1.02, 1.08]
    data = whole(read(record, ground=station[columns])[0])
    sun = pvlib.solarposition.ephemeris(data.index, 36.1, -79.95)
    height = np.maximum(np.cos(np.radians(sun["zenith"])), 0)
    np.testing.assert_allclose(data["dhi"] + data["dni"] * height, data["ghi"], atol=0.3)
    assert (data[record["ghi"].to_numpy() == 0][["ghi", "dni", "dhi"]] == 0).all(axis=None)
    assert (data >= 0).drop(columns="temp_air").all(axis=None) and data["dni"].max() < 1200
    for name in columns:
        gain = {"ghi": 1.02, "dni": 1.08}[name]
        assert data[name].sum() / record[name].sum() == pytest.approx(gain, abs=1e-3)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.shift(3, "h"), "do not fit the sun.*ground.format.shift_minutes"),
        (lambda data: data / 6, "too weak.*ground.format.units"),
        (lambda data: data.shift(4 * 365 + 1, "D"), "0 whole days in common"),
        (lambda data: data.shift(365, "D"), "correlation of"),
        (lambda data: data.resample("MS").mean(), "daily sums or finer"),
        (lambda data: data.assign(latitude=39, longitude=-79.95), "322 km"),
        (lambda data: daily(data).set_axis(["GHI (MJ/m2)"], axis=1), "same unit"),
        (lambda data: 3.6 * daily(data).set_axis(["GHI (kWh/m2)"], axis=1), "atmosphere"),
    ],
)
def test_a_wrong_station_is_refused(record, minutes, spoil, cause):
    with pytest.raises(InputError, match=f"ground: .*{cause}"):
        read(record, ground=spoil(minutes[["ghi"]]))


def test_a_typical_year_and_a_model_without_weather_are_refused(record):
    with pytest.raises(InputError, match="typical year"):
        study("pvlib:723170TYA.CSV", record.loc["2018"])
    with pytest.raises(InputError, match="reads none"):
        sunodds.Study(models=[{"use": "formula", "outputs": {"y": "1"}, "ground": record}])


def test_the_error_moves_a_model_as_its_weather_would(record):
    ground = {"file": 0.95 * record.loc["2018"], "sensor_uncertainty": "3%"}
    results = study(record, ground, years=2).run()
    runs, fit = results.runs, results.chain().stages[0].corrections["dni"]
    assert fit.uncertainty == pytest.approx(np.hypot(0.03, 0.01))
    recorded = record.groupby(record.index.year.astype(str)).mean().loc[runs["weather_year"]]
    dni = 0.95 * recorded["dni"].to_numpy() * np.exp(fit.uncertainty * runs[ERROR])
    np.testing.assert_allclose(runs["annual_energy"], dni**2, rtol=1e-5)
    np.testing.assert_allclose(runs["air"], recorded["temp_air"])
    assert runs.groupby("run")[ERROR].nunique().eq(1).all() and runs[ERROR].std() > 0.9


def test_pv_and_hres_move_with_the_error(record):
    ground, moves = 0.95 * record.loc["2018"], pd.DataFrame({ERROR: [0.0, -2.0]})
    hres = {"load": {"values": [1000] * 8760}, "pv": {"power_kw": 100}}
    record["wind_speed"] = 2.0
    for use, options, output in (
        ("pv", {"set": {"dc_kw": 100}}, "annual_energy"),
        ("hres", hres, "served_kwh"),
    ):
        chain = study(record, ground, use, n=2, model=options).run().chain()
        energy = chain.evaluate(moves.assign(weather_year="2018"))[output]
        darker = study(record, ground * np.exp(-2 * np.hypot(0.02, 0.01)), use, 2, options).run()
        truth = darker.chain().evaluate(moves.assign(weather_year="2018"))[output][0]
        assert energy[1] == pytest.approx(truth, rel=0.003) and energy[1] < 0.96 * energy[0]


def test_a_users_input_of_the_same_name_is_another(record):
    models = [
        {"use": Plant, "weather": record, "weather_format": PLACE, "ground": record.loc["2018"]},
        lambda **given: {"count": len(given), "own": given[ERROR]},
    ]
    inputs = {ERROR: {"dist": "uniform", "low": 5, "high": 6}}
    runs = sunodds.Study(inputs=inputs, models=models, sampler={"n": 8}, analyses=[]).run().runs
    assert runs["own"].between(5, 6).all() and runs[f"{ERROR}_"].abs().max() < 4
    assert (runs["count"] == 4).all()


def test_a_models_own_option_called_ground_is_its_own():
    class Own(Options):
        ground: float

    class Albedo(Model[Own]):
        outputs = {"y": Output()}  # noqa: RUF012

        def evaluate(self, batch):
            return {"y": self.options.ground}

    inputs = {"models": [{"use": Albedo, "ground": 0.3}], "sampler": {"n": 2}, "analyses": []}
    assert (sunodds.Study(**inputs).run().runs["y"] == 0.3).all()


def test_a_changed_station_reruns_a_slow_model_and_a_changed_sensor_hardly(record, tmp_path):
    def run(gain, sensor):
        (gain * record.loc["2018", ["ghi"]]).to_csv(tmp_path / "station.csv")
        ground = {"file": tmp_path / "station.csv", "sensor_uncertainty": sensor}
        fast = study(record, ground).run().runs["annual_energy"]
        slow = study(record, ground, SlowPlant).run(out=tmp_path / "out", workers=1)
        np.testing.assert_allclose(slow.runs["annual_energy"], fast)
        return slow.provenance["slow_runs"]["simulated"]

    assert [run(0.95, 0.02), run(0.95, 0.03), run(0.9, 0.03)] == [4, 1, 4]


@pytest.fixture
def second(made_up):
    """The record's weather from a source that is too bright and too warm, with half-hour steps."""
    data = made_up("2017", "2020", "30min") * [1.1, 1.1, 1.1, 0]
    hourly = made_up("2017", "2020")["temp_air"]
    return data.assign(temp_air=hourly.reindex(data.index).interpolate() + 2).tz_convert("UTC")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data, gap: data[~gap],
        lambda data, gap: data.mask(np.outer(gap, [True, True, True, False]), 0),
        lambda data, gap: data.mask(np.outer(gap, [True] * 4), 0),
        lambda data, gap: data.mask(np.outer(gap, [True] * 4)).ffill(),
        lambda data, gap: data.assign(dni=data["dni"].mask(gap)),
    ],
    ids=["rows", "zeros", "all zeros", "frozen", "dni"],
)
def test_long_gaps_are_filled_without_the_second_sources_bias(record, second, spoil):
    gap = (record.index >= "2018-06-10") & (record.index < "2018-07-25")
    with pytest.raises(InputError, match="fill_from"):
        read(spoil(record, gap))
    site, context = read(spoil(record, gap), fill_from=second)
    data = whole(site)[record.columns]
    np.testing.assert_allclose(data[~gap], record[~gap])
    np.testing.assert_allclose(data[gap].mean(), record[gap].mean(), rtol=0.004)
    assert (data["ghi"][record["ghi"].to_numpy() == 0] == 0).all()
    read_weather(data, WeatherFormat(**PLACE))
    (note,) = context._weather[0].repairs
    assert "to 2018-07-2" in note and "dni +10.0%" in note


def test_a_years_missing_end_is_filled(record, second):
    site, _ = read(record.loc["2018-01":"2018-11"], fill_from=second)
    assert whole(site)["ghi"].sum() == pytest.approx(record.loc["2018", "ghi"].sum(), rel=1e-3)


def test_a_gap_across_new_year_keeps_the_calendar_years(record, second):
    gappy = record.drop(record.loc["2017-12-10":"2018-01-25"].index)
    assert list(read(gappy, fill_from=second)[0].years) == ["2017", "2018", "2019"]


def test_a_second_source_that_cannot_serve_is_refused(record, second):
    gappy = record.drop(record.loc["2018-06"].index)
    with pytest.raises(InputError, match="lacks that too"):
        read(gappy, fill_from=second.loc["2017"])
    with pytest.raises(InputError, match=r"fill_from: .*correlation"):
        read(gappy, fill_from=second.loc[:"2018"].shift(365, "D"))


@pytest.mark.parametrize("slow", [False, True])
def test_the_error_of_the_correction_scales_a_series_with_its_total(record, slow):
    class WithPower(Plant):
        def declare(self, context):
            series = {"power_kw": sunodds.SeriesOutput(unit="kW")}
            return replace(super().declare(context), series=series, slow=slow)

        def evaluate(self, batch):
            found = super().evaluate(batch)
            power = np.outer(found["annual_energy"], np.full(8760, 1 / 8760))
            return found | {"power_kw": sunodds.Profiles.from_array(sunodds.Timeline(8760), power)}

    block = {"use": WithPower, "weather": record, "weather_format": PLACE}
    block |= {"ground": record.loc["2018"], "record_uncertainty": False}
    reader = {"use": "formula", "outputs": {"total": "integral(power_kw)"}}
    runs = sunodds.Study(models=[block, reader], sampler={"n": 8}, analyses=[]).run(workers=1).runs
    assert runs["annual_energy"].nunique() == 8
    np.testing.assert_allclose(runs["total"], runs["annual_energy"])
