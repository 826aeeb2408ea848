"""SALib's problems and functions, checked against SALib itself."""

import math

import numpy as np
import pytest
from SALib import ProblemSpec
from SALib.test_functions import Ishigami, Sobol_G, linear_model_2, oakley2004
from SALib.util import scale_samples
from scipy import stats

import sunodds
from sunodds import InputError, Study

NAMES = ["x3", "x1", "x2"]  # Out of alphabetical order, as a set or a sort would not keep them.
BOUNDS = [[-math.pi, math.pi], [-2, 1], [0, 3]]
PROBLEM = {"num_vars": 3, "names": NAMES, "bounds": BOUNDS}
PAIRS = dict(zip(NAMES, map(tuple, BOUNDS), strict=True))


def runs(inputs, models, **keys):
    study = Study(inputs=inputs, models=models, **{"sampler": {"n": 8}, "analyses": []} | keys)
    return study.run(workers=1).runs


@pytest.mark.filterwarnings("ignore:Two-value format")
def test_every_distribution_maps_the_unit_cube_as_salib_does():
    forms = [
        ("unif", [-1, 3]),
        ("logunif", [0.01, 20]),
        ("norm", [5, 2]),
        ("truncnorm", [1, 4, 3, 2]),
        ("truncnorm", [0, np.inf, 3, 2]),
        ("truncnorm", [-np.inf, 4, 3, 2]),
        ("lognorm", [1.5, 0.4]),
        ("triang", [1, 5, 0.2]),
        ("triang", [5, 0.2]),
        ("weibull", [2, 7]),
        ("weibull", [2, 7, 3]),
    ]
    names = [f"v{n}" for n in range(len(forms))]
    problem = {"names": names, "dists": [d for d, _ in forms], "bounds": [b for _, b in forms]}
    unit = np.random.default_rng(0).random((200, len(forms)))

    class Given(sunodds.Sampler):
        def sample(self, context):
            return sunodds.Sample(design=sunodds.Design(kind="random"), unit=unit)

    expected = scale_samples(unit.copy(), problem)
    found = Study(inputs=problem, sampler=Given).sample()[names]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("inputs", [PROBLEM, ProblemSpec(PROBLEM), PAIRS])
@pytest.mark.parametrize("model", [Ishigami.evaluate, Ishigami])
def test_the_matrix_has_the_order_of_the_inputs(inputs, model):
    found = runs(inputs, model)
    assert found["Y"].tolist() == Ishigami.evaluate(found[NAMES].to_numpy()).tolist()
    assert found["x1"].between(-2, 1).all()


@pytest.mark.parametrize(
    ("function", "count", "arguments"),
    [
        (Sobol_G.evaluate, 8, {}),
        (linear_model_2.evaluate, 5, {}),
        (oakley2004.evaluate, 15, {"A": np.ones((3, 15)), "M": np.eye(15)}),
    ],
)
def test_other_test_functions(function, count, arguments):
    # Sobol_G has an argument `a`, which an input of that name must leave alone.
    names = list("abcdefghijklmno")[:count]
    problem = {"names": np.array(names), "bounds": np.array([[0, 1]] * count)}
    found = runs(problem, {"use": function, "arguments": arguments})
    np.testing.assert_allclose(found["Y"], function(found[names].to_numpy(), **arguments))


def test_groups_and_outputs_give_the_published_indices():
    problem = ProblemSpec(
        names=["x1", "x2", "x3"],
        bounds=[[-math.pi, math.pi]] * 3,
        groups=["odd", "even", "odd"],
        outputs=["ishigami", "second"],
    )

    def both(p):
        return np.column_stack([Ishigami.evaluate(p), p[:, 1]])

    sampler = {"use": "saltelli", "n": 2048}
    tables = Study(inputs=problem, models=both, sampler=sampler, analyses="sobol").run().analyses
    first = tables["sobol"]["indices"].set_index("output")["first"]
    assert first["ishigami"].tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    assert first["second"].tolist() == pytest.approx([0, 1, 0], abs=0.01)
    groups = tables["sobol"]["groups"].set_index(["output", "name"])["first"]
    assert groups["ishigami", "odd"] == pytest.approx(0.5576, abs=0.03)


def test_a_bare_list_of_bounds_and_a_class():
    class Weighted:
        def evaluate(self, rows):
            return rows @ [1, 10]

    found = runs([(0, 1), (5, 6)], Weighted)
    np.testing.assert_allclose(found["Y"], found["x1"] + 10 * found["x2"])


def test_a_fixed_input_keeps_its_column_and_a_constant_feeds_its_argument():
    study = Study(inputs=PAIRS | {"A": 5}, models=Ishigami.evaluate, analyses=[])
    found = study.with_changes({"inputs.x1": 0.5}).run().runs.assign(x1=0.5)
    np.testing.assert_allclose(found["Y"], Ishigami.evaluate(found[NAMES].to_numpy(), A=5))


@pytest.mark.parametrize("vectorized", [True, False])
def test_stated_columns_in_a_study_file(files, vectorized):
    study = files(
        {
            "study.toml": f"""
                analyses = []
                sampler.n = 4
                inputs.a = {{ dist = "uniform", low = 1, high = 2 }}
                inputs.b = {{ dist = "uniform", low = 3, high = 4 }}
                [[models]]
                use = "python"
                function = "f.py:f"
                columns = ["b", "a"]
                outputs = ["ratio", "first"]
                vectorized = {str(vectorized).lower()}
            """,
            "f.py": "def f(X): return X[..., 0] / X[..., 1], X[..., 0]",
        }
    )
    results = Study.from_file(study).run(workers=1)
    assert results.runs["ratio"].equals(results.runs["b"] / results.runs["a"])
    assert results.runs["first"].equals(results.runs["b"])


def test_a_function_of_one_run_gets_a_vector():
    def row(x):
        return [np.sum(x) / len(x), *Ishigami.evaluate(x[None]), x[0]]

    found = runs(PROBLEM, {"use": row, "vectorized": False})
    matrix = found[NAMES].to_numpy()
    expected = np.column_stack([matrix.mean(axis=1), Ishigami.evaluate(matrix), matrix[:, 0]])
    np.testing.assert_allclose(found[["Y1", "Y2", "Y3"]], expected)


def test_an_argument_that_anything_feeds_is_no_matrix():
    def double(X):
        return {"y": 2 * X}

    model = {"use": double, "vectorized": True}
    found = runs({"names": ["X"], "bounds": [[1, 2]]}, model)
    assert found["y"].equals(2 * found["X"])
    table = {"use": "table", "file": found[["X"]]}
    assert runs({}, model, sampler=table)["y"].equals(found["y"])
    found = runs({"a": (1, 2)}, model | {"set": {"X": "a + 1"}})
    assert found["y"].equals(2 * (found["a"] + 1))
    scaled = {"use": lambda X, a=1: X * a, "vectorized": True}
    found = runs({"names": ["a"], "bounds": [[1, 2]]}, scaled, scenarios={"grid": {"X": [3]}})
    assert found["Y"].equals(3 * found["a"])


@pytest.mark.parametrize(
    ("inputs", "models", "message"),
    [
        (PAIRS, lambda x11: x11, "needs x11.*Did you mean x1"),
        (PAIRS, lambda x: x[:, 0], "add `columns`"),
        (PAIRS | {"A": (6, 8)}, Ishigami.evaluate, "add `columns`"),
        (PAIRS | {"price": (1, 2)}, [Ishigami.evaluate, lambda Y, price: Y], "add `columns`"),
        (PROBLEM, lambda x11, x2=1, x3=1: x11, "needs x11"),
        (PROBLEM, lambda x: x[0], r"X\[:, 0\], not X\[0\]"),
        (PROBLEM, lambda x: x.sum(), 'evaluated alone.*"vectorized": False'),
        (PROBLEM, lambda x: x[0] * x[2], '"vectorized": False'),
        (PROBLEM, lambda x: math.hypot(*x), '"vectorized": False'),
        ({"x": [0, 1]}, lambda x: x, r"range or two values.*the tuple \(0, 1\)"),
        ({"x": (1800, 70)}, lambda x: x, r"not below 70.*norm\(1800, 70\)"),
        ({"x": stats.Normal(mu=1, sigma=2)}, lambda x: x, "frozen distributions"),
        (PROBLEM | {"num_vars": 4}, Ishigami, "num_vars: it is for 4 inputs"),
        (PROBLEM | {"dists": ["norm"]}, Ishigami, "dists: it is for 1 input"),
        (PROBLEM | {"dist": ["norm"] * 3}, Ishigami, "Did you mean dists"),
        (PROBLEM | {"dists": ["normal"] * 3}, Ishigami, "Did you mean norm"),
        (PROBLEM | {"names": ["a", "b", "a"]}, Ishigami, "repeats a"),
        (PROBLEM | {"bounds": [[0, 1, 0.5]] * 3}, Ishigami, r"\[low, high\]"),
        ({"names": ["x"], "bounds": [[1, 2, 5]], "dists": ["triang"]}, Ishigami, "share of the"),
    ],
)
def test_what_could_be_misread_is_refused(inputs, models, message):
    with pytest.raises(InputError, match=message):
        runs(inputs, models)
