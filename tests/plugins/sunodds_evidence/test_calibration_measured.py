"""`calibrate` on nine months of a real array in Albuquerque, predicting the other three."""

import importlib

import pytest


@pytest.mark.filterwarnings("ignore:albuquerque-2020-weather.csv")
@pytest.mark.usefixtures("data_dir")
def test_nine_months_predict_a_quarter_or_a_warning_says_that_they_do_not(examples, monkeypatch):
    monkeypatch.syspath_prepend(examples.parent / "tests" / "benchmarks")
    case = importlib.import_module("compare_pv_calibrated")
    hours = case.hourly()

    sound = case.calibrated(case.without_poor_days(hours), "months", quarter=3)
    check = sound.analyses["calibrate"]["checks"].set_index("data")
    after, before = check.loc["held out"], check.loc["held out, before calibration"]
    assert abs(after["bias"]) < abs(before["bias"]) / 2
    assert after["bias_low"] < 0 < after["bias_high"]

    # The winter's poor days are unlike anything in the other nine months.
    winter = case.calibrated(hours, "months", quarter=1)
    assert any("held-out rows are not predicted" in text for text in winter.warnings)
