import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sunodds import InputError
from sunodds.weather import correct_to_ground, read_weather

METHODS = ("regression", "ratio", "variance_ratio")


@pytest.fixture(scope="module")
def california(data_dir):
    files = sorted((data_dir / "weather" / "northern-california").glob("*.csv"))
    data = pd.concat(read_weather(file).data[["ghi", "dni"]] for file in files)
    return data.groupby(data.index.normalize()).sum() / 2000


def made_up_days(seed=0, years=6):
    days = pd.date_range("2010-01-01", periods=365 * years)
    clear = 5.5 - 2.5 * np.cos(2 * np.pi * (days.dayofyear.to_numpy() + 10) / 365)
    return pd.Series(clear * np.random.default_rng(seed).beta(4, 1, len(days)), days)


def noisy(record, seed=1):
    return 0.95 * record * np.random.default_rng(seed).normal(1, 0.06, len(record))


def test_an_exact_line_gives_the_long_term_mean(california):
    site = 0.94 * california["ghi"] + 0.1
    found = correct_to_ground(california["ghi"], site["2010"])
    assert site["2010"].mean() == pytest.approx(4.806400, abs=1e-6)
    assert found.mean == pytest.approx(4.984618, abs=1e-6)
    np.testing.assert_allclose(found.corrected, site)
    np.testing.assert_allclose(found.held_out["predicted"], found.held_out["measured"])


@pytest.mark.parametrize(("method", "rms"), [*zip(METHODS, (0.0268, 0.0246, 0.0238), strict=True)])
def test_the_uncertainty_covers_the_errors_of_dni_on_ghi(california, method, rms):
    ghi, dni = california["ghi"], california["dni"]
    fits = [correct_to_ground(ghi, dni[str(year)], method, 0) for year in range(1998, 2016)]
    errors = np.array([fit.mean for fit in fits]) / 6.882878 - 1
    stated = np.array([fit.uncertainty for fit in fits])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(rms, abs=5e-5)
    assert rms < stated.min() and stated.mean() < 2.5 * rms
    assert (np.abs(errors) < 1.96 * stated).sum() >= 17


def test_the_line_and_its_held_out_months_are_scipys():
    record = made_up_days()
    ground = noisy(record)["2012"]
    found = correct_to_ground(record, ground)
    line = stats.linregress(record["2012"], ground)
    assert (found.slope, found.intercept, found.correlation) == pytest.approx(line[:3])
    others = ground.index[ground.index.month != 3]
    line = stats.linregress(record[others], ground[others])
    march = found.held_out.set_index("month").loc["2012-03"]
    assert march["predicted"] == pytest.approx(line.intercept + line[0] * record["2012-03"].mean())
    assert not found.notes


@pytest.mark.parametrize("months", [3, 6, 12])
def test_the_uncertainty_covers_a_bias_that_changes_with_season_and_year(months):
    scores = []
    for seed in range(40):
        rng, record = np.random.default_rng(seed), made_up_days(seed)
        days = record.index
        season = 0.03 * np.cos(2 * np.pi * (days.dayofyear.to_numpy() / 365 + rng.uniform()))
        site = noisy(record, seed) * (1 + season + rng.normal(0, 0.01, 6)[days.year - 2010])
        first = rng.integers(1400)
        found = correct_to_ground(record, site.iloc[first : first + 30 * months], None, 0)
        scores.append((site.mean() / found.mean - 1) / found.uncertainty)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.15
    assert np.mean(np.abs(scores) < 1.96) >= 0.9


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(METHODS), st.floats(0.8, 1.2), st.floats(-0.5, 0.5))
def test_dark_days_stay_dark_and_the_mean_is_kept(method, slope, intercept):
    record = made_up_days(years=2)
    record.iloc[:20] = 0
    found = correct_to_ground(record, (slope * record["2011"] + intercept).clip(lower=0), method)
    assert (found.corrected[:20] == 0).all() and (found.corrected[20:] > 0).all()
    assert found.corrected.mean() == pytest.approx(found.mean)


def test_one_season_is_corrected_by_its_ratio_with_a_warning_and_a_wider_error():
    record = made_up_days()
    summer, year = (
        correct_to_ground(record, noisy(record)[d]) for d in (slice("2012-06", "2012-08"), "2012")
    )
    assert summer.method == "ratio" and "lacks seasons" in summer.notes[0]
    assert summer.uncertainty > 1.5 * year.uncertainty


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ground: ground.shift(10 * 365, "D"), "0 whole days in common"),
        (lambda ground: ground * 3.6, "same unit"),
        (lambda ground: ground.shift(1, "D"), "1 day later"),
        (lambda ground: ground.shift(365, "D"), "correlation of"),
        (lambda ground: ground.resample("h").ffill(), "several values a day"),
        (lambda ground: ground.reset_index(drop=True), "indexed by date"),
        (lambda ground: ground.mask(ground > 7, -999), "negative days"),
    ],
)
def test_what_cannot_be_the_records_weather_is_refused(spoil, cause):
    record = made_up_days()
    with pytest.raises(InputError, match=cause):
        correct_to_ground(record, spoil(noisy(record)["2012"]))
