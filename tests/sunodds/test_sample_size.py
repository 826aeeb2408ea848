import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

from sunodds import sample_size
from sunodds._cli.app import app


def command(line, *more):
    return CliRunner().invoke(app, ["sample-size", *line.split(), *map(str, more)])


@pytest.mark.parametrize(("target", "n"), [(0.3, 46), (0.1, 387)])
def test_the_reference_sizes(target, n):
    assert json.loads(command(f"--sd 1 --half-width {target} --json").stdout)["n"] == n


def test_the_reference_half_width(cli):
    answer = json.loads(cli("sample-size", "--sd", 1, "--n", 50, "--json").stdout)
    assert answer["half_width"] == pytest.approx(0.2842, abs=5e-5)


@given(st.floats(0.01, 100), st.floats(0.01, 100), st.floats(0.5, 0.999))
def test_it_is_the_least_size_that_is_enough(sd, target, confidence):
    def width(n):
        return stats.t.ppf((1 + confidence) / 2, n - 1) * sd / n**0.5

    n = sample_size(sd, target, confidence)
    assert width(n) <= target * (1 + 1e-12)
    assert n == 2 or width(n - 1) > target * (1 - 1e-12)


def test_confidence_and_chart(tmp_path):
    done = command("--sd 2 --n 10 --confidence 90% --chart", tmp_path / "chart.svg")
    assert f"±{stats.t.ppf(0.95, 9) * 2 / 10**0.5:.4g} at 90%" in done.stdout
    assert "10 give ±1.16" in (tmp_path / "chart.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--sd 1", "either --half-width or --n"),
        ("--sd 1 --n 5 --half-width 1", "either --half-width or --n"),
        ("--sd 0 --n 5", "sd is 0"),
        ("--sd nan --n 5", "sd is nan"),
        ("--sd 1 --n 1", "n is 1"),
        ("--sd 1 --half-width -1", "half-width is -1"),
        ("--sd 1 --half-width 1e-30", "same unit"),
        ("--sd 1 --n 5 --confidence 95", "fraction like 0.95"),
        ("--sd 1 --n 5 --confidence high", "like 0.95 or 95%"),
        ("--sd 1 --n 5 --chart c.doc", ".png"),
    ],
)
def test_bad_input(line, message):
    done = command(line)
    assert done.exit_code == 2
    assert message in done.output
