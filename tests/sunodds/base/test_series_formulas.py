"""Timelines against pandas' calendar, and formulas on series against plain numpy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunodds import Formula, InputError, Profiles, Timeline
from sunodds._running.packed_series import pack_rows, unpack_rows
from sunodds.series import SeriesOptions, read_series


@pytest.mark.parametrize(("steps", "year", "step"), [(8784, 2020, "h"), (35040, 2016, "15min")])
def test_the_calendar_is_that_of_the_year(steps, year, step):
    times = pd.date_range(str(year), str(year + 1), freq=step, inclusive="left")
    times = times if steps % 366 == 0 else times[(times.month != 2) | (times.day != 29)]
    timeline = Timeline(steps, year)
    assert (timeline.times == times).all()
    np.testing.assert_array_equal(
        [timeline.month, timeline.weekday, timeline.hour],
        [times.month, times.day_of_week, times.hour],
    )
    assert Timeline(steps).weekday[0] == 0


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([365, 8760, 8784, 17520]), min_size=1, max_size=4), st.integers(0, 9)
)
def test_reductions_allow_for_each_row_s_steps(lengths, seed):
    generator = np.random.default_rng(seed)
    rows, x = [generator.normal(size=n) for n in lengths], generator.normal(size=len(lengths))
    series = Profiles(len(rows), [([i], Timeline(len(v)), v) for i, v in enumerate(rows)])
    for index, (p, k) in enumerate(zip(rows, x, strict=True)):
        step = {365: 24, 17520: 0.5}.get(len(p), 1)
        hours = np.arange(len(p)) * step
        for text, expected in {
            "integral(max(p, x) * p)": np.maximum(p, k) @ p * step,
            "series_mean(p) + series_max(p) - x * series_min(p)": p.mean() + p.max() - k * p.min(),
            "hours_above(p, x)": (p > k).sum() * step,
            "integral(p if hour_of(p) < 6 and month_of(p) == 1 else 0)": step
            * p[(hours % 24 < 6) & (hours < 744)].sum(),
            "integral(p * (weekday_of(p) >= 5))": p[hours // 24 % 7 >= 5].sum() * step,
            "series_max(p - series_mean(p))": p.max() - p.mean(),
        }.items():
            assert Formula(text)({"p": series, "x": x})[index] == pytest.approx(expected), text
    again = unpack_rows(len(rows), range(len(rows)), [each.data for each in pack_rows(series)])
    assert all(again.row(i)[1].tobytes() == row.tobytes() for i, row in enumerate(rows))


def test_longer_steps_are_repeated_and_other_misfits_refused():
    def combined(other):
        hourly = Profiles.from_array(Timeline(8760, None, 1), np.arange(8760))
        values = {"a": hourly, "b": Profiles.from_array(other, np.arange(other.steps))}
        return Formula("integral(a * b)")(values)[0]

    assert combined(Timeline(17520)) == np.arange(17520) // 2 @ np.arange(17520) / 2
    with pytest.raises(InputError, match="8,760 and 8,784 steps"):
        combined(Timeline(8784))
    with pytest.raises(InputError, match="different time zones"):
        combined(Timeline(8760, None, 2))


def stamped(start, end, step="h", zone=None):
    """A series whose values tell their own time, in its zone."""
    times = pd.date_range(start, end, freq=step, inclusive="left", tz=zone)
    table = pd.DataFrame({"time": times, "price": code(times) + times.year % 10 * 1e6})
    return read_series(table, SeriesOptions(unit="EUR/MWh"))


def code(times):
    return np.asarray(times.month * 1e4 + times.day * 100 + times.hour + times.minute / 60)


def test_a_file_is_lined_up_by_date_time_and_zone():
    common, leap = Timeline(8760, 2019), Timeline(8784, 2020)
    found = stamped("2021-07-01", "2022-07-01").on(common)
    np.testing.assert_array_equal(found % 1e6, code(common.times))
    found = stamped("2020", "2021", "15min").on(common, "EUR/kWh")
    np.testing.assert_allclose(found * 1000, code(common.times) + 0.375)
    found = stamped("2019", "2020").on(leap) % 1e6
    np.testing.assert_array_equal(found, code(leap.times) - 100 * (leap.times.dayofyear == 60))
    found = stamped("2019", "2020", zone="UTC").on(Timeline(17520, None, -5.5)) % 1e6
    in_utc = (Timeline(17520).times + pd.Timedelta(hours=5.5)).floor("h")
    np.testing.assert_array_equal(found, code(in_utc))


@pytest.mark.parametrize("zone", [-7, 0, 2])
def test_a_longer_file_gives_the_timeline_s_year(zone):
    record = stamped("2019", "2022", zone="UTC")
    for timeline in (
        Timeline(8760, 2019, zone),
        Timeline(8784, 2020, zone),
        Timeline(8760, 2021, zone),
    ):
        in_utc = timeline.times - pd.Timedelta(hours=zone)
        inside = (in_utc.year >= 2019) & (in_utc.year <= 2021)
        expected = code(in_utc) + in_utc.year % 10 * 1e6
        np.testing.assert_array_equal(record.on(timeline)[inside], expected[inside])
    with pytest.raises(InputError, match="needed for the year 2005"):
        record.on(Timeline(8760, 2005))
    with pytest.raises(InputError, match="Give a whole year"):
        stamped("2019-01", "2019-12").on(Timeline(8760))


@pytest.mark.parametrize("zone", [-7, 2])
@pytest.mark.parametrize("year", [2019, 2020])
@pytest.mark.parametrize("steps", [8760, 8784])
def test_one_year_in_another_zone_keeps_its_hours_around_the_leap_day(zone, year, steps):
    timeline = Timeline(steps, None, zone)
    found = stamped(str(year), str(year + 1), zone="UTC").on(timeline)
    np.testing.assert_array_equal(found % 100, (timeline.hour - zone) % 24)
    np.testing.assert_array_equal(found[-200] % 1e6, code(timeline.times)[-200 - zone])
