"""The terminal, page one, the workbook and Python give one answer, and say what it lacks."""

import pytest

import sunodds
from sunodds import InputError
from sunodds._api.results import record_of
from sunodds._cli.show import show_results
from sunodds._report.answer_sheets import answer_sheets
from sunodds._report.assemble import whole_report

PLANT = {
    "use": "energy_file",
    "p50": "100 GWh",
    "dc_kw": 50_000,
    "variability": "4%",
    "uncertainty": {"solar_resource": "3%"},
    "set": {"degradation": 0},
}
OUTAGES = {"use": "availability", "components": {"grid": {"availability": 0.97}}}


def formula(name, text, unit="kWh"):
    return {"use": "formula", "outputs": {name: {"formula": text, "unit": unit}}}


def run(*later, n=400, years=4, **keys):
    models = [PLANT, *later]
    return sunodds.Study(models=models, years=years, sampler={"use": "lhs", "n": n}, **keys).run()


def chapter(results, title="Summary"):
    found = whole_report(record_of(results), pytest.fail)["chapters"]
    return str(next(each["blocks"] for each in found if each["title"] == title))


def terminal(results, capsys):
    show_results(results, as_json=False)
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("later", "said"),
    [
        ([OUTAGES], "availability model, which take 3.0%"),
        ([formula("sold", "0.9 * annual_energy / 1000", "MWh")], "sold is 10.0% lower"),
        ([OUTAGES, formula("sold", "annual_energy * availability")], "sold is 3.0% lower"),
    ],
)
def test_an_answer_before_later_losses_says_so_everywhere(later, said, capsys):
    results = run(*later, n=40)
    assert said in chapter(results)
    assert said in terminal(results, capsys)
    assert said in answer_sheets(record_of(results))[0].table.columns[-1]


def test_a_part_of_the_energy_is_no_rival_to_it():
    assert "These figures are for" not in chapter(run(formula("night", "annual_energy / 50"), n=40))


def test_the_linked_sheet_never_turns_into_the_gross_energy():
    only_gross = [{"use": "summary", "outputs": ["annual_energy"]}]
    results = run(formula("net_energy", "0.9 * annual_energy"), analyses=only_gross)
    assert "There are none for net_energy" in chapter(results)
    sheet = answer_sheets(record_of(results))[0]
    assert sheet.table["P50 (kWh)"][0] == pytest.approx(90e6, rel=0.003)


def test_a_later_loss_is_in_the_waterfall_and_marks_the_plants_own_figures():
    results = run(formula("net_energy", "0.9 * annual_energy"), n=40)
    assert "'Further losses (formula)', '−10.00%'" in chapter(results, "Losses")
    assert "Specific yield, year 1, before further losses" in chapter(results)
    assert "These figures are for" not in chapter(results)


def test_the_terminal_has_the_drivers_of_the_report(capsys):
    results = run()
    budget = results.analyses["summary"]["period_budget"].set_index(["last_year", "source"])
    share = budget["share"][1, "interannual_variability"]
    assert share == pytest.approx(16 / 25, abs=0.02)
    shown = terminal(results, capsys)
    assert f"Top drivers, year 1 interannual variability {share:.0%}, solar resource" in shown
    assert shown.count("Top drivers") == 2
    assert f"Interannual variability ({share:.0%})" in chapter(results)


def test_the_answer_has_the_p_and_the_longest_period_that_are_asked_for():
    asked = {"use": "summary", "p": [50, 95], "periods": [[1, 1], [1, 4], [2, 2]]}
    page = chapter(run(analyses=[asked]))
    assert "'P50', 'P75', 'P90', 'P95', 'P99'" in page
    assert "On average over years 1 to 4" in page


def test_page_one_does_not_vouch_for_a_p90_of_too_few_runs():
    page = chapter(run(n=8, scenarios={"lean": {}}))
    assert "P90 may be far off" in page
    assert "only scenario, “lean”" in page


def test_an_assessment_without_a_summary_says_what_to_add():
    assert "There are no P-values" in chapter(run(n=40, analyses=[{"use": "stepwise"}]))


def test_ten_years_are_not_taken_for_the_tenth_year():
    with pytest.raises(InputError, match=r"\(1, 4\) for the mean"):
        run(n=8).p("annual_energy", 90, years=4)


def test_a_fault_in_one_chapter_costs_neither_the_others_nor_the_results(monkeypatch, tmp_path):
    def broken(subject):
        yield 1 / 0

    monkeypatch.setattr("sunodds._report.chapters.losses.losses", broken)
    monkeypatch.setattr("sunodds._report.workbook.answer_sheets", broken)
    study = sunodds.Study(models=[PLANT], sampler={"use": "lhs", "n": 40})
    results = study.run(out=tmp_path)
    assert sunodds.load(tmp_path).p("annual_energy", 90) == results.p("annual_energy", 90)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "This chapter could not be written" in page
    assert any("workbook lacks" in warning for warning in results.warnings)
    assert "Uncertainty budget" in page


def test_an_irr_is_shown_in_per_cent_and_stored_as_a_fraction(capsys):
    # One payment of 1,120, a year after 1,000 was spent, returns 12%.
    cash = "where(year == 1, 1120, 0)"
    terms = {"net_energy": cash, "price_per_kwh": 1, "om_cost": 0, "direct_cost": 1000}
    results = run({"use": "finance", "set": terms}, n=40)
    assert results.p("irr", 50) == pytest.approx(0.12)
    assert "['Project IRR, without debt (%)', '12.00', '12.00']" in chapter(results)
    assert "P50 12 %" in terminal(results, capsys)


def test_abbreviations_keep_their_capitals():
    plant = PLANT | {"uncertainty": {"ghi_data": "3%"}}
    models = [plant, formula("npc", "annual_energy / 10", "USD")]
    results = sunodds.Study(models=models, sampler={"use": "lhs", "n": 40}).run()
    assert "NPC (million USD)" in chapter(results)
    assert "'GHI data'" in chapter(results, "Uncertainty budget")
