"""The report of a made-up plant, whose figures are known in closed form."""

import html
import re
from typing import ClassVar

import pytest
from pypdf import PdfReader

import sunodds
from sunodds import LossStep, Model, Options, Output, Parameter, PlantDescription
from sunodds._api.results import record_of
from sunodds._report.assemble import whole_report
from sunodds._report.chapters.assumptions import as_text

MONTHS = [f"month_{number}" for number in range(12)]
MARKUP = '#panic("x") *b* $a$ <b>&amp; ] Ωмега'


class Field(Model[Options]):
    """A field of 100,000 m² of modules."""

    parameters: ClassVar = {
        "sun": Parameter("irradiation", "kWh/m2"),
        "soiling": Parameter("share lost to soiling", "", 0, 1, default=0.04),
        "year": Parameter(default=1),
    }
    outputs: ClassVar = {"annual_energy": Output("Energy in a year", "kWh")} | {
        name: Output("Energy in a month", "kWh", detail=True) for name in MONTHS
    }

    def evaluate(self, batch):
        energy = batch["sun"] * 25_000 * (1 - batch["soiling"]) * (1.01 - 0.01 * batch["year"])
        return {"annual_energy": energy} | dict.fromkeys(MONTHS, energy / 12)

    def describe_plant(self, central):
        sun = central.parameters["sun"]
        return PlantDescription(
            months=MONTHS,
            facts={"DC capacity": "25 MW"},
            site={"Location": "Nowhere"},
            left_out=["Snow"],
            losses=[
                LossStep("Irradiation", sun, "kWh/m²", total=True),
                LossStep("At nameplate", sun * 25_000, total=True),
                LossStep("Soiling", central.outputs["annual_energy"]),
                LossStep("To the grid", central.outputs["annual_energy"], total=True),
            ],
        )


def study(**keys):
    sold = {"formula": "0.9 * annual_energy / 1000", "unit": "MWh"}
    defaults = {
        "years": 12,
        "sampler": {"use": "lhs", "n": 400},
        "inputs": {"sun": {"dist": "normal", "mean": 2000, "sd": 100, "unit": "kWh/m2"}},
        "models": [Field, {"use": "formula", "outputs": {"net_energy": sold}}],
    }
    return sunodds.Study(**defaults | keys)


def chapters(results):
    found = whole_report(record_of(results), pytest.fail)["chapters"]
    return {chapter["title"]: list(flat(chapter["blocks"])) for chapter in found}


def flat(blocks):
    for block in blocks:
        yield from flat(block["left"] + block["right"]) if block["type"] == "beside" else [block]


def rows(blocks, index=0):
    table = [block for block in blocks if block["type"] == "tabular"][index]
    return {row[0]: row[1:] for row in table["rows"]}


def numbers(texts):
    return [float(text.replace("−", "-").rstrip("%")) for text in texts]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("assessment")
    results = study(name=MARKUP, report={"client": MARKUP, "author": "Ann"}).run(out=out, pdf=True)
    assert results.warnings == []
    return out


@pytest.fixture(scope="module")
def report(folder):
    return chapters(sunodds.load(folder))


def test_the_chapters_come_in_the_order_of_an_assessment(report):
    assert ", ".join(report) == (
        "Summary, Assumptions, Losses, Energy by month, Uncertainty budget, Drivers, Each year of "
        "life, Method and precision, Statistics of the runs, Regression, Provenance"
    )


def test_the_answer_is_the_energy_after_the_later_models(report):
    answer = rows(report["Summary"])
    for period, ageing in {"Year 1": 1, "Years 1 to 10": 0.955, "Life, 12 years": 0.945}.items():
        expected = [43.2 * ageing * (1 - 0.05 * z) for z in (0, 0.6745, 1.2816, 2.3263)]
        assert numbers(answer[period][:4]) == pytest.approx(expected, rel=0.004)
        assert answer[period][4] == "5.0%"


def test_the_waterfall_ends_at_the_p50_of_page_one(report):
    losses = rows(report["Losses"])
    assert losses["Soiling"] == ["−4.00%", "−2.00", "48.00", "GWh"]
    assert losses["Further losses (formula)"] == ["−10.00%", "−4.80", "43.20", "GWh"]
    assert losses["P50 of year 1"][2] == rows(report["Summary"])["Year 1"][0]


def test_months_budget_and_years_have_the_known_figures(report):
    months = rows(report["Energy by month"])
    assert numbers(months["March"]) == pytest.approx([4, 4 * 0.9359, 8.3], abs=0.011)
    assert numbers(rows(report["Uncertainty budget"])["Sun"][1:]) == pytest.approx(
        [5] * 3, abs=0.03
    )
    assert float(rows(report["Each year of life"])["12"][0]) == pytest.approx(43.2 * 0.89, abs=0.02)


def test_a_default_is_marked_as_one(report):
    model = rows(report["Assumptions"], 1)
    assert model["Share lost to soiling"] == ["4%", "Default", "soiling"]


def test_a_schedule_shows_its_afternoon_and_does_not_fill_a_page():
    day = [1] * 23 + [1.4]
    assert as_text([day] * 12) == "1, " * 23 + "1.4 (in each of 12 rows)"
    assert as_text([day] * 11 + [[0.5] * 24]) == "a table of 12 rows, with values from 0.5 to 1.4"
    assert as_text([[0, 1], [90, 6]]) == "0, 1, 90, 6"


def test_no_heading_is_a_name_from_the_code(folder):
    page = (folder / "report.html").read_text("utf-8")
    headings = re.findall(
        r"<(?:th|h2|h3|dt|figcaption|p class=.caption.)\b[^>]*>(.*?)</[thdfp]", page
    )
    assert len(headings) > 50
    assert [text for text in headings if "_" in text] == []


def test_the_pdf_says_what_the_html_says_and_text_stays_text(folder):
    pdf = PdfReader(folder / "report.pdf")
    pages = [page.extract_text() for page in pdf.pages]
    for words in (MARKUP, "25 MW", "Nowhere", "snow", "43.20"):
        assert words in pages[0]
    assert all(f"Page {n} of {len(pages)}" in text for n, text in enumerate(pages, 1))
    assert (pdf.metadata.title, pdf.metadata.author) == (MARKUP, "Ann")
    page = (folder / "report.html").read_text("utf-8")
    assert "<b>&amp;" not in page
    printed = "".join("".join(pages).split())
    for text in re.findall(r"<(?:td|dd|li|p class=.(?:body|lead|note).)[^>]*>([^<]+)", page):
        assert "".join(html.unescape(text).split()) in printed


def test_a_long_summary_still_has_one_page(tmp_path):
    periods = [[first, last] for first in (1, 8) for last in range(first, 13)]
    analyses = [{"use": "summary", "periods": periods}]
    long = study(name="A very long title " * 9, analyses=analyses, sampler={"use": "lhs", "n": 20})
    long.run(out=tmp_path, pdf=True)
    first, second = (page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages[:2])
    assert "Warnings" in first
    assert "Contents" in second


def test_of_several_plants_none_is_given_as_the_answer():
    sites = [{"use": Field, "prefix": prefix} for prefix in ("north_", "south_")]
    report = chapters(study(models=sites, years=1).run())
    assert list(rows(report["Summary"])) == ["North", "South"]
    assert "Each year of life" not in report


def test_a_portfolio_is_answered_by_its_sum():
    sites = [{"use": Field, "prefix": prefix} for prefix in ("north_", "south_")]
    summary = chapters(study(models=[*sites, "portfolio"], years=1, analyses=["summary"]).run())[
        "Summary"
    ]
    assert float(rows(summary)["Year 1"][0]) == pytest.approx(96, abs=0.05)
    assert list(rows(summary, 1)) == ["North", "South"]


def test_scenarios_stand_side_by_side():
    scenarios = {"clean": {"soiling": 0}, "dusty": {"soiling": 0.1}}
    table = rows(chapters(study(scenarios=scenarios, years=1).run())["Scenarios"])
    assert numbers([table["clean"][1], table["dusty"][1]]) == pytest.approx([45, 40.5], abs=0.02)


def test_an_analyzer_with_a_main_table_gets_a_chapter(examples, monkeypatch):
    monkeypatch.syspath_prepend(examples / "plugin/src")
    from sunodds_demo.analyzer import Shortfall

    report = chapters(study(years=1, analyses=["summary", Shortfall]).run())
    titles, blocks = list(report), report["Expected shortfall"]
    assert titles.index("Expected shortfall") < titles.index("Method and precision")
    assert {"facts", "picture"} <= {block["type"] for block in blocks}
    assert blocks[-1]["header"][-1] == "Mean of the worst runs"


def test_a_study_without_a_plant_has_no_empty_chapter(formula_study):
    inputs = {"x": {"dist": "uniform", "low": 1, "high": 2}}
    report = chapters(formula_study(inputs, {"y": "x"}, analyses=["oat"]).run())
    assert list(report) == ["Summary", "Assumptions", "One at a time", "Provenance"]
    assert all(report.values())
