import pytest

import sunodds
from sunodds._cli.show import show_check, show_results


def study(years, formula="x"):
    return sunodds.Study(
        inputs={"x": {"dist": "uniform", "low": 1, "high": 2}},
        models=[{"use": "formula", "outputs": {"y": formula}}],
        sampler={"use": "lhs", "n": 20},
        analyses=[{"use": "summary"}],
        years=years,
    )


def test_check_says_that_it_gives_the_mean_of_the_years(capsys):
    show_check(study(3, "x * year").check(), 3)
    assert "on average over its 3 years:\n y  3\n" in capsys.readouterr().out


def test_a_failed_check_keeps_the_warnings_that_may_explain_it():
    failing = study(1, "log(x - 5)")
    failing._plan.notes.append("The export is old.")
    with pytest.raises(
        sunodds.InputError, match=r"(?s)central run failed.*Warning: The export is old"
    ):
        failing.check()


@pytest.mark.parametrize(("years", "title"), [(1, "P-values"), (3, "P-values by period")])
def test_a_summary_alone_gives_its_p_values_once_under_worded_headings(capsys, years, title):
    show_results(
        study(years, "x * year" if years > 1 else "x").run(), as_json=False, only="summary"
    )
    text = capsys.readouterr().out
    assert [line for line in text.splitlines() if line.startswith("P-values")] == [title]
    assert "Standard deviation" in text
    assert not any(raw in text for raw in ("first_year", "normal_fit", "of_p50", "deterministic"))
