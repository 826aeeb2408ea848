import numpy as np
import pandas as pd
import pvlib
import pytest

from sunodds import Study
from sunodds.weather import read_weather

EMPIRICAL = "TcstroughEmpirical"


@pytest.fixture
def edited(daggett, tmp_path):
    """Write Daggett's file again with its table changed."""

    def write(change):
        table = pd.read_csv(daggett, skiprows=2).dropna(axis=1)
        header = "".join(daggett.read_text().splitlines(keepends=True)[:2])
        path = tmp_path / "edited.csv"
        path.write_text(header + change(table).to_csv(index=False, lineterminator="\n"))
        return path

    return write


def doubled(table):
    return table.loc[table.index.repeat(2)].assign(Minute=np.tile([15, 45], 8760))


def test_half_hours_are_averaged_for_the_empirical_trough(rig, pysam, edited, daggett):
    path = edited(doubled)
    hourly = pysam(EMPIRICAL, daggett)["annual_energy"]
    assert pysam(EMPIRICAL, path)["annual_energy"] < hourly / 2
    trough = rig("empirical", weather=path)
    assert trough.energy() == pytest.approx(hourly, rel=1e-6)
    assert trough.warnings == ["The weather is averaged from 30-minute steps to hours."]


def test_dni_scale_equals_a_scaled_file(rig, pysam, edited, daggett):
    path = edited(lambda t: t.assign(DNI=0.9 * t.DNI, GHI=t.DHI + 0.9 * (t.GHI - t.DHI)))
    for plant, module in (("empirical", EMPIRICAL), ("pv", "Pvwattsv8")):
        ours = rig(plant, weather=daggett).energy(dni_scale=0.9)
        assert ours == pytest.approx(pysam(module, path)["annual_energy"], rel=1e-6)


def test_dew_point_above_the_air_temperature_is_saturation(rig, pysam, edited):
    def with_dew_point(above):
        def change(table):
            cool = table.Temperature < 20
            table["Dew Point"] = (table.Temperature + above).where(cool, table["Dew Point"])
            return table

        return edited(change)

    saturated = pysam(EMPIRICAL, with_dew_point(0))["annual_energy"]
    ours = rig("empirical", weather=with_dew_point(0.4)).energy()
    assert ours == pytest.approx(saturated, rel=1e-6)


def test_a_leap_year_loses_its_leap_day(rig, pysam, edited):
    def leap(table):
        extra = table[(table.Month == 2) & (table.Day == 28)].assign(Day=29)
        both = pd.concat([table, extra]).assign(Year=2008)
        return both.sort_values(["Month", "Day", "Hour"])

    common = pysam(EMPIRICAL, edited(lambda table: table.assign(Year=2008)))["annual_energy"]
    trough = rig("empirical", weather=edited(leap))
    assert trough.energy() == pytest.approx(common, rel=1e-9)
    assert trough.warnings == ["The weather loses 29 February, as SAM simulates 365 days."]


@pytest.mark.parametrize("file", ["northern-california/2005.csv", "pvgis-tmy.epw"])
def test_the_troughs_sun_stands_where_the_data_were_taken(rig, data_dir, file):
    """The trough ignores time stamps; these files' instants are not in the middle of the hour."""
    path = data_dir / "weather" / file
    weather = read_weather(path).years()[0].without_leap_day().hourly()
    rows = [165 * 24 + hour for hour in (9, 11, 13, 15)]
    ours = rig("empirical", weather=path, outputs=[f"TrackAngle[{row}]" for row in rows]).run()
    sun = pvlib.solarposition.get_solarposition(
        weather.data.index[rows], weather.latitude, weather.longitude
    )
    tracker = pvlib.tracking.singleaxis(sun.zenith, sun.azimuth, backtrack=False)
    angles = [abs(ours[f"TrackAngle[{row}]"]) for row in rows]
    # A quarter of an hour is about 4 degrees.
    assert angles == pytest.approx(tracker.tracker_theta.abs().tolist(), abs=0.5)


def test_sub_hourly_weather_is_kept_where_sam_can_use_it(rig, pysam, edited):
    path = edited(doubled)
    plant = rig("pv", weather=path)
    assert plant.energy() == pytest.approx(pysam("Pvwattsv8", path)["annual_energy"], rel=1e-6)
    assert not [warning for warning in plant.warnings if "averaged" in warning]


def test_eighteen_years_through_the_empirical_trough(data_dir, pysam, tmp_path):
    folder = data_dir / "weather" / "northern-california"
    model = {"use": "sam_trough", "fidelity": "empirical", "weather": folder / "*.csv"}
    study = Study(models=[model], sampler={"use": "lhs", "n": 3600}, analyses=[])
    results = study.run(workers=1)
    chain = results.chain()
    runs = results.runs.assign(**chain.unscaled_outputs(chain.stages[0], results.runs))
    assert (runs["status"] == "ok").all()
    assert results.provenance["slow_runs"]["simulated"] == 18
    assert runs["weather_year"].value_counts().to_dict() == {str(y): 200 for y in range(1998, 2016)}
    energy = runs.groupby("weather_year")["annual_energy"].mean()
    tables = {year: pd.read_csv(folder / f"{year}.csv", skiprows=2) for year in energy.index}
    assert np.corrcoef(energy, [table.DNI.sum() for table in tables.values()])[0, 1] > 0.9

    # The same year prepared by hand: hourly means lie at a quarter past, hence the time zone.
    hours = tables["2005"].groupby(["Year", "Month", "Day", "Hour"]).mean().reset_index()
    hours = hours.assign(Minute=30, Pressure=938.2, RH=50)
    header = "Source,Latitude,Longitude,Time Zone,Elevation\nx,38.93,-122.3,-7.75,644\n"
    (tmp_path / "2005.csv").write_text(header + hours.to_csv(index=False, lineterminator="\n"))
    direct = pysam(EMPIRICAL, tmp_path / "2005.csv")["annual_energy"]
    assert energy["2005"] == pytest.approx(direct, rel=1e-4)
    student_p90 = energy.mean() - 1.3334 * energy.std() * np.sqrt(1 + 1 / 18)
    assert results.runs["annual_energy"].quantile(0.1) == pytest.approx(student_p90, rel=3e-3)
