import math

import pytest

import sunodds


@pytest.fixture(scope="session")
def study():
    """Build a study of formulas. An input given as a pair is uniform between the two."""

    def build(formulas, inputs, sampler, **keys):
        inputs = {
            name: {"dist": "uniform", "low": x[0], "high": x[1]} if isinstance(x, tuple) else x
            for name, x in inputs.items()
        }
        outputs = {"y": formulas} if isinstance(formulas, str) else formulas
        model = {"use": "formula", "outputs": outputs}
        return sunodds.Study(inputs=inputs, sampler=sampler, **{"models": [model], **keys})

    return build


@pytest.fixture(scope="session")
def ishigami():
    inputs = dict.fromkeys(["x1", "x2", "x3"], (-math.pi, math.pi))
    return "sin(x1) + 7 * sin(x2)**2 + 0.1 * x3**4 * sin(x1)", inputs


@pytest.fixture(scope="session")
def normal():
    return lambda sd=1, mean=0, **keys: {"dist": "normal", "mean": mean, "sd": sd, **keys}


@pytest.fixture(scope="session")
def noisy_model():
    """y = 2a + 3·noise, with an input that does nothing."""

    class Noisy(sunodds.Model[sunodds.Options]):
        def declare(self, context):
            return sunodds.Declaration(
                parameters={"a": sunodds.Parameter(), "idle": sunodds.Parameter()},
                outputs={"y": sunodds.Output()},
                stochastic=True,
            )

        def evaluate(self, batch):
            from scipy.special import ndtri

            return {"y": 2 * batch["a"] + 3 * ndtri((batch.seeds + 0.5) / 2.0**64)}

    return Noisy


@pytest.fixture
def handed_over(tmp_path, cli):
    """Draw a design with the command line, and return its file with y filled in from outside."""
    import pandas as pd

    def fill(sampler, change=lambda table: table):
        (tmp_path / "study.toml").write_text(
            f"[sampler]\n{sampler}\n[inputs]\n"
            'a = { dist = "normal", mean = 0, sd = 1 }\nb = { dist = "normal", mean = 0, sd = 1 }\n'
        )
        file = tmp_path / "design.csv"
        done = cli("sample", tmp_path / "study.toml", "--out", file)
        assert done.returncode == 0, done.stderr
        table = pd.read_csv(file)
        change(table.assign(y=table["a"] + 2 * table["b"])).to_csv(file, index=False)
        return file

    return fill
