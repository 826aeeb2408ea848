"""P-values and budgets by period, the table of years, and the best estimate that users get."""

import math

import numpy as np
import openpyxl
import pandas as pd
import period_coverage as case
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from period_coverage import exact, study

import sunodds
from sunodds._api.results import record_of
from sunodds._cli.show import show_results
from sunodds._results.best import BestEstimates

USUAL = [(1, 1), (1, 10), (1, 25)]


def periods_in(table):
    return list(dict.fromkeys(zip(table["first_year"], table["last_year"], strict=True)))


def years_of(results, p):
    return results.analyses["summary"]["by_year"].query("p == @p")["value"].to_numpy()


@pytest.fixture(scope="module")
def quick():
    outputs = {
        "cost": {"formula": "5e6 / life_mean(annual_energy)", "better": "lower"},
        "january": {"formula": "annual_energy / 20", "detail": True},
    }
    plant = {"annual_energy": {"formula": case.AGEING, "unit": "kWh"}}
    return study(models=[{"use": "formula", "outputs": each} for each in (plant, outputs)]).run()


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    """One year of each run is simulated, and only `summary` is asked for periods."""
    file = tmp_path_factory.mktemp("slow") / "plant.py"
    file.write_text(
        "def plant(b, w, year):\n"
        f"    return dict(annual_energy={case.AGEING}, january={case.AGEING} / 20)"
    )
    outputs = {"annual_energy": {"unit": "kWh"}, "january": {"detail": True}}
    return study(
        models=[{"use": "python", "function": f"{file}:plant", "outputs": outputs}],
        sampler={"n": 48},
        analyses=[
            {"use": "summary", "periods": [[1, 1], [6, 15]], "p": [80]},
            "stepwise",
            {"use": "surrogate", "n": 8192},
        ],
    ).run(workers=1)


@pytest.fixture(scope="module")
def both():
    return study(sampler={"n": 40}, analyses=["summary", {"use": "surrogate", "n": 8192}]).run()


@pytest.mark.parametrize(
    ("life", "expected"),
    [(1, [(1, 1)]), (5, [(1, 1), (1, 5)]), (10, [(1, 1), (1, 10)]), (25, USUAL)],
)
def test_the_usual_periods_go_as_far_as_they_exist(life, expected):
    table = study(years=life, sampler={"n": 8}).run().analyses["summary"]["periods"]
    assert list(table) == ["output", "first_year", "last_year", "p", "value", "low", "high"]
    assert periods_in(table) == expected


@pytest.mark.parametrize("use", ["summary", "surrogate"])
@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([[1, 26]], "beyond the life"),
        ([[10, 1]], r"Write \[1, 10\]"),
        ([[0, 9]], "first year is year 1"),
        ([1, 10], "first and last year"),
        ([[1, 2.5]], "whole numbers"),
        ([[1, 2, 3]], "two whole numbers"),
        (["15"], "whole numbers"),
        ([[True, 5]], "whole numbers"),
        ([], "periods"),
    ],
)
def test_bad_periods_are_refused_before_any_run(use, periods, words):
    with pytest.raises(sunodds.InputError, match=words):
        study(sampler={"n": 8}, analyses=[{"use": use, "periods": periods}])


def test_a_large_sample_gives_the_closed_form():
    tables = study(sampler={"use": "sobol", "n": 8192}).run().analyses["summary"]
    for name in ("periods", "by_year"):
        assert case.scored(tables[name])["error"].abs().max() < 0.003


def test_the_intervals_cover_and_pooling_lowers_the_error():
    keys = {"years": 12, "sampler": {"use": "random", "n": 200}}
    periods, years = case.repeated(40, **keys)
    assert periods["covers"].mean() > 0.92
    assert years["covers"].mean() > 0.93
    _, plain = case.repeated(10, analyses=[{"use": "summary", "pool_years": False}], **keys)
    assert years["error"][: len(plain)].std() < 0.85 * plain["error"].std()


def test_the_default_sample_is_smooth_and_begins_with_the_released_runs(quick):
    for p in (50, 90, 99):
        assert (np.diff(years_of(quick, p)[:25]) < 0).all()
    assert quick.counts["total"] == 800
    assert not quick.warnings
    first = study(sampler={"n": 100}).sample()
    pd.testing.assert_frame_equal(study().sample()[: len(first)], first)
    assert len(study(years=1).sample()) == 100
    assert study(models=[case.slow_plant]).sample()["run"].max() == 100


def test_a_real_step_stays_in_the_table_of_years():
    # A replacement in year 12 helps every run. An outage in year 7 halves one run in 25.
    formula = (
        f"{case.AGEING} * where(year >= 12, 1.02, 1) * where((year == 7) * (u < 0.04), 0.5, 1)"
    )
    inputs = case.INPUTS | {"u": {"dist": "uniform", "low": 0, "high": 1, "per_year": True}}
    results = study(formula, inputs).run()
    p50, p99 = years_of(results, 50), years_of(results, 99)
    assert p50[11] / p50[10] == pytest.approx(1.02 * 0.995, abs=0.002)
    assert p99[11] / p99[10] == pytest.approx(1.02 * 0.995, abs=0.003)
    assert p99[6] == pytest.approx(exact(75, 7, 7) / 2, rel=0.02)
    assert p99[[5, 7]] == pytest.approx([exact(99, 6, 6), exact(99, 8, 8)], rel=0.01)


def test_a_year_that_is_more_sensitive_keeps_its_spread():
    results = study("1e8 * (1 + b + w * where(year == 7, 3, 1))").run()
    true = 1e8 * (1 - 1.28155 * math.hypot(0.04, 0.105))
    assert years_of(results, 90)[6] == pytest.approx(true, rel=0.01)


def test_without_pooling_a_year_is_the_percentile_of_its_rows(quick):
    results = sunodds.analyze(quick, "summary", pool_years=False, outputs=["annual_energy"])
    rows = quick.runs.query("year == 3")["annual_energy"]
    for p in (90, 80):
        plain = np.percentile(rows, 100 - p, method="hazen")
        assert results.p("annual_energy", p, (3, 3)) == pytest.approx(plain)


@pytest.mark.parametrize(("name", "use"), [("quick", "summary"), ("both", "surrogate")])
def test_the_budget_of_a_period_has_no_ageing(name, use, request):
    table = request.getfixturevalue(name).analyses[use]["period_budget"]
    for first, last in USUAL:
        own = table.query("output == 'annual_energy' and last_year == @last").set_index("source")
        _, lasting, yearly = case.sources(first, last)
        assert "year" not in own.index
        assert list(own["std"][["b", "w"]]) == pytest.approx([lasting, yearly], rel=0.06)


def test_the_surrogate_answers_what_summary_was_asked(slow):
    tables = slow.analyses["surrogate"]
    assert periods_in(tables["periods"]) == [(1, 1), (6, 15)]
    assert slow.analyses["summary"]["periods"].empty
    for period in [(1, 1), (6, 15), (7, 7), (1, 25)]:
        for p in (50, 80, 90):
            assert slow.p("annual_energy", p, period) == pytest.approx(exact(p, *period), rel=0.002)
    assert slow.p("january", 90, (1, 1)) == pytest.approx(exact(90, 1, 1) / 20, rel=0.002)
    with pytest.raises(sunodds.InputError, match=r"periods=\[\[2, 5\]\]"):
        slow.p("annual_energy", 90, (2, 5))
    [(_, drivers)] = record_of(slow).sections["stepwise"].findings
    assert "year" not in drivers.text


def test_p_gives_the_tables_figures_and_any_other_also_when_loaded(quick, tmp_path):
    quick.save(tmp_path)
    rows = quick.runs.query("3 <= year <= 8").groupby("run")["annual_energy"].mean()
    table = quick.analyses["summary"]["periods"].set_index(["output", "last_year", "p"])["value"]
    for results in (quick, sunodds.load(tmp_path)):
        assert type(results.p("annual_energy", 90)) is float
        assert results.p("annual_energy", 90) == table["annual_energy", 25, 90]
        assert results.p("annual_energy", 90, years=(1, 1)) == years_of(quick, 90)[0]
        assert results.p("january", 90, years=(1, 1)) == table["january", 1, 90]
        assert results.p("cost", 90, years=(1, 10)) == table["cost", 25, 90]
        found = results.p("annual_energy", 85, years=(3, 8))
        assert found == pytest.approx(np.percentile(rows, 15, method="hazen"))

    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames[1:3] == ["P-values by year", "P-values by period"]
    years, periods = book.worksheets[1:3]
    assert [years[cell].value for cell in ("A1", "D1", "A26")] == ["Year", "P90 (kWh)", 25]
    assert years["D8"].value == pytest.approx(quick.p("annual_energy", 90, (7, 7)), rel=1e-14)
    assert [periods[cell].value for cell in ("A3", "G3")] == ["Years 1 to 10", "kWh"]
    assert periods["F3"].value == pytest.approx(table["annual_energy", 10, 99], rel=1e-14)


def test_p_takes_a_scenario_and_refuses_what_would_mislead():
    scenarios = {"small": {"size": 1}, "large": {"size": 2}}
    keys = {"years": 2, "sampler": {"n": 20}, "scenarios": scenarios}
    results = study(f"size * {case.AGEING}", **keys).run()
    large = results.p("annual_energy", 90, scenario="large")
    assert large == pytest.approx(2 * results.p("annual_energy", 90))
    with pytest.raises(sunodds.InputError, match="write 90"):
        results.p("annual_energy", 0.9)
    screened = study(years=2, sampler="morris", analyses=["morris"]).run()
    with pytest.raises(sunodds.InputError, match="not a random sample"):
        screened.p("annual_energy", 90)


def test_the_more_precise_source_is_used_unless_the_runs_disagree(both):
    record = record_of(both)
    assert BestEstimates(record).matrix("annual_energy").sources == {"surrogate"}
    assert both.p("annual_energy", 90, (1, 10)) == pytest.approx(exact(90, 1, 10), rel=0.002)
    tables = record.sections["surrogate"].tables
    good = tables["exceedance"]
    tables["exceedance"] = good.assign(low=1.2 * good["low"], high=1.2 * good["high"])
    sources = BestEstimates(record).matrix("annual_energy").sources
    tables["exceedance"] = good
    assert sources == {"direct"}


def test_a_withheld_surrogate_is_never_used():
    analyses = ["summary", {"use": "surrogate", "n": 1024}]
    results = study("sin(900 * b) + w", years=1, sampler={"n": 24}, analyses=analyses).run()
    assert results.analyses["surrogate"]["fit"]["withheld"].all()
    assert BestEstimates(record_of(results)).matrix("annual_energy").sources == {"direct"}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sets(st.integers(1, 99), min_size=2, max_size=6), st.sampled_from([*USUAL, (4, 4)]))
def test_a_row_is_in_order_whatever_its_sources(both, p, period):
    best = BestEstimates(record_of(both))
    cells = [best.estimate("annual_energy", each, period) for each in sorted({*p, 50, 90})]
    assert (np.diff([cell.value for cell in cells]) <= 0).all()
    assert not any(cell.low > cell.value or cell.high < cell.value for cell in cells)


def test_the_terminal_opens_with_one_matrix(both, capsys):
    show_results(both, as_json=False)
    text = capsys.readouterr().out
    lines = [line.split() for line in text.splitlines()]
    assert lines[3:5] == [
        ["Annual", "energy", "(GWh):", "annual_energy"],
        ["Period", "P50", "P75", "P90", "P99"],
    ]
    assert lines[6][:2] == ["Year", "1"]
    assert float(lines[6][4]) == pytest.approx(exact(90, 1, 1) / 1e6, abs=0.2)
    assert "one year" not in text
    assert "P90," not in text
