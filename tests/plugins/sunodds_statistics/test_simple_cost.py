"""Ho and Kolb's simple cost case, against the paper and two million runs."""

import json

import pytest

from sunodds import Study


def test_the_example_reproduces_the_paper(cli, examples, tmp_path):
    done = cli("run", examples / "simple_cost" / "study.toml", "--out", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    analyses = json.loads(done.stdout)["analyses"]
    (row,) = analyses["summary"]["statistics"]
    assert row["deterministic"] == pytest.approx(0.11216, abs=5e-6)
    assert row["mean_low"] < 0.11384 < row["mean_high"]
    p90 = next(row for row in analyses["summary"]["exceedance"] if row["p"] == 90)
    assert p90["low"] < 0.13630 < p90["high"] and p90["side"] == "undershot"
    steps = analyses["stepwise"]["steps"]
    assert [step["input"] for step in steps] == ["energy", "capital", "availability", "om"]
    assert steps[0]["delta_r2"] == pytest.approx(0.70, abs=0.03)
    assert steps[-1]["r2"] == pytest.approx(0.98, abs=0.01)
    under_10, under_14 = (row["probability"] for row in analyses["summary"]["thresholds"])
    assert under_14 - under_10 == pytest.approx(0.717, abs=0.04)


def test_many_runs_reach_the_reference_values(examples):
    study = Study.from_file(examples / "simple_cost" / "study.toml", {"sampler.n": 200_000})
    analyses = study.run().analyses
    row = analyses["summary"]["statistics"].iloc[0]
    assert [row["mean"], row["std"]] == pytest.approx([0.11384, 0.01603], abs=4e-5)
    values = analyses["summary"]["exceedance"].set_index("p")["value"]
    assert [values[50], values[90]] == pytest.approx([0.11231, 0.13630], abs=1.5e-4)
    shares = list(analyses["stepwise"]["steps"]["delta_r2"])
    assert shares == pytest.approx([0.703, 0.224, 0.047, 0.009], abs=0.003)
