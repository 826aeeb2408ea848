import functools

import numpy as np
import pandas as pd
import pytest

from sunodds import InputError, Study, TooManyFailures
from sunodds.testing import check_model

INPUTS = {"x": {"dist": "uniform", "low": 1, "high": 2}}
SOURCE = """\
    from dataclasses import dataclass

    def double(x, factor=2):
        return {"y": factor * x, "note": "fine"}

    @dataclass
    class Scaled:
        factor: float

        def __call__(self, x):
            return {"y": self.factor * x}
"""


def run(function, inputs=INPUTS, folder=".", n=6, **options):
    model = {"use": "python", "function": function, **options}
    study = Study(inputs=inputs, models=[model], sampler={"n": n}, analyses=[], study_dir=folder)
    return study.run(workers=1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("function", "arguments"),
    [("my plant.py:double", {}), ("my plant.py:Scaled", {"factor": 2}), ("acme.plant:double", {})],
)
def test_functions_and_classes_from_files_and_packages(files, function, arguments, vectorized):
    folder = files({"my plant.py": SOURCE, "acme/__init__.py": "", "acme/plant.py": SOURCE}).parent
    runs = run(function, folder=folder, arguments=arguments, vectorized=vectorized).runs
    assert runs["y"].equals(2 * runs["x"])


def test_an_installed_package_is_known_by_its_code(files, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(files({"site/vendor_plant.py": SOURCE}).parent)
    results = run("vendor_plant:double", folder=tmp_path)
    assert results.provenance["packages"]["vendor_plant"].startswith("code ")
    assert results.warnings == [
        "The output note is not one number for each run, and is not recorded."
    ]


def test_a_notebook_function_is_rerun_when_what_it_uses_changes(tmp_path):
    cell = {"__name__": "__main__", "FACTOR": 2}
    exec("def plant(x):\n    return {'y': FACTOR * x}", cell)  # noqa: S102 - as a notebook does
    for factor in (2, 3):
        cell["FACTOR"] = factor
        study = Study(inputs=INPUTS, models=[cell["plant"]], sampler={"n": 3}, analyses=[])
        runs = study.run(workers=1, out=tmp_path).runs
        assert runs["y"].equals(factor * runs["x"])


def test_an_edited_helper_is_imported_afresh(files):
    for offset in (1, 2):
        sources = {
            "plant.py": "from part import K\ndef f(x): return {'y': x + K}",
            "part.py": f"K = {offset}",
        }
        runs = run("plant.py:f", folder=files(sources).parent, vectorized=True).runs
        assert runs["y"].equals(runs["x"] + offset)


def noisy(x, rng):
    return {"y": rng.normal(x, 0.1) + rng.choice([1, 5], p=[0.3, 0.7]) + rng.random()}


def test_a_vectorised_function_draws_what_it_would_row_by_row():
    pd.testing.assert_frame_equal(
        run(noisy).runs, run(noisy, vectorized=True).runs, check_exact=True
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_it_keeps_the_contract(vectorized):
    assert check_model("python", {"function": noisy, "vectorized": vectorized}, INPUTS) is None


@pytest.mark.parametrize("mix", [np.sum, lambda x: x - x.mean()])
def test_a_vectorised_function_that_mixes_rows_is_refused(mix):
    with pytest.raises(InputError, match="changes when the row is evaluated alone"):
        run(lambda x: {"y": mix(x)}, vectorized=True)


def test_keywords_get_everything_and_whole_numbers_are_ints():
    def plant(count: int, scale, **others):
        return {"y": len(range(count)) * scale + len(others)}

    inputs = INPUTS | {"count": {"dist": "poisson", "mean": 3}}
    runs = run(functools.partial(plant, scale=10), inputs).runs
    assert runs["y"].equals(10 * runs["count"] + 1)


def test_an_output_that_one_run_lacks_fails_that_run():
    with pytest.raises(TooManyFailures, match=r"1 of 10 runs failed.*gave no z"):
        run(lambda x: {"y": x} | ({"z": x} if x < 1.9 else {}), n=10)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("plant.py", {}, "file.py:name"),
        ("plnt.py:double", {}, "Did you mean plant.py"),
        ("plant.py:dubble", {}, "Did you mean double"),
        ("bad.py:f", {}, r"ZeroDivisionError.*bad\.py, line 2"),
        ("nowhere.module:f", {}, "No module named"),
        ("plant.py:Scaled", {}, "missing a required argument: 'factor'"),
        ("plant.py:double", {"arguments": {"factr": 1}}, "Did you mean factor"),
        (lambda x, z: {}, {}, "needs z"),
    ],
)
def test_refusals(files, function, options, message):
    folder = files({"plant.py": SOURCE, "bad.py": "\n1 / 0"}).parent
    with pytest.raises(InputError, match=message):
        run(function, folder=folder, **options)
