"""Inputs that take their values from one row of a table."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds import InputError, JointColumn, Study

JOINT = {"dist": "joint", "file": "posterior.csv"}
NOISE = {"dist": "normal", "mean": 0, "sd": 0.03}
MODEL = {"use": "formula", "outputs": {"y": "b1 * (1 - exp(-b2 * 500)) + e"}}


def study(folder, b1=(), b2=(), **keys):
    inputs = {"b1": JOINT | dict(b1), "e": NOISE, "b2": JOINT | dict(b2)}
    return Study(study_dir=folder, **{"inputs": inputs, "models": [MODEL]} | keys)


def are_rows(runs, table):
    return set(zip(runs["b1"], runs["b2"], strict=True)) <= set(table.itertuples(index=False))


@pytest.mark.parametrize("use", ["lhs", "sobol", "random", "saltelli", "morris", "oat"])
def test_every_sampler_draws_whole_rows(use, misra, tmp_path):
    assert are_rows(study(tmp_path, sampler=use).sample(), misra)


def test_the_spread_is_the_posteriors_and_not_that_of_independent_inputs(misra, tmp_path):
    exact = np.hypot(misra.eval("b1 * (1 - exp(-b2 * 500))").std(), 0.03)
    keys = {"sampler": {"n": 2000}, "analyses": []}
    assert study(tmp_path, **keys).run().runs["y"].std() == pytest.approx(exact, rel=0.05)
    apart = [{"dist": "empirical", "column": name} for name in ("b1", "b2")]
    assert study(tmp_path, *apart, **keys).run().runs["y"].std() > 15 * exact


def test_the_order_of_the_rows_does_not_matter(misra, tmp_path):
    before = study(tmp_path).sample()
    misra.sort_values("b2").to_csv(tmp_path / "posterior.csv", index=False)
    assert study(tmp_path).sample().equals(before)


def test_the_central_run_is_a_row_even_if_the_medians_are_far_from_all(tmp_path):
    angle = np.linspace(0, np.pi, 201)
    arch = pd.DataFrame({"b1": np.cos(angle), "b2": np.sin(angle)})
    arch.to_csv(tmp_path / "posterior.csv", index=False)
    model = {"use": "formula", "outputs": {"radius": "b1**2 + b2**2 + 0 * e"}}
    assert study(tmp_path, models=[model]).check().central["radius"] == pytest.approx(1)


def test_a_yearly_block_draws_a_row_for_each_year(misra, tmp_path):
    runs = study(tmp_path, {"per_year": True}, {"per_year": True}, years=3).sample()
    assert are_rows(runs, misra)
    assert (runs.groupby("run")["b2"].nunique() > 1).all()


@pytest.mark.parametrize(
    ("b1", "keys", "message"),
    [
        ({"per_year": True}, {}, "per_year = true to all of them or to none"),
        ({"central": 239}, {}, "central for all of them or for none"),
        ({"low": 238}, {}, "cannot cut one column"),
        ({"column": "b3"}, {}, "b3"),
        ({}, {"correlations": [{"between": ["b2", "e"], "rank": 0.5}]}, "drawn together with b1"),
    ],
)
def test_what_would_tear_a_row_apart_is_refused(b1, keys, message, misra, tmp_path):
    with pytest.raises(InputError, match=message):
        study(tmp_path, b1, **keys)


def test_two_files_of_one_name_need_a_group(misra, tmp_path):
    (tmp_path / "other").mkdir()
    shutil.copy(tmp_path / "posterior.csv", tmp_path / "other")
    others = {f"c{n}": JOINT | {"file": "other/posterior.csv", "column": f"b{n}"} for n in (1, 2)}
    with pytest.raises(InputError, match="two sets of joint inputs are called posterior"):
        Study(study_dir=tmp_path, inputs={"b1": JOINT, "b2": JOINT} | others)
    others = {name: entry | {"group": "other"} for name, entry in others.items()}
    runs = Study(study_dir=tmp_path, inputs={"b1": JOINT, "b2": JOINT} | others).sample()
    assert abs(runs["b1"].corr(runs["c1"])) < 0.1 < 0.99 < -runs["c1"].corr(runs["c2"])


class Peek(sunodds.Analyzer):
    def analyze(self, context):
        rows = context.space.rows(context.generator().random((50, len(context.space.dimensions))))
        return sunodds.Analysis({"rows": rows.assign(sources=str(dict(context.space.sources)))})


@pytest.mark.parametrize("source", ["folder", "no file", "runs.csv", "results.xlsx", "design"])
def test_runs_that_come_back_keep_their_block(source, misra, tmp_path):
    out, path = tmp_path / "out", tmp_path / "out" / source
    if source == "design":
        path = tmp_path / "design.csv"
        study(tmp_path).sample(path)
        pd.read_csv(path, dtype=str).assign(y=range(100)).to_csv(path, index=False)
    else:
        study(tmp_path, analyses=[]).run(out=out)
        assert json.loads((out / "results.json").read_bytes())["format"] == 4
    if source == "no file":
        (tmp_path / "posterior.csv").unlink()
    rows = sunodds.analyze(path if path.exists() else out, Peek, name="peek").analyses["peek"][
        "rows"
    ]
    assert rows["sources"][0] == str({"posterior": ("b1", "b2"), "e": ("e",)})
    assert are_rows(rows.round({"b1": 8, "b2": 13}), misra.round({"b1": 8, "b2": 13}))


def test_a_plugin_gives_weighted_rows_of_labels_and_numbers(monkeypatch):
    table = {"soil": ["clay", "sand", "sand", "clay"], "rate": [2, 1, 2, 1]}

    class Network(sunodds.Distribution):
        def build(self, context):
            def rows(columns):
                return {name: table[name] for name in columns}, [1, 6, 3, 0]

            return JointColumn(name="site", key="site", rows=rows)

    monkeypatch.setitem(sunodds._inputs.build.BUILT_IN, "soils", Network)
    inputs = {name: {"dist": "soils"} for name in table}
    model = {"use": "formula", "outputs": {"y": "where(soil == 'sand', rate, 10 * rate)"}}
    network = Study(inputs=inputs, models=[model], analyses=[])
    assert network.run().runs["y"].value_counts().to_dict() == {1: 60, 2: 30, 20: 10}
    assert network.check().central["y"] == 1


@pytest.mark.parametrize(("outliers", "is_rare"), [(2, False), (20, True)])
def test_a_posteriors_last_draws_are_no_rare_values(outliers, is_rare, misra, tmp_path):
    misra.loc[: outliers - 1, "b2"] *= 1.2
    misra.to_csv(tmp_path / "posterior.csv", index=False)
    item = study(tmp_path)._plan.space.inputs["b2"]
    assert bool(item.rare_values(item.ppf([0.3, 0.6]))) == is_rare
